//! The normal bias distribution that best explains the controls, for empirical calibration.
//!
//! The fit and the calibrated p-value are those of Schuemie et al.

use super::marginal::Control;
use crate::stats::likelihood::{Curve, Tail};
use crate::stats::numeric::{normal_deviate, normal_tail};
use std::f64::consts::{PI, TAU};

/// A fit further out than this has run off towards infinity.
const BOUND: f64 = 15.0;

/// A normal distribution of the bias in log RR.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct NormalBias {
    pub mean: f64,
    pub sd: f64,
}

impl NormalBias {
    /// No bias at all.
    pub const NONE: Self = Self { mean: 0.0, sd: 0.0 };

    /// Returns the expected absolute systematic error, which is the mean of a folded normal.
    pub fn ease(self) -> f64 {
        if self.sd == 0.0 {
            return self.mean.abs();
        }
        let z = self.mean / self.sd;
        self.sd * (2.0 / PI).sqrt() * (-0.5 * z * z).exp()
            + self.mean * (1.0 - 2.0 * normal_tail(z))
    }

    /// Returns the likelihood-ratio p-value, averaged over the bias. It needs no standard error, so
    /// it holds for few events, and for none.
    pub fn p_llr(self, curve: &Curve, null: f64, tail: Tail) -> f64 {
        let above = self.upper_p(curve, null);
        match tail {
            Tail::Upper => above,
            Tail::Lower => 1.0 - above,
            Tail::Two => 2.0 * above.min(1.0 - above),
        }
    }

    /// Averages the p-value for an excess over the bias, by Simpson's rule.
    fn upper_p(self, curve: &Curve, null: f64) -> f64 {
        const INTERVALS: u32 = 48;
        let peak = curve.peak();
        let summit = curve.summit();
        let centre = null + self.mean;
        let given = |beta: f64| {
            let root = (2.0 * (summit - curve.at(beta))).max(0.0).sqrt();
            normal_tail(root.copysign(peak - beta))
        };
        if self.sd < 1e-9 {
            return given(centre);
        }
        // Outside this range either the bias has no mass, or the p-value given it is 0 or 1.
        let (left, right) = curve.above(summit - 30.0);
        let from = left.max(centre - 7.5 * self.sd);
        let to = right.min(centre + 7.5 * self.sd);
        if from >= to {
            return given(centre);
        }
        let step = (to - from) / f64::from(INTERVALS);
        let term = |node: u32| {
            let beta = from + step * f64::from(node);
            let simpson =
                if node.is_multiple_of(INTERVALS) { 1.0 } else { f64::from(2 + 2 * (node % 2)) };
            simpson * given(beta) * (-0.5 * ((beta - centre) / self.sd).powi(2)).exp()
        };
        let within = (0..=INTERVALS).map(term).sum::<f64>() * step / (3.0 * self.sd * TAU.sqrt());
        (within + given(to) * normal_tail((to - centre) / self.sd)).min(1.0)
    }

    /// Returns the calibrated z-score of an estimate against `null`.
    pub fn z(self, estimate: f64, se: f64, null: f64) -> f64 {
        (estimate - null - self.mean) / self.sd.hypot(se)
    }

    /// Returns the calibrated interval for β.
    pub fn interval(self, estimate: f64, se: f64, level: f64) -> (f64, f64) {
        let reach = normal_deviate((1.0 - level) / 2.0) * self.sd.hypot(se);
        (estimate - self.mean - reach, estimate - self.mean + reach)
    }

    /// Returns the calibrated p-value on the tested side.
    pub fn p_value(self, estimate: f64, se: f64, null: f64, tail: Tail) -> f64 {
        let sides = if tail == Tail::Two { 2.0 } else { 1.0 };
        sides * normal_tail(tail.towards(self.z(estimate, se, null)))
    }

    /// Returns the maximum-likelihood fit, starting from `near` if that is given. There is none if
    /// the likelihood has no maximum, as when every curve rises for ever.
    pub fn fit(controls: &[&Control], near: Option<Self>) -> Option<Self> {
        let start = near.filter(|fit| fit.sd > 0.02).unwrap_or_else(|| rough(controls));
        let (spread, height) = climb(controls, start);
        // Newton's method only approaches sd = 0, and may miss a second maximum there.
        let pooled = Curve::Sum(controls.iter().map(|control| control.curve().clone()).collect());
        let mean = pooled.peak();
        let pooled_height =
            pooled.summit() - controls.iter().map(|control| control.summit()).sum::<f64>();
        let best = if pooled_height >= height - 1e-6 { Self { mean, sd: 0.0 } } else { spread };
        (best.mean.abs() < BOUND && best.sd < BOUND).then_some(best)
    }
}

/// Returns a first guess at the fit, which covers the scatter of the curves.
pub fn rough(controls: &[&Control]) -> NormalBias {
    let weight = |control: &Control| 1.0 / (control.width * control.width + 0.25);
    let total: f64 = controls.iter().map(|control| weight(control)).sum();
    let average = |f: &dyn Fn(&Control) -> f64| {
        controls.iter().map(|control| weight(control) * f(control)).sum::<f64>() / total
    };
    let mean = average(&|control| control.anchor.clamp(-5.0, 5.0));
    let variance =
        average(&|&Control { anchor, width, .. }| (anchor - mean).powi(2) - 0.5 * width * width);
    NormalBias { mean, sd: variance.max(0.04).sqrt().min(3.0) }
}

/// The log-likelihood of one bias distribution, with its derivatives.
#[derive(Debug, Clone, Copy)]
struct Expansion {
    height: f64,
    /// By the mean, and by the SD.
    gradient: [f64; 2],
    /// Minus the second derivatives: by the mean twice, by both, and by the SD twice.
    information: [f64; 3],
}

/// Returns the expansion at `at`. The derivatives follow from the moments of each control's bias.
fn expand(controls: &[&Control], at: NormalBias) -> Expansion {
    let mut height = 0.0;
    let mut g = [0.0; 2];
    let mut h = [0.0; 3];
    for control in controls {
        let (log_marginal, [z1, z2, z3, z4]) = control.moments(at.mean, at.sd);
        height += log_marginal - 0.5 * TAU.ln();
        g = [g[0] + z1, g[1] + z2 - 1.0];
        h[0] += 1.0 - (z2 - z1 * z1);
        h[1] += 2.0 * z1 - (z3 - z1 * z2);
        h[2] += 3.0 * z2 - 1.0 - (z4 - z2 * z2);
    }
    Expansion {
        height,
        gradient: g.map(|x| x / at.sd),
        information: h.map(|x| x / (at.sd * at.sd)),
    }
}

/// Climbs from `at` by Newton's method, and returns the best fit with its log-likelihood.
fn climb(controls: &[&Control], mut at: NormalBias) -> (NormalBias, f64) {
    let finest = controls.iter().map(|control| control.width).fold(1.0, f64::min);
    let mut here = expand(controls, at);
    for _ in 0..100 {
        let Expansion { height, gradient: g, information: h } = here;
        let determinant = h[0] * h[2] - h[1] * h[1];
        let concave = h[0] > 0.0 && determinant > 0.0;
        let step = if concave {
            [(h[2] * g[0] - h[1] * g[1]) / determinant, (h[0] * g[1] - h[1] * g[0]) / determinant]
        } else {
            [g[0] / h[0].abs().max(1e-9), 0.5 * at.sd * g[1].signum()]
        };
        let mut share = (0.8 * at.sd / step[1].abs()).min((1.0 + at.sd) / step[0].abs()).min(1.0);
        let moved = |share: f64| NormalBias {
            mean: at.mean + share * step[0],
            sd: at.sd + share * step[1],
        };
        let gain = g[0] * step[0] + g[1] * step[1];
        // Convergence is quadratic, so this last step needs no check.
        if concave && gain < 1e-6 && share == 1.0 {
            return (moved(1.0), height + gain / 2.0);
        }
        let better = (0..12).find_map(|_| {
            let next = moved(share);
            share /= 2.0;
            let there = expand(controls, next);
            (there.height > height).then_some((next, there))
        });
        let Some(found) = better else { break };
        (at, here) = found;
        if at.sd < 2e-3 * finest || at.mean.abs() > BOUND || at.sd > BOUND {
            break;
        }
    }
    (at, here.height)
}
