//! What a verdict says once a plan has ended: what still watches, and what may follow.

use crate::analysis::results::{LookResult, OutcomeResult, Results, SequentialLook};
use crate::analysis::share;
use crate::settings::{Method, RuleKind, Settings};
use crate::text::{percent, plain};

/// Returns the words for a look at or after the end of a plan, or within a second plan.
pub fn words(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    let settings = &*outcome.settings;
    let signal = outcome.signalled(results.primary, look);
    let deciding = &outcome.looks[signal.map_or(look, |first| first - 1)];
    let test = deciding.maxsprt.filter(|_| results.primary.rule().needs_plan())?;
    let is_by_share = settings.is_planned_by_share() || test.second_plan;
    let is_last_look = is_by_share && test.plan_used.is_some_and(share::has_ended);
    if !test.past_limit && (signal.is_some() || !is_last_look) {
        return test.second_plan.then(|| within_second_plan(results.primary, settings, test));
    }
    let end = match settings.rule {
        _ if test.second_plan => "The second plan has ended, and its alpha is spent.",
        RuleKind::Spending => "The plan has ended, and its alpha is spent.",
        _ => "The plan is over: alpha is no longer controlled.",
    };
    if signal.is_some() {
        return Some(end.into());
    }
    let mut sentences = vec![end.to_owned()];
    sentences.extend(still_watching(outcome, look));
    sentences.extend(what_follows(settings, test));
    Some(sentences.join(" "))
}

fn within_second_plan(primary: Method, settings: &Settings, test: SequentialLook) -> String {
    let second =
        format!("This is the second plan, with its own alpha of {}", plain(settings.alpha));
    match test.alpha_spent.filter(|_| primary == Method::MaxSprt) {
        Some(spent) => {
            format!(
                "{second}; over both, the chance of a false alarm so far is {}.",
                percent(spent)
            )
        }
        None => format!("{second}."),
    }
}

fn still_watching(outcome: &OutcomeResult, look: usize) -> Option<String> {
    let now: &LookResult = &outcome.looks[look];
    now.e_value?;
    let watches = "The e-value needs no plan and still watches";
    Some(match outcome.signalled(Method::EValue, look) {
        Some(first) => format!("{watches}: it signalled at look {first}."),
        None => format!("{watches}: it has not signalled."),
    })
}

fn what_follows(settings: &Settings, test: SequentialLook) -> Option<String> {
    if test.second_plan || !test.can_be_followed {
        return None;
    }
    Some(if settings.has_second_plan() {
        "The second plan begins with the next look.".into()
    } else {
        "A second plan can follow, with its own alpha.".into()
    })
}
