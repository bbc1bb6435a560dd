//! Taking over the terminal, and giving it back on quit, error, panic, a signal or Ctrl-Z.

use super::Event;
use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
};
use crossterm::terminal::{
    EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use crossterm::{cursor, execute};
use std::io::{self, stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

static TAKEN: AtomicBool = AtomicBool::new(false);

/// Puts the terminal in raw mode, on its alternate screen.
pub fn take() -> io::Result<()> {
    enable_raw_mode()?;
    TAKEN.store(true, Ordering::SeqCst);
    // The old Windows console has no such mode, and works without it.
    let _ = execute!(stdout(), EnableBracketedPaste);
    execute!(stdout(), EnterAlternateScreen, EnableMouseCapture, cursor::Hide)
}

/// Gives the terminal back. It does nothing unless the terminal has been taken.
pub fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // Each step is tried even if the terminal has gone.
        let _ = execute!(stdout(), DisableBracketedPaste);
        let _ = execute!(stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show);
        let _ = disable_raw_mode();
    }
}

/// Forwards keys, the mouse and signals. Both threads sleep until there is something to send.
pub fn listen(events: &Sender<Event>) -> io::Result<()> {
    let input = events.clone();
    std::thread::spawn(move || {
        while crossterm::event::read().is_ok_and(|event| input.send(Event::Input(event)).is_ok()) {}
        let _ = input.send(Event::Quit);
    });
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGTSTP};
        let mut signals = signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGINT, SIGTSTP])?;
        let events = events.clone();
        std::thread::spawn(move || {
            for signal in &mut signals {
                let _ = events.send(if signal == SIGTSTP { Event::Suspend } else { Event::Quit });
            }
        });
    }
    Ok(())
}

/// Returns to the shell until it resumes the program. Windows has no such thing.
pub fn suspend() -> io::Result<()> {
    #[cfg(unix)]
    {
        restore();
        signal_hook::low_level::raise(signal_hook::consts::SIGSTOP)?;
        take()?;
    }
    Ok(())
}
