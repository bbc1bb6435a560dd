//! The share of a plan in doses or looks that has been used, and the plan that may follow a first.

use super::given::Given;
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, RuleKind, Settings, SpendingKind, USUAL_RHO};
use crate::stats::boundary::SpendingFunction;
use crate::study::campaign::Reached;
use crate::text::grouped;

/// A share this close to 1 differs from it only by rounding.
const ROUNDING: f64 = 1e-9;

/// Returns whether a plan of which this share is used has reached its end.
pub fn has_ended(share: f64) -> bool {
    share > 1.0 - ROUNDING
}

/// Returns whether a plan of which this share is used has gone beyond its end.
pub fn is_past_end(share: f64) -> bool {
    share > 1.0 + ROUNDING
}

/// How long a plan lasts: to its doses or its looks, whichever come first.
#[derive(Debug, Clone, Copy)]
struct Length {
    doses: Option<u64>,
    looks: Option<u64>,
    /// The settings that give the doses and the looks.
    keys: [Key; 2],
}

impl Length {
    /// Returns the length of the first plan.
    fn first(settings: &Settings) -> Self {
        Self { doses: settings.planned_doses, looks: settings.planned_looks, keys: Key::LENGTHS }
    }

    fn second(settings: &Settings) -> Self {
        Self {
            doses: settings.second_plan_doses,
            looks: settings.second_plan_looks,
            keys: [Key::SecondPlanDoses, Key::SecondPlanLooks],
        }
    }

    fn check_doses(self, reached: &[Reached]) -> Result<()> {
        if self.doses.is_none() || reached.last().is_some_and(|now| now.passed.is_some()) {
            return Ok(());
        }
        let [doses, looks] = self.keys;
        let problem = say!["the data have no doses, so ", doses, " cannot be followed"];
        let by_looks = doses.reset().and(looks.such_as("N"));
        let remedy = say!["Plan by the looks with ", by_looks, ", or give data that hold doses."];
        Err(Error::new(Concern::Plan, problem).remedy(remedy))
    }

    fn words(self) -> String {
        let of = |count: u64, noun: &str| {
            format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
        };
        let parts = [self.doses.map(|n| of(n, "dose")), self.looks.map(|n| of(n, "look"))];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" or ")
    }
}

/// A plan in doses or looks, with the point that it is counted from.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    length: Length,
    origin: Reached,
}

impl Stretch {
    /// Returns the first plan, which is counted from the start of the campaign.
    pub fn first(settings: &Settings) -> Self {
        Self { length: Length::first(settings), origin: Reached::default() }
    }

    /// Returns the second plan. `end` is where the campaign stood at the look that ended the first
    /// plan.
    pub fn second(settings: &Settings, end: Reached) -> Self {
        // What the last look overshot belongs to the second plan, so that the lengths add up.
        let mut origin = end;
        if settings.is_planned_by_share() {
            let doses = settings.planned_doses.map_or(f64::INFINITY, |doses| doses as f64);
            origin.passed = origin.passed.map(|passed| passed.min(doses));
            origin.periods = origin.periods.min(settings.planned_looks.unwrap_or(u64::MAX));
        }
        Self { length: Length::second(settings), origin }
    }

    /// Returns the share that has been used, by doses or by looks, whichever is the larger.
    pub fn share(self, now: Reached) -> f64 {
        let passed = now.passed.unwrap_or(0.0) - self.origin.passed.unwrap_or(0.0);
        let periods = now.periods.saturating_sub(self.origin.periods) as f64;
        let by_doses = self.length.doses.map_or(0.0, |planned| passed / planned as f64);
        let by_looks = self.length.looks.map_or(0.0, |planned| periods / planned as f64);
        by_doses.max(by_looks)
    }

    /// Returns the share at each look. A revision does not take back what was reached.
    fn shares(self, reached: &[Reached]) -> Vec<f64> {
        let highest = |highest: &mut f64, &now: &Reached| {
            *highest = highest.max(self.share(now));
            Some(*highest)
        };
        reached.iter().scan(0.0, highest).collect()
    }

    /// Returns the doses that the campaign will have given in all when the plan's are used up.
    pub fn last_dose(self) -> f64 {
        let before = self.origin.passed.unwrap_or(0.0);
        self.length.doses.map_or(f64::INFINITY, |doses| before + doses as f64)
    }
}

/// Refuses planned doses where the data have none.
pub fn check_doses(settings: &Settings, reached: &[Reached]) -> Result<()> {
    Length::first(settings).check_doses(reached)
}

/// Returns the share of the first plan at every look, if that plan is in doses or looks. It never
/// falls.
pub fn by_look(settings: &Settings, reached: &[Reached]) -> Result<Option<Vec<f64>>> {
    if !settings.is_planned_by_share() {
        return Ok(None);
    }
    check_doses(settings, reached)?;
    Ok(Some(Stretch::first(settings).shares(reached)))
}

/// Returns the length of the first plan, as in "2,000,000 doses or 40 looks".
pub fn describe(settings: &Settings) -> String {
    Length::first(settings).words()
}

/// Returns what a plan's description gains from a second plan.
pub fn describe_second(settings: &Settings) -> String {
    if !settings.has_second_plan() {
        return String::new();
    }
    format!("; then a second plan of {}, with its own alpha", Length::second(settings).words())
}

/// Returns the spending function of the settings, unless it is one that needs a limit.
pub fn spending_function(settings: &Settings) -> Option<SpendingFunction> {
    match settings.spending {
        SpendingKind::Power => Some(SpendingFunction::Power { rho: settings.rho }),
        SpendingKind::Pocock => Some(SpendingFunction::Pocock),
        SpendingKind::ObrienFleming => Some(SpendingFunction::ObrienFleming),
        SpendingKind::Wald | SpendingKind::Optimal => None,
    }
}

/// A plan that follows the first. It keeps all the counts, and has an alpha of its own.
#[derive(Debug, Clone)]
pub struct SecondPlan {
    /// Its first look, which comes after the one that ended the first plan.
    pub from: usize,
    /// At every look of the study.
    pub shares: Vec<f64>,
    function: SpendingFunction,
    alpha: f64,
}

impl SecondPlan {
    /// `end` is the look that ended the first plan, if one has.
    pub fn new(
        settings: &Settings,
        reached: &[Reached],
        end: Option<usize>,
    ) -> Result<Option<Self>> {
        Length::second(settings).check_doses(reached)?;
        let Some(end) = end.filter(|_| settings.has_second_plan()) else { return Ok(None) };
        let function = spending_function(settings).filter(|_| settings.rule == RuleKind::Spending);
        Ok(Some(Self {
            from: end + 1,
            shares: Stretch::second(settings, reached[end]).shares(reached),
            function: function.unwrap_or(SpendingFunction::Power { rho: USUAL_RHO }),
            alpha: settings.alpha,
        }))
    }

    /// Returns the cumulative alpha that is allowed by a look, given what the first plan spent.
    /// The new alpha is a share of the series that came through the first plan with no signal.
    pub fn target(&self, t: usize, spent: f64) -> f64 {
        spent + (1.0 - spent) * self.function.target(self.alpha, self.shares[t])
    }
}

/// Returns whether a second plan can follow this one: its end is known in advance, and alpha sets
/// its boundary.
pub fn can_be_followed(settings: &Settings, ends_at_a_count: bool) -> bool {
    (settings.is_planned_by_share() || settings.has_limit())
        && !ends_at_a_count
        && settings.rule != RuleKind::Wald
        && Given::of(settings).is_none()
}

/// Returns the refusal of a second plan that has no first to follow.
pub fn nothing_to_follow() -> Error {
    let problem = "a second plan follows a flat or spending plan that ends at a number of doses, \
                   looks or expected events";
    let drop = Key::SecondPlanDoses.reset().and(Key::SecondPlanLooks.reset());
    let remedy = say!["Give ", Key::PlannedLooks.ask(), ", or drop ", drop, "."];
    Error::new(Concern::Plan, problem).remedy(remedy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_neither_keeps_a_plan_open_nor_takes_it_past_its_end() {
        assert!(!has_ended(0.999));
        assert!(has_ended(1.0 - 1e-12));
        assert!(!is_past_end(1.0 + 1e-12));
        assert!(is_past_end(1.001));
    }
}
