//! A threshold on the posterior of RR. The corrected rule shares its words and its stored form.

use super::interface::{Boundary, Column, DecisionRule, Stored, compared, stored};
use crate::analysis::bayesian::{describe_rule, probability_name};
use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::results::look::{LookResult, PosteriorLook};
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{BayesRuleKind, Method, Settings};
use crate::stats::boundary::signal_chances;
use crate::stats::{Decision, Density, Distribution, Scale, mode};
use crate::text::{
    apart, equals_probability_beside, interval, number, or_missing, plain, probability,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

pub struct Bayes;

impl DecisionRule for Bayes {
    fn method(&self) -> Method {
        Method::Bayes
    }

    fn label(&self) -> &'static str {
        "Bayesian"
    }

    fn boundary(&self, case: &Case, counted: &Counted, _: &Progress) -> Result<Option<Boundary>> {
        Ok(counted.counts_decide().then(|| {
            let schedule = counted.test.schedule();
            let bayesian = &case.bayesian;
            let cuts = bayesian.cuts(schedule.looks(), None);
            let alpha_spent = signal_chances(schedule, &cuts, bayesian.gate(), counted.test.null());
            Boundary { alpha_spent, ..Boundary::of_cuts(cuts) }
        }))
    }

    fn apply(
        &self,
        case: &Case,
        t: usize,
        boundary: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()> {
        look.posterior = case.posterior(t).cloned();
        look.bayes = look.posterior.as_ref().map(|posterior| PosteriorLook {
            events_needed: boundary.and_then(|boundary| boundary.thresholds[t]?.cut.upper),
            alpha_spent: boundary.map(|boundary| boundary.alpha_spent[t]),
            ..case.bayesian.summary(posterior)
        });
        Ok(())
    }

    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>> {
        Ok(case.posterior(t).and_then(|posterior| reading(case, t, &**posterior)))
    }

    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated> {
        case.posterior(t).map(|posterior| estimate(case, &**posterior, variance(posterior)))
    }

    fn decision(&self, look: &LookResult) -> Option<Decision> {
        look.bayes.map(|posterior| posterior.decision)
    }

    fn figures(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        look.bayes.map(|posterior| figures(posterior, settings))
    }

    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        look.bayes.map(|posterior| comparison("", posterior, settings))
    }

    fn columns(&self, settings: &Settings) -> Vec<Column> {
        vec![
            Column::new(probability_name(settings), 3, |look| p_h1(look.bayes)).marked(),
            Column::new("Posterior RR", 12, |look| summary(look.bayes)),
        ]
    }

    fn csv_fields(&self) -> &'static str {
        "p_h1 median mean map lower upper bayes_factor decision events_needed alpha_spent"
    }

    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)> {
        vec![("bayes", store(look.bayes))]
    }

    fn restore(&self, fields: &Stored, look: &mut LookResult) {
        restore(stored(fields, "bayes"), look.bayes.as_mut());
    }

    fn tolerance(&self) -> f64 {
        1e-4
    }
}

/// The fields of any posterior that CSV shows.
pub const CSV_FIELDS: &str = "p_h1 median mean map lower upper bayes_factor decision";

/// Returns P(H1) as a table shows it.
pub fn p_h1(posterior: Option<PosteriorLook>) -> String {
    or_missing(posterior.map(|posterior| probability(posterior.p_h1)))
}

/// Returns the median and the interval.
pub fn summary(posterior: Option<PosteriorLook>) -> String {
    or_missing(posterior.map(|posterior| {
        format!(
            "{} ({})",
            number(posterior.median),
            interval(Some(posterior.lower), Some(posterior.upper))
        )
    }))
}

pub(super) fn reading(case: &Case, t: usize, posterior: &dyn Distribution) -> Option<Reading> {
    let p_h1 = case.bayesian.rule.p_h1(posterior);
    // Probabilities that round to 1 are ranked by the likelihood.
    let strength = if p_h1 > 1.0 - 1e-9 { 1.0 + case.llr(t)? } else { p_h1 };
    Some(Reading {
        decision: case.bayesian.rule.decide(posterior),
        strength,
        futility: Some(1.0 - p_h1),
    })
}

pub(super) fn estimate(case: &Case, posterior: &dyn Distribution, variance: f64) -> Estimated {
    let (lower, upper) = case.bayesian.interval(posterior);
    Estimated {
        point: mode(posterior, Scale::Log, posterior.mean(), (lower, upper)),
        lower,
        upper,
        variance,
    }
}

pub(super) fn variance(density: &Density) -> f64 {
    let mean = density.mean();
    density.expect(|x| (x - mean).powi(2))
}

fn bayes_factor(posterior: PosteriorLook) -> String {
    posterior
        .bayes_factor
        .map_or_else(|| if posterior.p_h1 > 0.5 { "huge" } else { "near 0" }.into(), number)
}

pub(super) fn figures(posterior: PosteriorLook, settings: &Settings) -> String {
    match settings.bayes_rule {
        BayesRuleKind::Probability => {
            format!("P {}, needs {}", probability(posterior.p_h1), plain(settings.signal_threshold))
        }
        BayesRuleKind::Interval => {
            format!("RR {} to {}", number(posterior.lower), number(posterior.upper))
        }
        BayesRuleKind::BayesFactor => {
            format!("factor {}, needs {}", bayes_factor(posterior), plain(settings.bayes_factor))
        }
    }
}

/// `prefix` says which posterior this is.
pub(super) fn comparison(prefix: &str, posterior: PosteriorLook, settings: &Settings) -> String {
    let side = if posterior.decision == Decision::Signal { "above" } else { "below" };
    match settings.bayes_rule {
        BayesRuleKind::Probability => format!(
            "{prefix}{} {}, {side} the threshold of {}.",
            probability_name(settings),
            equals_probability_beside(posterior.p_h1, settings.signal_threshold),
            plain(settings.signal_threshold)
        ),
        BayesRuleKind::Interval => {
            let [lower, upper] = [posterior.lower, posterior.upper]
                .map(|end| apart(end, settings.margin)[0].clone());
            format!(
                "the {prefix}interval for RR is {lower} to {upper}; the rule asks for a {}.",
                describe_rule(settings)
            )
        }
        BayesRuleKind::BayesFactor => {
            let unbounded = || [bayes_factor(posterior), side.into(), plain(settings.bayes_factor)];
            let [factor, relation, threshold] = posterior
                .bayes_factor
                .map_or_else(unbounded, |factor| compared(factor, settings.bayes_factor));
            format!("the {prefix}Bayes factor is {factor}, {relation} {threshold}.")
        }
    }
}

/// What a record keeps of a posterior.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Belief {
    p_h1: f64,
    decision: Decision,
}

pub(super) fn store(posterior: Option<PosteriorLook>) -> Json {
    json!(posterior.map(|posterior| Belief { p_h1: posterior.p_h1, decision: posterior.decision }))
}

pub(super) fn restore(kept: Option<Belief>, posterior: Option<&mut PosteriorLook>) {
    if let Some((kept, posterior)) = kept.zip(posterior) {
        posterior.p_h1 = kept.p_h1;
        posterior.decision = kept.decision;
    }
}
