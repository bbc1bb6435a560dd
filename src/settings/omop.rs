//! The values of the settings that say what to look for in an OMOP database.

use super::value::{Form, Value};
use serde_json::{Value as Json, json};

/// A schema or a table, in parts. No part holds a character that could end a quotation in any
/// dialect.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SqlName(Vec<String>);

impl SqlName {
    pub fn parts(&self) -> &[String] {
        &self.0
    }
}

impl Value for SqlName {
    const PLACEHOLDER: &'static str = "NAME";

    fn parse(text: &str) -> Result<Self, String> {
        let parts: Vec<String> =
            text.trim().split('.').filter(|_| !text.trim().is_empty()).map(Into::into).collect();
        let is_plain = |part: &String| {
            !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c))
        };
        if parts.len() <= 3 && parts.iter().all(is_plain) {
            return Ok(Self(parts));
        }
        Err("Give a name such as cdm or catalog.cdm, of letters, digits, spaces, _ and -, with no \
             quotes."
            .into())
    }

    fn json(&self) -> Json {
        if self.0.is_empty() { Json::Null } else { self.0.join(".").into() }
    }
}

/// Returns the name, table and number of a generated cohort, written `[NAME=]TABLE:NUMBER`.
pub fn generated(text: &str) -> Option<(Option<&str>, &str, i64)> {
    let (place, number) = text.rsplit_once(':')?;
    let (name, table) =
        place.rsplit_once('=').map_or((None, place), |(name, table)| (Some(name.trim()), table));
    Some((name.filter(|name| !name.is_empty()), table, number.trim().parse().ok()?))
}

/// Defines lists of files, each of which also offers some presets by name.
macro_rules! lists {
    ($($name:ident $placeholder:literal $presets:expr;)+) => {$(
        #[derive(Debug, Clone, Default, PartialEq, Eq)]
        pub struct $name(pub Vec<String>);

        impl Value for $name {
            const FORM: Form = Form::Repeated;
            const PLACEHOLDER: &'static str = $placeholder;
            const EXAMPLES: &'static [&'static str] = &$presets;

            fn parse(text: &str) -> Result<Self, String> {
                Value::parse(text).map(Self)
            }

            fn parse_all(texts: &[String]) -> Result<Self, String> {
                Value::parse_all(texts).map(Self)
            }

            fn json(&self) -> Json {
                json!(self.0)
            }
        }
    )+};
}

lists! {
    Exposures "COHORT" ["h1n1", "fluvirin", "fluzone", "seasonal-flu", "shingrix", "gardasil9"];
    OutcomeCohorts "COHORT" ["gbs"];
    ControlConcepts "FILE" ["better"];
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generated_cohort_ends_in_its_number() {
        assert_eq!(generated("GBS=results.cohort:12"), Some((Some("GBS"), "results.cohort", 12)));
        assert_eq!(generated("cohort:3"), Some((None, "cohort", 3)));
        assert_eq!(generated(r"C:\gbs.json"), None);
    }
}
