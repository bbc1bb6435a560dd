//! A log-likelihood known only at points. Between them it is a cubic Hermite curve if their gradients are known, and
//! linear if not. Past an end it keeps the end slope if that falls away, and is flat otherwise.

use super::numeric::maximum;

#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    points: Vec<f64>,
    /// Shifted so that the highest is 0.
    values: Vec<f64>,
    gradients: Option<Vec<f64>>,
}

impl Profile {
    /// `None` unless there are two or more distinct, finite points.
    pub fn new(pairs: Vec<(f64, f64)>) -> Option<Self> {
        let smooth = Self::with_gradients(pairs.into_iter().map(|(x, y)| [x, y, 0.0]).collect())?;
        Some(Self { gradients: None, ..smooth })
    }

    /// From each point with its value and gradient.
    pub fn with_gradients(mut known: Vec<[f64; 3]>) -> Option<Self> {
        known.retain(|point| point.iter().all(|x| x.is_finite()));
        known.sort_by(|a, b| a[0].total_cmp(&b[0]));
        known.dedup_by(|a, b| a[0] == b[0]);
        let top = maximum(known.iter().map(|p| p[1]));
        let (points, values) = known.iter().map(|p| (p[0], p[1] - top)).unzip();
        (known.len() >= 2).then(|| Self {
            points,
            values,
            gradients: Some(known.iter().map(|p| p[2]).collect()),
        })
    }

    pub fn points(&self) -> &[f64] {
        &self.points
    }

    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().copied().zip(self.values.iter().copied())
    }

    pub fn gradients(&self) -> Option<&[f64]> {
        self.gradients.as_deref()
    }

    /// The same curve, further to the right.
    pub fn moved(&self, by: f64) -> Self {
        Self { points: self.points.iter().map(|x| x + by).collect(), ..self.clone() }
    }

    pub fn is_flat(&self) -> bool {
        self.values.iter().chain(self.gradients.iter().flatten()).all(|&v| v == 0.0)
    }

    /// Whether straight lines join points that are more than about two standard errors apart at the peak.
    pub fn is_coarse(&self) -> bool {
        self.gradients.is_none()
            && self.values.windows(3).any(|y| y[1] == 0.0 && y[0] + y[2] < -4.0)
    }

    /// Whether the gradients mostly point downhill, as those of a negative log-likelihood do.
    pub fn has_reversed_gradients(&self) -> bool {
        let agreement = |g: &[f64]| {
            g.windows(2)
                .zip(self.values.windows(2))
                .map(|(g, y)| (g[0] + g[1]) * (y[1] - y[0]))
                .sum()
        };
        self.gradients().map_or(0.0, agreement) < -1e-6
    }

    /// The coefficients of the curve from point `i` to the next, as a polynomial in the distance from the first.
    fn piece(&self, i: usize) -> [f64; 4] {
        let (y, width) = (&self.values, self.points[i + 1] - self.points[i]);
        let chord = (y[i + 1] - y[i]) / width;
        self.gradients().map_or([y[i], chord, 0.0, 0.0], |g| {
            let (left, right) = (g[i], g[i + 1]);
            [
                y[i],
                left,
                (3.0 * chord - 2.0 * left - right) / width,
                (left + right - 2.0 * chord) / (width * width),
            ]
        })
    }

    /// The value, and its first and second derivatives.
    pub fn at(&self, beta: f64) -> [f64; 3] {
        let (x, last) = (&self.points, self.points.len() - 1);
        let left = x.partition_point(|&p| p <= beta).clamp(1, last) - 1;
        let [a, b, c, d] = self.piece(left);
        let (end, slope) = if beta < x[0] {
            (0, b.max(0.0))
        } else if beta >= x[last] {
            (last, self.gradients().map_or(b, |g| g[last]).min(0.0))
        } else {
            let t = beta - x[left];
            return [
                a + t * (b + t * (c + t * d)),
                b + t * (2.0 * c + 3.0 * t * d),
                2.0 * c + 6.0 * t * d,
            ];
        };
        [self.values[end] + slope * (beta - x[end]), slope, 0.0]
    }

    /// The highest place; infinite when that is an end, since the curve is flat from there on.
    pub fn peak(&self) -> f64 {
        let crest = |i: usize| {
            // The root of the slope at which the curve bends down, in a form that holds for a parabola too.
            let [_, b, c, d] = self.piece(i);
            let root = (c * c - 3.0 * b * d).sqrt();
            let beta =
                self.points[i] + if c < 0.0 { b / (root - c) } else { -(c + root) / (3.0 * d) };
            (self.points[i] < beta && beta < self.points[i + 1]).then(|| (beta, self.at(beta)[0]))
        };
        let crests = self.gradients.iter().flat_map(|g| (0..g.len() - 1).filter_map(crest));
        if let Some((beta, _)) =
            crests.filter(|crest| crest.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
        {
            return beta;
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
            assert!(
                profile.at(beta).iter().zip(want).all(|(got, want)| (got - want).abs() < 1e-12),
                "{beta}"
            );
        }
        let parabola = Profile::with_gradients(vec![[-1.0, -1.0, 2.0], [1.0, -1.0, -2.0]]).unwrap();
        assert!(!parabola.is_flat() && parabola.moved(0.5).peak() == 0.5);
        let rising = Profile::with_gradients(vec![[0.0, -2.0, 3.0], [1.0, 0.0, 1.0]]).unwrap();
        assert_eq!((rising.peak(), rising.at(5.0)), (f64::INFINITY, [0.0; 3]));
    }
}
