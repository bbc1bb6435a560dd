//! Where a table of reports keeps each thing, worked out once for all its rows.

use super::durations::days_in_header;
use super::groups;
use super::line_list::LineList;
use super::sheet::Sheet;
use crate::error::Result;
use crate::input::columns::guess;
use crate::input::columns::report::{Column, NAMES};
use crate::input::columns::selection::Test;
use crate::input::numbers::Readings;
use crate::input::table::{Rewritten, Row};
use crate::notice::say;
use crate::settings::{Key, Settings};
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::names::is_missing;
use crate::text::quoted;
use std::hash::{BuildHasher, Hash, Hasher};

/// Which report a row belongs to.
pub struct Identity<'r> {
    pub id: Option<&'r str>,
    /// The number of the report, from 2 on, if it is a follow-up.
    pub follow_up: Option<i32>,
}

/// Where each kind of column is in one table.
pub struct Places {
    /// The columns of each kind, in the order of `Column`.
    kinds: [Vec<usize>; NAMES.len()],
    /// The test of each condition whose column this table has.
    pub tests: Vec<Option<Test>>,
    /// The column of each stratum that series are made of.
    pub groups: Vec<Option<usize>>,
    /// The columns whose words decide which reports count, and where.
    names: Vec<usize>,
    /// The column of VAERS's old VAX_DOSE.
    pub earlier_doses: Option<usize>,
    pub is_vaers: bool,
    /// The columns that say where a report was made.
    pub sites: Vec<usize>,
    /// The days that a bare 1 stands for, as an age.
    pub age_unit: f64,
    /// The same in the column of days to onset, whose header may name another unit.
    pub onset_unit: f64,
    /// Whether long identifiers that end in zeros have lost their last digits.
    zeros_are_rounding: bool,
}

impl Places {
    /// Finds the columns, and notes in `list` which of its conditions this table can test.
    pub fn of(sheet: &Sheet, list: &mut LineList, settings: &Settings) -> Result<Self> {
        let kinds = std::array::from_fn(|kind| {
            (0..sheet.columns.len())
                .filter(|&c| sheet.columns[c].is_some_and(|k| k as usize == kind))
                .collect()
        });
        let conditions: Vec<_> =
            list.conditions.iter().map(|(condition, _)| condition.clone()).collect();
        let tests = groups::tests(sheet, &conditions)?;
        for ((_, has_column), test) in list.conditions.iter_mut().zip(&tests) {
            *has_column |= test.is_some();
        }
        let groups = list.groups.columns(sheet);
        let used = [
            (Column::Reactions, settings.each_reaction || !settings.reaction.is_empty()),
            (Column::Vaccine, !settings.vaccine.is_empty()),
            (Column::Dose, !settings.dose.is_empty()),
        ];
        let mut names = Vec::new();
        for (kind, is_used) in used {
            if is_used {
                names.extend(sheet.places(kind));
            }
        }
        names.extend(groups.iter().flatten());
        names.extend(
            conditions.iter().filter_map(|condition| groups::column(sheet, &condition.column)),
        );
        list.is_coded |= sheet.is_vaers && sheet.has(Column::Reactions);
        let headers = &sheet.table.headers;
        let unit = |column| days_in_header(&headers[*sheet.places(column).first()?]);
        let is_site = |&c: &usize| sheet.columns[c].is_none() && guess::names_site(&headers[c]);
        Ok(Self {
            sites: (0..headers.len()).filter(is_site).collect(),
            age_unit: unit(Column::Age).unwrap_or(DAYS_PER_YEAR),
            onset_unit: unit(Column::DaysToOnset).unwrap_or(1.0),
            zeros_are_rounding: zeros_are_rounding(sheet),
            kinds,
            tests,
            groups,
            names,
            earlier_doses: sheet.earlier_doses(),
            is_vaers: sheet.is_vaers,
        })
    }

    /// Returns which report a row belongs to. Refuses a failed formula among its names.
    pub fn identify<'r>(&self, row: Row<'r>, sheet: &Sheet) -> Result<Identity<'r>> {
        let ids = self.kinds[Column::Id as usize].iter().filter(|&&c| !is_missing(row.cell(c)));
        for &column in self.names.iter().chain(ids) {
            sheet.table.name_in(row, column)?;
        }
        let mut id = self.first(row, Column::Id);
        // VAERS pads its numbers with zeros, which a file loses if it is saved from a spreadsheet.
        if self.is_vaers {
            id = id.map(|id| id.trim_start_matches('0'));
        }
        Ok(Identity { id, follow_up: self.follow_up(row, sheet)? })
    }

    /// Returns the number of a row's report, unless it is a first report.
    fn follow_up(&self, row: Row, sheet: &Sheet) -> Result<Option<i32>> {
        let Some(cell) = self.first(row, Column::Order) else { return Ok(None) };
        match cell.trim_end_matches(".0").parse::<i32>() {
            Ok(1) => Ok(None),
            Ok(number @ 2..) => Ok(Some(number)),
            _ => {
                let problem = format!("{} is not the number of a report", quoted(cell));
                let error = sheet.table.cell_error(row.line, self.column(Column::Order), problem);
                Err(error.remedy(say![
                    "Write 1 for a first report, and 2 or more for its follow-ups, or add ",
                    Key::Column.such_as("ignore=HEADER"),
                    "."
                ]))
            }
        }
    }

    /// Whether a spreadsheet has rounded an identifier, which then identifies nothing.
    pub fn is_rounded(&self, id: &str) -> bool {
        !self.is_vaers && (has_lost_digits(id) || (self.zeros_are_rounding && ends_in_zeros(id)))
    }

    /// Returns the row with its dose numbered from 1.
    pub fn numbering_dose<'r>(&self, row: Row<'r>, room: &'r mut Rewritten) -> Row<'r> {
        let Some(earlier) = self.earlier_doses else { return row };
        let columns = &self.kinds[Column::Dose as usize];
        let others = columns.iter().filter(|&&c| c != earlier);
        let stated = others.map(|&c| row.cell(c)).find(|cell| !is_missing(cell));
        let counted = Readings::of(row.cell(earlier)).point.map(|doses| (doses + 1.0).to_string());
        row.with(columns, stated.or(counted.as_deref()).unwrap_or(""), room)
    }

    pub fn has(&self, kind: Column) -> bool {
        !self.kinds[kind as usize].is_empty()
    }

    /// Returns the first column of a kind, which the table must have.
    pub fn column(&self, kind: Column) -> usize {
        self.kinds[kind as usize][0]
    }

    /// Returns a row's cells in all the columns of one kind.
    pub fn cells<'r>(&self, row: Row<'r>, column: Column) -> impl Iterator<Item = &'r str> {
        self.kinds[column as usize].iter().map(move |&c| row.cell(c))
    }

    /// Returns the first of a row's cells of one kind that is not missing.
    pub fn first<'r>(&self, row: Row<'r>, column: Column) -> Option<&'r str> {
        self.cells(row, column).find(|cell| !is_missing(cell))
    }
}

/// Hashes everything that is read from a row, but for its identifier and its reactions, which are
/// compared as terms.
pub fn content(row: Row, places: &Places, sheet: usize) -> u64 {
    let mut hasher = foldhash::quality::FixedState::with_seed(sheet as u64).build_hasher();
    let is_compared =
        |kind: &Column| !matches!(kind, Column::Id | Column::Reactions | Column::Order);
    let kinds = NAMES.iter().map(|&(kind, ..)| kind).filter(is_compared);
    for &column in kinds.flat_map(|kind| &places.kinds[kind as usize]) {
        row.cell(column).hash(&mut hasher);
    }
    hasher.finish()
}

/// Whether a number in the form 2.02501E+12 has fewer digits than it stands for.
fn has_lost_digits(id: &str) -> bool {
    let Some((mantissa, exponent)) = id.split_once(['E', 'e']) else { return false };
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let has_mark = matches!(mantissa.as_bytes(), [_, b'.' | b',', ..]);
    let is_number = digits > 0 && digits + usize::from(has_mark) == mantissa.len();
    is_number
        && (has_mark || exponent.starts_with('+'))
        && exponent.parse::<usize>().is_ok_and(|exponent| exponent >= digits)
}

/// A spreadsheet shows six digits of a number of twelve or more, and keeps fifteen at most.
fn ends_in_zeros(id: &str) -> bool {
    let kept = id.trim_end_matches('0').len();
    ((id.len() >= 12 && kept <= 7) || (id.len() > 15 && kept <= 15))
        && id.bytes().all(|byte| byte.is_ascii_digit())
}

/// One long identifier that keeps its last digits shows that the others end in zeros by chance.
fn zeros_are_rounding(sheet: &Sheet) -> bool {
    let Some(&column) = sheet.places(Column::Id).first() else { return false };
    let is_long = |id: &&str| id.len() >= 12 && id.bytes().all(|byte| byte.is_ascii_digit());
    sheet.sample.cells(column).filter(is_long).all(ends_in_zeros)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_identifier_in_scientific_notation_may_have_lost_digits() {
        assert!(has_lost_digits("2.02501E+12"));
        assert!(!has_lost_digits("1.234E+03"));
        assert!(!has_lost_digits("12E34"));
    }

    #[test]
    fn only_a_long_number_is_rounded_to_zeros() {
        assert!(ends_in_zeros("2025010000000"));
        assert!(!ends_in_zeros("2025010000001"));
        assert!(!ends_in_zeros("1000"));
    }
}
