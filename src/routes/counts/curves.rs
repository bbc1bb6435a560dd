//! Makes the series of estimates and likelihood profiles. Each covers all data so far, and may be
//! absent at a look.

use super::periods::Periods;
use super::series::named;
use crate::error::Result;
use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::input::table::report_skipped;
use crate::notice::Concern;
use crate::stats::numeric::normal_deviate;
use crate::stats::{Curve, Exposure, Profile, Trials};
use crate::study::{Account, Counts, Observation, SITE, Series};
use crate::text::listed;

/// A wider standard error is a fit that did not converge.
const WIDEST: f64 = 100.0;

/// The first lines of the curves that deserve a notice.
#[derive(Default)]
struct Faults {
    unusable: Vec<u64>,
    coarse: Vec<u64>,
}

/// Returns a series for each outcome and each level of the strata at `by`.
pub fn series(
    records: &Records,
    periods: &Periods,
    by: &[usize],
    unnamed: &str,
    account: &mut Account,
) -> Result<Vec<Series>> {
    let mut faults = Faults::default();
    let mut outcomes = Vec::new();
    let several_sites = records
        .dimension(SITE)
        .is_some_and(|d| records.dimensions[d].levels.len() > 1 && !by.contains(&d));
    let levels = |record: &Record| by.iter().map(|&d| record.strata[d]).collect::<Vec<_>>();
    for (index, mut rows) in records.by_outcome().into_iter().enumerate() {
        rows.retain(|record| periods.of_counts[record.look].is_some());
        rows.sort_by_cached_key(|row| (levels(row), &row.strata, row.look));
        for rows in rows.chunk_by(|a, b| by.iter().all(|&d| a.strata[d] == b.strata[d])) {
            let mut parts = Vec::new();
            for of_stratum in rows.chunk_by(|a, b| a.strata == b.strata) {
                let curves = each_look(records, of_stratum, periods, &mut faults)?;
                parts.push((part_name(records, of_stratum[0]), curves));
            }
            let name = records.outcomes.shown.get(index).map_or(unnamed, String::as_str);
            outcomes.push(Series {
                role: records.role(index).unwrap_or_default(),
                looks: added(&parts.iter().map(|(_, curves)| &curves[..]).collect::<Vec<_>>()),
                sites: if parts.len() > 1 || several_sites { parts } else { Vec::new() },
                ..named(name, &records.dimensions, by, &levels(rows[0]))
            });
        }
    }
    let Faults { mut unusable, mut coarse } = faults;
    if !coarse.is_empty() {
        coarse.sort_unstable();
        account.warn(
            Concern::Values,
            &records.file,
            format!(
                "the profile from line {} has too few points near its peak for straight lines \
                     between them, so its RR and LLR can be far out; add a gradient column, or \
                     more points",
                listed(coarse)
            ),
        );
    }
    unusable.sort_unstable();
    report_skipped(
        account,
        &records.file,
        &unusable,
        "the estimate or profile is missing or degenerate, so that outcome or control is absent at \
         that look",
    );
    Ok(outcomes)
}

/// Returns the curve at each look, from the rows of one outcome and stratum in order of look.
fn each_look(
    records: &Records,
    rows: &[&Record],
    periods: &Periods,
    faults: &mut Faults,
) -> Result<Vec<Option<Observation>>> {
    let mut curves = vec![None; periods.list.len()];
    for of_look in rows.chunk_by(|a, b| a.look == b.look) {
        let first = of_look[0];
        let found = observation(records, of_look)?;
        match found.as_ref().map(|found| &found.curve) {
            None => faults.unusable.push(first.line),
            Some(Curve::Profile(profile)) if profile.is_coarse() => faults.coarse.push(first.line),
            Some(_) => {}
        }
        curves[periods.of_counts[first.look].unwrap_or(0)] = found;
    }
    Ok(curves)
}

/// Returns a record's site, or its strata in words if the table has no sites.
fn part_name(records: &Records, record: &Record) -> String {
    match records.dimension(SITE) {
        Some(d) => records.dimensions[d].levels[record.strata[d]].clone(),
        None => records.stratum(record),
    }
}

/// Returns one binomial count with the events and the expected cases of all these together.
fn pooled_counts(all: &[&Counts]) -> Counts {
    let mut events = 0.0;
    let mut expected = 0.0;
    for counts in all {
        events += counts.exposure.size();
        expected += counts.exposure.expected();
    }
    let z = if expected > 0.0 { events / expected - 1.0 } else { 1.0 };
    Counts {
        observed: all.iter().map(|counts| counts.observed).sum(),
        exposure: Exposure::binomial(events as u64, z),
    }
}

/// Adds the curves of independent sites. A site that has not reported again keeps its last curve.
fn added(parts: &[&[Option<Observation>]]) -> Vec<Option<Observation>> {
    if let [only] = parts {
        return only.to_vec();
    }
    let sum = |look: usize| {
        parts.iter().find(|part| part[look].is_some())?;
        let latest: Vec<&Observation> =
            parts.iter().filter_map(|part| part[..=look].iter().rev().flatten().next()).collect();
        let counts: Option<Vec<&Counts>> = latest.iter().map(|site| site.counts.as_ref()).collect();
        let counts = counts.as_deref().map(pooled_counts);
        Some(Observation {
            curve: Curve::Sum(latest.iter().map(|site| site.curve.clone()).collect()),
            counts,
        })
    };
    (0..parts[0].len()).map(sum).collect()
}

/// Returns the profile through the points on these rows, unless it is degenerate.
fn profile(records: &Records, rows: &[&Record]) -> Result<Option<Profile>> {
    let pair = |row: &Record| {
        let value = row.get(Measure::Value).filter(|value| value.abs() < 1e12);
        row.get(Measure::Point).zip(value)
    };
    let gradient = |row: &Record| row.get(Measure::Gradient).filter(|slope| slope.abs() < 1e15);
    let usable = || rows.iter().filter_map(|&row| Some((row, pair(row)?)));
    if usable().all(|(row, _)| gradient(row).is_none()) {
        return Ok(Profile::new(usable().map(|(_, pair)| pair).collect()));
    }
    let mut points = Vec::new();
    for (row, (point, value)) in usable() {
        let Some(slope) = gradient(row) else {
            let problem = "this point has no gradient, though others of its profile do";
            let remedy = "Give its gradient, or remove the point.";
            return Err(records.error(row, Measure::Gradient, problem).remedy(remedy));
        };
        points.push([point, value, slope]);
    }
    let profile = Profile::with_gradients(points);
    if profile.as_ref().is_some_and(Profile::has_reversed_gradients) {
        let problem = "the gradients are positive where the values fall, or the reverse";
        let remedy = "Give the log-likelihood and its gradient, not the negative of either.";
        return Err(records.error(rows[0], Measure::Gradient, problem).remedy(remedy));
    }
    Ok(profile)
}

/// Returns the normal curve of a row's estimate, unless that is missing or degenerate.
fn normal_curve(records: &Records, row: &Record) -> Result<Option<Curve>> {
    let from_interval = || {
        let width = (row.get(Measure::Upper)? / row.get(Measure::Lower)?).ln();
        Some(width / (2.0 * normal_deviate(0.025)))
    };
    let Some(se) = row.get(Measure::SeLogRr).or_else(from_interval) else { return Ok(None) };
    if se < 0.0 && se.is_finite() {
        let problem = format!("{se} is a negative standard error");
        let remedy = "Correct it; check that lower and upper limits are not swapped.";
        return Err(records.error(row, Measure::SeLogRr, problem).remedy(remedy));
    }
    let estimate = row.get(Measure::LogRr).or(row.get(Measure::Rr).map(f64::ln));
    let usable = estimate.filter(|estimate| estimate.abs() < 30.0 && (1e-7..WIDEST).contains(&se));
    Ok(usable.map(|estimate| Curve::Normal { estimate, se }))
}

/// Returns the totals that self-controlled output carries, which a boundary needs.
fn stated_counts(row: &Record) -> Option<Counts> {
    let cases = row.get(Measure::Cases)?;
    let events = (cases + row.get(Measure::Controls)?) as u64;
    let trials = row.get(Measure::Z).filter(|z| *z > 0.0).map(|z| Trials { events, z });
    Some(Counts {
        observed: trials.map_or(0, |_| cases as u64),
        exposure: Exposure::Binomial(trials.into_iter().collect()),
    })
}

/// Returns what the rows of one look say, if they give a usable curve.
fn observation(records: &Records, rows: &[&Record]) -> Result<Option<Observation>> {
    let curve = if records.column(Measure::Point).is_some() {
        profile(records, rows)?.map(|profile| Curve::Profile(profile.into()))
    } else {
        normal_curve(records, rows[0])?
    };
    Ok(curve.map(|curve| Observation { curve, counts: stated_counts(rows[0]) }))
}
