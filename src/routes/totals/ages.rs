//! Age bands that hold the same people as other bands.

use super::Totals;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::study::Band;
use crate::study::names::is_unknown;
use crate::text::{listed, quoted};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A level of a stratum that is a band of ages.
#[derive(Debug, Clone, Copy)]
struct AgeLevel {
    level: usize,
    band: Band,
}

impl Totals<'_> {
    /// Leaves out each band that is the union of others, as 12+ is, and refuses any other overlap.
    pub(super) fn leave_out_wide_bands(&mut self) -> Result<()> {
        let bands = self.records.dimensions[self.stratum].bands();
        let as_ages = |level: usize| Some(AgeLevel { level, band: bands[level]? });
        let mut used: Vec<AgeLevel> = self.in_use().into_iter().filter_map(as_ages).collect();
        used.sort_by_key(|ages| Reverse(ages.band.months()));
        let is_union =
            |ages: &&AgeLevel| ages.band.is_union_of(used.iter().map(|other| other.band));
        let (unions, parts): (Vec<AgeLevel>, Vec<AgeLevel>) = used.iter().partition(is_union);

        let mut left_out = Vec::new();
        for (i, &AgeLevel { level: total, band }) in unions.iter().enumerate() {
            let inside = |level: usize| {
                let ages = bands.get(level).copied().flatten();
                level != total && ages.is_some_and(|ages| band.holds(ages))
            };
            let is_widest = unions[..i].iter().all(|wider| !wider.band.overlaps(band));
            if is_widest && !self.has_unknown_level() {
                let is_part = |level| inside(level) && parts.iter().any(|part| part.level == level);
                self.keep_remainder(total, is_part)?;
            }
            if !self.remove(total, inside).is_empty() {
                left_out.push(quoted(self.level(total)));
            }
        }
        if !left_out.is_empty() {
            let ages = listed(left_out);
            let warning =
                format!("left out the ages {ages}: the bands inside hold the same people");
            self.account.warn(Concern::Strata, &self.records.file, warning);
        }
        self.refuse_overlaps(&used)
    }

    fn has_unknown_level(&self) -> bool {
        self.in_use().into_iter().any(|level| is_unknown(self.level(level)))
    }

    /// Refuses two bands that overlap within one outcome, look and level of the other strata.
    fn refuse_overlaps(&self, used: &[AgeLevel]) -> Result<()> {
        let clash = |a: &AgeLevel, b: &AgeLevel| a.level != b.level && a.band.overlaps(b.band);
        let overlapping: Vec<&AgeLevel> =
            used.iter().filter(|ages| used.iter().any(|other| clash(other, ages))).collect();
        let mut seen: BTreeMap<_, Vec<(AgeLevel, u64)>> = BTreeMap::new();
        for record in &self.records.rows {
            let level = record.strata[self.stratum];
            let Some(&&ages) = overlapping.iter().find(|ages| ages.level == level) else {
                continue;
            };
            let mut other_strata = record.strata.clone();
            other_strata.remove(self.stratum);
            let beside = seen.entry((record.outcome, record.look, other_strata)).or_default();
            if let Some((other, line)) = beside.iter().find(|(other, _)| clash(other, &ages)) {
                let problem = format!(
                    "the age bands {} (line {line}) and {} overlap, so some people would count \
                     twice",
                    quoted(self.level(other.level)),
                    quoted(self.level(level))
                );
                return Err(Error::new(Concern::Totals, problem)
                    .in_file(&self.records.file)
                    .at_line(record.line)
                    .remedy("Give each age one band, or remove the rows of one of them."));
            }
            beside.push((ages, record.line));
        }
        Ok(())
    }
}
