//! The one recursion behind every error rate: carry the stopped paths to the next look, then cut.

use super::band::{Band, Direction, Growth, Workspace};
use super::effect::{Effect, Node, resolution_at};
use super::law::Law;
use super::predictive::Predictive;
use super::rule::Gate;
use super::schedule::Schedule;
use crate::stats::exposure::deviance;

/// The counts that stop surveillance at one look.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cut {
    /// This many or more.
    pub upper: Option<u64>,
    /// This many or fewer.
    pub lower: Option<u64>,
}

impl Cut {
    /// Returns whether the count stops at the upper boundary.
    pub fn is_above(self, count: u64) -> bool {
        self.upper.is_some_and(|needed| count >= needed)
    }

    /// Returns whether the count stops at the lower boundary, and not at the upper one too.
    pub fn is_below(self, count: u64) -> bool {
        self.lower.is_some_and(|allowed| count <= allowed) && !self.is_above(count)
    }
}

/// The state of the recursion. For each count at a look, it holds the chance that a path with that
/// count has stopped at either boundary.
#[derive(Debug, Clone)]
pub struct Stopped {
    pub up: Band,
    pub down: Band,
    /// The law of the count at this look, had nothing stopped.
    pub law: Law,
}

/// The chances of having stopped at the upper and at the lower boundary.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Crossings {
    pub up: f64,
    pub down: f64,
}

impl Default for Stopped {
    fn default() -> Self {
        Self { up: Band::default(), down: Band::default(), law: Law::Poisson(0.0) }
    }
}

impl Stopped {
    /// Returns the state after look `t` of the schedule, if this is the state before it.
    pub fn advance(
        &self,
        schedule: &Schedule,
        t: usize,
        cut: Cut,
        workspace: &mut Workspace,
    ) -> Self {
        let top = self.top(schedule.total(t), cut.upper);
        let bottom = cut.lower.map_or(0, |lower| (lower + 1).min(top));
        let upper = (cut.upper.is_some() || !self.up.is_zero()).then_some(top);
        let lower = (cut.lower.is_some() || !self.down.is_zero()).then_some(bottom);
        self.carried(schedule, t, cut.upper, bottom, workspace).cut_at(upper, lower)
    }

    /// Returns the count below which paths are followed. With no boundary at a look, that is beyond
    /// any plausible count.
    fn top(&self, total: &Law, upper: Option<u64>) -> u64 {
        let plausible = || total.mode(100.0).saturating_add(1000 + total.extra_tail(4.0));
        upper.unwrap_or_else(|| plausible().max(self.up.end())).min(total.max() + 1)
    }

    /// Returns the state at look `t` before its own cut is made. It is valid for counts from
    /// `bottom` and below `upper`.
    pub fn carried(
        &self,
        schedule: &Schedule,
        t: usize,
        upper: Option<u64>,
        bottom: u64,
        workspace: &mut Workspace,
    ) -> Self {
        let (added, total) = schedule.laws(t);
        let growth = Growth { before: &self.law, added, total };
        let top = self.top(total, upper);
        let mut values = match top.checked_sub(1) {
            Some(highest) => workspace.propagate(&self.up, growth, highest, Direction::Down),
            None => Vec::new(),
        };
        values.reverse();
        let up = Band { start: top - values.len() as u64, values, ..Band::default() };
        let values = workspace.propagate(&self.down, growth, bottom, Direction::Up);
        Self { up, down: Band { start: bottom, values, ..Band::default() }, law: total.clone() }
    }

    /// Stops every running path at `top` or above, and below `bottom`.
    pub fn cut_at(mut self, top: Option<u64>, bottom: Option<u64>) -> Self {
        let reached_down: Vec<f64> = match bottom {
            Some(bottom) => (self.up.start..bottom).map(|k| 1.0 - self.up.at(k)).collect(),
            None => Vec::new(),
        };
        if let Some(top) = top {
            self.up.start = self.up.start.min(top);
            self.up.values.resize((top - self.up.start) as usize, self.up.above);
            self.up.values.extend((top..self.down.end()).map(|k| 1.0 - self.down.at(k)));
            self.up.above = 1.0;
        }
        if let Some(bottom) = bottom {
            let start = bottom - reached_down.len() as u64;
            let kept = (bottom..self.down.end()).map(|k| self.down.at(k));
            let values = reached_down.into_iter().chain(kept).collect();
            self.down = Band { start, values, below: 1.0, above: 0.0 };
        }
        if self.up.is_zero() {
            self.up = Band::default();
        }
        self
    }

    /// Returns the chances of having stopped under an effect, to within about `negligible`.
    pub fn crossings(&self, effect: &Effect, negligible: f64) -> Crossings {
        let highest = self.up.end().max(self.down.end());
        if effect.width() > 0.0
            && let Some(predictive) = Predictive::if_wide(&self.law, effect, highest)
        {
            return Crossings {
                up: predictive.chance(&self.up),
                down: predictive.chance(&self.down),
            };
        }
        let mut sum = Crossings::default();
        for Node { beta, weight } in effect.nodes(self.resolution()) {
            sum.up += weight * self.up.chance(&self.law, beta.exp(), negligible);
            sum.down += weight * self.down.chance(&self.law, beta.exp(), negligible);
        }
        sum
    }

    /// Returns the chance of a signal by now.
    pub fn power(&self, gate: Gate, effect: &Effect) -> f64 {
        gate.signals(self.crossings(effect, 1e-15)).min(1.0)
    }

    /// Returns the range of β over which the chances can change appreciably.
    pub fn resolution(&self) -> f64 {
        resolution_at(self.up.end().max(self.down.end()) as f64)
    }
}

/// Runs the recursion, and visits the index of each look with the state after it.
pub fn walk(schedule: &Schedule, cuts: &[Cut], mut visit: impl FnMut(usize, &Stopped)) {
    let mut state = Stopped::default();
    let mut workspace = Workspace::default();
    for (t, &cut) in cuts.iter().enumerate() {
        state = state.advance(schedule, t, cut, &mut workspace);
        visit(t, &state);
    }
}

/// Runs the recursion, and returns the state after the last look.
pub fn finish(schedule: &Schedule, cuts: &[Cut]) -> Stopped {
    let mut state = Stopped::default();
    let mut workspace = Workspace::default();
    let first = first_relevant_look(schedule, cuts);
    if first > 0 {
        state.law = schedule.total(first - 1).clone();
    }
    for (t, &cut) in cuts.iter().enumerate().skip(first) {
        state = state.advance(schedule, t, cut, &mut workspace);
    }
    state
}

/// Returns the first look that can change the final state.
///
/// Under a high boundary, a path that crosses early is all but sure to be across at the end too.
/// Chernoff's bound finds the looks for which that holds to within e⁻³⁴.
fn first_relevant_look(schedule: &Schedule, cuts: &[Cut]) -> usize {
    let last = cuts.len().saturating_sub(1);
    let Some(Cut { upper: Some(needed), .. }) = cuts.last() else { return 0 };
    let size = |t: usize| match schedule.total(t) {
        Law::Poisson(mean) => *mean,
        Law::Binomial { events, .. } => *events as f64,
        Law::Table(_) | Law::NegativeBinomial(_) => f64::NAN,
    };
    if size(last).is_nan() || cuts.iter().any(|cut| cut.lower.is_some()) {
        return 0;
    }
    let count = needed.saturating_sub(1) as f64;
    let irrelevant = |t: usize| {
        let Some(upper) = cuts[t].upper else { return true };
        let b = upper as f64;
        let mean = count * size(t) / size(last);
        b > count || (b > mean && deviance(b, mean) + deviance(count - b, count - mean) > 34.0)
    };
    (0..last).take_while(|&t| irrelevant(t)).count()
}
