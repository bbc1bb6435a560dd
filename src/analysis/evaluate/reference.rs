//! The protocol's table of Bayesian rules: three priors by three signal and three safe thresholds.

use super::metrics::Rate;
use crate::settings::{BayesRuleKind, Method, PriorFamily, Settings};
use crate::stats::Decision;
use serde::Serialize;

pub const PRIOR_SDS: [f64; 3] = [1.5, 4.0, 10.0];
pub const SIGNAL_THRESHOLDS: [f64; 3] = [0.8, 0.9, 0.95];
pub const SAFE_THRESHOLDS: [f64; 3] = [0.9, 0.95, 0.99];

/// One control's P(H1) by prior, then uncorrected and corrected, then look.
pub type Probabilities = Vec<[Vec<Option<f64>>; 2]>;

/// Each control is followed until its first decision of either kind.
#[derive(Debug, Clone, Serialize)]
pub struct ReferenceCell {
    pub method: Method,
    pub prior_sd: f64,
    pub signal_threshold: f64,
    pub safe_threshold: f64,
    pub type_1_error: Rate,
    /// At each imputed RR, as is `wrongly_safe`.
    pub power: Vec<Rate>,
    pub wrongly_safe: Vec<Rate>,
    /// Of the negative controls.
    pub undetermined: Rate,
}

pub fn with_prior(settings: &Settings, prior_sd: f64) -> Settings {
    Settings { prior: PriorFamily::Normal, prior_mean: 0.0, prior_sd, ..settings.clone() }
}

impl ReferenceCell {
    pub fn applied_to(&self, settings: &Settings) -> Settings {
        Settings {
            primary: Some(self.method),
            bayes_rule: BayesRuleKind::Probability,
            signal_threshold: self.signal_threshold,
            safe_threshold: self.safe_threshold,
            ..with_prior(settings, self.prior_sd)
        }
    }
}

/// `controls` is by effect, the negative controls first. The signal threshold varies fastest.
pub fn table(controls: &[Vec<&Probabilities>]) -> Vec<ReferenceCell> {
    let mut cells = Vec::new();
    for (form, method) in [(1, Method::Corrected), (0, Method::Bayes)] {
        if controls[0].iter().all(|control| control[0][form].iter().all(Option::is_none)) {
            continue;
        }
        for (prior, prior_sd) in PRIOR_SDS.into_iter().enumerate() {
            for (safe_threshold, signal_threshold) in
                SAFE_THRESHOLDS.iter().flat_map(|&s| SIGNAL_THRESHOLDS.map(|t| (s, t)))
            {
                let first = |control: &Probabilities| match control[prior][form]
                    .iter()
                    .flatten()
                    .find(|&&p| p > signal_threshold || 1.0 - p > safe_threshold)
                {
                    Some(&p) if p > signal_threshold => Decision::Signal,
                    Some(_) => Decision::Safe,
                    None => Decision::Undetermined,
                };
                let share = |effect: usize, decision| {
                    Rate::among(&controls[effect], |control| first(control) == decision)
                };
                let by_effect =
                    |decision| (1..controls.len()).map(|effect| share(effect, decision)).collect();
                cells.push(ReferenceCell {
                    method,
                    prior_sd,
                    signal_threshold,
                    safe_threshold,
                    type_1_error: share(0, Decision::Signal),
                    power: by_effect(Decision::Signal),
                    wrongly_safe: by_effect(Decision::Safe),
                    undetermined: share(0, Decision::Undetermined),
                });
            }
        }
    }
    cells
}
