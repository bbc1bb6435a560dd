//! Figures 4 and 5 of Schuemie et al.

use super::{alpha_line, bar};
use crate::analysis::simulate::Summary;
use crate::output::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::output::document::Block;
use crate::settings::Candidate;
use crate::stats::spread::Spread;
use crate::text::plain;

/// The paper's four rules in its order, each with its ink and its place beside the others.
const RULES: [(Candidate, Ink, f64); 4] = [
    (Candidate::PValue, Ink::Other, -0.3),
    (Candidate::CalibratedP, Ink::Threshold, -0.1),
    (Candidate::MaxSprt, Ink::Data, 0.1),
    (Candidate::Calibrated, Ink::Bias, 0.3),
];

/// Charts the spread of each rule's errors over the replicates of one arm.
fn panel(summary: &Summary) -> Chart {
    let settings = &summary.settings;
    let effects: Vec<f64> =
        [1.0].into_iter().chain(settings.true_rr.iter().copied().filter(|&rr| rr != 1.0)).collect();
    let mut series = vec![Series { mark: Mark::Dashed, ..alpha_line(settings.alpha, 0.5, 1.5) }];
    for (rule, ink, shift) in RULES {
        let errors = |(x, &rr): (i32, &f64)| {
            let row = summary.results.iter().find(|row| (row.rule, row.rr) == (rule, rr))?;
            let error = |signalled: &f64| if rr == 1.0 { *signalled } else { 1.0 - signalled };
            Some((f64::from(x) + shift, Spread::of(row.by_replicate.iter().map(error))?))
        };
        let spreads: Vec<(f64, Spread)> = (1..).zip(&effects).filter_map(errors).collect();
        let bars = |ends: fn(&Spread) -> [f64; 2]| {
            spreads.iter().flat_map(move |(x, spread)| {
                let [low, high] = ends(spread);
                bar(*x, low, high)
            })
        };
        series.push(Series::new("", ink, Mark::Line, bars(|spread| [spread.least, spread.most])));
        series.push(Series::new("", ink, Mark::Heavy, bars(|spread| [spread.p25, spread.p75])));
        let medians = spreads.iter().map(|(x, spread)| (*x, spread.median));
        series.push(Series::new(rule.label(), ink, Mark::Spot, medians));
    }
    // A legend reads from the last series to the first.
    series.reverse();
    let x = Axis {
        names: effects.iter().map(|&rr| format!("RR {}", plain(rr))).collect(),
        ..Axis::new(
            "type 1 error at RR 1, and type 2 at the others",
            Scale::Whole,
            0.5,
            effects.len() as f64 + 0.5,
        )
    };
    let size = if summary.name.contains("-large") { "Large" } else { "Small" };
    let title = format!(
        "{size} study; bias mean {}, SD {}",
        plain(settings.true_bias_mean),
        plain(settings.true_bias_sd)
    );
    Chart::new(title, x, Axis::new("error", Scale::Percent, 0.0, 1.0), series)
}

/// Returns a figure for each design that the arms have.
pub fn spreads(summaries: &[Summary]) -> Vec<Block> {
    let figure = |(design, heading): (&str, &str)| {
        let arms: Vec<&Summary> =
            summaries.iter().filter(|arm| arm.name.contains(design)).collect();
        let caption = format!(
            "Each rule's errors over {} replicates: the range, the quartiles as a heavier bar, and \
             the median. From left to right: the p-value, the calibrated p, MaxSPRT and calibrated \
             MaxSPRT. Under bias, only the last keeps type 1 error near alpha.",
            arms.first()?.settings.replicates
        );
        let charts = arms.into_iter().map(panel).collect();
        Some([Block::Heading(heading.into()), Block::Text(caption), Block::Charts(charts)])
    };
    let designs = [
        ("-hc-", "Schuemie et al., Figure 4: a historical comparator"),
        ("-sccs-", "Schuemie et al., Figure 5: a self-controlled design"),
    ];
    designs.into_iter().filter_map(figure).flatten().collect()
}
