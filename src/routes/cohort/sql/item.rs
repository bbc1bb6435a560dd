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
    Query,
    Release,
    /// The concepts of a set, and the records that it matches.
    SetConcepts,
    SetRecords,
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
    Days(Time),
    /// The days on which an outcome's event would not count.
    WashedOut(Time),
    Events(Time),
    /// The number of records of a kind that had a fate.
    Had(Record, Fate),
}

impl Time {
    fn name(self) -> &'static str {
        ["history", "risk", "control"][self as usize]
    }
}

impl Record {
    pub fn name(self) -> &'static str {
        ["person", "period", "vaccination", "visit", "event"][self as usize]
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
            Self::Days(time) => return format!("{} days", time.name()),
            Self::WashedOut(time) => return format!("{} days washed out", time.name()),
            Self::Events(time) => return format!("{} events", time.name()),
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
