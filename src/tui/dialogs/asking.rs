//! The open questions, one at a time, as the first part of the page that confirms what was read.

use super::full_window;
use crate::notice::{Medium, Notice, Question, safe};
use crate::text::{capitalised, wrap};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::questions::{self, is_same};
use crate::tui::remedy::{self, Subject};
use crate::tui::screens::Hints;
use crate::tui::study_view::OpenStudy;
use crate::tui::view::View;
use crate::tui::widgets::{Cells, Page, Scroll, pointer, scrolled};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;

const INDENT: usize = 4;

/// How far the user has come through the questions.
#[derive(Default)]
pub struct Asking {
    /// The questions that were answered or left open.
    passed: Vec<Notice>,
    /// Unset, the question is left open, so a hasty Enter decides nothing.
    selected: Option<usize>,
    scroll: Scroll,
}

/// One line of the list of answers.
struct AnswerLine {
    /// The reading that it belongs to. One past them leaves the question open.
    place: usize,
    text: String,
}

impl Asking {
    /// Returns the questions that are still to be put.
    pub fn waiting(&self, app: &App) -> Vec<Notice> {
        let mut open = app.study.open.as_ref().map(OpenStudy::questions).unwrap_or_default();
        open.retain(|notice| !self.passed.iter().any(|passed| is_same(passed, notice)));
        open
    }

    pub fn leave_all_open(&mut self, app: &App) {
        self.passed.extend(self.waiting(app));
    }

    /// Handles a key while `notice` is the question in view.
    pub fn key(&mut self, key: KeyEvent, notice: &Notice, app: &mut App) {
        let count = notice.remedies().len();
        let place = self.selected.unwrap_or(count);
        match key.code {
            KeyCode::Esc | KeyCode::Char('q') => self.leave_all_open(app),
            KeyCode::Enter => self.pick(place, notice, app),
            KeyCode::Char(digit @ '1'..='9') => {
                let place = digit as usize - '1' as usize;
                if place < count {
                    self.pick(place, notice, app);
                }
            }
            KeyCode::Up | KeyCode::Char('k') => self.selected = Some((place + count) % (count + 1)),
            KeyCode::Down | KeyCode::Char('j') => self.selected = Some((place + 1) % (count + 1)),
            _ => drop(self.scroll.key(key)),
        }
    }

    /// Selects an answer, or gives it if it was selected already.
    pub fn click(&mut self, place: usize, notice: &Notice, app: &mut App) {
        if self.selected.replace(place) == Some(place) {
            self.pick(place, notice, app);
        }
    }

    fn pick(&mut self, place: usize, notice: &Notice, app: &mut App) {
        self.passed.push(notice.clone());
        self.selected = None;
        self.scroll = Scroll::default();
        if let Some(&answer) = notice.remedies().get(place) {
            remedy::apply(app, answer.clone(), Subject::Answer);
        }
    }

    /// Draws the first of the waiting questions.
    pub fn render(&self, view: &mut View, app: &App, waiting: &[Notice], area: Rect) {
        let (Some(open), Some(notice)) = (&app.study.open, waiting.first()) else { return };
        let Some(question) = &notice.question else { return };
        let number = self.passed.len() + 1;
        let all = self.passed.len() + waiting.len();
        let title = format!("Is this what your files say? Question {number} of {all}");
        let inner = full_window(view, &title, area);
        let excerpt = &question.excerpt;
        let is_meant = |header: &String| Some(header) == notice.place.column.as_ref();
        let cells = Cells {
            headers: &excerpt.headers,
            rows: &excerpt.rows,
            marked_lines: notice.place.line.map(|line| line..=line),
            marked_column: excerpt.headers.iter().position(is_meant),
        };
        let answers = answer_lines(question, usize::from(inner.width).saturating_sub(2));
        let list_rows = (answers.len() as u16).min(inner.height / 2);
        let spare = inner.height.saturating_sub(list_rows + 4);
        let least_cells = cells.height().min(4);
        let doubt_rows =
            (doubt(view, notice, inner).rows() as u16).min(spare.saturating_sub(least_cells));
        let cell_rows = cells.height().min(spare - doubt_rows);
        let [words, _, rows, _, prompt, list, _, note] = Layout::vertical([
            Length(doubt_rows),
            Length(1),
            Length(cell_rows),
            Length(cell_rows.min(1)),
            Length(1),
            Length(list_rows),
            Fill(1),
            Length(1),
        ])
        .areas(inner);
        doubt(view, notice, words).render(view, &self.scroll);
        cells.render(view, rows.inner(Margin::new(1, 0)));
        view.put(prompt, (1, 0), "Read it as:", Style::new().bold());
        self.render_answers(view, &answers, question, list);
        let style = if open.setup.file.is_some() { view.theme.alert() } else { view.theme.faint() };
        view.paragraph(&questions::where_kept(&open.setup), style, note.inner(Margin::new(1, 0)));
    }

    fn render_answers(
        &self,
        view: &mut View,
        lines: &[AnswerLine],
        question: &Question,
        area: Rect,
    ) {
        let selected = self.selected.unwrap_or(question.readings.len());
        let in_view = self.selected.unwrap_or(0);
        let wanted = lines.iter().position(|line| line.place == in_view).unwrap_or(0);
        let first = scrolled(wanted, lines.len(), area.height);
        for (line, row) in lines[first..].iter().zip(area.rows()) {
            let is_selected = line.place == selected;
            let text = format!("{}{}", pointer(is_selected), line.text);
            view.put(row, (1, 0), &text, view.theme.selected_if(is_selected));
            view.on_click(row, Action::Field(line.place));
        }
    }

    pub fn hints(&self, notice: &Notice) -> Hints {
        let is_answer = self.selected.is_some_and(|place| place < notice.remedies().len());
        vec![
            ("1-9", "answer"),
            ("↑↓", "choose"),
            ("m", "map columns"),
            ("Enter", if is_answer { "answer" } else { "leave open" }),
            ("Esc", "leave all open"),
        ]
    }
}

/// Returns the place and the words of the question, without its answers.
fn doubt(view: &View, notice: &Notice, area: Rect) -> Page {
    let mut page = Page::new(area).scrolled_by("PgDn");
    let place = Notice { question: None, words: "".into(), ..notice.clone() }.shown(Medium::Screen);
    if !place.is_empty() {
        page.text(place.trim_end_matches([':', ' ']), view.theme.faint());
    }
    page.text(&capitalised(&safe(&(notice.words.shown(Medium::Screen) + "."))), Style::new());
    page
}

fn answer_lines(question: &Question, width: usize) -> Vec<AnswerLine> {
    let mut lines = Vec::new();
    for (place, reading) in question.readings.iter().enumerate() {
        let wrapped = wrap(&question.described(reading), width.saturating_sub(INDENT).max(8));
        for (row, text) in wrapped.into_iter().enumerate() {
            let number = if row == 0 { (place + 1).to_string() } else { String::new() };
            lines.push(AnswerLine { place, text: format!("{number:>2} {text} ") });
        }
    }
    let text = "   Leave it open, and use the first meanwhile ".into();
    lines.push(AnswerLine { place: question.readings.len(), text });
    lines
}
