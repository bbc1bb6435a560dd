//! Text to rows of cells, with the line numbers that an editor shows.

use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::study::limits;
use crate::study::names::is_invisible;
use crate::text::FORMULA_STARTS;
use std::ops::{ControlFlow, Range};

/// The usual separators, in the order in which they are tried, each with its name.
pub const SEPARATORS: [(u8, &str); 5] =
    [(b',', "commas"), (b';', "semicolons"), (b'\t', "tabs"), (b'|', "bars"), (b' ', "spaces")];

/// One row, with its cells trimmed.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub line: u64,
    text: &'a str,
    /// Places in `text`, up to the last cell that is not empty.
    places: &'a [Range<usize>],

    /// The row as it stands in the file.
    pub raw: &'a str,
    pub(super) spans_lines: bool,
    /// Its place among the rows of a table that has been reshaped.
    pub(super) index: usize,
}

fn trimmed(cell: &str) -> &str {
    let plain = |b: Option<&u8>| b.is_none_or(|b| b.is_ascii_graphic() && !b"\"'".contains(b));
    if plain(cell.as_bytes().first()) && plain(cell.as_bytes().last()) {
        return cell;
    }
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
    // A quote after a padded separator is not seen by the CSV parser.
    let cell = cell.strip_prefix('"').and_then(|c| c.strip_suffix('"')).map_or(cell, str::trim);
    // The apostrophe that keeps a spreadsheet from running text as a formula is no part of the
    // text.
    cell.strip_prefix('\'')
        .map(str::trim_start)
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
        .unwrap_or(cell)
}

/// Returns a cell quoted and on one line, so that it can be split again whatever it holds.
pub(super) fn in_quotes(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\"").replace(['\r', '\n'], " "))
}

/// Whether a cell is what a spreadsheet shows for a formula that failed, in any language.
pub fn is_error(cell: &str) -> bool {
    let Some(code) = cell.strip_prefix('#') else {
        return cell.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok());
    };
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_uppercase() || "/0_¡¿".contains(c))
    };
    ["N/A", "NV", "N/D", "N/B", "GETTING_DATA"].contains(&code)
        || code.strip_suffix(['!', '?']).is_some_and(is_word)
}

/// A buffer that [`Row::with`] reuses, so that changing a row seldom allocates.
#[derive(Default)]
pub struct Rewritten(String, Vec<Range<usize>>);

impl<'a> Row<'a> {
    pub(super) fn of_cells(
        line: u64,
        index: usize,
        text: &'a str,
        places: &'a [Range<usize>],
    ) -> Self {
        Self { line, text, places, raw: "", spans_lines: false, index }
    }

    /// Returns a cell, which is empty past the end of the row.
    #[inline]
    pub fn cell(&self, column: usize) -> &'a str {
        self.places.get(column).map_or("", |place| &self.text[place.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let text = self.text;
        self.places.iter().map(move |place| &text[place.clone()])
    }

    /// Returns the number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.places.len()
    }

    /// Returns the row with `value` in these columns.
    pub fn with<'b>(self, columns: &[usize], value: &str, room: &'b mut Rewritten) -> Row<'b>
    where
        'a: 'b,
    {
        let Rewritten(text, places) = room;
        text.clear();
        places.clear();
        for column in 0..columns.iter().fold(self.width(), |width, c| width.max(c + 1)) {
            let start = text.len();
            text.push_str(if columns.contains(&column) { value } else { self.cell(column) });
            places.push(start..text.len());
        }
        Row { text, places, ..self }
    }

    /// Visits a row that has the same line number and other cells.
    pub fn with_cells<'b, T>(
        self,
        cells: impl Iterator<Item = &'b str>,
        visit: impl FnOnce(Row) -> T,
    ) -> T {
        let mut text = String::new();
        let mut places = Vec::new();
        for cell in cells {
            places.push(text.len()..text.len() + cell.len());
            text.push_str(cell);
        }
        visit(Row { text: &text, places: &places, ..self })
    }

    /// Returns the row without leading cells that have no header, such as R's row names.
    pub(super) fn after(self, cells: usize) -> Self {
        Self { places: self.places.get(cells..).unwrap_or(&[]), ..self }
    }
}

/// Batches begin small, since many visits want only the first rows, and double up to this many
/// bytes.
const LARGEST_BATCH: usize = 1 << 19;

/// Some rows in a form that can pass between threads, and the fault that ended them, if any.
#[derive(Default)]
struct Batch<'a> {
    text: String,
    places: Vec<Range<usize>>,
    /// Each row, but for its cells, and its part of `places`.
    rows: Vec<(Row<'a>, Range<usize>)>,
    fault: Option<Error>,
}

impl Batch<'_> {
    fn visit(
        self,
        visit: &mut impl FnMut(Row) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        for (row, cells) in self.rows {
            if visit(Row { text: &self.text, places: &self.places[cells], ..row })?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        match self.fault {
            Some(fault) => Err(fault),
            None => Ok(ControlFlow::Continue(())),
        }
    }
}

/// Reads a text into batches of rows.
struct Splitter<'a> {
    text: &'a str,
    separator: u8,
    reader: csv::Reader<&'a [u8]>,
    record: csv::StringRecord,
    batch_bytes: usize,
}

impl<'a> Splitter<'a> {
    /// Adds the next row, unless it is empty. Returns false at the end of the text.
    fn add_row(&mut self, batch: &mut Batch<'a>) -> Result<bool> {
        let start = self.reader.position().byte() as usize;
        let line = self.reader.position().line();
        let read = self.reader.read_record(&mut self.record);
        if !read.map_err(|e| Error::new(Concern::Format, e.to_string()).at_line(line))? {
            return Ok(false);
        }
        let span = self.text.get(start..self.reader.position().byte() as usize).unwrap_or("");
        let raw = span.trim_start_matches(['\r', '\n']);
        let empty_lines = span[..span.len() - raw.len()].bytes().filter(|&b| b == b'\n').count();
        let line = line + empty_lines as u64;
        let first = batch.places.len();
        let mut width = 0;
        let cells = self.record.iter().filter(|cell| self.separator != b' ' || !cell.is_empty());
        for (column, cell) in cells.map(trimmed).enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if column >= limits::COLUMNS && self.separator != b' ' {
                return Err(limits::exceeded("columns", limits::COLUMNS as u64).at_line(line));
            }
            batch.places.resize(first + column, 0..0);
            batch.places.push(batch.text.len()..batch.text.len() + cell.len());
            batch.text.push_str(cell);
            width = column + 1;
        }
        let raw = raw.trim_end();
        let row =
            Row { line, raw, spans_lines: raw.contains('\n'), text: "", places: &[], index: 0 };
        if width > 0 {
            batch.rows.push((row, first..first + width));
        }
        Ok(true)
    }

    fn batch(&mut self) -> Option<Batch<'a>> {
        self.batch_bytes = (2 * self.batch_bytes).min(LARGEST_BATCH);
        let end = self.reader.position().byte() + self.batch_bytes as u64;
        let mut batch = Batch { text: String::with_capacity(self.batch_bytes), ..Batch::default() };
        while self.reader.position().byte() < end && batch.fault.is_none() {
            match self.add_row(&mut batch) {
                Ok(true) => {}
                Ok(false) => return Some(batch).filter(|batch| !batch.rows.is_empty()),
                Err(fault) => batch.fault = Some(fault),
            }
        }
        Some(batch)
    }
}

/// Visits the rows that are not empty, until told to stop. A long text is split on a second thread
/// meanwhile.
pub fn each_row(
    text: &str,
    separator: u8,
    mut visit: impl FnMut(Row) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let mut splitter =
        Splitter { text, separator, reader, record: csv::StringRecord::new(), batch_bytes: 512 };
    while splitter.batch_bytes < LARGEST_BATCH {
        let Some(batch) = splitter.batch() else { return Ok(()) };
        if batch.visit(&mut visit)?.is_break() {
            return Ok(());
        }
    }
    std::thread::scope(|scope| {
        let (sender, batches) = std::sync::mpsc::sync_channel(2);
        scope.spawn(move || {
            std::iter::from_fn(|| splitter.batch()).try_for_each(|batch| sender.send(batch).ok())
        });
        for batch in batches {
            if batch.visit(&mut visit)?.is_break() {
                break;
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failed_formulas_are_told_from_other_marked_cells() {
        assert!(["#N/A", "#DIV/0!", "#NAME?", "Err:502"].into_iter().all(is_error));
        assert!(!["#Week", "#1", "N/A", ""].into_iter().any(is_error));
    }

    #[test]
    fn a_long_text_keeps_its_order_and_line_numbers_up_to_a_fault() {
        // Each row takes three lines: two of its own, and an empty one.
        let rows = (0..100_000).map(|i| format!("{i},,\" two\r\nlines\", \r\n\r\n"));
        let text: String = rows.chain([",".repeat(limits::COLUMNS) + "x\r\nafter"]).collect();
        let mut seen = 0;
        let fault = each_row(&text, b',', |row| {
            assert_eq!(row.line, 1 + 3 * seen);
            assert_eq!(row.cells().collect::<Vec<_>>(), [&seen.to_string(), "", "two\r\nlines"]);
            seen += 1;
            Ok(ControlFlow::Continue(()))
        });
        assert_eq!(seen, 100_000);
        assert!(fault.unwrap_err().to_string().contains("300001"));
    }
}
