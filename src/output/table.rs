//! A table of text, shared by the terminal output, the TUI and the report.

use std::fmt;
use unicode_width::UnicodeWidthStr;

/// What a column holds, where a screen needs to find it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    Decision,
    Expected,
    Rr,
    Llr,
}

/// One column of a table, with its cells as they are shown.
#[derive(Debug, Clone, Default)]
pub struct Column {
    pub title: String,
    /// Whether it is aligned to the left, as text is.
    pub left: bool,
    /// Where space is short, the columns with the highest number go first. One with 0 always stays.
    pub spare: u8,
    pub cells: Vec<String>,
    pub topic: Option<Topic>,
    /// The rows whose cells report a signal.
    pub signals: Vec<usize>,
}

impl Column {
    /// Returns the width of its widest cell or its title, in a terminal's columns.
    pub fn width(&self) -> usize {
        self.cells.iter().chain([&self.title]).map(|cell| cell.width()).max().unwrap_or(0)
    }
}

/// Columns with the same number of cells.
#[derive(Debug, Clone, Default)]
pub struct Table {
    pub columns: Vec<Column>,
}

/// Builds a table column by column from a list of rows.
pub struct Builder<'a, T> {
    rows: &'a [T],
    table: Table,
    /// Whether the column that was given last had anything to show.
    has_last: bool,
}

impl<T> Builder<'_, T> {
    fn add(mut self, title: &str, left: bool, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        let cells: Vec<String> = self.rows.iter().map(cell).collect();
        // A column with nothing to show is left out.
        self.has_last =
            spare == 0 || cells.iter().any(|cell| !cell.is_empty() && cell != crate::text::MISSING);
        if self.has_last {
            self.table.columns.push(Column {
                title: title.into(),
                left,
                spare,
                cells,
                ..Column::default()
            });
        }
        self
    }

    /// Adds a column that is aligned to the left. See [`Column::spare`] for `spare`.
    pub fn text(self, title: &str, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        self.add(title, true, spare, cell)
    }

    /// Adds a column that is aligned to the right.
    pub fn figure(self, title: &str, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        self.add(title, false, spare, cell)
    }

    fn last(&mut self) -> Option<&mut Column> {
        self.table.columns.last_mut().filter(|_| self.has_last)
    }

    /// Says what the last column holds.
    pub fn about(mut self, topic: Topic) -> Self {
        if let Some(column) = self.last() {
            column.topic = Some(topic);
        }
        self
    }

    /// Says which cells of the last column report a signal.
    pub fn signalling(mut self, is_signal: impl Fn(&T) -> bool) -> Self {
        let signals = (0..self.rows.len()).filter(|&row| is_signal(&self.rows[row])).collect();
        if let Some(column) = self.last() {
            column.signals = signals;
        }
        self
    }

    /// Returns the finished table.
    pub fn done(self) -> Table {
        self.table
    }
}

impl Table {
    /// Begins a table with one row for each of these.
    pub fn of<T>(rows: &[T]) -> Builder<'_, T> {
        Builder { rows, table: Self::default(), has_last: false }
    }

    /// Returns the number of rows, not counting the titles.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// Puts a column after the one with this topic, or else last.
    pub fn insert_after(&mut self, topic: Topic, column: Column) {
        let place = self.columns.iter().position(|other| other.topic == Some(topic));
        self.columns.insert(place.map_or(self.columns.len(), |place| place + 1), column);
    }

    /// Returns the places of the columns that fit, `gap` apart, without those best spared.
    pub fn fitting(&self, width: usize, gap: usize) -> Vec<usize> {
        let widths: Vec<usize> = self.columns.iter().map(Column::width).collect();
        let mut kept: Vec<usize> = (0..self.columns.len()).collect();
        while kept.iter().map(|&i| widths[i] + gap).sum::<usize>() > width + gap {
            let spare = kept.iter().copied().filter(|&i| self.columns[i].spare > 0);
            let Some(dropped) = spare.max_by_key(|&i| self.columns[i].spare) else { break };
            kept.retain(|&i| i != dropped);
        }
        kept
    }

    /// Drops the columns that can best be spared until the rest fit, `gap` apart.
    pub fn fitted(self, width: usize, gap: usize) -> Self {
        let kept = self.fitting(width, gap);
        let placed = self.columns.into_iter().enumerate();
        let columns = placed.filter_map(|(place, column)| kept.contains(&place).then_some(column));
        Self { columns: columns.collect() }
    }

    /// Breaks the cells of the last column into further rows where they would not fit.
    pub fn wrapped(mut self, width: usize, gap: usize) -> Self {
        let Some((last, others)) = self.columns.split_last_mut() else { return self };
        let room =
            width.saturating_sub(others.iter().map(|column| column.width() + gap).sum()).max(12);
        for cell in std::mem::take(&mut last.cells) {
            let mut lines = crate::text::wrap(&cell, room).into_iter();
            last.cells.push(lines.next().unwrap_or_default());
            for line in lines {
                for column in &mut *others {
                    column.cells.insert(last.cells.len(), String::new());
                }
                last.cells.push(line);
            }
        }
        self
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: Vec<usize> = self.columns.iter().map(Column::width).collect();
        for row in 0..=self.rows() {
            let cells = self.columns.iter().zip(&widths).map(|(column, width)| {
                let text = row.checked_sub(1).map_or(&column.title, |row| &column.cells[row]);
                let padding = " ".repeat(width - text.width());
                if column.left { format!("{text}{padding}") } else { format!("{padding}{text}") }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_table_loses_the_column_that_is_best_spared() {
        let table = Table::of(&[7])
            .text("Name", 0, |_| "a".into())
            .figure("Note", 2, |_| "b".into())
            .figure("Size", 1, ToString::to_string)
            .done();
        assert_eq!(table.fitting(16, 2), [0, 1, 2]);
        assert_eq!(table.fitted(15, 2).to_string(), "Name  Size\na        7\n");
    }
}
