//! The statistics that a sequential test compares with its boundary.

use crate::analysis::alternative::{USUAL_POWER, alternative};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, RuleKind, Settings};
use crate::stats::boundary::{Gate, Limit, Plan, Rule, Statistic};
use crate::stats::{Exposure, Tail};

/// What is compared with the boundary at a look.
#[derive(Debug, Clone, Copy)]
pub struct Seen {
    pub count: u64,
    /// Given when the likelihood is not that of the counts, as for a self-controlled regression.
    pub llr: Option<f64>,
}

/// Wald's test of the margin against one alternative.
#[derive(Debug, Clone, Copy)]
pub struct Wald {
    null: f64,
    alternative: f64,
    pub above: f64,
    pub below: f64,
}

impl Wald {
    /// Sets the two thresholds from alpha and the power.
    pub fn new(settings: &Settings) -> Result<Self> {
        let rr = alternative(settings);
        let power = settings.power.unwrap_or(USUAL_POWER);
        if settings.tail != Tail::Upper || rr <= settings.margin || power <= settings.alpha {
            return Err(Error::new(
                Concern::Plan,
                "Wald's SPRT tests for one RR above the margin, with a power above alpha",
            )
            .remedy(say![
                "Use ",
                Key::Tail.set_to("upper"),
                ", an ",
                Key::Rr.ask(),
                " above the margin and a higher ",
                Key::Power.ask(),
                "."
            ]));
        }
        let above = (power / settings.alpha).ln();
        let below = ((1.0 - power) / (1.0 - settings.alpha)).ln();
        Ok(Self { null: settings.margin.ln(), alternative: rr.ln(), above, below })
    }

    /// Returns the log-likelihood ratio of the alternative against the margin.
    pub fn llr(&self, count: u64, look: &Exposure) -> f64 {
        if look.size() == 0.0 {
            return count as f64 * (self.alternative - self.null);
        }
        let curve = look.curve(count);
        curve.at(self.alternative) - curve.at(self.null)
    }

    /// Returns the rule that signals above the upper threshold and accepts below the lower one.
    pub fn rule<'a>(&self, statistic: Statistic<'a>, gate: Gate) -> Rule<'a> {
        Rule { statistic, above: Some(self.above), below: Some(self.below), gate }
    }
}

/// The LLR, weighted by the share of the limit so that a flat threshold gives a Wang-Tsiatis
/// boundary.
#[derive(Debug, Clone, Copy)]
pub struct WeightedLlr {
    margin: f64,
    /// `None` for a level boundary.
    shape: Option<Shape>,
}

/// The weight of a look is its share of `limit`, raised to `exponent`.
#[derive(Debug, Clone, Copy)]
struct Shape {
    limit: f64,
    exponent: f64,
}

impl WeightedLlr {
    pub fn new(settings: &Settings, plan: &Plan) -> Result<Self> {
        let shape = match (plan, plan.limit()) {
            _ if settings.delta == 0.5 || settings.rule != RuleKind::Flat => None,
            (Plan::Looks(_), Limit::Size(limit)) => {
                Some(Shape { limit, exponent: 1.0 - 2.0 * settings.delta })
            }
            _ => {
                return Err(Error::new(
                    Concern::Plan,
                    "a Wang-Tsiatis boundary needs planned looks",
                )
                .remedy(say![
                    "Add ",
                    Key::Looks.such_as("N"),
                    ", or set ",
                    Key::Delta.set_to("0.5"),
                    "."
                ]));
            }
        };
        Ok(Self { margin: settings.margin, shape })
    }

    /// Returns what the LLR of a look is multiplied by.
    pub fn weight(&self, look: &Exposure) -> f64 {
        match self.shape {
            Some(Shape { limit, exponent }) if look.size() > 0.0 => {
                (look.size() / limit).min(1.0).powf(exponent)
            }
            _ => 1.0,
        }
    }

    /// Returns the weighted LLR of a count, which is negative for a deficit.
    pub fn at(&self, count: u64, look: &Exposure) -> f64 {
        look.signed_llr(count, self.margin) * self.weight(look)
    }
}
