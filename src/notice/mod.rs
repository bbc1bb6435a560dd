//! What the program has to say about its input: errors, warnings and remarks.
//!
//! A notice holds its meaning as types. It becomes a sentence only where it is shown, because the
//! command line names a setting by its flag and the screen names it by its label.

mod concern;
mod question;
mod remedy;
mod words;

pub use concern::Concern;
pub use question::{Doubt, Excerpt, ExcerptRow, Question, Reading, Totals, with_questions};
pub use remedy::{Change, Remedy};
pub(crate) use words::say;
pub use words::{Medium, Words};

use crate::text::{printable, without_passwords};
use std::fmt::{self, Display};

/// Where in the user's files a notice points.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Place {
    pub file: Option<String>,
    /// The line's number, as an editor counts.
    pub line: Option<u64>,
    /// The column's header.
    pub column: Option<String>,
}

impl Place {
    /// Returns the place as the opening of a message, or nothing if no place is known.
    fn opening(&self, medium: Medium) -> String {
        let file = self.file.as_ref().map(|file| Words::path(file).shown(medium));
        let line = self.line.map(|line| format!("line {line}"));
        let column = self.column.as_ref().map(|header| format!("column \"{header}\""));
        let parts: Vec<String> = [file, line, column].into_iter().flatten().collect();
        if parts.is_empty() { String::new() } else { parts.join(", ") + ": " }
    }
}

/// A warning, a remark, or the problem that an error reports.
#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    pub kind: Concern,
    pub place: Place,
    pub words: Words,
    /// The ways of reading what is in doubt, if the notice is a question.
    pub question: Option<Box<Question>>,
}

impl Notice {
    /// Returns a notice that points at no place yet.
    pub fn new(kind: Concern, words: impl Into<Words>) -> Self {
        Self { kind, place: Place::default(), words: words.into(), question: None }
    }

    /// Names the file, unless one is named already.
    pub fn in_file(mut self, file: impl Into<String>) -> Self {
        self.place.file.get_or_insert_with(|| file.into());
        self
    }

    /// Names the line, if there is one.
    pub fn at_line(mut self, line: Option<u64>) -> Self {
        self.place.line = line;
        self
    }

    /// Returns the changes of settings that the notice proposes.
    pub fn remedies(&self) -> Vec<&Remedy> {
        match &self.question {
            Some(question) => question.readings.iter().map(|reading| &reading.answer).collect(),
            None => self.words.remedies(),
        }
    }

    /// Returns the notice as one line that is safe to print.
    pub fn shown(&self, medium: Medium) -> String {
        let readings = self.question.as_ref().map(|question| question.words()).unwrap_or_default();
        safe(&(self.place.opening(medium) + &self.words.shown(medium) + &readings.shown(medium)))
    }
}

/// Removes what a file could use to take over the terminal, and any password.
pub(crate) fn safe(line: &str) -> String {
    without_passwords(&printable(line))
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown(Medium::CommandLine))
    }
}

/// JSON promises each warning and remark as a sentence.
impl serde::Serialize for Notice {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A stored notice is its sentence alone.
impl<'de> serde::Deserialize<'de> for Notice {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| Self::new(Concern::Definitions, text))
    }
}
