//! Age bands as ranges, which can hold or overlap one another.

use super::names::{fold, words};

/// Months of age, from `first` up to but not including `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    first: u32,
    end: u32,
}

const OPEN: u32 = u32::MAX;
/// A band that reaches this many years, as 40 to 150 does, has no upper end.
const OLDEST: u32 = 110;

impl Band {
    /// From a label such as "18-39", "65 and over", "<5", "18 to <65" or "6 months - 4 years".
    pub fn parse(label: &str) -> Option<Self> {
        let text = fold(label).replace('≥', ">=").replace('≤', "<=");
        let text = [
            (">=", " from "),
            ("<=", " through "),
            (">", " over "),
            ("<", " under "),
            ("+", " plus "),
        ]
        .iter()
        .fold(text, |text, (sign, word)| text.replace(sign, word));
        // Each age with the months in its unit, and whether "under" or "over" stands before it.
        let mut ages = Vec::<(u32, Option<u32>, bool)>::new();
        let mut strict = false;
        let mut upwards = None;
        for word in words(&text) {
            match word.as_str() {
                "m" | "mo" | "mos" | "mth" | "mths" | "month" | "months" => {
                    ages.last_mut()?.1 = Some(1);
                }
                "y" | "yr" | "yrs" | "year" | "years" => {
                    ages.last_mut().into_iter().for_each(|age| age.1 = Some(12));
                }
                "over" | "older" | "above" | "more" => (strict, upwards) = (true, Some(true)),
                "under" | "younger" | "below" | "less" => (strict, upwards) = (true, Some(false)),
                "plus" | "from" => upwards = Some(true),
                "through" => upwards = Some(false),
                "up" => upwards = Some(!ages.is_empty()),
                "age" | "aged" | "ages" | "old" | "group" | "to" | "and" | "or" | "than" | "of" => {
                }
                digits => ages.push((
                    digits.parse().ok().filter(|&n| n < 1000)?,
                    None,
                    std::mem::take(&mut strict),
                )),
            }
        }
        let unit = ages.last()?.1.unwrap_or(12);
        let edge = |&(n, own, _): &(u32, Option<u32>, bool), after: bool| {
            (n + u32::from(after)) * own.unwrap_or(unit)
        };
        let (first, end) = match (&ages[..], upwards) {
            ([age], None) => (edge(age, false), edge(age, true)),
            ([age], Some(true)) => (edge(age, age.2), OPEN),
            ([age], Some(false)) => (0, edge(age, !age.2)),
            ([from, to], _) => (edge(from, from.2), edge(to, !to.2)),
            _ => return None,
        };
        (first < end).then_some(Self { first, end: if end > 12 * OLDEST { OPEN } else { end } })
    }

    /// The month of age that someone of this many years is in.
    pub fn at(years: f32) -> Self {
        let first = (years * 12.0) as u32;
        Self { first, end: first + 1 }
    }

    /// Bands from the first year of each; the last is open.
    pub fn starting_at(firsts: &[u32]) -> Vec<Self> {
        let band = |i: usize| Self {
            first: 12 * firsts[i],
            end: firsts.get(i + 1).map_or(OPEN, |next| 12 * next),
        };
        (0..firsts.len()).map(band).collect()
    }

    /// Reads 18-65 beside 65+ as its writer meant it: the shared year belongs to the later band.
    pub fn among(self, others: &[Option<Self>]) -> Self {
        let others = || others.iter().flatten();
        let shares_a_year =
            others().any(|o| self.first < o.first && o.first + 12 == self.end && o.end > self.end);
        if shares_a_year && others().all(|o| o.first != self.end) {
            Self { end: self.end - 12, ..self }
        } else {
            self
        }
    }

    pub fn holds(self, other: Self) -> bool {
        self.first <= other.first && other.end <= self.end
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first < other.end && other.first < self.end
    }

    /// Whether they overlap with neither holding the other.
    pub fn crosses(self, other: Self) -> bool {
        self.overlaps(other) && !self.holds(other) && !other.holds(self)
    }

    /// Whether the smaller bands inside this one leave none of its ages out.
    pub fn is_union_of(self, bands: impl IntoIterator<Item = Self>) -> bool {
        let mut inside: Vec<Self> =
            bands.into_iter().filter(|&band| band != self && self.holds(band)).collect();
        inside.sort_unstable();
        let reached = inside
            .iter()
            .fold(self.first, |end, band| if band.first <= end { end.max(band.end) } else { end });
        reached == self.end
    }

    pub fn months(self) -> u32 {
        self.end - self.first
    }

    /// For a band of whole years.
    pub fn label(self) -> String {
        match self.end {
            OPEN => format!("{}+", self.first / 12),
            end => format!("{}-{}", self.first / 12, end / 12 - 1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_give_their_months_of_age() {
        for (label, first, end) in [
            ("18-39", 216, 480),
            ("Age18_24", 216, 300),
            ("18 to <65 years", 216, 780),
            ("≥ 65", 780, OPEN),
            ("65 and over", 780, OPEN),
            (">64", 780, OPEN),
            ("40 to 150", 480, OPEN),
            ("under 5", 0, 60),
            ("5 and under", 0, 72),
            ("6-23 months", 6, 24),
            ("6m-4y", 6, 60),
        ] {
            assert_eq!(Band::parse(label), Some(Band { first, end }), "{label}");
        }
        assert!(
            ["adults", "39-18", "unknown", ""].iter().all(|label| Band::parse(label).is_none())
        );
    }

    #[test]
    fn a_union_leaves_no_gap_and_a_shared_year_is_no_overlap() {
        let bands = |labels: &str| labels.split(' ').map(Band::parse).collect::<Vec<_>>();
        let adults = Band::parse("18+").unwrap();
        assert!(adults.is_union_of(bands("12-17 18-49 50-64 65+ 18+").into_iter().flatten()));
        assert!(!adults.is_union_of(bands("18-49 65+").into_iter().flatten()));
        assert_eq!(Band::parse("18-65").unwrap().among(&bands("18-65 65+")).label(), "18-64");
    }
}
