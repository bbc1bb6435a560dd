//! Key releases, which only Windows reports. They mean nothing, except that a character typed by
//! Alt code arrives as the release of a key that was never pressed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// Accents whose keys type nothing until the next one, so that only their release is reported.
const DEAD: [char; 3] = ['´', '¨', '^'];

#[derive(Debug)]
struct HeldKey {
    character: char,
    modifiers: KeyModifiers,
}

/// The character keys that have gone down and not yet come up, the latest first.
#[derive(Debug, Default)]
pub struct HeldKeys(Vec<HeldKey>);

impl HeldKeys {
    pub fn press(&mut self, key: KeyEvent) {
        if let KeyCode::Char(character) = key.code {
            self.0.retain(|held| held.character != character);
            self.0.insert(0, HeldKey { character, modifiers: key.modifiers });
            // Where releases are never reported, the list must not grow.
            self.0.truncate(4);
        }
    }

    /// Returns the character that a release stands for, if it is an Alt code.
    pub fn release(&mut self, key: KeyEvent) -> Option<char> {
        let KeyCode::Char(c) = key.code else { return None };
        // A key comes up as another character if Shift or AltGr came up first, or if it completed
        // an accent.
        let may_have_changed =
            |held: &HeldKey| held.modifiers != key.modifiers || !held.character.is_ascii();
        let same = self.0.iter().position(|held| held.character == c);
        if let Some(place) = same.or_else(|| self.0.iter().position(may_have_changed)) {
            self.0.remove(place);
            return None;
        }
        (!DEAD.contains(&c) && !c.is_control()).then_some(c)
    }
}
