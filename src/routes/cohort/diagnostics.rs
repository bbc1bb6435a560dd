//! What a cohort holds, and whether its cases behave as a self-controlled design assumes.

use super::season::{SeasonCheck, SeasonScores};
use super::self_controlled::{Birth, fit_adjusted, intervals};
use super::windows::{Comparison, DayKind, Windows};
use super::{Protocol, by_person};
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
    /// The number who have had a day at risk.
    pub persons: u64,
    pub person_years: f64,
}

/// An outcome's totals, and the checks of a self-controlled design's assumptions.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Diagnostics {
    /// The events in risk windows so far, at each look.
    pub events: Vec<u64>,
    /// The time in risk windows.
    pub person_years: f64,
    /// The rate in the days before a dose, over that in the cases' other unexposed time.
    pub pre_exposure: Option<Check>,
    /// The rate in the last days of observation that ends early, over that in the rest of it.
    pub end_of_observation: Option<Check>,
    /// Whether events outside the risk windows are steady, where the design takes them to be.
    pub season: Option<SeasonCheck>,
}

/// A ratio of rates that should be near 1, with its 95% interval.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Check {
    pub rr: f64,
    pub lower: f64,
    pub upper: f64,
    pub passes: bool,
}

/// Compares the rate in some chosen days of each case's time with that in the other days.
#[derive(Default)]
struct Contrast {
    events_inside: u64,
    /// All the events, by their person's days inside and outside.
    events_by_days: BTreeMap<[i32; 2], u64>,
}

impl Contrast {
    /// Adds an event, unless its person lacks one kind of time.
    fn add(&mut self, days_inside: i32, days_outside: i32, is_inside: bool) {
        if days_inside != 0 && days_outside != 0 {
            self.events_inside += u64::from(is_inside);
            *self.events_by_days.entry([days_inside, days_outside]).or_default() += 1;
        }
    }

    fn curve(self) -> Option<Curve> {
        if self.events_by_days.is_empty() {
            return None;
        }
        let trials = self.events_by_days.iter().map(|(&[inside, outside], &events)| Trials {
            events,
            z: f64::from(outside) / f64::from(inside),
        });
        Some(Curve::Binomial { cases: self.events_inside, trials: trials.collect() })
    }
}

impl Check {
    fn new(curve: &Curve, passes: impl Fn(f64, f64) -> bool) -> Option<Self> {
        let estimate = Estimate::new(curve, 0.95)?;
        let [rr, lower, upper] = [estimate.beta, estimate.lower, estimate.upper].map(f64::exp);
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
    fn days_of(&self, events: &[Event]) -> Vec<Day> {
        let doses = self.population.doses.of(events[0].person);
        let onsets = self.protocol.new_onsets(self.population, events);
        onsets.filter(|&day| self.all.kind_of(doses, day) == DayKind::Control).collect()
    }

    /// Returns the curve of the RR just before a dose, adjusted as the design's own RR is.
    fn before_dose(&self, events: &[Event]) -> Curve {
        let mut series = CaseSeries::default();
        for of_person in by_person(events) {
            let days = self.days_of(of_person);
            if days.is_empty() {
                continue;
            }
            let person = of_person[0].person;
            let doses = self.population.doses.of(person);
            let birth = Birth::of(self.population, self.protocol, person);
            let cut = |span: Span, into: &mut Vec<_>| {
                let mut first = span.first;
                while first <= span.last {
                    let (kind, until) = self.rest.classify(doses, first);
                    let part = Span { first, last: until.min(span.last) };
                    let is_before = kind != DayKind::Control;
                    intervals(self.protocol, birth, part, is_before, |interval| {
                        into.push(interval);
                    });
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
        for of_person in by_person(events) {
            let person = of_person[0].person;
            let birth = self.population.persons[person as usize].birth;
            let mut by_age = vec![Vec::new(); self.protocol.ages.len()];
            for span in self.control_time(&self.rest, person) {
                for (group, part) in self.protocol.by_age(span, birth) {
                    by_age[group].push(part);
                }
            }
            let days = self.days_of(of_person);
            for time in by_age {
                scores.add(&time, &days);
            }
        }
        scores.check()
    }

    fn control_time(&self, windows: &Windows, person: u32) -> Vec<Span> {
        let mut time = Vec::new();
        windows.each_span(self.population, person, |span, at_risk| {
            if !at_risk {
                time.push(span);
            }
        });
        time
    }

    fn control_days(&self, windows: &Windows, person: u32) -> i32 {
        let mut days = 0;
        windows.each_span(self.population, person, |span, at_risk| {
            if !at_risk {
                days += span.days();
            }
        });
        days
    }
}

/// Returns the persons and the time at risk so far, at each look.
pub fn accrual(population: &Population, protocol: &Protocol, windows: &Windows) -> Vec<Accrual> {
    let mut days = vec![0.0; protocol.spans.len()];
    let mut persons = vec![0; protocol.spans.len()];
    for person in 0..population.persons.len() as u32 {
        let mut is_new = true;
        windows.each_span(population, person, |span, at_risk| {
            if at_risk && span.within(protocol.study).days() > 0 {
                add_days(span, 1.0, &protocol.spans, &mut days);
                persons[protocol.look_of(span.first)] += u64::from(is_new);
                is_new = false;
            }
        });
    }
    accrued(days, persons)
}

/// Returns running totals of each period's days at risk, and of those first at risk in it.
pub fn accrued(days: Vec<f64>, persons: Vec<u64>) -> Vec<Accrual> {
    let mut total = Accrual::default();
    let mut looks = Vec::new();
    for (days, persons) in days.into_iter().zip(persons) {
        total.persons += persons;
        total.person_years += days / DAYS_PER_YEAR;
        looks.push(total);
    }
    looks
}

/// Counts an outcome's events at risk, and checks a self-controlled design's assumptions.
/// The person-years are left for the caller, since all outcomes share them.
pub fn of_outcome(
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    events: &[Event],
) -> Diagnostics {
    let is_checked = protocol.design.is_self_controlled();
    let [all, rest] = [0, CHECKED_DAYS]
        .map(|pre_exposure| Windows { comparison: Comparison::Rest { pre_exposure }, ..*windows });
    let outside = Unexposed { population, protocol, all, rest };
    let mut by_look = vec![0; protocol.spans.len()];
    let mut before = Contrast::default();
    let mut ending = Contrast::default();
    for of_person in by_person(events) {
        let person = of_person[0].person;
        let doses = population.doses.of(person);
        let [all_days, rest_days] = [&all, &rest]
            .map(|windows| if is_checked { outside.control_days(windows, person) } else { 0 });
        for day in protocol.new_onsets(population, of_person) {
            match all.kind_of(doses, day) {
                DayKind::Risk if day >= protocol.study.first => {
                    for so_far in &mut by_look[protocol.look_of(day)..] {
                        *so_far += 1;
                    }
                }
                DayKind::Control => {
                    let is_before_dose = rest.kind_of(doses, day) != DayKind::Control;
                    before.add(all_days - rest_days, rest_days, is_before_dose);
                }
                DayKind::Risk | DayKind::Aside(_) => {}
            }
            let ends_early =
                |period: &&Span| period.contains(day) && period.last < protocol.study.last;
            if let Some(period) = population.periods.of(person).iter().find(ends_early) {
                let last_days = period.days().min(CHECKED_DAYS);
                ending.add(last_days, period.days() - last_days, day > period.last - last_days);
            }
        }
    }
    if !is_checked {
        return Diagnostics { events: by_look, ..Diagnostics::default() };
    }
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

    /// Words the failed checks for the verdict. It gives no figures, which could reveal a small
    /// count.
    pub fn caution(&self) -> String {
        let failed = |check: Option<Check>| check.filter(|check| !check.passes);
        let mut sentences = Vec::new();
        if self.is_seasonal() {
            sentences.push(String::from(
                "A check failed: events follow a season or a trend, which can make or hide a \
                 signal. Adjust for age and season.",
            ));
        }
        if let Some(check) = failed(self.pre_exposure) {
            sentences.push(format!(
                "A check failed: events are {} just before a dose, so they may affect vaccination.",
                if check.rr > 1.0 { "commoner" } else { "rarer" }
            ));
        }
        if failed(self.end_of_observation).is_some() {
            sentences.push(String::from(
                "A check failed: observation tends to end soon after the event, which biases this \
                 design.",
            ));
        }
        sentences.join(" ")
    }
}

impl std::fmt::Display for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.passes { "" } else { "FAILED " }, number(self.rr))
    }
}
