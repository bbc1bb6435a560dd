//! Something to read, or a question to answer with yes or no.

use super::{Dialog, Flow, window};
use crate::tui::app::App;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;

type OnKey = Box<dyn FnOnce(&mut App)>;

/// A text in a window, with what its keys lead to.
pub struct Message {
    title: String,
    text: String,
    scroll: Scroll,
    on_yes: Option<OnKey>,
    on_map: Option<OnKey>,
}

impl Message {
    pub fn new(title: &str, text: String) -> Self {
        Self { title: title.into(), text, scroll: Scroll::default(), on_yes: None, on_map: None }
    }

    /// Makes a message that calls `on_yes` if the user presses `y`.
    pub fn question(title: &str, text: String, on_yes: impl FnOnce(&mut App) + 'static) -> Self {
        Self { on_yes: Some(Box::new(on_yes)), ..Self::new(title, text) }
    }

    /// Lets a key lead on to the mapper.
    pub fn with_mapper(self, on_map: impl FnOnce(&mut App) + 'static) -> Self {
        Self { on_map: Some(Box::new(on_map)), ..self }
    }

    fn page(&self, area: Rect) -> Page {
        let mut page = Page::new(area);
        page.text(&self.text, Style::new());
        page
    }
}

impl Dialog for Message {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Char('y' | 'Y') if self.on_yes.is_some() => {
                if let Some(on_yes) = self.on_yes.take() {
                    on_yes(app);
                }
            }
            KeyCode::Char('m') if self.on_map.is_some() => {
                if let Some(on_map) = self.on_map.take() {
                    on_map(app);
                }
            }
            KeyCode::Enter if self.on_yes.is_none() => {}
            KeyCode::Esc | KeyCode::Char('n' | 'N' | 'q') => {}
            _ => {
                self.scroll.key(key);
                return Flow::Stay;
            }
        }
        Flow::Close
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let width = area.width.min(76);
        let rows = self.page(Rect { width: width - 2, ..area }).rows() as u16;
        let inner = window(view, &self.title, (width, rows.saturating_add(2)), area);
        self.page(inner).render(view, &self.scroll);
    }

    fn hints(&self, _: &App) -> Hints {
        if self.on_yes.is_some() {
            vec![("y", "yes"), ("n", "no")]
        } else if self.on_map.is_some() {
            vec![("m", "map the file"), ("Enter", "close")]
        } else {
            vec![("Enter", "close")]
        }
    }
}
