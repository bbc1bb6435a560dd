//! The distribution of a large count under an effect. It is smooth, so a few of its terms tell the rest.

use super::band::{Band, Direction};
use super::effect::Effect;
use super::law::Law;
use crate::stats::summation::{self, binomial, poisson};

/// The SD from which this is quicker than summing every term.
const WIDE: f64 = 45.0;
/// The probability of a count more SDs than this from the mean is negligible.
const REACH: f64 = 9.5;
const ORDER: usize = 12;

pub struct Predictive<'a> {
    law: &'a Law,
    /// The factors by which the law is tilted, in order, with their weights.
    pub tilts: Vec<(f64, f64)>,
    /// The spread of their logarithms.
    width: f64,
}

impl<'a> Predictive<'a> {
    /// For counts up to about `highest`. The law must not be a table.
    pub fn new(law: &'a Law, effect: &Effect, highest: u64) -> Self {
        let nodes = effect.nodes((highest as f64 + 4.0).sqrt().recip());
        Self {
            law,
            tilts: nodes.into_iter().map(|(beta, weight)| (beta.exp(), weight)).collect(),
            width: effect.location().1,
        }
    }

    /// `None` where summing every term is as quick, or is the only way.
    pub fn if_wide(law: &'a Law, effect: &Effect, highest: u64) -> Option<Self> {
        (!matches!(law, Law::Table(_) | Law::NegativeBinomial(_)) && law.spread_at(highest) > WIDE)
            .then(|| Self::new(law, effect, highest))
    }

    /// The tilts in a range, and of those only as many as a count of this size can tell apart.
    pub fn thinned(
        &self,
        range: std::ops::Range<f64>,
        count: f64,
    ) -> impl Iterator<Item = (f64, f64)> {
        let [first, end] =
            [range.start, range.end].map(|rr| self.tilts.partition_point(|own| own.0 < rr));
        let step = self.tilts.get(1).map_or(1.0, |second| (second.0 / self.tilts[0].0).ln());
        let stride = ((0.7 * self.width.min((count + 4.0).sqrt().recip()) / step) as usize).max(1);
        self.tilts[first..end]
            .iter()
            .step_by(stride)
            .map(move |&(rr, weight)| (rr, weight * stride as f64))
    }

    /// How far a mode can be from a count that it gives any chance to.
    fn reach(&self, count: u64) -> u64 {
        (REACH * self.law.spread_at(count)) as u64 + 45
    }

    /// The places of the tilts that give this count any chance.
    fn near(&self, count: u64) -> std::ops::Range<usize> {
        let below = |mode: u64| self.tilts.partition_point(|own| self.law.mode(own.0) < mode);
        below(count.saturating_sub(self.reach(count)))..below(count + self.reach(count))
    }

    fn among(&self, tilts: &[(f64, f64)], count: f64) -> f64 {
        let one = |rr: f64| match *self.law {
            Law::Poisson(mean) => poisson(count, mean * rr),
            Law::Binomial { events, odds } => {
                let miss = (1.0 + odds * rr).recip();
                binomial([count, events as f64 - count], [odds * rr * miss, miss])
            }
            Law::NegativeBinomial(law) => law.at(count, rr),
            Law::Table(_) => unreachable!("a table has no formula"),
        };
        tilts.iter().map(|&(rr, weight)| weight * one(rr)).sum()
    }

    pub fn at(&self, count: f64) -> f64 {
        self.among(
            if self.tilts.len() == 1 { &self.tilts } else { &self.tilts[self.near(count as u64)] },
            count,
        )
    }

    /// The counts outside these have no chance.
    pub fn support(&self) -> (u64, u64) {
        let [low, high] =
            [self.tilts[0].0, self.tilts[self.tilts.len() - 1].0].map(|rr| self.law.mode(rr));
        (low.saturating_sub(self.reach(low)), (high + self.reach(high)).min(self.law.max()))
    }

    /// The chance of this count or one beyond it.
    pub fn from(&self, count: u64, direction: Direction) -> f64 {
        let (near, is_up) = (self.near(count), direction == Direction::Up);
        let surely = if is_up { &self.tilts[near.end..] } else { &self.tilts[..near.start] };
        // One tilt alone may be far out and still be all that there is.
        let doubtful = if self.tilts.len() == 1 && surely.is_empty() {
            &self.tilts[..]
        } else {
            &self.tilts[near]
        };
        let (mut sum, mut covered) = (0.0, 0);
        let room = if is_up { (self.law.max() + 1).saturating_sub(count) } else { count + 1 }
            .min(3 * self.reach(count));
        while covered < room {
            let edge = if is_up { count + covered } else { count - covered };
            let (length, before) =
                (((1.5 * self.law.spread_at(edge)) as u64).clamp(1, room - covered), sum);
            summation::run(
                if is_up { edge } else { edge + 1 - length },
                length,
                &mut |k, weight| {
                    sum += weight * self.among(doubtful, k);
                },
            );
            covered += length;
            if sum - before < 1e-16 * before {
                break;
            }
        }
        sum + surely.iter().map(|own| own.1).sum::<f64>()
    }

    /// The chance of each of these counts.
    pub fn each(&self, counts: std::ops::Range<u64>) -> Vec<f64> {
        let ((low, high), mut all) =
            (self.support(), Vec::with_capacity(counts.end.saturating_sub(counts.start) as usize));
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
            let (step, length) = (half.recip(), length as i32);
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

    /// The chance of having stopped.
    pub fn chance(&self, band: &Band) -> f64 {
        let above =
            if band.above == 0.0 { 0.0 } else { band.above * self.from(band.end(), Direction::Up) };
        let below = band
            .start
            .checked_sub(1)
            .filter(|_| band.below != 0.0)
            .map_or(0.0, |k| band.below * self.from(k, Direction::Down));
        above + below + crate::stats::numeric::dot(&band.values, &self.each(band.start..band.end()))
    }
}
