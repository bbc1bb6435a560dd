//! Asks about levels that may hold the same people as others, though no sum proves it.

use super::meanings::{Meaning, question};
use super::numbers::Evidence;
use super::{Comparison, Totals};
use crate::input::columns::Measure;
use crate::input::table::remark_skipped;
use crate::study::names::{is_everyone, is_part, is_total, is_unknown, words};
use crate::study::reconciliation::Omission;

/// The share of a total that people of unknown level may make up, if its name gives it away.
const WIDE_MARGIN: f64 = 0.35;

/// The same share where only its numbers give it away. It is narrower, since three sites can well
/// have a half, a third and a sixth.
const MARGIN_OF_EVENTS: f64 = 0.2;
const MARGIN_OF_DOSES: f64 = 0.02;

impl Totals<'_> {
    /// Asks what the rows of a level are. The first meaning is the one that is taken meanwhile.
    pub(super) fn ask(&mut self, level: usize, doubt: &str, meanings: [Meaning; 2]) {
        let first = self.records.rows.iter().find(|row| row.strata[self.stratum] == level);
        let notice = question(self.level(level), doubt, meanings).in_file(&self.records.file);
        self.account.ask(notice.at_line(first.map(|row| row.line)));
    }

    /// Leaves out a level such as "of which pregnant", whose people another row has counted.
    pub(super) fn leave_out_parts(&mut self) {
        for level in 0..self.records.dimensions[self.stratum].levels.len() {
            match self.meanings.get(self.level(level)) {
                Some(Meaning::Part) => {}
                None if self.is_set_as_part(level) && self.fits_in_another(level) => {
                    let doubt = "is listed as a part, and never exceeds the row that may hold it";
                    self.ask(level, doubt, [Meaning::Part, Meaning::Separate]);
                }
                _ => continue,
            }
            let stratum = self.stratum;
            let lines = self
                .records
                .leave_out(Omission::PartOfAnotherRow, |row| row.strata[stratum] == level);
            remark_skipped(self.account, &self.records.file, &lines, "a part of another row");
        }
    }

    /// Whether a level is worded as a part, or is indented further than the first level.
    fn is_set_as_part(&self, level: usize) -> bool {
        let indent = |level: usize| self.records.indents.get(self.level(level)).copied();
        let end =
            |level: usize| indent(level).map(|spaces| spaces + self.level(level).chars().count());
        // Labels that are aligned to the right all end at one place.
        let is_indented =
            indent(level).zip(indent(0)).is_some_and(|(spaces, first)| spaces > first + 1)
                && end(level) != end(0);
        is_indented || is_part(self.level(level))
    }

    fn fits_in_another(&self, part: usize) -> bool {
        let holds_it = |whole: usize| {
            let comparisons = self.compare(part, |level| level == whole);
            let fits = |comparison: &Comparison| {
                let is_within = |&measure: &Measure| {
                    self.total(comparison, measure) <= comparison.parts(measure)
                };
                self.measures.iter().all(is_within)
            };
            comparisons.iter().filter(|comparison| comparison.row.is_some()).all(fits)
                && self.evidence(whole) != Evidence::Strong
        };
        // The parts of a total are kept in its place.
        let may_hold =
            |&level: &usize| !self.is_set_as_part(level) && !is_everyone(self.level(level));
        let mut others = self.in_use().into_iter().filter(may_hold);
        !self.measures.is_empty() && others.any(holds_it)
    }

    /// Asks about a level that holds a little more than all the others. Returns whether it is
    /// taken as their total meanwhile.
    pub(super) fn is_near_total(&mut self, total: usize) -> bool {
        let stands_out = self.stands_out(total);
        let has_events = self.measures.iter().any(|measure| measure.is_count());
        let margin = match (stands_out, has_events) {
            (true, _) => WIDE_MARGIN,
            (false, true) => MARGIN_OF_EVENTS,
            (false, false) => MARGIN_OF_DOSES,
        };
        let comparisons = self.compare(total, |_| true);
        let telling = comparisons
            .iter()
            .filter(|comparison| comparison.row.is_some() && comparison.members > 1)
            .count();
        let is_near = |&measure: &Measure| {
            // Expected counts are rounded, and an overall one may come from a crude rate.
            let slack = if measure == Measure::Expected { 0.1 } else { 0.001 };
            let parts = |comparison: &Comparison| comparison.parts(measure);
            let whole: f64 =
                comparisons.iter().map(|comparison| self.total(comparison, measure)).sum();
            comparisons.iter().all(|comparison| {
                self.total(comparison, measure) >= (1.0 - slack) * parts(comparison)
            }) && whole > 0.0
                && comparisons.iter().map(parts).sum::<f64>() >= (1.0 - margin) * whole
        };
        let needed = if stands_out { 1 } else { 3 };
        if telling < needed || self.measures.is_empty() || !self.measures.iter().all(is_near) {
            return false;
        }
        let mut meanings = [Meaning::Separate, Meaning::Total];
        if stands_out {
            meanings.reverse();
        }
        self.ask(total, "always holds a little more than all the others together", meanings);
        stands_out
    }

    /// Whether a level is called a total, or is the only one that is no age band or sex.
    fn stands_out(&self, total: usize) -> bool {
        let dimension = &self.records.dimensions[self.stratum];
        let bands = dimension.bands();
        let is_group = |level: usize| {
            bands[level].is_some()
                || ["female", "male"].contains(&dimension.keys[level].as_str())
                || is_unknown(self.level(level))
        };
        words(self.level(total)).iter().any(|word| is_total(word) || word == "all")
            || self.in_use().into_iter().all(|level| level == total || is_group(level))
    }
}
