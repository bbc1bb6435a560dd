//! One table of person-level records, and where it keeps each column that the designs need.

use crate::error::{Error, Result};
use crate::input::columns::selection::{Condition, Test, stratum_name};
use crate::input::table::{Opening, Row, Table};
use crate::input::{Part, Source};
use crate::notice::{Concern, Words, say};
use crate::settings::{Key, Settings};
use crate::study::names::squashed;
use crate::study::{Account, SEX, limits};
use crate::text::{listed, quoted};
use std::cell::Cell;
use std::path::Path;

/// The names by which a table or column is known, parted by spaces. The first is the usual one,
/// and ends in `?` if the column is optional.
pub type Known = &'static str;

pub const OMOP_SEX: Known = "gender_concept_id?";

/// Returns the first of the names, which is the one that messages use.
pub fn usual_name(known: Known) -> &'static str {
    known.split([' ', '?']).next().unwrap_or(known)
}

/// Whether a name is one of the known ones, whatever its case and punctuation.
pub fn is_known(known: Known, name: &str) -> bool {
    known.split(' ').any(|word| squashed(word) == squashed(name))
}

/// A table, and the place in it of each wanted column.
pub struct Sheet {
    pub table: Table,
    /// What `--column` calls the table.
    role: &'static str,
    wanted: &'static [Known],
    columns: Vec<Option<usize>>,
}

/// A row's cells in the order of the wanted columns.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub row: Row<'a>,
    columns: &'a [Option<usize>],
    /// False for text, in which 410.0 may be a diagnosis code.
    numeric: &'a [bool],
}

impl<'a> Cells<'a> {
    /// Returns the cell of a wanted column, which is empty if the table lacks that column.
    pub fn get(self, wanted: usize) -> &'a str {
        let cell =
            self.columns.get(wanted).copied().flatten().map_or("", |column| self.row.cell(column));
        // A data frame writes whole numbers as 12.0 once their column has a gap.
        cell.strip_suffix(".0")
            .filter(|whole| whole.bytes().all(|b| b.is_ascii_digit()) && self.numeric[wanted])
            .unwrap_or(cell)
    }

    pub fn line(self) -> u64 {
        self.row.line
    }
}

/// Proposes naming a column. The screen shows the example too, since its form is not obvious.
fn example(text: &str) -> Words {
    say![Key::Column.such_as(text), Words::either("", format!(" set to {text}"))]
}

/// One `--column [TABLE:]NAME=HEADER`.
pub struct Choice<'a> {
    text: &'a str,
    table: Option<&'a str>,
    name: &'a str,
    header: &'a str,
    used: Cell<bool>,
}

impl<'a> Choice<'a> {
    /// Parses the choices, without those for tables of counts, doses or rates.
    pub fn all(settings: &'a Settings) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for text in &settings.column {
            let (name, header) = text.split_once('=').ok_or_else(|| {
                Error::new(Concern::Setting, say![Key::Column, " cannot be ", quoted(text)])
                    .remedy(say!["Write NAME=HEADER, as in ", example("person_id=MRN"), "."])
            })?;
            let (table, name) =
                name.split_once(':').map_or((None, name), |(table, name)| (Some(table), name));
            if !table.is_some_and(|table| is_known("data doses rates", table)) {
                all.push(Self { text, table, name, header: header.trim(), used: Cell::new(false) });
            }
        }
        Ok(all)
    }

    /// Whether the choice is expressly for this table.
    pub fn names_table(&self, known: Known) -> bool {
        self.table.is_some_and(|table| is_known(known, table))
    }

    pub fn is_used(&self) -> bool {
        self.used.get()
    }

    /// Returns the error for a choice that none of these tables took.
    pub fn unused<'b>(&self, sheets: impl Iterator<Item = &'b Sheet>) -> Error {
        let takes = |sheet: &Sheet| {
            let names: Vec<&str> = sheet.wanted.iter().map(|known| usual_name(known)).collect();
            format!("{} takes {}", sheet.role, names.join(", "))
        };
        let problem = say![
            Key::Column.flag(),
            " ",
            self.text,
            " fits no table: none has both that name and that header"
        ];
        let tables = sheets.map(takes).collect::<Vec<_>>().join("; ");
        Error::new(Concern::Columns, problem).remedy(format!("Check both. The table {tables}."))
    }
}

impl Sheet {
    /// Opens a table that goes by these `names`, and finds its wanted columns.
    pub fn open(
        path: &Path,
        names: Known,
        wanted: &'static [Known],
        choices: &[Choice],
        settings: &Settings,
    ) -> Result<Self> {
        let applies = |choice: &&Choice| choice.table.is_none() || choice.names_table(names);
        let mut choices: Vec<&Choice> = choices.iter().filter(applies).collect();
        // A choice for this table overrules one for all.
        choices.sort_by_key(|choice| choice.table.is_none());
        let recognise = |header: &str| {
            let is_chosen = |choice: &&Choice| squashed(choice.header) == squashed(header);
            wanted.iter().any(|known| is_known(known, header))
                || (!header.is_empty() && choices.iter().any(is_chosen))
        };
        let opening = Opening { sheet: None, ..Opening::new(&recognise, settings) };
        let table = Table::open(&Source::File(path.into()), opening)?;
        let mut sheet = Self { table, role: usual_name(names), wanted, columns: Vec::new() };
        for known in wanted {
            let column = sheet.find_column(known, &choices)?;
            sheet.columns.push(column);
        }
        Ok(sheet)
    }

    /// Finds a wanted column by the user's choice, or else by the first of its names that is there.
    fn find_column(&self, known: Known, choices: &[&Choice]) -> Result<Option<usize>> {
        for choice in choices.iter().filter(|choice| is_known(known, choice.name)) {
            if let Some(column) = self.table.column_named(choice.header) {
                choice.used.set(true);
                return Ok(Some(column));
            }
        }
        let headers = &self.table.headers;
        for name in known.split(' ').map(squashed) {
            let mut found = (0..headers.len()).filter(|&column| squashed(&headers[column]) == name);
            let Some(column) = found.next() else { continue };
            if found.next().is_some() {
                let problem = format!("two columns hold {}", usual_name(known));
                return Err(self.table.header_error(problem).remedy("Remove or rename one."));
            }
            return Ok(Some(column));
        }
        if known.contains('?') { Ok(None) } else { Err(self.missing_column(usual_name(known))) }
    }

    fn missing_column(&self, name: &str) -> Error {
        let headers = listed(self.table.headers.iter().map(|header| quoted(header)));
        let required = self.wanted.iter().filter(|known| !known.contains('?'));
        let remedy = say![
            "Name the columns ",
            listed(required.map(|known| usual_name(known))),
            ", or say which is which, as in ",
            example(&format!("{}:{name}=HEADER", self.role)),
            "."
        ];
        self.table.header_error(format!("there is no column {name} among {headers}")).remedy(remedy)
    }

    /// Returns the columns that are read as dates.
    pub fn date_columns(&self) -> Vec<usize> {
        let all = self.columns.iter().zip(self.wanted);
        let dated = all.filter(|(_, known)| usual_name(known).contains("date"));
        dated.filter_map(|(column, _)| *column).collect()
    }

    pub fn name(&self) -> &str {
        &self.table.name
    }

    /// Returns the column with this header, or else the one that holds the same stratum.
    pub fn column_for(&self, name: &str) -> Option<usize> {
        let headers = &self.table.headers;
        let stratum = stratum_name(name);
        let mut alike = (0..headers.len()).filter(|&column| self.stratum_in(column) == stratum);
        let named = headers.iter().position(|header| squashed(header) == squashed(name));
        named.or_else(|| alike.clone().find(|&column| self.reads(column)).or(alike.next()))
    }

    /// Whether the column is one of those that every design reads.
    pub fn reads(&self, column: usize) -> bool {
        self.columns.contains(&Some(column))
    }

    /// Returns the name that a column has as a stratum: that of what it is read as, if it is read.
    pub fn stratum_in(&self, column: usize) -> String {
        let wanted = self.columns.iter().position(|&known| known == Some(column));
        match wanted.map(|place| self.wanted[place]) {
            Some(OMOP_SEX) => SEX.into(),
            Some(known) => stratum_name(usual_name(known)),
            None => stratum_name(&self.table.headers[column]),
        }
    }

    /// Returns the test of a column, and refuses a condition that no row meets.
    pub fn test(&self, condition: &Condition, column: usize) -> Result<Test> {
        condition.test(&self.table, column, Part::Data)
    }

    /// Visits each row, gives the account of the table, and returns the number of rows.
    pub fn each_row(
        &self,
        account: &mut Account,
        mut visit: impl FnMut(Cells) -> Result<()>,
    ) -> Result<usize> {
        let numeric: Vec<bool> = self
            .wanted
            .iter()
            .map(|known| !["outcome", "name", "vaccine"].contains(&usual_name(known)))
            .collect();
        let rows = self.table.each_row(limits::RECORD_ROWS, account, |row| {
            visit(Cells { row, columns: &self.columns, numeric: &numeric })
        })?;
        let read_as = |column| {
            let place = self.columns.iter().position(|&found| found == Some(column))?;
            Some(usual_name(self.wanted[place]).to_owned())
        };
        account.files.push(self.table.account("person-level records", rows, read_as));
        Ok(rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_name_is_the_first_without_its_mark() {
        assert_eq!(usual_name("sex? gender"), "sex");
        assert_eq!(usual_name("date visitdate"), "date");
    }
}
