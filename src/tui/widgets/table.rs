//! A table on screen, with a selected row that stays in view.

use super::scrolled;
use crate::output::table::{Column, Table};
use crate::text::clipped;
use crate::tui::keys::Action;
use crate::tui::view::View;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// Draws the columns that fit. `click` gives the action of a row.
pub fn render(
    view: &mut View,
    table: Table,
    selected: Option<usize>,
    click: Option<fn(usize) -> Action>,
    area: Rect,
) {
    let theme = view.theme;
    let width = usize::from(area.width).saturating_sub(2);
    let table = table.fitted(width, 1);
    let widths: Vec<usize> = table.columns.iter().map(Column::width).collect();
    let spare = width.saturating_sub(widths.iter().sum());
    let gap = (spare / widths.len().saturating_sub(1).max(1)).clamp(1, 3);
    let first = scrolled(selected.unwrap_or(0), table.rows(), area.height.saturating_sub(1));
    // The titles are the row with no number.
    let rows = [None].into_iter().chain((first..table.rows()).map(Some));
    for (row, place) in rows.zip(area.rows()) {
        let highlighted = row.is_some() && row == selected;
        if highlighted {
            view.put(place, (0, 0), &" ".repeat(width + 2), theme.selected());
        }
        let mut x = 1;
        for (column, &size) in table.columns.iter().zip(&widths) {
            let text = row.map_or(&column.title, |row| &column.cells[row]);
            let text = clipped(text, (width + 2).saturating_sub(x));
            let style = match row {
                None => theme.faint().bold(),
                _ if highlighted => theme.selected(),
                Some(row) if column.signals.contains(&row) => theme.alert(),
                _ => Style::new(),
            };
            let indent = if column.left { 0 } else { size - text.width() };
            view.put(place, (x + indent, 0), &text, style);
            x += size + gap;
        }
        if let Some((row, click)) = row.zip(click) {
            view.on_click(place, click(row));
        }
    }
}
