//! The what-if panel: other settings tried on the open study, with the plan left as it is.

use super::app::App;
use super::study_view::{OpenStudy, StudyView};
use crate::analysis::outlook::Suppositions;

use super::theme::Theme;
use super::view::View;

use super::widgets::{Field, Fields, Form, FormEvent, Supposed, Supposition, panel};
use super::worker::{Jobs, Lane};
use crate::analysis::Results;

use crate::analysis::outlook::prospect;
use crate::analysis::results::{ErrorRates, OutcomeResult};
use crate::analysis::rules::methods;
use crate::error::Error;
use crate::output::verdict::rule_status;
use crate::settings::{Group, Key, Method, Settings};
use crate::study::{Kind, Study};
use crate::text::clipped;
use crate::text::{count, or_missing, percent, plain};
use crossterm::event::KeyCode;
use crossterm::event::KeyEvent;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use std::sync::Arc;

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
    /// The same, with one outcome under the newest settings while the others are still being worked out.
    pub early: Option<(String, Arc<Results>)>,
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
    fn what_if_fields(&self) -> Vec<Field> {
        let settings = self.settings_in_view(self.settings());
        self.open
            .as_ref()
            .map(|open| fields(&settings, &open.data.study, self.supposed()))
            .unwrap_or_default()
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

    /// Returns how far the data have come in a setting's unit. A length that is first set starts there.
    fn reached(&self, key: Key) -> Option<f64> {
        let study = &self.open.as_ref()?.data.study;
        match key {
            Key::PlannedDoses => Some(study.campaign.doses.iter().sum()),
            Key::PlannedLooks => Some(study.periods.len() as f64),
            _ => self.outcome()?.looks.last()?.evidence.size,
        }
    }

    /// Some settings with the own values of the outcome in view.
    fn settings_in_view(&self, settings: &Settings) -> Settings {
        let own = self
            .outcome()
            .and_then(|outcome| settings.for_outcome(|name| outcome.is_called(name)).ok());
        own.unwrap_or_else(|| settings.clone())
    }

    /// A change is for every outcome, unless it is asked for one or that one has its own value already.
    fn changed(&self, before: &Settings, after: &Settings) -> Settings {
        let (mut settings, name) = (
            self.settings().clone(),
            self.outcome().map(|outcome| outcome.name.clone()).unwrap_or_default(),
        );
        for setting in before.differences(after) {
            let own = settings.overrides.iter().rfind(|own| {
                own.key == setting.key && self.outcome().is_some_and(|o| o.is_called(&own.outcome))
            });
            match own
                .map(|own| own.outcome.clone())
                .or((self.what_if.for_one && setting.is_per_outcome).then(|| name.clone()))
            {
                Some(outcome) => settings.set_for(&outcome, setting.key, after),
                None => setting.copy(after, &mut settings),
            }
        }
        settings
    }

    /// Whether the panel used the key.
    pub fn what_if_key(&mut self, jobs: &mut Jobs, key: KeyEvent) -> bool {
        let (fields, before) = (self.what_if_fields(), self.settings_in_view(self.settings()));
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

    pub fn try_settings(&mut self, jobs: &mut Jobs, settings: Settings) {
        self.what_if.settings = Some(settings)
            .filter(|s| self.open.as_ref().is_some_and(|study| study.setup.settings != *s));
        self.refresh_what_if(jobs);
    }

    pub fn reset_what_if(&mut self, jobs: &mut Jobs) {
        self.what_if.settings = None;
        self.what_if.suppositions = Suppositions::default();
        self.refresh_what_if(jobs);
    }

    /// The outcome in view comes first, and the rest behind it.
    pub fn refresh_what_if(&mut self, jobs: &mut Jobs) {
        (self.what_if.error, self.what_if.is_current) = (None, false);
        let (Some(settings), Some(study)) = (self.what_if.settings.clone(), self.open.clone())
        else {
            jobs.cancel(Lane::WhatIf);
            (self.what_if.results, self.what_if.early) = (None, None);
            return;
        };
        let (Some(name), Some(shown)) = (
            self.outcome().map(|own| own.name.clone()),
            self.results().cloned().filter(|own| own.outcomes.len() > 2),
        ) else {
            return Self::try_on_all(jobs, settings, study);
        };
        let (trial, open) = (settings.clone(), study.clone());
        let work = move |progress: &_| {
            let mut alone = open.analyst.analyze_one(&trial, &name, progress)?;
            alone.what_if = trial.changes_from(&open.setup.settings);
            Ok::<_, Error>((name, Arc::new(with_one(&shown, as_what_if(alone, &open.plan)))))
        };
        jobs.start(Lane::WhatIf, work, |app, early| {
            if let Ok(early) = early {
                (app.study.what_if.early, app.study.what_if.is_current) = (Some(early), true);
            }
            Self::try_on_all(&mut app.jobs, settings, study);
        });
    }

    fn try_on_all(jobs: &mut Jobs, settings: Settings, study: OpenStudy) {
        let controls = study.plan.outcomes.iter().any(|o| o.role != crate::study::Role::Outcome);
        let work = move |progress: &_| {
            Ok(as_what_if(
                study.analyst.what_if(&settings, &study.setup.settings, controls, progress)?,
                &study.plan,
            ))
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
            |early: &(String, _)| self.outcome().is_some_and(|own| own.name == early.0);
        let is_fresh =
            self.what_if.is_current && self.what_if.early.as_ref().is_some_and(is_in_view);

        (jobs.is_late(Lane::WhatIf) && (!is_fresh || shows_others)) || self.what_if.error.is_some()
    }
}

/// With what the plan's results know of the record.
fn as_what_if(mut results: Results, plan: &Results) -> Results {
    results.what_if.extend(plan.what_if.iter().cloned());
    for own in &mut results.outcomes {
        if let Some(planned) = plan.outcomes.iter().find(|planned| planned.name == own.name) {
            own.set_decisions(planned.decisions.clone(), results.primary);
            own.recorded.clone_from(&planned.recorded);
            // The earlier periods are stored as they were read, and a what-if may scale them.
            if own.looks[0].evidence.expected == planned.looks[0].evidence.expected {
                own.before_record.clone_from(&planned.before_record);
            }
        }
    }
    results
}

/// The results of one outcome, with the others as they were.
fn with_one(before: &Results, mut alone: Results) -> Results {
    let new = alone.outcomes.pop();
    let latest = |old: &OutcomeResult| {
        new.as_ref().filter(|new| new.name == old.name).unwrap_or(old).clone()
    };
    Results { outcomes: before.outcomes.iter().map(latest).collect(), ..alone }
}

pub fn render(view: &mut View, app: &App, area: Rect) {
    let (Some(study), Some(results)) = (&app.study.open, app.study.results()) else { return };
    let (theme, fields) = (view.theme, app.study.what_if_fields());
    // With room for one rule, it is the one that the chosen setting acts on.
    let concerned = match app.study.what_if.form.setting(&fields).map(|setting| setting.group) {
        Some(Group::Bayesian) if results.primary.rule().needs_plan() => Method::Bayes,
        _ => results.primary,
    };
    let shown = methods().filter(|&method| area.height > 34 || method == concerned);
    let width = usize::from(area.width).saturating_sub(2);
    let planned = app
        .study
        .outcome()
        .map(|now| [study.plan.outcomes.iter().find(|o| o.name == now.name).unwrap_or(now), now]);
    let rates = |method| {
        let pair = planned?;
        let whole = [prospect(&study.plan, pair[0], method), prospect(results, pair[1], method)]
            .map(|own| own.map(|own| own.rates));
        let so_far = pair
            .map(|outcome| outcome.error_rates.iter().find(|rates| rates.rule == method).copied());
        Some(if whole[1].is_some() { (whole, true) } else { (so_far, false) })
    };
    let rules: Vec<_> = shown
        .filter(|method| {
            results.negative_controls > 0
                || !method.rule().allows_for_bias()
                || *method == concerned
        })
        .filter_map(|method| Some((method, rates(method)?)))
        .collect();
    let is_whole = rules.iter().any(|own| own.1.1);
    let compare = |&(method, (rates, whole)): &(Method, _)| {
        planned.map(|pair| {
            comparison(
                pair,
                method,
                if whole == is_whole { rates } else { [None; 2] },
                app.study.look,
                (width, theme),
            )
        })
    };
    let lines: Vec<Line> = rules.iter().filter_map(compare).flatten().collect();
    let [form, below] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(lines.len() as u16 + 2)])
            .areas(area);
    let scope = app
        .study
        .outcome()
        .filter(|_| app.study.what_if.for_one)
        .map_or("all outcomes".into(), |outcome| clipped(&outcome.name, width.saturating_sub(14)));
    let scope =
        Line::from(if results.outcomes.len() > 1 { format!(" {scope} ") } else { String::new() })
            .right_aligned();
    let inner =
        view.framed(panel("What if", theme).title(scope).border_style(theme.accent()), form);
    app.study.what_if.form.render(
        view,
        inner,
        &fields,
        (
            &app.study.settings_in_view(app.study.settings()),
            &app.study.settings_in_view(&study.setup.settings),
        ),
        app.study.what_if.error.as_ref(),
    );
    let heading = Line::from(" plan ─ what-if ").right_aligned();
    let title = if area.height > 34 { "Rules" } else { concerned.rule().name(&results.settings) };
    let inner = view.framed(
        panel(title, theme).title(heading).title_bottom(if is_whole {
            " over the whole plan ".into()
        } else {
            format!(" so far, over {} ", count(results.looks(), "look"))
        }),
        below,
    );
    view.lines(lines, inner);
}

/// A rule's first signal and exact error rates, under the plan and then the what-if.
fn comparison(
    pair: [&OutcomeResult; 2],
    method: Method,
    rates: [Option<ErrorRates>; 2],
    look: usize,
    (width, theme): (usize, Theme),
) -> Vec<Line<'static>> {
    let line = |name: String, [before, after]: [String; 2]| {
        let style = if before == after { Style::new() } else { theme.alert() };
        Line::from(vec![
            format!("{name:0$}{before:>9}", width.saturating_sub(19)).into(),
            Span::styled(format!("{after:>10}"), style),
        ])
    };
    let figure = |part: fn(&ErrorRates) -> f64| {
        rates.map(|rates| or_missing(rates.map(|r| percent(part(&r)))))
    };
    let name = if width > 34 { method.rule().name(&pair[1].settings) } else { " signal" };
    let mut lines = vec![line(name.into(), pair.map(|outcome| rule_status(outcome, method, look)))];
    if let Some(rr) = rates[1].or(rates[0]).map(|rates| rates.rr) {
        lines.extend([
            line(" false alarm".into(), figure(|r| r.false_alarm)),
            line(format!(" power at RR {}", plain(rr)), figure(|r| r.power)),
        ]);
    }
    if rates.iter().flatten().any(|own| own.time_to_signal.is_some()) {
        lines.push(line(
            " size at signal".into(),
            rates.map(|own| crate::text::optional(own.and_then(|own| own.time_to_signal))),
        ));
    }
    lines
}
