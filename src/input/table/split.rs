//! Text to rows of cells, with the line numbers that an editor shows.

use crate::error::{Error, Result};
use crate::input::limits;
use crate::input::names::is_invisible;
use std::ops::ControlFlow;

pub const SEPARATORS: [(u8, &str); 5] =
    [(b',', "commas"), (b';', "semicolons"), (b'\t', "tabs"), (b'|', "bars"), (b' ', "spaces")];

/// One row, with its cells trimmed.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub line: u64,
    pub(super) record: &'a csv::StringRecord,
    /// The row as it stands in the file.
    pub raw: &'a str,
    /// Leading cells that have no header, such as R's row names.
    pub skip: usize,
}

fn trimmed(cell: &str) -> &str {
    let plain = |b: Option<&u8>| b.is_none_or(|b| b.is_ascii_graphic() && *b != b'"');
    if plain(cell.as_bytes().first()) && plain(cell.as_bytes().last()) {
        return cell;
    }
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
    // A quote after a padded separator is not seen by the CSV parser.
    cell.strip_prefix('"').and_then(|c| c.strip_suffix('"')).map_or(cell, str::trim)
}

impl<'a> Row<'a> {
    /// Empty past the end of the row.
    pub fn cell(&self, column: usize) -> &'a str {
        self.record.get(column + self.skip).map_or("", trimmed)
    }

    pub fn cells(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.record.iter().skip(self.skip).map(trimmed)
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.record.len().saturating_sub(self.skip)).rfind(|&i| !self.cell(i).is_empty()).map_or(0, |i| i + 1)
    }
}

/// Visits the rows that are not empty, until told to stop. The text begins at line `first_line`.
pub fn each_row(
    text: &str,
    separator: u8,
    first_line: u64,
    mut visit: impl FnMut(Row) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let (mut line, mut counted, mut end) = (first_line, 0, 0);
    while reader.read_record(&mut record).map_err(|e| Error::new(e.to_string()).at_line(line))? {
        let span = text.get(std::mem::replace(&mut end, reader.position().byte() as usize)..end).unwrap_or("");
        let raw = span.trim_start_matches(['\r', '\n']);
        let start = end - raw.len();
        line += text.as_bytes()[counted..start].iter().map(|&b| u64::from(b == b'\n')).sum::<u64>();
        counted = start;
        if separator == b' ' {
            record = record.iter().filter(|cell| !cell.is_empty()).collect();
        }
        let row = Row { line, record: &record, raw: raw.trim_end(), skip: 0 };
        match row.width() {
            0 => {}
            width if width > limits::COLUMNS && separator != b' ' => {
                return Err(limits::exceeded("columns", limits::COLUMNS as u64).at_line(line));
            }
            _ if visit(row)?.is_break() => break,
            _ => {}
        }
    }
    Ok(())
}
