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
    /// The index of its look.
    pub look: usize,
    /// Its level in each of the study's strata.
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
    /// The line of the file that it came from.
    pub line: u64,
}

impl Cell {
    /// Returns a cell that takes back, at a later look, all that this one added.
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

    /// Returns the person-days or the doses, whichever the rate applies to.
    fn base(&self) -> Option<f64> {
        match self.rate {
            Some(rate) => rate.base(self.person_days, self.doses),
            None => self.person_days.or(self.doses),
        }
    }

    /// Returns the events that are expected, whether or not they have been reported yet.
    pub(super) fn eventual(&self) -> f64 {
        match self.rate.zip(self.base()) {
            Some((rate, base)) => rate.value() * base,
            None => self.expected / self.completeness.filter(|&share| share > 0.0).unwrap_or(1.0),
        }
    }

    fn control_events(&self) -> Option<f64> {
        self.controls.map(|(events, _)| events)
    }

    /// Returns whether it holds more than the rounding that revisions leave behind.
    fn holds_anything(&self) -> bool {
        let amounts = [Some(self.observed), Some(self.expected), self.doses, self.control_events()];
        amounts.into_iter().flatten().any(|amount| amount.abs() > 1e-9)
    }
}

/// The sum of some cells that share a stratum and a z.
struct Total {
    cell: Cell,
    /// The events that are expected once every report is in.
    eventual: f64,
}

impl Total {
    fn empty(look: usize, strata: &[usize]) -> Self {
        Self { cell: Cell { look, strata: strata.to_vec(), ..Cell::default() }, eventual: 0.0 }
    }

    fn add(&mut self, cell: &Cell) {
        let total = &mut self.cell;
        if total.expected_limits.or(cell.expected_limits).is_some() {
            // A rate with no interval is taken as exact.
            let limits = |cell: &Cell| cell.expected_limits.unwrap_or([cell.expected; 2]);
            let [lower, upper] = limits(total);
            let [more_lower, more_upper] = limits(cell);
            total.expected_limits = Some([lower + more_lower, upper + more_upper]);
        }
        total.observed += cell.observed;
        total.expected += cell.expected;
        total.doses = add_known(total.doses, cell.doses);
        total.person_days = add_known(total.person_days, cell.person_days);
        let earlier_controls = total.control_events().unwrap_or(0.0);
        total.controls = cell.controls.map(|(events, z)| (events + earlier_controls, z));
        total.rate = total.rate.or(cell.rate);
        self.eventual += cell.eventual();
    }

    /// Returns the total as a cell, with the mean rate and completeness.
    fn into_cell(self) -> Cell {
        let Self { mut cell, eventual } = self;
        let unit = match cell.rate {
            Some(rate) => rate,
            None if cell.person_days.is_some() => Rate::PerDay(0.0),
            None => Rate::PerDose(0.0),
        };
        let base = cell.base().filter(|&base| base > 1e-6 && cell.controls.is_none());
        cell.rate = base.map(|base| unit.with(eventual / base));
        let share = cell.expected / eventual;
        cell.completeness = (eventual > 1e-12 && (share - 1.0).abs() > 1e-7).then_some(share);
        cell
    }
}

/// Adds two amounts. The sum is unknown only if both are.
fn add_known(total: Option<f64>, more: Option<f64>) -> Option<f64> {
    more.map(|more| total.unwrap_or(0.0) + more).or(total)
}

/// Returns one cell for each stratum and z, with all that it has by a look. Its rate and
/// completeness are the means.
pub fn so_far(cells: &[Cell], look: usize) -> Vec<Cell> {
    let mut totals = BTreeMap::new();
    for cell in cells.iter().take_while(|cell| cell.look <= look) {
        let z = cell.controls.map(|(_, z)| z.to_bits());
        let total =
            totals.entry((&cell.strata, z)).or_insert_with(|| Total::empty(look, &cell.strata));
        total.add(cell);
    }
    totals.into_values().map(Total::into_cell).filter(Cell::holds_anything).collect()
}

/// Returns the totals at each look, from cells in order of look.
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
            Exposure::Binomial(
                trials.iter().copied().filter(|group: &Trials| group.events > 0).collect(),
            )
        } else {
            Exposure::Poisson { expected: if expected > 1e-200 { expected } else { 0.0 } }
        };
        if observed > 0.0 && exposure.size() == 0.0 {
            return Err(nothing_expected(observed, now));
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

/// Returns the error for events that have nothing to be compared with, at the look of these cells.
fn nothing_expected(observed: f64, cells: &[Cell]) -> Error {
    let to_blame = cells.iter().find(|cell| cell.observed > 0.0).or(cells.first());
    let problem = format!("there are {observed} events while the expected count is still 0");
    Error::new(Concern::Values, problem).at_line(to_blame.map_or(0, |cell| cell.line)).remedy(
        "Give the expected count, doses or person-time behind them, or merge this look \
         with the next.",
    )
}

/// Adds events at a z. Events that are taken back come from their own z first, then from the
/// latest.
fn add_trials(trials: &mut Vec<Trials>, events: i64, z: f64) {
    let place = trials.iter().rposition(|group| (group.z / z - 1.0).abs() < 1e-12);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_has_the_mean_rate_of_its_cells() {
        let cell = |look, expected| Cell { look, expected, doses: Some(8.0), ..Cell::default() };
        let totals = so_far(&[cell(0, 1.0), cell(1, 3.0), cell(2, 50.0)], 1);
        assert_eq!(totals.len(), 1);
        assert_eq!(totals[0].rate, Some(Rate::PerDose(4.0 / 16.0)));
        assert_eq!(totals[0].completeness, None);
    }

    #[test]
    fn events_are_taken_back_from_their_own_z_and_then_from_the_latest() {
        let mut trials = Vec::new();
        for (events, z) in [(2, 1.0), (5, 2.0), (5, 3.0), (-3, 1.0)] {
            add_trials(&mut trials, events, z);
        }
        let left: Vec<u64> = trials.iter().map(|group| group.events).collect();
        assert_eq!(left, [0, 5, 4]);
    }
}
