//! Rows that belong to no look: totals over all looks, and doses whose date is not known.

use super::sums::Sums;
use super::values::{self, Convention};
use super::{Part, Records};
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
        let number = |&(_, column): &(Measure, usize)| {
            let found = values::number(row.cell(column), measure, conventions[column]).ok()??;
            Some(found.value)
        };
        let of_measure = columns().filter(|&&(other, _)| other == measure);
        let stated = of_measure.map(number).sum::<Option<f64>>()?;
        // Expected counts are rounded one by one, so their total may be a little out.
        let slack = if measure == Measure::Expected { 0.03 } else { 1e-6 };
        Some((stated - sums.without_totals(measure)).abs() <= slack * stated.abs())
    };
    let accruing = columns().map(|&(measure, _)| measure).filter(|measure| measure.accrues());
    let checks: Vec<bool> = accruing.filter_map(agrees).collect();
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
    pub fn warning(&self, records: &Records) -> Option<Notice> {
        let (line, cell) = self.first.as_ref()?;
        let lost = |quantity: Quantity| {
            let balance = records.balance(quantity)?;
            let undated = balance.left_out.iter().find(|part| part.reason == Omission::NoDate)?;
            Some(format!(
                "{} of {} {}",
                amount(undated.amount),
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
