//! The loop that draws a frame, sleeps until something happens, and applies it.

use super::app::App;
use super::{Event, terminal, view, watch};
use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::Terminal;
use ratatui::backend::{Backend, CrosstermBackend};
use std::io::{self, BufWriter};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// How long each look is shown while the looks are played.
const PLAY_STEP: Duration = Duration::from_millis(450);
/// How often the progress bar is drawn again.
const PROGRESS_STEP: Duration = Duration::from_millis(130);

/// Runs until the user quits, or the terminal or a worker fails.
pub fn run(app: &mut App, events: &Receiver<Event>) -> io::Result<()> {
    let mut terminal = new_terminal()?;
    let mut hits = view::Hits::default();
    let mut changed = true;
    let mut next_step = Instant::now();
    let mut next_poll = Instant::now();
    while !app.quit {
        if changed {
            terminal.draw(|frame| hits = view::draw(app, frame.buffer_mut()))?;
        }
        let was_playing = app.is_playing();
        let busy = !app.jobs.is_idle();
        let wakings = [
            was_playing.then_some(next_step),
            app.study.is_watching().then_some(next_poll),
            busy.then(|| Instant::now() + PROGRESS_STEP),
        ];
        let earliest = wakings.into_iter().flatten().min();
        let wait =
            earliest.map_or(Duration::MAX, |time| time.saturating_duration_since(Instant::now()));
        let first = events.recv_timeout(wait).ok();
        changed = first.is_none() && busy;
        if Instant::now() >= next_poll {
            next_poll = Instant::now() + watch::INTERVAL;
            app.study.poll_files(&mut app.jobs);
        }
        // All waiting events are handled before the next frame, so that a held key never lags.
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
                    terminal = new_terminal()?;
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

/// Makes a terminal that knows nothing of earlier frames, and so draws the next one whole.
fn new_terminal() -> io::Result<Terminal<impl Backend<Error = io::Error>>> {
    Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))
}
