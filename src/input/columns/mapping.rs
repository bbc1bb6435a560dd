//! What the user says that a column holds.

use super::fields::{Field, Measure};
use super::report;
use crate::error::{Error, Need, Result};
use crate::input::files::Part;
use crate::input::table::Table;
use crate::notice::{Concern, Remedy, say};
use crate::settings::Key;
use crate::study::names::squashed;
use crate::text::{listed, nearest, quoted};

/// One `--column [FILE:]NAME=HEADER[+HEADER…]`.
#[derive(Debug, Clone)]
pub struct Mapping {
    /// The file that it is for, or `None` for every file that has the header.
    pub part: Option<Part>,
    pub name: String,
    pub header: String,
}

impl Mapping {
    /// Reads every value of `--column`.
    pub fn parse_all(texts: &[String]) -> Result<Vec<Self>> {
        texts.iter().map(|text| Self::parse(text)).collect()
    }

    fn parse(text: &str) -> Result<Self> {
        let refusal =
            || Error::new(Concern::Columns, say![Key::Column, " cannot be ", quoted(text)]);
        let Some((mut name, header)) = text.split_once('=') else {
            let example = Key::Column.such_as("observed=Reports");
            return Err(refusal().remedy(say!["Write NAME=HEADER, as in ", example, "."]));
        };
        let mut part = None;
        if let Some((word, rest)) = name.split_once(':') {
            part = Part::ALL.into_iter().find(|part| part.word() == squashed(word));
            if part.is_none() {
                return Err(refusal().remedy("Before the colon, write data, doses or rates."));
            }
            name = rest;
        }
        Ok(Self { part, name: name.trim().into(), header: header.trim().into() })
    }

    /// Returns the mappings that apply to one of the files.
    pub fn of(part: Part, texts: &[String]) -> Result<Vec<Self>> {
        Ok(Self::parse_all(texts)?.into_iter().filter(|mapping| mapping.is_for(part)).collect())
    }

    pub fn is_for(&self, part: Part) -> bool {
        self.part.is_none_or(|named| named == part)
    }

    /// Stands in place of a header for all the columns of a measure, as a wide table has.
    pub const EVERY_COLUMN: &str = "*";

    pub fn is_for_every_column(&self) -> bool {
        self.header == Self::EVERY_COLUMN
            && self.field().is_ok_and(|field| {
                field.measure().is_some_and(|m| m.accrues() || m == Measure::Rate)
            })
    }

    /// Returns the remedy that reads a column of one file in a certain way.
    pub fn remedy(part: Part, name: &str, header: &str) -> Remedy {
        Key::Column.set_to(format!("{}:{name}={header}", part.word()))
    }

    /// Returns the same where the user has still to say which column it is.
    pub fn example(part: Part, name: &str) -> Remedy {
        Key::Column.such_as(format!("{}:{name}=HEADER", part.word()))
    }

    /// Whether any of the mappings names this header, alone or in a sum.
    pub fn mentions(mappings: &[Self], header: &str) -> bool {
        let mut named =
            mappings.iter().flat_map(|m| m.header.split('+').chain([m.header.as_str()]));
        named.any(|name| {
            !name.is_empty() && name != Self::EVERY_COLUMN && squashed(name) == squashed(header)
        })
    }

    /// Returns the columns that it names, which are to be added if there are several. A header may
    /// itself hold a plus.
    pub fn columns(&self, table: &Table) -> Option<Vec<usize>> {
        if self.is_for_every_column() {
            return None;
        }
        let several =
            || self.header.split('+').map(|header| table.column_named(header.trim())).collect();
        table.column_named(&self.header).map(|column| vec![column]).or_else(several)
    }

    /// Returns the error for a name that is none of `names`.
    pub fn unknown_name<'a>(&self, names: impl IntoIterator<Item = &'a str> + Clone) -> Error {
        let remedy = nearest(&self.name, names.clone()).map_or_else(
            || format!("The names include {}.", listed(names)),
            |name| format!("Did you mean {}?", quoted(name)),
        );
        Error::new(
            Concern::Columns,
            say![quoted(&self.name), " is not a name that ", Key::Column.flag(), " knows"],
        )
        .remedy(remedy)
    }

    /// Returns the error for a header that the table does not have.
    pub fn unmatched(&self, table: &Table) -> Error {
        table
            .header_error(format!(
                "there is no column {} to read as {}",
                quoted(&self.header),
                self.name
            ))
            .remedy(format!("The columns are {}.", listed(table.headers.iter().map(|h| quoted(h)))))
            .needing(Need::Mapping)
    }

    /// Returns the name without a factor such as the `_x1000` of `doses_x1000`, and that factor.
    fn name_and_factor(&self) -> (&str, Option<f64>) {
        let split = self.name.rsplit_once("_x").and_then(|(name, factor)| {
            let accrues = Field::of(name)?.measure()?.accrues();
            let factor = factor.parse::<u32>().ok().filter(|&factor| factor > 0 && accrues)?;
            Some((name, Some(factor.into())))
        });
        split.unwrap_or((&self.name, None))
    }

    /// Returns what the name says that the numbers are multiplied by, or the days in a window's
    /// unit.
    pub fn scale(&self) -> Option<f64> {
        if self.field().ok()?.is_window() {
            return super::windows::unit_in(&self.name);
        }
        let worded = || super::units::scale(&self.name).map(|(_, factor)| factor);
        let (_, factor) = self.name_and_factor();
        factor.or_else(worded)
    }

    /// Whether it answers only whether the column is a running total, which leaves its scale open.
    pub fn is_about_accrual(&self) -> bool {
        ["new_", "cumulative_"].iter().any(|prefix| self.name.starts_with(prefix))
            && self.scale().is_none()
    }

    /// Returns the field that its name stands for.
    pub fn field(&self) -> Result<Field> {
        let (name, _) = self.name_and_factor();
        match name {
            "ignore" => Ok(Field::Ignored),
            "stratum" => Ok(Field::Stratum(squashed(&self.header))),
            // One list of mappings serves a line list and its doses.
            name if Field::of(name).is_none() && report::recognises(name) => Ok(Field::Ignored),
            name => Field::of(name)
                .ok_or_else(|| self.unknown_name(Field::choices().iter().map(String::as_str))),
        }
    }
}
