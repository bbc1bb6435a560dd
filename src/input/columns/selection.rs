//! Which rows are wanted: `--where`, `--vaccine` and `--dose`, which act on every file alike.

use super::fields::Field;
use crate::error::{Error, Result};
use crate::input::files::Part;
use crate::input::table::{Row, Table};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::names::{is_everyone, squashed};
use crate::study::{AGE, Band, DOSE, Dimension, VACCINE};
use crate::text::{listed, nearest, quoted};
use std::collections::HashSet;

/// A column, and the values of it that are wanted.
#[derive(Debug, Clone)]
pub struct Condition {
    /// As the user wrote it.
    pub column: String,
    pub values: Vec<String>,
    /// Whether some file must have the column. A vaccine or dose may be chosen for files that hold
    /// no other.
    pub required: bool,
}

/// Returns the name that a column has as a stratum.
pub fn stratum_name(header: &str) -> String {
    if let Some(Field::Stratum(name)) = Field::of(header) { name } else { squashed(header) }
}

/// Returns the strata that `--by` names, each once.
pub fn by_strata(settings: &Settings) -> Vec<String> {
    let mut names = Vec::new();
    for header in settings.by.iter().flat_map(|list| list.split(',')) {
        let name = stratum_name(header.trim());
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

impl Condition {
    /// Returns the conditions in the settings. Several values for one column are alternatives.
    pub fn all(settings: &Settings) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for (name, values) in [(VACCINE, &settings.vaccine), (DOSE, &settings.dose)] {
            if !values.is_empty() {
                all.push(Self { column: name.into(), values: values.clone(), required: false });
            }
        }
        for text in &settings.only_where {
            let (column, value) = text.split_once('=').ok_or_else(|| {
                Error::new(Concern::Selection, format!("where cannot be {}", quoted(text))).remedy(
                    say!["Write COLUMN=VALUE, as in ", Key::Where.such_as("site=North"), "."],
                )
            })?;
            let column = column.trim();
            let value = value.trim().to_owned();
            match all
                .iter_mut()
                .find(|known| known.required && squashed(&known.column) == squashed(column))
            {
                Some(known) => known.values.push(value),
                None => {
                    all.push(Self { column: column.into(), values: vec![value], required: true });
                }
            }
        }
        Ok(all)
    }

    pub fn stratum(&self) -> String {
        stratum_name(&self.column)
    }

    /// Returns the column with this header, or else the one that is read as the same thing.
    pub fn column_in(&self, table: &Table, fields: &[Option<Field>]) -> Option<usize> {
        let alike = || {
            Field::of(&self.column)
                .and_then(|wanted| fields.iter().position(|f| f.as_ref() == Some(&wanted)))
        };
        table
            .headers
            .iter()
            .position(|header| squashed(header) == squashed(&self.column))
            .or_else(alike)
    }

    /// Whether a cell is wanted. A wanted age band takes in the bands inside it.
    pub fn accepts(&self, cell: &str) -> bool {
        let name = self.stratum();
        let key = |text: &str| Dimension::key(&name, text.strip_suffix(".0").unwrap_or(text));
        self.values.iter().any(|value| key(value) == key(cell))
            || self.bands(cell).any(|(wanted, band)| wanted.holds(band))
    }

    /// Whether someone of this age in years is wanted.
    pub fn accepts_age(&self, years: f32) -> bool {
        self.values
            .iter()
            .filter_map(|value| Band::parse(value))
            .any(|band| band.holds(Band::at(years)))
    }

    /// Pairs each wanted age band with the cell's band, if this is a condition on age.
    fn bands(&self, cell: &str) -> impl Iterator<Item = (Band, Band)> {
        let band = Band::parse(cell).filter(|_| self.stratum() == AGE);
        self.values.iter().filter_map(move |value| Band::parse(value).zip(band))
    }

    /// Returns the condition in words, such as `site "North" or "South"`.
    pub fn words(&self) -> String {
        format!(
            "{} {}",
            self.column,
            self.values.iter().map(|value| quoted(value)).collect::<Vec<_>>().join(" or ")
        )
    }

    /// Returns the error for a condition on a column that none of the tables has.
    pub fn unmatched<'a>(&self, headers: impl Iterator<Item = &'a String>) -> Error {
        let headers: Vec<&str> = headers.map(String::as_str).collect();
        let remedy = nearest(&self.column, headers.iter().copied()).map_or_else(
            || format!("The columns are {}.", listed(headers.iter().map(|header| quoted(header)))),
            |near| format!("Did you mean {}?", quoted(near)),
        );
        Error::new(
            Concern::Selection,
            say![
                "no file has a column ",
                quoted(&self.column),
                " for ",
                Key::Where.ask(),
                " to choose by"
            ],
        )
        .remedy(remedy)
    }

    /// Returns the test of a table's rows. Values that match no row are refused, unless there is a
    /// rate that covers them.
    pub fn test(&self, table: &Table, column: usize, part: Part) -> Result<Test> {
        let mut seen = HashSet::new();
        let mut values = Vec::new();
        table.peek(|row| {
            if !seen.contains(row.cell(column)) {
                seen.insert(row.cell(column).to_owned());
                values.push(row.cell(column).to_owned());
            }
            true
        });
        let cells_where = |wanted: &dyn Fn(&str) -> bool| {
            values.iter().filter(|v| wanted(v)).cloned().collect::<HashSet<_>>()
        };
        let mut cells = cells_where(&|cell| self.accepts(cell));
        let wider = cells_where(&|cell| {
            self.bands(cell).any(|(wanted, band)| wanted.overlaps(band)) && !self.accepts(cell)
        });
        if part == Part::Rates {
            cells.extend(wider);
            if cells.is_empty() {
                cells = cells_where(&is_everyone);
            }
        }
        let matches = |value: &&String| {
            let alone = Self { values: vec![(*value).clone()], ..self.clone() };
            cells.iter().any(|cell| alone.accepts(cell))
        };
        // An outcome can lack events for one of several values, but a misspelling must not pass for
        // that.
        let misspelt = self.values.iter().filter(|value| !matches(value)).find(|value| {
            part != Part::Rates
                && values.iter().any(|cell| crate::study::names::nearly_same(cell, value))
        });
        if cells.is_empty() || misspelt.is_some() {
            let wanted = misspelt
                .map_or_else(|| self.words(), |value| format!("{} {}", self.column, quoted(value)));
            return Err(Error::new(Concern::Selection, format!("no row has the {wanted}"))
                .in_file(&table.name)
                .in_column(&table.headers[column])
                .remedy(format!(
                    "The file has {}.",
                    listed(values.iter().map(|value| quoted(value)))
                )));
        }
        Ok(Test { column, cells })
    }
}

/// The cells of one column that keep a row.
#[derive(Debug, Clone)]
pub struct Test {
    pub column: usize,
    cells: HashSet<String>,
}

impl Test {
    pub fn passes(&self, row: Row) -> bool {
        self.cells.contains(row.cell(self.column))
    }
}
