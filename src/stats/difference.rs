//! The distribution of one tabulated variable minus an independent other.

use super::density::{Density, Distribution};
use super::numeric::{GAUSS, rising_root};
use std::sync::Arc;

/// The distribution of `minuend` less `subtrahend`, such as an effect less its bias.
#[derive(Debug, Clone)]
pub struct Difference {
    pub minuend: Arc<Density>,
    pub subtrahend: Arc<Density>,
}

impl Difference {
    /// Returns P(difference ≤ x) and the density there. Integrating between the edges of both
    /// grids keeps this accurate whichever of the two is the narrower.
    fn cdf_and_pdf(&self, x: f64) -> (f64, f64) {
        let first = self.minuend.pieces();
        let second = self.subtrahend.pieces();
        let mut from = first[0].start.max(second[0].start + x);
        let mut cdf = self.minuend.cdf(from);
        let mut pdf = 0.0;
        let mut i = first.partition_point(|piece| piece.end <= from);
        let mut j = second.partition_point(|piece| piece.end + x <= from);
        while let (Some(a), Some(b)) = (first.get(i), second.get(j)) {
            let to = a.end.min(b.end + x);
            for (t, weight) in GAUSS {
                let at = from + t * (to - from);
                let mass = weight * (to - from) * a.pdf(at);
                cdf += mass * (1.0 - b.cdf(at - x));
                pdf += mass * b.pdf(at - x);
            }
            i += usize::from(a.end <= to);
            j += usize::from(b.end + x <= to);
            from = to;
        }
        (cdf.clamp(0.0, 1.0), pdf.max(0.0))
    }
}

impl Distribution for Difference {
    fn cdf(&self, x: f64) -> f64 {
        let (cdf, _) = self.cdf_and_pdf(x);
        cdf
    }

    fn pdf(&self, x: f64) -> f64 {
        let (_, pdf) = self.cdf_and_pdf(x);
        pdf
    }

    fn quantile(&self, p: f64) -> f64 {
        let a = &self.minuend;
        let b = &self.subtrahend;
        let a_median = a.quantile(0.5);
        let b_median = b.quantile(0.5);
        let reach = (a.quantile(p) - a_median).hypot(b.quantile(1.0 - p) - b_median);
        let spread = (a.quantile(0.84) - a_median).hypot(b.quantile(0.84) - b_median);
        // Exact for two normals, and otherwise near enough for Newton's method.
        let guess = a_median - b_median + reach.copysign(p - 0.5);
        let mut x = guess;
        for _ in 0..8 {
            let (cdf, pdf) = self.cdf_and_pdf(x);
            let step = (p - cdf) / pdf;
            if step.abs() > spread || step.is_nan() {
                break;
            }
            x += step;
            if step.abs() < 1e-4 * spread {
                return x;
            }
        }
        rising_root(|x| self.cdf(x) - p, guess, 0.2 * spread, 1e15, 1e-9 * spread)
    }

    fn mean(&self) -> f64 {
        self.minuend.mean() - self.subtrahend.mean()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_normals_give_a_normal_whichever_is_narrower() {
        for (a, b) in [(1.0_f64, 1e-4), (1e-4, 1.0), (0.3, 0.4), (0.5, 0.0)] {
            let difference = Difference {
                minuend: Density::normal(1.0, a).into(),
                subtrahend: Density::normal(0.25, b).into(),
            };
            let sd = a.hypot(b);
            assert!((difference.cdf(0.75 + sd) - 0.841_344_746).abs() < 1e-6, "{a} {b}");
            assert!(
                (difference.quantile(0.025) - (0.75 - 1.959_963_985 * sd)).abs() < 1e-6,
                "{a} {b}"
            );
        }
    }
}
