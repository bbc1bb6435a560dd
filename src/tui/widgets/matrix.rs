//! A table in which one cell can be chosen.

use super::scrolled;
use crate::text::clipped;
use crate::tui::keys::{self, Action};
use crate::tui::view::View;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// The chosen cell.
#[derive(Debug, Clone, Copy, Default)]
pub struct Cursor {
    pub row: usize,
    pub column: usize,
}

impl Cursor {
    /// Whether the key moved it within a table of this size.
    pub fn key(&mut self, key: KeyEvent, (rows, columns): (usize, usize)) -> bool {
        match keys::action(key.code) {
            Some(Action::Move(step)) => {
                self.row = self.row.saturating_add_signed(step).min(rows.saturating_sub(1));
            }
            Some(Action::StepLook(step)) => {
                self.column =
                    self.column.saturating_add_signed(step).min(columns.saturating_sub(1));
            }
            _ => return false,
        }
        true
    }

    /// Returns the cell from the number that a click on it gives.
    pub fn of_click(cell: usize, columns: usize) -> Self {
        Self { row: cell / columns.max(1), column: cell % columns.max(1) }
    }
}

/// Draws rows that are each a label and its cells. `titles` head the labels and then each column of
/// cells.
pub fn render(
    view: &mut View,
    titles: &[String],
    rows: &[(String, Vec<String>)],
    cursor: Cursor,
    area: Rect,
) {
    let theme = view.theme;
    let columns = titles.len() - 1;
    let longest = rows.iter().map(|(label, _)| label.width()).max().unwrap_or(0);
    let labels = longest.max(titles[0].width()) + 1;
    let width = (usize::from(area.width).saturating_sub(labels) / columns).min(18);
    let room = width.saturating_sub(1);
    let cell = |text: &str| format!("{:>room$} ", clipped(text, room));
    let headings: String = titles[1..].iter().map(|title| cell(title)).collect();
    view.put(area, (1, 0), &format!("{:labels$}{headings}", titles[0]), theme.faint().bold());
    let first = scrolled(cursor.row, rows.len(), area.height.saturating_sub(1));
    for ((row, (label, cells)), place) in
        rows.iter().enumerate().skip(first).zip(area.rows().skip(1))
    {
        view.put(place, (1, 0), label, Style::new());
        for (column, text) in cells.iter().enumerate() {
            let x = 1 + labels + column * width;
            let is_chosen = row == cursor.row && column == cursor.column;
            view.put(place, (x, 0), &cell(text), theme.selected_if(is_chosen));
            let target = Rect { x: place.x + x as u16, width: width as u16, ..place };
            view.on_click(target, Action::Field(row * columns + column));
        }
    }
}
