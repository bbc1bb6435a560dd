//! What keys, clicks, pasted text and finished jobs do to the application.

use super::app::App;
use super::dialogs::{
    Dialog, Export, Flow, Help, Mapper, Message, Picker, Question, by, confirm, decide, history,
    naming, plan, robustness, thresholds, typing,
};
use super::keys::{self, Action};
use super::remedy::Subject;
use super::screens::{Screen, learn};
use super::view::Hits;
use super::worker::{Finish, Lane};
use super::{open, save};
use crate::text::listed;
use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};

impl App {
    /// Handles an event of the terminal, and returns whether anything may have changed.
    pub fn input(&mut self, event: &Event, hits: &Hits) -> bool {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => match self.held.release(*key) {
                Some(c) if self.is_typing() => self.key(KeyCode::Char(c).into()),
                _ => return false,
            },
            Event::Key(key) => {
                self.held.press(*key);
                self.key(*key);
            }
            Event::Mouse(mouse) if self.mouse(*mouse, hits) => {}
            Event::Paste(text) => self.paste(text),
            Event::Resize(..) => {}
            _ => return false,
        }
        self.refresh_screen();
        true
    }

    /// Applies a finished job, unless it has been superseded.
    pub fn finish(&mut self, job: u64, finish: Finish) -> bool {
        let wanted = self.jobs.claim(job);
        if wanted {
            finish(self);
            self.refresh_screen();
        }
        wanted
    }

    fn key(&mut self, key: KeyEvent) {
        self.notice = None;
        // AltGr arrives as Ctrl and Alt together, and types ordinary characters.
        let control = key.modifiers.contains(KeyModifiers::CONTROL)
            && !key.modifiers.contains(KeyModifiers::ALT);
        if control && key.code == KeyCode::Char('c') {
            self.quit = true;
        } else if !self.dialogs.is_empty() {
            self.with_dialog(|dialog, app| dialog.key(key, app));
        } else if self.study.listing.filtering {
            self.filter_key(key);
        } else if !self.panel_key(key)
            && let Some(action) = keys::action(key.code).filter(|_| !control)
        {
            self.act(action);
        }
    }

    /// Whether characters now go into a line of text, as against being commands.
    fn is_typing(&self) -> bool {
        let in_form = self.study.what_if.form.is_typing() || self.screens.design.form.is_typing();
        let on_screen = self.study.listing.filtering
            || (in_form && (self.shows_what_if() || self.screen == Screen::Design));
        self.dialogs.last().map_or(on_screen, |dialog| dialog.is_typing())
    }

    /// Pasted text never runs as keys. One value goes where text is being typed, and a table into
    /// the grid.
    fn paste(&mut self, text: &str) {
        let text = text.trim_matches(['\r', '\n']);
        if text.trim().contains(['\t', '\r', '\n']) {
            typing::paste_table(self, text);
        } else if self.is_typing() {
            for c in text.chars().filter(|c| !c.is_control()).take(4096) {
                self.key(KeyCode::Char(c).into());
            }
        } else {
            self.notice =
                Some("That is not a table. Copy several cells, or press N to type numbers.".into());
        }
    }

    fn quit_or_ask(&mut self) {
        let setup = self.study.setup();
        let tried = &self.study.what_if.settings;
        let has_what_if = tried.is_some() && setup.is_some_and(|setup| setup.trial != *tried);
        let has_pins =
            !self.screens.design.pinned.is_empty() || !self.screens.evaluate.pinned.is_empty();
        let is_prepared = setup.is_some_and(|setup| setup.prepares && setup.file.is_none());
        let unsaved = [
            (has_what_if, "the what-if"),
            (has_pins, "the pins"),
            (is_prepared, "the settings that count these records"),
            (!self.drafts.typed.is_saved, "the typed numbers"),
        ];
        let lost =
            listed(unsaved.into_iter().filter_map(|(is_lost, name)| is_lost.then_some(name)));
        if lost.is_empty() {
            self.quit = true;
        } else {
            self.show(Message::question("Quit?", format!("You would lose {lost}."), |app| {
                app.quit = true;
            }));
        }
    }

    /// Takes the top dialog out while it acts, and puts it back beneath any that it has opened.
    fn with_dialog(&mut self, handle: impl FnOnce(&mut dyn Dialog, &mut Self) -> Flow) {
        let Some(mut dialog) = self.dialogs.pop() else { return };
        let depth = self.dialogs.len();
        if handle(&mut *dialog, self) == Flow::Stay {
            self.dialogs.insert(depth.min(self.dialogs.len()), dialog);
        }
    }

    /// Offers a key to the panel or screen that has the focus.
    fn panel_key(&mut self, key: KeyEvent) -> bool {
        if self.shows_what_if() {
            return self.study.what_if_key(&mut self.jobs, key);
        }
        let (screens, mut cx) = self.split();
        screens.key(&mut cx, key)
    }

    fn refresh_screen(&mut self) {
        super::coach::follow(self);
        let (screens, mut cx) = self.split();
        screens.refresh(&mut cx);
    }

    pub fn shows_what_if(&self) -> bool {
        self.study.what_if.open && self.screen.follows_looks() && self.study.open.is_some()
    }

    fn filter_key(&mut self, key: KeyEvent) {
        match key.code {
            KeyCode::Esc => {
                self.study.listing.filter.clear();
                self.study.listing.filtering = false;
            }
            KeyCode::Enter => self.study.listing.filtering = false,
            KeyCode::Up => self.act(Action::Move(-1)),
            KeyCode::Down => self.act(Action::Move(1)),
            _ => drop(self.study.listing.filter.key(key)),
        }
    }

    /// Returns whether the event did anything.
    fn mouse(&mut self, mouse: MouseEvent, hits: &Hits) -> bool {
        match mouse.kind {
            MouseEventKind::ScrollUp => self.key(KeyCode::Up.into()),
            MouseEventKind::ScrollDown => self.key(KeyCode::Down.into()),
            MouseEventKind::Down(MouseButton::Left) => match hits.at(mouse.column, mouse.row) {
                Some(Action::Field(row)) if !self.dialogs.is_empty() => {
                    self.with_dialog(|dialog, app| dialog.click(row, app));
                }
                Some(action) if self.dialogs.is_empty() => self.act(action),
                _ => return false,
            },
            _ => return false,
        }
        true
    }

    /// Carries out what a key or a click asks for.
    pub fn act(&mut self, action: Action) {
        match action {
            Action::StepLook(step) => {
                self.study.go_to_look(self.study.look.saturating_add_signed(step));
            }
            Action::GoToLook(look) => self.study.go_to_look(look),
            Action::Play => self.study.toggle_playing(),
            Action::Move(step) => {
                let (_, place) = self.study.selection();
                self.study.select(place.saturating_add_signed(step));
            }
            Action::Select(place) => self.study.select(place),
            Action::Choose if self.screen == Screen::Overview => {
                self.act(Action::Show(Screen::Monitor));
            }
            Action::Choose if self.screen.follows_looks() => self.act(Action::Show(Screen::Review)),
            Action::Choose => {}
            Action::Filter => self.study.listing.filtering = self.screen.follows_looks(),
            Action::Sort => {
                if self.screen == Screen::Overview {
                    self.study.listing.order = self.study.listing.order.next();
                }
                self.act(Action::Show(Screen::Overview));
            }
            Action::Controls => open::toggle_controls(self),
            Action::By => by::choose(self),
            Action::History => history::open(self),
            Action::Name => naming::ask(self),
            Action::NextView => self.screens.next_view(self.screen),
            Action::StepScreen(step) => self.act(Action::Show(self.screen.stepped(step))),
            Action::Show(screen) => {
                // The outcome in view stays in view, though screens order the list differently.
                self.act(Action::Move(0));
                self.screen = screen;
                self.study.listing.is_sorted = screen == Screen::Overview;
                self.refresh_screen();
            }
            Action::WhatIf => {
                self.study.what_if.open = !self.shows_what_if();
                if !self.screen.follows_looks() {
                    self.screen = Screen::Monitor;
                }
            }
            Action::Field(row) if self.shows_what_if() => self.study.what_if.form.select(row),
            Action::Field(row) => self.screens.click(self.screen, row),
            Action::Reset => self.study.reset_what_if(&mut self.jobs),
            Action::Thresholds if self.screen == Screen::Review => robustness::open(self),
            Action::Thresholds => thresholds::open(self),
            Action::Open => self.show(Picker::new(self)),
            Action::Map => self.show_mapping(),
            Action::Answer => confirm::ask(self),
            Action::Export if self.screen == Screen::Learn => {
                learn::State::export_progress(&mut self.context());
            }
            Action::Export => match Export::new(self) {
                Some(dialog) => self.show(dialog),
                None => self.notice = Some("There is nothing to export yet.".into()),
            },
            Action::Fix => Question::offer(self, &self.study.problems(), Subject::Open),
            Action::Save => save::study(self),
            Action::Record => save::offer_to_record(self),
            Action::Decide => decide::offer(self),
            Action::RecordOrData => open::toggle_record(self),
            Action::Reload => self.study.reload(&mut self.jobs, true),
            Action::Help => self.show(Help::default()),
            Action::Back => self.back(),
            Action::Quit => self.quit_or_ask(),
            Action::Plan => plan::ask_for_plan(self),
            Action::Type => typing::open(self),
        }
    }

    /// Opens the mapper, or the list of files if there is more than one to map.
    fn show_mapping(&mut self) {
        let Some(setup) = self.study.setup().cloned() else { return };
        if self.study.origin.is_some() || setup.inputs.parts().count() > 1 {
            confirm::open_summary(self);
        } else {
            Mapper::show(self, &setup, None);
        }
    }

    /// Answers Esc, which undoes one thing at a time.
    fn back(&mut self) {
        if !self.study.watch.news.is_empty() {
            self.study.watch.news.clear();
        } else if self.study.coach.take_if(|coach| coach.is_done()).is_some() {
            self.act(Action::Show(Screen::Learn));
        } else if self.jobs.is_running(Lane::Open) {
            self.jobs.cancel(Lane::Open);
            self.notice = Some("Stopped.".into());
        } else if self.shows_what_if() {
            self.study.what_if.open = false;
        } else if !self.study.listing.filter.text().is_empty() {
            self.act(Action::Move(0));
            self.study.listing.filter.clear();
        } else {
            self.study.playing = false;
            let has_record = self.study.open.as_ref().is_some_and(|open| open.setup.has_record());
            self.act(Action::Show(if has_record { Screen::Overview } else { Screen::Monitor }));
        }
    }

    pub fn is_playing(&self) -> bool {
        self.study.playing || self.screens.learn.is_playing()
    }

    /// Takes one step of playing.
    pub fn tick(&mut self) {
        self.screens.learn.tick();
        self.study.tick();
        self.refresh_screen();
    }
}
