//! The verdict on all of a study's outcomes together.

use super::{Status, Verdict, is_deficit, survives_bias};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::output::doubts;
use crate::settings::Method;
use crate::study::Role;
use crate::text::{count, listed, percent};

/// Returns the verdict on all outcomes together.
pub fn overall(results: &Results, look: usize) -> Verdict {
    let primary = results.primary;
    let watched: Vec<&OutcomeResult> =
        results.outcomes.iter().filter(|series| series.role == Role::Outcome).collect();
    let mut signals: Vec<&OutcomeResult> = results.signals(look).collect();
    signals.sort_by_key(|series| !is_new_signal(series, primary, look));
    let mut verdict = overall_opening(results, &watched, &signals, look);
    if watched.iter().any(|series| series.provisional) {
        verdict.lead += " (provisional)";
    }

    let doubted = names_where(&signals, |series| survives_bias(&series.looks[look]) == Some(false));
    if !doubted.is_empty() {
        verdict.sentences.push(format!("Bias may explain {}.", listed(doubted)));
    }
    // Where there are signals, the doubts about them come before any about the quiet series.
    let subjects = if signals.is_empty() { &watched } else { &signals };
    verdict.sentences.extend(doubts::of_study(subjects, primary, look));
    verdict.essential = verdict.sentences.len();

    let ended = names_where(&watched, |series| Status::of(series, primary, look) == Status::Ended);
    if !ended.is_empty() {
        verdict.sentences.push(format!("The plan has ended for {}.", listed(ended)));
    }
    if primary == Method::MaxSprt
        && watched.len() > 1
        && results.uncontrolled.is_none()
        && let Some(any) = results.any_false_alarm(look)
    {
        let chance = percent(any);
        verdict
            .sentences
            .push(format!("The chance of any false alarm among them so far is {chance}."));
    }
    verdict
}

fn is_new_signal(series: &OutcomeResult, primary: Method, look: usize) -> bool {
    look > 0 && series.signalled(primary, look) == Some(look + 1)
}

fn names_where<'a>(
    outcomes: &[&'a OutcomeResult],
    applies: impl Fn(&OutcomeResult) -> bool,
) -> Vec<&'a str> {
    outcomes.iter().filter(|series| applies(series)).map(|series| series.name.as_str()).collect()
}

/// Returns the verdict on all outcomes as far as its first sentence.
fn overall_opening(
    results: &Results,
    watched: &[&OutcomeResult],
    signals: &[&OutcomeResult],
    look: usize,
) -> Verdict {
    let primary = results.primary;
    let opening =
        |status, lead, sentence| Verdict { status, lead, sentences: vec![sentence], essential: 1 };
    let total = if watched.iter().all(|series| series.by.is_empty()) {
        count(watched.len(), "outcome")
    } else {
        format!("{} series", watched.len())
    };
    if !signals.is_empty() {
        let lead = format!("SIGNAL for {} of {total}", signals.len());
        return opening(Status::Signal, lead, named_signals(signals, primary, look));
    }
    let rule = primary.rule().name(&results.settings);
    let sentence = |why: &str| format!("among {total}, the {rule} rule {why} by this look.");
    if watched.iter().any(|series| Status::of(series, primary, look) != Status::Unknown) {
        opening(Status::Quiet, "No signal".into(), sentence("has not signalled"))
    } else {
        opening(Status::Unknown, "No verdict".into(), sentence("cannot be applied"))
    }
}

/// Names the series that have signalled, and says which of them are new.
fn named_signals(signals: &[&OutcomeResult], primary: Method, look: usize) -> String {
    let is_new = |series: &&OutcomeResult| is_new_signal(series, primary, look);
    let names = signals.iter().map(|series| {
        let side = if is_deficit(series, primary) { " (fewer than expected)" } else { "" };
        let new = if is_new(series) { ", new at this look" } else { "" };
        format!("{}{side}{new}", series.name)
    });
    // The words for a new signal hold a comma, so the list then needs semicolons.
    let names = if signals.iter().any(is_new) {
        names.collect::<Vec<_>>().join("; ")
    } else {
        listed(names)
    };
    names + "."
}
