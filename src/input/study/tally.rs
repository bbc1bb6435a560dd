//! One outcome's counts by look and stratum, and their running totals.

use super::fields::Measure;
use super::records::{Record, Records};
use super::{Observation, Outcome, Role};
use crate::error::{Error, Result};
use crate::input::limits;
use crate::settings::{Settings, Window};
use crate::stats::{Exposure, Trials};
use crate::text::quoted;

/// What one stratum adds at one look. A revision can make it negative.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Cell {
    pub look: usize,
    pub strata: Vec<usize>,
    /// Events in risk time.
    pub observed: f64,
    pub expected: f64,
    /// Events in control time, and the ratio of that time to risk time.
    pub controls: Option<(f64, f64)>,
    /// The sizes of the exposed and comparison groups.
    pub persons: Option<(f64, f64)>,
    /// Risk and control time in any one unit.
    pub time: Option<(f64, f64)>,
    pub line: u64,
}

impl Cell {
    pub fn of(record: &Record) -> Self {
        let observed = record.get(Measure::Observed).or(record.get(Measure::Cases)).unwrap_or(0.0);
        Self { look: record.look, strata: record.strata.clone(), observed, line: record.line, ..Self::default() }
    }

    pub fn binomial(records: &Records, record: &Record, settings: &Settings) -> Result<Self> {
        let ratio = |below, above| Some(record.get(above)? / record.get(below)?);
        let z = (record.get(Measure::Z))
            .or(ratio(Measure::RiskDays, Measure::ControlDays))
            .or(ratio(Measure::Exposed, Measure::Unexposed))
            .or(record.get(Measure::CaseProbability).map(|p| (1.0 - p) / p))
            .or(settings.z);
        let (cell, controls) = (Self::of(record), record.get(Measure::Controls).unwrap_or(0.0));
        let persons = record.get(Measure::Exposed).zip(record.get(Measure::Unexposed));
        let cell = Self {
            persons,
            time: record.get(Measure::RiskDays).zip(record.get(Measure::ControlDays)).or(persons),
            ..cell
        };
        match z {
            Some(z @ 1e-9..=1e9) => Ok(Self { controls: Some((controls, z)), ..cell }),
            // With no control time yet, or no risk time, the events there compare with nothing.
            Some(0.0) if controls == 0.0 && record.get(Measure::Z).is_none() => Ok(Self { observed: 0.0, ..cell }),
            Some(f64::INFINITY) if cell.observed == 0.0 => Ok(cell),
            _ if cell.observed == 0.0 && controls == 0.0 => Ok(cell),
            _ => Err(records
                .error(
                    record,
                    Measure::Z,
                    "there are events, but z, the ratio of control time to risk time, is not a positive number",
                )
                .remedy("Give a z above 0 for this row, or its risk_days and control_days.")),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub name: Option<String>,
    pub role: Role,
    pub cells: Vec<Cell>,
    pub window: Option<Window>,
    pub historical_events: Option<u64>,
    pub conditional: bool,
}

impl Tally {
    pub fn new(name: Option<String>, role: Option<Role>) -> Self {
        Self { name, role: role.unwrap_or_default(), ..Self::default() }
    }

    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or("")
    }

    pub fn into_outcome(mut self, counts: &Records, looks: usize, unnamed: &str) -> Result<Outcome> {
        let name = self.name.unwrap_or_else(|| unnamed.into());
        self.cells.sort_by_key(|cell| cell.look);
        let binomial = counts.column(Measure::Controls).is_some();
        let looks = accumulate(&self.cells, looks, binomial).map_err(|e| {
            let error = e.in_file(&counts.file);
            let error = counts.column(Measure::Expected).map_or(error.clone(), |c| error.in_column(&c.header));
            if counts.outcomes.shown.is_empty() { error } else { error.about(&quoted(&name)) }
        })?;
        Ok(Outcome {
            name,
            role: self.role,
            looks,
            cells: self.cells,
            window: self.window,
            historical_events: self.historical_events,
            conditional: self.conditional,
            ..Outcome::default()
        })
    }
}

/// The totals at each look, from cells in order of look.
pub fn accumulate(mut cells: &[Cell], looks: usize, binomial: bool) -> Result<Vec<Option<Observation>>> {
    let (mut observed, mut expected, mut trials) = (0.0, 0.0, Vec::new());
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
            let line = now.iter().find(|cell| cell.observed > 0.0).or(now.first()).map_or(0, |cell| cell.line);
            return Err(Error::new(format!("there are {observed} events while the expected count is still 0"))
                .at_line(line)
                .remedy(
                    "Give the expected count, doses or person-time behind them, or merge this look with the next.",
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
