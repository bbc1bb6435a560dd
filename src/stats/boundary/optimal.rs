//! Optimal alpha spending: the linear programme of Silva, Kulldorff and Yih (2020).
//!
//! The programme's variables are the chances of stopping at each look and count, under two
//! constraints: alpha and power. It is solved by column generation. A small LP prices the two
//! constraints, and backward induction finds the best boundary at those prices. The LP's optimum
//! mixes boundaries at random, which no protocol would, so the best single boundary near it is
//! taken.

use super::effect::Effect;
use super::performance::{Clock, performance};
use super::recursion::Cut;
use super::rule::Gate;
use super::schedule::Schedule;
use super::signal_chances;
use super::spending::spend;
use crate::stats::numeric::dot;
use microlp::{ComparisonOp, OptimizationDirection, Problem};

/// The most work that one backward induction may take, measured as the final expected count times
/// the root of the number of looks.
const MOST_WORK: f64 = 2e6;
/// The most looks that are run through the recursion while single counts are adjusted.
const POLISH_BUDGET: usize = 150_000;

/// The search for the quickest boundary that has this alpha at RR `margin`, and this power at `rr`.
#[derive(Debug, Clone, Copy)]
pub struct Optimisation<'a> {
    pub schedule: &'a Schedule,
    pub gate: Gate,
    pub margin: f64,
    pub rr: f64,
    pub alpha: f64,
    pub power: f64,
    /// Whether the mean size at the stop is minimised, and not the time to signal.
    pub least_sample_size: bool,
}

/// Why no optimal boundary was found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoOptimum {
    /// With the highest power that any boundary has.
    PowerOutOfReach(f64),
    TooLarge,
}

/// A boundary with its exact performance.
#[derive(Debug, Clone)]
struct Candidate {
    cuts: Vec<Cut>,
    alpha: f64,
    power: f64,
    /// The objective, as a share of the limit.
    cost: f64,
}

/// What a unit of alpha costs and a unit of power earns, in units of the objective.
#[derive(Debug, Clone, Copy)]
struct Prices {
    alpha: f64,
    power: f64,
}

/// A change in the count that is needed at one look.
#[derive(Debug, Clone, Copy)]
struct Move {
    look: usize,
    by: i64,
}

impl Optimisation<'_> {
    /// Returns the cumulative alpha to spend by each look.
    pub fn solve(&self) -> Result<Vec<f64>, NoOptimum> {
        let looks = self.schedule.looks();
        let work = looks[looks.len() - 1].expected() * self.margin * (looks.len() as f64).sqrt();
        if looks.len() > 500 || work > MOST_WORK {
            return Err(NoOptimum::TooLarge);
        }
        let null = self.effect(self.margin);
        let power_type = |rho: f64| {
            let target = |t: usize, _: u64| self.alpha * self.share(t).powf(rho);
            self.score(spend(self.schedule, (&[], looks.len()), self.gate, &null, &target))
        };
        let rhos = (-12..=16).map(|i| 2_f64.powf(f64::from(i) / 4.0)).chain([1e4]);
        let mut pool: Vec<Candidate> = rhos.map(power_type).collect();
        let strongest = pool.iter().map(|candidate| candidate.power).fold(0.0, f64::max);
        let prices = self.generate_columns(&mut pool);
        // The best single boundary is sought at prices around those of the best mixture.
        for alpha_step in -4..=4 {
            for power_step in -2..=2 {
                pool.push(self.best_response(Prices {
                    alpha: prices.alpha * 1.08_f64.powi(alpha_step),
                    power: prices.power * 1.03_f64.powi(power_step),
                }));
            }
        }
        pool.retain(|candidate| self.is_feasible(candidate.alpha, candidate.power));
        pool.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        pool.dedup_by(|a, b| a.cuts == b.cuts);
        let polished = pool
            .into_iter()
            .take(3)
            .map(|start| self.polish(start))
            .min_by(|a, b| a.cost.total_cmp(&b.cost));
        let best = polished.ok_or(NoOptimum::PowerOutOfReach(strongest))?;
        Ok(signal_chances(self.schedule, &best.cuts, self.gate, &null))
    }

    fn effect(&self, rr: f64) -> Effect {
        Effect::fixed(rr, &self.schedule.looks()[0])
    }

    /// Returns the share of the limit that look `t` has reached.
    fn share(&self, t: usize) -> f64 {
        let looks = self.schedule.looks();
        looks[t].size() / looks[looks.len() - 1].size()
    }

    fn is_feasible(&self, alpha: f64, power: f64) -> bool {
        alpha <= self.alpha && power >= self.power
    }

    /// Returns the boundary with its alpha, power and cost.
    fn score(&self, cuts: Vec<Cut>) -> Candidate {
        let effects = [self.effect(self.margin), self.effect(self.rr)];
        let found = performance(self.schedule, &cuts, self.gate, Clock::Looks, &effects);
        let under_null = found[0];
        let under_risk = found[1];
        let size = if self.least_sample_size {
            under_risk.sample_size
        } else {
            under_risk.time_to_signal.unwrap_or(0.0)
        };
        let limit = self.schedule.looks()[cuts.len() - 1].size();
        Candidate { cuts, alpha: under_null.power, power: under_risk.power, cost: size / limit }
    }

    /// Returns the objective of the linear programme. Time to signal is a ratio, so its numerator
    /// stands for it, which is right at the stated power.
    fn linear_cost(&self, candidate: &Candidate) -> f64 {
        candidate.cost * if self.least_sample_size { 1.0 } else { candidate.power }
    }

    /// Adds boundaries until none improves the LP, and returns the prices of alpha and of power.
    fn generate_columns(&self, pool: &mut Vec<Candidate>) -> Prices {
        let mut prices = Prices { alpha: 1.0, power: 1.0 };
        for _ in 0..40 {
            let mut dual = Problem::new(OptimizationDirection::Maximize);
            let value = dual.add_var(1.0, (-1e5, 1e5));
            let alpha = dual.add_var(-1.0, (0.0, 1e3));
            let power = dual.add_var(self.power, (0.0, 1e3));
            for candidate in pool.iter() {
                dual.add_constraint(
                    [
                        (value, 1.0),
                        (alpha, -candidate.alpha / self.alpha),
                        (power, candidate.power),
                    ],
                    ComparisonOp::Le,
                    self.linear_cost(candidate),
                );
            }
            let Some(solution) = dual.solve().ok().and_then(|outcome| outcome.into_solution().ok())
            else {
                break;
            };
            prices = Prices { alpha: solution[alpha] / self.alpha, power: solution[power] };
            let column = self.best_response(prices);
            let priced_cost = self.linear_cost(&column) + prices.alpha * column.alpha
                - prices.power * column.power;
            let gain = solution[value] - priced_cost;
            pool.push(column);
            if gain < 1e-6 {
                break;
            }
        }
        prices
    }

    /// Returns the boundary with the least cost, once its alpha is paid for and its power rewarded.
    /// It is found by backward induction: at each count, stop if that is cheaper than going on.
    fn best_response(&self, prices: Prices) -> Candidate {
        let looks = self.schedule.looks();
        let mut cuts = vec![Cut::default(); looks.len()];
        // The cost of each count at the next look, and the chances of what that look adds.
        let mut later_start = 0;
        let mut later = vec![f64::from(self.least_sample_size)];
        let mut kernel = vec![1.0];
        let mut least_increment = 0;
        for (t, look) in looks.iter().enumerate().rev() {
            let (added, total) = self.schedule.laws(t);
            let mode = total.mode(self.margin);
            let variance = mode as f64 * total.inflation(self.margin);
            let reach = 9 * variance.sqrt() as u64 + 25 + total.extra_tail(self.margin);
            let low = mode.saturating_sub(reach);
            let high = (mode + reach).min(total.max());
            let at = |k: u64| later[(k.saturating_sub(later_start) as usize).min(later.len() - 1)];
            let reachable = low + least_increment..=high + least_increment + kernel.len() as u64;
            let padded: Vec<f64> = reachable.map(at).collect();
            let mut values: Vec<f64> =
                (0..=(high - low) as usize).map(|i| dot(&kernel, &padded[i..])).collect();
            for k in
                (low.max(self.gate.min_events)..=high).rev().take_while(|_| self.gate.is_open(look))
            {
                let curve = look.curve(k);
                let stop = self.share(t) - prices.power
                    + prices.alpha * (curve.at(self.margin.ln()) - curve.at(self.rr.ln())).exp();
                if stop >= values[(k - low) as usize] {
                    break;
                }
                values[(k - low) as usize] = stop;
                cuts[t].upper = Some(k);
            }
            later_start = low;
            later = values;
            least_increment =
                added.weights(self.rr, added.mode(self.rr), 0..=u64::MAX, 1e-12, &mut kernel);
            let sum: f64 = kernel.iter().sum();
            for weight in &mut kernel {
                *weight /= sum;
            }
        }
        self.score(cuts)
    }

    /// Moves single counts, or two at once, while that is feasible and cheaper.
    fn polish(&self, mut best: Candidate) -> Candidate {
        let looks = best.cuts.len();
        for _ in 0..(POLISH_BUDGET / (6 * looks * looks)).min(60) {
            let Some(better) = self.best_neighbour(&best) else { break };
            best = better;
        }
        best
    }

    /// Returns the cheapest feasible boundary within two moves of `best`, if it is cheaper.
    fn best_neighbour(&self, best: &Candidate) -> Option<Candidate> {
        let moves = (0..best.cuts.len()).flat_map(|look| [-1, 1].map(|by| Move { look, by }));
        let singles: Vec<_> = moves.map(|single| (single, self.moved(best, &[single]))).collect();
        // The effects of two moves nearly add, which picks out the few pairs worth running.
        let mut pairs = Vec::new();
        for (first, x) in &singles {
            for (second, y) in singles.iter().filter(|(second, _)| first.look < second.look) {
                let alpha = x.alpha + y.alpha - best.alpha;
                let power = x.power + y.power - best.power;
                if self.is_feasible(alpha, power) {
                    pairs.push((x.cost + y.cost, [*first, *second]));
                }
            }
        }
        pairs.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let doubles = pairs.iter().take(8).map(|(_, pair)| self.moved(best, pair));
        let tried = singles.into_iter().map(|(_, candidate)| candidate).chain(doubles);
        tried
            .filter(|next| self.is_feasible(next.alpha, next.power) && next.cost < best.cost - 1e-9)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn moved(&self, from: &Candidate, moves: &[Move]) -> Candidate {
        let mut cuts = from.cuts.clone();
        for &Move { look, by } in moves {
            if let Some(needed) = &mut cuts[look].upper {
                *needed = needed.saturating_add_signed(by).max(self.gate.min_events);
            }
        }
        self.score(cuts)
    }
}
