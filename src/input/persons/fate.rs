//! What can become of a person-level record. Files and databases share these fates.

/// Why a record is used, left out or remarked on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    UnknownPerson,
    PersonLeftOut,
    NoIdentifier,
    NoBirth,
    SamePerson,
    NoEnd,
    NoDate,
    Backwards,
    StartBeforeBirth,
    Periods,
    Overlapped,
    BeforeBirth,
    SameDay,
    Studied,
    NotStudied,
    GivenUnobserved,
    Unobserved,
    NotOutpatient,
    Drawable,
    OnlyRulesOut,
    NotFirst,
    NotClean,
    OutsideStudy,
    OtherDose,
    NeitherTime,
    NoPeriod,
    Observed,
    NotChosen,
    PersonNotChosen,
    OutcomeNotChosen,
}

impl Fate {
    /// Returns the fate as the attrition table words it.
    pub fn words(self) -> &'static str {
        match self {
            Self::UnknownPerson => "an unknown person",
            Self::PersonLeftOut => "of a person who was left out",
            Self::NoIdentifier => "no identifier",
            Self::NoBirth => "a missing or unreadable birth date",
            Self::SamePerson => "a further row of the same person",
            Self::NoEnd => "no end date",
            Self::NoDate => "a missing or unreadable date",
            Self::Backwards => "an end before its start",
            Self::StartBeforeBirth => "a start before birth",
            Self::Periods => "observation periods",
            Self::Overlapped => "overlapped another period, and were joined to it",
            Self::BeforeBirth => "before birth",
            Self::SameDay => "a second row for the same day",
            Self::Studied => "studied",
            Self::NotStudied => "other doses or dates, whose windows are set aside",
            Self::GivenUnobserved => "given outside observation; only observed days count",
            Self::Unobserved => "outside observation",
            Self::NotOutpatient => "not outpatient",
            Self::Drawable => "available to be drawn",
            Self::OnlyRulesOut => "outside observation; it only rules out later ones",
            Self::NotFirst => "not the person's first",
            Self::NotClean => "within the clean window of an earlier one",
            Self::OutsideStudy => "outside the study period",
            Self::OtherDose => "in the window of a dose that is not studied",
            Self::NeitherTime => "outside the risk and comparison time",
            Self::NoPeriod => "no valid observation period",
            Self::Observed => "under observation",
            Self::NotChosen => "not chosen",
            Self::PersonNotChosen => "of a person who was not chosen",
            Self::OutcomeNotChosen => "of an outcome or cohort that was not chosen",
        }
    }
}
