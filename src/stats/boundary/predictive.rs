//! The distribution of a large count under an effect. It is smooth, so a few of its terms tell the
//! rest.

use super::band::{Band, Direction};
use super::effect::{Effect, resolution_at};
use super::law::Law;
use crate::stats::numeric::dot;
use crate::stats::probability::{binomial, poisson};
use crate::stats::summation;
use std::ops::Range;

/// The SD from which this is quicker than summing every term.
const WIDE: f64 = 45.0;
/// The probability of a count more SDs than this from the mean is negligible.
const REACH: f64 = 9.5;
/// The number of points through which a run of probabilities is interpolated.
const ORDER: usize = 12;

/// One RR that an effect can take, with its weight.
#[derive(Debug, Clone, Copy)]
pub struct Tilt {
    pub rr: f64,
    pub weight: f64,
}

/// A count's law, averaged over the RRs of an effect.
pub struct Predictive<'a> {
    law: &'a Law,
    /// In order of RR.
    pub tilts: Vec<Tilt>,
    /// The spread of their logarithms.
    width: f64,
}

impl<'a> Predictive<'a> {
    /// Prepares for counts up to about `highest`. The law must not be a table.
    pub fn new(law: &'a Law, effect: &Effect, highest: u64) -> Self {
        let nodes = effect.nodes(resolution_at(highest as f64));
        let tilts = nodes.into_iter().map(|node| Tilt { rr: node.beta.exp(), weight: node.weight });
        Self { law, tilts: tilts.collect(), width: effect.width() }
    }

    /// Returns `None` where summing every term is as quick, or is the only way.
    pub fn if_wide(law: &'a Law, effect: &Effect, highest: u64) -> Option<Self> {
        let has_formula = matches!(law, Law::Poisson(_) | Law::Binomial { .. });
        (has_formula && law.spread_at(highest) > WIDE).then(|| Self::new(law, effect, highest))
    }

    /// Returns the tilts in a range of RR, and of those only as many as a count of this size can
    /// tell apart.
    pub fn thinned(&self, range: Range<f64>, count: f64) -> impl Iterator<Item = Tilt> {
        let [first, end] =
            [range.start, range.end].map(|rr| self.tilts.partition_point(|tilt| tilt.rr < rr));
        let step = self.tilts.get(1).map_or(1.0, |second| (second.rr / self.tilts[0].rr).ln());
        let stride = ((0.7 * self.width.min(resolution_at(count)) / step) as usize).max(1);
        self.tilts[first..end]
            .iter()
            .step_by(stride)
            .map(move |tilt| Tilt { rr: tilt.rr, weight: tilt.weight * stride as f64 })
    }

    /// Returns how far a mode can be from a count that it gives any chance to.
    fn reach(&self, count: u64) -> u64 {
        (REACH * self.law.spread_at(count)) as u64 + 45
    }

    /// Returns the indices of the tilts that give this count any chance.
    fn near(&self, count: u64) -> Range<usize> {
        let below = |mode: u64| self.tilts.partition_point(|tilt| self.law.mode(tilt.rr) < mode);
        below(count.saturating_sub(self.reach(count)))..below(count + self.reach(count))
    }

    /// Returns the part of a count's probability that comes from these tilts.
    fn among(&self, tilts: &[Tilt], count: f64) -> f64 {
        let probability = |rr: f64| match *self.law {
            Law::Poisson(mean) => poisson(count, mean * rr),
            Law::Binomial { events, odds } => {
                let miss = (1.0 + odds * rr).recip();
                binomial([count, events as f64 - count], [odds * rr * miss, miss])
            }
            Law::NegativeBinomial(law) => law.at(count, rr),
            Law::Table(_) => unreachable!("a table has no formula"),
        };
        tilts.iter().map(|tilt| tilt.weight * probability(tilt.rr)).sum()
    }

    /// Returns the probability of a count, which need not be whole.
    pub fn at(&self, count: f64) -> f64 {
        let tilts =
            if self.tilts.len() == 1 { &self.tilts } else { &self.tilts[self.near(count as u64)] };
        self.among(tilts, count)
    }

    /// Returns the lowest and the highest count that have any chance.
    pub fn support(&self) -> (u64, u64) {
        let low = self.law.mode(self.tilts[0].rr);
        let high = self.law.mode(self.tilts[self.tilts.len() - 1].rr);
        (low.saturating_sub(self.reach(low)), (high + self.reach(high)).min(self.law.max()))
    }

    /// Returns the chance of this count or one beyond it.
    pub fn tail(&self, count: u64, direction: Direction) -> f64 {
        let near = self.near(count);
        let is_up = direction == Direction::Up;
        let surely = if is_up { &self.tilts[near.end..] } else { &self.tilts[..near.start] };
        // One tilt alone may be far out and still be all that there is.
        let doubtful = if self.tilts.len() == 1 && surely.is_empty() {
            &self.tilts[..]
        } else {
            &self.tilts[near]
        };
        let mut sum = 0.0;
        let mut covered = 0;
        let possible = if is_up { (self.law.max() + 1).saturating_sub(count) } else { count + 1 };
        let room = possible.min(3 * self.reach(count));
        while covered < room {
            let edge = if is_up { count + covered } else { count - covered };
            let length = ((1.5 * self.law.spread_at(edge)) as u64).clamp(1, room - covered);
            let before = sum;
            let first = if is_up { edge } else { edge + 1 - length };
            summation::run(first, length, &mut |k, weight| sum += weight * self.among(doubtful, k));
            covered += length;
            if sum - before < 1e-16 * before {
                break;
            }
        }
        sum + surely.iter().map(|tilt| tilt.weight).sum::<f64>()
    }

    /// Returns the probability of each of these counts.
    pub fn each(&self, counts: Range<u64>) -> Vec<f64> {
        let (low, high) = self.support();
        let mut all = Vec::with_capacity(counts.end.saturating_sub(counts.start) as usize);
        all.resize((low.min(counts.end).saturating_sub(counts.start)) as usize, 0.0);
        let end = counts.end.min(high + 1);
        let points: [f64; ORDER] =
            std::array::from_fn(|i| (std::f64::consts::PI * (i as f64 + 0.5) / ORDER as f64).cos());
        while counts.start + (all.len() as u64) < end {
            let first = counts.start + all.len() as u64;
            let spread = self.law.spread_at(first);
            let smooth = spread.hypot(spread * spread * self.width.min(0.25));
            let length = ((0.5 * smooth) as u64).clamp(1, end - first);
            if length < 2 * ORDER as u64 {
                all.extend((first..first + length).map(|k| self.at(k as f64)));
                continue;
            }
            // Newton's form of the polynomial through Chebyshev's points.
            let half = 0.5 * length as f64;
            let mut terms = points.map(|x| self.at(first as f64 + (x + 1.0) * half));
            for level in 1..ORDER {
                for i in (level..ORDER).rev() {
                    terms[i] = (terms[i] - terms[i - 1]) / (points[i] - points[i - level]);
                }
            }
            let step = half.recip();
            let length = length as i32;
            all.extend((0..length).map(|i| {
                let x = f64::from(i) * step - 1.0;
                (0..ORDER - 1)
                    .rev()
                    .fold(terms[ORDER - 1], |sum, i| sum * (x - points[i]) + terms[i])
            }));
        }
        all.resize(counts.end.saturating_sub(counts.start) as usize, 0.0);
        all
    }

    /// Returns the chance of having stopped, given the band of that chance by count.
    pub fn chance(&self, band: &Band) -> f64 {
        let above =
            if band.above == 0.0 { 0.0 } else { band.above * self.tail(band.end(), Direction::Up) };
        let below = if band.start == 0 || band.below == 0.0 {
            0.0
        } else {
            band.below * self.tail(band.start - 1, Direction::Down)
        };
        above + below + dot(&band.values, &self.each(band.start..band.end()))
    }
}
