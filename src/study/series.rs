//! A series: what is known of one outcome at each look.

use super::Cell;
use super::campaign::Reached;
use super::names::key;
use crate::settings::Window;
use crate::stats::boundary::Cut;
use crate::stats::scatter::Scatter;
use crate::stats::{Curve, Exposure};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    #[default]
    Outcome,
    NegativeControl,
    PositiveControl,
}

impl Role {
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
    pub fn of_counts(observed: u64, exposure: Exposure) -> Self {
        Self { curve: exposure.curve(observed), counts: Some(Counts { observed, exposure }) }
    }

    /// The curve whose LLR meets a critical value. That of several histories is their total
    /// count's, as the boundary is.
    pub fn tested(&self) -> Cow<'_, Curve> {
        match &self.counts {
            Some(Counts { observed, exposure: own @ Exposure::Conditional { .. } }) => {
                Cow::Owned(own.curve(*observed))
            }
            _ => Cow::Borrowed(&self.curve),
        }
    }

    /// The same events as they would look if the true RR were `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        let counts = self
            .counts
            .as_ref()
            .map(|c| Counts { observed: c.observed, exposure: c.exposure.scaled(factor) });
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
            0 => Some(person_days.unwrap_or(0.0) / self.person_days?).filter(|r| r.is_finite()),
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
    /// As in "Myocarditis (vaccine A, dose 2)".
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
    pub fn outcome(&self) -> &str {
        self.group.as_ref().map_or(&self.name, |group| &group.outcome)
    }

    /// Each stratum that `by` names, with this series' level.
    pub fn levels(&self) -> &[(String, String)] {
        self.group.as_ref().map_or(&[], |group| &group.by)
    }

    /// Whether a name that the user gives means this series: its own, or its outcome's.
    pub fn is_called(&self, name: &str) -> bool {
        [&self.name, self.outcome()].into_iter().any(|own| key(own) == key(name))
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

    /// The doses given by each look, if they are known.
    pub fn doses(&self) -> Option<Vec<f64>> {
        self.cells.iter().find_map(|cell| cell.doses)?;
        let mut new = vec![0.0; self.looks.len()];
        self.cells.iter().for_each(|cell| new[cell.look] += cell.doses.unwrap_or(0.0));
        Some(
            new.iter()
                .scan(0.0, |sum, doses| Some(*sum + doses).inspect(|total| *sum = *total))
                .collect(),
        )
    }
}
