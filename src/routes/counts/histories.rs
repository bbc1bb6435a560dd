//! The historical events behind an outcome's rates. Under the conditional model each count of them
//! is a history of its own.

use crate::study::{Cell, History};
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

/// The totals behind each history at each look; empty unless there are several. `cells` are in
/// order of look.
pub fn accumulate(rows: &[Behind], cells: &[Cell], looks: usize) -> Vec<Vec<History>> {
    let mut of_stratum: BTreeMap<&[usize], BTreeMap<_, &Behind>> =
        cells.iter().map(|cell| (&cell.strata[..], BTreeMap::new())).collect();
    for own in rows {
        if let Some(rows) = of_stratum.get_mut(&own.stratum[..]) {
            rows.insert(&own.row, own);
        }
    }
    // Strata that share their rows share a history.
    let mut places = BTreeMap::new();
    let mut sources = Vec::<(u64, Option<f64>)>::new();
    let mut place_of = BTreeMap::new();
    for (stratum, rows) in of_stratum.iter().filter(|(_, rows)| !rows.is_empty()) {
        let place = *places.entry(rows.keys().collect::<Vec<_>>()).or_insert_with(|| {
            sources.push((
                rows.values().map(|own| own.events).sum(),
                rows.values().map(|own| own.person_days).sum(),
            ));
            sources.len() - 1
        });
        place_of.insert(stratum, place);
    }
    if sources.len() < 2 {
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
            match place_of.get(&&cell.strata[..]) {
                Some(&place) => totals[place] = std::array::from_fn(|m| totals[place][m] + new[m]),
                None => unplaced += cell.observed,
            }
        }
        let ratio =
            |(&[_, expected, days], &(events, before)): (&[f64; 3], &(u64, Option<f64>))| {
                match events {
                    0 => before.map(|before| days / before).filter(|ratio| ratio.is_finite()),
                    _ => Some(expected / events as f64),
                }
            };
        let ratios: Vec<Option<f64>> = totals.iter().zip(&sources).map(ratio).collect();
        // With no historical event and no person-time, the highest ratio is the cautious guess.
        let highest = ratios.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
        let most = (0..totals.len()).max_by(|&a, &b| totals[a][1].total_cmp(&totals[b][1]));
        let history = |i: usize| History {
            observed: (totals[i][0] + if Some(i) == most { unplaced } else { 0.0 }).max(0.0) as u64,
            historical: sources[i].0,
            ratio: ratios[i]
                .filter(|&ratio| ratio > 1e-200 || totals[i][0] == 0.0)
                .unwrap_or(highest),
        };
        (0..sources.len()).map(history).filter(|own| own.ratio > 1e-200).collect()
    };
    (0..looks).map(at_look).collect()
}
