//! Every key, and a glossary.

use super::{Dialog, Flow, window};
use crate::tui::app::App;
use crate::tui::keys::BINDINGS;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Page, Scroll};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;

const GLOSSARY: &str = include_str!("../../../assets/glossary.txt");

/// The help window, which shows either the keys or the glossary.
#[derive(Debug, Default)]
pub struct Help {
    glossary: bool,
    scroll: Scroll,
}

impl Dialog for Help {
    fn key(&mut self, key: KeyEvent, _: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc | KeyCode::Enter | KeyCode::Char('?' | 'q') => return Flow::Close,
            KeyCode::Tab | KeyCode::Left | KeyCode::Right => {
                *self = Self { glossary: !self.glossary, scroll: Scroll::default() }
            }
            _ => drop(self.scroll.key(key)),
        }
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let title = if self.glossary { "Glossary" } else { "Keys" };
        let mut page = Page::new(window(view, title, (100, 40), area));
        if self.glossary {
            for (term, meaning) in GLOSSARY.lines().filter_map(|line| line.split_once(": ")) {
                page.item(term, 19, meaning, Style::new());
            }
        } else {
            for binding in BINDINGS {
                page.item(binding.shown, 12, binding.help, Style::new());
            }
            let mouse = "Click a tab, outcome, look or setting; the wheel scrolls";
            page.item("Mouse", 12, mouse, Style::new());
            page.item("Ctrl-Z", 12, "Suspend to the shell (not on Windows)", Style::new());
        }
        page.render(view, &self.scroll);
    }

    fn hints(&self, _: &App) -> Hints {
        vec![
            ("↑↓", "scroll"),
            ("Tab", if self.glossary { "keys" } else { "glossary" }),
            ("Esc", "close"),
        ]
    }
}
