//! Reads the cells of one row as a report. An impossible value is counted, and then treated as
//! missing.

use super::durations::duration;
use super::places::Places;
use super::report::Report;
use crate::input::columns::report::Column;
use crate::input::table::Row;
use crate::study::account::Findings;
use crate::study::calendar::{self, DAYS_PER_YEAR, Day};
use crate::study::names::is_missing;

const IMPOSSIBLE_AGE: &str = "an impossible age, treated as missing";

/// Makes the report of a row, whose `days` are in the order of `Column::DATES`.
pub fn report(
    row: Row,
    places: &Places,
    days: [Option<Day>; 5],
    findings: &mut Findings,
) -> Report {
    let [vaccinated, onset, reported, submitted, born] = days;
    // RECVDATE is stamped by VAERS, and the date of the form is only what the reporter wrote.
    let reported = reported
        .filter(|&day| !places.is_vaers || submitted.is_none_or(|received| day <= received));
    let age = stated_age(row, places, findings).or_else(|| {
        let years = calendar::years_between(born?, vaccinated.or(onset).or(reported)?);
        possible_age(years.into()).or_else(|| findings.note(IMPOSSIBLE_AGE, row.line))
    });
    Report {
        line: row.line as u32,
        vaccinated,
        onset,
        tto: days_to_onset(row, places, findings),
        reported,
        submitted,
        age: age.map(|years| years as f32),
        unvaccinated: is_unvaccinated(row, places),
        ..Report::default()
    }
}

/// Returns the time to onset in days, of which a part counts as a whole one, as in the paper.
fn days_to_onset(row: Row, places: &Places, findings: &mut Findings) -> Option<i32> {
    let (cell, usual_days) = match places.first(row, Column::DaysToOnset) {
        Some(cell) => (cell, places.onset_unit),
        None => (places.first(row, Column::HoursToOnset)?, 1.0 / 24.0),
    };
    let unit = places.first(row, Column::OnsetUnit).unwrap_or("");
    let finding = "a time to onset that is not a number, treated as missing";
    let days = duration(cell, unit, usual_days).filter(|days| days.abs() < 36_500.0);
    days.map(|days| (days - 1e-9).ceil() as i32).or_else(|| findings.note(finding, row.line))
}

fn possible_age(years: f64) -> Option<f64> {
    (0.0..=120.0).contains(&years).then_some(years)
}

/// Returns the age in years that a row states, or that VAERS has calculated.
fn stated_age(row: Row, places: &Places, findings: &mut Findings) -> Option<f64> {
    let mut in_years = |days: Option<f64>| {
        let years = days.and_then(|days| possible_age(days / DAYS_PER_YEAR + 1e-9));
        years.or_else(|| findings.note(IMPOSSIBLE_AGE, row.line))
    };
    let stated = places.first(row, Column::Age).and_then(|cell| {
        let unit = places.first(row, Column::AgeUnit).unwrap_or("");
        in_years(duration(cell, unit, places.age_unit))
    });
    stated.or_else(|| {
        // VAERS's CAGE_MO is a fraction of a year, despite its name.
        places.first(row, Column::CalculatedAge)?;
        let parts = places.cells(row, Column::CalculatedAge).filter(|cell| !is_missing(cell));
        in_years(parts.map(|cell| duration(cell, "", DAYS_PER_YEAR)).sum())
    })
}

fn is_unvaccinated(row: Row, places: &Places) -> bool {
    const WORDS: [&str; 7] =
        ["no", "n", "0", "false", "unvaccinated", "unexposed", "not vaccinated"];
    // Only the longer words count in place of a vaccine's name.
    let vaccines = places.cells(row, Column::Vaccine).filter(|cell| cell.len() > 11);
    let mut cells = places.cells(row, Column::Status).chain(vaccines);
    cells.any(|cell| WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell)))
}
