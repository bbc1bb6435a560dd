//! The looks of a table, in order of time whatever the order of its rows.

use super::Part;
use crate::error::Result;
use crate::input::columns::Edge;
use crate::input::columns::Mapping;
use crate::input::columns::fields::{Weeks, dating, header_words};
use crate::input::columns::{Field, Layout, Timing};
use crate::input::dates::month_number;
use crate::input::looks::{self, LookCell, LookKey, RawLook, Unit};
use crate::input::table::{Row, Table};
use crate::notice::Concern;
use crate::notice::{Doubt, Notice, Reading};
use crate::settings::DateOrder;
use crate::settings::Dating;
use crate::study::calendar::{Day, Span, calendar};
use crate::study::{Account, LookUnit, limits};
use crate::text::{listed, printable, quoted};
use std::collections::HashMap;
use std::collections::HashSet;

/// One look of a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Look {
    pub key: LookKey,
    pub label: String,
    /// What the table's columns of dates say of it: its first day, its last, and a date that may be either.
    pub dates: [Option<Day>; 3],
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Timeline {
    /// In order.
    pub looks: Vec<Look>,
    /// What to call a look that is only a number, such as "week".
    pub noun: LookUnit,
    pub header: String,
    pub timing: Timing,
}

fn slot(edge: Option<Edge>) -> usize {
    edge.map_or(2, |edge| edge as usize)
}

impl Timeline {
    /// For a table with no look column.
    pub fn single() -> Self {
        let look = Look { key: LookKey::Number(1), label: "1".into(), dates: [None; 3] };
        Self { looks: vec![look], ..Self::default() }
    }

    /// For weeks that the program has counted itself.
    pub fn weekly(weeks: &[Span]) -> Self {
        let look = |week: &Span| Look {
            key: LookKey::Date(week.first),
            label: calendar(week.first).to_string(),
            dates: [Some(week.first), None, None],
        };
        let timing = Timing::Date(Some(Edge::First), true);
        Self { looks: weeks.iter().map(look).collect(), timing, ..Self::default() }
    }

    fn with(&self, mut looks: Vec<Look>) -> Self {
        looks.sort_by_key(|look| look.key);
        looks.dedup_by_key(|look| look.key);
        Self { looks, header: self.header.clone(), ..*self }
    }

    pub fn place(&self, key: LookKey) -> Option<usize> {
        self.looks.binary_search_by_key(&key, |look| look.key).ok()
    }

    pub fn kind(&self) -> &'static str {
        self.looks[0].key.kind()
    }

    /// The date of every look that marks this edge, if there is one for each and they rise.
    pub fn dates(&self, edge: Option<Edge>) -> Option<Vec<Day>> {
        let dates: Vec<Day> =
            self.looks.iter().map(|look| look.dates[slot(edge)]).collect::<Option<_>>()?;
        dates.is_sorted_by(|a, b| a < b).then_some(dates)
    }

    /// How the header says that events are dated.
    pub fn dating(&self) -> Option<Dating> {
        header_words(&self.header).iter().find_map(|word| dating(word))
    }

    /// The looks of both; `None` if they are not written in the same way.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let calendars = [self.timing, other.timing]
            .map(|t| if let Timing::Week(weeks) = t { weeks } else { None });
        let clash = calendars[0].zip(calendars[1]).is_some_and(|(a, b)| a != b);
        (self.kind() == other.kind() && !clash)
            .then(|| self.with([&self.looks[..], &other.looks].concat()))
    }

    /// The looks between which an otherwise steady series skips a step, since a row may have been lost.
    pub fn gaps(&self) -> Option<String> {
        let steps: Vec<i64> =
            self.looks.windows(2).map(|pair| pair[0].key.steps_to(pair[1].key)).collect();
        let usual = steps.iter().copied().filter(|&s| s > 0).min().unwrap_or(1);
        let gaps: Vec<usize> = (0..steps.len()).filter(|&i| 2 * steps[i] > 3 * usual).collect();
        let between = |&i: &usize| {
            format!("{} and {}", quoted(&self.looks[i].label), quoted(&self.looks[i + 1].label))
        };
        (!gaps.is_empty() && gaps.len() * 3 <= steps.len()).then(|| {
            format!("there is no row for the looks between {}", listed(gaps.iter().map(between)))
        })
    }
}

/// Reads the look of each row. Its place in time is known only once all have been seen.
pub struct LookReader<'a> {
    table: &'a Table,
    part: Part,
    column: Option<(usize, Timing)>,
    year: Option<usize>,
    /// Other columns of dates, with each look's date for as long as it has only one.
    beside: Vec<(usize, Option<Edge>, Vec<LookCell>)>,
    cells: Vec<LookCell>,
    known: HashMap<String, usize>,
}

impl<'a> LookReader<'a> {
    pub fn new(table: &'a Table, layout: &Layout) -> Self {
        let column = layout.timing();
        let in_year =
            column.is_some_and(|(_, timing)| matches!(timing, Timing::Week(_) | Timing::Month));
        let year =
            layout.find(|f| *f == Field::Timing(Timing::Year)).first().copied().filter(|_| in_year);
        // "MMWR year" beside "week" tells whose weeks they are.
        let weeks =
            year.into_iter().flat_map(|c| header_words(&table.headers[c])).find_map(|word| {
                match word.trim_end_matches("year") {
                    "iso" => Some(Weeks::Iso),
                    "mmwr" | "epi" | "cdc" => Some(Weeks::Mmwr),
                    _ => None,
                }
            });
        let column = column.map(|(c, timing)| {
            (c, if timing == Timing::Week(None) { Timing::Week(weeks) } else { timing })
        });
        let date = |c: usize| match layout.fields[c] {
            Some(Field::Timing(Timing::Date(edge, _))) if column.is_some_and(|own| own.0 != c) => {
                Some((c, edge, Vec::new()))
            }
            _ => None,
        };
        let beside = (0..layout.fields.len()).filter_map(date).collect();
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

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.column
            .map(|c| c.0)
            .into_iter()
            .chain(self.year)
            .chain(self.beside.iter().map(|date| date.0))
    }

    pub fn cell<'r>(&self, row: Row<'r>) -> Option<&'r str> {
        self.column.map(|(column, _)| row.cell(column))
    }

    pub fn is_new(&self, row: Row) -> bool {
        self.cell(row).is_some_and(|cell| self.year.is_none() && !self.known.contains_key(cell))
    }

    /// An index that `finish` translates into a place in time.
    pub fn read(&mut self, row: Row) -> Result<usize> {
        let Some((column, timing)) = self.column else { return Ok(0) };
        let (cell, year) = (row.cell(column), self.year.map(|c| row.cell(c)));
        let label = year.map_or_else(
            || cell.to_owned(),
            |year| {
                format!("{year} {} {cell}", if timing == Timing::Month { "month" } else { "week" })
            },
        );
        let index = if let Some(&index) = self.known.get(&label) {
            index
        } else {
            let year = self.year.zip(year).map(|(c, text)| {
                let refuse = |_| {
                    self.table
                        .cell_error(row.line, c, format!("{} is not a year", quoted(text)))
                        .remedy("Write four digits, as 2026.")
                };
                text.trim_end_matches(".0").parse::<i32>().map_err(refuse)
            });
            let raw = RawLook::parse(cell, Unit::of(timing), year.transpose()?).ok_or_else(|| {
                let problem = if cell.is_empty() {
                    "the look is missing".into()
                } else {
                    format!("{} is not a look that exists", quoted(&label))
                };
                self.table
                    .cell_error(row.line, column, problem)
                    .remedy("Write a whole number, a week as 2026-W07, a month as 2026-02 or a date as 2026-02-15.")
            })?;
            self.cells.push(LookCell { raw, label: printable(&label).into(), line: row.line });
            self.known.insert(label, self.cells.len() - 1);
            if self.cells.len() > limits::LOOKS {
                return Err(limits::exceeded("looks", limits::LOOKS as u64));
            }
            self.cells.len() - 1
        };
        self.note_dates(row, index);
        Ok(index)
    }

    fn note_dates(&mut self, row: Row, index: usize) {
        self.beside.retain_mut(|(column, _, dates)| {
            let cell = row.cell(*column);
            if let Some(known) = dates.get(index) {
                return known.label == cell;
            }
            let date = RawLook::parse(cell, Unit::Date, None)
                .filter(|raw| matches!(raw, RawLook::Date(_)));
            dates.extend(date.map(|raw| LookCell { raw, label: cell.into(), line: row.line }));
            date.is_some()
        });
    }

    /// The timeline, and the place in it of each index that `read` gave.
    pub fn finish(
        self,
        order: Option<DateOrder>,
        account: &mut Account,
    ) -> Result<Option<(Timeline, Vec<usize>)>> {
        let Some((column, timing)) = self.column else { return Ok(None) };
        let (file, header) = (&self.table.name, &self.table.headers[column]);
        let (mut keys, question) =
            looks::settle(&self.cells, header, order).map_err(|e| e.in_file(file))?;
        if let Some(question) = question {
            account.ask(question.in_file(file));
        }
        for warning in looks::mend_new_year(&mut keys, &self.cells) {
            account.warn(Concern::Periods, file, warning);
        }
        // `cohort` begins its tables so, and writes weeks as 2025-W01.
        let is_ours = self.table.headers.iter().take(3).eq(["outcome", "role", "look"])
            && matches!(keys[0], LookKey::Month(..));
        if matches!(self.cells[0].raw, RawLook::InYear(..)) && !is_ours {
            let mut units = ["week", "month"];
            if matches!(keys[0], LookKey::Month(..)) {
                units.reverse();
            }
            let reading =
                |unit| Reading::new(format!("a {unit}"), Mapping::remedy(self.part, unit, header));
            let words = format!("the header does not say what {} is", quoted(&self.cells[0].label));
            let notice = Notice::new(Concern::Periods, words).in_file(file);
            account.ask(notice.asking(Doubt::Firm, units.map(reading)));
        }
        let labels = || self.cells.iter().map(|cell| cell.label.to_lowercase());
        let (noun, cycle) = match timing {
            Timing::Month => (LookUnit::Month, Some(12)),
            _ if labels().any(|label| month_number(&label).is_some()) => {
                (LookUnit::Month, Some(12))
            }
            Timing::Week(_) => (LookUnit::Week, Some(52)),
            _ => (LookUnit::Look, labels().any(|label| label.starts_with('w')).then_some(52)),
        };
        let mut dates = vec![[None; 3]; keys.len()];
        let own_edge = if let Timing::Date(edge, _) = timing { edge } else { None };
        let beside = self.beside.iter().filter_map(|(c, edge, cells)| {
            let found = looks::settle(cells, &self.table.headers[*c], order).ok()?.0;
            (found.iter().collect::<HashSet<_>>().len() == keys.len()).then_some((*edge, found))
        });
        let beside: Vec<_> = beside.collect();
        for (edge, found) in beside.iter().chain([&(own_edge, keys.clone())]) {
            for (own, key) in dates.iter_mut().zip(found) {
                if let LookKey::Date(day) = key {
                    own[slot(*edge)] = Some(*day);
                }
            }
        }
        // Dates beside the numbers know about the new year, so they decide where the two disagree.
        match beside.into_iter().next().filter(|_| cycle.is_some() && self.year.is_none()) {
            Some((_, found)) if looks::ranking(&found) != looks::ranking(&keys) => {
                let header = quoted(header);
                account.remark(Concern::Periods,
                    file,
                    format!("the looks were ordered by their dates, which disagree with the order of {header}"),
                );
                keys = found;
            }
            Some(_) => {}
            None => cycle
                .map_or(Ok(()), |cycle| looks::check_year_end(&keys, cycle, header))
                .map_err(|e| e.in_file(file))?,
        }
        let looks = self
            .cells
            .into_iter()
            .zip(&keys)
            .zip(dates)
            .map(|((cell, &key), dates)| Look { key, label: cell.label, dates });
        let timeline = Timeline { noun, header: header.clone(), timing, looks: Vec::new() }
            .with(looks.collect());
        let places = keys.iter().filter_map(|&key| timeline.place(key)).collect();
        Ok(Some((timeline, places)))
    }
}
