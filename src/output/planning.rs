//! What a plan gives each outcome, and what was read, for a first week.

use super::table::Table;
use crate::analysis::Results;
use crate::analysis::outlook::prospect;
use crate::settings::Method;
use crate::study::calendar::{DAYS_PER_YEAR, calendar};
use crate::study::expected::Rate;
use crate::study::{Cell, Dimension, Role, Series, Study};
use crate::text::{count, grouped, listed, number, optional, or_missing, percent};
use rayon::prelude::*;

/// Returns what each series can be expected to detect, and the sentences that explain it.
pub fn forecast(results: &Results) -> (Table, Vec<String>) {
    let last = results.looks() - 1;
    let rows: Vec<_> = results
        .outcomes
        .par_iter()
        .filter(|series| series.role == Role::Outcome)
        .map(|series| (series, prospect(results, series, Method::MaxSprt)))
        .collect();
    let is_binomial = results.data.kind != crate::study::Kind::Poisson;
    let table = Table::of(&rows)
        .text("Outcome", 0, |row| row.0.name.clone())
        .figure(if is_binomial { "Events in all" } else { "Expected in all" }, 0, |row| {
            let in_all = row.1.map(|own| own.in_all).or(row.0.settings.max_expected);
            let events = in_all.filter(|_| is_binomial).map(|events| events as u64);
            row.0.settings.max_events.or(events).map_or_else(|| optional(in_all), grouped)
        })
        .figure("Used so far", 2, |row| {
            super::monitoring::plan_progress(row.0, Method::MaxSprt, last)
        })
        .figure("RR it can detect", 1, |row| optional(row.1.and_then(|own| own.detectable)))
        .done();
    let false_alarms: Option<Vec<f64>> =
        rows.iter().map(|row| Some(row.1?.rates.false_alarm)).collect();
    let any_false_alarm = false_alarms.filter(|all| all.len() > 1).map(|all| {
        let any = 1.0 - all.iter().map(|chance| 1.0 - chance).product::<f64>();
        format!(
            "With no effect, the chance of a false alarm in any of these {} is {}.",
            all.len(),
            percent(any)
        )
    });
    let is_forecast = rows.iter().any(|row| row.0.settings.is_planned_by_share());
    let sentences = [Some(DETECTS.into()), any_false_alarm, is_forecast.then(|| FORECASTS.into())];
    (table, sentences.into_iter().flatten().collect())
}

const DETECTS: &str =
    "A true RR as large as the one shown has an 80% chance of a signal by the end of the plan.";
const FORECASTS: &str = "These are forecasts from the recent pace. The plan stays as it is.";

/// The outcomes and periods, in a sentence.
pub fn extent(study: &Study) -> String {
    let named = |controls: bool| {
        let own = study
            .outcomes
            .iter()
            .filter(|series| (series.role == Role::NegativeControl) == controls);
        own.map(Series::outcome).collect::<std::collections::BTreeSet<_>>().len()
    };
    let controls = Some(named(true))
        .filter(|&own| own > 0)
        .map(|own| format!(" and {}", count(own, "negative control")));
    let (first, last) = (&study.periods[0].label, &study.periods[study.periods.len() - 1].label);
    let days =
        study.days().map(|days| format!("{} to {}", calendar(days.first), calendar(days.last)));
    let doses = study.campaign.doses.iter().copied().reduce(|all, more| all + more);
    format!(
        "{}{} over {}, from {}{}.",
        count(named(false), "outcome"),
        controls.unwrap_or_default(),
        count(study.periods.len(), study.period_unit().word()),
        days.unwrap_or_else(|| format!("{first} to {last}")),
        doses
            .map(|doses| format!(", with {} doses", grouped(doses.round() as u64)))
            .unwrap_or_default(),
    )
}

pub fn totals(study: &Study) -> Table {
    let rows: Vec<&Series> =
        study.outcomes.iter().filter(|series| series.role == Role::Outcome).collect();
    let counts =
        |series: &Series| series.looks.iter().rev().flatten().find_map(|seen| seen.counts.clone());
    Table::of(&rows)
        .text("Outcome", 0, |series| series.name.clone())
        .figure("Events", 1, |series| or_missing(counts(series).map(|own| own.observed)))
        .figure("Expected", 1, |series| optional(counts(series).map(|own| own.exposure.expected())))
        .figure("Days at risk", 2, |series| or_missing(series.window))
        .done()
}

/// One expected count worked out: the largest of the first outcome that has a rate.
pub fn example(study: &Study) -> Option<String> {
    let worked = |series: &Series| {
        let cell: &Cell = series
            .cells
            .iter()
            .filter(|cell| cell.rate.is_some() && cell.expected > 0.0)
            .max_by(|a, b| a.expected.total_cmp(&b.expected))?;
        let product = match cell.rate? {
            Rate::PerDay(rate) => format!(
                "{} person-years at risk × {} per 100,000",
                number(cell.person_days? / DAYS_PER_YEAR),
                number(rate * DAYS_PER_YEAR * 1e5)
            ),
            Rate::PerDose(rate) => {
                format!(
                    "{} doses × {} per million",
                    grouped(cell.doses?.round() as u64),
                    number(rate * 1e6)
                )
            }
        };
        let levels = study
            .strata
            .iter()
            .zip(&cell.strata)
            .map(|(own, &level)| Dimension::words(&own.name, &own.levels[level]));
        let who = Some(listed(levels))
            .filter(|who| !who.is_empty())
            .map(|who| format!(" ({who})"))
            .unwrap_or_default();
        let share = cell
            .completeness
            .map(|share| format!(" × {} reported yet", percent(share)))
            .unwrap_or_default();
        let when = study.look_name(cell.look).unwrap_or_else(|| format!("look {}", cell.look + 1));
        Some(format!(
            "For example, {}{who} in {when}: {product}{share} = {} expected.",
            series.name,
            number(cell.expected)
        ))
    };
    study.outcomes.iter().filter(|series| series.role == Role::Outcome).find_map(worked)
}

/// One series' cells, as they were read and joined.
pub fn cells(study: &Study, series: &Series) -> Table {
    let whole = |amount: Option<f64>| {
        or_missing(
            amount.map(|own| if own < 0.0 { number(own) } else { grouped(own.round() as u64) }),
        )
    };
    let mut table =
        Table::of(&series.cells).text("Period", 0, |cell| study.periods[cell.look].label.clone());
    for (d, stratum) in study.strata.iter().enumerate() {
        let title = crate::text::capitalised(&super::review::stratum_name(&stratum.name));
        table = table.text(&title, 1, |cell| stratum.levels[cell.strata[d]].clone());
    }
    table
        .figure("Events", 0, |cell| cell.observed.to_string())
        .figure("Controls", 1, |cell| or_missing(cell.controls.map(|own| own.0)))
        .figure("z", 2, |cell| optional(cell.controls.map(|own| own.1)))
        .figure("Doses", 2, |cell| whole(cell.doses))
        .figure("Days at risk", 3, |cell| whole(cell.person_days))
        .figure("Expected", 1, |cell| {
            optional(Some(cell.expected).filter(|_| study.kind == crate::study::Kind::Poisson))
        })
        .done()
}
