//! The terminal interface. It shows results and computes nothing itself.

mod app;
mod coach;
mod dialogs;
mod event_loop;
mod hints;
mod keys;
mod next_step;
mod open;
mod outlooks;
mod questions;
mod refusal;
mod releases;
mod remedy;
mod save;
mod screens;
mod study_view;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod update;
mod view;
mod watch;
mod what_if;
mod what_if_panel;
mod widgets;
mod worker;

pub use screens::learn::Start;
pub use terminal::restore as restore_terminal;

use crate::analysis::plan::is_prospective;
use crate::error::Error;
use crate::input::Source;
use crate::progress::Progress;
use crate::record::Setup;
use crate::record::memory::Memory;
use crate::settings::Settings;
use app::App;
use crossterm::event::Event as Input;
use std::io;
use std::path::Path;
use std::sync::mpsc::channel;

/// Something that wakes the event loop.
pub enum Event {
    Input(Input),
    /// The job with this number has finished.
    Done(u64, worker::Finish),
    /// A worker panicked, and has reported it.
    Crashed,
    #[cfg_attr(not(unix), allow(dead_code))]
    Suspend,
    Quit,
}

/// Why the interface could not be shown, or had to stop.
#[derive(Debug)]
pub enum Fault {
    Input(Error),
    Terminal(io::Error),
}

/// Opens the monitor on a study. A fault that no dialog could mend is returned before the screen is
/// taken.
pub fn run(setup: Setup, defaults: Settings, controls: bool) -> Result<(), Fault> {
    // A database may take long, so it is not put to work until there is a screen to show that on.
    let is_database = matches!(setup.inputs.data[..], [Source::Database(_)]);
    let loaded = match (!is_database).then(|| setup.load(&Progress::default())) {
        Some(Ok(study)) => Some(study),
        Some(Err(error)) if !has_way_on(&setup, &error) => return Err(Fault::Input(error)),
        Some(Err(_)) | None => None,
    };
    let is_guided = setup.file.is_none()
        && (loaded.is_none() || (is_workbook(&setup) && !is_prospective(&setup.settings)));
    let is_demo = setup.inputs.data.iter().all(|source| matches!(source, Source::Memory { .. }));
    show(&setup.settings.clone(), defaults, |app| {
        app.study.shown.controls = controls;
        if is_demo && let Some(picker) = dialogs::Picker::of_studies(app) {
            app.show(picker);
        }
        if is_guided { open::begin_with(app, setup) } else { open::study(app, setup, loaded) }
    })
    .map_err(Fault::Terminal)
}

/// Whether the screens can mend the error, or have something to show in spite of it.
fn has_way_on(setup: &Setup, error: &Error) -> bool {
    let is_folder = setup.inputs.data.iter().filter_map(Source::path).any(Path::is_dir);
    error.need().is_some()
|| error.remedies().iter().any(remedy::is_of_study)
// A record can be shown whatever has become of the data.
|| setup.has_record()
|| refusal::can_be_mapped(setup, error)
|| is_folder
|| is_workbook(setup)
}

/// Whether the data are in a workbook that no study file describes.
fn is_workbook(setup: &Setup) -> bool {
    setup.file.is_none() && setup.inputs.data.iter().any(open::has_sheets)
}

/// Opens the lessons, with the demo behind them.
pub fn learn(
    settings: &Settings,
    defaults: Settings,
    start: Start,
    seed: Option<u64>,
) -> io::Result<()> {
    show(settings, defaults, |app| {
        open::study(app, Setup::demo(app.study.defaults.clone()), None);
        app.act(keys::Action::Show(screens::Screen::Learn));
        let (screens, mut cx) = app.split();
        screens.learn.begin(&mut cx, start, seed);
    })
}

/// Takes the terminal, runs the application from where `begin` leaves it, and gives the terminal
/// back.
fn show(settings: &Settings, defaults: Settings, begin: impl FnOnce(&mut App)) -> io::Result<()> {
    let (sender, events) = channel();
    let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let theme = theme::Theme::new(settings, no_color);
    // The theme has already allowed for NO_COLOR.
    crossterm::style::force_color_output(true);
    let mut app = App::new(theme, defaults, worker::Jobs::new(sender.clone()), Memory::of_user());
    begin(&mut app);
    let outcome = terminal::take()
        .and_then(|()| terminal::listen(&sender))
        .and_then(|()| event_loop::run(&mut app, &events));
    terminal::restore();
    outcome
}
