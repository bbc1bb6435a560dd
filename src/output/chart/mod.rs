//! A chart as data. The TUI draws it in characters and the report as SVG.

mod ahead;
pub mod calibration;
mod kinds;
pub mod monitor;
pub mod svg;
mod timeline;
pub mod trends;

pub use ahead::Ahead;
pub use kinds::ChartKind;

use crate::stats::numeric::maximum;
use crate::text::plain;

/// A point at which a line breaks off.
pub(super) const BREAK: (f64, f64) = (f64::NAN, f64::NAN);

/// What a series stands for; each medium picks a colour for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ink {
    Data,
    /// A threshold that ignores bias.
    Threshold,
    /// Anything that allows for bias.
    Bias,
    Other,
    Faint,
}

/// Shapes differ, so that meaning never rests on colour alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// A line that ends in a dot.
    Trace,
    Line,
    /// An unbroken line that is told from another by its weight.
    Heavy,
    Dashed,
    Dotted,
    Crosses,
    /// One highlighted point.
    Spot,
    Area,
    /// A shaded range. Its points come in pairs: the lower and the upper edge at one x.
    Band,
    /// Marks along the x axis.
    Rug,
}

/// One line, area or set of marks in a chart.
#[derive(Debug, Clone)]
pub struct Series {
    /// Empty to stay out of the legend.
    pub label: String,
    pub ink: Ink,
    pub mark: Mark,
    /// A line breaks at a point that is not a number.
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        ink: Ink,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { label: label.into(), ink, mark, points: points.into_iter().collect() }
    }

    /// Returns the edges of a band, each as its x and its lower and upper y.
    pub fn edges(&self) -> impl Iterator<Item = (f64, [f64; 2])> {
        self.points.chunks_exact(2).map(|pair| {
            let [(x, lower), (_, upper)] = [pair[0], pair[1]];
            (x, [lower, upper])
        })
    }

    /// Whether it has no point that can be drawn.
    pub fn is_empty(&self) -> bool {
        self.points.iter().all(|(x, y)| x.is_nan() || y.is_nan())
    }
}

/// How an axis spaces and labels its values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    /// Linear, with whole-number ticks.
    Whole,
    Percent,
    Log,
    /// Linear near 0 and logarithmic far from it, for values of very different sizes.
    Compressed,
    /// Linear, with no ticks.
    Unmarked,
}

/// The range and the labelling of one side of a chart.
#[derive(Debug, Clone)]
pub struct Axis {
    pub title: String,
    pub scale: Scale,
    pub low: f64,
    pub high: f64,
    /// What to call each whole value from 1 on, if not by its number.
    pub names: Vec<String>,
}

/// Returns the least of 1, 2 and 5 times a power of ten that is at least `x`.
fn round_step(x: f64) -> f64 {
    let power = 10_f64.powf(x.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|multiple| multiple * power)
        .find(|&step| step >= x * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

impl Axis {
    /// Returns an axis from `low` to `high`, or one unit long if those leave no room.
    pub fn new(title: &str, scale: Scale, low: f64, high: f64) -> Self {
        let high = if high > low { high } else { low + 1.0 };
        Self { title: title.into(), scale, low, high, names: Vec::new() }
    }

    /// Returns an axis from the first look to the last of `count`.
    pub fn looks(count: usize) -> Self {
        Self::new("look", Scale::Whole, 1.0, count as f64)
    }

    /// Returns an axis that holds zero and all the values, and ends at round numbers.
    pub fn covering(title: &str, scale: Scale, values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> =
            values.into_iter().filter(|value| value.is_finite()).chain([0.0]).collect();
        let low = -maximum(values.iter().map(|value| -value));
        let high = maximum(values);
        let span = if high > low { high - low } else { 1.0 };
        let step =
            if scale == Scale::Compressed { round_step(span) } else { round_step(span / 5.0) };
        let step = if scale == Scale::Whole { step.max(1.0) } else { step };
        Self::new(title, scale, (low / step).floor() * step, (high / step - 1e-9).ceil() * step)
    }

    /// Returns an RR axis between powers of two that holds the values and always shows ½ to 2.
    pub fn relative_risk(values: impl IntoIterator<Item = f64>) -> Self {
        let powers: Vec<f64> = values
            .into_iter()
            .map(f64::log2)
            .filter(|power| power.is_finite())
            .chain([-1.0, 1.0])
            .collect();
        let low = -maximum(powers.iter().map(|power| -power));
        let high = maximum(powers);
        Self::new("RR", Scale::Log, low.floor().max(-20.0).exp2(), high.ceil().min(20.0).exp2())
    }

    fn transform(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log => value.ln(),
            Scale::Compressed => value.asinh(),
            _ => value,
        }
    }

    /// Returns where a value lies, from 0 at the low end to 1 at the high end.
    pub fn position(&self, value: f64) -> f64 {
        let low = self.transform(self.low);
        (self.transform(value) - low) / (self.transform(self.high) - low)
    }

    /// Returns round values and their labels, the most important first. About `most` would fit.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        if let Some(widest) = self.names.iter().map(String::len).max() {
            // The usual tick takes seven columns with its gap.
            let stride = self.names.len().div_ceil((7 * most / (widest + 3)).max(2));
            let named = (1..).map(f64::from).zip(self.names.iter().cloned());
            return named.step_by(stride).collect();
        }
        let most = most.max(2) as f64;
        let values = match self.scale {
            Scale::Unmarked => Vec::new(),
            Scale::Log => self.log_ticks(most),
            Scale::Compressed => self.compressed_ticks(),
            Scale::Linear | Scale::Whole | Scale::Percent => self.linear_ticks(most),
        };
        let is_on_axis = |&value: &f64| (-1e-9..=1.0 + 1e-9).contains(&self.position(value));
        values.into_iter().filter(is_on_axis).map(|value| (value, self.label(value))).collect()
    }

    /// Returns powers of two, or of ten on a wide axis, working outward from 1.
    fn log_ticks(&self, most: f64) -> Vec<f64> {
        let octaves = (self.high / self.low).log2();
        let is_wide = self.low < 0.1 || self.high > 64.0;
        let base: f64 = if is_wide { 10.0 } else { 2.0 };
        let octaves_per_power = if is_wide { std::f64::consts::LOG2_10 } else { 1.0 };
        let stride = (octaves / octaves_per_power / most).ceil().max(1.0) as i32;
        let exponents = (0..20).flat_map(|i| [i, -i]).skip(1);
        let mut values: Vec<f64> = exponents.map(|i| base.powi(i * stride)).collect();
        if !is_wide && octaves * 3.0 < most {
            values.extend([1.5, 3.0, 0.75]);
        }
        values
    }

    fn compressed_ticks(&self) -> Vec<f64> {
        let decades = (0..12).rev().map(|i| 10_f64.powi(i));
        let mut values = vec![0.0, self.high];
        values.extend(decades.clone());
        values.extend(decades.map(|decade| 3.0 * decade));
        values
    }

    /// Returns the multiples of a round step. An axis of whole numbers also marks its low end.
    fn linear_ticks(&self, most: f64) -> Vec<f64> {
        let is_whole = self.scale == Scale::Whole;
        let least_step = if is_whole { 1.0 } else { 0.0 };
        let step = round_step((self.high - self.low) / most).max(least_step);
        let first = (self.low / step).ceil() as i64;
        let last = (self.high / step + 1e-9) as i64;
        let mut values: Vec<f64> = (first..=last).map(|i| i as f64 * step).collect();
        if is_whole && self.low.fract() == 0.0 && (self.low / step).fract() != 0.0 {
            values.push(self.low);
        }
        values
    }

    fn label(&self, value: f64) -> String {
        match self.scale {
            Scale::Percent => format!("{}%", plain(100.0 * value)),
            _ if value >= 1e6 => format!("{}M", plain(value / 1e6)),
            _ if value >= 1e4 => format!("{}k", plain(value / 1e3)),
            _ => plain(value),
        }
    }
}

/// Series on a pair of axes.
#[derive(Debug, Clone)]
pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// Later series are drawn over earlier ones.
    pub series: Vec<Series>,
    /// A remark under the title.
    pub caption: String,
    /// What is missing and how to supply it, shown in place of an empty chart.
    pub absent: Option<String>,
    /// The stretches of x that are drawn dimmed, because what they show is not on record.
    pub dimmed: Vec<Stretch>,
}

/// A part of the x axis, with a word for what it holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stretch {
    pub from: f64,
    pub to: f64,
    pub label: &'static str,
}

impl Chart {
    /// Returns a chart of those series that have something to draw.
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        let series = series.into_iter().filter(|line| !line.is_empty()).collect();
        Self {
            title: title.into(),
            x,
            y,
            series,
            caption: String::new(),
            absent: None,
            dimmed: Vec::new(),
        }
    }

    /// Returns a chart whose y axis covers the series.
    pub fn fitted(
        title: &str,
        x: Axis,
        (y_title, scale): (&str, Scale),
        series: Vec<Series>,
    ) -> Self {
        let heights = series.iter().flat_map(|line| &line.points).map(|&(_, y)| y);
        Self::new(title, x, Axis::covering(y_title, scale, heights), series)
    }

    /// Puts a remark under the title.
    pub fn captioned(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Has a message shown in place of the chart, if one is given.
    pub fn or_absent(self, message: Option<String>) -> Self {
        Self { absent: message, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_of_looks_marks_round_numbers_and_then_the_first_look() {
        let values: Vec<f64> = Axis::looks(20).ticks(4).into_iter().map(|(look, _)| look).collect();
        assert_eq!(values, [5.0, 10.0, 15.0, 20.0, 1.0]);
    }

    #[test]
    fn no_effect_lies_midway_between_a_halving_and_a_doubling() {
        let axis = Axis::relative_risk([1.2]);
        assert!((axis.position(1.0) - 0.5).abs() < 1e-12);
    }
}
