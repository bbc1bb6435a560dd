//! The columns that were not read. Nothing that holds numbers goes unread in silence.

use super::records::{Column, Records};
use crate::error::{Need, Result};
pub use crate::input::columns::is_identifier;
use crate::input::columns::{Field, Layout, Mapping, Measure, add_up, wide};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::Account;
use crate::study::names::{Names, is_missing, squashed};
use crate::text::{listed, quoted, typed};

/// Returns the unread columns of the table that was read last.
pub fn columns(account: &Account) -> Vec<usize> {
    let columns = account.files.last().map_or(&[][..], |file| &file.columns);
    (0..columns.len()).filter(|&c| columns[c].read_as.is_none()).collect()
}

/// Returns for each column whether most of what it holds is numbers.
pub fn hold_numbers(table: &Table) -> Vec<bool> {
    let rows = table.preview(200);
    let holds = |c: usize| {
        let filled = || rows.iter().map(|row| row[c].as_str()).filter(|cell| !is_missing(cell));
        2 * filled().filter(|cell| Readings::of(cell).is_number()).count() > filled().count()
    };
    (0..table.headers.len()).map(holds).collect()
}

/// Asks what is in doubt about the columns that were used, and names the totals that were not.
fn ask_about_used(table: &Table, layout: &Layout, records: &Records, account: &mut Account) {
    let unused = columns(account);
    let is_beside =
        |c: usize| records.columns.iter().any(|column| column.index == c && column.beside);
    let is_used = |c: &usize| !unused.contains(c) && !is_beside(*c);
    let of_sets = layout.questions.iter().filter(|(column, _)| is_used(column));
    let of_headers =
        (0..table.headers.len()).filter(is_used).filter_map(|c| layout.doubt(table, c));
    for question in of_sets.map(|(_, question)| question.clone()).chain(of_headers) {
        account.ask(question);
    }
    for &column in &layout.totals {
        let words = format!(
            "skipped column {}: other columns add up to it",
            quoted(&table.headers[column])
        );
        account.remark(Concern::Columns, &table.name, words);
    }
}

/// Warns of unread columns that hold numbers, and remarks on the other unread columns.
pub fn report(table: &Table, layout: &Layout, records: &Records, account: &mut Account) {
    ask_about_used(table, layout, records, account);
    let numeric = hold_numbers(table);
    let is_harmless = |c: usize| match &layout.fields[c] {
        _ if layout.asked.contains(&c) => true,
        Some(Field::Ignored | Field::Timing(_) | Field::OutcomeId) => true,
        // A count that repeats one that was read is checked against it.
        Some(Field::Number { measure, .. }) => {
            measure.is_count() && records.column(*measure).is_some()
        }
        _ => {
            // A data frame writes its row numbers first, under no header or "Unnamed: 0".
            let is_row_number =
                c == 0 && squashed(&table.headers[0]).trim_start_matches("unnamed").len() < 2;
            is_row_number || is_identifier(&table.headers[c])
        }
    };
    let (mut numbers, mut others): (Vec<usize>, Vec<usize>) =
        columns(account).into_iter().partition(|&c| numeric[c] && !is_harmless(c));
    // Columns that add up to one that was read hold nothing more.
    let is_their_sum = |column: &Column| add_up(table, &numbers, &[column.index]);
    if numbers.len() > 1 && !layout.is_wide() && records.columns.iter().any(is_their_sum) {
        others.append(&mut numbers);
    }
    let name = |&c: &usize| {
        if table.headers[c].is_empty() { (c + 1).to_string() } else { table.headers[c].clone() }
    };
    let names = |columns: &[usize]| listed(columns.iter().map(|c| quoted(&name(c))));
    if let Some(first) = numbers.first() {
        let why = match layout.fields[*first].as_ref().and_then(Field::measure) {
            Some(Measure::Expected) => ", since rates were given",
            Some(Measure::Completeness) => {
                ", since completeness belongs beside doses or person-time"
            }
            _ => "",
        };
        let header = name(first);
        let read = format!("{}:NAME={}", layout.part.word(), typed(&header));
        let warning = say![
            format!("the numbers in column {} were not used{why}; ", names(&numbers)),
            Key::Column.such_as(read),
            " reads a column, and ",
            Mapping::remedy(layout.part, "ignore", &header),
            " says that it is not needed",
        ];
        account.warn(Concern::Columns, &table.name, warning);
    }
    if !others.is_empty() {
        account.remark(
            Concern::Columns,
            &table.name,
            format!("column {} was not used", names(&others)),
        );
    }
}

/// Refuses a column that is nearly the name of an outcome, since that outcome would seem to have no
/// events.
pub fn refuse_near_outcomes(table: &Table, layout: &Layout, outcomes: &Names) -> Result<()> {
    let numeric = hold_numbers(table);
    for header in layout.unknown().into_iter().filter(|&c| numeric[c]).map(|c| &table.headers[c]) {
        let name = wide::by_outcome(header).map_or_else(|| header.clone(), |(name, _)| name);
        if let Some(near) = outcomes.near(&name) {
            let ignore = Mapping::remedy(layout.part, "ignore", header);
            let problem = format!(
                "the column {} is nearly the outcome {} of the rates",
                quoted(header),
                quoted(near)
            );
            let remedy = say![
                "If they are the same, spell both alike. If not, give it a rate, or add ",
                ignore,
                "."
            ];
            return Err(table.header_error(problem).remedy(remedy).needing(Need::Mapping));
        }
    }
    Ok(())
}
