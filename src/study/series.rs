//! A series: what is known of one outcome at each look.

use super::Cell;
use super::campaign::Reached;
use super::names::key;
use crate::settings::Window;
use crate::stats::boundary::Cut;
use crate::stats::numeric::running_totals;
use crate::stats::scatter::Scatter;
use crate::stats::{Curve, Exposure};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Why a series is followed. A negative control is known to have an RR of 1, and a positive control
/// a higher one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    #[default]
    Outcome,
    NegativeControl,
    PositiveControl,
}

impl Role {
    /// Returns the word by which a file names the role.
    pub fn word(self) -> &'static str {
        match self {
            Self::Outcome => "outcome",
            Self::NegativeControl => "negative-control",
            Self::PositiveControl => "positive-control",
        }
    }
}

/// Cumulative counts.
#[derive(Debug, Clone, PartialEq)]
pub struct Counts {
    pub observed: u64,
    pub exposure: Exposure,
}

/// All that is known of one outcome at one look.
#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    pub curve: Curve,
    pub counts: Option<Counts>,
}

impl Observation {
    /// Returns the observation of a count, with the curve that it gives.
    pub fn of_counts(observed: u64, exposure: Exposure) -> Self {
        Self { curve: exposure.curve(observed), counts: Some(Counts { observed, exposure }) }
    }

    /// Returns the curve whose LLR is compared with a critical value. With several histories that
    /// is the curve of their total count, since the boundary is on that count.
    pub fn tested(&self) -> Cow<'_, Curve> {
        match &self.counts {
            Some(Counts { observed, exposure: exposure @ Exposure::Conditional { .. } }) => {
                Cow::Owned(exposure.curve(*observed))
            }
            _ => Cow::Borrowed(&self.curve),
        }
    }

    /// Returns the same events as they would look if the true RR were `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        let counts = self.counts.as_ref().map(|counts| Counts {
            observed: counts.observed,
            exposure: counts.exposure.scaled(factor),
        });
        Self { curve: self.curve.scaled(factor), counts }
    }
}

/// The totals of the strata whose rate rests on one count of historical events.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub observed: u64,
    pub historical: u64,
    /// Surveillance over historical person-time.
    pub ratio: f64,
}

/// The history that a stratum's rate rests on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RateSource {
    /// Strata that share a history have the same place.
    pub place: usize,
    pub events: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub person_days: Option<f64>,
}

impl RateSource {
    /// Returns surveillance over historical person-time, if anything tells it.
    pub fn ratio(&self, expected: f64, person_days: Option<f64>) -> Option<f64> {
        match self.events {
            0 => Some(person_days.unwrap_or(0.0) / self.person_days?)
                .filter(|ratio| ratio.is_finite()),
            events => Some(expected / events as f64),
        }
    }
}

/// The events and the person-time so far on each day of the risk window.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Onsets {
    /// The window's first day after the dose.
    pub first: i32,
    pub cases: Vec<u64>,
    /// In any one unit.
    pub time: Vec<f64>,
}

impl Onsets {
    /// Returns a window with no events and no time yet.
    pub fn none(window: Window) -> Self {
        let days = window.days() as usize;
        Self { first: window.first, cases: vec![0; days], time: vec![0.0; days] }
    }
}

/// The part of an outcome that a series follows.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Group {
    pub outcome: String,
    /// Each stratum that `by` names, with its level.
    pub by: Vec<(String, String)>,
}

impl Group {
    /// Returns a name such as "Myocarditis (vaccine A, dose 2)".
    pub fn name(&self) -> String {
        let part = |(stratum, level): &(String, String)| super::Dimension::words(stratum, level);
        format!("{} ({})", self.outcome, self.by.iter().map(part).collect::<Vec<_>>().join(", "))
    }
}

/// An outcome, or an outcome for one vaccine, dose, site or group.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Series {
    /// What it is shown and recorded as: the outcome, and its group if there is one.
    pub name: String,
    /// `None` for an outcome as a whole.
    pub group: Option<Group>,
    pub role: Role,
    /// `None` where an estimate or profile is absent.
    pub looks: Vec<Option<Observation>>,
    /// The counts by stratum, in order of look.
    pub cells: Vec<Cell>,
    /// Each site's own series, if there are several.
    pub sites: Vec<(String, Vec<Option<Observation>>)>,
    /// The risk window that turned doses into person-time.
    pub window: Option<Window>,
    /// Where the whole campaign stands at each look; empty if it has no doses and no record.
    pub reached: Vec<Reached>,
    /// The pace at each recorded look, where the record holds it; empty for a table.
    pub paces: Vec<Option<super::pace::Pace>>,
    /// The window through which a dose passes; `None` if it counts at once.
    pub paced_by: Option<Window>,
    /// The events behind the comparator rate, where known.
    pub historical_events: Option<u64>,
    /// Those events were not given, but stand for the rates' intervals.
    pub history_from_interval: bool,
    /// The history of each stratum; empty unless its rates rest on several.
    pub rate_sources: BTreeMap<Vec<usize>, RateSource>,
    /// The columns are those of the conditional model.
    pub conditional: bool,
    /// The boundaries of the first looks, where these were fixed by being recorded.
    pub settled: Vec<Cut>,
    /// At each look, the calibrated critical value and count that a record holds, which need not be
    /// found again.
    pub calibrated: Vec<Option<(f64, Option<u64>)>>,
    /// At each recorded look, the scatter of the periods that were known then; empty for a table.
    pub recorded_scatter: Vec<Option<Scatter>>,
    /// The first look since its spending plan was last amended.
    pub amended: Option<usize>,
    /// At each look, the totals behind each history; empty unless its rates rest on several.
    pub histories: Vec<Vec<History>>,
    /// At each look; empty unless it comes from single reports or persons.
    pub onsets: Vec<Option<Onsets>>,
}

impl Series {
    /// Returns the name of its outcome, without the group.
    pub fn outcome(&self) -> &str {
        self.group.as_ref().map_or(&self.name, |group| &group.outcome)
    }

    /// Returns each stratum that `by` names, with this series' level.
    pub fn levels(&self) -> &[(String, String)] {
        self.group.as_ref().map_or(&[], |group| &group.by)
    }

    /// Returns whether a name that the user gives means this series: its own, or its outcome's.
    pub fn is_called(&self, name: &str) -> bool {
        [&self.name, self.outcome()].into_iter().any(|known| key(known) == key(name))
    }

    /// Returns the events and the expected count that each period adds, over all strata.
    pub fn by_period(&self) -> Vec<Cell> {
        let mut periods = vec![Cell::default(); self.looks.len()];
        for cell in &self.cells {
            periods[cell.look].observed += cell.observed;
            periods[cell.look].expected += cell.expected;
        }
        periods
    }

    /// Returns the doses given by each look, if they are known.
    pub fn doses(&self) -> Option<Vec<f64>> {
        self.cells.iter().find_map(|cell| cell.doses)?;
        let mut new = vec![0.0; self.looks.len()];
        for cell in &self.cells {
            new[cell.look] += cell.doses.unwrap_or(0.0);
        }
        Some(running_totals(&new))
    }
}
