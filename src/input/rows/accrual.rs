//! Turns running totals into the amounts that are new at each look, and checks the result.

use super::Records;
use super::records::Column;
use super::running_totals::Detector;
use crate::error::Result;
use crate::input::columns::{Field, Layout, Measure};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::Concern;
use crate::study::Account;
use crate::study::reconciliation::Omission;
use crate::text::{listed, plain, quoted};
use std::collections::HashMap;

/// Makes the account of the last file call exactly these measures cumulative.
fn describe_totals(totals: &[Column], layout: &Layout, account: &mut Account) {
    let Some(file) = account.files.last_mut() else { return };
    for (described, field) in file.columns.iter_mut().zip(&layout.fields) {
        if let Some(Field::Number { measure, .. }) = field
            && let Some(reading) = &mut described.read_as
        {
            let is_total = totals.iter().any(|column| column.measure == *measure);
            let prefix = if is_total { "cumulative_" } else { "" };
            *reading = format!("{prefix}{}", reading.trim_start_matches("cumulative_"));
        }
    }
}

/// Describes the first number in a column that is not the amount expected on its line.
fn first_disagreement(table: &Table, column: usize, by_line: &HashMap<u64, f64>) -> Option<String> {
    let mut first = None;
    table.peek(|row| {
        let cell = row.cell(column);
        let stated = Readings::of(cell);
        if let Some(&ours) = by_line.get(&row.line)
            && stated.is_number()
            && ![stated.point, stated.comma].contains(&Some(ours))
        {
            first.get_or_insert_with(|| {
                format!("on line {} it is {}, not {}", row.line, cell, plain(ours))
            });
        }
        first.is_none()
    });
    first
}

impl Records {
    /// Returns the rows of each outcome and stratum, in order of look.
    fn series(&self) -> Vec<Vec<usize>> {
        self.series_across(None)
    }

    /// Returns the same as `series`, with the levels of one stratum taken together.
    pub(super) fn series_across(&self, ignored: Option<usize>) -> Vec<Vec<usize>> {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        let name = |&i: &usize| {
            let strata = &self.rows[i].strata[..];
            let around = ignored.map_or((strata, &[][..]), |d| (&strata[..d], &strata[d + 1..]));
            (self.rows[i].outcome, around)
        };
        order.sort_by_key(|i| (name(i), self.rows[*i].look));
        order.chunk_by(|a, b| name(a) == name(b)).map(<[usize]>::to_vec).collect()
    }

    /// Whether every plain column only ever grows.
    pub fn only_grows(&self) -> bool {
        let series = self.series();
        let mut accruing = self.columns.iter().filter(|column| column.measure.accrues());
        accruing.all(|column| self.trend(&series, column.measure).only_grows())
    }

    /// Makes every measure the amount that is new at its look. `all_cumulative` overrides the
    /// headers.
    pub(super) fn make_incremental(
        &mut self,
        all_cumulative: bool,
        detector: &Detector,
        account: &mut Account,
    ) {
        let series = self.series();
        for column in &mut self.columns {
            column.cumulative |= all_cumulative && column.measure.accrues();
        }
        detector.settle(self, &series, account);
        let totals: Vec<Column> =
            self.columns.iter().filter(|column| column.cumulative).cloned().collect();
        let relabelled = (totals.iter().find(|column| !column.beside))
            .and_then(|column| self.relabelled(column.measure, detector.layout, account));
        for column in &totals {
            self.take_differences(column, relabelled.as_ref().unwrap_or(&series), account);
        }
        describe_totals(&totals, detector.layout, account);
    }

    /// Replaces each running total by its rise since the look before. A gap means no change.
    fn take_differences(&mut self, column: &Column, series: &[Vec<usize>], account: &mut Account) {
        let mut falls = Vec::new();
        for rows in series {
            let mut before = 0.0;
            for &i in rows {
                let stated = self.rows[i].get(column.measure);
                if stated.is_some() {
                    self.sums.leave_out(Omission::RunningTotals, column.measure, before);
                }
                let total = stated.unwrap_or(before);
                if total < before {
                    falls.push(self.rows[i].line);
                }
                self.rows[i].set(column.measure, total - before);
                before = total;
            }
        }
        if !falls.is_empty() && !column.beside {
            falls.sort_unstable();
            let warning = format!(
                "the cumulative {} falls on line {}; this was read as a revision",
                quoted(&column.header),
                listed(falls)
            );
            account.warn(Concern::RunningTotals, &self.file, warning);
        }
    }

    /// Takes negative doses as corrections, provided that they leave the total at 0 or more.
    pub fn check_corrections(&self, account: &mut Account) -> Result<()> {
        let Some(column) = self.column(Measure::Doses).filter(|c| !c.cumulative && !c.beside)
        else {
            return Ok(());
        };
        let mut lines = Vec::new();
        for rows in self.series() {
            let mut total = 0.0;
            for record in rows.into_iter().map(|i| &self.rows[i]) {
                let doses = record.get(Measure::Doses).unwrap_or(0.0);
                total += doses;
                if total < 0.0 {
                    let problem = format!(
                        "{} is negative, and takes back more doses than were given",
                        plain(doses)
                    );
                    return Err(self
                        .error(record, Measure::Doses, problem)
                        .remedy("Correct it, or add the earlier looks."));
                }
                if doses < 0.0 {
                    lines.push(record.line);
                }
            }
        }
        if !lines.is_empty() {
            lines.sort_unstable();
            let header = quoted(&column.header);
            let words = format!(
                "{header} is negative on line {}; this was read as a correction, and taken off \
                 there",
                listed(lines)
            );
            account.warn(Concern::RunningTotals, &self.file, words);
        }
        Ok(())
    }

    /// Returns how much of a measure each line holds, as a running total if `is_cumulative`.
    fn amounts_by_line(
        &self,
        series: &[Vec<usize>],
        measure: Measure,
        is_cumulative: bool,
    ) -> HashMap<u64, f64> {
        let mut by_line = HashMap::new();
        for rows in series {
            let mut total = 0.0;
            for record in rows.iter().map(|&i| &self.rows[i]) {
                let before = if is_cumulative { total } else { 0.0 };
                total = record.get(measure).unwrap_or(0.0) + before;
                *by_line.entry(record.line).or_default() += total;
            }
        }
        by_line
    }

    /// Compares columns that repeat a measure, such as a weekly or a running total, with what was
    /// read. The records must be incremental.
    pub fn cross_check(
        &self,
        table: &Table,
        layout: &Layout,
        unused: &[usize],
        account: &mut Account,
    ) {
        let series = self.series();
        for &column in unused {
            let Some(measure) = layout.fields[column].as_ref().and_then(Field::measure) else {
                continue;
            };
            if !measure.is_count() || self.column(measure).is_none_or(|c| c.cumulative) {
                continue;
            }
            let by_line = self.amounts_by_line(&series, measure, layout.is_cumulative(column));
            if let Some(first) = first_disagreement(table, column, &by_line) {
                account.warn(
                    Concern::Disagreement,
                    &self.file,
                    format!(
                        "{} was not used, and disagrees with the counts that were: {first}",
                        quoted(&table.headers[column])
                    ),
                );
            }
        }
    }
}
