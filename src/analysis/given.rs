//! A threshold that the user gives in place of alpha. Its error rates are then a result.

use super::look_threshold::Threshold;
use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::{Key, RuleKind, Settings};
use crate::stats::boundary::{Cut, Gate, Rule};
use crate::stats::numeric::normal_deviate;
use crate::stats::{Exposure, Tail, p_value};
use crate::text::{count, plain};

/// The three ways to give a threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Given<'a> {
    /// The LLR that must be passed.
    CriticalValue(f64),
    /// The events that signal at each look. Later looks have no boundary.
    Counts(&'a [f64]),
    /// One-sided, and the same at every look.
    P(f64),
}

/// Returns −ln p for the one-sided p-value of a count at one look. It rises with the count, as the
/// statistic of a boundary must.
pub fn minus_log_p(count: u64, look: &Exposure, margin: f64) -> f64 {
    let p = p_value(&look.curve(count), margin.ln(), Tail::Upper).unwrap_or(1.0);
    -p.max(f64::MIN_POSITIVE).ln()
}

impl<'a> Given<'a> {
    fn all(settings: &'a Settings) -> impl Iterator<Item = Self> {
        let counts =
            (!settings.events_needed.is_empty()).then_some(Self::Counts(&settings.events_needed));
        [settings.critical_value.map(Self::CriticalValue), counts, settings.fixed_p.map(Self::P)]
            .into_iter()
            .flatten()
    }

    /// Returns the threshold that the settings give, if they give one.
    pub fn of(settings: &'a Settings) -> Option<Self> {
        Self::all(settings).next()
    }

    /// Returns the threshold that the settings give, and refuses settings that contradict it.
    pub fn checked(settings: &'a Settings) -> Result<Option<Self>> {
        let refuse =
            |problem: Words, remedy: Words| Err(Error::new(Concern::Plan, problem).remedy(remedy));
        match Self::of(settings) {
            None => Ok(None),
            _ if Self::all(settings).count() > 1 => refuse(
                "more than one threshold is given".into(),
                say![
                    "Keep one of ",
                    Key::CriticalValue.ask(),
                    ", ",
                    Key::EventsNeeded.ask(),
                    " and ",
                    Key::FixedP.ask(),
                    "."
                ],
            ),
            _ if settings.rule != RuleKind::Flat || settings.delta != 0.5 => refuse(
                "a threshold that is given conflicts with another kind of boundary".into(),
                say![
                    "Drop ",
                    Key::Rule.reset(),
                    " and ",
                    Key::Delta.reset(),
                    ", or the threshold."
                ],
            ),
            Some(Self::Counts(_) | Self::P(_)) if settings.tail != Tail::Upper => refuse(
                say![Key::EventsNeeded, " and ", Key::FixedP, " test for an excess only"],
                say!["Use ", Key::Tail.set_to("upper"), ", or ", Key::CriticalValue.ask(), "."],
            ),
            Some(Self::Counts(counts))
                if counts.iter().any(|count| count.fract() != 0.0) || !counts.is_sorted() =>
            {
                refuse(
                    "the events needed must be whole numbers that never fall".into(),
                    "Give the running total that signals at each look, such as 9,15,20.".into(),
                )
            }
            given => Ok(given),
        }
    }

    /// Returns the counts that signal at each look.
    pub fn cuts(self, looks: &[Exposure], gate: Gate, margin: f64) -> Vec<Cut> {
        match self {
            Self::CriticalValue(cv) => {
                Rule::beyond(&|count, look| look.signed_llr(count, margin), cv, gate).cuts(looks)
            }
            Self::P(p) => {
                Rule::beyond(&|count, look| minus_log_p(count, look, margin), -p.ln(), gate)
                    .cuts(looks)
            }
            Self::Counts(counts) => {
                let cut = |(t, look): (usize, &Exposure)| {
                    let needed = counts.get(t).map(|&count| (count as u64).max(gate.min_events));
                    Cut {
                        upper: needed
                            .filter(|&count| gate.is_open(look) && count <= look.max_count()),
                        lower: None,
                    }
                };
                looks.iter().enumerate().map(cut).collect()
            }
        }
    }

    /// Returns the rule in words.
    pub fn describe(self) -> String {
        match self {
            Self::CriticalValue(cv) => {
                format!("MaxSPRT with a given critical value of {}", plain(cv))
            }
            Self::Counts(counts) => format!("Given counts for {}", count(counts.len(), "look")),
            Self::P(p) => format!("One-sided p below {} at every look", plain(p)),
        }
    }

    /// Returns the boundary at each look, as counts and as an LLR. `has_separate_llr` says that the
    /// LLR comes from another likelihood than that of the counts.
    pub fn thresholds(
        self,
        looks: &[Exposure],
        gate: Gate,
        margin: f64,
        has_separate_llr: bool,
    ) -> Vec<Threshold> {
        let threshold = |(cut, look)| match self {
            Self::CriticalValue(cv) => Threshold::at(cut, cv),
            Self::P(p) if has_separate_llr => Threshold::at(cut, 0.5 * normal_deviate(p).powi(2)),
            _ => Threshold::of_cut(cut, look, margin),
        };
        self.cuts(looks, gate, margin).into_iter().zip(looks).map(threshold).collect()
    }

    /// Returns whether a signal depends on the count alone, whatever the LLR is.
    pub fn is_decided_by_count(self, has_separate_llr: bool) -> bool {
        match self {
            Self::CriticalValue(_) => false,
            Self::Counts(_) => true,
            Self::P(_) => !has_separate_llr,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_given_count_is_raised_to_the_minimum_and_later_looks_have_none() {
        let looks = [1.0, 2.0, 3.0].map(|expected| Exposure::Poisson { expected });
        let gate = Gate { tail: Tail::Upper, min_events: 4, start: 0.0 };
        let cuts = Given::Counts(&[3.0, 6.0]).cuts(&looks, gate, 1.0);
        let needed: Vec<_> = cuts.iter().map(|cut| cut.upper).collect();
        assert_eq!(needed, [Some(4), Some(6), None]);
    }
}
