//! Writes the totals of a cohort as a table that can be opened as a study.

use super::historical::Expectation;
use super::selection::{Stratum, WINDOW};
use super::{Cohort, Estimates};
use crate::routes::concurrent::Split;
use crate::stats::case_series::Fitted;
use crate::study::account::CAUTION;
use crate::text::{csv_text, inert};

/// The part of a row that depends on the design.
struct Row {
    look: usize,
    levels: Vec<String>,
    figures: Vec<f64>,
}

/// Returns the table as CSV. It has totals and curves only, and nothing of any one person.
pub fn table(cohort: &Cohort) -> String {
    let has_cautions =
        cohort.outcomes.iter().any(|outcome| !outcome.diagnostics.caution().is_empty());
    let mut text = csv_text([header(cohort, has_cautions)]);
    for outcome in &cohort.outcomes {
        let rows = match &outcome.estimates {
            Estimates::Historical(expectation) => historical_rows(expectation, &cohort.strata),
            Estimates::Binomial(looks) => binomial_rows(looks),
            Estimates::SelfControlled(looks) => curve_rows(looks),
        };
        let mut caution = outcome.diagnostics.caution();
        text += &csv_text(rows.into_iter().map(|Row { look, levels, figures }| {
            let role = outcome.role.word().into();
            let mut cells = vec![inert(&outcome.name), role, cohort.looks[look].clone()];
            cells.extend(levels);
            cells.extend(figures.iter().map(f64::to_string));
            if let Some(window) = &outcome.window {
                cells.extend([window.clone(), WINDOW.into()]);
            }
            if has_cautions {
                // The caution stands once, in the outcome's first row.
                cells.push(std::mem::take(&mut caution));
            }
            cells
        }));
    }
    text
}

fn header(cohort: &Cohort, has_cautions: bool) -> Vec<&'static str> {
    let first = &cohort.outcomes[0];
    let mut names = vec!["outcome", "role", "look"];
    match first.estimates {
        Estimates::Historical(_) => {
            let strata = cohort.strata.iter().filter(|stratum| stratum.divides());
            names.extend(strata.map(|stratum| stratum.name));
            names.extend([
                "cumulative_observed",
                "cumulative_expected",
                "historical_events",
                "cumulative_doses",
                "cumulative_person_days",
            ]);
        }
        Estimates::Binomial(_) => names.extend(["cases", "controls", "z"]),
        Estimates::SelfControlled(_) => {
            names.extend(["cumulative_cases", "cumulative_controls", "z", "point", "value"]);
        }
    }
    if first.window.is_some() {
        names.extend([WINDOW, "study_by"]);
    }
    if has_cautions {
        names.push(CAUTION);
    }
    names
}

/// Returns the running totals of each stratum at each look.
fn historical_rows(expectation: &Expectation, strata: &[Stratum]) -> Vec<Row> {
    let Expectation { cells, history } = expectation;
    let mut totals = vec![[0.0; 4]; history.len()];
    let mut rows = Vec::new();
    for (i, cell) in cells.iter().enumerate() {
        let place = i % history.len();
        let [observed, expected, doses, days] = &mut totals[place];
        *observed += cell.observed;
        *expected += cell.expected;
        *doses += cell.doses.unwrap_or(0.0);
        *days += cell.person_days.unwrap_or(0.0);
        let dividing = strata.iter().zip(&cell.strata).filter(|(stratum, _)| stratum.divides());
        rows.push(Row {
            look: cell.look,
            levels: dividing.map(|(stratum, &level)| stratum.levels[level].clone()).collect(),
            figures: vec![*observed, *expected, history[place], *doses, *days],
        });
    }
    rows
}

/// Returns each look's new events, with a row for each z.
fn binomial_rows(looks: &[Vec<Split>]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (look, splits) in looks.iter().enumerate() {
        for split in Split::or_empty(splits) {
            let figures = vec![split.cases as f64, split.controls as f64, split.z];
            rows.push(Row { look, levels: Vec::new(), figures });
        }
    }
    rows
}

/// Returns a row for each point of each look's likelihood curve.
fn curve_rows(looks: &[Fitted]) -> Vec<Row> {
    let mut rows = Vec::new();
    for (look, fit) in looks.iter().enumerate() {
        for (point, value) in fit.curve.pairs() {
            let figures = vec![fit.cases as f64, fit.controls as f64, fit.z, point, value];
            rows.push(Row { look, levels: Vec::new(), figures });
        }
    }
    rows
}
