//! Alpha spending: at each look, the most lenient count that keeps the alpha spent within a target.

use super::band::{Direction, Workspace};
use super::effect::Effect;
use super::predictive::Predictive;
use super::recursion::{Cut, Stopped};
use super::rule::Gate;
use super::schedule::Schedule;
use crate::stats::likelihood::Tail;
use crate::stats::numeric::{dot, least_count, normal_deviate, normal_tail, rising_root};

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
            let among_many = (gate.tail == Tail::Upper).then(|| {
                cut_among_many(&state, (schedule, t), null, &|b| target(t, b), &mut workspace)
            });
            if let Some((needed, next)) =
                among_many.flatten().filter(|own| own.0 >= gate.min_events)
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

/// The upper cut of a look whose count is large, and the state after it. The chances of all the counts near the cut
/// are found at once. `None` leaves the look to the general search.
fn cut_among_many(
    state: &Stopped,
    (schedule, t): (&Schedule, usize),
    null: &Effect,
    target: &dyn Fn(u64) -> f64,
    workspace: &mut Workspace,
) -> Option<(u64, Stopped)> {
    let (law, (centre, width)) = (schedule.laws(t).1, null.location());
    let likeliest = law.mode(centre.exp());
    let allowed =
        Some(target(likeliest)).filter(|&allowed| allowed > 1e-14 && state.down.is_zero())?;
    let guess = law.mode(
        (centre + normal_deviate(allowed) * width.hypot(law.spread_at(likeliest).max(1.0).recip()))
            .exp(),
    );
    let predictive = Predictive::if_wide(law, null, guess)?;
    let noise = law.spread_at(guess);
    // Were this the first look, its cut would be about here. Earlier stops push it outwards.
    let excess = |log_count: f64| {
        allowed.ln() - predictive.from(log_count.exp() as u64, Direction::Up).max(1e-300).ln()
    };
    let alone = rising_root(
        excess,
        (guess as f64).ln(),
        noise / guess as f64,
        0.1,
        0.1 * noise / guess as f64,
    )
    .exp();
    let (lowest, mut slack) = (
        Some(alone - 0.5 * noise).filter(|&own| own > 1.0 && own.is_finite())? as u64,
        1.5 * noise,
    );
    while slack < 0.1 * alone {
        let top = Some(lowest + slack as u64).filter(|&top| top < law.max())?;
        let carried = state.carried(schedule, t, Some(top), 0, workspace);
        let from = carried.up.start.min(lowest);
        let each = predictive.each(from..top);
        let mut chance = predictive.from(top, Direction::Up)
            + dot(&carried.up.values, &each[(carried.up.start - from) as usize..]);
        let mut chances = vec![chance];
        for count in (lowest..top).rev() {
            chance += (1.0 - carried.up.at(count)) * each[(count - from) as usize];
            chances.push(chance);
        }
        match least_count(lowest, top, top, |b| {
            chances[(top - b) as usize] <= target(b) * (1.0 + 1e-11)
        }) {
            Some(needed) => {
                let mut next = carried.cut_at(Some(needed), None);
                // Paths that have no chance under this null need not be carried on.
                let unlikely = predictive.support().0.clamp(next.up.start, needed) - next.up.start;
                next.up.values.drain(..unlikely as usize);
                next.up.start += unlikely;
                return (needed > lowest).then_some((needed, next));
            }
            None => slack *= 3.0,
        }
    }
    None
}
