//! The what-if panel: other settings tried on the open study, with the plan left as it is.

use super::app::App;
use super::view::View;
use super::widgets::{Form, FormEvent, panel};
use super::worker::Lane;
use crate::analysis::Results;
use crate::error::Error;
use crate::input::study::Kind;
use crate::output::verdict::{rule_name, rule_status};
use crate::settings::{BayesRuleKind, BiasModel, Method, PriorFamily, RuleKind, Settings, SpendingKind};
use crossterm::event::KeyEvent;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct WhatIf {
    pub open: bool,
    pub form: Form,
    /// `None` while they equal the plan's.
    pub settings: Option<Settings>,
    /// From the last settings that could be analysed.
    pub results: Option<Arc<Results>>,
    pub error: Option<Error>,
}

/// The settings of the frequentist rule that matter at present.
pub fn rule_fields(settings: &Settings) -> &'static [&'static str] {
    match (settings.rule, settings.spending) {
        (RuleKind::Flat, _) if settings.looks.is_some() || settings.delta != 0.5 => &["rule", "delta"],
        (RuleKind::Flat, _) => &["rule"],
        (RuleKind::Wald, _) => &["rule", "rr", "power"],
        (_, SpendingKind::Power) => &["rule", "spending", "rho"],
        (_, SpendingKind::Optimal) => &["rule", "spending", "objective", "rr", "power"],
        _ => &["rule", "spending"],
    }
}

pub fn prior_fields(settings: &Settings) -> &'static [&'static str] {
    match settings.prior {
        PriorFamily::Normal | PriorFamily::Laplace => &["prior-preset", "prior", "prior-sd", "prior-mean"],
        PriorFamily::Gamma if settings.prior_shape.is_some() => &["prior-preset", "prior", "prior-shape", "prior-rate"],
        PriorFamily::Gamma => &["prior-preset", "prior", "prior-variance"],
        PriorFamily::Uniform => &["prior-preset", "prior", "prior-lower", "prior-upper"],
    }
}

pub fn threshold_fields(settings: &Settings) -> &'static [&'static str] {
    match settings.bayes_rule {
        BayesRuleKind::Probability => &["bayes-rule", "signal-threshold"],
        BayesRuleKind::Interval => &["bayes-rule", "interval", "level"],
        BayesRuleKind::BayesFactor => &["bayes-rule", "bayes-factor"],
    }
}

impl App {
    fn what_if_fields(&self) -> Vec<&'static str> {
        let settings = self.settings();
        let poisson = self.study.as_ref().is_none_or(|study| study.analyst.study.kind == Kind::Poisson);
        let limit = match (settings.max_ratio, settings.max_events) {
            (Some(_), _) => "max-ratio",
            (_, None) if poisson => "max-expected",
            _ => "max-events",
        };
        let bias: &[&str] =
            if settings.bias_model == BiasModel::T { &["bias-model", "bias-df"] } else { &["bias-model"] };
        let groups: [&[&str]; 8] = [
            &["alpha", "min-events", limit, "looks", "rate-multiplier", "primary"],
            prior_fields(settings),
            threshold_fields(settings),
            &["safe-threshold"],
            bias,
            &["bias-preset", "min-controls", "bias-mean", "bias-sd"],
            rule_fields(settings),
            &["margin", "tail", "delayed-start"],
        ];
        groups.concat()
    }

    /// Whether the panel used the key.
    pub fn what_if_key(&mut self, key: KeyEvent) -> bool {
        let (fields, mut settings) = (self.what_if_fields(), self.settings().clone());
        // A limit that is first set starts where the data end.
        let size = self.outcome().and_then(|o| o.looks.last()?.evidence.size).unwrap_or(0.0);
        match self.what_if.form.key(key, &fields, &mut settings, size) {
            FormEvent::Changed => self.try_settings(settings),
            FormEvent::Used => {}
            FormEvent::Ignored => return false,
        }
        true
    }

    pub fn try_settings(&mut self, settings: Settings) {
        self.what_if.settings =
            Some(settings).filter(|s| self.study.as_ref().is_some_and(|study| study.setup.settings != *s));
        self.refresh_what_if();
    }

    pub fn reset_what_if(&mut self) {
        self.what_if.settings = None;
        self.refresh_what_if();
    }

    pub fn refresh_what_if(&mut self) {
        self.what_if.error = None;
        let (Some(settings), Some(study)) = (self.what_if.settings.clone(), self.study.clone()) else {
            self.jobs.cancel(Lane::WhatIf);
            self.what_if.results = None;
            return;
        };
        let controls = study.plan.outcomes.iter().any(|o| o.role != crate::input::Role::Outcome);
        let work = move |progress: &_| {
            let results = study.analyst.analyze(&settings, controls, progress)?;
            Ok(Results { what_if: settings.changes_from(&study.setup.settings), ..results })
        };
        self.jobs.start(Lane::WhatIf, work, |app, outcome| match outcome {
            Ok(results) => app.what_if.results = Some(Arc::new(results)),
            Err(error) => app.what_if.error = Some(error),
        });
    }
}

pub fn render(view: &mut View, app: &App, area: Rect) {
    let Some(study) = &app.study else { return };
    let (theme, error) = (view.theme, app.what_if.error.as_ref());
    let primary = app.results().map_or(Method::MaxSprt, |results| results.primary);
    let methods: Vec<Method> =
        Method::ALL.into_iter().filter(|&method| area.height > 26 || method == primary).collect();
    let [form, comparison] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(methods.len() as u16 + 2)]).areas(area);
    let inner = view.framed(panel("What if", theme).border_style(theme.accent()), form);
    app.what_if.form.render(view, inner, &app.what_if_fields(), (app.settings(), &study.setup.settings), error);

    let Some(now) = app.outcome() else { return };
    let planned = study.plan.outcomes.iter().find(|o| o.name == now.name).unwrap_or(now);
    let heading = Line::from(format!("{:<10} {:<10}", "plan", "what-if")).right_aligned().style(theme.faint());
    let inner = view.framed(panel("Signal", theme).title(heading), comparison);
    let line = |method: Method| {
        let [before, after] = [planned, now].map(|outcome| rule_status(outcome, method, app.look));
        let style = if before == after { ratatui::style::Style::new() } else { theme.alert() };
        let name = rule_name(method, &now.settings);
        let padding = usize::from(inner.width).saturating_sub(21);
        Line::from(vec![format!("{name:<padding$}{before:<11}").into(), ratatui::text::Span::styled(after, style)])
    };
    view.lines(methods.into_iter().map(line), inner);
}
