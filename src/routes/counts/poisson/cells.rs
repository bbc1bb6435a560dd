//! Fills an outcome's cells: first with the events that its strata expect, and then with those
//! that were observed.

use super::exposure::Stratum;
use super::{Join, OutcomeRates};
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::rows::Record;
use crate::notice::{Concern, say};
use crate::routes::counts::histories::Behind;
use crate::routes::counts::series::Tally;
use crate::settings::Key;
use crate::study::expected::Rate;
use crate::study::names::key;
use crate::study::{Cell, SITE};
use crate::text::{count, quoted};
use std::collections::{BTreeMap, HashSet};

/// A cell in the making, to which several strata of the exposure may add.
#[derive(Clone)]
struct Draft {
    cell: Cell,
    /// The events that are expected to belong to it, including those that are not yet reported.
    eventual: f64,
}

/// Each stratum's cell at each look.
type ByStratum = BTreeMap<Vec<usize>, Vec<Option<Draft>>>;

impl Draft {
    fn new(look: usize, strata: Vec<usize>, line: u64) -> Self {
        Self { cell: Cell { look, strata, line, ..Cell::default() }, eventual: 0.0 }
    }

    /// Adds a stratum's exposure, and the events that it expects `eventual`ly and `by_now`. `unit`
    /// is any rate in the unit of the outcome's rates.
    fn add(&mut self, stratum: &Stratum, eventual: f64, by_now: f64, unit: Option<Rate>) {
        let cell = &mut self.cell;
        let t = cell.look;
        let add = |sum: Option<f64>, amounts: &Option<Vec<f64>>| {
            amounts.as_ref().map(|amounts| amounts[t] + sum.unwrap_or(0.0))
        };
        cell.doses = add(cell.doses, &stratum.doses);
        cell.person_days = add(cell.person_days, &stratum.person_days);
        if stratum.limits.is_some() || cell.expected_limits.is_some() {
            let before = cell.expected_limits.unwrap_or([cell.expected; 2]);
            let factors = stratum.limits.unwrap_or([1.0; 2]);
            cell.expected_limits = Some([0, 1].map(|end| before[end] + factors[end] * by_now));
        }
        cell.expected += by_now;
        self.eventual += eventual;
        let all = self.eventual;
        let base = unit.and_then(|unit| unit.base(cell.person_days, cell.doses));
        cell.rate = match (unit, base) {
            (Some(unit), Some(base)) if base != 0.0 => Some(unit.with(all / base)),
            _ => stratum.rates[t],
        };
        cell.completeness = (all != 0.0 && all != cell.expected).then(|| cell.expected / all);
    }
}

/// Returns the mean of the known rates, weighted by the doses or person-time that they apply to.
fn mean_rate(strata: &[Stratum]) -> Option<Rate> {
    let mut unit = None;
    let mut events = 0.0;
    let mut whole_base = 0.0;
    for stratum in strata {
        for (t, &rate) in stratum.rates.iter().enumerate() {
            let Some(rate) = rate else { continue };
            let base = stratum.base(rate, t);
            events += rate.value() * base;
            whole_base += base;
            unit.get_or_insert(rate);
        }
    }
    unit.filter(|_| whole_base > 0.0).map(|unit| unit.with(events / whole_base))
}

impl<'a> Join<'a> {
    /// Fills the cells of an outcome, from its `rows` of the counts and each stratum's rows of the
    /// exposure.
    pub(super) fn fill(
        &mut self,
        tally: &mut Tally,
        rows: &[&Record],
        exposure: Vec<Vec<&'a Record>>,
        rates: Option<OutcomeRates<'a, '_>>,
    ) -> Result<()> {
        self.note_history(tally, rows)?;
        let mut strata = Vec::new();
        for of_stratum in exposure {
            strata.push(self.stratum(tally, rows, of_stratum, rates)?);
        }
        let mut cells = self.expected_cells(rows, &strata, tally.historical_events(|_| true))?;
        self.add_observed(rows, &mut cells)?;
        tally.first_seen = rows.iter().map(|row| (row.line, self.joint.of_counts(row))).collect();
        tally.cells = cells.into_values().flatten().flatten().map(|draft| draft.cell).collect();
        Ok(())
    }

    /// Enters the historical events that the counts or the settings state.
    fn note_history(&self, tally: &mut Tally, rows: &[&Record]) -> Result<()> {
        for row in rows {
            if let Some(events) = row.get(Measure::Historical) {
                tally.history.push(Behind {
                    stratum: self.joint.of_counts(row),
                    row: (0, row.strata.clone()),
                    events: events as u64,
                    person_days: None,
                });
            }
        }
        if self.tables.counts.column(Measure::Ratio).is_some() {
            let settings =
                self.tables.settings.for_outcome(|name| key(name) == key(tally.label()))?;
            tally.stated_history = settings.historical_events;
            tally.conditional = true;
        }
        Ok(())
    }

    /// Returns the cells with their exposure and expected counts, but no observed events.
    fn expected_cells(
        &self,
        rows: &[&Record],
        strata: &[Stratum],
        history: Option<u64>,
    ) -> Result<ByStratum> {
        let looks = self.periods.list.len();
        let unit = strata.iter().flat_map(|stratum| &stratum.rates).find_map(|rate| *rate);
        // A site that has not reported for a look has no events in it, and must expect none.
        let site = self.tables.counts.dimension(SITE);
        let site_of = |row: &Record| site.map(|d| row.strata[d]);
        let look_and_site = |row: &&Record| Some((self.periods.of_counts[row.look]?, site_of(row)));
        let reported: Option<HashSet<_>> =
            self.tables.doses.is_none().then(|| rows.iter().filter_map(look_and_site).collect());

        let mut cells = ByStratum::new();
        for stratum in strata {
            let first = stratum.rows[0];
            let eventual = self.eventual_events(stratum, strata, history)?;
            let by_now = self.reported_events(stratum, &eventual);
            let levels = self.joint.of_doses(first);
            let drafts = cells.entry(levels.clone()).or_insert_with(|| vec![None; looks]);
            for (t, &by_now) in by_now.iter().enumerate() {
                if reported.as_ref().is_none_or(|pairs| pairs.contains(&(t, site_of(first)))) {
                    let draft =
                        drafts[t].get_or_insert_with(|| Draft::new(t, levels.clone(), first.line));
                    draft.add(stratum, eventual[t], by_now, unit);
                }
            }
        }
        Ok(cells)
    }

    /// Returns the events that belong to each period, before any is lost to a late report.
    fn eventual_events(
        &self,
        stratum: &Stratum,
        all: &[Stratum],
        history: Option<u64>,
    ) -> Result<Vec<f64>> {
        let counts = &self.tables.counts;
        if counts.column(Measure::Ratio).is_some() {
            let Some(history) = history else {
                let problem = "a person-time ratio needs the number of historical events";
                let remedy = say!["Add ", Key::HistoricalEvents.such_as("N"), "."];
                return Err(counts.error(stratum.rows[0], Measure::Ratio, problem).remedy(remedy));
            };
            let expected = |row: &Record| Some(row.get(Measure::Ratio)? * history as f64);
            return Ok(self.spread(&stratum.rows, expected).unwrap_or_default());
        }
        if self.exposure.column(Measure::Expected).is_some() {
            let expected = |row: &Record| row.get(Measure::Expected);
            return Ok(self.spread(&stratum.rows, expected).unwrap_or_default());
        }
        // With no overall rate in the table, people of unknown age are taken to be like the others
        // in the study.
        let mean = if stratum.rates.contains(&None) { mean_rate(all) } else { None };
        let expected = |(t, rate): (usize, &Option<Rate>)| {
            rate.or(mean).map_or(0.0, |rate| rate.value() * stratum.base(rate, t))
        };
        Ok(stratum.rates.iter().enumerate().map(expected).collect())
    }

    /// Returns how many of each period's `eventual` events are expected among the reports.
    fn reported_events(&self, stratum: &Stratum, eventual: &[f64]) -> Vec<f64> {
        let mut reported = match &self.delay {
            Some(delay) => {
                delay.reported(eventual, &self.periods.spans, self.dating, stratum.window)
            }
            None => eventual.to_vec(),
        };
        if self.exposure.column(Measure::Completeness).is_some() {
            for (events, row) in reported.iter_mut().zip(self.in_force(&stratum.rows)) {
                *events *= row.get(Measure::Completeness).unwrap_or(1.0);
            }
        }
        reported
    }

    /// Adds the observed events. Only those of an unknown stratum may lack doses.
    fn add_observed(&mut self, rows: &[&Record], cells: &mut ByStratum) -> Result<()> {
        let counts = &self.tables.counts;
        let looks = self.periods.list.len();
        let dosed: HashSet<Vec<usize>> = cells.keys().cloned().collect();
        let mut unknown = BTreeMap::<&str, f64>::new();
        for row in rows {
            let Some(t) = self.periods.of_counts[row.look] else { continue };
            let observed = row.get(Measure::Observed).unwrap_or(0.0);
            let levels = self.joint.of_counts(row);
            if !dosed.contains(&levels) {
                if observed == 0.0 {
                    continue;
                }
                let name = self.joint.unknown(&levels).ok_or_else(|| self.undosed(row))?;
                *unknown.entry(name).or_default() += observed;
            }
            let drafts = cells.entry(levels.clone()).or_insert_with(|| vec![None; looks]);
            let draft = drafts[t].get_or_insert_with(|| Draft::new(t, levels, row.line));
            draft.cell.observed += observed;
            draft.cell.line = row.line;
        }
        let outcome = rows.first().and_then(|row| counts.outcomes.shown.get(row.outcome));
        for (name, events) in unknown {
            let of = outcome.map_or_else(String::new, |name| format!(" of {}", quoted(name)));
            let words = format!(
                "kept {}{of} whose {name} is unknown, as belonging to the doses of any {name}",
                count(events as usize, "event")
            );
            self.account.warn(Concern::Strata, &counts.file, words);
        }
        Ok(())
    }

    /// Returns the error for events in a stratum that has no doses.
    fn undosed(&self, row: &Record) -> Error {
        let counts = &self.tables.counts;
        let problem = say![
            format!("there are events for {}, but no doses for it in ", counts.stratum(row)),
            self.exposure.named()
        ];
        let remedy = "Add that stratum to the doses, spelt in the same way.";
        counts.error(row, Measure::Observed, problem).remedy(remedy)
    }
}
