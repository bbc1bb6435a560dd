//! Pieces that several screens share.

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
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::Span;
use ratatui::widgets::{Block, BorderType};
use unicode_width::UnicodeWidthStr;

pub const BARS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

pub fn panel(title: &str, theme: Theme) -> Block<'static> {
    let title = Span::styled(format!(" {title} "), Style::new().fg(Color::Reset).bold());
    Block::bordered().border_type(BorderType::Rounded).border_style(theme.faint()).title(title)
}

/// The bar for a height between 0 and 1.
pub fn bar(height: f64) -> &'static str {
    BARS[((height * 8.0 + 0.75) as usize).min(8)]
}

/// The first row to show so that `selected` is in view.
pub fn scrolled(selected: usize, rows: usize, height: u16) -> usize {
    let height = usize::from(height).max(1);
    selected.saturating_sub(height / 2).min(rows.saturating_sub(height))
}

/// What an empty panel lacks, in the middle of it.
pub fn absent(view: &mut View, message: &str, area: Rect) {
    let width = area.width.saturating_sub(2).min(56);
    let rows =
        message.lines().map(|line| crate::text::wrap(line, width.into()).len()).sum::<usize>()
            as u16;
    let top = area.height.saturating_sub(rows) / 2;
    view.paragraph(
        message,
        view.theme.faint(),
        Rect {
            x: area.x + (area.width - width) / 2,
            y: area.y + top,
            width,
            height: area.height - top,
        },
    );
}

/// The cell, among `cells`, in which a position from 0 to 1 falls.
pub fn cell_at(position: f64, cells: usize) -> usize {
    ((position * cells as f64) as usize).min(cells.saturating_sub(1))
}

/// Labels along an axis that spans the area, leaving out any that would collide.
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
pub fn file_name(path: &std::path::Path) -> String {
    crate::text::printable(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy()).into()
}
