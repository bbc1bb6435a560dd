//! The plan page: how long surveillance is to last, and what it can then detect.

use super::{Dialog, Flow, full_window};
use crate::analysis::planning::{allow_for_uncertain_rates, fixed};
use crate::error::Result;
use crate::input::Inputs;
use crate::notice::Medium;
use crate::output::document::Block;
use crate::output::planning;
use crate::output::table::Table;
use crate::progress::Progress;
use crate::record::Setup;
use crate::settings::{Key, Model, RuleKind, Settings};
use crate::study::{Kind, Series};
use crate::text::{capitalised, clipped, grouped};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::screens::Hints;
use crate::tui::study_view::OpenStudy;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, TextInput};
use crate::tui::worker::Lane;
use crate::tui::{open, save};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use std::sync::Arc;

/// The columns that the labels take.
const LABELS: usize = 18;
/// The columns that a typed number may take.
const NUMBER: usize = 24;

/// One question of the page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Row {
    /// Whether this is a second plan, or a change to the first.
    Which,
    Doses,
    Periods,
    Rule,
    Rates,
}

/// A plan's length as it was typed. Either part may be empty.
#[derive(Debug, Clone, Default)]
struct TypedLength {
    doses: TextInput,
    periods: TextInput,
}

impl TypedLength {
    fn of(doses: Option<u64>, periods: Option<u64>) -> Self {
        let typed = |value: Option<u64>| TextInput::new(value.map(grouped).unwrap_or_default());
        Self { doses: typed(doses), periods: typed(periods) }
    }

    fn texts(&self) -> [&str; 2] {
        [self.doses.text().trim(), self.periods.text().trim()]
    }

    /// Puts it in the place of whatever these two settings held.
    fn write(&self, keys: [Key; 2], settings: &mut Settings) -> Result<()> {
        for key in keys {
            settings.set(key, "")?;
        }
        for (key, text) in keys.into_iter().zip(self.texts()) {
            settings.set(key, text)?;
        }
        Ok(())
    }
}

/// What the user has said on the page.
#[derive(Debug, Clone, Default)]
struct Answers {
    is_second: bool,
    first: TypedLength,
    second: TypedLength,
    is_flat: bool,
    are_rates_exact: bool,
}

impl Answers {
    fn of(settings: &Settings) -> Self {
        let has_length = settings.planned_doses.or(settings.planned_looks).is_some();
        Self {
            is_second: false,
            first: TypedLength::of(settings.planned_doses, settings.planned_looks),
            second: TypedLength::of(settings.second_plan_doses, settings.second_plan_looks),
            is_flat: has_length && settings.rule == RuleKind::Flat,
            are_rates_exact: settings.model == Some(Model::Poisson),
        }
    }

    fn length(&self) -> &TypedLength {
        if self.is_second { &self.second } else { &self.first }
    }

    fn input(&mut self, row: Row) -> Option<&mut TextInput> {
        let length = if self.is_second { &mut self.second } else { &mut self.first };
        match row {
            Row::Doses => Some(&mut length.doses),
            Row::Periods => Some(&mut length.periods),
            Row::Which | Row::Rule | Row::Rates => None,
        }
    }

    /// Returns the questions that apply to this study.
    fn rows(&self, study: &OpenStudy) -> Vec<Row> {
        let applies = |row: &Row| match row {
            Row::Which => is_past_first_plan(study),
            Row::Doses => !study.data.study.campaign.doses.is_empty(),
            Row::Periods => true,
            Row::Rule => !self.is_second,
            Row::Rates => !self.is_second && has_uncertain_rates(study),
        };
        [Row::Doses, Row::Periods, Row::Rule, Row::Rates, Row::Which]
            .into_iter()
            .filter(applies)
            .collect()
    }

    /// Returns the settings of the plan that these answers describe.
    fn settings(&self, study: &OpenStudy, mut settings: Settings) -> Result<Settings> {
        if self.is_second {
            self.second.write([Key::SecondPlanDoses, Key::SecondPlanLooks], &mut settings)?;
            return Ok(settings);
        }
        // The new plan takes the place of any limits, and of any model chosen for the old one.
        let is_uncertain = has_uncertain_rates(study);
        let model = is_uncertain.then_some(Key::Model);
        for key in Key::SCHEDULE.into_iter().chain(model) {
            settings.overrides.retain(|value| value.key != key);
            settings.set(key, "")?;
        }
        self.first.write(Key::LENGTHS, &mut settings)?;
        settings.set(Key::Rule, if self.is_flat { "flat" } else { "spending" })?;
        if is_uncertain && self.are_rates_exact {
            settings.model = Some(Model::Poisson);
        } else if is_uncertain {
            allow_for_uncertain_rates(&study.data.study, &mut settings);
        }
        fixed(&study.data.study, &settings)
    }
}

fn is_past_first_plan(study: &OpenStudy) -> bool {
    study.awaits_second_plan() || study.has_second_plan()
}

fn has_uncertain_rates(study: &OpenStudy) -> bool {
    let is_estimate = |series: &Series| series.historical_events.is_some() && !series.conditional;
    study.data.study.kind == Kind::Poisson && study.data.study.outcomes.iter().any(is_estimate)
}

/// A plan, with what it can be expected to do.
#[derive(Debug)]
struct Forecast {
    settings: Settings,
    table: Table,
    sentences: Vec<String>,
}

/// The plan being asked for. It lives in the application, so that background work can reach it
/// and so that it is still there when the page is opened again.
#[derive(Debug, Default)]
pub struct Planning {
    /// The files that the answers are about, and the answers that their settings gave.
    subject: Option<(Inputs, Settings)>,
    answers: Answers,
    forecast: Option<Result<Forecast>>,
    /// Enter came while that was still being worked out.
    accepted: bool,
}

impl Planning {
    fn is_ready(&self) -> bool {
        self.forecast.as_ref().is_some_and(Result::is_ok)
    }
}

#[derive(Default)]
struct Plan {
    selected: usize,
    /// Until the selected number has been edited, typing replaces it.
    is_editing: bool,
    scroll: Scroll,
}

/// Opens the page. Earlier answers are kept if the files and settings are as they were.
pub fn ask_for_plan(app: &mut App) {
    let Some(study) = &app.study.open else { return };
    let settings = app.study.settings();
    let subject = Some((study.setup.inputs.clone(), settings.clone()));
    let planning = &mut app.drafts.planning;
    if planning.subject != subject {
        *planning = Planning { subject, answers: Answers::of(settings), ..Planning::default() };
    }
    planning.answers.is_second = is_past_first_plan(study);
    planning.forecast = None;
    work_out_plan(app);
    app.show(Plan::default());
}

/// Starts on the forecast for the answers as they stand.
fn work_out_plan(app: &mut App) {
    let Some(study) = app.study.open.clone() else { return };
    let answers = app.drafts.planning.answers.clone();
    app.drafts.planning.accepted = false;
    if answers.length().texts() == ["", ""] {
        app.jobs.cancel(Lane::Plan);
        app.drafts.planning.forecast = None;
        return;
    }
    let settings = app.study.settings().clone();
    let work = move |progress: &Progress| {
        let settings = answers.settings(&study, settings)?;
        // A second plan begins at the recorded look that ended the first.
        let analyst = if answers.is_second { &study.analyst } else { &study.data };
        let (table, sentences) = planning::forecast(&analyst.analyze(&settings, false, progress)?);
        Ok(Forecast { settings, table, sentences })
    };
    app.jobs.start(Lane::Plan, work, |app, forecast| {
        app.drafts.planning.forecast = Some(forecast);
        if std::mem::take(&mut app.drafts.planning.accepted) && app.drafts.planning.is_ready() {
            app.dialogs.pop();
            accept_plan(app);
        }
    });
}

/// Takes the plan. A study file's plan changes only when it is saved, so until then the new one is
/// a what-if.
fn accept_plan(app: &mut App) {
    let Some(Ok(Forecast { settings, .. })) = app.drafts.planning.forecast.take() else { return };
    let Some(study) = app.study.open.clone() else { return };
    if study.setup.file.is_some() {
        app.try_settings(settings);
        return save::study(app);
    }
    let setup = Setup { settings, trial: None, ..study.setup };
    if setup.inputs.sources().all(|source| source.path().is_some()) {
        save::offer_to_create(app, setup.clone(), setup.settings.clone(), "");
    }
    open::study(app, setup, Some(Arc::unwrap_or_clone(study.data.study.clone())));
}

/// The words of a row.
struct Wording {
    label: String,
    /// The two things to choose from, and whether the second is chosen. A number has none.
    choice: Option<([&'static str; 2], bool)>,
    help: &'static str,
}

fn wording(row: Row, answers: &Answers, study: &OpenStudy) -> Wording {
    let length = |unit: &str| Wording {
        label: if answers.is_second {
            format!("More {unit}")
        } else {
            format!("{} in all", capitalised(unit))
        },
        choice: None,
        help: match (answers.is_second, study.data.study.campaign.doses.is_empty()) {
            (true, _) => "Count from the end of the first plan. The cases so far still count.",
            (false, true) => "Count what is in the data already.",
            (false, false) => {
                "Count what is in the data already. Give both, and the first reached ends it."
            }
        },
    };
    match row {
        Row::Doses => length("doses"),
        Row::Periods => length(&format!("{}s", study.data.study.period_unit().word())),
        Row::Which => Wording {
            label: "This is".into(),
            choice: Some((["a second plan", "a change to the first"], !answers.is_second)),
            help: "Lengthening a plan after seeing its data gives more false alarms than alpha.",
        },
        Row::Rule => Wording {
            label: "Threshold".into(),
            choice: Some((["follows the campaign", "flat"], answers.is_flat)),
            help: if answers.is_flat {
                "One critical value for each series, up to a limit guessed from the data so far."
            } else {
                "Alpha is spent as the plan is used up. This needs no guess, and has more power."
            },
        },
        Row::Rates => Wording {
            label: "Background rates".into(),
            choice: Some((["are estimates", "are exact"], answers.are_rates_exact)),
            help: if answers.are_rates_exact {
                "The test ignores their error, so false alarms may be more likely than alpha."
            } else {
                "The test allows for their error, from the events or interval given with them."
            },
        },
    }
}

impl Plan {
    fn rows(app: &App) -> Vec<Row> {
        let answers = &app.drafts.planning.answers;
        app.study.open.as_ref().map(|study| answers.rows(study)).unwrap_or_default()
    }

    fn row(&self, app: &App) -> Row {
        Self::rows(app).get(self.selected).copied().unwrap_or(Row::Periods)
    }

    fn select(&mut self, place: usize, app: &App) {
        self.selected = place % Self::rows(app).len().max(1);
        self.is_editing = false;
    }

    /// Returns whether the key changed an answer.
    fn edit(&mut self, key: KeyEvent, app: &mut App) -> bool {
        let row = self.row(app);
        let answers = &mut app.drafts.planning.answers;
        if let Some(input) = answers.input(row) {
            let before = input.text().to_owned();
            let is_character =
                matches!(key.code, KeyCode::Char(_)) && key.modifiers != KeyModifiers::CONTROL;
            if is_character && !self.is_editing {
                input.clear();
            }
            self.is_editing |= input.key(key);
            return input.text() != before;
        }
        if !matches!(key.code, KeyCode::Left | KeyCode::Right | KeyCode::Char(' ')) {
            return false;
        }
        match row {
            Row::Which => answers.is_second ^= true,
            Row::Rule => answers.is_flat ^= true,
            Row::Rates => answers.are_rates_exact ^= true,
            Row::Doses | Row::Periods => {}
        }
        // Other rows may have come or gone.
        self.selected = Self::rows(app).iter().position(|&other| other == row).unwrap_or(0);
        true
    }

    /// Draws a row for each answer, and under them the help of the selected one.
    fn form(&self, view: &mut View, answers: &Answers, study: &OpenStudy, area: Rect) {
        let theme = view.theme;
        let rows = answers.rows(study);
        for ((place, &row), line) in rows.iter().enumerate().zip(area.rows()) {
            let Wording { label, choice, help } = wording(row, answers, study);
            let is_selected = place == self.selected;
            let length = answers.length();
            let input = if row == Row::Doses { &length.doses } else { &length.periods };
            let value = match choice {
                Some(([first, second], false)) => format!("(•) {first}   ( ) {second}"),
                Some(([first, second], true)) => format!("( ) {first}   (•) {second}"),
                None if is_selected => input.shown(NUMBER),
                None if input.text().is_empty() => "–".into(),
                None => clipped(input.text(), NUMBER),
            };
            view.put(line, (0, 0), &label, if is_selected { theme.accent() } else { Style::new() });
            let style = theme.selected_if(is_selected);
            view.put(line, (LABELS, 0), &format!(" {value:NUMBER$} "), style);
            view.on_click(line, Action::Field(place));
            if is_selected {
                let [_, below] = Layout::vertical([Length(rows.len() as u16), Fill(1)]).areas(area);
                view.paragraph(help, theme.faint(), below);
            }
        }
    }

    fn forecast(&self, view: &mut View, app: &App, area: Rect) {
        let theme = view.theme;
        let mut page = Page::new(area).scrolled_by("PgDn");
        match &app.drafts.planning.forecast {
            None => {}
            Some(Err(error)) => {
                page.text(&capitalised(&error.shown(Medium::Screen)), theme.alert());
            }
            Some(Ok(forecast)) => {
                // The sentences come first, since a long table runs off the page.
                page.text(&forecast.sentences.join(" "), Style::new());
                page.blocks(&[Block::Table(forecast.table.clone())], theme);
            }
        }
        page.render(view, &self.scroll);
        if app.jobs.is_late(Lane::Plan) && app.drafts.planning.forecast.is_some() {
            view.mark_stale(area);
        }
    }
}

impl Dialog for Plan {
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc => {
                app.jobs.cancel(Lane::Plan);
                return Flow::Close;
            }
            KeyCode::Enter if app.jobs.is_running(Lane::Plan) => {
                app.drafts.planning.accepted = true;
            }
            KeyCode::Enter if app.drafts.planning.is_ready() => {
                accept_plan(app);
                return Flow::Close;
            }
            KeyCode::Tab | KeyCode::Down => self.select(self.selected + 1, app),
            KeyCode::BackTab | KeyCode::Up => {
                self.select(self.selected + Self::rows(app).len().saturating_sub(1), app);
            }
            KeyCode::PageUp | KeyCode::PageDown => drop(self.scroll.key(key)),
            _ if self.edit(key, app) => work_out_plan(app),
            _ => {}
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, app: &mut App) -> Flow {
        if row == self.selected && self.edit(KeyCode::Right.into(), app) {
            work_out_plan(app);
        } else {
            self.select(row, app);
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let Some(study) = &app.study.open else { return };
        let answers = &app.drafts.planning.answers;
        let (title, why) = if answers.is_second {
            (
                "How long will the second plan go on?",
                "It has an alpha of its own, so its false alarms add to those of the first.",
            )
        } else {
            (
                "How long will surveillance go on?",
                "A repeated test gives false alarms unless its end is fixed in advance.",
            )
        };
        let inner = full_window(view, title, area);
        let padded = |area: Rect| area.inner(Margin::new(1, 0));
        let so_far = format!("{why} So far: {}", planning::extent(&study.data.study));
        let told = view.paragraph(&so_far, Style::new(), padded(inner));
        let gap = u16::from(inner.height > 24);
        let form_rows = answers.rows(study).len() as u16 + 2;
        let [_, form, rest] =
            Layout::vertical([Length(told + gap), Length(form_rows), Fill(1)]).areas(inner);
        self.form(view, answers, study, padded(form));
        self.forecast(view, app, rest);
    }

    fn hints(&self, app: &App) -> Hints {
        let is_number = matches!(self.row(app), Row::Doses | Row::Periods);
        let edit = if is_number { ("type", "a number") } else { ("←→", "change") };
        let accept = app.drafts.planning.is_ready().then_some(("Enter", "use this plan"));
        let has_plan = app
            .study
            .open
            .as_ref()
            .is_some_and(|study| study.plan.outcomes.iter().any(|series| !series.provisional));
        let leave =
            ("Esc", if has_plan { "keep the plan as it is" } else { "just look, with no plan" });
        [edit, ("↑↓", "choose")].into_iter().chain(accept).chain([leave]).collect()
    }
}
