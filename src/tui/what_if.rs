//! The what-if: other settings tried on the open study, with the plan left as it is.

use super::study_view::{OpenStudy, StudyView};
use super::widgets::{Field, Fields, Form, FormEvent, Supposed, Supposition};
use super::worker::{Jobs, Lane};
use crate::analysis::Results;
use crate::analysis::outlook::Suppositions;
use crate::analysis::results::OutcomeResult;
use crate::error::Error;
use crate::settings::{Key, Settings};
use crate::study::{Kind, Role, Study};
use crossterm::event::{KeyCode, KeyEvent};
use std::sync::Arc;

/// Results in which one series is under the newest settings, and the others are as they were.
#[derive(Debug)]
pub struct EarlyResults {
    series: String,
    pub results: Arc<Results>,
}

/// The settings that are being tried, what they give, and the panel in which they are chosen.
#[derive(Debug, Default)]
pub struct WhatIf {
    pub open: bool,
    pub form: Form,
    /// Whether a change is for the outcome in view alone.
    pub for_one: bool,
    /// `None` while they equal the plan's.
    pub settings: Option<Settings>,
    /// From the last settings that could be analysed.
    pub results: Option<Arc<Results>>,
    /// What is shown while the other series are still being worked out.
    pub early: Option<EarlyResults>,
    /// False once the settings have changed again.
    is_current: bool,
    pub error: Option<Error>,
    /// They change the outlook alone, so they are never saved and stop no look from being recorded.
    pub suppositions: Suppositions,
}

impl WhatIf {
    pub fn is_supposing(&self) -> bool {
        self.suppositions != Suppositions::default()
    }

    /// Whether there is anything to reset.
    pub fn is_in_force(&self) -> bool {
        self.settings.is_some() || self.is_supposing()
    }

    fn suppose(&mut self, supposed: Supposed) {
        match supposed.what {
            Supposition::Pace { .. } => self.suppositions.pace = supposed.value,
            Supposition::Rr => self.suppositions.rr = supposed.value,
        }
    }
}

/// Returns the rows of the panel, without the settings that this study has no use for.
fn fields(settings: &Settings, study: &Study, supposed: Vec<Supposed>) -> Vec<Field> {
    let is_poisson = study.kind == Kind::Poisson;
    let limit = match (settings.max_ratio, settings.max_events) {
        (Some(_), _) => Key::MaxRatio,
        (_, None) if is_poisson => Key::MaxExpected,
        _ => Key::MaxEvents,
    };
    let has_limit = Key::LIMITS.iter().any(|key| !key.setting().is_default(settings));
    let has_second_plan = settings.second_plan_doses.or(settings.second_plan_looks).is_some();
    let has_doses = !study.campaign.doses.is_empty();
    Fields::new(settings, study.situation())
        .group("The test", [Key::Alpha, Key::MinEvents])
        .and_if(!settings.is_planned_by_share(), [limit, Key::Looks])
        .and_if(!has_limit && has_doses, [Key::PlannedDoses])
        .and_if(!has_limit, [Key::PlannedLooks])
        .and_if(has_second_plan && has_doses, [Key::SecondPlanDoses])
        .and_if(has_second_plan, [Key::SecondPlanLooks])
        .group("The outlook", [])
        .supposing(supposed)
        .group("The comparator", [Key::RateMultiplier])
        .and_if(is_poisson || settings.reporting_fraction != 1.0, [Key::ReportingFraction])
        .group("The verdict", [Key::Primary])
        .group("A threshold of your own", [Key::CriticalValue])
        .more()
        .and(Key::THRESHOLDS)
        .group("Bayesian rules", [])
        .prior()
        .bayesian_threshold()
        .and([Key::SafeThreshold, Key::Covariates])
        .group("Bias", [Key::BiasModel, Key::BiasDf, Key::BiasPreset, Key::MinControls])
        .and([Key::BiasMean, Key::BiasSd])
        .group("The boundary", [])
        .boundary()
        .and([Key::Rr, Key::Power, Key::Margin, Key::Tail, Key::DelayedStart, Key::Multiplicity])
        .and([Key::HistoricalEvents, Key::Dispersion])
        .done()
}

impl StudyView {
    /// Returns the rows of the panel for the series in view.
    pub fn what_if_fields(&self) -> Vec<Field> {
        let settings = self.settings_in_view(self.settings());
        let Some(open) = &self.open else { return Vec::new() };
        fields(&settings, &open.data.study, self.supposed())
    }

    /// Returns what the outlook of the series in view supposes. With no plan there is no outlook.
    fn supposed(&self) -> Vec<Supposed> {
        let is_planned = |outcome: &&OutcomeResult| outcome.plan.is_some() && !outcome.provisional;
        let Some(outcome) = self.outcome().filter(is_planned) else { return Vec::new() };
        let now = &outcome.looks[self.look];
        let Suppositions { pace, rr } = self.what_if.suppositions;
        let of_doses = now.doses.is_some();
        vec![
            Supposed { what: Supposition::Pace { of_doses }, value: pace, usual: Some(1.0) },
            Supposed { what: Supposition::Rr, value: rr, usual: now.evidence.rr },
        ]
    }

    /// Returns how far the data have come in a setting's unit. A length that is first set starts
    /// there.
    fn reached(&self, key: Key) -> Option<f64> {
        let study = &self.open.as_ref()?.data.study;
        match key {
            Key::PlannedDoses => Some(study.campaign.doses.iter().sum()),
            Key::PlannedLooks => Some(study.periods.len() as f64),
            _ => self.outcome()?.looks.last()?.evidence.size,
        }
    }

    /// Returns the settings with the values that the outcome in view has of its own.
    pub fn settings_in_view(&self, settings: &Settings) -> Settings {
        let overridden = self
            .outcome()
            .and_then(|outcome| settings.for_outcome(|name| outcome.is_called(name)).ok());
        overridden.unwrap_or_else(|| settings.clone())
    }

    /// Returns the settings in force with a change made. It is for every outcome, unless it is
    /// asked for one or that one has its own value already.
    fn changed(&self, before: &Settings, after: &Settings) -> Settings {
        let mut settings = self.settings().clone();
        let in_view = self.outcome();
        let name = in_view.map(|series| series.name.clone()).unwrap_or_default();
        for setting in before.differences(after) {
            let overridden = settings.overrides.iter().rfind(|value| {
                value.key == setting.key
                    && in_view.is_some_and(|series| series.is_called(&value.outcome))
            });
            if let Some(outcome) = overridden.map(|value| value.outcome.clone()) {
                settings.set_for(&outcome, setting.key, after);
            } else if self.what_if.for_one && setting.is_per_outcome {
                settings.set_for(&name, setting.key, after);
            } else {
                setting.copy(after, &mut settings);
            }
        }
        settings
    }

    /// Offers a key to the panel, and returns whether it was used.
    pub fn what_if_key(&mut self, jobs: &mut Jobs, key: KeyEvent) -> bool {
        let fields = self.what_if_fields();
        let before = self.settings_in_view(self.settings());
        let mut settings = before.clone();
        let selected = self.what_if.form.setting(&fields);
        let size = selected.and_then(|setting| self.reached(setting.key)).unwrap_or(0.0);
        match self.what_if.form.key(key, &fields, &mut settings, size) {
            FormEvent::Changed => self.try_settings(jobs, self.changed(&before, &settings)),
            FormEvent::Supposed(supposed) => self.what_if.suppose(supposed),
            FormEvent::Used => {}
            FormEvent::Ignored if key.code == KeyCode::Char('O') => self.what_if.for_one ^= true,
            FormEvent::Ignored => return false,
        }
        true
    }

    /// Makes these settings the what-if. The plan's own settings end it.
    pub fn try_settings(&mut self, jobs: &mut Jobs, settings: Settings) {
        let differs = self.setup().is_some_and(|setup| setup.settings != settings);
        self.what_if.settings = differs.then_some(settings);
        self.refresh_what_if(jobs);
    }

    pub fn reset_what_if(&mut self, jobs: &mut Jobs) {
        self.what_if.settings = None;
        self.what_if.suppositions = Suppositions::default();
        self.refresh_what_if(jobs);
    }

    /// Analyses the what-if in the background: the outcome in view first, and then the rest.
    pub fn refresh_what_if(&mut self, jobs: &mut Jobs) {
        self.what_if.error = None;
        self.what_if.is_current = false;
        let (Some(settings), Some(study)) = (self.what_if.settings.clone(), self.open.clone())
        else {
            jobs.cancel(Lane::WhatIf);
            self.what_if.results = None;
            self.what_if.early = None;
            return;
        };
        let name = self.outcome().map(|series| series.name.clone());
        let shown = self.results().cloned().filter(|results| results.outcomes.len() > 2);
        let (Some(name), Some(shown)) = (name, shown) else {
            return Self::try_on_all(jobs, settings, study);
        };
        let trial = settings.clone();
        let open = study.clone();
        let work = move |progress: &_| {
            let mut alone = open.analyst.analyze_one(&trial, &name, progress)?;
            alone.what_if = trial.changes_from(&open.setup.settings);
            let results = Arc::new(with_one(&shown, as_what_if(alone, &open.plan)));
            Ok::<_, Error>(EarlyResults { series: name, results })
        };
        jobs.start(Lane::WhatIf, work, |app, early| {
            if let Ok(early) = early {
                app.study.what_if.early = Some(early);
                app.study.what_if.is_current = true;
            }
            Self::try_on_all(&mut app.jobs, settings, study);
        });
    }

    fn try_on_all(jobs: &mut Jobs, settings: Settings, study: OpenStudy) {
        let controls = study.plan.outcomes.iter().any(|series| series.role != Role::Outcome);
        let work = move |progress: &_| {
            let results =
                study.analyst.what_if(&settings, &study.setup.settings, controls, progress)?;
            Ok(as_what_if(results, &study.plan))
        };
        jobs.start(Lane::WhatIf, work, |app, outcome| {
            app.study.what_if.early = None;
            match outcome {
                Ok(results) => app.study.what_if.results = Some(Arc::new(results)),
                Err(error) => app.study.what_if.error = Some(error),
            }
        });
    }

    /// Whether anything on the screen is from earlier settings than those that are being tried.
    pub fn is_behind_what_if(&self, jobs: &Jobs, shows_others: bool) -> bool {
        let is_in_view =
            |early: &EarlyResults| self.outcome().is_some_and(|series| series.name == early.series);
        let is_fresh =
            self.what_if.is_current && self.what_if.early.as_ref().is_some_and(is_in_view);

        (jobs.is_late(Lane::WhatIf) && (!is_fresh || shows_others)) || self.what_if.error.is_some()
    }
}

/// Adds to a what-if's results what the plan's results know of the record.
fn as_what_if(mut results: Results, plan: &Results) -> Results {
    results.what_if.extend(plan.what_if.iter().cloned());
    for series in &mut results.outcomes {
        if let Some(planned) = plan.outcomes.iter().find(|planned| planned.name == series.name) {
            series.set_decisions(planned.decisions.clone(), results.primary);
            series.recorded.clone_from(&planned.recorded);
            // The earlier periods are stored as they were read, and a what-if may scale them.
            if series.looks[0].evidence.expected == planned.looks[0].evidence.expected {
                series.before_record.clone_from(&planned.before_record);
            }
        }
    }
    results
}

/// Returns the new results of one outcome, with the others as they were.
fn with_one(before: &Results, mut alone: Results) -> Results {
    let new = alone.outcomes.pop();
    let latest = |old: &OutcomeResult| {
        new.as_ref().filter(|new| new.name == old.name).unwrap_or(old).clone()
    };
    Results { outcomes: before.outcomes.iter().map(latest).collect(), ..alone }
}
