//! One value of an ATLAS file, read as what it should be.

use crate::error::{Error, Result};
use crate::input::omop::definition::End;
use crate::notice::Concern;
use crate::study::calendar::day;
use serde_json::Value as Json;

/// A number of days beyond any date, and any that a rule may have.
pub const FAR: i32 = 10_000_000;

/// A value, with the path that leads to it, for use in messages.
#[derive(Clone)]
pub struct Node<'a> {
    pub value: &'a Json,
    place: String,
}

/// Whether an option is switched off. ATLAS writes out many that are.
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

    /// Returns the value, unless it is absent or null.
    pub fn given(self) -> Option<Self> {
        Some(self).filter(|node| !node.value.is_null())
    }

    /// Returns the refusal of something that is valid in ATLAS, but is not understood here.
    pub fn unsupported(&self, what: &str) -> Error {
        let problem = format!("{what} is not supported (at {})", self.place);
        Error::new(Concern::Definitions, problem).remedy(
            "Generate this cohort in ATLAS, and name its table and number in place of the file, \
             as in results.cohort:1234.",
        )
    }

    /// Returns the refusal of a value that ATLAS would not have written.
    pub fn malformed(&self, wanted: &str) -> Error {
        let place = if self.place.is_empty() { "the file" } else { &self.place };
        let advice =
            "Export the definition from ATLAS again: open the cohort, then Export, then JSON.";
        Error::new(Concern::Definitions, format!("{place} should be {wanted}")).remedy(advice)
    }

    /// Refuses an object that has anything in force but these keys, which spaces separate.
    pub fn only(&self, keys: &str) -> Result<()> {
        let fields = self.value.as_object().ok_or_else(|| self.malformed("an object"))?;
        for (key, value) in fields {
            if !is_off(value) && keys.split_whitespace().all(|known| known != key) {
                return Err(self.get(key).unsupported(key));
            }
        }
        Ok(())
    }

    /// Does as `only` does, but allows the object to be absent.
    pub fn only_if_given(&self, keys: &str) -> Result<()> {
        if self.value.is_null() { Ok(()) } else { self.only(keys) }
    }

    /// Returns the items of a list. An absent list has none.
    pub fn items(&self) -> Result<Vec<Self>> {
        let items = match self.value {
            Json::Null => &[][..],
            other => other.as_array().ok_or_else(|| self.malformed("a list"))?,
        };
        let node = |(i, value)| Self { value, place: format!("{}[{i}]", self.place) };
        Ok(items.iter().enumerate().map(node).collect())
    }

    /// Reads each item of a list.
    pub fn each<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    pub fn is_on(&self) -> Result<bool> {
        match self.value {
            Json::Null => Ok(false),
            Json::Bool(is_on) => Ok(*is_on),
            _ => Err(self.malformed("true or false")),
        }
    }

    pub fn word(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.malformed("text"))
    }

    pub fn word_or(&self, usual: &'a str) -> Result<&'a str> {
        if self.value.is_null() { Ok(usual) } else { self.word() }
    }

    /// Returns a whole number. What was typed into a form is sometimes exported in quotes.
    pub fn number(&self) -> Result<i64> {
        let typed = || self.value.as_str()?.trim().parse().ok();
        let whole = self.value.as_f64().filter(|number| number.fract() == 0.0);
        let number = self.value.as_i64().or_else(typed).or(whole.map(|number| number as i64));
        number.ok_or_else(|| self.malformed("a whole number"))
    }

    pub fn decimal(&self) -> Result<f64> {
        let typed = || self.value.as_str()?.trim().parse().ok();
        let number = self.value.as_f64().or_else(typed);
        number.filter(|number| number.abs() < 1e15).ok_or_else(|| self.malformed("a number"))
    }

    /// Returns a number of days, which is 0 if it is absent.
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

    /// Reads a flag such as `UseIndexEnd` as the end of a record that it chooses.
    pub fn end(&self) -> Result<End> {
        Ok(if self.is_on()? { End::Last } else { End::First })
    }
}
