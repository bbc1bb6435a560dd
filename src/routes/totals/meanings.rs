//! The user's word on what the rows of one label are, and the question that asks for it.

use crate::error::{Error, Result};
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy, say};
use crate::settings::{Key, Settings};
use crate::study::names::key;
use crate::text::quoted;

/// How the rows of a label stand to the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Total,
    Part,
    Separate,
}

impl Meaning {
    const ALL: [Self; 3] = [Self::Total, Self::Part, Self::Separate];

    fn word(self) -> &'static str {
        match self {
            Self::Total => "total",
            Self::Part => "part",
            Self::Separate => "separate",
        }
    }

    /// Returns the remedy that gives a label this meaning.
    pub fn answer(self, label: &str) -> Remedy {
        Key::Row.set_to(format!("{}={label}", self.word()))
    }

    fn reading(self, label: &str) -> Reading {
        let words = match self {
            Self::Total => "a total of the others",
            Self::Part => "counted already in another row",
            Self::Separate => "separate from the others",
        };
        Reading::new(words, self.answer(label))
    }
}

/// Asks what a label's rows are. The first meaning is the one that was taken.
pub fn question(label: &str, doubt: &str, meanings: [Meaning; 2]) -> Notice {
    let words = format!("{} {doubt}", quoted(label));
    Notice::new(Concern::Totals, words)
        .asking(Doubt::Firm, meanings.map(|meaning| meaning.reading(label)))
}

/// Each label that the user has spoken of, by its key.
pub struct Meanings(Vec<(String, Meaning)>);

impl Meanings {
    /// Reads the meanings that `--row` gives.
    pub fn of(settings: &Settings) -> Result<Self> {
        let parse = |text: &String| {
            let (word, label) = text.split_once('=')?;
            let meaning = Meaning::ALL.into_iter().find(|meaning| meaning.word() == word.trim())?;
            Some((key(label), meaning))
        };
        let refusal = |text: &String| {
            Error::new(Concern::Setting, say![Key::Row, " cannot be ", quoted(text)])
                .remedy("Write total=LABEL, part=LABEL or separate=LABEL.")
        };
        let each = settings.row.iter().map(|text| parse(text).ok_or_else(|| refusal(text)));
        each.collect::<Result<_>>().map(Self)
    }

    /// Returns the latest word on a label.
    pub fn get(&self, label: &str) -> Option<Meaning> {
        self.0.iter().rfind(|(known, _)| *known == key(label)).map(|&(_, meaning)| meaning)
    }
}
