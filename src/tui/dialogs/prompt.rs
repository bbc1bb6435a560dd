//! A question that is answered with a line of text.

use super::{Dialog, Flow, window};
use crate::tui::app::App;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll, TextInput};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;

type OnAnswer = Box<dyn FnOnce(&mut App, String)>;

/// A text in a window, with a line to type in below it.
pub struct Prompt {
    /// Also what Enter does.
    title: &'static str,
    text: String,
    label: &'static str,
    input: TextInput,
    scroll: Scroll,
    on_answer: Option<OnAnswer>,
}

impl Prompt {
    /// Makes a prompt whose line begins as the suggestion. `on_answer` is given the trimmed line.
    pub fn new(
        title: &'static str,
        text: String,
        (label, suggestion): (&'static str, String),
        on_answer: impl FnOnce(&mut App, String) + 'static,
    ) -> Self {
        Self {
            title,
            text,
            label,
            input: TextInput::new(suggestion),
            scroll: Scroll::default(),
            on_answer: Some(Box::new(on_answer)),
        }
    }
}

impl Dialog for Prompt {
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc => {}
            KeyCode::Enter => {
                if let Some(on_answer) = self.on_answer.take() {
                    on_answer(app, self.input.text().trim().into());
                }
            }
            _ => {
                if !self.input.key(key) {
                    self.scroll.key(key);
                }
                return Flow::Stay;
            }
        }
        Flow::Close
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let page = |area: Rect| {
            let mut page = Page::new(area);
            page.text(&self.text, Style::new());
            page
        };
        let width = area.width.min(76);
        let rows = page(Rect { width: width - 2, ..area }).rows().min(200) as u16;
        let inner = window(view, self.title, (width, rows + 4), area);
        page(Rect { height: inner.height - 2, ..inner }).render(view, &self.scroll);
        let row = usize::from(inner.height) - 1;
        let start = self.label.chars().count() + 2;
        view.put(inner, (1, row), self.label, view.theme.accent());
        let typed = self.input.shown(usize::from(inner.width).saturating_sub(start + 1));
        view.put(inner, (start, row), &typed, Style::new());
    }

    fn hints(&self, _: &App) -> Hints {
        vec![("Enter", self.title), ("Esc", "cancel")]
    }
}
