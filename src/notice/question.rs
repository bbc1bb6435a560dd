//! Questions: doubts about a file that neither its words nor its arithmetic settle.
//!
//! A question is a warning with a remedy for each way of reading the file. The likeliest reading is
//! taken meanwhile, so that scripts go on working.

use super::{Change, Medium, Notice, Remedy, Words, safe, say};
use crate::text::{grouped, number};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};

/// What a study adds up to under one reading. What does not apply is left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Totals {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub events: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doses: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub person_days: Option<f64>,
}

impl Totals {
    /// Returns totals in which only the events are known.
    pub fn of_events(events: usize) -> Self {
        Self { events: Some(events as f64), ..Self::default() }
    }

    /// Returns each total in words, in a fixed order.
    fn phrases(self) -> [Option<String>; 4] {
        let whole = |amount: f64, noun: &str| {
            let rounded = amount.round() as u64;
            format!("{} {noun}{}", grouped(rounded), if rounded == 1 { "" } else { "s" })
        };
        [
            self.events.map(|events| whole(events, "event")),
            self.expected.map(|expected| format!("{} expected", number(expected))),
            self.doses.map(|doses| whole(doses, "dose")),
            self.person_days.map(|days| whole(days, "person-day")),
        ]
    }
}

/// One way of reading what is in doubt.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    /// Completes "it was read as …".
    pub meaning: String,
    /// The settings that choose this reading, after which the question is not asked again.
    pub answer: Remedy,
    /// `None` until the study has been made under this reading, or if it cannot be.
    pub totals: Option<Totals>,
}

impl Reading {
    /// Returns a reading whose totals are found later, by reading the files again under the answer.
    pub fn new(meaning: impl Into<String>, answer: Remedy) -> Self {
        Self { meaning: meaning.into(), answer, totals: None }
    }

    /// Gives the totals at once, which saves reading a large file again.
    #[must_use]
    pub fn giving(self, totals: Totals) -> Self {
        Self { totals: Some(totals), ..self }
    }

    fn as_json(&self, is_taken: bool) -> Json {
        let setting =
            |change: &Change| json!({ "name": change.key().name(), "value": change.value() });
        let settings: Vec<Json> = self.answer.changes().iter().map(setting).collect();
        json!({
            "reading": self.meaning,
            "taken": is_taken,
            "totals": self.totals,
            "settings": settings,
            "flags": self.answer.shown(Medium::CommandLine),
        })
    }
}

/// How far the course of the events may settle a doubt about the doses or person-time behind them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Doubt {
    /// Only the user can settle it.
    #[default]
    Firm,
    /// It is asked in any case, and a reading that fits the events far better is taken meanwhile.
    Even,
    /// It is not asked if the first reading fits the events far better.
    Mild,
    /// It is asked only if another reading fits the events far better.
    Faint,
}

/// A few rows of the file, to have in view while answering.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Excerpt {
    pub headers: Vec<String>,
    pub rows: Vec<ExcerptRow>,
}

/// One row of an excerpt, with its line in the file.
#[derive(Debug, Clone, PartialEq)]
pub struct ExcerptRow {
    pub line: u64,
    pub cells: Vec<String>,
}

/// The ways in which something in a file can be read.
#[derive(Debug, Clone, PartialEq)]
pub struct Question {
    /// The first reading is the one that was taken.
    pub readings: Vec<Reading>,
    pub doubt: Doubt,
    pub excerpt: Excerpt,
    /// The series that another answer would change, once that is known.
    pub changes: Option<Vec<String>>,
}

impl Question {
    /// Returns a reading's totals in words. Those that every reading shares are no help in
    /// choosing.
    pub fn at_stake(&self, reading: &Reading) -> Option<String> {
        let phrases = reading.totals?.phrases();
        let is_shared = |i: usize| {
            let agrees = |totals: Totals| totals.phrases()[i] == phrases[i];
            self.readings.iter().all(|other| other.totals.is_some_and(agrees))
        };
        let differing = (0..phrases.len()).filter(|&i| !is_shared(i));
        let phrases: Vec<&str> = differing.filter_map(|i| phrases[i].as_deref()).collect();
        (!phrases.is_empty()).then(|| phrases.join(", "))
    }

    /// Returns a reading's meaning with what is at stake.
    pub fn described(&self, reading: &Reading) -> String {
        safe(&match self.at_stake(reading) {
            Some(totals) => format!("{} ({totals})", reading.meaning),
            None => reading.meaning.clone(),
        })
    }

    /// Returns what follows the doubt in a warning.
    pub(super) fn words(&self) -> Words {
        let Some((taken, others)) = self.readings.split_first() else { return Words::default() };
        let confirm = say![", which ", taken.answer.clone(), " confirms"];
        let mut words = say!["; read as ", self.described(taken), Words::either(confirm, "")];
        for other in others {
            let meaning = self.described(other);
            words = words.then(Words::either(
                say!["; to read as ", &meaning, ", add ", other.answer.clone()],
                say!["; it may be ", &meaning],
            ));
        }
        words
    }
}

impl Notice {
    /// Makes the notice a question. Its words state the doubt, and the first reading is the one
    /// taken.
    pub fn asking(self, doubt: Doubt, readings: impl IntoIterator<Item = Reading>) -> Self {
        let readings = readings.into_iter().collect();
        let question = Question { readings, doubt, excerpt: Excerpt::default(), changes: None };
        Self { question: Some(Box::new(question)), ..self }
    }

    /// Returns the notice with no totals, from which small counts could be worked out.
    pub fn without_totals(&self) -> Self {
        let mut bare = self.clone();
        for reading in bare.question.iter_mut().flat_map(|question| &mut question.readings) {
            reading.totals = None;
        }
        bare
    }

    /// Returns the question for JSON, if the notice is one.
    pub fn question_as_json(&self) -> Option<Json> {
        let readings = self.question.as_ref()?.readings.iter().enumerate();
        let readings = readings.map(|(i, reading)| reading.as_json(i == 0));
        Some(json!({
            "file": self.place.file,
            "line": self.place.line,
            "column": self.place.column,
            "doubt": safe(&self.words.shown(Medium::CommandLine)),
            "readings": readings.collect::<Vec<_>>(),
        }))
    }
}

/// Writes the JSON fields `warnings`, which holds every sentence, and `questions`.
pub fn with_questions<S: Serializer>(
    warnings: &[Notice],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let questions: Vec<Json> = warnings.iter().filter_map(Notice::question_as_json).collect();
    let mut fields = serializer.serialize_map(Some(2))?;
    fields.serialize_entry("warnings", warnings)?;
    fields.serialize_entry("questions", &questions)?;
    fields.end()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notice::Concern;
    use crate::settings::Key;

    #[test]
    fn a_question_gives_only_the_totals_that_depend_on_the_answer() {
        let totals = |doses| Totals { doses: Some(doses), ..Totals::of_events(4) };
        let readings = [
            Reading::new("new doses", Key::Cumulative.set_to("false")).giving(totals(6000.0)),
            Reading::new("running totals", Key::Cumulative.turn_on()).giving(totals(3000.0)),
        ];
        let notice =
            Notice::new(Concern::RunningTotals, "it never falls").asking(Doubt::Firm, readings);
        assert_eq!(
            notice.shown(Medium::CommandLine),
            "it never falls; read as new doses (6,000 doses), which --cumulative=false confirms; \
             to read as running totals (3,000 doses), add --cumulative"
        );
        assert!(!notice.shown(Medium::Screen).contains("--"));
        assert_eq!(notice.remedies().len(), 2);
    }
}
