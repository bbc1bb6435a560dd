//! Running totals and new counts: turning one into the other.

use super::Records;
use super::records::Column;
use super::running_totals::Enquiry;
use crate::error::Result;
use crate::input::columns::{Field, Layout, Measure};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::Concern;
use crate::study::Account;
use crate::study::reconciliation::Omission;
use crate::text::{listed, plain, quoted};

use std::collections::HashMap;

impl Records {
    /// The rows of each outcome and stratum, in order of look.
    fn series(&self) -> Vec<Vec<usize>> {
        self.series_across(None)
    }

    /// The same, with the levels of one stratum taken together.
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
        accruing.all(|column| self.course(&series, column.measure).only_grows())
    }

    /// Makes every measure the amount that is new at its look. `all_cumulative` overrides the headers.
    pub(super) fn make_incremental(
        &mut self,
        all_cumulative: bool,
        enquiry: &Enquiry,
        account: &mut Account,
    ) {
        let series = self.series();
        for column in &mut self.columns {
            column.cumulative |= all_cumulative && column.measure.accrues();
        }
        enquiry.settle(self, &series, account);
        let totals: Vec<Column> =
            self.columns.iter().filter(|column| column.cumulative).cloned().collect();
        let relabelled = (totals.iter().find(|column| !column.beside))
            .and_then(|column| self.relabelled(column.measure, enquiry.layout, account));
        for column in &totals {
            self.take_differences(column, relabelled.as_ref().unwrap_or(&series), account);
        }
        let described = account.files.last_mut().into_iter().flat_map(|file| &mut file.columns);
        for (described, field) in described.zip(&enquiry.layout.fields) {
            if let Some(Field::Number { measure, .. }) = field
                && let Some(reading) = &mut described.read_as
            {
                let is_total = totals.iter().any(|column| column.measure == *measure);
                let prefix = if is_total { "cumulative_" } else { "" };
                *reading = format!("{prefix}{}", reading.trim_start_matches("cumulative_"));
            }
        }
    }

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
                falls.extend((total < before).then_some(self.rows[i].line));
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
                lines.extend((doses < 0.0).then_some(record.line));
            }
        }
        if !lines.is_empty() {
            lines.sort_unstable();
            let header = quoted(&column.header);
            account.warn(Concern::RunningTotals,
                &self.file,
                format!(
                    "{header} is negative on line {}; this was read as a correction, and taken off there",
                    listed(lines)
                ),
            );
        }
        Ok(())
    }

    /// Compares columns that repeat a measure, such as a weekly or a running total, with what was read.
    /// The records must be incremental.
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
            let mut by_line: HashMap<u64, f64> = HashMap::new();
            for rows in &series {
                let mut total = 0.0;
                for record in rows.iter().map(|&i| &self.rows[i]) {
                    total = record.get(measure).unwrap_or(0.0)
                        + if layout.is_cumulative(column) { total } else { 0.0 };
                    *by_line.entry(record.line).or_default() += total;
                }
            }
            let mut first = None;
            table.peek(|row| {
                let stated = Readings::of(row.cell(column));
                if let Some(&ours) = by_line.get(&row.line).filter(|&&ours| {
                    stated.is_number() && ![stated.point, stated.comma].contains(&Some(ours))
                }) {
                    first.get_or_insert_with(|| {
                        format!(
                            "on line {} it is {}, not {}",
                            row.line,
                            row.cell(column),
                            plain(ours)
                        )
                    });
                }
                first.is_none()
            });
            if let Some(first) = first {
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
