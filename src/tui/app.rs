//! The application: the study in view, the screens, the dialogs above them, and the work under way.

use super::dialogs::{Dialog, Drafts};
use super::releases::HeldKeys;
use super::screens::{Context, Screen, Screens};
use super::study_view::StudyView;
use super::theme::Theme;
use super::worker::Jobs;
use crate::error::Error;
use crate::record::memory::Memory;
use crate::settings::Settings;

/// Everything that a frame is drawn from.
pub struct App {
    pub theme: Theme,
    pub study: StudyView,
    pub screen: Screen,
    pub screens: Screens,
    pub dialogs: Vec<Box<dyn Dialog>>,
    pub drafts: Drafts,
    /// A line in the footer, until the next key.
    pub notice: Option<String>,
    pub jobs: Jobs,
    pub memory: Memory,
    pub held: HeldKeys,
    pub quit: bool,
}

impl App {
    pub fn new(theme: Theme, defaults: Settings, jobs: Jobs, memory: Memory) -> Self {
        Self {
            theme,
            study: StudyView { defaults, ..StudyView::default() },
            screen: Screen::Monitor,
            screens: Screens::default(),
            dialogs: Vec::new(),
            drafts: Drafts::default(),
            notice: None,
            jobs,
            memory,
            held: HeldKeys::default(),
            quit: false,
        }
    }

    /// Lends the screens' state apart from what a screen may act on, so that both can change.
    pub fn split(&mut self) -> (&mut Screens, Context<'_>) {
        let Self { study, screen, screens, dialogs, notice, jobs, memory, .. } = self;
        (screens, Context { study, screen, dialogs, notice, jobs, memory })
    }

    /// Lends what a screen may act on.
    pub fn context(&mut self) -> Context<'_> {
        let (_, context) = self.split();
        context
    }

    /// Makes these settings the what-if.
    pub fn try_settings(&mut self, settings: Settings) {
        self.study.try_settings(&mut self.jobs, settings);
    }

    /// Puts a dialog on top of any others.
    pub fn show(&mut self, dialog: impl Dialog + 'static) {
        self.context().show(dialog);
    }

    /// Shows an error that no setting of a study would settle.
    pub fn show_error(&mut self, title: &str, error: &Error) {
        self.context().show_error(title, error);
    }
}
