//! Page one, which a committee can act on alone.

use super::{forest, in_plain_words, list};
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

/// Page one gives the outlook in full for this many series.
const MOST_OUTLOOKS: usize = 2;

/// Returns the report's title, which says so if the results are a what-if.
pub fn title(results: &Results) -> String {
    let usual = || match results.subject() {
        unnamed if unnamed == "study" => "Safety surveillance report".into(),
        subject => format!("Safety surveillance report: {subject}"),
    };
    let title = results.settings.title.clone().unwrap_or_else(usual);
    if results.what_if.is_empty() { title } else { format!("What-if: {title}") }
}

/// Returns the labelled facts under the title, without those that are not known.
fn facts(results: &Results, outcomes: &[&OutcomeResult]) -> Vec<(&'static str, String)> {
    let last = results.looks() - 1;
    let settings = &results.settings;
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
        outcomes.iter().map(|series| plan_progress(series, results.primary, results.looks() - 1));
    let first = each.next().filter(|first| !first.is_empty())?;
    each.all(|other| other == first).then_some(first)
}

fn table(results: &Results, outcomes: &[&OutcomeResult]) -> Table {
    let last = results.looks() - 1;
    let primary = results.primary;
    let evidence = |series: &OutcomeResult| series.looks[last].evidence;
    let estimate = |series: &&OutcomeResult| {
        let now = evidence(series);
        let words = |_| format!("{} ({})", optional(now.rr), interval(now.rr_lower, now.rr_upper));
        or_missing(now.rr_lower.map(words))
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
            now if now.masked => "masked".into(),
            now => or_missing(now.observed),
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
        let evidence = series.looks[last].evidence;
        let is_signal = series.signalled(results.primary, last).is_some();
        forest::Row {
            rr: evidence.rr,
            interval: evidence.rr_lower.zip(evidence.rr_upper),
            is_signal,
        }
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
    let last = results.looks() - 1;
    let is_used =
        |status| outcomes.iter().any(|series| Status::of(series, results.primary, last) == status);
    let used = meanings.into_iter().filter(|&(status, _)| is_used(status));
    let marks = used.map(|(status, meaning)| format!("{} {meaning}. ", status.symbol()));
    marks.collect::<String>() + "RR is the relative risk."
}

/// Returns the series that are the likeliest to signal next.
fn nearest_to_signal<'a>(outcomes: &[&'a OutcomeResult]) -> Vec<&'a OutcomeResult> {
    let with_chance =
        |&series: &&'a OutcomeResult| Some((series.outlook.as_ref()?.chance.predictive, series));
    let mut open: Vec<_> = outcomes.iter().filter_map(with_chance).collect();
    open.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    open.into_iter().map(|(_, series)| series).take(MOST_OUTLOOKS).collect()
}

/// Says how large a signal is, where it lies, and what has been decided about it.
fn about_signal(results: &Results, series: &OutcomeResult) -> String {
    let last = results.looks() - 1;
    let now = &series.looks[last];
    let mut sentences = Vec::new();
    if now.signal(results.primary) == Some(false) {
        sentences.push("It is no longer past its threshold.".into());
    }
    sentences.extend(review::how_many(&crate::analysis::review::review(results, series, last)));
    sentences.extend(now.carrier.as_ref().map(carried));
    sentences.extend(series.standing_decision(results.primary, last).map(review::decision));
    sentences.join(" ")
}

/// Returns the verdict on the study, with a paragraph on each signal.
fn verdict_box(results: &Results) -> Markup {
    let last = results.looks() - 1;
    let summary = overall(results, last);
    let signals: Vec<_> = results.signals(last).collect();
    html! {
        div.verdict.alert[summary.status == Status::Signal] {
            p { strong { (summary.lead) } ": " (summary.sentences.join(" ")) }
            @for series in &signals {
                p { strong { (series.name) ". " } (about_signal(results, series)) }
            }
            @if !signals.is_empty() {
                p { "A signal calls for review; it does not prove a cause." }
            }
        }
    }
}

fn outlooks(results: &Results, outcomes: &[&OutcomeResult]) -> Markup {
    let last = results.looks() - 1;
    let nearest = nearest_to_signal(outcomes);
    html! {
        @if !nearest.is_empty() {
            h3 { "Outlook" @if outcomes.len() > 1 { " for the series nearest to a signal" } }
        }
        @for series in nearest {
            @if let Some(ahead) = &series.outlook {
                p {
                    strong { (series.name) ". " }
                    (outlook::sentences(results, series, last, ahead).join(" "))
                }
            }
        }
    }
}

/// Returns page one. Of the `outcomes`, it shows those of interest, in the order given.
pub fn page(results: &Results, outcomes: &[&OutcomeResult], date: &str) -> Markup {
    let outcomes: Vec<_> =
        outcomes.iter().copied().filter(|series| series.role == Role::Outcome).collect();
    let warnings = in_plain_words(&results.warnings);
    html! {
        h1 { (title(results)) }
        dl.facts {
            @for (label, value) in facts(results, &outcomes) {
                div { dt { (label) } dd { (value) } }
            }
        }
        @if let Some(label) = results.what_if_label(Medium::Screen) {
            p.verdict.whatif {
                strong { "What-if results, not those of the plan" } ": " (label) "."
            }
        }
        (verdict_box(results))
        @if !warnings.is_empty() {
            div.warnings #warnings { (list("Warnings that can change these results", &warnings)) }
        }
        (forest_plot(results, &outcomes))
        p.small {
            (key(results, &outcomes))
            @for sentence in expected::assumptions(results) { " " (sentence) }
        }
        (list("Since the last look", &since_last_look(results, results.looks() - 1)))
        (outlooks(results, &outcomes))
        @for note in &results.notes { p.small { (note) } }
        p.small { "Written on " (date) " by seqwatch " (env!("CARGO_PKG_VERSION")) "." }
    }
}
