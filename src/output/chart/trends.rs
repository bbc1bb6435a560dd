//! The papers' charts over looks: the RR, the posterior, its probability and the bias.

use super::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{LookResult, OutcomeResult};

fn line(
    label: &str,
    (ink, mark): (Ink, Mark),
    values: impl Iterator<Item = Option<f64>>,
) -> Series {
    Series::new(
        label,
        ink,
        mark,
        values.enumerate().map(|(t, value)| ((t + 1) as f64, value.unwrap_or(f64::NAN))),
    )
}

fn level(value: f64, looks: usize, label: &str) -> Series {
    Series::new(label, Ink::Threshold, Mark::Line, [(1.0, value), (looks.max(2) as f64, value)])
}

/// A centre and its limits at each look, on an RR axis. Early limits run off the chart rather than squeeze the rest.
fn ribbon(
    title: &str,
    labels: [&str; 2],
    ink: Ink,
    (values, look): (&[Option<[f64; 3]>], usize),
) -> Chart {
    let latest = values.iter().rev().flatten().next().into_iter().flatten();
    let y = Axis::relative_risk(
        values.iter().flatten().map(|own| &own[0]).chain(latest).map(|rr| rr.clamp(0.125, 64.0)),
    );
    let part = |i: usize| {
        values[..=look].iter().map(move |own| own.map(|own| own[i].clamp(y.low, y.high)))
    };
    let series = [
        level(1.0, values.len(), ""),
        line(labels[1], (ink, Mark::Dotted), part(1)),
        line("", (ink, Mark::Dotted), part(2)),
        line(labels[0], (ink, Mark::Trace), part(0)),
    ];
    let absent = values[..=look]
        .iter()
        .all(Option::is_none)
        .then(|| "There is nothing to show by this look.".into());
    Chart::new(title, Axis::looks(values.len()), y.clone(), series).or_absent(absent)
}

pub fn rr(outcome: &OutcomeResult, look: usize) -> Chart {
    let own = |l: &LookResult| Some([l.evidence.rr?, l.evidence.rr_lower?, l.evidence.rr_upper?]);
    ribbon(
        "RR by look",
        ["RR", "interval of one look"],
        Ink::Data,
        (&outcome.looks.iter().map(own).collect::<Vec<_>>(), look),
    )
}

pub fn posterior(outcome: &OutcomeResult, look: usize) -> Chart {
    let values: Vec<_> = outcome
        .looks
        .iter()
        .map(|l| l.bayes.map(|own| [own.median, own.lower, own.upper]))
        .collect();
    let mut chart =
        ribbon("Posterior RR by look", ["median", "credible interval"], Ink::Data, (&values, look));
    let corrected = line(
        "corrected for bias",
        (Ink::Bias, Mark::Dashed),
        outcome.looks[..=look].iter().map(|l| Some(l.corrected?.median)),
    );
    chart.series.extend(Some(corrected).filter(|own| !own.is_empty()));
    chart
}

pub fn probability(outcome: &OutcomeResult, look: usize) -> Chart {
    let (known, name) = (&outcome.looks[..=look], probability_name(&outcome.settings));
    let series = [
        level(outcome.settings.signal_threshold, outcome.looks.len(), "threshold"),
        line(
            "corrected for bias",
            (Ink::Bias, Mark::Dashed),
            known.iter().map(|l| Some(l.corrected?.p_h1)),
        ),
        line("uncorrected", (Ink::Data, Mark::Trace), known.iter().map(|l| Some(l.bayes?.p_h1))),
    ];
    Chart::new(
        format!("{name} by look"),
        Axis::looks(outcome.looks.len()),
        Axis::new("probability", Scale::Linear, 0.0, 1.0),
        series,
    )
}

pub fn bias(results: &Results, outcome: &OutcomeResult, look: usize) -> Chart {
    use crate::stats::Distribution;
    let fits = results.bias_of(Some(outcome)).iter();
    let values: Vec<_> = fits
        .map(|fit| {
            fit.predictive.as_ref().map(|own| [0.5, 0.025, 0.975].map(|p| own.quantile(p).exp()))
        })
        .collect();
    ribbon("Bias by look", ["median", "95% of biases"], Ink::Bias, (&values, look))
}
