//! A first look at a file, for the user to map its columns.

use super::Source;
use super::columns::Field;
use super::columns::report;
use super::reports::sheet;
use super::rows::Part;
use super::table::{Opening, Table};
use crate::error::Result;
use crate::notice::ExcerptRow;
use crate::settings::{Key, Settings};
use crate::study::names::squashed;

/// What a file is being opened as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Study(Part),
    LineList,
}

#[derive(Debug, Clone, Default)]
pub struct Survey {
    pub sheets: Vec<String>,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// What each column would be read as; empty if it is not understood.
    pub read_as: Vec<String>,
}

impl Purpose {
    /// The names that a column can be mapped to.
    pub fn choices(self) -> Vec<String> {
        if self == Self::LineList { report::choices() } else { Field::choices() }
    }

    pub fn sheet_key(self) -> Key {
        match self {
            Self::Study(Part::Doses) => Key::DosesSheet,
            Self::Study(Part::Rates) => Key::RatesSheet,
            _ => Key::Sheet,
        }
    }

    /// Returns the first rows of the file or its chosen sheet as they stand, titles and all.
    pub fn grid(
        self,
        source: &Source,
        settings: &Settings,
        rows: usize,
    ) -> Result<Vec<ExcerptRow>> {
        let recognise = |header: &str| Field::of(header).is_some() || report::recognises(header);
        let sheet = match self {
            Self::Study(part) => part.sheet(settings),
            Self::LineList => settings.sheet.as_deref(),
        };
        Table::grid(source, Opening { sheet, ..Opening::new(&recognise, settings) }, rows)
    }

    /// A workbook whose sheet is in doubt has its sheets, but no columns yet.
    pub fn survey(self, source: &Source, settings: &Settings) -> Result<Survey> {
        let sheets = Table::sheet_names(source);
        let opened = match self {
            Self::LineList => sheet::survey(source, settings),
            Self::Study(part) => part.open(source, settings).and_then(|table| {
                let names = part
                    .layout(&table, settings, &|_| false)?
                    .fields
                    .iter()
                    .map(|f| f.as_ref().map(Field::name).unwrap_or_default())
                    .collect();
                Ok((table, names))
            }),
        };
        match opened {
            Ok((table, read_as)) => {
                Ok(Survey { sheets, rows: table.preview(4), headers: table.headers, read_as })
            }
            Err(_) if sheets.len() > 1 => Ok(Survey { sheets, ..Survey::default() }),
            Err(error) => Err(error),
        }
    }

    /// What files that are laid out alike have in common.
    pub fn layout_key(self, source: &Source) -> Option<String> {
        let Survey { sheets, headers, .. } = self.survey(source, &Settings::default()).ok()?;
        let names = if headers.is_empty() { sheets } else { headers };
        let kind = (self == Self::LineList).then(|| "line list".into());
        Some(
            kind.into_iter()
                .chain(names.iter().map(|name| squashed(name)))
                .collect::<Vec<_>>()
                .join("|"),
        )
    }
}
