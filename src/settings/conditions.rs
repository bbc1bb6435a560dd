//! When a setting applies. Panels hide one that does not, and one that was given draws a warning.

use super::cohort::StudyDesign;
use super::preparing::Completeness;
use super::{
    BayesRuleKind, BiasModel, Key, Model, Override, PriorFamily, RuleKind, Setting, Settings,
    SpendingKind,
};
use crate::notice::{Concern, Notice, Words, say};
use serde_json::Value as Json;

/// The kind of data that a study is made from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Route {
    /// Counts, estimates or profiles.
    #[default]
    Counts,
    LineList,
    /// Person-level records, in files or in a database.
    Persons,
}

/// What is known of the data. What is not known rules no setting out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Situation {
    pub route: Option<Route>,
    /// Whether the events are compared with controls, and not with a rate.
    pub is_binomial: Option<bool>,
    pub has_negative_controls: Option<bool>,
    /// Whether doses or days become expected counts here, or are given in the table.
    pub makes_expected_counts: Option<bool>,
    /// Whether a plan is being designed, which asks for a power whatever the rule.
    pub is_design: bool,
}

/// Something that must hold for a setting to have any effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Condition {
    FlatRule,
    SpendingRule,
    /// No targets are given in place of a spending function.
    SpendingFunction,
    PowerSpending,
    OptimalSpending,
    PowerIsUsed,
    /// There is a plan that a second could follow.
    FirstPlan,
    BinomialCounts,
    RateComparator,
    NotPoissonModel,
    LogScalePrior,
    GammaPrior,
    GammaByVariance,
    UniformPrior,
    ProbabilityRule,
    BayesFactorRule,
    Covariates,
    FittedBias,
    TBias,
    RatesFile,
    DosesFile,
    ExpectedCountsAreMade,
    LateReportsAllowedFor,
    LineList,
    Persons,
    /// A line list or person-level records.
    Records,
    /// Person-level records are under one of these designs. Other data are not held to it.
    Designs(&'static [StudyDesign]),
}

impl Condition {
    fn holds(self, settings: &Settings, situation: Situation) -> bool {
        let is_spending = settings.rule == RuleKind::Spending;
        let is_optimal = settings.spending == SpendingKind::Optimal;
        let may_be = |route| situation.route.is_none_or(|known| known == route);
        match self {
            Self::FlatRule => settings.rule == RuleKind::Flat,
            Self::SpendingRule => is_spending,
            Self::SpendingFunction => settings.alpha_targets.is_empty(),
            Self::PowerSpending => settings.spending == SpendingKind::Power,
            Self::OptimalSpending => is_optimal,
            Self::PowerIsUsed => {
                situation.is_design || settings.rule == RuleKind::Wald || is_spending && is_optimal
            }
            Self::FirstPlan => settings.is_planned_by_share() || settings.has_limit(),
            Self::BinomialCounts => situation.is_binomial != Some(false),
            Self::RateComparator => situation.is_binomial != Some(true),
            Self::NotPoissonModel => settings.model != Some(Model::Poisson),
            Self::LogScalePrior => {
                matches!(settings.prior, PriorFamily::Normal | PriorFamily::Laplace)
            }
            Self::GammaPrior => settings.prior == PriorFamily::Gamma,
            Self::GammaByVariance => settings.prior_shape.or(settings.prior_rate).is_none(),
            Self::UniformPrior => settings.prior == PriorFamily::Uniform,
            // Risk differences of binomial counts are judged by a probability under every rule.
            Self::ProbabilityRule => {
                settings.bayes_rule == BayesRuleKind::Probability
                    || situation.is_binomial == Some(true)
            }
            Self::BayesFactorRule => settings.bayes_rule == BayesRuleKind::BayesFactor,
            Self::Covariates => !settings.covariates.is_empty(),
            Self::FittedBias => {
                settings.bias_mean.or(settings.bias_sd).is_none()
                    && situation.has_negative_controls != Some(false)
            }
            Self::TBias => settings.bias_model == BiasModel::T,
            Self::RatesFile => settings.rates.is_some(),
            Self::DosesFile => settings.doses.is_some(),
            Self::ExpectedCountsAreMade => situation.makes_expected_counts != Some(false),
            Self::LateReportsAllowedFor => settings.completeness != Completeness::None,
            Self::LineList => may_be(Route::LineList),
            Self::Persons => may_be(Route::Persons),
            Self::Records => situation.route != Some(Route::Counts),
            Self::Designs(designs) => {
                situation.route != Some(Route::Persons)
                    || designs.contains(&settings.cohort_design())
            }
        }
    }

    /// Completes "it applies only …".
    fn words(self) -> Words {
        let with = |key: Key, value: &str| say!["with ", key.set_to(value)];
        match self {
            Self::FlatRule => with(Key::Rule, "flat"),
            Self::SpendingRule => with(Key::Rule, "spending"),
            Self::SpendingFunction => say!["without ", Key::AlphaTargets.reset()],
            Self::PowerSpending => with(Key::Spending, "power"),
            Self::OptimalSpending => with(Key::Spending, "optimal"),
            Self::PowerIsUsed => "to a design, Wald's rule or optimal spending".into(),
            Self::FirstPlan => say!["after a first plan, such as ", Key::PlannedLooks.such_as("N")],
            Self::BinomialCounts => "to counts of cases and controls".into(),
            Self::RateComparator => "to a comparison with a rate".into(),
            Self::NotPoissonModel => with(Key::Model, "conditional"),
            Self::LogScalePrior => say![with(Key::Prior, "normal"), " or laplace"],
            Self::GammaPrior => with(Key::Prior, "gamma"),
            Self::GammaByVariance => {
                say!["without ", Key::PriorShape.reset().and(Key::PriorRate.reset())]
            }
            Self::UniformPrior => with(Key::Prior, "uniform"),
            Self::ProbabilityRule => with(Key::BayesRule, "probability"),
            Self::BayesFactorRule => with(Key::BayesRule, "bayes-factor"),
            Self::Covariates => say!["with ", Key::Covariates.ask()],
            Self::FittedBias => "when the bias is fitted to negative controls".into(),
            Self::TBias => with(Key::BiasModel, "t"),
            Self::RatesFile => say!["with ", Key::Rates.such_as("FILE")],
            Self::DosesFile => say!["with ", Key::Doses.such_as("FILE")],
            Self::ExpectedCountsAreMade => {
                "where expected counts are made from doses or person-time".into()
            }
            Self::LateReportsAllowedFor => with(Key::Completeness, "concurrent"),
            Self::LineList => "to a line list".into(),
            Self::Persons => "to person-level records".into(),
            Self::Records => "to a line list or person-level records".into(),
            Self::Designs(designs) => {
                let choices = designs.iter().map(|design| Key::Design.set_to(design.word()));
                say!["with ", Words::join(choices, " or ")]
            }
        }
    }
}

impl Setting {
    fn unmet_condition(&self, settings: &Settings, situation: Situation) -> Option<Condition> {
        let of_group = match self.group {
            super::Group::Cohort | super::Group::Database => Some(Condition::Persons),
            _ => None,
        };
        let mut conditions = of_group.into_iter().chain(self.conditions.iter().copied());
        conditions.find(|condition| !condition.holds(settings, situation))
    }

    /// Whether the setting can have any effect under the other settings and on such data.
    pub fn applies(&self, settings: &Settings, situation: Situation) -> bool {
        self.unmet_condition(settings, situation).is_none()
    }

    /// Returns a warning if the setting has no effect on any outcome.
    fn idle_warning(&self, settings: &Settings, situation: Situation) -> Option<Notice> {
        let unmet = self.unmet_condition(settings, situation)?;
        let serves_outcome = |single: &Override| {
            let in_force = settings.for_outcome(|name| name == single.outcome);
            in_force.is_ok_and(|in_force| self.applies(&in_force, situation))
        };
        if settings.overrides.iter().any(serves_outcome) {
            return None;
        }
        let name = if self.is_default(settings) {
            self.key.into()
        } else {
            Words::either(self.key, self.key.reset())
        };
        let words = say![name, " has no effect here: it applies only ", unmet.words()];
        Some(Notice::new(Concern::IdleSetting, words))
    }

    /// Returns the designs of a cohort that have this setting, if only some have.
    pub fn designs(&self) -> Option<&'static [StudyDesign]> {
        self.conditions.iter().find_map(|condition| match condition {
            Condition::Designs(designs) => Some(*designs),
            _ => None,
        })
    }
}

/// The settings that a user has given for one study or command, each with the value given.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stated(Vec<(Key, Json)>);

impl Stated {
    /// Notes the values that these settings have now.
    pub fn new(keys: impl IntoIterator<Item = Key>, settings: &Settings) -> Self {
        Self(keys.into_iter().map(|key| (key, settings.get(key))).collect())
    }

    /// Returns a warning for each that still has its given value, and no effect on any outcome.
    pub fn idle(&self, settings: &Settings, situation: Situation) -> Vec<Notice> {
        let stands = |setting: &&Setting| {
            self.0.iter().any(|(key, given)| *key == setting.key && *given == settings.get(*key))
        };
        let standing = Setting::all().filter(stands);
        standing.filter_map(|setting| setting.idle_warning(settings, situation)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warnings(settings: &Settings, given: Key) -> Vec<String> {
        let idle = Stated::new([given], settings).idle(settings, Situation::default());
        idle.iter().map(Notice::to_string).collect()
    }

    #[test]
    fn an_idle_setting_names_the_first_thing_that_it_lacks() {
        assert_eq!(
            warnings(&Settings::of("rho=2 spending=pocock"), Key::Rho),
            ["rho has no effect here: it applies only with --rule spending"]
        );
        assert_eq!(
            warnings(&Settings::of("rho=2 spending=pocock rule=spending"), Key::Rho),
            ["rho has no effect here: it applies only with --spending power"]
        );
        assert!(warnings(&Settings::of("rho=2 rule=spending"), Key::Rho).is_empty());
    }

    #[test]
    fn a_setting_that_serves_one_outcome_is_not_idle() {
        let mut settings = Settings::of("spending=pocock");
        settings.set_for("Fever", Key::Rule, &Settings::of("rule=spending"));
        assert!(warnings(&settings, Key::Spending).is_empty());
    }
}
