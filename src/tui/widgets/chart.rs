//! A chart in characters: lines in braille dots, areas in bars, and a legend in the border.

use super::{absent, axis_labels, bar, cell_at, panel};
use crate::output::chart::{Chart, Mark, Scale, Series, Stretch};
use crate::tui::view::View;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

/// The bit of each dot in a braille cell, by row and column.
const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

fn glyph(mark: Mark, ascii: bool) -> &'static str {
    match (mark, ascii) {
        (Mark::Trace, false) => "●",
        (Mark::Trace, true) => "*",
        (Mark::Line, false) => "⠒⠒",
        (Mark::Line, true) => "--",
        (Mark::Heavy, false) => "⠶⠶",
        (Mark::Heavy, true) => "==",
        (Mark::Dashed, false) => "⠒ ⠒",
        (Mark::Dashed, true) => "~~",
        (Mark::Dotted, false) => "⠂⠂",
        (Mark::Dotted, true) => "..",
        (Mark::Crosses | Mark::Rug, _) => "×",
        (Mark::Spot, _) => "◆",
        (Mark::Area, _) => "▆",
        (Mark::Band, false) => "░",
        (Mark::Band, true) => ":",
    }
}

/// Draws the chart in a panel, and returns the area of the plot itself.
pub fn render(view: &mut View, chart: &Chart, area: Rect) -> Rect {
    let (theme, width) = (view.theme, usize::from(area.width));
    let mut block = panel(&crate::text::clipped(&chart.title, width.saturating_sub(4)), theme);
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
    let mut legend = vec![Line::default()];
    for series in chart.series.iter().rev().filter(|s| !s.label.is_empty()) {
        let entry = Span::styled(
            format!(" {} {} ", glyph(series.mark, theme.ascii), series.label),
            theme.ink(series.ink),
        );
        match legend.last_mut() {
            Some(line) if line.width() == 0 || line.width() + entry.width() + 2 <= width => {
                line.push_span(entry);
            }
            _ => legend.push(entry.into()),
        }
    }
    let mut inner = view.framed(block.title_bottom(legend.pop().unwrap_or_default()), area);
    inner.height = inner.height.saturating_sub(legend.len() as u16);
    view.lines(
        legend.clone(),
        Rect {
            y: inner.bottom(),
            height: (legend.len() as u16).min(area.height.saturating_sub(2)),
            ..inner
        },
    );
    if inner.height < 3 || inner.width < 10 {
        return Rect::default();
    }
    // The axes are named in a row of their own where one can be spared, and the lower one in the corner if it fits.
    let is_named = inner.height >= 8
        || (inner.height >= 5 && chart.caption.is_empty() && chart.x.title.width() > 4);
    if is_named {
        let names = [("↑", &chart.y.title), ("→", &chart.x.title)].map(|(arrow, title)| {
            if title.is_empty() { String::new() } else { format!("{arrow} {title}  ") }
        });
        view.put(inner, (1, 0), &names.concat(), theme.faint());
        (inner.y, inner.height) = (inner.y + 1, inner.height - 1);
    }
    let rug_rows = if chart.series.iter().any(|s| s.mark == Mark::Rug) {
        (inner.height / 5).clamp(1, 3)
    } else {
        0
    };
    let plot = y_axis(view, chart, Rect { height: inner.height - 1 - rug_rows, ..inner });
    axis_labels(view, &chart.x, Rect { y: inner.bottom() - 1, height: 1, ..plot });
    if !is_named && usize::from(plot.x - inner.x) > chart.x.title.width() {
        view.put(inner, (0, usize::from(inner.height) - 1), &chart.x.title, theme.faint());
    }
    let mut canvas = Canvas { chart, plot, dots: vec![0; plot.area() as usize] };
    for series in &chart.series {
        // A cell has one colour, so a later line takes it whole, and no dot wears another line's.
        canvas.dots.fill(0);
        match series.mark {
            Mark::Area => canvas.area(view, series),
            Mark::Band => canvas.band(view, series),
            Mark::Rug => {
                rug(view, chart, series, Rect { y: plot.bottom(), height: rug_rows, ..plot });
            }
            Mark::Crosses | Mark::Spot => {
                series.points.iter().for_each(|&p| canvas.point(view, p, series));
            }
            _ => canvas.line(view, series),
        }
    }
    for stretch in &chart.dimmed {
        canvas.dim(view, stretch);
    }
    plot
}

/// Where a value lies in a plot of so many rows. A marked axis runs between
/// the middles of its end rows, so that a label is level with its value.
fn height_of(chart: &Chart, value: f64, rows: usize) -> f64 {
    let position = chart.y.position(value);
    if chart.y.scale == Scale::Unmarked {
        position
    } else {
        (0.45 + position * (rows - 1) as f64) / rows as f64
    }
}

/// Draws the labels and the axis line, and returns what is left of the area.
fn y_axis(view: &mut View, chart: &Chart, area: Rect) -> Rect {
    let rows = usize::from(area.height);
    let ticks = chart.y.ticks((rows - 1).min(4 + rows / 4));
    let Some(width) =
        ticks.iter().map(|tick| tick.1.width().max(chart.x.title.width().min(4))).max()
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

/// Marks stack where they coincide, and a star in the last row stands for several.
fn rug(view: &mut View, chart: &Chart, series: &Series, area: Rect) {
    let (width, rows) = (usize::from(area.width), usize::from(area.height));
    let (mut counts, mut beyond) = (vec![0; width], [false; 2]);
    for position in series.points.iter().map(|p| chart.x.position(p.0)) {
        match position {
            ..0.0 => beyond[0] = true,
            0.0..=1.0 => counts[cell_at(position, width)] += 1,
            _ => beyond[1] = true,
        }
    }
    for (x, &count) in counts.iter().enumerate() {
        for y in 0..rows.min(count) {
            let mark = if y + 1 == rows && count > rows { "*" } else { "×" };
            view.put(area, (x, y), mark, view.theme.ink(series.ink));
        }
    }
    let margins = Rect { x: area.x - 1, width: area.width + 2, ..area };
    for ((x, arrow), _) in
        [(0, "‹"), (width + 1, "›")].into_iter().zip(beyond).filter(|side| side.1)
    {
        view.put(margins, (x, 0), arrow, view.theme.ink(series.ink));
    }
}

struct Canvas<'a> {
    chart: &'a Chart,
    plot: Rect,
    dots: Vec<u8>,
}

impl Canvas<'_> {
    fn size(&self) -> (usize, usize) {
        (self.plot.width.into(), self.plot.height.into())
    }

    fn position(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.chart.x.position(x), height_of(self.chart, y, self.plot.height.into()))
    }

    /// A point off the chart is drawn at its edge.
    fn point(&self, view: &mut View, point: (f64, f64), series: &Series) {
        let ((x, y), (width, height)) = (self.position(point), self.size());
        if !x.is_nan() && !y.is_nan() {
            let mark = glyph(series.mark, false);
            view.put(
                self.plot,
                (cell_at(x, width), height - 1 - cell_at(y, height)),
                mark,
                view.theme.ink(series.ink),
            );
        }
    }

    fn area(&self, view: &mut View, series: &Series) {
        let (width, height) = self.size();
        let mut tops = vec![0.0_f64; width];
        for (x, y) in series.points.iter().map(|&p| self.position(p)) {
            tops[cell_at(x, width)] = tops[cell_at(x, width)].max(y);
        }
        for (x, top) in tops.into_iter().enumerate() {
            for (y, glyph) in (0..height)
                .map(|row| (height - 1 - row, bar(top * height as f64 - row as f64)))
                .filter(|cell| cell.1 != " ")
            {
                view.put(self.plot, (x, y), glyph, view.theme.ink(series.ink));
            }
        }
    }

    /// Shades each column between the edges that pass through it.
    fn band(&self, view: &mut View, series: &Series) {
        let (width, height) = self.size();
        let edges: Vec<_> = series.edges().collect();
        let mark = glyph(series.mark, view.theme.ascii);
        for (&(left, before), &(right, after)) in edges.iter().zip(edges.iter().skip(1)) {
            let [first, last] = [left, right].map(|x| cell_at(self.chart.x.position(x), width));
            for column in first + 1..=last {
                let share = (column - first) as f64 / (last - first) as f64;
                let [bottom, top] = [0, 1].map(|side| {
                    let value = before[side] + share * (after[side] - before[side]);
                    (height_of(self.chart, value, height) * height as f64) as usize
                });
                for row in bottom..=top.min(height - 1) {
                    view.put(
                        self.plot,
                        (column, height - 1 - row),
                        mark,
                        view.theme.ink(series.ink),
                    );
                }
            }
        }
    }

    /// Dims a stretch. Not every terminal can, so it is also ruled off and named where blank.
    fn dim(&self, view: &mut View, stretch: &Stretch) {
        let (width, height) = self.size();
        let [from, to] = [stretch.from, stretch.to].map(|x| self.chart.x.position(x));
        let [first, last] = [from, to].map(|position| cell_at(position, width));
        let rule = if from > 0.0 || to >= 1.0 { first } else { last };
        let cell = |column: usize, row: usize| Rect {
            x: self.plot.x + column as u16,
            y: self.plot.y + row as u16,
            width: 1,
            height: 1,
        };
        let is_blank = |view: &View, column: usize, row: usize| {
            view.buffer.cell(cell(column, row)).is_some_and(|cell| cell.symbol() == " ")
        };
        for row in 0..height {
            if is_blank(view, rule, row) {
                view.put(self.plot, (rule, row), "┊", view.theme.faint());
            }
            for column in (first..=last).filter(|&column| column != rule) {
                view.buffer.set_style(cell(column, row), Style::new().dim());
            }
        }
        let end = first + stretch.label.width();
        let has_room = |row: &usize| (first + 1..=end).all(|column| is_blank(view, column, *row));
        if let Some(row) = [0, height - 1].into_iter().find(has_room).filter(|_| end <= last) {
            view.put(self.plot, (first + 1, row), stretch.label, view.theme.faint().not_dim());
        }
    }

    fn line(&mut self, view: &mut View, series: &Series) {
        let (width, height) = self.size();
        let dot = |canvas: &Self, point| {
            let (x, y) = canvas.position(point);
            (x * (2 * width) as f64, (1.0 - y) * (4 * height) as f64)
        };
        let (mut drawn, mut last) = (0, None);
        for (i, &point) in series.points.iter().enumerate() {
            let to = dot(self, point);
            let before = i.checked_sub(1).map(|j| dot(self, series.points[j]));
            let from = before.filter(|p| (p.0 + p.1).is_finite()).unwrap_or(to);
            let steps = ((to.0 - from.0).abs().max((to.1 - from.1).abs()).ceil() as usize)
                .clamp(1, 2000)
                * 2;
            for share in (0..=steps).map(|step| step as f64 / steps as f64) {
                let (x, y) = (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
                if !(-0.01..=(2 * width) as f64 + 0.01).contains(&x)
                    || !(-0.01..=(4 * height) as f64 + 0.01).contains(&y)
                {
                    continue;
                }
                let place = ((x as usize).min(2 * width - 1), (y as usize).min(4 * height - 1));
                if last.replace(place) == Some(place) {
                    continue;
                }
                drawn += 1;
                let inked = match series.mark {
                    Mark::Dashed => (drawn - 1) % 5 < 3,
                    Mark::Dotted => drawn % 2 == 1,
                    _ => true,
                };
                if inked {
                    self.ink(view, place, series);
                }
                if series.mark == Mark::Heavy {
                    self.ink(view, (place.0, place.1 ^ 1), series);
                }
            }
        }
        if let (Mark::Trace, Some((x, y))) = (series.mark, last) {
            view.put(self.plot, (x / 2, y / 4), "●", view.theme.ink(series.ink));
        }
    }

    fn ink(&mut self, view: &mut View, (x, y): (usize, usize), series: &Series) {
        let cell = &mut self.dots[y / 4 * usize::from(self.plot.width) + x / 2];
        *cell |= DOTS[y % 4][x % 2];
        let braille = char::from_u32(0x2800 + u32::from(*cell)).unwrap_or(' ').to_string();
        let text = if view.theme.ascii { &glyph(series.mark, true)[..1] } else { &braille };
        view.put(self.plot, (x / 2, y / 4), text, view.theme.ink(series.ink));
    }
}
