//! Rows that belong to no look: totals over all looks, and doses whose date is not known.

use super::Part;
use super::sums::Sums;
use super::values::{self, Convention};
use crate::input::columns::{Measure, Slot};
use crate::input::table::Row;
use crate::notice::{Concern, Notice};
use crate::study::names::{is_unknown, squashed, words};
use crate::study::reconciliation::{Omission, Quantity};
use crate::text::{amount, count, quoted};

/// Whether a cell says that the date is not known. Among events only plain words are taken so,
/// since to lose an event can hide a risk.
pub fn is_undated(cell: &str, part: Part) -> bool {
    if cell.ends_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let rest: String = words(cell).into_iter().filter(|w| w != "date" && w != "week").collect();
    match part {
        Part::Doses => is_unknown(cell) || is_unknown(&rest) || ["no", "undated"].contains(&&*rest),
        Part::Data => squashed(&rest) == "unknown",
        Part::Rates => false,
    }
}

/// Whether a row holds the sum of all the rows before it.
pub fn is_sum_so_far(row: Row, slots: &[Slot], conventions: &[Convention], sums: &Sums) -> bool {
    let columns = || slots.iter().flat_map(|slot| &slot.columns);
    let agrees = |measure: Measure| {
        let cell = |&(_, c): &(Measure, usize)| {
            Some(values::number(row.cell(c), measure, conventions[c]).ok()??.0)
        };
        let stated: Option<f64> = columns().filter(|own| own.0 == measure).map(cell).sum();
        let slack = if measure == Measure::Expected { 0.03 } else { 1e-6 };
        stated.map(|own| (own - sums.without_totals(measure)).abs() <= slack * own.abs())
    };
    let checks: Vec<bool> =
        columns().filter(|c| c.0.accrues()).filter_map(|c| agrees(c.0)).collect();
    !checks.is_empty() && !checks.contains(&false)
}

/// The rows with no date.
#[derive(Debug, Default)]
pub struct Undated {
    pub rows: usize,
    /// The line and the cell of the first.
    first: Option<(u64, String)>,
}

impl Undated {
    pub fn add(&mut self, row: Row, cell: &str) {
        self.rows += 1;
        self.first.get_or_insert_with(|| (row.line, cell.into()));
    }

    /// Returns the warning, unless the rows hold nothing.
    pub fn warning(&self, records: &super::Records) -> Option<Notice> {
        let (line, cell) = self.first.as_ref()?;
        let lost = |quantity: Quantity| {
            let balance = records.balance(quantity)?;
            let own = balance.left_out.iter().find(|own| own.reason == Omission::NoDate)?;
            Some(format!(
                "{} of {} {}",
                amount(own.amount),
                amount(balance.in_file),
                quantity.words()
            ))
        };
        let lost = Quantity::ALL.into_iter().find_map(lost)?;
        let date = if cell.is_empty() { "empty".into() } else { quoted(cell) };
        let words = format!(
            "the date is {date}, so {lost} ({}) belong to no look and were left out",
            count(self.rows, "row")
        );
        Some(Notice::new(Concern::Dates, words).in_file(&records.file).at_line(Some(*line)))
    }
}
