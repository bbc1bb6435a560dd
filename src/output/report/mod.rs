//! One self-contained document for a committee. All text is escaped by the template.

mod front;
mod methods;
mod outcome;

use super::chart::svg::svg;
use super::document::Block;
use super::table::Table;
use super::verdict::{Status, urgency};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::notice::{Medium, Notice, Words};
use crate::study::Role;
use crate::text::{capitalised, count, is_unsafe};
use maud::{DOCTYPE, Markup, PreEscaped, html};

const STYLE: &str = include_str!("../../../assets/report.css");
/// The characters that fit across a printed page.
const PAGE_WIDTH: usize = 140;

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

/// `appendix` holds an evaluation of the rules, if there is one.
pub fn html(results: &Results, appendix: &[Block], date: &str) -> String {
    let last = results.looks() - 1;
    let mut outcomes: Vec<&OutcomeResult> = results.outcomes.iter().collect();
    outcomes.sort_by_key(|o| (o.role != Role::Outcome, urgency(o, results.primary, last)));
    let is_reviewed = |o: &&OutcomeResult| {
        outcomes.len() == 1
            || !o.decisions.is_empty()
            || (o.role == Role::Outcome && Status::of(o, results.primary, last) == Status::Signal)
    };
    let (reviewed, quiet): (Vec<&OutcomeResult>, Vec<&OutcomeResult>) =
        outcomes.iter().copied().partition(is_reviewed);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width, initial-scale=1"; title { (front::title(results)) } style { (PreEscaped(STYLE)) } }
            body {
                (front::page(results, &outcomes, date))
                @for own in reviewed { (outcome::full(results, own)) }
                section.outcome {
                    @if !quiet.is_empty() { h2 { "The other outcomes" } @for own in quiet { (outcome::brief(results, own)) } }
                    @if !appendix.is_empty() { h2 { "Evaluation of the rules" } (blocks(appendix)) }
                    h2 { "Plan" }
                    (methods::plan(&results.settings))
                    h2 { "Data" }
                    ul { @for file in &results.files { li {
                        (Words::path(&file.file).shown(Medium::Screen)) ": " @if file.rows > 0 { (count(file.rows, "row")) " of " } (file.kind)
                        @if !file.sha256.is_empty() { br; span.small { "SHA-256 " (file.sha256) } }
                    } } }
                    @if let Some(record) = &results.record {
                        (list("Record", &record.history))
                        @if let Some(head) = &record.head { p.small { "Hash of the last entry: " (head) } }
                        (list("Revised since the last recorded look", &record.revisions))
                    }
                    h2 { "Methods" }
                    p { (methods::methods(results)) }
                    (list("Remarks for the record", &in_plain_words(&results.remarks)))
                }
            }
        }
    };
    page.into_string().replace(|c| c != '\n' && is_unsafe(c), " ") + "\n"
}

pub fn today() -> String {
    jiff::ZonedDateTime::now().date().to_string()
}
