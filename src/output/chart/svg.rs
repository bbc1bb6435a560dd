//! A chart as SVG. All text is escaped by the template.

use super::{Axis, Chart, Ink, Mark, Scale, Series, Stretch};
use crate::text::{clipped, wrap};
use maud::{Markup, html};
use std::fmt::Write;

/// The size of a picture, and where its plot lies.
#[derive(Debug, Clone, Copy)]
struct Frame {
    width: f64,
    height: f64,
    left: f64,
    top: f64,
    right: f64,
    bottom: f64,
}

const FULL: Frame =
    Frame { width: 480.0, height: 290.0, left: 52.0, top: 34.0, right: 460.0, bottom: 212.0 };
const SMALL: Frame =
    Frame { width: 260.0, height: 124.0, left: 30.0, top: 8.0, right: 246.0, bottom: 104.0 };

/// From the Okabe-Ito palette, which stays distinct under colour blindness.
fn colour(ink: Ink) -> &'static str {
    match ink {
        Ink::Data => "#0072b2",
        Ink::Threshold => "#d55e00",
        Ink::Bias => "#a8528a",
        Ink::Other => "#333333",
        Ink::Faint => "#777777",
    }
}

fn dashes(mark: Mark) -> Option<&'static str> {
    match mark {
        Mark::Dashed => Some("7 4"),
        Mark::Dotted => Some("1.5 3.5"),
        _ => None,
    }
}

fn pixel(value: f64) -> String {
    format!("{value:.1}")
}

fn x_of(frame: Frame, axis: &Axis, value: f64) -> f64 {
    frame.left + axis.position(value) * (frame.right - frame.left)
}

fn y_of(frame: Frame, axis: &Axis, value: f64) -> f64 {
    frame.bottom - axis.position(value) * (frame.bottom - frame.top)
}

/// The ticks whose labels are at least `gap` apart, with their places.
fn ticks(axis: &Axis, most: usize, gap: f64, place: impl Fn(f64) -> f64) -> Vec<(f64, String)> {
    let mut kept: Vec<(f64, String)> = Vec::new();
    for (value, label) in axis.ticks(most) {
        if kept.iter().all(|tick| (tick.0 - place(value)).abs() >= gap) {
            kept.push((place(value), label));
        }
    }
    kept
}

/// Goes out along the lower edge and back along the upper one.
fn band(frame: Frame, ink: Ink, edges: &[(f64, f64)]) -> Markup {
    let lower = edges.iter().step_by(2);
    let upper = edges.iter().skip(1).step_by(2).rev();
    let corners: Vec<String> =
        lower.chain(upper).map(|(x, y)| format!("{x:.1},{:.1}", y.max(frame.top))).collect();
    html! { path d={ "M" (corners.join(" ")) "Z" } fill=(colour(ink)) fill-opacity="0.25" {} }
}

/// Pales a stretch of the plot, and rules it off from the rest.
fn veil(frame: Frame, axis: &Axis, stretch: &Stretch) -> Markup {
    let [from, to] =
        [stretch.from, stretch.to].map(|x| x_of(frame, axis, x).clamp(frame.left, frame.right));
    let rule = if from > frame.left || to == frame.right { from } else { to };
    let height = frame.bottom - frame.top;
    html! {
        rect x=(pixel(from)) y=(frame.top) width=(pixel(to - from)) height=(height)
            fill="#ffffff" fill-opacity="0.4" {}
        path d={ "M" (pixel(rule)) "," (frame.top) "V" (frame.bottom) }
            stroke="#777777" stroke-dasharray="2 3" {}
        @if to - from > 6.0 * stretch.label.len() as f64 + 4.0 {
            text x=(pixel(from + 4.0)) y=(frame.top + 11.0) font-size="11" fill="#666666" {
                (stretch.label)
            }
        }
    }
}

fn shape(frame: Frame, series: &Series, points: &[(f64, f64)], floor: f64) -> Markup {
    let inside = |&(x, y): &(f64, f64)| {
        (frame.left - 0.5..=frame.right + 0.5).contains(&x)
            && (frame.top - 0.5..=frame.height).contains(&y)
    };
    let (colour, mut path) = (colour(series.ink), String::new());
    let at_edge = points
        .iter()
        .filter(|p| !p.0.is_nan() && !p.1.is_nan())
        .map(|&(x, y)| (x.clamp(frame.left, frame.right), y.max(frame.top)));
    let runs = || points.split(|point| !inside(point)).filter(|run| !run.is_empty());
    for run in runs() {
        let line = run.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ");
        let _ = match series.mark {
            Mark::Area => {
                write!(path, "M{:.1},{floor} {line} {:.1},{floor}Z", run[0].0, run[run.len() - 1].0)
            }
            // A point between two gaps would otherwise not be seen.
            _ if run.len() == 1 => write!(path, "M{:.1},{:.1}h8", run[0].0 - 4.0, run[0].1),
            _ => write!(path, "M{line}"),
        };
    }
    html! {
        @match series.mark {
            Mark::Area => path d=(path) fill=(colour) fill-opacity="0.25" stroke=(colour) {},
            Mark::Band => (band(frame, series.ink, points)),
            Mark::Rug => @for (x, _) in at_edge { path d={ "M" (pixel(x)) "," (floor) "v-11" } stroke=(colour) stroke-opacity="0.7" {} },
            Mark::Crosses => @for (x, y) in at_edge { path d={ "M" (pixel(x - 3.0)) "," (pixel(y - 3.0)) "l6,6m0,-6l-6,6" } stroke=(colour) {} },
            Mark::Spot => @for (x, y) in at_edge { path d={ "M" (pixel(x)) "," (pixel(y - 6.0)) "l6,6 -6,6 -6,-6Z" } fill=(colour) {} },
            Mark::Trace => {
                path d=(path) fill="none" stroke=(colour) stroke-width="2" stroke-linejoin="round" {}
                @for (x, y) in runs().flatten().filter(|_| points.len() as f64 <= frame.width / 8.0) { circle cx=(pixel(*x)) cy=(pixel(*y)) r="2.6" fill=(colour) {} }
            }
            Mark::Heavy => path d=(path) fill="none" stroke=(colour) stroke-width="3.4" stroke-opacity="0.7" {},
            mark => path d=(path) fill="none" stroke=(colour) stroke-width="1.6" stroke-dasharray=[dashes(mark)] {},
        }
    }
}

fn legend(frame: Frame, chart: &Chart) -> Markup {
    let (mut x, mut y) = (frame.left, frame.height - 26.0);
    let entry = |series: &Series| {
        let width = 40.0 + 6.6 * series.label.chars().count() as f64;
        if x + width > frame.width + 10.0 && x > frame.left {
            (x, y) = (frame.left, y + 17.0);
        }
        let sample = match series.mark {
            Mark::Area => vec![(x, y - 9.0), (x + 20.0, y - 9.0)],
            Mark::Band => {
                vec![(x, y + 1.0), (x, y - 9.0), (x + 20.0, y + 1.0), (x + 20.0, y - 9.0)]
            }
            Mark::Rug | Mark::Crosses | Mark::Spot => vec![(x + 10.0, y - 4.0)],
            _ => vec![(x, y - 4.0), (x + 20.0, y - 4.0)],
        };
        x += width;
        html! { (shape(frame, series, &sample, y + 1.0)) text x=(pixel(x - width + 26.0)) y=(y) { (series.label) } }
    };
    let entries: Vec<Markup> =
        chart.series.iter().rev().filter(|series| !series.label.is_empty()).map(entry).collect();
    html! { @for entry in entries { (entry) } }
}

fn plot(frame: Frame, chart: &Chart) -> Markup {
    let columns = ((frame.right - frame.left) / 45.0) as usize;
    let rows = ((frame.bottom - frame.top) / 28.0) as usize;
    html! {
        @for (y, label) in ticks(&chart.y, rows, 16.0, |y| y_of(frame, &chart.y, y)) {
            path d={ "M" (frame.left) "," (pixel(y)) "H" (frame.right) } stroke="#e4e4e4" {}
            text x=(frame.left - 6.0) y=(pixel(y + 4.0)) text-anchor="end" { (label) }
        }
        @for (x, label) in ticks(&chart.x, columns, 28.0, |x| x_of(frame, &chart.x, x)) {
            path d={ "M" (pixel(x)) "," (frame.bottom) "v4" } stroke="#777777" {}
            text x=(pixel(x)) y=(frame.bottom + 17.0) text-anchor="middle" { (label) }
        }
        path d={ "M" (frame.left) "," (frame.bottom) "H" (frame.right) } stroke="#777777" {}
        @for series in &chart.series {
            (shape(frame, series, &series.points.iter().map(|&(x, y)| (x_of(frame, &chart.x, x), y_of(frame, &chart.y, y))).collect::<Vec<_>>(), frame.bottom))
        }
        @for stretch in &chart.dimmed { (veil(frame, &chart.x, stretch)) }
    }
}

/// Returns the plot alone, to stand among many that share one key.
pub fn small(chart: &Chart) -> Markup {
    let frame = SMALL;
    html! {
        svg viewBox={ "0 0 " (frame.width) " " (frame.height) } role="img" font-family="sans-serif" font-size="11" fill="#333333" {
            title { (chart.title) }
            (plot(frame, chart))
        }
    }
}

/// `subject` says what the chart is of, where it stands alone.
pub fn svg(chart: &Chart, subject: &str) -> Markup {
    let frame = FULL;
    let title = if subject.is_empty() {
        chart.title.clone()
    } else {
        format!("{}: {subject}", chart.title)
    };
    html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (frame.width) " " (frame.height) } role="img" font-family="sans-serif" font-size="12" fill="#333333" {
            title { (title) }
            rect width=(frame.width) height=(frame.height) fill="#ffffff" {}
            text x="4" y="16" font-size="13" font-weight="bold" { (clipped(&title, 62)) }
            @if let Some(message) = &chart.absent {
                @for (i, line) in wrap(message, 60).iter().enumerate() { text x=(frame.width / 2.0) y=(120 + 18 * i) text-anchor="middle" fill="#666666" { (line) } }
            } @else {
                text x=(frame.right) y="29" text-anchor="end" font-size="11" fill="#666666" { (chart.caption) }
                (plot(frame, chart))
                text x=(frame.left.midpoint(frame.right)) y=(frame.bottom + 33.0) text-anchor="middle" fill="#666666" { (chart.x.title) @if chart.x.scale == Scale::Log { " (log scale)" } }
                text transform={ "translate(11," (frame.top.midpoint(frame.bottom)) ") rotate(-90)" } text-anchor="middle" fill="#666666" {
                    (chart.y.title) @if chart.y.scale == Scale::Compressed { " (compressed scale)" }
                }
                (legend(frame, chart))
            }
        }
    }
}
