//! The record's looks, decisions and amendments, from which a look can be withdrawn.

use super::{Dialog, Flow, Prompt, window};
use crate::analysis::history::{Happening, Logged};
use crate::record;
use crate::text::{capitalised, clipped};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::screens::{Hints, Screen};
use crate::tui::view::View;
use crate::tui::widgets::{pointer, scrolled};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;

struct History {
    /// The latest first.
    entries: Vec<Logged>,
    selected: usize,
    /// Whether another copy of the record holds entries that this one lacks.
    has_conflict: bool,
}

/// Shows the history, if a look has been recorded.
pub fn open(app: &mut App) {
    let Some(study) = app.study.open.as_ref().filter(|study| study.setup.has_record()) else {
        app.notice = Some("No look has been recorded, so there is no history.".into());
        return;
    };
    let has_conflict = !record::conflicts(&study.setup).is_empty();
    match record::log(&study.setup) {
        Ok(log) => {
            app.show(History {
                entries: log.into_iter().rev().collect(),
                selected: 0,
                has_conflict,
            });
        }
        Err(error) => app.show_error("The history could not be read", &error),
    }
}

fn offer_to_withdraw(app: &mut App, look: usize, entry: &Logged) {
    let text = format!(
        "{}: {}.\n\nThe entry stays in the record, and no longer counts. Any later looks move up \
         by one. Once the files are right, R records the look again.",
        entry.date, entry.words
    );
    let line = ("Reason", String::new());
    let on_reason = move |app: &mut App, reason| withdraw(app, look, reason);
    app.show(Prompt::new("Withdraw the look", text, line, on_reason));
}

fn withdraw(app: &mut App, look: usize, reason: String) {
    let Some(setup) = app.study.setup().cloned() else { return };
    let work = move |_: &_| record::withdraw(&setup, look, &reason, None);
    app.jobs.start(Lane::Record, work, move |app, outcome| match outcome {
        Ok(()) => {
            app.notice = Some(format!("Look {look} is withdrawn."));
            app.study.reload(&mut app.jobs, true);
        }
        Err(error) => app.show_error("No look was withdrawn", &error),
    });
}

/// Copies into the record the entries that only a conflicting copy of it holds.
fn bring_over(app: &mut App) {
    let Some(setup) = app.study.setup().cloned() else { return };
    let work = move |_: &_| record::bring_over(&setup);
    app.jobs.start(Lane::Record, work, |app, outcome| match outcome {
        Ok(done) => {
            app.notice = Some(done);
            app.study.reload(&mut app.jobs, true);
        }
        Err(error) => app.show_error("Nothing was brought over", &error),
    });
}

fn label(happening: Happening) -> String {
    match happening {
        Happening::Look(number) => format!("Look {number}"),
        Happening::WithdrawnLook => "(withdrawn)".into(),
        Happening::Withdrawal => "Withdrawal".into(),
        Happening::Amendment => "Amendment".into(),
        Happening::Decision => "Decision".into(),
        Happening::Note => "Note".into(),
    }
}

impl History {
    /// Returns the number of the selected look, unless the entry is of another kind.
    fn look(&self) -> Option<usize> {
        match self.entries.get(self.selected)?.happening {
            Happening::Look(number) => Some(number),
            _ => None,
        }
    }

    fn step(&mut self, by: isize) {
        let last = self.entries.len().saturating_sub(1);
        self.selected = self.selected.saturating_add_signed(by).min(last);
    }
}

impl Dialog for History {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match (key.code, self.look()) {
            (KeyCode::Esc | KeyCode::Char('q' | 'H'), _) => return Flow::Close,
            (KeyCode::Enter, Some(look)) => {
                if app.study.results().is_some_and(|results| results.record.is_some()) {
                    app.study.go_to_look(look - 1);
                }
                app.act(Action::Show(Screen::Overview));
                return Flow::Close;
            }
            (KeyCode::Char('x'), Some(look)) => {
                offer_to_withdraw(app, look, &self.entries[self.selected]);
                return Flow::Close;
            }
            (KeyCode::Char('b'), _) if self.has_conflict => {
                bring_over(app);
                return Flow::Close;
            }
            (KeyCode::Up | KeyCode::Char('k'), _) => self.step(-1),
            (KeyCode::Down | KeyCode::Char('j'), _) => self.step(1),
            (KeyCode::PageUp, _) => self.step(-10),
            (KeyCode::PageDown, _) => self.step(10),
            _ => {}
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.selected = row;
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let height = self.entries.len().min(60) as u16 + 7;
        let inner = window(view, "History, the latest first", (area.width.min(130), height), area);
        let [list, _, whole] = Layout::vertical([Fill(1), Length(1), Length(4)]).areas(inner);
        let first = scrolled(self.selected, self.entries.len(), list.height);
        for ((place, entry), row) in self.entries.iter().enumerate().skip(first).zip(list.rows()) {
            let style = match entry.happening {
                _ if place == self.selected => view.theme.selected(),
                Happening::WithdrawnLook => view.theme.faint(),
                _ => Style::new(),
            };
            let words =
                entry.words.split_once(" recorded, with ").map_or(&*entry.words, |(_, rest)| rest);
            let mark = pointer(place == self.selected);
            let line = format!("{mark}{}  {:11}  {words} ", entry.date, label(entry.happening));
            view.put(row, (0, 0), &clipped(&line, row.width.into()), style);
            view.on_click(row, Action::Field(place));
        }
        if let Some(entry) = self.entries.get(self.selected) {
            view.paragraph(
                &capitalised(&entry.words),
                Style::new(),
                whole.inner(Margin::new(1, 0)),
            );
        }
    }

    fn hints(&self, _: &App) -> Hints {
        let mut hints = vec![("↑↓", "choose")];
        if self.look().is_some() {
            hints.extend([("Enter", "show that look"), ("x", "withdraw it")]);
        }
        if self.has_conflict {
            hints.push(("b", "bring over"));
        }
        hints.push(("Esc", "close"));
        hints
    }
}
