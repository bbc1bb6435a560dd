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

use super::app::App;
use super::view::View;
use super::widgets::absent;
use super::worker::Lane;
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
    pub looks: looks::State,
    pub design: design::State,
    pub evaluate: evaluate::State,
    pub learn: learn::State,
    pub data: data::State,
    pub review: review::State,
}

pub type Hints = Vec<(&'static str, &'static str)>;

pub fn render(view: &mut View, app: &App, area: Rect) {
    match app.screen {
        Screen::Design => return design::render(view, app, area),
        Screen::Learn => return learn::render(view, app, area),
        _ => {}
    }
    let Some(results) = app.results() else {
        let message = if app.jobs.is_running(Lane::Open) {
            "Analysing…"
        } else {
            "No study is open. Press o to open a file, or the demo."
        };
        return absent(view, message, area);
    };
    match (app.screen, app.outcome()) {
        (Screen::Evaluate, _) => evaluate::render(view, app, area),
        (Screen::Data | Screen::Design | Screen::Learn, _) => {
            data::render(view, app, results, area)
        }
        (Screen::Bias, outcome) => bias::render(view, results, outcome, app.look, area),
        (_, None) => absent(view, "No outcome matches the filter. Press Esc to clear it.", area),
        (Screen::Monitor, Some(outcome)) => monitor::render(view, app, results, outcome, area),
        (Screen::Review, Some(outcome)) => review::render(view, app, outcome, area),
        (Screen::Overview, _) => overview::render(view, app, results, area),
        (Screen::Looks, Some(outcome)) => looks::render(view, app, results, outcome, area),
    }
}

pub fn hints(app: &App) -> Hints {
    let play = ("space", if app.playing { "pause" } else { "play" });
    let reset = app.what_if.settings.as_ref().map(|_| ("r", "reset"));
    let own: Hints = match app.screen {
        Screen::Design => return design::hints(&app.screens.design),
        Screen::Learn => return learn::hints(&app.screens.learn),
        _ if app.study.is_none() => vec![("o", "open")],
        Screen::Evaluate => return evaluate::hints(&app.screens.evaluate),
        Screen::Monitor | Screen::Bias => vec![
            ("←→", "look"),
            ("↑↓", "outcome"),
            ("9", "review"),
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
            ("s", "sort"),
            ("/", "filter"),
            ("c", "controls"),
            ("e", "export"),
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
    let unrecorded = app.study.as_ref().is_some_and(|s| {
        s.setup.file.is_some()
            && s.plan.what_if.is_empty()
            && s.plan.record.as_ref().is_none_or(|record| record.looks < s.plan.looks())
    });
    let is_provisional = app.results().is_some_and(|results| {
        results.outcomes.iter().any(|o| o.provisional && o.role == Role::Outcome)
    });
    let next = if is_provisional {
        Some(("P", "plan"))
    } else {
        (unrecorded && !app.shown.by_period).then_some(("R", "record"))
    };
    working(
        app,
        reset.or(next).into_iter().chain(own).chain([("?", "help"), ("q", "quit")]).collect(),
    )
}

/// Those of the hints whose keys would do something with the open study.
pub fn working(app: &App, mut hints: Hints) -> Hints {
    let Some(open) = &app.study else { return hints };
    let (study, is_on_disk) =
        (&open.data.study, open.setup.inputs.sources().all(|source| source.path().is_some()));
    let arrows_scroll = app.screen == Screen::Data && !app.screens.data.shows_cells;
    hints.retain(|&(key, _)| match key {
        "↑↓" => arrows_scroll || open.plan.outcomes.len() > 1,
        "/" | "s" | "O" => open.plan.outcomes.len() > 1,
        "←→" | "[ ]" | "space" => app.last_look() > 0,
        "c" => study.outcomes.iter().any(|series| series.role != Role::Outcome),
        "b" => study.strata.iter().any(|stratum| stratum.levels.len() > 1),
        "S" => is_on_disk,
        "d" => open.setup.file.is_some(),
        "r" => app.what_if.settings.is_some(),
        "f" => app.problems().iter().any(|notice| !super::remedy::offered(notice).is_empty()),
        _ => true,
    });
    hints
}

impl App {
    /// Whether the screen in view used the key.
    pub fn screen_key(&mut self, key: KeyEvent) -> bool {
        match self.screen {
            Screen::Data => !self.screens.data.shows_cells && self.screens.data.scroll.key(key),
            Screen::Review => self.screens.review.scrolls(key),
            Screen::Design => self.design_key(key),
            Screen::Evaluate => self.evaluate_key(key),
            Screen::Learn => self.learn_key(key),
            _ => false,
        }
    }

    pub fn screen_click(&mut self, row: usize) {
        match self.screen {
            Screen::Design => self.screens.design.form.select(row),
            Screen::Evaluate => self.evaluate_click(row),
            Screen::Learn => self.learn_click(row),
            _ => {}
        }
    }

    /// Starts the work that a screen needs when it is first shown.
    pub fn enter_screen(&mut self) {
        match self.screen {
            Screen::Design => self.start_design(false),
            Screen::Learn => self.load_lessons(),
            _ => {}
        }
    }
}
