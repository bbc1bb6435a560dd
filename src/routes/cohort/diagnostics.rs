//! What a cohort holds, and whether its cases behave as a self-controlled design assumes.

use super::Protocol;
use super::windows::{Comparison, DayKind, Windows};
use crate::input::persons::{Event, Population};
use crate::stats::{Curve, Estimate, Trials};
use crate::study::calendar::{DAYS_PER_YEAR, Span};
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

    fn check(self, passes: impl Fn(f64, f64) -> bool) -> Option<Check> {
        let trials = self.1.iter().map(|(&[inside, outside], &events)| Trials {
            events,
            z: f64::from(outside) / f64::from(inside),
        });
        let curve = (!self.1.is_empty())
            .then(|| Curve::Binomial { cases: self.0, trials: trials.collect() })?;
        let [rr, lower, upper] = Estimate::new(&curve, 0.95)
            .map(|own| [own.beta, own.lower, own.upper].map(f64::exp))?;
        Some(Check { rr, lower, upper, passes: passes(lower, upper) })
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
    Diagnostics {
        events: by_look,
        person_years: 0.0,
        pre_exposure: applies
            .then(|| before.check(|lower, upper| lower <= TOLERANCE && upper >= 1.0 / TOLERANCE))
            .flatten(),
        end_of_observation: applies.then(|| ending.check(|lower, _| lower <= TOLERANCE)).flatten(),
    }
}

impl Diagnostics {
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
        before.into_iter().chain(ending).collect::<Vec<String>>().join(" ")
    }
}

impl std::fmt::Display for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", if self.passes { "" } else { "FAILED " }, number(self.rr))
    }
}
