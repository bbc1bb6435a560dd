//! Doses that are entered late. The record shows how much each look's latest period grew
//! afterwards.

use super::ledger::Ledger;
use super::snapshot::Look;
use crate::notice::{Concern, Notice};
use crate::study::{Doubt, Study};

/// Only this many of the latest looks are examined.
const RECENT: usize = 8;
/// Fewer looks than this show no pattern.
const FEWEST: usize = 3;

/// Smaller revisions move no conclusion.
const NOTICEABLE: f64 = 0.02;

/// Returns what a look's doses have gained since, as a share of those it had in its latest period.
fn growth(look: &Look, data: &Study) -> Option<f64> {
    let period = data.periods.iter().position(|period| period.label == look.period)?;
    if period + 1 == data.periods.len() {
        return None;
    }
    let mut gained = 0.0;
    let mut of_period = 0.0;
    for series in &data.outcomes {
        let recorded = look.outcomes.iter().find(|stored| stored.name == series.name);
        let Some((then, now)) = recorded.and_then(|stored| stored.doses).zip(series.doses()) else {
            continue;
        };
        gained += now[period] - then;
        of_period += now[period] - period.checked_sub(1).map_or(0.0, |before| now[before]);
    }
    // Earlier periods may have grown too, by more than the latest one holds.
    (of_period > 0.0).then(|| gained / (of_period - gained).max(0.1 * of_period))
}

/// Returns a doubt and its warning if the latest period's doses are usually revised upward.
pub fn check(ledger: &Ledger, data: &Study) -> Option<(Doubt, Notice)> {
    let standing = ledger.standing();
    let recent = standing.iter().rev().filter_map(|look| growth(look, data));
    let mut growths: Vec<f64> = recent.take(RECENT).collect();
    growths.sort_by(f64::total_cmp);
    let raised = growths.iter().filter(|&&growth| growth > NOTICEABLE).count();
    if growths.len() < FEWEST || 2 * raised <= growths.len() {
        return None;
    }
    let share = growths[growths.len() / 2];
    let words = format!(
        "the doses of the latest period were later revised upward at {raised} of the last {} \
         looks, typically by {:.0}%, so its expected count is probably low; to avoid that, record \
         each period once its doses are all in",
        growths.len(),
        100.0 * share
    );
    Some((Doubt::DosesRevised { share }, Notice::new(Concern::Doses, words)))
}
