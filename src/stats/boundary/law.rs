//! The distribution of a count at RR 1, and at any other RR by tilting.
//!
//! A law is known only through the ratios of neighbouring probabilities. Weights are
//! built outwards from the mode, so nothing overflows and no factorial is needed.

use super::negative_binomial::NegativeBinomial;
use crate::stats::exposure::MAX_COUNT;
use crate::stats::likelihood::Trials;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The distribution of a count at RR 1.
#[derive(Debug, Clone, PartialEq)]
pub enum Law {
    Poisson(f64),
    NegativeBinomial(NegativeBinomial),
    Binomial {
        events: u64,
        odds: f64,
    },
    /// A sum of binomials with different z: P(k + 1) / P(k) for each k.
    Table(Arc<[f64]>),
}

impl Law {
    /// Returns the law of the number of cases among these trials.
    pub fn of_trials(trials: &[Trials]) -> Self {
        let parts =
            trials.iter().map(|&Trials { events, z }| Self::Binomial { events, odds: 1.0 / z });
        parts.reduce(|sum, part| sum.plus(&part)).unwrap_or(Self::Poisson(0.0))
    }

    /// Returns the law of the sum of two independent counts of one model.
    pub fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            _ if other.max() == 0 => self.clone(),
            _ if self.max() == 0 => other.clone(),
            (Self::Poisson(a), Self::Poisson(b)) => Self::Poisson(a + b),
            (Self::Binomial { events: a, odds }, Self::Binomial { events: b, odds: same })
                if odds == same =>
            {
                Self::Binomial { events: a + b, odds: *odds }
            }
            _ => self.convolve(other),
        }
    }

    fn convolve(&self, other: &Self) -> Self {
        // `split` is this law's share in the likeliest way to make the total. It moves by
        // at most one as the total rises, and the other ways are summed relative to it.
        let mut split = 0;
        let mut last_sum = 1.0;
        let ratios = (1..=self.max() + other.max()).map(|total| {
            let mine = self.ratio(split);
            let theirs = other.ratio(total - 1 - split);
            split += u64::from(mine > theirs);
            let step = |j: u64| self.ratio(j) / other.ratio(total - 1 - j);
            let up = tail_sum((split..total.min(self.max())).map(step));
            let down =
                tail_sum((total.saturating_sub(other.max())..split).rev().map(|j| 1.0 / step(j)));
            let sum = 1.0 + up + down;
            mine.max(theirs) * sum / std::mem::replace(&mut last_sum, sum)
        });
        Self::Table(ratios.collect())
    }

    /// Returns the largest count that can occur.
    pub fn max(&self) -> u64 {
        match self {
            Self::Poisson(0.0) => 0,
            Self::Poisson(_) | Self::NegativeBinomial(_) => MAX_COUNT,
            Self::Binomial { events, .. } => *events,
            Self::Table(ratios) => ratios.len() as u64,
        }
    }

    /// Returns P(k + 1) / P(k).
    #[inline]
    pub fn ratio(&self, k: u64) -> f64 {
        // Counts fit an i64, whose conversion to a float is a single instruction.
        let next = (k + 1) as i64 as f64;
        match self {
            Self::Poisson(mean) => mean / next,
            Self::NegativeBinomial(law) => law.ratio(k),
            Self::Binomial { events, odds } => odds * events.saturating_sub(k) as i64 as f64 / next,
            Self::Table(ratios) => ratios.get(k as usize).copied().unwrap_or(0.0),
        }
    }

    /// Returns P(k) / P(k + 1). It stands apart from `ratio` to save a division in the inner loops.
    #[inline]
    fn inverse_ratio(&self, k: u64) -> f64 {
        match self {
            Self::Poisson(mean) => (k + 1) as i64 as f64 * mean.recip(),
            _ => 1.0 / self.ratio(k),
        }
    }

    /// Returns the likeliest count at this RR.
    pub fn mode(&self, rr: f64) -> u64 {
        let mode = match self {
            Self::Poisson(mean) => (mean * rr) as u64,
            Self::NegativeBinomial(law) => law.mode(rr),
            Self::Binomial { events, odds } => {
                ((events + 1) as f64 / (1.0 + 1.0 / (odds * rr))) as u64
            }
            Self::Table(ratios) => ratios.partition_point(|r| r * rr >= 1.0) as u64,
        };
        mode.min(self.max())
    }

    /// Returns the factor by which an RR multiplies every ratio.
    fn tilt(&self, rr: f64) -> f64 {
        if let Self::NegativeBinomial(law) = self { law.tilt(rr) } else { rr }
    }

    /// Returns how many times a Poisson count's variance this law can have at an RR.
    pub fn inflation(&self, rr: f64) -> f64 {
        if let Self::NegativeBinomial(law) = self { 1.0 + law.odds * rr } else { 1.0 }
    }

    /// Returns how many more counts its tail can reach than a Poisson count's.
    pub fn extra_tail(&self, rr: f64) -> u64 {
        (50.0 * (self.inflation(rr) - 1.0)) as u64
    }

    /// Returns an RR at which `k` is a mode.
    pub fn tilt_for(&self, k: u64) -> f64 {
        if let Self::NegativeBinomial(law) = self {
            return law.rr_for(k);
        }
        self.inverse_ratio(k.min(self.max().saturating_sub(1)))
    }

    /// Returns roughly the SD when the mode is `k`.
    pub fn spread_at(&self, k: u64) -> f64 {
        if k == 0 || k >= self.max() {
            return 0.0;
        }
        if let Self::NegativeBinomial(law) = self {
            return (k as f64 * (1.0 + k as f64 / law.shape)).sqrt();
        }
        (self.ratio(k - 1) / self.ratio(k) - 1.0).max(1.0 / k as f64).sqrt().recip()
    }

    /// Returns the probabilities of `from + 1`, `from + 2`, … relative to that of `from`.
    pub fn upwards(&self, from: u64, rr: f64) -> impl Iterator<Item = f64> {
        let mut weight = 1.0;
        let tilt = self.tilt(rr);
        (from..self.max()).map(move |k| {
            weight *= self.ratio(k) * tilt;
            weight
        })
    }

    /// Returns the probabilities of `from - 1`, `from - 2`, … relative to that of `from`.
    pub fn downwards(&self, from: u64, rr: f64) -> impl Iterator<Item = f64> {
        let mut weight = 1.0;
        let inverse = 1.0 / self.tilt(rr);
        (0..from).rev().map(move |k| {
            weight *= self.inverse_ratio(k) * inverse;
            weight
        })
    }

    /// Fills `out` with the weights around `anchor` that are within `range` and above `floor`,
    /// relative to the anchor's, and returns the first count.
    pub fn weights(
        &self,
        rr: f64,
        anchor: u64,
        range: RangeInclusive<u64>,
        floor: f64,
        out: &mut Vec<f64>,
    ) -> u64 {
        out.clear();
        let room_below = anchor.saturating_sub(*range.start()) as usize;
        out.extend(self.downwards(anchor, rr).take(room_below).take_while(|&w| w > floor));
        out.reverse();
        let first = anchor - out.len() as u64;
        out.push(1.0);
        let room_above = range.end().saturating_sub(anchor) as usize;
        out.extend(self.upwards(anchor, rr).take(room_above).take_while(|&w| w > floor));
        first
    }

    /// Returns the mean of `f` of the count, leaving out counts whose probability is below
    /// `negligible`.
    pub fn expect(&self, rr: f64, negligible: f64, f: impl Fn(u64) -> f64) -> f64 {
        let mode = self.mode(rr);
        let max = self.max();
        // Most time is spent here, so the law is told apart once and not at every count.
        match *self {
            Self::Poisson(mean) => {
                let mean = mean * rr;
                let inverse = mean.recip();
                let next = |k: u64| (k + 1) as i64 as f64;
                mean_from_mode(mode, max, |k| mean / next(k), |k| next(k) * inverse, negligible, f)
            }
            Self::Binomial { events, odds } => {
                let more = |k: u64| odds * rr * (events - k) as i64 as f64;
                let fewer = |k: u64| (k + 1) as i64 as f64;
                mean_from_mode(
                    mode,
                    max,
                    |k| more(k) / fewer(k),
                    |k| fewer(k) / more(k),
                    negligible,
                    f,
                )
            }
            Self::Table(_) | Self::NegativeBinomial(_) => {
                let tilt = self.tilt(rr);
                let ratio = |k| self.ratio(k) * tilt;
                mean_from_mode(mode, max, ratio, |k| ratio(k).recip(), negligible, f)
            }
        }
    }

    /// Returns the chance of `count` or more events.
    pub fn at_least(&self, count: u64, rr: f64) -> f64 {
        if let Self::NegativeBinomial(law) = self {
            return law.tails(count, rr)[1];
        }
        self.expect(rr, 1e-18, |k| f64::from(k >= count))
    }
}

/// Returns the mean of `f` of a count from 0 to `max`, given P(k + 1) / P(k) and its inverse.
pub(super) fn mean_from_mode(
    mode: u64,
    max: u64,
    ratio: impl Fn(u64) -> f64,
    inverse: impl Fn(u64) -> f64,
    negligible: f64,
    f: impl Fn(u64) -> f64,
) -> f64 {
    let mut total = 1.0;
    let mut sum = f(mode);
    let mut add = |weight: f64, k: u64| {
        if weight > negligible {
            total += weight;
            sum += weight * f(k);
        }
        weight > negligible
    };
    let mut weight = 1.0;
    for k in mode..max {
        weight *= ratio(k);
        if !add(weight, k + 1) {
            break;
        }
    }
    let mut weight = 1.0;
    for k in (0..mode).rev() {
        weight *= inverse(k);
        if !add(weight, k) {
            break;
        }
    }
    sum / total
}

/// Returns r₁ + r₁r₂ + r₁r₂r₃ + …, until the terms no longer matter.
fn tail_sum(ratios: impl Iterator<Item = f64>) -> f64 {
    let terms = ratios.scan(1.0, |term, ratio| {
        *term *= ratio;
        Some(*term)
    });
    terms.take_while(|&term| term > 1e-17).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_of_binomials_matches_a_hand_convolution() {
        // Bin(2, 1/2) + Bin(1, 1/4) has probabilities 3, 7, 5 and 1 sixteenths.
        let law = Law::of_trials(&[Trials { events: 2, z: 1.0 }, Trials { events: 1, z: 3.0 }]);
        for (k, sixteenths) in [(0, 16.0), (1, 13.0), (2, 6.0), (3, 1.0), (4, 0.0)] {
            assert!((law.at_least(k, 1.0) - sixteenths / 16.0).abs() < 1e-14);
        }
    }
}
