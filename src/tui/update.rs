//! Event → state.

use super::app::App;
use super::dialogs::Message;
use super::dialogs::{Export, Flow, Help, Picker, Question};
use super::keys::{self, Action};
use super::remedy::Subject;
use super::screens::Screen;
use super::view::Hits;
use super::worker::{Finish, Lane};
use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};

impl App {
    /// Whether anything may have changed.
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
        self.refresh_evaluation();
        true
    }

    /// Applies a finished job, unless it has been superseded.
    pub fn finish(&mut self, job: u64, finish: Finish) -> bool {
        let wanted = self.jobs.claim(job);
        if wanted {
            finish(self);
            self.refresh_evaluation();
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
        } else if self.listing.filtering {
            self.filter_key(key);
        } else if !self.panel_key(key)
            && let Some(action) = keys::action(key.code).filter(|_| !control)
        {
            self.act(action);
        }
    }

    /// Whether characters now go into a line of text, as against being commands.
    fn is_typing(&self) -> bool {
        let in_form = self.what_if.form.is_typing() || self.screens.design.form.is_typing();
        let on_screen = self.listing.filtering
            || (in_form && (self.shows_what_if() || self.screen == Screen::Design));
        self.dialogs.last().map_or(on_screen, |dialog| dialog.is_typing())
    }

    /// Pasted text never runs as keys. One value goes where text is being typed, and a table into the grid.
    fn paste(&mut self, text: &str) {
        let text = text.trim_matches(['\r', '\n']);
        if text.trim().contains(['\t', '\r', '\n']) {
            self.paste_table(text);
        } else if self.is_typing() {
            text.chars()
                .filter(|c| !c.is_control())
                .take(4096)
                .for_each(|c| self.key(KeyCode::Char(c).into()));
        } else {
            self.notice =
                Some("That is not a table. Copy several cells, or press N to type numbers.".into());
        }
    }

    fn quit_or_ask(&mut self) {
        let is_own = self.what_if.settings.is_some()
            && self.study.as_ref().is_some_and(|study| study.setup.trial != self.what_if.settings);
        let is_prepared = self
            .study
            .as_ref()
            .is_some_and(|study| study.setup.prepares && study.setup.file.is_none());
        let unsaved = [
            (is_own, "the what-if"),
            (
                !self.screens.design.pinned.is_empty() || !self.screens.evaluate.pinned.is_empty(),
                "the pins",
            ),
            (is_prepared, "the settings that count these records"),
            (!self.typed.is_saved, "the typed numbers"),
        ];
        let lost = crate::text::listed(unsaved.into_iter().filter(|own| own.0).map(|own| own.1));
        if lost.is_empty() {
            self.quit = true;
        } else {
            self.show(Message::question("Quit?", format!("You would lose {lost}."), |app| {
                app.quit = true
            }));
        }
    }

    fn with_dialog(
        &mut self,
        handle: impl FnOnce(&mut dyn super::dialogs::Dialog, &mut Self) -> Flow,
    ) {
        let Some(mut dialog) = self.dialogs.pop() else { return };
        let depth = self.dialogs.len();
        if handle(&mut *dialog, self) == Flow::Stay {
            self.dialogs.insert(depth.min(self.dialogs.len()), dialog);
        }
    }

    /// Offers a key to the panel or screen that has the focus.
    fn panel_key(&mut self, key: KeyEvent) -> bool {
        if self.shows_what_if() { self.what_if_key(key) } else { self.screen_key(key) }
    }

    pub fn shows_what_if(&self) -> bool {
        self.what_if.open && self.screen.follows_looks() && self.study.is_some()
    }

    fn filter_key(&mut self, key: KeyEvent) {
        match key.code {
            KeyCode::Esc => {
                self.listing.filter.clear();
                self.listing.filtering = false;
            }
            KeyCode::Enter => self.listing.filtering = false,
            KeyCode::Up => self.act(Action::Move(-1)),
            KeyCode::Down => self.act(Action::Move(1)),
            _ => drop(self.listing.filter.key(key)),
        }
    }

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

    pub fn act(&mut self, action: Action) {
        match action {
            Action::StepLook(step) => {
                self.act(Action::GoToLook(self.look.saturating_add_signed(step)))
            }
            Action::GoToLook(look) => {
                (self.look, self.playing) = (look.min(self.last_look()), false)
            }
            Action::Play => {
                self.playing = !self.playing && self.last_look() > 0;
                if self.playing && self.look == self.last_look() {
                    self.look = 0;
                }
            }
            Action::Move(step) => {
                self.act(Action::Select(self.selection().1.saturating_add_signed(step)))
            }
            Action::Select(place) => {
                let listed = self.listed();
                if let Some(name) =
                    listed.get(place).or(listed.last()).map(|outcome| outcome.name.clone())
                {
                    self.listing.selected = name;
                }
            }
            Action::Choose if self.screen == Screen::Overview => {
                self.act(Action::Show(Screen::Monitor))
            }
            Action::Choose if self.screen.follows_looks() => self.act(Action::Show(Screen::Review)),
            Action::Choose => {}
            Action::Filter => self.listing.filtering = self.screen.follows_looks(),
            Action::Sort => {
                self.listing.order = if self.screen == Screen::Overview {
                    self.listing.order.next()
                } else {
                    self.listing.order
                };
                self.act(Action::Show(Screen::Overview));
            }
            Action::Controls => self.toggle_controls(),
            Action::By => self.next_by(),
            Action::Columns if self.screen == Screen::Review => self.screens.review.next_view(),
            Action::Columns if self.screen == Screen::Data => self.screens.data.shows_cells ^= true,
            Action::Columns => self.screens.looks.view += 1,
            Action::StepScreen(step) => self.act(Action::Show(
                Screen::ALL
                    [(self.screen as isize + step).rem_euclid(Screen::ALL.len() as isize) as usize],
            )),
            Action::Show(screen) => {
                // The outcome in view stays in view, though screens order the list differently.
                self.act(Action::Move(0));
                self.screen = screen;
                self.enter_screen();
            }
            Action::WhatIf => {
                self.what_if.open = !self.shows_what_if();
                self.screen =
                    if self.screen.follows_looks() { self.screen } else { Screen::Monitor };
            }
            Action::Field(row) if self.shows_what_if() => self.what_if.form.select(row),
            Action::Field(row) => self.screen_click(row),
            Action::Reset => self.reset_what_if(),
            Action::Thresholds if self.screen == Screen::Review => self.open_robustness(),
            Action::Thresholds => self.open_thresholds(),
            Action::Open => self.show(Picker::new(self)),
            Action::Map
                if self.study.as_ref().is_some_and(|study| {
                    self.origin.is_some() || study.setup.inputs.parts().count() > 1
                }) =>
            {
                self.confirm(false);
            }
            Action::Map => {
                self.study.clone().into_iter().for_each(|study| self.map_columns(study.setup, None))
            }
            Action::Export if self.screen == Screen::Learn => self.export_progress(),
            Action::Export => match Export::new(self) {
                Some(dialog) => self.show(dialog),
                None => self.notice = Some("There is nothing to export yet.".into()),
            },
            Action::Fix => Question::offer(self, &self.problems(), Subject::Open),
            Action::Save => self.save_study(),
            Action::Record => self.offer_to_record(),
            Action::Decide => self.offer_to_decide(),
            Action::RecordOrData => self.toggle_record(),
            Action::Reload => self.reload(true),
            Action::Help => self.show(Help::default()),
            Action::Back => self.back(),
            Action::Quit => self.quit_or_ask(),
            Action::Plan => self.ask_for_plan(),
            Action::Type => self.open_typing(),
        }
    }

    fn back(&mut self) {
        if self.watch.news.take().is_some() {
        } else if self.jobs.is_running(Lane::Open) {
            self.jobs.cancel(Lane::Open);
            self.notice = Some("Stopped.".into());
        } else if self.shows_what_if() {
            self.what_if.open = false;
        } else if !self.listing.filter.text().is_empty() {
            self.act(Action::Move(0));
            self.listing.filter.clear();
        } else {
            self.playing = false;
            self.act(Action::Show(Screen::Monitor));
        }
    }

    pub fn is_playing(&self) -> bool {
        self.playing || self.screens.learn.is_playing()
    }

    /// One step of playing.
    pub fn tick(&mut self) {
        self.screens.learn.tick();
        if self.playing {
            self.look = (self.look + 1).min(self.last_look());
            self.playing = self.look < self.last_look();
        }
    }
}
