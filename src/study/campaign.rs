//! How far the whole campaign has come, which is the clock of a plan in doses or looks.
//!
//! A dose has *passed* by the share of its risk window that lies behind it. See "Plans in doses or
//! looks" in `docs/reference/methods.md`.

use super::calendar::Span;
use super::expected::Rate;
use super::person_time::{self, Given};
use super::{LookUnit, Period, Series, Study};
use crate::settings::{Dating, Window};
use crate::stats::numeric::running_totals;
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

impl Reached {
    /// Returns looks that are one period each, and have no doses.
    pub fn bare(looks: usize) -> Vec<Self> {
        (1..=looks as u64).map(|periods| Self { periods, ..Self::default() }).collect()
    }
}

/// The doses of the whole campaign, as they are known at the latest look.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Campaign {
    /// The new doses of each period; empty if they are not known.
    pub doses: Vec<f64>,
    /// The usual length of a period, if periods have one.
    pub period_days: Option<i32>,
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

impl Series {
    /// Returns where the campaign stands at each look. If nothing says, each look is a period.
    pub fn reached_by_look(&self) -> Vec<Reached> {
        let mut reached = Reached::bare(self.looks.len());
        for (bare, known) in reached.iter_mut().zip(&self.reached) {
            *bare = *known;
        }
        reached
    }

    fn has_rate_per_dose(&self) -> bool {
        matches!(self.cells.iter().find_map(|cell| cell.rate), Some(Rate::PerDose(_)))
    }
}

impl Study {
    /// Returns the median length of the periods, in days.
    fn usual_period(&self) -> Option<i32> {
        let mut lengths: Vec<i32> =
            self.periods.iter().filter_map(Period::span).map(Span::days).collect();
        lengths.sort_unstable();
        lengths.get(lengths.len() / 2).copied()
    }

    /// Returns what to call one period. Dates seven days apart are weeks, though no header says so.
    pub fn period_unit(&self) -> LookUnit {
        match self.look_noun {
            LookUnit::Look if self.period_days() == Some(7) => LookUnit::Week,
            stated => stated,
        }
    }

    /// Returns the periods that have passed by each look, which never fall.
    pub fn periods_by_look(&self) -> Vec<u64> {
        let reached = self.outcomes.first().map(Series::reached_by_look).unwrap_or_default();
        let rising = |most: &mut u64, look: usize| {
            let periods = reached.get(look).map_or(look as u64 + 1, |reached| reached.periods);
            *most = periods.min(100_000).max(*most).max(1);
            Some(*most)
        };
        (0..self.periods.len()).scan(0, rising).collect()
    }

    /// Returns the usual length of a period. A recorded look may span several.
    pub fn period_days(&self) -> Option<i32> {
        self.campaign.period_days.or_else(|| self.usual_period())
    }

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
        self.campaign =
            Campaign { doses: person_time::doses(given, spans), period_days: self.usual_period() };
        let is_timed =
            self.campaign.period_days.is_some() && self.counted_by != Some(Dating::Vaccination);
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
