//! The columns of a line list that `--where` chooses reports by, and that `--by` splits them by.

use super::sheet::Sheet;
use crate::error::Result;
use crate::input::Part;
use crate::input::columns::report::Column;
use crate::input::columns::selection::{Condition, Test, stratum_name};
use crate::input::table::Row;
use crate::study::names::{is_missing, squashed};
use crate::study::{AGE, Dimension};
use std::collections::HashMap;

/// Returns the column with this header, or else the first that holds the same thing.
pub fn column(sheet: &Sheet, name: &str) -> Option<usize> {
    let headers = &sheet.table.headers;
    let by_kind = || Column::of(name).and_then(|kind| sheet.places(kind).first().copied());
    let by_stratum = || {
        headers.iter().position(|header| {
            stratum_name(header) == stratum_name(name) && stratum_name(name) != AGE
        })
    };
    headers
        .iter()
        .position(|header| squashed(header) == squashed(name))
        .or_else(by_kind)
        .or_else(by_stratum)
}

/// Returns each condition's test of one table, if that has its column. Ages in years are tested
/// only once they are read.
pub fn tests(sheet: &Sheet, conditions: &[Condition]) -> Result<Vec<Option<Test>>> {
    let test = |condition: &Condition| {
        let place =
            column(sheet, &condition.column).filter(|&c| sheet.columns[c] != Some(Column::Age));
        place.map(|c| condition.test(&sheet.table, c, Part::Data)).transpose()
    };
    conditions.iter().map(test).collect()
}

/// The levels that reports have of the strata that series are made of.
#[derive(Debug, Default)]
pub struct Groups {
    pub strata: Vec<Dimension>,
    /// The distinct levels that a row gives. One table of several may give only some.
    pub levels: Vec<Vec<Option<usize>>>,
    /// Pairs of report and index into `levels`. A report of two vaccines has two.
    pub members: Vec<(u32, u32)>,
    index: HashMap<Vec<Option<usize>>, u32>,
}

impl Groups {
    pub fn new(names: &[String]) -> Self {
        Self {
            strata: names.iter().map(|name| Dimension::named(name)).collect(),
            ..Self::default()
        }
    }

    /// Returns the column of each stratum in one table, if it has one.
    pub fn columns(&self, sheet: &Sheet) -> Vec<Option<usize>> {
        self.strata.iter().map(|stratum| column(sheet, &stratum.name)).collect()
    }

    /// Makes a report a member of the group that a row gives in these columns.
    pub fn add(&mut self, report: u32, row: Row, columns: &[Option<usize>]) {
        if columns.iter().all(Option::is_none) {
            return;
        }
        let level = |(stratum, column): (&mut Dimension, &Option<usize>)| {
            let cell = row.cell((*column)?);
            (!is_missing(cell)).then(|| stratum.level(cell))
        };
        let levels: Vec<_> = self.strata.iter_mut().zip(columns).map(level).collect();
        let index = *self.index.entry(levels).or_insert_with_key(|levels| {
            self.levels.push(levels.clone());
            self.levels.len() as u32 - 1
        });
        self.members.push((report, index));
    }
}
