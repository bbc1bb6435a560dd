//! The exact cost of any threshold: a plan on the left, and on the right what it would do.

use super::{Hints, Screen, with_warnings};
use crate::analysis::design::{Design, design, model};
use crate::analysis::plan::{has_schedule, limit_key};
use crate::analysis::sequential::USUAL_POWER;
use crate::error::Error;
use crate::output::design::{self as output, Named};
use crate::settings::{
    Group, Key, Method, Model, RuleKind, SETTINGS, Settings, Situation, TestKind,
};
use crate::stats::Exposure;
use crate::study::LookUnit;
use crate::text::{plain, wrap};
use crate::tui::app::App;
use crate::tui::screens::Context;
use crate::tui::study_view::StudyView;
use crate::tui::view::View;
use crate::tui::widgets::{Field, Fields, Form, FormEvent, absent, chart, panel, table};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use std::sync::Arc;

/// The names of the pinned designs.
const PINS: [&str; 4] = ["A", "B", "C", "D"];

/// The plan being designed, what it would do, and the designs pinned beside it.
#[derive(Debug, Default)]
pub struct State {
    pub form: Form,
    /// `None` until the screen is first shown.
    settings: Option<Settings>,
    /// What the screen started from.
    baseline: Settings,
    design: Option<Arc<Design>>,
    error: Option<Error>,
    pub pinned: Vec<Arc<Design>>,
    as_llr: bool,
}

fn fields(settings: &Settings) -> Vec<Field> {
    let limit = match settings.model {
        Some(Model::Binomial) => Key::MaxEvents,
        Some(Model::Conditional) => Key::MaxRatio,
        _ => Key::MaxExpected,
    };
    let is_binomial = Some(settings.model == Some(Model::Binomial));
    let situation = Situation { is_design: true, is_binomial, ..Situation::default() };
    let test = Fields::new(settings, situation)
        .group("The test", [Key::Test, Key::Alpha])
        .and_if(!settings.look_sizes.is_empty(), [Key::LookSizes])
        .and([limit, Key::Looks]);
    let test = match settings.test {
        TestKind::MaxSprt => test.boundary().and([Key::MinEvents, Key::DelayedStart]),
        TestKind::EValue => test.prior(),
        _ => test.and([Key::MatchAlpha]).bayesian_threshold().prior(),
    };
    test.group("To detect", [Key::Rr, Key::Power])
        .group("The counts", [Key::Model, Key::Z, Key::HistoricalEvents])
        .and_if(settings.model == Some(Model::Conditional), [Key::MaxEvents])
        .more()
        .group("A threshold of your own", [])
        .and_if(settings.test == TestKind::MaxSprt, Key::THRESHOLDS)
        .group("The null hypothesis", [Key::Margin, Key::Tail, Key::Dispersion])
        .group("Bias", [Key::BiasMean, Key::BiasSd, Key::Calibrate])
        .group("In doses and weeks", [Key::Rate, Key::RiskWindow, Key::DosesPerWeek])
        .and([Key::SizePerWeek])
        .done()
}

/// Clears what a change has made meaningless, so that one key never leaves the plan in conflict.
fn tidy(settings: &mut Settings, before: &Settings) {
    if settings.model != before.model {
        let kind = settings.model.unwrap_or(Model::Poisson);
        settings.max_expected = (kind == Model::Poisson).then_some(20.0);
        settings.max_ratio = (kind == Model::Conditional).then_some(1.0);
        settings.max_events = (kind == Model::Binomial).then_some(100);
        settings.z = (kind == Model::Binomial).then_some(1.0);
        settings.historical_events = (kind == Model::Conditional).then_some(20);
        settings.size_per_week = None;
    }
    let schedule = |s: &Settings| (s.model, s.max_expected, s.max_events, s.max_ratio, s.looks);
    if schedule(settings) != schedule(before) && !before.look_sizes.is_empty() {
        let sizes = std::mem::take(&mut settings.look_sizes);
        settings.looks = settings.looks.or(Some(sizes.len() as u64));
        if let Ok(model) = model(settings)
            && !has_schedule(settings)
        {
            let total = sizes.iter().sum::<f64>().ceil();
            let _ = settings.set(limit_key(&model), &total.to_string());
        }
    }
    if settings.test != before.test {
        settings.rule = RuleKind::Flat;
        settings.match_alpha &= matches!(settings.test, TestKind::Bayes | TestKind::Corrected);
    }
    if settings.rule == RuleKind::Spending
        && before.rule != RuleKind::Spending
        && settings.look_sizes.is_empty()
    {
        settings.looks = settings.looks.or(Some(10));
    }
}

/// Returns a number as the form would show it.
fn rounded(value: f64) -> Option<f64> {
    plain(value).parse().ok()
}

/// Sets the model of the data's last look, and clears what belongs to the other models.
fn take_model(settings: &mut Settings, last: Option<&Exposure>) {
    let given_z = settings.z.take();
    settings.historical_events = None;
    match last {
        Some(end @ Exposure::Binomial(_)) => {
            settings.model = Some(Model::Binomial);
            settings.z = given_z.or(rounded(end.size() / end.expected() - 1.0));
        }
        Some(Exposure::Conditional { historical, .. }) => {
            settings.model = Some(Model::Conditional);
            settings.historical_events = Some(*historical);
        }
        _ => settings.model = Some(Model::Poisson),
    }
}

/// Clears the limit and asks for a power, so that the design finds the limit that gives it.
fn free_the_limit(settings: &mut Settings) {
    let sizes = std::mem::take(&mut settings.look_sizes);
    if !sizes.is_empty() {
        settings.looks.get_or_insert(sizes.len() as u64);
    }
    settings.max_expected = None;
    settings.max_events = None;
    settings.max_ratio = None;
    settings.power.get_or_insert(USUAL_POWER);
}

impl State {
    /// Begins with the plan of the outcome in view, or with its own looks if it has none.
    pub fn start(&mut self, cx: &mut Context, again: bool) {
        if self.settings.is_some() && !again {
            return;
        }
        let mut settings = cx
            .study
            .outcome()
            .map_or_else(|| cx.study.defaults.clone(), |outcome| (*outcome.settings).clone());
        let looks = exposures(cx.study)
            .filter(|looks| looks.iter().any(|look| look.size() > 0.0))
            .unwrap_or_default();
        take_model(&mut settings, looks.last());
        let is_weekly = cx
            .study
            .open
            .as_ref()
            .is_some_and(|open| open.analyst.study.look_noun == LookUnit::Week);
        let mean_size = looks.last().and_then(|end| rounded(end.size() / looks.len() as f64));
        settings.size_per_week = mean_size.filter(|_| is_weekly);
        if !has_schedule(&settings)
            || (settings.rule == RuleKind::Spending
                && settings.looks.is_none()
                && settings.look_sizes.is_empty())
        {
            settings.look_sizes = look_sizes(&looks);
            settings.max_expected = settings.max_expected.or(looks.is_empty().then_some(20.0));
        }
        self.baseline = settings.clone();
        self.redesign(cx, settings);
    }

    fn redesign(&mut self, cx: &mut Context, settings: Settings) {
        self.settings = Some(settings.clone());
        let work = move |progress: &_| design(&settings, 80, progress);
        cx.jobs.start(Lane::Design, work, |app, outcome| {
            let state = &mut app.screens.design;
            match outcome {
                Ok(design) => {
                    state.design = Some(design.into());
                    state.error = None;
                }
                Err(error) => state.error = Some(error),
            }
        });
    }

    /// Tries the design on the open study. The data keep their own model, and the bias stays
    /// fitted.
    fn apply_design(cx: &mut Context, design: &Design) {
        let mut settings = cx.study.settings().clone();
        let planned = &design.settings;
        let kept = [Key::Model, Key::Z, Key::HistoricalEvents, Key::RateMultiplier, Key::Primary];
        for setting in SETTINGS.iter().filter(|setting| !kept.contains(&setting.key)) {
            if matches!(setting.group, Group::Plan | Group::Bayesian) {
                setting.copy(planned, &mut settings);
            }
        }
        if exposures(cx.study).is_some_and(|looks| look_sizes(&looks) == settings.look_sizes) {
            settings.look_sizes.clear();
        }
        let primary = match planned.test {
            TestKind::MaxSprt
                if planned.calibrate && planned.bias_mean.or(planned.bias_sd).is_some() =>
            {
                Method::Calibrated
            }
            TestKind::MaxSprt => Method::MaxSprt,
            TestKind::Bayes => Method::Bayes,
            TestKind::Corrected => Method::Corrected,
            TestKind::EValue => Method::EValue,
        };
        if settings.primary.is_some() || primary != Method::MaxSprt {
            settings.primary = Some(primary);
        }
        cx.try_settings(settings);
        *cx.screen = Screen::Monitor;
        cx.study.what_if.open = true;
    }

    /// Returns whether the screen used the key.
    pub fn key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        let latest_bias = cx
            .study
            .results()
            .and_then(|results| results.bias_of(cx.study.outcome())[cx.study.look].mle);
        let Some(before) = self.settings.clone() else { return false };
        let mut settings = before.clone();
        let size =
            self.design.as_ref().and_then(|design| design.sizes.last().copied()).unwrap_or(0.0);
        let ready = self
            .design
            .clone()
            .filter(|_| self.error.is_none() && !cx.jobs.is_running(Lane::Design));
        match (self.form.key(key, &fields(&before), &mut settings, size), key.code, ready) {
            (FormEvent::Changed | FormEvent::Used, ..) => tidy(&mut settings, &before),
            (_, KeyCode::Char('p'), Some(design)) => {
                if self.pinned.len() == PINS.len() {
                    self.pinned.remove(0);
                }
                self.pinned.push(design);
            }
            (_, KeyCode::Char('x'), _) => self.pinned.clear(),
            (_, KeyCode::Char('v'), _) => self.as_llr ^= true,
            (_, KeyCode::Char('f'), _) => free_the_limit(&mut settings),
            (_, KeyCode::Char('i'), _) => match latest_bias {
                Some(bias) => {
                    let to_three_places = |value: f64| (value * 1e3).round() / 1e3;
                    settings.bias_mean = Some(to_three_places(bias.mean));
                    settings.bias_sd = Some(to_three_places(bias.sd.min(3.0)));
                }
                None => *cx.notice = Some("The open study has no fitted bias at this look.".into()),
            },
            (_, KeyCode::Char('r'), _) => self.start(cx, true),
            (_, KeyCode::Char('a'), Some(design)) if cx.study.open.is_some() => {
                Self::apply_design(cx, &design);
            }
            _ => return false,
        }
        if settings != before {
            self.redesign(cx, settings);
        }
        true
    }
}

/// Returns what each look adds to the size. A look that shrinks the total adds nothing.
fn look_sizes(looks: &[Exposure]) -> Vec<f64> {
    let mut sizes = Vec::new();
    let mut most = 0.0;
    for look in looks {
        sizes.push((look.size() - most).max(0.0));
        most = look.size().max(most);
    }
    sizes
}

pub fn hints(state: &State) -> Hints {
    if state.form.is_typing() {
        return state.form.hints(&[]);
    }
    let mut hints = vec![("←→", "change"), ("f", "find limit"), ("p", "pin")];
    if !state.pinned.is_empty() {
        hints.push(("x", "unpin"));
    }
    hints.extend([("a", "apply"), ("i", "study's bias"), ("v", "counts/LLR"), ("r", "restart")]);
    hints.extend([("?", "help"), ("q", "quit")]);
    hints
}

/// Draws the form, and beside it the findings and the charts of the design.
pub fn render(view: &mut View, app: &App, area: Rect) {
    let state = &app.screens.design;
    let theme = view.theme;
    let Some(settings) = &state.settings else { return };
    let [left, right] =
        Layout::horizontal([Length(if area.width < 120 { 35 } else { 42 }), Fill(1)]).areas(area);
    let inner = view.framed(panel("Plan", theme).border_style(theme.accent()), left);
    state.form.render(
        view,
        inner,
        &fields(settings),
        (settings, &state.baseline),
        state.error.as_ref(),
    );
    let Some(design) = &state.design else {
        return absent(view, "Change the plan on the left to see what it would do.", right);
    };
    let mut named: Vec<Named> =
        PINS.into_iter().zip(state.pinned.iter().map(Arc::as_ref)).collect();
    named.push(("now", design));
    let heading = format!("{}; {}.", design.rule, design.plan);
    let text = with_warnings(output::findings(design), &design.warnings);
    let rows = |text: &str| wrap(text, usize::from(right.width).saturating_sub(2)).len() as u16;
    // With pins, their table stands in for the sentences unless there is room for both.
    let compared = if named.len() > 1 { named.len() as u16 + 1 } else { 0 };
    let sentences = if compared > 0 && right.height < 30 {
        0
    } else {
        rows(&text).clamp(if right.width < 80 { 4 } else { 2 }, 7)
    };
    let [title, words, pins, charts] = Layout::vertical([
        Length(rows(&heading).clamp(if right.width < 80 { 2 } else { 1 }, 3)),
        Length(sentences),
        Length(compared),
        Fill(1),
    ])
    .areas(right);
    view.paragraph(&heading, Style::new().bold(), title.inner(Margin::new(1, 0)));
    view.paragraph(&text, Style::new(), words.inner(Margin::new(1, 0)));
    table::render(view, output::comparison(&named), None, None, pins);
    let [power, below] = Layout::vertical([Fill(1), Fill(1)]).areas(charts);
    let [boundary, alpha] = Layout::horizontal([Fill(1), Fill(1)]).areas(below);
    chart::render(view, &output::power_chart(&named), power);
    chart::render(view, &output::boundary_chart(&named, state.as_llr), boundary);
    chart::render(view, &output::alpha_chart(&named), alpha);
    if state.error.is_some() || app.jobs.is_late(Lane::Design) {
        view.mark_stale(right);
    }
}

/// Returns the exposures of the outcome in view, under the settings in force.
fn exposures(study: &StudyView) -> Option<Vec<Exposure>> {
    study.open.as_ref()?.analyst.exposures(study.settings(), &study.outcome()?.name)
}
