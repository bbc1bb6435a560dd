//! Key releases, which only Windows reports. They mean nothing, except that a character typed by Alt code arrives as
//! the release of a key that was never pressed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// Accents whose keys type nothing until the next one, so that only their release is reported.
const DEAD: [char; 3] = ['´', '¨', '^'];

#[derive(Debug, Default)]
pub struct HeldKeys(Vec<(char, KeyModifiers)>);

impl HeldKeys {
    pub fn press(&mut self, key: KeyEvent) {
        if let KeyCode::Char(c) = key.code {
            self.0.retain(|own| own.0 != c);
            self.0.insert(0, (c, key.modifiers));
            // Where releases are never reported, the list must not grow.
            self.0.truncate(4);
        }
    }

    /// The character that a release stands for, if it is an Alt code.
    pub fn release(&mut self, key: KeyEvent) -> Option<char> {
        let KeyCode::Char(c) = key.code else { return None };
        // A key comes up as another character if Shift or AltGr came up first, or if it completed an accent.
        let same = self.0.iter().position(|own| own.0 == c);
        let place = same
            .or_else(|| self.0.iter().position(|own| own.1 != key.modifiers || !own.0.is_ascii()));
        place
            .map(|place| self.0.remove(place))
            .is_none()
            .then_some(c)
            .filter(|c| !DEAD.contains(c) && !c.is_control())
    }
}
