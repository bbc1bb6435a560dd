//! Age bands as ranges, which can hold or overlap one another.

use super::names::{fold, words};

/// Months of age, from `first` up to but not including `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    first: u32,
    end: u32,
}

/// The end of a band that has no upper limit.
const OPEN: u32 = u32::MAX;
/// A band that reaches this many years, as 40 to 150 does, has no upper end.
const OLDEST: u32 = 110;

/// A number in a label.
#[derive(Debug, Clone, Copy)]
struct Age {
    number: u32,
    /// The months in its unit, if one follows it.
    unit: Option<u32>,
    /// Whether "under" or "over" stands before it, so that it is outside the band.
    is_excluded: bool,
}

/// The way in which a band runs from a single age.
#[derive(Debug, Clone, Copy)]
enum Side {
    Older,
    Younger,
}

/// Returns a label with its signs written as words.
fn spelt_out(label: &str) -> String {
    const SIGNS: [(&str, &str); 5] =
        [(">=", " from "), ("<=", " through "), (">", " over "), ("<", " under "), ("+", " plus ")];
    let text = fold(label).replace('≥', ">=").replace('≤', "<=");
    SIGNS.iter().fold(text, |text, (sign, word)| text.replace(sign, word))
}

/// Returns the ages in a label and the side that it names, or `None` if it has any other word.
fn read_ages(label: &str) -> Option<(Vec<Age>, Option<Side>)> {
    let mut ages = Vec::<Age>::new();
    let mut side = None;
    let mut excludes_next = false;
    for word in words(&spelt_out(label)) {
        match word.as_str() {
            "m" | "mo" | "mos" | "mth" | "mths" | "month" | "months" => {
                ages.last_mut()?.unit = Some(1);
            }
            "y" | "yr" | "yrs" | "year" | "years" => {
                if let Some(age) = ages.last_mut() {
                    age.unit = Some(12);
                }
            }
            "over" | "older" | "above" | "more" => {
                excludes_next = true;
                side = Some(Side::Older);
            }
            "under" | "younger" | "below" | "less" => {
                excludes_next = true;
                side = Some(Side::Younger);
            }
            // "Up" begins "up to 5", and ends "65 and up".
            "up" if ages.is_empty() => side = Some(Side::Younger),
            "up" | "plus" | "from" => side = Some(Side::Older),
            "through" => side = Some(Side::Younger),
            "age" | "aged" | "ages" | "old" | "group" | "to" | "and" | "or" | "than" | "of" => {}
            digits => {
                let number = digits.parse().ok().filter(|&number| number < 1000)?;
                ages.push(Age { number, unit: None, is_excluded: excludes_next });
                excludes_next = false;
            }
        }
    }
    Some((ages, side))
}

impl Band {
    /// Reads a label such as "18-39", "65 and over", "<5", "18 to <65" or "6 months - 4 years".
    pub fn parse(label: &str) -> Option<Self> {
        let (ages, side) = read_ages(label)?;
        // The last unit serves an age that has none, as in "6-23 months".
        let unit = ages.last()?.unit.unwrap_or(12);
        let before = |age: &Age| age.number * age.unit.unwrap_or(unit);
        let after = |age: &Age| (age.number + 1) * age.unit.unwrap_or(unit);
        let first_of = |age: &Age| if age.is_excluded { after(age) } else { before(age) };
        let end_of = |age: &Age| if age.is_excluded { before(age) } else { after(age) };
        let (first, end) = match (&ages[..], side) {
            ([age], None) => (before(age), after(age)),
            ([age], Some(Side::Older)) => (first_of(age), OPEN),
            ([age], Some(Side::Younger)) => (0, end_of(age)),
            ([from, to], _) => (first_of(from), end_of(to)),
            _ => return None,
        };
        (first < end).then_some(Self { first, end: if end > 12 * OLDEST { OPEN } else { end } })
    }

    /// Returns the month of age that someone of this many years is in.
    pub fn at(years: f32) -> Self {
        let first = (years * 12.0) as u32;
        Self { first, end: first + 1 }
    }

    /// Returns the bands that begin at these years of age. The last has no upper end.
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
        let shares_a_year = others().any(|other| {
            self.first < other.first && other.first + 12 == self.end && other.end > self.end
        });
        if shares_a_year && others().all(|other| other.first != self.end) {
            Self { end: self.end - 12, ..self }
        } else {
            self
        }
    }

    /// Returns whether every age of the other band is in this one.
    pub fn holds(self, other: Self) -> bool {
        self.first <= other.first && other.end <= self.end
    }

    /// Returns whether the two bands share any age.
    pub fn overlaps(self, other: Self) -> bool {
        self.first < other.end && other.first < self.end
    }

    /// Returns whether they overlap with neither holding the other.
    pub fn crosses(self, other: Self) -> bool {
        self.overlaps(other) && !self.holds(other) && !other.holds(self)
    }

    /// Returns whether the smaller bands inside this one leave none of its ages out.
    pub fn is_union_of(self, bands: impl IntoIterator<Item = Self>) -> bool {
        let mut inside: Vec<Self> =
            bands.into_iter().filter(|&band| band != self && self.holds(band)).collect();
        inside.sort_unstable();
        let reached = inside
            .iter()
            .fold(self.first, |end, band| if band.first <= end { end.max(band.end) } else { end });
        reached == self.end
    }

    /// Returns its width in months, which is huge if it has no upper end.
    pub fn months(self) -> u32 {
        self.end - self.first
    }

    /// Returns a label such as "18-39" or "65+". The band must be of whole years.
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
