//! A series' reports and person-time by day after the dose.

use super::doses::days_at_risk;
use super::outcomes::Outcome;
use super::tabulate::{Contrast, Tabulation, Time};
use crate::settings::Window;
use crate::study::names::key;

use crate::study::{Dimension, Onsets, Series};

/// At each look; empty for a series of an outcome that no report names.
pub fn of(tabulation: &Tabulation, outcomes: &[Outcome], series: &Series) -> Vec<Option<Onsets>> {
    let Some(outcome) = outcomes.iter().find(|outcome| key(&outcome.name) == key(series.outcome()))
    else {
        return Vec::new();
    };
    let window = outcome.window;
    let weeks = &tabulation.weeks;
    let agrees = |(name, level): (&str, &str)| {
        series
            .levels()
            .iter()
            .all(|own| own.0 != name || Dimension::key(name, &own.1) == Dimension::key(name, level))
    };
    let strata = tabulation.strata;
    let in_series: Vec<bool> = (0..strata.count())
        .map(|s| {
            strata
                .headers()
                .into_iter()
                .zip(strata.labels(s).iter().map(String::as_str))
                .all(agrees)
        })
        .collect();
    let mut looks = vec![Onsets::none(window); weeks.len()];
    let mut given = Vec::new();
    for (place, group) in tabulation
        .groups
        .iter()
        .enumerate()
        .filter(|own| own.1.levels.iter().all(|(name, level)| agrees((name, level))))
    {
        let members = outcome
            .reports
            .iter()
            .filter(|i| group.reports.as_ref().is_none_or(|own| own.binary_search(i).is_ok()));
        let reports = members.map(|&i| outcome.report(tabulation.reports, i));
        for report in reports.filter(|report| {
            report.dropped.is_none() && strata.of(report).is_ok_and(|s| in_series[s])
        }) {
            if let Some((event, day)) = tabulation
                .event(&report, window)
                .ok()
                .filter(|event| event.in_risk_time)
                .zip(report.tto)
            {
                // With no doses to give each day its time, an open window would favour its first days.
                let ended =
                    report.vaccinated.and_then(|day| tabulation.frame.week_of(day + window.last));
                let look = match tabulation.time {
                    Time::Doses(_) => Some(event.look),
                    _ => ended.map(|ended| ended.max(event.look)),
                };
                if let Some(look) = look {
                    looks[look].cases[(day - window.first) as usize] += 1;
                }
            }
        }
        if let Time::Doses(doses) = tabulation.time {
            given.extend(
                doses.of[place]
                    .iter()
                    .zip(&in_series)
                    .filter(|own| *own.1)
                    .map(|own| own.0)
                    .filter(|dosed| !dosed.is_empty()),
            );
        }
    }
    // With no doses, every day of the window is taken to have had the same time.
    let by_day: Vec<Vec<f64>> = (window.first..=window.last)
        .map(|day| days_at_risk(given.iter().copied(), Window { first: day, last: day }, weeks))
        .collect();
    for s in 0..weeks.len() {
        let seen_at = if tabulation.replay { s } else { weeks.len() - 1 };
        let shares = if tabulation.contrast == Contrast::Rate {
            tabulation.delays.completeness(seen_at)
        } else {
            vec![1.0; weeks.len()]
        };
        for (day, time) in by_day.iter().enumerate() {
            looks[s].cases[day] += s.checked_sub(1).map_or(0, |before| looks[before].cases[day]);
            looks[s].time[day] = if given.is_empty() {
                1.0
            } else {
                crate::stats::numeric::dot(&time[..=s], &shares[..=s])
            };
        }
    }
    looks.into_iter().map(Some).collect()
}
