//! One control's likelihood averaged over a bias distribution: ∫ L(b) K((b − m) / τ) db / τ.
//!
//! The nodes follow each curve, so a control with 100,000 events costs no more than one with
//! none. One set of nodes serves a whole row of neighbouring m.

use super::Kernel;
use crate::stats::likelihood::Curve;
use crate::stats::numeric::{GAUSS, maximum, rising_root};

/// Integrands are followed until they have fallen by this much on the log scale.
const DEPTH: f64 = 17.0;
/// A guard against curves that no sensible number of nodes can follow.
const MAX_NODES: usize = 20_000;

/// A control's curve, with the landmarks that every integral over it needs.
#[derive(Debug, Clone)]
pub struct Control {
    curve: Curve,
    /// The corners of the curve.
    knots: Vec<f64>,
    /// The β at which the curve is highest, and its value there.
    peak: f64,
    summit: f64,
    /// The peak or, on a one-sided curve, the shoulder.
    pub anchor: f64,
    /// Roughly the standard error.
    pub width: f64,
}

/// Equally spaced values of m.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub first: f64,
    pub step: f64,
    pub len: usize,
}

impl Row {
    /// Returns the m at an index.
    pub fn at(&self, i: usize) -> f64 {
        self.first + i as f64 * self.step
    }
}

/// A quadrature of one control's likelihood times a normal kernel.
struct Quadrature {
    /// Each value of the bias, with its weight.
    nodes: Vec<(f64, f64)>,
    /// The log of the factor that was taken out of the weights.
    log_scale: f64,
    /// The bias at which the integrand is highest.
    mode: f64,
}

impl Control {
    /// Finds the landmarks of a control's curve.
    pub fn new(curve: &Curve) -> Self {
        let peak = curve.peak();
        let summit = curve.summit();
        let (left, right) = curve.above(summit - 0.5);
        let anchor = [peak, left, right, 0.0].into_iter().find(|b| b.is_finite()).unwrap_or(0.0);
        let width = if (right - left).is_finite() { ((right - left) / 2.0).max(1e-7) } else { 1.5 };
        Self { curve: curve.clone(), knots: curve.knots(), peak, summit, anchor, width }
    }

    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// Returns the height that is taken out of every marginal.
    pub fn summit(&self) -> f64 {
        self.summit
    }

    /// Writes the log marginal likelihood, up to a constant, at each m of the row.
    pub fn log_marginals(&self, kernel: Kernel, tau: f64, row: Row, out: &mut [f64]) {
        let span = if kernel == Kernel::Normal { 5.0 } else { 12.0 };
        let most = ((span * tau / row.step) as usize).saturating_add(1).min(row.len);
        let together = row.len.div_ceil(row.len.div_ceil(most));
        for (i, part) in out.chunks_mut(together).enumerate() {
            let row = Row { first: row.at(i * together), len: part.len(), ..row };
            match kernel {
                Kernel::Normal => self.normal_row(tau, row, part),
                Kernel::StudentT(df) => self.t_row(df, tau, row, part),
            }
        }
    }

    /// Returns the log marginal under N(m, sd²), and the first four moments of (b − m) / sd given
    /// the curve.
    pub fn moments(&self, m: f64, sd: f64) -> (f64, [f64; 4]) {
        let Quadrature { nodes, log_scale, .. } = self.normal_nodes(m, sd, 0.0);
        let mut total = 0.0;
        let mut sums = [0.0; 4];
        for (b, weight) in nodes {
            let z = (b - m) / sd;
            total += weight;
            let mut term = weight;
            for sum in &mut sums {
                term *= z;
                *sum += term;
            }
        }
        (log_scale + (total / sd).ln(), sums.map(|s| s / total))
    }

    /// Writes the log marginals of a short row under a normal kernel.
    fn normal_row(&self, sd: f64, row: Row, out: &mut [f64]) {
        let reach = 0.5 * (row.len - 1) as f64 * row.step;
        let centre = row.first + reach;
        let precision = sd.powi(-2);
        let Quadrature { nodes, log_scale, mode } = self.normal_nodes(centre, sd, reach);
        // Moving m multiplies each weight by a fixed factor, so the row needs no more exponentials.
        out.fill(0.0);
        for (b, weight) in nodes {
            let log_factor = (b - mode) * row.step * precision;
            let factor = log_factor.exp();
            let mut term = weight / factor.sqrt().powi(row.len as i32 - 1);
            for sum in out.iter_mut() {
                *sum += term;
                term *= factor;
            }
        }
        for (i, sum) in out.iter_mut().enumerate() {
            let shift = row.at(i) - centre;
            *sum = log_scale + (*sum / sd).ln() + shift * (mode - centre - 0.5 * shift) * precision;
        }
    }

    /// Returns a quadrature of L(b)·exp(−(b − m)² / 2sd²) that also covers m ± `reach`.
    fn normal_nodes(&self, m: f64, sd: f64, reach: f64) -> Quadrature {
        let precision = sd.powi(-2);
        let log_f = |b: f64| self.curve.at(b) - 0.5 * (b - m).powi(2) * precision;
        let width = (precision + self.width.powi(-2)).sqrt().recip();
        let guess = if self.peak.is_finite() {
            m + (self.peak - m) * (width / self.width).powi(2)
        } else {
            m
        };
        let falling = |b: f64| (b - m) * precision - self.curve.shape(b).slope;
        let root = rising_root(falling, guess, 0.5 * width, 1e4, 0.05 * width);
        let mode = if root.is_finite() { root } else { m };
        let top = log_f(mode);
        let is_negligible =
            |b: f64, log_weight: f64| log_weight + (b - mode).abs() * reach * precision < -DEPTH;
        let mut nodes = Vec::with_capacity(48);
        if self.knots.is_empty() {
            // The trapezoid rule converges geometrically on a smooth bump.
            let step = (0.75 / (precision + self.curve.shape(mode).information).sqrt()).min(0.45);
            nodes.push((mode, step));
            for direction in [-step, step] {
                for i in 1..MAX_NODES {
                    let b = mode + i as f64 * direction;
                    let log_weight = log_f(b) - top;
                    if is_negligible(b, log_weight) {
                        break;
                    }
                    nodes.push((b, step * log_weight.exp()));
                }
            }
        } else {
            let panel = |b: f64| {
                let shape = self.curve.shape(b);
                (1.5 / (precision + shape.information).sqrt()).min(3.0 / falling(b).abs())
            };
            for direction in [-1.0, 1.0] {
                self.panels(mode, direction, &panel, |from, to| {
                    nodes.extend(gauss(from, to).map(|(b, w)| (b, w * (log_f(b) - top).exp())));
                    !is_negligible(to, log_f(to) - top)
                });
            }
        }
        Quadrature { nodes, log_scale: top - self.summit, mode }
    }

    /// Writes the log marginals of a short row under a t kernel with `df` degrees of freedom.
    fn t_row(&self, df: f64, tau: f64, row: Row, out: &mut [f64]) {
        let low = row.first;
        let high = row.at(row.len - 1);
        let panel = |b: f64| {
            let shape = self.curve.shape(b);
            let by_kernel =
                (1.1 * tau * df.min(2.0).sqrt() * 0.7).max(0.8 * (low - b).max(b - high));
            by_kernel.min(1.6 / shape.information.sqrt()).min(4.0 / shape.slope.abs())
        };
        out.fill(0.0);
        for direction in [-1.0, 1.0] {
            self.panels(self.anchor, direction, &panel, |from, to| {
                let mut height = 0.0;
                for (b, weight) in gauss(from, to) {
                    height = (self.curve.at(b) - self.summit).exp();
                    Kernel::add_t(df, weight * height / tau, (b - low) / tau, row.step / tau, out);
                }
                // What is left is at most the curve's height from here on, times the kernel's tail.
                let height = if (to - self.peak) * direction > 0.0 { height } else { 1.0 };
                let beyond = maximum([(to - high) * direction, (to - low) * direction].map(|d| -d));
                let tail = if beyond < -tau {
                    (1.0 + (beyond / tau).powi(2) / df).powf(-0.5 * df)
                } else {
                    1.0
                };
                height * tail > 1e-7 * out[0].min(out[out.len() - 1]).max(1e-290)
            });
        }
        for sum in out {
            *sum = sum.max(1e-300).ln();
        }
    }

    /// Visits panels outwards from `start` while `visit` asks for more. Each ends
    /// at the next knot, and is no wider than `width` allows at either of its ends.
    fn panels(
        &self,
        start: f64,
        direction: f64,
        width: &dyn Fn(f64) -> f64,
        mut visit: impl FnMut(f64, f64) -> bool,
    ) {
        let mut from = start;
        let mut allowed = width(start);
        for _ in 0..MAX_NODES {
            let knot = if direction > 0.0 {
                self.knots.get(self.knots.partition_point(|&k| k <= from))
            } else {
                self.knots[..self.knots.partition_point(|&k| k < from)].last()
            };
            let mut to = from + direction * allowed;
            if let Some(&knot) = knot.filter(|&&k| (to - k) * direction > 0.0) {
                to = knot;
            }
            allowed = width(to);
            while (to - from).abs() > 1.6 * allowed && (to - from).abs() > 1e-12 {
                to = from + 0.6 * (to - from);
                allowed = width(to);
            }
            if !visit(from, to) {
                return;
            }
            from = to;
        }
    }
}

/// Returns the Gauss-Legendre nodes and weights of one panel.
fn gauss(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    GAUSS.into_iter().map(move |(t, weight)| (from + t * (to - from), weight * (to - from).abs()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{Exposure, Profile};

    #[test]
    fn rows_match_a_brute_force_sum_for_every_kind_of_curve() {
        let profile =
            Profile::new(vec![(-2.0, -6.0), (-0.5, -1.0), (0.1, 0.0), (0.4, -0.2), (2.0, -7.0)])
                .unwrap();
        let poisson = |observed, expected| Curve::Poisson { observed, expected };
        let curves = [
            poisson(0, 0.01),
            poisson(0, 30.0),
            poisson(1, 0.2),
            poisson(100_000, 90_000.0),
            poisson(60, 1.0),
            Exposure::binomial(4, 2.0).curve(4),
            Curve::Profile(profile.into()),
        ];
        let row = Row { first: -0.5, step: 0.15, len: 9 };
        for curve in &curves {
            for (kernel, tau) in [
                (Kernel::Normal, 0.03),
                (Kernel::Normal, 1.2),
                (Kernel::StudentT(4.0), 0.03),
                (Kernel::StudentT(2.5), 0.7),
            ] {
                let mut ours = [0.0; 9];
                Control::new(curve).log_marginals(kernel, tau, row, &mut ours);
                for i in [0, 4, 8] {
                    // b = sinh(u) reaches the far tails of a t.
                    let terms: Vec<f64> = (-18_000..18_000)
                        .map(|u| f64::from(u) * 5e-4)
                        .map(|u| {
                            let z = (u.sinh() - row.at(i)) / tau;
                            let log_kernel = if kernel == Kernel::Normal {
                                -0.5 * z * z
                            } else {
                                kernel.height(z).ln()
                            };
                            curve.at(u.sinh()) + log_kernel + (u.cosh() * 5e-4 / tau).ln()
                        })
                        .collect();
                    let brute = crate::stats::numeric::log_sum_exp(&terms) - curve.summit();
                    assert!(
                        (ours[i] - brute).abs() < 5e-5,
                        "{curve:?} {kernel:?} {tau} {i}: {} {brute}",
                        ours[i]
                    );
                }
            }
        }
    }
}
