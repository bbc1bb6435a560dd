//! The ways in which a population is divided.

use super::band::Band;
use super::names;
use crate::text::printable;
use std::collections::HashMap;

// The names of the strata that have a meaning of their own.
pub const AGE: &str = "age_group";
pub const SEX: &str = "sex";
pub const SITE: &str = "site";
pub const VACCINE: &str = "vaccine";
pub const DOSE: &str = "dose";
/// The level of those whose age or sex is not known.
pub const UNKNOWN: &str = "unknown";

/// A stratifying column and its values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Dimension {
    pub name: String,
    pub levels: Vec<String>,
    /// For each level, what it is matched by across files.
    pub keys: Vec<String>,
    /// The level of each spelling and key that has been seen.
    index: HashMap<String, usize>,
}

impl Dimension {
    /// Returns a stratum that has no levels yet.
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Returns a level in words that stand alone, such as "male" or "dose 2".
    pub fn words(name: &str, level: &str) -> String {
        let speaks_for_itself = level.chars().filter(|c| c.is_alphabetic()).count() > 2;
        if speaks_for_itself {
            level.into()
        } else {
            format!("{} {level}", name.trim_end_matches("_group"))
        }
    }

    /// Returns what a level of the named stratum is matched by.
    pub fn key(name: &str, cell: &str) -> String {
        match name {
            AGE | SEX if names::is_unknown(cell) => UNKNOWN.into(),
            AGE => names::age_key(cell),
            SEX => names::sex(cell).map_or_else(|| names::key(cell), String::from),
            DOSE => names::dose_key(cell),
            _ => names::key(cell),
        }
    }

    /// Returns whether a column tells apart analyses of the same data, and not groups of people.
    pub fn is_analysis(name: &str) -> bool {
        let name = names::squashed(name);
        // OHDSI's exposure and comparator cohorts overlap, as its windows and designs do.
        let exactly = "exposureid targetid comparatorid targetcomparatorid covariateid eraid \
            timeatrisk tarid riskwindow design studydesign model estimator";
        ["analysis", "analyses", "method", "scenario", "sensitivity"]
            .iter()
            .any(|word| name.contains(word))
            || exactly.split(' ').any(|word| word == name)
    }

    /// Returns each level as a range, if this is age and the level is one.
    pub fn bands(&self) -> Vec<Option<Band>> {
        let bands: Vec<_> = self
            .levels
            .iter()
            .map(|level| Band::parse(level).filter(|_| self.name == AGE))
            .collect();
        bands.iter().map(|band| band.map(|band| band.among(&bands))).collect()
    }

    /// Returns the index of the level that a cell names, entering it if it is new.
    pub fn level(&mut self, cell: &str) -> usize {
        if let Some(&known) = self.index.get(cell) {
            return known;
        }
        let key = Self::key(&self.name, cell);
        // Keys share the map with spellings, behind a character that no cell keeps.
        let level = *self.index.entry(format!("\0{key}")).or_insert(self.keys.len());
        if level == self.keys.len() {
            self.keys.push(key);
            self.levels.push(printable(cell).into());
        }
        self.index.insert(cell.into(), level);
        level
    }
}
