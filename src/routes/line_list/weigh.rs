//! Weighs the questions of a table of counts, which may have no rates and so make no study.

use super::Prepared;
use crate::error::Result;
use crate::notice::{Question, Totals};
use crate::settings::Settings;

type Prepare<'a> = &'a dyn Fn(&Settings) -> Result<Prepared>;

/// Prepares the table, with only the questions whose answers would change it.
pub fn weighed(prepare: Prepare, settings: &Settings) -> Result<Prepared> {
    let mut prepared = prepare(settings)?;
    let mut warnings = std::mem::take(&mut prepared.warnings);
    warnings.retain_mut(|notice| match &mut notice.question {
        Some(question) if question.readings.iter().any(|reading| reading.totals.is_none()) => {
            matters(question, &prepared, prepare, settings)
        }
        _ => true,
    });
    Ok(Prepared { warnings, ..prepared })
}

/// Gives each reading its totals, and says whether any gives another table.
fn matters(
    question: &mut Question,
    taken: &Prepared,
    prepare: Prepare,
    settings: &Settings,
) -> bool {
    question.readings[0].totals = Some(Totals::of_events(taken.events));
    let mut differs = false;
    for reading in &mut question.readings[1..] {
        let mut answered = settings.clone();
        let other = reading.answer.apply(&mut answered).and_then(|()| prepare(&answered)).ok();
        reading.totals = other.as_ref().map(|other| Totals::of_events(other.events));
        differs |= other.is_none_or(|other| other.table != taken.table);
    }
    differs
}
