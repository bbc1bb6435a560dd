//! A continuous plan of many events, at a cost that hardly grows with them.
//!
//! A count that has crossed a rising boundary can only come back under it by *touching* it: by
//! being exactly j when the boundary steps up from j. Let u(j) be the chance that a touch at j is
//! the path's first. Given the count at a later touch k, the path touches at j with a binomial
//! chance B(j, k), and one touch is the first, so
//!
//! Σ u(j)·B(j, k) = 1, over j ≤ k.
//!
//! This holds for every RR. Beyond the first steps u is smooth in log j, so it is expanded in
//! polynomials, and each sum is taken from a few terms. The same sum, for a count under the
//! boundary, is the chance that its path has crossed.
//!
//! The accuracy of this is given under "Long continuous plans" in `docs/reference/methods.md`.

use super::band::Direction;
use super::continuous::Stretch;
use super::effect::Effect;
use super::law::Law;
use super::performance::{Clock, Performance};
use super::predictive::{Predictive, Tilt};
use super::recursion::Cut;
use super::rule::Rule;
use crate::stats::exposure::Exposure;
use crate::stats::numeric::dot;
use crate::stats::probability::{binomial, poisson};
use crate::stats::summation;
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
    places: Vec<Place>,
    /// The log of the size at the touch, over its count.
    sizes: Vec<f64>,
    /// The chance that the touch is the first.
    firsts: Vec<f64>,
}

/// A node of the barycentric formula of interpolation.
#[derive(Debug)]
struct Place {
    /// The log of its step's number, counting from 1.
    log: f64,
    weight: f64,
}

/// A run of counts under the boundary at the end. Its nodes are found when first needed.
#[derive(Debug)]
struct Run {
    first: u64,
    length: u64,
    nodes: OnceLock<Vec<RunNode>>,
}

/// A count that stands for `weight` of those in a run.
#[derive(Debug)]
struct RunNode {
    count: f64,
    weight: f64,
    /// The chance that a path which ends on this count has crossed.
    crossed: f64,
}

/// A count that a path has at some size.
#[derive(Debug, Clone, Copy)]
struct Point {
    count: f64,
    size: f64,
}

/// A long continuous boundary, with u solved for along it.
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

/// The paths that first cross between one listed step and the next.
#[derive(Debug, Clone, Copy, Default)]
struct Crossed {
    chance: f64,
    /// The chance times the mean size at the crossing.
    size: f64,
    /// The chance times the mean count at the crossing.
    count: f64,
}

impl Place {
    /// Returns the nodes for the steps with these numbers.
    fn of_steps(numbers: &[u64]) -> Vec<Self> {
        let logs: Vec<f64> = numbers.iter().map(|&number| (number as f64).ln()).collect();
        let place = |&log: &f64| {
            let gaps = logs.iter().filter(|&&other| other != log).map(|other| log - other);
            Self { log, weight: gaps.product::<f64>().recip() }
        };
        logs.iter().map(place).collect()
    }
}

impl Piece {
    /// Returns the touch at one of the nodes.
    fn touch(&self, node: usize) -> Point {
        let count = self.counts[node] as f64;
        Point { count, size: count * self.sizes[node].exp() }
    }

    /// Returns the count of its last step.
    fn last(&self) -> u64 {
        self.counts[self.counts.len() - 1]
    }

    /// Returns the weight of each node in the value at a place among the steps.
    fn basis(&self, place: f64) -> [f64; ORDER] {
        let mut basis = [0.0; ORDER];
        if self.places.len() == 1 {
            basis[0] = 1.0;
            return basis;
        }
        let x = place.ln();
        for (share, node) in basis.iter_mut().zip(&self.places) {
            *share = node.weight / (x - node.log + 1e-200);
        }
        let scale = basis.iter().sum::<f64>().recip();
        basis.map(|share| share * scale)
    }

    /// Returns the size at which the boundary steps up from `count`, given that count's basis.
    fn size(&self, count: f64, basis: &[f64; ORDER]) -> f64 {
        count * dot(&self.sizes, basis).exp()
    }
}

impl LongPlan {
    /// Solves for u, piece by piece. Returns `None` unless the rule has an upper boundary alone,
    /// and that has many steps.
    pub fn new(rule: &Rule, model: &Exposure, stretch: Stretch) -> Option<Self> {
        let level = rule.above.filter(|_| rule.below.is_none())?;
        let first = stretch.first.upper?;
        let needed = stretch.last.upper?;
        if first == 0 || needed < first + FEWEST_STEPS {
            return None;
        }
        let runs = runs_under(first, needed);
        let mut plan = Self { stretch, first, needed, pieces: Vec::new(), runs };
        // The size per event changes slowly, so each touch gives a good guess at the next.
        let mut ratio = stretch.begin.max(stretch.end / needed as f64) / first as f64;
        for numbers in nodes_by_piece(needed - first) {
            let counts: Vec<u64> = numbers.iter().map(|number| first + number - 1).collect();
            let mut sizes = Vec::with_capacity(counts.len());
            for &count in &counts {
                let size = stretch.falls_to(rule, model, count, level, ratio * count as f64);
                ratio = size / count as f64;
                sizes.push(ratio.ln());
            }
            let places = Place::of_steps(&numbers);
            let mut piece = Piece { counts, places, sizes, firsts: Vec::new() };
            piece.firsts = plan.solve(&piece);
            plan.pieces.push(piece);
        }
        Some(plan)
    }

    /// Visits a piece's touches up to `last`, as terms of a sum for a path that has `count` at
    /// `size`.
    ///
    /// `visit` is given the touch's count, the chance that an event is later than the touch, its
    /// weight times B, and its basis.
    fn each_touch(
        &self,
        piece: &Piece,
        last: u64,
        Point { count, size }: Point,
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

    /// Returns the chance that a path through this point has touched any of the solved pieces.
    fn touched(&self, at: Point) -> f64 {
        let mut sum = 0.0;
        for piece in &self.pieces {
            self.each_touch(piece, at.count as u64, at, |_, _, chance, basis| {
                sum += chance * dot(&piece.firsts, basis);
            });
        }
        sum
    }

    /// Returns u at the nodes of the next piece, from the module's equation at each of them.
    fn solve(&self, piece: &Piece) -> Vec<f64> {
        let equation = |(node, &count): (usize, &u64)| {
            let at = piece.touch(node);
            let mut row = [0.0; ORDER + 1];
            self.each_touch(piece, count - 1, at, |_, _, chance, basis| {
                for (sum, share) in row.iter_mut().zip(basis) {
                    *sum += chance * share;
                }
            });
            row[node] += 1.0;
            row[ORDER] = 1.0 - self.touched(at);
            row
        };
        solve_linear(piece.counts.iter().enumerate().map(equation).collect())
    }

    /// Returns the chance of a signal by the end, to within about `negligible`.
    pub fn chance(&self, effect: &Effect, negligible: f64) -> f64 {
        let law = Law::Poisson(self.stretch.end);
        let predictive = Predictive::new(&law, effect, self.needed);
        let mut sum = predictive.tail(self.needed, Direction::Up);
        let (low, high) = predictive.support();
        let below_high = self.runs.iter().skip_while(|run| run.first > high);
        for run in below_high.take_while(|run| run.first + run.length > low) {
            let nodes = run.nodes.get_or_init(|| self.nodes_of(run));
            let term = |node: &RunNode| node.weight * node.crossed * predictive.at(node.count);
            let part: f64 = nodes.iter().map(term).sum();
            // Lower counts have crossed less often, and past the mode they are rarer too.
            let is_past = run.first < law.mode(predictive.tilts[0].rr) && part < negligible;
            sum += part;
            if is_past || nodes.iter().all(|node| node.crossed < negligible) {
                break;
            }
        }
        sum.min(1.0)
    }

    fn nodes_of(&self, run: &Run) -> Vec<RunNode> {
        let mut nodes = Vec::new();
        summation::run(run.first, run.length, &mut |count, weight| {
            let crossed = self.touched(Point { count, size: self.stretch.end });
            nodes.push(RunNode { count, weight, crossed });
        });
        nodes
    }

    /// Returns the counts at whose touch the boundary is listed.
    fn listed(&self) -> impl Iterator<Item = u64> {
        let share = if self.is_listed_in_part() { 100 } else { u64::MAX };
        let next = move |count: &u64| Some(count + 1 + (count - self.first) / share);
        std::iter::successors(Some(self.first), next).take_while(|&count| count < self.needed)
    }

    /// Returns whether there are so many steps that only those about 1% apart are listed.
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

    /// Returns the beginning, the listed steps and the end, each with the count that signals up to
    /// then.
    pub fn steps(&self, model: &Exposure) -> (Vec<Exposure>, Vec<Cut>) {
        let Stretch { begin, end, .. } = self.stretch;
        let listed = self.listed().map(|count| {
            (self.size_at(self.piece_of(count), count as f64).clamp(begin, end), count)
        });
        let all = [(begin, self.first)].into_iter().chain(listed).chain([(end, self.needed)]);
        all.map(|(size, count)| (model.resized(size), Cut { upper: Some(count), lower: None }))
            .unzip()
    }

    /// Returns, at each node of a piece, the chance that a path 1, 2, … events under the touch has
    /// never crossed.
    fn uncrossed(&self, piece: &Piece) -> Vec<[f64; DEPTH]> {
        let at_node = |(node, &count): (usize, &u64)| {
            let at = piece.touch(node);
            let mut left = [1.0; DEPTH];
            for earlier in &self.pieces {
                self.each_touch(earlier, count - 1, at, |j, later, chance, basis| {
                    let mut chance = chance * dot(&earlier.firsts, basis);
                    for (uncrossed, under) in left.iter_mut().zip(0..count) {
                        let events = (count - under) as f64;
                        chance *= (events - j).max(0.0) / (events * later.max(1e-300));
                        *uncrossed -= chance;
                    }
                });
            }
            left
        };
        piece.counts.iter().enumerate().map(at_node).collect()
    }

    /// Returns, for each effect, the paths that first cross at each of `steps`.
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
            for steps in &mut all {
                steps.push(Crossed::default());
            }
            let first = pair[0];
            let last = pair[1] - 1;
            let pieces = self.pieces.iter().enumerate();
            for (index, piece) in pieces.take(self.piece_of(last) + 1).skip(self.piece_of(first)) {
                let mut visit = |j: f64, weight: f64| {
                    let step = self.step_from(index, j, &uncrossed[index]);
                    let latest = all.iter_mut().filter_map(|steps| steps.last_mut());
                    for (sum, predictive) in latest.zip(&predictives) {
                        let (chance, size) = step.crossing(predictive);
                        sum.chance += weight * chance;
                        sum.size += weight * size;
                        sum.count += weight * chance * (j + 1.0);
                    }
                };
                let from = first.max(piece.counts[0]);
                let to = last.min(piece.last());
                let longest = |from| if from == to { 1 } else { self.smooth_steps(index, from) };
                summation::range(from, to, longest, &mut visit);
            }
        }
        all
    }

    /// Returns the step that begins with the touch at `j`, which is in the piece of this index.
    /// `at_nodes` is what [`Self::uncrossed`] gave for that piece.
    fn step_from(&self, index: usize, j: f64, at_nodes: &[[f64; DEPTH]]) -> Step {
        let piece = &self.pieces[index];
        let basis = piece.basis(j - self.first as f64 + 1.0);
        let uncrossed = std::array::from_fn(|under| {
            at_nodes.iter().zip(basis).map(|(chances, share)| chances[under] * share).sum()
        });
        let next = j as u64 + 1;
        let to = if next == self.needed {
            self.stretch.end
        } else {
            let next_piece = if j.fract() == 0.0 { self.piece_of(next) } else { index };
            self.size_at(next_piece, j + 1.0)
        };
        Step { count: j, from: piece.size(j, &basis), to, uncrossed }
    }

    /// Returns over how many steps from this count the chance of crossing is smooth.
    ///
    /// An RR crosses where the boundary passes its line, over fewer steps the steeper their angle.
    fn smooth_steps(&self, index: usize, from: u64) -> u64 {
        let j = from as f64;
        let angle = 1.0 - j * (self.size_at(index, j + 1.0) / self.size_at(index, j)).ln();
        ((1.5 * j.sqrt() / angle.abs()) as u64).min(self.needed - 1 - from)
    }

    /// Returns the paths that cross at the beginning, and from then until the first touch.
    fn first_crossings(&self, effect: &Effect) -> [Crossed; 2] {
        let count = self.first as f64;
        let begin = self.stretch.begin;
        let [before, by_touch] = [begin, self.size_at(0, count)].map(|size| {
            let law = Law::Poisson(size);
            let mut predictive = Predictive::new(&law, effect, self.first);
            let chance = predictive.tail(self.first, Direction::Up);
            // The mean of a gamma arrival time, up to some size, is a Poisson tail too.
            for tilt in &mut predictive.tilts {
                tilt.weight *= count / tilt.rr;
            }
            let size = predictive.tail(self.first + 1, Direction::Up);
            Crossed { chance, size, count: chance * count }
        });
        let later = (by_touch.chance - before.chance).max(0.0);
        let later_size = (by_touch.size - before.size).max(0.0);
        [
            Crossed { size: before.chance * begin, ..before },
            Crossed { chance: later, size: later_size, count: later * count },
        ]
    }

    /// Returns the chance of a signal under the null by each of `steps`, and the performance under
    /// each effect.
    pub fn follow(
        &self,
        null: &Effect,
        clock: Clock,
        effects: &[Effect],
    ) -> (Vec<f64>, Vec<Performance>) {
        let mut all = self.crossings(&effects.iter().chain([null]).collect::<Vec<_>>());
        let under_null = all.pop().unwrap_or_default();
        let spent = under_null.into_iter().scan(0.0_f64, |sum, step| {
            *sum = (*sum + step.chance.max(0.0)).min(1.0);
            Some(*sum)
        });
        let limit = if let Clock::Events(limit) = clock { limit as f64 } else { self.stretch.end };
        let measure =
            |step: &Crossed| if let Clock::Events(_) = clock { step.count } else { step.size };
        let summarise = |(steps, effect): (&Vec<Crossed>, &Effect)| {
            let reached: f64 = steps.iter().map(|step| step.chance).sum();
            let size: f64 = steps.iter().map(measure).sum();
            let power = self.chance(effect, 1e-15);
            let time = (reached > 1e-12).then_some(size / reached);
            let sample_size = power * time.unwrap_or(0.0) + (1.0 - power) * limit;
            Performance { power, time_to_signal: time, sample_size, look_of_signal: None }
        };
        (spent.collect(), all.iter().zip(effects).map(summarise).collect())
    }
}

/// Divides the counts from `first` up to `needed` into runs, from the top downwards.
fn runs_under(first: u64, needed: u64) -> Vec<Run> {
    let mut runs = Vec::new();
    let mut top = needed;
    while top > first {
        // The chance changes quickly beside the boundary, and the count's probability over its SD.
        let by_boundary = (needed - top).max(8);
        let by_spread = (2.5 * (top as f64).sqrt()) as u64;
        let length = by_boundary.min(by_spread).min((top - first).div_ceil(2));
        top -= length;
        runs.push(Run { first: top, length, nodes: OnceLock::new() });
    }
    runs
}

/// Divides the steps, numbered from 1, into pieces, and returns the numbers of each piece's nodes.
fn nodes_by_piece(steps: u64) -> impl Iterator<Item = Vec<u64>> {
    let span = (steps as f64 / SINGLE as f64).ln();
    let parts = (span / 4_f64.ln()).ceil();
    let border =
        move |part: u32| (SINGLE as f64 * (span * f64::from(part) / parts).exp()).round() as u64;
    let singles = (1..=SINGLE).map(|number| vec![number]);
    singles.chain((0..parts as u32).map(move |part| nodes(border(part) + 1, border(part + 1))))
}

/// Solves linear equations by Gauss-Jordan elimination. Each row ends with its right-hand side.
fn solve_linear(mut rows: Vec<[f64; ORDER + 1]>) -> Vec<f64> {
    for i in 0..rows.len() {
        let pivot = (i..rows.len())
            .max_by(|&a, &b| rows[a][i].abs().total_cmp(&rows[b][i].abs()))
            .unwrap_or(i);
        rows.swap(i, pivot);
        let unit = rows[i].map(|entry| entry / rows[i][i]);
        for row in &mut rows {
            *row = std::array::from_fn(|column| row[column] - row[i] * unit[column]);
        }
        rows[i] = unit;
    }
    rows.iter().map(|row| row[ORDER]).collect()
}

/// Returns whole numbers from `first` to `last`, near Chebyshev's points in their logarithm.
fn nodes(first: u64, last: u64) -> Vec<u64> {
    let low = (first as f64).ln();
    let high = (last as f64).ln();
    let mut all = Vec::<u64>::new();
    for i in 0..ORDER {
        let share = 0.5 - 0.5 * (std::f64::consts::PI * i as f64 / (ORDER - 1) as f64).cos();
        let wanted = (low + share * (high - low)).exp().round() as u64;
        let least = all.last().map_or(first, |before| before + 1);
        let most = last - (ORDER - 1 - i) as u64;
        all.push(wanted.max(least).min(most));
    }
    all
}

/// One step of the boundary, from the touch at `count` to the next.
struct Step {
    count: f64,
    /// The sizes at the two touches.
    from: f64,
    to: f64,
    /// The chance that a path which begins the step 1, 2, … events under `count` has never crossed.
    uncrossed: [f64; DEPTH],
}

impl Step {
    /// Returns the chance of first crossing during this step, and that times the mean size then.
    fn crossing(&self, predictive: &Predictive) -> (f64, f64) {
        let &Self { count, from, to, ref uncrossed } = self;
        let depth = DEPTH.min(count as usize);
        let reach = 9.0 * count.sqrt();
        let lowest_rr = (count - reach - DEPTH as f64) / to;
        let highest_rr = (count + reach + 40.0) / from.min(to);
        let mut chance = 0.0;
        let mut size = 0.0;
        for Tilt { rr, weight } in predictive.thinned(lowest_rr..highest_rr, count) {
            let mean = rr * from;
            let added = rr * (to - from).max(0.0);
            // The chances of at least 1, 2, … more events within the step.
            let mut at_least = [-(-added).exp_m1(); DEPTH + 2];
            let mut exactly = (-added).exp();
            for more in 1..DEPTH + 2 {
                exactly *= added / more as f64;
                at_least[more] = (at_least[more - 1] - exactly).max(0.0);
            }
            let mut here = weight * poisson(count - depth as f64, mean);
            for under in (1..=depth).rev() {
                let running = here * uncrossed[under - 1];
                chance += running * at_least[under];
                size += running
                    * (from * at_least[under] + (under + 1) as f64 / rr * at_least[under + 1]);
                here *= mean / (count - under as f64 + 1.0);
            }
        }
        (chance, size)
    }
}
