//! Densities as one-line sparklines on a shared RR axis, one above another.

use super::{axis_labels, bar, cell_at};
use crate::output::chart::monitor::masses;
use crate::output::chart::{Axis, Ink};
use crate::stats::Distribution;
use crate::stats::numeric::maximum;
use crate::tui::view::View;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;

/// One density, with the words on either side of it.
pub struct Ridge<'a> {
    pub label: String,
    pub density: Option<&'a dyn Distribution>,
    /// Shown on the right.
    pub figure: String,
    pub ink: Ink,
    pub current: bool,
}

/// Draws the ridges. The last sits just above the axis, which takes the bottom row.
pub fn render(
    view: &mut View,
    ridges: &[Ridge],
    axis: &Axis,
    (label_width, figure_width): (u16, u16),
    area: Rect,
) {
    let [labels, plot, figures] = Layout::horizontal([
        Constraint::Length(label_width + 1),
        Constraint::Fill(1),
        Constraint::Length(figure_width + 1),
    ])
    .areas(area);
    let theme = view.theme;
    let cells = usize::from(plot.width);
    let rows = usize::from(area.height.saturating_sub(1));
    for y in 0..rows {
        view.put(plot, (cell_at(axis.position(1.0), cells), y), "┊", theme.faint());
    }
    for (ridge, y) in ridges.iter().rev().zip((0..rows).rev()) {
        let text = if ridge.current { Style::new().bold() } else { theme.faint() };
        view.put(labels, (0, y), &format!("{:>1$}", ridge.label, label_width.into()), text);
        view.put(figures, (1, y), &format!("{:>1$}", ridge.figure, figure_width.into()), text);
        let Some(density) = ridge.density else { continue };
        let masses = masses(density, axis, cells);
        // A density that lies off the axis stays low instead of having its tail blown up.
        let top = maximum(masses.iter().copied()).max(0.5 / cells as f64);
        for (x, mass) in masses.iter().enumerate() {
            let glyph = bar(mass / top * 0.875);
            if glyph != " " {
                view.put(plot, (x, y), glyph, theme.ink(ridge.ink));
            }
        }
    }
    if let Some(bottom) = plot.rows().next_back() {
        axis_labels(view, axis, bottom);
        if label_width > 1 {
            view.put(labels, (usize::from(label_width) - 2, rows), "RR", theme.faint());
        }
    }
}
