//! The risk sets of a cohort's concurrent comparators: who was in each window on each day.

use super::windows::{DayKind, Windows};
use super::{Fates, Protocol, by_person};
use crate::input::persons::{Event, Population};
use crate::routes::concurrent::{RiskSet, Split, by_look};
use crate::study::calendar::{Day, Span};
use std::collections::HashMap;

/// Persons are compared only with others of the same stratum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stratum {
    pub age: usize,
    pub sex: u8,
    pub site: u32,
}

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
    /// Adds persons to one window on each day of a span, which must lie within the study.
    pub fn add(&mut self, study: Span, stratum: Stratum, span: Span, at_risk: bool, persons: i64) {
        let days = self.0.entry(stratum).or_insert_with(|| vec![[0; 2]; study.days() as usize]);
        let first = (span.first - study.first) as usize;
        let last = (span.last - study.first) as usize;
        for day in &mut days[first..=last] {
            day[usize::from(at_risk)] += persons;
        }
    }

    /// Returns the persons in the control and the risk window on the day of some events.
    fn on_day_of(&self, onset: &Onset, study: Span) -> [i64; 2] {
        self.0.get(&onset.stratum).map_or([0; 2], |days| days[(onset.day - study.first) as usize])
    }

    /// Returns an outcome's new events at each look.
    ///
    /// Those who are `washed_out` are no comparators, since their event would not count.
    pub fn splits(
        &self,
        washed_out: &Self,
        onsets: &[Onset],
        protocol: &Protocol,
        fates: &mut Fates,
    ) -> Vec<Vec<Split>> {
        let mut compared = Vec::new();
        for onset in onsets {
            let [all, washed_out] =
                [self, washed_out].map(|sets| sets.on_day_of(onset, protocol.study));
            let [in_control, at_risk] =
                [0, 1].map(|window| (all[window] - washed_out[window]) as f64);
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

/// The design that compares those in a risk window with those in a control window that day.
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
        let design =
            Self { population, protocol, windows, sets: RiskSets::default(), used: Vec::new() };
        let mut sets = RiskSets::default();
        let mut used = Vec::new();
        for person in 0..population.persons.len() as u32 {
            if design.count(person, protocol.study, &mut sets) {
                used.push(person);
            }
        }
        Self { sets, used, ..design }
    }

    fn by_stratum(&self, person: u32, span: Span) -> impl Iterator<Item = (Stratum, Span)> {
        let who = self.population.persons[person as usize];
        let (sex, site) = if self.protocol.settings.adjust { (who.sex, who.site) } else { (0, 0) };
        let by_age = self.protocol.by_age(span, who.birth);
        by_age.map(move |(age, part)| (Stratum { age, sex, site }, part))
    }

    /// Adds a person's days within a span. Returns whether there were any.
    fn count(&self, person: u32, within: Span, sets: &mut RiskSets) -> bool {
        let mut any = false;
        self.windows.each_span(self.population, person, |span, at_risk| {
            for (stratum, part) in self.by_stratum(person, span.within(within)) {
                sets.add(self.protocol.study, stratum, part, at_risk, 1);
                any = true;
            }
        });
        any
    }

    /// Returns an outcome's new events at each look, and enters what became of each.
    pub fn splits(&self, events: &[Event], fates: &mut Fates) -> Vec<Vec<Split>> {
        let protocol = self.protocol;
        let mut washed_out = RiskSets::default();
        let mut onsets = Vec::new();
        for of_person in by_person(events) {
            for (i, &Event { person, day }) in of_person.iter().enumerate() {
                if let Some(washout) = protocol.washed_out(of_person, i) {
                    self.count(person, washout, &mut washed_out);
                }
                let set_aside = protocol.set_aside(self.population, of_person, i);
                let kind = self.windows.kind_of(self.population.doses.of(person), day);
                if let Some(reason) = set_aside.or(kind.reason()) {
                    fates.left_out.tally(reason, 1);
                    continue;
                }
                for (stratum, _) in self.by_stratum(person, Span::starting(day, 1)) {
                    onsets.push(Onset { stratum, day, at_risk: kind == DayKind::Risk, events: 1 });
                }
            }
        }
        self.sets.splits(&washed_out, &onsets, protocol, fates)
    }
}
