//! The single words of a header, and those among them that only qualify its name.

use super::Field;
use crate::settings::Dating;
use crate::study::names::words;

/// Words that say nothing about which column is meant.
const FILLERS: [&str; 15] = [
    "number",
    "num",
    "no",
    "nr",
    "of",
    "n",
    "count",
    "counts",
    "new",
    "daily",
    "weekly",
    "monthly",
    "total",
    "the",
    "incremental",
];

const CUMULATIVE: [&str; 6] = ["cumulative", "cum", "cumu", "cumul", "running", "accumulated"];

const DENIALS: [&str; 5] = ["non", "not", "no", "nicht", "niet"];

/// Returns the words of a header, parted also where a capital follows a small letter.
pub fn header_words(header: &str) -> Vec<String> {
    words(&split_camel_case(header))
}

/// Returns a header with a space wherever a capital follows a small letter.
pub(super) fn split_camel_case(header: &str) -> String {
    let mut spaced = String::new();
    for c in header.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced
}

/// Returns which date of an event a word names, as "onset" does in "Week of onset".
pub fn dating(word: &str) -> Option<Dating> {
    match word {
        "onset" | "symptom" | "event" => Some(Dating::Onset),
        "report" | "reported" | "reporting" | "received" | "receipt" | "notification"
        | "notified" => Some(Dating::Report),
        "vaccination" | "vaccinated" | "vax" | "immunisation" | "immunization"
        | "administration" | "administered" => Some(Dating::Vaccination),
        _ => None,
    }
}

/// Whether a word says nothing about which column is meant.
pub(super) fn is_filler(word: &str) -> bool {
    FILLERS.contains(&word)
}

/// Whether a word says "cumulative". Most European languages share its stem: kumuliert, acumulado,
/// cumulé.
fn is_cumulative(word: &str) -> bool {
    let stems = ["cumul", "kumul", "acumul"];
    let has_stem = stems.iter().any(|stem| word.starts_with(stem));
    CUMULATIVE.contains(&word) || (has_stem && joined_to_cumulative(word).is_none())
}

/// Returns the known name in a word such as "cumevents".
fn joined_to_cumulative(word: &str) -> Option<&str> {
    let mut rests = CUMULATIVE.iter().filter_map(|prefix| word.strip_prefix(prefix));
    rests.find(|rest| rest.len() > 1 && Field::exactly(rest).is_some())
}

/// The words of a header, with those about running totals read and taken out.
pub(super) struct Wording {
    pub words: Vec<String>,
    pub is_cumulative: bool,
}

impl Wording {
    pub fn of(header: &str) -> Self {
        let mut words: Vec<String> = Vec::new();
        let mut says_cumulative = false;
        for word in header_words(header) {
            let before = words.last().map_or("", String::as_str);
            if matches!((before, word.as_str()), ("to", "date") | ("so", "far")) {
                words.pop();
                says_cumulative = true;
            } else if is_cumulative(&word) {
                // "No. cumulative" is a number, and no denial.
                if DENIALS.contains(&before) && (before != "no" || words.len() > 1) {
                    words.pop();
                } else {
                    says_cumulative = true;
                }
            } else if let Some(rest) = joined_to_cumulative(&word) {
                words.push(rest.into());
                says_cumulative = true;
            } else if !word.strip_prefix("non").is_some_and(is_cumulative) {
                words.push(word);
            }
        }
        Self { words, is_cumulative: says_cumulative }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capital_after_a_small_letter_begins_a_word() {
        assert_eq!(
            ["seLogRr", "YearWeekISO"].map(split_camel_case),
            ["se Log Rr", "Year Week ISO"]
        );
    }
}
