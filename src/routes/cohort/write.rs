//! The aggregates of a cohort as a table that opens.

use super::selection::WINDOW;
use super::{Cohort, Estimates};
use crate::routes::concurrent::Split;
use crate::text::{csv_text, inert};

/// Totals and curves only: nothing here is of one person.
pub fn table(cohort: &Cohort) -> String {
    let strata: Vec<_> =
        cohort.strata.iter().enumerate().filter(|(_, stratum)| stratum.divides()).collect();
    let own: Vec<&str> = match cohort.outcomes[0].estimates {
        Estimates::Historical(_) => {
            let measures = [
                "cumulative_observed",
                "cumulative_expected",
                "historical_events",
                "cumulative_doses",
            ];
            strata
                .iter()
                .map(|(_, stratum)| stratum.name)
                .chain(measures)
                .chain(["cumulative_person_days"])
                .collect()
        }
        Estimates::Binomial(_) => vec!["cases", "controls", "z"],
        Estimates::SelfControlled(_) => {
            vec!["cumulative_cases", "cumulative_controls", "z", "point", "value"]
        }
    };
    let has_cautions =
        cohort.outcomes.iter().any(|outcome| !outcome.diagnostics.caution().is_empty());
    let by: &[&str] = if cohort.outcomes[0].window.is_some() { &[WINDOW, "study_by"] } else { &[] };
    let later = by.iter().copied().chain(has_cautions.then_some(crate::study::account::CAUTION));
    let mut text = csv_text([["outcome", "role", "look"].into_iter().chain(own).chain(later)]);
    for outcome in &cohort.outcomes {
        // The caution stands once, in the outcome's first row.
        let caution = std::cell::Cell::new(outcome.diagnostics.caution());
        let row = |t: usize, levels: &[String], figures: &[f64]| {
            let key = [inert(&outcome.name), outcome.role.word().into(), cohort.looks[t].clone()];
            key.into_iter()
                .chain(levels.iter().cloned())
                .chain(figures.iter().map(f64::to_string))
                .chain(outcome.window.iter().flat_map(|window| [window.clone(), WINDOW.into()]))
                .chain(has_cautions.then(|| caution.take()))
                .collect::<Vec<_>>()
        };
        text += &match &outcome.estimates {
            Estimates::Historical(own) => {
                let mut totals = vec![[0.0; 4]; own.history.len()];
                csv_text(own.cells.iter().enumerate().map(|(i, cell)| {
                    let s = i % own.history.len();
                    let new = [
                        cell.observed,
                        cell.expected,
                        cell.doses.unwrap_or(0.0),
                        cell.person_days.unwrap_or(0.0),
                    ];
                    totals[s] = std::array::from_fn(|m| totals[s][m] + new[m]);
                    let levels: Vec<_> = strata
                        .iter()
                        .map(|(d, stratum)| stratum.levels[cell.strata[*d]].clone())
                        .collect();
                    let [observed, expected, doses, days] = totals[s];
                    row(cell.look, &levels, &[observed, expected, own.history[s], doses, days])
                }))
            }
            Estimates::Binomial(looks) => {
                csv_text(looks.iter().enumerate().flat_map(|(t, splits)| {
                    Split::or_empty(splits).iter().map(move |split| {
                        row(t, &[], &[split.cases as f64, split.controls as f64, split.z])
                    })
                }))
            }
            Estimates::SelfControlled(looks) => {
                csv_text(looks.iter().enumerate().flat_map(|(t, fit)| {
                    let totals = [fit.cases as f64, fit.controls as f64, fit.z];
                    fit.curve.pairs().map(move |(point, value)| {
                        row(t, &[], &[&totals[..], &[point, value]].concat())
                    })
                }))
            }
        };
    }
    text
}
