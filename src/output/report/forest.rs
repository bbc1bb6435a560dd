//! A table with each row's interval drawn to scale beside its figures.

use crate::output::chart::Axis;
use crate::output::table::{Column, Table};
use maud::{Markup, html};

/// A column wider than this many characters may break its lines.
const LONG: usize = 44;

/// What is drawn beside one row of figures.
pub struct Row {
    pub rr: Option<f64>,
    pub interval: Option<(f64, f64)>,
    pub is_signal: bool,
}

/// Returns the table of `figures`, with a last column in which the `rows` are drawn.
pub fn table(figures: &Table, rows: &[Row], axis: &Axis) -> Markup {
    html! {
        div.scroll {
            table.forest {
                thead {
                    tr {
                        @for column in &figures.columns { th.text[column.left] { (column.title) } }
                        th { (scale(axis)) }
                    }
                }
                tbody {
                    @for (place, row) in rows.iter().enumerate() {
                        tr {
                            @for column in &figures.columns { (cell(column, place)) }
                            td { (drawn(row, axis)) }
                        }
                    }
                }
            }
        }
    }
}

fn cell(column: &Column, row: usize) -> Markup {
    let is_long = column.width() > LONG;
    let is_signal = column.signals.contains(&row);
    html! { td.text[column.left].long[is_long].signal[is_signal] { (column.cells[row]) } }
}

/// Returns where an RR lies in a drawing that is 240 wide, with a margin of 16 on each side.
fn x_of(axis: &Axis, rr: f64) -> String {
    format!("{:.1}", 16.0 + 208.0 * axis.position(rr).clamp(0.0, 1.0))
}

fn scale(axis: &Axis) -> Markup {
    html! {
        svg viewBox="0 0 240 14" font-size="12" {
            @for (rr, label) in axis.ticks(5) {
                text x=(x_of(axis, rr)) y="11" text-anchor="middle" { (label) }
            }
        }
    }
}

fn drawn(row: &Row, axis: &Axis) -> Markup {
    let x = |rr: f64| x_of(axis, rr);
    let colour = if row.is_signal { "#d55e00" } else { "#0072b2" };
    html! {
        svg viewBox="0 0 240 14" {
            path d={ "M" (x(1.0)) ",0v14" } stroke="#999999" {}
            @if let Some((lower, upper)) = row.interval {
                path d={ "M" (x(lower)) ",7H" (x(upper)) } stroke=(colour) stroke-width="1.5" {}
                // An arrow marks an interval that runs off the scale.
                @if lower < axis.low { path d="M16,4l-4,3 4,3" fill="none" stroke=(colour) {} }
                @if upper > axis.high { path d="M224,4l4,3 -4,3" fill="none" stroke=(colour) {} }
            }
            @if let Some(rr) = row.rr.filter(|&rr| rr > 0.0) {
                path d={ "M" (x(rr)) ",2l5,5 -5,5 -5,-5Z" } fill=(colour) {}
            }
        }
    }
}
