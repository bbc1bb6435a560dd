//! A log-likelihood known only at points. Between them it is a cubic Hermite curve if their
//! gradients are known, and linear if not. Past an end it keeps the end slope if that falls away,
//! and is flat otherwise.

use super::numeric::maximum;

/// A log-likelihood that is tabulated at rising values of β.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    points: Vec<f64>,
    /// The log-likelihood at each point, shifted so that the highest is 0.
    values: Vec<f64>,
    gradients: Option<Vec<f64>>,
}

/// The value of a profile at one β, with its first and second derivatives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Height {
    pub value: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Profile {
    /// Joins pairs of β and log-likelihood by straight lines. Returns `None` unless there are two
    /// or more distinct, finite points.
    pub fn new(pairs: Vec<(f64, f64)>) -> Option<Self> {
        let smooth = Self::with_gradients(pairs.into_iter().map(|(x, y)| [x, y, 0.0]).collect())?;
        Some(Self { gradients: None, ..smooth })
    }

    /// Does the same with cubics, given each point's β, value and gradient.
    pub fn with_gradients(mut known: Vec<[f64; 3]>) -> Option<Self> {
        known.retain(|point| point.iter().all(|x| x.is_finite()));
        known.sort_by(|[a, ..], [b, ..]| a.total_cmp(b));
        known.dedup_by(|[a, ..], [b, ..]| a == b);
        if known.len() < 2 {
            return None;
        }
        let top = maximum(known.iter().map(|&[_, value, _]| value));
        let (points, values) = known.iter().map(|&[beta, value, _]| (beta, value - top)).unzip();
        let gradients = known.iter().map(|&[.., gradient]| gradient).collect();
        Some(Self { points, values, gradients: Some(gradients) })
    }

    /// Returns the values of β at which the curve is known, in order.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// Returns each β with its log-likelihood.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().copied().zip(self.values.iter().copied())
    }

    pub fn gradients(&self) -> Option<&[f64]> {
        self.gradients.as_deref()
    }

    /// Returns the same curve, further to the right.
    pub fn moved(&self, by: f64) -> Self {
        Self { points: self.points.iter().map(|x| x + by).collect(), ..self.clone() }
    }

    /// Returns whether the curve says nothing about β.
    pub fn is_flat(&self) -> bool {
        self.values.iter().chain(self.gradients.iter().flatten()).all(|&v| v == 0.0)
    }

    /// Returns whether straight lines join points that are more than about two standard errors
    /// apart at the peak.
    pub fn is_coarse(&self) -> bool {
        self.gradients.is_none()
            && self.values.windows(3).any(|y| y[1] == 0.0 && y[0] + y[2] < -4.0)
    }

    /// Returns whether the gradients mostly point downhill, as those of a negative log-likelihood
    /// do.
    pub fn has_reversed_gradients(&self) -> bool {
        let Some(gradients) = self.gradients() else { return false };
        let pieces = gradients.windows(2).zip(self.values.windows(2));
        let agreement: f64 = pieces.map(|(g, y)| (g[0] + g[1]) * (y[1] - y[0])).sum();
        agreement < -1e-6
    }

    /// Returns the coefficients of the curve from point `i` to the next, as a polynomial in the
    /// distance from the first.
    fn piece(&self, i: usize) -> [f64; 4] {
        let y = &self.values;
        let width = self.points[i + 1] - self.points[i];
        let chord = (y[i + 1] - y[i]) / width;
        let Some(gradients) = self.gradients() else { return [y[i], chord, 0.0, 0.0] };
        let left = gradients[i];
        let right = gradients[i + 1];
        let square = (3.0 * chord - 2.0 * left - right) / width;
        let cube = (left + right - 2.0 * chord) / (width * width);
        [y[i], left, square, cube]
    }

    /// Returns the value at β, with its derivatives.
    pub fn at(&self, beta: f64) -> Height {
        let x = &self.points;
        let last = self.points.len() - 1;
        let left = x.partition_point(|&p| p <= beta).clamp(1, last) - 1;
        let [a, b, c, d] = self.piece(left);
        let (end, slope) = if beta < x[0] {
            (0, b.max(0.0))
        } else if beta >= x[last] {
            (last, self.gradients().map_or(b, |g| g[last]).min(0.0))
        } else {
            let t = beta - x[left];
            return Height {
                value: a + t * (b + t * (c + t * d)),
                slope: b + t * (2.0 * c + 3.0 * t * d),
                bend: 2.0 * c + 6.0 * t * d,
            };
        };
        Height { value: self.values[end] + slope * (beta - x[end]), slope, bend: 0.0 }
    }

    /// Returns the β and the value of the maximum between point `i` and the next, if there is one.
    fn crest(&self, i: usize) -> Option<(f64, f64)> {
        // This is the root of the slope at which the curve bends down, in a form that holds for a
        // parabola too.
        let [_, b, c, d] = self.piece(i);
        let root = (c * c - 3.0 * b * d).sqrt();
        let offset = if c < 0.0 { b / (root - c) } else { -(c + root) / (3.0 * d) };
        let beta = self.points[i] + offset;
        let is_inside = self.points[i] < beta && beta < self.points[i + 1];
        is_inside.then(|| (beta, self.at(beta).value))
    }

    /// Returns the β at which the curve is highest. It is infinite when that is an end, since the
    /// curve is flat from there on.
    pub fn peak(&self) -> f64 {
        if self.gradients.is_some() {
            let crests = (0..self.points.len() - 1).filter_map(|i| self.crest(i));
            let above_points = crests.filter(|&(_, value)| value > 0.0);
            if let Some((beta, _)) = above_points.max_by(|(_, a), (_, b)| a.total_cmp(b)) {
                return beta;
            }
        }
        match self.values.iter().position(|&v| v == 0.0).unwrap_or(0) {
            0 => f64::NEG_INFINITY,
            _ if self.values.last() == Some(&0.0) => f64::INFINITY,
            i => self.points[i],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_give_back_any_cubic_and_its_peak() {
        // 3β − β³ is highest at 1, where it is 2; the highest of the points is 1.375, at 0.5.
        let profile = Profile::with_gradients(
            [0.0, 0.5, 2.0_f64]
                .iter()
                .map(|&x| [x, 3.0 * x - x.powi(3), 3.0 - 3.0 * x * x])
                .collect(),
        )
        .unwrap();
        assert!((profile.peak() - 1.0).abs() < 1e-12 && !profile.has_reversed_gradients());
        for (beta, want) in
            [(1.0, [0.625, 0.0, -6.0]), (-1.0, [-4.375, 3.0, 0.0]), (3.0, [-12.375, -9.0, 0.0])]
        {
            let Height { value, slope, bend } = profile.at(beta);
            let got = [value, slope, bend];
            assert!(got.iter().zip(want).all(|(got, want)| (got - want).abs() < 1e-12), "{beta}");
        }
        let parabola = Profile::with_gradients(vec![[-1.0, -1.0, 2.0], [1.0, -1.0, -2.0]]).unwrap();
        assert!(!parabola.is_flat() && parabola.moved(0.5).peak() == 0.5);
        let rising = Profile::with_gradients(vec![[0.0, -2.0, 3.0], [1.0, 0.0, 1.0]]).unwrap();
        assert_eq!(rising.peak(), f64::INFINITY);
        assert_eq!(rising.at(5.0), Height { value: 0.0, slope: 0.0, bend: 0.0 });
    }
}
