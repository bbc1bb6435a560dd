//! What the user says about the shape of each file: its header row, and what its columns stand for.

use crate::error::{Error, Result};
use crate::input::Part;
use crate::input::columns::{Field, Measure};
use crate::input::table::HeaderLines;
use crate::notice::{Concern, Remedy, say};
use crate::settings::{Key, Settings};
use crate::study::names::{sex, squashed};
use crate::study::{AGE, Band, DOSE, SEX};
use crate::text::quoted;

/// What the columns that are not otherwise named stand for.
#[derive(Debug, Clone, PartialEq)]
pub enum Across {
    /// Every column stays a column.
    Nothing,
    Labels(Turning),
}

/// How columns become rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Turning {
    /// The header of the new column that holds the old headers.
    pub label: String,
    /// The header of the new column that holds the cells. Unset, it follows from the file's part.
    pub measure: Option<String>,
}

/// How several like tables of one file become one.
#[derive(Debug, Clone, PartialEq)]
pub enum Joining {
    /// Each goes on where another stopped.
    Continued,
    /// Their captions fill a new column with this header.
    Labelled(String),
}

impl Turning {
    /// Whether each of the columns is a look.
    pub fn is_of_looks(&self) -> bool {
        matches!(Field::of(&self.label), Some(Field::Timing(_)))
    }
}

impl Part {
    /// Returns the remedy that gives a setting of the form `[FILE:]VALUE` for this file.
    pub fn choosing(self, key: Key, value: &str) -> Remedy {
        key.set_to(format!("{}:{value}", self.word()))
    }

    /// Returns the last value that is for this file. One that names no file is for the data.
    fn chosen(self, key: Key, texts: &[String]) -> Result<Option<&str>> {
        let mut chosen = None;
        for text in texts {
            let (word, value) = text.split_once(':').unwrap_or((Self::Data.word(), text));
            let part = Self::ALL.into_iter().find(|part| part.word() == squashed(word));
            let part = part.ok_or_else(|| {
                refusal(key, text).remedy("Before the colon, write data, doses or rates.")
            })?;
            if part == self {
                chosen = Some(value.trim());
            }
        }
        Ok(chosen)
    }

    /// Returns the lines that the user says are this file's header.
    pub fn header_lines(self, settings: &Settings) -> Result<Option<HeaderLines>> {
        let Some(text) = self.chosen(Key::HeaderRow, &settings.header_row)? else {
            return Ok(None);
        };
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        match (first.trim().parse::<u64>(), last.trim().parse::<u64>()) {
            (Ok(first), Ok(last))
                if first > 0 && matches!(last.checked_sub(first), Some(0 | 1)) =>
            {
                Ok(Some(HeaderLines { first, last }))
            }
            _ => Err(refusal(Key::HeaderRow, text)
                .remedy("Give the number of a line, such as 3, or of two lines, such as 3-4.")),
        }
    }

    /// Returns how the user says that this file's tables are to be joined.
    pub(super) fn joining(self, settings: &Settings) -> Result<Option<Joining>> {
        match self.chosen(Key::Tables, &settings.tables)? {
            None => Ok(None),
            Some(text) if squashed(text) == "continued" => Ok(Some(Joining::Continued)),
            Some(text) if is_label(text) => Ok(Some(Joining::Labelled(text.into()))),
            Some(text) => Err(refusal(Key::Tables, text)
                .remedy("Give outcome, site, vaccine, dose, age_group, sex, year or continued.")),
        }
    }

    /// Returns what the user says that this file's unnamed columns stand for.
    pub(super) fn across(self, settings: &Settings) -> Result<Option<Across>> {
        let Some(text) = self.chosen(Key::Across, &settings.across)? else { return Ok(None) };
        if squashed(text) == "none" {
            return Ok(Some(Across::Nothing));
        }
        let mut halves = text.splitn(2, '=').map(|half| half.trim().to_owned());
        let label = halves.next().unwrap_or_default();
        let measure = halves.next();
        if !is_label(&label) {
            return Err(refusal(Key::Across, text).remedy(
                "Give look, week, month, date, outcome, age_group, sex, dose, vaccine, site \
                 or none.",
            ));
        }
        if measure.as_deref().is_some_and(|name| measure_of(name).is_none()) {
            return Err(refusal(Key::Across, text).remedy(
                "After the equals sign, say what the cells hold, such as observed, doses or \
                 rate_per_100000_person_years.",
            ));
        }
        Ok(Some(Across::Labels(Turning { label, measure })))
    }
}

/// Returns the stratum that these labels are all levels of, if their own words tell.
pub fn heading_of(labels: &[&str]) -> Option<&'static str> {
    let is_worded = |label: &str| label.contains(|c: char| !c.is_ascii_digit());
    let is_band = |label: &&str| {
        is_worded(label) && Band::parse(label).is_some() && !super::pivot::is_look(label)
    };
    let is_dose =
        |label: &&str| squashed(label).strip_prefix(DOSE).is_some_and(|n| n.parse::<u8>().is_ok());
    if labels.iter().all(is_band) {
        Some(AGE)
    } else if labels.iter().all(|label| is_worded(label) && sex(label).is_some()) {
        Some(SEX)
    } else {
        labels.iter().all(is_dose).then_some(DOSE)
    }
}

/// Returns the measure that a header names.
pub fn measure_of(header: &str) -> Option<Measure> {
    Field::of(header)?.measure()
}

fn is_label(name: &str) -> bool {
    matches!(Field::of(name), Some(Field::Timing(_) | Field::Outcome | Field::Stratum(_)))
}

fn refusal(key: Key, text: &str) -> Error {
    Error::new(Concern::Setting, say![key, " cannot be ", quoted(text)])
}
