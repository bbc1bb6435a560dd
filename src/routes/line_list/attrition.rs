//! The account of every report: kept, filled or dropped, and why.

use crate::input::reports::report::{Reason, Report};
use crate::notice::Medium;
use crate::study::account::{Entry, Findings};
use crate::study::reconciliation::{Balance, Omission, Quantity};
use serde::{Serialize, Serializer};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// How many lines are named for each reason.
const LINES_NAMED: usize = 5;

/// What became of the reports. `kept`, `filled` and the counts in `dropped` add up to `reports`.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Attrition {
    pub reports: usize,
    pub kept: usize,
    pub filled: usize,
    /// The most frequent reason comes first.
    pub dropped: Vec<Dropped>,
    /// Impossible values, filled values and likely duplicates. One report can have several.
    pub findings: Vec<Entry>,
}

/// The reports that were dropped for one reason.
#[derive(Debug, Clone, Serialize)]
pub struct Dropped {
    #[serde(rename = "what", serialize_with = "in_words")]
    pub reason: Reason,
    pub count: usize,
    pub first_lines: Vec<u64>,
}

#[allow(clippy::trivially_copy_pass_by_ref)] // Serde passes a reference.
fn in_words<S: Serializer>(reason: &Reason, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&reason.words().shown(Medium::CommandLine))
}

impl Attrition {
    pub fn new(reports: &[Report], findings: Findings) -> Self {
        let mut attrition =
            Self { reports: reports.len(), findings: findings.entries(), ..Self::default() };
        let mut by_reason = BTreeMap::new();
        for report in reports {
            match report.dropped {
                Some(reason) => {
                    let none = Dropped { reason, count: 0, first_lines: Vec::new() };
                    by_reason.entry(reason).or_insert(none).add(report.line.into());
                }
                None if report.filled => attrition.filled += 1,
                None => attrition.kept += 1,
            }
        }
        attrition.dropped = by_reason.into_values().collect();
        // Reasons of equal frequency are listed alphabetically.
        attrition.dropped.sort_by_cached_key(|dropped| {
            (Reverse(dropped.count), dropped.reason.words().shown(Medium::CommandLine))
        });
        attrition
    }

    /// Returns the same account in the terms of a study's reconciliation. A report counts once.
    pub fn balance(&self, file: &str) -> Balance {
        let used = (self.kept + self.filled) as f64;
        let mut balance = Balance::new(file, Quantity::Events, self.reports as f64, used);
        for dropped in &self.dropped {
            balance.leave_out(omission(dropped.reason), dropped.count as f64);
        }
        balance
    }
}

fn omission(reason: Reason) -> Omission {
    use Reason as R;
    match reason {
        R::SameIdentifier | R::FollowUp | R::NoFirstReport | R::Alike => Omission::Duplicates,
        R::OtherVaccine | R::OtherDose | R::NotChosen | R::Unvaccinated => Omission::NotChosen,
        R::OtherReaction => Omission::OtherReactions,
        R::NoVaccine | R::NoDose | R::NoReaction | R::NoAge | R::NoSex => Omission::MissingValue,
        R::NoVaccinationDate | R::NoOnset | R::NoReportDate => Omission::NoDate,
        R::OutsideWindow => Omission::OutsideWindow,
        R::BeforeStart | R::AfterEnd | R::ReceivedLate => Omission::OutsideStudy,
        R::WindowOpen | R::TooLateToCompare | R::Incomplete => Omission::StillToCome,
        R::NoStratum | R::NothingToCompare => Omission::NoComparator,
    }
}

impl Dropped {
    fn add(&mut self, line: u64) {
        self.count += 1;
        if self.first_lines.len() < LINES_NAMED {
            self.first_lines.push(line);
        }
    }
}
