//! The historical events behind an outcome's rates. Under the conditional model each count of them
//! is a history of its own.

use crate::study::{Cell, History, RateSource};
use std::collections::BTreeMap;

/// One row of historical events, as it serves one stratum.
#[derive(Debug, Clone)]
pub struct Behind {
    pub stratum: Vec<usize>,
    /// Its line and its own strata, which tell it from other rows.
    pub row: (u64, Vec<usize>),
    pub events: u64,
    /// Its person-days, if they are given.
    pub person_days: Option<f64>,
}

/// The events that stand for a rate with no error. A rate that rests on more is as good as exact.
pub const EXACT: u64 = 1_000_000;

/// Returns the historical events that would give a rate this 95% interval: (2 × 1.96 / log(upper /
/// lower))², as in `docs/reference/methods.md`.
pub fn events_of_interval(rate: f64, lower: f64, upper: f64) -> Option<u64> {
    if !(0.0 <= lower && lower <= rate && rate <= upper && upper.is_finite()) {
        return None;
    }
    if rate == 0.0 {
        return Some(0);
    }
    // A lower limit that was rounded to 0 says nothing, so the upper half stands for both.
    let width = if lower > 0.0 { (upper / lower).ln() } else { 2.0 * (upper / rate).ln() };
    Some(((2.0 * 1.96 / width).powi(2).round() as u64).clamp(1, EXACT))
}

/// Returns the history of each stratum of the cells; empty unless there are several.
pub fn sources(rows: &[Behind], cells: &[Cell]) -> BTreeMap<Vec<usize>, RateSource> {
    let mut of_stratum: BTreeMap<&[usize], BTreeMap<_, &Behind>> =
        cells.iter().map(|cell| (&cell.strata[..], BTreeMap::new())).collect();
    for behind in rows {
        if let Some(rows) = of_stratum.get_mut(&behind.stratum[..]) {
            rows.insert(&behind.row, behind);
        }
    }
    // Strata that share their rows share a history.
    let mut places = BTreeMap::new();
    let mut sources = BTreeMap::new();
    for (stratum, rows) in of_stratum.iter().filter(|(_, rows)| !rows.is_empty()) {
        let next = places.len();
        let source = RateSource {
            place: *places.entry(rows.keys().collect::<Vec<_>>()).or_insert(next),
            events: rows.values().map(|behind| behind.events).sum(),
            person_days: rows.values().map(|behind| behind.person_days).sum(),
        };
        sources.insert(stratum.to_vec(), source);
    }
    if places.len() < 2 { BTreeMap::new() } else { sources }
}

/// What the cells of one history add up to so far.
#[derive(Clone, Copy, Default)]
struct Totals {
    observed: f64,
    expected: f64,
    person_days: f64,
}

/// A ratio of person-time no larger than this counts as none.
const NEGLIGIBLE: f64 = 1e-200;

/// Returns the totals behind each history at each look; empty unless there are several. `cells` are
/// in order of look.
pub fn accumulate(
    of_stratum: &BTreeMap<Vec<usize>, RateSource>,
    cells: &[Cell],
    looks: usize,
) -> Vec<Vec<History>> {
    let mut sources: Vec<&RateSource> = of_stratum.values().collect();
    sources.sort_by_key(|source| source.place);
    sources.dedup_by_key(|source| source.place);
    if sources.is_empty() {
        return Vec::new();
    }
    let mut totals = vec![Totals::default(); sources.len()];
    let mut unplaced = 0.0;
    let mut cells = cells.iter().peekable();
    let mut each_look = Vec::with_capacity(looks);
    for look in 0..looks {
        while let Some(cell) = cells.next_if(|cell| cell.look <= look) {
            if let Some(source) = of_stratum.get(&cell.strata) {
                let total = &mut totals[source.place];
                total.observed += cell.observed;
                total.expected += cell.expected;
                total.person_days += cell.person_days.unwrap_or(0.0);
            } else {
                unplaced += cell.observed;
            }
        }
        each_look.push(histories(&sources, &totals, unplaced));
    }
    each_look
}

/// Returns the histories at one look. The `unplaced` events, of unknown age or sex, have no rate of
/// their own, and join the history that expects the most.
fn histories(sources: &[&RateSource], totals: &[Totals], unplaced: f64) -> Vec<History> {
    let ratio = |i: usize| sources[i].ratio(totals[i].expected, Some(totals[i].person_days));
    let ratios: Vec<Option<f64>> = (0..sources.len()).map(ratio).collect();
    // With no historical event and no person-time, the highest ratio is the cautious guess.
    let highest = ratios.iter().flatten().copied().fold(0.0, f64::max);
    let most = (0..totals.len()).max_by(|&a, &b| totals[a].expected.total_cmp(&totals[b].expected));
    let history = |i: usize| {
        let observed = totals[i].observed;
        let joined = if Some(i) == most { unplaced } else { 0.0 };
        let ratio = ratios[i].filter(|&ratio| ratio > NEGLIGIBLE || observed == 0.0);
        History {
            observed: (observed + joined).max(0.0) as u64,
            historical: sources[i].events,
            ratio: ratio.unwrap_or(highest),
        }
    };
    (0..sources.len()).map(history).filter(|history| history.ratio > NEGLIGIBLE).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_stands_for_a_number_of_events() {
        // (3.92 / log 4)² = 7.996
        assert_eq!(events_of_interval(2.0, 1.0, 4.0), Some(8));
        assert_eq!(events_of_interval(2.0, 0.0, 4.0), Some(8));
        assert_eq!(events_of_interval(2.0, 2.0, 2.0), Some(EXACT));
        assert_eq!(events_of_interval(5.0, 1.0, 4.0), None);
    }
}
