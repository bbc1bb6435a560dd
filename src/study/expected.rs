//! Expected counts: a rate applied to person-time or doses, less the reports that have not yet
//! arrived.

use super::calendar::{Day, Span};
use crate::settings::{Dating, Window};

/// A background rate of events, for each person-day at risk or for each dose.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rate {
    PerDay(f64),
    PerDose(f64),
}

impl Rate {
    /// Returns the number, without its unit.
    pub fn value(self) -> f64 {
        let (Self::PerDay(value) | Self::PerDose(value)) = self;
        value
    }

    /// Returns another rate in the same unit.
    pub fn with(self, value: f64) -> Self {
        if matches!(self, Self::PerDay(_)) { Self::PerDay(value) } else { Self::PerDose(value) }
    }

    /// Returns whichever of the two this rate applies to.
    pub fn base<T>(self, person_days: T, doses: T) -> T {
        if matches!(self, Self::PerDay(_)) { person_days } else { doses }
    }
}

/// The share of reports in hand on each day from onset. After the last, all are.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Delay(Vec<f64>);

impl Delay {
    /// Takes the shares that are in hand after 0, 1, 2… steps of this many days.
    pub fn new(shares: &[f64], step: usize) -> Self {
        Self(shares.iter().flat_map(|&share| std::iter::repeat_n(share, step)).collect())
    }

    /// Returns the share of the events of some days that has been reported by the end of `today`.
    pub fn in_hand(&self, onsets: Span, today: Day) -> f64 {
        if today - onsets.last >= self.0.len() as Day {
            return 1.0;
        }
        let share = |onset: Day| {
            usize::try_from(today - onset).map_or(0.0, |lag| *self.0.get(lag).unwrap_or(&1.0))
        };
        (onsets.first..=onsets.last).map(share).sum::<f64>() / f64::from(onsets.days())
    }

    /// Returns what the counts of each period should hold, given the events that are expected to
    /// belong to it.
    ///
    /// If 60% of last week's reports have arrived, counts by onset expect only 60% of that week's
    /// events. Counts by date of report expect the rest in later weeks.
    pub fn reported(
        &self,
        events: &[f64],
        periods: &[Span],
        dating: Dating,
        window: Window,
    ) -> Vec<f64> {
        let today = periods.last().map_or(0, |period| period.last);
        let each = events.iter().zip(periods);
        match dating {
            Dating::Onset => {
                each.map(|(events, &period)| events * self.in_hand(period, today)).collect()
            }
            Dating::Vaccination => {
                let share = |period: Span| {
                    let days =
                        (window.first..=window.last).map(|day| self.in_hand(period, today - day));
                    days.sum::<f64>() / f64::from(window.days())
                };
                each.map(|(events, &period)| events * share(period)).collect()
            }
            Dating::Report => self.arrivals(events, periods),
        }
    }

    /// Spreads each period's events over the periods in which their reports arrive.
    fn arrivals(&self, events: &[f64], periods: &[Span]) -> Vec<f64> {
        let mut arrivals = vec![0.0; periods.len()];
        for (first, (events, &onsets)) in events.iter().zip(periods).enumerate() {
            let mut share_before = 0.0;
            for (arriving, period) in arrivals.iter_mut().zip(periods).skip(first) {
                let share = self.in_hand(onsets, period.last);
                *arriving += events * (share - share_before);
                share_before = share;
                if share == 1.0 {
                    break;
                }
            }
        }
        arrivals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn late_reports_are_missing_from_recent_onsets_or_counted_in_later_weeks() {
        let delay = Delay::new(&[0.5, 0.75], 7);
        let weeks = [0, 7, 14].map(|day| Span::starting(day, 7));
        let reported = |dating| {
            delay.reported(&[8.0, 16.0, 32.0], &weeks, dating, Window { first: 7, last: 7 })
        };
        assert_eq!(reported(Dating::Onset), [8.0, 12.0, 16.0]);
        assert_eq!(reported(Dating::Report), [4.0, 2.0 + 8.0, 2.0 + 4.0 + 16.0]);
        assert_eq!(reported(Dating::Vaccination), [6.0, 8.0, 0.0]);
    }
}
