//! Holds a flat plan to its alpha when the real looks are not those that it was made for.
//!
//! The flat boundary stands for as long as it can. From the look where it cannot, the alpha that is
//! left is spent by the square root of the share of the limit. Only the looks so far decide this,
//! so a new look never moves an earlier boundary.

use crate::analysis::look_threshold::Threshold;
use crate::stats::Exposure;
use crate::stats::boundary::{
    Cut, Effect, Gate, Limit, Plan, Rule, Schedule, finish, signal_chances, spend,
};

/// The share of alpha that unplanned looks must leave for the rest of the plan, pro rata. With no
/// reserve, frequent early looks would leave the later ones unable to signal.
const RESERVE: f64 = 0.2;

/// Sizes and ratios that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

/// A flat plan beside the looks that really came.
#[derive(Debug)]
pub struct Holding<'a> {
    pub plan: &'a Plan,
    pub real: &'a Schedule,
    pub gate: Gate,
    pub alpha: f64,
    pub margin: f64,
    /// The first look whose z is not that of a stated plan.
    pub z_moves: Option<usize>,
    /// The number of looks before the limit was passed.
    pub within_limit: usize,
}

/// Returns the first look that has events at another z than the model's.
pub fn first_other_z(looks: &[Exposure], model: &Exposure) -> Option<usize> {
    let Exposure::Binomial(planned) = model else { return None };
    let z = planned.first()?.z;
    looks.iter().position(|look| match look {
        Exposure::Binomial(trials) => {
            trials.iter().any(|group| group.events > 0 && !is_same(group.z, z))
        }
        _ => false,
    })
}

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.max(b)
}

impl Holding<'_> {
    /// Returns whether the plan's critical value is for another z than that of the data by look
    /// `t`.
    pub fn has_z_moved(&self, t: usize) -> bool {
        self.z_moves.is_some_and(|first| first <= t.min(self.within_limit))
    }

    /// Returns whether the plan's critical value allows for every look up to `t`, whatever its
    /// boundary.
    pub fn is_as_planned(&self, t: usize) -> bool {
        !self.has_z_moved(t) && (0..=t).all(|look| self.is_planned(look))
    }

    fn is_planned(&self, t: usize) -> bool {
        let looks = self.real.looks();
        let look = &looks[t];
        let has_fallen = t > 0 && look.size() < looks[t - 1].size();
        match self.plan {
            Plan::Looks(planned)
                if planned.looks().len() == looks.len() && planned == self.real =>
            {
                true
            }
            _ if has_fallen => false,
            _ if look.size() == 0.0 => true,
            Plan::Looks(planned) => {
                let planned = planned.looks();
                let place = planned
                    .partition_point(|candidate| candidate.size() < look.size() * (1.0 - ROUNDING));
                planned.get(place).is_some_and(|candidate| {
                    is_same(candidate.size(), look.size())
                        && is_same(candidate.expected(), look.expected())
                })
            }
            Plan::Continuous { limit, .. } => matches!(limit, Limit::Size(_)),
            Plan::AtEvents { .. } => false,
        }
    }

    /// Returns the boundaries of the first looks, given those of the flat rule. The `settled` cuts
    /// are on record, and count for the alpha that they spent.
    pub fn hold(&self, mut flat: Vec<Threshold>, settled: &[Cut], null: &Effect) -> Vec<Threshold> {
        let mut cuts: Vec<Cut> = flat.iter().map(|threshold| threshold.cut).collect();
        for (cut, &recorded) in cuts.iter_mut().zip(settled) {
            *cut = recorded;
        }
        // The look that passes the limit may still use what is left.
        let end = flat.len().min(self.within_limit + 1);
        if let Some(first) = self.departure(&flat, &cuts, settled.len(), null) {
            self.spend_rest(&mut flat[..end], &cuts[..first], null);
        }
        if self.has_z_moved(end - 1) {
            let held = |t: usize| match settled.get(t) {
                Some(&cut) => self.threshold(t, cut).cv,
                None => flat[t].cv,
            };
            if let Some(cv) = (0..end).rev().find_map(held) {
                self.carry_past_limit(&mut flat, end, cv);
            }
        }
        flat
    }

    /// Replaces the flat boundaries that follow the `kept` cuts by those of alpha spending.
    fn spend_rest(&self, flat: &mut [Threshold], kept: &[Cut], null: &Effect) {
        let remainder = self.remainder(kept, null);
        let target = |t: usize, count: u64| remainder.target(self.share(t, count));
        let spending = spend(self.real, (kept, flat.len()), self.gate, null, &target);
        for t in kept.len()..flat.len() {
            let cut =
                if self.has_z_moved(t) { spending[t] } else { stricter(spending[t], flat[t].cut) };
            let count = cut.upper.unwrap_or(self.real.looks()[t].expected() as u64);
            flat[t] = Threshold { target: Some(target(t, count)), ..self.threshold(t, cut) };
        }
    }

    /// Returns the first look that is not on record and cannot keep the flat boundary.
    fn departure(
        &self,
        flat: &[Threshold],
        cuts: &[Cut],
        recorded: usize,
        null: &Effect,
    ) -> Option<usize> {
        let last = cuts.len().min(self.within_limit + 1);
        let moved = (recorded..last).find(|&t| self.has_z_moved(t));
        let steady = &cuts[..moved.unwrap_or(last).min(self.within_limit)];
        let is_amended = |t: usize| cuts[t] != flat[t].cut && cuts[t] != Cut::default();
        let unplanned = (0..steady.len()).find(|&t| is_amended(t) || !self.allows(t, cuts[t]));
        let overspent = unplanned.and_then(|from| self.overspent(steady, from.max(recorded), null));
        overspent.or(moved)
    }

    /// Returns whether the plan's critical value allows for a look. A continuous plan that ends at
    /// a count allows for any look whose boundary is within it.
    fn allows(&self, t: usize, cut: Cut) -> bool {
        match self.plan {
            Plan::Continuous { limit: Limit::Events(most), .. } => {
                let looks = self.real.looks();
                cut.upper.is_none_or(|needed| needed <= *most)
                    && (t == 0 || looks[t].size() >= looks[t - 1].size())
            }
            _ => self.is_planned(t),
        }
    }

    /// Returns the first look, from `from` on, at which these cuts would eat into the reserve.
    fn overspent(&self, cuts: &[Cut], from: usize, null: &Effect) -> Option<usize> {
        if finish(self.real, cuts).power(self.gate, null) <= self.alpha * (1.0 - RESERVE) {
            return None;
        }
        let spent = signal_chances(self.real, cuts, self.gate, null);
        (from..cuts.len()).find(|&t| {
            let to_come = 1.0 - self.share(t, cuts[t].upper.unwrap_or(0));
            spent[t] > self.alpha * (1.0 - RESERVE * to_come + ROUNDING)
        })
    }

    /// Returns the share of the limit that has been reached, which a revision does not take back.
    fn share(&self, t: usize, count: u64) -> f64 {
        let limit = self.plan.limit();
        let shares = self.real.looks()[..=t].iter().map(|look| limit.share(look, count));
        shares.fold(0.0, f64::max).min(1.0)
    }

    fn remainder(&self, cuts: &[Cut], null: &Effect) -> Remainder {
        let spent = signal_chances(self.real, cuts, self.gate, null).pop().unwrap_or(0.0);
        let share_at = |t: usize| self.share(t, self.real.looks()[t].expected() as u64);
        let share = cuts.len().checked_sub(1).map_or(0.0, share_at);
        Remainder { alpha: self.alpha, spent: spent.min(self.alpha), share }
    }

    fn threshold(&self, t: usize, cut: Cut) -> Threshold {
        Threshold::of_cut(cut, &self.real.looks()[t], self.margin).to_be_passed()
    }

    /// Past the limit the rule is flat again. The plan's own critical value may be far too low for
    /// the z that came, so the last one that was held to alpha stays, if it is the higher.
    fn carry_past_limit(&self, thresholds: &mut [Threshold], end: usize, held: f64) {
        let llr = |count: u64, look: &Exposure| look.signed_llr(count, self.margin);
        let rule = Rule::beyond(&llr, held, self.gate);
        for (threshold, look) in thresholds.iter_mut().zip(self.real.looks()).skip(end) {
            if threshold.cv < Some(held) {
                threshold.cv = Some(held);
                threshold.cut = rule.cut(look, threshold.cut);
            }
        }
    }
}

/// Returns the cut that signals only where both do.
fn stricter(a: Cut, b: Cut) -> Cut {
    Cut {
        upper: a.upper.zip(b.upper).map(|(a, b)| a.max(b)),
        lower: a.lower.zip(b.lower).map(|(a, b)| a.min(b)),
    }
}

/// Where a plan stood when it left its flat boundary.
struct Remainder {
    alpha: f64,
    spent: f64,
    share: f64,
}

impl Remainder {
    /// Returns the cumulative alpha that may be spent by a share of the limit. The formula is under
    /// "Looks that depart from a flat plan" in docs/reference/methods.md.
    fn target(&self, share: f64) -> f64 {
        let from = self.share.sqrt();
        let part = if from < 1.0 { (share.sqrt() - from).max(0.0) / (1.0 - from) } else { 1.0 };
        self.spent + (self.alpha - self.spent) * part
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stricter_cut_signals_only_where_both_do() {
        let a = Cut { upper: Some(7), lower: Some(2) };
        let b = Cut { upper: Some(9), lower: None };
        assert_eq!(stricter(a, b), Cut { upper: Some(9), lower: None });
    }

    /// By hand: from a share of 1/4 to one of 9/16, the root goes half of the way from 1/2 to 1.
    #[test]
    fn the_alpha_that_is_left_is_spent_by_the_root_of_the_share() {
        let remainder = Remainder { alpha: 0.05, spent: 0.01, share: 0.25 };
        for (share, target) in [(0.25, 0.01), (0.5625, 0.03), (1.0, 0.05)] {
            assert!((remainder.target(share) - target).abs() < 1e-12);
        }
    }
}
