//! The flat threshold that spends no more than alpha: MaxSPRT's critical value and its relatives.
//!
//! Each threshold that is tried costs a run of the recursion, so the search keeps its trials, and
//! brackets the answer by the secant method. The rule is `flat` under "Boundaries" in
//! `docs/reference/methods.md`.

use super::effect::{Effect, check_counts};
use super::recursion::{Cut, Stopped, finish};
use super::rule::{Gate, Rule, Statistic, tie};
use super::{LongPlan, Plan, TooLarge};
use crate::stats::exposure::Exposure;
use crate::stats::likelihood::Tail;
use crate::stats::numeric::normal_deviate;

/// A continuous critical value is settled when it spends all but this share of alpha.
const SLACK: f64 = 2e-8;
/// The most band values that are kept for reuse, which take 32 MB.
const CACHE_VALUES: usize = 4 << 20;

/// One boundary that has been run through the recursion.
#[derive(Debug)]
struct Trial {
    /// Every threshold from `low` up to `high` gives this boundary.
    low: f64,
    high: f64,
    end: End,
}

/// The final state of a boundary, from which its chance of a signal follows under any effect.
#[derive(Debug)]
enum End {
    Followed(Stopped),
    Long(LongPlan),
}

impl End {
    fn chance(&self, gate: Gate, effect: &Effect, negligible: f64) -> f64 {
        match self {
            Self::Followed(state) => gate.signals(state.crossings(effect, negligible)),
            Self::Long(plan) => plan.chance(effect, negligible),
        }
    }

    /// Returns about how many numbers it holds.
    fn weight(&self) -> usize {
        match self {
            Self::Followed(state) => state.up.values.len() + state.down.values.len(),
            Self::Long(_) => 20_000,
        }
    }
}

/// A threshold and the alpha that it spends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Critical {
    pub value: f64,
    pub alpha: f64,
}

/// Finds critical values for one plan. A boundary's final state does not depend on the
/// null, so the trials made for one bias distribution serve the next.
pub struct Search<'a> {
    plan: &'a Plan,
    statistic: Statistic<'a>,
    gate: Gate,
    /// The lowest threshold worth having.
    floor: f64,
    /// In order of threshold.
    trials: Vec<Trial>,
}

/// What a trial says about where the critical value lies.
#[derive(Debug, Clone, Copy)]
struct Side {
    /// Of the thresholds that give the trial's boundary, the one nearest the answer.
    edge: f64,
    /// The alpha that the boundary spends.
    alpha: f64,
    /// Its distance from the target on the probit scale.
    gap: f64,
}

impl<'a> Search<'a> {
    /// Prepares a search among thresholds no lower than `floor`.
    pub fn new(plan: &'a Plan, statistic: Statistic<'a>, gate: Gate, floor: f64) -> Self {
        Self { plan, statistic, gate, floor, trials: Vec::new() }
    }

    /// Returns the smallest attainable threshold whose false-alarm probability is at most `alpha`.
    pub fn critical_value(&mut self, null: &Effect, alpha: f64) -> Result<Critical, TooLarge> {
        if self.trials.iter().map(|trial| trial.end.weight()).sum::<usize>() > CACHE_VALUES {
            self.trials.clear();
        }
        let continuous = !matches!(self.plan, Plan::Looks(_));
        let aim = normal_deviate(if continuous { alpha * (1.0 - SLACK / 2.0) } else { alpha });
        let gate = self.gate;
        let judge = |trial: &Trial| {
            let spent = trial.end.chance(gate, null, 1e-11 * alpha);
            let gap = normal_deviate(spent.clamp(1e-300, 1.0 - 1e-15)) - aim;
            Side { edge: if spent <= alpha { trial.low } else { trial.high }, alpha: spent, gap }
        };
        let mut bracket = Bracket { alpha, floor: self.floor, ..Bracket::default() };
        // Bisecting the earlier trials leaves the nearest on each side in the bracket.
        let _ = self.trials.binary_search_by(|trial| {
            let side = judge(trial);
            bracket.record(side);
            if side.alpha <= alpha { std::cmp::Ordering::Greater } else { std::cmp::Ordering::Less }
        });
        bracket.repeats = 0;
        for _ in 0..400 {
            if let Some(found) = bracket.answer(continuous) {
                return Ok(found);
            }
            let threshold = bracket.next().unwrap_or_else(|| self.first_guess(null, aim));
            let trial = self.trial(threshold)?;
            bracket.record(judge(&trial));
            let place = self.trials.partition_point(|other| other.low < trial.low);
            self.trials.insert(place, trial);
        }
        Err(TooLarge)
    }

    /// Returns the alpha spent by a threshold just below `value`. A statistic of `value` signals
    /// exactly when this is within alpha.
    pub fn alpha_at(&self, value: f64, null: &Effect) -> Result<f64, TooLarge> {
        let trial = self.trial(value - 3.0 * tie(value))?;
        Ok(trial.end.chance(self.gate, null, 1e-15).min(1.0))
    }

    /// Returns the statistic that the last look would have if β were `z` SDs out on the tested
    /// side.
    fn first_guess(&self, null: &Effect, z: f64) -> f64 {
        let unbiased = 0.5 * (z + 0.8).powi(2);
        let Some(last) = self.plan.last_look() else { return unbiased };
        let (centre, width) = null.location();
        let law = self.plan.last_law(&last);
        let side = if self.gate.tail == Tail::Lower { -1.0 } else { 1.0 };
        let noise = (law.mode(centre.exp()) as f64 + 1.0).sqrt().recip();
        let count = law.mode((centre + side * z * width.hypot(noise)).exp());
        let biased = self.gate.tail.towards((self.statistic)(count, &last));
        if biased.is_finite() { biased.max(unbiased) } else { unbiased }
    }

    /// Runs the boundary of one threshold through the recursion.
    fn trial(&self, threshold: f64) -> Result<Trial, TooLarge> {
        let rule = Rule::beyond(self.statistic, threshold, self.gate);
        if let Some(long) = self.plan.long(&rule) {
            return Ok(Trial {
                low: threshold.max(self.floor),
                high: threshold,
                end: End::Long(long),
            });
        }
        let (schedule, cuts) = self.plan.lay_out(&rule)?;
        let needed = || cuts.iter().filter_map(|cut| cut.upper).map(|needed| needed as f64);
        check_counts(needed().next().unwrap_or(0.0), needed().next_back().unwrap_or(0.0))?;
        let (low, high) = match self.plan {
            Plan::Looks(_) => self.attainable_around(schedule.looks(), &cuts),
            _ => (threshold, threshold),
        };
        Ok(Trial { low: low.max(self.floor), high, end: End::Followed(finish(&schedule, &cuts)) })
    }

    /// Returns the highest statistic that does not signal, and the lowest that does.
    fn attainable_around(&self, looks: &[Exposure], cuts: &[Cut]) -> (f64, f64) {
        let mut low = f64::NEG_INFINITY;
        let mut high = f64::INFINITY;
        for (look, cut) in looks.iter().zip(cuts) {
            let is_tested = self.gate.is_open(look) && look.size() > 0.0;
            if !is_tested {
                continue;
            }
            let at = |k: u64| (self.statistic)(k, look);
            if self.gate.tail != Tail::Lower {
                let quiet = cut.upper.map_or(Some(look.max_count()), |upper| upper.checked_sub(1));
                if let Some(quiet) = quiet
                    && quiet >= self.gate.min_events
                {
                    low = low.max(at(quiet));
                }
                if let Some(upper) = cut.upper {
                    high = high.min(at(upper));
                }
            }
            if self.gate.tail != Tail::Upper {
                let quiet = cut.lower.map_or(0, |lower| lower + 1);
                if quiet <= look.max_count() {
                    low = low.max(-at(quiet));
                }
                if let Some(lower) = cut.lower {
                    high = high.min(-at(lower));
                }
            }
        }
        (low, high)
    }
}

/// What is known so far about where the critical value lies.
#[derive(Debug, Default)]
struct Bracket {
    alpha: f64,
    floor: f64,
    spends_too_much: Option<Side>,
    within_alpha: Option<Side>,
    /// The two latest trials, newest first.
    recent: [Option<Side>; 2],
    /// How many trials in a row have failed to halve the gap.
    repeats: u32,
}

impl Bracket {
    fn record(&mut self, side: Side) {
        let closer = self.recent[0].is_none_or(|last| side.gap.abs() < 0.5 * last.gap.abs());
        self.repeats = if closer { 0 } else { self.repeats + 1 };
        self.recent = [Some(side), self.recent[0]];
        if side.alpha <= self.alpha {
            self.within_alpha = Some(side);
        } else {
            self.spends_too_much = Some(side);
        }
    }

    /// Returns the critical value, once no further trial could improve it.
    fn answer(&self, continuous: bool) -> Option<Critical> {
        let pass = self.within_alpha?;
        let adjacent =
            self.spends_too_much.is_some_and(|fail| fail.edge >= pass.edge - 3.0 * tie(pass.edge));
        let settled = adjacent
            || pass.edge <= self.floor
            || (continuous && pass.alpha >= self.alpha * (1.0 - SLACK));
        settled.then_some(Critical { value: pass.edge, alpha: pass.alpha })
    }

    /// Returns the threshold to try next, or `None` before the first trial.
    fn next(&self) -> Option<f64> {
        // The probit of alpha is nearly linear in this transform, with a slope near 1.
        let forward = |threshold: f64| (2.0 * (threshold - self.floor).max(0.0)).sqrt();
        let back = |x: f64| self.floor + 0.5 * x.max(0.0).powi(2);
        let through = |a: Side, b: Side| {
            forward(a.edge) + a.gap / (a.gap - b.gap) * (forward(b.edge) - forward(a.edge))
        };
        let latest = self.recent[0]?;
        let secant = self.recent[1].map(|other| through(latest, other)).filter(|x| x.is_finite());
        let low = self.spends_too_much.map_or(self.floor, |fail| fail.edge);
        let high = self.within_alpha.map_or(f64::INFINITY, |pass| pass.edge - 2.0 * tie(pass.edge));
        let inside = |x: &f64| forward(low) <= *x && *x <= forward(high);
        let x = if let (Some(fail), Some(pass)) = (self.spends_too_much, self.within_alpha) {
            match self.repeats {
                0 => secant.filter(inside).unwrap_or_else(|| through(fail, pass)),
                n if n % 2 == 1 => through(fail, pass),
                // Interpolation has stalled, so fall through to bisection.
                _ => f64::NAN,
            }
        } else {
            let here = forward(latest.edge);
            let stride = -latest.gap * (1.0 + here / 4.0) * 2_f64.powi(self.repeats as i32);
            let wanted = secant.filter(|x| inside(x) && self.repeats < 2).unwrap_or(here + stride);
            wanted.clamp(here / 3.0 - 1.0, here * 3.0 + 1.0)
        };
        let x = if x.is_finite() { x } else { forward(low).midpoint(forward(high)) };
        Some(back(x).min(high).max(low))
    }
}
