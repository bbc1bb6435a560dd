//! The papers' charts over looks: the RR, the posterior, its probability and the bias.

use super::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{BiasLook, LookResult, OutcomeResult};
use crate::stats::Distribution;

/// An RR with its limits.
#[derive(Clone, Copy)]
struct Estimate {
    centre: f64,
    lower: f64,
    upper: f64,
}

/// Returns a line through one value for each look, which breaks where a look has none.
fn line(label: &str, ink: Ink, mark: Mark, values: impl Iterator<Item = Option<f64>>) -> Series {
    let points = values.enumerate().map(|(t, value)| ((t + 1) as f64, value.unwrap_or(f64::NAN)));
    Series::new(label, ink, mark, points)
}

fn level(value: f64, looks: usize, label: &str) -> Series {
    Series::new(label, Ink::Threshold, Mark::Line, [(1.0, value), (looks.max(2) as f64, value)])
}

/// Returns the estimates up to a look, on an RR axis. Early limits run off the chart rather than
/// squeeze the rest.
fn ribbon(
    title: &str,
    [centre_label, limits_label]: [&str; 2],
    ink: Ink,
    estimates: &[Option<Estimate>],
    look: usize,
) -> Chart {
    let centres = estimates.iter().flatten().map(|estimate| estimate.centre);
    let latest = estimates.iter().flatten().next_back();
    let latest_limits = latest.into_iter().flat_map(|estimate| [estimate.lower, estimate.upper]);
    let y = Axis::relative_risk(centres.chain(latest_limits).map(|rr| rr.clamp(0.125, 64.0)));
    let known = &estimates[..=look];
    let values = |part: fn(Estimate) -> f64| {
        known.iter().map(move |&estimate| Some(part(estimate?).clamp(y.low, y.high)))
    };
    let series = [
        level(1.0, estimates.len(), ""),
        line(limits_label, ink, Mark::Dotted, values(|estimate| estimate.lower)),
        line("", ink, Mark::Dotted, values(|estimate| estimate.upper)),
        line(centre_label, ink, Mark::Trace, values(|estimate| estimate.centre)),
    ];
    let is_empty = known.iter().all(Option::is_none);
    let absent = is_empty.then(|| "There is nothing to show by this look.".into());
    Chart::new(title, Axis::looks(estimates.len()), y.clone(), series).or_absent(absent)
}

/// Returns the estimated RR at each look, with its interval.
pub fn rr(outcome: &OutcomeResult, look: usize) -> Chart {
    let estimate = |LookResult { evidence, .. }: &LookResult| {
        Some(Estimate {
            centre: evidence.rr?,
            lower: evidence.rr_lower?,
            upper: evidence.rr_upper?,
        })
    };
    let estimates: Vec<_> = outcome.looks.iter().map(estimate).collect();
    ribbon("RR by look", ["RR", "interval of one look"], Ink::Data, &estimates, look)
}

/// Returns the posterior median at each look with its interval, and the median corrected for bias.
pub fn posterior(outcome: &OutcomeResult, look: usize) -> Chart {
    let estimate = |result: &LookResult| {
        let summary = result.bayes?;
        Some(Estimate { centre: summary.median, lower: summary.lower, upper: summary.upper })
    };
    let estimates: Vec<_> = outcome.looks.iter().map(estimate).collect();
    let labels = ["median", "credible interval"];
    let mut chart = ribbon("Posterior RR by look", labels, Ink::Data, &estimates, look);
    let medians = outcome.looks[..=look].iter().map(|result| Some(result.corrected?.median));
    let corrected = line("corrected for bias", Ink::Bias, Mark::Dashed, medians);
    if !corrected.is_empty() {
        chart.series.push(corrected);
    }
    chart
}

/// Returns the posterior probability of a changed risk at each look, against its threshold.
pub fn probability(outcome: &OutcomeResult, look: usize) -> Chart {
    let known = &outcome.looks[..=look];
    let corrected = known.iter().map(|result| Some(result.corrected?.p_h1));
    let uncorrected = known.iter().map(|result| Some(result.bayes?.p_h1));
    let series = [
        level(outcome.settings.signal_threshold, outcome.looks.len(), "threshold"),
        line("corrected for bias", Ink::Bias, Mark::Dashed, corrected),
        line("uncorrected", Ink::Data, Mark::Trace, uncorrected),
    ];
    let title = format!("{} by look", probability_name(&outcome.settings));
    let y = Axis::new("probability", Scale::Linear, 0.0, 1.0);
    Chart::new(title, Axis::looks(outcome.looks.len()), y, series)
}

/// Returns the median bias at each look, with the range that holds 95% of biases.
pub fn bias(results: &Results, outcome: &OutcomeResult, look: usize) -> Chart {
    let estimate = |fit: &BiasLook| {
        let log_bias = fit.predictive.as_ref()?;
        let [centre, lower, upper] = [0.5, 0.025, 0.975].map(|p| log_bias.quantile(p).exp());
        Some(Estimate { centre, lower, upper })
    };
    let estimates: Vec<_> = results.bias_of(Some(outcome)).iter().map(estimate).collect();
    ribbon("Bias by look", ["median", "95% of biases"], Ink::Bias, &estimates, look)
}
