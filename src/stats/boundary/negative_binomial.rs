//! Counts that vary more than Poisson counts do.
//!
//! A small shape gives a long tail and no peak, which the recursion's usual shortcuts assume away.
//! So tails are taken in closed form, and a look is carried by the exact split of its total.
//!
//! The model is described under "Counts that vary more than chance" in `docs/reference/methods.md`.

use super::band::Band;
use super::law::{Law, mean_from_mode};
use crate::stats::probability::binomial;

/// From this shape on, a count is regular enough for the general recursion.
const REGULAR_SHAPE: f64 = 20.0;
/// A path that stopped at a lower boundary is followed up to the counts of this RR. Its chance
/// falls only as a power of the count, so it would otherwise never be dropped.
const FARTHEST_RR: f64 = 8.0;

/// A count with mean `shape × odds × RR` and a variance `1 + odds × RR` times that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NegativeBinomial {
    pub shape: f64,
    /// The dispersion less 1.
    pub odds: f64,
}

impl NegativeBinomial {
    /// Returns the law of a count with this mean and this ratio of variance to mean at RR 1.
    pub fn law(mean: f64, dispersion: f64) -> Law {
        let odds = dispersion - 1.0;
        if mean == 0.0 {
            return Law::Poisson(0.0);
        }
        Law::NegativeBinomial(Self { shape: mean / odds, odds })
    }

    /// Returns P(k + 1) / P(k) at RR 1.
    pub fn ratio(self, k: u64) -> f64 {
        let k = k as f64;
        self.odds * (k + self.shape) / ((1.0 + self.odds) * (k + 1.0))
    }

    /// Returns the factor by which this RR multiplies every ratio.
    pub fn tilt(self, rr: f64) -> f64 {
        (1.0 + self.odds) / (rr.recip() + self.odds)
    }

    /// Returns the likeliest count at this RR.
    pub fn mode(self, rr: f64) -> u64 {
        ((self.shape - 1.0) * self.odds * rr) as u64
    }

    /// Returns an RR at which `k` is a mode or, for a shape too small to have one, about the mean.
    pub fn rr_for(self, k: u64) -> f64 {
        let shape = if self.shape > 2.0 { self.shape - 1.0 } else { self.shape };
        (k + 1) as f64 / (shape * self.odds)
    }

    /// Returns the highest count at which paths that stopped below `from` are still told apart.
    pub fn farthest(self, from: u64) -> u64 {
        let mean = (self.shape * self.odds).max(from as f64);
        (FARTHEST_RR * (mean + 30.0 * self.odds + 5.0)) as u64
    }

    /// Returns the chances that a trial adds an event, and that it does not.
    fn trial(self, rr: f64) -> [f64; 2] {
        let odds = self.odds * rr;
        [(1.0 + odds.recip()).recip(), (1.0 + odds).recip()]
    }

    /// Returns the probability of a count.
    pub fn at(self, count: f64, rr: f64) -> f64 {
        binomial([count, self.shape], self.trial(rr)) * self.shape / (count + self.shape)
    }

    /// Returns the chances of fewer than `count` events and of at least that many.
    pub fn tails(self, count: u64, rr: f64) -> [f64; 2] {
        if count == 0 {
            return [0.0, 1.0];
        }
        let k = count as f64;
        let [hit, miss] = self.trial(rr);
        if hit < (k + 1.0) / (k + self.shape + 2.0) {
            let above = self.at(k, rr) * beta_fraction(k, self.shape, hit);
            [1.0 - above, above]
        } else {
            let below = self.at(k, rr) * k / self.shape * beta_fraction(self.shape, k, miss);
            [below, 1.0 - below]
        }
    }

    /// Returns the chance of having stopped, to within about `negligible`.
    pub fn chance(self, band: &Band, rr: f64, negligible: f64) -> f64 {
        let outside =
            band.below * self.tails(band.start, rr)[0] + band.above * self.tails(band.end(), rr)[1];
        if band.values.is_empty() {
            return outside;
        }
        let law = Law::NegativeBinomial(self);
        let anchor = self.mode(rr).clamp(band.start, band.end() - 1);
        let highest = self.at(anchor as f64, rr);
        let floor = negligible / (highest * band.values.len() as f64);
        let mut weights = Vec::new();
        let first = law.weights(rr, anchor, band.start..=band.end() - 1, floor, &mut weights);
        let inside: f64 = (first..).zip(weights).map(|(k, weight)| weight * band.at(k)).sum();
        outside + highest * inside
    }
}

/// Returns the continued fraction of the incomplete beta function, by Lentz's method. The one in
/// `statrs` stops too early for large counts.
fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    let nonzero = |value: f64| if value.abs() < 1e-300 { 1e-300 } else { value };
    let mut upper = 1.0;
    let mut lower = nonzero(1.0 - (a + b) * x / (a + 1.0)).recip();
    let mut fraction = lower;
    for m in (1..1_000_000).map(f64::from) {
        let even = m * (b - m) * x / ((a + 2.0 * m - 1.0) * (a + 2.0 * m));
        let odd = -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0));
        for term in [even, odd] {
            lower = nonzero(1.0 + term * lower).recip();
            upper = nonzero(1.0 + term / upper);
            fraction *= lower * upper;
        }
        if (lower * upper - 1.0).abs() < 1e-15 || fraction.is_nan() {
            break;
        }
    }
    fraction
}

/// How a total divides between the earlier looks and the latest: beta-binomial, at any RR.
#[derive(Debug, Clone, Copy)]
pub struct Split {
    before: f64,
    added: f64,
}

impl Split {
    /// Returns `None` where the general recursion serves.
    pub fn if_irregular(before: &Law, added: &Law) -> Option<Self> {
        let shape = |law: &Law| if let Law::NegativeBinomial(law) = law { law.shape } else { 0.0 };
        let split = Self { before: shape(before), added: shape(added) };
        let is_dispersed = split.before + split.added > 0.0;
        (is_dispersed && split.before.min(split.added) < REGULAR_SHAPE).then_some(split)
    }

    /// Returns the mean of the band at the earlier count, given this total.
    pub fn mean_of(self, band: &Band, total: u64) -> f64 {
        let Self { before, added } = self;
        if before == 0.0 || added == 0.0 {
            return band.at(if before == 0.0 { 0 } else { total });
        }
        let mode = if before.min(added) > 1.0 {
            (((total + 1) as f64 * (before - 1.0) / (before + added - 2.0)) as u64).min(total)
        } else if before < added {
            0
        } else {
            total
        };
        let ratio = |earlier: u64| {
            let later = (total - earlier) as f64;
            let earlier = earlier as f64;
            (earlier + before) * later / ((earlier + 1.0) * (later - 1.0 + added))
        };
        // With two small shapes the weights dip in the middle and rise again.
        let negligible = if before.max(added) < 1.0 { 0.0 } else { 1e-18 };
        mean_from_mode(mode, total, ratio, |k| ratio(k).recip(), negligible, |k| band.at(k))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By hand: a shape of 1 and even odds give P(k) = 2^−(k + 1).
    #[test]
    fn a_shape_of_one_is_geometric() {
        let law = NegativeBinomial { shape: 1.0, odds: 1.0 };
        assert_eq!(law.ratio(3), 0.5);
        assert!((law.at(2.0, 1.0) - 0.125).abs() < 1e-10);
        let [fewer, at_least] = law.tails(3, 1.0);
        assert!((fewer - 0.875).abs() < 1e-10 && (at_least - 0.125).abs() < 1e-10);
    }
}
