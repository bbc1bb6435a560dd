//! The record cut into epochs: runs of looks that one analysis can compute together.
//!
//! A change of plan or a withdrawal begins a new epoch, so that it cannot alter an earlier look.

use super::study::study_of;
use crate::analysis::{Analyst, Results};
use crate::error::Result;
use crate::progress::Progress;
use crate::record::ledger::Event;
use crate::record::scatter;
use crate::record::snapshot::{Look, OutcomeLook};
use crate::record::standing::Standing;
use crate::settings::{Key, Multiplicity, Settings, Value};
use crate::study::{Role, Study};
use std::collections::HashMap;

/// A run of looks with nothing between them that would change how one is analysed.
#[derive(Debug, Clone)]
pub struct Epoch<'a> {
    /// All the looks that stood at its end, those of earlier epochs included.
    pub looks: Vec<&'a Look>,
    /// Every look up to its end, withdrawn or not.
    pub entered: Vec<&'a Look>,
    /// The place in `looks` of the first look that belongs to this epoch.
    pub first: usize,
}

/// Returns the epochs of a record's events, in order.
pub fn epochs<'a>(events: impl Iterator<Item = &'a Event>) -> Vec<Epoch<'a>> {
    let mut epochs = Vec::<Epoch>::new();
    let mut entered = Vec::<&Look>::new();
    let mut standing = Standing::default();
    for event in events {
        let stood_before = standing.placed.len();
        standing.read(event);
        let Event::Look(look) = event else { continue };
        entered.push(look);
        match epochs.last_mut() {
            Some(epoch) if epoch.can_take(look, stood_before) => {
                epoch.looks.push(look);
                epoch.entered.push(look);
            }
            _ => epochs.push(Epoch {
                looks: standing.looks(),
                entered: entered.clone(),
                first: stood_before,
            }),
        }
    }
    epochs
}

fn has_same_model(old: &OutcomeLook, new: &OutcomeLook) -> bool {
    old.role == new.role
        && old.historical_events == new.historical_events
        && old.conditional == new.conditional
        && old.histories.len() == new.histories.len()
}

/// Whether the looks up to `earlier` come out the same when analysed together with `later`.
/// Outcomes that `later` adds have nothing at those looks, so they change none of them, unless they
/// share alpha.
fn is_alike(earlier: &Look, later: &Look) -> bool {
    if earlier.methods != later.methods {
        return false;
    }
    let mut added: HashMap<&str, &OutcomeLook> =
        later.outcomes.iter().map(|series| (series.name.as_str(), series)).collect();
    for old in &earlier.outcomes {
        if !added.remove(old.name.as_str()).is_some_and(|new| has_same_model(old, new)) {
            return false;
        }
    }
    let mut plan = later.plan.clone();
    plan.outcomes.retain(|name, _| {
        earlier.plan.outcomes.contains_key(name)
            || added.get(name.as_str()).is_none_or(|series| series.group.is_some())
    });
    let multiplicity = Key::Multiplicity.name();
    let shares_alpha =
        plan.settings.get(multiplicity).is_some_and(|stored| *stored != Multiplicity::None.json())
            || later.plan.outcomes.values().any(|overrides| overrides.contains_key(multiplicity));
    (added.is_empty() || !shares_alpha) && earlier.plan.is_like(&plan)
}

impl Epoch<'_> {
    /// Whether the next look belongs to this epoch, given how many looks stood just before it.
    fn can_take(&self, next: &Look, stood_before: usize) -> bool {
        let none_was_withdrawn = self.looks.len() == stood_before;
        none_was_withdrawn && self.looks.last().is_some_and(|last| is_alike(last, next))
    }

    /// Analyses its looks under its plan, with nothing taken on trust.
    pub fn analyse_afresh(&self, name: &str, progress: &Progress) -> Result<Results> {
        Analyst::new(self.study(name)?).analyze(&self.settings()?, false, progress)
    }

    /// Analyses its looks with the calibrations that are on record, since those are the slowest
    /// part.
    pub fn analyse(&self, name: &str, controls: bool, progress: &Progress) -> Result<Results> {
        let mut study = self.study(name)?;
        for series in study.outcomes.iter_mut().filter(|series| series.role == Role::Outcome) {
            let recorded = |look: &&Look| {
                let stored = look.outcomes.iter().find(|stored| stored.name == series.name)?;
                stored.result.as_ref()?.calibration()
            };
            series.calibrated = self.looks.iter().map(recorded).collect();
        }
        Analyst::new(study).analyze(&self.settings()?, controls, progress)
    }

    fn study(&self, name: &str) -> Result<Study> {
        let mut study = study_of(&self.looks, self.first, name)?;
        scatter::restore(&mut study.outcomes, &self.entered, &self.looks);
        Ok(study)
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings = self.looks[self.looks.len() - 1].plan.settings()?;
        // The strata are not recorded.
        settings.covariates = Vec::new();
        settings.overrides.retain(|setting| setting.key != Key::Covariates);
        Ok(settings)
    }
}
