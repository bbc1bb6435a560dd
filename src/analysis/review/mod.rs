//! Describes a series after a signal: how many cases are in excess, in whom, how soon after the
//! dose, how robust the signal is, and what the expected count is made of. None of it is a test.

mod doses;
mod histories;
mod robustness;
pub(super) mod who;

pub use super::results::look::Carrier;
pub use super::results::review::{
    Basis, Breakdown, Conclusion, DoseBasis, Excess, Grid, Level, Review,
};

use super::model::Modelled;
use super::results::look::Evidence;
use super::results::review::{Doses, Onset};
use super::results::{OutcomeResult, Results};
use super::sites;
use crate::stats::scan::scan;
use crate::stats::{Curve, Estimate, Exposure};
use crate::study::{Cell, Counts, Dimension, Onsets, cell};
use who::named;

/// Returns an outcome's cases beyond those expected at a look, from 0.
pub fn excess(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<Excess> {
    let now = &outcome.looks[look];
    let series = results.data.outcomes.iter().find(|series| series.name == outcome.name);
    let followed = series.and_then(|series| Doses::followed(series, &outcome.settings, look));
    let given = now.doses.map(|count| Doses { count, basis: DoseBasis::Given });
    excess_over(&now.evidence, followed.or(given).filter(|doses| doses.count > 0.0))
}

fn excess_over(evidence: &Evidence, doses: Option<Doses>) -> Option<Excess> {
    let observed = evidence.observed? as f64;
    let expected = evidence.expected?;
    let beyond = |rr: f64| {
        if evidence.controls.is_some() {
            observed * (1.0 - rr.recip())
        } else {
            expected * (rr - 1.0)
        }
    };
    let cases = if evidence.controls.is_some() {
        beyond(evidence.rr.unwrap_or(f64::INFINITY))
    } else {
        observed - expected
    };
    let by_rr = [evidence.rr_lower?, evidence.rr_upper?].map(beyond);
    let [lower, upper] = evidence.excess_limits.unwrap_or(by_rr);
    let [per_million_doses, per_million_lower, per_million_upper] =
        [cases, lower, upper].map(|excess| doses.map(|doses| 1e6 * excess / doses.count));
    cases.is_finite().then_some(Excess {
        cases,
        lower,
        upper,
        per_million_doses,
        per_million_lower,
        per_million_upper,
        doses,
    })
}

/// Returns the limits of the excess where the expected count is uncertain too. The distances to the
/// exact limits of the two counts add in quadrature.
pub fn excess_limits(counts: &Counts, level: f64) -> Option<[f64; 2]> {
    let Exposure::Conditional { ratio, historical } = counts.exposure else { return None };
    let reach = |observed: u64| {
        let limits = Estimate::new(&Curve::Poisson { observed, expected: 1.0 }, level)?;
        Some([limits.lower, limits.upper].map(|limit| limit.exp() - observed as f64))
    };
    let [fewer, more] = reach(counts.observed)?;
    let [lower_rate, higher_rate] = reach(historical)?;
    let excess = counts.observed as f64 - counts.exposure.expected();
    Some([excess - fewer.hypot(ratio * higher_rate), excess + more.hypot(ratio * lower_rate)])
}

/// Returns what the expected count of each stratum is made of.
fn basis(series: &Modelled, strata: &[Dimension], look: usize) -> Vec<Basis> {
    let factor = series.factor();
    let cells = cell::so_far(&series.outcome.cells, look);
    let shares = histories::shares(series, look, &cells);
    let row = |(i, cell): (usize, Cell)| {
        let events = cell.controls.map(|(controls, z)| (cell.observed + controls, z / factor));
        let name = named(strata, cell.strata.iter().copied().enumerate());
        Basis {
            stratum: if name.is_empty() { "everyone".into() } else { name },
            doses: cell.doses,
            person_days: cell.person_days,
            rate: cell.rate,
            historical_events: shares.as_ref().map(|shares| shares[i].source.events),
            completeness: cell.completeness,
            factor,
            events: events.map(|(events, _)| events),
            z: events.map(|(_, z)| z),
            expected: events.map_or(cell.expected * factor, |(events, z)| {
                Exposure::binomial(events as u64, z).expected()
            }),
        }
    };
    cells.into_iter().enumerate().map(row).collect()
}

/// Returns the run of days after the dose in which the cases cluster most.
fn likeliest_cluster(onsets: &Onsets) -> Option<Onset> {
    let found = scan(&onsets.cases, &onsets.time)?;
    let day = |place: usize| onsets.first + place as i32;
    Some(Onset {
        first: day(found.first),
        last: day(found.last),
        cases: found.cases,
        llr: found.llr,
        p: found.p,
    })
}

/// Reviews one outcome at one look, counted from 0.
pub fn review(results: &Results, outcome: &OutcomeResult, look: usize) -> Review {
    if let Some(made) = outcome.review.as_deref().filter(|made| made.look == look + 1) {
        return made.clone();
    }
    let study = &results.data;
    let now = &outcome.looks[look];
    let bare = Review {
        name: outcome.outcome.clone(),
        series: outcome.name.clone(),
        look: look + 1,
        excess: excess(results, outcome, look),
        excluded_rr: now
            .evidence
            .rr_upper
            .filter(|rr| rr.is_finite() && outcome.signalled(results.primary, look).is_none())
            .filter(|_| !now.may_hide_risk()),
        doubts: now.doubts.clone(),
        ..Review::default()
    };
    let series = study.outcomes.iter().find(|series| series.name == outcome.name);
    let Some(series) = series
        .and_then(|series| Modelled::under(series, outcome.settings.clone(), study.edition).ok())
    else {
        return bare;
    };
    let (strata, crossed) = who::breakdowns(&series, study, look);
    let onsets = series.outcome.onsets.get(look).cloned().flatten();

    Review {
        strata,
        crossed,
        random_effects: sites::random_effects(&series, study, look),
        tipping: robustness::tipping(&series, now, results.primary),
        grid: robustness::grid(&series, now, results.primary),
        onset: onsets.as_ref().and_then(likeliest_cluster),
        onsets,
        window: series.outcome.window,
        basis: basis(&series, &study.strata, look),
        ..bare
    }
}
