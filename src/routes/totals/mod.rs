//! Leaves out rows that are totals of other rows, since they would count people twice.
//!
//! A total is known by its name ("All ages"), by its age band (12+), or by its numbers alone.

mod ages;
mod doubts;
mod meanings;
mod numbers;
mod outcomes;

use crate::error::Result;
use crate::input::columns::Measure;
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::rows::{Record, Records};
use crate::input::table::remark_skipped;
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::names::is_everyone;
use crate::study::reconciliation::Omission;
use crate::study::{AGE, Account, UNKNOWN};
use crate::text::{plain, quoted};
use meanings::{Meaning, Meanings};
use std::collections::{BTreeMap, BTreeSet, HashSet};

type Sums = [f64; Measure::COUNT];

/// A total's row, if it has one, and the sums of its parts, at one outcome, look and level of every
/// other stratum.
#[derive(Debug, Clone, Copy)]
struct Comparison {
    row: Option<usize>,
    sums_of_parts: Sums,
    /// The number of rows that are its parts.
    members: usize,
}

impl Comparison {
    fn parts(&self, measure: Measure) -> f64 {
        self.sums_of_parts[measure as usize]
    }
}

/// The search for totals among the levels of one stratum.
struct Totals<'a> {
    records: &'a mut Records,
    /// The stratum's index among the table's dimensions.
    stratum: usize,
    /// The measures that add up over strata. Estimates and profiles have none.
    measures: Vec<Measure>,
    meanings: &'a Meanings,
    account: &'a mut Account,
}

/// Leaves out a table's totals, and returns those that only their numbers gave away. `known` are
/// the totals found in another table of the study, whose numbers may have been more telling.
pub fn leave_out(
    records: &mut Records,
    known: &Dropped,
    settings: &Settings,
    account: &mut Account,
) -> Result<Dropped> {
    let is_additive = records.column(Measure::Point).is_none();
    let measures: Vec<Measure> = records
        .columns
        .iter()
        .filter(|column| column.measure.accrues() && is_additive && !column.beside)
        .map(|column| column.measure)
        .collect();
    let conditions = Condition::all(settings)?;
    let mut dropped = Dropped::new();
    let meanings = &Meanings::of(settings)?;
    // Where ages and sexes are given apart, the stratum that comes first is the one that is kept.
    let by = by_strata(settings);
    let mut order: Vec<usize> = (0..records.dimensions.len()).collect();
    order.sort_by_key(|&d| {
        let name = &records.dimensions[d].name;
        (!by.contains(name), name != AGE)
    });
    for stratum in order {
        let mut totals = Totals { records, stratum, measures: measures.clone(), meanings, account };
        totals.leave_out_parts();
        totals.leave_out_named()?;
        totals.leave_out_wide_bands()?;
        // A user who names every level has said that they are separate.
        let name = &totals.records.dimensions[stratum].name;
        if !conditions.iter().any(|condition| condition.stratum() == *name) {
            dropped.extend(totals.leave_out_by_numbers(known)?);
        }
    }
    outcomes::leave_out(records, meanings, account);
    records.drop_unused_levels();
    Ok(dropped)
}

/// The stratum and key of each level that its numbers showed to be a total.
pub type Dropped = Vec<(String, String)>;

impl Totals<'_> {
    fn level(&self, level: usize) -> &str {
        &self.records.dimensions[self.stratum].levels[level]
    }

    /// Returns every measure that adds up, with those that are only kept beside the others.
    fn accruing(&self) -> Vec<Measure> {
        let measures = self.records.columns.iter().map(|column| column.measure);
        measures.filter(|measure| measure.accrues()).collect()
    }

    /// Returns the levels that still have rows.
    fn in_use(&self) -> BTreeSet<usize> {
        self.records.rows.iter().map(|record| record.strata[self.stratum]).collect()
    }

    /// Sets a supposed total beside its parts, wherever either has a row.
    fn compare(&self, total: usize, is_part: impl Fn(usize) -> bool) -> Vec<Comparison> {
        let accruing = self.accruing();
        let mut found: BTreeMap<_, Comparison> = BTreeMap::new();
        for (i, record) in self.records.rows.iter().enumerate() {
            let level = record.strata[self.stratum];
            let (before, after) = record.strata.split_at(self.stratum);
            if level != total && !is_part(level) {
                continue;
            }
            let empty = Comparison { row: None, sums_of_parts: [0.0; Measure::COUNT], members: 0 };
            let comparison =
                found.entry((record.outcome, record.look, before, &after[1..])).or_insert(empty);
            if level == total {
                comparison.row = Some(i);
            } else {
                comparison.members += 1;
                for &measure in &accruing {
                    comparison.sums_of_parts[measure as usize] +=
                        record.get(measure).unwrap_or(0.0);
                }
            }
        }
        found.into_values().collect()
    }

    fn total(&self, comparison: &Comparison, measure: Measure) -> f64 {
        comparison.row.and_then(|i| self.records.rows[i].get(measure)).unwrap_or(0.0)
    }

    /// Drops a total's rows wherever the outcome has any of its parts at that look. Returns their
    /// lines.
    fn remove(&mut self, total: usize, is_part: impl Fn(usize) -> bool) -> Vec<u64> {
        let stratum = self.stratum;
        let parts = self.records.rows.iter().filter(|row| is_part(row.strata[stratum]));
        let detailed: HashSet<_> = parts.map(|row| (row.outcome, row.look)).collect();
        let is_sum = |row: &Record| {
            row.strata[stratum] == total && detailed.contains(&(row.outcome, row.look))
        };
        self.records.leave_out(Omission::TotalRows, is_sum)
    }

    /// Returns how much more a total holds than its parts over all looks, unless they agree.
    fn excess(&self, comparisons: &[Comparison], measure: Measure) -> Option<f64> {
        let mut whole = 0.0;
        let mut parts = 0.0;
        for comparison in comparisons {
            whole += self.total(comparison, measure);
            parts += comparison.parts(measure);
        }
        // Published doses and person-time are often rounded.
        let slack = if measure.is_count() { 0.0 } else { 0.002 * whole };
        let excess = whole - parts;
        (excess.abs() > slack).then_some(excess)
    }

    /// Keeps what a total holds beyond its parts, as people whose level is not known. Parts that
    /// add up to more than their total are refused.
    fn keep_remainder(&mut self, total: usize, is_part: impl Fn(usize) -> bool) -> Result<()> {
        let mut comparisons = self.compare(total, is_part);
        comparisons.retain(|comparison| comparison.row.is_some() && comparison.members > 0);
        // An overall expected count may come from a crude rate, and so differ from the sum.
        let compared = self.measures.iter().filter(|&&measure| measure != Measure::Expected);
        let least = compared
            .filter_map(|&measure| Some((measure, self.excess(&comparisons, measure)?)))
            .min_by(|(_, a), (_, b)| a.total_cmp(b));
        let Some((measure, difference)) = least else { return Ok(()) };
        let name = self.records.dimensions[self.stratum].name.clone();
        let level = self.level(total).to_owned();
        let first = &self.records.rows[comparisons[0].row.unwrap_or(0)];
        if difference < 0.0 {
            let problem = format!(
                "the rows beside the total {} add up to {} more than it, so they overlap",
                quoted(&level),
                plain(-difference)
            );
            let remedy = say![
                "Keep the total with ",
                Key::Where.set_to(format!("{name}={level}")),
                ", or name the groups that do not overlap in the same way."
            ];
            return Err(self.records.error(first, measure, problem).remedy(remedy));
        }
        let amount = plain(difference);
        let what = measure.name().replace('_', "-");
        let warning = format!(
            "the total {} holds {amount} {what} more than its parts; they were kept, with the \
             {name} unknown",
            quoted(&level)
        );
        self.account.warn(Concern::Totals, &self.records.file, warning);
        self.add_unknown_rows(&comparisons);
        Ok(())
    }

    /// Adds a row of unknown level for what each of a total's rows holds beyond its parts.
    fn add_unknown_rows(&mut self, comparisons: &[Comparison]) {
        let unknown = self.records.dimensions[self.stratum].level(UNKNOWN);
        for comparison in comparisons {
            let mut rest = self.records.rows[comparison.row.unwrap_or(0)].clone();
            for measure in self.accruing() {
                rest.set(measure, self.total(comparison, measure) - comparison.parts(measure));
            }
            if let Some(expected) = rest.get(Measure::Expected) {
                rest.set(Measure::Expected, expected.max(0.0));
            }
            // The whole row is about to be left out, but this much of it stays.
            for measure in self.accruing() {
                let kept = rest.get(measure).unwrap_or(0.0);
                self.records.sums.leave_out(Omission::TotalRows, measure, -kept);
            }
            rest.strata[self.stratum] = unknown;
            self.records.rows.push(rest);
        }
    }

    /// Leaves out the levels that are called "Total", "All ages" and the like.
    fn leave_out_named(&mut self) -> Result<()> {
        let is_sum = |label: &str| {
            self.meanings
                .get(label)
                .map_or_else(|| is_everyone(label), |said| said == Meaning::Total)
        };
        let sums: Vec<usize> =
            self.in_use().into_iter().filter(|&level| is_sum(self.level(level))).collect();
        let bands = self.records.dimensions[self.stratum].bands();
        let is_union = |level: usize| {
            let band = bands.get(level).copied().flatten();
            band.is_some_and(|band| band.is_union_of(bands.iter().flatten().copied()))
        };
        for &total in &sums {
            self.keep_remainder(total, |level| !sums.contains(&level) && !is_union(level))?;
            let lines = self.remove(total, |level| !sums.contains(&level) || level > total);
            remark_skipped(self.account, &self.records.file, &lines, "a total of other rows");
        }
        Ok(())
    }
}
