//! One series in the report: a page if it has signalled or been decided on, and otherwise a card.

use super::{blocks, forest, html_table};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::review::{Breakdown, review};
use crate::output::chart::svg::{small, svg};
use crate::output::chart::{Axis, ChartKind};
use crate::output::document::Block;
use crate::output::verdict::{Status, at_stop, facts, verdict};
use crate::output::{monitoring, outlook, review as words};
use crate::study::Role;
use crate::text::{capitalised, count, percent, plain};
use maud::{Markup, html};

fn levels(breakdown: &Breakdown, axis: &Axis) -> Markup {
    let rows = breakdown.levels.iter().map(|level| forest::Row {
        rr: level.rr,
        interval: level.lower.zip(level.upper),
        is_signal: false,
    });
    forest::table(&words::levels(breakdown), &rows.collect::<Vec<_>>(), axis)
}

fn heading(results: &Results, outcome: &OutcomeResult) -> String {
    let role = if outcome.role == Role::Outcome {
        String::new()
    } else {
        format!(" ({})", outcome.role.word())
    };
    format!("{}{role}{}", outcome.name, if results.what_if.is_empty() { "" } else { " (what-if)" })
}

/// Returns a small chart with the verdict, its doubts and the outlook.
pub fn card(results: &Results, outcome: &OutcomeResult) -> Markup {
    let last = results.looks() - 1;
    let verdict = verdict(results, outcome, last);
    let kind = if outcome.plan.is_some() { ChartKind::Events } else { ChartKind::Rr };
    let chart = kind.chart(results, outcome, last);
    // The chart shows the comparison that a verdict opens with.
    let said = &verdict.sentences[usize::from(verdict.status == Status::Quiet)..];
    let ahead = match &outcome.outlook {
        Some(ahead) => Some(outlook::next_look(results, outcome, last, ahead)),
        None => outlook::paragraph(results, outcome),
    };
    html! {
        div.card {
            h3 { (heading(results, outcome)) }
            @if chart.absent.is_none() && !chart.series.is_empty() { (small(&chart)) }
            p {
                strong { (verdict.lead) "." } " " (facts(&outcome.looks[last]))
                @if outcome.looks[last].is_masked() {
                    "The figures are masked, because the counts are small"
                }
                @for sentence in said.iter().chain(&ahead) {
                    br;
                    (capitalised(sentence))
                }
            }
        }
    }
}

/// Returns a series' whole page: its verdict, its review and its charts.
pub fn page(results: &Results, outcome: &OutcomeResult) -> Markup {
    use ChartKind::{Bias, Events, Llr, Posterior, Rr};
    let last = results.looks() - 1;
    let verdict = verdict(results, outcome, last);
    let review = review(results, outcome, last);
    let axis = words::forest_axis(&review);
    let charts = [Events, Llr, Posterior, Bias, Rr].map(|kind| kind.chart(results, outcome, last));
    let charts = charts.iter().filter(|chart| chart.absent.is_none()).take(4);
    let now = &outcome.looks[last];
    let drawn = |breakdown: &Breakdown| Block::Drawn(levels(breakdown, &axis).into_string());
    let sections = words::sections(&review, outcome, drawn);
    html! {
        section.outcome {
            h2 { (heading(results, outcome)) }
            p.verdict.alert[verdict.status == Status::Signal] {
                strong { (verdict.lead) } ": " (verdict.sentences.join(" "))
            }
            @if let Some(said) = outlook::paragraph(results, outcome) { p { (said) } }
            @if !results.warnings.is_empty() {
                p.small {
                    a href="#warnings" { (count(results.warnings.len(), "warning")) }
                    " on the first page can change this verdict."
                }
            }
            p {
                (facts(now))
                @if let Some(p) = now.evidence.p { " · " (words::p_value(p)) " at this look alone" }
                br;
                (words::how_many(&review).unwrap_or_default())
            }
            div.review {
                div { (blocks(&sections)) }
                div { @for chart in charts { figure { (svg(chart, "")) } } }
            }
            @for (title, table) in monitoring::details(outcome, last) {
                h3 { (title) }
                (html_table(table))
            }
            (small_print(outcome, last))
        }
    }
}

/// Returns each rule's first signal, the plan, and the error rates so far.
fn small_print(outcome: &OutcomeResult, look: usize) -> Markup {
    html! {
        p.small {
            (monitoring::first_signals(outcome, look)) ". "
            (at_stop(outcome, look).unwrap_or_default())
            @if let Some(plan) = &outcome.plan { " Plan: " (plan) "." }
            @for rates in &outcome.error_rates {
                " So far, " (rates.rule.label())
                " has a false-alarm probability of " (percent(rates.false_alarm))
                " and power of " (percent(rates.power)) " at RR " (plain(rates.rr)) "."
            }
        }
    }
}
