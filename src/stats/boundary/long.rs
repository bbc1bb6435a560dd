//! A continuous plan of many events, at a cost that hardly grows with them.
//!
//! A count that has crossed a rising boundary can only come back under it by *touching* it: by being exactly j when
//! the boundary steps up from j. Let u(j) be the chance that a touch at j is the path's first. Given the count at a
//! later touch k, the path touches at j with a binomial chance B(j, k), and one touch is the first, so
//!
//! Σ u(j)·B(j, k) = 1, over j ≤ k.
//!
//! This holds for every RR. Beyond the first steps u is smooth in log j, so it is expanded in polynomials, and each sum
//! is taken from a few terms. The same sum, for a count under the boundary, is the chance that its path has crossed.

use super::band::Direction;
use super::continuous::Stretch;
use super::effect::Effect;
use super::law::Law;
use super::performance::{Clock, Performance};
use super::predictive::Predictive;
use super::recursion::Cut;
use super::rule::Rule;
use crate::stats::exposure::Exposure;
use crate::stats::numeric::dot;
use crate::stats::summation::{self, binomial, poisson};
use std::sync::OnceLock;

/// A boundary with fewer steps is followed one by one.
const FEWEST_STEPS: u64 = 200;
/// A boundary with more steps has only some of them listed.
const LISTED_STEPS: u64 = 60_000;
/// The first steps, which are each solved for.
const SINGLE: u64 = 24;
/// The nodes of a piece, which spans a factor of at most 4 in the number of steps.
const ORDER: usize = 12;
/// From further under the boundary than this, no path crosses within one step.
const DEPTH: usize = 14;

/// Some consecutive steps, known at a few of them. One of the first steps is a piece with one node.
#[derive(Debug)]
struct Piece {
    counts: Vec<u64>,
    /// The log of each node's place among the steps, and its weight in the barycentric formula.
    places: Vec<(f64, f64)>,
    /// The log of the size at the touch, over its count.
    sizes: Vec<f64>,
    /// The chance that the touch is the first.
    firsts: Vec<f64>,
}

/// A run of counts under the boundary at the end, each with its weight and the chance that its path has crossed.
#[derive(Debug)]
struct Run {
    first: u64,
    length: u64,
    nodes: OnceLock<Vec<[f64; 3]>>,
}

#[derive(Debug)]
pub struct LongPlan {
    stretch: Stretch,
    /// The counts that signal at the beginning and at the end.
    first: u64,
    needed: u64,
    pieces: Vec<Piece>,
    /// From the boundary downwards.
    runs: Vec<Run>,
}

/// What happens up to one listed step: the chance of crossing, times 1, times the size then, and times the count.
type Crossed = [f64; 3];

impl Piece {
    fn last(&self) -> u64 {
        self.counts[self.counts.len() - 1]
    }

    /// The weight of each node in the value at a place among the steps.
    fn basis(&self, place: f64) -> [f64; ORDER] {
        let mut basis = [0.0; ORDER];
        if self.places.len() == 1 {
            basis[0] = 1.0;
            return basis;
        }
        let x = place.ln();
        for (own, &(node, weight)) in basis.iter_mut().zip(&self.places) {
            *own = weight / (x - node + 1e-200);
        }
        let scale = basis.iter().sum::<f64>().recip();
        basis.map(|own| own * scale)
    }

    fn size(&self, count: f64, basis: &[f64; ORDER]) -> f64 {
        count * dot(&self.sizes, basis).exp()
    }
}

impl LongPlan {
    /// `None` unless the rule has an upper boundary alone, and that has many steps.
    pub fn new(rule: &Rule, model: &Exposure, stretch: Stretch) -> Option<Self> {
        let (level, first, needed) = (
            rule.above.filter(|_| rule.below.is_none())?,
            stretch.first.upper?,
            stretch.last.upper?,
        );
        if first == 0 || needed < first + FEWEST_STEPS {
            return None;
        }
        let (mut plan, steps) =
            (Self { stretch, first, needed, pieces: Vec::new(), runs: Vec::new() }, needed - first);
        let span = (steps as f64 / SINGLE as f64).ln();
        let parts = (span / 4_f64.ln()).ceil();
        let border =
            |part: u32| (SINGLE as f64 * (span * f64::from(part) / parts).exp()).round() as u64;
        let singles = (1..=SINGLE).map(|place| vec![place]);
        let mut ratio = stretch.begin.max(stretch.end / needed as f64) / first as f64;
        for places in
            singles.chain((0..parts as u32).map(|part| nodes(border(part) + 1, border(part + 1))))
        {
            let counts: Vec<u64> = places.iter().map(|place| first + place - 1).collect();
            let size = |&count: &u64| {
                ratio = stretch.falls_to(rule, model, count, level, ratio * count as f64)
                    / count as f64;
                ratio.ln()
            };
            let logs: Vec<f64> = places.iter().map(|&place| (place as f64).ln()).collect();
            let weight = |x: &f64| {
                logs.iter()
                    .filter(|&other| other != x)
                    .map(|other| x - other)
                    .product::<f64>()
                    .recip()
            };
            let places = logs.iter().map(|x| (*x, weight(x))).collect();
            let mut piece = Piece {
                sizes: counts.iter().map(size).collect(),
                counts,
                places,
                firsts: Vec::new(),
            };
            piece.firsts = plan.solve(&piece);
            plan.pieces.push(piece);
        }
        let mut top = needed;
        while top > first {
            // The chance changes quickly beside the boundary, and the count's own probability over its SD.
            let length = (needed - top)
                .max(8)
                .min((2.5 * (top as f64).sqrt()) as u64)
                .min((top - first).div_ceil(2));
            top -= length;
            plan.runs.push(Run { first: top, length, nodes: OnceLock::new() });
        }
        Some(plan)
    }

    /// Visits a piece's touches up to `last`, as terms of a sum for a path that has `count` at `size`. Each comes with
    /// its count, the chance that an event is later than it, its weight times B, and its basis.
    fn each_touch(
        &self,
        piece: &Piece,
        last: u64,
        (count, size): (f64, f64),
        mut visit: impl FnMut(f64, f64, f64, &[f64; ORDER]),
    ) {
        let longest = |from: u64| (from - self.first).min((count as u64 - from) / 2);
        summation::range(piece.counts[0], piece.last().min(last), longest, &mut |j, weight| {
            let basis = piece.basis(j - self.first as f64 + 1.0);
            let then = piece.size(j, &basis);
            let later = ((size - then) / size).max(0.0);
            visit(j, later, weight * binomial([j, count - j], [then / size, later]), &basis);
        });
    }

    /// The chance that a path with this count at this size has touched any of the solved pieces.
    fn touched(&self, at: (f64, f64)) -> f64 {
        let mut sum = 0.0;
        for piece in &self.pieces {
            self.each_touch(piece, at.0 as u64, at, |_, _, chance, basis| {
                sum += chance * dot(&piece.firsts, basis);
            });
        }
        sum
    }

    /// u at the nodes of the next piece.
    fn solve(&self, piece: &Piece) -> Vec<f64> {
        let equation = |(i, (&count, log_size)): (usize, (&u64, &f64))| {
            let (at, mut row) = ((count as f64, count as f64 * log_size.exp()), [0.0; ORDER + 1]);
            self.each_touch(piece, count - 1, at, |_, _, chance, basis| {
                row.iter_mut().zip(basis).for_each(|(sum, own)| *sum += chance * own);
            });
            row[i] += 1.0;
            row[ORDER] = 1.0 - self.touched(at);
            row
        };
        let mut rows: Vec<_> =
            piece.counts.iter().zip(&piece.sizes).enumerate().map(equation).collect();
        for i in 0..rows.len() {
            let pivot = (i..rows.len())
                .max_by(|&a, &b| rows[a][i].abs().total_cmp(&rows[b][i].abs()))
                .unwrap_or(i);
            rows.swap(i, pivot);
            let unit = rows[i].map(|own| own / rows[i][i]);
            for row in &mut rows {
                *row = std::array::from_fn(|column| row[column] - row[i] * unit[column]);
            }
            rows[i] = unit;
        }
        rows.iter().map(|row| row[ORDER]).collect()
    }

    /// The chance of a signal by the end, to within about `negligible`.
    pub fn chance(&self, effect: &Effect, negligible: f64) -> f64 {
        let law = Law::Poisson(self.stretch.end);
        let predictive = Predictive::new(&law, effect, self.needed);
        let (mut sum, (low, high)) =
            (predictive.from(self.needed, Direction::Up), predictive.support());
        for run in self
            .runs
            .iter()
            .skip_while(|run| run.first > high)
            .take_while(|run| run.first + run.length > low)
        {
            let nodes = run.nodes.get_or_init(|| {
                let mut nodes = Vec::new();
                summation::run(run.first, run.length, &mut |count, weight| {
                    nodes.push([count, weight, self.touched((count, self.stretch.end))]);
                });
                nodes
            });
            let part: f64 = nodes
                .iter()
                .map(|[count, weight, crossed]| weight * crossed * predictive.at(*count))
                .sum();
            // Lower counts have crossed less often, and past the mode they are rarer too.
            let is_past = run.first < law.mode(predictive.tilts[0].0) && part < negligible;
            sum += part;
            if is_past || nodes.iter().all(|node| node[2] < negligible) {
                break;
            }
        }
        sum.min(1.0)
    }

    /// The counts at whose touch the boundary is listed.
    fn listed(&self) -> impl Iterator<Item = u64> {
        let share = if self.is_listed_in_part() { 100 } else { u64::MAX };
        std::iter::successors(Some(self.first), move |count| {
            Some(count + 1 + (count - self.first) / share)
        })
        .take_while(|&count| count < self.needed)
    }

    pub fn is_listed_in_part(&self) -> bool {
        self.needed - self.first > LISTED_STEPS
    }

    fn piece_of(&self, count: u64) -> usize {
        self.pieces.partition_point(|piece| piece.last() < count)
    }

    fn size_at(&self, piece: usize, count: f64) -> f64 {
        let piece = &self.pieces[piece];
        piece.size(count, &piece.basis(count - self.first as f64 + 1.0))
    }

    /// The beginning, the listed steps and the end, each with the count that signals up to then.
    pub fn steps(&self, model: &Exposure) -> (Vec<Exposure>, Vec<Cut>) {
        let Stretch { begin, end, .. } = self.stretch;
        let listed = self.listed().map(|count| {
            (self.size_at(self.piece_of(count), count as f64).clamp(begin, end), count)
        });
        let all = [(begin, self.first)].into_iter().chain(listed).chain([(end, self.needed)]);
        all.map(|(size, count)| (model.resized(size), Cut { upper: Some(count), lower: None }))
            .unzip()
    }

    /// At each node of a piece, the chance that a path 1, 2, … events under the touch has never crossed.
    fn uncrossed(&self, piece: &Piece) -> Vec<[f64; DEPTH]> {
        let at_node = |(&count, log_size): (&u64, &f64)| {
            let (at, mut left) = ((count as f64, count as f64 * log_size.exp()), [1.0; DEPTH]);
            for earlier in &self.pieces {
                self.each_touch(earlier, count - 1, at, |j, later, chance, basis| {
                    let mut chance = chance * dot(&earlier.firsts, basis);
                    for (own, under) in left.iter_mut().zip(0..count) {
                        let events = (count - under) as f64;
                        chance *= (events - j).max(0.0) / (events * later.max(1e-300));
                        *own -= chance;
                    }
                });
            }
            left
        };
        piece.counts.iter().zip(&piece.sizes).map(at_node).collect()
    }

    /// What happens up to each of `steps`, under each effect.
    fn crossings(&self, effects: &[&Effect]) -> Vec<Vec<Crossed>> {
        let uncrossed: Vec<_> = self.pieces.iter().map(|piece| self.uncrossed(piece)).collect();
        let counts: Vec<u64> = self.listed().chain([self.needed]).collect();
        let predictives: Vec<_> = effects
            .iter()
            .map(|effect| Predictive::new(&Law::Poisson(0.0), effect, self.needed))
            .collect();
        let mut all: Vec<Vec<Crossed>> =
            effects.iter().map(|effect| self.first_crossings(effect).into()).collect();
        for pair in counts.windows(2) {
            for own in &mut all {
                own.push([0.0; 3]);
            }
            for (place, piece) in self
                .pieces
                .iter()
                .enumerate()
                .take(self.piece_of(pair[1] - 1) + 1)
                .skip(self.piece_of(pair[0]))
            {
                let mut visit = |j: f64, weight: f64| {
                    let basis = piece.basis(j - self.first as f64 + 1.0);
                    let left = std::array::from_fn(|under| {
                        uncrossed[place]
                            .iter()
                            .zip(basis)
                            .map(|(own, share)| own[under] * share)
                            .sum()
                    });
                    let next = match j as u64 + 1 {
                        count if count == self.needed => self.stretch.end,
                        count => self.size_at(
                            if j.fract() == 0.0 { self.piece_of(count) } else { place },
                            j + 1.0,
                        ),
                    };
                    for (own, predictive) in
                        all.iter_mut().filter_map(|own| own.last_mut()).zip(&predictives)
                    {
                        let [chance, size] =
                            in_one_step(j, [piece.size(j, &basis), next], &left, predictive);
                        *own = [
                            own[0] + weight * chance,
                            own[1] + weight * size,
                            own[2] + weight * chance * (j + 1.0),
                        ];
                    }
                };
                // An RR crosses where the boundary passes its line, over fewer steps the steeper their angle is.
                let longest = |from: u64| {
                    let j = from as f64;
                    let angle =
                        1.0 - j * (self.size_at(place, j + 1.0) / self.size_at(place, j)).ln();
                    ((1.5 * j.sqrt() / angle.abs()) as u64).min(self.needed - 1 - from)
                };
                let (from, to) = (pair[0].max(piece.counts[0]), (pair[1] - 1).min(piece.last()));
                summation::range(
                    from,
                    to,
                    |from| if from == to { 1 } else { longest(from) },
                    &mut visit,
                );
            }
        }
        all
    }

    /// At the beginning, and from then until the first touch.
    fn first_crossings(&self, effect: &Effect) -> [Crossed; 2] {
        let (count, begin) = (self.first as f64, self.stretch.begin);
        let [before, by_touch] = [begin, self.size_at(0, count)].map(|size| {
            let law = Law::Poisson(size);
            let mut predictive = Predictive::new(&law, effect, self.first);
            let chance = predictive.from(self.first, Direction::Up);
            // The mean of a gamma arrival time, up to some size, is a Poisson tail too.
            predictive.tilts.iter_mut().for_each(|own| own.1 *= count / own.0);
            (chance, predictive.from(self.first + 1, Direction::Up))
        });
        let later = (by_touch.0 - before.0).max(0.0);
        [
            [before.0, before.0 * begin, before.0 * count],
            [later, (by_touch.1 - before.1).max(0.0), later * count],
        ]
    }

    /// The chance of a signal under the null by each of `steps`, and the performance under each effect.
    pub fn follow(
        &self,
        null: &Effect,
        clock: Clock,
        effects: &[Effect],
    ) -> (Vec<f64>, Vec<Performance>) {
        let mut all = self.crossings(&effects.iter().chain([null]).collect::<Vec<_>>());
        let spent = all.pop().unwrap_or_default().into_iter().scan(0.0_f64, |sum, own| {
            *sum = (*sum + own[0].max(0.0)).min(1.0);
            Some(*sum)
        });
        let (measure, limit) = if let Clock::Events(limit) = clock {
            (2, limit as f64)
        } else {
            (1, self.stretch.end)
        };
        let summarise = |(steps, effect): (&Vec<Crossed>, &Effect)| {
            let [reached, size] =
                [0, measure].map(|part| steps.iter().map(|own| own[part]).sum::<f64>());
            let (power, time) =
                (self.chance(effect, 1e-15), Some(size / reached).filter(|_| reached > 1e-12));
            let sample_size = power * time.unwrap_or(0.0) + (1.0 - power) * limit;
            Performance { power, time_to_signal: time, sample_size, look_of_signal: None }
        };
        (spent.collect(), all.iter().zip(effects).map(summarise).collect())
    }
}

/// Whole numbers from `first` to `last`, near Chebyshev's points in their logarithm.
fn nodes(first: u64, last: u64) -> Vec<u64> {
    let (low, high, mut all) = ((first as f64).ln(), (last as f64).ln(), Vec::<u64>::new());
    for i in 0..ORDER {
        let share = 0.5 - 0.5 * (std::f64::consts::PI * i as f64 / (ORDER - 1) as f64).cos();
        let wanted = (low + share * (high - low)).exp().round() as u64;
        all.push(
            wanted
                .max(all.last().map_or(first, |before| before + 1))
                .min(last - (ORDER - 1 - i) as u64),
        );
    }
    all
}

/// The chance of first crossing between the touch at `count` and the next, and that times the mean size then.
fn in_one_step(
    count: f64,
    [from, to]: [f64; 2],
    uncrossed: &[f64; DEPTH],
    predictive: &Predictive,
) -> [f64; 2] {
    let (depth, reach) = (DEPTH.min(count as usize), 9.0 * count.sqrt());
    let mut sums = [0.0; 2];
    for (rr, weight) in predictive
        .thinned((count - reach - DEPTH as f64) / to..(count + reach + 40.0) / from.min(to), count)
    {
        let (mean, added) = (rr * from, rr * (to - from).max(0.0));
        // The chances of at least 1, 2, … more events within the step.
        let (mut at_least, mut exactly) = ([-(-added).exp_m1(); DEPTH + 2], (-added).exp());
        for more in 1..DEPTH + 2 {
            exactly *= added / more as f64;
            at_least[more] = (at_least[more - 1] - exactly).max(0.0);
        }
        let mut here = weight * poisson(count - depth as f64, mean);
        for under in (1..=depth).rev() {
            let running = here * uncrossed[under - 1];
            sums[0] += running * at_least[under];
            sums[1] +=
                running * (from * at_least[under] + (under + 1) as f64 / rr * at_least[under + 1]);
            here *= mean / (count - under as f64 + 1.0);
        }
    }
    sums
}
