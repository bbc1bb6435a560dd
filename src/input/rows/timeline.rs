//! The looks of a table, in order of time whatever the order of its rows.

use crate::input::columns::fields::{dating, header_words};
use crate::input::columns::{Edge, Timing};
use crate::input::looks::LookKey;
use crate::settings::Dating;
use crate::study::LookUnit;
use crate::study::calendar::{Day, Span, calendar};
use crate::text::{listed, quoted};

/// One look of a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Look {
    pub key: LookKey,
    pub label: String,
    /// What the table's columns of dates say of it: its first day, its last, and a date that may be
    /// either.
    pub dates: [Option<Day>; 3],
}

/// The looks of a table, and how its column writes them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Timeline {
    /// The looks in order of time.
    pub looks: Vec<Look>,
    /// What to call a look that is only a number, such as "week".
    pub noun: LookUnit,
    pub header: String,
    pub timing: Timing,
}

/// Returns where `Look::dates` keeps the date that marks this edge.
pub(super) fn date_slot(edge: Option<Edge>) -> usize {
    edge.map_or(2, |edge| edge as usize)
}

impl Timeline {
    /// Returns the timeline of a table with no column of looks.
    pub fn single() -> Self {
        let look = Look { key: LookKey::Number(1), label: "1".into(), dates: [None; 3] };
        Self { looks: vec![look], ..Self::default() }
    }

    /// Returns the timeline of weeks that the program has counted itself.
    pub fn weekly(weeks: &[Span]) -> Self {
        let look = |week: &Span| Look {
            key: LookKey::Date(week.first),
            label: calendar(week.first).to_string(),
            dates: [Some(week.first), None, None],
        };
        let timing = Timing::Date(Some(Edge::First), true);
        Self { looks: weeks.iter().map(look).collect(), timing, ..Self::default() }
    }

    /// Returns a timeline like this one with other looks, which it sorts and makes distinct.
    pub(super) fn with_looks(&self, mut looks: Vec<Look>) -> Self {
        looks.sort_by_key(|look| look.key);
        looks.dedup_by_key(|look| look.key);
        Self { looks, header: self.header.clone(), ..*self }
    }

    /// Returns the place of a look in time.
    pub fn place(&self, key: LookKey) -> Option<usize> {
        self.looks.binary_search_by_key(&key, |look| look.key).ok()
    }

    /// Says how the looks are written, for a message.
    pub fn kind(&self) -> &'static str {
        self.looks[0].key.kind()
    }

    /// Returns the date of every look that marks this edge, if there is one for each and they rise.
    pub fn dates(&self, edge: Option<Edge>) -> Option<Vec<Day>> {
        let dates: Vec<Day> =
            self.looks.iter().map(|look| look.dates[date_slot(edge)]).collect::<Option<_>>()?;
        dates.is_sorted_by(|a, b| a < b).then_some(dates)
    }

    /// Returns how the header says that events are dated.
    pub fn dating(&self) -> Option<Dating> {
        header_words(&self.header).iter().find_map(|word| dating(word))
    }

    /// Returns the looks of both, or `None` if they are not written in the same way.
    pub fn joined(&self, other: &Self) -> Option<Self> {
        let clash = match (self.timing, other.timing) {
            (Timing::Week(Some(ours)), Timing::Week(Some(theirs))) => ours != theirs,
            _ => false,
        };
        (self.kind() == other.kind() && !clash)
            .then(|| self.with_looks([&self.looks[..], &other.looks].concat()))
    }

    /// Names the looks between which an otherwise steady series skips a step, since a row may have
    /// been lost.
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
