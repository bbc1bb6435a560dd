//! The risk sets of a cohort's concurrent comparators: who was in each window on each day.

use super::windows::{DayKind, Windows};
use super::{Fates, Protocol};
use crate::input::persons::{Event, Population};
use crate::routes::concurrent::{RiskSet, Split, by_look};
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

    /// Returns the persons in the control and the risk window on the day of some events.
    fn beside(&self, onset: &Onset, study: Span) -> [i64; 2] {
        self.0.get(&onset.stratum).map_or([0; 2], |days| days[(onset.day - study.first) as usize])
    }

    /// Returns an outcome's new events at each look.
    ///
    /// Those who are `gone` are no comparators, since their event would not count.
    pub fn splits(
        &self,
        gone: &Self,
        onsets: &[Onset],
        protocol: &Protocol,
        fates: &mut Fates,
    ) -> Vec<Vec<Split>> {
        let mut compared = Vec::new();
        for onset in onsets {
            let [all, gone] = [self, gone].map(|sets| sets.beside(onset, protocol.study));
            let [in_control, at_risk] = [0, 1].map(|window| (all[window] - gone[window]) as f64);
            let set = RiskSet { at_risk, in_control };
            if let Some(split) = set.compare(onset.events, onset.at_risk) {
                fates.used.tally("in a risk window", split.cases);
                fates.used.tally("in control time", split.controls);
                compared.push((protocol.look_of(onset.day), split));
            } else {
                let reason = "nobody of its stratum was in the other window that day";
                fates.left_out.tally(reason, onset.events);
            }
        }
        by_look(protocol.spans.len(), compared)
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
