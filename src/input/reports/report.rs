//! One report, de-identified as it is read: of its identifier only a hash is ever held, and of free
//! text nothing.

use crate::input::numbers::Readings;
use crate::notice::{Words, say};
use crate::settings::Key;
use crate::study::calendar::{DAYS_PER_YEAR, Day};
use crate::study::names::{self, is_missing};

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

#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    pub line: u32,
    pub vaccinated: Option<Day>,
    pub onset: Option<Day>,
    /// Days from vaccination to onset.
    pub tto: Option<i32>,
    pub reported: Option<Day>,
    pub submitted: Option<Day>,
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
    /// When the surveillance team had it.
    pub fn received(&self) -> Option<Day> {
        self.submitted.or(self.reported)
    }

    /// The day of onset, as it is stated or as the time to onset gives it.
    pub fn onset_day(&self) -> Option<Day> {
        self.onset.or_else(|| Some(self.vaccinated? + self.tto?))
    }

    /// The first reason stands.
    pub fn drop_for(&mut self, reason: Reason) {
        self.dropped.get_or_insert(reason);
    }

    /// Takes from a duplicate whatever this report lacks.
    pub fn absorb(&mut self, other: &Self) {
        (self.vaccinated, self.onset, self.tto) = (
            self.vaccinated.or(other.vaccinated),
            self.onset.or(other.onset),
            self.tto.or(other.tto),
        );
        (self.reported, self.submitted) =
            (self.reported.or(other.reported), self.submitted.or(other.submitted));
        (self.age, self.sex) = (self.age.or(other.age), self.sex.or(other.sex));
        (self.vaccine, self.dose) = (self.vaccine.max(other.vaccine), self.dose.max(other.dose));
        self.has_reaction |= other.has_reaction;
        self.chosen |= other.chosen;
    }
}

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

/// A length of time in days, from a number and the unit written after it or else `usual_days` each.
pub fn duration(cell: &str, unit: &str, usual_days: f64) -> Option<f64> {
    if cell.contains(':') {
        return clock(cell);
    }
    let split = cell.trim_end_matches(|c: char| c.is_alphabetic() || c == '.').len();
    let readings = Readings::of(cell[..split].trim());
    // Nobody writes a thousands separator in an age or a time to onset.
    let number = if cell.contains(',') { readings.comma } else { readings.point }?;
    let unit = Some(&cell[split..]).filter(|own| !own.is_empty()).unwrap_or(unit);
    Some(number * if is_missing(unit) { usual_days } else { days_in(unit)? })
}

/// The days in a unit of time.
fn days_in(unit: &str) -> Option<f64> {
    Some(match names::fold(unit).trim_end_matches(['s', '.']) {
        "min" | "minute" | "minuten" | "minuto" => 1.0 / 1440.0,
        "h" | "hr" | "hour" | "heure" | "hora" | "ore" | "std" | "stunde" | "stunden" => 1.0 / 24.0,
        "d" | "dy" | "day" | "jour" | "dia" | "giorni" | "tag" | "tage" | "tagen" | "dagen" => 1.0,
        "w" | "wk" | "week" | "semaine" | "semana" | "woche" | "wochen" => 7.0,
        "mo" | "mon" | "mth" | "month" | "moi" | "mese" | "mesi" | "monate" | "monaten" => {
            DAYS_PER_YEAR / 12.0
        }
        "y" | "yr" | "year" | "an" | "ano" | "anni" | "jahre" | "jahren" => DAYS_PER_YEAR,
        _ => return None,
    })
}

/// The days in the unit that a header names, as "Age (months)" does.
pub fn days_in_header(header: &str) -> Option<f64> {
    let is_unit = |word: &&String| !["an", "mon", "min"].contains(&word.as_str());
    names::words(header).iter().rev().filter(is_unit).find_map(|word| days_in(word))
}

/// The days in hours and minutes such as 36:00 or 36:00:00, which may follow whole days as in "1
/// day, 12:00:00".
fn clock(cell: &str) -> Option<f64> {
    let (days, time) = cell.rsplit_once(' ').unwrap_or(("0", cell));
    let days =
        days.trim_end_matches([',', 's']).trim_end_matches("day").trim().parse::<i32>().ok()?;
    let (sign, time) = time.strip_prefix('-').map_or((1.0, time), |time| (-1.0, time));
    let parts: Vec<u32> = time.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let seconds: f64 =
        parts.iter().zip([3600.0, 60.0, 1.0]).map(|(&part, size)| f64::from(part) * size).sum();
    (parts.len() <= 3 && parts[1..].iter().all(|&part| part < 60))
        .then(|| f64::from(days) + sign * seconds / 86_400.0)
}
