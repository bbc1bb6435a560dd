//! Reads back the doubts that the program wrote beside the counts when it prepared a table.

use crate::input::columns::{Field, Layout, report};
use crate::input::table::Table;
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::account::{CAUTION, Flaw, NEXT_DOSE, REPORTS_TO_COME};
use crate::study::{Account, Doubt};
use crate::text::printable;

/// Enters the doubts in the account, and marks their columns as read.
pub fn doubts(table: &Table, layout: &mut Layout, account: &mut Account) {
    if table.headers.iter().any(|header| header.ends_with(report::REPORTERS_REMARK)) {
        account.lose_control(&table.name, Flaw::Reporters);
    }
    let mut first_cell = |header: &str| {
        let column = table.headers.iter().position(|other| other == header)?;
        layout.fields[column] = Some(Field::Ignored);
        Some(table.preview(1).pop()?.swap_remove(column))
    };
    let stated = first_cell(Flaw::HEADER);
    if let Some(flaw) = Flaw::ALL.into_iter().find(|flaw| stated.as_deref() == Some(flaw.words())) {
        account.lose_control(&table.name, flaw);
    }
    if first_cell(NEXT_DOSE).is_some() {
        let warning = say![
            "the next dose may end a window, which was not allowed for when this table was \
             prepared; prepare it again with ",
            Key::DoseInterval.flag()
        ];
        account.warn(Concern::Doses, &table.name, warning);
        account.doubt(None, Doubt::NextDose);
    }
    let per_cent = first_cell(REPORTS_TO_COME).and_then(|cell| cell.parse::<f64>().ok());
    if let Some(per_cent) = per_cent.filter(|per_cent| (0.0..=100.0).contains(per_cent)) {
        let warning = format!(
            "about {per_cent}% of the reports were still to come when this table was prepared, so \
             cases are missing; prepare it again with an allowance for completeness"
        );
        account.warn(Concern::LateReports, &table.name, warning);
        account.doubt(None, Doubt::LateReports { share: per_cent / 100.0 });
    }
    read_cautions(table, layout, account);
}

/// Enters the caution that each outcome's rows repeat.
fn read_cautions(table: &Table, layout: &mut Layout, account: &mut Account) {
    if let Some(cautions) = table.column_named(CAUTION)
        && let Some(outcomes) = table.column_named("outcome")
    {
        layout.fields[cautions] = Some(Field::Ignored);
        table.peek(|row| {
            let outcome = table.name_in(row, outcomes).unwrap_or_default();
            let caution = table.name_in(row, cautions).unwrap_or_default();
            let is_repeat = account
                .cautions
                .last()
                .is_some_and(|(name, words)| name == outcome && words == caution);
            if !caution.is_empty() && !is_repeat {
                account.cautions.push((printable(outcome).into(), printable(caution).into()));
            }
            true
        });
    }
}
