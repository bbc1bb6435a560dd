//! Questions about the header of a column that is used: words left over, or no known word at all.

use super::layout::Basis;
use super::units::{self, without_interval};
use super::wording::{Wording, is_filler};
use super::{Field, Layout, Mapping, Measure, RateUnit, report, windows};
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::study::names::{is_everyone, squashed};
use crate::text::{grouped, plain, quoted};

/// Words that leave a number as it stands.
const HARMLESS: &str = "in per by and for all any this each absolute abs actual raw crude amount \
    numbers persons people individuals patients confirmed validated verified given after post \
    since from following dose vaccination vaccine under null h background historical baseline \
    anzahl nombre numero nb";

/// Returns the remark in a header, if it holds a word that is neither read nor harmless.
fn left_over(header: &str) -> Option<&str> {
    let is_ours = header.ends_with(report::REPORTERS_REMARK);
    if is_ours || Field::of_every_word(header).is_some() {
        return None;
    }
    unread_remark(header, &Field::of(header)?)
}

/// Returns the remark in brackets, unless each piece of it is understood for this field.
fn unread_remark<'a>(header: &'a str, field: &Field) -> Option<&'a str> {
    let (_, remark) = without_interval(header).split_once(['(', '['])?;
    let measure = field.measure();
    let names_measure = |word: &str| {
        let named = Field::exactly(word).and_then(|field| field.measure());
        let is_of_events = measure.is_some_and(|m| m.is_count() || m == Measure::Expected);
        named.is_some_and(|named| Some(named) == measure || (is_of_events && named.is_count()))
    };
    // A period beside person-time would be its unit, but beside a count it is the row's own.
    let is_harmless_period = |days: f64| match measure {
        Some(Measure::PersonDays | Measure::RiskDays | Measure::ControlDays) => days == 1.0,
        Some(Measure::PersonYears | Measure::Rate) => false,
        _ => true,
    };
    let is_understood = |word: &String| {
        is_filler(word)
            || is_everyone(word)
            || HARMLESS.split(' ').any(|harmless| harmless == word)
            || names_measure(word)
            || units::is_year(word)
            || ["t", "0"].contains(&word.as_str())
            || windows::days_in(word).is_some_and(is_harmless_period)
    };
    // "Cases (0-42 days)" says which events were counted, and not in what unit.
    let is_window_of_events = |piece: &str| {
        measure.is_some_and(|m| m.is_count() || m == Measure::Expected)
            && windows::unit_in(piece).is_some()
            && windows::risk_window(piece, 1.0).is_ok()
    };
    let is_read = |piece: &str| {
        units::factor(piece).is_some()
            || is_window_of_events(piece)
            || names_measure(&squashed(piece))
            || Wording::of(piece).words.iter().all(is_understood)
    };
    (!units::pieces(remark).all(is_read)).then(|| remark.trim_end_matches([')', ']']))
}

impl Layout {
    /// Returns the question that the header of a column raises, if it raises one.
    pub fn doubt(&self, table: &Table, column: usize) -> Option<Notice> {
        let header = &table.headers[column];
        let field = self.fields[column].as_ref()?;
        let words = match self.bases[column] {
            Basis::Elimination => format!(
                "the header {} is not known, but no other column can give the {}",
                quoted(header),
                noun(field)
            ),
            Basis::Cells if field.is_window() && !Self::states_unit(table, column) => {
                format!("{} holds what look like risk windows, in no stated unit", quoted(header))
            }
            Basis::Header if !self.is_spread(column) => not_understood(left_over(header)?, header),
            Basis::BeforeRemark if self.leads_its_measure(column) => {
                not_understood(unread_remark(header, field)?, header)
            }
            _ => return None,
        };
        let readings = match field {
            Field::Number { measure, .. } if measure.accrues() => self.scales(table, column, field),
            // A rate with no full unit is asked about in any case.
            Field::Rate(unit) if unit.is_full() => {
                unit.readings(RateUnit::UNSTATED, self.part, &self.answered_as(table, column))
            }
            _ if field.is_window() => self.units_of_time(table, column, field),
            _ => return None,
        };
        let notice = Notice::new(Concern::Columns, words).in_file(&table.name);
        Some(notice.asking(Doubt::Firm, readings))
    }

    /// Whether this is the first wide column of its measure to have a remark. One question serves
    /// all.
    fn leads_its_measure(&self, column: usize) -> bool {
        let is_alike = |c: usize| {
            self.bases[c] == Basis::BeforeRemark && self.fields[c] == self.fields[column]
        };
        !(0..column).any(is_alike)
    }

    /// Returns what names a column in an answer. Wide columns are answered for together.
    fn answered_as(&self, table: &Table, column: usize) -> String {
        if self.is_spread(column) {
            Mapping::EVERY_COLUMN.into()
        } else {
            Self::address(table, column)
        }
    }

    fn states_unit(table: &Table, column: usize) -> bool {
        windows::unit_in(&table.headers[column]).is_some()
            || table.preview(20).iter().any(|row| windows::unit_in(&row[column]).is_some())
    }

    /// Returns the scales and units that a column could be in, beginning with the one taken.
    fn scales(&self, table: &Table, column: usize, field: &Field) -> Vec<Reading> {
        let header = &self.answered_as(table, column);
        let taken = self.scale(table, column).unwrap_or(1.0);
        let is_amount = field.measure().is_some_and(|m| !m.is_count() && m != Measure::Expected);
        let others: &[f64] = if is_amount { &[1.0, 1e3, 1e6] } else { &[1.0, 1e3] };
        let reading = |factor: f64| {
            let name = format!("{}_x{}", field.name(), plain(factor));
            let meaning = match factor {
                1.0 => format!("the {} as written", noun(field)),
                _ => format!("the {} in units of {}", noun(field), grouped(factor as u64)),
            };
            Reading::new(meaning, Mapping::remedy(self.part, &name, header))
        };
        let mut readings = vec![reading(taken)];
        readings.extend(others.iter().copied().filter(|&factor| factor != taken).map(reading));
        let other_unit = match field.measure().filter(|_| !self.is_spread(column)) {
            Some(Measure::PersonDays) => Some(Measure::PersonYears),
            Some(Measure::PersonYears) => Some(Measure::PersonDays),
            _ => None,
        };
        readings.extend(other_unit.map(|measure| {
            let other = Field::Number { measure, cumulative: self.is_cumulative(column) };
            let name = format!("{}_x{}", other.name(), plain(taken));
            Reading::new(noun(&other), Mapping::remedy(self.part, &name, header))
        }));
        readings
    }

    /// Returns the two likeliest units of a column of risk windows, beginning with the one taken.
    fn units_of_time(&self, table: &Table, column: usize, field: &Field) -> Vec<Reading> {
        let mut units = ["days", "weeks", "months", "hours"];
        let taken = self.days_per_unit(table, column);
        units.sort_by_key(|unit| windows::days_in(unit) != Some(taken));
        let reading = |unit: &&str| {
            let name = format!("{}_in_{unit}", field.name());
            let answer = Mapping::remedy(self.part, &name, &Self::address(table, column));
            Reading::new(format!("risk windows in {unit}"), answer)
        };
        units[..2].iter().map(reading).collect()
    }

    /// Returns what names a column in a setting: its header, or its number if it has none.
    pub(super) fn address(table: &Table, column: usize) -> String {
        let header = &table.headers[column];
        if header.is_empty() { (column + 1).to_string() } else { header.clone() }
    }
}

fn not_understood(remark: &str, header: &str) -> String {
    format!("{} in the header {} is not understood", quoted(remark), quoted(header))
}

fn noun(field: &Field) -> String {
    match field.measure() {
        Some(Measure::Observed) => "observed counts".into(),
        Some(Measure::Expected) => "expected counts".into(),
        measure => {
            measure.map_or_else(|| field.name(), |measure| measure.name().into()).replace('_', " ")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_word_that_could_change_a_number_is_left_over() {
        for header in [
            "Observed (n)",
            "Doses (count)",
            "Doses (Tsd.)",
            "Doses (in 1,000; cumulative)",
            "Events (non-cumulative)",
            "Expected (cases per week)",
            "Risk window (days after dose)",
            "Rate per 100,000 PY (2017-2019)",
        ] {
            assert!(Field::of(header).is_some() && left_over(header).is_none(), "{header}");
        }
        for header in ["Doses (tys.)", "Cases (excl. deaths)", "Person-years (months)"] {
            assert!(left_over(header).is_some(), "{header}");
        }
    }
}
