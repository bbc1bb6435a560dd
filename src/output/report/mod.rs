//! One self-contained document for a committee. All text is escaped by the template.

mod appendix;
mod forest;
mod front;
mod outcome;

use super::chart::svg::svg;
use super::document::Block;
use super::table::{Column, Table};
use super::verdict::{Status, urgency};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::notice::{Medium, Notice};
use crate::study::Role;
use crate::study::calendar::calendar;
use crate::text::{capitalised, is_unsafe};
use maud::{DOCTYPE, Markup, PreEscaped, html};

const STYLE: &str = include_str!("../../../assets/report.css");
/// The characters that fit across a printed page.
const PAGE_WIDTH: usize = 140;
const CARD_KEY: &str = "Blue: the cases so far. Dashed: those expected. Orange or purple: the \
                        number that would signal. The paler part on the right is the outlook, \
                        with the band in which the count is 80% likely to lie if the present RR \
                        holds.";

fn html_table(table: Table) -> Markup {
    let table = table.fitted(PAGE_WIDTH, 2);
    let class = |column: &Column| column.left.then_some("text");
    let cell = |column: &Column, row: usize| {
        html! {
            td class=[class(column)] {
                @if column.signals.contains(&row) {
                    strong.signal { (column.cells[row]) }
                } @else {
                    (column.cells[row])
                }
            }
        }
    };
    html! {
        div.scroll {
            table {
                thead {
                    tr {
                        @for column in &table.columns {
                            th class=[class(column)] { (column.title) }
                        }
                    }
                }
                tbody {
                    @for row in 0..table.rows() {
                        tr { @for column in &table.columns { (cell(column, row)) } }
                    }
                }
            }
        }
    }
}

/// Returns a list under its title, or nothing if it is empty.
fn list(title: &str, items: &[String]) -> Markup {
    html! {
        @if !items.is_empty() {
            h3 { (title) }
            ul { @for item in items { li { (capitalised_unless_file(item)) } } }
        }
    }
}

/// A warning may begin with a file's name, which keeps its case.
fn capitalised_unless_file(text: &str) -> String {
    if text.split(' ').next().is_some_and(|word| word.contains(['.', '/', '\\'])) {
        text.into()
    } else {
        capitalised(text)
    }
}

fn blocks(blocks: &[Block]) -> Markup {
    html! {
        @for block in blocks {
            @match block {
                Block::Heading(text) => h3 { (text) },
                Block::Text(text) => p { (text) },
                Block::Warning(warning) => p { (warning.shown(Medium::Screen)) },
                Block::Table(table) => (html_table(table.clone())),
                Block::Charts(charts) => div.charts {
                    @for chart in charts { figure { (svg(chart, "")) } }
                },
                Block::Drawn(markup) => (PreEscaped(markup)),
            }
        }
    }
}

/// A report's readers have neither the flags nor the folders of the person who made it.
fn in_plain_words(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(|notice| notice.shown(Medium::Screen)).collect()
}

/// Returns the series with those of interest first, in order of urgency.
fn by_urgency(results: &Results) -> Vec<&OutcomeResult> {
    let last = results.looks() - 1;
    let mut outcomes: Vec<&OutcomeResult> = results.outcomes.iter().collect();
    // Among series that are equally urgent, those of one outcome stand together.
    outcomes.sort_by_cached_key(|series| {
        results.outcomes.iter().position(|other| other.outcome == series.outcome)
    });
    outcomes.sort_by_key(|series| {
        (series.role != Role::Outcome, urgency(series, results.primary, last))
    });
    outcomes
}

/// Returns the report as one HTML file. `evaluation` is that of the rules, and may be empty.
pub fn html(results: &Results, evaluation: &[Block], date: &str) -> String {
    let last = results.looks() - 1;
    let outcomes = by_urgency(results);
    let has_page = |series: &&OutcomeResult| {
        let signals = series.role == Role::Outcome
            && Status::of(series, results.primary, last) == Status::Signal;
        outcomes.len() == 1 || !series.decisions.is_empty() || signals
    };
    let (reviewed, quiet): (Vec<&OutcomeResult>, Vec<&OutcomeResult>) =
        outcomes.iter().copied().partition(has_page);
    let body = html! {
        section.front { (front::page(results, &outcomes, date)) }
        @for series in reviewed { (outcome::page(results, series)) }
        @if !quiet.is_empty() {
            section.outcome {
                h2 { "The series with no signal" }
                p.small { (CARD_KEY) }
                div.cards { @for series in quiet { (outcome::card(results, series)) } }
            }
        }
        @if !evaluation.is_empty() {
            section.outcome {
                h2 { "Evaluation of the rules" }
                (blocks(evaluation))
            }
        }
        section.appendix { (appendix::page(results)) }
    };
    document(&front::title(results), &body)
}

/// Returns a page of headings, text, tables and charts.
pub fn of_blocks(title: &str, parts: &[Block]) -> String {
    document(title, &html! { h1 { (title) } (blocks(parts)) })
}

fn document(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(STYLE)) }
            }
            body { (body) }
        }
    };
    page.into_string().replace(|c| c != '\n' && is_unsafe(c), " ") + "\n"
}

/// Returns what ends the name of a report's file. It holds the look's date, so that one week's
/// report does not replace another's.
pub fn file_ending(results: &Results) -> String {
    let by_date = results.data.days().map(|days| calendar(days.last).to_string());
    let when = by_date.unwrap_or_else(|| format!("look-{}", results.looks()));
    format!("-report-{when}.html")
}

/// Returns the local date, as in "2026-01-05".
pub fn today() -> String {
    jiff::ZonedDateTime::now().date().to_string()
}
