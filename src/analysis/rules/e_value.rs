//! The likelihood ratio averaged over the prior, against 1/alpha. It needs no plan and no end.

use super::interface::{Boundary, Column, DecisionRule, Place, Stored, compared, stored};
use crate::analysis::bayesian::Bayesian;
use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::results::look::{EValueLook, LookResult};
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use crate::stats::boundary::Rule;
use crate::stats::{Decision, Exposure, Tail, standard_error};
use crate::text::{interval, number, or_missing, plain};
use serde_json::{Value as Json, json};

pub struct EValue;

/// Returns the log of 1/alpha, which the log e-value must reach.
pub fn threshold(settings: &Settings) -> f64 {
    -settings.alpha.ln()
}

/// Returns the log e-value, signed so that it rises with the count.
pub fn statistic(bayesian: &Bayesian, count: u64, look: &Exposure) -> f64 {
    let impossible = look.size() == 0.0 && count > 0;
    let log =
        if impossible { f64::INFINITY } else { bayesian.mixture.log_e_value(&look.curve(count)) };
    match bayesian.rule.tail {
        Tail::Upper => log,
        Tail::Lower => -log,
        Tail::Two => log.max(0.0).copysign(look.signed_llr(count, bayesian.rule.null.exp())),
    }
}

fn at_look(case: &Case, t: usize) -> Option<EValueLook> {
    let curve = case.curve(t)?;
    let mixture = &case.bayesian.mixture;
    let log = mixture.log_e_value(curve);
    let (lower, upper) =
        mixture.confidence_sequence(curve, case.posterior(t)?, case.settings().level);
    Some(EValueLook {
        log,
        signal: log >= threshold(case.settings()),
        lower: lower.exp(),
        upper: upper.exp(),
    })
}

fn shown(e_value: EValueLook) -> String {
    if e_value.log > 1e6_f64.ln() { ">999999".into() } else { number(e_value.log.exp()) }
}

impl DecisionRule for EValue {
    fn method(&self) -> Method {
        Method::EValue
    }

    fn label(&self) -> &'static str {
        "e-value"
    }

    fn boundary(&self, case: &Case, counted: &Counted, _: &Progress) -> Result<Option<Boundary>> {
        let statistic = |count: u64, look: &Exposure| statistic(&case.bayesian, count, look);
        let rule = Rule::beyond(&statistic, threshold(case.settings()), case.bayesian.gate());
        Ok(case
            .is_scored(self.method())
            .then(|| Boundary::of_cuts(rule.cuts(counted.test.schedule().looks()))))
    }

    fn apply(
        &self,
        case: &Case,
        t: usize,
        _: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()> {
        look.e_value = at_look(case, t);
        Ok(())
    }

    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>> {
        let log = case.curve(t).map(|curve| case.bayesian.mixture.log_e_value(curve));
        Ok(log.map(|log| Reading::new(log >= threshold(case.settings()), log)))
    }

    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated> {
        let curve = case.curve(t)?;
        let se = standard_error(curve)?;
        let e_value = at_look(case, t)?;
        Some(Estimated {
            point: curve.peak(),
            lower: e_value.lower.ln(),
            upper: e_value.upper.ln(),
            variance: se * se,
        })
    }

    fn decision(&self, look: &LookResult) -> Option<Decision> {
        look.e_value.map(|e_value| Decision::signal_if(e_value.signal))
    }

    fn figures(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        look.e_value
            .map(|e_value| format!("{}, needs {}", shown(e_value), plain(1.0 / settings.alpha)))
    }

    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        let e_value = look.e_value?;
        let [value, relation, threshold] = compared(e_value.log.exp(), 1.0 / settings.alpha);
        let value = if e_value.log > 1e6_f64.ln() && settings.alpha > 1e-6 {
            "of over a million".into()
        } else {
            value
        };
        Some(format!("the e-value {value} is {relation} {threshold}."))
    }

    fn columns(&self, _: &Settings) -> Vec<Column> {
        vec![
            Column::new("e-value", 9, |look| or_missing(look.e_value.map(shown))).marked(),
            Column::new("Anytime CI", 13, |look| {
                interval(
                    look.e_value.map(|e_value| e_value.lower),
                    look.e_value.map(|e_value| e_value.upper),
                )
            })
            .at(Place::Last),
        ]
    }

    fn csv_fields(&self) -> &'static str {
        "log signal lower upper"
    }

    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)> {
        let (log, signal) = look.e_value.map(|e_value| (e_value.log, e_value.signal)).unzip();
        vec![("log_e_value", json!(log)), ("e_value_signal", json!(signal))]
    }

    fn restore(&self, fields: &Stored, look: &mut LookResult) {
        let kept = stored(fields, "log_e_value").zip(stored(fields, "e_value_signal"));
        if let Some((e_value, (log, signal))) = look.e_value.as_mut().zip(kept) {
            e_value.log = log;
            e_value.signal = signal;
        }
    }
}
