//! The rows of a table whose shape has been changed, each cell still knowing where it stood in the
//! file.

use super::split::Row;
use std::ops::Range;

/// One row of a table whose shape is being changed.
#[derive(Debug, Clone, Default)]
pub struct Cells {
    pub line: u64,
    pub cells: Vec<String>,
    /// The cells that stood elsewhere in the file.
    pub moved: Vec<Moved>,
}

/// Where a moved cell came from, so that an error can point to it.
#[derive(Debug, Clone)]
pub struct Moved {
    /// The column that it is in now.
    pub column: usize,
    /// Its line in the file.
    pub line: u64,
    /// Its header in the file.
    pub header: String,
}

/// Rows whose cells are packed into one text, so that they can be read like those of a file.
#[derive(Debug, Clone, Default)]
pub struct Reshaped {
    text: String,
    places: Vec<Range<usize>>,
    /// Each row without its cells, and its part of `places`.
    rows: Vec<(Cells, Range<usize>)>,
}

impl Reshaped {
    pub fn new(rows: Vec<Cells>) -> Self {
        let mut all = Self::default();
        for mut row in rows {
            let first = all.places.len();
            for cell in std::mem::take(&mut row.cells) {
                all.places.push(all.text.len()..all.text.len() + cell.len());
                all.text.push_str(&cell);
            }
            all.rows.push((row, first..all.places.len()));
        }
        all
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let rows = self.rows.iter().enumerate();
        rows.map(|(index, (row, cells))| {
            Row::of_cells(row.line, index, &self.text, &self.places[cells.clone()])
        })
    }

    /// Returns the cells of a row that were moved.
    pub fn moved(&self, row: Row) -> Vec<Moved> {
        self.rows.get(row.index).map_or_else(Vec::new, |(cells, _)| cells.moved.clone())
    }

    /// Returns the line and the header that a cell had in the file, if it was moved.
    pub fn origin(&self, row: Row, column: usize) -> Option<(u64, &str)> {
        let (cells, _) = self.rows.get(row.index)?;
        let moved = cells.moved.iter().find(|moved| moved.column == column)?;
        Some((moved.line, moved.header.as_str()))
    }
}
