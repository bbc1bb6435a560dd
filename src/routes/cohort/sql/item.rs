//! What a row of a query's result counts.
//!
//! These names are a stored format. A release must finish from the results of an earlier release's
//! queries, so they stay as they are when the attrition table is reworded.

use crate::input::persons::Fate;

/// A kind of person-time. The queries call it `kind`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Time {
    History,
    Risk,
    Control,
}

/// What is added up for each kind of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Days,
    /// The days on which an outcome's event would not count.
    WashedOut,
    Events,
}

/// What the item of an outcome's name begins with. The rest is the name in the vocabulary.
pub const NAME: &str = "name:";

/// A kind of record whose fates are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Record {
    Person,
    Period,
    Vaccination,
    Visit,
    Event,
}

/// The first column of a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Item {
    /// The number that tells which query gave the result.
    Query,
    /// The size and last day of the observation periods, which tell one load of the data from
    /// another.
    Release,
    /// The number of concepts in a set.
    SetConcepts,
    /// The number of records that a set matches.
    SetRecords,
    /// The number of persons who give any time.
    Contributors,
    FirstAtRisk,
    Doses,
    OnsetDays,
    Onsets,
    FirstObserved,
    LastObserved,
    FirstDose,
    LastRecord,
    CaseEvent,
    CaseDose,
    CaseOtherDose,
    CasePeriod,
    CaseBirth,
    Timed(Time, Measure),
    /// The number of records of a kind that had a fate.
    Had(Record, Fate),
}

impl Time {
    fn name(self) -> &'static str {
        ["history", "risk", "control"][self as usize]
    }
}

impl Measure {
    fn name(self) -> &'static str {
        ["days", "days washed out", "events"][self as usize]
    }

    /// Returns SQL for the name of its item, given a column that holds the kind of time.
    pub fn item_for(self, kind: &str) -> String {
        format!("CONCAT({kind}, ' {}')", self.name())
    }

    /// Returns a pattern for `LIKE` that matches its item for any kind of time.
    pub fn pattern(self) -> String {
        format!("'% {}'", self.name())
    }
}

impl Record {
    fn name(self) -> &'static str {
        ["person", "period", "vaccination", "visit", "event"][self as usize]
    }

    /// Returns SQL for the name of an `Item::Had`, given SQL for the code of the fate.
    pub fn item_for(self, fate: &str) -> String {
        format!("CONCAT('{}: ', {fate})", self.name())
    }
}

impl Item {
    pub fn name(self) -> String {
        let name = match self {
            Self::Query => "query",
            Self::Release => "release",
            Self::SetConcepts => "concepts of a set",
            Self::SetRecords => "records of a set",
            Self::Contributors => "contributors",
            Self::FirstAtRisk => "first at risk",
            Self::Doses => "doses",
            Self::OnsetDays => "onset days",
            Self::Onsets => "onsets",
            Self::FirstObserved => "first observed",
            Self::LastObserved => "last observed",
            Self::FirstDose => "first dose",
            Self::LastRecord => "last record",
            Self::CaseEvent => "case event",
            Self::CaseDose => "case dose",
            Self::CaseOtherDose => "case other dose",
            Self::CasePeriod => "case period",
            Self::CaseBirth => "case birth",
            Self::Timed(time, measure) => return format!("{} {}", time.name(), measure.name()),
            Self::Had(record, fate) => return format!("{}: {}", record.name(), code(fate)),
        };
        name.into()
    }

    /// Returns the name as a string in SQL.
    pub fn literal(self) -> String {
        format!("'{}'", self.name())
    }
}

/// Returns what a result calls a fate. No engine needs anything in it escaped.
pub fn code(fate: Fate) -> &'static str {
    match fate {
        Fate::UnknownPerson => "an unknown person",
        Fate::PersonLeftOut => "of a person who was left out",
        Fate::NoIdentifier => "no identifier",
        Fate::NoBirth => "a missing or unreadable birth date",
        Fate::SamePerson => "a further row of the same person",
        Fate::NoEnd => "no end date, end closes open periods",
        Fate::NoDate => "a missing or unreadable date",
        Fate::Backwards => "an end before its start",
        Fate::StartBeforeBirth => "a start before birth",
        Fate::Periods => "observation periods",
        Fate::Overlapped => "overlapped another period, and were joined to it",
        Fate::BeforeBirth => "before birth",
        Fate::SameDay => "a second row for the same day",
        Fate::Studied => "studied",
        Fate::NotStudied => "other doses or dates, whose windows are set aside",
        Fate::GivenUnobserved => "given outside observation, only observed days count",
        Fate::Unobserved => "outside observation",
        Fate::NotOutpatient => "not outpatient",
        Fate::Drawable => "available to be drawn",
        Fate::OnlyRulesOut => "outside observation, it only rules out later ones",
        Fate::NotFirst => "not the persons first",
        Fate::NotClean => "within the clean window of an earlier one",
        Fate::OutsideStudy => "outside the study period",
        Fate::OtherDose => "in the window of a dose that is not studied",
        Fate::NeitherTime => "outside the risk and comparison time",
        Fate::NoPeriod => "no valid observation period",
        Fate::Observed => "observed",
        Fate::NotChosen | Fate::PersonNotChosen | Fate::OutcomeNotChosen => "not chosen",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_queries_build_the_names_that_are_read_back() {
        assert_eq!(Measure::WashedOut.item_for("kind"), "CONCAT(kind, ' days washed out')");
        assert_eq!(Item::Timed(Time::Risk, Measure::WashedOut).name(), "risk days washed out");
        assert_eq!(Record::Event.item_for("fault"), "CONCAT('event: ', fault)");
        assert_eq!(Item::Had(Record::Event, Fate::BeforeBirth).name(), "event: before birth");
    }
}
