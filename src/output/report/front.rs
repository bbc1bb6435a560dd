//! Page one, which a committee can act on alone.

use super::{forest, list};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::notice::Medium;
use crate::output::changes::{new_events, since_last_look};
use crate::output::chart::Axis;
use crate::output::monitoring::{plan_progress, status_words};
use crate::output::table::Table;
use crate::output::verdict::{Standing, Status, carried, overall};
use crate::output::{expected, outlook, review};
use crate::study::Role;
use crate::study::calendar::calendar;
use crate::text::{grouped, interval, listed, optional, or_missing, plain};
use maud::{Markup, html};

/// The series whose outlook page one gives in full.
const MOST_OUTLOOKS: usize = 2;

pub fn title(results: &Results) -> String {
    let usual = || match results.subject() {
        unnamed if unnamed == "study" => "Safety surveillance report".into(),
        subject => format!("Safety surveillance report: {subject}"),
    };
    format!(
        "{}{}",
        if results.what_if.is_empty() { "" } else { "What-if: " },
        results.settings.title.clone().unwrap_or_else(usual)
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
    let state = match &results.record {
        Some(record) if record.looks == results.looks() => "as recorded",
        Some(_) => "not recorded yet; the earlier looks are as recorded",
        None => "computed from the data as they stand now",
    };
    let all = [
        ("Product", product.filter(|product| !title(results).contains(product.as_str()))),
        ("Period", Some(period)),
        ("Doses", results.doses(last).map(|doses| grouped(doses.round() as u64))),
        ("Plan used", shared_progress(results, outcomes)),
        ("Look", Some(format!("{}, {state}", last + 1))),
    ];
    all.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
}

/// Returns how much of the plan is used, if that is the same for every series.
fn shared_progress(results: &Results, outcomes: &[&OutcomeResult]) -> Option<String> {
    let mut each =
        outcomes.iter().map(|own| plan_progress(own, results.primary, results.looks() - 1));
    let first = each.next().filter(|first| !first.is_empty())?;
    each.all(|other| other == first).then_some(first)
}

fn table(results: &Results, outcomes: &[&OutcomeResult]) -> Table {
    let (last, primary) = (results.looks() - 1, results.primary);
    let evidence = |series: &OutcomeResult| series.looks[last].evidence;
    let estimate = |series: &&OutcomeResult| {
        let own = evidence(series);
        let words = |_| format!("{} ({})", optional(own.rr), interval(own.rr_lower, own.rr_upper));
        or_missing(own.rr_lower.map(words))
    };
    let is_shared = shared_progress(results, outcomes).is_some();
    Table::of(outcomes)
        .text("Outcome", 0, |series| series.name.clone())
        .text("Status", 0, |series| status_words(series, primary, last))
        .signalling(|series| Status::of(series, primary, last) == Status::Signal)
        .text("Outlook or decision", 1, |series| match Standing::of(series, primary, last) {
            Standing::New => "no decision yet".into(),
            Standing::Quiet => outlook::cell(results, series),
            decided @ Standing::Decided(_) => decided.words().into(),
        })
        .figure("Plan used", 2, |series| {
            if is_shared { String::new() } else { plan_progress(series, primary, last) }
        })
        .figure("Cases", 1, |series| match evidence(series) {
            own if own.masked => "masked".into(),
            own => or_missing(own.observed),
        })
        .figure("New", 3, |series| {
            or_missing(new_events(series, last).map(|new| format!("{new:+}")))
        })
        .figure("Expected", 1, |series| optional(evidence(series).expected))
        .figure(&format!("RR ({}% interval)", plain(100.0 * results.settings.level)), 0, estimate)
        .done()
}

fn forest_plot(results: &Results, outcomes: &[&OutcomeResult]) -> Markup {
    let last = results.looks() - 1;
    let row = |series: &&OutcomeResult| {
        let own = series.looks[last].evidence;
        let is_signal = series.signalled(results.primary, last).is_some();
        forest::Row { rr: own.rr, interval: own.rr_lower.zip(own.rr_upper), is_signal }
    };
    let rows: Vec<forest::Row> = outcomes.iter().map(row).collect();
    let ends = rows.iter().filter_map(|row| row.interval).flat_map(<[f64; 2]>::from);
    let estimates = rows.iter().filter_map(|row| row.rr).map(|rr| rr.clamp(0.125, 64.0));
    let axis = Axis::relative_risk(ends.map(|rr| rr.clamp(0.125, 16.0)).chain(estimates));
    forest::table(&table(results, outcomes), &rows, &axis)
}

/// Returns the meaning of each mark that the table has.
fn key(results: &Results, outcomes: &[&OutcomeResult]) -> String {
    let meanings = [
        (Status::Signal, "the deciding rule has signalled"),
        (Status::Watch, "only another rule signals"),
        (Status::Ended, "the plan has ended"),
        (Status::Safe, "the rule has decided against the risk that it tests for"),
    ];
    let is_used = |status| {
        outcomes.iter().any(|own| Status::of(own, results.primary, results.looks() - 1) == status)
    };
    let used = meanings.into_iter().filter(|own| is_used(own.0));
    let marks = used.map(|(status, meaning)| format!("{} {meaning}. ", status.symbol()));
    marks.collect::<String>() + "RR is the relative risk."
}

/// Returns the series that are the likeliest to signal next.
fn nearest_to_signal<'a>(outcomes: &[&'a OutcomeResult]) -> Vec<&'a OutcomeResult> {
    let chance = |series: &OutcomeResult| series.outlook.as_ref().map(|own| own.chance.predictive);
    let mut open: Vec<_> = outcomes.iter().filter_map(|&own| Some((chance(own)?, own))).collect();
    open.sort_by(|a, b| b.0.total_cmp(&a.0));
    open.into_iter().map(|own| own.1).take(MOST_OUTLOOKS).collect()
}

pub fn page(results: &Results, outcomes: &[&OutcomeResult], date: &str) -> Markup {
    let last = results.looks() - 1;
    let outcomes: Vec<_> = outcomes.iter().copied().filter(|o| o.role == Role::Outcome).collect();
    let summary = overall(results, last);
    let of_signal = |series: &OutcomeResult| {
        let excess = review::how_many(&crate::analysis::review::review(results, series, last));
        let carrier = series.looks[last].carrier.as_ref().map(carried);
        let has_faded = series.looks[last].signal(results.primary) == Some(false);
        let faded = has_faded.then(|| "It is no longer past its threshold.".into());
        let decided = series.standing_decision(results.primary, last).map(review::decision);
        let said = [faded, excess, carrier, decided];
        said.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    let signals: Vec<_> = results.signals(last).collect();
    let nearest = nearest_to_signal(&outcomes);
    html! {
        h1 { (title(results)) }
        dl.facts { @for (label, value) in facts(results, &outcomes) { div { dt { (label) } dd { (value) } } } }
        @if let Some(label) = results.what_if_label(Medium::Screen) { p.verdict.whatif { strong { "What-if results, not those of the plan" } ": " (label) "." } }
        div.verdict.alert[summary.status == Status::Signal] {
            p { strong { (summary.lead) } ": " (summary.sentences.join(" ")) }
            @for series in &signals { p { strong { (series.name) ". " } (of_signal(series)) } }
            @if !signals.is_empty() { p { "A signal calls for review; it does not prove a cause." } }
        }
        @if !results.warnings.is_empty() { div.warnings #warnings { (list("Warnings that can change these results", &super::in_plain_words(&results.warnings))) } }
        (forest_plot(results, &outcomes))
        p.small { (key(results, &outcomes)) @for sentence in expected::assumptions(results) { " " (sentence) } }
        (list("Since the last look", &since_last_look(results, last)))
        @if !nearest.is_empty() {
            h3 { "Outlook" @if outcomes.len() > 1 { " for the series nearest to a signal" } }
            @for series in nearest { @if let Some(found) = &series.outlook {
                p { strong { (series.name) ". " } (outlook::sentences(results, series, last, found).join(" ")) }
            } }
        }
        @for note in &results.notes { p.small { (note) } }
        p.small { "Written on " (date) " by seqwatch " (env!("CARGO_PKG_VERSION")) "." }
    }
}
