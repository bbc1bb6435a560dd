//! Sets the sums of the files against the cells of the study that was made of them.

use super::periods::Periods;
use super::series::Tally;
use super::tables::Tables;
use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::notice::Concern;
use crate::routes::doses::{by_stratum, given};
use crate::study::calendar::{DAYS_PER_YEAR, Span};
use crate::study::reconciliation::{Balance, Omission, Quantity};
use crate::study::{Account, Cell, Kind, Series};
use crate::text::amount;

/// The tables of a study, with the periods in which they were joined.
pub struct Reconciler<'a> {
    pub tables: &'a Tables,
    pub periods: &'a Periods,
}

fn in_cell(cell: &Cell, quantity: Quantity) -> f64 {
    match quantity {
        Quantity::Events => cell.observed + cell.controls.map_or(0.0, |(events, _)| events),
        Quantity::Doses => cell.doses.unwrap_or(0.0),
        Quantity::PersonDays => cell.person_days.unwrap_or(0.0),
        Quantity::PersonYears => cell.person_days.unwrap_or(0.0) / DAYS_PER_YEAR,
    }
}

fn in_cells(cells: &[Cell], quantity: Quantity) -> f64 {
    cells.iter().fold(0.0, |sum, cell| sum + in_cell(cell, quantity))
}

/// Enters the balances, and warns of any that does not add up.
pub fn enter(balances: impl IntoIterator<Item = Balance>, account: &mut Account) {
    for balance in balances {
        if let Some(rest) = balance.unexplained() {
            let words = format!(
                "{} of its {} are neither used nor left out for a reason; check the result",
                amount(rest),
                balance.quantity.words()
            );
            account.warn(Concern::Disagreement, &balance.file, words);
        }
        account.reconciliation.push(balance);
    }
}

impl Reconciler<'_> {
    /// Returns the balance of the events. `uncompared` is how many have no comparator.
    pub fn events(&self, series: &[Series], uncompared: f64) -> Option<Balance> {
        let mut balance = self.of_counts(Quantity::Events)?;
        balance.used = series.iter().map(|series| in_cells(&series.cells, Quantity::Events)).sum();
        balance.leave_out(Omission::NoComparator, uncompared);
        Some(balance)
    }

    /// Returns the balances of doses and person-time.
    pub fn exposure(&self, tallies: &[Tally]) -> Vec<Balance> {
        let Tables { counts, doses, .. } = self.tables;
        let mut balances = Vec::new();
        for quantity in [Quantity::Doses, Quantity::PersonDays, Quantity::PersonYears] {
            if doses.is_none() && self.is_needed(counts, quantity) {
                let used = tallies.iter().map(|tally| in_cells(&tally.cells, quantity)).sum();
                if let Some(balance) = self.of_counts(quantity) {
                    balances.push(Balance { used, ..balance });
                }
            } else {
                balances.extend(counts.unused(quantity));
            }
            if let Some(doses) = doses {
                balances.extend(self.of_doses(doses, tallies, quantity));
            }
        }
        balances
    }

    /// Whether the expected counts can rest on this quantity. Days are preferred to years.
    fn is_needed(&self, table: &Records, quantity: Quantity) -> bool {
        let has_days = table.column(Measure::PersonDays).is_some();
        self.tables.kind == Kind::Poisson && !(quantity == Quantity::PersonYears && has_days)
    }

    /// Returns a balance of the counts, with the looks outside the study left out and nothing used.
    fn of_counts(&self, quantity: Quantity) -> Option<Balance> {
        let counts = &self.tables.counts;
        let mut balance = counts.balance(quantity)?;
        let outside = counts.rows.iter().filter(|row| self.periods.of_counts[row.look].is_none());
        balance.leave_out(Omission::OutsideStudy, outside.map(|row| row.amount(quantity)).sum());
        Some(balance)
    }

    fn of_doses(&self, doses: &Records, tallies: &[Tally], quantity: Quantity) -> Option<Balance> {
        if !self.is_needed(doses, quantity) {
            return doses.unused(quantity);
        }
        let mut balance = doses.balance(quantity)?;
        for (outcome, rows) in doses.by_outcome().into_iter().enumerate() {
            // Outcomes that follow the same doses each hold all of them, so one is enough.
            let follows =
                |tally: &&Tally| super::poisson::doses_of(doses, tally).ok() == Some(outcome);
            if let Some(tally) = tallies.iter().find(follows) {
                balance.used += in_cells(&tally.cells, quantity);
                balance.leave_out(Omission::OutsideStudy, self.outside(doses, rows, quantity));
            } else {
                let unused = rows.iter().map(|row| row.amount(quantity)).sum();
                balance.leave_out(Omission::NotNeeded, unused);
            }
        }
        Some(balance)
    }

    /// Returns the amount that falls on days of no period.
    fn outside(&self, doses: &Records, rows: Vec<&Record>, quantity: Quantity) -> f64 {
        let spans = &self.periods.exposure;
        if quantity != Quantity::Doses {
            let part = |row: &&Record| row.amount(quantity) * self.share_outside(spans[row.look]);
            return rows.iter().map(part).sum();
        }
        let batches = by_stratum(rows).into_iter().flat_map(|rows| given(doses, &rows, spans));
        batches.map(|batch| batch.doses * self.share_outside(batch.days)).sum()
    }

    /// Returns the share of these days that lies in no period.
    fn share_outside(&self, days: Span) -> f64 {
        let periods = &self.periods.spans;
        let from = periods.partition_point(|period| period.last < days.first);
        let overlapping = periods[from..].iter().take_while(|period| period.first <= days.last);
        let inside: i32 = overlapping.map(|period| period.within(days).days()).sum();
        f64::from(days.days() - inside) / f64::from(days.days())
    }
}
