//! One series, period and stratum, and the totals that cells add up to.

use super::expected::Rate;
use super::{Observation, limits};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::stats::{Exposure, Trials};
use std::collections::BTreeMap;

/// What one stratum adds at one look. A revision can make it negative.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Cell {
    pub look: usize,
    pub strata: Vec<usize>,
    /// Events in risk time.
    pub observed: f64,
    /// Rate × person-days (or doses) × completeness, unless the data state it.
    pub expected: f64,
    pub doses: Option<f64>,
    pub person_days: Option<f64>,
    /// Where finer strata were added up, their mean by person-time.
    pub rate: Option<Rate>,
    /// The expected count under the lower and the upper limit of the rate, where the rates give
    /// those.
    pub expected_limits: Option<[f64; 2]>,
    /// The reports that should be counted here, for each event that is expected here.
    pub completeness: Option<f64>,
    /// Events in control time, and the ratio of that time to risk time.
    pub controls: Option<(f64, f64)>,
    /// The sizes of the exposed and comparison groups.
    pub persons: Option<(f64, f64)>,
    /// Risk and control time in any one unit.
    pub time: Option<(f64, f64)>,
    pub line: u64,
}

impl Cell {
    /// What a cell adds, as if it had never been.
    pub fn reversed(&self, look: usize) -> Self {
        let less = |amount: Option<f64>| amount.map(|amount| -amount);
        Self {
            look,
            observed: -self.observed,
            expected: -self.expected,
            doses: less(self.doses),
            person_days: less(self.person_days),
            expected_limits: self.expected_limits.map(|limits| limits.map(|limit| -limit)),
            controls: self.controls.map(|(events, z)| (-events, z)),
            ..self.clone()
        }
    }

    fn base(&self) -> Option<f64> {
        self.rate
            .map_or(self.person_days.or(self.doses), |rate| rate.base(self.person_days, self.doses))
    }

    /// The events that are expected, whether or not they have been reported yet.
    pub(super) fn eventual(&self) -> f64 {
        let by_share =
            || self.expected / self.completeness.filter(|&share| share > 0.0).unwrap_or(1.0);
        self.rate.zip(self.base()).map_or_else(by_share, |(rate, base)| rate.value() * base)
    }
}

/// One cell for each stratum and z with all that it has by a look. Its rate and completeness are
/// the means.
pub fn so_far(cells: &[Cell], look: usize) -> Vec<Cell> {
    let mut totals = BTreeMap::<_, (Cell, f64)>::new();
    let add = |a: Option<f64>, b: Option<f64>| b.map(|b| a.unwrap_or(0.0) + b).or(a);
    for cell in cells.iter().take_while(|cell| cell.look <= look) {
        let empty = || (Cell { look, strata: cell.strata.clone(), ..Cell::default() }, 0.0);
        let (total, eventual) = totals
            .entry((&cell.strata, cell.controls.map(|own| own.1.to_bits())))
            .or_insert_with(empty);
        if total.expected_limits.or(cell.expected_limits).is_some() {
            let [before, new] =
                [&*total, cell].map(|own| own.expected_limits.unwrap_or([own.expected; 2]));
            total.expected_limits = Some([before[0] + new[0], before[1] + new[1]]);
        }
        total.observed += cell.observed;
        total.expected += cell.expected;
        total.doses = add(total.doses, cell.doses);
        total.person_days = add(total.person_days, cell.person_days);
        total.controls =
            cell.controls.map(|(events, z)| (events + total.controls.map_or(0.0, |own| own.0), z));
        total.rate = total.rate.or(cell.rate);
        *eventual += cell.eventual();
    }
    let with_means = |(mut total, eventual): (Cell, f64)| {
        let unit = total.rate.unwrap_or(if total.person_days.is_some() {
            Rate::PerDay(0.0)
        } else {
            Rate::PerDose(0.0)
        });
        total.rate = total
            .base()
            .filter(|&base| base > 1e-6 && total.controls.is_none())
            .map(|base| unit.with(eventual / base));
        total.completeness = Some(total.expected / eventual)
            .filter(|share| eventual > 1e-12 && (share - 1.0).abs() > 1e-7);
        total
    };
    let is_used = |cell: &Cell| {
        let amounts =
            [Some(cell.observed), Some(cell.expected), cell.doses, cell.controls.map(|own| own.0)];
        amounts.into_iter().flatten().any(|amount| amount.abs() > 1e-9)
    };
    totals.into_values().map(with_means).filter(is_used).collect()
}

/// The totals at each look, from cells in order of look.
pub fn accumulate(
    mut cells: &[Cell],
    looks: usize,
    binomial: bool,
) -> Result<Vec<Option<Observation>>> {
    let mut observed = 0.0;
    let mut expected = 0.0;
    let mut trials = Vec::new();
    let total = |look: usize| {
        let now;
        (now, cells) = cells.split_at(cells.partition_point(|cell| cell.look <= look));
        for cell in now {
            observed += cell.observed;
            expected += cell.expected;
            if let Some((controls, z)) = cell.controls {
                add_trials(&mut trials, (cell.observed + controls) as i64, z);
            }
        }
        let exposure = if binomial {
            Exposure::Binomial(trials.iter().copied().filter(|t: &Trials| t.events > 0).collect())
        } else {
            Exposure::Poisson { expected: if expected > 1e-200 { expected } else { 0.0 } }
        };
        if observed > 0.0 && exposure.size() == 0.0 {
            let line = now
                .iter()
                .find(|cell| cell.observed > 0.0)
                .or(now.first())
                .map_or(0, |cell| cell.line);
            return Err(Error::new(
                Concern::Values,
                format!("there are {observed} events while the expected count is still 0"),
            )
            .at_line(line)
            .remedy(
                "Give the expected count, doses or person-time behind them, or merge this look \
                     with the next.",
            ));
        }
        if observed.max(exposure.size()) > limits::COUNT {
            return Err(limits::exceeded("observed or expected events", limits::COUNT as u64));
        }
        if trials.len() > 1 && exposure.size() > limits::CHANGING_Z_EVENTS as f64 {
            return Err(limits::exceeded("events with a changing z", limits::CHANGING_Z_EVENTS));
        }
        Ok(Some(Observation::of_counts((observed as u64).min(exposure.max_count()), exposure)))
    };
    (0..looks).map(total).collect()
}

/// Events that are taken back come from their own z first, then from the latest.
fn add_trials(trials: &mut Vec<Trials>, events: i64, z: f64) {
    let place = trials.iter().rposition(|t| (t.z / z - 1.0).abs() < 1e-12);
    if events > 0 {
        match place {
            Some(i) => trials[i].events += events as u64,
            None => trials.push(Trials { events: events as u64, z }),
        }
        return;
    }
    let mut left = events.unsigned_abs();
    for i in place.into_iter().chain((0..trials.len()).rev()) {
        let taken = left.min(trials[i].events);
        trials[i].events -= taken;
        left -= taken;
    }
}
