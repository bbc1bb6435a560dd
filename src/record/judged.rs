//! Which signal a decision judged, and whether that signal still stands.

use super::ledger::{Entry, Event};
use super::snapshot::Decisions;
use super::standing::{Placed, Standing};
use crate::settings::Method;
use crate::study::names::key;

impl Placed<'_> {
    fn result(&self, series: &str) -> Option<&Decisions> {
        let wanted = key(series);
        self.look.outcomes.iter().find(|other| key(&other.name) == wanted)?.result.as_ref()
    }

    /// Returns the LLR that this look recorded for a series.
    pub fn llr(&self, series: &str) -> Option<f64> {
        self.result(series)?.llr
    }
}

/// Returns the looks that stand after these entries.
fn standing(entries: &[Entry]) -> Vec<Placed<'_>> {
    Standing::after(entries.iter().map(|entry| &entry.event)).placed
}

/// Returns the first look at which a series signals, of those that stand after these entries.
pub fn first_signal<'a>(entries: &'a [Entry], series: &str, rule: Method) -> Option<Placed<'a>> {
    let signals = |look: &Placed| look.result(series).is_some_and(|result| result.signals(rule));
    standing(entries).into_iter().find(signals)
}

/// A decision on a signal.
pub struct Judgement<'a> {
    pub series: &'a str,
    pub rule: Method,
    /// How many of the record's entries its maker had seen.
    pub entries_seen: usize,
    /// The LLR of the signal, if its look was not among them. Early records do not say.
    pub unrecorded_llr: Option<f64>,
}

impl Judgement<'_> {
    /// Whether this LLR is the one that was judged, as far as the record says.
    fn is_of(&self, llr: Option<f64>) -> bool {
        let is_same =
            |judged: f64| llr.is_some_and(|llr| (llr - judged).abs() <= 1e-6 * llr.max(1.0));
        self.unrecorded_llr.is_none_or(is_same)
    }

    /// Whether the look that it judged stands. `llr_now` is that of the data as they are now, if
    /// they signal.
    pub fn stands(&self, entries: &[Entry], llr_now: Option<f64>) -> bool {
        let (seen, later) = entries.split_at(self.entries_seen.min(entries.len()));
        let is_standing = |place: usize| standing(entries).iter().any(|look| look.place == place);
        if let Some(judged) = first_signal(seen, self.series, self.rule) {
            return is_standing(judged.place);
        }

        // It judged data that were not yet recorded, which can only have become the next look.
        let next = (seen.len()..).zip(later).find_map(|(place, entry)| match &entry.event {
            Event::Look(look) => Some(Placed { place, look }),
            _ => None,
        });
        match next {
            Some(next) => {
                let signals = next.result(self.series).is_some_and(|then| then.signals(self.rule));
                signals && self.is_of(next.llr(self.series)) && is_standing(next.place)
            }
            None => llr_now.is_some() && self.is_of(llr_now),
        }
    }
}
