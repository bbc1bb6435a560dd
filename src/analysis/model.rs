//! An outcome's data under the model, rate multiplier and reporting fraction that the settings
//! choose.

use super::dispersion;
use super::sequential::Seen;
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, Model, Multiplicity, Settings, Value};
use crate::stats::{Curve, Exposure, Trials};
use crate::study::names::key;
use crate::study::{Counts, Edition, History, Kind, Observation, Role, Series, Study};
use crate::text::quoted;
use std::sync::Arc;

/// One series with its settings, and its observations as those settings would have them.
#[derive(Debug, Clone)]
pub struct Modelled<'a> {
    pub outcome: &'a Series,
    /// With the outcome's own values in force.
    pub settings: Arc<Settings>,
    pub looks: Vec<Option<Observation>>,
    pub edition: Edition,
}

/// Returns the settings of one series. What is set for its group wins over what is set for its
/// outcome.
fn settings_for(settings: &Settings, series: &Series) -> Result<Settings> {
    let mut settings = settings.clone();
    settings.overrides.sort_by_key(|change| key(&change.outcome) == key(&series.name));
    settings.for_outcome(|name| series.is_called(name))
}

/// Returns whether the events are compared with a rate. In binomial counts, under-reporting
/// cancels.
fn has_expected(observation: &Observation) -> bool {
    observation
        .counts
        .as_ref()
        .is_some_and(|counts| !matches!(counts.exposure, Exposure::Binomial(_)))
}

/// Returns the refusal of the conditional model for a series whose rate gives no events.
fn needs_history(name: &str) -> Error {
    let problem = format!(
        "the conditional model needs the number of historical events behind the rate of {}",
        quoted(name)
    );
    Error::new(Concern::Model, problem).remedy(say![
        "Add ",
        Key::HistoricalEvents.such_as("N"),
        ", or give the rates with their 95% limits, or as events and person_years."
    ])
}

impl<'a> Modelled<'a> {
    /// Models every series of a study, in order.
    pub fn all(study: &'a Study, settings: &Settings) -> Result<Vec<Self>> {
        if let Some(model) = settings.model
            && matches!(
                (model, study.kind),
                (Model::Binomial, Kind::Poisson)
                    | (Model::Poisson | Model::Conditional, Kind::Binomial)
            )
        {
            return Err(Error::new(
                Concern::Model,
                format!(
                    "the model {} conflicts with the columns, which are {}",
                    model.json(),
                    study.kind.label()
                ),
            )
            .remedy(say![
                "Drop ",
                Key::Model.reset(),
                ": it follows from the columns."
            ]));
        }
        let of_interest = study.outcomes.iter().filter(|series| series.role == Role::Outcome);
        let tests = of_interest.count().max(1) as f64;
        let in_force = |mut settings: Settings| {
            if settings.multiplicity == Multiplicity::Bonferroni {
                settings.alpha /= tests;
                for target in &mut settings.alpha_targets {
                    *target /= tests;
                }
            }
            // The plan's z moves with that of the data.
            if study.edition != Edition::First {
                settings.z = settings.z.map(|z| z / settings.rate_multiplier);
            }
            Arc::new(settings)
        };
        let shared = in_force(settings.clone());
        let series = |outcome: &'a Series| {
            let overridden =
                settings.overrides.iter().any(|change| outcome.is_called(&change.outcome));
            let settings = if overridden {
                in_force(settings_for(settings, outcome)?)
            } else {
                shared.clone()
            };
            Self::under(outcome, settings, study.edition)
        };
        study.outcomes.iter().map(series).collect()
    }

    /// Models one series, given the settings that are in force for it.
    pub fn under(outcome: &'a Series, settings: Arc<Settings>, edition: Edition) -> Result<Self> {
        let mut series = Self { outcome, settings, looks: Vec::new(), edition };
        series.looks = series.modelled(&outcome.looks)?;
        series.keep_histories_apart();
        Ok(series)
    }

    /// Returns what the rate multiplier and the reporting fraction together do to the comparator.
    pub fn factor(&self) -> f64 {
        self.settings.rate_multiplier * self.reporting_fraction().unwrap_or(1.0)
    }

    /// Returns the events behind all the rates, where they are known.
    pub fn historical_events(&self) -> Option<u64> {
        self.settings
            .historical_events
            .or(self.outcome.historical_events)
            .filter(|&events| events > 0)
    }

    /// Returns the one count of historical events that leaves a look's expected count as uncertain
    /// as its several histories do. `None` where there is only one.
    fn joint_history(&self, look: usize, expected: f64) -> Option<u64> {
        let factor = self.settings.rate_multiplier * self.settings.reporting_fraction;
        let histories = self.outcome.histories.get(look)?;
        let variance: f64 =
            histories.iter().map(|history| history.ratio.powi(2) * history.historical as f64).sum();
        (self.settings.historical_events.is_none() && variance != 0.0)
            .then(|| ((expected / factor).powi(2) / variance).round().max(1.0) as u64)
    }

    /// Returns the historical events that a look's expected count rests on, in effect.
    pub fn effective_history(&self, look: usize, expected: f64) -> Option<u64> {
        self.joint_history(look, expected).or(self.historical_events())
    }

    /// Under the conditional model each history has its own curve, and these add. One count of
    /// events stands for them all in the sequential test.
    fn keep_histories_apart(&mut self) {
        let factor = self.settings.rate_multiplier * self.settings.reporting_fraction;
        for (t, histories) in self.outcome.histories.iter().enumerate().take(self.looks.len()) {
            let is_conditional =
                |counts: &Counts| matches!(counts.exposure, Exposure::Conditional { .. });
            let Some(counts) =
                self.looks[t].as_ref().and_then(|seen| seen.counts.clone()).filter(is_conditional)
            else {
                continue;
            };
            let expected = counts.exposure.expected();
            let Some(historical) = self.joint_history(t, expected) else { continue };
            let exposure =
                Exposure::Conditional { ratio: expected / historical as f64, historical };
            let trials = |history: &History| Trials {
                events: history.observed + history.historical,
                z: (history.ratio * factor).recip(),
            };
            let curve = match histories[..] {
                [only] if only.observed == counts.observed => exposure.curve(counts.observed),
                _ => Curve::Binomial {
                    cases: histories.iter().map(|history| history.observed).sum(),
                    trials: histories.iter().map(trials).filter(|group| group.events > 0).collect(),
                },
            };
            self.looks[t] =
                Some(Observation { curve, counts: Some(Counts { exposure, ..counts }) });
        }
    }

    /// Returns the outcome's own observations, or a site's, under the model.
    pub fn modelled(&self, looks: &[Option<Observation>]) -> Result<Vec<Option<Observation>>> {
        let settings = &self.settings;
        let outcome = self.outcome;
        let implied = outcome.conditional || settings.historical_events.is_some();
        let conditional = settings.model.map_or(implied, |model| model == Model::Conditional);
        let historical = self.historical_events();
        let convert = |observation: &Observation| {
            let converted = match (&observation.counts, historical) {
                (
                    Some(Counts { observed, exposure: Exposure::Poisson { expected } }),
                    Some(historical),
                ) if conditional => Observation::of_counts(
                    *observed,
                    Exposure::Conditional { ratio: expected / historical as f64, historical },
                ),
                (Some(Counts { exposure: Exposure::Poisson { expected }, .. }), None)
                    if conditional && *expected > 0.0 =>
                {
                    return Err(needs_history(&outcome.name));
                }
                _ => observation.clone(),
            };
            let converted = dispersion::observation(settings, converted)?;
            let fraction = if has_expected(&converted) { settings.reporting_fraction } else { 1.0 };
            let factor = settings.rate_multiplier * fraction;
            Ok(if factor == 1.0 { converted } else { converted.scaled(factor.recip()) })
        };
        looks.iter().map(|look| look.as_ref().map(convert).transpose()).collect()
    }

    /// Returns the positive control that these data would be if the true RR were `rr` times as
    /// large.
    pub fn scaled(&self, rr: f64) -> Self {
        let settings = Settings { z: self.settings.z.map(|z| z * rr), ..(*self.settings).clone() };
        let scale = |seen: &Observation| if rr == 1.0 { seen.clone() } else { seen.scaled(rr) };
        let looks = self.looks.iter().map(|look| look.as_ref().map(scale)).collect();
        Self { settings: settings.into(), looks, ..*self }
    }

    /// Returns the fraction that multiplies the expected counts, if there are any and it is not 1.
    pub fn reporting_fraction(&self) -> Option<f64> {
        Some(self.settings.reporting_fraction)
            .filter(|&fraction| fraction != 1.0 && self.looks.iter().flatten().any(has_expected))
    }

    pub fn is_negative_control(&self) -> bool {
        self.outcome.role == Role::NegativeControl
    }

    /// Returns the counts at every look; a look without them repeats the one before. `None` if
    /// there never are any.
    pub fn counts(&self) -> Option<Vec<Counts>> {
        let first = self.looks.iter().flatten().find_map(|seen| seen.counts.as_ref())?;
        let mut latest = Counts { observed: 0, exposure: first.exposure.resized(0.0) };
        let carry = |look: &Option<Observation>| {
            if let Some(counts) = look.as_ref().and_then(|seen| seen.counts.as_ref()) {
                latest = counts.clone();
            }
            latest.clone()
        };
        Some(self.looks.iter().map(carry).collect())
    }

    /// Returns whether every look's likelihood is that of its counts, so that any rule is a
    /// boundary on them.
    pub fn counts_give_curves(&self, counts: &[Counts]) -> bool {
        self.looks.iter().zip(counts).all(|(look, counts)| {
            look.as_ref().is_some_and(|seen| seen.curve == counts.exposure.curve(counts.observed))
        })
    }

    /// Returns what a sequential test compares with its boundary at each look.
    pub fn seen(&self, counts: &[Counts]) -> Vec<Seen> {
        let null = self.settings.margin.ln();
        let separate_llr = |look: &Option<Observation>, counts: &Counts| match look {
            Some(seen) if *seen.tested() == counts.exposure.curve(counts.observed) => None,
            Some(seen) => Some(seen.curve.llr(null, self.settings.tail)),
            // A series that joined later is a count like any other.
            None if self.edition == Edition::Current && counts.exposure.size() == 0.0 => None,
            None => Some(0.0),
        };
        self.looks
            .iter()
            .zip(counts)
            .map(|(look, counts)| Seen { count: counts.observed, llr: separate_llr(look, counts) })
            .collect()
    }
}
