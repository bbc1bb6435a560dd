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

/// Returns the historical events that would give a rate this 95% interval.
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
    for own in rows {
        if let Some(rows) = of_stratum.get_mut(&own.stratum[..]) {
            rows.insert(&own.row, own);
        }
    }
    // Strata that share their rows share a history.
    let mut places = BTreeMap::new();
    let mut sources = BTreeMap::new();
    for (stratum, rows) in of_stratum.iter().filter(|(_, rows)| !rows.is_empty()) {
        let next = places.len();
        let source = RateSource {
            place: *places.entry(rows.keys().collect::<Vec<_>>()).or_insert(next),
            events: rows.values().map(|own| own.events).sum(),
            person_days: rows.values().map(|own| own.person_days).sum(),
        };
        sources.insert(stratum.to_vec(), source);
    }
    if places.len() < 2 { BTreeMap::new() } else { sources }
}

/// The totals behind each history at each look; empty unless there are several. `cells` are in
/// order of look.
pub fn accumulate(
    of_stratum: &BTreeMap<Vec<usize>, RateSource>,
    cells: &[Cell],
    looks: usize,
) -> Vec<Vec<History>> {
    let mut sources: Vec<&RateSource> = of_stratum.values().collect();
    sources.sort_by_key(|own| own.place);
    sources.dedup_by_key(|own| own.place);
    if sources.is_empty() {
        return Vec::new();
    }
    // Events of unknown age or sex have no rate of their own, and join the history that expects the
    // most.
    let mut totals = vec![[0.0; 3]; sources.len()];
    let mut unplaced = 0.0;
    let mut rest = cells;
    let at_look = |look: usize| {
        let now;
        (now, rest) = rest.split_at(rest.partition_point(|cell| cell.look <= look));
        for cell in now {
            let new = [cell.observed, cell.expected, cell.person_days.unwrap_or(0.0)];
            match of_stratum.get(&cell.strata).map(|own| own.place) {
                Some(place) => totals[place] = std::array::from_fn(|m| totals[place][m] + new[m]),
                None => unplaced += cell.observed,
            }
        }
        let ratio = |(&[_, expected, days], source): (&[f64; 3], &&RateSource)| {
            source.ratio(expected, Some(days))
        };
        let ratios: Vec<Option<f64>> = totals.iter().zip(&sources).map(ratio).collect();
        // With no historical event and no person-time, the highest ratio is the cautious guess.
        let highest = ratios.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
        let most = (0..totals.len()).max_by(|&a, &b| totals[a][1].total_cmp(&totals[b][1]));
        let history = |i: usize| History {
            observed: (totals[i][0] + if Some(i) == most { unplaced } else { 0.0 }).max(0.0) as u64,
            historical: sources[i].events,
            ratio: ratios[i]
                .filter(|&ratio| ratio > 1e-200 || totals[i][0] == 0.0)
                .unwrap_or(highest),
        };
        (0..sources.len()).map(history).filter(|own| own.ratio > 1e-200).collect()
    };
    (0..looks).map(at_look).collect()
}
