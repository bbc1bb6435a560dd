//! What the data show at one look, in plain words.

use super::doubts;
use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::given::Given;
use crate::analysis::results::{LookResult, OutcomeResult};
use crate::analysis::review::Carrier;
use crate::analysis::rules::methods;
use crate::analysis::sequential::alternative;
use crate::settings::Method;
use crate::settings::ReviewStatus;
use crate::settings::Settings;
use crate::stats::Decision;
use crate::stats::Tail;
use crate::text::clipped;
use crate::text::plain;
use crate::text::{MISSING, count, equals_probability, listed, number, optional, percent};
use unicode_width::UnicodeWidthStr;

/// In order of urgency.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Signal,
    /// A rule other than the primary one has signalled.
    Watch,
    /// The plan is over, with no signal.
    Ended,
    Quiet,
    Safe,
    Unknown,
}

impl Status {
    pub fn of(outcome: &OutcomeResult, primary: Method, look: usize) -> Self {
        let now = &outcome.looks[look];
        if outcome.signalled(primary, look).is_some() {
            Self::Signal
        } else if methods().any(|method| now.signal(method) == Some(true)) {
            Self::Watch
        } else if outcome.has_ended(primary, look) && primary.rule().needs_plan() {
            Self::Ended
        } else if now.is_safe(primary) {
            Self::Safe
        } else if now.signal(primary).is_some() || now.is_masked() {
            Self::Quiet
        } else {
            Self::Unknown
        }
    }

    pub fn symbol(self) -> &'static str {
        ["▲", "△", "■", "·", "▽", "?"][self as usize]
    }

    pub fn word(self) -> &'static str {
        ["SIGNAL", "watch", "ended", "none", "safe", "unknown"][self as usize]
    }
}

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

/// A series' name in this many columns. Its group is kept, since that tells it from its neighbours.
pub fn short_name(outcome: &OutcomeResult, width: usize) -> String {
    if outcome.by.is_empty() || outcome.name.width() <= width {
        return clipped(&outcome.name, width);
    }
    let levels = outcome.by.iter().map(|(_, level)| level.as_str()).collect::<Vec<_>>().join(", ");
    let own = clipped(&outcome.outcome, width.saturating_sub(levels.width() + 3).max(6));
    clipped(&format!("{own} ({levels})"), width)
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

/// The counts and the estimate, as "15 observed, 4.10 expected · RR 3.65".
pub fn facts(look: &LookResult) -> String {
    let evidence = &look.evidence;
    let counts = evidence
        .observed
        .map(|observed| format!("{observed} observed, {} expected", optional(evidence.expected)));
    [counts, evidence.rr.map(|rr| format!("RR {}", number(rr)))]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" · ")
}

/// "look 13" once a rule has signalled, and otherwise its present state.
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

/// Whether a signal stands once bias is corrected for; `None` if that cannot be told.
pub fn survives_bias(look: &LookResult) -> Option<bool> {
    look.corrected.map(|c| c.decision == Decision::Signal)
}

/// Whether the first signal was of too few events.
pub fn is_deficit(outcome: &OutcomeResult, primary: Method) -> bool {
    let (settings, Some(first)) = (&outcome.settings, outcome.first_signal.of(primary)) else {
        return false;
    };
    let then = &outcome.looks[first - 1];
    let rr = then
        .corrected
        .filter(|_| primary == Method::Corrected)
        .map(|own| own.median)
        .or(then.evidence.rr);
    settings.tail == Tail::Lower
        || (settings.tail == Tail::Two
            && rr.or(then.bayes.map(|own| own.median)).is_some_and(|rr| rr < settings.margin))
}

pub fn carried(own: &Carrier) -> String {
    let lead =
        if own.is_alone { "One group carries it" } else { "The risk is highest in one group" };
    let [rr, elsewhere] = [own.rr, own.rr_elsewhere].map(number);
    format!("{lead}: {} has RR {rr}, and the rest {elsewhere}.", own.group)
}

/// What its reviewers have made of an outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It has no signal, and nobody has reviewed it.
    Quiet,
    /// It has a signal on which nobody has decided yet.
    New,
    Decided(ReviewStatus),
}

impl Standing {
    pub fn of(outcome: &OutcomeResult, primary: Method, look: usize) -> Self {
        match outcome.standing_decision(primary, look) {
            Some(decision) => Self::Decided(decision.status),
            None if outcome.signalled(primary, look).is_some() => Self::New,
            None => Self::Quiet,
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Quiet => "",
            Self::New => "new",
            Self::Decided(status) => status.words(),
        }
    }
}

/// New signals first, then those that are open, then the rest.
pub fn urgency(outcome: &OutcomeResult, primary: Method, look: usize) -> (Status, bool, bool) {
    let standing = Standing::of(outcome, primary, look);
    let is_settled =
        matches!(standing, Standing::Decided(ReviewStatus::Refuted | ReviewStatus::Closed));
    (Status::of(outcome, primary, look), is_settled, standing != Standing::New)
}

/// The hypothesis that a rule has decided against.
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

/// What a reader must know of the false-alarm rate, if it is not simply alpha.
fn cost(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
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

/// The estimate at the signal, with its plain interval and the one that allows for stopping.
pub fn at_stop(outcome: &OutcomeResult, look: usize) -> Option<String> {
    let (first, own) = outcome.signalled(Method::MaxSprt, look).zip(outcome.at_stop)?;
    let then = outcome.looks[first - 1].evidence;
    Some(format!(
        "RR at the signal: {} interval {}, or {} allowing for stopping.",
        percent(outcome.settings.level).replace(".0%", "%"),
        crate::text::interval(then.rr_lower, then.rr_upper),
        crate::text::interval(Some(own.lower), Some(own.upper)),
    ))
}

/// What a threshold that was given does over the looks in the data.
pub fn given_rates(outcome: &OutcomeResult) -> Option<String> {
    let rates = outcome.error_rates.iter().find(|rates| rates.time_to_signal.is_some())?;
    let is_binomial = outcome.looks.iter().any(|look| look.evidence.controls.is_some());
    Some(format!(
        "Over these looks it has a false-alarm probability of {} and, at RR {}, a power of {} and a mean time to signal of {}{}.",
        percent(rates.false_alarm),
        plain(rates.rr),
        percent(rates.power),
        optional(rates.time_to_signal),
        if is_binomial { " events" } else { " in the unit of the limit" },
    ))
}

pub fn verdict(results: &Results, outcome: &OutcomeResult, look: usize) -> Verdict {
    let (primary, now) = (results.primary, &outcome.looks[look]);
    let status = Status::of(outcome, primary, look);
    let first = outcome.signalled(primary, look);
    let provisional = if outcome.provisional { " (provisional)" } else { "" };
    let side = if is_deficit(outcome, primary) { " of fewer than expected" } else { "" };
    let lead = match (first, now.signal(primary)) {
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
    };
    let comparison = primary.rule().comparison(now, &outcome.settings).unwrap_or_else(|| {
        match &results.bias_of(Some(outcome))[look].reason {
            _ if now.is_masked() => "the figures are masked, because the counts are small.".into(),
            _ if now.bayes.is_none() => {
                "there is no usable figure for this outcome at this look.".into()
            }
            Some(reason) if primary.rule().allows_for_bias() => format!("{reason}."),
            _ => format!("the {} rule cannot be applied to these data.", primary.label()),
        }
    });
    let opening = [Some(comparison), cost(results, outcome, look)].into_iter().flatten();
    let closing = [
        now.carrier.as_ref().filter(|_| first.is_some()).map(carried),
        if first.is_some() {
            bias_remark(results, outcome, look)
        } else {
            dissent(results, outcome, look)
        },
        first.map(|_| "A signal calls for review; it does not prove a cause.".into()),
    ];
    let mut sentences: Vec<String> =
        opening.chain(doubts::of_series(outcome, primary, look)).collect();
    let essential = sentences.len();
    sentences.extend(closing.into_iter().flatten());
    Verdict { status, lead, sentences, essential }
}

/// The verdict on all outcomes together.
pub fn overall(results: &Results, look: usize) -> Verdict {
    let watched = || results.outcomes.iter().filter(|o| o.role == crate::study::Role::Outcome);
    let total = if watched().all(|o| o.by.is_empty()) {
        count(watched().count(), "outcome")
    } else {
        format!("{} series", watched().count())
    };
    let is_new =
        |o: &OutcomeResult| look > 0 && o.signalled(results.primary, look) == Some(look + 1);
    let mut signals = results.signals(look).collect::<Vec<_>>();
    signals.sort_by_key(|o| !is_new(o));
    let named = |o: &&OutcomeResult| {
        let side = if is_deficit(o, results.primary) { " (fewer than expected)" } else { "" };
        format!("{}{side}{}", o.name, if is_new(o) { ", new at this look" } else { "" })
    };
    let (status, lead, first) = match &signals[..] {
        [] => {
            let judged = watched().any(|o| Status::of(o, results.primary, look) != Status::Unknown);
            let (status, lead, why) = if judged {
                (Status::Quiet, "No signal", "has not signalled")
            } else {
                (Status::Unknown, "No verdict", "cannot be applied")
            };
            let rule = results.primary.rule().name(&results.settings);
            (status, lead.into(), format!("among {total}, the {rule} rule {why} by this look."))
        }
        some => (
            Status::Signal,
            format!("SIGNAL for {} of {total}", some.len()),
            if some.iter().any(|o| is_new(o)) {
                some.iter().map(named).collect::<Vec<_>>().join("; ") + "."
            } else {
                format!("{}.", listed(some.iter().map(named)))
            },
        ),
    };
    let doubted: Vec<&str> = signals
        .iter()
        .filter(|o| survives_bias(&o.looks[look]) == Some(false))
        .map(|o| o.name.as_str())
        .collect();
    let ended: Vec<&str> = watched()
        .filter(|o| Status::of(o, results.primary, look) == Status::Ended)
        .map(|o| o.name.as_str())
        .collect();
    let any = results
        .any_false_alarm(look)
        .filter(|_| results.primary == Method::MaxSprt && watched().count() > 1);
    // Where there are signals, the doubts about them come before any about the quiet series.
    let subjects: Vec<&OutcomeResult> =
        if signals.is_empty() { watched().collect() } else { signals };
    let mut sentences = vec![first];
    sentences
        .extend((!doubted.is_empty()).then(|| format!("Bias may explain {}.", listed(doubted))));
    sentences.extend(doubts::of_study(&subjects, results.primary, look));
    let essential = sentences.len();
    sentences
        .extend((!ended.is_empty()).then(|| format!("The plan has ended for {}.", listed(ended))));
    sentences.extend(any.filter(|_| results.uncontrolled.is_none()).map(|any| {
        format!("The chance of any false alarm among them so far is {}.", percent(any))
    }));
    let provisional = if watched().any(|o| o.provisional) { " (provisional)" } else { "" };
    Verdict { status, lead: lead + provisional, sentences, essential }
}

/// Why correction for bias disagrees with a rule that ignores it.
fn why_bias_explains(results: &Results, outcome: &OutcomeResult, look: usize) -> String {
    let Some(bias) = results.bias_of(Some(outcome))[look].bayes else { return String::new() };
    let excess = outcome.looks[look].bayes.is_some_and(|p| p.median > outcome.settings.margin);
    match bias.mean * if excess { 1.0 } else { -1.0 } {
        _ if outcome.settings.bias_mean.or(outcome.settings.bias_sd).is_some() => {
            "the bias that was set is large enough".into()
        }
        0.05.. => format!(
            "the negative controls run {} too (×{})",
            if excess { "high" } else { "low" },
            number(bias.mean.exp())
        ),
        _ => "the negative controls scatter as widely".into(),
    }
}

/// Whether bias explains a signal.
fn bias_remark(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    let now = &outcome.looks[look];
    let Some(corrected) = now.corrected else {
        let reason = if results.negative_controls == 0 {
            "there are no negative controls"
        } else if outcome.negative_controls == 0 {
            "this group has no negative controls"
        } else {
            "too few negative controls have events"
        };
        return now
            .bayes
            .filter(|_| !now.withheld)
            .map(|_| format!("Bias is not checked: {reason}."));
    };
    let figure =
        format!("{} {}", probability_name(&outcome.settings), equals_probability(corrected.p_h1));
    match (results.primary, corrected.decision, now.signal(Method::Bayes)) {
        (Method::Corrected, ..) => {
            Some("This allows for the bias seen in the negative controls.".into())
        }
        (_, Decision::Signal, _) if now.signal(Method::Calibrated) == Some(false) => Some(format!(
            "It remains after bias correction ({figure}), though not by the stricter calibrated test."
        )),
        (_, Decision::Signal, _) => Some(format!("It remains after bias correction: {figure}.")),
        (Method::Calibrated, ..) | (_, _, Some(false)) => {
            Some(format!("The Bayesian rule does not agree: corrected {figure}."))
        }
        _ => Some(format!(
            "But {}, so bias may explain it: corrected {figure}.",
            why_bias_explains(results, outcome, look)
        )),
    }
}

/// Which other rules signal when the primary one does not, and why they might.
fn dissent(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    let now = &outcome.looks[look];
    let others: Vec<Method> = methods().filter(|&m| now.signal(m) == Some(true)).collect();
    let names = listed(others.iter().map(|&m| m.rule().name(&outcome.settings)));
    let subject = if others.len() == 1 {
        format!("The {names} rule signals")
    } else {
        format!("The {names} rules signal")
    };
    let allows_for_bias = |m: &Method| m.rule().allows_for_bias();
    match (&others[..], now.bayes.and_then(|p| p.alpha_spent)) {
        ([], _) => None,
        _ if allows_for_bias(&results.primary)
            && now.corrected.is_some()
            && !others.iter().any(allows_for_bias) =>
        {
            Some(format!(
                "{subject}, but {}, so bias may explain that.",
                why_bias_explains(results, outcome, look)
            ))
        }
        ([Method::Bayes, ..], Some(alpha)) => Some(format!(
            "{subject}, but a Bayesian threshold ignores repeated looks: its false-alarm chance so far is {}.",
            percent(alpha),
        )),
        _ if others.iter().all(allows_for_bias) => {
            Some(format!("{subject}, allowing for the bias in the negative controls."))
        }
        _ => Some(format!("{subject}.")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Analyst;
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
            let (at, own) =
                (i.saturating_sub(2)..i).rev().find_map(|at| Some((at, number(at)?)))?;
            let theirs = (i..words.len()).find_map(number)?;
            let holds = match (words[i], words[at - 1]) {
                ("above", ">") => own >= theirs,
                ("below", "<") => own <= theirs,
                (_, ">" | "<") => false,
                ("above", _) => own > theirs,
                ("below", _) => own < theirs,
                _ => own == theirs,
            };
            assert!(holds, "{sentence}");
            Some(())
        };
        relations.filter_map(check).count()
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn a_verdict_agrees_with_the_numbers_that_it_prints(
            weeks in prop::collection::vec((0..14_u64, 1..9_u64), 1..5),
            rule in select(vec!["", "max-expected=30", "rule=spending max-expected=20", "rule=wald", "min-events=9", "bayes-rule=bayes-factor"]),
            primary in select(vec!["maxsprt", "maxsprt", "calibrated", "bayes", "corrected", "e-value"]),
            (tail, margin) in (select(vec!["upper", "lower", "two"]), select(vec![0.5, 1.0, 1.0, 2.0])),
            binomial: bool,
        ) {
            prop_assume!(rule != "rule=wald" || tail == "upper");
            let rule = if binomial { rule.replace("max-expected", "z=1 max-events") } else { rule.into() };
            let settings = Settings::of(&format!("{rule} primary={primary} tail={tail} margin={margin} bias-sd=0.1"));
            let rows = (1..).zip(&weeks).map(|(t, (a, b))| format!("{t},{a},{b}{}\n", if binomial { ",1" } else { "" }));
            let table = ["look,observed,expected\n", "look,cases,controls,z\n"][usize::from(binomial)].to_owned() + &rows.collect::<Vec<_>>().concat();
            let inputs = crate::input::Inputs::new(vec![crate::input::Source::memory("t", table)], &settings);
            let study = crate::routes::counts::load(&inputs, &settings).unwrap();
            let results = Analyst::new(study).analyze(&settings, false, &crate::progress::Progress::default()).unwrap();
            let outcome = &results.outcomes[0];
            for (t, look) in outcome.looks.iter().enumerate() {
                let Verdict { lead, sentences, .. } = verdict(&results, outcome, t);
                let (signal, first) = (look.signal(results.primary) == Some(true), &sentences[0]);
                let is_compared = check_comparisons(first) > 0;
                prop_assert!(is_compared || !signal || first.contains("huge") || first.contains("million"), "{first}");
                prop_assert!(!signal || !first.contains("below"), "{first}");
                prop_assert_eq!(lead.contains("SIGNAL"), outcome.signalled(results.primary, t).is_some());
                let (test, observed) = (look.maxsprt.unwrap(), look.evidence.observed.unwrap());
                let is_reached = test.events_needed.is_some_and(|needed| observed >= needed);
                prop_assert!(!test.signal || is_reached || test.lower_boundary.is_some_and(|most| observed <= most));
                prop_assert!(!(first.contains("would signal") && primary == "maxsprt" && is_reached), "{first}");
                if outcome.first_signal.of(results.primary) == Some(t + 1) && primary != "corrected" {
                    let is_low = look.evidence.rr.is_some_and(|rr| rr < margin);
                    prop_assert_eq!(lead.contains("fewer than expected"), is_low, "{}", lead);
                }
            }
        }
    }
}
