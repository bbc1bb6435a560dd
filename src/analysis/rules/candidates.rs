//! The rules that an evaluation or a simulation compares: every decision rule, and two p-values
//! that take no account of repeated looks.

use super::{RULES, calibrated};
use crate::analysis::case::{Case, Estimated, Reading};
use crate::error::Result;
use crate::settings::{Candidate, Method};
use crate::stats::numeric::normal_tail;
use crate::stats::{Decision, Tail};

impl Candidate {
    /// Returns the decision rule, or `None` for the two p-values, which come first in the list.
    pub fn method(self) -> Option<Method> {
        (self as usize).checked_sub(2).map(|i| RULES[i].method())
    }

    pub fn label(self) -> &'static str {
        self.method().map_or_else(|| ["Repeated p", "Calibrated p"][self as usize], Method::label)
    }

    pub fn allows_for_bias(self) -> bool {
        self.method().map_or(self == Self::CalibratedP, |method| method.rule().allows_for_bias())
    }
}

impl Case<'_> {
    /// Returns what a rule makes of a look, or `None` where it cannot be applied.
    pub fn reading(&self, rule: Candidate, t: usize) -> Result<Option<Reading>> {
        let p = match rule.method() {
            Some(method) => return method.rule().reading(self, t),
            None if rule.allows_for_bias() => {
                let p =
                    if self.counted.is_some() { calibrated::p_llr } else { calibrated::p_value };
                self.bias(t).map(|_| p(self, t).unwrap_or(1.0))
            }
            None => self.llr(t).map(|llr| p_value(llr, self.settings().tail)),
        };
        Ok(p.map(|p| Reading::new(p < self.settings().alpha, -p)))
    }

    /// Returns the look of the first signal, from 0. The outer `None` means that the rule never
    /// applied.
    #[allow(clippy::option_option)]
    pub fn first_signal(&self, rule: Candidate) -> Result<Option<Option<usize>>> {
        let mut applied = false;
        for t in 0..self.looks() {
            match self.reading(rule, t)? {
                Some(Reading { decision: Decision::Signal, .. }) => return Ok(Some(Some(t))),
                reading => applied |= reading.is_some(),
            }
        }
        Ok(applied.then_some(None))
    }

    /// Returns the estimate that goes with a rule: the MLE, calibrated or not, or the posterior
    /// mode.
    pub fn estimate(&self, rule: Candidate, t: usize) -> Option<Estimated> {
        self.curve(t).filter(|curve| !curve.is_flat())?;
        let twin = if rule.allows_for_bias() { Method::Calibrated } else { Method::MaxSprt };
        rule.method().unwrap_or(twin).rule().estimate(self, t)
    }
}

/// Returns the likelihood-ratio p-value of a single look.
fn p_value(llr: f64, tail: Tail) -> f64 {
    if llr > 0.0 {
        normal_tail((2.0 * llr).sqrt()) * if tail == Tail::Two { 2.0 } else { 1.0 }
    } else {
        1.0
    }
}
