//! Walking the rows of a table: data are told from titles, notes and repeated headers, and
//! whatever is skipped is reported.

use super::{Row, Table, is_error, numbered, pivot_words, split};
use crate::error::{Error, Result};
use crate::input::numbers::Readings;
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::{Account, limits};
use crate::text::printable;
use std::ops::ControlFlow;

/// The numbers of the lines that were not plain rows of data.
#[derive(Default)]
struct OddLines {
    titles: Vec<u64>,
    /// Lines above the header that look like data, which suggests that the header is misplaced.
    numbers_above: Vec<u64>,
    repeated_headers: Vec<u64>,
    notes: Vec<u64>,
    /// Rows in which a quotation mark joins lines that each look like a row.
    swallowing: Vec<u64>,
}

impl Table {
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

    /// Returns the titles above the table and the notes in it, which may give a unit.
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

    /// Returns the first rows under the header, made safe to print.
    pub fn preview(&self, rows: usize) -> Vec<Vec<String>> {
        let mut preview = Vec::new();
        self.peek(|row| {
            let cell = |column| printable(row.cell(column)).into_owned();
            preview.push((0..self.headers.len()).map(cell).collect());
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
                return Err(limits::exceeded("rows", limit as u64).in_file(&self.name));
            }
            reshaped.rows().try_for_each(visit).map_err(|e| e.in_file(&self.name))?;
            return Ok(rows);
        }
        let mut odd = OddLines::default();
        let mut in_footer = false;
        let mut rows = 0;
        let mut last_row = 0;
        let walked = split::each_row(&self.text, self.header.separator, |row| {
            let data = row.after(self.header.row_names.into());
            if row.line < self.header.line && !self.header.is_chosen && self.is_like_data(row) {
                odd.numbers_above.push(row.line);
            } else if row.line <= self.header.last_line {
                if row.line < self.header.line {
                    odd.titles.push(row.line);
                }
            } else if self.repeats_header(row) {
                odd.repeated_headers.push(row.line);
            } else if in_footer || self.is_note(row) {
                // CDC WONDER ends its table with a line of dashes.
                in_footer |= row.width() == 1 && row.cell(0) == "---" && self.headers[0] == "Notes";
                odd.notes.push(row.line);
            } else {
                self.check_shape(data)?;
                if self.swallows_rows(row) {
                    odd.swallowing.push(row.line);
                }
                rows += 1;
                last_row = row.line;
                if rows > limit {
                    return Err(limits::exceeded("rows", limit as u64));
                }
                visit(data)?;
            }
            Ok(ControlFlow::Continue(()))
        });
        walked.map_err(|e| e.in_file(&self.name))?;
        self.report_opening(account);
        self.report_odd_lines(odd, last_row, account);
        Ok(rows)
    }

    /// Enters in the account what was found when the file was opened.
    fn report_opening(&self, account: &mut Account) {
        let first = self.header.line;
        let last = self.header.last_line;
        if last > first {
            let remark = format!("lines {first} to {last} were read as one header");
            account.remark(Concern::Format, &self.name, remark);
        }
        for remark in &self.remarks {
            account.remark(Concern::Format, &self.name, remark.clone());
        }
        for warning in &self.warnings {
            account.warn(Concern::Format, &self.name, warning.clone());
        }
    }

    /// Warns of the lines that may have been data, and remarks on the rest.
    fn report_odd_lines(&self, mut odd: OddLines, last_row: u64, account: &mut Account) {
        let file = &self.name;
        if !odd.swallowing.is_empty() {
            let place = numbered("line", &odd.swallowing);
            let warning = format!(
                "a quotation mark on {place} makes one cell of lines that look like rows; if \
                    they are rows, remove it"
            );
            account.warn(Concern::Format, file, warning);
        }
        if let Some(words) = skipped(&odd.numbers_above, "numbers above the header") {
            let confirm = Key::HeaderRow.such_as("LINE");
            let warning = say![words, "; say where the header is with ", confirm];
            account.warn(Concern::Format, file, warning);
        }
        // Words between rows of data may be a row that lost its numbers.
        let first_row = (self.header.last_line + 1..u64::MAX)
            .find(|line| odd.notes.binary_search(line).is_err())
            .unwrap_or(0);
        let among: Vec<u64> =
            odd.notes.extract_if(.., |line| (first_row..last_row).contains(line)).collect();
        report_skipped(account, file, &among, "a note among the rows of data");
        remark_skipped(account, file, &odd.titles, "text above the header");
        remark_skipped(account, file, &odd.repeated_headers, "a repeated header");
        remark_skipped(account, file, &odd.notes, "a note, not data");
    }

    fn repeats_header(&self, row: Row) -> bool {
        row.cells().zip(&self.header.names).all(|(cell, name)| cell == name)
            && row.width() == self.headers.len()
    }

    /// Whether a row above the header holds more than a title or a line such as "Year: 2026" would.
    fn is_like_data(&self, row: Row) -> bool {
        let numbers = row.cells().filter(|cell| Readings::of(cell).is_number()).count();
        let is_full = row.width() == self.headers.len() && row.width() > 2;
        numbers > usize::from(!is_full)
            && !row.cell(0).contains(':')
            && !row.cell(0).starts_with('#')
    }

    /// Whether a row is a line of prose where a row of values should be.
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
            && self.headers.iter().any(|header| pivot_words::is_row_labels(header))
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
                "Put quotes around any value that holds the separator, such as \"1,234\", or add \
                    the missing header.",
            );
        }
        Ok(())
    }
}

fn skipped(lines: &[u64], why: &str) -> Option<String> {
    (!lines.is_empty()).then(|| format!("skipped {}: {why}", numbered("line", lines)))
}

/// Warns of skipped lines whose loss can change the result.
pub fn report_skipped(account: &mut Account, file: &str, lines: &[u64], why: &str) {
    if let Some(words) = skipped(lines, why) {
        account.warn(Concern::Format, file, words);
    }
}

/// Notes skipped lines whose loss is harmless.
pub fn remark_skipped(account: &mut Account, file: &str, lines: &[u64], why: &str) {
    if let Some(words) = skipped(lines, why) {
        account.remark(Concern::Format, file, words);
    }
}
