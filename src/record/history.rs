//! The record's entries in words, and what the latest look has revised.

use super::ledger::{Entry, Event, Ledger};
use super::snapshot::{Look, OutcomeLook, Period};
use crate::analysis::history::{Happening, Logged, Revised, RevisedSeries, Unrecorded};
use crate::analysis::results::OutcomeResult;
use crate::study::Role;
use crate::study::names::key;
use crate::text::{listed, printable, quoted};
use std::collections::HashMap;

fn joined(names: &[String]) -> String {
    if names.is_empty() {
        return String::new();
    }
    format!("; {} joined the study", listed(names.iter().map(|name| quoted(name))))
}

/// Returns what an entry did, with its note.
pub(super) fn words(entry: &Entry) -> String {
    let what = match &entry.event {
        Event::Look(look) => format!(
            "look {} recorded, with data to {} {}{}",
            look.look,
            look.period_unit.replace("look", "period"),
            look.period,
            joined(&look.joined)
        ),
        Event::Amendment { reason, changes, .. } => {
            format!("plan amended ({}): {reason}", changes.join("; "))
        }
        Event::Withdrawal { look, reason } => format!("look {look} withdrawn: {reason}"),
        Event::Decision { outcome, status, reviewer, .. } => {
            format!("{outcome} {}, by {reviewer}", status.words())
        }
        Event::Note => "no new data".into(),
    };
    let note = entry.note.as_ref().map_or_else(String::new, |note| format!(". Note: {note}"));
    let origin = entry.brought.as_ref().map_or_else(String::new, |brought| {
        format!(" (made on {}, and brought over from {})", date(&brought.time), brought.from)
    });
    printable(&format!("{what}{origin}{note}")).into()
}

/// Returns the day of an entry's time.
pub(super) fn date(time: &str) -> String {
    printable(time.split('T').next().unwrap_or_default()).into()
}

/// Returns an entry's words after the day on which it was made.
pub(super) fn dated_words(entry: &Entry) -> String {
    format!("{}, {}", date(entry.time_made()), words(entry).trim_end_matches('.'))
}

/// Returns each entry in a line, with its time.
pub fn lines(ledger: &Ledger) -> Vec<String> {
    let line = |entry: &Entry| {
        let time = entry.time.replace('T', " ").replace('Z', " UTC");
        format!("{}: {}", printable(&time), words(entry))
    };
    ledger.entries.iter().map(line).collect()
}

/// Reads a study's record, and returns its entries for display.
pub fn log_of(setup: &super::Setup) -> crate::error::Result<Vec<Logged>> {
    Ok(log(&super::custody::read(setup)?))
}

/// Returns the entries for display. A look has the number that it holds among those that stand.
pub(super) fn log(ledger: &Ledger) -> Vec<Logged> {
    let standing = ledger.standing();
    let logged = |entry: &Entry| Logged {
        date: date(&entry.time),
        happening: match &entry.event {
            Event::Look(look) => standing
                .iter()
                .position(|&other| std::ptr::eq(other, look.as_ref()))
                .map_or(Happening::WithdrawnLook, |place| Happening::Look(place + 1)),
            Event::Withdrawal { .. } => Happening::Withdrawal,
            Event::Amendment { .. } => Happening::Amendment,
            Event::Decision { .. } => Happening::Decision,
            Event::Note => Happening::Note,
        },
        words: words(entry),
        is_remarkable: entry.note.is_some()
            || matches!(&entry.event, Event::Look(look) if !look.joined.is_empty()),
    };
    ledger.entries.iter().map(logged).collect()
}

/// Returns the periods of each outcome of interest as one look knew them, in the order in which
/// they first came. An entry holds only what differs from the entry before, withdrawn or not.
fn periods_at<'a>(entered: &[&'a Look], look: &Look) -> HashMap<String, Vec<&'a Period>> {
    let end =
        entered.iter().position(|&other| std::ptr::eq(other, look)).map_or(0, |place| place + 1);
    let mut known = HashMap::<String, Vec<&Period>>::new();
    for series in entered[..end].iter().flat_map(|look| &look.outcomes) {
        if series.role != Role::Outcome {
            continue;
        }
        let periods = known.entry(key(&series.name)).or_default();
        for period in &series.periods {
            match periods.iter_mut().rfind(|known| known.period == period.period) {
                Some(older) => *older = period,
                None => periods.push(period),
            }
        }
    }
    known
}

/// Returns what the latest look changed in the periods of the one before. `entered` are all the
/// looks in order, and `standing` those that have not been withdrawn.
pub fn revised(entered: &[&Look], standing: &[&Look]) -> Revised {
    let [.., before, now] = standing else { return Revised::default() };
    let was = periods_at(entered, before);
    let is = periods_at(entered, now);
    let of_series = |series: &OutcomeLook| {
        let name = key(&series.name);
        let old = before.outcomes.iter().find(|old| key(&old.name) == name)?;
        let pairs = was.get(&name)?.iter().zip(is.get(&name)?);
        let gained = |(was, is): (&&Period, &&Period)| {
            (is.observed != was.observed)
                .then(|| (printable(&is.period).into(), is.observed - was.observed))
        };
        Some(RevisedSeries {
            name: printable(&series.name).into(),
            events: pairs.clone().filter_map(gained).collect(),
            expected: [
                pairs.clone().map(|(was, _)| was.expected).sum(),
                pairs.map(|(_, is)| is.expected).sum(),
            ],
            has_new_rate: super::cells::has_other_rates(&old.cells, &series.cells),
        })
    };
    let is_of_interest = |name: &&String| {
        now.outcomes.iter().any(|series| series.name == **name && series.role == Role::Outcome)
    };
    let campaigns = before.campaign.as_ref().zip(now.campaign.as_ref());
    Revised {
        series: now.outcomes.iter().filter_map(of_series).collect(),
        doses: campaigns.map_or(0.0, |(before, now)| now.doses_added_to(before)),
        joined: now
            .joined
            .iter()
            .filter(is_of_interest)
            .map(|name| printable(name).into())
            .collect(),
    }
}

/// Returns each series' totals after each period before the first look, as that look knew them.
fn before_first_look(entered: &[&Look], first: &Look) -> HashMap<String, Vec<Unrecorded>> {
    let totals = |periods: Vec<&Period>| {
        let mut observed = 0;
        let mut expected = 0.0;
        let total = |period: &Period| {
            observed += period.observed;
            expected += period.expected;
            Unrecorded { observed: observed.max(0) as u64, expected }
        };
        periods.into_iter().take_while(|period| period.period != first.period).map(total).collect()
    };
    periods_at(entered, first).into_iter().map(|(name, periods)| (name, totals(periods))).collect()
}

/// Gives each series its periods before the first look, scaled as its looks are.
pub fn add_earlier_periods(outcomes: &mut [OutcomeResult], entered: &[&Look], first: &Look) {
    let mut earlier = before_first_look(entered, first);
    for outcome in outcomes {
        outcome.before_record = earlier.remove(&key(&outcome.name)).unwrap_or_default();
        let fraction = outcome.reporting_fraction.unwrap_or(1.0);
        for totals in &mut outcome.before_record {
            totals.expected *= outcome.settings.rate_multiplier * fraction;
        }
    }
}
