//! Any statistic that rises with the count, turned into the counts that stop surveillance.

use super::recursion::{Crossings, Cut};
use crate::stats::exposure::Exposure;
use crate::stats::likelihood::Tail;
use crate::stats::numeric::least_count;

/// A statistic of the count and its exposure. It must rise with the count.
pub type Statistic<'a> = &'a (dyn Fn(u64, &Exposure) -> f64 + Sync);

/// The conditions on a signal besides the statistic.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gate {
    pub tail: Tail,
    /// The fewest events that can signal an excess.
    pub min_events: u64,
    /// No signal before this size.
    pub start: f64,
}

impl Gate {
    /// Returns whether a look is late enough to signal.
    pub fn is_open(&self, look: &Exposure) -> bool {
        look.size() >= self.start * (1.0 - 1e-12)
    }

    /// Returns the chance of a signal. A boundary on the untested side only ends surveillance.
    pub fn signals(&self, crossings: Crossings) -> f64 {
        match self.tail {
            Tail::Upper => crossings.up,
            Tail::Lower => crossings.down,
            Tail::Two => crossings.up + crossings.down,
        }
    }
}

/// A statistic with the thresholds at which it stops surveillance.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub statistic: Statistic<'a>,
    /// Stop when the statistic is above this.
    pub above: Option<f64>,
    /// Stop when the statistic is below this.
    pub below: Option<f64>,
    pub gate: Gate,
}

/// Returns the distance from `value` within which two statistics differ only by rounding.
pub fn tie(value: f64) -> f64 {
    1e-10 * value.abs().max(1.0)
}

impl<'a> Rule<'a> {
    /// Signals when the statistic is beyond ±`threshold` on the gate's side.
    pub fn beyond(statistic: Statistic<'a>, threshold: f64, gate: Gate) -> Self {
        let above = (gate.tail != Tail::Lower).then_some(threshold);
        let below = (gate.tail != Tail::Upper).then_some(-threshold);
        Self { statistic, above, below, gate }
    }

    /// Returns the cut at one look. `near` is a guess, which only speeds up the search.
    pub fn cut(&self, look: &Exposure, near: Cut) -> Cut {
        if !self.gate.is_open(look) {
            return Cut::default();
        }
        let most = look.max_count();
        let typical = look.expected() as u64;
        let at = |k| (self.statistic)(k, look);
        let upper = self.above.and_then(|level| {
            let guess = near.upper.unwrap_or(typical);
            least_count(self.gate.min_events, most, guess, |k| at(k) > level + tie(level))
        });
        let lower = self.below.and_then(|level| {
            let guess = near.lower.unwrap_or(typical);
            let first_safe = least_count(0, most, guess, |k| at(k) >= level - tie(level));
            first_safe.unwrap_or(most + 1).checked_sub(1)
        });
        Cut { upper, lower }
    }

    /// Returns the cut at each look.
    pub fn cuts(&self, looks: &[Exposure]) -> Vec<Cut> {
        let mut cuts: Vec<Cut> = Vec::with_capacity(looks.len());
        for (t, look) in looks.iter().enumerate() {
            let growth =
                if t > 0 { (look.expected() - looks[t - 1].expected()).max(0.0) as u64 } else { 0 };
            let last = cuts.last().copied().unwrap_or_default();
            let near = Cut {
                upper: last.upper.map(|count| count + growth),
                lower: last.lower.map(|count| count + growth),
            };
            cuts.push(self.cut(look, near));
        }
        cuts
    }
}
