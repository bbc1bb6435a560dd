//! One self-contained document for a committee. All text is escaped by the template.

mod appendix;
mod forest;
mod front;
mod outcome;

use super::chart::svg::svg;
use super::document::Block;
use super::table::Table;
use super::verdict::{Status, urgency};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::notice::{Medium, Notice};
use crate::study::Role;
use crate::text::{capitalised, is_unsafe};
use maud::{DOCTYPE, Markup, PreEscaped, html};

const STYLE: &str = include_str!("../../../assets/report.css");
/// The characters that fit across a printed page.
const PAGE_WIDTH: usize = 140;
const CARD_KEY: &str = "Blue: the cases so far. Dashed: those expected. Orange or purple: the number \
    that would signal. The paler part on the right is the outlook, with the band in which the count is \
    80% likely to lie if the present RR holds.";

fn html_table(table: Table) -> Markup {
    let table = table.fitted(PAGE_WIDTH, 2);
    let class = |column: &super::table::Column| column.left.then_some("text");
    html! {
        div.scroll { table {
            thead { tr { @for column in &table.columns { th class=[class(column)] { (column.title) } } } }
            tbody { @for row in 0..table.rows() { tr { @for column in &table.columns {
                td class=[class(column)] { @if column.signals.contains(&row) { strong.signal { (column.cells[row]) } } @else { (column.cells[row]) } }
            } } } }
        } }
    }
}

fn list(title: &str, items: &[String]) -> Markup {
    html! { @if !items.is_empty() { h3 { (title) } ul { @for item in items { li { (capitalised_unless_file(item)) } } } } }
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
    html! { @for block in blocks { @match block {
        Block::Heading(text) => h3 { (text) },
        Block::Text(text) => p { (text) },
        Block::Warning(warning) => p { (warning.shown(Medium::Screen)) },
        Block::Table(table) => (html_table(table.clone())),
        Block::Charts(charts) => div.charts { @for chart in charts { figure { (svg(chart, "")) } } },
        Block::Drawn(markup) => (PreEscaped(markup)),
    } } }
}

/// A report's readers have neither the flags nor the folders of the person who made it.
fn in_plain_words(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(|notice| notice.shown(Medium::Screen)).collect()
}

/// `evaluation` is that of the rules, and may be empty.
pub fn html(results: &Results, evaluation: &[Block], date: &str) -> String {
    let last = results.looks() - 1;
    let mut outcomes: Vec<&OutcomeResult> = results.outcomes.iter().collect();
    // Among series that are equally urgent, those of one outcome stand together.
    let place =
        |own: &OutcomeResult| results.outcomes.iter().position(|o| o.outcome == own.outcome);
    outcomes.sort_by_cached_key(|o| place(o));
    outcomes.sort_by_key(|o| (o.role != Role::Outcome, urgency(o, results.primary, last)));
    let is_reviewed = |o: &&OutcomeResult| {
        outcomes.len() == 1
            || !o.decisions.is_empty()
            || (o.role == Role::Outcome && Status::of(o, results.primary, last) == Status::Signal)
    };
    let (reviewed, quiet): (Vec<&OutcomeResult>, Vec<&OutcomeResult>) =
        outcomes.iter().copied().partition(is_reviewed);
    let body = html! {
        section.front { (front::page(results, &outcomes, date)) }
        @for own in reviewed { (outcome::page(results, own)) }
        @if !quiet.is_empty() { section.outcome {
            h2 { "The series with no signal" }
            p.small { (CARD_KEY) }
            div.cards { @for own in quiet { (outcome::card(results, own)) } }
        } }
        @if !evaluation.is_empty() { section.outcome { h2 { "Evaluation of the rules" } (blocks(evaluation)) } }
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
    let by_date =
        results.data.days().map(|days| crate::study::calendar::calendar(days.last).to_string());
    let when = by_date.unwrap_or_else(|| format!("look-{}", results.looks()));
    format!("-report-{when}.html")
}

pub fn today() -> String {
    jiff::ZonedDateTime::now().date().to_string()
}
