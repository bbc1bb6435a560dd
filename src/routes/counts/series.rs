//! Makes the series of an outcome's cells: one, or one for each level of the strata that `--by`
//! names.

use super::histories::{self, Behind};
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::rows::Records;
use crate::notice::{Concern, say};
use crate::routes::pooling::fewer_strata;
use crate::settings::{Key, Window};
use crate::study::cell::accumulate;
use crate::study::{Account, Cell, Dimension, Group, Kind, Period, Role, SITE, Series, limits};
use crate::text::{listed, quoted};
use std::collections::BTreeMap;

/// One outcome's cells.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub name: Option<String>,
    pub role: Option<Role>,
    pub cells: Vec<Cell>,
    /// The line and strata of each of its rows.
    pub first_seen: Vec<(u64, Vec<usize>)>,
    pub window: Option<Window>,
    /// The historical events behind its rates.
    pub history: Vec<Behind>,
    /// The historical events that the settings give, which overrule `history`.
    pub stated_history: Option<u64>,
    /// Some of the history stands for the interval of a rate.
    pub history_from_interval: bool,
    /// Whether the table gives ratios of person-time, which call for the conditional model.
    pub conditional: bool,
    /// The events that have no comparator, and so are in none of its cells.
    pub uncompared: f64,
}

impl Tally {
    pub fn new(name: Option<String>, role: Option<Role>) -> Self {
        Self { name, role, ..Self::default() }
    }

    /// Returns the name, which is empty if the table gives none.
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or("")
    }

    /// Returns the events behind the rates of some strata. A row that serves several counts once.
    pub fn historical_events(&self, wanted: impl Fn(&[usize]) -> bool) -> Option<u64> {
        let serving = self.history.iter().filter(|behind| wanted(&behind.stratum));
        let rows: BTreeMap<_, _> = serving.map(|behind| (&behind.row, behind.events)).collect();
        self.stated_history.or((!rows.is_empty()).then(|| rows.values().sum()))
    }
}

/// Returns an empty series with an outcome's name and group, given its levels of the strata at
/// `by`.
pub fn named(outcome: &str, strata: &[Dimension], by: &[usize], levels: &[usize]) -> Series {
    let level =
        |(&d, &level): (&usize, &usize)| (strata[d].name.clone(), strata[d].levels[level].clone());
    let group = by
        .first()
        .map(|_| Group { outcome: outcome.into(), by: by.iter().zip(levels).map(level).collect() });
    Series {
        name: group.as_ref().map_or_else(|| outcome.into(), Group::name),
        group,
        ..Series::default()
    }
}

/// The series of a study, and the events that none of them holds for want of a comparator.
pub struct Built {
    pub series: Vec<Series>,
    pub uncompared: f64,
}

/// What is needed to make series of tallies.
pub struct Builder<'a> {
    pub counts: &'a Records,
    pub kind: Kind,
    pub periods: &'a [Period],
    pub strata: &'a [Dimension],
    /// The places among the strata of those that divide an outcome into series.
    pub by: &'a [usize],
    /// What to call the outcome of a table that names none.
    pub unnamed: &'a str,
}

impl Builder<'_> {
    /// Returns the levels that decide which series these strata belong to.
    fn group_of(&self, strata: &[usize]) -> Vec<usize> {
        self.by.iter().map(|&d| strata[d]).collect()
    }

    /// Divides an outcome's cells by group. Without `by` there is one group, even of no cells.
    fn grouped(&self, cells: Vec<Cell>) -> BTreeMap<Vec<usize>, Vec<Cell>> {
        let mut groups: BTreeMap<_, Vec<Cell>> = BTreeMap::new();
        if self.by.is_empty() {
            groups.insert(Vec::new(), Vec::new());
        }
        for cell in cells {
            groups.entry(self.group_of(&cell.strata)).or_default().push(cell);
        }
        groups
    }

    /// Returns the series of one group, before its cells are added up.
    fn series(&self, tally: &Tally, group: &[usize], mut cells: Vec<Cell>) -> Series {
        cells.sort_by_key(|cell| cell.look);
        let rate_sources = histories::sources(&tally.history, &cells);
        let outcome = tally.name.as_deref().unwrap_or(self.unnamed);
        Series {
            role: tally.role.unwrap_or_default(),
            window: tally.window,
            historical_events: tally.historical_events(|strata| self.group_of(strata) == group),
            conditional: tally.conditional,
            histories: histories::accumulate(&rate_sources, &cells, self.periods.len()),
            rate_sources,
            history_from_interval: tally.history_from_interval,
            cells,
            ..named(outcome, self.strata, self.by, group)
        }
    }

    /// Returns the series in order of first appearance.
    pub fn build(&self, tallies: Vec<Tally>, account: &mut Account) -> Result<Built> {
        let mut uncompared: f64 = tallies.iter().map(|tally| tally.uncompared).sum();
        let mut all = Vec::new();
        let mut untested = Vec::new();
        for (outcome, mut tally) in tallies.into_iter().enumerate() {
            for (group, cells) in self.grouped(std::mem::take(&mut tally.cells)) {
                let series = self.series(&tally, &group, cells);
                let has =
                    |amount: fn(&Cell) -> f64| series.cells.iter().any(|cell| amount(cell) != 0.0);
                if !self.by.is_empty() && self.kind == Kind::Poisson && !has(|cell| cell.expected) {
                    uncompared += series.cells.iter().map(|cell| cell.observed).sum::<f64>();
                    if has(|cell| cell.observed) {
                        untested.push(quoted(&series.name));
                    }
                    continue;
                }
                let row =
                    tally.first_seen.iter().position(|(_, strata)| self.group_of(strata) == group);
                let line = row.map_or(u64::MAX, |row| tally.first_seen[row].0);
                // Tabulated counts have no lines, so the order of their rows decides.
                let order = (if self.by.is_empty() { 0 } else { line }, outcome, row);
                all.push((order, self.add_up(series)?));
            }
        }
        if !untested.is_empty() {
            account.warn(
                Concern::Strata,
                &self.counts.file,
                say![
                    format!(
                        "the events of {} are NOT TESTED, since none are expected in that group; \
                         without ",
                        listed(untested)
                    ),
                    Key::By.reset(),
                    " they count"
                ],
            );
        }
        if all.len() > limits::OUTCOMES || all.len() * self.periods.len() > limits::OUTCOME_LOOKS {
            return Err(limits::exceeded("series times looks", limits::OUTCOME_LOOKS as u64)
                .remedy(fewer_strata()));
        }
        if all.is_empty() {
            return Err(Error::new(Concern::Strata, "no group has an expected count")
                .in_file(&self.counts.file)
                .remedy(say!["Check the doses, or drop ", Key::By.reset(), "."]));
        }
        all.sort_by_key(|&(order, _)| order);
        let all: Vec<Series> = all.into_iter().map(|(_, series)| series).collect();
        self.report_gaps(&all, account);
        Ok(Built { series: all, uncompared })
    }

    /// Fills in the totals at each look, for the series and for each of its sites.
    fn add_up(&self, mut series: Series) -> Result<Series> {
        let counts = self.counts;
        let looks = self.periods.len();
        let binomial = self.kind == Kind::Binomial;
        series.looks = accumulate(&series.cells, looks, binomial).map_err(|e| {
            let mut error = e.in_file(&counts.file);
            if let Some(column) = counts.column(Measure::Expected) {
                error = error.in_column(&column.header);
            }
            if counts.outcomes.shown.is_empty() && series.group.is_none() {
                error
            } else {
                error.about(&quoted(&series.name))
            }
        })?;
        let is_site = |d: &usize| {
            self.strata[*d].name == SITE && self.strata[*d].levels.len() > 1 && !self.by.contains(d)
        };
        for d in (0..self.strata.len()).filter(is_site) {
            for (level, site) in self.strata[d].levels.iter().enumerate().take(limits::SITES) {
                let cells: Vec<Cell> =
                    series.cells.iter().filter(|cell| cell.strata[d] == level).cloned().collect();
                // A site can have an event before it expects any; it then has no curve of its own.
                let curves =
                    accumulate(&cells, looks, binomial).unwrap_or_else(|_| vec![None; looks]);
                series.sites.push((site.clone(), curves));
            }
        }
        Ok(series)
    }

    /// Points out the looks at which a series has no row.
    fn report_gaps(&self, all: &[Series], account: &mut Account) {
        let first_gap = |series: &Series| {
            let mut looks: Vec<usize> = series.cells.iter().map(|cell| cell.look).collect();
            looks.dedup();
            let gap = (*looks.first()?..self.periods.len())
                .find(|look| looks.binary_search(look).is_err())?;
            Some(format!("{} at look {}", quoted(&series.name), quoted(&self.periods[gap].label)))
        };
        let gaps: Vec<String> = all.iter().filter_map(first_gap).collect();
        if !gaps.is_empty() {
            account.warn(
                Concern::Periods,
                &self.counts.file,
                format!("there is no row for {}; nothing was added at such looks", listed(gaps)),
            );
        }
    }
}
