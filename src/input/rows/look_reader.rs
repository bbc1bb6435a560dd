//! Reads the look of each row, and puts the looks in order of time once all have been seen.

use super::Part;
use super::timeline::{Look, Timeline, date_slot};
use crate::error::Result;
use crate::input::columns::fields::{Weeks, header_words};
use crate::input::columns::{Edge, Field, Layout, Mapping, Timing};
use crate::input::dates::month_number;
use crate::input::looks::{self, LookCell, LookKey, RawLook, Unit};
use crate::input::table::{Row, Table};
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::settings::DateOrder;
use crate::study::calendar::Day;
use crate::study::{Account, LookUnit, limits};
use crate::text::{printable, quoted};
use std::collections::{HashMap, HashSet};

/// A column of dates beside the column of looks.
struct DateColumn {
    column: usize,
    edge: Option<Edge>,
    /// The date of each look so far.
    cells: Vec<LookCell>,
}

/// The looks as one column writes them.
struct Keys {
    edge: Option<Edge>,
    keys: Vec<LookKey>,
}

/// Collects the looks of one table.
pub struct LookReader<'a> {
    table: &'a Table,
    part: Part,
    column: Option<(usize, Timing)>,
    /// The column of the year, beside one of weeks or months.
    year: Option<usize>,
    /// The other columns of dates, for as long as they give each look only one.
    beside: Vec<DateColumn>,
    /// The distinct looks, in order of first appearance.
    cells: Vec<LookCell>,
    /// The place in `cells` of each label.
    known: HashMap<String, usize>,
}

/// Returns the calendar that a header such as "MMWR year" names.
fn weeks_in_header(header: &str) -> Option<Weeks> {
    header_words(header).iter().find_map(|word| match word.trim_end_matches("year") {
        "iso" => Some(Weeks::Iso),
        "mmwr" | "epi" | "cdc" => Some(Weeks::Mmwr),
        _ => None,
    })
}

/// Returns the dates that these columns give each look. A later column overrules an earlier one.
fn dates_of<'k>(columns: impl Iterator<Item = &'k Keys>, looks: usize) -> Vec<[Option<Day>; 3]> {
    let mut dates = vec![[None; 3]; looks];
    for Keys { edge, keys } in columns {
        for (of_look, key) in dates.iter_mut().zip(keys) {
            if let LookKey::Date(day) = key {
                of_look[date_slot(*edge)] = Some(*day);
            }
        }
    }
    dates
}

impl<'a> LookReader<'a> {
    pub fn new(table: &'a Table, layout: &Layout) -> Self {
        let mut column = layout.timing();
        let year = match column {
            Some((_, Timing::Week(_) | Timing::Month)) => {
                layout.find(|field| *field == Field::Timing(Timing::Year)).first().copied()
            }
            _ => None,
        };
        if let Some((_, Timing::Week(weeks @ None))) = &mut column {
            *weeks = year.and_then(|year| weeks_in_header(&table.headers[year]));
        }
        let mut beside = Vec::new();
        for (other, field) in layout.fields.iter().enumerate() {
            if let Some(Field::Timing(Timing::Date(edge, _))) = *field
                && column.is_some_and(|(main, _)| main != other)
            {
                beside.push(DateColumn { column: other, edge, cells: Vec::new() });
            }
        }
        Self {
            table,
            part: layout.part,
            column,
            year,
            beside,
            cells: Vec::new(),
            known: HashMap::new(),
        }
    }

    /// Returns the columns that the looks and their dates are read from.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let main = self.column.map(|(column, _)| column);
        let beside = self.beside.iter().map(|dates| dates.column);
        main.into_iter().chain(self.year).chain(beside)
    }

    /// Returns a row's cell in the column of looks, if the table has one.
    pub fn cell<'r>(&self, row: Row<'r>) -> Option<&'r str> {
        self.column.map(|(column, _)| row.cell(column))
    }

    /// Whether no earlier row had this look. Beside a column of years, no look is taken as new.
    pub fn is_new(&self, row: Row) -> bool {
        self.cell(row).is_some_and(|cell| self.year.is_none() && !self.known.contains_key(cell))
    }

    /// Reads a row's look, and returns an index that `finish` translates into a place in time.
    pub fn read(&mut self, row: Row) -> Result<usize> {
        let Some((column, timing)) = self.column else { return Ok(0) };
        let cell = row.cell(column);
        let label = match self.year.map(|year| row.cell(year)) {
            Some(year) => {
                format!("{year} {} {cell}", if timing == Timing::Month { "month" } else { "week" })
            }
            None => cell.to_owned(),
        };
        let index = match self.known.get(&label) {
            Some(&index) => index,
            None => self.add_look(row, column, timing, label)?,
        };
        self.note_dates(row, index);
        Ok(index)
    }

    /// Parses a look that no earlier row had, and returns its index.
    fn add_look(
        &mut self,
        row: Row,
        column: usize,
        timing: Timing,
        label: String,
    ) -> Result<usize> {
        let cell = row.cell(column);
        let Some(raw) = RawLook::parse(cell, Unit::of(timing), self.year_of(row)?) else {
            let problem = if cell.is_empty() {
                "the look is missing".into()
            } else {
                format!("{} is not a look that exists", quoted(&label))
            };
            let remedy = "Write a whole number, a week as 2026-W07, a month as 2026-02 or a date \
                as 2026-02-15.";
            return Err(self.table.cell_error(row.line, column, problem).remedy(remedy));
        };
        let index = self.cells.len();
        self.cells.push(LookCell { raw, label: printable(&label).into(), line: row.line });
        self.known.insert(label, index);
        if self.cells.len() > limits::LOOKS {
            return Err(limits::exceeded("looks", limits::LOOKS as u64));
        }
        Ok(index)
    }

    fn year_of(&self, row: Row) -> Result<Option<i32>> {
        let Some(column) = self.year else { return Ok(None) };
        let text = row.cell(column);
        text.trim_end_matches(".0").parse().map(Some).map_err(|_| {
            let problem = format!("{} is not a year", quoted(text));
            self.table.cell_error(row.line, column, problem).remedy("Write four digits, as 2026.")
        })
    }

    /// Notes the dates beside a look, and drops a column that gives it no date or a second one.
    fn note_dates(&mut self, row: Row, index: usize) {
        self.beside.retain_mut(|dates| {
            let cell = row.cell(dates.column);
            if let Some(known) = dates.cells.get(index) {
                return known.label == cell;
            }
            let Some(raw @ RawLook::Date(_)) = RawLook::parse(cell, Unit::Date, None) else {
                return false;
            };
            dates.cells.push(LookCell { raw, label: cell.into(), line: row.line });
            true
        });
    }

    /// Asks whether looks such as 2026-03 are weeks or months. `first` is how the first was read.
    fn ask_unit(&self, first: LookKey, header: &str, account: &mut Account) {
        let is_month = matches!(first, LookKey::Month(..));
        // `cohort` begins its tables so, and writes weeks as 2025-W01.
        let is_ours = self.table.headers.iter().take(3).eq(["outcome", "role", "look"]) && is_month;
        if is_ours || !matches!(self.cells[0].raw, RawLook::InYear(..)) {
            return;
        }
        let units = if is_month { ["month", "week"] } else { ["week", "month"] };
        let reading =
            |unit| Reading::new(format!("a {unit}"), Mapping::remedy(self.part, unit, header));
        let words = format!("the header does not say what {} is", quoted(&self.cells[0].label));
        let notice = Notice::new(Concern::Periods, words).in_file(&self.table.name);
        account.ask(notice.asking(Doubt::Firm, units.map(reading)));
    }

    /// Returns the keys of each column of dates that gives all `looks` different dates.
    fn keys_beside(&self, order: Option<DateOrder>, looks: usize) -> Vec<Keys> {
        let settle = |dates: &DateColumn| {
            let header = &self.table.headers[dates.column];
            let (keys, _) = looks::settle(&dates.cells, header, order).ok()?;
            let distinct = keys.iter().collect::<HashSet<_>>().len();
            (distinct == looks).then_some(Keys { edge: dates.edge, keys })
        };
        self.beside.iter().filter_map(settle).collect()
    }

    /// Returns the timeline, and the place in it of each index that `read` gave.
    pub fn finish(
        self,
        order: Option<DateOrder>,
        account: &mut Account,
    ) -> Result<Option<(Timeline, Vec<usize>)>> {
        let Some((column, timing)) = self.column else { return Ok(None) };
        let file = &self.table.name;
        let header = &self.table.headers[column];
        let (mut keys, question) =
            looks::settle(&self.cells, header, order).map_err(|e| e.in_file(file))?;
        if let Some(question) = question {
            account.ask(question.in_file(file));
        }
        for warning in looks::mend_new_year(&mut keys, &self.cells) {
            account.warn(Concern::Periods, file, warning);
        }
        self.ask_unit(keys[0], header, account);

        let labels = || self.cells.iter().map(|cell| cell.label.to_lowercase());
        let (noun, looks_per_year) = match timing {
            Timing::Month => (LookUnit::Month, Some(12)),
            _ if labels().any(|label| month_number(&label).is_some()) => {
                (LookUnit::Month, Some(12))
            }
            Timing::Week(_) => (LookUnit::Week, Some(52)),
            _ => (LookUnit::Look, labels().any(|label| label.starts_with('w')).then_some(52)),
        };
        let beside = self.keys_beside(order, keys.len());
        let edge = if let Timing::Date(edge, _) = timing { edge } else { None };
        let main = Keys { edge, keys: keys.clone() };
        let dates = dates_of(beside.iter().chain([&main]), keys.len());

        // Dates beside the numbers know about the new year, so they decide where the two disagree.
        if let Some(cycle) = looks_per_year {
            match beside.into_iter().next().filter(|_| self.year.is_none()) {
                Some(dated) if looks::ranking(&dated.keys) != looks::ranking(&keys) => {
                    let header = quoted(header);
                    let words = format!(
                        "the looks were ordered by their dates, which disagree with the order of \
                         {header}"
                    );
                    account.remark(Concern::Periods, file, words);
                    keys = dated.keys;
                }
                Some(_) => {}
                None => looks::check_year_end(&keys, cycle, header).map_err(|e| e.in_file(file))?,
            }
        }

        let mut looks = Vec::new();
        for ((cell, &key), dates) in self.cells.into_iter().zip(&keys).zip(dates) {
            looks.push(Look { key, label: cell.label, dates });
        }
        let empty = Timeline { noun, header: header.clone(), timing, looks: Vec::new() };
        let timeline = empty.with_looks(looks);
        let places = keys.iter().filter_map(|&key| timeline.place(key)).collect();
        Ok(Some((timeline, places)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_of_the_year_names_the_calendar() {
        assert_eq!(weeks_in_header("mmwr year"), Some(Weeks::Mmwr));
        assert!(weeks_in_header("year").is_none());
    }
}
