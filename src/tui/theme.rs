//! Colours by meaning. Blue, orange and purple stay apart under colour blindness.

use crate::output::chart::Ink;
use crate::output::verdict::Status;
use crate::settings::{Palette, Settings};
use ratatui::style::{Color, Style};

#[derive(Debug, Clone, Copy)]
pub struct Theme {
    palette: Palette,
    pub ascii: bool,
}

impl Theme {
    /// `NO_COLOR` gives way only to a theme that the user has named.
    pub fn new(settings: &Settings, no_color: bool) -> Self {
        let palette = if no_color && settings.theme == Palette::Auto {
            Palette::Mono
        } else {
            settings.theme
        };
        Self { palette, ascii: settings.ascii }
    }

    /// From the 256 colours: a middle tone, a light one for dark backgrounds, and a dark one for light.
    fn tone(self, [auto, on_dark, on_light]: [u8; 3]) -> Style {
        let index = match self.palette {
            Palette::Auto => auto,
            Palette::Dark => on_dark,
            Palette::Light => on_light,
            Palette::Mono => return Style::new(),
        };
        Style::new().fg(Color::Indexed(index))
    }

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

    pub fn accent(self) -> Style {
        self.ink(Ink::Data).bold()
    }

    pub fn alert(self) -> Style {
        self.ink(Ink::Threshold).bold()
    }

    pub fn selected(self) -> Style {
        self.ink(Ink::Data).reversed()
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

/// The nearest ASCII character to one that the screens use.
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
