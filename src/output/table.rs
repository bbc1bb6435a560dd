//! A table of text, shared by the terminal output, the TUI and the report.

use std::fmt;
use unicode_width::UnicodeWidthStr;

#[derive(Debug, Clone)]
pub struct Column {
    pub title: String,
    pub left: bool,
    /// Where space is short, the columns with the highest number go first.
    pub spare: u8,
    pub cells: Vec<String>,
}

impl Column {
    pub fn width(&self) -> usize {
        self.cells.iter().chain([&self.title]).map(|cell| cell.width()).max().unwrap_or(0)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub columns: Vec<Column>,
}

/// Builds a table column by column from a list of rows.
pub struct Builder<'a, T> {
    rows: &'a [T],
    table: Table,
}

impl<T> Builder<'_, T> {
    fn add(mut self, title: &str, left: bool, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        let cells: Vec<String> = self.rows.iter().map(cell).collect();
        // A column with nothing to show is left out.
        if spare == 0 || cells.iter().any(|cell| !cell.is_empty() && cell != crate::text::MISSING) {
            self.table.columns.push(Column { title: title.into(), left, spare, cells });
        }
        self
    }

    pub fn text(self, title: &str, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        self.add(title, true, spare, cell)
    }

    pub fn figure(self, title: &str, spare: u8, cell: impl Fn(&T) -> String) -> Self {
        self.add(title, false, spare, cell)
    }

    pub fn done(self) -> Table {
        self.table
    }
}

impl Table {
    pub fn of<T>(rows: &[T]) -> Builder<'_, T> {
        Builder { rows, table: Self::default() }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    /// Drops the columns that can best be spared until the rest fit, `gap` apart.
    pub fn fitted(mut self, width: usize, gap: usize) -> Self {
        while self.columns.iter().map(|c| c.width() + gap).sum::<usize>() > width + gap {
            let Some(i) = (0..self.columns.len())
                .filter(|&i| self.columns[i].spare > 0)
                .max_by_key(|&i| self.columns[i].spare)
            else {
                break;
            };
            self.columns.remove(i);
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
