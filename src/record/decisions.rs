//! What reviewers decide about an outcome.

use super::ledger::{Event, Ledger};
use super::recording::reason;
use super::{Setup, custody};
use crate::analysis::Results;
use crate::analysis::results::{Assessment, OutcomeResult};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::ReviewStatus;
use crate::study::names::key;
use crate::text::{listed, printable, quoted};

#[derive(Debug, Clone)]
pub struct Decision {
    pub outcome: String,
    pub status: ReviewStatus,
    pub reviewer: String,
    pub note: String,
}

/// Adds a decision and no look, whatever the data are now. Returns the names of the series that it is about.
pub fn decide(setup: &Setup, decision: &Decision, progress: &Progress) -> Result<Vec<String>> {
    let (note, reviewer) = (reason(&decision.note, "a decision")?, decision.reviewer.trim());
    if reviewer.is_empty() {
        return Err(Error::new(Concern::Record, "a decision needs a reviewer")
            .remedy("Give the name of the person or committee that made it."));
    }
    let ((lock, mut ledger), filed) = (custody::take(setup)?, setup.as_filed()?);
    // A decision can be made on the record alone, when this week's files are broken.
    let results = match filed.load(progress) {
        Ok(data) => super::as_recorded(&filed, Some(&data), false, progress)?.1,
        Err(error) => super::as_recorded(&filed, None, false, progress).map_err(|_| error)?.1,
    };
    let meant: Vec<&OutcomeResult> =
        results.outcomes.iter().filter(|own| own.is_called(&decision.outcome)).collect();
    if meant.is_empty() {
        return Err(Error::new(
            Concern::Record,
            format!("the study has no outcome {}", quoted(&decision.outcome)),
        )
        .in_file(&results.study)
        .remedy(format!(
            "The outcomes are {}.",
            listed(results.outcomes.iter().map(|own| quoted(&own.name)))
        )));
    }
    for own in &meant {
        let after_signal = own.first_signal.of(results.primary).is_some();
        let event = Event::Decision {
            outcome: own.name.clone(),
            status: decision.status,
            reviewer: reviewer.into(),
            after_signal,
        };
        ledger.add(event, Some(note.clone()));
    }
    custody::save(&ledger, &lock, setup)
        .map(|()| meant.iter().map(|own| own.name.clone()).collect())
}

/// Gives each outcome its decisions, and its totals as they were recorded.
pub(super) fn attach(ledger: &Ledger, results: &mut Results) {
    let standing = ledger.standing();
    for own in &mut results.outcomes {
        let name = key(&own.name);
        let assessment = |entry: &super::ledger::Entry| match &entry.event {
            Event::Decision { outcome, status, reviewer, after_signal } if key(outcome) == name => {
                Some(Assessment {
                    date: printable(&entry.time).chars().take(10).collect(),
                    status: *status,
                    reviewer: printable(reviewer).into(),
                    note: printable(entry.note.as_deref().unwrap_or_default()).into(),
                    after_signal: *after_signal,
                })
            }
            _ => None,
        };
        own.decisions = ledger.entries.iter().filter_map(assessment).collect();
        let entries = standing
            .iter()
            .filter_map(|look| look.outcomes.iter().find(|entry| entry.name == own.name));
        own.recorded = entries.filter_map(|entry| Some(entry.seen.as_ref()?.evidence())).collect();
    }
}

/// The same for results that do not come from the record, with a warning if that cannot be read.
pub fn annotate(setup: &Setup, results: &mut Results) {
    match setup.file.as_ref().map(|_| custody::read(setup)) {
        Some(Ok(ledger)) => {
            // A what-if already says how its reading differs.
            if results.what_if.is_empty() {
                results.warnings.extend(super::readings::changes(&ledger, &results.data));
            }
            if let Some((doubt, warning)) = super::revised_doses::check(&ledger, &results.data) {
                results.warnings.push(warning);
                for outcome in &mut results.outcomes {
                    outcome.doubts.push(doubt.clone());
                    outcome
                        .looks
                        .last_mut()
                        .into_iter()
                        .for_each(|look| look.doubts.push(doubt.clone()));
                }
            }
            attach(&ledger, results);
        }
        Some(Err(error)) => results.warnings.insert(0, error.to_warning()),
        None => {}
    }
}
