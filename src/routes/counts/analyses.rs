//! Catches several analyses of the same data that no duplicate row gives away, such as two profiles
//! on different grids.

use crate::error::{Error, Result};
use crate::input::Part;
use crate::input::columns::{Mapping, fields::header_words};
use crate::input::rows::Records;
use crate::input::table::Table;
use crate::notice::{Concern, say};
use crate::routes::pooling::{as_in, choose};
use crate::settings::Settings;
use crate::study::names::{is_missing, key, squashed};
use crate::study::{Account, Dimension, Kind, SITE};
use crate::text::quoted;
use std::collections::HashMap;

/// The first analysis that each column named, in the files so far.
pub type Earlier = HashMap<String, String>;

/// Refuses or warns of rows from different analyses, by the unread columns that name one.
pub fn check(
    table: &Table,
    records: &Records,
    kind: Kind,
    earlier: &mut Earlier,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let layout = Part::Data.layout(table, settings, &|_| false)?;
    for column in layout.unknown() {
        let header = &table.headers[column];
        if Dimension::is_analysis(header) && !records.headers.contains(header) {
            check_column(table, column, records, kind, earlier, account)?;
        }
    }
    Ok(())
}

fn check_column(
    table: &Table,
    column: usize,
    records: &Records,
    kind: Kind,
    earlier: &mut Earlier,
    account: &mut Account,
) -> Result<()> {
    let header = &table.headers[column];
    let cells = cells_by_line(table, column);
    let named =
        || records.rows.iter().filter_map(|record| Some((record, cells.get(&record.line)?)));

    let mut seen = HashMap::new();
    for (record, name) in named() {
        let first = *seen.entry((record.outcome, record.look, &record.strata)).or_insert(name);
        if differ(first, name) {
            let remedy = say!["Choose one, ", as_in(choose(header, first)), "."];
            return Err(cannot_add(table, header, first, name).remedy(remedy).at_line(record.line));
        }
    }

    let Some((_, name)) = named().next() else { return Ok(()) };
    let is_code = header_words(header).last().is_some_and(|word| word == "id");
    let first = &*earlier.entry(squashed(header)).or_insert_with(|| name.clone());
    let ignore = Mapping::remedy(Part::Data, "ignore", header);
    if differ(first, name) && is_code && records.dimension(SITE).is_none() {
        let remedy =
            say!["Open one of the files. Only if they are different sites, add ", ignore, "."];
        return Err(cannot_add(table, header, first, name).remedy(remedy));
    }

    // Beside counts, a column such as "method" or "analysis date" is more often a note.
    let matters = is_code || matches!(kind, Kind::Estimates | Kind::Profiles);
    if matters && let Some((_, other)) = named().find(|(_, name)| differ(name, first)) {
        let choice = choose(header, first);
        let first = quoted(first);
        let other = quoted(other);
        let words = say![
            format!(
                "the rows of {} {first} and {other} were read as one analysis; ",
                quoted(header)
            ),
            choice,
            " keeps one, and ",
            ignore,
            " says that they belong together"
        ];
        account.warn(Concern::Selection, &table.name, words);
    }
    Ok(())
}

/// Returns the cells of a column that are not missing.
fn cells_by_line(table: &Table, column: usize) -> HashMap<u64, String> {
    let mut cells = HashMap::new();
    table.peek(|row| {
        let cell = row.cell(column);
        if !is_missing(cell) {
            cells.insert(row.line, cell.to_owned());
        }
        true
    });
    cells
}

/// Whether two names differ in more than their spelling. The first test is only the quicker.
fn differ(a: &str, b: &str) -> bool {
    a != b && key(a) != key(b)
}

fn cannot_add(table: &Table, header: &str, a: &str, b: &str) -> Error {
    let [header, a, b] = [header, a, b].map(quoted);
    let problem = format!(
        "the rows of {header} {a} and {b} are analyses of the same data, and cannot be added"
    );
    Error::new(Concern::Selection, problem).in_file(&table.name)
}
