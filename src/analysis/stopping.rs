//! The interval that allows for stopping at a signal. Earlier signals rank above later ones, and
//! then higher counts.

use super::case::Case;
use super::results::look::{AtStop, LookResult, SequentialLook};
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, Effect, finish};
use crate::stats::numeric::rising_root;

/// Which end of the interval is sought.
#[derive(Clone, Copy)]
enum End {
    Lower,
    Upper,
}

/// Returns the interval at the first signal, or `None` unless the test of a count has signalled.
/// The method is under "The interval at a signal" in docs/reference/methods.md.
pub fn at_stop(case: &Case, looks: &[LookResult]) -> Option<AtStop> {
    let counted = case.counted.as_ref()?;
    let stop = looks.iter().position(|look| look.maxsprt.is_some_and(|test| test.signal))?;
    let test = &counted.test;
    let count = counted.seen[stop].count;
    let settings = case.settings();
    let look = &test.schedule().looks()[stop];
    let historical = match *test.exposure(stop) {
        Exposure::Conditional { historical, .. } => Some(historical as f64),
        _ => None,
    };
    // Several histories are tested by their total count, although their curves are kept apart.
    let is_total = historical.is_some() && counted.seen.iter().all(|seen| seen.llr.is_none());
    if !counted.counts_decide() && !is_total {
        return None;
    }
    let cut_of = |look: &SequentialLook| {
        if is_total {
            Cut { upper: look.events_needed, lower: look.lower_boundary }
        } else {
            look.cut
        }
    };
    let mut cuts: Vec<Cut> = counted.plain().ok()?[..=stop].iter().map(cut_of).collect();
    // History ended between event c and the next. Each end takes the cautious one of the two, which
    // makes the interval Clopper-Pearson's at a first look.
    let null = |end: End| match historical {
        Some(events) => {
            let shape = events + f64::from(matches!(end, End::Lower));
            Effect::gamma(shape, settings.margin * look.expected() / look.size() / events)
        }
        None => test.null().clone(),
    };
    let is_excess = cuts[stop].is_above(count);
    let tail = (1.0 - settings.level) / 2.0;
    let near = ((count as f64 + 0.5) / (look.expected() + 0.5)).ln();
    // The RR at which an earlier signal, or a count that `cut` stops now, has this chance.
    let mut solve = |end: End, cut: Cut, chance: f64| {
        let null = null(end);
        cuts[stop] = cut;
        let stopped = finish(test.schedule(), &cuts);
        let gap = |beta: f64| {
            let crossings =
                stopped.crossings(&null.biased(beta - settings.margin.ln(), 0.0), 1e-15);
            if is_excess { crossings.up - chance } else { chance - crossings.down }
        };
        rising_root(gap, near, (count as f64 + 1.0).sqrt().recip(), 12.0, 1e-8).exp()
    };
    Some(if is_excess {
        let from = |count: u64| Cut { upper: Some(count), lower: None };
        AtStop {
            lower: solve(End::Lower, from(count), tail),
            upper: solve(End::Upper, from(count + 1), 1.0 - tail),
        }
    } else {
        let up_to = |lower: Option<u64>| Cut { upper: None, lower };
        AtStop {
            lower: solve(End::Lower, up_to(count.checked_sub(1)), 1.0 - tail),
            upper: solve(End::Upper, up_to(Some(count)), tail),
        }
    })
}
