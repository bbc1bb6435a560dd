//! A period: the days that one look adds.

use super::calendar::{Span, calendar};

/// What a look is, where its label is only a number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LookUnit {
    /// Nothing says how long it is.
    #[default]
    Look,
    Week,
    Month,
}

impl LookUnit {
    pub const ALL: [Self; 3] = [Self::Look, Self::Week, Self::Month];

    /// Returns the noun, which is also how a record stores the unit.
    pub fn word(self) -> &'static str {
        match self {
            Self::Look => "look",
            Self::Week => "week",
            Self::Month => "month",
        }
    }
}

/// What is known of a period's days.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Days {
    /// A numbered look of no stated length.
    #[default]
    Unknown,
    /// Counted from the first day of period 1, whose date is not known.
    Numbered(Span),
    Dated(Span),
}

/// The days that one look adds, and what they are called.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Period {
    /// Its name, as the file spells it.
    pub label: String,
    pub days: Days,
}

impl Period {
    /// Returns its days, whether they are dated or only numbered.
    pub fn span(&self) -> Option<Span> {
        match self.days {
            Days::Unknown => None,
            Days::Numbered(span) | Days::Dated(span) => Some(span),
        }
    }

    /// Returns its days if they are dated.
    pub fn dates(&self) -> Option<Span> {
        if let Days::Dated(span) = self.days { Some(span) } else { None }
    }

    /// Returns the quarter of the year that holds its middle day, counting from 0.
    pub fn quarter(&self) -> Option<usize> {
        self.dates().map(|span| (calendar(span.middle()).month() - 1) as usize / 3)
    }
}
