//! Rows of doses or person-time as amounts over spans of days.

use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::study::calendar::{DAYS_PER_YEAR, Span};
use crate::study::person_time::Given;
use std::collections::BTreeMap;

/// Returns a row's person-time in days, whether it is given in days or in years.
pub fn person_days(record: &Record) -> Option<f64> {
    record
        .get(Measure::PersonDays)
        .or(record.get(Measure::PersonYears).map(|years| years * DAYS_PER_YEAR))
}

/// Returns the rows of each stratum, in order of look.
pub fn by_stratum<'a>(rows: impl IntoIterator<Item = &'a Record>) -> Vec<Vec<&'a Record>> {
    let mut strata: BTreeMap<&[usize], Vec<&Record>> = BTreeMap::new();
    for record in rows {
        strata.entry(&record.strata).or_default().push(record);
    }
    let mut strata: Vec<_> = strata.into_values().collect();
    for rows in &mut strata {
        rows.sort_by_key(|record| record.look);
    }
    strata
}

/// Returns one stratum's doses, each with the days on which they were given. What a running total
/// adds was given at any time since its last row.
pub fn given(table: &Records, rows: &[&Record], spans: &[Span]) -> Vec<Given> {
    let cumulative = table.column(Measure::Doses).is_some_and(|column| column.cumulative);
    let batch = |i: usize| {
        let mut days = spans[rows[i].look];
        if cumulative && i > 0 {
            let after_last_row = spans[rows[i - 1].look].last + 1;
            days.first = days.first.min(after_last_row);
        }
        Some(Given { days, doses: rows[i].get(Measure::Doses)? })
    };
    (0..rows.len()).filter_map(batch).collect()
}
