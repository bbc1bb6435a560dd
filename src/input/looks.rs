//! Looks as numbers, weeks, months, quarters or dates, and the order that they give.

use crate::error::{Error, Need, Result};
use crate::input::columns::Timing;
use crate::input::dates::{OrderEvidence, RawDate, full_year, month_number};
use crate::input::numbers::Readings;
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::settings::{DateOrder, Key};
use crate::study::calendar;
use crate::study::calendar::Day;
use crate::study::names::words;
use crate::text::quoted;
use jiff::civil::{Date, Weekday};

/// A look's place in time. Two of one kind compare by time; a week, month or quarter gives its year
/// first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LookKey {
    Number(i64),
    Week(i32, i32),
    Month(i32, i32),
    Quarter(i32, i32),
    Date(Day),
}

/// What the header says that the cells count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Any,
    Week,
    Month,
    Date,
}

/// A look as one cell gives it, before the rest of its column settles what is ambiguous.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RawLook {
    Known(LookKey),
    Date(RawDate),
    /// A year and a number, with no word to say whether that is a month or a week.
    InYear(i32, i32),
}

impl Unit {
    pub fn of(timing: Timing) -> Self {
        match timing {
            Timing::Week(_) => Self::Week,
            Timing::Month => Self::Month,
            Timing::Date(..) => Self::Date,
            _ => Self::Any,
        }
    }
}

impl LookKey {
    /// Returns its kind in words, for messages.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Number(_) => "a number",
            Self::Week(..) => "a week of a year",
            Self::Month(..) => "a month of a year",
            Self::Quarter(..) => "a quarter",
            Self::Date(_) => "a date",
        }
    }

    /// Returns the first day, to within a week. A number has none.
    pub fn rough_day(self) -> Option<Day> {
        match self {
            Self::Number(_) => None,
            Self::Week(year, week) => calendar::day(year, 1, 1).map(|day| day + 7 * (week - 1) - 3),
            Self::Month(year, month) => calendar::day(year, month, 1),
            Self::Quarter(year, quarter) => calendar::day(year, 3 * quarter - 2, 1),
            Self::Date(day) => Some(day),
        }
    }

    /// Returns roughly how many units lie between this look and a later one.
    pub fn steps_to(self, later: Self) -> i64 {
        match (self, later) {
            (Self::Number(a), Self::Number(b)) => b - a,
            (Self::Date(a), Self::Date(b)) => i64::from(b - a),
            (Self::Week(y, a), Self::Week(z, b)) => i64::from((z - y) * a.max(52) + b - a),
            (Self::Month(y, a), Self::Month(z, b)) => i64::from((z - y) * 12 + b - a),
            (Self::Quarter(y, a), Self::Quarter(z, b)) => i64::from((z - y) * 4 + b - a),
            _ => 0,
        }
    }
}

/// Whether the year has a week 53 in the ISO or in the MMWR calendar.
fn has_week_53(year: i32) -> bool {
    let ends =
        [(1, 1), (12, 31)].map(|(m, d)| Date::new(year as i16, m, d).ok().map(Date::weekday));
    ends.contains(&Some(Weekday::Thursday)) || ends.contains(&Some(Weekday::Wednesday))
}

/// Returns month or week `n` of a year, if there can be one.
fn dated(unit: Unit, year: i32, n: i32) -> Option<LookKey> {
    match unit {
        _ if !(1800..2200).contains(&year) => None,
        Unit::Month => (1..=12).contains(&n).then_some(LookKey::Month(year, n)),
        _ => ((1..=52).contains(&n) || n == 53 && (has_week_53(year) || has_week_53(year - 1)))
            .then_some(LookKey::Week(year, n)),
    }
}

impl RawLook {
    /// Reads a cell of the look column. `year` is the cell of a year column, if the table has one.
    pub fn parse(cell: &str, unit: Unit, year: Option<i32>) -> Option<Self> {
        // A spreadsheet can show look 7 as 7.00 or 7E+00. Week 2021.10 is not whole, so it stays.
        let readings = Readings::of(cell);
        let whole = [readings.point, readings.comma]
            .into_iter()
            .flatten()
            .reduce(f64::min)
            .filter(|n| n.fract() == 0.0 && cell.contains(['.', ',', 'e', 'E']));
        let cell = &*whole.map_or_else(|| cell.to_owned(), |n| n.to_string());
        // A range of dates is known by its first.
        let first = [" - ", " – ", " to "]
            .iter()
            .find_map(|dash| cell.split_once(dash))
            .map(|(first, _)| first);
        let serial = unit == Unit::Date || (unit != Unit::Any && cell.len() == 5);
        let date = if serial { RawDate::parse_or_serial(cell) } else { RawDate::parse(cell) };
        date.or_else(|| first.and_then(RawDate::parse)).map(Self::Date).or_else(|| {
            let is_bare =
                matches!(unit, Unit::Any | Unit::Date) && !cell.contains(char::is_alphabetic);
            period(cell, unit, year).map(|key| match key {
                LookKey::Week(year, n) if is_bare => Self::InYear(year, n),
                _ => Self::Known(key),
            })
        })
    }

    fn under(self, order: DateOrder, months: bool) -> Option<LookKey> {
        match self {
            Self::InYear(year, n) => {
                Some(if months { LookKey::Month(year, n) } else { LookKey::Week(year, n) })
            }
            Self::Known(key) => Some(key),
            Self::Date(date) => date.under(order).map(LookKey::Date),
        }
    }
}

/// Reads a look that is not a date, such as "7", "2026-W03", "Mar-21" or "2021 Q2".
fn period(cell: &str, mut unit: Unit, year: Option<i32>) -> Option<LookKey> {
    let mut numbers = Vec::new();
    let mut month = None;
    let mut quarter = false;
    // "Week 7 (15 Feb)" is week 7.
    for word in words(cell.split('(').next().unwrap_or(cell)) {
        match word.as_str() {
            _ if word.starts_with(|c: char| c.is_ascii_digit()) => {
                numbers.push((word.parse::<i32>().ok()?, word.len()));
            }
            "w" | "wk" | "week" | "kw" | "ew" | "cw" | "s" | "se" | "semaine" | "semana"
            | "woche" => unit = Unit::Week,
            "m" | "month" => unit = Unit::Month,
            "q" | "quarter" => quarter = true,
            "look" | "test" | "period" | "analysis" | "day" | "epi" | "mmwr" | "iso" | "of"
            | "no" | "t" | "st" | "nd" | "rd" | "th" => {}
            _ => month = Some(month_number(&word).filter(|_| month.is_none())?),
        }
    }
    match (&numbers[..], month) {
        ([], Some(m)) => year.map_or(Some(LookKey::Number(m.into())), |y| dated(Unit::Month, y, m)),
        (&[(y, digits @ (2 | 4))], Some(m))
            if digits == 4
                || !cell.starts_with(char::is_numeric) && cell.contains(['-', '\'', '/']) =>
        {
            dated(Unit::Month, full_year(y, digits), m)
        }
        (_, Some(_)) => None,
        (&[(n, 6)], _) if matches!(unit, Unit::Week | Unit::Month) => dated(unit, n / 100, n % 100),
        (&[(n, _)], _) => match year {
            Some(y) if matches!(unit, Unit::Week | Unit::Month) => dated(unit, y, n),
            _ => Some(LookKey::Number(if cell.starts_with(['-', '−']) { -n } else { n }.into())),
        },
        (&[(y, 4), (n, 1..=2)] | &[(n, 1..=2), (y, 4)], _) => match unit {
            _ if quarter => (1..=4).contains(&n).then_some(LookKey::Quarter(y, n)),
            Unit::Any | Unit::Date => dated(Unit::Week, y, n),
            _ => dated(unit, y, n),
        },
        _ => None,
    }
}

/// A distinct cell of the look column.
#[derive(Debug, Clone)]
pub struct LookCell {
    pub raw: RawLook,
    pub label: String,
    pub line: u64,
}

/// Returns the question about dates whose order was inferred, for the reason given.
fn order_question(taken: DateOrder, reason: &str) -> Notice {
    let mut readings = [
        Reading::new("day first", Key::DateOrder.set_to("dmy")),
        Reading::new("month first", Key::DateOrder.set_to("mdy")),
    ];
    if taken == DateOrder::MonthFirst {
        readings.reverse();
    }
    let words = format!("the dates could have the day or the month first, {reason}");
    Notice::new(Concern::Periods, words).asking(Doubt::Firm, readings)
}

/// Returns the key of each cell, and a question if the order of day and month had to be inferred.
pub fn settle(
    cells: &[LookCell],
    header: &str,
    given: Option<DateOrder>,
) -> Result<(Vec<LookKey>, Option<Notice>)> {
    let mut evidence = OrderEvidence::default();
    for cell in cells {
        if let RawLook::Date(date) = cell.raw {
            evidence.see(date, cell.line, header, &cell.label);
        }
    }
    let months = cells
        .iter()
        .all(|c| !matches!(c.raw, RawLook::InYear(_, 13..) | RawLook::Known(LookKey::Week(..))));
    let keys = |order| cells.iter().filter_map(|c| c.raw.under(order, months)).collect::<Vec<_>>();
    let (keys, question) = if let Some(order) = evidence.settle(given)? {
        (keys(order), None)
    } else {
        let dmy = keys(DateOrder::DayFirst);
        let mdy = keys(DateOrder::MonthFirst);
        let even = "but are evenly spaced in one order only";
        match (is_regular(&dmy), is_regular(&mdy)) {
            (true, false) => (dmy, Some(order_question(DateOrder::DayFirst, even))),
            (false, true) => (mdy, Some(order_question(DateOrder::MonthFirst, even))),
            _ if ranking(&dmy) == ranking(&mdy) => {
                let alike = "and the looks fall in the same order either way";
                (dmy, Some(order_question(DateOrder::DayFirst, alike)))
            }
            _ => return Err(evidence.ambiguity()),
        }
    };
    if let Some(odd) = keys.iter().position(|key| key.kind() != keys[0].kind()) {
        let cell = &cells[odd];
        let first = &cells[0];
        let problem = format!(
            "{} is {}, but {} on line {} is {}",
            quoted(&cell.label),
            keys[odd].kind(),
            quoted(&first.label),
            first.line,
            keys[0].kind()
        );
        return Err(Error::new(Concern::Periods, problem)
            .at_line(cell.line)
            .in_column(header)
            .remedy("Write every look in the same way."));
    }
    Ok((keys, question))
}

/// Moves a week that was filed under the calendar year of one of its days to the year that it
/// belongs to: week 1 straight after week 52 of the same year, or week 53 before week 1. Returns
/// what was moved, in words.
pub fn mend_new_year(keys: &mut [LookKey], cells: &[LookCell]) -> Vec<String> {
    let before = keys.to_vec();
    let mut moved = Vec::new();
    let has = |year: i32, weeks: std::ops::RangeInclusive<i32>| {
        before
            .iter()
            .any(|key| matches!(key, LookKey::Week(y, week) if *y == year && weeks.contains(week)))
    };
    for (key, cell) in keys.iter_mut().zip(cells) {
        let (year, week) = match *key {
            LookKey::Week(year, 1)
                if has(year, 50..=53) && !has(year, 2..=12) && !has(year - 1, 1..=53) =>
            {
                (year + 1, 1)
            }
            LookKey::Week(year, 53) if !has_week_53(year) => (year - 1, 53),
            LookKey::Week(year, week @ 52..)
                if !has(year, 14..=51)
                    && !has(year + 1, 1..=53)
                    && (has(year, 1..=2) || has(year - 1, 51..=52)) =>
            {
                (year - 1, week)
            }
            _ => continue,
        };
        *key = LookKey::Week(year, week);
        let label = quoted(&cell.label);
        moved.push(format!("{label} on line {} was read as week {week} of {year}", cell.line));
    }
    moved
}

/// Returns the places of the keys, in order of time.
pub fn ranking(keys: &[LookKey]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by_key(|&i| keys[i]);
    order
}

/// Whether dates are all one week or all two weeks apart, or three or more are a month apart.
fn is_regular(keys: &[LookKey]) -> bool {
    let mut keys = keys.to_vec();
    keys.sort_unstable();
    keys.dedup();
    let gaps: Vec<i64> = keys.windows(2).map(|pair| pair[0].steps_to(pair[1])).collect();
    let day_of_month = |key: &LookKey| {
        if let LookKey::Date(day) = key { calendar::calendar(*day).day() } else { 0 }
    };
    let monthly = gaps.iter().all(|g| (28..=31).contains(g))
        && keys.iter().all(|k| day_of_month(k) == day_of_month(&keys[0]));
    let weekly = gaps.iter().all(|&gap| gap == gaps[0] && (gap == 7 || gap == 14));
    (weekly && !gaps.is_empty()) || (monthly && gaps.len() > 1)
}

/// Refuses week or month numbers that run over the end of a year with nothing to say so.
/// `keys` are in order of first appearance.
pub fn check_year_end(keys: &[LookKey], cycle: i64, header: &str) -> Result<()> {
    let numbers: Vec<i64> = keys
        .iter()
        .filter_map(|k| if let LookKey::Number(n) = k { Some(*n) } else { None })
        .collect();
    if !numbers.contains(&1)
        || !numbers.contains(&cycle)
        || numbers.iter().any(|&n| n > cycle + i64::from(cycle > 12))
    {
        return Ok(());
    }
    let rises = numbers.windows(2).filter(|pair| pair[1] == pair[0] + 1).count();
    let falls = numbers.windows(2).filter(|pair| pair[1] == pair[0] - 1).count();
    let mut sorted = numbers.clone();
    sorted.sort_unstable();
    let has_gap = sorted.windows(2).any(|pair| pair[1] - pair[0] > 1 + cycle / 12);
    let jumps_once = rises.max(falls) + 2 == numbers.len();
    let starts_midway = ![1, sorted[sorted.len() - 1]].contains(&numbers[0]);
    if has_gap || (jumps_once && starts_midway) {
        let problem = "the looks seem to run over the end of a year, so their numbers do not \
            give their order";
        return Err(Error::new(Concern::Periods, problem)
            .in_column(header)
            .remedy(
                "Add a year column, or write the looks with their year, as 2026-W01 or 2026-01.",
            )
            .needing(Need::Mapping));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use LookKey::{Month, Number, Quarter, Week};

    #[test]
    fn periods_are_read_in_their_usual_spellings() {
        for (cell, unit, year, want) in [
            ("7", Unit::Any, None, Some(Number(7))),
            ("Week 7", Unit::Any, None, Some(Number(7))),
            ("7.0", Unit::Week, None, Some(Number(7))),
            ("7.00E+00", Unit::Week, None, Some(Number(7))),
            ("2020-W53", Unit::Any, None, Some(Week(2020, 53))),
            ("202553", Unit::Week, None, Some(Week(2025, 53))),
            ("wk 5 2021", Unit::Any, None, Some(Week(2021, 5))),
            ("5", Unit::Week, Some(2021), Some(Week(2021, 5))),
            ("2021-03", Unit::Month, None, Some(Month(2021, 3))),
            ("Mar-21", Unit::Any, None, Some(Month(2021, 3))),
            ("March 2021", Unit::Any, None, Some(Month(2021, 3))),
            ("2021 Q2", Unit::Any, None, Some(Quarter(2021, 2))),
            ("2022-W53", Unit::Any, None, None),
            ("1.5", Unit::Any, None, None),
            ("4-Jan", Unit::Any, None, None),
            ("soon", Unit::Any, None, None),
        ] {
            assert_eq!(RawLook::parse(cell, unit, year), want.map(RawLook::Known), "{cell}");
        }
    }

    #[test]
    fn week_numbers_over_a_new_year_are_refused() {
        let check = |weeks: Vec<i64>| {
            check_year_end(&weeks.into_iter().map(Number).collect::<Vec<_>>(), 52, "week")
        };
        assert!(check(vec![50, 51, 52, 1, 2]).is_err());
        assert!(check((27..=52).chain(1..=26).collect()).is_err());
        assert!(check((1..=52).collect()).is_ok() && check((1..=52).rev().collect()).is_ok());
    }
}
