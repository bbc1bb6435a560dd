//! Every decision rule on counts is a boundary: the count needed to signal at each look.
//! Error rates, power and time to signal are one exact recursion over that boundary.
//!
//! The method is described under "Boundaries" in `docs/reference/methods.md`. Throughout this module `t` is
//! the index of a look and `k` is a count. The *size* of a look says how far surveillance has come
//! (see [`Exposure::size`]). A *path* is the course that the count takes over the looks, and a
//! *cut* is the pair of counts that stop it at one look. To *tilt* a law is to move it to another
//! RR.

mod band;
mod continuous;
mod effect;
mod flat;
mod law;
mod long;
mod negative_binomial;
mod optimal;
mod performance;
mod predictive;
mod quick_cut;
mod recursion;
mod rule;
mod schedule;
mod spending;
#[cfg(test)]
mod tests;

pub use continuous::Limit;
pub use effect::Effect;
pub use flat::Search;
pub use law::Law;
pub use long::LongPlan;
pub use negative_binomial::NegativeBinomial;
pub use optimal::{NoOptimum, Optimisation};
pub use performance::{Clock, Performance, performance};
pub use recursion::{Cut, Stopped, finish, walk};
pub use rule::{Gate, Rule, Statistic, tie};
pub use schedule::Schedule;
pub use spending::{SpendingFunction, spend};

use super::exposure::Exposure;
use super::likelihood::Tail;
use std::borrow::Cow;

/// The error for a boundary that has too many steps to follow exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TooLarge;

/// A plan says when the data will be tested.
#[derive(Debug, Clone, PartialEq)]
pub enum Plan {
    /// At each look of a schedule.
    Looks(Schedule),
    /// At every instant, for Poisson or conditional counts like `model`.
    /// Continuous binomial monitoring is simply a look after each event.
    Continuous { model: Exposure, limit: Limit },
    /// When the count reaches each of these values; the last is the limit.
    AtEvents { model: Exposure, counts: Vec<u64> },
}

impl Plan {
    /// Returns the looks and cuts that a rule amounts to under this plan.
    pub fn lay_out(&self, rule: &Rule) -> Result<(Cow<'_, Schedule>, Vec<Cut>), TooLarge> {
        match self {
            Self::Looks(schedule) => Ok((Cow::Borrowed(schedule), rule.cuts(schedule.looks()))),
            Self::Continuous { model, limit } => {
                let (looks, cuts) = continuous::lay_out(rule, model, *limit)?;
                Ok((Cow::Owned(Schedule::new(looks)), cuts))
            }
            Self::AtEvents { model, counts } => {
                let (looks, cuts) = continuous::lay_out(rule, model, self.limit())?;
                let tested = |(_, cut): &(Exposure, Cut)| {
                    cut.upper.is_some_and(|needed| counts.binary_search(&needed).is_ok())
                };
                let (looks, cuts) = looks.into_iter().zip(cuts).filter(tested).unzip();
                Ok((Cow::Owned(Schedule::new(looks)), cuts))
            }
        }
    }

    /// Returns whether an excess is tested at every instant of so many events that following each
    /// would be slow.
    pub fn is_long(&self, tail: Tail) -> bool {
        let Self::Continuous { model, limit } = self else { return false };
        let events = match *limit {
            Limit::Size(size) => model.resized(size).expected(),
            Limit::Events(events) => events as f64,
        };
        tail == Tail::Upper && events > 300.0
    }

    /// Returns the quick approximation of a long plan's boundary, where the rule allows one.
    pub fn long(&self, rule: &Rule) -> Option<LongPlan> {
        let Self::Continuous { model, limit } = self else { return None };
        if !self.is_long(rule.gate.tail) {
            return None;
        }
        LongPlan::new(rule, model, continuous::Stretch::new(rule, model, *limit)?)
    }

    /// Returns the exposure at the end of the plan, unless that depends on the events.
    pub fn last_look(&self) -> Option<Exposure> {
        match self {
            Self::Looks(schedule) => schedule.looks().last().cloned(),
            Self::Continuous { model, limit: Limit::Size(size) } => Some(model.resized(*size)),
            _ => None,
        }
    }

    /// Returns the size or the count at which the plan ends.
    pub fn limit(&self) -> Limit {
        match self {
            Self::Looks(schedule) => {
                Limit::Size(schedule.looks().last().map_or(0.0, Exposure::size))
            }
            Self::Continuous { limit, .. } => *limit,
            Self::AtEvents { counts, .. } => Limit::Events(counts.last().copied().unwrap_or(1)),
        }
    }

    fn last_law(&self, last: &Exposure) -> Law {
        match self {
            Self::Looks(schedule) => schedule.total(schedule.looks().len() - 1).clone(),
            _ => Law::Poisson(last.size()),
        }
    }
}

/// Returns the cumulative chance of a signal by each look.
pub fn signal_chances(schedule: &Schedule, cuts: &[Cut], gate: Gate, effect: &Effect) -> Vec<f64> {
    let mut chances: Vec<f64> = Vec::with_capacity(cuts.len());
    walk(schedule, cuts, |_, state| {
        let so_far = chances.last().copied().unwrap_or(0.0);
        let negligible = (1e-15 * so_far).max(1e-300);
        chances.push(gate.signals(state.crossings(effect, negligible)).clamp(so_far, 1.0));
    });
    chances
}
