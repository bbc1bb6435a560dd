//! Priors against thresholds for one outcome: when each pair would have signalled.

use super::bayesian::Bayesian;
use super::model::Modelled;
use super::monitor::Analyst;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::{BayesRuleKind, Key, Settings};
use crate::stats::boundary::{Effect, Schedule, finish};
use rayon::prelude::*;

pub const THRESHOLDS: [f64; 5] = [0.8, 0.9, 0.95, 0.975, 0.99];

#[derive(Debug, Clone)]
pub struct ThresholdCell {
    /// The settings that this cell stands for.
    pub settings: Settings,
    /// The first look with a signal, uncorrected and corrected.
    pub first: [Option<usize>; 2],
    /// Of the uncorrected rule, over all looks and with no bias.
    pub false_alarm: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct ThresholdRow {
    pub prior: String,
    pub cells: Vec<ThresholdCell>,
}

impl Analyst {
    pub fn signals_by_threshold(
        &self,
        settings: &Settings,
        outcome: &str,
        progress: &Progress,
    ) -> Result<Vec<ThresholdRow>> {
        let all = Modelled::all(&self.study, settings)?;
        let index = all
            .iter()
            .position(|s| s.outcome.name == outcome)
            .ok_or_else(|| Error::new(Concern::Plan, "the outcome is no longer in the data"))?;
        let (series, fits) =
            (&all[index], self.fits(&all, settings, all[index].is_negative_control(), progress)?);
        let fits = &fits.of(index).looks;
        let counts = series.counts().filter(|counts| series.counts_give_curves(counts));
        let schedule =
            counts.map(|counts| Schedule::new(counts.into_iter().map(|c| c.exposure).collect()));
        let presets = Key::PriorPreset.setting();
        let own = presets.value(settings).is_null().then_some("your prior");
        let row = |prior: &str| {
            progress.check()?;
            let mut settings =
                Settings { bayes_rule: BayesRuleKind::Probability, ..settings.clone() };
            if Some(prior) != own {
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
                let false_alarm = schedule.as_ref().map(|s| {
                    finish(s, &rule.cuts(s.looks(), None))
                        .power(rule.gate(), &Effect::fixed(settings.margin, &s.looks()[0]))
                });
                Ok(ThresholdCell {
                    settings,
                    first: [0, 1].map(|i| {
                        by_look.iter().position(|p| p[i] > Some(signal_threshold)).map(|t| t + 1)
                    }),
                    false_alarm,
                })
            };
            Ok(ThresholdRow {
                prior: prior.into(),
                cells: THRESHOLDS.into_iter().map(cell).collect::<Result<_>>()?,
            })
        };
        own.into_iter()
            .chain(presets.choices.iter().copied())
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(row)
            .collect()
    }
}
