//! Alpha spending: at each look, the most lenient count that keeps the alpha spent within a target.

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
    Power {
        rho: f64,
    },
    /// The Lan-DeMets approximations.
    Pocock,
    ObrienFleming,
    /// Straight lines from the origin through `(share of the limit, alpha)` points.
    Through(Vec<(f64, f64)>),
}

impl SpendingFunction {
    pub fn target(&self, alpha: f64, share: f64) -> f64 {
        let share = share.min(1.0);
        match self {
            _ if share <= 0.0 => 0.0,
            Self::Power { rho } => alpha * share.powf(*rho),
            Self::Pocock => alpha * ((std::f64::consts::E - 1.0) * share).ln_1p(),
            Self::ObrienFleming => {
                (2.0 * normal_tail(normal_deviate(alpha / 2.0) / share.sqrt())).min(alpha)
            }
            Self::Through(points) => {
                let next = points.partition_point(|p| p.0 < share * (1.0 - 1e-12));
                let from = next.checked_sub(1).map_or((0.0, 0.0), |i| points[i]);
                points.get(next).map_or(from.1, |to| {
                    from.1 + (to.1 - from.1) * ((share - from.0) / (to.0 - from.0)).min(1.0)
                })
            }
        }
    }
}

/// The cuts of the first `looks` looks. `target(t, count)` is the cumulative alpha allowed at look `t`;
/// it depends on the count only when the limit is in events. Two tails share it equally.
/// No cut depends on a later look. The first looks keep their `settled` cuts, and what those spent.
pub fn spend(
    schedule: &Schedule,
    (settled, looks): (&[Cut], usize),
    gate: Gate,
    null: &Effect,
    target: &dyn Fn(usize, u64) -> f64,
) -> Vec<Cut> {
    let (mut state, mut workspace) = (Stopped::default(), Workspace::default());
    let share = if gate.tail == Tail::Two { 0.5 } else { 1.0 };
    let (centre, width) = null.location();
    let mut cuts: Vec<Cut> = Vec::with_capacity(looks);
    for (t, look) in schedule.looks()[..looks].iter().enumerate() {
        let law = schedule.laws(t).1;
        let fresh = Stopped { law: law.clone(), ..Stopped::default() };
        let within = |chance: &dyn Fn(f64) -> f64, count: u64| {
            let allowed = share * target(t, count);
            allowed > 0.0 && chance((1e-13 * allowed).max(1e-300)) <= allowed * (1.0 + 1e-11)
        };
        let fits_above = |state: &Stopped, b: u64| {
            within(&|e| state.clone().cut_at(Some(b), None).crossings(null, e).up, b)
        };
        let fits_below = |state: &Stopped, b: u64| {
            within(&|e| state.clone().cut_at(None, Some(b)).crossings(null, e).down, b)
        };
        let mut cut = settled.get(t).copied().unwrap_or_default();
        if t >= settled.len() && gate.is_open(look) {
            let allowed = |count: u64| target(t, count);
            let quickly = (gate.tail == Tail::Upper).then(|| {
                let look = Look { state: &state, schedule, t, null, allowed: &allowed };
                let last = cuts.last().and_then(|cut| cut.upper);
                (look.cut_among_many(&mut workspace))
                    .or_else(|| look.cut_near(last?, &mut workspace))
            });
            if let Some((needed, next)) =
                quickly.flatten().filter(|(needed, _)| *needed >= gate.min_events)
            {
                cuts.push(Cut { upper: Some(needed), lower: None });
                state = next;
                continue;
            }
            // A first look's cut would be the most lenient. Earlier stops push it outwards, so they
            // are carried a little further than that, and further again if no count fits.
            let noise = (law.mode(centre.exp()) as f64 + 1.0).sqrt();
            let guess = law.mode((centre + 2.0 * width).exp()) + (2.0 * noise) as u64;
            let room = 400 + law.extra_tail((centre + 2.0 * width).exp());
            let most = look
                .max_count()
                .min(law.mode((centre + 9.0 * width).exp()).saturating_mul(3).saturating_add(room));
            let mut reach = 1.0;
            let lowest =
                least_count(gate.min_events.max(1), most, guess, |b| fits_above(&fresh, b));
            let highest = || {
                least_count(1, guess.min(most), guess / 2, |b| !fits_below(&fresh, b))
                    .unwrap_or(guess.min(most) + 1)
                    - 1
            };
            let highest = if gate.tail == Tail::Upper { 0 } else { highest() };
            let lowest = lowest.filter(|_| gate.tail != Tail::Lower);
            loop {
                let slack = (reach * (noise + 2.0 + width * guess as f64)) as u64;
                let (top, bottom) =
                    (lowest.map(|b| (b + slack).min(most)), highest.saturating_sub(slack));
                let carried = state.carried(schedule, t, top, bottom, &mut workspace);
                cut.upper = lowest.zip(top).and_then(|(from, to)| {
                    least_count(from, to, from, |b| fits_above(&carried, b))
                });
                let first_unfit =
                    least_count(bottom.max(1), highest, highest, |b| !fits_below(&carried, b))
                        .unwrap_or(highest + 1);
                cut.lower = first_unfit.checked_sub(2).filter(|_| first_unfit > bottom);
                let settled_above = cut.upper.is_some() || top.is_none_or(|top| top == most);
                if settled_above && (cut.lower.is_some() || bottom == 0) {
                    break;
                }
                reach *= 4.0;
            }
        }
        state = state.advance(schedule, t, cut, &mut workspace);
        cuts.push(cut);
    }
    cuts
}
