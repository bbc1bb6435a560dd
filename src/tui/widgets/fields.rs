//! The rows of a form: headings, and under them the settings that apply.

use super::Supposed;
use crate::settings::{BayesRuleKind, Key, Settings, Situation};

/// One row of a form.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Field {
    Heading(&'static str),
    Setting(Key),
    Supposed(Supposed),
    /// What follows is shown only on request.
    More,
}

/// Builds a form's rows. A setting that can have no effect is left out, and so is an empty group.
pub struct Fields<'a> {
    settings: &'a Settings,
    situation: Situation,
    rows: Vec<Field>,
}

impl<'a> Fields<'a> {
    pub fn new(settings: &'a Settings, situation: Situation) -> Self {
        Self { settings, situation, rows: Vec::new() }
    }

    /// Begins a group.
    pub fn group(mut self, heading: &'static str, keys: impl IntoIterator<Item = Key>) -> Self {
        self.drop_empty_group();
        self.rows.push(Field::Heading(heading));
        self.and(keys)
    }

    /// Adds to the last group.
    pub fn and(mut self, keys: impl IntoIterator<Item = Key>) -> Self {
        for key in keys {
            let field = Field::Setting(key);
            if key.setting().applies(self.settings, self.situation) && !self.rows.contains(&field) {
                self.rows.push(field);
            }
        }
        self
    }

    /// Adds to the last group if the screen has a use for these settings.
    pub fn and_if(self, is_wanted: bool, keys: impl IntoIterator<Item = Key>) -> Self {
        if is_wanted { self.and(keys) } else { self }
    }

    /// Adds to the last group what the outlook supposes.
    pub fn supposing(mut self, rows: impl IntoIterator<Item = Supposed>) -> Self {
        self.rows.extend(rows.into_iter().map(Field::Supposed));
        self
    }

    /// Marks the place from which rows are shown only on request.
    pub fn more(mut self) -> Self {
        self.rows.push(Field::More);
        self
    }

    /// Adds the settings of the frequentist boundary.
    pub fn boundary(self) -> Self {
        let has_shape =
            self.settings.looks.is_some() || !Key::Delta.setting().is_default(self.settings);
        let has_targets = !self.settings.alpha_targets.is_empty();
        self.and([Key::Rule, Key::Spending, Key::Rho, Key::Objective])
            .and_if(has_shape, [Key::Delta])
            .and_if(has_targets, [Key::AlphaTargets])
    }

    /// Adds the settings of the prior.
    pub fn prior(self) -> Self {
        self.and([Key::PriorPreset, Key::Prior, Key::PriorSd, Key::PriorMean, Key::PriorVariance])
            .and([Key::PriorShape, Key::PriorRate, Key::PriorLower, Key::PriorUpper])
    }

    /// Adds the settings that say when a Bayesian rule signals.
    pub fn bayesian_threshold(self) -> Self {
        let is_by_interval = self.settings.bayes_rule == BayesRuleKind::Interval;
        self.and([Key::BayesRule, Key::SignalThreshold, Key::BayesFactor])
            .and_if(is_by_interval, [Key::Interval, Key::Level])
    }

    /// Returns the rows.
    pub fn done(mut self) -> Vec<Field> {
        self.drop_empty_group();
        self.rows
    }

    fn drop_empty_group(&mut self) {
        self.rows.pop_if(|last| matches!(last, Field::Heading(_)));
    }
}
