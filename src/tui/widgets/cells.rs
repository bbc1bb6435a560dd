//! Some rows of a file, with a line or a column marked.

use crate::notice::ExcerptRow;
use crate::text::clipped;
use crate::tui::view::View;
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::ops::RangeInclusive;
use unicode_width::UnicodeWidthStr;

const GAP: usize = 2;
/// Cells are not cut shorter than this to make room for others.
const NARROWEST: usize = 11;
const WIDEST: usize = 40;

/// Rows to draw, under their headers if those are known.
pub struct Cells<'a> {
    pub headers: &'a [String],
    pub rows: &'a [ExcerptRow],
    pub marked_lines: Option<RangeInclusive<u64>>,
    pub marked_column: Option<usize>,
}

impl Cells<'_> {
    /// Returns the rows that it could fill.
    pub fn height(&self) -> u16 {
        (self.rows.len() + usize::from(!self.headers.is_empty())) as u16
    }

    fn header(&self, column: usize) -> String {
        let header = self.headers.get(column).cloned().unwrap_or_default();
        if self.marked_column == Some(column) { format!("›{header}") } else { header }
    }

    /// Returns each column's width. A title, which is alone in its row, runs on over the empty
    /// cells and widens no column.
    fn widths(&self, room: usize) -> Vec<usize> {
        let longest = self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let wanted = |column: usize| {
            let rows = self.rows.iter().filter(|row| !self.is_title(row));
            let cells = rows.filter_map(|row| row.cells.get(column)).map(|cell| cell.width());
            cells.max().unwrap_or(0).max(self.header(column).width())
        };
        let wanted: Vec<usize> = (0..longest.max(self.headers.len())).map(wanted).collect();
        let fits = |&most: &usize| {
            wanted.iter().map(|&width| width.min(most) + GAP).sum::<usize>() <= room + GAP
        };
        let most = (NARROWEST..=WIDEST).rev().find(fits).unwrap_or(NARROWEST);
        let limit = |column| if self.marked_column == Some(column) { WIDEST } else { most };
        wanted.iter().enumerate().map(|(column, &width)| width.min(limit(column))).collect()
    }

    fn is_title(&self, row: &ExcerptRow) -> bool {
        let is_alone = |row: &ExcerptRow| row.cells.iter().skip(1).all(String::is_empty);
        self.headers.is_empty() && is_alone(row)
    }

    fn is_marked(&self, row: &ExcerptRow) -> bool {
        self.marked_lines.as_ref().is_some_and(|lines| lines.contains(&row.line))
    }

    /// Draws the rows, scrolled so that the marked line and column are in view.
    pub fn render(&self, view: &mut View, area: Rect) {
        let theme = view.theme;
        let digits = self.rows.iter().map(|row| row.line.to_string().len()).max().unwrap_or(1);
        let margin = digits + 1 + GAP;
        let room = usize::from(area.width).saturating_sub(margin);
        let widths = self.widths(room);
        let last = self.marked_column.filter(|&column| column < widths.len()).unwrap_or(0);
        let shows_last = |&first: &usize| {
            widths[first..=last].iter().map(|width| width + GAP).sum::<usize>() <= room + GAP
        };
        let first_column = (0..last).find(shows_last).unwrap_or(last);
        let draw = |view: &mut View, place: Rect, cell: &dyn Fn(usize) -> String, style: Style| {
            let mut x = margin;
            for (column, &width) in widths.iter().enumerate().skip(first_column) {
                let style = if self.marked_column == Some(column) { theme.accent() } else { style };
                let width = width.min(usize::from(area.width).saturating_sub(x));
                view.put(place, (x, 0), &clipped(&cell(column), width), style);
                x += width + GAP;
            }
        };
        let mut places = area.rows();
        if !self.headers.is_empty()
            && let Some(place) = places.next()
        {
            draw(view, place, &|column| self.header(column), theme.faint().bold());
        }
        let height = usize::from(area.height).saturating_sub((!self.headers.is_empty()).into());
        let marked = self.rows.iter().position(|row| self.is_marked(row)).unwrap_or(0);
        let first = marked.saturating_sub(height / 3).min(self.rows.len().saturating_sub(height));
        for (row, place) in self.rows[first..].iter().zip(places) {
            let is_marked = self.is_marked(row);
            let style = if is_marked { theme.accent() } else { Style::new() };
            let number = format!("{}{:>digits$}", if is_marked { "›" } else { " " }, row.line);
            view.put(place, (0, 0), &number, if is_marked { style } else { theme.faint() });
            let cell = |column: usize| row.cells.get(column).cloned().unwrap_or_default();
            if self.is_title(row) {
                view.put(place, (margin, 0), &clipped(&cell(0), room), style);
            } else {
                draw(view, place, &cell, style);
            }
        }
    }
}
