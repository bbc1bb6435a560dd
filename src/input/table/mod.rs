//! One tolerant reader for every table: any encoding, separator or workbook becomes
//! a header and rows of text. Titles, notes and repeated headers are skipped and reported.

mod blocks;
mod decode;
mod excerpt;
mod grid;
mod header;
mod hidden;
pub(super) mod pivot_words;
mod quotes;
mod reshaped;
mod rewrite;
mod sheets;
mod split;
mod stacked;
mod workbook;

pub use decode::decode;
pub use header::{HeaderLines, Recognise};
pub use reshaped::Cells;
pub use sheets::report_unread_sheets;
pub use split::{Rewritten, Row, is_error};
pub use workbook::CELL_BREAK;

use super::Source;
use super::numbers::Readings;
use super::source::sha256;
use crate::error::{Error, Need, Result};
use crate::notice::say;
use crate::notice::{Concern, Words};
use crate::settings::Key;
use crate::settings::{DecimalMark, Settings};
use crate::study::Account;
use crate::study::account::{ColumnAccount, FileAccount, SheetAccount};
use crate::study::names::squashed;
use crate::study::names::unmarked;
use crate::text::{listed, printable, quoted};
use header::Header;
use std::ops::ControlFlow;

/// How a file is to be opened.
#[derive(Clone, Copy)]
pub struct Opening<'a> {
    pub recognise: Recognise<'a>,
    /// Marks a header that only the wanted table has, which tells the sheets of a workbook apart.
    pub essential: Recognise<'a>,
    pub sheet: Option<&'a str>,
    /// The setting that chooses this table's sheet.
    pub sheet_key: Key,
    /// The user's word on where the header is.
    pub header_lines: Option<HeaderLines>,
    pub encoding: Option<&'a str>,
    pub decimal: Option<DecimalMark>,
    /// Hashing takes time that only a study's own files are worth.
    pub hash: bool,
}

impl<'a> Opening<'a> {
    pub fn new(recognise: Recognise<'a>, settings: &'a Settings) -> Self {
        Self {
            recognise,
            essential: recognise,
            sheet: settings.sheet.as_deref(),
            sheet_key: Key::Sheet,
            header_lines: None,
            encoding: settings.encoding.as_deref(),
            decimal: settings.decimal,
            hash: false,
        }
    }
}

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
    /// The rows, in place of the text, with what was said of them when they were taken from it.
    reshaped: Option<(reshaped::Reshaped, Account)>,
    header: Header,
    format: String,
    sha256: String,
    /// What opening it found, for the account.
    remarks: Vec<Words>,
    warnings: Vec<Words>,
}

impl Table {
    pub fn open(source: &Source, opening: Opening) -> Result<Self> {
        let mut tables = Self::open_each(source, opening)?;
        if tables.len() > 1 {
            return Err(Self::choice_of_sheets(&tables, opening.sheet_key));
        }
        Ok(tables.swap_remove(0))
    }

    /// Returns the file's table, or one for each sheet that could hold it. There is at least one.
    pub fn open_each(source: &Source, opening: Opening) -> Result<Vec<Self>> {
        let bytes = source.read()?;
        let sha256 = if opening.hash { sha256(&bytes) } else { String::new() };
        let opened = if workbook::is_workbook(&bytes) {
            Self::of_sheets(&source.name(), &bytes, opening)
        } else {
            Self::from_text(source.name(), bytes, opening).map(|table| vec![table])
        };
        let mut tables = opened.map_err(|e| e.in_file(source.name()))?;
        for table in &mut tables {
            let failed = table.headers.iter().position(|h| is_error(h) && !(opening.recognise)(h));
            if let Some(column) = failed {
                return Err(table.failed_formula(
                    table.header.line,
                    column,
                    &table.headers[column],
                ));
            }
            table.sha256.clone_from(&sha256);
            table.source = source.name();
        }
        Ok(tables)
    }

    /// The sheets of a workbook; none for any other file.
    pub fn sheet_names(source: &Source) -> Vec<String> {
        let sheets = source
            .read()
            .ok()
            .filter(|b| workbook::is_workbook(b))
            .and_then(|b| workbook::sheets(&b, None).ok());
        sheets.iter().flat_map(|all| all.iter()).map(|sheet| sheet.name.clone()).collect()
    }

    fn new(
        name: String,
        text: String,
        header: Header,
        format: String,
        remark: Option<Words>,
    ) -> Self {
        let headers =
            header.names.iter().map(|name| printable(unmarked(name)).into_owned()).collect();

        let (remarks, warnings) = (remark.into_iter().collect(), Vec::new());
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
            remarks,
            warnings,
        }
    }

    fn from_text(name: String, bytes: Vec<u8>, opening: Opening) -> Result<Self> {
        let decoded = decode(bytes, opening.encoding)?;
        let decoded =
            decode::Decoded { text: header::with_plain_separator(decoded.text), ..decoded };
        let header =
            header::find(&decoded.text, None, opening)?.ok_or_else(|| no_header(opening))?;
        let (mut text, mut header, mut remarks) = (decoded.text, header, Vec::new());
        remarks.extend(unwrap_rows(&mut text, &mut header, opening));
        if matches!(header.separator, b'\t' | b'|')
            && let Some((mended, lines)) =
                quotes::without_strays(&text, header.separator.into(), header.names.len())
        {
            header = header::find(&mended, Some(header.separator), opening)?.ok_or_else(empty)?;
            text = mended;
            remarks.push(format!(
                "a stray quotation mark was ignored on {}",
                numbered("line", &lines)
            ));
        }
        let separator = split::SEPARATORS
            .iter()
            .find(|s| s.0 == header.separator)
            .map_or("its own mark", |s| s.1);
        let format = format!("{} text, separated by {separator}", decoded.encoding);
        let remark = decoded.guessed.then(|| {
            say![
                format!("the text is not valid UTF-8 and was read as {}", decoded.encoding),
                "; if names look wrong, give ",
                Key::Encoding.ask()
            ]
        });
        let mut table = Self::new(name, text, header, format, remark);
        table.remarks.extend(remarks.into_iter().map(Words::from));
        Ok(table)
    }

    /// A cell that names something, such as an outcome or a stratum.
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

    pub fn separator(&self) -> u8 {
        self.header.separator
    }

    /// An error about the header row.
    pub fn header_error(&self, problem: impl Into<Words>) -> Error {
        Error::new(Concern::Format, problem).in_file(&self.name).at_line(self.header.line)
    }

    pub fn cell_error(&self, line: u64, column: usize, problem: impl Into<Words>) -> Error {
        Error::new(Concern::Format, problem)
            .in_file(&self.name)
            .at_line(line)
            .in_column(&self.headers[column])
    }

    /// The column with this header, or with this number counted from 1.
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

    /// Visits the rows under the header, unchecked, for as long as `visit` asks for more.
    pub fn peek(&self, mut visit: impl FnMut(Row) -> bool) {
        if let Some((reshaped, _)) = &self.reshaped {
            reshaped.rows().all(visit);
            return;
        }
        // A fault further down is reported when the table is really read.
        let _ = split::each_row(&self.text, self.header.separator, |row| {
            let go_on =
                row.line <= self.header.last_line || visit(row.after(self.header.row_names.into()));
            Ok(if go_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
    }

    /// The same table with other columns and rows. `said` is the account of how they were made.
    pub fn reshaped(self, headers: Vec<String>, rows: Vec<Cells>, said: Account) -> Self {
        Self { headers, reshaped: Some((reshaped::Reshaped::new(rows), said)), ..self }
    }

    pub fn is_reshaped(&self) -> bool {
        self.reshaped.is_some()
    }

    /// An error's place in the file, for a cell that may have been moved.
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
    pub fn moved(&self, row: Row) -> Vec<(usize, u64, String)> {
        self.reshaped.as_ref().map_or_else(Vec::new, |(reshaped, _)| reshaped.moved(row))
    }

    /// The titles above the table and the notes in it, which may give a unit.
    pub fn captions(&self) -> Vec<String> {
        let mut captions = Vec::new();
        let _ = split::each_row(&self.text, self.header.separator, |row| {
            if row.line < self.header.line
                || (row.line > self.header.last_line && row.width() < 3 && self.is_note(row))
            {
                // An unquoted "per 100,000" has been split at its comma.
                let glue = if self.header.separator == b',' { "," } else { " " };
                captions.push(row.cells().collect::<Vec<_>>().join(glue));
            }
            Ok(if row.line < 20_000 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        captions
    }

    /// The first rows under the header.
    pub fn preview(&self, rows: usize) -> Vec<Vec<String>> {
        let mut preview = Vec::new();
        self.peek(|row| {
            preview.push(
                (0..self.headers.len()).map(|c| printable(row.cell(c)).into_owned()).collect(),
            );
            preview.len() < rows
        });
        preview
    }

    /// Visits the data rows, and returns how many there were. `limit` is the most allowed.
    pub fn each_row(
        &self,
        limit: usize,
        account: &mut Account,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<usize> {
        if let Some((reshaped, said)) = &self.reshaped {
            account.absorb(said.clone());
            let rows = reshaped.rows().count();
            if rows > limit {
                return Err(
                    crate::study::limits::exceeded("rows", limit as u64).in_file(&self.name)
                );
            }
            return reshaped
                .rows()
                .try_for_each(visit)
                .map(|()| rows)
                .map_err(|e| e.in_file(&self.name));
        }
        let mut in_footer = false;
        let mut numbers_above = Vec::new();
        let (mut rows, mut skipped) = (0, [Vec::new(), Vec::new(), Vec::new()]);
        let (mut last_row, mut swallowing) = (0, Vec::new());
        let walked = split::each_row(&self.text, self.header.separator, |row| {
            let data = row.after(self.header.row_names.into());
            if row.line < self.header.line && !self.header.is_chosen && self.is_like_data(row) {
                numbers_above.push(row.line);
            } else if row.line <= self.header.last_line {
                skipped[0].extend((row.line < self.header.line).then_some(row.line));
            } else if row.cells().zip(&self.header.names).all(|(cell, name)| cell == name)
                && row.width() == self.headers.len()
            {
                skipped[1].push(row.line);
            } else if in_footer || self.is_note(row) {
                // CDC WONDER ends its table with a line of dashes.
                in_footer |= row.width() == 1 && row.cell(0) == "---" && self.headers[0] == "Notes";
                skipped[2].push(row.line);
            } else {
                self.check_shape(data)?;
                swallowing.extend(self.swallows_rows(row).then_some(row.line));
                (rows, last_row) = (rows + 1, row.line);
                if rows > limit {
                    return Err(crate::study::limits::exceeded("rows", limit as u64));
                }
                visit(data)?;
            }
            Ok(ControlFlow::Continue(()))
        });
        walked.map_err(|e| e.in_file(&self.name))?;
        if self.header.last_line > self.header.line {
            account.remark(
                Concern::Format,
                &self.name,
                format!(
                    "lines {} to {} were read as one header",
                    self.header.line, self.header.last_line
                ),
            );
        }

        self.remarks
            .iter()
            .for_each(|remark| account.remark(Concern::Format, &self.name, remark.clone()));
        self.warnings
            .iter()
            .for_each(|warning| account.warn(Concern::Format, &self.name, warning.clone()));
        if !swallowing.is_empty() {
            let place = numbered("line", &swallowing);
            account.warn(Concern::Format, &self.name, format!("a quotation mark on {place} makes one cell of lines that look like rows; if they are rows, remove it"));
        }
        if let Some(words) = self::skipped(&numbers_above, "numbers above the header") {
            let confirm = Key::HeaderRow.such_as("LINE");
            account.warn(
                Concern::Format,
                &self.name,
                say![words, "; say where the header is with ", confirm],
            );
        }
        // Words between rows of data may be a row that lost its numbers.
        let first_row = (self.header.last_line + 1..u64::MAX)
            .find(|line| skipped[2].binary_search(line).is_err())
            .unwrap_or(0);
        let among: Vec<u64> =
            skipped[2].extract_if(.., |line| (first_row..last_row).contains(line)).collect();
        report_skipped(account, &self.name, &among, "a note among the rows of data");
        for (lines, why) in
            skipped.iter().zip(["text above the header", "a repeated header", "a note, not data"])
        {
            remark_skipped(account, &self.name, lines, why);
        }
        Ok(rows)
    }

    /// Whether a row above the header holds more than a title or a line such as "Year: 2026" would.
    fn is_like_data(&self, row: Row) -> bool {
        let numbers = row.cells().filter(|cell| Readings::of(cell).is_number()).count();
        let is_full = row.width() == self.headers.len() && row.width() > 2;
        numbers > usize::from(!is_full)
            && !row.cell(0).contains(':')
            && !row.cell(0).starts_with('#')
    }

    /// A note is a line of prose where a row of values should be.
    fn is_note(&self, row: Row) -> bool {
        let mut filled = row.cells().filter(|cell| !cell.is_empty());
        let first = filled.next().unwrap_or("");
        if is_error(first) {
            return false;
        }
        let marked = first.starts_with(['*', '#', '†', '‡']) || first.starts_with("//");
        // In a table of one column every row stands alone, so only prose is a note.
        let is_prose =
            || first.contains(": ") || first.split(' ').count() > 4 || first.starts_with('(');
        let alone =
            filled.clone().next().is_none() && (self.headers.len() > 1 || marked || is_prose());
        if !marked && !alone && row.width() * 2 > self.headers.len() && !first.contains(':') {
            return false;
        }
        // A pivot table's outer labels stand alone when its subtotals are off.
        if !marked
            && !first.contains(':')
            && self.headers.iter().any(|own| pivot_words::is_row_labels(own))
        {
            return false;
        }
        let has_digit = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        let is_value = |cell: &str| {
            Readings::of(cell).is_number()
                || (has_digit(cell) && cell.split(' ').count() < 3 && !cell.contains(": "))
        };
        let introduced = first.split_once(':').is_some_and(|(lead, _)| !has_digit(lead));
        // A mark beside numbers begins a row, not a comment.
        let comment = marked
            && !filled.clone().any(|cell| Readings::of(cell).is_number())
            && (alone || !first.starts_with('*'));
        let sql_footer = first.starts_with('(') && first.contains(" row");
        comment
            || (alone && sql_footer)
            || ((alone || marked || introduced)
                && (marked || !is_value(first))
                && !filled.any(is_value))
    }

    /// Whether each line of a row would be a whole row without the quotes.
    fn swallows_rows(&self, row: Row) -> bool {
        let is_whole = |line: &str| {
            line.split(char::from(self.header.separator)).count() == self.headers.len()
        };
        row.spans_lines && row.raw.lines().all(is_whole)
    }

    fn check_shape(&self, row: Row) -> Result<()> {
        let fault = |problem: String, remedy: &str| {
            Err(Error::new(Concern::Format, problem).at_line(row.line).remedy(remedy))
        };
        if row.spans_lines && row.raw.bytes().filter(|&b| b == b'"').count() % 2 == 1 {
            return fault(
                "a quotation mark is opened and never closed".into(),
                "Close or remove it.",
            );
        }
        // In a workbook nothing can slip sideways, so a cell with no header is only a remark.
        if row.width() > self.headers.len() && !self.is_workbook {
            let problem = format!(
                "the row has {} cells, but the header has {}",
                row.width(),
                self.headers.len()
            );
            return fault(
                problem,
                "Put quotes around any value that holds the separator, such as \"1,234\", or add the missing header.",
            );
        }
        Ok(())
    }

    /// The account of this table, given what each column was read as.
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

    pub fn no_rows(&self) -> Error {
        Error::new(Concern::Format, "the table is empty: it has a header but no rows")
            .in_file(&self.name)
            .remedy("Add the data below the header.")
    }
}

/// Takes apart the rows that were saved as one cell, and returns a remark if there were any.
fn unwrap_rows(text: &mut String, header: &mut Header, opening: Opening) -> Option<String> {
    let remark = || Some("rows that were saved as one cell were split into their columns".into());
    if header.names.len() == 1 || header.recognised < 2 {
        let plain = quotes::unwrapped(text, |_| true);
        let found = header::find(plain.as_ref().unwrap_or(text), None, opening).ok().flatten();
        let is_better = |found: &Header| {
            // One column with a comma in its header, as in "per 100,000", leaves rows that do not fit.
            let gains = found.recognised >= header.recognised && found.regularity > 0.0;
            found.names.len() > header.names.len() && gains && found.separator != b' '
        };
        if let Some(found) = found.filter(is_better) {
            *header = found;
            *text = plain.unwrap_or_else(|| std::mem::take(text));
            return remark();
        }
    }
    // Excel wraps only the rows that hold a quotation mark or its own separator.
    let is_row = |cell: &str| {
        cell.contains(['"', ';'])
            && header.names.len() > 1
            && quotes::width(cell, header.separator) == header.names.len()
    };
    *text = quotes::unwrapped(text, is_row)?;
    remark()
}

fn numbered(noun: &str, numbers: &[u64]) -> String {
    format!("{noun}{} {}", if numbers.len() == 1 { "" } else { "s" }, listed(numbers))
}

fn no_header(opening: Opening) -> Error {
    let Some(lines) = opening.header_lines else { return empty() };
    Error::new(Concern::Format, "this line is empty, so it cannot be the header")
        .at_line(lines.first)
        .remedy(say!["Choose another with ", Key::HeaderRow.such_as("LINE"), "."])
        .needing(Need::Mapping)
}

fn empty() -> Error {
    Error::new(Concern::Format, "the file is empty")
        .remedy("It needs a header row and at least one row of data.")
}

fn skipped(lines: &[u64], why: &str) -> Option<String> {
    lines.first().map(|_| format!("skipped {}: {why}", numbered("line", lines)))
}

/// For lines whose loss can change the result.
pub fn report_skipped(account: &mut Account, file: &str, lines: &[u64], why: &str) {
    if let Some(words) = skipped(lines, why) {
        account.warn(Concern::Format, file, words);
    }
}

pub fn remark_skipped(account: &mut Account, file: &str, lines: &[u64], why: &str) {
    if let Some(words) = skipped(lines, why) {
        account.remark(Concern::Format, file, words);
    }
}
