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

/// The error rates of one prior and pair of thresholds. Each control is followed until its first
/// decision of either kind.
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

/// Returns the settings with a normal prior on log RR, centred on no effect.
pub fn with_prior(settings: &Settings, prior_sd: f64) -> Settings {
    Settings { prior: PriorFamily::Normal, prior_mean: 0.0, prior_sd, ..settings.clone() }
}

impl ReferenceCell {
    /// Returns the settings with this cell's rule, prior and thresholds in force.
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

/// Returns the first decision that a control's P(H1) gives, look by look.
fn first_decision(by_look: &[Option<f64>], signal_threshold: f64, safe_threshold: f64) -> Decision {
    for &p in by_look.iter().flatten() {
        if p > signal_threshold {
            return Decision::Signal;
        }
        if 1.0 - p > safe_threshold {
            return Decision::Safe;
        }
    }
    Decision::Undetermined
}

/// Returns the cells of the table. `controls` is by effect, the negative controls first. The signal
/// threshold varies fastest.
pub fn table(controls: &[Vec<&Probabilities>]) -> Vec<ReferenceCell> {
    let mut cells = Vec::new();
    for (form, method) in [(1, Method::Corrected), (0, Method::Bayes)] {
        if controls[0].iter().all(|control| control[0][form].iter().all(Option::is_none)) {
            continue;
        }
        for (prior, prior_sd) in PRIOR_SDS.into_iter().enumerate() {
            for (safe_threshold, signal_threshold) in SAFE_THRESHOLDS
                .iter()
                .flat_map(|&safe| SIGNAL_THRESHOLDS.map(|signal| (safe, signal)))
            {
                let first = |control: &Probabilities| {
                    first_decision(&control[prior][form], signal_threshold, safe_threshold)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_decision_of_either_kind_stands() {
        let first = |by_look: &[Option<f64>]| first_decision(by_look, 0.95, 0.9);
        assert_eq!(first(&[None, Some(0.5), Some(0.96), Some(0.01)]), Decision::Signal);
        assert_eq!(first(&[Some(0.05), Some(0.99)]), Decision::Safe);
        assert_eq!(first(&[Some(0.5), Some(0.95)]), Decision::Undetermined);
    }
}
