//! Power, time to signal and length of surveillance for a boundary.

use super::effect::{Effect, Node, resolution_at};
use super::recursion::{Crossings, Cut, Stopped, walk};
use super::rule::Gate;
use super::schedule::Schedule;
use crate::stats::Exposure;

/// How a boundary performs under one true effect.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Performance {
    /// The chance of a signal by the end.
    pub power: f64,
    /// The mean size at the signal, given a signal.
    pub time_to_signal: Option<f64>,
    /// The mean size at the stop.
    pub sample_size: f64,
    /// The mean number of the look that signals, given a signal. A continuous plan has none.
    pub look_of_signal: Option<f64>,
}

/// What size means between two steps of a schedule.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    /// A path stops at a look.
    Looks,
    /// The steps stand for continuous monitoring, and a path stops when its event arrives.
    Continuous,
    /// Size is counted in observed events, up to this limit.
    Events(u64),
}

/// Sums over the looks for one value of β.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    beta: f64,
    weight: f64,
    /// The chances of having stopped at the upper and at the lower boundary.
    up: f64,
    down: f64,
    /// The chance of not having stopped, and the mean count on those paths times that chance.
    running: f64,
    running_count: f64,
    /// Sizes at a signal, sizes at any other stop, and numbers of the look that signals, each
    /// weighted by its chance.
    signal_size: f64,
    other_size: f64,
    signal_look: f64,
}

/// Returns the performance under each effect, from one pass of the recursion.
pub fn performance(
    schedule: &Schedule,
    cuts: &[Cut],
    gate: Gate,
    clock: Clock,
    effects: &[Effect],
) -> Vec<Performance> {
    let highest = cuts.iter().filter_map(|cut| cut.upper.or(cut.lower)).max().unwrap_or(0);
    let nodes = |effect: &Effect| effect.nodes(resolution_at(highest as f64));
    let start = |Node { beta, weight }| Sums { beta, weight, running: 1.0, ..Sums::default() };
    let mut all: Vec<Vec<Sums>> =
        effects.iter().map(|effect| nodes(effect).into_iter().map(start).collect()).collect();
    walk(schedule, cuts, |t, state| {
        let looks = schedule.looks();
        let before = if t == 0 { 0.0 } else { looks[t - 1].size() };
        let step = Step { t, cut: cuts[t], before, size: looks[t].size() };
        for sums in all.iter_mut().flatten().filter(|sums| sums.running > 1e-14) {
            sums.add_look(state, step, gate, clock);
        }
    });
    let end = match clock {
        Clock::Events(limit) => limit as f64,
        _ => schedule.looks().last().map_or(0.0, Exposure::size),
    };
    let summarise = |nodes: &Vec<Sums>| {
        let mean =
            |f: &dyn Fn(&Sums) -> f64| nodes.iter().map(|sums| sums.weight * f(sums)).sum::<f64>();
        let power = mean(&|&Sums { up, down, .. }| gate.signals(Crossings { up, down })).min(1.0);
        let given_signal = |total: f64| (power > 1e-12).then_some(total / power);
        Performance {
            power,
            time_to_signal: given_signal(mean(&|sums| sums.signal_size)),
            sample_size: mean(&|sums| sums.signal_size + sums.other_size + sums.running * end),
            look_of_signal: given_signal(mean(&|sums| sums.signal_look))
                .filter(|_| clock == Clock::Looks),
        }
    };
    all.iter().map(summarise).collect()
}

/// One look, with the sizes before it and at it.
#[derive(Debug, Clone, Copy)]
struct Step {
    t: usize,
    cut: Cut,
    before: f64,
    size: f64,
}

impl Sums {
    /// Adds the paths that stop at one look, given the state after it.
    fn add_look(&mut self, state: &Stopped, step: Step, gate: Gate, clock: Clock) {
        let Step { t, cut, before, size } = step;
        let rr = self.beta.exp();
        let up = (state.up.chance(&state.law, rr, 1e-16) - self.up).max(0.0);
        let down = (state.down.chance(&state.law, rr, 1e-16) - self.down).max(0.0);
        let running = (self.running - up - down).max(0.0);
        let (up_size, down_size) = match clock {
            Clock::Events(_) => {
                (up * cut.upper.unwrap_or(0) as f64, down * cut.lower.unwrap_or(0) as f64)
            }
            Clock::Looks => (up * size, down * size),
            Clock::Continuous => {
                // The count minus RR times the size is a martingale, and a path that crosses during
                // this step has exactly the boundary's count. That gives the mean arrival time with
                // no integral.
                let count = state.running_count(rr);
                let grown = count
                    + up * cut.upper.unwrap_or(0) as f64
                    + down * cut.lower.unwrap_or(0) as f64
                    - self.running_count;
                self.running_count = count;
                let elapsed = grown / rr - (running + down) * (size - before);
                // The first step is a plain look: it ends a delayed start.
                let up_size = if t == 0 {
                    up * size
                } else {
                    (up * before + elapsed).clamp(up * before, up * size)
                };
                (up_size, down * size)
            }
        };
        let signals = |up, down| gate.signals(Crossings { up, down });
        self.signal_size += signals(up_size, down_size);
        self.other_size += up_size + down_size - signals(up_size, down_size);
        self.signal_look += signals(up, down) * (t + 1) as f64;
        self.up += up;
        self.down += down;
        self.running = running;
    }
}

impl Stopped {
    /// Returns the mean of the count, taken as 0 on paths that have stopped.
    fn running_count(&self, rr: f64) -> f64 {
        let mode = self.law.mode(rr) as f64;
        if self.up.above == 1.0 && mode - 10.0 * mode.sqrt() > self.up.end() as f64 {
            return 0.0;
        }
        self.law.expect(rr, 1e-17, |k| k as f64 * (1.0 - self.up.at(k) - self.down.at(k)))
    }
}
