//! The unit of a rate and the scale of a number, from a header or a title.

use super::{Layout, Mapping};
use crate::error::{Need, Result};
use crate::input::files::Part;
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading, say};
use crate::settings::Key;
use crate::study::Account;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::expected::Rate;
use crate::study::names::words;
use crate::text::{plain, quoted};

/// What a rate counts its events against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Denominator {
    Years,
    Months,
    Weeks,
    Days,
    Doses,
}

/// Events per `per` of the denominator. Either part is `None` if the header does not give it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RateUnit {
    per: Option<f64>,
    of: Option<Denominator>,
    percent: bool,
}

impl RateUnit {
    pub const UNSTATED: Self = Self { per: None, of: None, percent: false };

    /// Returns the unit that a header states, or `None` if it is not the header of a rate.
    pub fn of(header: &str) -> Option<Self> {
        let header = without_interval(header)
            .to_lowercase()
            .replace("per cent", "%")
            .replace("percentage", "%")
            .replace("percent", "%");
        let percent = header.contains('%');
        let words = rate_words(header);
        let begins_unit = |word: &String| {
            word == "per" || word.starts_with("rateper") || word.starts_with(char::is_numeric)
        };
        let (name, unit) =
            words.split_at(words.iter().position(begins_unit).unwrap_or(words.len()));
        let is_rate =
            words.iter().any(|word| names_rate(word)) || (unit.len() > 2 && unit[0] == "per");
        let is_harmless = |word: &String| names_rate(word) || BEFORE_RATE.contains(&word.as_str());
        if !is_rate || !name.iter().all(is_harmless) {
            return None;
        }
        Self::of_words(unit, percent)
    }

    /// Reads the words that follow the name of a rate, such as "per 100 000 person years".
    fn of_words(words: &[String], percent: bool) -> Option<Self> {
        let mut digits = String::new();
        let mut scale = 1.0;
        let mut of = None;
        for word in words {
            let word = word.trim_start_matches("rateper").trim_start_matches("person");
            match word {
                _ if word.starts_with(|c: char| c.is_ascii_digit()) => {
                    // Only zeros go on a number that has begun, as in 100,000.
                    if !digits.is_empty() && word.contains(|c| c != '0') {
                        return None;
                    }
                    digits += word;
                }
                "k" | "thousand" => scale = 1e3,
                "m" | "million" => scale = 1e6,
                "py" | "pys" | "pyrs" | "pyears" | "year" | "years" | "yr" | "yrs" | "annum" => {
                    of = Some(Denominator::Years);
                }
                "month" | "months" => of = Some(Denominator::Months),
                "week" | "weeks" => of = Some(Denominator::Weeks),
                "day" | "days" | "pd" => of = Some(Denominator::Days),
                "dose" | "doses" | "vaccinations" => of = Some(Denominator::Doses),
                "" | "s" | "per" | "people" | "population" | "rate" | "patient" | "of" => {}
                _ => return None,
            }
        }
        let per = digits.parse().unwrap_or(1.0) * scale;
        (per > 0.0).then_some(Self { per: (!words.is_empty()).then_some(per), of, percent })
    }

    /// Returns the unit in a title such as "Background rates per 1000 person-years, 2017-19".
    fn in_caption(caption: &str) -> Option<Self> {
        let lower = caption.to_lowercase();
        let parts: Vec<&str> = lower[lower.find("per ").or(lower.find("per_"))?..]
            .split_whitespace()
            .take(6)
            .collect();
        // The unit ends with what the rate is per, and a year after that is no part of it.
        let units = || {
            (2..=parts.len())
                .filter_map(|n| Self::of(&format!("rate {}", parts[..n].join(" "))))
                .filter(|unit| !unit.percent)
        };
        units().find(|unit| unit.of.is_some()).or_else(|| {
            units()
                .rfind(|unit| unit.per.is_some_and(|per| per > 1.0 && per.log10().fract() == 0.0))
        })
    }

    /// Returns the standard header of a rate in this unit.
    pub fn header(self) -> String {
        let Some(per) = self.per else { return "rate".into() };
        let noun = match self.of {
            None if self.percent => return "rate (%)".into(),
            None => return format!("rate_per_{}", plain(per)),
            Some(Denominator::Years) => "person_year",
            Some(Denominator::Months) => "person_month",
            Some(Denominator::Weeks) => "person_week",
            Some(Denominator::Days) => "person_day",
            Some(Denominator::Doses) => "dose",
        };
        match per {
            1.0 => format!("rate_per_{noun}"),
            1e6 => format!("rate_per_million_{noun}s"),
            _ => format!("rate_per_{}_{noun}s", plain(per)),
        }
    }

    /// Returns the unit in full. What the header lacks comes from the table's title, or else is
    /// asked.
    pub fn settled(
        table: &Table,
        layout: &Layout,
        column: usize,
        account: &mut Account,
    ) -> Result<Self> {
        let is_single = !layout.is_wide() && !table.is_reshaped();
        let header = &table.headers[column];
        let named = if is_single { header } else { Mapping::EVERY_COLUMN };
        let stated = layout.rate_unit(column).with_title(table, header, account)?;
        let of = stated.of.or(Some(Denominator::Years));
        let full = Self { per: stated.per.or(Some(1e5)), of, ..stated };
        if full != stated {
            let words = format!("the rate in {} has no full unit", quoted(header));
            let notice = Notice::new(Concern::Rates, words).in_file(&table.name);
            account.ask(notice.asking(Doubt::Firm, full.readings(stated, layout.part, named)));
        }
        Ok(full)
    }

    /// Whether both the number and what it counts are stated.
    pub(super) fn is_full(self) -> bool {
        self.per.is_some() && self.of.is_some()
    }

    /// Returns this unit and then the other usual ones that fit what is `stated`, as answers.
    pub(super) fn readings(self, stated: Self, part: Part, header: &str) -> Vec<Reading> {
        use Denominator::{Doses, Years};
        let usual = [(1e5, Years), (1e3, Years), (1e6, Years), (1e5, Doses), (1e6, Doses)];
        let mut units = vec![self];
        for (per, of) in usual {
            let unit = Self { per: stated.per.or(Some(per)), of: Some(of), percent: false };
            if !units.contains(&unit) {
                units.push(unit);
            }
        }
        let reading = |unit: Self| {
            let name = unit.header();
            let per = unit.per.unwrap_or(1.0);
            let meaning = (name.trim_start_matches("rate_").replace("person_", "person-"))
                .replace('_', " ")
                .replace(&plain(per), &crate::text::grouped(per as u64));
            Reading::new(meaning, Mapping::remedy(part, &name, header))
        };
        units.into_iter().map(reading).collect()
    }

    /// Fills in what the header lacks from a title or a note that agrees with it.
    fn with_title(mut self, table: &Table, header: &str, account: &mut Account) -> Result<Self> {
        let file = &table.name;
        if self.percent && self.of.is_none() {
            let problem =
                format!("the rate in {} is in %, but of what is not stated", quoted(header));
            let advice = say![
                "Name it rate_per_100_doses or rate_per_100_person_years, in the header or with ",
                Key::Column.ask(),
                "."
            ];
            return Err(table.header_error(problem).remedy(advice).needing(Need::Mapping));
        }
        let captions =
            if self.per.is_none() || self.of.is_none() { table.captions() } else { Vec::new() };
        let fits = |titled: &Self| self.per.is_none_or(|per| titled.per == Some(per));
        if let Some(stated) =
            captions.iter().filter_map(|caption| Self::in_caption(caption)).find(fits)
        {
            self = Self { of: self.of.or(stated.of), ..stated };
            account.remark(
                Concern::Rates,
                file,
                format!(
                    "the rate in {} was read as {}, from the title or a note",
                    quoted(header),
                    self.header()
                ),
            );
        }
        Ok(self)
    }

    /// Converts a value in this unit to events per person-day or per dose.
    pub fn rate(self, value: f64) -> Rate {
        let value = value / self.per.unwrap_or(1.0);
        match self.of {
            Some(Denominator::Doses) => Rate::PerDose(value),
            Some(Denominator::Days) => Rate::PerDay(value),
            Some(Denominator::Weeks) => Rate::PerDay(value / 7.0),
            Some(Denominator::Months) => Rate::PerDay(value * 12.0 / DAYS_PER_YEAR),
            Some(Denominator::Years) | None => Rate::PerDay(value / DAYS_PER_YEAR),
        }
    }
}

/// Words that may stand before the unit of a rate without making it something else.
const BEFORE_RATE: [&str; 9] = [
    "background",
    "historical",
    "comparator",
    "baseline",
    "expected",
    "event",
    "events",
    "cases",
    "crude",
];

fn names_rate(word: &str) -> bool {
    ["rate", "rates", "incidence", "ir", "theta", "θ"].contains(&word)
        || word.starts_with("rateper")
}

/// Returns the words of a rate's header, with its signs and powers spelt out.
fn rate_words(header: String) -> Vec<String> {
    let spellings = [
        ("/", " per "),
        ("%", " per 100 "),
        ("‰", " per 1000 "),
        ("1e5", "100000"),
        ("1e6", "1000000"),
        ("10^5", "100000"),
        ("10⁵", "100000"),
        ("10^6", "1000000"),
        ("10⁶", "1000000"),
    ];
    let spelt = spellings.iter().fold(header, |text, (sign, word)| text.replace(sign, word));
    let mut words = words(&spelt);
    // The years that a rate comes from are no part of its unit.
    if let Some(at) = words.iter().position(|word| is_year(word))
        && at > 0
        && !words[at - 1].ends_with("per")
    {
        let is_short_year = |word: &String| word.len() == 2 && word.parse::<u8>().is_ok();
        let has_end = words.get(at + 1).is_some_and(|end| is_year(end) || is_short_year(end));
        words.drain(at..=at + usize::from(has_end));
    }
    words
}

/// Returns a header without a remark such as "(95% CI)".
pub fn without_interval(header: &str) -> &str {
    let Some(at) = ["95%", "95 %", "(CI", "[CI"].iter().filter_map(|mark| header.find(mark)).min()
    else {
        return header;
    };
    let is_interval =
        |word: &String| ["95", "ci", "cri", "confidence", "interval"].contains(&word.as_str());
    let name = header[..at]
        .trim_end_matches([' ', '(', '[', ',', ';'])
        .trim_end_matches(" with")
        .trim_end_matches(" and");
    if name.is_empty() || !words(&header[at..]).iter().all(is_interval) { header } else { name }
}

/// Returns what some words multiply by, if they are a scale such as "100k", "'000s", "x 1,000" or
/// "in millions".
pub(super) fn factor(text: &str) -> Option<f64> {
    let text = text
        .to_lowercase()
        .replace("10^3", "1000")
        .replace("10³", "1000")
        .replace("10^5", "100000")
        .replace("10⁵", "100000")
        .replace("10^6", "1000000")
        .replace("10⁶", "1000000");
    let mut digits = String::new();
    let mut times = 1.0;
    for word in words(&text) {
        match word.as_str() {
            "x" | "in" | "en" | "s" | "of" | "units" | "doses" => {}
            "hundred" | "hundreds" => times *= 1e2,
            "k" | "thousand" | "thousands" | "thous" | "tsd" | "tausend" | "milliers" | "miles"
            | "migliaia" | "milhares" => times *= 1e3,
            "crore" | "crores" => times *= 1e7,
            "lakh" | "lakhs" => times *= 1e5,
            "m" | "mn" | "mio" | "mill" | "million" | "millions" | "mln" | "millionen"
            | "millones" | "milioni" => times *= 1e6,
            _ => digits += &word,
        }
    }
    let zeros = digits.strip_prefix('1').unwrap_or(&digits);
    let is_round = zeros.bytes().all(|digit| digit == b'0') && zeros.len() < 10;
    Some(10_f64.powi(zeros.len() as i32) * times)
        .filter(|&factor| is_round && factor >= 100.0 && !text.contains('%'))
}

/// Returns a header without its scale, and that scale.
pub fn scale(header: &str) -> Option<(&str, f64)> {
    let is_gap = |c: char| matches!(c, ' ' | '_' | ',' | '(' | '[' | '×');
    let is_cut = |&at: &usize| !header[..at].ends_with(|c: char| c.is_ascii_digit());
    let cuts = || header.match_indices(is_gap).map(|(at, _)| at).filter(is_cut);
    let named = |at: usize| Some((header[..at].trim_end(), factor(&header[at..])?));
    // "Doses" may be part of a scale, as in "(1000 doses)", but not where it is the measure.
    let keeps_measure =
        |&at: &usize| words(&header[at..]).first().is_none_or(|word| word != "doses");
    let after = cuts().filter(keeps_measure).find_map(named);
    let before =
        || header.split_once(" of ").and_then(|(scale, name)| Some((name, factor(scale)?)));
    // "Per 100,000" is a rate, and a lone M is more often a sex.
    after.or_else(before).filter(|(name, _)| {
        !name.is_empty()
            && !words(name).contains(&"per".into())
            && !header.to_lowercase().ends_with(" m")
    })
}

/// Whether a word is a year of our time.
pub(super) fn is_year(word: &str) -> bool {
    word.parse::<u32>().is_ok_and(|year| (1950..2100).contains(&year))
}

/// Returns the separate things that a remark says. The comma of 1,000 parts nothing.
pub(super) fn pieces(remark: &str) -> impl Iterator<Item = &str> {
    remark.split(['(', ')', '[', ']', ';']).flat_map(|piece| piece.split(", "))
}

/// Returns the scale that a header states, at its end or among its remarks.
pub(super) fn scale_in_header(header: &str) -> Option<f64> {
    let remarked = || pieces(header.split_once(['(', '['])?.1).find_map(factor);
    scale(header).map(|(_, factor)| factor).or_else(remarked)
}

/// Returns the scale that a title such as "Doses given (thousands)" states for a whole table.
pub fn scale_in_caption(caption: &str) -> Option<f64> {
    let words = words(caption);
    let bracketed =
        caption.split(['(', '[']).skip(1).find_map(|rest| factor(rest.split([')', ']']).next()?));
    let spelt = || {
        words.windows(2).find_map(|pair| {
            (pair[0] == "in" && pair[1].ends_with('s')).then(|| factor(&pair[1]))?
        })
    };
    bracketed.or_else(spelt)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_is_found_in_its_usual_spellings() {
        for (header, want) in [
            ("Doses (100k)", 1e5),
            ("Doses ('000s)", 1e3),
            ("doses_x1000", 1e3),
            ("Doses, in millions", 1e6),
            ("Doses (× 100,000)", 1e5),
            ("Thousands of doses", 1e3),
        ] {
            assert_eq!(
                scale(header).map(|(name, factor)| (name.to_lowercase(), factor)),
                Some(("doses".into(), want)),
                "{header}"
            );
        }
        assert!(
            ["Doses (2025)", "Dose 1", "Doses per 100", "Week 10", "Doses M"]
                .iter()
                .all(|header| scale(header).is_none())
        );
    }

    #[test]
    fn a_header_gives_the_unit() {
        let per_year = Rate::PerDay(1e-5 / 365.25);
        for (header, want) in [
            ("rate_per_100000_person_years", per_year),
            ("Background rate (per 100,000 PY)", per_year),
            ("incidence/100k person-years", per_year),
            ("Rate per 100,000 person-years (95% CI)", per_year),
            ("Rate (% of doses)", Rate::PerDose(0.01)),
            ("Rate per 100,000 PY (2017-19)", per_year),
            ("rate_per_person_day", Rate::PerDay(1.0)),
            ("rate_per_million_doses", Rate::PerDose(1e-6)),
            ("Events per 1 000 doses", Rate::PerDose(1e-3)),
        ] {
            assert_eq!(RateUnit::of(header).map(|unit| unit.rate(1.0)), Some(want), "{header}");
        }
        assert_eq!(RateUnit::of("Rate"), Some(RateUnit::UNSTATED));
        assert!(
            ["rate ratio", "rate_lower", "rate per fortnight", "person_years"]
                .iter()
                .all(|h| RateUnit::of(h).is_none())
        );
    }
}
