//! Describes a sequential test and its plan in words.

use super::setup::Test;
use crate::analysis::alternative::alternative;
use crate::analysis::given::Given;
use crate::analysis::results::look::SequentialLook;
use crate::analysis::{dispersion, plan, share};
use crate::settings::{RuleKind, Settings, SpendingKind};
use crate::stats::Tail;
use crate::text::plain;

impl Test<'_> {
    /// Returns the plan in words. `looks` are the results of the test.
    pub fn describe(&self, looks: &[SequentialLook]) -> String {
        let settings = self.settings;
        let schedule = plan::describe(settings, &self.real.looks()[0], self.limit);
        let rule = match Given::of(settings) {
            None => {
                let method =
                    self.plan.as_ref().map_or("", |plan| plan::describe_method(plan, settings));
                let departure = self.describe_departure(looks).unwrap_or_default();
                format!(
                    "{}, alpha {}, {schedule}{method}{departure}",
                    describe_rule(settings),
                    plain(settings.alpha)
                )
            }
            Some(given) if self.limit.is_some() => format!("{}, {schedule}", given.describe()),
            Some(given) => given.describe(),
        };
        rule + &dispersion::describe(settings) + &share::describe_second(settings)
    }

    /// Says from which look a flat plan spends alpha, and why.
    fn describe_departure(&self, looks: &[SequentialLook]) -> Option<String> {
        let holding = self.holding()?;
        let first =
            looks.iter().position(|look| look.alpha_target.is_some() && !look.second_plan)?;
        let reason = if holding.has_z_moved(first) { "z differs" } else { "the looks differ" };
        Some(format!("; alpha spending from look {}, as {reason} from the plan", first + 1))
    }
}

/// Returns the frequentist rule in words.
pub fn describe_rule(settings: &Settings) -> String {
    if let Some(given) = Given::of(settings) {
        return given.describe();
    }
    let rule = match (settings.rule, settings.spending) {
        (RuleKind::Flat, _) if settings.delta == 0.5 => "MaxSPRT".into(),
        (RuleKind::Flat, _) => format!("Wang-Tsiatis boundary (delta {})", plain(settings.delta)),
        (RuleKind::Wald, _) => format!("Wald's SPRT for RR {}", plain(alternative(settings))),
        _ if !settings.alpha_targets.is_empty() => "Alpha spending by given targets".into(),
        (_, SpendingKind::Power) => {
            format!("Power-type alpha spending (rho {})", plain(settings.rho))
        }
        (_, SpendingKind::Pocock) => "Pocock-type alpha spending".into(),
        (_, SpendingKind::ObrienFleming) => "O'Brien-Fleming-type alpha spending".into(),
        (_, SpendingKind::Wald) => "Wald-type alpha spending".into(),
        (_, SpendingKind::Optimal) => {
            format!("Optimal alpha spending for RR {}", plain(alternative(settings)))
        }
    };
    match settings.tail {
        Tail::Upper => rule,
        Tail::Lower => format!("{rule}, for a deficit"),
        Tail::Two => format!("{rule}, two-sided"),
    }
}
