//! The CSV that `analyze` writes. Its counts are running totals, and the rest of it follows from
//! them.

use super::Headers;
use crate::error::Result;
use crate::input::columns::{Field, Measure, Timing};
use crate::input::table::Table;
use crate::notice::Concern;
use crate::study::Account;

fn is_results(headers: &Headers) -> bool {
    ["maxsprtcv", "bayesph1", "observed", "expected"].iter().all(|name| headers.has(name))
}

pub(super) fn read_headers(headers: &Headers, fields: &mut [Option<Field>]) {
    if !is_results(headers) {
        return;
    }
    let total = |measure| Field::Number { measure, cumulative: true };
    let name = if headers.has("series") { "series" } else { "outcome" };
    for (field, header) in fields.iter_mut().zip(&headers.0) {
        *field = Some(match header.as_str() {
            "observed" => total(Measure::Observed),
            "expected" => total(Measure::Expected),
            "role" => continue,
            other if other == name => Field::Outcome,
            "look" => Field::Timing(Timing::Look),
            _ => Field::Ignored,
        });
    }
}

pub(super) fn report(table: &Table, account: &mut Account) -> Result<()> {
    let headers = Headers::of(table);
    if !is_results(&headers) {
        return Ok(());
    }
    if headers
        .place("controls")
        .is_some_and(|c| table.preview(usize::MAX).iter().any(|row| !row[c].is_empty()))
    {
        return Err(table
            .header_error("these are results for binomial counts, which do not hold each look's z")
            .remedy("Open the table that they were computed from."));
    }
    let warning = "these are results; their totals were read as Poisson counts, without the plan \
        or the strata that they came from";
    account.warn(Concern::Columns, &table.name, warning);
    Ok(())
}
