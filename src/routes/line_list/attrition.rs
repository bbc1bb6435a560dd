//! The account of every report: kept, filled or dropped, and why.

use crate::input::reports::report::Report;
use crate::study::account::{Entry, Findings};
use serde::Serialize;

/// `kept`, `filled` and the counts in `dropped` add up to `reports`.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Attrition {
    pub reports: usize,
    pub kept: usize,
    pub filled: usize,
    pub dropped: Vec<Entry>,
    /// Impossible values, filled values and likely duplicates. One report can have several.
    pub findings: Vec<Entry>,
}

impl Attrition {
    pub fn new(reports: &[Report], findings: Findings) -> Self {
        let mut account =
            Self { reports: reports.len(), findings: findings.entries(), ..Self::default() };
        let mut dropped = Findings::default();
        for report in reports {
            match report.dropped {
                Some(reason) => dropped.add(reason.words(), report.line.into()),
                None if report.filled => account.filled += 1,
                None => account.kept += 1,
            }
        }
        Self { dropped: dropped.entries(), ..account }
    }
}
