//! The decision rules, one to a file. Tables, CSV, the verdict, the record and the screens go
//! through [`RULES`].
//!
//! A new rule needs its file, its line in that list, its word in `Method` and `Candidate`, and a
//! field of `LookResult`.

pub mod bayes;
pub mod calibrated;
mod candidates;
mod corrected;
pub mod e_value;
mod interface;
pub mod maxsprt;

pub use interface::{Boundary, DecisionRule, Place, Stored};

use super::results::look::LookResult;
use crate::settings::{Method, Value};
use crate::stats::Decision;

/// Every decision rule, in the order of `Method`, which is the order in which they are shown.
pub const RULES: &[&dyn DecisionRule] = &[
    &maxsprt::MaxSprt,
    &calibrated::Calibrated,
    &bayes::Bayes,
    &corrected::Corrected,
    &e_value::EValue,
];

/// Returns the method of every rule, in the order in which they are shown.
pub fn methods() -> impl Iterator<Item = Method> + Clone {
    RULES.iter().map(|rule| rule.method())
}

impl Method {
    pub fn rule(self) -> &'static dyn DecisionRule {
        RULES[self as usize]
    }

    pub fn label(self) -> &'static str {
        self.rule().label()
    }

    /// Returns the name in JSON.
    pub fn field(self) -> String {
        <Self as Value>::CHOICES[self as usize].replace('-', "_")
    }
}

impl LookResult {
    /// Returns whether a rule's boundary is crossed at this look; `None` if the rule cannot be
    /// applied.
    pub fn signal(&self, method: Method) -> Option<bool> {
        method.rule().decision(self).map(|decision| decision == Decision::Signal)
    }

    /// Returns whether a rule has decided against a risk, on counts that can be taken as whole.
    pub fn is_safe(&self, method: Method) -> bool {
        method.rule().decision(self) == Some(Decision::Safe) && !self.may_hide_risk()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::{Candidate, Value};

    #[test]
    fn the_list_follows_the_words_of_the_settings() {
        assert_eq!(methods().map(|method| method.json()).collect::<Vec<_>>(), Method::CHOICES);
        assert_eq!(Candidate::CHOICES[2..], *Method::CHOICES);
        assert_eq!(Candidate::ALL.len(), Candidate::CHOICES.len());
        let look = serde_json::json!(LookResult::default());
        assert!(methods().all(|method| look.get(method.field()).is_some()));
    }
}
