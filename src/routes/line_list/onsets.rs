//! A series' reports and person-time by day after the dose.

use super::doses::{Dosed, days_at_risk};
use super::outcomes::Outcome;
use super::tabulate::{Contrast, Tabulation, Time};
use crate::input::reports::report::Report;
use crate::settings::Window;
use crate::stats::numeric::dot;
use crate::study::names::key;
use crate::study::{Dimension, Onsets, Series};

/// Returns a series' onsets so far at each look, or nothing if no report names its outcome.
pub fn of(tabulation: &Tabulation, outcomes: &[Outcome], series: &Series) -> Vec<Option<Onsets>> {
    let is_of_series = |outcome: &&Outcome| key(&outcome.name) == key(series.outcome());
    let Some(outcome) = outcomes.iter().find(is_of_series) else { return Vec::new() };
    let window = outcome.window;
    let strata = tabulation.strata;
    let has_stratum = |stratum: usize| {
        let mut levels = strata.headers().into_iter().zip(strata.labels(stratum));
        levels.all(|(name, level)| admits(series, name, &level))
    };
    let in_series: Vec<bool> = (0..strata.count()).map(has_stratum).collect();

    let mut looks = vec![Onsets::none(window); tabulation.weeks.len()];
    let mut given = Vec::new();
    for (place, group) in tabulation.groups.iter().enumerate() {
        if !group.levels.iter().all(|(name, level)| admits(series, name, level)) {
            continue;
        }
        for report in tabulation.kept_reports(outcome, group) {
            if strata.of(&report).is_ok_and(|stratum| in_series[stratum])
                && let Some(look) = first_look(tabulation, &report, window)
                && let Some(day) = report.tto
            {
                looks[look].cases[(day - window.first) as usize] += 1;
            }
        }
        if let Time::Doses(doses) = tabulation.time {
            for (dosed, &is_in_series) in doses.by_group[place].iter().zip(&in_series) {
                if is_in_series && !dosed.is_empty() {
                    given.push(dosed);
                }
            }
        }
    }
    accumulate(&mut looks, tabulation, &given, window);
    looks.into_iter().map(Some).collect()
}

/// Whether a series takes in this level of a stratum. It takes all, unless it is divided by it.
fn admits(series: &Series, stratum: &str, level: &str) -> bool {
    series.levels().iter().all(|(name, chosen)| {
        name != stratum || Dimension::key(stratum, chosen) == Dimension::key(stratum, level)
    })
}

/// Returns the first look that shows the onset of a report in risk time.
fn first_look(tabulation: &Tabulation, report: &Report, window: Window) -> Option<usize> {
    let event = tabulation.event(report, window).ok().filter(|event| event.in_risk_time)?;
    if matches!(tabulation.time, Time::Doses(_)) {
        return Some(event.look);
    }
    // With no doses to give each day its time, an open window would favour its first days.
    let window_ended = tabulation.frame.week_of(report.vaccinated? + window.last)?;
    Some(window_ended.max(event.look))
}

/// Turns each look's new cases into running totals, and enters the person-time behind them.
fn accumulate(looks: &mut [Onsets], tabulation: &Tabulation, given: &[&Dosed], window: Window) {
    let weeks = &tabulation.weeks;
    let by_day: Vec<Vec<f64>> = (window.first..=window.last)
        .map(|day| days_at_risk(given.iter().copied(), Window { first: day, last: day }, weeks))
        .collect();
    for look in 0..weeks.len() {
        let seen_at = if tabulation.replay { look } else { weeks.len() - 1 };
        let shares = if tabulation.contrast == Contrast::Rate {
            tabulation.delays.completeness(seen_at)
        } else {
            vec![1.0; weeks.len()]
        };
        for (day, time) in by_day.iter().enumerate() {
            if look > 0 {
                looks[look].cases[day] += looks[look - 1].cases[day];
            }
            // With no doses, every day of the window is taken to have had the same time.
            looks[look].time[day] =
                if given.is_empty() { 1.0 } else { dot(&time[..=look], &shares[..=look]) };
        }
    }
}
