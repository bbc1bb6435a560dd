//! The terminal interface. It shows results and computes nothing itself.

mod app;
mod coach;
mod dialogs;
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
mod widgets;
mod worker;

pub use screens::learn::Start;
pub use terminal::restore as restore_terminal;

use crate::analysis::plan::is_prospective;
use crate::error::Error;
use crate::input::Source;
use crate::input::table::Table;
use crate::progress::Progress;
use crate::record::Setup;
use crate::record::memory::Memory;
use crate::settings::Settings;
use app::App;
use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use std::io::{self, BufWriter};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

const PLAY_STEP: Duration = Duration::from_millis(450);
const PROGRESS_STEP: Duration = Duration::from_millis(130);

pub enum Event {
    Input(Input),
    Done(u64, worker::Finish),
    /// A worker panicked, and has reported it.
    Crashed,
    #[cfg_attr(not(unix), allow(dead_code))]
    Suspend,
    Quit,
}

#[derive(Debug)]
pub enum Fault {
    Input(Error),
    Terminal(io::Error),
}

/// Opens the monitor on a study. A fault that no dialog could mend is returned before the screen is taken.
pub fn run(setup: Setup, defaults: Settings, controls: bool) -> Result<(), Fault> {
    let is_folder = setup.inputs.data.iter().filter_map(Source::path).any(std::path::Path::is_dir);
    let is_workbook = || {
        setup.file.is_none()
            && setup.inputs.data.iter().any(|source| !Table::sheet_names(source).is_empty())
    };
    // A database may take long, so it is not put to work until there is a screen to show that on.
    let is_database = matches!(setup.inputs.data[..], [Source::Database(_)]);
    let loaded = match (!is_database).then(|| setup.load(&Progress::default())).transpose() {
        // A record can be shown whatever has become of the data.
        Err(error)
            if error.need().is_none()
                && !error.remedies().iter().any(remedy::is_of_study)
                && !setup.has_record()
                && !refusal::can_be_mapped(&setup, &error)
                && !is_folder
                && !is_workbook() =>
        {
            return Err(Fault::Input(error));
        }
        loaded => loaded.ok().flatten(),
    };
    let is_guided = setup.file.is_none()
        && (loaded.is_none() || (is_workbook() && !is_prospective(&setup.settings)));
    let is_demo = setup.inputs.data.iter().all(|source| matches!(source, Source::Memory { .. }));
    show(&setup.settings.clone(), defaults, |app| {
        app.study.shown.controls = controls;
        if let Some(picker) = is_demo.then(|| dialogs::Picker::of_studies(app)).flatten() {
            app.show(picker);
        }
        if is_guided { open::begin_with(app, setup) } else { open::study(app, setup, loaded) }
    })
    .map_err(Fault::Terminal)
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

fn show(settings: &Settings, defaults: Settings, begin: impl FnOnce(&mut App)) -> io::Result<()> {
    let (sender, events) = channel();
    let theme = theme::Theme::new(
        settings,
        std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()),
    );
    // The theme has already allowed for NO_COLOR.
    crossterm::style::force_color_output(true);
    let mut app = App::new(theme, defaults, worker::Jobs::new(sender.clone()), Memory::of_user());
    begin(&mut app);
    let outcome = terminal::take()
        .and_then(|()| terminal::listen(&sender))
        .and_then(|()| main_loop(&mut app, &events));
    terminal::restore();
    outcome
}

fn main_loop(app: &mut App, events: &Receiver<Event>) -> io::Result<()> {
    let screen =
        || Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())));
    let (mut terminal, mut hits) = (screen()?, view::Hits::default());
    let (mut changed, mut next_step, mut next_poll) = (true, Instant::now(), Instant::now());
    while !app.quit {
        if changed {
            terminal.draw(|frame| hits = view::draw(app, frame.buffer_mut()))?;
        }
        let (was_playing, busy) = (app.is_playing(), !app.jobs.is_idle());
        let wakings = [
            was_playing.then_some(next_step),
            app.study.is_watching().then_some(next_poll),
            busy.then(|| Instant::now() + PROGRESS_STEP),
        ];
        let wait = wakings
            .into_iter()
            .flatten()
            .min()
            .map_or(Duration::MAX, |time| time.saturating_duration_since(Instant::now()));
        let first = events.recv_timeout(wait).ok();
        changed = first.is_none() && busy;
        if Instant::now() >= next_poll {
            next_poll = Instant::now() + watch::INTERVAL;
            app.study.poll_files(&mut app.jobs);
        }
        // Everything that is waiting is handled before the next frame, so that a held key never lags.
        for event in first.into_iter().chain(events.try_iter()) {
            changed |= match event {
                Event::Suspend
                | Event::Input(Input::Key(KeyEvent {
                    code: KeyCode::Char('z'),
                    modifiers: KeyModifiers::CONTROL,
                    kind: KeyEventKind::Press,
                    ..
                })) => {
                    terminal::suspend()?;
                    terminal = screen()?;
                    true
                }
                Event::Input(input) => app.input(&input, &hits),
                Event::Done(id, finish) => app.finish(id, finish),
                Event::Crashed => return Err(io::Error::other("a background task failed")),
                Event::Quit => return Ok(()),
            };
        }
        if !was_playing || Instant::now() >= next_step {
            next_step = Instant::now() + PLAY_STEP;
            if was_playing {
                app.tick();
                changed = true;
            }
        }
    }
    Ok(())
}
