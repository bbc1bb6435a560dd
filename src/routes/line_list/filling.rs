//! Fills the missing values of reports, by the method that `--missing` gives each column.

use super::clean::complete_dates;
use super::strata::KeepsUnknown;
use crate::error::{Error, Result};
use crate::input::dates::RawDate;
use crate::input::reports::report::{Passes, Report, Sex};
use crate::notice::{Concern, say};
use crate::settings::value::wanted_one_of;
use crate::settings::{Key, Settings};
use crate::study::account::Findings;
use crate::study::names::{dose_key, key, squashed};
use crate::text::quoted;
use std::collections::BTreeMap;

/// A column that can be filled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Vaccine,
    Dose,
    Vaccinated,
    /// The time to onset: the days from the dose to the reaction.
    Tto,
    Reported,
    Submitted,
    Age,
    Sex,
}

const TARGETS: [(&str, Target); 8] = [
    ("vaccine", Target::Vaccine),
    ("dose", Target::Dose),
    ("vaccination_date", Target::Vaccinated),
    ("tto", Target::Tto),
    ("report_date", Target::Reported),
    ("submission_date", Target::Submitted),
    ("age", Target::Age),
    ("sex", Target::Sex),
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Constant(f64),
    Mean,
    Median,
    Mode,
    Interpolate,
}

/// A value that a report has, with the report's place in the list.
#[derive(Debug, Clone, Copy)]
struct Known {
    row: usize,
    value: f64,
}

/// The user's choice for each column; one that is absent is dropped where it is needed.
#[derive(Debug, Default)]
pub struct Filling {
    methods: BTreeMap<Target, Method>,
    /// The columns for which dropping was asked for in so many words.
    dropped: Vec<Target>,
}

impl Filling {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut methods = BTreeMap::new();
        let mut dropped = Vec::new();
        for text in &settings.missing {
            match parse_choice(text, settings) {
                Ok((target, Some(method))) => {
                    methods.insert(target, method);
                }
                Ok((target, None)) => dropped.push(target),
                Err(remedy) => {
                    let problem = say![Key::Missing, " cannot be ", quoted(text)];
                    return Err(Error::new(Concern::Setting, problem).remedy(remedy));
                }
            }
        }
        Ok(Self { methods, dropped })
    }

    /// Returns whether reports of unknown age or sex may be kept as such.
    pub fn keeps_unknown(&self) -> KeepsUnknown {
        KeepsUnknown {
            age: !self.dropped.contains(&Target::Age),
            sex: !self.dropped.contains(&Target::Sex),
        }
    }

    /// Fills the columns that decide which reports are wanted.
    pub fn fill_filters(&self, reports: &mut [Report], findings: &mut Findings) {
        for target in [Target::Vaccine, Target::Dose] {
            self.fill(target, reports, findings);
        }
    }

    /// Fills the other columns from the wanted reports. The order matters, since each date is
    /// placed by those before it.
    pub fn fill_values(&self, reports: &mut [Report], findings: &mut Findings) {
        for target in [
            Target::Tto,
            Target::Vaccinated,
            Target::Reported,
            Target::Submitted,
            Target::Age,
            Target::Sex,
        ] {
            self.fill(target, reports, findings);
        }
    }

    fn fill(&self, target: Target, reports: &mut [Report], findings: &mut Findings) {
        let Some(&method) = self.methods.get(&target) else { return };
        let live = |report: &Report| {
            report.dropped.is_none() && !(report.unvaccinated && target <= Target::Tto)
        };
        let known: Vec<Known> = reports
            .iter()
            .enumerate()
            .filter(|(_, report)| live(report))
            .filter_map(|(row, report)| Some(Known { row, value: target.get(report)? }))
            .collect();
        let typical = typical(method, &known);
        let is_constant = matches!(method, Method::Constant(_));
        for (row, report) in reports.iter_mut().enumerate() {
            if !live(report) || !target.is_missing(report) {
                continue;
            }
            let value = if method == Method::Interpolate {
                between_neighbours(&known, row)
            } else {
                typical
            };
            if let Some(value) = value
                && target.set(report, value, is_constant)
            {
                report.filled = true;
                findings.add(target.finding(), report.line.into());
            }
        }
    }
}

/// Reads COLUMN=METHOD. No method means that the report is dropped, and an error is the remedy.
fn parse_choice(text: &str, settings: &Settings) -> Result<(Target, Option<Method>), String> {
    let (name, method) = text.split_once('=').ok_or("Write COLUMN=METHOD, as in age=median.")?;
    let target = Target::named(name)?;
    let is_label = matches!(target, Target::Vaccine | Target::Dose | Target::Sex);
    let method = match (method.trim(), method.trim().strip_prefix("constant:")) {
        ("drop", _) => return Ok((target, None)),
        ("mode", _) => Method::Mode,
        ("mean", _) if !is_label => Method::Mean,
        ("median", _) if !is_label => Method::Median,
        ("interpolate", _) if !is_label => Method::Interpolate,
        (_, Some(value)) => {
            let remedy = "Give a possible value, and write a date as 2026-03-31.";
            Method::Constant(constant(target, value.trim(), settings).ok_or(remedy)?)
        }
        _ if is_label => {
            return Err("For this column the methods are drop, mode and constant:VALUE.".into());
        }
        _ => {
            let remedy =
                "The methods are drop, mean, median, mode, interpolate and constant:VALUE.";
            return Err(remedy.into());
        }
    };
    Ok((target, Some(method)))
}

/// Reads a constant as the number that [`Target::set`] takes, if the column can hold it.
fn constant(target: Target, text: &str, settings: &Settings) -> Option<f64> {
    match target {
        Target::Vaccine => {
            Some(settings.vaccine.iter().any(|wanted| key(wanted) == key(text)).into())
        }
        Target::Dose => {
            Some(settings.dose.iter().any(|wanted| dose_key(wanted) == dose_key(text)).into())
        }
        Target::Vaccinated | Target::Reported | Target::Submitted => {
            RawDate::parse(text).filter(|d| d.day_first == d.month_first)?.day_first.map(f64::from)
        }
        Target::Tto => text.parse().ok().filter(|days| (0.0..36_500.0).contains(days)),
        Target::Age => text.parse().ok().filter(|years| (0.0..=120.0).contains(years)),
        Target::Sex => Sex::of(text).map(|sex| f64::from(sex as u8)),
    }
}

fn typical(method: Method, known: &[Known]) -> Option<f64> {
    let mut values: Vec<f64> = known.iter().map(|known| known.value).collect();
    values.sort_unstable_by(f64::total_cmp);
    match method {
        Method::Constant(value) => Some(value),
        _ if values.is_empty() => None,
        Method::Mean | Method::Interpolate => {
            Some(values.iter().sum::<f64>() / values.len() as f64)
        }
        Method::Median => Some(values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])),
        Method::Mode => {
            values.chunk_by(|a, b| a == b).rev().max_by_key(|run| run.len()).map(|run| run[0])
        }
    }
}

/// Interpolates linearly in the order of the rows, as Samiullah et al. do.
fn between_neighbours(known: &[Known], row: usize) -> Option<f64> {
    let next = known.partition_point(|known| known.row < row);
    let before = next.checked_sub(1).map(|i| known[i]);
    let after = known.get(next).copied();
    match (before, after) {
        (Some(before), Some(after)) => {
            let rise = after.value - before.value;
            Some(before.value + rise * (row - before.row) as f64 / (after.row - before.row) as f64)
        }
        _ => before.or(after).map(|nearest| nearest.value),
    }
}

impl Target {
    fn named(name: &str) -> Result<Self, String> {
        let means_onset = ["onset", "onsetdate", "ttodays"].contains(&squashed(name).as_str());
        let name = if means_onset { "tto" } else { name };
        match TARGETS.iter().find(|(known, _)| squashed(known) == squashed(name)) {
            Some(&(_, target)) => Ok(target),
            None => Err(wanted_one_of(name, &TARGETS.map(|(known, _)| known))),
        }
    }

    /// Returns a report's value as a number. Later dates are measured from the one before, since a
    /// typical delay means more than a typical date.
    fn get(self, report: &Report) -> Option<f64> {
        let passes = |p: Option<Passes>| {
            p.filter(|&p| p != Passes::Unknown).map(|p| f64::from(p == Passes::Yes))
        };
        match self {
            Self::Vaccine => passes(report.vaccine),
            Self::Dose => passes(report.dose),
            Self::Vaccinated => report.vaccinated.map(f64::from),
            Self::Tto => report.tto.map(f64::from),
            Self::Reported => Some(f64::from(report.reported? - report.onset?)),
            Self::Submitted => Some(f64::from(report.submitted? - report.reported?)),
            Self::Age => report.age.map(f64::from),
            Self::Sex => report.sex.map(|sex| f64::from(sex as u8)),
        }
    }

    fn is_missing(self, report: &Report) -> bool {
        match self {
            Self::Vaccine => report.vaccine == Some(Passes::Unknown),
            Self::Dose => report.dose == Some(Passes::Unknown),
            Self::Reported => report.reported.is_none(),
            Self::Submitted => report.submitted.is_none(),
            _ => self.get(report).is_none(),
        }
    }

    /// Places a value without breaking the order of the dates, and returns whether that could be
    /// done. `absolute` marks a constant date, as opposed to a delay.
    fn set(self, report: &mut Report, value: f64, absolute: bool) -> bool {
        let whole = value.round() as i32;
        let passes = Some(if value > 0.5 { Passes::Yes } else { Passes::No });
        let next = report.reported.or(report.submitted);
        let after = |earlier: Option<i32>| {
            earlier.map(|day| if absolute { whole.max(day) } else { day + whole.max(0) })
        };
        match self {
            Self::Vaccine => report.vaccine = passes,
            Self::Dose => report.dose = passes,
            Self::Age => report.age = Some(value as f32),
            Self::Sex => report.sex = Sex::ALL.get(whole as usize).copied(),
            Self::Tto => {
                let longest =
                    next.zip(report.vaccinated).map_or(i32::MAX, |(next, day)| next - day);
                report.tto = Some(whole.max(0).min(longest));
            }
            Self::Vaccinated => {
                let tto = report.tto.unwrap_or(0);
                let latest = report.onset.or(next).map_or(i32::MAX, |day| day - tto);
                report.vaccinated = Some(whole.min(latest));
            }
            Self::Reported => {
                report.reported =
                    after(report.onset).map(|day| day.min(report.submitted.unwrap_or(day)));
            }
            Self::Submitted => report.submitted = after(report.reported.or(report.onset)),
        }
        complete_dates(report);
        !self.is_missing(report)
    }

    fn finding(self) -> &'static str {
        match self {
            Self::Vaccine => "vaccine filled",
            Self::Dose => "dose filled",
            Self::Vaccinated => "vaccination date filled",
            Self::Tto => "time to onset filled",
            Self::Reported => "report date filled",
            Self::Submitted => "submission date filled",
            Self::Age => "age filled",
            Self::Sex => "sex filled",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn known(pairs: &[(usize, f64)]) -> Vec<Known> {
        pairs.iter().map(|&(row, value)| Known { row, value }).collect()
    }

    #[test]
    fn a_tie_for_the_mode_goes_to_the_smaller_value() {
        let values = known(&[(0, 9.0), (1, 1.0), (2, 9.0), (3, 1.0), (4, 2.0), (5, 8.0)]);
        assert_eq!(typical(Method::Mode, &values), Some(1.0));
        assert_eq!(typical(Method::Median, &values), Some(5.0));
        assert_eq!(typical(Method::Mean, &[]), None);
    }

    #[test]
    fn interpolation_is_linear_between_rows_and_level_beyond_them() {
        let values = known(&[(2, 10.0), (6, 30.0)]);
        assert_eq!(between_neighbours(&values, 3), Some(15.0));
        assert_eq!(between_neighbours(&values, 0), Some(10.0));
        assert_eq!(between_neighbours(&values, 9), Some(30.0));
    }
}
