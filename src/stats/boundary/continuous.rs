//! Continuous monitoring, as looks at the moments when the boundary steps.

use super::TooLarge;
use super::recursion::Cut;
use super::rule::Rule;
use crate::stats::exposure::Exposure;
use crate::stats::numeric::rising_root;
use std::ops::Range;

/// The most boundary steps that are followed one by one.
pub const MAX_STEPS: u64 = 200_000;

/// Where continuous monitoring ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Limit {
    /// Expected events, or the person-time ratio.
    Size(f64),
    /// Observed events.
    Events(u64),
}

impl Limit {
    /// Returns the share of the limit that this exposure and count have used.
    pub fn share(self, look: &Exposure, count: u64) -> f64 {
        match self {
            Self::Size(0.0) => 0.0,
            Self::Size(size) => look.size() / size,
            Self::Events(events) => count as f64 / events as f64,
        }
    }
}

/// The sizes at which a rule is first and last applied, and its cuts there.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    pub begin: f64,
    pub end: f64,
    pub first: Cut,
    pub last: Cut,
}

/// Returns the size at which the statistic of `count` events falls to `level`. `near` is a guess.
fn falls_to(rule: &Rule, model: &Exposure, count: u64, level: f64, near: f64) -> f64 {
    let gap = |log_size: f64| level - (rule.statistic)(count, &model.resized(log_size.exp()));
    rising_root(gap, near.ln(), 1.5 / (count + 1) as f64, 300.0, 1e-13).exp()
}

impl Stretch {
    /// Returns `None` if monitoring ends before it begins.
    pub fn new(rule: &Rule, model: &Exposure, limit: Limit) -> Option<Self> {
        let end = match limit {
            Limit::Size(size) => size,
            Limit::Events(count) => falls_to(rule, model, count, rule.above.unwrap_or(0.0), 1.0),
        };
        if end < rule.gate.start || end <= 0.0 || !end.is_finite() {
            return None;
        }
        // Nothing can arrive in so short a time.
        let instant = (end * 1e-18).min(1e-13 * end / model.resized(end).expected());
        let begin = rule.gate.start.max(instant);
        let [first, mut last] =
            [begin, end].map(|size| rule.cut(&model.resized(size), Cut::default()));
        if let Limit::Events(count) = limit {
            last.upper = last.upper.map(|needed| needed.min(count));
        }
        Some(Self { begin, end, first, last })
    }

    /// Returns the size within the stretch at which the statistic of `count` events falls to
    /// `level`.
    pub fn falls_to(
        &self,
        rule: &Rule,
        model: &Exposure,
        count: u64,
        level: f64,
        near: f64,
    ) -> f64 {
        falls_to(rule, model, count, level, near).clamp(self.begin, self.end)
    }

    /// Returns the size at which each count's statistic falls to `level`, if there is a level.
    fn steps(
        &self,
        rule: &Rule,
        model: &Exposure,
        counts: Range<u64>,
        level: Option<f64>,
    ) -> Vec<f64> {
        let Some(level) = level else { return Vec::new() };
        // Working back from the end lets each size be the guess for the next.
        let mut near = self.end;
        let mut sizes = Vec::new();
        for count in counts.rev() {
            near = self.falls_to(rule, model, count, level, near);
            sizes.push(near);
        }
        sizes.reverse();
        sizes
    }
}

/// Returns looks and cuts with the same chances as applying the rule at every instant.
///
/// Event k signals if it arrives before its statistic has fallen to the threshold, so one look
/// at that moment tells whether it did. A lower boundary is checked at the moments it rises.
pub fn lay_out(
    rule: &Rule,
    model: &Exposure,
    limit: Limit,
) -> Result<(Vec<Exposure>, Vec<Cut>), TooLarge> {
    let Some(stretch @ Stretch { begin, end, first, last }) = Stretch::new(rule, model, limit)
    else {
        return Ok((Vec::new(), Vec::new()));
    };
    if last.upper.max(last.lower).unwrap_or(0) > MAX_STEPS {
        return Err(TooLarge);
    }
    let moments = |counts, level| stretch.steps(rule, model, counts, level).into_iter().peekable();
    let after = |cut: Cut| cut.lower.map_or(0, |lower| lower + 1);
    let mut uppers = moments(first.upper.unwrap_or(0)..last.upper.unwrap_or(0), rule.above);
    let mut lowers = moments(after(first)..after(last), rule.below);
    let mut looks = vec![model.resized(begin)];
    let mut cuts = vec![first];
    let mut cut = first;
    loop {
        let next_lower = lowers.peek().copied().unwrap_or(f64::INFINITY);
        if let Some(size) = uppers.next_if(|&size| size <= next_lower) {
            looks.push(model.resized(size));
            cuts.push(cut);
            cut.upper = cut.upper.map(|needed| needed + 1);
        } else if let Some(size) = lowers.next() {
            cut.lower = Some(after(cut));
            looks.push(model.resized(size));
            cuts.push(cut);
        } else {
            break;
        }
    }
    looks.push(model.resized(end));
    cuts.push(last);
    Ok((looks, cuts))
}
