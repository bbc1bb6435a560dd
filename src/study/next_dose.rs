//! A series of doses: the next dose ends the window of the one before.
//!
//! Someone who has a dose on day d had the one before on d − interval, and was at risk from that
//! one only up to its day interval − 1. Those who do not come back keep their whole window.

use super::calendar::{Day, Span};
use super::person_time::{self, Given};
use crate::settings::Window;
use crate::stats::numeric::dot;
use std::collections::BTreeMap;

/// The doses of one stratum, and the next doses that end their windows.
#[derive(Debug, Clone, Default)]
pub struct Dosing {
    pub given: Vec<Given>,
    /// For each interval, those who came back after it, on the days of their earlier dose.
    returned: BTreeMap<Day, Vec<Given>>,
}

impl Dosing {
    /// Begins with doses that nobody has come back from.
    pub fn new(given: Vec<Given>) -> Self {
        Self { given, returned: BTreeMap::new() }
    }

    /// Enters next doses that were given this many days after the earlier ones.
    pub fn end_by(&mut self, next: Given, interval: Day) {
        self.returned.entry(interval).or_default().push(moved(next, -interval));
    }

    /// Returns the person-days at risk that fall in each period.
    pub fn days_at_risk(&self, window: Window, periods: &[Span]) -> Vec<f64> {
        self.without_lost_days(window, |given, days| {
            person_time::days_at_risk(given, days, periods)
        })
    }

    /// Returns the person-days of each period's doses, whenever those days fall.
    pub fn whole_windows(&self, window: Window, periods: &[Span]) -> Vec<f64> {
        self.without_lost_days(window, |given, days| {
            let doses = person_time::doses(given, periods);
            doses.iter().map(|doses| doses * f64::from(days.days())).collect()
        })
    }

    /// Returns each period's person-days, less those that a next dose has cut off. `count` gives
    /// the person-days by period of some doses over some days of the window.
    fn without_lost_days(
        &self,
        window: Window,
        count: impl Fn(&[Given], Window) -> Vec<f64>,
    ) -> Vec<f64> {
        let from = |day: Day| Window { first: window.first.max(day), ..window };
        let mut days = count(&self.given, window);
        let mut cuts = self.returned.range(..=window.last).peekable();
        let Some(&(&shortest, _)) = cuts.peek() else { return days };
        // Only the later days can be lost, even if more come back than the table has earlier doses.
        let mut later = count(&self.given, from(shortest));
        let early: Vec<f64> = days.iter().zip(&later).map(|(all, later)| all - later).collect();
        let rounding: Vec<f64> = later.iter().map(|later| 1e-12 * later.abs()).collect();
        for (&interval, returned) in cuts {
            let lost = count(returned, from(interval));
            for (later, lost) in later.iter_mut().zip(lost) {
                *later -= lost;
            }
        }
        for (t, days) in days.iter_mut().enumerate() {
            *days = early[t] + if later[t] > rounding[t] { later[t] } else { 0.0 };
        }
        days
    }
}

fn moved(batch: Given, days: Day) -> Given {
    Given { days: Span { first: batch.days.first + days, last: batch.days.last + days }, ..batch }
}

/// Returns each dose of a series for which everyone comes back, after each interval in turn.
pub fn full_series(first: Vec<Given>, intervals: &[Day]) -> Vec<Dosing> {
    let mut series = vec![Dosing::new(first)];
    for (n, &interval) in intervals.iter().enumerate() {
        let next: Vec<Given> =
            series[n].given.iter().map(|&batch| moved(batch, interval)).collect();
        for &batch in &next {
            series[n].end_by(batch, interval);
        }
        series.push(Dosing::new(next));
    }
    series
}

/// How long after one dose the next was given, to judge by their totals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lag {
    /// The whole weeks, in days, by which the earlier doses must be moved to match the later best.
    pub likeliest: Day,
    /// The days from the start of the earlier doses to that of the later.
    pub between_starts: Day,
}

impl Lag {
    /// Finds the lag by least squares, if both doses were given. `last` is the table's last day.
    pub fn between(earlier: &[Given], later: &[Given], last: Day) -> Option<Self> {
        let first = earlier.iter().chain(later).map(|batch| batch.days.first).min()?;
        let weeks: Vec<Span> = (first..=last)
            .step_by(7)
            .map(|day| Span { first: day, last: last.min(day + 6) })
            .collect();
        let earlier = person_time::doses(earlier, &weeks);
        let later = person_time::doses(later, &weeks);
        let misfit = |lag: usize| {
            let overlap = weeks.len().saturating_sub(lag);
            let before = &earlier[..overlap];
            let product = dot(before, &later[weeks.len() - overlap..]);
            let square = dot(before, before);
            // No more can come back than had the earlier dose.
            let share = if square > 0.0 { (product / square).clamp(0.0, 1.0) } else { 0.0 };
            share * (share * square - 2.0 * product)
        };
        let likeliest = (2..=52).min_by(|&a, &b| misfit(a).total_cmp(&misfit(b)))?;
        let start = |doses: &[f64]| doses.iter().position(|&doses| doses > 0.0).map(|t| t as Day);
        let between_starts = 7 * (start(&later)? - start(&earlier)?);
        Some(Self { likeliest: 7 * likeliest as Day, between_starts })
    }

    /// Returns whether the next dose clearly comes after this day.
    pub fn clearly_exceeds(self, day: Day) -> bool {
        self.likeliest > day + 7 && self.between_starts > day
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By hand: 100 doses have 28 days each, and 60 who come back on day 21 lose days 21 to 28.
    #[test]
    fn those_who_come_back_lose_the_rest_of_their_window() {
        let on = |day, doses| Given { days: Span::starting(day, 1), doses };
        let mut dosing = Dosing::new(vec![on(0, 100.0)]);
        dosing.end_by(on(21, 60.0), 21);
        let days = dosing.days_at_risk(Window { first: 1, last: 28 }, &[Span::starting(0, 60)]);
        assert_eq!(days, [2800.0 - 60.0 * 8.0]);
    }
}
