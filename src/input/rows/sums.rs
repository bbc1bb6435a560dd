//! The sums of a table's cells, kept while it is read and while rows are left out.

use super::values::{self, Convention};
use super::{Record, Records};
use crate::input::columns::{Measure, Slot};
use crate::input::table::Row;
use crate::study::reconciliation::{Balance, Omission, Quantity};
use std::collections::BTreeMap;

type Amounts = [f64; Measure::COUNT];

/// For each measure, the sum of its cells and the amounts that have been left out.
#[derive(Debug, Clone, Default)]
pub struct Sums {
    read: Amounts,
    left_out: BTreeMap<Omission, Amounts>,
}

impl Sums {
    /// Enters a cell that has been read.
    pub fn read(&mut self, measure: Measure, amount: f64) {
        self.read[measure as usize] += amount;
    }

    /// Enters an amount that was read and will not be used.
    pub fn leave_out(&mut self, reason: Omission, measure: Measure, amount: f64) {
        self.left_out.entry(reason).or_default()[measure as usize] += amount;
    }

    /// Enters the cells of a row that gives no record. One that is no number does no harm there.
    pub(super) fn pass_over(
        &mut self,
        row: Row,
        slot: &Slot,
        conventions: &[Convention],
        reason: Omission,
    ) {
        for &(measure, column) in slot.columns.iter().filter(|(measure, _)| measure.accrues()) {
            if let Ok(Some(number)) = values::number(row.cell(column), measure, conventions[column])
            {
                self.read(measure, number.value);
                self.leave_out(reason, measure, number.value);
            }
        }
    }

    /// Returns the sum of a measure's cells so far, apart from those in total rows.
    pub(super) fn without_totals(&self, measure: Measure) -> f64 {
        let totals = self.left_out.get(&Omission::TotalRows);
        self.read[measure as usize] - totals.map_or(0.0, |amounts| amounts[measure as usize])
    }

    /// Adds the sums of another file that is joined to this one.
    pub fn absorb(&mut self, other: &Self) {
        let add = |ours: &mut Amounts, theirs: &Amounts| {
            for (sum, amount) in ours.iter_mut().zip(theirs) {
                *sum += amount;
            }
        };
        add(&mut self.read, &other.read);
        for (&reason, amounts) in &other.left_out {
            add(self.left_out.entry(reason).or_default(), amounts);
        }
    }
}

/// Returns the measures that add up to a quantity.
fn measures(quantity: Quantity) -> &'static [Measure] {
    match quantity {
        Quantity::Events => &[Measure::Observed, Measure::Cases, Measure::Controls],
        Quantity::Doses => &[Measure::Doses],
        Quantity::PersonDays => &[Measure::PersonDays],
        Quantity::PersonYears => &[Measure::PersonYears],
    }
}

impl Record {
    /// Returns how much of a quantity the record holds.
    pub fn amount(&self, quantity: Quantity) -> f64 {
        measures(quantity).iter().filter_map(|&measure| self.get(measure)).sum()
    }
}

impl Records {
    /// Removes rows for a reason, and returns their lines.
    pub fn leave_out(
        &mut self,
        reason: Omission,
        mut is_left_out: impl FnMut(&Record) -> bool,
    ) -> Vec<u64> {
        let mut lines = Vec::new();
        for record in self.rows.extract_if(.., |record| is_left_out(record)) {
            for column in &self.columns {
                let amount = record.get(column.measure).unwrap_or(0.0);
                self.sums.leave_out(reason, column.measure, amount);
            }
            lines.push(record.line);
        }
        lines.dedup();
        lines
    }

    /// Returns a quantity's balance so far, with nothing used, if the table has that quantity.
    pub fn balance(&self, quantity: Quantity) -> Option<Balance> {
        let measures = measures(quantity);
        let sum = |amounts: &Amounts| measures.iter().map(|&m| amounts[m as usize]).sum::<f64>();
        let mut balance = Balance::new(&self.file, quantity, sum(&self.sums.read), 0.0);
        for (&reason, amounts) in &self.sums.left_out {
            balance.leave_out(reason, sum(amounts));
        }
        let has_column = measures.iter().any(|&measure| self.column(measure).is_some());
        (has_column || balance.in_file != 0.0).then_some(balance)
    }

    /// Returns the balance of a quantity of which the study needs none.
    pub fn unused(&self, quantity: Quantity) -> Option<Balance> {
        let mut balance = self.balance(quantity)?;
        let amount = self.rows.iter().map(|record| record.amount(quantity)).sum();
        balance.leave_out(Omission::NotNeeded, amount);
        Some(balance)
    }
}
