//! Tries each prior with each threshold on one outcome, to show when the pair would have signalled.

use super::bayesian::Bayesian;
use super::model::Modelled;
use super::monitor::Analyst;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::{BayesRuleKind, Key, Settings};
use crate::stats::boundary::{Effect, Schedule, finish};
use rayon::prelude::*;

/// The posterior probabilities that are tried as the threshold for a signal.
pub const THRESHOLDS: [f64; 5] = [0.8, 0.9, 0.95, 0.975, 0.99];

/// What one prior and one threshold would have given.
#[derive(Debug, Clone)]
pub struct ThresholdCell {
    /// The settings that this cell stands for.
    pub settings: Settings,
    /// The first look with a signal, uncorrected and corrected.
    pub first: [Option<usize>; 2],
    /// Of the uncorrected rule, over all looks and with no bias.
    pub false_alarm: Option<f64>,
}

/// One prior at each of the [`THRESHOLDS`].
#[derive(Debug, Clone)]
pub struct ThresholdRow {
    pub prior: String,
    pub cells: Vec<ThresholdCell>,
}

impl Analyst {
    /// Returns a row for each preset prior, after one for the user's prior if that is no preset.
    pub fn signals_by_threshold(
        &self,
        settings: &Settings,
        outcome: &str,
        progress: &Progress,
    ) -> Result<Vec<ThresholdRow>> {
        let all = Modelled::all(&self.study, settings)?;
        let index = all
            .iter()
            .position(|series| series.outcome.name == outcome)
            .ok_or_else(|| Error::new(Concern::Plan, "the outcome is no longer in the data"))?;
        let series = &all[index];
        let fits = self.fits(&all, settings, all[index].is_negative_control(), progress)?;
        let fits = &fits.of(index).looks;
        let counts = series.counts().filter(|counts| series.counts_give_curves(counts));
        let schedule = counts.map(|counts| {
            Schedule::new(counts.into_iter().map(|counts| counts.exposure).collect())
        });
        let presets = Key::PriorPreset.setting();
        let custom = presets.value(settings).is_null().then_some("your prior");
        let row = |prior: &str| {
            progress.check()?;
            let mut settings =
                Settings { bayes_rule: BayesRuleKind::Probability, ..settings.clone() };
            if Some(prior) != custom {
                settings.set(presets.key, prior)?;
            }
            let bayesian = Bayesian::new(&settings)?;
            let probabilities = |t: usize| {
                let curve = series.looks[t].as_ref().map(|seen| &seen.curve);
                bayesian.probabilities(curve, fits[t].for_outcome(index))
            };
            let by_look: Vec<_> = (0..fits.len()).map(probabilities).collect();
            let cell = |signal_threshold: f64| {
                let settings = Settings { signal_threshold, ..settings.clone() };
                let rule = Bayesian::new(&settings)?;
                let false_alarm = schedule.as_ref().map(|schedule| {
                    finish(schedule, &rule.cuts(schedule.looks(), None))
                        .power(rule.gate(), &Effect::fixed(settings.margin, &schedule.looks()[0]))
                });
                let first_signal = |form: usize| {
                    let is_above = |probabilities: &[Option<f64>; 2]| {
                        probabilities[form] > Some(signal_threshold)
                    };
                    by_look.iter().position(is_above).map(|t| t + 1)
                };
                Ok(ThresholdCell { settings, first: [0, 1].map(first_signal), false_alarm })
            };
            Ok(ThresholdRow {
                prior: prior.into(),
                cells: THRESHOLDS.into_iter().map(cell).collect::<Result<_>>()?,
            })
        };
        let priors: Vec<&str> = custom.into_iter().chain(presets.choices.iter().copied()).collect();
        priors.into_par_iter().map(row).collect()
    }
}
