//! The kinds of value that a setting can hold, and how each is read from text.

use crate::text::{listed, nearest, plain, quoted};
use serde_json::{Value as Json, json};
use std::path::PathBuf;

/// How a setting is given on the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Single,
    /// A flag with no value.
    Switch,
    /// A flag that may be given several times.
    Repeated,
    Path,
}

/// A type that a setting can hold.
pub trait Value: Sized {
    const FORM: Form = Form::Single;
    /// What stands for the value in help.
    const PLACEHOLDER: &'static str;
    /// The only words that are accepted, if there is such a list.
    const CHOICES: &'static [&'static str] = &[];
    /// Values that a panel offers, where others may be typed too.
    const EXAMPLES: &'static [&'static str] = Self::CHOICES;

    /// Reads a value as it is typed. The error says what is wanted instead.
    fn parse(text: &str) -> Result<Self, String>;

    /// Returns the value as it is stored and compared.
    fn json(&self) -> Json;

    /// Reads a value that is given in several pieces, as by a repeated flag.
    fn parse_all(texts: &[String]) -> Result<Self, String> {
        Self::parse(&texts.join(","))
    }
}

impl Value for f64 {
    const PLACEHOLDER: &'static str = "X";

    fn parse(text: &str) -> Result<Self, String> {
        text.trim()
            .parse()
            .ok()
            .filter(|x: &Self| x.is_finite())
            .ok_or_else(|| "Give a number such as 0.5.".into())
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

impl Value for u64 {
    const PLACEHOLDER: &'static str = "N";

    fn parse(text: &str) -> Result<Self, String> {
        let whole = || {
            <f64 as Value>::parse(text)
                .ok()
                .filter(|x| *x >= 0.0 && x.fract() == 0.0)
                .map(|x| x as Self)
        };
        text.trim().parse().ok().or_else(whole).ok_or_else(|| "Give a whole number.".into())
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

impl Value for bool {
    const FORM: Form = Form::Switch;
    const PLACEHOLDER: &'static str = "";
    const CHOICES: &'static [&'static str] = &["false", "true"];

    fn parse(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "true" | "yes" | "on" => Ok(true),
            "false" | "no" | "off" => Ok(false),
            _ => Err("Give true or false.".into()),
        }
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

impl Value for String {
    const PLACEHOLDER: &'static str = "TEXT";

    fn parse(text: &str) -> Result<Self, String> {
        Ok(text.trim().into())
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

impl Value for PathBuf {
    const FORM: Form = Form::Path;
    const PLACEHOLDER: &'static str = "FILE";

    fn parse(text: &str) -> Result<Self, String> {
        Ok(text.into())
    }

    fn json(&self) -> Json {
        json!(self.to_string_lossy())
    }
}

impl Value for jiff::civil::Date {
    const PLACEHOLDER: &'static str = "DATE";

    fn parse(text: &str) -> Result<Self, String> {
        text.trim()
            .parse()
            .ok()
            .filter(|date: &Self| (1800..2200).contains(&date.year()))
            .ok_or_else(|| "Write the date as 2026-03-31.".into())
    }

    fn json(&self) -> Json {
        json!(self.to_string())
    }
}

/// An empty text unsets the value.
impl<T: Value> Value for Option<T> {
    const FORM: Form = T::FORM;
    const PLACEHOLDER: &'static str = T::PLACEHOLDER;
    const CHOICES: &'static [&'static str] = T::CHOICES;
    const EXAMPLES: &'static [&'static str] = T::EXAMPLES;

    fn parse(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() { Ok(None) } else { T::parse(text).map(Some) }
    }

    fn json(&self) -> Json {
        self.as_ref().map_or(Json::Null, T::json)
    }
}

impl Value for Vec<f64> {
    const PLACEHOLDER: &'static str = "A,B,…";

    fn parse(text: &str) -> Result<Self, String> {
        let numbers =
            text.split(',').filter(|_| !text.trim().is_empty()).map(<f64 as Value>::parse);
        numbers
            .collect::<Result<_, _>>()
            .map_err(|_| "Give numbers between commas, such as 1.5,2,4.".into())
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

/// Names may hold commas, so each is given by a flag of its own; a typed list uses semicolons.
impl Value for Vec<String> {
    const FORM: Form = Form::Repeated;
    const PLACEHOLDER: &'static str = "TEXT";

    fn parse(text: &str) -> Result<Self, String> {
        Self::parse_all(&text.split(';').map(String::from).collect::<Self>())
    }

    fn parse_all(texts: &[String]) -> Result<Self, String> {
        let trimmed = texts.iter().map(|text| text.trim());
        Ok(trimmed.filter(|text| !text.is_empty()).map(String::from).collect())
    }

    fn json(&self) -> Json {
        json!(self)
    }
}

/// Days after vaccination, both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Window {
    pub first: i32,
    pub last: i32,
}

impl Window {
    /// The risk window when none is given.
    pub const USUAL: Self = Self { first: 1, last: 28 };

    /// Reads a risk window. A single number is its last day, so 21 is 1-21.
    pub fn of_risk(text: &str) -> Result<Self, String> {
        let number =
            text.trim().trim_end_matches(|c: char| "daysDAYS ".contains(c)).trim_end_matches(".0");
        if let Ok(last @ 1..=3660) = number.parse() {
            return Ok(Self { first: 1, last });
        }
        let window = Self::parse(text)?;
        if window.first < 0 {
            return Err("A risk window starts on day 0, the day of vaccination, or later.".into());
        }
        Ok(window)
    }

    pub fn days(self) -> i32 {
        self.last - self.first + 1
    }

    pub fn contains(self, day: i32) -> bool {
        (self.first..=self.last).contains(&day)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }
}

impl std::fmt::Display for Window {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}{}", self.first, if self.first < 0 { ".." } else { "-" }, self.last)
    }
}

impl Value for Window {
    const PLACEHOLDER: &'static str = "FIRST-LAST";
    const EXAMPLES: &'static [&'static str] = &["-43..-15", "29-56", "43-71"];

    fn parse(text: &str) -> Result<Self, String> {
        let text = text
            .to_lowercase()
            .replace(['–', '—', '−', '‑'], "-")
            .replace("days", "")
            .replace("day", "");
        let text = text.replace("to", ":").replace("..", ":").replace([' ', 'd'], "");
        // A dash at the very start is a minus sign.
        let at_dash = || {
            let (dash, _) = text.char_indices().skip(1).find(|&(_, c)| c == '-')?;
            Some((&text[..dash], &text[dash + 1..]))
        };
        let ends = text.split_once(':').or_else(at_dash);
        match ends.and_then(|(first, last)| Some((first.parse().ok()?, last.parse().ok()?))) {
            Some((first, last)) if -36_500 <= first && first <= last && last <= 36_500 => {
                Ok(Self { first, last })
            }
            _ => {
                Err("Give the first and last day after vaccination, such as 1-28, or -43..-15 for \
                     days before it."
                    .into())
            }
        }
    }

    fn json(&self) -> Json {
        json!(self.to_string())
    }
}

/// Returns the advice for when `text` is none of the choices.
pub fn wanted_one_of(text: &str, choices: &[&'static str]) -> String {
    let hint = nearest(text, choices.iter().copied())
        .map_or_else(String::new, |c| format!("Did you mean {}? ", quoted(c)));
    let all = if choices.len() > 8 { choices.join(", ") } else { listed(choices) };
    format!("{hint}The choices are {all}.")
}

/// Returns a value as a user would type it.
pub fn show(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        Json::String(text) => text.clone(),
        Json::Number(n) if n.is_f64() => n.as_f64().map_or_else(String::new, plain),
        Json::Array(items) => {
            let separator = if items.iter().any(Json::is_string) { "; " } else { "," };
            items.iter().map(show).collect::<Vec<_>>().join(separator)
        }
        other => other.to_string(),
    }
}

/// Returns the texts that would set a value again, unrounded.
pub fn texts(value: &Json) -> Vec<String> {
    let exact = |value: &Json| if value.is_number() { value.to_string() } else { show(value) };
    value.as_array().map_or_else(|| vec![exact(value)], |items| items.iter().map(exact).collect())
}

/// Makes an enum a setting's value, given the word for each variant.
macro_rules! words {
    ($name:ty { $($variant:ident = $word:literal),+ $(,)? }) => {
        impl $crate::settings::Value for $name {
            const PLACEHOLDER: &'static str = "WORD";
            const CHOICES: &'static [&'static str] = &[$($word),+];

            fn parse(text: &str) -> Result<Self, String> {
                match text.trim().to_lowercase().replace('_', "-").as_str() {
                    $($word => Ok(Self::$variant),)+
                    other => Err($crate::settings::value::wanted_one_of(other, Self::CHOICES)),
                }
            }

            fn json(&self) -> serde_json::Value {
                match self { $(Self::$variant => $word),+ }.into()
            }
        }
    };
}

/// Defines an enum that is a setting's value, given the word for each variant.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name { $($variant),+ }
        $crate::settings::value::words!($name { $($variant = $word),+ });
    };
}

pub(crate) use {choice, words};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_risk_window_begins_no_earlier_than_the_dose() {
        assert_eq!(Window::of_risk("21 days"), Ok(Window { first: 1, last: 21 }));
        assert_eq!(Window::of_risk("0 to 7").map(Window::days), Ok(8));
        assert!(Window::of_risk("-7..7").is_err());
    }
}
