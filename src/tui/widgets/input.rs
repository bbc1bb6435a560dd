//! One line of typed text.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Debug, Clone, Default)]
pub struct TextInput(String);

impl TextInput {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Whether the key edited the text.
    pub fn key(&mut self, key: KeyEvent) -> bool {
        match key.code {
            KeyCode::Char('u') if key.modifiers == KeyModifiers::CONTROL => self.0.clear(),
            KeyCode::Char(c)
                if key.modifiers != KeyModifiers::CONTROL
                    && !c.is_control()
                    && self.0.len() < 4096 =>
            {
                self.0.push(c);
            }
            KeyCode::Backspace => return self.0.pop().is_some(),
            _ => return false,
        }
        true
    }

    /// The end of the text that fits, and a cursor.
    pub fn shown(&self, width: usize) -> String {
        let reversed = crate::text::clipped(
            &crate::text::without_passwords(&self.0).chars().rev().collect::<String>(),
            width.saturating_sub(1),
        );
        crate::text::printable(&reversed).chars().rev().chain(['▏']).collect()
    }
}
