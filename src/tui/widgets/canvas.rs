//! The plot of a chart, on which lines are drawn in braille dots and areas in bars.

use super::{bar, cell_at};
use crate::output::chart::{Chart, Mark, Scale, Series, Stretch};
use crate::tui::view::View;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// The bit of each dot in a braille cell, by row and column.
const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// Returns the characters that stand for a kind of mark.
pub fn glyph(mark: Mark, ascii: bool) -> &'static str {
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

/// Returns where a value lies in a plot of so many rows. A marked axis runs between the middles of
/// its end rows, so that a label is level with its value.
pub fn height_of(chart: &Chart, value: f64, rows: usize) -> f64 {
    let position = chart.y.position(value);
    if chart.y.scale == Scale::Unmarked {
        position
    } else {
        (0.45 + position * (rows - 1) as f64) / rows as f64
    }
}

/// The area of a plot, with the dots that the line being drawn has set in each cell.
pub struct Canvas<'a> {
    chart: &'a Chart,
    plot: Rect,
    dots: Vec<u8>,
}

impl<'a> Canvas<'a> {
    pub fn new(chart: &'a Chart, plot: Rect) -> Self {
        Self { chart, plot, dots: vec![0; plot.area() as usize] }
    }

    fn size(&self) -> (usize, usize) {
        (self.plot.width.into(), self.plot.height.into())
    }

    fn position(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.chart.x.position(x), height_of(self.chart, y, self.plot.height.into()))
    }

    /// Draws one point. A point off the chart is drawn at its edge.
    pub fn point(&self, view: &mut View, point: (f64, f64), series: &Series) {
        let (x, y) = self.position(point);
        let (width, height) = self.size();
        if !x.is_nan() && !y.is_nan() {
            let mark = glyph(series.mark, false);
            let place = (cell_at(x, width), height - 1 - cell_at(y, height));
            view.put(self.plot, place, mark, view.theme.ink(series.ink));
        }
    }

    /// Fills each column up to its highest point.
    pub fn area(&self, view: &mut View, series: &Series) {
        let (width, height) = self.size();
        let mut tops = vec![0.0_f64; width];
        for (x, y) in series.points.iter().map(|&point| self.position(point)) {
            tops[cell_at(x, width)] = tops[cell_at(x, width)].max(y);
        }
        for (x, top) in tops.into_iter().enumerate() {
            for row in 0..height {
                let glyph = bar(top * height as f64 - row as f64);
                if glyph != " " {
                    view.put(self.plot, (x, height - 1 - row), glyph, view.theme.ink(series.ink));
                }
            }
        }
    }

    /// Shades each column between the edges that pass through it.
    pub fn band(&self, view: &mut View, series: &Series) {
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
                    let place = (column, height - 1 - row);
                    view.put(self.plot, place, mark, view.theme.ink(series.ink));
                }
            }
        }
    }

    /// Dims a stretch. Not every terminal can, so it is also ruled off and named where blank.
    pub fn dim(&self, view: &mut View, stretch: &Stretch) {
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

    /// Joins the points of a series. A cell holds two dots across and four down.
    pub fn line(&mut self, view: &mut View, series: &Series) {
        let (width, height) = self.size();
        // A cell has one colour, so a later line takes it whole, and no dot wears another line's.
        self.dots.fill(0);
        let dot = |canvas: &Self, point| {
            let (x, y) = canvas.position(point);
            (x * (2 * width) as f64, (1.0 - y) * (4 * height) as f64)
        };
        let mut drawn = 0;
        let mut last = None;
        for (i, &point) in series.points.iter().enumerate() {
            let (to_x, to_y) = dot(self, point);
            let before = i.checked_sub(1).map(|j| dot(self, series.points[j]));
            let (from_x, from_y) =
                before.filter(|(x, y)| (x + y).is_finite()).unwrap_or((to_x, to_y));
            let length = (to_x - from_x).abs().max((to_y - from_y).abs());
            let steps = (length.ceil() as usize).clamp(1, 2000) * 2;
            for share in (0..=steps).map(|step| step as f64 / steps as f64) {
                let x = from_x + share * (to_x - from_x);
                let y = from_y + share * (to_y - from_y);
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
                    let (column, row) = place;
                    self.ink(view, (column, row ^ 1), series);
                }
            }
        }
        if let (Mark::Trace, Some((x, y))) = (series.mark, last) {
            view.put(self.plot, (x / 2, y / 4), "●", view.theme.ink(series.ink));
        }
    }

    /// Sets one dot.
    fn ink(&mut self, view: &mut View, (x, y): (usize, usize), series: &Series) {
        let cell = &mut self.dots[y / 4 * usize::from(self.plot.width) + x / 2];
        *cell |= DOTS[y % 4][x % 2];
        let braille = char::from_u32(0x2800 + u32::from(*cell)).unwrap_or(' ').to_string();
        let text = if view.theme.ascii { &glyph(series.mark, true)[..1] } else { &braille };
        view.put(self.plot, (x / 2, y / 4), text, view.theme.ink(series.ink));
    }
}
