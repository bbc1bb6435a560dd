//! What reviewers decide about an outcome.

use super::cells::StoredCell;
use super::judged::Judgement;
use super::ledger::{Event, Ledger};
use super::recording::reason;
use super::{Setup, copies, custody, history, readings, revised_doses};
use crate::analysis::Results;
use crate::analysis::history::RecordedLook;
use crate::analysis::results::{Assessment, OutcomeResult};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::{Method, ReviewStatus};
use crate::study::names::key;
use crate::text::{listed, printable, quoted};
use std::collections::HashMap;
use std::sync::Arc;

/// A reviewer's decision on an outcome, as it is given.
#[derive(Debug, Clone)]
pub struct Decision {
    pub outcome: String,
    pub status: ReviewStatus,
    pub reviewer: String,
    pub note: String,
}

/// Adds a decision and no look, whatever the data are now. Returns the names of the series that it
/// is about.
pub fn decide(setup: &Setup, decision: &Decision, progress: &Progress) -> Result<Vec<String>> {
    let note = reason(&decision.note, "a decision")?;
    let reviewer = decision.reviewer.trim();
    if reviewer.is_empty() {
        return Err(Error::new(Concern::Record, "a decision needs a reviewer")
            .remedy("Give the name of the person or committee that made it."));
    }
    let (lock, mut ledger) = custody::take(setup)?;
    let filed = setup.as_filed()?;
    // A decision can be made on the record alone, when this week's files are broken.
    let (_, results) = match filed.load(progress) {
        Ok(data) => super::as_recorded(&filed, Some(&data), false, progress)?,
        Err(error) => super::as_recorded(&filed, None, false, progress).map_err(|_| error)?,
    };
    let meant: Vec<&OutcomeResult> =
        results.outcomes.iter().filter(|series| series.is_called(&decision.outcome)).collect();
    if meant.is_empty() {
        let problem = format!("the study has no outcome {}", quoted(&decision.outcome));
        let names = listed(results.outcomes.iter().map(|series| quoted(&series.name)));
        let remedy = format!("The outcomes are {names}.");
        return Err(Error::new(Concern::Record, problem).in_file(&results.study).remedy(remedy));
    }
    let recorded_looks = ledger.standing().len();
    for series in &meant {
        let signal = series.first_signal.of(results.primary);
        let unrecorded = signal.filter(|&look| look > recorded_looks);
        let event = Event::Decision {
            outcome: series.name.clone(),
            status: decision.status,
            reviewer: reviewer.into(),
            after_signal: signal.is_some(),
            unrecorded_llr: unrecorded.and_then(|look| series.looks[look - 1].evidence.llr),
        };
        ledger.add(event, Some(note.clone()));
    }
    custody::save(&ledger, &lock, setup)?;
    Ok(meant.iter().map(|series| series.name.clone()).collect())
}

/// Returns a series' decisions in the order in which they were made.
fn decisions_on(series: &OutcomeResult, ledger: &Ledger, rule: Method) -> Vec<Assessment> {
    let latest = series.looks.last().filter(|_| series.first_signal.of(rule).is_some());
    let llr_now = latest.and_then(|look| look.evidence.llr);
    let mut decisions = Vec::new();
    for (place, entry) in ledger.entries.iter().enumerate() {
        let Event::Decision { outcome, status, reviewer, after_signal, unrecorded_llr } =
            &entry.event
        else {
            continue;
        };
        if key(outcome) != key(&series.name) {
            continue;
        }
        let judgement = Judgement {
            series: outcome,
            rule,
            entries_seen: entry.brought.as_ref().map_or(place, |brought| brought.entries_shared),
            unrecorded_llr: *unrecorded_llr,
        };
        let decision = Assessment {
            date: history::date(entry.time_made()),
            status: *status,
            reviewer: printable(reviewer).into(),
            note: printable(entry.note.as_deref().unwrap_or_default()).into(),
            after_signal: *after_signal,
            lapsed: *after_signal && !judgement.stands(&ledger.entries, llr_now),
        };
        // One that was brought over takes its place by its time. The rest keep the record's order,
        // whatever the clocks said.
        let is_later = |(time, _): &(&str, _)| entry.brought.is_some() && *time > entry.time_made();
        let position = decisions.iter().position(is_later).unwrap_or(decisions.len());
        decisions.insert(position, (entry.time_made(), decision));
    }
    decisions.into_iter().map(|(_, decision)| decision).collect()
}

/// Returns each series' counts at every look that was ever recorded, by its name.
fn recorded_counts(ledger: &Ledger) -> HashMap<&str, Vec<RecordedLook>> {
    let mut by_series = HashMap::<&str, Vec<RecordedLook>>::new();
    for entry in &ledger.entries {
        let Event::Look(look) = &entry.event else { continue };
        let strata: Arc<[String]> = look.strata.clone().into();
        for series in &look.outcomes {
            let Some(seen) = &series.seen else { continue };
            by_series.entry(&series.name).or_default().push(RecordedLook {
                evidence: seen.evidence(),
                strata: strata.clone(),
                cells: series.cells.iter().map(StoredCell::counts).collect(),
                onsets: series.onsets.clone(),
            });
        }
    }
    by_series
}

/// Gives each series its decisions and its recorded counts, and warns of other copies of the
/// record.
pub(super) fn attach(ledger: &Ledger, results: &mut Results) {
    let mut counts = recorded_counts(ledger);
    for series in &mut results.outcomes {
        series.set_decisions(decisions_on(series, ledger, results.primary), results.primary);
        series.recorded = counts.remove(series.name.as_str()).unwrap_or_default();
    }
    results.warnings.splice(0..0, copies::warnings(ledger));
    copies::remember(ledger);
}

/// Adds what the record knows to results that do not come from it, or a warning if it cannot be
/// read.
pub fn annotate(setup: &Setup, results: &mut Results) {
    if setup.file.is_none() {
        return;
    }
    let ledger = match custody::read(setup) {
        Ok(ledger) => ledger,
        Err(error) => {
            results.warnings.insert(0, error.to_warning());
            return;
        }
    };
    // A what-if already says how its reading differs.
    if results.what_if.is_empty() {
        results.warnings.extend(readings::changes(&ledger, &results.data));
    }
    if let Some((doubt, warning)) = revised_doses::check(&ledger, &results.data) {
        results.warnings.push(warning);
        for outcome in &mut results.outcomes {
            outcome.doubts.push(doubt.clone());
            if let Some(latest) = outcome.looks.last_mut() {
                latest.doubts.push(doubt.clone());
            }
        }
    }
    attach(&ledger, results);
}
