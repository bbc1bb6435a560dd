//! How the columns of a row are gathered into records. A wide table gives several to a row.

use super::wide::Level;
use super::{Layout, Measure};
use crate::error::{Need, Result};
use crate::input::table::Table;
use crate::study::names::key;
use crate::study::{AGE, Dimension};
use crate::text::quoted;

/// The columns that make one record from a row. A wide table has several slots.
#[derive(Debug, Clone, Default)]
pub struct Slot {
    pub outcome: Option<String>,
    /// The age group, sex or dose that its columns are for.
    pub levels: Vec<Level>,
    /// Several columns of one measure are added.
    pub columns: Vec<(Measure, usize)>,
}

impl Slot {
    /// Returns whom the slot is for, in words.
    fn name(&self) -> Option<String> {
        let word = |level: &Level| match level.stratum {
            AGE => level.name.clone(),
            stratum => Dimension::words(stratum, &level.name),
        };
        let names: Vec<String> =
            self.outcome.iter().cloned().chain(self.levels.iter().map(word)).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Whether the other slot is for a narrower band of this one's ages, so that they cannot be
    /// added.
    fn holds_ages_of(&self, other: &Self) -> bool {
        let holds = |(level, other): (&Level, &Level)| {
            level == other || (level.stratum == AGE && level.holds(other))
        };
        self.levels != other.levels && self.levels.iter().zip(&other.levels).all(holds)
    }

    /// Whether both divide a table in the same way.
    fn is_like(&self, other: &Self) -> bool {
        let strata =
            |slot: &Self| slot.levels.iter().map(|level| level.stratum).collect::<Vec<_>>();
        self.outcome.is_some() == other.outcome.is_some() && strata(self) == strata(other)
    }
}

impl Layout {
    /// Returns a slot for each record that a row gives, with the columns of the wanted measures.
    pub fn slots(&self, table: &Table, wanted: &[Measure]) -> Result<Vec<Slot>> {
        let mut shared = Vec::new();
        let mut slots: Vec<Slot> = Vec::new();
        for &measure in wanted {
            let columns = self.find(|field| field.measure() == Some(measure));
            let (wide, plain): (Vec<usize>, Vec<usize>) =
                columns.iter().partition(|&&c| self.is_spread(c));
            // Doses by dose number, beside counts by something else, can only be used in total.
            let is_unlike = |&c: &usize| {
                !self.spread[c].levels.is_empty()
                    && slots.first().is_some_and(|slot| !slot.is_like(&self.spread[c]))
            };
            if plain.iter().any(|&c| self.added[c]) {
                let added = plain.iter().filter(|&&c| self.added[c]);
                shared.extend(added.map(|&column| (measure, column)));
            } else if measure.accrues() && wide.first().is_some_and(is_unlike) {
                shared.extend(wide.iter().map(|&column| (measure, column)));
            } else if wide.is_empty() {
                shared.extend(self.only(table, plain)?.map(|column| (measure, column)));
            } else {
                for column in wide {
                    self.add_to_slot(table, &mut slots, measure, column)?;
                }
            }
        }
        check_widths(table, &slots)?;
        // Counts by age against one total for all ages can only be compared in total.
        let shares_total = shared.iter().any(|(measure, _)| measure.accrues());
        if slots.is_empty() || (!slots[0].levels.is_empty() && shares_total) {
            slots = vec![in_total(&slots)];
        }
        for slot in &mut slots {
            slot.columns.extend(&shared);
        }
        Ok(slots)
    }

    /// Puts a wide column in the slot for its group and outcome, which is begun if it is new.
    fn add_to_slot(
        &self,
        table: &Table,
        slots: &mut Vec<Slot>,
        measure: Measure,
        column: usize,
    ) -> Result<()> {
        let wanted = &self.spread[column];
        let is_same = |slot: &Slot| {
            slot.levels == wanted.levels
                && slot.outcome.as_deref().map(key) == wanted.outcome.as_deref().map(key)
        };
        let index = slots.iter().position(is_same).unwrap_or(slots.len());
        if index == slots.len() {
            slots.push(wanted.clone());
        }
        let columns = &mut slots[index].columns;
        if let Some(&(_, rival)) = columns.iter().find(|&&(held, _)| held == measure) {
            let kept = self.only(table, vec![rival, column])?;
            columns.retain(|&(held, _)| held != measure);
            columns.extend(kept.map(|column| (measure, column)));
        } else {
            columns.push((measure, column));
        }
        Ok(())
    }

    /// Returns what a column is read as, in words such as "observed of 18-39".
    pub fn describe(&self, column: usize) -> Option<String> {
        let name = self.fields[column].as_ref()?.name();
        Some(self.spread[column].name().map_or(name.clone(), |part| format!("{name} of {part}")))
    }
}

/// Refuses a wide table in which one group or outcome lacks a measure.
fn check_widths(table: &Table, slots: &[Slot]) -> Result<()> {
    let most = slots.iter().map(|slot| slot.columns.len()).max().unwrap_or(0);
    let Some(short) = slots.iter().find(|slot| slot.columns.len() < most) else { return Ok(()) };
    let name = quoted(&short.name().unwrap_or_default());
    Err(table
        .header_error(format!("{name} has fewer columns than the others"))
        .remedy("Give every outcome or age group the same columns, such as observed and expected.")
        .needing(Need::Mapping))
}

/// Returns one slot that adds up the others, leaving out any age band that lies within another.
fn in_total(slots: &[Slot]) -> Slot {
    let widest = slots.iter().filter(|slot| !slots.iter().any(|wider| wider.holds_ages_of(slot)));
    Slot { columns: widest.flat_map(|slot| &slot.columns).copied().collect(), ..Slot::default() }
}
