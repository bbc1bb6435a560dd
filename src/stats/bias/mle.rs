//! The normal bias distribution that best explains the controls, for empirical calibration.

use super::marginal::Control;
use crate::stats::Tail;
use crate::stats::likelihood::Curve;
use crate::stats::numeric::{normal_deviate, normal_tail};
use std::f64::consts::{PI, TAU};

/// A fit further out than this has run off towards infinity.
const BOUND: f64 = 15.0;

/// Bias on the log scale.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct NormalBias {
    pub mean: f64,
    pub sd: f64,
}

impl NormalBias {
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

    fn upper_p(self, curve: &Curve, null: f64) -> f64 {
        const INTERVALS: u32 = 48;
        let (peak, summit, centre) = (curve.peak(), curve.summit(), null + self.mean);
        let given = |beta: f64| {
            normal_tail((2.0 * (summit - curve.at(beta))).max(0.0).sqrt().copysign(peak - beta))
        };
        if self.sd < 1e-9 {
            return given(centre);
        }
        // Outside this range either the bias has no mass, or the p-value given it is 0 or 1.
        let (left, right) = curve.above(summit - 30.0);
        let (from, to) = (left.max(centre - 7.5 * self.sd), right.min(centre + 7.5 * self.sd));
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

    /// The calibrated z-score of an estimate against `null`.
    pub fn z(self, estimate: f64, se: f64, null: f64) -> f64 {
        (estimate - null - self.mean) / self.sd.hypot(se)
    }

    /// The calibrated interval for β.
    pub fn interval(self, estimate: f64, se: f64, level: f64) -> (f64, f64) {
        let reach = normal_deviate((1.0 - level) / 2.0) * self.sd.hypot(se);
        (estimate - self.mean - reach, estimate - self.mean + reach)
    }

    /// The calibrated p-value on the tested side.
    pub fn p_value(self, estimate: f64, se: f64, null: f64, tail: Tail) -> f64 {
        let sides = if tail == Tail::Two { 2.0 } else { 1.0 };
        sides * normal_tail(tail.towards(self.z(estimate, se, null)))
    }

    /// `None` if the likelihood has no maximum, as when every curve rises for ever.
    pub fn fit(controls: &[&Control], near: Option<Self>) -> Option<Self> {
        let start = near.filter(|fit| fit.sd > 0.02).unwrap_or_else(|| rough(controls));
        let (spread, height) = climb(controls, start);
        // Newton's method only approaches sd = 0, and may miss a second maximum there.
        let pooled = Curve::Sum(controls.iter().map(|c| c.curve().clone()).collect());
        let mean = pooled.peak();
        let pooled_height = pooled.summit() - controls.iter().map(|c| c.summit()).sum::<f64>();
        let best = if pooled_height >= height - 1e-6 { Self { mean, sd: 0.0 } } else { spread };
        (best.mean.abs() < BOUND && best.sd < BOUND).then_some(best)
    }
}

/// A start that covers the scatter of the curves.
pub fn rough(controls: &[&Control]) -> NormalBias {
    let weight = |c: &Control| 1.0 / (c.width * c.width + 0.25);
    let average = |f: &dyn Fn(&Control) -> f64| {
        controls.iter().map(|c| weight(c) * f(c)).sum::<f64>()
            / controls.iter().map(|c| weight(c)).sum::<f64>()
    };
    let mean = average(&|c| c.anchor.clamp(-5.0, 5.0));
    let variance = average(&|c| (c.anchor - mean).powi(2) - 0.5 * c.width * c.width);
    NormalBias { mean, sd: variance.max(0.04).sqrt().min(3.0) }
}

/// The log-likelihood, its gradient in (mean, sd), and minus its Hessian as (mm, ms, ss).
fn expand(controls: &[&Control], at: NormalBias) -> (f64, [f64; 2], [f64; 3]) {
    let (mut height, mut g, mut h) = (0.0, [0.0; 2], [0.0; 3]);
    for control in controls {
        let (log_marginal, [z1, z2, z3, z4]) = control.moments(at.mean, at.sd);
        height += log_marginal - 0.5 * std::f64::consts::TAU.ln();
        g = [g[0] + z1, g[1] + z2 - 1.0];
        h[0] += 1.0 - (z2 - z1 * z1);
        h[1] += 2.0 * z1 - (z3 - z1 * z2);
        h[2] += 3.0 * z2 - 1.0 - (z4 - z2 * z2);
    }
    (height, g.map(|x| x / at.sd), h.map(|x| x / (at.sd * at.sd)))
}

fn climb(controls: &[&Control], mut at: NormalBias) -> (NormalBias, f64) {
    let finest = controls.iter().map(|c| c.width).fold(1.0, f64::min);
    let (mut height, mut g, mut h) = expand(controls, at);
    for _ in 0..100 {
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
            Some((next, expand(controls, next))).filter(|(_, found)| found.0 > height)
        });
        let Some(found) = better else { break };
        (at, (height, g, h)) = found;
        if at.sd < 2e-3 * finest || at.mean.abs() > BOUND || at.sd > BOUND {
            break;
        }
    }
    (at, height)
}
