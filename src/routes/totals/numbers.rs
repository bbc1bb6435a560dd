//! A total that only its numbers give away, such as a site called "National".

use super::meanings::Meaning;
use super::{Comparison, Dropped, Totals};
use crate::error::Result;
use crate::input::columns::Measure;
use crate::notice::{Concern, say};
use crate::study::DOSE;
use crate::study::names::{is_everyone, is_unknown};
use crate::text::quoted;
use std::collections::BTreeSet;

/// What is known about a level, from the numbers alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    None,
    /// The sums agree, but so might those of a few small counts.
    Weak,
    Strong,
}

impl Totals<'_> {
    /// Leaves out a level that equals the sum of the others, and returns its stratum and key.
    pub(super) fn leave_out_by_numbers(
        &mut self,
        known: &Dropped,
    ) -> Result<Option<(String, String)>> {
        let dimension = &self.records.dimensions[self.stratum];
        let used = self.in_use();
        let identity = |level: usize| (dimension.name.clone(), dimension.keys[level].clone());
        let shown_elsewhere =
            used.iter().copied().find(|&level| known.contains(&identity(level)) && used.len() > 1);
        let candidate = shown_elsewhere.or_else(|| self.largest(&used));
        let Some(total) = candidate.filter(|&level| self.may_be_total(level)) else {
            return Ok(None);
        };
        let evidence =
            if shown_elsewhere.is_some() { Evidence::Strong } else { self.evidence(total) };
        let (stratum, key) = identity(total);
        match evidence {
            Evidence::None if self.is_near_total(total) => self.keep_remainder(total, |_| true)?,
            Evidence::None => return Ok(None),
            Evidence::Weak => {
                let doubt = "equals the sum of the others, as so few events could by chance";
                self.ask(total, doubt, [Meaning::Separate, Meaning::Total]);
                return Ok(None);
            }
            Evidence::Strong => {
                let level = self.level(total);
                let words = say![
                    format!("left out the {stratum} {}, as a total: ", quoted(level)),
                    "it equals the sum of the others; if it is not, add ",
                    Meaning::Separate.answer(level)
                ];
                self.account.warn(Concern::Totals, &self.records.file, words);
                if shown_elsewhere.is_some() {
                    self.keep_remainder(total, |_| true)?;
                }
            }
        }
        self.remove(total, |level| level != total);
        Ok(Some((stratum, key)))
    }

    /// Returns the largest of three or more levels, which alone can be the total of the others.
    fn largest(&self, used: &BTreeSet<usize>) -> Option<usize> {
        let mut sizes = vec![0.0; self.records.dimensions[self.stratum].levels.len()];
        for record in &self.records.rows {
            let amounts = self.measures.iter().filter_map(|&measure| record.get(measure));
            sizes[record.strata[self.stratum]] += amounts.sum::<f64>();
        }
        let largest = used.iter().copied().max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))?;
        // A level far smaller than the rest together needs no comparison row by row.
        let is_about_half = sizes[largest] >= 0.45 * sizes.iter().sum::<f64>();
        (used.len() > 2 && is_about_half).then_some(largest)
    }

    /// Whether a level's label leaves it to the numbers. A range of ages, a dose number or a sex
    /// is no total, whatever its numbers.
    fn may_be_total(&self, level: usize) -> bool {
        let dimension = &self.records.dimensions[self.stratum];
        let label = self.level(level);
        let key = dimension.keys[level].as_str();
        dimension.bands()[level].is_none()
            && self.meanings.get(label).is_none()
            && !is_everyone(label)
            && !is_unknown(label)
            && !["female", "male"].contains(&key)
            && (dimension.name != DOSE || key.parse::<u8>().is_err())
    }

    /// Returns how well a level equals the sum of all the others, in every look and measure.
    pub(super) fn evidence(&self, total: usize) -> Evidence {
        let comparisons = self.compare(total, |_| true);
        let has_count = self.measures.iter().any(|measure| measure.is_count());
        let agrees = |comparison: &Comparison, measure: Measure| {
            let whole = self.total(comparison, measure);
            let parts = comparison.parts(measure);
            // Each expected count may have been rounded by itself, which the exact counts beside
            // them make safe to allow.
            let slack = if measure.is_count() {
                0.0
            } else if has_count {
                0.03
            } else {
                1e-6
            };
            (whole - parts).abs() <= slack * whole.abs().max(parts.abs())
        };
        let adds_up = |comparison| self.measures.iter().all(|&measure| agrees(comparison, measure));
        if !comparisons.iter().all(adds_up) {
            return Evidence::None;
        }
        let size = |comparison: &Comparison| -> f64 {
            self.measures.iter().map(|&measure| self.total(comparison, measure).abs()).sum()
        };
        let is_telling =
            |comparison: &&Comparison| comparison.members > 1 && size(comparison) > 0.0;
        let telling = || comparisons.iter().filter(is_telling);
        let has_only_counts = self.measures.iter().all(|measure| measure.is_count());
        match telling().count() {
            0 => Evidence::None,
            1..3 if has_only_counts && telling().map(size).sum::<f64>() < 20.0 => Evidence::Weak,
            _ => Evidence::Strong,
        }
    }
}
