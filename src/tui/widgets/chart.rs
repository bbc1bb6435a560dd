//! A chart in characters: its panel, its legend and its axes, around a plot that `canvas` draws.

use super::canvas::{Canvas, glyph, height_of};
use super::{absent, axis_labels, cell_at, panel};
use crate::output::chart::{Chart, Mark, Series};
use crate::text::clipped;
use crate::tui::theme::Theme;
use crate::tui::view::View;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

/// Draws the chart in a panel, and returns the area of the plot itself.
pub fn render(view: &mut View, chart: &Chart, area: Rect) -> Rect {
    let theme = view.theme;
    let width = usize::from(area.width);
    let mut block = panel(&clipped(&chart.title, width.saturating_sub(4)), theme);
    if let Some(message) = &chart.absent {
        let inner = view.framed(block, area);
        absent(view, message, inner);
        return Rect::default();
    }
    if !chart.caption.is_empty() && chart.title.width() + chart.caption.width() + 7 <= width {
        block = block
            .title(Line::styled(format!(" {} ", chart.caption), theme.faint()).right_aligned());
    }
    // The legend runs along the bottom border, and spills into the panel if it must.
    let mut legend = legend(chart, width, theme);
    let mut inner = view.framed(block.title_bottom(legend.pop().unwrap_or_default()), area);
    inner.height = inner.height.saturating_sub(legend.len() as u16);
    let height = (legend.len() as u16).min(area.height.saturating_sub(2));
    view.lines(legend, Rect { y: inner.bottom(), height, ..inner });
    if inner.height < 3 || inner.width < 10 {
        return Rect::default();
    }
    plot(view, chart, inner)
}

/// Draws the axes and the series inside a panel, and returns the area of the plot.
fn plot(view: &mut View, chart: &Chart, mut inner: Rect) -> Rect {
    let theme = view.theme;
    // The axes are named in a row of their own where one can be spared, and the lower one in the
    // corner if it fits.
    let is_named = inner.height >= 8
        || (inner.height >= 5 && chart.caption.is_empty() && chart.x.title.width() > 4);
    if is_named {
        let names = [("↑", &chart.y.title), ("→", &chart.x.title)].map(|(arrow, title)| {
            if title.is_empty() { String::new() } else { format!("{arrow} {title}  ") }
        });
        view.put(inner, (1, 0), &names.concat(), theme.faint());
        inner.y += 1;
        inner.height -= 1;
    }
    let rug_rows = if chart.series.iter().any(|series| series.mark == Mark::Rug) {
        (inner.height / 5).clamp(1, 3)
    } else {
        0
    };
    let plot = y_axis(view, chart, Rect { height: inner.height - 1 - rug_rows, ..inner });
    axis_labels(view, &chart.x, Rect { y: inner.bottom() - 1, height: 1, ..plot });
    if !is_named && usize::from(plot.x - inner.x) > chart.x.title.width() {
        view.put(inner, (0, usize::from(inner.height) - 1), &chart.x.title, theme.faint());
    }
    let mut canvas = Canvas::new(chart, plot);
    for series in &chart.series {
        match series.mark {
            Mark::Area => canvas.area(view, series),
            Mark::Band => canvas.band(view, series),
            Mark::Rug => {
                rug(view, chart, series, Rect { y: plot.bottom(), height: rug_rows, ..plot });
            }
            Mark::Crosses | Mark::Spot => {
                for &point in &series.points {
                    canvas.point(view, point, series);
                }
            }
            _ => canvas.line(view, series),
        }
    }
    for stretch in &chart.dimmed {
        canvas.dim(view, stretch);
    }
    plot
}

/// Returns the legend in as many lines as the width calls for.
fn legend(chart: &Chart, width: usize, theme: Theme) -> Vec<Line<'static>> {
    let mut lines = vec![Line::default()];
    for series in chart.series.iter().rev().filter(|series| !series.label.is_empty()) {
        let text = format!(" {} {} ", glyph(series.mark, theme.ascii), series.label);
        let entry = Span::styled(text, theme.ink(series.ink));
        match lines.last_mut() {
            Some(line) if line.width() == 0 || line.width() + entry.width() + 2 <= width => {
                line.push_span(entry);
            }
            _ => lines.push(entry.into()),
        }
    }
    lines
}

/// Draws the labels and the axis line, and returns what is left of the area.
fn y_axis(view: &mut View, chart: &Chart, area: Rect) -> Rect {
    let rows = usize::from(area.height);
    let ticks = chart.y.ticks((rows - 1).min(4 + rows / 4));
    let Some(width) =
        ticks.iter().map(|(_, label)| label.width().max(chart.x.title.width().min(4))).max()
    else {
        return Rect { x: area.x + 1, width: area.width - 2, ..area };
    };
    let mut labels = vec![None; rows];
    for (value, label) in &ticks {
        labels[rows - 1 - cell_at(height_of(chart, *value, rows), rows)].get_or_insert(label);
    }
    for (y, label) in labels.into_iter().enumerate() {
        let text =
            label.map_or_else(|| format!("{:width$}│", ""), |label| format!("{label:>width$}┤"));
        view.put(area, (0, y), &text, view.theme.faint());
    }
    let taken = (width as u16 + 1).min(area.width - 2);
    Rect { x: area.x + taken, width: area.width - taken - 1, ..area }
}

/// Draws a mark for each point under the plot. Marks stack where they coincide, and a star in the
/// last row stands for several.
fn rug(view: &mut View, chart: &Chart, series: &Series, area: Rect) {
    let width = usize::from(area.width);
    let rows = usize::from(area.height);
    let mut counts = vec![0; width];
    let mut is_off_left = false;
    let mut is_off_right = false;
    for position in series.points.iter().map(|&(x, _)| chart.x.position(x)) {
        match position {
            ..0.0 => is_off_left = true,
            0.0..=1.0 => counts[cell_at(position, width)] += 1,
            _ => is_off_right = true,
        }
    }
    for (x, &count) in counts.iter().enumerate() {
        for y in 0..rows.min(count) {
            let mark = if y + 1 == rows && count > rows { "*" } else { "×" };
            view.put(area, (x, y), mark, view.theme.ink(series.ink));
        }
    }
    let margins = Rect { x: area.x - 1, width: area.width + 2, ..area };
    if is_off_left {
        view.put(margins, (0, 0), "‹", view.theme.ink(series.ink));
    }
    if is_off_right {
        view.put(margins, (width + 1, 0), "›", view.theme.ink(series.ink));
    }
}
