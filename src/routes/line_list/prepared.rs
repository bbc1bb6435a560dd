//! What preparing a line list gives: its table of counts, and how that came about.

use super::attrition::Attrition;
use super::delays::Delays;
use super::frame::Frame;
use crate::notice::Notice;
use crate::study::account::FileAccount;
use crate::study::reconciliation::Balance;

/// A table of counts, and how it came about.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Prepared {
    /// The counts as CSV.
    #[serde(skip)]
    pub table: String,
    /// The events in risk time, which tell the readings of a question apart.
    #[serde(skip)]
    pub(super) events: usize,
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    pub warnings: Vec<Notice>,
    pub remarks: Vec<Notice>,
    #[serde(flatten)]
    pub attrition: Attrition,
    pub outcomes: Vec<String>,
    pub weeks: Vec<Week>,
    pub files: Vec<FileAccount>,
    /// What became of the reports and of the doses.
    pub reconciliation: Vec<Balance>,
}

/// One row of the delay triangle.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Week {
    pub starting: String,
    /// The reports with onset in this week, by weeks until they were received.
    pub by_delay: Vec<u64>,
    /// The share of the week's reports in hand at the last look, if delay was allowed for.
    pub completeness: Option<f64>,
}

/// Returns the rows of the delay triangle.
pub(super) fn delay_triangle(delays: &Delays, frame: Frame) -> Vec<Week> {
    let completeness = delays.completeness(frame.weeks() - 1);
    let week = |(t, by_delay)| Week {
        starting: frame.label(t),
        by_delay,
        completeness: delays.adjusts().then(|| completeness[t]),
    };
    delays.triangle().into_iter().enumerate().map(week).collect()
}
