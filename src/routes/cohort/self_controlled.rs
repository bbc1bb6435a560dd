//! SCCS and SCRI: each case's risk time against the same person's control time.

use super::protocol::month_number;
use super::windows::{DayKind, Windows, opening_dose};
use super::{Estimates, Fates, Protocol, by_person};
use crate::error::Result;
use crate::input::persons::{Dose, Event, Population};
use crate::progress::Progress;
use crate::routes::concurrent::Split;
use crate::settings::cohort::StudyDesign;
use crate::stats::case_series::{Basis, CaseSeries, Fitted, Interval};
use crate::study::calendar::{Day, Span, calendar};
use crate::study::person_time::{self, split};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The number of pieces in the spline of age.
const AGE_PIECES: usize = 3;
/// The number of pieces in the spline of season.
const SEASON_PIECES: usize = 6;

/// When a person was born.
#[derive(Clone, Copy)]
pub struct Birth {
    day: Day,
    /// Its `month_number` if an age spline needs that, and otherwise 0.
    month: i32,
}

impl Birth {
    pub fn of(population: &Population, protocol: &Protocol, person: u32) -> Self {
        let day = population.persons[person as usize].birth;
        let month = if protocol.has_age_spline() { month_number(calendar(day)) } else { 0 };
        Self { day, month }
    }
}

/// Cuts a span of one person's time wherever age or season changes.
pub fn intervals(
    protocol: &Protocol,
    birth: Birth,
    span: Span,
    at_risk: bool,
    mut visit: impl FnMut(Interval),
) {
    for (group, part) in protocol.by_age(span, birth.day) {
        for (month, part) in split(part, &protocol.months) {
            let month = protocol.first_month + month as i32;
            let age = if protocol.has_age_spline() {
                (month - birth.month).clamp(0, 1500) as u16
            } else {
                group as u16
            };
            let season = month.rem_euclid(12) as u8;
            visit(Interval { age, season, at_risk, days: part.days() as u32 });
        }
    }
}

/// An event that lies in risk or control time.
struct Onset {
    /// The place of its course among those of its person.
    course: usize,
    day: Day,
    at_risk: bool,
}

/// One stretch of a person's time that has events.
struct Case<'a> {
    /// The last day of the stretch.
    end: Day,
    /// The days of control time and of risk time.
    days: [u32; 2],
    /// All of the stretch. Empty unless the design is adjusted.
    time: &'a [Interval],
    /// The day of each event.
    hits: &'a [Interval],
}

impl Case<'_> {
    /// Returns the events in control time and in risk time.
    fn events(&self) -> [usize; 2] {
        let at_risk = self.hits.iter().filter(|hit| hit.at_risk).count();
        [self.hits.len() - at_risk, at_risk]
    }
}

/// The design that compares each case with itself.
#[derive(Clone, Copy)]
pub struct SelfControlled<'a> {
    pub population: &'a Population,
    pub protocol: &'a Protocol<'a>,
    pub windows: Windows,
    /// The place of the risk window whose RR is wanted, if several are fitted together.
    pub focus: usize,
}

impl SelfControlled<'_> {
    /// Returns one outcome at every look, and what had become of each event by the last.
    pub fn estimates(&self, events: &[Event], progress: &Progress) -> Result<(Estimates, Fates)> {
        let protocol = self.protocol;
        if protocol.design == StudyDesign::Scri && !protocol.is_adjusted() {
            let (looks, fates) = self.splits(events);
            return Ok((Estimates::Binomial(looks), fates));
        }
        let fit_at = |look: &Span| {
            progress.check()?;
            let so_far = Self { windows: self.windows.until(look.last), ..*self };
            let (fitted, fates) = so_far.fit(events);
            Ok((fitted, (look.last == protocol.study.last).then_some(fates)))
        };
        let fits = protocol.spans.par_iter().map(fit_at).collect::<Result<Vec<_>>>()?;
        let (looks, fates): (Vec<Fitted>, Vec<Option<Fates>>) = fits.into_iter().unzip();
        let last_fates = fates.into_iter().flatten().next().unwrap_or_default();
        Ok((Estimates::SelfControlled(looks), last_fates))
    }

    /// Counts an unadjusted SCRI, which is exactly binomial. Each look has its commonest z first.
    fn splits(&self, events: &[Event]) -> (Vec<Vec<Split>>, Fates) {
        let mut looks = vec![Vec::<Split>::new(); self.protocol.spans.len()];
        let fates = self.each_case(events, |case| {
            let [controls, cases] = case.events();
            let [control_days, risk_days] = case.days.map(f64::from);
            let split = Split { cases, controls, z: control_days / risk_days };
            split.add_to(&mut looks[self.protocol.look_of(case.end)]);
        });
        let size = |split: &Split| split.cases + split.controls;
        for splits in &mut looks {
            splits.sort_by(|a, b| size(b).cmp(&size(a)).then(a.z.total_cmp(&b.z)));
        }
        (looks, fates)
    }

    /// Returns the fit to all that the windows know, and what became of each event.
    pub fn fit(&self, events: &[Event]) -> (Fitted, Fates) {
        let protocol = self.protocol;
        let mut series = CaseSeries::default();
        // With no covariates, cases that have the same days can be fitted as one.
        let mut events_by_days = BTreeMap::<[u32; 2], [usize; 2]>::new();
        let fates = self.each_case(events, |case| {
            if protocol.is_adjusted() {
                series.add(case.time, case.hits.iter().copied());
            } else {
                let [in_control, at_risk] = case.events();
                let counts = events_by_days.entry(case.days).or_default();
                counts[0] += in_control;
                counts[1] += at_risk;
            }
        });
        for (days, counts) in events_by_days {
            let interval =
                |kind: usize| Interval { age: 0, season: 0, at_risk: kind == 1, days: days[kind] };
            let hits = (0..2).flat_map(|kind| std::iter::repeat_n(interval(kind), counts[kind]));
            series.add(&[interval(0), interval(1)], hits);
        }
        let windows = protocol.settings.risk_windows.0.len().max(1);
        (fit_adjusted(&series, protocol, windows), fates)
    }

    /// Visits the cases that the design can use, and returns what became of each event.
    fn each_case(&self, events: &[Event], mut visit: impl FnMut(Case)) -> Fates {
        let Self { population, protocol, .. } = *self;
        let mut fates = Fates::default();
        let mut time = Vec::new();
        let mut hits = Vec::new();
        for of_person in by_person(events) {
            let person = of_person[0].person;
            let doses = population.doses.of(person);
            let birth = Birth::of(population, protocol, person);
            let courses = self.windows.courses(doses);
            let onsets = self.onsets(of_person, &courses, &mut fates);
            for onsets in onsets.chunk_by(|a, b| a.course == b.course) {
                let course = &courses[onsets[0].course];
                hits.clear();
                for onset in onsets {
                    let day = Span::starting(onset.day, 1);
                    self.cut(birth, doses, day, onset.at_risk, |hit| hits.push(hit));
                }
                time.clear();
                let mut days = [0; 2];
                course.each_span(population, person, |span, at_risk| {
                    days[usize::from(at_risk)] += span.days() as u32;
                    if protocol.is_adjusted() {
                        self.cut(birth, doses, span, at_risk, |interval| time.push(interval));
                    }
                });
                if !days.contains(&0) {
                    for onset in onsets {
                        let fate =
                            if onset.at_risk { "in a risk window" } else { "in control time" };
                        fates.used.tally(fate, 1);
                    }
                } else if protocol.is_adjusted() {
                    fates.used.tally("for age and season only", hits.len());
                } else {
                    let reason = "of a person without both risk and control time";
                    fates.left_out.tally(reason, hits.len());
                    continue;
                }
                fates.persons.push(person);
                visit(Case { end: course.known.last, days, time: &time, hits: &hits });
            }
        }
        fates
    }

    /// Places one person's events in their courses, and enters those that are left out.
    fn onsets(&self, events: &[Event], courses: &[Windows], fates: &mut Fates) -> Vec<Onset> {
        let doses = self.population.doses.of(events[0].person);
        let mut onsets = Vec::new();
        for (i, &Event { day, .. }) in events.iter().enumerate() {
            let course = courses.iter().position(|course| course.known.contains(day));
            let kind = course.map_or(&self.windows, |place| &courses[place]).kind_of(doses, day);
            let set_aside = self.protocol.set_aside(self.population, events, i);
            if let Some(reason) = set_aside.or(kind.reason()) {
                fates.left_out.tally(reason, 1);
            } else if let Some(course) = course {
                onsets.push(Onset { course, day, at_risk: kind == DayKind::Risk });
            } else {
                fates.left_out.tally("its windows have not both passed", 1);
            }
        }
        onsets
    }

    /// Cuts a span as `intervals` does, and also wherever one of several risk windows ends.
    ///
    /// Windows other than the focus are terms to be profiled out, so each is entered as a further
    /// layer of the seasons. Days between two windows are control time.
    fn cut(
        &self,
        birth: Birth,
        doses: &[Dose],
        span: Span,
        at_risk: bool,
        mut visit: impl FnMut(Interval),
    ) {
        let Self { protocol, focus, .. } = *self;
        let several = &protocol.settings.risk_windows.0;
        let earliest = several.first().filter(|_| at_risk);
        let Some(dose) = earliest.and_then(|&window| opening_dose(doses, window, span)) else {
            return intervals(protocol, birth, span, at_risk, visit);
        };
        let seasons = if protocol.settings.adjust { 12 } else { 1 };
        let mut first = span.first;
        for (place, &window) in several.iter().enumerate() {
            let days = person_time::at_risk(dose.day, window);
            let gap = Span { first, last: days.first - 1 };
            intervals(protocol, birth, gap.within(span), false, &mut visit);
            let layer = if place == focus { 0 } else { place + usize::from(place < focus) };
            intervals(protocol, birth, days.within(span), place == focus, |interval| {
                visit(Interval { season: interval.season + (seasons * layer) as u8, ..interval });
            });
            first = days.last + 1;
        }
    }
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
