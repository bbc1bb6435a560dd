//! The names of outcomes that may be one person's own words.

use super::SMALLEST;
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::settings::{Route, Settings};
use crate::study::Kind;
use crate::study::names::key;
use std::collections::BTreeMap;

/// The outcomes whose names are withheld.
pub struct Withheld {
    /// The keys of those outcomes and of their series.
    keys: Vec<String>,
    /// Reactions come the commonest first, and that order would rank their masked counts.
    needs_sorting: bool,
}

impl Withheld {
    /// Finds the outcomes that are too rare to name. A name may come from the reports if each
    /// reaction is an outcome. A table of binomial counts may have been prepared in that way, and
    /// no table of rates vouches for its names.
    pub fn among(results: &Results) -> Self {
        let settings = &results.settings;
        let is_of_reactions = settings.each_reaction && settings.reaction.is_empty();
        let may_be_prepared = results.data.kind == Kind::Binomial
            && results.data.route != Route::Persons
            && results.outcomes.iter().any(|other| other.outcome != results.outcomes[0].outcome);
        if !is_of_reactions && !may_be_prepared {
            return Self { keys: Vec::new(), needs_sorting: false };
        }

        let mut events = BTreeMap::<&str, u64>::new();
        for series in &results.outcomes {
            let latest = series.looks[results.looks() - 1].evidence;
            *events.entry(&series.outcome).or_default() +=
                latest.observed.unwrap_or(0) + latest.controls.unwrap_or(0);
        }
        let is_asked_for = |series: &OutcomeResult| {
            settings.outcome.iter().chain(&settings.reaction).any(|name| series.is_called(name))
        };
        let rare = results.outcomes.iter().filter(|series| events[&*series.outcome] < SMALLEST);
        let keys = rare
            .filter(|series| !is_asked_for(series))
            .flat_map(|series| [key(&series.name), key(&series.outcome)]);
        Self { keys: keys.collect(), needs_sorting: true }
    }

    fn holds(&self, name: &str) -> bool {
        self.keys.contains(&key(name))
    }

    /// Returns the settings without those of the withheld outcomes, which would name them.
    pub fn without(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        settings.overrides.retain(|setting| !self.holds(&setting.outcome));
        settings
    }

    /// Gives the withheld series numbers for names, and puts them last.
    pub fn apply(&self, outcomes: Vec<OutcomeResult>) -> Vec<OutcomeResult> {
        let (mut unnamed, mut named): (Vec<_>, Vec<_>) =
            outcomes.into_iter().partition(|series| self.holds(&series.name));
        if self.needs_sorting {
            named.sort_by_cached_key(|series| key(&series.outcome));
        }
        for (number, series) in (1..).zip(&mut unnamed) {
            series.name = format!("Rare outcome {number} (name withheld)");
            series.outcome.clone_from(&series.name);
            series.by.clear();
            series.review = None;
        }
        named.extend(unnamed);
        named
    }
}
