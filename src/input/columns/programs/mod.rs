//! The tables that other programs write. Each is known by its headers together, which may mean
//! nothing alone.

mod incidence;
mod ohdsi;
mod sequential;
mod seqwatch;

pub use ohdsi::{packable, pieces, unpack};

use super::{Field, Measure};
use crate::error::Result;
use crate::input::table::Table;
use crate::study::names::squashed;
use crate::study::{Account, limits};

/// A header, then rows, each with its line.
type Rows = Vec<(u64, Vec<String>)>;

/// A table's headers without spaces or punctuation.
struct Headers(Vec<String>);

impl Headers {
    fn of(table: &Table) -> Self {
        Self(table.headers.iter().map(|header| squashed(header)).collect())
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|header| header == name)
    }

    fn has(&self, name: &str) -> bool {
        self.place(name).is_some()
    }
}

fn number(measure: Measure) -> Field {
    Field::Number { measure, cumulative: false }
}

/// Copies a table's header and rows, so that they can be rewritten.
fn rows(table: &Table) -> Result<Rows> {
    let mut rows = vec![(table.header_line(), table.headers.clone())];
    table.each_row(limits::TABLE_ROWS, &mut Account::default(), |row| {
        rows.push((row.line, (0..table.headers.len()).map(|c| row.cell(c).into()).collect()));
        Ok(())
    })?;
    Ok(rows)
}

/// Whether a header helps to find the header row of such a table.
pub fn recognises(header: &str) -> bool {
    let known = "analysisid exposureid cdmname resultid estimatename estimatevalue \
        outcomecohortname outcomecount \
        denominatoragegroup denominatorsex llr rejecth0";
    let header = squashed(header);
    known.split(' ').any(|name| name == header)
}

/// Returns the table with a row for each record, and with the program's codes spelt out.
pub fn tidy(table: Table) -> Result<Table> {
    ohdsi::tidy(incidence::tidy(sequential::tidy(table))?)
}

/// Corrects what the headers, taken one by one, seem to mean.
pub fn read_headers(table: &Table, fields: &mut [Option<Field>]) {
    let headers = Headers::of(table);
    ohdsi::read_headers(table, &headers, fields);
    incidence::read_headers(table, &headers, fields);
    sequential::read_headers(&headers, fields);
    seqwatch::read_headers(&headers, fields);
}

/// Says what such a table has lost, and refuses one that has lost too much.
pub fn report(table: &Table, z: Option<f64>, account: &mut Account) -> Result<()> {
    sequential::report(table, z, account);
    seqwatch::report(table, account)
}
