//! One line of typed text, with a cursor.

use crate::text::{clipped, printable, without_passwords};
use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use tui_input::backend::crossterm::to_input_request;
use tui_input::{Input, InputRequest};
use unicode_width::UnicodeWidthStr;

const MOST_BYTES: usize = 4096;

/// A line that is being edited.
#[derive(Debug, Clone, Default)]
pub struct TextInput(Input);

impl TextInput {
    pub fn new(text: impl Into<String>) -> Self {
        Self(Input::new(text.into()))
    }

    pub fn text(&self) -> &str {
        self.0.value()
    }

    pub fn clear(&mut self) {
        self.0.reset();
    }

    /// Returns whether the key changed the text or moved the cursor.
    pub fn key(&mut self, key: KeyEvent) -> bool {
        let request = match key.code {
            // Some keyboards type ordinary characters with Alt held.
            KeyCode::Char(c) if key.modifiers != KeyModifiers::CONTROL => {
                let fits = !c.is_control() && self.text().len() < MOST_BYTES;
                fits.then_some(InputRequest::InsertChar(c))
            }
            KeyCode::Backspace if key.modifiers == KeyModifiers::SHIFT => {
                Some(InputRequest::DeletePrevChar)
            }
            _ => to_input_request(&Event::Key(key)),
        };
        request.and_then(|request| self.0.handle(request)).is_some()
    }

    /// Returns the cursor with as much of the text around it as fits. Passwords are hidden.
    pub fn shown(&self, width: usize) -> String {
        let masked: Vec<char> = without_passwords(self.text()).chars().collect();
        let (before, after) = masked.split_at(self.cursor_in(&masked));
        let before = printable(&String::from_iter(before)).into_owned();
        let after = printable(&String::from_iter(after)).into_owned();
        let room = width.saturating_sub(1);
        let before = tail(&before, room - after.width().min(room / 3));
        format!("{before}▏{}", clipped(&after, room.saturating_sub(before.width())))
    }

    /// Places the cursor in the masked text. It does not move within a password.
    fn cursor_in(&self, masked: &[char]) -> usize {
        let typed: Vec<char> = self.text().chars().collect();
        let same_start = typed.iter().zip(masked).take_while(|(a, b)| a == b).count();
        let cursor = self.0.cursor();
        if cursor <= same_start {
            cursor
        } else {
            masked.len().saturating_sub(typed.len() - cursor).max(same_start)
        }
    }
}

/// Returns the end of the text that fits.
pub fn tail(text: &str, width: usize) -> String {
    clipped(&text.chars().rev().collect::<String>(), width).chars().rev().collect()
}
