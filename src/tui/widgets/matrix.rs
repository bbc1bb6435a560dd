//! A table in which one cell can be chosen.

use super::scrolled;
use crate::text::clipped;
use crate::tui::keys::{self, Action};
use crate::tui::view::View;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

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

    /// From the number that a click on a cell gives.
    pub fn of_click(cell: usize, columns: usize) -> Self {
        Self { row: cell / columns.max(1), column: cell % columns.max(1) }
    }
}

/// `titles` head the labels and then each column of cells.
pub fn render(
    view: &mut View,
    titles: &[String],
    rows: &[(String, Vec<String>)],
    cursor: Cursor,
    area: Rect,
) {
    let (theme, columns) = (view.theme, titles.len() - 1);
    let labels =
        rows.iter().map(|row| row.0.width()).chain([titles[0].width()]).max().unwrap_or(0) + 1;
    let width = (usize::from(area.width).saturating_sub(labels) / columns).min(18);
    let cell = |text: &str| {
        format!("{:>1$} ", clipped(text, width.saturating_sub(1)), width.saturating_sub(1))
    };
    view.put(
        area,
        (1, 0),
        &format!(
            "{:labels$}{}",
            titles[0],
            titles[1..].iter().map(|title| cell(title)).collect::<String>()
        ),
        theme.faint().bold(),
    );
    let first = scrolled(cursor.row, rows.len(), area.height.saturating_sub(1));
    for ((r, (label, cells)), place) in rows.iter().enumerate().skip(first).zip(area.rows().skip(1))
    {
        view.put(place, (1, 0), label, Style::new());
        for (c, text) in cells.iter().enumerate() {
            let x = 1 + labels + c * width;
            view.put(
                place,
                (x, 0),
                &cell(text),
                if (r, c) == (cursor.row, cursor.column) { theme.selected() } else { Style::new() },
            );
            view.on_click(
                Rect { x: place.x + x as u16, width: width as u16, ..place },
                Action::Field(r * columns + c),
            );
        }
    }
}
