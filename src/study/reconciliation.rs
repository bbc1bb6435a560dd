//! The reconciliation: what each file's numbers add up to, and what became of them.
//!
//! The file's sum, the amount used and each amount left out are found separately, so that their
//! agreement is a check on the reading.

use serde::Serialize;

/// What is being added up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Quantity {
    Events,
    Doses,
    PersonDays,
    PersonYears,
}

impl Quantity {
    pub const ALL: [Self; 4] = [Self::Events, Self::Doses, Self::PersonDays, Self::PersonYears];

    /// Returns its name in the plural.
    pub fn words(self) -> &'static str {
        match self {
            Self::Events => "events",
            Self::Doses => "doses",
            Self::PersonDays => "person-days",
            Self::PersonYears => "person-years",
        }
    }
}

/// Why an amount in a file is not in the study.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Omission {
    TotalRows,
    PartOfAnotherRow,
    NotChosen,
    RunningTotals,
    OutsideStudy,
    NoDate,
    StillToCome,
    NoComparator,
    NotNeeded,
    Duplicates,
    OtherReactions,
    OutsideWindow,
    MissingValue,
}

impl Omission {
    /// Returns the reason as it stands beside its amount.
    pub fn words(self) -> &'static str {
        match self {
            Self::TotalRows => "in totals of other rows",
            Self::PartOfAnotherRow => "already counted in another row",
            Self::NotChosen => "in rows not chosen",
            Self::RunningTotals => "repeated by running totals",
            Self::OutsideStudy => "outside the study's dates",
            Self::NoDate => "with no date",
            Self::StillToCome => "in looks still to come",
            Self::NoComparator => "with nothing to compare with",
            Self::NotNeeded => "not needed",
            Self::Duplicates => "in duplicates and follow-ups",
            Self::OtherReactions => "of other reactions",
            Self::OutsideWindow => "with onset outside the window",
            Self::MissingValue => "lacking a value that is needed",
        }
    }
}

/// An amount that was left out for one reason.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct LeftOut {
    pub reason: Omission,
    pub amount: f64,
}

/// What became of one quantity in one file.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Balance {
    pub file: String,
    pub quantity: Quantity,
    /// The sum of its cells, taken as they were read.
    pub in_file: f64,
    /// The sum of what entered the study.
    pub used: f64,
    pub left_out: Vec<LeftOut>,
}

impl Balance {
    /// Begins a balance of which nothing is left out yet.
    pub fn new(file: &str, quantity: Quantity, in_file: f64, used: f64) -> Self {
        Self { file: file.into(), quantity, in_file, used, left_out: Vec::new() }
    }

    /// Adds to the amount that was left out for a reason.
    pub fn leave_out(&mut self, reason: Omission, amount: f64) {
        if self.is_rounding(amount) {
            return;
        }
        match self.left_out.iter_mut().find(|known| known.reason == reason) {
            Some(known) => known.amount += amount,
            None => self.left_out.push(LeftOut { reason, amount }),
        }
    }

    /// Returns what is neither used nor left out for a reason, if anything is.
    pub fn unexplained(&self) -> Option<f64> {
        let left_out: f64 = self.left_out.iter().map(|part| part.amount).sum();
        Some(self.in_file - self.used - left_out).filter(|&rest| !self.is_rounding(rest))
    }

    fn is_rounding(&self, amount: f64) -> bool {
        amount.abs() <= 1e-10 * self.in_file.abs().max(1.0)
    }
}
