//! SCCS and SCRI: each case's risk time against the same person's control time.

use super::windows::{DayKind, Windows};
use super::{Estimates, Fates, Protocol};
use crate::error::Result;
use crate::input::persons::{Dose, Event, Population};
use crate::progress::Progress;
use crate::routes::concurrent::Split;
use crate::settings::cohort::StudyDesign;
use crate::stats::case_series::{Basis, CaseSeries, Fitted, Interval};
use crate::study::calendar::Day;
use crate::study::calendar::{Span, calendar};
use crate::study::person_time::split;
use rayon::prelude::*;
use std::collections::BTreeMap;

const AGE_PIECES: usize = 3;
const SEASON_PIECES: usize = 6;

/// Returns the day of a person's birth, and its month if an age spline needs that.
pub fn birth_of(population: &Population, protocol: &Protocol, person: u32) -> (i32, i32) {
    let birth = population.persons[person as usize].birth;
    (birth, if protocol.has_age_spline() { super::month_number(calendar(birth)) } else { 0 })
}

/// Cuts a span of one person's time wherever age or season changes.
pub fn intervals(
    protocol: &Protocol,
    (birth, birth_month): (i32, i32),
    span: Span,
    at_risk: bool,
    mut visit: impl FnMut(Interval),
) {
    for (group, part) in protocol.by_age(span, birth) {
        for (month, part) in split(part, &protocol.months) {
            let month = protocol.first_month + month as i32;
            let age = if protocol.has_age_spline() {
                (month - birth_month).clamp(0, 1500) as u16
            } else {
                group as u16
            };
            visit(Interval {
                age,
                season: month.rem_euclid(12) as u8,
                at_risk,
                days: part.days() as u32,
            });
        }
    }
}

/// The same, with risk time also cut by window. Those other than `focus` are terms to be profiled out, which are
/// kept as further layers of the seasons. Days between two windows are control time.
fn by_window(
    protocol: &Protocol,
    (birth, doses): ((i32, i32), &[Dose]),
    (span, at_risk): (Span, bool),
    focus: usize,
    mut visit: impl FnMut(Interval),
) {
    let several = &protocol.settings.risk_windows.0;
    let dose = several.first().filter(|_| at_risk).and_then(|first| {
        doses.iter().rfind(|dose| dose.studied && dose.day + first.first <= span.first)
    });
    let Some(dose) = dose else { return intervals(protocol, birth, span, at_risk, visit) };
    let mut first = span.first;
    for (place, &window) in several.iter().enumerate() {
        let own = crate::study::person_time::at_risk(dose.day, window);
        intervals(
            protocol,
            birth,
            Span { first, last: own.first - 1 }.within(span),
            false,
            &mut visit,
        );
        let layer = if place == focus { 0 } else { place + usize::from(place < focus) };
        intervals(protocol, birth, own.within(span), place == focus, |interval| {
            visit(Interval {
                season: interval.season + (seasons(protocol) * layer) as u8,
                ..interval
            });
        });
        first = own.last + 1;
    }
}

fn seasons(protocol: &Protocol) -> usize {
    if protocol.settings.adjust { 12 } else { 1 }
}

/// One stretch of a person's time that has events.
struct Case<'a> {
    /// The last day of the stretch.
    end: Day,
    /// In control and in risk time.
    days: [u32; 2],
    /// Empty unless the design is adjusted.
    time: &'a [Interval],
    hits: &'a [Interval],
}

impl Case<'_> {
    /// In control and in risk time.
    fn events(&self) -> [usize; 2] {
        let at_risk = self.hits.iter().filter(|hit| hit.at_risk).count();
        [self.hits.len() - at_risk, at_risk]
    }
}

/// Visits the cases that the design can use, and returns what became of each event.
fn each_case(
    (population, protocol): (&Population, &Protocol),
    (windows, focus): (&Windows, usize),
    events: &[Event],
    mut visit: impl FnMut(Case),
) -> Fates {
    let (mut fates, mut time, mut hits) = (Fates::default(), Vec::new(), Vec::new());
    for own in events.chunk_by(|a, b| a.person == b.person) {
        let (person, doses) = (own[0].person, population.doses.of(own[0].person));
        let birth = birth_of(population, protocol, person);
        let (courses, mut found) = (windows.courses(doses), Vec::new());
        for (i, &Event { day, .. }) in own.iter().enumerate() {
            let place = courses.iter().position(|course| course.known.contains(day));
            let kind = place.map_or(windows, |place| &courses[place]).classify(doses, day).0;
            match (protocol.set_aside(population, own, i), kind, place) {
                (Some(reason), ..) | (_, DayKind::Aside(reason), _) => {
                    fates.left_out.tally(reason, 1);
                }
                (.., None) => fates.left_out.tally("its windows have not both passed", 1),
                (.., Some(place)) => found.push((place, day, kind == DayKind::Risk)),
            }
        }
        for found in found.chunk_by(|a, b| a.0 == b.0) {
            let (course, mut days) = (&courses[found[0].0], [0; 2]);
            hits.clear();
            for &(_, day, at_risk) in found {
                by_window(
                    protocol,
                    (birth, doses),
                    (Span::starting(day, 1), at_risk),
                    focus,
                    |hit| hits.push(hit),
                );
            }
            time.clear();
            course.each_span(population, person, |span, at_risk| {
                days[usize::from(at_risk)] += span.days() as u32;
                if protocol.is_adjusted() {
                    by_window(protocol, (birth, doses), (span, at_risk), focus, |interval| {
                        time.push(interval);
                    });
                }
            });
            let case = Case { end: course.known.last, days, time: &time, hits: &hits };
            if !days.contains(&0) {
                for &(.., at_risk) in found {
                    fates
                        .used
                        .tally(if at_risk { "in a risk window" } else { "in control time" }, 1);
                }
            } else if protocol.is_adjusted() {
                fates.used.tally("for age and season only", hits.len());
            } else {
                fates.left_out.tally("of a person without both risk and control time", hits.len());
                continue;
            }
            fates.persons.push(person);
            visit(case);
        }
    }
    fates
}

/// An unadjusted SCRI, which is exactly binomial. Each look has its commonest z first.
fn splits(
    population: &Population,
    protocol: &Protocol,
    windows: &Windows,
    events: &[Event],
) -> (Vec<Vec<Split>>, Fates) {
    let mut looks = vec![Vec::<Split>::new(); protocol.spans.len()];
    let fates = each_case((population, protocol), (windows, 0), events, |case| {
        let own = &mut looks[protocol.look_of(case.end)];
        let ([controls, cases], z) =
            (case.events(), f64::from(case.days[0]) / f64::from(case.days[1]));
        Split { cases, controls, z }.add_to(own);
    });
    for own in &mut looks {
        own.sort_by(|a, b| {
            (b.cases + b.controls).cmp(&(a.cases + a.controls)).then(a.z.total_cmp(&b.z))
        });
    }
    (looks, fates)
}

/// The fit at one look, for the risk window `focus` if there are several, and what became of each event.
pub fn fit(
    population: &Population,
    protocol: &Protocol,
    (windows, focus): (&Windows, usize),
    events: &[Event],
) -> (Fitted, Fates) {
    let mut series = CaseSeries::default();
    // With no covariates, cases that have the same days are one: by days, the events in control and risk time.
    let mut alike = BTreeMap::<[u32; 2], [usize; 2]>::new();
    let fates = each_case((population, protocol), (windows, focus), events, |case| {
        if protocol.is_adjusted() {
            series.add(case.time, case.hits.iter().copied());
        } else {
            let (counts, new) = (alike.entry(case.days).or_default(), case.events());
            *counts = [counts[0] + new[0], counts[1] + new[1]];
        }
    });
    for (days, counts) in alike {
        let time =
            [0, 1].map(|kind| Interval { age: 0, season: 0, at_risk: kind == 1, days: days[kind] });
        series.add(
            &time,
            time.iter()
                .zip(counts)
                .flat_map(|(&interval, count)| std::iter::repeat_n(interval, count)),
        );
    }
    (fit_adjusted(&series, protocol, protocol.settings.risk_windows.0.len().max(1)), fates)
}

/// Fits a case series of so many windows, with the design's terms for age and season.
pub fn fit_adjusted(series: &CaseSeries, protocol: &Protocol, windows: usize) -> Fitted {
    let (youngest, oldest) = series.age_range();
    let age = if protocol.has_age_spline() {
        Basis::spline(youngest, oldest, AGE_PIECES)
    } else {
        Basis::groups(protocol.ages.len())
    };
    let season =
        if protocol.settings.adjust { Basis::cyclic(12, SEASON_PIECES) } else { Basis::groups(1) };
    series.fit(&age, &season.layered(windows))
}

/// One outcome at every look, and what had become of each event by the last.
pub fn estimates(
    population: &Population,
    protocol: &Protocol,
    (windows, focus): (&Windows, usize),
    events: &[Event],
    progress: &Progress,
) -> Result<(Estimates, Fates)> {
    if protocol.design == StudyDesign::Scri && !protocol.is_adjusted() {
        let (looks, fates) = splits(population, protocol, windows, events);
        return Ok((Estimates::Binomial(looks), fates));
    }
    let look = |look: &Span| {
        progress.check()?;
        let (fitted, fates) = fit(population, protocol, (&windows.until(look.last), focus), events);
        Ok((fitted, (look.last == protocol.study.last).then_some(fates)))
    };
    let (looks, fates): (Vec<Fitted>, Vec<Option<Fates>>) =
        protocol.spans.par_iter().map(look).collect::<Result<Vec<_>>>()?.into_iter().unzip();
    Ok((Estimates::SelfControlled(looks), fates.into_iter().flatten().next().unwrap_or_default()))
}
