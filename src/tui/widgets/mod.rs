//! Pieces that several screens share.

mod canvas;
mod cells;
pub mod chart;
mod fields;
mod form;
mod input;
pub mod matrix;
mod page;
pub mod ridges;
mod supposed;
pub mod table;

pub use cells::Cells;
pub use fields::{Field, Fields};
pub use form::{Form, FormEvent};
pub use input::{TextInput, tail};
pub use page::{Page, Scroll};
pub use supposed::{Supposed, Supposition};

use super::theme::Theme;
use super::view::View;
use crate::output::chart::{Axis, Scale};
use crate::text::{printable, wrap};
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::Span;
use ratatui::widgets::{Block, BorderType};
use std::path::Path;
use unicode_width::UnicodeWidthStr;

/// The bars of each height in eighths of a cell.
pub const BARS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

/// Returns a rounded border with a title.
pub fn panel(title: &str, theme: Theme) -> Block<'static> {
    let title = Span::styled(format!(" {title} "), Style::new().fg(Color::Reset).bold());
    Block::bordered().border_type(BorderType::Rounded).border_style(theme.faint()).title(title)
}

/// Returns the mark before a row of a list, which shows the selection where colours do not.
pub fn pointer(is_selected: bool) -> &'static str {
    if is_selected { "›" } else { " " }
}

/// Returns the bar for a height between 0 and 1.
pub fn bar(height: f64) -> &'static str {
    BARS[((height * 8.0 + 0.75) as usize).min(8)]
}

/// Returns the first row to show so that `selected` is in view.
pub fn scrolled(selected: usize, rows: usize, height: u16) -> usize {
    let height = usize::from(height).max(1);
    selected.saturating_sub(height / 2).min(rows.saturating_sub(height))
}

/// Returns the rows that a text takes when each of its lines is wrapped.
pub fn wrapped_rows(text: &str, width: usize) -> u16 {
    text.lines().map(|line| wrap(line, width).len()).sum::<usize>() as u16
}

/// Says what an empty panel lacks, in the middle of it.
pub fn absent(view: &mut View, message: &str, area: Rect) {
    let width = area.width.saturating_sub(2).min(56);
    let rows = wrapped_rows(message, width.into());
    let top = area.height.saturating_sub(rows) / 2;
    let middle = Rect {
        x: area.x + (area.width - width) / 2,
        y: area.y + top,
        width,
        height: area.height - top,
    };
    view.paragraph(message, view.theme.faint(), middle);
}

/// Returns the cell, among `cells`, in which a position from 0 to 1 falls.
pub fn cell_at(position: f64, cells: usize) -> usize {
    ((position * cells as f64) as usize).min(cells.saturating_sub(1))
}

/// Draws labels along an axis that spans the area, leaving out any that would collide.
pub fn axis_labels(view: &mut View, axis: &Axis, area: Rect) {
    let width = usize::from(area.width);
    let mut taken: Vec<(usize, usize)> = Vec::new();
    for (value, label) in axis.ticks(if axis.scale == Scale::Log { width / 4 } else { width / 7 }) {
        let start = cell_at(axis.position(value), width)
            .saturating_sub((label.width() - 1) / 2)
            .min(width.saturating_sub(label.width()));
        let end = start + label.width();
        if taken.iter().all(|&(from, to)| end < from || to < start) {
            view.put(area, (start, 0), &label, view.theme.faint());
            taken.push((start, end));
        }
    }
}

/// Returns a file's name without its folder, safe to show.
pub fn file_name(path: &Path) -> String {
    printable(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy()).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_scrolls_to_centre_its_selection_but_not_past_its_ends() {
        assert_eq!([0, 50, 99].map(|selected| scrolled(selected, 100, 10)), [0, 45, 90]);
        assert_eq!(scrolled(2, 3, 10), 0);
    }

    #[test]
    fn the_end_of_an_axis_falls_in_its_last_cell() {
        assert_eq!([0.0, 0.5, 1.0].map(|position| cell_at(position, 10)), [0, 5, 9]);
    }
}
