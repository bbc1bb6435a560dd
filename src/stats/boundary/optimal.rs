//! Optimal alpha spending: the linear programme of Silva, Kulldorff and Yih (2020).
//!
//! The programme's variables are the chances of stopping at each look and count, under two
//! constraints: alpha and power. It is solved by column generation. A small LP prices the two
//! constraints, and backward induction finds the best boundary at those prices. The LP's optimum
//! mixes boundaries at random, which no protocol would, so the best single boundary near it is taken.

use super::effect::Effect;
use super::performance::{Clock, performance};
use super::recursion::Cut;
use super::rule::Gate;
use super::schedule::Schedule;
use super::signal_chances;
use super::spending::spend;
use crate::stats::numeric::dot;
use microlp::{ComparisonOp, OptimizationDirection, Problem};

/// Looks times the SD of the final count, squared: the work of one backward induction.
const MOST_WORK: f64 = 2e6;
/// Looks run through the recursion while single counts are adjusted.
const POLISH_BUDGET: usize = 150_000;

#[derive(Debug, Clone, Copy)]
pub struct Optimisation<'a> {
    pub schedule: &'a Schedule,
    pub gate: Gate,
    pub margin: f64,
    pub rr: f64,
    pub alpha: f64,
    pub power: f64,
    /// Otherwise the least time to signal.
    pub least_sample_size: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoOptimum {
    /// With the highest power that any boundary has.
    PowerOutOfReach(f64),
    TooLarge,
}

#[derive(Debug, Clone)]
struct Candidate {
    cuts: Vec<Cut>,
    alpha: f64,
    power: f64,
    /// The objective, as a share of the limit.
    cost: f64,
}

impl Optimisation<'_> {
    /// The cumulative alpha to spend by each look.
    pub fn solve(&self) -> Result<Vec<f64>, NoOptimum> {
        let looks = self.schedule.looks();
        if looks.len() > 500
            || looks[looks.len() - 1].expected() * self.margin * (looks.len() as f64).sqrt()
                > MOST_WORK
        {
            return Err(NoOptimum::TooLarge);
        }
        let null = self.effect(self.margin);
        let power_type = |rho: f64| {
            self.score(spend(self.schedule, (&[], looks.len()), self.gate, &null, &|t, _| {
                self.alpha * self.share(t).powf(rho)
            }))
        };
        let mut pool: Vec<Candidate> = (-12..=16)
            .map(|i| 2_f64.powf(f64::from(i) / 4.0))
            .chain([1e4])
            .map(power_type)
            .collect();
        let strongest = pool.iter().map(|c| c.power).fold(0.0, f64::max);
        let prices = self.generate_columns(&mut pool);
        for (a, b) in (-4..=4).flat_map(|a| (-2..=2).map(move |b| (a, b))) {
            pool.push(self.best_response(prices.0 * 1.08_f64.powi(a), prices.1 * 1.03_f64.powi(b)));
        }
        pool.retain(|c| self.is_feasible(c.alpha, c.power));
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

    fn share(&self, t: usize) -> f64 {
        let looks = self.schedule.looks();
        looks[t].size() / looks[looks.len() - 1].size()
    }

    fn is_feasible(&self, alpha: f64, power: f64) -> bool {
        alpha <= self.alpha && power >= self.power
    }

    fn score(&self, cuts: Vec<Cut>) -> Candidate {
        let found = performance(
            self.schedule,
            &cuts,
            self.gate,
            Clock::Looks,
            &[self.effect(self.margin), self.effect(self.rr)],
        );
        let size = if self.least_sample_size {
            found[1].sample_size
        } else {
            found[1].time_to_signal.unwrap_or(0.0)
        };
        let limit = self.schedule.looks()[cuts.len() - 1].size();
        Candidate { cuts, alpha: found[0].power, power: found[1].power, cost: size / limit }
    }

    /// Time to signal is a ratio; at the stated power its numerator is the linear objective.
    fn linear_cost(&self, candidate: &Candidate) -> f64 {
        candidate.cost * if self.least_sample_size { 1.0 } else { candidate.power }
    }

    /// Adds boundaries until none improves the LP, and returns the prices of alpha and of power.
    fn generate_columns(&self, pool: &mut Vec<Candidate>) -> (f64, f64) {
        let mut prices = (1.0, 1.0);
        for _ in 0..40 {
            let mut dual = Problem::new(OptimizationDirection::Maximize);
            let value = dual.add_var(1.0, (-1e5, 1e5));
            let (alpha, power) =
                (dual.add_var(-1.0, (0.0, 1e3)), dual.add_var(self.power, (0.0, 1e3)));
            for c in pool.iter() {
                dual.add_constraint(
                    [(value, 1.0), (alpha, -c.alpha / self.alpha), (power, c.power)],
                    ComparisonOp::Le,
                    self.linear_cost(c),
                );
            }
            let Some(solution) = dual.solve().ok().and_then(|outcome| outcome.into_solution().ok())
            else {
                break;
            };
            prices = (solution[alpha] / self.alpha, solution[power]);
            let column = self.best_response(prices.0, prices.1);
            let gain = solution[value]
                - (self.linear_cost(&column) + prices.0 * column.alpha - prices.1 * column.power);
            pool.push(column);
            if gain < 1e-6 {
                break;
            }
        }
        prices
    }

    /// The boundary with the least cost + `alpha_price`·alpha − `power_price`·power, by backward induction.
    fn best_response(&self, alpha_price: f64, power_price: f64) -> Candidate {
        let looks = self.schedule.looks();
        let mut cuts = vec![Cut::default(); looks.len()];
        let (mut later_start, mut later) = (0, vec![f64::from(self.least_sample_size)]);
        let (mut kernel, mut least_increment) = (vec![1.0], 0);
        for (t, look) in looks.iter().enumerate().rev() {
            let (added, total) = self.schedule.laws(t);
            let mode = total.mode(self.margin);
            let variance = mode as f64 * total.inflation(self.margin);
            let reach = 9 * variance.sqrt() as u64 + 25 + total.extra_tail(self.margin);
            let (low, high) = (mode.saturating_sub(reach), (mode + reach).min(total.max()));
            let at = |k: u64| later[(k.saturating_sub(later_start) as usize).min(later.len() - 1)];
            let padded: Vec<f64> = (low + least_increment
                ..=high + least_increment + kernel.len() as u64)
                .map(at)
                .collect();
            let mut values: Vec<f64> =
                (0..=(high - low) as usize).map(|i| dot(&kernel, &padded[i..])).collect();
            for k in
                (low.max(self.gate.min_events)..=high).rev().take_while(|_| self.gate.is_open(look))
            {
                let curve = look.curve(k);
                let stop = self.share(t) - power_price
                    + alpha_price * (curve.at(self.margin.ln()) - curve.at(self.rr.ln())).exp();
                if stop >= values[(k - low) as usize] {
                    break;
                }
                (values[(k - low) as usize], cuts[t].upper) = (stop, Some(k));
            }
            (later_start, later) = (low, values);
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
            let moved = |moves: &[(usize, i64)]| {
                let mut cuts = best.cuts.clone();
                for &(t, step) in moves {
                    cuts[t].upper = cuts[t]
                        .upper
                        .map(|b| b.saturating_add_signed(step).max(self.gate.min_events));
                }
                self.score(cuts)
            };
            let singles: Vec<_> = (0..looks)
                .flat_map(|t| [(t, -1), (t, 1)])
                .map(|step| (step, moved(&[step])))
                .collect();
            // The effects of two moves nearly add, which picks out the few pairs worth running.
            let mut pairs: Vec<_> = (singles
                .iter()
                .flat_map(|a| singles.iter().map(move |b| (a, b))))
            .filter(|((a, x), (b, y))| {
                a.0 < b.0
                    && self
                        .is_feasible(x.alpha + y.alpha - best.alpha, x.power + y.power - best.power)
            })
            .map(|((a, x), (b, y))| (x.cost + y.cost, [*a, *b]))
            .collect();
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let tried = singles
                .iter()
                .map(|single| single.1.clone())
                .chain(pairs.iter().take(8).map(|pair| moved(&pair.1)));
            let better = tried
                .filter(|c| self.is_feasible(c.alpha, c.power) && c.cost < best.cost - 1e-9)
                .min_by(|a, b| a.cost.total_cmp(&b.cost));
            let Some(better) = better else { break };
            best = better;
        }
        best
    }
}
