//! Settings in plain words, for screens. Flags and files have their own exact spellings.

use super::{Setting, Settings};
use serde_json::Value as Json;

/// The words of flags that a screen shows otherwise, each with what it shows.
const CHOICES: [(&str, &str); 26] = [
    ("maxsprt", "MaxSPRT"),
    ("bayes", "Bayesian"),
    ("e-value", "e-value"),
    ("upper", "an excess"),
    ("lower", "a deficit"),
    ("two", "either"),
    ("true", "yes"),
    ("false", "no"),
    ("dmy", "day first"),
    ("mdy", "month first"),
    ("hdi", "highest density"),
    ("wald", "Wald's"),
    ("pocock", "Pocock"),
    ("obrien-fleming", "O'Brien-Fleming"),
    ("poisson", "Poisson"),
    ("laplace", "Laplace"),
    ("bonferroni", "Bonferroni"),
    ("bayes-factor", "Bayes factor"),
    ("sccs", "SCCS"),
    ("scri", "SCRI"),
    ("bu-conservative", "narrow (Bu)"),
    ("bu-moderate", "moderate (Bu)"),
    ("bu-diffuse", "wide (Bu)"),
    ("better-conservative", "narrow (BETTER)"),
    ("better-weak", "weak (BETTER)"),
    ("better-diffuse", "wide (BETTER)"),
];

/// Returns one of a setting's choices in plain words.
pub fn choice(word: &str) -> String {
    if let Some(&(_, shown)) = CHOICES.iter().find(|(typed, _)| *typed == word) {
        return shown.into();
    }
    match word.strip_prefix("li-") {
        Some(variance) => format!("variance {variance} (Li)"),
        None => word.replace('-', " "),
    }
}

/// Writes a number to four significant digits, or whole if it has more.
fn short(number: f64) -> String {
    crate::text::plain(if number.abs() >= 1e3 {
        number.round()
    } else {
        format!("{number:.3e}").parse().unwrap_or(number)
    })
}

impl Setting {
    /// Returns a typed value as a panel would show it, or as it is if it cannot be read.
    pub fn shown_text(&self, text: &str) -> String {
        let mut settings = Settings::default();
        let is_read = settings.set(self.key, text).is_ok();
        let shown = self.shown(&settings);
        if is_read && !shown.is_empty() { shown } else { text.into() }
    }

    /// Returns the value for a panel, which is empty if it is unset.
    pub fn shown(&self, settings: &Settings) -> String {
        match self.value(settings) {
            Json::Array(items) if items.len() > 4 => format!("{} values", items.len()),
            Json::Array(items) if items.iter().all(Json::is_number) => {
                items.iter().filter_map(Json::as_f64).map(short).collect::<Vec<_>>().join(", ")
            }
            Json::Number(number) if number.is_f64() => {
                number.as_f64().map(short).unwrap_or_default()
            }
            _ if self.choices.is_empty() => super::value::show(&self.portable(settings)),
            _ => choice(&self.text(settings)),
        }
    }
}
