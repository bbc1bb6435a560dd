//! One outcome in the report: a review if it has signalled or been decided on, and otherwise a few lines.

use super::{blocks, html_table};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::review::{Breakdown, review};
use crate::output::chart::svg::svg;
use crate::output::chart::{Axis, ChartKind};
use crate::output::document::Block;
use crate::output::outlook;
use crate::output::verdict::{Status, facts, verdict};
use crate::output::{monitoring, review as words};
use crate::study::Role;
use crate::text::{count, percent, plain};
use maud::{Markup, html};

/// The levels' figures, each beside its interval drawn to scale.
fn forest(breakdown: &Breakdown, axis: &Axis) -> Markup {
    let (table, x) = (words::levels(breakdown), |rr: f64| {
        format!("{:.1}", 10.0 + 220.0 * axis.position(rr).clamp(0.0, 1.0))
    });
    html! { table.forest {
        thead { tr {
            @for column in &table.columns { th.text[column.left] { (column.title) } }
            th { svg viewBox="0 0 240 14" font-size="10" { @for (rr, label) in axis.ticks(5) { text x=(x(rr)) y="11" text-anchor="middle" { (label) } } } }
        } }
        tbody { @for (row, level) in breakdown.levels.iter().enumerate() { tr {
            @for column in &table.columns { td.text[column.left] { (column.cells[row]) } }
            td { svg viewBox="0 0 240 14" {
                path d={ "M" (x(1.0)) ",0v14" } stroke="#999999" {}
                @if let Some((lower, upper)) = level.lower.zip(level.upper) { path d={ "M" (x(lower)) ",7H" (x(upper)) } stroke="#0072b2" stroke-width="1.5" {} }
                @if let Some(rr) = level.rr { path d={ "M" (x(rr)) ",2l5,5 -5,5 -5,-5Z" } fill="#0072b2" {} }
            } }
        } } }
    } }
}

fn heading(results: &Results, outcome: &OutcomeResult) -> String {
    let role = if outcome.role == Role::Outcome {
        String::new()
    } else {
        format!(" ({})", outcome.role.word())
    };
    format!("{}{role}{}", outcome.name, if results.what_if.is_empty() { "" } else { " (what-if)" })
}

fn counts(outcome: &OutcomeResult, last: usize) -> String {
    let p = outcome.looks[last]
        .evidence
        .p
        .map(|p| format!(" · {} at this look alone", words::p_value(p)));
    facts(&outcome.looks[last]) + &p.unwrap_or_default()
}

pub fn brief(results: &Results, outcome: &OutcomeResult) -> Markup {
    let last = results.looks() - 1;
    let (verdict, review) = (verdict(results, outcome, last), review(results, outcome, last));
    html! { div.brief {
        h3 { (heading(results, outcome)) }
        p { (counts(outcome, last)) br; (verdict.to_string()) " " (words::how_robust(&review, outcome).unwrap_or_default()) }
        @if let Some(said) = outlook::paragraph(results, outcome) { p { (said) } }
    } }
}

pub fn full(results: &Results, outcome: &OutcomeResult) -> Markup {
    use ChartKind::{Bias, BiasByLook, Events, Llr, Posterior, PosteriorByLook, Probability, Rr};
    let last = results.looks() - 1;
    let (verdict, review) = (verdict(results, outcome, last), review(results, outcome, last));
    let axis = words::forest_axis(&review);
    let charts = [Events, Llr, Rr, Probability, PosteriorByLook, Posterior, BiasByLook, Bias]
        .map(|kind| kind.chart(results, outcome, last));
    html! { section.outcome {
        h2 { (heading(results, outcome)) }
        p.verdict.alert[verdict.status == Status::Signal] { strong { (verdict.lead) } ": " (verdict.sentences.join(" ")) }
        @if let Some(said) = outlook::paragraph(results, outcome) { p { (said) } }
        @if !results.warnings.is_empty() { p.small { a href="#warnings" { (count(results.warnings.len(), "warning")) } " on the first page can change this verdict." } }
        p { (counts(outcome, last)) br; (words::how_many(&review).unwrap_or_default()) }
        (blocks(&words::sections(&review, outcome, |own| Block::Drawn(forest(own, &axis).into_string()))))
        h3 { "Over the looks" }
        p { (monitoring::first_signals(outcome, last)) " " (crate::output::verdict::at_stop(outcome, last).unwrap_or_default()) }
        @if let Some(plan) = &outcome.plan {
            p.small {
                "Plan: " (plan) "."
                @for rates in &outcome.error_rates {
                    " Over these looks, " (rates.rule.label()) " has a false-alarm probability of " (percent(rates.false_alarm))
                    " and power of " (percent(rates.power)) " at RR " (plain(rates.rr)) "."
                }
            }
        }
        div.charts { @for chart in charts.iter().filter(|chart| chart.absent.is_none()) { figure { (svg(chart, "")) } } }
        (html_table(monitoring::looks(outcome, last)))
        @for (title, table) in monitoring::details(outcome, last) { h3 { (title) } (html_table(table)) }
    } }
}
