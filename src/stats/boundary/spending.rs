//! Alpha spending: at each look, the most lenient count that keeps the alpha spent within a target.
//!
//! The formulas are listed under "Spending functions" in `docs/reference/methods.md`.

use super::band::Workspace;
use super::effect::Effect;
use super::quick_cut::Look;
use super::recursion::{Cut, Stopped};
use super::rule::Gate;
use super::schedule::Schedule;
use crate::stats::likelihood::Tail;
use crate::stats::numeric::{least_count, normal_deviate, normal_tail};

/// The share of alpha that may be spent by a share of the limit.
#[derive(Debug, Clone, PartialEq)]
pub enum SpendingFunction {
    /// Alpha times the share to the power `rho`.
    Power { rho: f64 },
    /// Lan and DeMets' approximation to Pocock's boundary.
    Pocock,
    /// Lan and DeMets' approximation to O'Brien and Fleming's boundary.
    ObrienFleming,
    /// Straight lines from the origin through `(share of the limit, alpha)` points.
    Through(Vec<(f64, f64)>),
}

impl SpendingFunction {
    /// Returns the cumulative alpha that may be spent by this share of the limit.
    pub fn target(&self, alpha: f64, share: f64) -> f64 {
        let share = share.min(1.0);
        match self {
            _ if share <= 0.0 => 0.0,
            Self::Power { rho } => alpha * share.powf(*rho),
            Self::Pocock => alpha * ((std::f64::consts::E - 1.0) * share).ln_1p(),
            Self::ObrienFleming => {
                (2.0 * normal_tail(normal_deviate(alpha / 2.0) / share.sqrt())).min(alpha)
            }
            Self::Through(points) => along_lines(points, share),
        }
    }
}

/// Returns the alpha at `share` on the lines from the origin through the points.
fn along_lines(points: &[(f64, f64)], share: f64) -> f64 {
    let next = points.partition_point(|&(at, _)| at < share * (1.0 - 1e-12));
    let (from_share, from_alpha) = next.checked_sub(1).map_or((0.0, 0.0), |i| points[i]);
    let Some(&(to_share, to_alpha)) = points.get(next) else { return from_alpha };
    let progress = ((share - from_share) / (to_share - from_share)).min(1.0);
    from_alpha + (to_alpha - from_alpha) * progress
}

/// Returns the cuts of the first `looks` looks. No cut depends on a later look.
///
/// `target(t, count)` is the cumulative alpha allowed at look `t`, which two tails share equally.
/// It depends on the count only when the limit is in events. The first looks keep their `settled`
/// cuts, and what those spent.
pub fn spend(
    schedule: &Schedule,
    (settled, looks): (&[Cut], usize),
    gate: Gate,
    null: &Effect,
    target: &dyn Fn(usize, u64) -> f64,
) -> Vec<Cut> {
    let mut state = Stopped::default();
    let mut workspace = Workspace::default();
    let mut cuts: Vec<Cut> = Vec::with_capacity(looks);
    let share = if gate.tail == Tail::Two { 0.5 } else { 1.0 };
    let location = null.location();
    for (t, exposure) in schedule.looks()[..looks].iter().enumerate() {
        let mut cut = settled.get(t).copied().unwrap_or_default();
        if t >= settled.len() && gate.is_open(exposure) {
            let allowed = |count: u64| share * target(t, count);
            let look = Look { state: &state, schedule, t, null, allowed: &allowed };
            let last = cuts.last().and_then(|cut| cut.upper);
            if let Some((needed, next)) = look.cut_quickly(gate, last, &mut workspace) {
                cuts.push(Cut { upper: Some(needed), lower: None });
                state = next;
                continue;
            }
            cut = look.search(gate, location, &mut workspace);
        }
        state = state.advance(schedule, t, cut, &mut workspace);
        cuts.push(cut);
    }
    cuts
}

impl Look<'_> {
    /// Returns the upper cut and the state after it, if either shortcut finds them.
    fn cut_quickly(
        self,
        gate: Gate,
        last: Option<u64>,
        workspace: &mut Workspace,
    ) -> Option<(u64, Stopped)> {
        if gate.tail != Tail::Upper {
            return None;
        }
        let found = self.cut_among_many(workspace).or_else(|| self.cut_near(last?, workspace));
        found.filter(|(needed, _)| *needed >= gate.min_events)
    }

    /// Returns whether a chance is within the alpha of a cut at `count`. `chance` is given the
    /// error that it may neglect.
    fn is_allowed(self, count: u64, chance: impl Fn(f64) -> f64) -> bool {
        let allowed = (self.allowed)(count);
        allowed > 0.0 && chance((1e-13 * allowed).max(1e-300)) <= allowed * (1.0 + 1e-11)
    }

    /// Returns whether there is alpha enough to stop at `top` and above.
    fn fits_above(self, state: &Stopped, top: u64) -> bool {
        self.is_allowed(top, |negligible| {
            state.clone().cut_at(Some(top), None).crossings(self.null, negligible).up
        })
    }

    /// Returns whether there is alpha enough to stop below `bottom`.
    fn fits_below(self, state: &Stopped, bottom: u64) -> bool {
        self.is_allowed(bottom, |negligible| {
            state.clone().cut_at(None, Some(bottom)).crossings(self.null, negligible).down
        })
    }

    /// Finds the cut of any look, given the centre and width of the null.
    ///
    /// A first look's cut would be the most lenient. Earlier stops push it outwards, so they are
    /// carried a little further than that, and further again if no count fits.
    fn search(self, gate: Gate, (centre, width): (f64, f64), workspace: &mut Workspace) -> Cut {
        let Self { state, schedule, t, .. } = self;
        let law = schedule.total(t);
        let noise = (law.mode(centre.exp()) as f64 + 1.0).sqrt();
        let guess = law.mode((centre + 2.0 * width).exp()) + (2.0 * noise) as u64;
        let room = 400 + law.extra_tail((centre + 2.0 * width).exp());
        let plausible =
            law.mode((centre + 9.0 * width).exp()).saturating_mul(3).saturating_add(room);
        let most = schedule.looks()[t].max_count().min(plausible);

        // These are the lowest top and the highest bottom that a first look could have.
        let fresh = Stopped { law: law.clone(), ..Stopped::default() };
        let lowest =
            least_count(gate.min_events.max(1), most, guess, |k| self.fits_above(&fresh, k))
                .filter(|_| gate.tail != Tail::Lower);
        let highest = if gate.tail == Tail::Upper {
            0
        } else {
            let last = guess.min(most);
            let first_unfit = least_count(1, last, guess / 2, |k| !self.fits_below(&fresh, k));
            first_unfit.unwrap_or(last + 1) - 1
        };

        let mut reach = 1.0;
        loop {
            let slack = (reach * (noise + 2.0 + width * guess as f64)) as u64;
            let top = lowest.map(|lowest| (lowest + slack).min(most));
            let bottom = highest.saturating_sub(slack);
            let carried = state.carried(schedule, t, top, bottom, workspace);
            let upper = lowest.zip(top).and_then(|(from, to)| {
                least_count(from, to, from, |k| self.fits_above(&carried, k))
            });
            let first_unfit =
                least_count(bottom.max(1), highest, highest, |k| !self.fits_below(&carried, k))
                    .unwrap_or(highest + 1);
            let lower = first_unfit.checked_sub(2).filter(|_| first_unfit > bottom);
            let is_settled_above = upper.is_some() || top.is_none_or(|top| top == most);
            let is_settled_below = lower.is_some() || bottom == 0;
            if is_settled_above && is_settled_below {
                return Cut { upper, lower };
            }
            reach *= 4.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_follows_its_function_and_stops_at_alpha() {
        let root = SpendingFunction::Power { rho: 0.5 };
        assert!((root.target(0.05, 0.25) - 0.025).abs() < 1e-15);
        assert!((SpendingFunction::Pocock.target(0.05, 2.0) - 0.05).abs() < 1e-15);
        let lines = SpendingFunction::Through(vec![(0.5, 0.01), (1.0, 0.05)]);
        assert!((lines.target(0.05, 0.25) - 0.005).abs() < 1e-15);
        assert!((lines.target(0.05, 0.75) - 0.03).abs() < 1e-15);
    }
}
