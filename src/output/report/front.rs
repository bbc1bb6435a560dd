//! Page one, which a committee can act on alone.

use super::{html_table, list};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::review::DoseBasis;
use crate::analysis::review::excess;
use crate::notice::Medium;
use crate::output::monitoring::plan_progress;
use crate::output::table::Table;
use crate::output::verdict::{Standing, Status, carried, is_deficit, overall};
use crate::output::{expected, review};
use crate::study::Role;
use crate::study::calendar::calendar;
use crate::text::{count, grouped, interval, listed, optional, or_missing, plain};
use maud::{Markup, html};
use std::collections::BTreeMap;

pub fn title(results: &Results) -> String {
    let settings = &results.settings;
    let usual = || {
        format!(
            "Safety surveillance report: {}",
            settings.product.as_ref().unwrap_or(&results.study)
        )
    };
    format!(
        "{}{}",
        if results.what_if.is_empty() { "" } else { "What-if: " },
        settings.title.clone().unwrap_or_else(usual)
    )
}

fn facts(results: &Results, outcomes: &[&OutcomeResult]) -> Vec<(&'static str, String)> {
    let (last, settings) = (results.looks() - 1, &results.settings);
    let product =
        settings.product.clone().or(settings.vaccine.first().map(|_| listed(&settings.vaccine)));
    let day = |day| calendar(day).strftime("%-d %B %Y").to_string();
    let name = |look: usize| {
        results.look_names[look].clone().unwrap_or_else(|| format!("look {}", look + 1))
    };
    let labelled = || {
        if results.record.is_some() || last == 0 {
            format!("Up to {}", name(last))
        } else {
            format!("From {} to {}", name(0), name(last))
        }
    };
    let period = results
        .data
        .days()
        .map_or_else(labelled, |days| format!("{} to {}", day(days.first), day(days.last)));
    // The series of one outcome share out its doses.
    let mut doses: BTreeMap<&str, f64> = BTreeMap::new();
    for (outcome, own) in outcomes.iter().filter_map(|o| Some((&o.outcome, o.looks[last].doses?))) {
        *doses.entry(outcome).or_default() += own;
    }
    let doses = doses.into_values().reduce(f64::max).map(|own| grouped(own.round() as u64));
    let state = match &results.record {
        Some(record) if record.looks == results.looks() => "as recorded",
        Some(_) => "not recorded yet; the earlier looks are as recorded",
        None => "computed from the data as they stand now",
    };
    let all = [
        ("Product", product),
        ("Period", Some(period)),
        ("Doses", doses),
        ("Look", Some(format!("{}, {state}", last + 1))),
    ];
    all.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
}

/// The events that the latest look adds, unless either total is masked.
fn new_events(outcome: &OutcomeResult) -> Option<i64> {
    let [.., before, now] = &outcome.looks[..] else { return None };
    Some(now.evidence.observed? as i64 - before.evidence.observed? as i64)
}

fn changes(results: &Results, outcomes: &[&OutcomeResult]) -> Vec<String> {
    let (last, primary) = (results.looks() - 1, results.primary);
    let Some(before) = last.checked_sub(1) else { return vec!["This is the first look.".into()] };
    let naming = |lead: &str, applies: &dyn Fn(&OutcomeResult) -> bool| {
        let names: Vec<&String> = outcomes.iter().filter(|o| applies(o)).map(|o| &o.name).collect();
        (!names.is_empty()).then(|| format!("{lead} {}.", listed(names)))
    };
    let doses = outcomes
        .iter()
        .filter(|o| o.by.is_empty())
        .find_map(|o| Some(o.looks[last].doses? - o.looks[before].doses?));
    let since = results.record.iter().flat_map(|record| {
        let looks = &record.look_entries;
        let previous = looks.iter().rev().nth(usize::from(record.looks == results.looks()));
        let since = previous.map_or(0, |place| place + 1)..record.history.len();
        since.filter(|place| !looks.contains(place)).map(|place| record.history[place].clone())
    });
    let revised = results
        .record
        .as_ref()
        .map(|record| record.revisions.len())
        .filter(|&revisions| revisions > 0);
    let sentences = [
        naming("New signal:", &|o| o.first_signal.of(primary) == Some(last + 1))
            .or(Some("No new signal.".into())),
        naming("No longer past its threshold:", &|o| {
            [before, last].map(|t| o.looks[t].signal(primary)) == [Some(true), Some(false)]
        }),
        naming("The plan has now ended for", &|o| {
            o.looks[before].maxsprt.is_some()
                && o.has_ended(primary, last)
                && !o.has_ended(primary, before)
        }),
        doses
            .filter(|&doses| doses >= 1.0)
            .map(|doses| format!("{} more doses.", grouped(doses.round() as u64))),
        revised.map(|revisions| format!("{} of earlier periods.", count(revisions, "revision"))),
    ];
    sentences.into_iter().flatten().chain(since).collect()
}

fn table(results: &Results, outcomes: &[&OutcomeResult]) -> Table {
    let (last, primary) = (results.looks() - 1, results.primary);
    let beyond = |o: &OutcomeResult| excess(results, o, last);
    let is_passed = |o: &&OutcomeResult| {
        beyond(o).and_then(|own| own.doses).is_some_and(|own| own.basis == DoseBasis::WindowsPassed)
    };
    let per_million = if outcomes.iter().any(is_passed) {
        "Per million doses past their window"
    } else {
        "Per million doses"
    };
    let status = |o: &&OutcomeResult| {
        let (own, side) = (
            Status::of(o, primary, last),
            if is_deficit(o, primary) { ", fewer than expected" } else { "" },
        );
        format!("{} {}{side}", own.symbol(), own.word())
    };
    let estimate =
        |o: &&OutcomeResult| {
            let own = &o.looks[last].evidence;
            or_missing(own.rr_lower.map(|_| {
                format!("{} ({})", optional(own.rr), interval(own.rr_lower, own.rr_upper))
            }))
        };
    Table::of(outcomes)
        .text("Outcome", 0, |o| o.name.clone())
        .text("Status", 0, status)
        .signalling(|o| Status::of(o, primary, last) == Status::Signal)
        .text("Decision", 1, |o| match Standing::of(o, primary, last) {
            Standing::New => "none yet".into(),
            other => other.words().into(),
        })
        .figure("Events", 1, |o| {
            if o.looks[last].evidence.masked {
                "masked".into()
            } else {
                or_missing(o.looks[last].evidence.observed)
            }
        })
        .figure("New", 3, |o| or_missing(new_events(o).map(|new| format!("{new:+}"))))
        .figure("Expected", 1, |o| optional(o.looks[last].evidence.expected))
        .figure(&format!("RR ({}% interval)", plain(100.0 * results.settings.level)), 0, estimate)
        .figure("Excess cases", 1, |o| or_missing(beyond(o).map(review::excess_cases)))
        .figure(per_million, 4, |o| or_missing(beyond(o).and_then(review::per_million)))
        .figure("Plan used", 1, |o| plan_progress(o, primary, last))
        .text("Outlook", 2, |o| crate::output::outlook::cell(results, o))
        .done()
}

pub fn page(results: &Results, outcomes: &[&OutcomeResult], date: &str) -> Markup {
    let (last, outcomes): (_, Vec<_>) = (
        results.looks() - 1,
        outcomes.iter().copied().filter(|o| o.role == Role::Outcome).collect(),
    );
    let summary = overall(results, last);
    let signals = outcomes.iter().filter(|o| o.signalled(results.primary, last).is_some());
    html! {
        h1 { (title(results)) }
        dl.facts { @for (label, value) in facts(results, &outcomes) { div { dt { (label) } dd { (value) } } } }
        @if let Some(label) = results.what_if_label(Medium::Screen) { p.verdict.whatif { strong { "What-if results, not those of the plan" } ": " (label) "." } }
        p.verdict.alert[summary.status == Status::Signal] { strong { (summary.lead) } ": " (summary.sentences.join(" ")) }
        (html_table(table(results, &outcomes)))
        p.small { "▲ the deciding rule has signalled; △ only another rule signals; ■ the plan has ended; ▽ the rule has decided against the risk that it tests for. RR is the relative risk. A signal calls for review; it does not prove a cause." }
        @for outcome in signals {
            @let said: Vec<String> = [outcome.looks[last].carrier.as_ref().map(carried), outcome.decisions.last().map(review::decision)].into_iter().flatten().collect();
            @if !said.is_empty() { p { strong { (outcome.name) ". " } (said.join(" ")) } }
        }
        (list("Since the last look", &changes(results, &outcomes)))
        @if !results.warnings.is_empty() { div.warnings #warnings { (list("Warnings that can change these results", &super::in_plain_words(&results.warnings))) } }
        @for sentence in expected::assumptions(results).iter().chain(&results.notes) { p.small { (sentence) } }
        p.small { "Written on " (date) " by seqwatch " (env!("CARGO_PKG_VERSION")) "." }
    }
}
