//! One report, de-identified as it is read: of its identifier only a hash is ever held, and of free
//! text nothing.

use crate::notice::{Words, say};
use crate::settings::Key;
use crate::study::calendar::Day;
use crate::study::names;

/// Whether a report passes a filter, over all its rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passes {
    No,
    #[default]
    Unknown,
    Yes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sex {
    Female,
    Male,
    Other,
}

impl Sex {
    pub const ALL: [Self; 3] = [Self::Female, Self::Male, Self::Other];

    pub fn word(self) -> &'static str {
        ["female", "male", "other"][self as usize]
    }

    pub fn of(cell: &str) -> Option<Self> {
        names::sex(cell).and_then(|word| Self::ALL.into_iter().find(|sex| sex.word() == word))
    }
}

/// What is kept of one report.
#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    pub line: u32,
    pub vaccinated: Option<Day>,
    pub onset: Option<Day>,
    /// Days from vaccination to onset.
    pub tto: Option<i32>,
    /// The day on which the report was made.
    pub reported: Option<Day>,
    /// The day on which it reached the surveillance team.
    pub submitted: Option<Day>,
    /// The age in years.
    pub age: Option<f32>,
    pub sex: Option<Sex>,
    /// `None` until a row says anything about the vaccine or dose.
    pub vaccine: Option<Passes>,
    pub dose: Option<Passes>,
    /// A bit for each `--where` that one of its rows meets.
    pub chosen: u16,
    pub unvaccinated: bool,
    pub has_reaction: bool,
    pub filled: bool,
    /// Why the report is left out.
    pub dropped: Option<Reason>,
}

impl Report {
    /// Returns the day on which the surveillance team had the report.
    pub fn received(&self) -> Option<Day> {
        self.submitted.or(self.reported)
    }

    /// Returns the day of onset, as it is stated or as the time to onset gives it.
    pub fn onset_day(&self) -> Option<Day> {
        self.onset.or_else(|| Some(self.vaccinated? + self.tto?))
    }

    /// Leaves the report out, unless an earlier reason already has.
    pub fn drop_for(&mut self, reason: Reason) {
        self.dropped.get_or_insert(reason);
    }

    /// Takes from a duplicate whatever this report lacks.
    pub fn absorb(&mut self, other: &Self) {
        self.vaccinated = self.vaccinated.or(other.vaccinated);
        self.onset = self.onset.or(other.onset);
        self.tto = self.tto.or(other.tto);
        self.reported = self.reported.or(other.reported);
        self.submitted = self.submitted.or(other.submitted);
        self.age = self.age.or(other.age);
        self.sex = self.sex.or(other.sex);
        self.vaccine = self.vaccine.max(other.vaccine);
        self.dose = self.dose.max(other.dose);
        self.has_reaction |= other.has_reaction;
        self.chosen |= other.chosen;
    }
}

/// Why a report is left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    SameIdentifier,
    FollowUp,
    NoFirstReport,
    Alike,
    OtherVaccine,
    OtherDose,
    NoVaccine,
    NoDose,
    NotChosen,
    OtherReaction,
    NoReaction,
    Unvaccinated,
    NoVaccinationDate,
    NoOnset,
    OutsideWindow,
    NoAge,
    NoSex,
    NoReportDate,
    NoStratum,
    BeforeStart,
    AfterEnd,
    ReceivedLate,
    WindowOpen,
    TooLateToCompare,
    NothingToCompare,
    Incomplete,
}

impl Reason {
    /// Returns the reason as the attrition table words it.
    pub fn words(self) -> Words {
        let text = match self {
            Self::SameIdentifier => "a duplicate: merged into the report with the same identifier",
            Self::FollowUp => "a follow-up: its terms were added to its first report",
            Self::NoFirstReport => "a follow-up whose first report is not in these files",
            Self::Alike => "a duplicate: alike in every field to an earlier report",
            Self::OtherVaccine => "another vaccine",
            Self::OtherDose => "another dose",
            Self::NoVaccine => "the vaccine is missing",
            Self::NoDose => "the dose is missing",
            Self::NotChosen => return say!["not chosen by ", Key::Where.flag()],
            Self::OtherReaction => "none of the reactions wanted",
            Self::NoReaction => "no reaction is listed",
            Self::Unvaccinated => "not vaccinated",
            Self::NoVaccinationDate => "the vaccination date is missing or impossible",
            Self::NoOnset => "the onset is missing or impossible",
            Self::OutsideWindow => "onset outside the window",
            Self::NoAge => "the age is missing or impossible",
            Self::NoSex => "the sex is missing",
            Self::NoReportDate => "the report date is missing or impossible",
            Self::NoStratum => "outside the age bands or the strata of the doses",
            Self::BeforeStart => "onset before the start",
            Self::AfterEnd => "onset after the end",
            Self::ReceivedLate => "received after the end",
            Self::WindowOpen => "its windows had not both elapsed by the end",
            Self::TooLateToCompare => {
                "a report as late as this from the later window could not have arrived yet"
            }
            Self::NothingToCompare => {
                "its week and stratum lack reports of this vaccine, or of any other"
            }
            Self::Incomplete => "the completeness of its week is not yet well enough known",
        };
        text.into()
    }
}
