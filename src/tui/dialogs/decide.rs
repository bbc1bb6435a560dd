//! Recording a reviewer's decision on the outcome in view.

use super::{Dialog, Flow, Message, window};
use crate::record::{self, Decision};
use crate::settings::ReviewStatus;
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::TextInput;
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;

#[derive(Clone)]
struct Decide {
    outcome: String,
    status: usize,
    /// The reviewer and the reason.
    texts: [TextInput; 2],
    /// The status is row 0.
    row: usize,
}

/// Opens the form for a decision, if the study has a file to keep it with.
pub fn offer(app: &mut App) {
    let Some(outcome) = app.study.outcome() else { return };
    if app.study.open.as_ref().is_none_or(|study| study.setup.file.is_none()) {
        let text = "A decision is kept in the study's record. Press S to save the study first.";
        return app.show(Message::new("No decision was recorded", text.into()));
    }
    let reviewer = outcome.decisions.last().map(|last| last.reviewer.clone()).unwrap_or_default();
    app.show(Decide {
        outcome: outcome.name.clone(),
        status: 0,
        texts: [TextInput::new(reviewer), TextInput::default()],
        row: 0,
    });
}

impl Decide {
    fn record(self, app: &mut App) {
        let Some(setup) = app.study.setup().cloned() else { return };
        let [reviewer, note] = self.texts.each_ref().map(|input| input.text().to_owned());
        let decision = Decision {
            outcome: self.outcome.clone(),
            status: ReviewStatus::ALL[self.status],
            reviewer,
            note,
        };
        let work = move |progress: &_| record::decide(&setup, &decision, progress);
        app.jobs.start(Lane::Record, work, |app, outcome| match outcome {
            Ok(_) => {
                app.notice = Some("The decision is recorded.".into());
                app.study.reload(&mut app.jobs, true);
            }
            // What was typed waits behind the message.
            Err(error) => {
                app.show(self);
                app.show_error("No decision was recorded", &error);
            }
        });
    }
}

impl Dialog for Decide {
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match (key.code, self.row) {
            (KeyCode::Esc, _) => return Flow::Close,
            (KeyCode::Enter, 2) => {
                self.clone().record(app);
                return Flow::Close;
            }
            (KeyCode::Enter | KeyCode::Down | KeyCode::Tab, _) => self.row = (self.row + 1) % 3,
            (KeyCode::Up | KeyCode::BackTab, _) => self.row = (self.row + 2) % 3,
            (KeyCode::Right, 0) => self.status = (self.status + 1) % ReviewStatus::ALL.len(),
            (KeyCode::Left, 0) => {
                self.status = self.status.checked_sub(1).unwrap_or(ReviewStatus::ALL.len() - 1);
            }
            (_, 0) => {}
            (_, row) => drop(self.texts[row - 1].key(key)),
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let theme = view.theme;
        let title = format!("Decision on {}", clipped(&self.outcome, 50));
        let inner = window(view, &title, (76, 7), area);
        let room = usize::from(inner.width).saturating_sub(12);
        for (row, label) in ["Status", "Reviewer", "Reason"].into_iter().enumerate() {
            let style = if row == self.row { theme.accent() } else { theme.faint() };
            view.put(inner, (1, row), label, style);
        }
        let mut x = 11;
        for (i, status) in ReviewStatus::ALL.into_iter().enumerate() {
            let label =
                format!("({}) {}", if i == self.status { "•" } else { " " }, status.words());
            let style = if i == self.status { Style::new().bold() } else { theme.faint() };
            view.put(inner, (x, 0), &label, style);
            x += status.words().len() + 6;
        }
        for (row, text) in (1..).zip(&self.texts) {
            let shown = if row == self.row { text.shown(room) } else { clipped(text.text(), room) };
            view.put(inner, (11, row), &shown, Style::new());
        }
        let note = "It is added to the record with today's date, and never changed.";
        view.put(inner, (1, 4), note, theme.faint());
    }

    fn hints(&self, _: &App) -> Hints {
        let edit = if self.row == 0 { ("←→", "choose") } else { ("type", "fill it in") };
        vec![edit, ("Enter", if self.row == 2 { "record" } else { "next" }), ("Esc", "cancel")]
    }
}
