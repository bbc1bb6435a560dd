//! A design in words, tables and charts.

use super::chart::{Axis, BREAK, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::table::Table;
use crate::analysis::design::Design;
use crate::analysis::sequential::USUAL_POWER;
use crate::stats::numeric::maximum;
use crate::text::{apart, clipped, grouped, number, optional, or_missing, percent, plain, rate};
use serde_json::json;

/// A continuous boundary has too many steps to print them all.
const SHOWN_STEPS: usize = 30;

/// A design with the letter that it goes by.
pub type Named<'a> = (&'a str, &'a Design);

/// Returns the threshold, the error rates and the length, in sentences.
pub fn findings(design: &Design) -> String {
    let threshold = match (design.cv, design.threshold) {
        (Some(cv), _) => format!("Critical value {cv:.3}; false"),
        (_, Some(threshold)) if design.settings.match_alpha => {
            format!("Threshold {threshold}; false")
        }
        _ => "False".into(),
    };
    let first = design.performance[0];
    let wanted = plain(100.0 * design.settings.power.unwrap_or(USUAL_POWER));
    let detectable = design.detectable_rr.filter(|rr| (rr / first.rr - 1.0).abs() > 0.005);
    let at_wanted_power = detectable.map_or_else(String::new, |rr| {
        let [rr, _] = apart(rr, design.settings.margin);
        format!(", and {wanted}% at RR {rr}")
    });
    let mut sentences = vec![
        format!("{threshold} alarms {}.", percent(design.alpha)),
        format!("Power {} at RR {}{at_wanted_power}.", percent(first.power), plain(first.rr)),
    ];
    if let Some(time) = first.time_to_signal {
        let (_, time_unit) = design.units;
        sentences.push(format!("A signal takes {} {time_unit} on average.", number(time)));
    }
    if let Some(doses) = design.doses {
        sentences.push(format!("The limit is {} doses.", grouped(doses.ceil() as u64)));
    }
    if let Some(weeks) = design.weeks {
        sentences.push(format!("The limit takes {weeks:.1} weeks."));
    }
    sentences.join(" ")
}

/// Returns the findings, with tables of the performance and the boundary.
pub fn summary(design: &Design) -> Vec<Block> {
    let performance = Table::of(&design.performance)
        .figure("RR", 0, |at_rr| plain(at_rr.rr))
        .figure("Power", 0, |at_rr| rate(at_rr.power))
        .figure("Time to signal", 0, |at_rr| optional(at_rr.time_to_signal))
        .figure("Sample size", 0, |at_rr| number(at_rr.sample_size))
        .figure("Look of signal", 1, |at_rr| {
            optional(at_rr.look_of_signal.filter(|_| !design.continuous))
        });
    let count = design.sizes.len();
    let stride = if design.continuous { count.div_ceil(SHOWN_STEPS) } else { 1 };
    let steps: Vec<usize> = (0..count).filter(|t| t % stride == 0 || t + 1 == count).collect();
    let boundary = Table::of(&steps)
        .figure("Look", 1, |t| if design.continuous { String::new() } else { (t + 1).to_string() })
        .figure("Size", 0, |&t| number(design.sizes[t]))
        .figure("Events needed", 1, |&t| or_missing(design.boundary[t]))
        .figure("At most", 1, |&t| or_missing(design.lower_boundary[t]))
        .figure("As LLR", 1, |&t| optional(design.boundary_llr[t]))
        .figure("α target", 1, |&t| or_missing(design.alpha_target.get(t).copied().map(rate)))
        .figure("α spent", 0, |&t| rate(design.alpha_spent[t]));
    let sample = match (design.every_step, stride) {
        (false, _) => format!(" ({} of its steps; --format csv has {count})", steps.len()),
        (true, 2..) => format!(" ({} of {count} steps; --format csv has all)", steps.len()),
        _ => String::new(),
    };
    let (size_unit, time_unit) = design.units;
    vec![
        Block::Heading(format!("{}; {}", design.rule, design.plan)),
        Block::Text(findings(design)),
        Block::Heading(format!("Performance, in {time_unit}")),
        Block::Table(performance.done()),
        Block::Heading(format!("Boundary, by {size_unit}{sample}")),
        Block::Table(boundary.done()),
    ]
}

/// Returns one line for each look or step.
pub fn csv(design: &Design) -> String {
    let row = |t: usize| {
        json!({
            "look": t + 1,
            "size": design.sizes[t],
            "events_needed": design.boundary[t],
            "lower_boundary": design.lower_boundary[t],
            "llr": design.boundary_llr[t],
            "alpha_target": design.alpha_target.get(t),
            "alpha_spent": design.alpha_spent[t],
        })
    };
    super::csv::of_rows(
        &["look", "size", "events_needed", "lower_boundary", "llr", "alpha_target", "alpha_spent"],
        (0..design.sizes.len()).map(row),
    )
}

/// Returns a table with one row for each design.
pub fn comparison(designs: &[Named]) -> Table {
    Table::of(designs)
        .text("", 0, |&(name, _)| name.into())
        .text("Rule", 4, |(_, design)| clipped(&design.rule, 44))
        .figure("Limit", 1, |(_, design)| or_missing(design.sizes.last().map(|&size| plain(size))))
        .figure("Looks", 3, |(_, design)| {
            if design.continuous { "any".into() } else { design.sizes.len().to_string() }
        })
        .figure("Cut-off", 2, |(_, design)| {
            design.threshold.map_or_else(|| optional(design.cv), plain)
        })
        .figure("Alarms", 0, |(_, design)| percent(design.alpha))
        .figure("RR", 1, |(_, design)| plain(design.performance[0].rr))
        .figure("Power", 0, |(_, design)| percent(design.performance[0].power))
        .figure("Time", 1, |(_, design)| optional(design.performance[0].time_to_signal))
        .figure("Length", 3, |(_, design)| number(design.performance[0].sample_size))
        .done()
}

/// Returns a line for each design. The last is the present one, and is drawn over the others.
fn overlaid(
    designs: &[Named],
    labelled: bool,
    points: impl Fn(&Design) -> Vec<(f64, f64)>,
) -> Vec<Series> {
    const PINNED: [(Ink, Mark); 4] = [
        (Ink::Threshold, Mark::Dashed),
        (Ink::Bias, Mark::Dotted),
        (Ink::Other, Mark::Dashed),
        (Ink::Faint, Mark::Dotted),
    ];
    let series = |(i, (name, design)): (usize, &Named)| {
        let (ink, mark) =
            if i + 1 == designs.len() { (Ink::Data, Mark::Line) } else { PINNED[i % PINNED.len()] };
        let label: &str = if labelled && designs.len() > 1 { name } else { "" };
        Series::new(label, ink, mark, points(design))
    };
    designs.iter().enumerate().map(series).collect()
}

/// Returns each design's power by RR, with the RRs that were asked for picked out.
pub fn power_chart(designs: &[Named]) -> Chart {
    let mut series = overlaid(designs, true, |design| design.power_curve.clone());
    // The axis ends where the power has all but reached 100%.
    let risks = || {
        let curves = designs.iter().flat_map(|(_, design)| &design.power_curve);
        let rising = curves.filter(|&&(_, power)| power < 0.995).map(|&(rr, _)| rr);
        rising.chain(designs.iter().map(|(_, design)| design.settings.margin))
    };
    let low = -maximum(risks().map(|rr| -rr));
    let high = maximum(risks());
    let scale = if high > 6.0 * low { Scale::Log } else { Scale::Linear };
    if let Some((_, present)) = designs.last() {
        let on_axis = present.performance.iter().filter(|at_rr| (low..=high).contains(&at_rr.rr));
        let points = on_axis.map(|at_rr| (at_rr.rr, at_rr.power));
        series.push(Series::new("", Ink::Data, Mark::Spot, points));
    }
    let x = Axis::new("RR", scale, low, high);
    Chart::new("Power by RR", x, Axis::new("power", Scale::Percent, 0.0, 1.0), series)
}

/// Pairs the size of each look with its value.
fn by_size<T: Copy>(
    design: &Design,
    values: &[T],
    height: impl Fn(T) -> Option<f64>,
) -> Vec<(f64, f64)> {
    let pairs = design.sizes.iter().zip(values);
    pairs.map(|(&size, &value)| (size, height(value).unwrap_or(f64::NAN))).collect()
}

fn size_axis(designs: &[Named]) -> Axis {
    let limits = designs.iter().filter_map(|(_, design)| design.sizes.last().copied());
    Axis::new("size", Scale::Linear, 0.0, maximum(limits))
}

/// Returns each design's boundary, in events or as an LLR.
pub fn boundary_chart(designs: &[Named], as_llr: bool) -> Chart {
    let x = size_axis(designs);
    if as_llr {
        let series =
            overlaid(designs, false, |design| by_size(design, &design.boundary_llr, |llr| llr));
        return Chart::fitted("Boundary as LLR", x, ("LLR", Scale::Linear), series);
    }
    let mut series = Vec::new();
    if let Some((_, present)) = designs.last() {
        let expected = by_size(present, &present.expected, Some);
        series.push(Series::new("expected", Ink::Faint, Mark::Dotted, expected));
    }
    let count = |count: Option<u64>| count.map(|n| n as f64);
    series.extend(overlaid(designs, false, |design| {
        let upper = by_size(design, &design.boundary, count);
        let lower = by_size(design, &design.lower_boundary, count);
        [upper, vec![BREAK], lower].concat()
    }));
    Chart::fitted("Events needed", x, ("events", Scale::Whole), series)
}

/// Returns the alpha that each design spends, against the present one's target.
pub fn alpha_chart(designs: &[Named]) -> Chart {
    let x = size_axis(designs);
    let mut series = Vec::new();
    if let Some((_, present)) = designs.last() {
        let alpha = present.settings.alpha;
        let target = if present.alpha_target.is_empty() {
            vec![(0.0, alpha), (x.high, alpha)]
        } else {
            by_size(present, &present.alpha_target, Some)
        };
        series.push(Series::new("target", Ink::Faint, Mark::Dotted, target));
    }
    series.extend(overlaid(designs, false, |design| {
        [vec![(0.0, 0.0)], by_size(design, &design.alpha_spent, Some)].concat()
    }));
    Chart::fitted("Alpha spent", x, ("alpha", Scale::Percent), series)
}
