//! What a plan gives each outcome, and what was read, for a first week.

use super::monitoring::plan_progress;
use super::review::stratum_name;
use super::table::Table;
use crate::analysis::Results;
use crate::analysis::outlook::prospect;
use crate::settings::Method;
use crate::study::calendar::{DAYS_PER_YEAR, calendar};
use crate::study::expected::Rate;
use crate::study::{Cell, Dimension, Kind, Role, Series, Study};
use crate::text::{capitalised, count, grouped, listed, number, optional, or_missing, percent};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// Returns what each series can be expected to detect, and the sentences that explain it.
pub fn forecast(results: &Results) -> (Table, Vec<String>) {
    let last = results.looks() - 1;
    let rows: Vec<_> = results
        .outcomes
        .par_iter()
        .filter(|series| series.role == Role::Outcome)
        .map(|series| (series, prospect(results, series, Method::MaxSprt)))
        .collect();
    let is_binomial = results.data.kind != Kind::Poisson;
    let size_title = if is_binomial { "Events in all" } else { "Expected in all" };
    let table = Table::of(&rows)
        .text("Outcome", 0, |(series, _)| series.name.clone())
        .figure(size_title, 0, |(series, prospect)| {
            let in_all = prospect.map(|prospect| prospect.in_all).or(series.settings.max_expected);
            let events = in_all.filter(|_| is_binomial).map(|events| events as u64);
            series.settings.max_events.or(events).map_or_else(|| optional(in_all), grouped)
        })
        .figure("Used so far", 2, |(series, _)| plan_progress(series, Method::MaxSprt, last))
        .figure("RR it can detect", 1, |(_, prospect)| {
            optional(prospect.and_then(|prospect| prospect.detectable))
        })
        .done();
    let false_alarms: Option<Vec<f64>> =
        rows.iter().map(|&(_, prospect)| Some(prospect?.rates.false_alarm)).collect();
    let any_false_alarm = false_alarms.filter(|all| all.len() > 1).map(|all| {
        let any = 1.0 - all.iter().map(|chance| 1.0 - chance).product::<f64>();
        format!(
            "With no effect, the chance of a false alarm in any of these {} is {}.",
            all.len(),
            percent(any)
        )
    });
    let is_forecast = rows.iter().any(|(series, _)| series.settings.is_planned_by_share());
    let sentences = [Some(DETECTS.into()), any_false_alarm, is_forecast.then(|| FORECASTS.into())];
    (table, sentences.into_iter().flatten().collect())
}

const DETECTS: &str =
    "A true RR as large as the one shown has an 80% chance of a signal by the end of the plan.";
const FORECASTS: &str = "These are forecasts from the recent pace. The plan stays as it is.";

/// Returns the outcomes, periods and doses of a study, in a sentence.
pub fn extent(study: &Study) -> String {
    let distinct = |is_control: bool| {
        let has_role = |series: &&Series| (series.role == Role::NegativeControl) == is_control;
        study.outcomes.iter().filter(has_role).map(Series::outcome).collect::<BTreeSet<_>>().len()
    };
    let outcomes = count(distinct(false), "outcome");
    let controls = match distinct(true) {
        0 => String::new(),
        controls => format!(" and {}", count(controls, "negative control")),
    };
    let periods = count(study.periods.len(), study.period_unit().word());
    let first = &study.periods[0].label;
    let last = &study.periods[study.periods.len() - 1].label;
    let span = match study.days() {
        Some(days) => format!("{} to {}", calendar(days.first), calendar(days.last)),
        None => format!("{first} to {last}"),
    };
    let doses = match study.campaign.doses.iter().copied().reduce(|all, more| all + more) {
        Some(doses) => format!(", with {} doses", grouped(doses.round() as u64)),
        None => String::new(),
    };
    format!("{outcomes}{controls} over {periods}, from {span}{doses}.")
}

/// Returns a table of each outcome's events and expected count so far.
pub fn totals(study: &Study) -> Table {
    let rows: Vec<&Series> =
        study.outcomes.iter().filter(|series| series.role == Role::Outcome).collect();
    let counts =
        |series: &Series| series.looks.iter().rev().flatten().find_map(|seen| seen.counts.clone());
    Table::of(&rows)
        .text("Outcome", 0, |series| series.name.clone())
        .figure("Events", 1, |series| or_missing(counts(series).map(|total| total.observed)))
        .figure("Expected", 1, |series| {
            optional(counts(series).map(|total| total.exposure.expected()))
        })
        .figure("Days at risk", 2, |series| or_missing(series.window))
        .done()
}

/// Works out one expected count in a sentence: the largest of the first outcome that has a rate.
pub fn example(study: &Study) -> Option<String> {
    let mut outcomes = study.outcomes.iter().filter(|series| series.role == Role::Outcome);
    outcomes.find_map(|series| worked_example(study, series))
}

fn worked_example(study: &Study, series: &Series) -> Option<String> {
    let with_rate = series.cells.iter().filter(|cell| cell.rate.is_some() && cell.expected > 0.0);
    let cell: &Cell = with_rate.max_by(|a, b| a.expected.total_cmp(&b.expected))?;
    let product = match cell.rate? {
        Rate::PerDay(rate) => {
            let years = number(cell.person_days? / DAYS_PER_YEAR);
            let rate = number(rate * DAYS_PER_YEAR * 1e5);
            format!("{years} person-years at risk × {rate} per 100,000")
        }
        Rate::PerDose(rate) => {
            let doses = grouped(cell.doses?.round() as u64);
            format!("{doses} doses × {} per million", number(rate * 1e6))
        }
    };
    let levels = study.strata.iter().zip(&cell.strata);
    let levels = listed(
        levels.map(|(stratum, &level)| Dimension::words(&stratum.name, &stratum.levels[level])),
    );
    let who = if levels.is_empty() { String::new() } else { format!(" ({levels})") };
    let share = match cell.completeness {
        Some(share) => format!(" × {} reported yet", percent(share)),
        None => String::new(),
    };
    let when = study.look_name(cell.look).unwrap_or_else(|| format!("look {}", cell.look + 1));
    Some(format!(
        "For example, {}{who} in {when}: {product}{share} = {} expected.",
        series.name,
        number(cell.expected)
    ))
}

/// Returns a table of one series' cells, as they were read and joined.
pub fn cells(study: &Study, series: &Series) -> Table {
    let whole =
        |amount: f64| if amount < 0.0 { number(amount) } else { grouped(amount.round() as u64) };
    let mut table =
        Table::of(&series.cells).text("Period", 0, |cell| study.periods[cell.look].label.clone());
    for (place, stratum) in study.strata.iter().enumerate() {
        let title = capitalised(&stratum_name(&stratum.name));
        table = table.text(&title, 1, |cell| stratum.levels[cell.strata[place]].clone());
    }
    table
        .figure("Events", 0, |cell| cell.observed.to_string())
        .figure("Controls", 1, |cell| or_missing(cell.controls.map(|(events, _)| events)))
        .figure("z", 2, |cell| optional(cell.controls.map(|(_, z)| z)))
        .figure("Doses", 2, |cell| or_missing(cell.doses.map(whole)))
        .figure("Days at risk", 3, |cell| or_missing(cell.person_days.map(whole)))
        .figure("Expected", 1, |cell| {
            optional((study.kind == Kind::Poisson).then_some(cell.expected))
        })
        .done()
}
