//! Event → state.

use super::app::App;
use super::dialogs::Message;
use super::dialogs::{Export, Flow, Help, Mapper, Picker, Question, confirm};
use super::keys::{self, Action};
use super::remedy::Subject;
use super::screens::{Screen, learn};
use super::view::Hits;
use super::worker::{Finish, Lane};
use crate::tui::dialogs::decide;
use crate::tui::dialogs::robustness;
use crate::tui::dialogs::start;
use crate::tui::dialogs::thresholds;
use crate::tui::dialogs::typing;
use crate::tui::dialogs::{by, history, naming};
use crate::tui::open;
use crate::tui::save;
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

    /// Pasted text never runs as keys. One value goes where text is being typed, and a table into the grid.
    fn paste(&mut self, text: &str) {
        let text = text.trim_matches(['\r', '\n']);
        if text.trim().contains(['\t', '\r', '\n']) {
            typing::paste_table(self, text);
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
        let is_own = self.study.what_if.settings.is_some()
            && self
                .study
                .open
                .as_ref()
                .is_some_and(|study| study.setup.trial != self.study.what_if.settings);
        let is_prepared = self
            .study
            .open
            .as_ref()
            .is_some_and(|study| study.setup.prepares && study.setup.file.is_none());
        let unsaved = [
            (is_own, "the what-if"),
            (
                !self.screens.design.pinned.is_empty() || !self.screens.evaluate.pinned.is_empty(),
                "the pins",
            ),
            (is_prepared, "the settings that count these records"),
            (!self.drafts.typed.is_saved, "the typed numbers"),
        ];
        let lost = crate::text::listed(unsaved.into_iter().filter(|own| own.0).map(|own| own.1));
        if lost.is_empty() {
            self.quit = true;
        } else {
            self.show(Message::question("Quit?", format!("You would lose {lost}."), |app| {
                app.quit = true;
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
                self.study.go_to_look(self.study.look.saturating_add_signed(step));
            }
            Action::GoToLook(look) => self.study.go_to_look(look),
            Action::Play => self.study.toggle_playing(),
            Action::Move(step) => {
                self.study.select(self.study.selection().1.saturating_add_signed(step));
            }
            Action::Select(place) => self.study.select(place),
            Action::Choose if self.screen == Screen::Overview => {
                self.act(Action::Show(Screen::Monitor));
            }
            Action::Choose if self.screen.follows_looks() => self.act(Action::Show(Screen::Review)),
            Action::Choose => {}
            Action::Filter => self.study.listing.filtering = self.screen.follows_looks(),
            Action::Sort => {
                self.study.listing.order = if self.screen == Screen::Overview {
                    self.study.listing.order.next()
                } else {
                    self.study.listing.order
                };
                self.act(Action::Show(Screen::Overview));
            }
            Action::Controls => open::toggle_controls(self),
            Action::By => by::choose(self),
            Action::History => history::open(self),
            Action::Name => naming::ask(self),
            Action::Columns if self.screen == Screen::Review => self.screens.review.next_view(),
            Action::Columns if self.screen == Screen::Data => self.screens.data.shows_cells ^= true,
            Action::Columns if self.screen == Screen::Monitor => self.screens.monitor.next_view(),
            Action::Columns if self.screen == Screen::Bias => {
                self.screens.shows_calibration ^= true;
            }
            Action::Columns => self.screens.looks.view += 1,
            Action::StepScreen(step) => self.act(Action::Show(
                Screen::ALL
                    [(self.screen as isize + step).rem_euclid(Screen::ALL.len() as isize) as usize],
            )),
            Action::Show(screen) => {
                // The outcome in view stays in view, though screens order the list differently.
                self.act(Action::Move(0));
                self.screen = screen;
                self.study.listing.is_sorted = screen == Screen::Overview;
                self.refresh_screen();
            }
            Action::WhatIf => {
                self.study.what_if.open = !self.shows_what_if();
                self.screen =
                    if self.screen.follows_looks() { self.screen } else { Screen::Monitor };
            }
            Action::Field(row) if self.shows_what_if() => self.study.what_if.form.select(row),
            Action::Field(row) => self.screens.click(self.screen, row),
            Action::Reset => self.study.reset_what_if(&mut self.jobs),
            Action::Thresholds if self.screen == Screen::Review => robustness::open(self),
            Action::Thresholds => thresholds::open(self),
            Action::Open => self.show(Picker::new(self)),
            Action::Map
                if self.study.open.as_ref().is_some_and(|study| {
                    self.study.origin.is_some() || study.setup.inputs.parts().count() > 1
                }) =>
            {
                confirm::open_summary(self);
            }
            Action::Map => self
                .study
                .open
                .clone()
                .into_iter()
                .for_each(|study| Mapper::show(self, &study.setup, None)),
            Action::Answer => confirm::ask(self),
            Action::Export if self.screen == Screen::Learn => {
                learn::State::export_progress(&mut self.split().1);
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
            Action::Plan => start::ask_for_plan(self),
            Action::Type => typing::open(self),
        }
    }

    fn back(&mut self) {
        if !std::mem::take(&mut self.study.watch.news).is_empty() {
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

    /// One step of playing.
    pub fn tick(&mut self) {
        self.screens.learn.tick();
        self.study.tick();
        self.refresh_screen();
    }
}
