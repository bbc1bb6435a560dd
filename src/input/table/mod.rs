//! One tolerant reader for every table: any encoding, separator or workbook becomes
//! a header and rows of text. Titles, notes and repeated headers are skipped and reported.

mod blocks;
mod decode;
mod excerpt;
mod grid;
mod header;
mod hidden;
mod open;
pub(super) mod pivot_words;
mod quotes;
mod reshaped;
mod rewrite;
mod rows;
mod sheets;
mod split;
mod stacked;
mod workbook;

pub use decode::decode;
pub use header::HeaderLines;
pub use open::Opening;
pub use reshaped::{Cells, Moved};
pub use rows::{remark_skipped, report_skipped};
pub use sheets::report_unread_sheets;
pub use split::{Rewritten, Row, is_error};
pub use workbook::CELL_BREAK;

use crate::error::{Error, Result};
use crate::notice::{Concern, Words};
use crate::study::Account;
use crate::study::account::{ColumnAccount, FileAccount, SheetAccount};
use crate::study::names::{squashed, unmarked};
use crate::text::{listed, printable, quoted};
use header::Header;

/// A table whose header has been found. Its rows are split from the text each time they are read.
#[derive(Debug, Clone)]
pub struct Table {
    /// The file's name, and the sheet's.
    pub name: String,
    /// The file's name alone.
    source: String,
    pub headers: Vec<String>,
    pub is_workbook: bool,
    /// What tells it from like tables in its file: the line above it, or its sheet's name.
    pub caption: Option<String>,
    sheets: Vec<SheetAccount>,
    text: String,
    /// The rows that replace the text once the table is reshaped, and the account of that step.
    reshaped: Option<(reshaped::Reshaped, Account)>,
    header: Header,
    format: String,
    sha256: String,
    /// What opening it found, for the account.
    remarks: Vec<Words>,
    warnings: Vec<Words>,
}

impl Table {
    fn new(
        name: String,
        text: String,
        header: Header,
        format: String,
        remark: Option<Words>,
    ) -> Self {
        let headers =
            header.names.iter().map(|name| printable(unmarked(name)).into_owned()).collect();

        Self {
            name,
            source: String::new(),
            headers,
            reshaped: None,
            is_workbook: false,
            caption: None,
            sheets: Vec::new(),
            text,
            header,
            format,
            sha256: String::new(),
            remarks: remark.into_iter().collect(),
            warnings: Vec::new(),
        }
    }

    /// Returns a cell that names something, such as an outcome. A failed formula is refused.
    pub fn name_in<'r>(&self, row: Row<'r>, column: usize) -> Result<&'r str> {
        let cell = row.cell(column);
        if is_error(cell) { Err(self.failed_formula(row.line, column, cell)) } else { Ok(cell) }
    }

    fn failed_formula(&self, line: u64, column: usize, cell: &str) -> Error {
        if cell == workbook::UNSAVED {
            return workbook::unsaved_formula()
                .in_file(&self.name)
                .at_line(line)
                .in_column(&self.headers[column]);
        }
        self.cell_error(
            line,
            column,
            format!("{} is a spreadsheet's error, not a name", quoted(cell)),
        )
        .remedy("Mend the formula, or type the name over it.")
    }

    /// Returns the byte that separates the cells of the text.
    pub fn separator(&self) -> u8 {
        self.header.separator
    }

    /// Returns an error that points to the header row.
    pub fn header_error(&self, problem: impl Into<Words>) -> Error {
        Error::new(Concern::Format, problem).in_file(&self.name).at_line(self.header.line)
    }

    /// Returns an error that points to one cell.
    pub fn cell_error(&self, line: u64, column: usize, problem: impl Into<Words>) -> Error {
        Error::new(Concern::Format, problem)
            .in_file(&self.name)
            .at_line(line)
            .in_column(&self.headers[column])
    }

    /// Returns the column with this header, or with this number counted from 1.
    pub fn column_named(&self, name: &str) -> Option<usize> {
        let by_number = || {
            name.parse::<usize>()
                .ok()
                .and_then(|n| n.checked_sub(1))
                .filter(|&i| i < self.headers.len())
        };
        let loosely =
            || self.headers.iter().position(|h| !h.is_empty() && squashed(h) == squashed(name));
        self.headers.iter().position(|h| h == name).or_else(loosely).or_else(by_number)
    }

    /// Returns the table with other columns and rows. `said` is the account of how they were made.
    pub fn reshaped(self, headers: Vec<String>, rows: Vec<Cells>, said: Account) -> Self {
        Self { headers, reshaped: Some((reshaped::Reshaped::new(rows), said)), ..self }
    }

    pub fn is_reshaped(&self) -> bool {
        self.reshaped.is_some()
    }

    /// Points an error to where a cell stands in the file, even if reshaping has moved it.
    pub fn place(&self, error: Error, row: Row, column: usize) -> Error {
        let (line, header) = self.origin(row, column);
        let is_unsaved = row.cell(column) == workbook::UNSAVED;
        let error = if is_unsaved { workbook::unsaved_formula() } else { error };
        error.in_file(&self.name).at_line(line).in_column(header)
    }

    /// Returns the line and the header that a cell has in the file.
    pub fn origin(&self, row: Row, column: usize) -> (u64, &str) {
        let origin = self.reshaped.as_ref().and_then(|(reshaped, _)| reshaped.origin(row, column));
        origin.unwrap_or((row.line, &self.headers[column]))
    }

    /// Returns where the cells of a row came from, for those that have been moved.
    pub fn moved(&self, row: Row) -> Vec<Moved> {
        self.reshaped.as_ref().map_or_else(Vec::new, |(reshaped, _)| reshaped.moved(row))
    }

    /// Returns the account of this table, given what each column was read as.
    pub fn account(
        &self,
        kind: &str,
        rows: usize,
        read_as: impl Fn(usize) -> Option<String>,
    ) -> FileAccount {
        let columns = self
            .headers
            .iter()
            .enumerate()
            .map(|(i, header)| ColumnAccount { header: header.clone(), read_as: read_as(i) });
        FileAccount {
            file: self.name.clone(),
            source: self.source.clone(),
            kind: kind.into(),
            format: self.format.clone(),
            sha256: self.sha256.clone(),
            rows,
            columns: columns.collect(),
            sheets: self.sheets.clone(),
        }
    }

    /// Returns the error for a table with nothing under its header.
    pub fn no_rows(&self) -> Error {
        Error::new(Concern::Format, "the table is empty: it has a header but no rows")
            .in_file(&self.name)
            .remedy("Add the data below the header.")
    }
}

/// Returns a phrase such as "line 3" or "lines 3 and 7".
fn numbered(noun: &str, numbers: &[u64]) -> String {
    format!("{noun}{} {}", if numbers.len() == 1 { "" } else { "s" }, listed(numbers))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn several_lines_are_named_in_the_plural() {
        assert_eq!(numbered("line", &[3]), "line 3");
        assert_eq!(numbered("row", &[3, 7, 9]), "rows 3, 7 and 9");
    }
}
