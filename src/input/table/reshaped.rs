//! The rows of a table whose shape has been changed, each cell still knowing where it stood in the file.

use super::split::Row;
use std::ops::Range;

#[derive(Debug, Clone, Default)]
pub struct Cells {
    pub line: u64,
    pub cells: Vec<String>,
    /// For cells that were moved: the column that each is now in, and the line and header that it came from.
    pub moved: Vec<(usize, u64, String)>,
}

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

    pub fn moved(&self, row: Row) -> Vec<(usize, u64, String)> {
        self.rows.get(row.index).map_or_else(Vec::new, |own| own.0.moved.clone())
    }

    pub fn origin(&self, row: Row, column: usize) -> Option<(u64, &str)> {
        self.rows
            .get(row.index)?
            .0
            .moved
            .iter()
            .find(|own| own.0 == column)
            .map(|own| (own.1, own.2.as_str()))
    }
}
