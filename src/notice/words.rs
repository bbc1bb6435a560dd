//! Sentences in which settings, remedies and paths keep their types until they are shown.

use super::Remedy;
use crate::settings::Key;

/// Where words are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    /// Standard error and JSON, whose readers type flags and paths.
    CommandLine,
    /// The TUI and the report, whose readers know settings by their labels.
    Screen,
}

/// One part of a sentence.
#[derive(Debug, Clone, PartialEq)]
enum Piece {
    Text(String),
    /// A setting by its bare name, as a study file has it.
    Name(Key),
    /// A setting by its flag, where no change to it is proposed.
    Flag(Key),
    Remedy(Remedy),
    Path(String),
    Either {
        command_line: Words,
        screen: Words,
    },
}

/// Part or all of a sentence. Build one with [`say!`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Words(Vec<Piece>);

/// Joins texts, keys, remedies and other words, as in `say!["Add ", Key::Doses.ask(), "."]`.
macro_rules! say {
    ($($piece:expr),+ $(,)?) => {
        $crate::notice::Words::default()$(.then($piece))+
    };
}
pub(crate) use say;

impl Words {
    /// Returns a file's path, of which the screen shows only the name.
    pub fn path(path: impl Into<String>) -> Self {
        Self(vec![Piece::Path(path.into())])
    }

    /// Returns words that differ by medium, as when the command line needs a command and the screen
    /// a key.
    pub fn either(command_line: impl Into<Self>, screen: impl Into<Self>) -> Self {
        Self(vec![Piece::Either { command_line: command_line.into(), screen: screen.into() }])
    }

    /// Joins the items with a separator.
    pub fn join(items: impl IntoIterator<Item = impl Into<Self>>, separator: &str) -> Self {
        let mut joined = Self::default();
        for (i, item) in items.into_iter().enumerate() {
            joined = joined.then(if i == 0 { "" } else { separator }).then(item);
        }
        joined
    }

    /// Appends more words, with no space between.
    #[must_use]
    pub fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Drops the full stop at the end, so that the words can stand as a warning.
    #[must_use]
    pub fn without_full_stop(mut self) -> Self {
        match self.0.last_mut() {
            Some(Piece::Text(text)) => text.truncate(text.trim_end_matches('.').len()),
            Some(Piece::Either { command_line, screen }) => {
                *command_line = std::mem::take(command_line).without_full_stop();
                *screen = std::mem::take(screen).without_full_stop();
            }
            _ => {}
        }
        self
    }

    /// Returns each remedy that the words name in either medium, once.
    pub fn remedies(&self) -> Vec<&Remedy> {
        let named = self.0.iter().flat_map(|piece| match piece {
            Piece::Remedy(remedy) => vec![remedy],
            Piece::Either { command_line, screen } => {
                [screen.remedies(), command_line.remedies()].concat()
            }
            _ => Vec::new(),
        });
        let mut distinct = Vec::new();
        for remedy in named {
            if !distinct.contains(&remedy) {
                distinct.push(remedy);
            }
        }
        distinct
    }

    /// Returns the words as text for one medium.
    pub fn shown(&self, medium: Medium) -> String {
        self.0.iter().map(|piece| piece.shown(medium)).collect()
    }
}

impl Piece {
    fn shown(&self, medium: Medium) -> String {
        match (self, medium) {
            (Self::Text(text), _) | (Self::Path(text), Medium::CommandLine) => text.clone(),
            (Self::Path(path), Medium::Screen) => {
                path.rsplit(['/', '\\']).find(|part| !part.is_empty()).unwrap_or(path).into()
            }
            (Self::Name(key), Medium::CommandLine) => key.to_string(),
            (Self::Flag(key), Medium::CommandLine) => format!("--{key}"),
            (Self::Name(key) | Self::Flag(key), Medium::Screen) => {
                format!("\"{}\"", key.setting().label)
            }
            (Self::Remedy(remedy), _) => remedy.shown(medium),
            (Self::Either { command_line, .. }, Medium::CommandLine) => command_line.shown(medium),
            (Self::Either { screen, .. }, Medium::Screen) => screen.shown(medium),
        }
    }
}

impl Key {
    /// Names the setting by its flag, without proposing to change it.
    pub fn flag(self) -> Words {
        Words(vec![Piece::Flag(self)])
    }
}

impl From<String> for Words {
    fn from(text: String) -> Self {
        Self(if text.is_empty() { Vec::new() } else { vec![Piece::Text(text)] })
    }
}

impl From<&str> for Words {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Words {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<Key> for Words {
    fn from(key: Key) -> Self {
        Self(vec![Piece::Name(key)])
    }
}

impl From<Remedy> for Words {
    fn from(remedy: Remedy) -> Self {
        Self(vec![Piece::Remedy(remedy)])
    }
}

/// JSON and the record hold words as the command line shows them.
impl serde::Serialize for Words {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.shown(Medium::CommandLine))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_screen_shows_neither_flags_nor_folders() {
        let path = Words::path("C:\\data\\2026/doses.csv");
        let words = say![path, " needs ", Key::RiskWindow.such_as("1-28"), " and ", Key::Rates];
        assert_eq!(
            words.shown(Medium::CommandLine),
            "C:\\data\\2026/doses.csv needs --risk-window 1-28 and rates"
        );
        assert_eq!(
            words.shown(Medium::Screen),
            "doses.csv needs \"Days at risk\" and \"Rates file\""
        );
        assert_eq!(words.remedies(), [&Key::RiskWindow.such_as("1-28")]);
    }
}
