//! The cells of a look as they are stored: each stratum's totals so far.

use crate::analysis::history::{RecordedCell, Tally};
use crate::study::cell::{self, Cell};
use crate::study::expected::Rate;
use crate::study::{Dimension, RateSource, Series};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// One stratum's totals up to a look.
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
    /// Returns its events alone, which masking compares with those of later looks.
    pub fn counts(&self) -> RecordedCell {
        let controls = self.controls.map(|(controls, _)| controls as u64);
        let tally = Tally { observed: Some(self.observed as u64), controls };
        RecordedCell { levels: self.levels.clone(), tally }
    }
}

/// Returns a series' totals so far in each stratum.
pub fn stored(series: &Series, strata: &[Dimension]) -> Vec<StoredCell> {
    let store = |cell: Cell| {
        let levels = strata.iter().zip(&cell.strata);
        StoredCell {
            levels: levels.map(|(stratum, &level)| stratum.levels[level].clone()).collect(),
            observed: cell.observed,
            expected: cell.expected,
            doses: cell.doses,
            person_days: cell.person_days,
            rate: cell.rate,
            expected_limits: cell.expected_limits,
            controls: cell.controls,
            history: series.rate_sources.get(&cell.strata).copied(),
        }
    };
    cell::so_far(&series.cells, usize::MAX).into_iter().map(store).collect()
}

/// Gives a series the stored totals of a look. A series' cells are increments, so those of the look
/// before are first reversed. `names` are the look's strata, all of which are in `strata`.
pub fn restore(
    series: &mut Series,
    look: usize,
    names: &[String],
    cells: &[StoredCell],
    strata: &mut [Dimension],
) {
    let since = series.cells.partition_point(|cell| cell.look + 1 < look);
    // A cell that only reverses another has line 0, and is not itself reversed.
    let standing = series.cells[since..].iter().filter(|cell| cell.line > 0);
    let reversed: Vec<Cell> =
        standing.map(|cell| Cell { line: 0, ..cell.reversed(look) }).collect();
    series.cells.extend(reversed);
    for (line, stored) in (1..).zip(cells) {
        let is_usable = stored.controls.is_none_or(|(_, z)| z > 0.0);
        if !is_usable {
            continue;
        }
        let known: BTreeMap<_, _> = names.iter().zip(&stored.levels).collect();
        let level = |stratum: &mut Dimension| {
            let name = known.get(&stratum.name).map_or("all", |level| level.as_str());
            stratum.level(name)
        };
        let levels: Vec<usize> = strata.iter_mut().map(level).collect();
        if let Some(source) = stored.history {
            series.rate_sources.insert(levels.clone(), source);
        }
        series.cells.push(Cell {
            look,
            strata: levels,
            observed: stored.observed,
            expected: stored.expected,
            doses: stored.doses,
            person_days: stored.person_days,
            rate: stored.rate,
            expected_limits: stored.expected_limits,
            controls: stored.controls,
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
