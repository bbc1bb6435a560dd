//! A table on screen, with a selected row that stays in view.

use super::scrolled;
use crate::output::table::Table;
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
    let (theme, width) = (view.theme, usize::from(area.width).saturating_sub(2));
    let table = table.fitted(width, 1);
    let widths: Vec<usize> =
        table.columns.iter().map(crate::output::table::Column::width).collect();
    let gap = (width.saturating_sub(widths.iter().sum()) / widths.len().saturating_sub(1).max(1))
        .clamp(1, 3);
    let first = scrolled(selected.unwrap_or(0), table.rows(), area.height.saturating_sub(1));
    for (row, place) in [None].into_iter().chain((first..table.rows()).map(Some)).zip(area.rows()) {
        let highlighted = row.is_some() && row == selected;
        if highlighted {
            view.put(place, (0, 0), &" ".repeat(width + 2), theme.selected());
        }
        let mut x = 1;
        for (column, &size) in table.columns.iter().zip(&widths) {
            let text = clipped(
                row.map_or(&column.title, |r| &column.cells[r]),
                (width + 2).saturating_sub(x),
            );
            let style = match row {
                None => theme.faint().bold(),
                _ if highlighted => theme.selected(),
                Some(row) if column.signals.contains(&row) => theme.alert(),
                _ => Style::new(),
            };
            view.put(
                place,
                (x + if column.left { 0 } else { size - text.width() }, 0),
                &text,
                style,
            );
            x += size + gap;
        }
        if let Some((row, click)) = row.zip(click) {
            view.on_click(place, click(row));
        }
    }
}
