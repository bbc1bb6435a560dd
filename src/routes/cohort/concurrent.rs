//! Vaccinated concurrent comparators: each event against all who were in either window on its day, in its stratum.

use super::self_controlled::Split;
use super::windows::{DayKind, Windows};
use super::{Fates, Protocol};
use crate::input::persons::{Event, Population};
use crate::study::calendar::{Day, Span};
use std::collections::HashMap;

/// Age group, sex and site.
pub type Stratum = (usize, u8, u32);

/// The persons in the control and the risk window, by stratum and day of the study.
#[derive(Debug, Clone, Default)]
pub struct RiskSets(HashMap<Stratum, Vec<[i64; 2]>>);

/// Events of one stratum and day, in the risk window or the control window.
#[derive(Debug, Clone, Copy)]
pub struct Onset {
    pub stratum: Stratum,
    pub day: Day,
    pub at_risk: bool,
    pub events: usize,
}

impl RiskSets {
    /// `span` lies within the study.
    pub fn add(
        &mut self,
        study: Span,
        (stratum, span): (Stratum, Span),
        at_risk: bool,
        persons: i64,
    ) {
        let days = self.0.entry(stratum).or_insert_with(|| vec![[0; 2]; study.days() as usize]);
        for day in
            &mut days[(span.first - study.first) as usize..=(span.last - study.first) as usize]
        {
            day[usize::from(at_risk)] += persons;
        }
    }

    /// An outcome's new events at each look. Those who are `gone`, since their event would not count, are no comparators.
    pub fn splits(
        &self,
        gone: &Self,
        onsets: &[Onset],
        protocol: &Protocol,
        fates: &mut Fates,
    ) -> Vec<Vec<Split>> {
        let mut looks = vec![Vec::new(); protocol.spans.len()];
        for &Onset { stratum, day, at_risk, events } in onsets {
            let that_day = |sets: &Self| {
                sets.0
                    .get(&stratum)
                    .map_or([0; 2], |days| days[(day - protocol.study.first) as usize])
            };
            let [control, risk] =
                [0, 1].map(|kind| (that_day(self)[kind] - that_day(gone)[kind]) as f64);
            if control > 0.0 && risk > 0.0 {
                fates
                    .used
                    .tally(if at_risk { "in a risk window" } else { "in control time" }, events);
                let (cases, controls) = if at_risk { (events, 0) } else { (0, events) };
                Split { cases, controls, z: control / risk }
                    .add_to(&mut looks[protocol.look_of(day)]);
            } else {
                fates
                    .left_out
                    .tally("nobody of its stratum was in the other window that day", events);
            }
        }
        for own in &mut looks {
            own.sort_by(|a, b| a.z.total_cmp(&b.z));
        }
        looks
    }
}

pub struct Concurrent<'a> {
    population: &'a Population,
    protocol: &'a Protocol<'a>,
    windows: Windows,
    sets: RiskSets,
    /// The persons who gave any time.
    pub used: Vec<u32>,
}

impl<'a> Concurrent<'a> {
    pub fn new(population: &'a Population, protocol: &'a Protocol, windows: Windows) -> Self {
        let (design, mut sets) = (
            Self { population, protocol, windows, sets: RiskSets::default(), used: Vec::new() },
            RiskSets::default(),
        );
        let used = (0..population.persons.len() as u32)
            .filter(|&person| design.count(person, protocol.study, &mut sets))
            .collect();
        Self { sets, used, ..design }
    }

    fn by_stratum(&self, person: u32, span: Span) -> impl Iterator<Item = (Stratum, Span)> {
        let who = self.population.persons[person as usize];
        let (sex, site) = if self.protocol.settings.adjust { (who.sex, who.site) } else { (0, 0) };
        self.protocol.by_age(span, who.birth).map(move |(age, part)| ((age, sex, site), part))
    }

    /// Adds a person's days within a span. Returns whether there were any.
    fn count(&self, person: u32, within: Span, sets: &mut RiskSets) -> bool {
        let mut any = false;
        self.windows.each_span(self.population, person, |span, at_risk| {
            for part in self.by_stratum(person, span.within(within)) {
                sets.add(self.protocol.study, part, at_risk, 1);
                any = true;
            }
        });
        any
    }

    pub fn splits(&self, events: &[Event], fates: &mut Fates) -> Vec<Vec<Split>> {
        let (protocol, mut gone, mut onsets) = (self.protocol, RiskSets::default(), Vec::new());
        for (own, i) in events
            .chunk_by(|a, b| a.person == b.person)
            .flat_map(|own| (0..own.len()).map(move |i| (own, i)))
        {
            let (Event { person, day }, washed_out) = (own[i], protocol.washed_out(own, i));
            if washed_out.days() > 0 {
                self.count(person, washed_out, &mut gone);
            }
            match (
                protocol.set_aside(self.population, own, i),
                self.windows.classify(self.population.doses.of(person), day).0,
            ) {
                (Some(reason), _) | (_, DayKind::Aside(reason)) => fates.left_out.tally(reason, 1),
                (_, kind) => {
                    let onset = |(stratum, _)| Onset {
                        stratum,
                        day,
                        at_risk: kind == DayKind::Risk,
                        events: 1,
                    };
                    onsets.extend(self.by_stratum(person, Span::starting(day, 1)).map(onset));
                }
            }
        }
        self.sets.splits(&gone, &onsets, protocol, fates)
    }
}
