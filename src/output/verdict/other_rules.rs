//! What a verdict says of the rules that do not decide it, above all those that allow for bias.

use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{LookResult, OutcomeResult};
use crate::analysis::rules::methods;
use crate::settings::Method;
use crate::stats::Decision;
use crate::text::{equals_probability, listed, number, percent};

/// Whether a signal stands once bias is corrected for; `None` if that cannot be told.
pub fn survives_bias(look: &LookResult) -> Option<bool> {
    look.corrected.map(|corrected| corrected.decision == Decision::Signal)
}

/// Says why correction for bias disagrees with a rule that ignores it.
fn why_bias_explains(results: &Results, outcome: &OutcomeResult, look: usize) -> String {
    let Some(bias) = results.bias_of(Some(outcome))[look].bayes else { return String::new() };
    let is_excess = outcome.looks[look]
        .bayes
        .is_some_and(|posterior| posterior.median > outcome.settings.margin);
    match bias.mean * if is_excess { 1.0 } else { -1.0 } {
        _ if outcome.settings.bias_mean.or(outcome.settings.bias_sd).is_some() => {
            "the bias that was set is large enough".into()
        }
        0.05.. => format!(
            "the negative controls run {} too (×{})",
            if is_excess { "high" } else { "low" },
            number(bias.mean.exp())
        ),
        _ => "the negative controls scatter as widely".into(),
    }
}

/// Says whether bias explains a signal.
pub fn bias_remark(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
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
            "It remains after bias correction ({figure}), though not by the stricter calibrated \
             test."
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

/// Says which other rules signal when the primary one does not, and why they might.
pub fn dissent(results: &Results, outcome: &OutcomeResult, look: usize) -> Option<String> {
    let now = &outcome.looks[look];
    let others: Vec<Method> =
        methods().filter(|&method| now.signal(method) == Some(true)).collect();
    let names = listed(others.iter().map(|&method| method.rule().name(&outcome.settings)));
    let subject = if others.len() == 1 {
        format!("The {names} rule signals")
    } else {
        format!("The {names} rules signal")
    };
    let allows_for_bias = |method: &Method| method.rule().allows_for_bias();
    match (&others[..], now.bayes.and_then(|posterior| posterior.alpha_spent)) {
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
            "{subject}, but a Bayesian threshold ignores repeated looks: its false-alarm chance \
             so far is {}.",
            percent(alpha),
        )),
        _ if others.iter().all(allows_for_bias) => {
            Some(format!("{subject}, allowing for the bias in the negative controls."))
        }
        _ => Some(format!("{subject}.")),
    }
}
