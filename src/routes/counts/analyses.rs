//! Analyses of the same data that no duplicate row gives away, such as two profiles on different
//! grids.

use crate::error::{Error, Result};
use crate::input::Part;
use crate::input::columns::{Mapping, fields::header_words};
use crate::input::rows::Records;
use crate::input::table::Table;
use crate::notice::{Concern, Words, say};
use crate::routes::pooling::{as_in, choose};
use crate::settings::Settings;
use crate::study::names::{is_missing, key, squashed};
use crate::study::{Account, Dimension, Kind, SITE};
use crate::text::quoted;
use std::collections::HashMap;

pub fn check(
    table: &Table,
    records: &Records,
    kind: Kind,
    earlier: &mut Earlier,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let is_open = |&column: &usize| {
        let header = &table.headers[column];
        Dimension::is_analysis(header) && !records.headers.contains(header)
    };
    for column in
        Part::Data.layout(table, settings, &|_| false)?.unknown().into_iter().filter(is_open)
    {
        let header = &table.headers[column];
        let mut cells = HashMap::new();
        table.peek(|row| {
            cells.extend(
                (!is_missing(row.cell(column))).then(|| (row.line, row.cell(column).to_owned())),
            );
            true
        });
        let named =
            || records.rows.iter().filter_map(|record| Some((record, cells.get(&record.line)?)));
        let refusal = |a: &str, b: &str, remedy: Words| {
            let header = quoted(header);
            let a = quoted(a);
            let b = quoted(b);
            Error::new(
                Concern::Selection,
                format!(
                    "the rows of {header} {a} and {b} are analyses of the same data, and \
                         cannot be added"
                ),
            )
            .in_file(&table.name)
            .remedy(remedy)
        };
        let mut seen = HashMap::new();
        for (record, own) in named() {
            let first = *seen.entry((record.outcome, record.look, &record.strata)).or_insert(own);
            if first != own && key(first) != key(own) {
                let remedy = say!["Choose one, ", as_in(choose(header, first)), "."];
                return Err(refusal(first, own, remedy).at_line(record.line));
            }
        }
        let Some((_, own)) = named().next() else { continue };
        let is_code = header_words(header).last().is_some_and(|word| word == "id");
        let first = &*earlier.entry(squashed(header)).or_insert_with(|| own.clone());
        let ignore = Mapping::remedy(Part::Data, "ignore", header);
        if key(first) != key(own) && is_code && records.dimension(SITE).is_none() {
            return Err(refusal(
                first,
                own,
                say!["Open one of the files. Only if they are different sites, add ", ignore, "."],
            ));
        }
        // Beside counts, a column such as "method" or "analysis date" is more often a note.
        let matters = is_code || matches!(kind, Kind::Estimates | Kind::Profiles);
        if let Some((_, other)) =
            named().find(|(_, own)| *own != first && key(own) != key(first)).filter(|_| matters)
        {
            let choice = choose(header, first);
            let first = quoted(first);
            let other = quoted(other);
            account.warn(
                Concern::Selection,
                &table.name,
                say![
                    format!(
                        "the rows of {} {first} and {other} were read as one analysis; ",
                        quoted(header)
                    ),
                    choice,
                    " keeps one, and ",
                    ignore,
                    " says that they belong together"
                ],
            );
        }
    }
    Ok(())
}

/// The first analysis that each column named, in the files so far.
pub type Earlier = HashMap<String, String>;
