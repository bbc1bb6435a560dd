//! The dates of a table of reports: their order of day and month, and cells that hold several.

use super::places::Places;
use super::sheet::Sheet;
use crate::error::{Error, Result};
use crate::input::columns::report::Column;
use crate::input::dates::{OrderEvidence, RawDate};
use crate::input::table::{CELL_BREAK, Row};
use crate::notice::{Concern, Doubt, Notice, Reading, say};
use crate::settings::preparing::SeveralDates;
use crate::settings::{DateOrder, Key, Settings};
use crate::study::Account;
use crate::study::account::Findings;
use crate::study::calendar::Day;
use crate::text::{count, quoted};

/// 1900-01-01 and 2100-01-01.
const PLAUSIBLE: std::ops::Range<Day> = -25_567..47_482;
/// Databases write 1900-01-01 or 1970-01-01 where no date was entered.
const PLACEHOLDERS: [Day; 2] = [-25_567, 0];

/// Cells of one kind, and where the first is.
#[derive(Default)]
struct Cells {
    count: usize,
    line: u64,
    column: usize,
}

impl Cells {
    fn add(&mut self, line: u64, column: usize) {
        if self.count == 0 {
            *self = Self { count: 0, line, column };
        }
        self.count += 1;
    }
}

/// Reads the dates of one table.
pub struct Dates<'a> {
    sheet: &'a Sheet,
    places: &'a Places,
    order: DateOrder,
    choice: Option<SeveralDates>,
    several: Cells,
    /// Dates of vaccination or onset that could not be read.
    unread: Cells,
}

impl<'a> Dates<'a> {
    pub fn new(
        sheet: &'a Sheet,
        places: &'a Places,
        order: DateOrder,
        settings: &Settings,
    ) -> Self {
        let choice = settings.several_dates;
        Self { sheet, places, order, choice, several: Cells::default(), unread: Cells::default() }
    }

    /// Returns a row's dates in the order of `Column::DATES`.
    pub fn of(&mut self, row: Row, findings: &mut Findings) -> Result<[Option<Day>; 5]> {
        let mut days = [None; 5];
        // The onset comes first, since it tells which of several doses is meant.
        for slot in [1, 0, 2, 3, 4] {
            let kind = Column::DATES[slot];
            let Some(cell) = self.places.first(row, kind) else { continue };
            let column = self.places.column(kind);
            if let Some(all) = several(cell, self.order) {
                self.several.add(row.line, column);
                days[slot] = self.one_of(&all, kind, days[1]);
                continue;
            }
            let date = RawDate::parse_or_serial(cell);
            let day = date.and_then(|date| date.under(self.order));
            if date.is_some() && day.is_none() && !self.sheet.is_vaers {
                return Err(self.other_order(row.line, column, cell));
            }
            let is_real = |day: &Day| kind == Column::Born || !PLACEHOLDERS.contains(day);
            days[slot] = day.filter(|day| PLAUSIBLE.contains(day)).filter(is_real);
            if days[slot].is_none() {
                findings.add("a date that does not exist, treated as missing", row.line);
                if matches!(kind, Column::Vaccinated | Column::Onset) && !self.sheet.is_vaers {
                    self.unread.add(row.line, column);
                }
            }
        }
        Ok(days)
    }

    /// Chooses among the several dates of one cell.
    fn one_of(&self, days: &[Day], kind: Column, onset: Option<Day>) -> Option<Day> {
        let earliest = days.iter().copied().min();
        match self.choice.unwrap_or(SeveralDates::Nearest) {
            SeveralDates::Nearest if kind == Column::Vaccinated => {
                let is_before = |day: &Day| onset.is_none_or(|onset| *day <= onset);
                days.iter().copied().filter(is_before).max().or(earliest)
            }
            SeveralDates::Nearest => earliest,
            SeveralDates::First => days.first().copied(),
            SeveralDates::Missing => None,
        }
    }

    fn other_order(&self, line: u64, column: usize, cell: &str) -> Error {
        let problem =
            format!("{} has its day and month in another order than the other dates", quoted(cell));
        self.sheet.table.cell_error(line, column, problem).remedy(say![
            "Write all dates in one order, best as 2026-03-31, or correct ",
            Key::DateOrder.ask(),
            "."
        ])
    }

    /// Asks about the cells with several dates, and points out those with none.
    pub fn ask(&self, account: &mut Account) {
        let table = &self.sheet.table;
        let notice = |cells: &Cells, what: &str| {
            let header = quoted(&table.headers[cells.column]);
            let words = format!("{what} in {}, first under {header}", count(cells.count, "cell"));
            Notice::new(Concern::Dates, words).in_file(&table.name).at_line(Some(cells.line))
        };
        if self.several.count > 0 && self.choice.is_none() {
            let readings = [
                ("the earliest onset, and the last dose before it", "nearest"),
                ("the first that is written", "first"),
                ("missing", "missing"),
            ];
            let readings = readings
                .map(|(meaning, choice)| Reading::new(meaning, Key::SeveralDates.set_to(choice)));
            let notice = notice(&self.several, "there are several dates");
            account.ask(notice.asking(Doubt::Firm, readings));
        }
        if self.unread.count > 0 {
            account.ask(notice(&self.unread, "what is no possible date was treated as missing"));
        }
    }
}

/// Returns the different dates of a cell as they are written, if it holds more than one.
fn several(cell: &str, order: DateOrder) -> Option<Vec<Day>> {
    const BREAKS: [char; 6] = [';', '|', '&', '\n', '\r', CELL_BREAK];
    // Most cells are too short for two dates, or are a date and its time.
    if cell.len() < 13 || (cell.len() < 20 && cell.contains(':')) {
        return None;
    }
    let parse = |piece: &str| RawDate::parse(piece.trim())?.under(order);
    let is_numeric = |piece: &&str| piece.matches(['-', '/', '.']).count() >= 2;
    let numeric = || {
        let is_break = |c: char| c.is_whitespace() || ",()".contains(c) || BREAKS.contains(&c);
        cell.split(is_break).filter(is_numeric)
    };
    let mut days: Vec<Day> = if numeric().count() > 1 {
        numeric().filter_map(parse).collect()
    } else if cell.contains(BREAKS) {
        cell.split(BREAKS).filter_map(parse).collect()
    } else {
        return None;
    };
    // A time such as 09.30.00 can pass for a date, but for one that is decades away.
    let first = *days.first()?;
    days.retain(|day| (day - first).abs() < 3653);
    days.dedup();
    (days.len() > 1).then_some(days)
}

/// Finds the order of day and month: from a date that allows only one, or else from the one that
/// keeps events in sequence.
pub fn order(
    sheet: &Sheet,
    places: &Places,
    settings: &Settings,
    account: &mut Account,
) -> Result<DateOrder> {
    const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];
    let mut evidence = OrderEvidence::default();
    let mut out_of_sequence = [0, 0];
    if settings.date_order.is_none() {
        sheet.table.peek(|row| {
            let dates = Column::DATES.map(|kind| {
                let cell = places.first(row, kind)?;
                let date = RawDate::parse(cell)?;
                evidence.see(date, row.line, &sheet.table.headers[places.column(kind)], cell);
                Some(date)
            });
            // The birth comes last among the columns, and so is no part of the sequence.
            for (faults, order) in out_of_sequence.iter_mut().zip(ORDERS) {
                let days = dates[..4].iter().flatten().filter_map(|date| date.under(order));
                *faults += usize::from(!days.is_sorted());
            }
            !evidence.is_decisive()
        });
    }
    let proved = evidence.settle(settings.date_order).map_err(|e| e.in_file(&sheet.table.name))?;
    match (proved, out_of_sequence) {
        (Some(order), _) => Ok(order),
        (None, [dmy, mdy]) if (dmy == 0) != (mdy == 0) => {
            let mut readings = [
                Reading::new("day first", Key::DateOrder.set_to("dmy")),
                Reading::new("month first", Key::DateOrder.set_to("mdy")),
            ];
            let taken = usize::from(dmy > 0);
            readings.swap(0, taken);
            let words = "the dates could have the day or the month first, though only one order \
                keeps every report's dates in sequence";
            let notice = Notice::new(Concern::Dates, words).in_file(&sheet.table.name);
            account.ask(notice.asking(Doubt::Firm, readings));
            Ok(ORDERS[taken])
        }
        _ => Err(evidence.ambiguity().in_file(&sheet.table.name)),
    }
}
