//! What a column can hold.

use super::RateUnit;
use crate::settings::Dating;
use crate::settings::Key;
use crate::study::names::words;

/// A column of numbers.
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

    /// A number of events, which must be whole.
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
    /// With the end of its period that it marks, if the header says, and whether that period is a week.
    Date(Option<Edge>, bool),
    Year,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weeks {
    /// From Monday.
    Iso,
    /// From Sunday.
    Mmwr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    First,
    Last,
}

impl Timing {
    /// The lowest is preferred when a table has several.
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

/// The date of an event that a word in the header of a look names.
pub fn dating(word: &str) -> Option<Dating> {
    match word {
        "onset" | "symptom" | "event" => Some(Dating::Onset),
        "report" | "reported" | "reporting" | "received" | "receipt" | "notification"
        | "notified" => Some(Dating::Report),
        "vaccination" | "vaccinated" | "vax" | "immunisation" | "immunization"
        | "administration" | "administered" => Some(Dating::Vaccination),
        _ => None,
    }
}

/// The words of a header, parted also where a capital follows a small letter.
pub fn header_words(header: &str) -> Vec<String> {
    words(&split_camel_case(header))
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
    pub fn measure(&self) -> Option<Measure> {
        match self {
            Self::Number { measure, .. } => Some(*measure),
            Self::Rate(_) => Some(Measure::Rate),
            _ => None,
        }
    }
}

/// Returns a header with a space wherever a capital follows a small letter.
pub(super) fn split_camel_case(header: &str) -> String {
    let mut spaced = String::new();
    for c in header.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced
}
