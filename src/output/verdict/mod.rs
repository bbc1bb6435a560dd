//! What the data show at one look, in plain words.

mod other_rules;
mod overall;
mod status;

pub use other_rules::survives_bias;
pub use overall::overall;
pub use status::{Standing, Status, urgency};

use super::doubts;
use crate::analysis::Results;
use crate::analysis::given::Given;
use crate::analysis::results::{LookResult, OutcomeResult};
use crate::analysis::review::Carrier;
use crate::analysis::sequential::alternative;
use crate::settings::{Method, Settings};
use crate::stats::Tail;
use crate::text::{MISSING, clipped, interval, number, optional, percent, plain};
use other_rules::{bias_remark, dissent};
use unicode_width::UnicodeWidthStr;

/// A status, with the words that give it and its reasons.
#[derive(Debug, Clone)]
pub struct Verdict {
    pub status: Status,
    /// Such as "SIGNAL since look 13".
    pub lead: String,
    /// The reasons, the most important first.
    pub sentences: Vec<String>,
    /// How many of them must be shown even where there is little room. They end with the doubts.
    pub essential: usize,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", self.lead, self.sentences.join(" "))
    }
}

/// Returns a series' name in this many columns. Its group is kept, since that tells it from its
/// neighbours.
pub fn short_name(outcome: &OutcomeResult, width: usize) -> String {
    if outcome.by.is_empty() || outcome.name.width() <= width {
        return clipped(&outcome.name, width);
    }
    let levels = outcome.by.iter().map(|(_, level)| level.as_str()).collect::<Vec<_>>().join(", ");
    let name = clipped(&outcome.outcome, width.saturating_sub(levels.width() + 3).max(6));
    clipped(&format!("{name} ({levels})"), width)
}

/// Returns a series' group alone, as in "vaccine A, dose 2".
pub fn group_name(outcome: &OutcomeResult) -> String {
    let part = |(stratum, level): &(String, String)| crate::study::Dimension::words(stratum, level);
    outcome.by.iter().map(part).collect::<Vec<_>>().join(", ")
}

/// Returns the signals of the other series in a few words, for a screen that shows one with none.
pub fn elsewhere(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    match &results.signals(look).collect::<Vec<_>>()[..] {
        _ if outcome.signalled(results.primary, look).is_some() => None,
        [] => None,
        [only] => Some(format!("▲ {} has a signal", only.name)),
        several => Some(format!("▲ {} other series have signals", several.len())),
    }
}

/// Returns the counts and the estimate, as "15 observed, 4.10 expected · RR 3.65".
pub fn facts(look: &LookResult) -> String {
    let evidence = &look.evidence;
    let counts = evidence
        .observed
        .map(|observed| format!("{observed} observed, {} expected", optional(evidence.expected)));
    let rr = evidence.rr.map(|rr| format!("RR {}", number(rr)));
    counts.into_iter().chain(rr).collect::<Vec<_>>().join(" · ")
}

/// Returns "look 13" once a rule has signalled, and otherwise its present state.
pub fn rule_status(outcome: &OutcomeResult, method: Method, look: usize) -> String {
    let now = &outcome.looks[look];
    match (outcome.signalled(method, look), now.signal(method)) {
        (Some(first), Some(false)) => format!("look {first}, faded"),
        (Some(first), _) => format!("look {first}"),
        (None, None) => MISSING.into(),
        _ if now.is_safe(method) => {
            if method.rule().needs_plan() { "ended" } else { "safe" }.into()
        }
        _ => "no signal".into(),
    }
}

/// Whether the first signal was of too few events.
pub fn is_deficit(outcome: &OutcomeResult, primary: Method) -> bool {
    let Some(first) = outcome.first_signal.of(primary) else { return false };
    let then = &outcome.looks[first - 1];
    let corrected = then.corrected.filter(|_| primary == Method::Corrected);
    let rr = corrected
        .map(|posterior| posterior.median)
        .or(then.evidence.rr)
        .or(then.bayes.map(|posterior| posterior.median));
    match outcome.settings.tail {
        Tail::Upper => false,
        Tail::Lower => true,
        Tail::Two => rr.is_some_and(|rr| rr < outcome.settings.margin),
    }
}

/// Says which group a signal comes from.
pub fn carried(carrier: &Carrier) -> String {
    let lead =
        if carrier.is_alone { "One group carries it" } else { "The risk is highest in one group" };
    let [rr, elsewhere] = [carrier.rr, carrier.rr_elsewhere].map(number);
    format!("{lead}: {} has RR {rr}, and the rest {elsewhere}.", carrier.group)
}

/// Names the hypothesis that a rule has decided against.
fn rejected(primary: Method, settings: &Settings) -> String {
    match settings.tail {
        _ if primary.rule().needs_plan() => {
            format!(
                "Wald's test rejected RR {} in favour of {}",
                plain(alternative(settings)),
                plain(settings.margin)
            )
        }
        Tail::Lower => format!("an RR below {} is unlikely", plain(settings.margin)),
        _ => format!("an RR above {} is unlikely", plain(settings.margin)),
    }
}

/// Says what a reader must know of the false-alarm rate, if it is not simply alpha.
fn false_alarm_remark(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    if results.uncontrolled.is_some() {
        None
    } else if results.primary == Method::MaxSprt && Given::of(&outcome.settings).is_some() {
        let test = outcome.looks[look].maxsprt?;
        if outcome.plan.is_none() {
            return Some(
                "Its false-alarm rate cannot be worked out from estimates or profiles.".into(),
            );
        }
        let spent = percent(test.alpha_spent?);
        Some(format!("With this threshold the chance of a false alarm so far is {spent}."))
    } else {
        super::plan_end::words(results, outcome, look)
    }
}

/// Gives the plain interval at the signal, and the one that allows for stopping there.
pub fn at_stop(outcome: &OutcomeResult, look: usize) -> Option<String> {
    let (first, adjusted) = outcome.signalled(Method::MaxSprt, look).zip(outcome.at_stop)?;
    let then = outcome.looks[first - 1].evidence;
    Some(format!(
        "RR at the signal: {} interval {}, or {} allowing for stopping.",
        percent(outcome.settings.level).replace(".0%", "%"),
        interval(then.rr_lower, then.rr_upper),
        interval(Some(adjusted.lower), Some(adjusted.upper)),
    ))
}

/// Says what a threshold that the user gave does over the looks in the data.
pub fn given_rates(outcome: &OutcomeResult) -> Option<String> {
    let rates = outcome.error_rates.iter().find(|rates| rates.time_to_signal.is_some())?;
    let is_binomial = outcome.looks.iter().any(|look| look.evidence.controls.is_some());
    Some(format!(
        "Over these looks it has a false-alarm probability of {} and, at RR {}, a power of {} \
         and a mean time to signal of {}{}.",
        percent(rates.false_alarm),
        plain(rates.rr),
        percent(rates.power),
        optional(rates.time_to_signal),
        if is_binomial { " events" } else { " in the unit of the limit" },
    ))
}

/// Returns the verdict on one series at a look.
pub fn verdict(results: &Results, outcome: &OutcomeResult, look: usize) -> Verdict {
    let primary = results.primary;
    let mut sentences = vec![comparison(results, outcome, look)];
    sentences.extend(false_alarm_remark(results, outcome, look));
    sentences.extend(doubts::of_series(outcome, primary, look));
    let essential = sentences.len();
    if outcome.signalled(primary, look).is_some() {
        sentences.extend(outcome.looks[look].carrier.as_ref().map(carried));
        sentences.extend(bias_remark(results, outcome, look));
        sentences.push("A signal calls for review; it does not prove a cause.".into());
    } else {
        sentences.extend(dissent(results, outcome, look));
    }
    let status = Status::of(outcome, primary, look);
    Verdict { status, lead: lead(outcome, primary, look), sentences, essential }
}

/// Returns the words that open a series' verdict.
fn lead(outcome: &OutcomeResult, primary: Method, look: usize) -> String {
    let now = &outcome.looks[look];
    let provisional = if outcome.provisional { " (provisional)" } else { "" };
    let side = if is_deficit(outcome, primary) { " of fewer than expected" } else { "" };
    match (outcome.signalled(primary, look), now.signal(primary)) {
        (Some(first), Some(false)) => {
            format!("SIGNAL{side} at look {first}, since faded{provisional}")
        }
        (Some(first), _) => format!("SIGNAL{side} since look {first}{provisional}"),
        (None, None) if !now.is_masked() => "No verdict".into(),
        _ if now.is_safe(primary) => {
            format!("No signal, and {}", rejected(primary, &outcome.settings))
        }
        _ if outcome.has_ended(primary, look) && primary.rule().needs_plan() => {
            "No signal, and the plan has ended".into()
        }
        _ => format!("No signal{provisional}"),
    }
}

/// Compares the deciding rule's statistic with its threshold, or says why that cannot be done.
fn comparison(results: &Results, outcome: &OutcomeResult, look: usize) -> String {
    let primary = results.primary;
    let now = &outcome.looks[look];
    if let Some(comparison) = primary.rule().comparison(now, &outcome.settings) {
        return comparison;
    }
    match &results.bias_of(Some(outcome))[look].reason {
        _ if now.is_masked() => "the figures are masked, because the counts are small.".into(),
        _ if now.bayes.is_none() => {
            "there is no usable figure for this outcome at this look.".into()
        }
        Some(reason) if primary.rule().allows_for_bias() => format!("{reason}."),
        _ => format!("the {} rule cannot be applied to these data.", primary.label()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Analyst;
    use crate::input::{Inputs, Source};
    use crate::progress::Progress;
    use proptest::prelude::*;
    use proptest::sample::select;

    /// Holds each "a is above b" in a sentence against the two numbers that it prints.
    fn check_comparisons(sentence: &str) -> usize {
        let words: Vec<&str> =
            sentence.split(' ').map(|word| word.trim_end_matches([',', '.', ';'])).collect();
        let number = |i: usize| words[i].parse::<f64>().ok();
        let relations =
            (0..words.len()).filter(|&i| ["above", "below", "reaches"].contains(&words[i]));
        let check = |i: usize| {
            let (at, ours) =
                (i.saturating_sub(2)..i).rev().find_map(|at| Some((at, number(at)?)))?;
            let theirs = (i..words.len()).find_map(number)?;
            let holds = match (words[i], words[at - 1]) {
                ("above", ">") => ours >= theirs,
                ("below", "<") => ours <= theirs,
                (_, ">" | "<") => false,
                ("above", _) => ours > theirs,
                ("below", _) => ours < theirs,
                _ => ours == theirs,
            };
            assert!(holds, "{sentence}");
            Some(())
        };
        relations.filter_map(check).count()
    }

    /// Analyses weeks of observed and expected counts, or of cases and controls.
    fn analysed(weeks: &[(u64, u64)], binomial: bool, plan: &str) -> Results {
        let limit = if binomial { "z=1 max-events" } else { "max-expected" };
        let settings = Settings::of(&plan.replace("max-expected", limit));
        let header = if binomial { "look,cases,controls,z\n" } else { "look,observed,expected\n" };
        let z = if binomial { ",1" } else { "" };
        let rows: Vec<String> =
            (1..).zip(weeks).map(|(t, (a, b))| format!("{t},{a},{b}{z}\n")).collect();
        let table = Source::memory("t", header.to_owned() + &rows.concat());
        let inputs = Inputs::new(vec![table], &settings);
        let study = crate::routes::counts::load(&inputs, &settings).unwrap();
        Analyst::new(study).analyze(&settings, false, &Progress::default()).unwrap()
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn a_verdict_agrees_with_the_numbers_that_it_prints(
            weeks in prop::collection::vec((0..14_u64, 1..9_u64), 1..5),
            rule in select(vec![
                "",
                "max-expected=30",
                "rule=spending max-expected=20",
                "rule=wald",
                "min-events=9",
                "bayes-rule=bayes-factor",
            ]),
            primary in select(vec![
                "maxsprt", "maxsprt", "calibrated", "bayes", "corrected", "e-value",
            ]),
            (tail, margin) in (
                select(vec!["upper", "lower", "two"]),
                select(vec![0.5, 1.0, 1.0, 2.0]),
            ),
            binomial: bool,
        ) {
            prop_assume!(rule != "rule=wald" || tail == "upper");
            let plan = format!("{rule} primary={primary} tail={tail} margin={margin} bias-sd=0.1");
            let results = analysed(&weeks, binomial, &plan);
            let outcome = &results.outcomes[0];
            for (t, look) in outcome.looks.iter().enumerate() {
                let Verdict { lead, sentences, .. } = verdict(&results, outcome, t);
                let signal = look.signal(results.primary) == Some(true);
                let first = &sentences[0];
                let is_compared = check_comparisons(first) > 0;
                let is_vast = first.contains("huge") || first.contains("million");
                prop_assert!(is_compared || !signal || is_vast, "{first}");
                prop_assert!(!signal || !first.contains("below"), "{first}");
                let has_signalled = outcome.signalled(results.primary, t).is_some();
                prop_assert_eq!(lead.contains("SIGNAL"), has_signalled);
                let test = look.maxsprt.unwrap();
                let observed = look.evidence.observed.unwrap();
                let is_reached = test.events_needed.is_some_and(|needed| observed >= needed);
                let is_too_few = test.lower_boundary.is_some_and(|most| observed <= most);
                prop_assert!(!test.signal || is_reached || is_too_few);
                let asks_for_more = first.contains("would signal") && primary == "maxsprt";
                prop_assert!(!(asks_for_more && is_reached), "{first}");
                let is_first = outcome.first_signal.of(results.primary) == Some(t + 1);
                if is_first && primary != "corrected" {
                    let is_low = look.evidence.rr.is_some_and(|rr| rr < margin);
                    prop_assert_eq!(lead.contains("fewer than expected"), is_low, "{}", lead);
                }
            }
        }
    }
}
