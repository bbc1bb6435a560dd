//! The interval that allows for stopping at a signal. Earlier signals rank above later ones, and then higher counts.

use super::case::Case;
use super::results::LookResult;
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, finish};
use crate::stats::numeric::rising_root;
use serde::Serialize;

/// On the RR scale. JSON shows an infinite end as null.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct AtStop {
    pub lower: f64,
    pub upper: f64,
}

/// `None` unless the test of a Poisson or binomial count has signalled.
pub fn at_stop(case: &Case, looks: &[LookResult]) -> Option<AtStop> {
    let counted = case.counted.as_ref().filter(|counted| counted.counts_decide())?;
    let stop = looks.iter().position(|look| look.maxsprt.is_some_and(|test| test.signal))?;
    let (test, count, settings) = (&counted.test, counted.seen[stop].count, case.settings());
    let look = Some(&test.schedule().looks()[stop])
        .filter(|look| !matches!(look, Exposure::Conditional { .. }))?;
    let mut cuts: Vec<Cut> = counted.plain().ok()?[..=stop].iter().map(|look| look.cut).collect();
    let (is_excess, tail) = (cuts[stop].is_above(count), (1.0 - settings.level) / 2.0);
    let near = ((count as f64 + 0.5) / (look.expected() + 0.5)).ln();
    // The RR at which an earlier signal, or a count that `cut` stops now, has this chance.
    let mut solve = |cut: Cut, chance: f64| {
        cuts[stop] = cut;
        let end = finish(test.schedule(), &cuts);
        let gap = |beta: f64| {
            let crossings =
                end.crossings(&test.null().biased(beta - settings.margin.ln(), 0.0), 1e-15);
            if is_excess { crossings.up - chance } else { chance - crossings.down }
        };
        rising_root(gap, near, (count as f64 + 1.0).sqrt().recip(), 12.0, 1e-8).exp()
    };
    Some(if is_excess {
        let from = |count: u64| Cut { upper: Some(count), lower: None };
        AtStop { lower: solve(from(count), tail), upper: solve(from(count + 1), 1.0 - tail) }
    } else {
        let up_to = |lower: Option<u64>| Cut { upper: None, lower };
        AtStop {
            lower: solve(up_to(count.checked_sub(1)), 1.0 - tail),
            upper: solve(up_to(Some(count)), tail),
        }
    })
}
