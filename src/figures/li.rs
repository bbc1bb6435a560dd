//! Figure 3 of Li, Stewart and Rose. Its rates are exact, so it needs no replicates.

use super::Arm;
use crate::analysis::bayesian::Bayesian;
use crate::analysis::simulate::Scenario;
use crate::error::Result;
use crate::output::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::output::document::Block;
use crate::settings::{Key, Settings};
use crate::stats::Exposure;
use crate::stats::boundary::{Effect, Schedule, signal_chances};
use crate::text::plain;

/// The variances of the prior that are compared.
const VARIANCES: [f64; 5] = [0.1, 0.5, 1.0, 2.0, 5.0];
/// The true RR under which misses and the time to signal are computed.
const RR: f64 = 1.2;

#[derive(Debug, Clone, Copy)]
struct Performance {
    false_positive: f64,
    false_negative: f64,
    /// The mean look of the signal, among the studies that have one.
    mean_look: f64,
}

/// Computes the Bayesian rule's error rates under a prior of this variance.
fn performance(settings: &Settings, variance: f64) -> Result<Performance> {
    let mut settings = settings.clone();
    settings.set(Key::PriorVariance, &variance.to_string())?;
    let study = Scenario::new(&settings)?.draw(0).study;
    let counts = study.outcomes[0].looks.iter().flatten().filter_map(|look| look.counts.clone());
    let looks: Vec<Exposure> = counts.map(|counts| counts.exposure).collect();
    let rule = Bayesian::new(&settings)?;
    let cuts = rule.cuts(&looks, None);
    let model = looks[0].clone();
    let schedule = Schedule::new(looks);
    let by_look =
        |rr: f64| signal_chances(&schedule, &cuts, rule.gate(), &Effect::fixed(rr, &model));
    let null = by_look(1.0);
    let raised = by_look(RR);
    let power = raised[raised.len() - 1];
    Ok(Performance {
        false_positive: null[null.len() - 1],
        false_negative: 1.0 - power,
        mean_look: 1.0 + raised.iter().map(|so_far| 1.0 - so_far / power).sum::<f64>(),
    })
}

/// Returns the figure, with a line for each arm's background rate.
pub fn priors(arms: &[Arm]) -> Result<Vec<Block>> {
    let of_arm = |(_, settings): &Arm| {
        VARIANCES
            .iter()
            .map(|&variance| performance(settings, variance))
            .collect::<Result<Vec<_>>>()
    };
    let found = arms.iter().map(of_arm).collect::<Result<Vec<_>>>()?;
    let styles =
        [(Ink::Bias, Mark::Dashed), (Ink::Data, Mark::Trace), (Ink::Threshold, Mark::Heavy)];
    let chart = |title: &str, y: (&str, Scale), figure: fn(&Performance) -> f64| {
        let mut lines = Vec::new();
        for (((_, settings), by_variance), (ink, mark)) in arms.iter().zip(&found).zip(styles) {
            let label = format!("rate {}", plain(settings.rate.unwrap_or(0.0) / 100.0));
            let points = VARIANCES.into_iter().zip(by_variance.iter().map(figure));
            lines.push(Series::new(label, ink, mark, points));
        }
        let x = Axis::new("variance of the prior", Scale::Linear, 0.0, 5.0);
        Chart::fitted(title, x, y, lines)
    };
    Ok(vec![
        Block::Heading("Li et al., Figure 3: the variance of the prior".into()),
        Block::Text(
            "The Bayesian rule over ten looks, computed exactly, for each background rate per \
             1,000 person-years. A wider prior gives more false positives, fewer misses and \
             earlier signals. Beyond a variance of about 1, little changes."
                .into(),
        ),
        Block::Charts(vec![
            chart("False positives", ("signalled", Scale::Percent), |rule| rule.false_positive),
            chart("False negatives at RR 1.2", ("missed", Scale::Percent), |rule| {
                rule.false_negative
            }),
            chart("Time to signal at RR 1.2", ("mean look", Scale::Linear), |rule| rule.mean_look),
        ]),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Their Table 1, from 1,000 replicates, to within the gaps that docs/reference/validation.md explains.
    #[test]
    fn the_rates_are_those_of_the_paper() {
        let arms = crate::analysis::simulate::preset("li-middle", &Settings::default()).unwrap();
        let (_, settings) = &arms[0];
        for (variance, published) in [(0.1, [0.055, 0.294, 5.08]), (1.0, [0.091, 0.259, 4.56])] {
            let found = performance(settings, variance).unwrap();
            assert!((found.false_positive - published[0]).abs() < 0.015, "{found:?}");
            assert!((found.false_negative - published[1]).abs() < 0.03, "{found:?}");
            assert!((found.mean_look - published[2]).abs() < 0.36, "{found:?}");
        }
    }
}
