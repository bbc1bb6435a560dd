//! What has changed since the look before, in sentences.

use crate::analysis::Results;
use crate::analysis::history::{Happening, Revised, RevisedSeries};
use crate::analysis::results::OutcomeResult;
use crate::study::Role;
use crate::text::{capitalised, count, grouped, listed};

/// More names than this are counted, and not listed.
const MOST_NAMED: usize = 4;
/// An expected count that moves by less than this share is not worth a reader's time.
const NOTABLE: f64 = 0.01;

/// Lists the names, or the first few of them with a count of the rest.
fn some_of(mut names: Vec<String>) -> String {
    if names.len() > MOST_NAMED {
        let others = names.len() - (MOST_NAMED - 1);
        names.truncate(MOST_NAMED - 1);
        names.push(format!("{others} other series"));
    }
    listed(names)
}

/// Returns a sentence that ends in these names, if there are any.
fn naming(lead: &str, names: Vec<String>) -> Option<String> {
    (!names.is_empty()).then(|| format!("{lead} {}.", some_of(names)))
}

/// Returns the events that a look adds, unless either total is masked.
pub fn new_events(outcome: &OutcomeResult, look: usize) -> Option<i64> {
    let total = |look: usize| outcome.looks[look].evidence.observed;
    Some(total(look)? as i64 - total(look.checked_sub(1)?)? as i64)
}

/// Says how many cases and doses a look adds.
fn growth(results: &Results, watched: &[&OutcomeResult], look: usize) -> Option<String> {
    let has_looks = |series: &&&OutcomeResult| {
        let before = series.looks[look - 1].evidence;
        before.observed.is_some() || before.masked
    };
    let added = watched.iter().filter(has_looks).map(|series| new_events(series, look));
    let cases =
        added.sum::<Option<i64>>().filter(|_| watched.iter().any(|series| has_looks(&series)));
    let cases = cases.map(|cases| match cases {
        0 => "no more cases".into(),
        1 => "1 more case".into(),
        ..0 => format!("{} taken back", count(cases.unsigned_abs() as usize, "case")),
        _ => format!("{} more cases", grouped(cases as u64)),
    });
    let doses = results.doses(look).zip(results.doses(look - 1)).map(|(now, then)| now - then);
    let doses = doses.filter(|&doses| doses >= 1.0);
    let doses = doses.map(|doses| format!("{} more doses", grouped(doses.round() as u64)));
    let both = listed(cases.into_iter().chain(doses));
    (!both.is_empty()).then(|| capitalised(&both) + ".")
}

/// Returns a sentence for each way in which the latest look has revised earlier periods.
pub fn revisions(revised: &Revised) -> Vec<String> {
    let events = |series: &RevisedSeries| match &series.events[..] {
        [] => None,
        [(period, gained)] => Some(format!("{} {gained:+} for {period}", series.name)),
        several => {
            let gained: i64 = several.iter().map(|(_, gained)| gained).sum();
            Some(format!("{} {gained:+} over {} periods", series.name, several.len()))
        }
    };
    let moved = |has_new_rate: bool| {
        let change = |series: &RevisedSeries| {
            let [before, now] = series.expected;
            let share = now / before - 1.0;
            (series.has_new_rate == has_new_rate && share.is_finite() && share.abs() >= NOTABLE)
                .then(|| format!("{} {:+.0}%", series.name, 100.0 * share))
        };
        revised.series.iter().filter_map(change).collect()
    };
    let doses = revised.doses.round();
    let direction = if doses > 0.0 { "up" } else { "down" };
    let all = [
        naming("New to the study:", revised.joined.clone()),
        naming("Late or revised counts:", revised.series.iter().filter_map(events).collect()),
        naming("Corrected rates changed the expected counts of earlier periods:", moved(true)),
        (doses != 0.0).then(|| {
            format!("Earlier doses were revised {direction} by {}.", grouped(doses.abs() as u64))
        }),
        naming("The expected counts of earlier periods moved:", moved(false)),
    ];
    all.into_iter().flatten().collect()
}

/// Returns what was entered in the record after the look before this one.
fn entries(results: &Results, look: usize) -> Vec<String> {
    let log = results.record.as_ref().map_or(&[][..], |record| &record.log);
    let place_of =
        |number: usize| log.iter().position(|entry| entry.happening == Happening::Look(number));
    let from = place_of(look).map_or(0, |place| place + 1);
    let is_latest = look + 1 == results.looks();
    let to = place_of(look + 1).filter(|_| !is_latest).unwrap_or(log.len());
    let is_told = |happening| !matches!(happening, Happening::Look(_) | Happening::WithdrawnLook);
    let told = log[from..to].iter().filter(|entry| is_told(entry.happening));
    told.map(|entry| format!("{}.", capitalised(entry.words.trim_end_matches('.')))).collect()
}

/// Returns what has changed at a look. New signals are left to the verdict, which comes first
/// wherever these sentences are shown.
pub fn since_last_look(results: &Results, look: usize) -> Vec<String> {
    let Some(before) = look.checked_sub(1) else { return vec!["This is the first look.".into()] };
    let primary = results.primary;
    let watched: Vec<&OutcomeResult> =
        results.outcomes.iter().filter(|series| series.role == Role::Outcome).collect();
    let names_where = |applies: &dyn Fn(&OutcomeResult) -> bool| {
        watched.iter().filter(|series| applies(series)).map(|series| series.name.clone()).collect()
    };
    let faded = names_where(&|series| {
        [before, look].map(|t| series.looks[t].signal(primary)) == [Some(true), Some(false)]
    });
    let ended = names_where(&|series| {
        series.looks[before].maxsprt.is_some()
            && series.has_ended(primary, look)
            && !series.has_ended(primary, before)
    });
    let record = results.record.as_ref().filter(|_| look + 1 == results.looks());
    let mut sentences = Vec::from_iter(growth(results, &watched, look));
    sentences.extend(record.into_iter().flat_map(|record| revisions(&record.revised)));
    sentences.extend(naming("No longer past its threshold:", faded));
    sentences.extend(naming("The plan has now ended for", ended));
    sentences.extend(entries(results, look));
    sentences
}
