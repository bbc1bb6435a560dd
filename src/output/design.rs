//! A design in words, tables and charts.

use super::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::table::Table;
use crate::analysis::design::Design;
use crate::analysis::sequential::USUAL_POWER;
use crate::stats::numeric::maximum;
use crate::text::{grouped, number, optional, or_missing, percent, plain, rate};
use serde_json::json;

/// A continuous boundary has too many steps to print them all.
const SHOWN_STEPS: usize = 30;

/// A design with the letter that it goes by.
pub type Named<'a> = (&'a str, &'a Design);

/// The threshold, the error rates and the length, in sentences.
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
    let sentences = [
        Some(format!("{threshold} alarms {}.", percent(design.alpha))),
        Some(format!(
            "Power {} at RR {}{}.",
            percent(first.power),
            plain(first.rr),
            design.detectable_rr.filter(|rr| (rr / first.rr - 1.0).abs() > 0.005).map_or_else(
                String::new,
                |rr| format!(
                    ", and {wanted}% at RR {}",
                    crate::text::apart(rr, design.settings.margin)[0]
                )
            )
        )),
        first
            .time_to_signal
            .map(|time| format!("A signal takes {} {} on average.", number(time), design.units.1)),
        design.doses.map(|doses| format!("The limit is {} doses.", grouped(doses.ceil() as u64))),
        design.weeks.map(|weeks| format!("The limit takes {weeks:.1} weeks.")),
    ];
    sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

pub fn summary(design: &Design) -> Vec<Block> {
    let performance = Table::of(&design.performance)
        .figure("RR", 0, |p| plain(p.rr))
        .figure("Power", 0, |p| rate(p.power))
        .figure("Time to signal", 0, |p| optional(p.time_to_signal))
        .figure("Sample size", 0, |p| number(p.sample_size))
        .figure("Look of signal", 1, |p| optional(p.look_of_signal.filter(|_| !design.continuous)));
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
    vec![
        Block::Heading(format!("{}; {}", design.rule, design.plan)),
        Block::Text(findings(design)),
        Block::Heading(format!("Performance, in {}", design.units.1)),
        Block::Table(performance.done()),
        Block::Heading(format!("Boundary, by {}{sample}", design.units.0)),
        Block::Table(boundary.done()),
    ]
}

/// One line for each look or step.
pub fn csv(design: &Design) -> String {
    let row = |t: usize| {
        json!({
            "look": t + 1, "size": design.sizes[t], "events_needed": design.boundary[t], "lower_boundary": design.lower_boundary[t],
            "llr": design.boundary_llr[t], "alpha_target": design.alpha_target.get(t), "alpha_spent": design.alpha_spent[t],
        })
    };
    super::csv::of_rows(
        &["look", "size", "events_needed", "lower_boundary", "llr", "alpha_target", "alpha_spent"],
        (0..design.sizes.len()).map(row),
    )
}

pub fn comparison(designs: &[Named]) -> Table {
    Table::of(designs)
        .text("", 0, |d| d.0.into())
        .text("Rule", 4, |d| crate::text::clipped(&d.1.rule, 44))
        .figure("Limit", 1, |d| or_missing(d.1.sizes.last().map(|&size| plain(size))))
        .figure(
            "Looks",
            3,
            |d| if d.1.continuous { "any".into() } else { d.1.sizes.len().to_string() },
        )
        .figure("Cut-off", 2, |d| d.1.threshold.map_or_else(|| optional(d.1.cv), plain))
        .figure("Alarms", 0, |d| percent(d.1.alpha))
        .figure("RR", 1, |d| plain(d.1.performance[0].rr))
        .figure("Power", 0, |d| percent(d.1.performance[0].power))
        .figure("Time", 1, |d| optional(d.1.performance[0].time_to_signal))
        .figure("Length", 3, |d| number(d.1.performance[0].sample_size))
        .done()
}

/// The last design is the present one, and is drawn over the others.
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
        Series::new(
            if labelled && designs.len() > 1 { name } else { "" },
            ink,
            mark,
            points(design),
        )
    };
    designs.iter().enumerate().map(series).collect()
}

pub fn power_chart(designs: &[Named]) -> Chart {
    let mut series = overlaid(designs, true, |design| design.power_curve.clone());
    let risks = || {
        designs
            .iter()
            .flat_map(|d| &d.1.power_curve)
            .filter(|p| p.1 < 0.995)
            .map(|p| p.0)
            .chain(designs.iter().map(|d| d.1.settings.margin))
    };
    let (low, high) = (-maximum(risks().map(|rr| -rr)), maximum(risks()));
    let x = if high > 6.0 * low {
        Axis::new("RR", Scale::Log, low, high)
    } else {
        Axis::new("RR", Scale::Linear, low, high)
    };
    series.extend(designs.last().map(|d| {
        Series::new(
            "",
            Ink::Data,
            Mark::Spot,
            d.1.performance.iter().map(|p| (p.rr, p.power)).filter(|p| (low..=high).contains(&p.0)),
        )
    }));
    Chart::new("Power by RR", x, Axis::new("power", Scale::Percent, 0.0, 1.0), series)
}

fn by_size<T: Copy>(
    design: &Design,
    values: &[T],
    value: impl Fn(T) -> Option<f64>,
) -> Vec<(f64, f64)> {
    design
        .sizes
        .iter()
        .zip(values)
        .map(|(&size, &v)| (size, value(v).unwrap_or(f64::NAN)))
        .collect()
}

fn size_axis(designs: &[Named]) -> Axis {
    Axis::new(
        "size",
        Scale::Linear,
        0.0,
        maximum(designs.iter().filter_map(|d| d.1.sizes.last().copied())),
    )
}

pub fn boundary_chart(designs: &[Named], as_llr: bool) -> Chart {
    if as_llr {
        return Chart::fitted(
            "Boundary as LLR",
            size_axis(designs),
            ("LLR", Scale::Linear),
            overlaid(designs, false, |d| by_size(d, &d.boundary_llr, |llr| llr)),
        );
    }
    let count = |count: Option<u64>| count.map(|n| n as f64);
    let expected = designs.last().map(|d| {
        Series::new("expected", Ink::Faint, Mark::Dotted, by_size(d.1, &d.1.expected, Some))
    });
    let both = |d: &Design| {
        [
            by_size(d, &d.boundary, count),
            vec![(f64::NAN, f64::NAN)],
            by_size(d, &d.lower_boundary, count),
        ]
        .concat()
    };
    Chart::fitted(
        "Events needed",
        size_axis(designs),
        ("events", Scale::Whole),
        expected.into_iter().chain(overlaid(designs, false, both)).collect(),
    )
}

pub fn alpha_chart(designs: &[Named]) -> Chart {
    let target = designs.last().map(|(_, d)| {
        let level = vec![(0.0, d.settings.alpha), (size_axis(designs).high, d.settings.alpha)];
        Series::new(
            "target",
            Ink::Faint,
            Mark::Dotted,
            if d.alpha_target.is_empty() { level } else { by_size(d, &d.alpha_target, Some) },
        )
    });
    let spent =
        overlaid(designs, false, |d| [vec![(0.0, 0.0)], by_size(d, &d.alpha_spent, Some)].concat());
    Chart::fitted(
        "Alpha spent",
        size_axis(designs),
        ("alpha", Scale::Percent),
        target.into_iter().chain(spent).collect(),
    )
}
