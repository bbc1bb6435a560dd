//! What a study's record says has happened, and how its latest look differs from the one before.

use super::results::look::Evidence;
use crate::study::Onsets;
use std::sync::Arc;

/// One entry of the record.
#[derive(Debug, Clone)]
pub struct Logged {
    pub date: String,
    pub happening: Happening,
    /// What happened, with any note.
    pub words: String,
    /// Whether it has a note, or brings in a series.
    pub is_remarkable: bool,
}

/// The kind of an entry in the record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Happening {
    /// A look that stands, with the number that it has now.
    Look(usize),
    WithdrawnLook,
    Withdrawal,
    Amendment,
    Decision,
    Note,
}

/// What the latest look says of periods that an earlier look had covered.
#[derive(Debug, Clone, Default)]
pub struct Revised {
    pub series: Vec<RevisedSeries>,
    /// The doses that were added to those periods.
    pub doses: f64,
    /// The series that no earlier look held.
    pub joined: Vec<String>,
}

/// How the latest look changed the earlier periods of one series.
#[derive(Debug, Clone)]
pub struct RevisedSeries {
    pub name: String,
    /// Each period whose count has changed, with the events that it gained.
    pub events: Vec<(String, i64)>,
    /// The expected count of those periods, as it was and as it is.
    pub expected: [f64; 2],
    /// Whether the background rate of any stratum is another than it was.
    pub has_new_rate: bool,
}

/// The totals after one of the periods that came before the first recorded look.
#[derive(Debug, Clone, Copy)]
pub struct Unrecorded {
    pub observed: u64,
    pub expected: f64,
}

/// The events in risk time and, for binomial data, in control time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub observed: Option<u64>,
    pub controls: Option<u64>,
}

impl Tally {
    /// Returns the events in risk time, and then those in control time.
    pub fn counts(self) -> [Option<u64>; 2] {
        [self.observed, self.controls]
    }
}

/// The counts of one series at a recorded look, which a report of that look may have shown.
#[derive(Debug, Clone)]
pub struct RecordedLook {
    pub evidence: Evidence,
    /// The names of the look's strata.
    pub strata: Arc<[String]>,
    pub cells: Vec<RecordedCell>,
    pub onsets: Option<Onsets>,
}

/// The events of one combination of strata at a recorded look.
#[derive(Debug, Clone)]
pub struct RecordedCell {
    /// One for each stratum.
    pub levels: Vec<String>,
    pub tally: Tally,
}

impl RecordedLook {
    /// Returns the events of a group, which is given as strata with their levels. `None` if the
    /// look was not divided in that way.
    pub fn tally_of(&self, group: &[(String, String)]) -> Option<Tally> {
        let places: Vec<usize> = group
            .iter()
            .map(|(stratum, _)| self.strata.iter().position(|name| name == stratum))
            .collect::<Option<_>>()?;
        let is_in_group = |cell: &&RecordedCell| {
            places
                .iter()
                .zip(group)
                .all(|(&place, (_, level))| cell.levels.get(place) == Some(level))
        };
        let sum = |count: fn(Tally) -> Option<u64>| {
            self.cells.iter().filter(is_in_group).map(|cell| count(cell.tally)).sum()
        };
        Some(Tally { observed: sum(|tally| tally.observed), controls: sum(|tally| tally.controls) })
    }
}
