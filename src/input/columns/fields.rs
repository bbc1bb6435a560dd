//! What a column can hold.

pub use super::wording::{dating, header_words};

use super::RateUnit;
use crate::settings::Key;

/// What a column of numbers measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    Observed,
    Expected,
    Doses,
    PersonDays,
    PersonYears,
    Completeness,
    Ratio,
    Historical,
    Cases,
    Controls,
    Z,
    CaseProbability,
    RiskDays,
    ControlDays,
    Exposed,
    Unexposed,
    LogRr,
    SeLogRr,
    Rr,
    Lower,
    Upper,
    Point,
    Value,
    Gradient,
    /// The days since the dose before.
    DoseInterval,
    Rate,
}

impl Measure {
    pub const COUNT: usize = Self::Rate as usize + 1;

    /// Whether it is a number of events, which must be whole.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Observed | Self::Cases | Self::Controls | Self::Historical)
    }

    /// Whether it adds up over looks.
    pub fn accrues(self) -> bool {
        use Measure::{
            Cases, ControlDays, Controls, Doses, Expected, Exposed, Observed, PersonDays,
            PersonYears, Ratio, RiskDays, Unexposed,
        };
        matches!(
            self,
            Observed
                | Expected
                | Doses
                | PersonDays
                | PersonYears
                | Ratio
                | Cases
                | Controls
                | RiskDays
                | ControlDays
                | Exposed
                | Unexposed
        )
    }

    /// Whether it is whole in practice, so that 1,234 can only be a thousand and more.
    pub fn is_whole(self) -> bool {
        self.is_count()
            || matches!(
                self,
                Self::Doses
                    | Self::PersonDays
                    | Self::RiskDays
                    | Self::ControlDays
                    | Self::Exposed
                    | Self::Unexposed
            )
    }
}

/// A column that tells the look.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    #[default]
    Look,
    /// With its calendar, if the header names one.
    Week(Option<Weeks>),
    Month,
    Period,
    /// With the end of its period that it marks, if the header says, and whether that period is a
    /// week.
    Date(Option<Edge>, bool),
    Year,
}

/// The calendar by which weeks are numbered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weeks {
    /// From Monday.
    Iso,
    /// From Sunday.
    Mmwr,
}

/// The first or the last day of a period or a window.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    First,
    Last,
}

impl Timing {
    /// Returns its rank. Where a table has several such columns, the lowest gives the look.
    pub fn rank(self) -> u8 {
        match self {
            Self::Look => 0,
            Self::Week(_) => 1,
            Self::Month => 2,
            Self::Period => 3,
            Self::Date(..) => 4,
            Self::Year => 5,
        }
    }
}

/// How a role column is coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RoleCoding {
    Words,
    /// True for a negative control.
    Flag,
    /// 0 for a negative control.
    GroundTruth,
    /// 1 for a negative control, more for a positive one.
    TrueEffect,
}

/// What a column is read as.
#[derive(Debug, Clone, PartialEq)]
pub enum Field {
    Timing(Timing),
    Outcome,
    OutcomeId,
    Role(RoleCoding),
    RiskWindow,
    /// One end of the risk window, in days after the dose.
    RiskDay(Edge),
    /// A setting that `prepare` counted under, and that the table carries with it.
    Carried(Key),
    Stratum(String),
    Number {
        measure: Measure,
        cumulative: bool,
    },
    Rate(RateUnit),
    Ignored,
}

impl Field {
    /// Returns what the column measures, if it holds numbers.
    pub fn measure(&self) -> Option<Measure> {
        match self {
            Self::Number { measure, .. } => Some(*measure),
            Self::Rate(_) => Some(Measure::Rate),
            _ => None,
        }
    }
}
