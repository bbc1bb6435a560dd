//! The charts of an analysis. Each shows only what was known at its look,
//! on axes taken from all looks so that they hold still while stepping.

use super::{Ahead, Axis, Chart, Ink, Mark, Scale, Series};
use crate::analysis::Results;
use crate::analysis::outlook::{FutureLook, Likely};
use crate::analysis::results::{BiasLook, LookResult, OutcomeResult};
use crate::settings::Method;
use crate::settings::RuleKind;
use crate::stats::numeric::{maximum, normal_deviate};
use crate::stats::{Distribution, Tail};
use crate::text::{capitalised, count, number, optional, plain, rate};

type Figure<'a> = &'a dyn Fn(&LookResult) -> Option<f64>;

/// A figure by look, labelled with its present value.
fn by_look(
    outcome: &OutcomeResult,
    look: usize,
    (name, show): (&str, fn(f64) -> String),
    (ink, mark): (Ink, Mark),
    figure: Figure,
) -> Series {
    let label = figure(&outcome.looks[look])
        .map_or_else(|| name.into(), |value| format!("{name} {}", show(value)));
    Series::new(
        label,
        ink,
        mark,
        outcome.looks[..=look].iter().map(|l| (l.look as f64, figure(l).unwrap_or(f64::NAN))),
    )
}

fn all_values(outcome: &OutcomeResult, figures: &[Figure]) -> Vec<f64> {
    outcome
        .looks
        .iter()
        .flat_map(|look| figures.iter().filter_map(move |figure| figure(look)))
        .collect()
}

/// The outlook's boundary is that of the deciding rule.
fn is_calibrated(outcome: &OutcomeResult) -> bool {
    outcome.settings.primary == Some(Method::Calibrated)
}

pub fn llr(outcome: &OutcomeResult, look: usize, ahead: Ahead) -> Chart {
    let wald = outcome.settings.rule == RuleKind::Wald && outcome.plan.is_some();
    let statistic = |l: &LookResult| {
        l.evidence.llr.and(l.maxsprt.and_then(|m| m.wald).map(|w| w.llr)).or(l.evidence.llr)
    };
    let critical = |l: &LookResult| l.maxsprt?.cv;
    let accept = |l: &LookResult| Some(l.maxsprt?.wald?.accept_below);
    let calibrated = |l: &LookResult| l.calibrated?.cv.filter(|_| !wald);
    let mut values = all_values(outcome, &[&statistic, &critical, &calibrated, &accept]);
    // The band may run off the top: what matters is where it meets the boundary.
    let room =
        |later: &FutureLook| later.cv.map(|cv| later.llr.high.clamp(cv.abs(), 1.5 * cv.abs()));
    values.extend(ahead.to_cover(outcome).iter().filter_map(room));
    let level = critical(&outcome.looks[outcome.looks.len() - 1]).unwrap_or(3.0).max(1.0);
    let compressed = maximum(values.iter().map(|v| v.abs())) > 6.0 * level;
    let mut y = Axis::covering(
        "LLR",
        if compressed { Scale::Compressed } else { Scale::Linear },
        values.iter().copied().chain([1.0]),
    );
    y.low = y.low.max(-maximum(values.iter().map(|v| -v).chain([0.0])).ceil());
    let mut threshold =
        by_look(outcome, look, ("critical", number), (Ink::Threshold, Mark::Line), &critical);
    let mut for_bias =
        by_look(outcome, look, ("with bias", number), (Ink::Bias, Mark::Heavy), &calibrated);
    let deciding = if is_calibrated(outcome) { &mut for_bias } else { &mut threshold };
    deciding.points.extend(ahead.points(outcome, |later| later.cv));
    for boundary in [&mut threshold, &mut for_bias] {
        boundary.points.retain(|point| point.1.is_finite());
    }
    let x = ahead.axis(outcome);
    // A level boundary is known for the whole plan from the start.
    if let Some(cv) = critical(&outcome.looks[look])
        .filter(|&cv| outcome.looks.iter().filter_map(critical).all(|other| other == cv))
        .filter(|_| ahead.shown.is_none())
    {
        threshold.points = vec![(1.0, cv), (x.high, cv)];
    }
    let series = [
        by_look(outcome, look, ("accept", number), (Ink::Other, Mark::Dotted), &accept),
        for_bias,
        threshold,
        by_look(outcome, look, ("LLR", number), (Ink::Data, Mark::Trace), &statistic),
    ];
    let caption = match &outcome.plan {
        None if outcome.settings.critical_value.is_some() => "false-alarm rate unknown",
        None => "no counts, so no critical value",
        _ if outcome.looks[look].maxsprt.is_some_and(|m| m.past_limit) => {
            "past the limit of the plan"
        }
        _ if outcome.is_unplanned(Method::MaxSprt) => "no plan: critical value moves",
        _ if compressed => "compressed scale",
        _ => "",
    };
    let chart = Chart::new("Evidence (LLR)", x, y, series).captioned(caption);
    let today = (look as f64 + 1.0, statistic(&outcome.looks[look]).unwrap_or(0.0));
    ahead.fan(chart, outcome, today, |later| later.llr)
}

pub fn events(outcome: &OutcomeResult, look: usize, ahead: Ahead) -> Chart {
    let observed = |l: &LookResult| Some(l.evidence.observed? as f64);
    let expected = |l: &LookResult| l.evidence.expected;
    let needed = |l: &LookResult| {
        let count = if is_calibrated(outcome) {
            l.calibrated?.events_needed
        } else {
            l.maxsprt?.events_needed
        };
        Some(count? as f64)
    };
    let needed_later = |later: &FutureLook| Some(later.events_needed? as f64);
    let lower = |l: &LookResult| Some(l.maxsprt?.lower_boundary? as f64);
    let mut baseline =
        by_look(outcome, look, ("expected", number), (Ink::Faint, Mark::Dashed), &expected);
    baseline.points.extend(ahead.points(outcome, |later| Some(later.expected)));
    let ink = if is_calibrated(outcome) { Ink::Bias } else { Ink::Threshold };
    let mut boundary = by_look(outcome, look, ("needed", plain), (ink, Mark::Line), &needed);
    boundary.points.extend(ahead.points(outcome, needed_later));
    boundary.points.retain(|point| point.1.is_finite());
    let series = [
        baseline,
        by_look(outcome, look, ("at most", plain), (Ink::Other, Mark::Dotted), &lower),
        boundary,
        by_look(outcome, look, ("observed", plain), (Ink::Data, Mark::Trace), &observed),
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

pub fn alpha(outcome: &OutcomeResult, look: usize) -> Chart {
    let spent = |l: &LookResult| l.maxsprt?.alpha_spent;
    let target =
        |l: &LookResult| l.maxsprt.map(|m| m.alpha_target.unwrap_or(outcome.settings.alpha));
    let series = [
        by_look(outcome, look, ("allowed so far", rate), (Ink::Threshold, Mark::Line), &target),
        by_look(outcome, look, ("spent so far", rate), (Ink::Data, Mark::Trace), &spent),
    ];
    let y = Axis::covering("alpha", Scale::Linear, all_values(outcome, &[&spent, &target]));
    Chart::new("Alpha spent", Axis::looks(outcome.looks.len()), y, series).or_absent(
        outcome.plan.is_none().then(|| "These data have no counts, so no alpha is spent.".into()),
    )
}

/// An axis that holds the posterior medians of every look, and the latest intervals.
pub fn posterior_axis(outcome: &OutcomeResult) -> Axis {
    let summaries = |l: &LookResult| l.bayes.into_iter().chain(l.corrected);
    let latest = outcome.looks.iter().rev().find(|l| l.bayes.is_some());
    let medians = outcome.looks.iter().flat_map(summaries).map(|p| p.median.max(0.125));
    let ends = latest
        .into_iter()
        .flat_map(summaries)
        .flat_map(|p| [(p.lower / 1.2).max(p.median / 8.0), (p.upper * 1.2).min(p.median * 8.0)]);
    Axis::relative_risk(medians.chain(ends))
}

/// The mass in equal cells along an RR axis, so that even a very narrow distribution shows.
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
    let top =
        maximum(series.iter().filter(|s| s.mark != Mark::Rug).flat_map(|s| &s.points).map(|p| p.1))
            .max(1e-9);
    series.insert(0, Series::new("", Ink::Faint, Mark::Dotted, [(1.0, 0.0), (1.0, top)]));
    Chart::new(title, x, Axis::new("how likely", Scale::Unmarked, 0.0, top), series)
}

pub fn posterior(outcome: &OutcomeResult, look: usize) -> Chart {
    let (x, now) = (posterior_axis(outcome), &outcome.looks[look]);
    let label = |name: &str, median: Option<f64>| format!("{name}, median {}", optional(median));
    let plain = now.posterior.as_ref().map(|p| {
        Series::new(
            label("uncorrected", now.bayes.map(|p| p.median)),
            Ink::Data,
            Mark::Area,
            outline(&**p, &x),
        )
    });
    let corrected = now.corrected_posterior.as_ref().map(|p| {
        Series::new(
            label("corrected", now.corrected.map(|p| p.median)),
            Ink::Bias,
            Mark::Dashed,
            outline(p, &x),
        )
    });
    let absent = plain.is_none().then(|| "There is no posterior to show at this look.".into());
    let prior =
        outcome.settings.effect_prior().ok().and_then(|prior| prior.alone(crate::stats::ANYWHERE));
    let prior =
        prior.map(|own| Series::new("prior", Ink::Threshold, Mark::Line, outline(&own, &x)));
    density_chart(
        "Posterior of RR".into(),
        x,
        plain.into_iter().chain(corrected).chain(prior).collect(),
    )
    .or_absent(absent)
}

pub fn bias_axis(looks: &[BiasLook]) -> Axis {
    let latest = looks.iter().rev().find_map(|b| b.predictive.as_ref());
    let ends = latest.into_iter().flat_map(|p| [p.quantile(0.01), p.quantile(0.99)]);
    Axis::relative_risk(ends.chain(looks.iter().filter_map(|b| Some(b.bayes?.mean))).map(f64::exp))
}

/// Why there is no bias distribution at a look, and the remedy.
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
        _ if outcome.is_some_and(|o| o.negative_controls == 0) => {
            Some("This group has no negative controls.".into())
        }
        reason => Some(format!("{} so far.", capitalised(reason.as_deref().unwrap_or("no fit")))),
    }
}

pub fn bias(results: &Results, outcome: Option<&OutcomeResult>, look: usize) -> Chart {
    let looks = results.bias_of(outcome);
    let (x, now) = (bias_axis(looks), &looks[look]);
    let area =
        now.predictive.as_ref().map(|p| Series::new("", Ink::Bias, Mark::Area, outline(&**p, &x)));
    let rug = Series::new(
        count(now.controls, "control"),
        Ink::Other,
        Mark::Rug,
        now.marks.iter().map(|m| (m.log_rr.exp(), 0.0)),
    );
    let title =
        now.bayes.map_or_else(|| "Bias".into(), |b| format!("Bias ×{}", number(b.mean.exp())));
    let spread = now.bayes.map_or_else(String::new, |b| format!("SD {}", number(b.scale)));
    density_chart(title, x, area.into_iter().chain([rug]).collect())
        .captioned(spread)
        .or_absent(missing_bias(results, outcome, look))
}

/// The controls' estimates against their standard errors, with the lines beyond which one look would call them significant.
pub fn funnel(results: &Results, outcome: Option<&OutcomeResult>, look: usize) -> Chart {
    let (now, settings) = (&results.bias_of(outcome)[look], &results.settings);
    let latest =
        results.bias_of(outcome)[results.looks() - 1].marks.iter().filter(|m| m.se.is_some());
    let x =
        Axis::relative_risk(latest.map(|m| m.log_rr.exp().clamp(0.125, 32.0)).chain([0.25, 8.0]));
    let z = normal_deviate(if settings.tail == Tail::Two {
        settings.alpha / 2.0
    } else {
        settings.alpha
    });
    let line = |mean: f64, sd: f64| {
        let side = move |sign: f64| {
            (0..=40)
                .map(|i| f64::from(i) * 0.03)
                .map(move |se| (settings.margin * (mean + sign * z * sd.hypot(se)).exp(), se))
        };
        let sides = [(1.0, Tail::Lower), (-1.0, Tail::Upper)]
            .into_iter()
            .filter(|&(_, untested)| settings.tail != untested);
        sides.flat_map(|(sign, _)| side(sign).chain([(f64::NAN, f64::NAN)])).collect::<Vec<_>>()
    };
    let points: Vec<(f64, f64)> =
        now.marks.iter().filter_map(|m| Some((m.log_rr.exp(), m.se?))).collect();
    let own = outcome.and_then(|o| Some((o.looks[look].evidence.rr?, o.looks[look].evidence.se?)));
    let without = now.controls - points.len();
    let series = [
        Series::new("", Ink::Faint, Mark::Dotted, [(1.0, 0.0), (1.0, 1.2)]),
        Series::new(
            "calibrated",
            Ink::Bias,
            Mark::Dashed,
            now.mle.map(|b| line(b.mean, b.sd)).unwrap_or_default(),
        ),
        Series::new(
            format!("p={}", plain(settings.alpha)),
            Ink::Threshold,
            Mark::Line,
            line(0.0, 0.0),
        ),
        Series::new("control", Ink::Other, Mark::Crosses, points),
        Series::new("outcome", Ink::Data, Mark::Spot, own),
    ];
    Chart::new(
        "Standard error by RR",
        x,
        Axis::new("standard error", Scale::Linear, 0.0, 1.2),
        series,
    )
    .captioned(if without > 0 { format!("{without} with no estimate") } else { String::new() })
    .or_absent(missing_bias(results, outcome, look).filter(|_| now.controls == 0))
}
