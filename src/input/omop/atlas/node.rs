//! One value of an ATLAS file, read as what it should be.

use crate::error::{Error, Result};
use crate::input::omop::definition::End;
use crate::notice::Concern;
use crate::study::calendar::day;
use serde_json::Value as Json;

/// Beyond any date, and any number of days that a rule may have.
pub const FAR: i32 = 10_000_000;

/// A value, and the way to it for messages.
#[derive(Clone)]
pub struct Node<'a> {
    pub value: &'a Json,
    place: String,
}

/// ATLAS writes out many options that are switched off.
fn is_off(value: &Json) -> bool {
    match value {
        Json::Null | Json::Bool(false) => true,
        Json::Array(items) => items.is_empty(),
        _ => false,
    }
}

impl<'a> Node<'a> {
    pub fn root(value: &'a Json) -> Self {
        Self { value, place: String::new() }
    }

    /// Returns a field, unless it is absent or switched off.
    pub fn in_force(&self, key: &str) -> Option<Self> {
        Some(self.get(key)).filter(|field| !is_off(field.value))
    }

    pub fn get(&self, key: &str) -> Self {
        let place =
            if self.place.is_empty() { key.into() } else { format!("{}.{key}", self.place) };
        Self { value: &self.value[key], place }
    }

    pub fn given(self) -> Option<Self> {
        Some(self).filter(|own| !own.value.is_null())
    }

    pub fn unsupported(&self, what: &str) -> Error {
        Error::new(Concern::Definitions, format!("{what} is not supported (at {})", self.place)).remedy(
            "Generate this cohort in ATLAS, and name its table and number in place of the file, as in results.cohort:1234.",
        )
    }

    pub fn malformed(&self, wanted: &str) -> Error {
        Error::new(
            Concern::Definitions,
            format!(
                "{} should be {wanted}",
                if self.place.is_empty() { "the file" } else { &self.place }
            ),
        )
        .remedy("Export the definition from ATLAS again: open the cohort, then Export, then JSON.")
    }

    /// Refuses an object that has anything in force but these keys.
    pub fn only(&self, keys: &str) -> Result<()> {
        let fields = self.value.as_object().ok_or_else(|| self.malformed("an object"))?;
        let other = fields.iter().find(|(key, value)| {
            !is_off(value) && keys.split_whitespace().all(|known| known != *key)
        });
        other.map_or(Ok(()), |(key, _)| Err(self.get(key).unsupported(key)))
    }

    pub fn items(&self) -> Result<Vec<Self>> {
        let items = match self.value {
            Json::Null => &[][..],
            other => other.as_array().ok_or_else(|| self.malformed("a list"))?,
        };
        Ok(items
            .iter()
            .enumerate()
            .map(|(i, value)| Self { value, place: format!("{}[{i}]", self.place) })
            .collect())
    }

    pub fn each<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    pub fn is_on(&self) -> Result<bool> {
        self.value
            .as_bool()
            .or(self.value.is_null().then_some(false))
            .ok_or_else(|| self.malformed("true or false"))
    }

    pub fn word(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.malformed("text"))
    }

    /// What was typed into a form is sometimes exported in quotes.
    pub fn number(&self) -> Result<i64> {
        let typed = || self.value.as_str()?.trim().parse().ok();
        self.value
            .as_i64()
            .or_else(typed)
            .or(self.value.as_f64().filter(|own| own.fract() == 0.0).map(|own| own as i64))
            .ok_or_else(|| self.malformed("a whole number"))
    }

    pub fn decimal(&self) -> Result<f64> {
        let typed = || self.value.as_str()?.trim().parse().ok();
        let number = self.value.as_f64().or_else(typed);
        number.filter(|number| number.abs() < 1e15).ok_or_else(|| self.malformed("a number"))
    }

    /// Nothing is 0.
    pub fn days(&self) -> Result<i32> {
        let days = if self.value.is_null() { 0 } else { self.number()? };
        i32::try_from(days)
            .ok()
            .filter(|days| (-FAR..FAR).contains(days))
            .ok_or_else(|| self.malformed("a number of days"))
    }

    pub fn date(&self) -> Result<i32> {
        let parts: Option<Vec<i32>> =
            self.word()?.split(['-', 'T']).take(3).map(|part| part.parse().ok()).collect();
        let date = if let Some(&[year, month, date]) = parts.as_deref() {
            day(year, month, date)
        } else {
            None
        };
        date.ok_or_else(|| self.malformed("a date such as 2018-01-31"))
    }

    pub fn end(&self) -> Result<End> {
        Ok(if self.is_on()? { End::Last } else { End::First })
    }
}
