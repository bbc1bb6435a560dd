//! The table of typed or pasted numbers: its cells, its cursor and its text as CSV.

use crate::error::Result;
use crate::input::numbers::Readings;
use crate::notice::Notice;
use crate::output::verdict::Verdict;
use crate::text::{csv_text, inert, printable};
use crate::tui::widgets::TextInput;
use crate::tui::widgets::matrix::Cursor;

const RATE: &str = "Rate per 100,000 person-years";
/// The two headers that a new table can have.
pub const WITH_EXPECTED: &[&str] = &["Week", "Observed", "Expected"];
const WITH_DOSES: &[&str] = &["Week", "Observed", "Doses", RATE];

/// What the numbers so far come to.
#[derive(Debug)]
pub struct Judgement {
    /// The counts in words.
    pub counts: String,
    pub verdict: Verdict,
    pub warnings: Vec<Notice>,
}

/// The table. It lives in the application, so that it outlasts the dialog.
#[derive(Debug)]
pub struct TypedTable {
    /// The header is the first.
    pub rows: Vec<Vec<String>>,
    pub cursor: Cursor,
    /// What is being typed over the cell.
    pub entry: Option<TextInput>,
    pub found: Option<Result<Judgement>>,
    pub is_saved: bool,
}

impl Default for TypedTable {
    fn default() -> Self {
        let mut typed = Self {
            rows: vec![row(WITH_EXPECTED)],
            cursor: Cursor::default(),
            entry: None,
            found: None,
            is_saved: true,
        };
        typed.go_to_row(1);
        typed
    }
}

fn row(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|&cell| cell.into()).collect()
}

pub fn is_number(cell: &str) -> bool {
    Readings::of(cell).is_number()
}

/// Returns the cells of pasted text, without the titles above them.
pub fn cells(text: &str) -> Vec<Vec<String>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let separator = [b'\t', b';', b',']
        .into_iter()
        .find(|&mark| text.contains(char::from(mark)))
        .unwrap_or(b' ');
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let kept = |cell: &&str| separator != b' ' || !cell.is_empty();
    let rows: Vec<Vec<String>> = reader
        .records()
        .flatten()
        .map(|row| row.iter().filter(kept).map(|cell| printable(cell.trim()).into()).collect())
        .collect();
    let filled = |row: &Vec<String>| row.iter().filter(|cell| !cell.is_empty()).count();
    let least = rows.iter().map(filled).max().unwrap_or(1).clamp(1, 2);
    rows.into_iter().skip_while(|row| filled(row) < least).filter(|row| filled(row) > 0).collect()
}

impl TypedTable {
    pub fn width(&self) -> usize {
        self.rows[0].len()
    }

    /// Moves the cursor to a row's first empty cell. A new row continues the weeks and keeps the
    /// rate.
    pub fn go_to_row(&mut self, place: usize) {
        if place >= self.rows.len() {
            let above = self.rows[self.rows.len() - 1].clone();
            let mut new = vec![String::new(); self.width()];
            new[0] = match above[0].parse::<u32>() {
                Ok(week) => week.saturating_add(1).to_string(),
                Err(_) if place == 1 => "1".into(),
                Err(_) => String::new(),
            };
            if let Some(rate) =
                self.rows[0].iter().position(|header| header == RATE).filter(|_| place > 1)
            {
                new[rate].clone_from(&above[rate]);
            }
            self.rows.push(new);
        }
        let place = place.min(self.rows.len() - 1);
        self.cursor = Cursor {
            row: place,
            column: self.rows[place].iter().position(String::is_empty).unwrap_or(0),
        };
    }

    /// Begins again under the other of the two headers.
    pub fn switch_layout(&mut self) {
        let header = if self.rows[0] == WITH_EXPECTED { WITH_DOSES } else { WITH_EXPECTED };
        self.rows = vec![row(header)];
        self.go_to_row(1);
    }

    /// Puts what is being typed into its cell, and returns whether there was anything.
    pub fn commit(&mut self) -> bool {
        let Some(entry) = self.entry.take() else { return false };
        self.rows[self.cursor.row][self.cursor.column] = entry.text().trim().into();
        self.is_saved = false;
        true
    }

    /// Moves on to the next cell that needs typing.
    pub fn advance(&mut self) {
        let Cursor { row, column } = self.cursor;
        let is_kept =
            |c: usize| row > 1 && self.rows[0][c] == RATE && !self.rows[row][c].is_empty();
        if column + 1 < self.width() && !is_kept(column + 1) {
            self.cursor.column += 1;
        } else {
            self.go_to_row(row + 1);
        }
    }

    /// Returns the table as CSV, without the rows that hold only what was filled in for them.
    /// Unless `with_unfinished`, a last row with gaps is left out too.
    pub fn text(&self, with_unfinished: bool) -> Option<String> {
        let is_ours = self.rows[0] == WITH_EXPECTED || self.rows[0] == WITH_DOSES;
        // The week and the rate of a new row are filled in, so they do not show that it is used.
        let typed_columns = if is_ours { 2 } else { usize::MAX };
        let is_used = |row: &&Vec<String>| {
            row.iter().skip(1).take(typed_columns).any(|cell| !cell.is_empty())
        };
        let mut rows: Vec<&Vec<String>> = self.rows[1..].iter().filter(is_used).collect();
        rows.pop_if(|last| is_ours && !with_unfinished && last.iter().any(String::is_empty));
        let cells = |row: &Vec<String>| {
            row.iter()
                .map(|cell| if is_number(cell) { cell.clone() } else { inert(cell) })
                .collect::<Vec<_>>()
        };
        (!rows.is_empty()).then(|| csv_text([&self.rows[0]].into_iter().chain(rows).map(cells)))
    }

    /// Takes in pasted rows. A table with a header takes the place of this one. Bare numbers go in
    /// at the cursor.
    pub fn paste(&mut self, mut rows: Vec<Vec<String>>) {
        let width = rows.iter().map(Vec::len).max().unwrap_or(1);
        let numbers = |row: &[String]| row.iter().filter(|cell| is_number(cell)).count();
        let has_header = rows.len() > 1 && width > 1 && 2 * numbers(&rows[0]) < width - 1;
        if has_header {
            for cells in &mut rows {
                cells.resize(width, String::new());
            }
            *self = Self {
                rows,
                cursor: Cursor { row: 1, column: 0 },
                is_saved: false,
                ..Self::default()
            };
            return;
        }
        if self.text(true).is_none() && width == WITH_DOSES.len() {
            self.rows = vec![row(WITH_DOSES)];
        }
        let first = self.cursor.row;
        let left = self.cursor.column.min(self.width().saturating_sub(width));
        for (place, cells) in (first..).zip(rows) {
            self.go_to_row(place);
            for (column, cell) in (left..).zip(cells) {
                if column >= self.width() {
                    self.rows.iter_mut().for_each(|each| each.push(String::new()));
                }
                self.rows[self.cursor.row][column] = cell;
            }
        }
        self.is_saved = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_above_pasted_cells_is_left_out() {
        let pasted = cells("Season\r\nWeek\tCases\r\n1\t9\r\n");
        assert_eq!(pasted, [["Week", "Cases"], ["1", "9"]]);
    }

    #[test]
    fn a_new_row_continues_the_weeks() {
        let mut table = TypedTable::default();
        table.go_to_row(2);
        assert_eq!(table.rows[2], ["2", "", ""]);
    }
}
