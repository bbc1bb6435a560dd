//! Running totals and new counts: turning one into the other, and noticing a mix-up.

use super::Records;
use super::records::Column;
use crate::error::Result;
use crate::input::columns::Mapping;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Layout, Measure};
use crate::input::files::Part;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::Concern;
use crate::notice::Remedy;
use crate::notice::Words;
use crate::notice::say;
use crate::settings::Key;
use crate::study::Account;
use crate::text::{listed, plain, quoted};
use std::cmp::Ordering;
use std::collections::HashMap;

impl Column {
    pub fn is_called_total(&self) -> bool {
        !self.chosen && header_words(&self.header).iter().any(|word| word == "total")
    }
}

impl Records {
    /// The rows of each outcome and stratum, in order of look.
    fn series(&self) -> Vec<Vec<usize>> {
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        let name = |&i: &usize| (self.rows[i].outcome, &self.rows[i].strata);
        order.sort_by_key(|i| (name(i), self.rows[*i].look));
        order.chunk_by(|a, b| name(a) == name(b)).map(<[usize]>::to_vec).collect()
    }

    /// How often the measure rises from one look to the next; `None` if it ever falls.
    fn rises(&self, series: &[Vec<usize>], measure: Measure) -> Option<usize> {
        let steps = series
            .iter()
            .flat_map(|rows| rows.windows(2))
            .map(|pair| (self.rows[pair[0]].get(measure), self.rows[pair[1]].get(measure)));
        steps.map(|(before, after)| (after >= before).then_some(usize::from(after > before))).sum()
    }

    /// Whether every plain column only ever grows.
    pub fn only_grows(&self) -> bool {
        let series = self.series();
        self.columns
            .iter()
            .filter(|c| c.measure.accrues())
            .all(|c| self.rises(&series, c.measure).is_some_and(|n| n > 0))
    }

    /// Whether a column that is only called a total behaves as a running one: it all but never falls.
    fn is_running_total(&self, series: &[Vec<usize>], column: &Column) -> bool {
        let value = |i: usize| self.rows[i].get(column.measure);
        let steps = || {
            series
                .iter()
                .flat_map(|rows| rows.windows(2))
                .map(|pair| value(pair[1]).partial_cmp(&value(pair[0])))
        };
        let [rises, falls] = [Ordering::Greater, Ordering::Less]
            .map(|way| steps().filter(|&step| step == Some(way)).count());
        column.measure == Measure::Doses && column.is_called_total() && rises > 10 * falls
    }

    /// Makes every measure the amount that is new at its look. `all_cumulative` overrides the headers.
    pub fn make_incremental(
        &mut self,
        all_cumulative: bool,
        layout: &Layout,
        account: &mut Account,
    ) {
        let (series, part) = (self.series(), layout.part);
        for c in 0..self.columns.len() {
            let column = &self.columns[c];
            let is_total =
                !column.cumulative && !all_cumulative && self.is_running_total(&series, column);
            if is_total {
                let warning = say![
                    quoted(&column.header),
                    " keeps rising, and was read as a cumulative total; if each row holds new doses, add ",
                    Mapping::remedy(part, "doses", &column.header),
                ];
                account.warn(Concern::RunningTotals, &self.file, warning);
            }
            self.columns[c].cumulative |= is_total || (all_cumulative && column.measure.accrues());
        }
        let (totals, mut plain): (Vec<Column>, Vec<Column>) = self
            .columns
            .iter()
            .filter(|c| c.measure.accrues())
            .cloned()
            .partition(|c| c.cumulative);
        plain.retain(|column| !column.beside);
        let rises: Vec<Option<usize>> =
            plain.iter().map(|c| self.rises(&series, c.measure)).collect();
        // Uptake can grow for weeks on end, so one rising column alone needs a longer run.
        let needed = |c: &Column| {
            if rises.iter().all(Option::is_some) && rises.len() > 1 {
                3
            } else if c.measure.is_count() {
                4
            } else {
                8
            }
        };
        let is_suspect =
            |(c, n): &(&Column, &Option<usize>)| !c.chosen && n.is_some_and(|n| n >= needed(c));
        let suspects: Vec<&Column> =
            plain.iter().zip(&rises).filter(is_suspect).map(|(column, _)| column).collect();
        if !suspects.is_empty() {
            let reading = |prefix: &str| {
                let remedy = |column: &&Column| {
                    let name = format!("{prefix}{}", column.measure.name());
                    Mapping::remedy(part, &name, &column.header)
                };
                suspects.iter().map(remedy).reduce(Remedy::and).map(Words::from).unwrap_or_default()
            };
            let headers = listed(suspects.iter().map(|c| quoted(&c.header)));
            let advice = if layout.is_wide() {
                "put \"cumulative\" in their headers".into()
            } else if part == Part::Data && suspects.len() == plain.len() && plain.len() > 1 {
                say!["add ", Key::Cumulative.turn_on()]
            } else {
                say!["add ", reading("cumulative_"), ", and if not, ", reading(""), " says so"]
            };
            account.warn(
                Concern::RunningTotals,
                &self.file,
                say![
                    format!("the values of {headers} never fall, like running totals, "),
                    "but were read as new at each look; if they are cumulative, ",
                    advice
                ],
            );
        }
        for column in totals {
            let mut falls = Vec::new();
            for rows in &series {
                let mut before = 0.0;
                for &i in rows {
                    let total = self.rows[i].get(column.measure).unwrap_or(before);
                    falls.extend((total < before).then_some(self.rows[i].line));
                    self.rows[i].set(column.measure, total - std::mem::replace(&mut before, total));
                }
            }
            if !falls.is_empty() && !column.beside {
                falls.sort_unstable();
                account.warn(
                    Concern::RunningTotals,
                    &self.file,
                    format!(
                        "the cumulative {} falls on line {}; this was read as a revision",
                        quoted(&column.header),
                        listed(falls)
                    ),
                );
            }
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
            let Some(measure) =
                layout.fields[column].as_ref().and_then(crate::input::columns::Field::measure)
            else {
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
