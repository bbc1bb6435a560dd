//! What else could be true, and leave the conclusion as it is. The critical value is held
//! throughout.

use crate::analysis::model::Modelled;
use crate::analysis::results::look::LookResult;
use crate::analysis::results::review::{Conclusion, Grid, Row, Tipping};
use crate::settings::{Method, RuleKind};
use crate::stats::numeric::{least_count, normal_deviate, rising_root};
use crate::stats::{Curve, Exposure, Tail};
use crate::study::{Cell, Counts, cell};

const FRACTIONS: [f64; 5] = [0.1, 0.25, 0.5, 0.75, 1.0];
const MULTIPLIERS: [f64; 7] = [0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0];

/// Returns the LLR that the deciding rule must pass, and the count that does. A rule with no such
/// value borrows MaxSPRT's.
fn threshold(series: &Modelled, now: &LookResult, primary: Method) -> Option<(f64, Option<u64>)> {
    let test = now.maxsprt?;
    match (now.calibrated.filter(|_| primary == Method::Calibrated), test.wald) {
        (Some(calibrated), _) => Some((calibrated.cv?, calibrated.events_needed)),
        (None, Some(_)) => {
            let exposure = &series.looks[now.look - 1].as_ref()?.counts.as_ref()?.exposure;
            Some((
                exposure.signed_llr(test.events_needed?, series.settings.margin),
                test.events_needed,
            ))
        }
        (None, None) => Some((test.cv?, test.events_needed)),
    }
}

/// Returns the LLR if the expected count were `factor` times as large. With a dispersion, that is
/// not the same as moving the margin.
fn llr_with(curve: &Curve, factor: f64, margin: f64, tail: Tail) -> f64 {
    curve.scaled(factor.recip()).llr(margin.ln(), tail)
}

/// Returns the fewest cases whose ruling out would remove a signal. A binomial case that is ruled
/// out leaves the total too.
fn cases_to_remove(counts: &Counts, needed: u64, cv: f64, margin: f64) -> Option<u64> {
    let Exposure::Binomial(_) = counts.exposure else {
        return (counts.observed + 1).checked_sub(needed);
    };
    let events = counts.exposure.max_count();
    let expected = counts.exposure.expected();
    let llr = |gone: u64| {
        Exposure::binomial(events - gone, events as f64 / expected - 1.0)
            .signed_llr(counts.observed - gone, margin)
    };
    least_count(1, counts.observed, 1, |gone| gone == counts.observed || llr(gone) <= cv)
}

/// Returns what would undo the signal at a look, or `None` if it has none.
pub fn tipping(series: &Modelled, now: &LookResult, primary: Method) -> Option<Tipping> {
    let method = if primary.rule().needs_plan() { primary } else { Method::MaxSprt };
    if now.signal(method) != Some(true) {
        return None;
    }
    let seen = series.looks[now.look - 1].as_ref()?;
    let (cv, needed) = threshold(series, now, primary)?;
    let curve = seen.tested();
    let margin = series.settings.margin;
    let side = if curve.peak() > margin.ln() { 1.0 } else { -1.0 };
    let tail = if side > 0.0 { Tail::Upper } else { Tail::Lower };
    let shift = rising_root(
        |shift| cv - llr_with(&curve, (side * shift).exp(), margin, tail),
        0.0,
        0.1,
        40.0,
        1e-11,
    );
    let counted = seen.counts.as_ref().zip(needed).filter(|_| side > 0.0);
    Some(Tipping {
        rate_multiplier: Some((side * shift).exp()).filter(|factor| factor.is_normal()),
        cases: counted.and_then(|(counts, needed)| cases_to_remove(counts, needed, cv, margin)),
    })
}

/// Returns the conclusion at a look under other background rates and reporting fractions.
pub fn grid(series: &Modelled, now: &LookResult, primary: Method) -> Option<Grid> {
    let seen = series.looks[now.look - 1].as_ref()?;
    let settings = &series.settings;
    let curve: &Curve = &seen.tested();
    let one_look = 0.5 * normal_deviate((1.0 - settings.level) / 2.0).powi(2);
    let cv = threshold(series, now, primary).map_or(one_look, |(cv, _)| cv);
    // A flat critical value must be passed, and any other reached.
    let passed = cv + if settings.rule == RuleKind::Flat { 1e-9 } else { -1e-9 };
    let has_rate = seen
        .counts
        .as_ref()
        .is_some_and(|counts| !matches!(counts.exposure, Exposure::Binomial(_)));
    let fractions = if has_rate { FRACTIONS.to_vec() } else { vec![1.0] };
    let cells = cell::so_far(&series.outcome.cells, now.look - 1);
    let unstratified: Vec<_> =
        cells.iter().map(|cell| Cell { strata: Vec::new(), ..cell.clone() }).collect();
    let whole =
        cell::so_far(&unstratified, now.look - 1).pop().filter(|_| has_rate).unwrap_or_default();
    let limits = whole
        .expected_limits
        .map(|limits| limits.map(|limit| limit / whole.expected))
        .filter(|&[lower, upper]| lower > 0.0 && upper < 1e3);
    let mut multipliers: Vec<f64> =
        MULTIPLIERS.into_iter().chain(limits.into_iter().flatten()).collect();
    multipliers.sort_by(f64::total_cmp);
    multipliers.dedup();
    let has_enough_events =
        seen.counts.as_ref().is_none_or(|counts| counts.observed >= settings.min_events);
    let conclusion = |factor: f64| {
        let llr = |tail| llr_with(curve, factor / series.factor(), settings.margin, tail);
        match [Tail::Upper, Tail::Lower].map(|tail| llr(tail) > passed) {
            [true, _] if has_enough_events => Conclusion::Excess,
            [_, true] => Conclusion::Deficit,
            _ => Conclusion::None,
        }
    };
    let row = |multiplier: f64| Row {
        rate_multiplier: multiplier,
        rate: whole.rate.map(|rate| rate.with(rate.value() * multiplier)),
        within_rates_interval: limits
            .is_some_and(|[lower, upper]| (lower..=upper).contains(&multiplier)),
        conclusions: fractions.iter().map(|fraction| conclusion(multiplier * fraction)).collect(),
    };
    (!curve.is_flat()).then(|| Grid {
        rows: multipliers.into_iter().map(row).collect(),
        fractions: fractions.clone(),
    })
}
