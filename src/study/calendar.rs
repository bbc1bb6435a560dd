//! Days, and spans of them.

use jiff::civil::{Date, date};

pub const DAYS_PER_YEAR: f64 = 365.25;

/// Days since 1970-01-01.
pub type Day = i32;

const EPOCH: Date = date(1970, 1, 1);

pub fn day(year: i32, month: i32, day: i32) -> Option<Day> {
    let date =
        Date::new(i16::try_from(year).ok()?, i8::try_from(month).ok()?, i8::try_from(day).ok()?)
            .ok()?;
    (year >= 1800).then(|| day_of(date))
}

pub fn day_of(date: Date) -> Day {
    // Years are counted from March, so that a leap day ends its year. This is quicker than
    // subtracting dates.
    let year = i32::from(date.year()) - i32::from(date.month() < 3);
    let month = (i32::from(date.month()) + 9) % 12;
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + i32::from(date.day()) - 719_469
}

pub fn calendar(day: Day) -> Date {
    EPOCH.saturating_add(jiff::SignedDuration::from_hours(i64::from(day) * 24))
}

/// The latest day that has begun anywhere on Earth.
pub fn today() -> Day {
    (jiff::Timestamp::now().as_second() + 14 * 3600).div_euclid(86_400) as Day
}

/// The Monday on or before a day. Day 0 was a Thursday.
pub fn monday_of(day: Day) -> Day {
    day - (day + 3).rem_euclid(7)
}

/// Whole years from one day to a later one.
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
    pub fn starting(first: Day, days: i32) -> Self {
        Self { first, last: first + days - 1 }
    }

    pub fn middle(self) -> Day {
        self.first.midpoint(self.last)
    }

    pub fn days(self) -> i32 {
        (self.last - self.first + 1).max(0)
    }

    pub fn contains(self, day: Day) -> bool {
        (self.first..=self.last).contains(&day)
    }

    /// The days in both, which may be none.
    pub fn within(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }
}
