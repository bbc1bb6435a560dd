//! Colours by meaning. Blue, orange and purple stay apart under colour blindness.

use crate::output::chart::Ink;
use crate::output::verdict::Status;
use crate::settings::{Palette, Settings};
use ratatui::style::{Color, Style};

/// How the screens are coloured, and whether they keep to ASCII.
#[derive(Debug, Clone, Copy)]
pub struct Theme {
    palette: Palette,
    pub ascii: bool,
}

impl Theme {
    /// Makes the theme of the settings. `NO_COLOR` gives way only to one that the user has named.
    pub fn new(settings: &Settings, no_color: bool) -> Self {
        let palette = if no_color && settings.theme == Palette::Auto {
            Palette::Mono
        } else {
            settings.theme
        };
        Self { palette, ascii: settings.ascii }
    }

    /// Picks one of three of the 256 colours: for an unknown, a dark or a light background.
    fn tone(self, [auto, on_dark, on_light]: [u8; 3]) -> Style {
        let index = match self.palette {
            Palette::Auto => auto,
            Palette::Dark => on_dark,
            Palette::Light => on_light,
            Palette::Mono => return Style::new(),
        };
        Style::new().fg(Color::Indexed(index))
    }

    /// Returns the style of one kind of mark in a chart.
    pub fn ink(self, ink: Ink) -> Style {
        match ink {
            Ink::Data => self.tone([32, 75, 25]),
            Ink::Threshold => self.tone([166, 214, 130]),
            Ink::Bias => self.tone([133, 176, 90]),
            Ink::Other => Style::new().fg(Color::Reset),
            Ink::Faint => self.faint(),
        }
    }

    pub fn faint(self) -> Style {
        self.tone([244, 247, 241])
    }

    /// Returns the style of headings and keys.
    pub fn accent(self) -> Style {
        self.ink(Ink::Data).bold()
    }

    /// Returns the style of signals, errors and changed values.
    pub fn alert(self) -> Style {
        self.ink(Ink::Threshold).bold()
    }

    pub fn selected(self) -> Style {
        self.ink(Ink::Data).reversed()
    }

    /// Returns the style of a row that may be the selected one.
    pub fn selected_if(self, is_selected: bool) -> Style {
        if is_selected { self.selected() } else { Style::new() }
    }

    pub fn status(self, status: Status) -> Style {
        match status {
            Status::Signal => self.alert(),
            Status::Watch => self.ink(Ink::Threshold),
            Status::Safe => self.ink(Ink::Data),
            Status::Ended | Status::Quiet | Status::Unknown => Style::new(),
        }
    }
}

/// Returns the nearest ASCII character to one that the screens use.
pub fn to_ascii(c: char) -> char {
    use unicode_normalization::UnicodeNormalization;
    match c {
        '─' | '╌' | '–' | '—' | '−' | '▄' => '-',
        '│' | '┊' | '┤' | '▏' => '|',
        '╭' | '╮' | '╰' | '╯' | '└' | '┬' | '├' => '+',
        '▁' | '·' | '…' | '░' => '.',
        '▂' | '▃' => ':',
        '▅' | '▆' | '━' => '=',
        '▇' | '█' | '●' | '■' => '#',
        '▲' | '↑' => '^',
        '△' => '!',
        '▽' | '↓' | '✓' => 'v',
        '▶' | '→' | '›' | '≥' => '>',
        '←' | '‹' | '≤' => '<',
        '×' | '✗' => 'x',
        '◆' | '•' => '*',
        'α' => 'a',
        '∞' => '~',
        '’' | '‘' => '\'',
        _ => c.nfkd().next().filter(char::is_ascii).unwrap_or('?'),
    }
}

#[cfg(test)]
mod tests {
    use super::to_ascii;

    #[test]
    fn a_letter_loses_its_accent_and_an_unknown_sign_becomes_a_question_mark() {
        assert_eq!(['é', '→', '疫'].map(to_ascii), ['e', '>', '?']);
    }
}
