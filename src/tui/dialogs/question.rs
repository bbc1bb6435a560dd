//! Notices with their remedies as choices. Any error, warning or question can be put this way.

use super::{Dialog, Flow, Message, window};
use crate::error::Error;
use crate::notice::{Medium, Notice, Remedy};
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::remedy::{self, Subject};
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, pointer, scrolled};
use crate::tui::{questions, refusal};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;

const MOST_ROWS: usize = 10;
const MAP: &str = "Press m to see the cells and say how to read them.";

/// A remedy, and the words that call for it.
pub struct Choice {
    reason: String,
    label: String,
    remedy: Remedy,
    is_answer: bool,
}

impl Choice {
    pub fn new(reason: String, remedy: Remedy) -> Self {
        Self { reason, label: remedy.choice(), remedy, is_answer: false }
    }
}

/// A list of choices below the reason for the selected one.
pub struct Question {
    title: String,
    choices: Vec<Choice>,
    subject: Subject,
    /// The refusal, if the mapper could settle it.
    mappable: Option<Error>,
    /// One past the choices changes nothing. It begins there, so a hasty Enter changes no number.
    selected: usize,
    scroll: Scroll,
}

impl Question {
    /// Returns `None` if there is nothing to choose.
    pub fn new(title: &str, choices: Vec<Choice>, subject: Subject) -> Option<Self> {
        let selected = choices.len();
        let title = title.into();
        let scroll = Scroll::default();
        (selected > 0).then_some(Self { title, choices, subject, mappable: None, selected, scroll })
    }

    /// Offers the remedies of all these notices. `where_kept` says what becomes of an answer.
    fn of_notices(notices: &[Notice], where_kept: &str, subject: Subject) -> Option<Self> {
        let mut choices = Vec::new();
        for notice in notices {
            let is_answer = notice.question.is_some() && matches!(subject, Subject::Open);
            let where_kept = if is_answer { where_kept } else { "" };
            let reason = format!("{}. {where_kept}", notice.shown(Medium::Screen));
            for remedy in remedy::offered(notice) {
                let label = remedy::label(notice, &remedy);
                choices.push(Choice { reason: reason.clone(), label, remedy, is_answer });
            }
        }
        Self::new("What can be changed", choices, subject)
    }

    /// Shows an error, with its remedies if it has any.
    pub fn show_error(app: &mut App, title: &str, error: &Error, subject: Subject) {
        let reason = error.shown(Medium::Screen);
        let offered = remedy::offered(&error.to_warning()).into_iter();
        let choices = offered.map(|remedy| Choice::new(reason.clone(), remedy)).collect();
        let refused = match &subject {
            Subject::Refused(setup) if refusal::can_be_mapped(setup, error) => Some(setup.clone()),
            _ => None,
        };
        let error = error.clone();
        match (Self::new(title, choices, subject), refused) {
            (Some(question), refused) => {
                app.show(Self { mappable: refused.map(|_| error), ..question });
            }
            (None, Some(setup)) => {
                let map = move |app: &mut App| refusal::map(app, *setup, &error);
                app.show(Message::new(title, format!("{reason}\n\n{MAP}")).with_mapper(map));
            }
            (None, None) => app.show(Message::new(title, reason)),
        }
    }

    /// Answers the key that asks for the remedies of what is in view.
    pub fn offer(app: &mut App, notices: &[Notice], subject: Subject) {
        let where_kept = app.study.open.as_ref().map(|open| questions::where_kept(&open.setup));
        match Self::of_notices(notices, &where_kept.unwrap_or_default(), subject) {
            Some(question) => app.show(question),
            None => app.notice = Some("There is no warning that a setting would settle.".into()),
        }
    }

    fn pick(&self, place: usize, app: &mut App) -> Flow {
        if let Some(choice) = self.choices.get(place) {
            let subject = if choice.is_answer { Subject::Answer } else { self.subject.clone() };
            remedy::apply(app, choice.remedy.clone(), subject);
        }
        Flow::Close
    }

    fn select(&mut self, place: usize) {
        self.selected = place % (self.choices.len() + 1);
        self.scroll = Scroll::default();
    }
}

fn page(choice: &Choice, area: Rect) -> Page {
    let mut page = Page::new(area).scrolled_by("PgDn");
    page.text(&choice.reason, Style::new());
    page
}

impl Dialog for Question {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let count = self.choices.len();
        match key.code {
            KeyCode::Esc | KeyCode::Char('q') => return Flow::Close,
            KeyCode::Enter => return self.pick(self.selected, app),
            KeyCode::Char('m') => {
                if let (Some(error), Subject::Refused(setup)) = (&self.mappable, &self.subject) {
                    refusal::map(app, (**setup).clone(), error);
                    return Flow::Close;
                }
            }
            KeyCode::Char(digit @ '1'..='9') => {
                let place = digit as usize - '1' as usize;
                if place < count {
                    return self.pick(place, app);
                }
            }
            KeyCode::Up | KeyCode::Char('k') => self.select(self.selected + count),
            KeyCode::Down | KeyCode::Char('j') => self.select(self.selected + 1),
            _ => drop(self.scroll.key(key)),
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, app: &mut App) -> Flow {
        if row == self.selected {
            return self.pick(row, app);
        }
        self.select(row);
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let width = area.width.min(96);
        let rows_of = |choice| page(choice, Rect { width: width - 2, ..area }).rows();
        let text_rows = self.choices.iter().map(rows_of).max().unwrap_or(0).min(200) as u16;
        let count = self.choices.len() + 1;
        let list_rows = (count.min(MOST_ROWS) as u16).min(area.height / 2);
        let inner = window(view, &self.title, (width, text_rows + list_rows + 3), area);
        let [words, _, list] =
            Layout::vertical([Fill(1), Length(1), Length(list_rows)]).areas(inner);
        let explained = self.choices.get(self.selected).unwrap_or(&self.choices[0]);
        page(explained, words).render(view, &self.scroll);
        let on_choice = if self.selected < self.choices.len() { self.selected } else { 0 };
        for (place, row) in (scrolled(on_choice, count, list.height)..count).zip(list.rows()) {
            let line = match self.choices.get(place) {
                Some(choice) => format!("{:>2} {} ", place + 1, choice.label),
                None => "   Change nothing ".into(),
            };
            let is_selected = place == self.selected;
            let style = view.theme.selected_if(is_selected);
            let line = format!("{}{line}", pointer(is_selected));
            view.put(row, (0, 0), &clipped(&line, row.width.into()), style);
            view.on_click(row, Action::Field(place));
        }
    }

    fn hints(&self, _: &App) -> Hints {
        let enter = if self.selected < self.choices.len() { "apply it" } else { "change nothing" };
        let map = self.mappable.as_ref().map(|_| ("m", "map the file"));
        let rest =
            [("1-9", "apply that one"), ("↑↓", "choose"), ("Enter", enter), ("Esc", "close")];
        map.into_iter().chain(rest).collect()
    }
}
