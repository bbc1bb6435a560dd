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
use super::study_view::StudyView;
use super::view::View;
use super::widgets::absent;
use super::worker::{Jobs, Lane};
use crate::error::Error;
use crate::notice::{Medium, Notice};
use crate::record::memory::Memory;
use crate::settings::Settings;
use crate::text::capitalised;
use crossterm::event::KeyEvent;
use ratatui::layout::Rect;

/// The screens, in the order of their tabs.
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

    /// Returns the screen so many tabs further on, going round at the ends.
    pub fn stepped(self, step: isize) -> Self {
        Self::ALL[(self as isize + step).rem_euclid(Self::ALL.len() as isize) as usize]
    }

    /// Whether the screen shows the open study at the current look.
    pub fn follows_looks(self) -> bool {
        matches!(self, Self::Monitor | Self::Overview | Self::Bias | Self::Looks | Self::Review)
    }
}

/// What each screen keeps while another is in view.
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

    /// Selects the row that was clicked.
    pub fn click(&mut self, screen: Screen, row: usize) {
        match screen {
            Screen::Design => self.design.form.select(row),
            Screen::Evaluate => self.evaluate.click(row),
            Screen::Learn => self.learn.click(row),
            _ => {}
        }
    }

    /// Goes on to a screen's next view.
    pub fn next_view(&mut self, screen: Screen) {
        match screen {
            Screen::Review => self.review.next_view(),
            Screen::Data => self.data.shows_cells ^= true,
            Screen::Monitor => self.monitor.next_view(),
            Screen::Bias => self.shows_calibration ^= true,
            _ => self.looks.view += 1,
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

/// The keys that the footer offers, each with a word for what it does.
pub type Hints = Vec<(&'static str, &'static str)>;

/// Draws the screen in view, or says what it lacks.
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
        (Screen::Bias, outcome) => bias::render(view, app, results, outcome, area),
        (_, None) => absent(view, "No outcome matches the filter. Press Esc to clear it.", area),
        (Screen::Monitor, Some(outcome)) => monitor::render(view, app, results, outcome, area),
        (Screen::Review, Some(outcome)) => review::render(view, app, outcome, area),
        (Screen::Overview, _) => overview::render(view, app, results, area),
        (Screen::Looks, Some(outcome)) => looks::render(view, app, results, outcome, area),
    }
}

/// Returns the text with each warning after it as a sentence.
fn with_warnings(text: String, warnings: &[Notice]) -> String {
    let mut sentences = vec![text];
    sentences
        .extend(warnings.iter().map(|warning| capitalised(&warning.shown(Medium::Screen)) + "."));
    sentences.join(" ")
}
