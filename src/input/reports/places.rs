//! Where a table of reports keeps each thing, worked out once for all its rows.

use super::groups;
use super::read::LineList;
use super::report::days_in_header;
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

/// Where each kind of column is in one table.
pub struct Places {
    pub kinds: [Vec<usize>; NAMES.len()],
    pub tests: Vec<Option<Test>>,
    pub groups: Vec<Option<usize>>,
    /// The columns whose words decide which reports count, and where.
    names: Vec<usize>,
    pub earlier_doses: Option<usize>,
    pub is_vaers: bool,
    /// The columns that say where a report was made.
    pub sites: Vec<usize>,
    /// The days that a bare 1 stands for, as an age.
    pub age_unit: f64,
    /// The same in the column of days to onset, whose header may name another unit.
    pub onset_unit: f64,
    zeros_are_rounding: bool,
}

impl Places {
    pub fn of(sheet: &Sheet, list: &mut LineList, settings: &Settings) -> Result<Self> {
        let kinds = std::array::from_fn(|kind| {
            (0..sheet.columns.len())
                .filter(|&c| sheet.columns[c].is_some_and(|k| k as usize == kind))
                .collect()
        });
        let tests = groups::tests(
            sheet,
            &list.conditions.iter().map(|own| own.0.clone()).collect::<Vec<_>>(),
        )?;
        list.conditions.iter_mut().zip(&tests).for_each(|(own, test)| own.1 |= test.is_some());
        let groups = list.groups.columns(sheet);
        let used = [
            (Column::Reactions, settings.each_reaction || !settings.reaction.is_empty()),
            (Column::Vaccine, !settings.vaccine.is_empty()),
            (Column::Dose, !settings.dose.is_empty()),
        ];
        let names = (used.into_iter().filter(|own| own.1).flat_map(|own| sheet.places(own.0)))
            .chain(groups.iter().flatten().copied())
            .chain(list.conditions.iter().filter_map(|own| groups::column(sheet, &own.0.column)))
            .collect();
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

    /// A row's identifier, and its number if it belongs to a follow-up. Refuses a failed formula
    /// among its names.
    pub fn identify<'r>(
        &self,
        row: Row<'r>,
        sheet: &Sheet,
    ) -> Result<(Option<&'r str>, Option<i32>)> {
        let ids = self.kinds[Column::Id as usize].iter().filter(|&&c| !is_missing(row.cell(c)));
        for &column in self.names.iter().chain(ids) {
            sheet.table.name_in(row, column)?;
        }
        let order = self.first(row, Column::Order).map(|cell| {
            cell.trim_end_matches(".0").parse::<i32>().ok().filter(|&order| order > 0).ok_or_else(
                || {
                    let problem = format!("{} is not the number of a report", quoted(cell));
                    (sheet.table.cell_error(
                        row.line,
                        self.kinds[Column::Order as usize][0],
                        problem,
                    ))
                    .remedy(say![
                        "Write 1 for a first report, and 2 or more for its follow-ups, or add ",
                        Key::Column.such_as("ignore=HEADER"),
                        "."
                    ])
                },
            )
        });
        // VAERS pads its numbers with zeros, which a file loses if it is saved from a spreadsheet.
        let id = self
            .first(row, Column::Id)
            .map(|id| if self.is_vaers { id.trim_start_matches('0') } else { id });
        Ok((id, order.transpose()?.filter(|&order| order > 1)))
    }

    /// Whether a spreadsheet has rounded an identifier, which then identifies nothing.
    pub fn is_rounded(&self, id: &str) -> bool {
        !self.is_vaers && (has_lost_digits(id) || (self.zeros_are_rounding && ends_in_zeros(id)))
    }

    /// The row with its dose numbered from 1.
    pub fn numbering_dose<'r>(&self, row: Row<'r>, room: &'r mut Rewritten) -> Row<'r> {
        let Some(earlier) = self.earlier_doses else { return row };
        let columns = &self.kinds[Column::Dose as usize];
        let stated = columns
            .iter()
            .filter(|&&c| c != earlier)
            .map(|&c| row.cell(c))
            .find(|cell| !is_missing(cell));
        let counted = Readings::of(row.cell(earlier)).point.map(|doses| (doses + 1.0).to_string());
        row.with(columns, stated.or(counted.as_deref()).unwrap_or(""), room)
    }

    pub fn cells<'r>(&self, row: Row<'r>, column: Column) -> impl Iterator<Item = &'r str> {
        self.kinds[column as usize].iter().map(move |&c| row.cell(c))
    }

    pub fn first<'r>(&self, row: Row<'r>, column: Column) -> Option<&'r str> {
        self.cells(row, column).find(|cell| !is_missing(cell))
    }
}

/// A hash of everything that is read from a row, but for its identifier and its reactions, which
/// are compared as terms.
pub fn content(row: Row, places: &Places, sheet: usize) -> u64 {
    let mut hasher = foldhash::quality::FixedState::with_seed(sheet as u64).build_hasher();
    let is_compared =
        |kind: &Column| !matches!(kind, Column::Id | Column::Reactions | Column::Order);
    for &column in NAMES
        .iter()
        .map(|own| own.0)
        .filter(is_compared)
        .flat_map(|kind| &places.kinds[kind as usize])
    {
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
