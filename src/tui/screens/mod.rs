//! The screens. Each has one `render`, and its own state where it needs any.

mod bias;
mod data;
pub mod design;
pub mod evaluate;
pub mod headline;
pub mod learn;
mod looks;
mod monitor;
mod overview;
pub mod review;
mod series_list;

use super::app::App;
use super::dialogs::{Dialog, Message};
use super::next_step::Step;
use super::study_view::StudyView;
use super::view::View;
use super::widgets::absent;
use super::worker::{Jobs, Lane};
use crate::error::Error;
use crate::notice::Medium;
use crate::record::memory::Memory;
use crate::settings::Settings;
use crate::study::Role;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Monitor,
    Overview,
    Bias,
    Looks,
    Design,
    Evaluate,
    Learn,
    Data,
    Review,
}

impl Screen {
    pub const ALL: [Self; 9] = [
        Self::Monitor,
        Self::Overview,
        Self::Bias,
        Self::Looks,
        Self::Design,
        Self::Evaluate,
        Self::Learn,
        Self::Data,
        Self::Review,
    ];

    pub fn title(self) -> &'static str {
        ["Monitor", "Overview", "Bias", "Looks", "Design", "Evaluate", "Learn", "Data", "Review"]
            [self as usize]
    }

    /// Whether the screen shows the open study at the current look.
    pub fn follows_looks(self) -> bool {
        matches!(self, Self::Monitor | Self::Overview | Self::Bias | Self::Looks | Self::Review)
    }
}

#[derive(Debug, Default)]
pub struct Screens {
    pub monitor: monitor::State,
    /// Whether the Bias screen shows the p-values of the controls, in place of their estimates.
    pub shows_calibration: bool,
    pub looks: looks::State,
    pub design: design::State,
    pub evaluate: evaluate::State,
    pub learn: learn::State,
    pub data: data::State,
    pub review: review::State,
}

/// What a screen may act on, beside its own state.
pub struct Context<'a> {
    pub study: &'a mut StudyView,
    pub screen: &'a mut Screen,
    pub dialogs: &'a mut Vec<Box<dyn Dialog>>,
    pub notice: &'a mut Option<String>,
    pub jobs: &'a mut Jobs,
    pub memory: &'a mut Memory,
}

impl Context<'_> {
    /// Makes these settings the what-if.
    pub fn try_settings(&mut self, settings: Settings) {
        self.study.try_settings(self.jobs, settings);
    }

    pub fn show(&mut self, dialog: impl Dialog + 'static) {
        self.study.playing = false;
        self.dialogs.push(Box::new(dialog));
    }

    /// Shows an error that no setting of a study would settle.
    pub fn show_error(&mut self, title: &str, error: &Error) {
        self.show(Message::new(title, error.shown(Medium::Screen)));
    }
}

impl Screens {
    /// Returns whether the screen in view used the key.
    pub fn key(&mut self, cx: &mut Context, key: KeyEvent) -> bool {
        match cx.screen {
            Screen::Data => !self.data.shows_cells && self.data.scroll.key(key),
            Screen::Review => self.review.scrolls(key),
            Screen::Design => self.design.key(cx, key),
            Screen::Evaluate => self.evaluate.key(cx, key),
            Screen::Learn => self.learn.key(cx, key),
            _ => false,
        }
    }

    pub fn click(&mut self, screen: Screen, row: usize) {
        match screen {
            Screen::Design => self.design.form.select(row),
            Screen::Evaluate => self.evaluate.click(row),
            Screen::Learn => self.learn.click(row),
            _ => {}
        }
    }

    /// Starts any work that the screen in view still needs.
    pub fn refresh(&mut self, cx: &mut Context) {
        match cx.screen {
            Screen::Design => self.design.start(cx, false),
            Screen::Evaluate => self.evaluate.refresh(cx),
            Screen::Learn => self.learn.load_lessons(cx),
            Screen::Data | Screen::Bias => {}
            Screen::Overview => cx.study.refresh_outlooks(cx.jobs, true),
            Screen::Monitor | Screen::Looks | Screen::Review => {
                cx.study.refresh_outlooks(cx.jobs, false);
            }
        }
    }
}

pub type Hints = Vec<(&'static str, &'static str)>;

pub fn render(view: &mut View, app: &App, area: Rect) {
    match app.screen {
        Screen::Design => return design::render(view, app, area),
        Screen::Learn => return learn::render(view, app, area),
        _ => {}
    }
    let Some(results) = app.study.results() else {
        let message = if app.jobs.is_running(Lane::Open) {
            "Analysing…"
        } else {
            "No study is open. Press o to open a file, or the demo."
        };
        return absent(view, message, area);
    };
    match (app.screen, app.study.outcome()) {
        (Screen::Evaluate, _) => evaluate::render(view, app, area),
        (Screen::Data | Screen::Design | Screen::Learn, _) => {
            data::render(view, app, results, area);
        }
        (Screen::Bias, outcome) => bias::render(
            view,
            results,
            outcome,
            (app.study.look, app.screens.shows_calibration),
            area,
        ),
        (_, None) => absent(view, "No outcome matches the filter. Press Esc to clear it.", area),
        (Screen::Monitor, Some(outcome)) => monitor::render(view, app, results, outcome, area),
        (Screen::Review, Some(outcome)) => review::render(view, app, outcome, area),
        (Screen::Overview, _) => overview::render(view, app, results, area),
        (Screen::Looks, Some(outcome)) => looks::render(view, app, results, outcome, area),
    }
}

pub fn hints(app: &App) -> Hints {
    let play = ("space", if app.study.playing { "pause" } else { "play" });
    let reset = app.study.what_if.is_in_force().then_some(("r", "reset"));
    let own: Hints = match app.screen {
        Screen::Design => return design::hints(&app.screens.design),
        Screen::Learn => return learn::hints(&app.screens.learn),
        _ if app.study.open.is_none() => vec![("o", "open")],
        Screen::Evaluate => return evaluate::hints(&app.screens.evaluate),
        Screen::Monitor | Screen::Bias => vec![
            ("←→", "look"),
            ("↑↓", "outcome"),
            ("9", "review"),
            (
                "v",
                if app.screen == Screen::Monitor {
                    app.screens.monitor.next_name()
                } else if app.screens.shows_calibration {
                    "estimates"
                } else {
                    "calibration"
                },
            ),
            ("w", "what-if"),
            play,
            ("o", "open"),
            ("e", "export"),
            ("/", "filter"),
            ("c", "controls"),
            ("b", "by group"),
            ("S", "save study"),
        ],
        Screen::Overview => vec![
            ("←→", "look"),
            ("Enter", "monitor"),
            ("9", "review"),
            ("e", "report"),
            ("H", "history"),
            ("T", "title"),
            ("s", "sort"),
            ("/", "filter"),
            ("c", "controls"),
            ("w", "what-if"),
            ("b", "by group"),
            play,
        ],
        Screen::Looks => {
            vec![
                ("←→", "look"),
                ("↑↓", "outcome"),
                ("v", "next view"),
                ("w", "what-if"),
                ("e", "export"),
                play,
            ]
        }
        Screen::Review => vec![
            ("←→", "look"),
            ("↑↓", "outcome"),
            ("v", "next view"),
            ("d", "decide"),
            ("g", "grid"),
            ("w", "what-if"),
            ("e", "export"),
        ],
        Screen::Data => vec![
            ("f", "fix"),
            ("↑↓", if app.screens.data.shows_cells { "outcome" } else { "scroll" }),
            ("v", "next view"),
            ("←→", "look"),
            ("m", "map columns"),
            ("o", "open"),
        ],
    };
    let next = app.study.open.as_ref().and_then(|study| Step::of(study).hint());
    let first = reset.or(next).into_iter();
    working(app, first.chain(own).chain([("?", "help"), ("q", "quit")]).collect())
}

/// Those of the hints whose keys would do something with the open study.
pub fn working(app: &App, mut hints: Hints) -> Hints {
    let Some(open) = &app.study.open else {
        hints.retain(|hint| hint.0 != "a");
        return hints;
    };
    let (study, is_on_disk) =
        (&open.data.study, open.setup.inputs.sources().all(|source| source.path().is_some()));
    let arrows_scroll = app.screen == Screen::Data && !app.screens.data.shows_cells;
    hints.retain(|&(key, _)| match key {
        "↑↓" => arrows_scroll || open.plan.outcomes.len() > 1,
        "/" | "s" | "O" => open.plan.outcomes.len() > 1,
        "←→" | "[ ]" | "space" => app.study.last_look() > 0,
        "c" => study.outcomes.iter().any(|series| series.role != Role::Outcome),
        "b" => {
            study.strata.iter().any(|stratum| stratum.levels.len() > 1)
                || study.outcomes.iter().any(|series| series.group.is_some())
        }
        "H" => open.setup.has_record(),
        "S" | "T" => is_on_disk,
        "a" => !open.questions().is_empty(),
        "d" => open.setup.file.is_some(),
        "r" => app.study.what_if.is_in_force(),
        "f" => app.study.problems().iter().any(|notice| !super::remedy::offered(notice).is_empty()),
        _ => true,
    });
    hints
}
