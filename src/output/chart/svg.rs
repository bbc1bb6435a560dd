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

/// Returns the ticks whose labels are at least `gap` apart, with their places.
fn ticks(axis: &Axis, most: usize, gap: f64, place: impl Fn(f64) -> f64) -> Vec<(f64, String)> {
    let mut kept: Vec<(f64, String)> = Vec::new();
    for (value, label) in axis.ticks(most) {
        if kept.iter().all(|(taken, _)| (taken - place(value)).abs() >= gap) {
            kept.push((place(value), label));
        }
    }
    kept
}

/// Draws a band, going out along the lower edge and back along the upper one.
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

/// Draws a series through `points`, which are in pixels. Areas and rugs stand on `floor`.
fn shape(frame: Frame, series: &Series, points: &[(f64, f64)], floor: f64) -> Markup {
    let colour = colour(series.ink);
    let path = path_data(frame, series.mark, points, floor);
    // A single mark that lies outside the plot is drawn at its edge.
    let marks = points
        .iter()
        .filter(|(x, y)| !x.is_nan() && !y.is_nan())
        .map(|&(x, y)| (x.clamp(frame.left, frame.right), y.max(frame.top)));
    let has_room_for_dots = points.len() as f64 <= frame.width / 8.0;
    html! {
        @match series.mark {
            Mark::Area => {
                path d=(path) fill=(colour) fill-opacity="0.25" stroke=(colour) {}
            }
            Mark::Band => { (band(frame, series.ink, points)) }
            Mark::Rug => {
                @for (x, _) in marks {
                    path d={ "M" (pixel(x)) "," (floor) "v-11" }
                        stroke=(colour) stroke-opacity="0.7" {}
                }
            }
            Mark::Crosses => {
                @for (x, y) in marks {
                    path d={ "M" (pixel(x - 3.0)) "," (pixel(y - 3.0)) "l6,6m0,-6l-6,6" }
                        stroke=(colour) {}
                }
            }
            Mark::Spot => {
                @for (x, y) in marks {
                    path d={ "M" (pixel(x)) "," (pixel(y - 6.0)) "l6,6 -6,6 -6,-6Z" }
                        fill=(colour) {}
                }
            }
            Mark::Trace => {
                path d=(path) fill="none" stroke=(colour) stroke-width="2"
                    stroke-linejoin="round" {}
                @if has_room_for_dots {
                    @for (x, y) in runs(frame, points).flatten() {
                        circle cx=(pixel(*x)) cy=(pixel(*y)) r="2.6" fill=(colour) {}
                    }
                }
            }
            Mark::Heavy => {
                path d=(path) fill="none" stroke=(colour) stroke-width="3.4"
                    stroke-opacity="0.7" {}
            }
            mark => {
                path d=(path) fill="none" stroke=(colour) stroke-width="1.6"
                    stroke-dasharray=[dashes(mark)] {}
            }
        }
    }
}

/// Splits a line wherever a point is missing or lies outside the picture.
fn runs(frame: Frame, points: &[(f64, f64)]) -> impl Iterator<Item = &[(f64, f64)]> {
    let is_inside = move |&(x, y): &(f64, f64)| {
        (frame.left - 0.5..=frame.right + 0.5).contains(&x)
            && (frame.top - 0.5..=frame.height).contains(&y)
    };
    points.split(move |point| !is_inside(point)).filter(|run| !run.is_empty())
}

/// Returns the `d` attribute of the path through these points.
fn path_data(frame: Frame, mark: Mark, points: &[(f64, f64)], floor: f64) -> String {
    let mut path = String::new();
    for run in runs(frame, points) {
        let line = run.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ");
        let (first_x, first_y) = run[0];
        let (last_x, _) = run[run.len() - 1];
        let _ = match mark {
            Mark::Area => write!(path, "M{first_x:.1},{floor} {line} {last_x:.1},{floor}Z"),
            // A point between two gaps would otherwise not be seen.
            _ if run.len() == 1 => write!(path, "M{:.1},{first_y:.1}h8", first_x - 4.0),
            _ => write!(path, "M{line}"),
        };
    }
    path
}

/// Draws a sample and the label of each series, in rows under the plot.
fn legend(frame: Frame, chart: &Chart) -> Markup {
    let mut x = frame.left;
    let mut y = frame.height - 26.0;
    let entry = |series: &Series| {
        let width = 40.0 + 6.6 * series.label.chars().count() as f64;
        if x + width > frame.width + 10.0 && x > frame.left {
            x = frame.left;
            y += 17.0;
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
        html! {
            (shape(frame, series, &sample, y + 1.0))
            text x=(pixel(x - width + 26.0)) y=(y) { (series.label) }
        }
    };
    let entries: Vec<Markup> =
        chart.series.iter().rev().filter(|series| !series.label.is_empty()).map(entry).collect();
    html! { @for entry in entries { (entry) } }
}

/// Draws the axes and the series.
fn plot(frame: Frame, chart: &Chart) -> Markup {
    let in_pixels = |series: &Series| {
        let place = |&(x, y): &(f64, f64)| (x_of(frame, &chart.x, x), y_of(frame, &chart.y, y));
        series.points.iter().map(place).collect::<Vec<_>>()
    };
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
            (shape(frame, series, &in_pixels(series), frame.bottom))
        }
        @for stretch in &chart.dimmed { (veil(frame, &chart.x, stretch)) }
    }
}

/// Returns the plot alone, to stand among many that share one key.
pub fn small(chart: &Chart) -> Markup {
    let frame = SMALL;
    html! {
        svg viewBox={ "0 0 " (frame.width) " " (frame.height) } role="img"
            font-family="sans-serif" font-size="11" fill="#333333" {
            title { (chart.title) }
            (plot(frame, chart))
        }
    }
}

/// Returns the whole chart. `subject` says what it is of, where it stands alone.
pub fn svg(chart: &Chart, subject: &str) -> Markup {
    let frame = FULL;
    let title = if subject.is_empty() {
        chart.title.clone()
    } else {
        format!("{}: {subject}", chart.title)
    };
    html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (frame.width) " " (frame.height) }
            role="img" font-family="sans-serif" font-size="12" fill="#333333" {
            title { (title) }
            rect width=(frame.width) height=(frame.height) fill="#ffffff" {}
            text x="4" y="16" font-size="13" font-weight="bold" { (clipped(&title, 62)) }
            @if let Some(message) = &chart.absent {
                @for (i, line) in wrap(message, 60).iter().enumerate() {
                    text x=(frame.width / 2.0) y=(120 + 18 * i) text-anchor="middle"
                        fill="#666666" { (line) }
                }
            } @else {
                text x=(frame.right) y="29" text-anchor="end" font-size="11" fill="#666666" {
                    (chart.caption)
                }
                (plot(frame, chart))
                (axis_titles(frame, chart))
                (legend(frame, chart))
            }
        }
    }
}

fn axis_titles(frame: Frame, chart: &Chart) -> Markup {
    html! {
        text x=(frame.left.midpoint(frame.right)) y=(frame.bottom + 33.0)
            text-anchor="middle" fill="#666666" {
            (chart.x.title)
            @if chart.x.scale == Scale::Log { " (log scale)" }
        }
        text transform={ "translate(11," (frame.top.midpoint(frame.bottom)) ") rotate(-90)" }
            text-anchor="middle" fill="#666666" {
            (chart.y.title)
            @if chart.y.scale == Scale::Compressed { " (compressed scale)" }
        }
    }
}
