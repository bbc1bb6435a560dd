//! Tables that give each age and each sex by itself: in one column, or with the other left empty.

use super::Records;
use crate::input::columns::Measure;
use crate::notice::Concern;
use crate::study::names::{is_everyone, sex};
use crate::study::reconciliation::Quantity;
use crate::study::{AGE, Account, Band, Dimension, SEX};
use crate::text::{amount, quoted};
use std::collections::BTreeMap;

/// The level of an empty cell, until its meaning is known.
pub const EMPTY: &str = "(empty)";

const EVERYONE: &str = "all";

/// What a label says of age and of sex.
struct Label {
    age: Option<String>,
    sex: Option<&'static str>,
}

impl Label {
    fn of(label: &str) -> Self {
        let pieces = || label.split([' ', ',', '_', '/', ':']).filter(|piece| !piece.is_empty());
        // A digit is an age here, and not a code for a sex.
        let sex_of = |piece: &str| {
            sex(piece).filter(|&sex| sex != "other" && piece.starts_with(char::is_alphabetic))
        };
        let Some(sex) = pieces().find_map(sex_of) else {
            return Self { age: Some(label.into()), sex: None };
        };
        let rest: Vec<&str> = pieces().filter(|piece| sex_of(piece).is_none()).collect();
        let age = Some(rest.join(" ")).filter(|rest| !rest.is_empty() && !is_everyone(rest));
        Self { age, sex: Some(sex) }
    }

    fn is_age_alone(&self) -> bool {
        self.sex.is_none() && self.age.as_deref().and_then(Band::parse).is_some()
    }

    fn is_sex_alone(&self) -> bool {
        self.age.is_none()
    }
}

/// Whether some of these labels are age bands and others are sexes.
pub fn is_mixed<'a>(labels: impl Iterator<Item = &'a str> + Clone) -> bool {
    let labels = labels.map(Label::of);
    labels.clone().any(|label| label.is_sex_alone())
        && labels.clone().any(|label| label.is_age_alone())
}

/// The rows that differ only in one stratum: that with the empty cell, and the sum of the others.
#[derive(Default)]
struct Margin {
    whole: Option<f64>,
    parts: f64,
    members: usize,
}

impl Records {
    /// Reads the empty cells of a stratum as all its levels together, if the numbers bear that out.
    pub(super) fn read_empty_as_all(&mut self, d: usize, is_rates: bool) -> bool {
        let levels = &self.dimensions[d].levels;
        let Some(empty) = levels.iter().position(|level| level == EMPTY) else { return true };
        let accruing =
            self.columns.iter().filter(|column| column.measure.accrues() && !column.beside);
        let measures: Vec<Measure> = accruing.map(|column| column.measure).collect();
        let is_proved = match measures[..] {
            _ if levels.len() == 1 => true,
            _ if levels.iter().any(|level| is_everyone(level)) => false,
            [] => is_rates,
            _ => measures.iter().all(|&measure| self.adds_up(d, empty, measure, measures.len())),
        };
        if is_proved {
            let mut renamed = Dimension::named(&self.dimensions[d].name);
            for level in levels {
                renamed.level(if level == EMPTY { EVERYONE } else { level });
            }
            self.dimensions[d] = renamed;
        }
        is_proved
    }

    /// Whether the rows at level `empty` of stratum `d` hold the sum of its other levels.
    /// `measures` is the number of measures that are being checked in this way.
    fn adds_up(&self, d: usize, empty: usize, measure: Measure, measures: usize) -> bool {
        let mut margins = BTreeMap::<_, Margin>::new();
        for row in &self.rows {
            let others = (row.outcome, row.look, &row.strata[..d], &row.strata[d + 1..]);
            let margin = margins.entry(others).or_default();
            let value = row.get(measure).unwrap_or(0.0);
            if row.strata[d] == empty {
                margin.whole = Some(value);
            } else {
                margin.parts += value;
                margin.members += 1;
            }
        }
        margins.retain(|_, margin| margin.whole.is_some() && margin.members > 0);
        let slack = if measure.is_count() { 0.0 } else { 0.03 };
        let agrees = |margin: &Margin| {
            margin.whole.is_some_and(|whole| (whole - margin.parts).abs() <= slack * whole)
        };
        // One and one make two by chance, so a few events alone prove nothing.
        let size: f64 = margins.values().map(|margin| margin.parts).sum();
        margins.values().all(agrees)
            && margins.values().any(|margin| margin.members > 1)
            && (measures > 1 || size >= 10.0)
    }

    /// Divides a stratum that mixes ages and sexes into the two, unless it is among `kept`.
    pub(super) fn unmix(&mut self, kept: &[String], account: &mut Account) {
        let is_to_divide = |stratum: &Dimension| {
            !kept.contains(&stratum.name) && is_mixed(stratum.levels.iter().map(String::as_str))
        };
        let Some(d) = self.dimensions.iter().position(is_to_divide) else { return };
        let name = self.dimensions[d].name.clone();
        let header = quoted(self.header_of(&name));
        if self.timeline.is_some() {
            self.compare_margins(d, &header, account);
        }
        if self.divide(&name) {
            let words = format!("{header} holds both ages and sexes, which were read apart");
            account.remark(Concern::Strata, &self.file, words);
            self.mixed = Some(name);
        }
    }

    /// Warns if the ages and the sexes add up to different totals, since only one of the two
    /// divisions is counted.
    fn compare_margins(&self, d: usize, header: &str, account: &mut Account) {
        let levels = &self.dimensions[d].levels;
        let labels: Vec<Label> = levels.iter().map(|level| Label::of(level)).collect();
        if levels.iter().any(|level| is_everyone(level)) {
            return;
        }
        for quantity in Quantity::ALL {
            let sum = |wanted: fn(&Label) -> bool| -> f64 {
                let rows = self.rows.iter().filter(|row| wanted(&labels[row.strata[d]]));
                rows.map(|row| row.amount(quantity)).sum()
            };
            let by_age = sum(|label| label.sex.is_none());
            let by_sex = sum(Label::is_sex_alone);
            if (by_age - by_sex).abs() > 0.002 * by_sex {
                let words = format!(
                    "in {header} the ages hold {} {} and the sexes {}; only one of the two was \
                     counted, so add a row for those who are missing from it",
                    amount(by_age),
                    quantity.words(),
                    amount(by_sex)
                );
                account.warn(Concern::Totals, &self.file, words);
            }
        }
    }

    /// Makes an age and a sex of the named stratum. Returns whether the table could take them.
    pub fn divide(&mut self, name: &str) -> bool {
        let is_taken = |other: &str| other != name && self.dimension(other).is_some();
        let Some(d) = self.dimension(name).filter(|_| !is_taken(AGE) && !is_taken(SEX)) else {
            return false;
        };
        let old = std::mem::replace(&mut self.dimensions[d], Dimension::named(AGE));
        let everyone = old.levels.iter().find(|level| is_everyone(level));
        let everyone = everyone.map_or(EVERYONE, String::as_str);
        let labels: Vec<Label> = old.levels.iter().map(|level| Label::of(level)).collect();
        let mut sexes = Dimension::named(SEX);
        for row in &mut self.rows {
            let label = &labels[row.strata[d]];
            row.strata[d] = self.dimensions[d].level(label.age.as_deref().unwrap_or(everyone));
            row.strata.insert(d + 1, sexes.level(label.sex.unwrap_or(EVERYONE)));
        }
        self.dimensions.insert(d + 1, sexes);
        if let Some(header) = self.headers.get(d).cloned() {
            self.headers.insert(d + 1, header);
        }
        true
    }
}
