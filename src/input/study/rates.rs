//! Comparator rates: their units, and the rate for each outcome and stratum.

use super::fields::Measure;
use super::records::{Record, Records};
use crate::error::{Error, Need, Result};
use crate::input::Reading;
use crate::input::names::{is_everyone, words};
use crate::settings::Window;
use crate::text::{listed, nearest, plain, quoted};
use std::collections::HashMap;

pub const DAYS_PER_YEAR: f64 = 365.25;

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
}

impl RateUnit {
    pub const UNSTATED: Self = Self { per: None, of: None };

    /// `None` unless the header is that of a rate.
    pub fn of(header: &str) -> Option<Self> {
        let words = words(&header.replace('/', " per ").replace("1e5", "100000").replace("1e6", "1000000"));
        let is_rate = |w: &String| {
            ["rate", "rates", "incidence", "ir", "theta", "θ"].contains(&w.as_str()) || w.starts_with("rateper")
        };
        let split = words
            .iter()
            .position(|w| w == "per" || w.starts_with("rateper") || w.starts_with(char::is_numeric))
            .unwrap_or(words.len());
        let harmless = |w: &String| {
            is_rate(w)
                || ["background", "historical", "comparator", "baseline", "expected", "event", "events", "cases"]
                    .contains(&w.as_str())
        };
        let named =
            words.iter().any(is_rate) || (words.get(split).is_some_and(|w| w == "per") && words.len() > split + 2);
        if !named || !words[..split].iter().all(harmless) {
            return None;
        }
        let (mut digits, mut scale, mut of) = (String::new(), 1.0, None);
        for word in &words[split..] {
            let word = word.trim_start_matches("rateper").trim_start_matches("person");
            match word {
                _ if word.starts_with(|c: char| c.is_ascii_digit()) => digits += word,
                "k" | "thousand" => scale = 1e3,
                "m" | "million" => scale = 1e6,
                "py" | "pys" | "pyrs" | "pyears" | "year" | "years" | "yr" | "yrs" | "annum" => {
                    of = Some(Denominator::Years);
                }
                "month" | "months" => of = Some(Denominator::Months),
                "week" | "weeks" => of = Some(Denominator::Weeks),
                "day" | "days" | "pd" => of = Some(Denominator::Days),
                "dose" | "doses" | "vaccinations" => of = Some(Denominator::Doses),
                "" | "s" | "per" | "people" | "population" | "rate" | "patient" => {}
                _ => return None,
            }
        }
        let per = digits.parse().unwrap_or(1.0) * scale;
        (per > 0.0).then_some(Self { per: (split < words.len()).then_some(per), of })
    }

    pub fn header(self) -> String {
        let Some(per) = self.per else { return "rate".into() };
        let noun = match self.of {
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

    /// The unit in full, with a warning if part of it had to be assumed.
    pub fn settled(self, file: &str, header: &str, reading: &mut Reading) -> Self {
        let full = Self { per: self.per.or(Some(1e5)), of: self.of.or(Some(Denominator::Years)) };
        if full != self {
            let per = crate::text::grouped(full.per.unwrap_or(1.0) as u64);
            reading.warn(
                file,
                format!(
                    "the rate in {} has no full unit and was read as per {per} person-years; name it {} to be sure",
                    quoted(header),
                    full.header()
                ),
            );
        }
        full
    }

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

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rate {
    PerDay(f64),
    PerDose(f64),
}

fn person_days(record: &Record) -> Option<f64> {
    record.get(Measure::PersonDays).or(record.get(Measure::PersonYears).map(|years| years * DAYS_PER_YEAR))
}

impl Rate {
    /// The events expected from a record's person-time or doses; a dose's whole window counts at its look.
    pub fn expected(self, records: &Records, record: &Record, window: Window) -> Result<f64> {
        match (self, person_days(record), record.get(Measure::Doses)) {
            (Self::PerDay(rate), Some(days), _) => Ok(rate * days),
            (Self::PerDay(rate), None, Some(doses)) => Ok(rate * doses * f64::from(window.days())),
            (Self::PerDose(rate), _, Some(doses)) => Ok(rate * doses),
            _ => Err(Error::new("the rates are per dose, but this table has person-time and no doses")
                .in_file(&records.file)
                .remedy("Add a doses column, or give rates per person-year.")),
        }
    }
}

/// A table of rates.
#[derive(Debug, Clone)]
pub struct Rates {
    pub records: Records,
    /// `None` when the rates come from events and person-time.
    pub unit: Option<RateUnit>,
}

/// One outcome's rates, ready to be matched with the strata of another table.
pub struct Matcher<'a> {
    rates: &'a Rates,
    other: &'a Records,
    /// For each dimension of the rates, its place in the other table.
    places: Vec<Option<usize>>,
    rows: HashMap<(Option<crate::input::looks::LookKey>, Vec<&'a str>), &'a Record>,
    outcome: &'a str,
}

impl Rates {
    /// The index of an outcome here. A table without outcomes serves them all.
    pub fn outcome(&self, name: Option<&str>) -> Result<usize> {
        let known = &self.records.outcomes;
        let refuse =
            |problem: String, remedy: String| Err(Error::new(problem).in_file(&self.records.file).remedy(remedy));
        match name {
            _ if known.shown.is_empty() => Ok(0),
            None if known.shown.len() == 1 => Ok(0),
            None => refuse(
                format!(
                    "there are rates for {}, but the counts do not say which outcome they are",
                    listed(known.shown.iter().map(|n| quoted(n)))
                ),
                "Name it with --outcome NAME, or add an outcome column to the counts.".into(),
            ),
            Some(name) => known.find(name).map_or_else(
                || {
                    let near = nearest(name, known.shown.iter().map(String::as_str));
                    let hint = near.map_or_else(String::new, |near| {
                        format!(" Is {} the same outcome? Then spell both alike.", quoted(near))
                    });
                    refuse(
                        format!("there is no rate for the outcome {}", quoted(name)),
                        format!("Add a row for it.{hint}"),
                    )
                },
                Ok,
            ),
        }
    }

    pub fn matcher<'a>(&'a self, rows: &[&'a Record], outcome: &'a str, other: &'a Records) -> Result<Matcher<'a>> {
        let records = &self.records;
        let places: Vec<Option<usize>> = records.dimensions.iter().map(|d| other.dimension(&d.name)).collect();
        let mut rows = rows.to_vec();
        // Where the other table has no such stratum, only a rate for everyone fits.
        for (d, dimension) in records.dimensions.iter().enumerate().filter(|(d, _)| places[*d].is_none()) {
            if rows.iter().any(|r| r.strata[d] != rows[0].strata[d]) {
                rows.retain(|r| is_everyone(&dimension.levels[r.strata[d]]));
            }
            if rows.is_empty() {
                return Err(Error::new(format!(
                    "the rates differ by {}, but {} has no such column",
                    dimension.name, other.file
                ))
                .in_file(&records.file)
                .remedy(format!("Add that column there, or add a rate whose {} is \"all\".", dimension.name))
                .needing(Need::Mapping));
            }
        }
        let key = |r: &Record| {
            let matched = records.dimensions.iter().zip(&r.strata).zip(&places).filter(|(_, place)| place.is_some());
            (
                records.timeline.as_ref().map(|t| t.keys[r.look]),
                matched.map(|((d, &level), _)| d.keys[level].as_str()).collect(),
            )
        };
        let rows = rows.into_iter().map(|r| (key(r), r)).collect();
        Ok(Matcher { rates: self, other, places, rows, outcome })
    }

    pub fn rate(&self, record: &Record) -> Result<Rate> {
        if let Some(unit) = self.unit {
            return Ok(unit.rate(record.get(Measure::Rate).unwrap_or(0.0)));
        }
        let events = record.get(Measure::Observed).unwrap_or(0.0);
        match (person_days(record), record.get(Measure::Doses)) {
            (Some(days), _) if days > 0.0 => Ok(Rate::PerDay(events / days)),
            (None, Some(doses)) if doses > 0.0 => Ok(Rate::PerDose(events / doses)),
            _ => Err(self
                .records
                .error(record, Measure::PersonYears, "a rate cannot come from no person-time")
                .remedy("Correct the row, or remove it.")),
        }
    }
}

impl<'a> Matcher<'a> {
    /// The row of rates for a record of the other table.
    pub fn row(&self, record: &Record) -> Result<&'a Record> {
        let other = self.other;
        let look = self.rates.records.timeline.as_ref().and(other.timeline.as_ref()).map(|t| t.keys[record.look]);
        let strata =
            self.places.iter().flatten().map(|&d| other.dimensions[d].keys[record.strata[d]].as_str()).collect();
        self.rows.get(&(look, strata)).copied().ok_or_else(|| {
            let at = look
                .and(other.timeline.as_ref())
                .map_or_else(String::new, |t| format!(" at look {}", quoted(&t.labels[record.look])));
            let of = if self.outcome.is_empty() { String::new() } else { format!(" of {}", quoted(self.outcome)) };
            Error::new(format!("there is no rate{of} for {}{at} in {}", other.stratum(record), self.rates.records.file))
                .in_file(&other.file)
                .at_line(record.line)
                .remedy("Add that stratum to the rates, spelt in the same way.")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_gives_the_unit() {
        let per_year = Rate::PerDay(1e-5 / 365.25);
        for (header, want) in [
            ("rate_per_100000_person_years", per_year),
            ("Background rate (per 100,000 PY)", per_year),
            ("incidence/100k person-years", per_year),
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
