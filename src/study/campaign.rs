//! How far the whole campaign has come, which is the clock of a plan in doses or looks.

use super::calendar::Span;
use super::expected::Rate;
use super::person_time::{self, Given};
use super::{Period, Series, Study};
use crate::settings::{Dating, Window};
use std::collections::BTreeMap;

/// Where the campaign stands at a look, over all its brands and groups.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Reached {
    /// The periods with data, however many of them were looks.
    pub periods: u64,
    pub doses: Option<f64>,
    /// The person-days that those doses have had, over the days in a window.
    pub passed: Option<f64>,
}

/// The doses of the whole campaign, as they are known at the latest look.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Campaign {
    /// The new doses of each period; empty if they are not known.
    pub doses: Vec<f64>,
    /// The usual length of a period, if periods have one.
    pub period_days: Option<i32>,
}

fn running_totals(amounts: &[f64]) -> Vec<f64> {
    let add = |total: &mut f64, amount: &f64| {
        *total += amount;
        Some(*total)
    };
    amounts.iter().scan(0.0, add).collect()
}

/// Returns the doses that have passed by the end of each period. With no window they pass at once.
fn passed(given: &[Given], window: Option<Window>, spans: &[Span]) -> Vec<f64> {
    let Some(window) = window else { return running_totals(&person_time::doses(given, spans)) };
    let days = running_totals(&person_time::days_at_risk(given, window, spans));
    days.iter().map(|days| days / f64::from(window.days())).collect()
}

fn by_span(doses: &[f64], spans: &[Span]) -> Vec<Given> {
    spans.iter().zip(doses).map(|(&days, &doses)| Given { days, doses }).collect()
}

fn even_spans(count: usize, days: i32) -> Vec<Span> {
    (0..count as i32).map(|t| Span::starting(t * days, days)).collect()
}

impl Campaign {
    /// Returns where the campaign would stand after each of some future periods, given their doses.
    pub fn extended(&self, from: Reached, window: Option<Window>, future: &[f64]) -> Vec<Reached> {
        let known = (from.periods as usize).min(self.doses.len());
        let doses = [&self.doses[..known], future].concat();
        let spans = even_spans(doses.len(), self.period_days.unwrap_or(1));
        let passed = passed(&by_span(&doses, &spans), self.period_days.and(window), &spans);
        // Even periods only stand in for the real ones, so they must not set the campaign back.
        let passed_so_far = known.checked_sub(1).map_or(0.0, |t| passed[t]);
        let ahead = from.passed.map(|real| (real - passed_so_far).max(0.0));
        let reached = |(step, added): (usize, f64)| Reached {
            periods: from.periods + step as u64 + 1,
            doses: from.doses.map(|doses| doses + added),
            passed: ahead.map(|ahead| ahead + passed[known + step]),
        };
        running_totals(future).into_iter().enumerate().map(reached).collect()
    }
}

impl Series {
    /// Returns where the campaign stands at each look. If nothing says, each look is a period.
    pub fn reached_by_look(&self) -> Vec<Reached> {
        let bare = |t: usize| Reached { periods: t as u64 + 1, ..Reached::default() };
        let at = |t: usize| self.reached.get(t).copied().unwrap_or_else(|| bare(t));
        (0..self.looks.len()).map(at).collect()
    }

    fn has_rate_per_dose(&self) -> bool {
        matches!(self.cells.iter().find_map(|cell| cell.rate), Some(Rate::PerDose(_)))
    }
}

impl Study {
    /// Returns the doses that the cells hold. Outcomes repeat them, so those of the outcome that
    /// has most stand for the campaign.
    pub fn doses_in_cells(&self, spans: &[Span]) -> Vec<Given> {
        let mut by_outcome = BTreeMap::<&str, Vec<f64>>::new();
        for series in &self.outcomes {
            if series.cells.iter().any(|cell| cell.doses.is_some()) {
                let doses = by_outcome.entry(series.outcome()).or_default();
                doses.resize(spans.len(), 0.0);
                for cell in &series.cells {
                    doses[cell.look] += cell.doses.unwrap_or(0.0);
                }
            }
        }
        fullest(by_outcome.values().map(|doses| by_span(doses, spans)))
    }

    /// Tells every series where the campaign stands at each look. `spans` are those of the periods,
    /// and `window_of` gives the days over which a series' evidence from a dose comes in.
    pub fn follow_campaign(
        &mut self,
        given: &[Given],
        spans: &[Span],
        window_of: impl Fn(&Series) -> Option<Window>,
    ) {
        if given.is_empty() {
            return;
        }
        let mut lengths: Vec<i32> =
            self.periods.iter().filter_map(Period::span).map(Span::days).collect();
        lengths.sort_unstable();
        self.campaign = Campaign {
            doses: person_time::doses(given, spans),
            period_days: lengths.get(lengths.len() / 2).copied(),
        };
        let is_timed = !lengths.is_empty() && self.counted_by != Some(Dating::Vaccination);
        let doses = running_totals(&self.campaign.doses);
        let by_look = |window: Option<Window>| -> Vec<Reached> {
            let at = |(t, passed): (usize, f64)| Reached {
                periods: t as u64 + 1,
                doses: Some(doses[t]),
                passed: Some(passed),
            };
            passed(given, window, spans).into_iter().enumerate().map(at).collect()
        };
        let mut by_window = BTreeMap::new();
        for series in &mut self.outcomes {
            let window = window_of(series).filter(|_| is_timed && !series.has_rate_per_dose());
            series.paced_by = window;
            series.reached.clone_from(by_window.entry(window).or_insert_with(|| by_look(window)));
        }
    }
}

/// Returns the set of batches that has the most doses.
pub fn fullest(sets: impl Iterator<Item = Vec<Given>>) -> Vec<Given> {
    let total = |given: &[Given]| given.iter().map(|batch| batch.doses).sum::<f64>();
    sets.max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or_default()
}

/// Returns the window that passes last. A self-controlled comparison has to wait for both.
pub fn later_window(risk: Window, control: Option<Window>) -> Window {
    control.filter(|control| control.last > risk.last).unwrap_or(risk)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_doses_pass_as_their_windows_run_out() {
        // By hand: a week's doses have 3, 7 and 4 of their 14 days in that week and the next two.
        let campaign = Campaign { doses: vec![1400.0, 9999.0], period_days: Some(7) };
        let from = Reached { periods: 1, doses: Some(1400.0), passed: Some(300.0) };
        let window = Some(Window { first: 1, last: 14 });
        let future = campaign.extended(from, window, &[140.0, 0.0, 0.0]);
        let passed: Vec<f64> = future.iter().filter_map(|reached| reached.passed).collect();
        assert_eq!(passed, [1030.0, 1500.0, 1540.0]);
        assert_eq!((future[2].periods, future[2].doses), (4, Some(1540.0)));
    }
}
