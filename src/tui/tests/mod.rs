//! The screens, driven by keys and read as text.

use super::app::App;
use super::theme::Theme;
use super::worker::{Jobs, Lane};
use super::{Event, view};
use crate::input::{Source, samples};
use crate::record::Setup;
use crate::record::memory::Memory;
use crate::settings::Settings;
use crate::tui::open;
use crossterm::event::{
    Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent,
    MouseEventKind,
};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

mod design;
mod dialogs;
mod learn;
mod monitor;
mod monkey;
mod reading;
mod remedies;
mod routine;
mod text;
mod week;

/// The application without a terminal.
struct Desk {
    app: App,
    events: Receiver<Event>,
    size: (u16, u16),
    /// How long to wait for a job before it is stopped, as a user would stop it.
    patience: Duration,
}

impl Desk {
    fn new(setup: Setup) -> Self {
        let (sender, events) = channel();
        let app = App::new(
            Theme::new(&setup.settings, false),
            Settings::default(),
            Jobs::new(sender),
            Memory::default(),
        );
        let mut desk = Self { app, events, size: (80, 24), patience: Duration::MAX };
        open::study(&mut desk.app, setup, None);
        desk.settle();
        desk
    }

    fn demo() -> Self {
        Self::new(Setup::demo(Settings::default()))
    }

    fn seizures(words: &str) -> Self {
        Self::new(Setup::of_tables(
            samples::source("vsd-febrile-seizure.csv").into_iter().collect(),
            Settings::of(words),
        ))
    }

    fn study_file(path: &Path) -> Self {
        Self::new(Setup::open(vec![Source::at(path)], Settings::default(), Vec::new()).unwrap())
    }

    fn file(path: &Path) -> Self {
        Self::new(Setup::of_tables(vec![Source::at(path)], Settings::default()))
    }

    /// Waits for all background work.
    fn settle(&mut self) {
        while !self.app.jobs.is_idle() {
            match self.events.recv_timeout(self.patience) {
                Ok(Event::Done(id, finish)) => drop(self.app.finish(id, finish)),
                Ok(Event::Crashed) => panic!("a worker panicked"),
                Ok(_) => {}
                Err(_) => [Lane::WhatIf, Lane::Design]
                    .into_iter()
                    .for_each(|lane| self.app.jobs.cancel(lane)),
            }
        }
    }

    fn draw(&self) -> (Buffer, view::Hits) {
        let mut buffer = Buffer::empty(Rect::new(0, 0, self.size.0, self.size.1));
        let hits = view::draw(&self.app, &mut buffer);
        (buffer, hits)
    }

    fn send(&mut self, input: &Input) -> &mut Self {
        let hits =
            if matches!(input, Input::Mouse(_)) { self.draw().1 } else { view::Hits::default() };
        self.app.input(input, &hits);
        self.settle();
        self
    }

    /// Presses keys named as in "Home l l w Enter".
    fn press(&mut self, keys: &str) -> &mut Self {
        use KeyCode::{Backspace, Delete, Down, End, Enter, Esc, Home, Left, Right, Tab, Up};
        let named = [Backspace, Delete, Down, End, Enter, Esc, Home, Left, Right, Tab, Up];
        for key in keys.split(' ') {
            let code = named.into_iter().find(|code| format!("{code:?}") == key);
            let character =
                || KeyCode::Char(if key == "Space" { ' ' } else { key.parse().unwrap() });
            self.send(&Input::Key(code.unwrap_or_else(character).into()));
        }
        self
    }

    /// Replaces the text being typed.
    fn write(&mut self, text: &str) -> &mut Self {
        self.send(&Input::Key(KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL)));
        for c in text.chars() {
            self.send(&Input::Key(KeyCode::Char(c).into()));
        }
        self
    }

    fn click(&mut self, column: u16, row: u16) -> &mut Self {
        self.send(&Input::Mouse(MouseEvent {
            kind: MouseEventKind::Down(MouseButton::Left),
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }))
    }

    fn screen(&self) -> String {
        let buffer = self.draw().0;
        let rows = buffer
            .content
            .chunks(self.size.0.max(1).into())
            .map(|row| row.iter().map(ratatui::buffer::Cell::symbol).collect::<String>());
        rows.map(|row| row.trim_end().to_owned()).collect::<Vec<_>>().join("\n")
    }

    /// Looks for words in order, whatever the spacing and line breaks.
    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        let screen = self.screen();
        let words = screen.replace('│', " ").split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(words.contains(text), "no {text:?} in\n{screen}");
        self
    }

    #[track_caller]
    fn lacks(&mut self, text: &str) -> &mut Self {
        assert!(!self.screen().contains(text), "{text:?} in\n{}", self.screen());
        self
    }
}

/// Each screen and panel, and the keys that reach it from the Monitor.
const VIEWS: &[(&str, &str)] = &[
    ("monitor", "1"),
    ("overview", "2"),
    ("bias", "3"),
    ("looks", "4"),
    ("design", "5"),
    ("evaluate", "6"),
    ("thresholds", "6 v"),
    ("learn", "7"),
    ("lesson", "7 Enter"),
    ("data", "8"),
    ("review", "9"),
    ("robustness", "9 g"),
    ("priors", "g"),
    ("what_if", "w Left"),
    ("help", "?"),
    ("glossary", "? Tab"),
    ("export", "e"),
    ("confirm", "m"),
    ("plan", "P 2 m"),
    ("typing", "N"),
];

#[test]
fn every_screen_matches_its_snapshot() {
    let mut desk = Desk::demo();
    for (name, keys) in VIEWS {
        desk.press(keys);
        for size in [(80, 24), (120, 30), (160, 48)] {
            desk.size = size;
            insta::assert_snapshot!(format!("{name}_{}x{}", size.0, size.1), desk.screen());
        }
        desk.press("Esc 1 r");
    }
}

#[test]
fn no_size_panics_and_ascii_mode_is_ascii() {
    let studies: [fn(&str) -> Desk; 2] =
        [|words| Desk::new(Setup::demo(Settings::of(words))), Desk::seizures];
    for open in studies {
        let mut desk = open("ascii=true");
        for keys in VIEWS.iter().map(|&(_, keys)| keys).chain(["o", "3 w", "2 w", "4 w"]) {
            desk.press(keys);
            let sizes = [0, 1, 2, 9, 49, 50, 51, 69, 70, 79, 119, 120, 250]
                .into_iter()
                .flat_map(|w| [0, 1, 2, 15, 16, 17, 19, 31, 70].map(|h| (w, h)));
            for size in sizes {
                desk.size = size;
                let screen = desk.screen();
                assert!(screen.is_ascii() && !screen.contains("NaN"), "{screen}");
            }
            desk.press("Esc 1 r");
        }
    }
}

#[test]
fn a_key_release_does_nothing() {
    let mut desk = Desk::seizures("");
    desk.send(&Input::Key(KeyEvent::new_with_kind(
        KeyCode::Left,
        KeyModifiers::NONE,
        KeyEventKind::Release,
    )))
    .shows("Look 27/27");
}

#[test]
fn a_character_typed_by_alt_code_is_typed_and_no_other_release_is() {
    use KeyEventKind::{Press, Release};
    let mut desk = Desk::seizures("");
    let [none, shift] = [KeyModifiers::NONE, KeyModifiers::SHIFT];
    // An Alt code is no command. Then: the key that opens the filter, a letter, an Alt code, and
    // Shift let go early.
    for (c, modifiers, kind) in [
        ('q', none, Release),
        ('/', none, Press),
        ('/', none, Release),
        ('r', none, Press),
        ('r', none, Release),
        ('é', none, Release),
        ('!', shift, Press),
        ('1', none, Release),
    ] {
        desk.send(&Input::Key(KeyEvent::new_with_kind(KeyCode::Char(c), modifiers, kind)));
    }
    assert!(desk.app.study.listing.filter.text() == "ré!" && !desk.app.quit);
}

#[test]
fn a_what_if_shows_the_outcome_in_view_first_and_as_it_will_stay() {
    let mut desk = Desk::demo();
    let cvs = |app: &App| {
        app.study
            .results()
            .unwrap()
            .outcomes
            .iter()
            .map(|series| series.looks[25].maxsprt.unwrap().cv)
            .collect::<Vec<_>>()
    };
    let before = cvs(&desk.app);
    desk.app.try_settings(Settings { alpha: 0.01, ..desk.app.study.settings().clone() });
    let Ok(Event::Done(id, finish)) = desk.events.recv() else { panic!("the work failed") };
    desk.app.finish(id, finish);
    let early = cvs(&desk.app);
    assert!(desk.app.study.whole_results().unwrap().what_if.is_empty());
    desk.settle();
    let after = cvs(&desk.app);
    assert_eq!(early[0], after[0]);
    assert_eq!(early[1..], before[1..]);
    assert!(after.iter().zip(&before).all(|(a, b)| a > b));
}
