//! A cohort's events and person-time by day after the dose.

use super::protocol::Protocol;
use super::windows::Windows;
use crate::input::persons::{Event, Population};
use crate::study::Onsets;
use crate::study::calendar::Span;
use crate::study::person_time::split;

/// Visits each part of a person's risk time with its look and its days' places in the window.
fn each_part(
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    person: u32,
    mut visit: impl FnMut(usize, Span, usize),
) {
    let doses = population.doses.of(person);
    windows.each_span(population, person, |span, at_risk| {
        let Some(dose) = doses
            .iter()
            .rfind(|dose| at_risk && dose.studied && dose.day + windows.risk.first <= span.first)
        else {
            return;
        };
        for (look, part) in split(span, &protocol.spans) {
            visit(look, part, (part.first - dose.day - windows.risk.first) as usize);
        }
    });
}

/// Everyone's days at risk by each look, with no events yet.
pub fn time(population: &Population, protocol: &Protocol, windows: &Windows) -> Vec<Onsets> {
    let mut looks = vec![Onsets::none(windows.risk); protocol.spans.len()];
    for person in 0..population.persons.len() as u32 {
        each_part(population, protocol, windows, person, |look, part, place| {
            looks[look]
                .time
                .iter_mut()
                .skip(place)
                .take(part.days() as usize)
                .for_each(|days| *days += 1.0);
        });
    }
    accumulated(looks)
}

/// From the time in each period to the time by each look.
pub fn accumulated(mut looks: Vec<Onsets>) -> Vec<Onsets> {
    for look in 1..looks.len() {
        looks[look].time = looks[look]
            .time
            .iter()
            .zip(&looks[look - 1].time)
            .map(|(new, before)| new + before)
            .collect();
    }
    looks
}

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
    for own in events.chunk_by(|a, b| a.person == b.person) {
        each_part(population, protocol, windows, own[0].person, |look, part, place| {
            for i in (0..own.len()).filter(|&i| {
                part.contains(own[i].day) && protocol.set_aside(population, own, i).is_none()
            }) {
                let day = place + (own[i].day - part.first) as usize;
                looks[look..]
                    .iter_mut()
                    .filter_map(|later| later.cases.get_mut(day))
                    .for_each(|cases| *cases += 1);
            }
        });
    }
    looks
}
