//! A log-likelihood known only at points: linear between them, and past an end
//! the end slope if it falls away, else flat.

use super::numeric::maximum;

#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    points: Vec<f64>,
    /// Shifted so that the highest is 0.
    values: Vec<f64>,
}

impl Profile {
    /// `None` unless there are two or more distinct, finite points.
    pub fn new(mut pairs: Vec<(f64, f64)>) -> Option<Self> {
        pairs.retain(|(x, y)| x.is_finite() && y.is_finite());
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.dedup_by(|a, b| a.0 == b.0);
        let top = maximum(pairs.iter().map(|p| p.1));
        let (points, values) = pairs.iter().map(|&(x, y)| (x, y - top)).unzip();
        (pairs.len() >= 2).then_some(Self { points, values })
    }

    pub fn points(&self) -> &[f64] {
        &self.points
    }

    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().copied().zip(self.values.iter().copied())
    }

    pub fn is_flat(&self) -> bool {
        self.values.iter().all(|&v| v == 0.0)
    }

    pub fn value_and_slope(&self, beta: f64) -> (f64, f64) {
        let (x, y) = (&self.points, &self.values);
        let last = x.len() - 1;
        let right = x.partition_point(|&p| p <= beta).clamp(1, last);
        let slope = (y[right] - y[right - 1]) / (x[right] - x[right - 1]);
        let (from, slope) = if beta < x[0] {
            (0, slope.max(0.0))
        } else if beta >= x[last] {
            (last, slope.min(0.0))
        } else {
            (right - 1, slope)
        };
        (y[from] + slope * (beta - x[from]), slope)
    }

    /// The highest point; infinite when that is an end, since the curve is flat from there on.
    pub fn peak(&self) -> f64 {
        match self.values.iter().position(|&v| v == 0.0).unwrap_or(0) {
            0 => f64::NEG_INFINITY,
            _ if self.values.last() == Some(&0.0) => f64::INFINITY,
            i => self.points[i],
        }
    }
}
