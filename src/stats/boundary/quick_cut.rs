//! Two shortcuts to the upper cut of one look under alpha spending.
//!
//! A calibrated plan finds every earlier cut again at each look, so these searches are most of its
//! time. Either may give up, and leave the look to the general search.

use super::band::{Direction, Workspace};
use super::effect::Effect;
use super::law::Law;
use super::predictive::Predictive;
use super::recursion::Stopped;
use super::schedule::Schedule;
use crate::stats::numeric::{dot, least_count, normal_deviate, rising_root};

/// A look whose upper cut is to be found.
#[derive(Clone, Copy)]
pub struct Look<'a> {
    /// The paths that had stopped before it.
    pub state: &'a Stopped,
    pub schedule: &'a Schedule,
    pub t: usize,
    pub null: &'a Effect,
    /// The cumulative alpha that a cut at a given count may spend.
    pub allowed: &'a dyn Fn(u64) -> f64,
}

impl Look<'_> {
    /// Returns the cut and the state after it, given the `last` look's cut.
    ///
    /// The chance of stopping is summed once, at a count a little too high. Each step down from
    /// there adds only the paths that end on that count.
    pub fn cut_near(self, last: u64, workspace: &mut Workspace) -> Option<(u64, Stopped)> {
        let Self { state, schedule, t, null, allowed } = self;
        let (added, law) = schedule.laws(t);
        let has_formula = matches!(law, Law::Poisson(_) | Law::Binomial { .. });
        if !has_formula || !state.down.is_zero() || allowed(last) < 1e-9 {
            return None;
        }
        let growth = added.mode(state.law.tilt_for(last)) as f64 + 1.0;
        let top = last.checked_add((growth + growth.sqrt()) as u64 + 1)?;
        if top >= law.max() || growth > last as f64 {
            return None;
        }
        let carried = state.carried(schedule, t, Some(top), 0, workspace).cut_at(Some(top), None);
        let fits = |chance: f64, count: u64| chance <= allowed(count) * (1.0 + 1e-11);
        let mut chance = carried.crossings(null, 1e-13 * allowed(last)).up;
        if !fits(chance, top) {
            return None;
        }
        let predictive = Predictive::new(law, null, top);
        let mut needed = top;
        while needed > 1 {
            let count = needed - 1;
            chance += (1.0 - carried.up.at(count)) * predictive.at(count as f64);
            if !fits(chance, count) {
                break;
            }
            needed = count;
        }
        Some((needed, carried.cut_at(Some(needed), None)))
    }

    /// Returns the cut and the state after it, where the count is large. The chances of all the
    /// counts near the cut are found at once.
    pub fn cut_among_many(self, workspace: &mut Workspace) -> Option<(u64, Stopped)> {
        let Self { state, schedule, t, null, allowed: target } = self;
        let law = schedule.total(t);
        let (centre, width) = null.location();
        let likeliest = law.mode(centre.exp());
        let allowed = target(likeliest);
        let is_suitable = allowed > 1e-14 && state.down.is_zero();
        if !is_suitable {
            return None;
        }
        let log_spread = width.hypot(law.spread_at(likeliest).max(1.0).recip());
        let guess = law.mode((centre + normal_deviate(allowed) * log_spread).exp());
        let predictive = Predictive::if_wide(law, null, guess)?;
        let noise = law.spread_at(guess);
        // Were this the first look, its cut would be about here. Earlier stops push it outwards.
        let excess = |log_count: f64| {
            allowed.ln() - predictive.tail(log_count.exp() as u64, Direction::Up).max(1e-300).ln()
        };
        let step = noise / guess as f64;
        let tolerance = 0.1 * noise / guess as f64;
        let alone = rising_root(excess, (guess as f64).ln(), step, 0.1, tolerance).exp();
        let lowest =
            Some(alone - 0.5 * noise).filter(|&count| count > 1.0 && count.is_finite())? as u64;
        let mut slack = 1.5 * noise;
        while slack < 0.1 * alone {
            let top = Some(lowest + slack as u64).filter(|&top| top < law.max())?;
            let carried = state.carried(schedule, t, Some(top), 0, workspace);
            let from = carried.up.start.min(lowest);
            let each = predictive.each(from..top);
            let mut chance = predictive.tail(top, Direction::Up)
                + dot(&carried.up.values, &each[(carried.up.start - from) as usize..]);
            let mut chances = vec![chance];
            for count in (lowest..top).rev() {
                chance += (1.0 - carried.up.at(count)) * each[(count - from) as usize];
                chances.push(chance);
            }
            let fits =
                |count: u64| chances[(top - count) as usize] <= target(count) * (1.0 + 1e-11);
            if let Some(needed) = least_count(lowest, top, top, fits) {
                let mut next = carried.cut_at(Some(needed), None);
                // Paths that have no chance under this null need not be carried on.
                let (least_possible, _) = predictive.support();
                let unlikely = least_possible.clamp(next.up.start, needed) - next.up.start;
                next.up.values.drain(..unlikely as usize);
                next.up.start += unlikely;
                return (needed > lowest).then_some((needed, next));
            }
            slack *= 3.0;
        }
        None
    }
}
