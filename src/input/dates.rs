//! Dates in their usual spellings. Day-month order is settled once for a whole file.

use crate::error::{Error, Need, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::{DateOrder, Key};
use crate::study::calendar::{Day, day};
use crate::study::names::{fold, words};
use crate::text::quoted;

/// The spreadsheet serial number of the epoch.
const SERIAL_EPOCH: Day = 25_569;

/// A date as read with the day first and with the month first. The two are equal when its spelling
/// leaves no doubt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawDate {
    pub day_first: Option<Day>,
    pub month_first: Option<Day>,
}

impl RawDate {
    fn certain(day: Day) -> Self {
        Self { day_first: Some(day), month_first: Some(day) }
    }

    /// Returns the day that it means in this order, if it means one.
    pub fn under(self, order: DateOrder) -> Option<Day> {
        match order {
            DateOrder::DayFirst => self.day_first,
            DateOrder::MonthFirst => self.month_first,
        }
    }

    /// Reads a date in figures or with the name of its month. Any time of day is ignored.
    pub fn parse(cell: &str) -> Option<Self> {
        Self::numeric(cell.as_bytes())
            .or_else(|| Self::worded(cell))
            .filter(|d| d.day_first.or(d.month_first).is_some())
    }

    /// As `parse`, for a column known to hold dates, where a bare number is a spreadsheet's serial
    /// day.
    pub fn parse_or_serial(cell: &str) -> Option<Self> {
        let serial = || {
            cell.replace(',', ".").parse::<f64>().ok().filter(|n| (3000.0..80_000.0).contains(n))
        };
        Self::parse(cell).or_else(|| serial().map(|n| Self::certain(n as Day - SERIAL_EPOCH)))
    }

    /// Reads a date in figures. Line lists hold millions of these, so this allocates nothing.
    fn numeric(bytes: &[u8]) -> Option<Self> {
        let mut parts = [(0, 0); 3];
        let mut rest = bytes;
        let mut separator = 0;
        for (i, part) in parts.iter_mut().enumerate() {
            let length = rest.iter().take_while(|b| b.is_ascii_digit()).count();
            if length == 0 || length > 8 {
                return None;
            }
            let number = rest[..length].iter().fold(0, |n, b| n * 10 + i32::from(b - b'0'));
            *part = (number, length);
            rest = &rest[length..];
            let at_end = matches!(
                rest,
                [] | [b' ' | b'T' | b',' | b'Z' | b':' | b'\n' | b'\r', ..]
                    | [b'.']
                    | [b'-', _, _, b'.' | b':', ..]
            );
            match rest {
                _ if i == 0 && length == 8 && at_end => {
                    return day(number / 10_000, number / 100 % 100, number % 100)
                        .map(Self::certain);
                }
                _ if i == 2 && at_end => {}
                [mark @ (b'-' | b'/' | b'.'), tail @ ..]
                    if i < 2 && (i == 0 || *mark == separator) =>
                {
                    separator = *mark;
                    rest = tail.trim_ascii_start();
                }
                _ => return None,
            }
        }
        match parts {
            [(year, 4), (month, 1..=2), (d, 1..=2)] => day(year, month, d).map(Self::certain),
            [(a, 1..=2), (b, 1..=2), (year, digits @ (2 | 4))] => {
                let year = full_year(year, digits);
                Some(Self { day_first: day(year, b, a), month_first: day(year, a, b) })
            }
            _ => None,
        }
    }

    #[cold]
    fn worded(cell: &str) -> Option<Self> {
        if cell.len() > 60 {
            return None;
        }
        let folded = fold(cell).replace(char::is_whitespace, " ");
        if let Some(start) = folded
            .find(|c: char| c.is_ascii_digit())
            .filter(|_| folded != cell || !cell.starts_with(char::is_numeric))
        {
            // "week ending 04/01/2021", or a date with typographic dashes.
            if let Some(date) = Self::numeric(folded[start..].replace('t', "T").as_bytes()) {
                return Some(date);
            }
        }
        // Oracle writes the time as 09.30.00.000000 AM.
        let is_time = |token: &&str| {
            let clock = token.trim_end_matches(['a', 'p', 'm']);
            clock.contains('.') && clock.split('.').all(|part| part.parse::<u64>().is_ok())
        };
        let text =
            folded.split(' ').take_while(|token| !is_time(token)).collect::<Vec<_>>().join(" ");
        let Some((start, time)) = text.split_once(':') else { return Self::with_month_name(&text) };
        let before_hour = start.trim_end_matches(|c: char| c.is_ascii_digit());
        Self::with_month_name(before_hour).or_else(|| {
            if before_hour.ends_with(' ') {
                // The year may follow the time, as in Mon Jan 06 09:30:00 UTC 2025.
                let (_, year) = time.rsplit_once(' ')?;
                if year.len() != 4 || !year.bytes().all(|b| b.is_ascii_digit()) {
                    return None;
                }
                Self::with_month_name(&format!("{before_hour}{year}"))
            } else {
                // SAS joins the time to the year, as in 06JAN2025:09:30:00.
                Self::with_month_name(start)
            }
        })
    }

    fn with_month_name(text: &str) -> Option<Self> {
        let words = words(text);
        let month = words.iter().rev().find_map(|w| month_number(w))?;
        let numbers: Vec<(i32, usize)> =
            words.iter().filter_map(|w| Some((w.parse().ok()?, w.len()))).collect();
        match numbers[..] {
            [(year, 4), (d, 1..=2)] => day(year, month, d),
            [(d, 1..=2), (year, digits @ (2 | 4))] => day(full_year(year, digits), month, d),
            _ => None,
        }
        .map(Self::certain)
    }
}

/// Returns a year in full. One of two digits is taken to lie from 1950 to 2049.
pub fn full_year(year: i32, digits: usize) -> i32 {
    match year {
        _ if digits > 2 => year,
        ..50 => 2000 + year,
        _ => 1900 + year,
    }
}

/// Returns the month that a lower-case name or abbreviation stands for in English, French, German
/// or Spanish. An abbreviation that fits two months gives `None`.
pub fn month_number(word: &str) -> Option<i32> {
    const NAMES: [&str; 12] = [
        "january janvier januar enero",
        "february fevrier februar febrero",
        "march mars marz marzo mrz",
        "april avril abril",
        "may mai mayo",
        "june juin juni junio",
        "july juillet juli julio",
        "august aout agosto",
        "september septembre septiembre",
        "october octobre oktober octubre",
        "november novembre noviembre",
        "december decembre dezember diciembre",
    ];
    let mut matching = (1..)
        .zip(NAMES)
        .filter(|(_, names)| word.len() >= 3 && names.split(' ').any(|n| n.starts_with(word)));
    matching.next().filter(|_| matching.next().is_none()).map(|(number, _)| number)
}

/// A date cell and its place, for messages.
#[derive(Debug, Clone)]
struct Witness {
    line: u64,
    header: String,
    cell: String,
}

/// What a file's dates say about their order.
#[derive(Debug, Clone, Default)]
pub struct OrderEvidence {
    day_first: Option<Witness>,
    month_first: Option<Witness>,
    ambiguous: Option<Witness>,
}

impl OrderEvidence {
    /// Takes note of a date, if it is the first to prove an order or to depend on one.
    pub fn see(&mut self, date: RawDate, line: u64, header: &str, cell: &str) {
        let slot = match (date.day_first, date.month_first) {
            (Some(_), None) => &mut self.day_first,
            (None, Some(_)) => &mut self.month_first,
            (a, b) if a != b => &mut self.ambiguous,
            _ => return,
        };
        slot.get_or_insert_with(|| Witness { line, header: header.into(), cell: cell.into() });
    }

    /// Whether some date can be read in one order only.
    pub fn is_decisive(&self) -> bool {
        self.day_first.is_some() || self.month_first.is_some()
    }

    /// Returns the order that is given or proved, or any order if no date depends on it. Returns
    /// `None` if it is open.
    pub fn settle(&self, given: Option<DateOrder>) -> Result<Option<DateOrder>> {
        let refuse = |witness: &Witness, problem: String, remedy: Words| {
            Err(Error::new(Concern::Dates, problem)
                .at_line(witness.line)
                .in_column(&witness.header)
                .remedy(remedy))
        };
        match (given, &self.day_first, &self.month_first) {
            (Some(DateOrder::MonthFirst), Some(witness), _)
            | (Some(DateOrder::DayFirst), _, Some(witness)) => refuse(
                witness,
                format!("{} is not a date in the order that was given", quoted(&witness.cell)),
                say!["Change ", Key::DateOrder.ask(), ", or correct the date."],
            ),
            (None, Some(witness), Some(other)) => refuse(
                witness,
                format!(
                    "{} has the day first, but {} on line {} has the month first",
                    quoted(&witness.cell),
                    quoted(&other.cell),
                    other.line
                ),
                "Write all dates in one order, best as 2026-03-31.".into(),
            ),
            (Some(order), ..) => Ok(Some(order)),
            (None, None, Some(_)) => Ok(Some(DateOrder::MonthFirst)),
            (None, Some(_), None) => Ok(Some(DateOrder::DayFirst)),
            // Only day-first countries write dates with points.
            (None, None, None) => Ok(self
                .ambiguous
                .as_ref()
                .is_none_or(|witness| {
                    witness.cell.split(' ').next().is_some_and(|d| d.contains('.'))
                })
                .then_some(DateOrder::DayFirst)),
        }
    }

    /// Returns the error for an order that nothing settles.
    pub fn ambiguity(&self) -> Error {
        let error = match &self.ambiguous {
            Some(witness) => Error::new(
                Concern::Dates,
                format!(
                    "{} is ambiguous: it could have the day or the month first",
                    quoted(&witness.cell)
                ),
            )
            .at_line(witness.line)
            .in_column(&witness.header),
            None => Error::new(Concern::Dates, "the order of day and month is ambiguous"),
        };
        error
            .remedy(say![
                "Add ",
                Key::DateOrder.set_to("dmy"),
                " or ",
                Key::DateOrder.set_to("mdy"),
                "."
            ])
            .needing(Need::Mapping)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::calendar::{calendar, day_of};

    #[test]
    fn a_month_needs_three_letters_that_fit_no_other() {
        let months = ["sept", "aout", "juil", "jui", "ma"].map(month_number);
        assert_eq!(months, [Some(9), Some(8), Some(7), None, None]);
    }

    #[test]
    fn day_numbers_agree_with_the_calendar_for_six_centuries() {
        assert!((-110_000..110_000).all(|day| day_of(calendar(day)) == day));
    }

    #[test]
    fn usual_spellings_give_the_same_day() {
        // 2021-01-24 is 18,651 days after the epoch.
        for cell in [
            "2021-01-24",
            "2021/1/24",
            "2021-01-24T09:30:00Z",
            "20210124",
            "24/01/2021 09:30:00",
            "1/24/21",
            "24.01.2021",
            "24. 1. 2021",
            "24 Jan 2021",
            "24-Jan-21",
            "24JAN2021",
            "24JAN2021:09:30:00",
            "24JAN21:09:30:00.000",
            "24-JAN-2021:09:30",
            "24-JAN-21 09.30.00.000000 AM",
            "24-JAN-21 09.30.00.000000000 PM +01:00",
            "24-JAN-2021 21:30:00",
            "2021-01-24-09.30.00.000000",
            "2021-01-24:09:30:00",
            "2021-01-24\u{2028}09:30",
            "Sun Jan 24 09:30:00 UTC 2021",
            "Sunday, January 24th, 2021",
            "Jan 24, 2021 9:30 AM",
            "24 janv. 2021",
            "week ending 24/01/2021",
            "2021–01–24",
            "44220",
        ] {
            let date = RawDate::parse_or_serial(cell).unwrap_or_else(|| panic!("{cell}"));
            assert_eq!(date.day_first.or(date.month_first), Some(18_651), "{cell}");
        }
        for cell in [
            "31/02/2021",
            "2021-13-01",
            "Jan 2021",
            "Jan 24 09:30",
            "12",
            "1-2-3-4",
            "99999999999",
            "",
        ] {
            assert_eq!(RawDate::parse(cell), None, "{cell}");
        }
    }
}
