//! Date order and missing values. Vaccination ≤ onset ≤ report ≤ submission holds before and after
//! filling.

use crate::error::{Error, Result};
use crate::input::columns::selection::Condition;
use crate::input::dates::RawDate;
use crate::input::reports::report::{Passes, Reason, Report, Sex};
use crate::notice::{Concern, say};
use crate::settings::preparing::Comparator;
use crate::settings::value::wanted_one_of;
use crate::settings::{Key, Settings};
use crate::study::account::Findings;
use crate::study::names::dose_key;
use crate::study::names::{key, squashed};
use crate::text::quoted;
use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Vaccine,
    Dose,
    Vaccinated,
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
            let refuse = |remedy: String| {
                Error::new(Concern::Setting, say![Key::Missing, " cannot be ", quoted(text)])
                    .remedy(remedy)
            };
            let (name, method) = text
                .split_once('=')
                .ok_or_else(|| refuse("Write COLUMN=METHOD, as in age=median.".into()))?;
            let name = if ["onset", "onsetdate", "ttodays"].contains(&squashed(name).as_str()) {
                "tto"
            } else {
                name
            };
            let found = TARGETS.iter().find(|target| squashed(target.0) == squashed(name));
            let (_, target) =
                *found.ok_or_else(|| refuse(wanted_one_of(name, &TARGETS.map(|t| t.0))))?;
            let is_label = matches!(target, Target::Vaccine | Target::Dose | Target::Sex);
            let method = match (method.trim(), method.trim().strip_prefix("constant:")) {
                ("drop", _) => {
                    dropped.push(target);
                    continue;
                }
                ("mode", _) => Method::Mode,
                ("mean", _) if !is_label => Method::Mean,
                ("median", _) if !is_label => Method::Median,
                ("interpolate", _) if !is_label => Method::Interpolate,
                (_, Some(value)) => {
                    Method::Constant(constant(target, value.trim(), settings).ok_or_else(|| {
                        refuse("Give a possible value, and write a date as 2026-03-31.".into())
                    })?)
                }
                _ if is_label => {
                    return Err(refuse(
                        "For this column the methods are drop, mode and constant:VALUE.".into(),
                    ));
                }
                _ => {
                    return Err(refuse(
                        "The methods are drop, mean, median, mode, interpolate and \
                         constant:VALUE."
                            .into(),
                    ));
                }
            };
            methods.insert(target, method);
        }
        Ok(Self { methods, dropped })
    }

    /// Whether reports of unknown age, and of unknown sex, may be kept as such.
    pub fn keeps_unknown(&self) -> [bool; 2] {
        [Target::Age, Target::Sex].map(|target| !self.dropped.contains(&target))
    }

    /// Fills the columns that decide which reports are wanted.
    pub fn fill_filters(&self, reports: &mut [Report], findings: &mut Findings) {
        for target in [Target::Vaccine, Target::Dose] {
            self.fill(target, reports, findings);
        }
    }

    /// Fills the others from the reports that are wanted, in the order in which each rests on the
    /// last.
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
        let known: Vec<(usize, f64)> = reports
            .iter()
            .enumerate()
            .filter(|(_, r)| live(r))
            .filter_map(|(i, r)| Some((i, target.get(r)?)))
            .collect();
        let typical = typical(method, &known);
        for (i, report) in
            reports.iter_mut().enumerate().filter(|(_, r)| live(r) && target.is_missing(r))
        {
            let value =
                if method == Method::Interpolate { between_neighbours(&known, i) } else { typical };
            if value.is_some_and(|value| {
                target.set(report, value, matches!(method, Method::Constant(_)))
            }) {
                report.filled = true;
                findings.add(target.finding(), report.line.into());
            }
        }
    }
}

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

fn typical(method: Method, known: &[(usize, f64)]) -> Option<f64> {
    let mut values: Vec<f64> = known.iter().map(|k| k.1).collect();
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

/// Linear in the order of the rows, as in the paper.
fn between_neighbours(known: &[(usize, f64)], row: usize) -> Option<f64> {
    let next = known.partition_point(|k| k.0 < row);
    match (next.checked_sub(1).map(|i| known[i]), known.get(next)) {
        (Some((i, a)), Some(&(j, b))) => Some(a + (b - a) * (row - i) as f64 / (j - i) as f64),
        (before, after) => before.or(after.copied()).map(|k| k.1),
    }
}

impl Target {
    /// Later dates are measured from the one before, since a typical delay means more than a
    /// typical date.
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

    /// Whether the value could be placed. `absolute` marks a constant date, as opposed to a delay.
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
                report.tto =
                    Some(whole.max(0).min(
                        next.zip(report.vaccinated).map_or(i32::MAX, |(next, day)| next - day),
                    ));
            }
            Self::Vaccinated => {
                report.vaccinated = Some(whole.min(
                    report.onset.or(next).map_or(i32::MAX, |day| day - report.tto.unwrap_or(0)),
                ));
            }
            Self::Reported => {
                report.reported =
                    after(report.onset).map(|day| day.min(report.submitted.unwrap_or(day)));
            }
            Self::Submitted => report.submitted = after(report.reported.or(report.onset)),
        }
        derive(report);
        !self.is_missing(report)
    }

    fn finding(self) -> &'static str {
        [
            "vaccine filled",
            "dose filled",
            "vaccination date filled",
            "time to onset filled",
            "report date filled",
            "submission date filled",
            "age filled",
            "sex filled",
        ][self as usize]
    }
}

/// Any two of vaccination, onset and the time between them give the third.
fn derive(report: &mut Report) {
    match (report.vaccinated, report.onset, report.tto) {
        (Some(vaccinated), Some(onset), _) => report.tto = Some(onset - vaccinated),
        (Some(vaccinated), None, Some(tto)) => report.onset = Some(vaccinated + tto),
        (None, Some(onset), Some(tto)) => report.vaccinated = Some(onset - tto),
        _ => {}
    }
}

/// Completes what follows from the other dates, and blanks those out of order.
/// `early_onsets` allows an onset before vaccination, for comparators that use that time.
pub fn check_order(report: &mut Report, early_onsets: bool, findings: &mut Findings) {
    let line = u64::from(report.line);
    let stated = report.tto;
    derive(report);
    // Hours rounded up can differ from the dates by a day.
    if stated.zip(report.tto).is_some_and(|(stated, by_dates)| (stated - by_dates).abs() > 1) {
        findings.add("the time to onset disagrees with the dates, which were used", line);
    }
    if report.tto.is_some_and(|days| days < 0) && !early_onsets {
        report.tto = None;
        report.onset = findings.note("onset before vaccination, treated as missing", line);
    }
    let onset = report.onset.or(report.vaccinated);
    for date in [&mut report.reported, &mut report.submitted] {
        match date.zip(onset).map(|(date, onset)| onset - date) {
            // A report on the day, of an onset that was rounded up to the next.
            Some(1) if stated.is_some() => *date = onset,
            Some(1..) => {
                *date = findings
                    .note("reported or submitted before onset, that date treated as missing", line);
            }
            _ => {}
        }
    }
    if report.submitted.is_some() && report.submitted < report.reported {
        report.submitted =
            findings.note("submitted before it was reported, that date treated as missing", line);
    }
}

/// Drops a report that fails a filter on its vaccine or dose, or a condition of which the list has
/// the column.
pub fn apply_filters(
    report: &mut Report,
    conditions: &[(Condition, bool)],
    by_age: &[&Condition],
    settings: &Settings,
) {
    let fails = |(bit, own): (usize, &(Condition, bool))| own.1 && report.chosen & (1 << bit) == 0;
    let other_age =
        |condition: &&Condition| report.age.is_none_or(|years| !condition.accepts_age(years));
    if conditions.iter().enumerate().any(fails) || by_age.iter().any(other_age) {
        report.drop_for(Reason::NotChosen);
    }
    let filters = [
        (&settings.vaccine, report.vaccine, Reason::OtherVaccine, Reason::NoVaccine),
        (&settings.dose, report.dose, Reason::OtherDose, Reason::NoDose),
    ];
    for (_, passes, other, missing) in filters.into_iter().filter(|filter| !filter.0.is_empty()) {
        match passes.unwrap_or_default() {
            _ if report.unvaccinated => {}
            Passes::Yes => {}
            Passes::No
                if other == Reason::OtherVaccine
                    && settings.comparator == Some(Comparator::OtherVaccines) => {}
            Passes::No => report.drop_for(other),
            Passes::Unknown => report.drop_for(missing),
        }
    }
}
