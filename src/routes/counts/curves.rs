//! Estimates and likelihood profiles. Each covers all data so far, and may be absent at a look.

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

pub fn series(
    records: &Records,
    periods: &Periods,
    by: &[usize],
    unnamed: &str,
    account: &mut Account,
) -> Result<Vec<Series>> {
    let mut unusable = Vec::new();
    let mut coarse = Vec::new();
    let mut outcomes = Vec::new();
    let several_sites = records
        .dimension(SITE)
        .is_some_and(|d| records.dimensions[d].levels.len() > 1 && !by.contains(&d));
    let levels = |record: &Record| by.iter().map(|&d| record.strata[d]).collect::<Vec<_>>();
    for (index, mut rows) in records.by_outcome().into_iter().enumerate() {
        rows.retain(|record| periods.of_counts[record.look].is_some());
        rows.sort_by_cached_key(|r| (levels(r), &r.strata, r.look));
        for rows in rows.chunk_by(|a, b| by.iter().all(|&d| a.strata[d] == b.strata[d])) {
            let mut parts = Vec::new();
            for rows in rows.chunk_by(|a, b| a.strata == b.strata) {
                let mut series = vec![None; periods.list.len()];
                for rows in rows.chunk_by(|a, b| a.look == b.look) {
                    let look = periods.of_counts[rows[0].look].unwrap_or(0);
                    series[look] = observation(records, rows)?;
                    if let Some(Observation { curve: Curve::Profile(profile), .. }) = &series[look]
                    {
                        coarse.extend(profile.is_coarse().then_some(rows[0].line));
                    }
                    unusable.extend(series[look].is_none().then_some(rows[0].line));
                }
                let site = records
                    .dimension(SITE)
                    .map(|d| records.dimensions[d].levels[rows[0].strata[d]].clone());
                parts.push((site.unwrap_or_else(|| records.stratum(rows[0])), series));
            }
            let name = records.outcomes.shown.get(index).map_or(unnamed, String::as_str);
            outcomes.push(Series {
                role: records.role(index).unwrap_or_default(),
                looks: added(&parts.iter().map(|part| &part.1[..]).collect::<Vec<_>>()),
                sites: if parts.len() > 1 || several_sites { parts } else { Vec::new() },
                ..named(name, &records.dimensions, by, &levels(rows[0]))
            });
        }
    }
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

/// The curves of independent sites add. A site that has not reported again keeps its last curve.
fn added(parts: &[&[Option<Observation>]]) -> Vec<Option<Observation>> {
    if let [only] = parts {
        return only.to_vec();
    }
    let sum = |look: usize| {
        parts.iter().find(|part| part[look].is_some())?;
        let latest: Vec<&Observation> =
            parts.iter().filter_map(|part| part[..=look].iter().rev().flatten().next()).collect();
        let counts: Option<Vec<&Counts>> = latest.iter().map(|o| o.counts.as_ref()).collect();
        let counts = counts.map(|all| {
            let (events, expected) = all.iter().fold((0.0, 0.0), |sum, c| {
                (sum.0 + c.exposure.size(), sum.1 + c.exposure.expected())
            });
            let z = if expected > 0.0 { events / expected - 1.0 } else { 1.0 };
            Counts {
                observed: all.iter().map(|c| c.observed).sum(),
                exposure: Exposure::binomial(events as u64, z),
            }
        });
        Some(Observation {
            curve: Curve::Sum(latest.iter().map(|o| o.curve.clone()).collect()),
            counts,
        })
    };
    (0..parts[0].len()).map(sum).collect()
}

fn profile(records: &Records, rows: &[&Record]) -> Result<Option<Profile>> {
    let pair = |r: &Record| {
        r.get(Measure::Point).zip(r.get(Measure::Value)).filter(|(_, value)| value.abs() < 1e12)
    };
    let gradient = |r: &Record| r.get(Measure::Gradient).filter(|slope| slope.abs() < 1e15);
    let usable = || rows.iter().filter_map(|&r| Some((r, pair(r)?)));
    if usable().all(|(r, _)| gradient(r).is_none()) {
        return Ok(Profile::new(usable().map(|(_, pair)| pair).collect()));
    }
    let whole = |(r, (point, value))| {
        gradient(r).map(|slope| [point, value, slope]).ok_or_else(|| {
            records
                .error(
                    r,
                    Measure::Gradient,
                    "this point has no gradient, though others of its profile do",
                )
                .remedy("Give its gradient, or remove the point.")
        })
    };
    let profile = Profile::with_gradients(usable().map(whole).collect::<Result<_>>()?);
    if profile.as_ref().is_some_and(Profile::has_reversed_gradients) {
        return Err(records
            .error(
                rows[0],
                Measure::Gradient,
                "the gradients are positive where the values fall, or the reverse",
            )
            .remedy("Give the log-likelihood and its gradient, not the negative of either."));
    }
    Ok(profile)
}

fn observation(records: &Records, rows: &[&Record]) -> Result<Option<Observation>> {
    let first = rows[0];
    let curve = if records.column(Measure::Point).is_some() {
        profile(records, rows)?.map(|profile| Curve::Profile(profile.into()))
    } else {
        let from_interval = || {
            Some(
                (first.get(Measure::Upper)? / first.get(Measure::Lower)?).ln()
                    / (2.0 * normal_deviate(0.025)),
            )
        };
        let estimate = first.get(Measure::LogRr).or(first.get(Measure::Rr).map(f64::ln));
        let se = first.get(Measure::SeLogRr).or_else(from_interval);
        if let Some(se) = se.filter(|se| *se < 0.0 && se.is_finite()) {
            let problem = format!("{se} is a negative standard error");
            return Err(records
                .error(first, Measure::SeLogRr, problem)
                .remedy("Correct it; check that lower and upper limits are not swapped."));
        }
        estimate
            .zip(se)
            .filter(|(b, se)| b.abs() < 30.0 && (1e-7..WIDEST).contains(se))
            .map(|(estimate, se)| Curve::Normal { estimate, se })
    };
    // Self-controlled output carries the totals that a boundary needs.
    let counts =
        first.get(Measure::Cases).zip(first.get(Measure::Controls)).map(|(cases, controls)| {
            let trials = first
                .get(Measure::Z)
                .filter(|z| *z > 0.0)
                .map(|z| Trials { events: (cases + controls) as u64, z });
            Counts {
                observed: trials.map_or(0, |_| cases as u64),
                exposure: Exposure::Binomial(trials.into_iter().collect()),
            }
        });
    Ok(curve.map(|curve| Observation { curve, counts }))
}
