//! A cohort's events and person-time by day after the dose.

use super::windows::{Windows, opening_dose};
use super::{Protocol, by_person};
use crate::input::persons::{Event, Population};
use crate::study::Onsets;
use crate::study::calendar::Span;
use crate::study::person_time::split;

/// Visits each part of a person's risk time, with its look and the place of its first day in the
/// risk window.
fn each_part(
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    person: u32,
    mut visit: impl FnMut(usize, Span, usize),
) {
    let doses = population.doses.of(person);
    windows.each_span(population, person, |span, at_risk| {
        if !at_risk {
            return;
        }
        let Some(dose) = opening_dose(doses, windows.risk, span) else { return };
        for (look, part) in split(span, &protocol.spans) {
            visit(look, part, (part.first - dose.day - windows.risk.first) as usize);
        }
    });
}

/// Returns everyone's days at risk up to each look, with no events yet.
pub fn time(population: &Population, protocol: &Protocol, windows: &Windows) -> Vec<Onsets> {
    let mut looks = vec![Onsets::none(windows.risk); protocol.spans.len()];
    for person in 0..population.persons.len() as u32 {
        each_part(population, protocol, windows, person, |look, part, place| {
            for days in looks[look].time.iter_mut().skip(place).take(part.days() as usize) {
                *days += 1.0;
            }
        });
    }
    accumulated(looks)
}

/// Turns the time in each period into the time so far at each look.
pub fn accumulated(mut looks: Vec<Onsets>) -> Vec<Onsets> {
    for look in 1..looks.len() {
        let pairs = looks[look].time.iter().zip(&looks[look - 1].time);
        looks[look].time = pairs.map(|(new, before)| new + before).collect();
    }
    looks
}

/// Adds events on one day of the risk window to a look, and to every later one.
pub fn add_cases(looks: &mut [Onsets], look: usize, place: usize, events: u64) {
    for cases in looks.iter_mut().skip(look).filter_map(|later| later.cases.get_mut(place)) {
        *cases += events;
    }
}

/// Adds an outcome's events to everyone's time.
pub fn with_events(
    mut looks: Vec<Onsets>,
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    events: &[Event],
) -> Vec<Onsets> {
    if looks.is_empty() {
        return looks;
    }
    for of_person in by_person(events) {
        each_part(population, protocol, windows, of_person[0].person, |look, part, place| {
            for (i, event) in of_person.iter().enumerate() {
                if part.contains(event.day)
                    && protocol.set_aside(population, of_person, i).is_none()
                {
                    add_cases(&mut looks, look, place + (event.day - part.first) as usize, 1);
                }
            }
        });
    }
    looks
}
