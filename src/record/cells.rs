//! The cells of a look as they are stored: each stratum's totals so far.

use crate::analysis::history::{RecordedCell, Tally};
use crate::study::cell::{self, Cell};
use crate::study::expected::Rate;
use crate::study::{Dimension, RateSource, Series};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredCell {
    /// One for each of the look's strata.
    levels: Vec<String>,
    observed: f64,
    expected: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    doses: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    person_days: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rate: Option<Rate>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    expected_limits: Option<[f64; 2]>,
    /// The events in control time, and their z.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    controls: Option<(f64, f64)>,
    /// The history behind its rate, where the series has several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    history: Option<RateSource>,
}

impl StoredCell {
    pub fn counts(&self) -> RecordedCell {
        let controls = self.controls.map(|(controls, _)| controls as u64);
        let tally = Tally { observed: Some(self.observed as u64), controls };
        RecordedCell { levels: self.levels.clone(), tally }
    }
}

pub fn stored(series: &Series, strata: &[Dimension]) -> Vec<StoredCell> {
    let store = |Cell {
                     strata: own,
                     observed,
                     expected,
                     doses,
                     person_days,
                     rate,
                     expected_limits,
                     controls,
                     ..
                 }: Cell| {
        let history = series.rate_sources.get(&own).copied();
        let levels =
            strata.iter().zip(own).map(|(stratum, level)| stratum.levels[level].clone()).collect();
        StoredCell {
            levels,
            observed,
            expected,
            doses,
            person_days,
            rate,
            expected_limits,
            controls,
            history,
        }
    };
    cell::so_far(&series.cells, usize::MAX).into_iter().map(store).collect()
}

/// Makes a look's stored totals those of a series, by taking back what it had. `strata` holds all of `names`.
pub fn restore(
    series: &mut Series,
    look: usize,
    (names, cells): (&[String], &[StoredCell]),
    strata: &mut [Dimension],
) {
    let since = series.cells.partition_point(|cell| cell.look + 1 < look);
    // Those that only took something back have no line.
    let standing = series.cells[since..].iter().filter(|cell| cell.line > 0);
    let reversed: Vec<Cell> =
        standing.map(|cell| Cell { line: 0, ..cell.reversed(look) }).collect();
    series.cells.extend(reversed);
    for (line, own) in
        (1..).zip(cells).filter(|own| own.1.controls.is_none_or(|controls| controls.1 > 0.0))
    {
        let known: BTreeMap<_, _> = names.iter().zip(&own.levels).collect();
        let level = |stratum: &mut Dimension| {
            let own = known.get(&stratum.name).map_or("all", |level| level.as_str());
            stratum.level(own)
        };
        let StoredCell {
            observed,
            expected,
            doses,
            person_days,
            rate,
            expected_limits,
            controls,
            ..
        } = *own;
        let strata: Vec<usize> = strata.iter_mut().map(level).collect();
        series.rate_sources.extend(own.history.map(|source| (strata.clone(), source)));
        series.cells.push(Cell {
            look,
            strata,
            observed,
            expected,
            doses,
            person_days,
            rate,
            expected_limits,
            controls,
            line,
            ..Cell::default()
        });
    }
}

/// Whether any stratum has another rate at one look than at the other.
pub fn has_other_rates(before: &[StoredCell], now: &[StoredCell]) -> bool {
    let has_moved = |cell: &StoredCell| {
        let earlier = before.iter().find(|earlier| earlier.levels == cell.levels)?;
        Some((cell.rate?.value() / earlier.rate?.value() - 1.0).abs() > 1e-4)
    };
    now.iter().any(|cell| has_moved(cell) == Some(true))
}
