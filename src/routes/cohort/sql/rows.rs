//! The result of one query, which is refused unless it is whole and is that query's own.

use super::item::{Item, NAME, Record};
use super::statement::COLUMNS;
use crate::error::{Error, Result};
use crate::input::persons::{Fate, Tally};
use crate::notice::{Concern, Notice};
use crate::study::Account;
use crate::study::account::FileAccount;
use crate::study::calendar::Day;
use crate::text::{count, grouped, printable, quoted};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// Returns the columns of a result, in the order in which `Rows::push` takes them.
pub fn columns() -> impl Iterator<Item = &'static str> {
    COLUMNS.into_iter().chain(["total_rows"])
}

/// What the account of files calls a result.
pub const KIND: &str = "result of a query";
pub const RUN_AGAIN: &str =
    "Run the query again, and save all of its rows as CSV, with the header.";
/// A number of days that is beyond any date.
pub const FAR: i64 = 4_000_000;

/// One statement, and what is needed to recognise and read its result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Query {
    pub name: String,
    /// A digest of its text, which its result carries too.
    pub number: i64,
    /// The concept sets whose sizes its result gives, numbered from 1.
    #[serde(default)]
    pub sets: Vec<SetUse>,
    #[serde(skip)]
    pub text: String,
}

/// A concept set, and the column in which it is looked for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SetUse {
    pub name: String,
    pub column: String,
}

impl Query {
    /// Enters how many concepts each set resolved to, and warns of one that matches no record.
    pub fn account_for_sets(&self, rows: &Rows, account: &mut Account) {
        for (number, SetUse { name, column }) in (1..).zip(&self.sets) {
            let amount = |item| rows.of_outcome(item, number).first().map_or(0, |row| row.amount);
            let concepts = amount(Item::SetConcepts) as usize;
            let records = amount(Item::SetRecords) as usize;
            let words = format!(
                "the concept set {} resolved to {}, and matches {} by {}",
                quoted(name),
                count(concepts, "concept"),
                if records == 0 { "no record".into() } else { count(records, "record") },
                printable(column)
            );
            let (notices, advice) = match (concepts, records) {
                (0, _) => {
                    (&mut account.warnings, "; check that the vocabulary is whole and up to date")
                }
                (_, 0) => (&mut account.warnings, "; check that this database codes them so"),
                _ => (&mut account.remarks, ""),
            };
            let notice = Notice::new(Concern::Definitions, words + advice);
            if !notices.contains(&notice) {
                notices.push(notice);
            }
        }
    }
}

/// The numbers in one row of a result. A column that does not apply to its item is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    /// The number of the outcome, from 1.
    pub outcome: u32,
    pub case: u32,
    pub age: u8,
    pub sex: u8,
    pub after_dose: u16,
    pub day: Day,
    pub amount: i64,
}

/// The rows of a result, by the name of their item.
#[derive(Debug, Default)]
pub struct Rows {
    by_item: BTreeMap<String, Vec<Row>>,
    count: usize,
    /// The number of rows that the rows themselves say there are.
    promised: Option<i64>,
    pub account: FileAccount,
}

/// Returns the refusal of a result that has been cut short or changed.
pub fn damaged(what: impl std::fmt::Display) -> Error {
    let problem = format!("this is not the whole and unchanged result of its query: {what}");
    Error::new(Concern::Database, problem).remedy(RUN_AGAIN)
}

/// Reads the whole number in one column. Some tools save those with ".0" after them.
fn number<T: TryFrom<i64>>(cells: &[&str], place: usize, range: RangeInclusive<i64>) -> Result<T> {
    let cell = cells.get(place).copied().unwrap_or_default();
    let digits = cell.strip_suffix(".0").unwrap_or(cell);
    let value = digits.parse().ok().filter(|value| range.contains(value));
    value.and_then(|value| T::try_from(value).ok()).ok_or_else(|| {
        let column = columns().nth(place).unwrap_or_default();
        damaged(format!("{} cannot be its value", quoted(cell))).in_column(column)
    })
}

impl Rows {
    /// Adds a row, whose cells are in the order of `columns`.
    pub fn push(&mut self, cells: &[&str]) -> Result<()> {
        const ANY: RangeInclusive<i64> = 0..=1 << 52;
        let row = Row {
            outcome: number(cells, 1, ANY)?,
            case: number(cells, 2, ANY)?,
            age: number(cells, 3, ANY)?,
            sex: number(cells, 4, 0..=2)?,
            after_dose: number(cells, 5, ANY)?,
            day: number(cells, 6, -FAR..=FAR)?,
            amount: number(cells, 7, ANY)?,
        };
        let promised = number(cells, 8, ANY)?;
        if *self.promised.get_or_insert(promised) != promised {
            let what = "its rows disagree on total_rows, as they do if the last is cut short";
            return Err(damaged(what));
        }
        self.count += 1;
        if let Some(rows) = self.by_item.get_mut(cells[0]) {
            rows.push(row);
        } else {
            self.by_item.insert(cells[0].into(), vec![row]);
        }
        Ok(())
    }

    /// Sorts the rows, once they are known to be all of this query's.
    pub fn checked(mut self, query: &Query) -> Result<Self> {
        let promised = self.promised.ok_or_else(|| damaged("it has no rows"))?;
        if promised != self.count as i64 {
            let [found, promised] = [self.count as u64, promised as u64].map(grouped);
            return Err(damaged(format!("it has {found} rows, and should have {promised}")));
        }
        if self.total(Item::Query) != query.number {
            let problem = format!(
                "this is the result of another query than {}.sql as it was last written",
                query.name
            );
            let advice = "Run that query again, and save its result under its own name.";
            return Err(Error::new(Concern::Database, problem).remedy(advice));
        }
        for rows in self.by_item.values_mut() {
            rows.sort_unstable();
        }
        self.account.rows = self.count;
        Ok(self)
    }

    /// Returns the refusal of a row that the design has no place for.
    pub fn out_of_place(&self) -> Error {
        damaged("a row lies outside the design's periods or groups").in_file(&self.account.file)
    }

    pub fn of(&self, item: Item) -> &[Row] {
        self.by_item.get(&item.name()).map_or(&[], Vec::as_slice)
    }

    /// Returns the rows of an item for one outcome. Outcomes count from 1, and 0 is everyone.
    pub fn of_outcome(&self, item: Item, outcome: usize) -> &[Row] {
        let all = self.of(item);
        let start = all.partition_point(|row| (row.outcome as usize) < outcome);
        let end = all.partition_point(|row| row.outcome as usize <= outcome);
        &all[start..end]
    }

    pub fn total(&self, item: Item) -> i64 {
        self.of(item).iter().fold(0, |sum, row| row.amount.saturating_add(sum))
    }

    /// Returns the day of an item that has one, unless it is the least or greatest of nothing.
    pub fn day(&self, item: Item) -> Option<Day> {
        self.of(item).first().filter(|row| row.amount > 0).map(|row| row.day)
    }

    /// Returns what the vocabulary calls an outcome.
    pub fn name_of(&self, outcome: usize) -> Option<&str> {
        self.by_item
            .iter()
            .filter(|(_, rows)| rows.iter().any(|row| row.outcome as usize == outcome))
            .filter_map(|(item, _)| item.strip_prefix(NAME))
            .map(str::trim)
            .find(|name| !name.is_empty())
    }

    /// Returns how many records of a kind had this fate.
    pub fn had(&self, record: Record, fate: Fate) -> usize {
        self.total(Item::Had(record, fate)) as usize
    }

    /// Adds what became of a kind of record when it was checked.
    pub fn tally(&self, record: Record, tally: &mut Tally) {
        let faults = [
            Fate::UnknownPerson,
            Fate::PersonLeftOut,
            Fate::NoIdentifier,
            Fate::NoBirth,
            Fate::NoEnd,
            Fate::NoDate,
            Fate::Backwards,
            Fate::StartBeforeBirth,
            Fate::BeforeBirth,
            Fate::Unobserved,
        ];
        for (findings, fates) in [
            (&mut tally.faulty, &faults[..]),
            (&mut tally.left_out, &[Fate::SamePerson, Fate::SameDay, Fate::NotOutpatient]),
            (&mut tally.used, &[Fate::Periods, Fate::Studied, Fate::NotStudied, Fate::Drawable]),
        ] {
            for &fate in fates {
                findings.tally(fate.words(), self.had(record, fate));
                tally.rows += self.had(record, fate);
            }
        }
        for fate in [Fate::Overlapped, Fate::GivenUnobserved] {
            tally.remarks.tally(fate.words(), self.had(record, fate));
        }
    }
}
