//! What a cohort holds, and whether its cases behave as a self-controlled design assumes.

use super::Protocol;
use super::season::{SeasonCheck, SeasonScores};
use super::self_controlled::{birth_of, fit_adjusted, intervals};
use super::windows::{Comparison, DayKind, Windows};
use crate::input::persons::{Event, Population};
use crate::stats::case_series::CaseSeries;
use crate::stats::{Curve, Estimate, Trials};
use crate::study::calendar::{DAYS_PER_YEAR, Day, Span};
use crate::study::person_time::add_days;
use crate::text::number;
use serde::Serialize;
use std::collections::BTreeMap;

/// The days before a dose, and before the end of observation, that are checked.
const CHECKED_DAYS: i32 = 30;
/// A check fails when its whole 95% interval is further than this factor from 1.
const TOLERANCE: f64 = 1.25;

/// Running totals at one look.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Accrual {
    /// Those who have had a day at risk.
    pub persons: u64,
    pub person_years: f64,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Diagnostics {
    /// In risk windows, by each look.
    pub events: Vec<u64>,
    /// In risk windows.
    pub person_years: f64,
    /// The rate in the days before a dose, over that in the cases' other unexposed time.
    pub pre_exposure: Option<Check>,
    /// The rate in the last days of observation that ends early, over that in the rest of it.
    pub end_of_observation: Option<Check>,
    /// Whether events outside the risk windows are steady, where the design takes them to be.
    pub season: Option<SeasonCheck>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Check {
    pub rr: f64,
    pub lower: f64,
    pub upper: f64,
    pub passes: bool,
}

/// Events inside some days of their person's time, and all events by the days inside and outside.
#[derive(Default)]
struct Contrast(u64, BTreeMap<[i32; 2], u64>);

impl Contrast {
    fn add(&mut self, days: [i32; 2], is_inside: bool) {
        if !days.contains(&0) {
            self.0 += u64::from(is_inside);
            *self.1.entry(days).or_default() += 1;
        }
    }

    fn curve(self) -> Option<Curve> {
        let trials = self.1.iter().map(|(&[inside, outside], &events)| Trials {
            events,
            z: f64::from(outside) / f64::from(inside),
        });
        (!self.1.is_empty()).then(|| Curve::Binomial { cases: self.0, trials: trials.collect() })
    }
}

impl Check {
    fn new(curve: &Curve, passes: impl Fn(f64, f64) -> bool) -> Option<Self> {
        let [rr, lower, upper] =
            Estimate::new(curve, 0.95).map(|own| [own.beta, own.lower, own.upper].map(f64::exp))?;
        Some(Self { rr, lower, upper, passes: passes(lower, upper) })
    }
}

/// The cases' time outside the risk windows, as the checks that know age and season need it.
struct Unexposed<'a> {
    population: &'a Population,
    protocol: &'a Protocol<'a>,
    /// Its control time is all the time outside risk windows.
    all: Windows,
    /// Its control time also leaves out the days before a dose.
    rest: Windows,
}

impl Unexposed<'_> {
    /// Returns the days of a person's events that count as new and lie in no risk window.
    fn days_of(&self, own: &[Event]) -> Vec<Day> {
        let doses = self.population.doses.of(own[0].person);
        (0..own.len())
            .filter(|&i| self.protocol.set_aside(self.population, own, i).is_none())
            .map(|i| own[i].day)
            .filter(|&day| self.all.classify(doses, day).0 == DayKind::Control)
            .collect()
    }

    /// Returns the curve of the RR just before a dose, adjusted as the design's own RR is.
    fn before_dose(&self, events: &[Event]) -> Curve {
        let mut series = CaseSeries::default();
        for own in events.chunk_by(|a, b| a.person == b.person) {
            let days = self.days_of(own);
            if days.is_empty() {
                continue;
            }
            let person = own[0].person;
            let doses = self.population.doses.of(person);
            let birth = birth_of(self.population, self.protocol, person);
            let cut = |span: Span, into: &mut Vec<_>| {
                let mut first = span.first;
                while first <= span.last {
                    let (kind, until) = self.rest.classify(doses, first);
                    let part = Span { first, last: until.min(span.last) };
                    let is_before = kind != DayKind::Control;
                    intervals(self.protocol, birth, part, is_before, |own| into.push(own));
                    first = until + 1;
                }
            };
            let mut time = Vec::new();
            for span in self.control_time(&self.all, person) {
                cut(span, &mut time);
            }
            let mut hits = Vec::new();
            for day in days {
                cut(Span::starting(day, 1), &mut hits);
            }
            series.add(&time, hits);
        }
        Curve::Profile(fit_adjusted(&series, self.protocol, 1).curve.into())
    }

    /// Tests for a season or a trend within each person and age group. The days before a dose are
    /// left out, since an event may put off vaccination.
    fn season(&self, events: &[Event]) -> Option<SeasonCheck> {
        let mut scores = SeasonScores::default();
        for own in events.chunk_by(|a, b| a.person == b.person) {
            let person = own[0].person;
            let birth = self.population.persons[person as usize].birth;
            let mut by_age = vec![Vec::new(); self.protocol.ages.len()];
            for span in self.control_time(&self.rest, person) {
                for (group, part) in self.protocol.by_age(span, birth) {
                    by_age[group].push(part);
                }
            }
            let days = self.days_of(own);
            for time in by_age {
                scores.add(&time, &days);
            }
        }
        scores.check()
    }

    fn control_time(&self, windows: &Windows, person: u32) -> Vec<Span> {
        let mut time = Vec::new();
        windows.each_span(self.population, person, |span, at_risk| {
            time.extend((!at_risk).then_some(span));
        });
        time
    }
}

pub fn accrual(population: &Population, protocol: &Protocol, windows: &Windows) -> Vec<Accrual> {
    let (mut days, mut persons) = (vec![0.0; protocol.spans.len()], vec![0; protocol.spans.len()]);
    for person in 0..population.persons.len() as u32 {
        let mut is_new = true;
        windows.each_span(population, person, |span, at_risk| {
            if at_risk && span.within(protocol.study).days() > 0 {
                add_days(span, 1.0, &protocol.spans, &mut days);
                persons[protocol.look_of(span.first)] += u64::from(std::mem::take(&mut is_new));
            }
        });
    }
    accrued(days, persons)
}

/// From the days at risk in each period, and the persons who were first at risk in it.
pub fn accrued(days: Vec<f64>, persons: Vec<u64>) -> Vec<Accrual> {
    let add = |sum: &mut Accrual, (days, persons): (f64, u64)| {
        *sum = Accrual {
            persons: sum.persons + persons,
            person_years: sum.person_years + days / DAYS_PER_YEAR,
        };
        Some(*sum)
    };
    days.into_iter().zip(persons).scan(Accrual::default(), add).collect()
}

pub fn of_outcome(
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    events: &[Event],
) -> Diagnostics {
    let (mut by_look, applies) =
        (vec![0; protocol.spans.len()], protocol.design.is_self_controlled());
    let (mut before, mut ending) = (Contrast::default(), Contrast::default());
    let [unexposed, earlier] = [0, CHECKED_DAYS]
        .map(|pre_exposure| Windows { comparison: Comparison::Rest { pre_exposure }, ..*windows });
    for own in events.chunk_by(|a, b| a.person == b.person) {
        let (person, doses) = (own[0].person, population.doses.of(own[0].person));
        let [all, rest] = [unexposed, earlier].map(|windows| {
            let mut days = 0;
            if applies {
                windows.each_span(population, person, |span, at_risk| {
                    days += if at_risk { 0 } else { span.days() }
                });
            }
            days
        });
        for day in (0..own.len())
            .filter(|&i| protocol.set_aside(population, own, i).is_none())
            .map(|i| own[i].day)
        {
            match unexposed.classify(doses, day).0 {
                DayKind::Risk => by_look
                    .iter_mut()
                    .zip(&protocol.spans)
                    .filter(|own| own.1.last >= day && day >= protocol.study.first)
                    .for_each(|own| *own.0 += 1),
                DayKind::Control => before
                    .add([all - rest, rest], earlier.classify(doses, day).0 != DayKind::Control),
                DayKind::Aside(_) => {}
            }
            let ends_early =
                |period: &&Span| period.contains(day) && period.last < protocol.study.last;
            if let Some(period) = population.periods.of(person).iter().find(ends_early) {
                let last_days = period.days().min(CHECKED_DAYS);
                ending.add([last_days, period.days() - last_days], day > period.last - last_days);
            }
        }
    }
    if !applies {
        return Diagnostics { events: by_look, ..Diagnostics::default() };
    }
    let outside = Unexposed { population, protocol, all: unexposed, rest: earlier };
    let mut before = before.curve();
    if protocol.settings.adjust || protocol.ages.len() > 1 {
        before = before.map(|_| outside.before_dose(events));
    }
    let is_near_one = |lower, upper| lower <= TOLERANCE && upper >= 1.0 / TOLERANCE;
    let is_not_raised = |lower, _| lower <= TOLERANCE;
    Diagnostics {
        events: by_look,
        person_years: 0.0,
        pre_exposure: before.and_then(|curve| Check::new(&curve, is_near_one)),
        end_of_observation: ending.curve().and_then(|curve| Check::new(&curve, is_not_raised)),
        season: if protocol.settings.adjust { None } else { outside.season(events) },
    }
}

impl Diagnostics {
    /// Whether the events follow a season or a trend that the design does not allow for.
    pub fn is_seasonal(&self) -> bool {
        self.season.is_some_and(|check| !check.passes)
    }

    /// The failed checks, for the verdict. It has no figures, since those could reveal a small count.
    pub fn caution(&self) -> String {
        let failed = |check: Option<Check>| check.filter(|own| !own.passes);
        let before = failed(self.pre_exposure).map(|own| {
            format!(
                "A check failed: events are {} just before a dose, so they may affect vaccination.",
                if own.rr > 1.0 { "commoner" } else { "rarer" }
            )
        });
        let ending = failed(self.end_of_observation)
            .map(|_| "A check failed: observation tends to end soon after the event, which biases this design.".into());
        let season = self.is_seasonal().then(|| {
            "A check failed: events follow a season or a trend, which can make or hide a signal. \
             Adjust for age and season."
                .into()
        });
        season.into_iter().chain(before).chain(ending).collect::<Vec<String>>().join(" ")
    }
}

impl std::fmt::Display for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.passes { "" } else { "FAILED " }, number(self.rr))
    }
}
