//! The chance that a path has already stopped, as a function of its present count.
//!
//! The count is sufficient for β, so this function is the same for every RR. It is 0 on one
//! side and 1 on the other, and only the band in between is stored or computed.
//!
//! From one look to the next, the band is averaged over the ways in which the new count can divide
//! into earlier and added events. That is a convolution, whose *kernel* is the law of the added
//! events. See "Boundaries" in `docs/reference/methods.md`.

use super::law::Law;
use super::negative_binomial::Split;
use crate::stats::numeric::dot;

/// Chances below this are dropped from the edge of a band.
const EDGE: f64 = 1e-14;
/// One tilt serves the counts whose probability is at least this share of the mode's.
const BLOCK_FLOOR: f64 = 1e-5;
/// Increments this unlikely under the tilt are dropped; the error is this over `BLOCK_FLOOR`.
const KERNEL_FLOOR: f64 = 1e-18;
/// Points in the interpolation used for very wide kernels.
const ORDER: usize = 10;
/// A look that adds no more events than this to a path at the boundary is taken as a short sum.
const FEW_EVENTS: f64 = 4.0;

/// The chance of having stopped, for every count.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Band {
    /// The count of the first of `values`.
    pub start: u64,
    pub values: Vec<f64>,
    /// The chance at every count below `start`.
    pub below: f64,
    /// The chance at every count from the end of `values`.
    pub above: f64,
}

impl Band {
    /// Returns the first count above those that are stored.
    pub fn end(&self) -> u64 {
        self.start + self.values.len() as u64
    }

    /// Returns whether no path has stopped.
    pub fn is_zero(&self) -> bool {
        self.values.is_empty() && self.below == 0.0 && self.above == 0.0
    }

    /// Returns the chance of having stopped, given a count of `k`.
    #[inline]
    pub fn at(&self, k: u64) -> f64 {
        match k.checked_sub(self.start) {
            None => self.below,
            Some(i) => self.values.get(i as usize).copied().unwrap_or(self.above),
        }
    }

    /// Returns whether interpolation at this spacing would give the band near a count to about ten
    /// digits.
    fn is_smooth(&self, near: u64, reach: u64, spacing: usize) -> bool {
        let values: Vec<f64> = (near.saturating_sub(reach)..near + reach)
            .step_by(spacing)
            .map(|k| self.at(k))
            .collect();
        let mut differences = values.clone();
        for _ in 0..ORDER {
            differences = differences.windows(2).map(|pair| pair[1] - pair[0]).collect();
        }
        differences
            .iter()
            .zip(values.iter().skip(ORDER / 2))
            .all(|(difference, value)| difference.abs() <= 1e-7 * value + 1e-12)
    }

    /// Returns the chance of having stopped at this RR, to within about `negligible`.
    pub fn chance(&self, law: &Law, rr: f64, negligible: f64) -> f64 {
        if self.is_zero() {
            return 0.0;
        }
        if let Law::NegativeBinomial(law) = law {
            return law.chance(self, rr, negligible);
        }
        // No other law has heavier tails than a Poisson with the same mode.
        let mode = law.mode(rr) as f64;
        let out_of_reach =
            |gap: f64, larger: f64| gap > 0.0 && gap * gap > -2.0 * negligible.ln() * larger;
        if out_of_reach(self.start as f64 - mode - 1.0, self.start as f64) {
            self.below
        } else if out_of_reach(mode - self.end() as f64 - 1.0, mode + 1.0) {
            self.above
        } else {
            law.expect(rr, negligible, |k| self.at(k))
        }
    }
}

/// One look's growth of the count: `before` plus `added` gives `total`.
#[derive(Debug, Clone, Copy)]
pub struct Growth<'a> {
    pub before: &'a Law,
    pub added: &'a Law,
    pub total: &'a Law,
}

/// The way in which counts are walked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Down,
    Up,
}

/// Weights under one tilt, kept between looks so that the recursion does not allocate.
#[derive(Debug, Default)]
pub struct Workspace {
    /// The increment's weights, largest increment first.
    kernel: Vec<f64>,
    largest_increment: u64,
    /// Weights of the earlier count, times the band.
    earlier: Vec<f64>,
    earlier_start: u64,
    /// Weights of the new count, from `total_start` on.
    total: Vec<f64>,
    total_start: u64,
    /// What the convolution must be divided by, since all weights are relative to a mode's.
    norm: f64,
}

/// A run of counts that one tilt serves.
struct Block {
    length: usize,
    /// The spacing at which the result must be evaluated; 0 if it cannot be interpolated.
    stride: usize,
}

impl Workspace {
    /// Returns the band one look later, at `from` and onwards in `direction` until it dies out.
    pub fn propagate(
        &mut self,
        band: &Band,
        growth: Growth,
        from: u64,
        direction: Direction,
    ) -> Vec<f64> {
        let last = match (direction, growth.total) {
            (Direction::Down, _) => 0,
            (Direction::Up, Law::NegativeBinomial(law)) => law.farthest(from),
            (Direction::Up, law) => law.max(),
        };
        if band.is_zero() || from > growth.total.max() {
            return Vec::new();
        }
        if growth.total.max() == 0 {
            return vec![band.at(0)];
        }
        let offset = |steps: usize| match direction {
            Direction::Down => from - steps as u64,
            Direction::Up => from + steps as u64,
        };
        if let Some(split) = Split::if_irregular(growth.before, growth.added) {
            let counts = (0..=from.abs_diff(last) as usize).map(offset);
            return counts.map(|k| split.mean_of(band, k)).take_while(|&v| v > EDGE).collect();
        }
        if let (Law::Binomial { events: 1, .. }, Law::Binomial { events, .. }) =
            (growth.added, growth.total)
        {
            return self.one_event(band, *events, from, direction);
        }
        if let (Law::Poisson(before), Law::Poisson(added), Direction::Down) =
            (growth.before, growth.added, direction)
            && from as f64 * added <= FEW_EVENTS * before
            && band.below == 0.0
            && *before > 0.0
        {
            return self.few_events(band, added / before, from);
        }
        let mut values = Vec::with_capacity(band.values.len() + 16);
        // In general, the counts are taken in blocks, each under the tilt that suits it.
        while values.len() as u64 <= from.abs_diff(last) {
            let first = offset(values.len());
            let Block { length, stride } = self.tilt(band, growth, first, direction);
            let done = values.len();
            let alive = if stride < 3 {
                let block = (done..done + length).map(|i| self.value(offset(i)));
                values.extend(block.take_while(|&v| v > EDGE));
                values.len() == done + length
            } else {
                let step = if direction == Direction::Down { -1 } else { 1 } * stride as i64;
                let node = |i: i64| self.value(first.saturating_add_signed(i * step));
                interpolate(node, stride, length, &mut values)
            };
            if !alive {
                break;
            }
        }
        values
    }

    /// Puts the band from `low` to `high` in `earlier`, so that loops over it are vectorised.
    fn lay_flat(&mut self, band: &Band, low: i64, high: u64) {
        let [start, end] = [band.start, band.end()].map(|k| (k as i64).clamp(low, high as i64 + 1));
        self.earlier.clear();
        self.earlier.resize((start - low) as usize, band.below);
        if start < end {
            let from = (start as u64 - band.start) as usize;
            let to = (end as u64 - band.start) as usize;
            self.earlier.extend(&band.values[from..to]);
        }
        self.earlier.resize((1 + high as i64 - low) as usize, band.above);
    }

    /// Propagates the band downwards from `from`, over a Poisson look that adds few events.
    ///
    /// Given a count k, the events that are new are binomial, with these odds. The sum over their
    /// number is nested by Horner's rule, for all counts at once.
    fn few_events(&mut self, band: &Band, odds: f64, from: u64) -> Vec<f64> {
        let low = band.start.min(from);
        let mut term = 1.0;
        let most = (1..=from).take_while(|&new| {
            term *= (from + 1 - new) as f64 * odds / new as f64;
            term > KERNEL_FLOOR
        });
        let most = most.count();
        let length = (from - low + 1) as usize;
        self.lay_flat(band, low as i64 - most as i64, from);
        self.total.clear();
        self.total.extend((low..=from).map(|k| k as i64 as f64));
        let mut values = self.earlier[..length].to_vec();
        for new in (1..=most).rev() {
            let factor = odds / new as f64;
            let fewer = (new - 1) as f64;
            for ((sum, earlier), k) in
                values.iter_mut().zip(&self.earlier[most + 1 - new..]).zip(&self.total)
            {
                *sum = earlier + (k - fewer) * factor * *sum;
            }
        }
        let mut none_new = (-(low as f64) * odds.ln_1p()).exp();
        let step = (1.0 + odds).recip();
        for value in &mut values {
            *value = (*value * none_new).min(1.0);
            none_new *= step;
        }
        values.reverse();
        trim_edge(&mut values);
        values
    }

    /// Propagates the band over a binomial look that adds one event. The last of `events` is a case
    /// with chance k / `events`, given k cases in all, so no weights are needed.
    fn one_event(&mut self, band: &Band, events: u64, from: u64, direction: Direction) -> Vec<f64> {
        let (low, high) = match direction {
            Direction::Down => (if band.below == 0.0 { band.start.min(from) } else { 0 }, from),
            Direction::Up => {
                (from, if band.above == 0.0 { band.end().clamp(from, events) } else { events })
            }
        };
        self.lay_flat(band, low as i64 - 1, high);
        let first = low as f64;
        let each = (events as f64).recip();
        let pairs = self.earlier.iter().zip(&self.earlier[1..]).zip(0..self.earlier.len() as i32);
        let mut values: Vec<f64> = pairs
            .map(|((with_case, without), i)| {
                without + (first + f64::from(i)) * each * (with_case - without)
            })
            .collect();
        if direction == Direction::Down {
            values.reverse();
        }
        trim_edge(&mut values);
        values
    }

    /// Prepares the weights for a block of counts that begins at `first`.
    fn tilt(&mut self, band: &Band, growth: Growth, first: u64, direction: Direction) -> Block {
        let Growth { before, added, total } = growth;
        let room = if direction == Direction::Down { first } else { total.max() - first };
        let mut shift = ((3.0 * total.spread_at(first)) as u64).min(room / 3);
        loop {
            let centre = if direction == Direction::Down { first - shift } else { first + shift };
            let rr = total.tilt_for(centre);
            let added_mode = added.mode(rr);
            let before_mode = before.mode(rr);
            let smoothness = added.spread_at(added_mode).min(before.spread_at(before_mode)) * 0.7;
            let stride = stride_for(band, smoothness, total.spread_at(centre), before_mode);
            let margin = (stride * (ORDER / 2 + 1)) as u64;
            let range = match direction {
                Direction::Down => 0..=first + margin,
                Direction::Up => first.saturating_sub(margin)..=u64::MAX,
            };
            self.total_start = total.weights(rr, centre, range, BLOCK_FLOOR, &mut self.total);
            let low = self.total_start;
            let high = self.total_start + self.total.len() as u64 - 1;
            if (first < low + margin || first + margin > high) && shift > 0 {
                shift = 0;
                continue;
            }
            let least = added.weights(rr, added_mode, 0..=u64::MAX, KERNEL_FLOOR, &mut self.kernel);
            self.kernel.reverse();
            self.largest_increment = least + self.kernel.len() as u64 - 1;
            let range = low.saturating_sub(self.largest_increment)..=high.saturating_sub(least);
            self.earlier_start = before.weights(rr, before_mode, range, 1e-60, &mut self.earlier);
            self.norm = self.convolution(centre);
            self.apply(band);
            let length = if direction == Direction::Down { first - low } else { high - first };
            return Block { length: (length + 1).saturating_sub(margin).max(1) as usize, stride };
        }
    }

    /// Multiplies the earlier weights by the band, and drops those that become zero.
    fn apply(&mut self, band: &Band) {
        let index = |k: u64, start: u64, len: usize| (k.saturating_sub(start) as usize).min(len);
        let from = index(band.start, self.earlier_start, self.earlier.len());
        let to = index(band.end(), self.earlier_start, self.earlier.len());
        let skipped = index(self.earlier_start, band.start, band.values.len());
        for (weight, chance) in self.earlier[from..to].iter_mut().zip(&band.values[skipped..]) {
            *weight *= chance;
        }
        if band.above == 0.0 {
            self.earlier.truncate(to);
        }
        if band.below == 0.0 {
            self.earlier.drain(..from);
            self.earlier_start += from as u64;
        }
    }

    /// Returns the summed weight of all the ways to make the count `k` from earlier and added
    /// events.
    fn convolution(&self, k: u64) -> f64 {
        let offset = k as i64 - self.largest_increment as i64 - self.earlier_start as i64;
        let kernel = self.kernel.get((-offset).max(0) as usize..).unwrap_or(&[]);
        let earlier = self.earlier.get(offset.max(0) as usize..).unwrap_or(&[]);
        dot(&kernel[..kernel.len().min(earlier.len())], earlier)
    }

    /// Returns the new band at a count in the prepared block.
    fn value(&self, k: u64) -> f64 {
        let index = (k.saturating_sub(self.total_start) as usize).min(self.total.len() - 1);
        (self.convolution(k) / (self.norm * self.total[index])).min(1.0)
    }
}

/// Returns the spacing at which the new band may be interpolated, or 0 if it may not.
///
/// `smoothness` is the width of the kernel, `spread` is the SD of the new count, and `near` is the
/// likeliest earlier count.
fn stride_for(band: &Band, smoothness: f64, spread: f64, near: u64) -> usize {
    let stride = (smoothness / 8.0) as usize;
    if stride < 3 {
        return 0;
    }
    // Far from any cut the band is smoother than the kernel, and fewer nodes will do.
    let wider = (8 * stride).min(spread as usize / 6);
    let reach = (8.0 * spread) as u64;
    if wider > 2 * stride && band.is_smooth(near, reach, wider) { wider } else { stride }
}

/// Drops the negligible chances at the end.
fn trim_edge(values: &mut Vec<f64>) {
    values.truncate(values.iter().rposition(|&value| value > EDGE).map_or(0, |last| last + 1));
}

/// Appends `length` values from Lagrange interpolation between nodes `stride` apart,
/// and says whether they stayed above the edge of the band.
fn interpolate(
    node: impl Fn(i64) -> f64,
    stride: usize,
    length: usize,
    values: &mut Vec<f64>,
) -> bool {
    let lead = ORDER as i64 / 2 - 1;
    let basis = |position: f64| -> [f64; ORDER] {
        std::array::from_fn(|i| {
            let others = (0..ORDER).filter(|&j| j != i);
            others.map(|j| (position + lead as f64 - j as f64) / (i as f64 - j as f64)).product()
        })
    };
    let bases: Vec<[f64; ORDER]> = (0..stride).map(|i| basis(i as f64 / stride as f64)).collect();
    let mut nodes: Vec<f64> = (-lead..=lead).map(&node).collect();
    for cell in 0..length.div_ceil(stride) {
        nodes.push(node(cell as i64 + lead + 1));
        for weights in &bases[..stride.min(length - cell * stride)] {
            let value = dot(weights, &nodes[cell..]);
            if value <= EDGE {
                return false;
            }
            values.push(value.min(1.0));
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_is_constant_on_either_side_of_its_values() {
        let band = Band { start: 3, values: vec![0.25, 0.5], below: 0.0, above: 1.0 };
        assert_eq!([2, 3, 4, 5].map(|k| band.at(k)), [0.0, 0.25, 0.5, 1.0]);
        assert_eq!(band.end(), 5);
    }
}
