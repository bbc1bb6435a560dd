//! The ways in which a verdict may be less sure than its figures.

use super::account::Flaw;
use serde::{Deserialize, Serialize};

/// One reason for doubt. They are listed from the worst to the mildest.
#[derive(Debug, Clone, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Doubt {
    /// The events and those expected differ a hundredfold.
    WrongUnit,
    /// The expected counts were reached in a way that does not hold false alarms to alpha.
    Uncontrolled { flaw: Flaw },
    /// What the design cannot show, or a check that its data have failed.
    Design { caution: String },
    /// A question about the files is unanswered, and another answer would change this series.
    OpenQuestion,
    /// The next dose may end a window, and the days between doses are not known.
    NextDose,
    /// The rows of this series stop before those of the others.
    RowsStop,
    /// This share of the reports is still to come, and that is not allowed for.
    LateReports { share: f64 },
    /// The events are far fewer than chance allows.
    TooFewEvents,
    /// The sites do not share one RR. Their estimates run between these two.
    SitesDisagree { lowest: f64, highest: f64 },
    /// The counts have this many times the variance that the model gives them.
    UnevenCounts { dispersion: f64 },
    /// The chance of a false alarm so far, once the rate's own error is allowed for.
    UncertainRate { false_alarm: f64 },
    /// The latest period's doses are usually revised upward, by this share.
    DosesRevised { share: f64 },
    /// Stands in a masked output for a doubt whose figures may not be shown.
    Masked { may_hide_risk: bool },
}

impl Doubt {
    /// Returns whether events may be missing or unevenly spread, or too many expected, so that a
    /// low total reassures nobody.
    pub fn may_hide_risk(&self) -> bool {
        matches!(
            self,
            Self::WrongUnit
                | Self::NextDose
                | Self::RowsStop
                | Self::LateReports { .. }
                | Self::TooFewEvents
                | Self::SitesDisagree { .. }
                | Self::Masked { may_hide_risk: true }
        )
    }

    /// Returns whether this doubt could explain the finding. Missing events cannot explain an
    /// excess, for example.
    pub fn bears_on(&self, finding: Finding) -> bool {
        match self {
            Self::RowsStop | Self::LateReports { .. } | Self::TooFewEvents => {
                finding != Finding::Excess
            }
            Self::UnevenCounts { .. } | Self::UncertainRate { .. } => finding != Finding::Nothing,
            Self::DosesRevised { .. } => finding == Finding::Excess,
            _ => true,
        }
    }
}

/// What a verdict says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Excess,
    Deficit,
    Nothing,
}

/// A doubt that the input raises.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Doubted {
    /// The series or the outcome that it is about; `None` for all of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub about: Option<String>,
    pub doubt: Doubt,
}
