//! The charts of an analysis. Each shows only what was known at its look,
//! on axes taken from all looks so that they hold still while stepping.

use super::{Ahead, Axis, BREAK, Chart, Ink, Mark, Scale, Series};
use crate::analysis::Results;
use crate::analysis::outlook::{FutureLook, Likely};
use crate::analysis::results::{BiasLook, LookResult, OutcomeResult};
use crate::settings::{Method, RuleKind, Settings};
use crate::stats::numeric::{maximum, normal_deviate};
use crate::stats::{Distribution, Tail};
use crate::text::{capitalised, count, number, optional, plain, rate};

/// Picks one figure from the results of a look.
type Figure<'a> = &'a dyn Fn(&LookResult) -> Option<f64>;

/// Returns a figure at each look so far, labelled with its present value.
fn by_look(
    outcome: &OutcomeResult,
    look: usize,
    name: &str,
    show: fn(f64) -> String,
    (ink, mark): (Ink, Mark),
    figure: Figure,
) -> Series {
    let label = match figure(&outcome.looks[look]) {
        Some(value) => format!("{name} {}", show(value)),
        None => name.into(),
    };
    let point = |result: &LookResult| (result.look as f64, figure(result).unwrap_or(f64::NAN));
    Series::new(label, ink, mark, outcome.looks[..=look].iter().map(point))
}

/// Returns these figures at every look, for an axis that must hold them all.
fn all_values(outcome: &OutcomeResult, figures: &[Figure]) -> Vec<f64> {
    outcome
        .looks
        .iter()
        .flat_map(|look| figures.iter().filter_map(move |figure| figure(look)))
        .collect()
}

/// Whether the calibrated rule decides, in which case the outlook continues its boundary.
fn is_calibrated(outcome: &OutcomeResult) -> bool {
    outcome.settings.primary == Some(Method::Calibrated)
}

/// Returns the LLR at each look against its critical values.
pub fn llr(outcome: &OutcomeResult, look: usize, ahead: Ahead) -> Chart {
    let is_wald = outcome.settings.rule == RuleKind::Wald && outcome.plan.is_some();
    let statistic = |result: &LookResult| {
        let llr = result.evidence.llr?;
        let of_wald = result.maxsprt.and_then(|test| test.wald);
        Some(of_wald.map_or(llr, |wald| wald.llr))
    };
    let critical = |result: &LookResult| result.maxsprt?.cv;
    let accept = |result: &LookResult| Some(result.maxsprt?.wald?.accept_below);
    let calibrated = |result: &LookResult| result.calibrated?.cv.filter(|_| !is_wald);
    let mut values = all_values(outcome, &[&statistic, &critical, &calibrated, &accept]);
    // The band may run off the top: what matters is where it meets the boundary.
    let room =
        |later: &FutureLook| later.cv.map(|cv| later.llr.high.clamp(cv.abs(), 1.5 * cv.abs()));
    values.extend(ahead.to_cover(outcome).iter().filter_map(room));
    let level = critical(&outcome.looks[outcome.looks.len() - 1]).unwrap_or(3.0).max(1.0);
    let is_compressed = maximum(values.iter().map(|value| value.abs())) > 6.0 * level;
    let scale = if is_compressed { Scale::Compressed } else { Scale::Linear };
    let mut y = Axis::covering("LLR", scale, values.iter().copied().chain([1.0]));
    y.low = y.low.max(-maximum(values.iter().map(|value| -value).chain([0.0])).ceil());
    let mut threshold =
        by_look(outcome, look, "critical", number, (Ink::Threshold, Mark::Line), &critical);
    let mut for_bias =
        by_look(outcome, look, "with bias", number, (Ink::Bias, Mark::Heavy), &calibrated);
    let deciding = if is_calibrated(outcome) { &mut for_bias } else { &mut threshold };
    deciding.points.extend(ahead.points(outcome, |later| later.cv));
    for boundary in [&mut threshold, &mut for_bias] {
        boundary.points.retain(|(_, y)| y.is_finite());
    }
    let x = ahead.axis(outcome);
    // A level boundary is known for the whole plan from the start.
    if let Some(cv) = critical(&outcome.looks[look])
        && outcome.looks.iter().filter_map(critical).all(|other| other == cv)
        && ahead.shown.is_none()
    {
        threshold.points = vec![(1.0, cv), (x.high, cv)];
    }
    let series = [
        by_look(outcome, look, "accept", number, (Ink::Other, Mark::Dotted), &accept),
        for_bias,
        threshold,
        by_look(outcome, look, "LLR", number, (Ink::Data, Mark::Trace), &statistic),
    ];
    let caption = match &outcome.plan {
        None if outcome.settings.critical_value.is_some() => "false-alarm rate unknown",
        None => "no counts, so no critical value",
        _ if outcome.looks[look].maxsprt.is_some_and(|test| test.past_limit) => {
            "past the limit of the plan"
        }
        _ if outcome.is_unplanned(Method::MaxSprt) => "no plan: critical value moves",
        _ if is_compressed => "compressed scale",
        _ => "",
    };
    let chart = Chart::new("Evidence (LLR)", x, y, series).captioned(caption);
    let today = (look as f64 + 1.0, statistic(&outcome.looks[look]).unwrap_or(0.0));
    ahead.fan(chart, outcome, today, |later| later.llr)
}

/// Returns the events so far against those expected and those that would signal.
pub fn events(outcome: &OutcomeResult, look: usize, ahead: Ahead) -> Chart {
    let observed = |result: &LookResult| Some(result.evidence.observed? as f64);
    let expected = |result: &LookResult| result.evidence.expected;
    let needed = |result: &LookResult| {
        let count = if is_calibrated(outcome) {
            result.calibrated?.events_needed
        } else {
            result.maxsprt?.events_needed
        };
        Some(count? as f64)
    };
    let needed_later = |later: &FutureLook| Some(later.events_needed? as f64);
    let lower = |result: &LookResult| Some(result.maxsprt?.lower_boundary? as f64);
    let mut baseline =
        by_look(outcome, look, "expected", number, (Ink::Faint, Mark::Dashed), &expected);
    baseline.points.extend(ahead.points(outcome, |later| Some(later.expected)));
    let ink = if is_calibrated(outcome) { Ink::Bias } else { Ink::Threshold };
    let mut boundary = by_look(outcome, look, "needed", plain, (ink, Mark::Line), &needed);
    boundary.points.extend(ahead.points(outcome, needed_later));
    boundary.points.retain(|(_, y)| y.is_finite());
    let series = [
        baseline,
        by_look(outcome, look, "at most", plain, (Ink::Other, Mark::Dotted), &lower),
        boundary,
        by_look(outcome, look, "observed", plain, (Ink::Data, Mark::Trace), &observed),
    ];
    let mut values = all_values(outcome, &[&observed, &expected, &needed]);
    for later in ahead.to_cover(outcome) {
        // The band may run off the top: what matters is where it meets the boundary.
        let boundary = needed_later(later).unwrap_or(later.expected);
        values.extend([later.expected, boundary, (later.count.high as f64).min(1.5 * boundary)]);
    }
    let y = Axis::covering("events", Scale::Whole, values);
    let absent = outcome.plan.is_none().then(|| {
        "These data have no counts. Open observed and expected counts to see them here.".into()
    });
    let chart = Chart::new("Events so far", ahead.axis(outcome), y, series).or_absent(absent);
    let today = (look as f64 + 1.0, observed(&outcome.looks[look]).unwrap_or(0.0));
    ahead.fan(chart, outcome, today, |later| {
        let Likely { low, middle, high } = later.count;
        Likely { low: low as f64, middle: middle as f64, high: high as f64 }
    })
}

/// Returns the alpha that has been spent against what the plan allows.
pub fn alpha(outcome: &OutcomeResult, look: usize) -> Chart {
    let spent = |result: &LookResult| result.maxsprt?.alpha_spent;
    let target = |result: &LookResult| {
        result.maxsprt.map(|test| test.alpha_target.unwrap_or(outcome.settings.alpha))
    };
    let series = [
        by_look(outcome, look, "allowed so far", rate, (Ink::Threshold, Mark::Line), &target),
        by_look(outcome, look, "spent so far", rate, (Ink::Data, Mark::Trace), &spent),
    ];
    let y = Axis::covering("alpha", Scale::Linear, all_values(outcome, &[&spent, &target]));
    let absent =
        outcome.plan.is_none().then(|| "These data have no counts, so no alpha is spent.".into());
    Chart::new("Alpha spent", Axis::looks(outcome.looks.len()), y, series).or_absent(absent)
}

/// Returns an axis that holds the posterior medians of every look, and the latest intervals.
pub fn posterior_axis(outcome: &OutcomeResult) -> Axis {
    let summaries = |look: &LookResult| look.bayes.into_iter().chain(look.corrected);
    let latest = outcome.looks.iter().rev().find(|look| look.bayes.is_some());
    let medians = outcome.looks.iter().flat_map(summaries).map(|rr| rr.median.max(0.125));
    let ends = latest.into_iter().flat_map(summaries).flat_map(|rr| {
        [(rr.lower / 1.2).max(rr.median / 8.0), (rr.upper * 1.2).min(rr.median * 8.0)]
    });
    Axis::relative_risk(medians.chain(ends))
}

/// Returns the mass in equal cells along an RR axis, so that even a very narrow distribution shows.
pub fn masses(distribution: &dyn Distribution, axis: &Axis, cells: usize) -> Vec<f64> {
    let edges: Vec<f64> = (0..=cells)
        .map(|i| distribution.cdf(log_rr_at(axis, i as f64 / cells.max(1) as f64)))
        .collect();
    edges.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect()
}

fn log_rr_at(axis: &Axis, position: f64) -> f64 {
    axis.low.ln() + position * (axis.high / axis.low).ln()
}

fn outline(distribution: &dyn Distribution, axis: &Axis) -> Vec<(f64, f64)> {
    const CELLS: usize = 160;
    let heights = masses(distribution, axis, CELLS).into_iter().enumerate();
    heights
        .map(|(i, mass)| (log_rr_at(axis, (i as f64 + 0.5) / CELLS as f64).exp(), mass))
        .collect()
}

fn density_chart(title: String, x: Axis, mut series: Vec<Series>) -> Chart {
    let densities = series.iter().filter(|line| line.mark != Mark::Rug);
    let top = maximum(densities.flat_map(|line| &line.points).map(|&(_, y)| y)).max(1e-9);
    series.insert(0, Series::new("", Ink::Faint, Mark::Dotted, [(1.0, 0.0), (1.0, top)]));
    Chart::new(title, x, Axis::new("how likely", Scale::Unmarked, 0.0, top), series)
}

/// Returns the posterior of RR at a look, with and without correction for bias, and its prior.
pub fn posterior(outcome: &OutcomeResult, look: usize) -> Chart {
    let x = posterior_axis(outcome);
    let now = &outcome.looks[look];
    let labelled = |name: &str, median: Option<f64>| format!("{name}, median {}", optional(median));
    let mut series = Vec::new();
    if let Some(posterior) = &now.posterior {
        let label = labelled("uncorrected", now.bayes.map(|summary| summary.median));
        series.push(Series::new(label, Ink::Data, Mark::Area, outline(&**posterior, &x)));
    }
    if let Some(posterior) = &now.corrected_posterior {
        let label = labelled("corrected", now.corrected.map(|summary| summary.median));
        series.push(Series::new(label, Ink::Bias, Mark::Dashed, outline(posterior, &x)));
    }
    let prior = outcome.settings.effect_prior().ok();
    if let Some(prior) = prior.and_then(|prior| prior.alone(crate::stats::ANYWHERE)) {
        series.push(Series::new("prior", Ink::Threshold, Mark::Line, outline(&prior, &x)));
    }
    let absent =
        now.posterior.is_none().then(|| "There is no posterior to show at this look.".into());
    density_chart("Posterior of RR".into(), x, series).or_absent(absent)
}

/// Returns an axis that holds the mean bias of every look, and most of the latest distribution.
pub fn bias_axis(looks: &[BiasLook]) -> Axis {
    let latest = looks.iter().rev().find_map(|fit| fit.predictive.as_ref());
    let ends = latest.into_iter().flat_map(|bias| [bias.quantile(0.01), bias.quantile(0.99)]);
    let means = looks.iter().filter_map(|fit| Some(fit.bayes?.mean));
    Axis::relative_risk(ends.chain(means).map(f64::exp))
}

/// Says why there is no bias distribution at a look, and what would give one.
pub fn missing_bias(
    results: &Results,
    outcome: Option<&OutcomeResult>,
    look: usize,
) -> Option<String> {
    let bias = &results.bias_of(outcome)[look];
    match &bias.reason {
        _ if bias.predictive.is_some() => None,
        _ if results.negative_controls == 0 => Some(
            "No negative controls. Add outcomes whose role is negative-control to see bias.".into(),
        ),
        _ if outcome.is_some_and(|series| series.negative_controls == 0) => {
            Some("This group has no negative controls.".into())
        }
        reason => Some(format!("{} so far.", capitalised(reason.as_deref().unwrap_or("no fit")))),
    }
}

/// Returns the distribution of the bias at a look, over a mark for each negative control.
pub fn bias(results: &Results, outcome: Option<&OutcomeResult>, look: usize) -> Chart {
    let looks = results.bias_of(outcome);
    let x = bias_axis(looks);
    let now = &looks[look];
    let area = now
        .predictive
        .as_ref()
        .map(|bias| Series::new("", Ink::Bias, Mark::Area, outline(&**bias, &x)));
    let rug = Series::new(
        count(now.controls, "control"),
        Ink::Other,
        Mark::Rug,
        now.marks.iter().map(|control| (control.log_rr.exp(), 0.0)),
    );
    let title =
        now.bayes.map_or_else(|| "Bias".into(), |fit| format!("Bias ×{}", number(fit.mean.exp())));
    let spread = now.bayes.map_or_else(String::new, |fit| format!("SD {}", number(fit.scale)));
    density_chart(title, x, area.into_iter().chain([rug]).collect())
        .captioned(spread)
        .or_absent(missing_bias(results, outcome, look))
}

/// Returns the controls' estimates against their standard errors, with the lines beyond which one
/// look would call them significant.
pub fn funnel(results: &Results, outcome: Option<&OutcomeResult>, look: usize) -> Chart {
    let settings = &results.settings;
    let fits = results.bias_of(outcome);
    let now = &fits[look];
    let latest = fits[results.looks() - 1].marks.iter().filter(|control| control.se.is_some());
    let estimates = latest.map(|control| control.log_rr.exp().clamp(0.125, 32.0));
    let x = Axis::relative_risk(estimates.chain([0.25, 8.0]));
    let y = Axis::new("standard error", Scale::Linear, 0.0, 1.2);

    let controls: Vec<(f64, f64)> =
        now.marks.iter().filter_map(|control| Some((control.log_rr.exp(), control.se?))).collect();
    let without = now.controls - controls.len();
    let caption = if without > 0 { format!("{without} with no estimate") } else { String::new() };
    let evidence = outcome.map(|series| series.looks[look].evidence);
    let of_outcome = evidence.and_then(|evidence| evidence.rr.zip(evidence.se));
    let calibrated = now.mle.map(|bias| significance_lines(settings, bias.mean, bias.sd));
    let uncalibrated = significance_lines(settings, 0.0, 0.0);
    let series = [
        Series::new("", Ink::Faint, Mark::Dotted, [(1.0, 0.0), (1.0, 1.2)]),
        Series::new("calibrated", Ink::Bias, Mark::Dashed, calibrated.unwrap_or_default()),
        Series::new(
            format!("p={}", plain(settings.alpha)),
            Ink::Threshold,
            Mark::Line,
            uncalibrated,
        ),
        Series::new("control", Ink::Other, Mark::Crosses, controls),
        Series::new("outcome", Ink::Data, Mark::Spot, of_outcome),
    ];
    Chart::new("Standard error by RR", x, y, series)
        .captioned(caption)
        .or_absent(missing_bias(results, outcome, look).filter(|_| now.controls == 0))
}

/// Returns the RR that is just significant at each standard error, on each side that is tested,
/// given a bias in log RR of this mean and SD.
fn significance_lines(settings: &Settings, mean: f64, sd: f64) -> Vec<(f64, f64)> {
    let alpha = if settings.tail == Tail::Two { settings.alpha / 2.0 } else { settings.alpha };
    let z = normal_deviate(alpha);
    let mut points = Vec::new();
    for (sign, other_tail) in [(1.0, Tail::Lower), (-1.0, Tail::Upper)] {
        if settings.tail == other_tail {
            continue;
        }
        for step in 0..=40 {
            let se = f64::from(step) * 0.03;
            points.push((settings.margin * (mean + sign * z * sd.hypot(se)).exp(), se));
        }
        points.push(BREAK);
    }
    points
}
