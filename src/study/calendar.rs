//! Days, and spans of them.

use jiff::civil::{Date, date};

pub const DAYS_PER_YEAR: f64 = 365.25;

/// Days since 1970-01-01.
pub type Day = i32;

const EPOCH: Date = date(1970, 1, 1);

/// Returns the day with this date, if there is one and it is not before 1800.
pub fn day(year: i32, month: i32, day: i32) -> Option<Day> {
    let short_year = i16::try_from(year).ok()?;
    let month = i8::try_from(month).ok()?;
    let day = i8::try_from(day).ok()?;
    let date = Date::new(short_year, month, day).ok()?;
    (year >= 1800).then(|| day_of(date))
}

/// Returns the number of a date's day.
pub fn day_of(date: Date) -> Day {
    // Years are counted from March, so that a leap day ends its year. This is quicker than
    // subtracting dates.
    let year = i32::from(date.year()) - i32::from(date.month() < 3);
    let month = (i32::from(date.month()) + 9) % 12;
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + i32::from(date.day()) - 719_469
}

/// Returns the date of a day.
pub fn calendar(day: Day) -> Date {
    EPOCH.saturating_add(jiff::SignedDuration::from_hours(i64::from(day) * 24))
}

/// Returns the latest day that has begun anywhere on Earth, which is at UTC+14.
pub fn today() -> Day {
    (jiff::Timestamp::now().as_second() + 14 * 3600).div_euclid(86_400) as Day
}

/// Returns the Monday on or before a day. Day 0 was a Thursday.
pub fn monday_of(day: Day) -> Day {
    day - (day + 3).rem_euclid(7)
}

/// Returns the whole years from one day to a later one.
pub fn years_between(from: Day, to: Day) -> i32 {
    let from = calendar(from);
    let to = calendar(to);
    i32::from(to.year() - from.year())
        - i32::from((to.month(), to.day()) < (from.month(), from.day()))
}

/// Days from the first to the last, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub first: Day,
    pub last: Day,
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", calendar(self.first), calendar(self.last))
    }
}

impl Span {
    /// Returns this many days from `first` on.
    pub fn starting(first: Day, days: i32) -> Self {
        Self { first, last: first + days - 1 }
    }

    pub fn middle(self) -> Day {
        self.first.midpoint(self.last)
    }

    /// Returns the number of days, which is 0 if the span ends before it begins.
    pub fn days(self) -> i32 {
        (self.last - self.first + 1).max(0)
    }

    pub fn contains(self, day: Day) -> bool {
        (self.first..=self.last).contains(&day)
    }

    /// Returns the days that are in both spans, which may be none.
    pub fn within(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_are_counted_from_1970_through_leap_years() {
        assert_eq!(day(1970, 1, 1), Some(0));
        // Thirty years with seven leap days, then January and a February of 29 days.
        assert_eq!(day(2000, 3, 1), Some(30 * 365 + 7 + 31 + 29));
        assert_eq!(day(2023, 2, 29), None);
        assert_eq!([0, 3, 4].map(monday_of), [-3, -3, 4]);
    }

    #[test]
    fn a_year_is_whole_on_its_anniversary() {
        let born = day(2000, 6, 15).unwrap();
        assert_eq!(years_between(born, day(2018, 6, 14).unwrap()), 17);
        assert_eq!(years_between(born, day(2018, 6, 15).unwrap()), 18);
    }
}
