//! A first look at a file, for the user to map its columns.

use super::Source;
use super::columns::report;
use super::columns::{Field, Mapping};
use super::reports::sheet;
use super::rows::Part;
use super::table::{Opening, Table};
use crate::error::Result;
use crate::notice::ExcerptRow;
use crate::settings::{Key, Settings};
use crate::study::names::squashed;
use crate::text::quoted;
use std::ops::RangeInclusive;

/// What a file is being opened as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Study(Part),
    LineList,
}

/// A table's columns as they would be read.
#[derive(Debug, Clone, Default)]
pub struct Survey {
    /// The file's name, and the sheet's.
    pub name: String,
    pub header_lines: Option<RangeInclusive<u64>>,
    /// Whether its columns are no longer those of the file.
    pub is_reshaped: bool,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// What each column would be read as; empty if it is not understood.
    pub read_as: Vec<String>,
}

impl Purpose {
    pub const COUNTS: Self = Self::Study(Part::Data);

    /// Tells counts from a line list, as the reader would.
    pub fn of_events(source: &Source, settings: &Settings) -> Self {
        let is_list =
            Part::Data.open(source, settings).ok().and_then(|table| report::refusal(&table));
        if is_list.is_some() { Self::LineList } else { Self::COUNTS }
    }

    pub fn part(self) -> Part {
        if let Self::Study(part) = self { part } else { Part::Data }
    }

    /// Returns the usual values of a setting that gives a table its shape.
    pub fn shapes(key: Key) -> impl Iterator<Item = &'static str> {
        let words = match key {
            Key::Across => "age_group outcome sex dose vaccine site week month date look none",
            Key::Tables => "outcome site vaccine dose age_group sex year continued",
            _ => "",
        };
        words.split_whitespace()
    }

    /// Returns the sheets that the settings name, or else those that the reader would choose.
    pub fn sheets(self, source: &Source, settings: &Settings) -> Vec<String> {
        let all = Table::sheet_names(source).into_iter();
        let Some(wanted) = self.part().sheet(settings) else {
            let chosen = self.survey(source, settings).unwrap_or_default().name;
            return all.filter(|name| chosen.contains(&quoted(name))).collect();
        };
        let is_named = |(place, name): &(usize, String)| {
            let is_it =
                |given: &str| squashed(given) == squashed(name) || given == (place + 1).to_string();
            is_it(wanted) || wanted.split('+').any(is_it)
        };
        all.enumerate().filter(is_named).map(|(_, name)| name).collect()
    }

    /// Returns the names that a column can be mapped to.
    pub fn choices(self) -> Vec<String> {
        if self == Self::LineList { report::choices() } else { Field::choices() }
    }

    pub fn sheet_key(self) -> Key {
        self.part().sheet_key()
    }

    /// Returns the first rows of the file or its chosen sheet as they stand, titles and all.
    pub fn grid(
        self,
        source: &Source,
        settings: &Settings,
        rows: usize,
    ) -> Result<Vec<ExcerptRow>> {
        let recognise = |header: &str| Field::of(header).is_some() || report::recognises(header);
        let sheet = self.part().sheet(settings);
        Table::grid(source, Opening { sheet, ..Opening::new(&recognise, settings) }, rows)
    }

    /// Returns the columns. Those of a table that would be refused are given as far as they go.
    pub fn survey(self, source: &Source, settings: &Settings) -> Result<Survey> {
        let (table, read_as) = match self {
            Self::LineList => sheet::survey(source, settings)?,
            Self::Study(part) => columns(part, source, settings)?,
        };
        Ok(Survey {
            header_lines: Some(table.lines_of_header()),
            is_reshaped: table.is_reshaped(),
            rows: table.preview(4),
            name: table.name,
            headers: table.headers,
            read_as,
        })
    }

    /// Returns a key that is the same for files that are laid out alike.
    pub fn layout_key(self, source: &Source) -> Option<String> {
        let names = match self.survey(source, &Settings::default()) {
            Ok(survey) => survey.headers,
            Err(_) => Some(Table::sheet_names(source)).filter(|sheets| sheets.len() > 1)?,
        };
        let mut pieces: Vec<String> = names.iter().map(|name| squashed(name)).collect();
        if self == Self::LineList {
            pieces.insert(0, "line list".into());
        }
        Some(pieces.join("|"))
    }
}

fn columns(part: Part, source: &Source, settings: &Settings) -> Result<(Table, Vec<String>)> {
    let mut unturned = settings.clone();
    part.choosing(Key::Across, "none").apply(&mut unturned)?;
    let table = part.open(source, settings).or_else(|_| part.open(source, &unturned))?;
    let names = match part.layout(&table, settings, &|_| false) {
        Ok(layout) => layout.fields.iter().map(|field| field.as_ref().map(Field::name)).collect(),
        Err(_) => one_by_one(&table, &Mapping::of(part, &settings.column)?),
    };
    Ok((table, names.into_iter().map(Option::unwrap_or_default).collect()))
}

/// Names each column by its mapping or its header, for when they do not go together.
fn one_by_one(table: &Table, mappings: &[Mapping]) -> Vec<Option<String>> {
    let name = |(column, header): (usize, &String)| {
        let is_mapped =
            |mapping: &&Mapping| mapping.columns(table).is_some_and(|all| all.contains(&column));
        let mapped = mappings.iter().rfind(is_mapped).map(|mapping| mapping.name.clone());
        mapped.or_else(|| Field::of(header).map(|field| field.name()))
    };
    table.headers.iter().enumerate().map(name).collect()
}
