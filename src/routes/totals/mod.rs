//! Rows that are totals of other rows, known by their name, their age band or their numbers. Left
//! in, they would count people twice.

mod doubts;
mod meanings;
mod outcomes;

use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::rows::{Record, Records};
use crate::input::table::remark_skipped;
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::names::{is_everyone, is_unknown};
use crate::study::reconciliation::Omission;
use crate::study::{AGE, Account, Band, UNKNOWN};
use crate::text::{listed, plain, quoted};
use meanings::{Meaning, Meanings};
use std::collections::{BTreeMap, BTreeSet, HashSet};

type Sums = [f64; Measure::COUNT];

/// A total's row, if it has one, and the sums of its parts, at one outcome, look and level of every
/// other stratum.
#[derive(Debug, Clone, Copy)]
struct Comparison {
    row: Option<usize>,
    parts: Sums,
    members: usize,
}

/// What is known about a level, from the numbers alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Evidence {
    None,
    /// The sums agree, but so might those of a few small counts.
    Weak,
    Strong,
}

struct Totals<'a> {
    records: &'a mut Records,
    /// The stratum in hand.
    d: usize,
    /// The measures that add up over strata. Estimates and profiles have none.
    measures: Vec<Measure>,
    meanings: &'a Meanings,
    account: &'a mut Account,
}

/// `known` are the totals found in another table of the study, whose numbers may have been more
/// telling.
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
        .filter(|c| c.measure.accrues() && is_additive && !c.beside)
        .map(|c| c.measure)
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
    for d in order {
        let mut totals = Totals { records, d, measures: measures.clone(), meanings, account };
        totals.parts();
        totals.named()?;
        totals.bands()?;
        // A user who names every level has said that they are separate.
        let name = &totals.records.dimensions[d].name;
        if !conditions.iter().any(|condition| condition.stratum() == *name) {
            dropped.extend(totals.numeric(known)?);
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
        &self.records.dimensions[self.d].levels[level]
    }

    /// Returns every measure that adds up, with those that are only kept beside the others.
    fn accruing(&self) -> Vec<Measure> {
        self.records.columns.iter().map(|c| c.measure).filter(|m| m.accrues()).collect()
    }

    fn in_use(&self) -> BTreeSet<usize> {
        self.records.rows.iter().map(|record| record.strata[self.d]).collect()
    }

    fn compare(&self, total: usize, is_part: impl Fn(usize) -> bool) -> Vec<Comparison> {
        let accruing = self.accruing();
        let mut found: BTreeMap<_, Comparison> = BTreeMap::new();
        for (i, record) in self.records.rows.iter().enumerate() {
            let level = record.strata[self.d];
            let (before, after) = record.strata.split_at(self.d);
            if level != total && !is_part(level) {
                continue;
            }
            let empty = Comparison { row: None, parts: [0.0; Measure::COUNT], members: 0 };
            let own =
                found.entry((record.outcome, record.look, before, &after[1..])).or_insert(empty);
            if level == total {
                own.row = Some(i);
            } else {
                own.members += 1;
                for &m in &accruing {
                    own.parts[m as usize] += record.get(m).unwrap_or(0.0);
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
        let d = self.d;
        let rows = &self.records.rows;
        let detailed: HashSet<_> =
            rows.iter().filter(|r| is_part(r.strata[d])).map(|r| (r.outcome, r.look)).collect();
        let is_sum = |r: &Record| r.strata[d] == total && detailed.contains(&(r.outcome, r.look));
        self.records.leave_out(Omission::TotalRows, is_sum)
    }

    /// What a total holds beyond its parts belongs to people whose level is not known, and is kept
    /// as such.
    fn keep_remainder(&mut self, total: usize, is_part: impl Fn(usize) -> bool) -> Result<()> {
        let mut comparisons = self.compare(total, is_part);
        comparisons.retain(|c| c.row.is_some() && c.members > 0);
        let excess = |m: Measure| {
            let (whole, parts) = comparisons
                .iter()
                .fold((0.0, 0.0), |sum, c| (sum.0 + self.total(c, m), sum.1 + c.parts[m as usize]));
            // Published doses and person-time are often rounded.
            Some((m, whole - parts))
                .filter(|_| (whole - parts).abs() > if m.is_count() { 0.0 } else { 0.002 * whole })
        };
        // An overall expected count may come from a crude rate, and so differ from the sum.
        let differences: Vec<_> = self
            .measures
            .iter()
            .filter(|&&m| m != Measure::Expected)
            .filter_map(|&m| excess(m))
            .collect();
        let name = self.records.dimensions[self.d].name.clone();
        let level = self.level(total).to_owned();
        let Some(&(measure, difference)) = differences.iter().min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return Ok(());
        };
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
        self.account.warn(
            Concern::Totals,
            &self.records.file,
            format!(
                "the total {} holds {amount} {what} more than its parts; they were kept, with \
                     the {name} unknown",
                quoted(&level)
            ),
        );
        let unknown = self.records.dimensions[self.d].level(UNKNOWN);
        for comparison in &comparisons {
            let mut rest = self.records.rows[comparison.row.unwrap_or(0)].clone();
            for &m in &self.accruing() {
                rest.set(m, self.total(comparison, m) - comparison.parts[m as usize]);
            }
            if let Some(expected) = rest.get(Measure::Expected) {
                rest.set(Measure::Expected, expected.max(0.0));
            }
            // The whole row is about to be left out, but this much of it stays.
            for m in self.accruing() {
                self.records.sums.leave_out(Omission::TotalRows, m, -rest.get(m).unwrap_or(0.0));
            }
            rest.strata[self.d] = unknown;
            self.records.rows.push(rest);
        }
        Ok(())
    }

    /// "Total", "All ages" and the like.
    fn named(&mut self) -> Result<()> {
        let is_sum = |label: &str| {
            self.meanings
                .get(label)
                .map_or_else(|| is_everyone(label), |said| said == Meaning::Total)
        };
        let sums: Vec<usize> =
            self.in_use().into_iter().filter(|&level| is_sum(self.level(level))).collect();
        let bands = self.records.dimensions[self.d].bands();
        let is_union = |level: usize| {
            bands
                .get(level)
                .copied()
                .flatten()
                .is_some_and(|b| b.is_union_of(bands.iter().flatten().copied()))
        };
        for &total in &sums {
            self.keep_remainder(total, |level| !sums.contains(&level) && !is_union(level))?;
            let lines = self.remove(total, |level| !sums.contains(&level) || level > total);
            remark_skipped(self.account, &self.records.file, &lines, "a total of other rows");
        }
        Ok(())
    }

    /// A band that is the union of others, as 12+ is. Any other overlap counts some people twice.
    fn bands(&mut self) -> Result<()> {
        let bands = self.records.dimensions[self.d].bands();
        let mut used: Vec<(usize, Band)> =
            self.in_use().into_iter().filter_map(|level| Some((level, bands[level]?))).collect();
        used.sort_by_key(|(_, band)| std::cmp::Reverse(band.months()));
        let (unions, parts): (Vec<_>, Vec<_>) =
            used.iter().partition(|(_, band)| band.is_union_of(used.iter().map(|own| own.1)));
        let mut left_out = Vec::new();
        for (i, &&(total, band)) in unions.iter().enumerate() {
            let inside = |level: usize| {
                level != total
                    && bands.get(level).copied().flatten().is_some_and(|own| band.holds(own))
            };
            if unions[..i].iter().all(|wider| !wider.1.overlaps(band)) {
                let unknown: Vec<usize> = self
                    .in_use()
                    .into_iter()
                    .filter(|&level| is_unknown(self.level(level)))
                    .collect();
                if unknown.is_empty() {
                    self.keep_remainder(total, |level| {
                        inside(level) && parts.iter().any(|part| part.0 == level)
                    })?;
                }
            }
            if !self.remove(total, inside).is_empty() {
                left_out.push(quoted(self.level(total)));
            }
        }
        if !left_out.is_empty() {
            self.account.warn(
                Concern::Strata,
                &self.records.file,
                format!(
                    "left out the ages {}: the bands inside hold the same people",
                    listed(left_out)
                ),
            );
        }
        let overlap = |&(level, band): &(usize, Band)| {
            used.iter().any(|other| other.0 != level && other.1.overlaps(band))
        };
        let overlapping: Vec<usize> =
            used.iter().filter(|own| overlap(own)).map(|own| own.0).collect();
        let mut seen: BTreeMap<_, Vec<(usize, u64)>> = BTreeMap::new();
        for record in
            self.records.rows.iter().filter(|record| overlapping.contains(&record.strata[self.d]))
        {
            let level = record.strata[self.d];
            let mut others = record.strata.clone();
            others.remove(self.d);
            let beside = seen.entry((record.outcome, record.look, others)).or_default();
            let clashes = |other: &&(usize, u64)| {
                other.0 != level
                    && bands[other.0].zip(bands[level]).is_some_and(|(a, b)| a.overlaps(b))
            };
            if let Some(&(other, line)) = beside.iter().find(clashes) {
                let problem = format!(
                    "the age bands {} (line {line}) and {} overlap, so some people would count \
                     twice",
                    quoted(self.level(other)),
                    quoted(self.level(level))
                );
                return Err(Error::new(Concern::Totals, problem)
                    .in_file(&self.records.file)
                    .at_line(record.line)
                    .remedy("Give each age one band, or remove the rows of one of them."));
            }
            beside.push((level, record.line));
        }
        Ok(())
    }

    /// How well a level equals the sum of all the others, in every look and measure.
    fn evidence(&self, total: usize) -> Evidence {
        let comparisons = self.compare(total, |_| true);
        let has_count = self.measures.iter().any(|m| m.is_count());
        let agrees = |c: &Comparison, m: Measure| {
            let whole = self.total(c, m);
            let parts = c.parts[m as usize];
            // Each expected count may have been rounded by itself, which the exact counts beside
            // them make safe to allow.
            let slack = if m.is_count() {
                0.0
            } else if has_count {
                0.03
            } else {
                1e-6
            };
            (whole - parts).abs() <= slack * whole.abs().max(parts.abs())
        };
        if !comparisons.iter().all(|c| self.measures.iter().all(|&m| agrees(c, m))) {
            return Evidence::None;
        }
        let size =
            |c: &Comparison| self.measures.iter().map(|&m| self.total(c, m).abs()).sum::<f64>();
        let telling = || comparisons.iter().filter(|c| c.members > 1 && size(c) > 0.0);
        match telling().count() {
            0 => Evidence::None,
            1..3 if self.measures.iter().all(|m| m.is_count())
                && telling().map(size).sum::<f64>() < 20.0 =>
            {
                Evidence::Weak
            }
            _ => Evidence::Strong,
        }
    }

    /// A total under any other name. Only the largest level can be one.
    fn numeric(&mut self, known: &Dropped) -> Result<Option<(String, String)>> {
        let dimension = &self.records.dimensions[self.d];
        let used = self.in_use();
        let bands = dimension.bands();
        let mut sizes = vec![0.0; dimension.levels.len()];
        for record in &self.records.rows {
            sizes[record.strata[self.d]] +=
                self.measures.iter().filter_map(|&m| record.get(m)).sum::<f64>();
        }
        let identity = |level: usize| (dimension.name.clone(), dimension.keys[level].clone());
        let shown_elsewhere =
            used.iter().copied().find(|&level| known.contains(&identity(level)) && used.len() > 1);
        let largest = used
            .iter()
            .copied()
            .max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
            .filter(|_| used.len() > 2)
            // A level far smaller than the rest together needs no comparison row by row.
            .filter(|&level| sizes[level] >= 0.45 * sizes.iter().sum::<f64>());
        // A range of ages, a dose number or a sex is no total, whatever its numbers.
        let is_plain = |&level: &usize| {
            bands[level].is_none()
                && self.meanings.get(self.level(level)).is_none()
                && !is_everyone(self.level(level))
                && !is_unknown(self.level(level))
                && !["female", "male"].contains(&&*dimension.keys[level])
                && (dimension.name != crate::study::DOSE
                    || dimension.keys[level].parse::<u8>().is_err())
        };
        let Some(total) = shown_elsewhere.or(largest).filter(is_plain) else { return Ok(None) };
        let evidence =
            if shown_elsewhere.is_some() { Evidence::Strong } else { self.evidence(total) };
        let found = identity(total);
        match evidence {
            Evidence::None if self.is_near_total(total) => self.keep_remainder(total, |_| true)?,
            Evidence::None => return Ok(None),
            Evidence::Weak => {
                let doubt = "equals the sum of the others, as so few events could by chance";
                self.ask(total, doubt, [Meaning::Separate, Meaning::Total]);
                return Ok(None);
            }
            Evidence::Strong => {
                let level = self.level(total);
                let words = say![
                    format!("left out the {} {}, as a total: ", found.0, quoted(level)),
                    "it equals the sum of the others; if it is not, add ",
                    Meaning::Separate.answer(level)
                ];
                self.account.warn(Concern::Totals, &self.records.file, words);
                if shown_elsewhere.is_some() {
                    self.keep_remainder(total, |_| true)?;
                }
            }
        }
        self.remove(total, |level| level != total);
        Ok(Some(found))
    }
}
