//! What a masked output may show of a review.

use super::SMALLEST;
use super::counts::{are_close, is_near, is_small};
use crate::analysis::history::{RecordedLook, Tally};
use crate::analysis::review::{Basis, Breakdown, Level, Review};
use crate::study::{Doubt, Onsets};

/// One small level would follow from the others and their total, so a table is shown whole or not
/// at all. Earlier reports may have shown the same table, so it is compared with every look.
fn may_show(table: &Breakdown, recorded: &[RecordedLook]) -> bool {
    let is_safe = |level: &Level| {
        let now = Tally { observed: level.observed, controls: level.controls };
        let mut earlier = recorded.iter().filter_map(|look| look.tally_of(&level.strata));
        level.observed.is_some() && !is_small(now) && !earlier.any(|then| is_near(now, then))
    };
    table.levels.iter().all(is_safe)
}

fn may_show_onsets(now: &Onsets, recorded: &[RecordedLook]) -> bool {
    let is_revealing = |then: &Onsets| {
        let on = |day: i32| then.cases.get(usize::try_from(day - then.first).ok()?);
        let mut days = (now.first..).zip(&now.cases);
        days.any(|(day, &cases)| on(day).is_some_and(|&before| are_close(cases, before)))
    };
    now.cases.iter().all(|&cases| cases >= SMALLEST)
        && !recorded.iter().filter_map(|look| look.onsets.as_ref()).any(is_revealing)
}

/// A binomial stratum's expected count is made of its events, and a stratum that expects nothing
/// is there only because it has some.
fn basis(rows: Vec<Basis>) -> Vec<Basis> {
    let shown = |row: Basis| Basis {
        stratum: row.stratum,
        doses: row.doses,
        person_days: row.person_days,
        rate: row.rate,
        historical_events: row.historical_events.filter(|&events| events >= SMALLEST),
        completeness: row.completeness,
        factor: row.factor,
        events: None,
        z: None,
        expected: row.expected,
    };
    rows.into_iter().filter(|row| row.events.is_none() && row.expected > 0.0).map(shown).collect()
}

/// How much of the reviewed look is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    Nothing,
    /// Its threshold rests on other counts, which are masked.
    CountsAlone,
    Whole,
}

/// Returns what may be shown of a review, given the counts that were `recorded` before it.
pub fn masked(
    review: Review,
    shown: Shown,
    doubts: Vec<Doubt>,
    recorded: &[RecordedLook],
) -> Review {
    let has_counts = shown != Shown::Nothing;
    let tables = |all: Vec<Breakdown>| {
        all.into_iter().filter(|table| has_counts && may_show(table, recorded)).collect()
    };
    let onsets = review.onsets.filter(|onsets| has_counts && may_show_onsets(onsets, recorded));
    Review {
        name: review.name,
        series: review.series,
        look: review.look,
        excess: review.excess.filter(|_| has_counts),
        strata: tables(review.strata),
        crossed: tables(review.crossed),
        random_effects: None,
        tipping: review.tipping.filter(|_| shown == Shown::Whole),
        excluded_rr: review.excluded_rr.filter(|_| has_counts),
        doubts,
        grid: review.grid.filter(|_| shown == Shown::Whole),
        onset: review.onset.filter(|_| onsets.is_some()),
        onsets,
        window: review.window,
        basis: basis(review.basis),
    }
}
