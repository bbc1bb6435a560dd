//! The historical comparator: events in risk windows against those that earlier rates predict.

use super::protocol::{self, ALWAYS};
use super::windows::{DayKind, Windows};
use super::{Fates, Protocol};
use crate::error::{Error, Result};
use crate::input::persons::Fate;
use crate::input::persons::{Event, Population};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::stats::generator;
use crate::study::Cell;
use crate::study::calendar::Span;
use crate::study::expected::Rate;
use crate::study::person_time::split;
use crate::study::person_time::{add_days, at_risk};
use rand::RngExt;

pub const SEXES: usize = 3;

/// Days, or events, of each stratum: in history, and at risk in each period.
#[derive(Debug, Clone, PartialEq)]
pub struct ByStratum {
    pub history: Vec<f64>,
    pub risk: Vec<Vec<f64>>,
}

impl ByStratum {
    pub fn none(protocol: &Protocol) -> Self {
        let strata = protocol.ages.len() * SEXES * protocol.seasons();
        Self { history: vec![0.0; strata], risk: vec![vec![0.0; protocol.spans.len()]; strata] }
    }

    /// The place of a stratum. `month` counts from the protocol's first.
    pub fn place(protocol: &Protocol, age: usize, sex: usize, month: usize) -> usize {
        (age * SEXES + sex) * protocol.seasons()
            + (protocol.first_month as usize + month) % protocol.seasons()
    }
}

/// An outcome against its history.
#[derive(Debug, Clone)]
pub struct Expectation {
    /// Each period has the same strata.
    pub cells: Vec<Cell>,
    /// The historical events of each stratum, in the order of a period's cells.
    pub history: Vec<f64>,
}

pub struct Historical<'a> {
    population: &'a Population,
    protocol: &'a Protocol<'a>,
    windows: Windows,
    /// Everyone's time, before any is taken off for an outcome's own cases.
    pub days: ByStratum,
    /// The studied doses of each stratum and period.
    pub doses: Vec<Vec<f64>>,
    /// The persons who gave any time.
    pub used: Vec<u32>,
}

impl<'a> Historical<'a> {
    pub fn new(population: &'a Population, protocol: &'a Protocol, windows: Windows) -> Self {
        let (mut days, mut doses) = (ByStratum::none(protocol), ByStratum::none(protocol).risk);
        let design = Self {
            population,
            protocol,
            windows,
            days: days.clone(),
            doses: Vec::new(),
            used: Vec::new(),
        };
        let mut used = Vec::new();
        for person in 0..population.persons.len() as u32 {
            if design.count(person, ALWAYS, 1.0, &mut days) {
                used.push(person);
            }
            for dose in population.doses.of(person).iter().filter(|dose| dose.studied) {
                for (stratum, day) in design.by_stratum(person, Span::starting(dose.day, 1)) {
                    add_days(day, 1.0, &protocol.spans, &mut doses[stratum]);
                }
            }
        }
        Self { days, doses, used, ..design }
    }

    fn by_stratum(&self, person: u32, span: Span) -> impl Iterator<Item = (usize, Span)> {
        let who = self.population.persons[person as usize];
        let sex = if self.protocol.settings.adjust { usize::from(who.sex) } else { 0 };
        let protocol = self.protocol;
        protocol.by_age(span, who.birth).flat_map(move |(age, part)| {
            split(part, &protocol.months)
                .map(move |(month, part)| (ByStratum::place(protocol, age, sex, month), part))
        })
    }

    /// The historical period, or the window after one of the person's visits in it.
    pub fn history_of(&self, person: u32) -> Option<Span> {
        let (history, window) = (self.protocol.history, self.windows.risk);
        let Some(visits) = &self.population.visits else { return Some(history) };
        let own = visits.of(person);
        let own = &own[own.partition_point(|&day| day < history.first)
            ..own.partition_point(|&day| day <= history.last)];
        let tag = self.population.persons[person as usize].tag;
        let place = match own.len() {
            0 => return None,
            1 => 0,
            several => {
                generator(self.protocol.settings.seed, tag).random_range(0..several as u32) as usize
            }
        };
        Some(at_risk(own[place], window).within(history))
    }

    /// Adds a person's days within a span, `sign` times. Returns whether there were any.
    fn count(&self, person: u32, within: Span, sign: f64, sums: &mut ByStratum) -> bool {
        let mut any = false;
        if let Some(history) = self.history_of(person) {
            let observed = self
                .population
                .periods
                .of(person)
                .iter()
                .map(|period| period.within(history).within(within));
            for span in observed
                .flat_map(|span| self.windows.unexposed(self.population.doses.of(person), span))
            {
                for (stratum, part) in self.by_stratum(person, span) {
                    sums.history[stratum] += sign * f64::from(part.days());
                    any = true;
                }
            }
        }
        self.windows.each_span(self.population, person, |span, is_risk| {
            if is_risk {
                for (stratum, part) in self.by_stratum(person, span.within(within)) {
                    add_days(part, sign, &self.protocol.spans, &mut sums.risk[stratum]);
                    any = true;
                }
            }
        });
        any
    }

    /// An outcome's days and events. A day on which an event would not count is not time at risk.
    pub fn days_and_events(&self, events: &[Event], fates: &mut Fates) -> (ByStratum, ByStratum) {
        let (mut days, mut counts) = (self.days.clone(), ByStratum::none(self.protocol));
        for own in events.chunk_by(|a, b| a.person == b.person) {
            for (i, &Event { person, day }) in own.iter().enumerate() {
                let blocked = self.protocol.washed_out(own, i);
                if blocked.days() > 0 {
                    self.count(person, blocked, -1.0, &mut days);
                }
                if let Some(reason) = self.protocol.set_aside(self.population, own, i) {
                    fates.left_out.tally(reason, 1);
                } else if !self.count(person, Span { first: day, last: day }, 1.0, &mut counts) {
                    fates.left_out.tally(
                        match self.windows.classify(self.population.doses.of(person), day).0 {
                            DayKind::Aside(reason) => reason,
                            _ => Fate::NeitherTime.words(),
                        },
                        1,
                    );
                }
            }
        }
        (days, counts)
    }
}

impl Expectation {
    /// Compares an outcome's days and events in the strata that are wanted.
    pub fn new(
        protocol: &Protocol,
        (days, counts): (ByStratum, ByStratum),
        doses: &[Vec<f64>],
        fates: &mut Fates,
    ) -> Self {
        let is_exposed =
            |&s: &usize| days.risk[s].iter().chain(&doses[s]).any(|&amount| amount > 0.0);
        let seasons = protocol.seasons();
        let levels = |s: usize| vec![s / seasons / SEXES, s / seasons % SEXES, s % seasons];
        let (wanted, unwanted): (Vec<usize>, Vec<usize>) =
            (0..days.history.len()).partition(|&s| protocol.selection.wants_stratum(&levels(s)));
        let (rated, unrated): (Vec<usize>, Vec<usize>) =
            wanted.iter().copied().filter(is_exposed).partition(|&s| days.history[s] > 0.0);
        let cell = |look: usize, s: usize| Cell {
            look,
            strata: levels(s),
            observed: counts.risk[s][look],
            // The product of two whole numbers is exact, so dividing last rounds only once.
            expected: days.risk[s][look] * counts.history[s] / days.history[s],
            doses: Some(doses[s][look]),
            person_days: Some(days.risk[s][look]),
            rate: Some(Rate::PerDay(counts.history[s] / days.history[s])),
            ..Cell::default()
        };
        let events_of =
            |strata: &[usize]| strata.iter().flat_map(|&s| &counts.risk[s]).sum::<f64>() as usize;
        let history_of =
            |strata: &[usize]| strata.iter().map(|&s| counts.history[s]).sum::<f64>() as usize;
        fates.unrated = events_of(&unrated);
        fates.used.tally("in a risk window", events_of(&rated));
        fates.used.tally("in the historical time", history_of(&wanted));
        fates.left_out.tally(super::UNRATED, fates.unrated);
        fates.left_out.tally(
            "in a stratum that was not chosen",
            events_of(&unwanted) + history_of(&unwanted),
        );
        let cells = (0..protocol.spans.len())
            .flat_map(|t| rated.iter().map(move |&s| cell(t, s)))
            .collect();
        Self { cells, history: rated.iter().map(|&s| counts.history[s]).collect() }
    }
}

/// Refuses a history that gives no rate at all.
pub fn check_history(days: &ByStratum, protocol: &Protocol) -> Result<()> {
    if days.history.iter().any(|&days| days > 0.0) {
        return Ok(());
    }
    let what = if protocol.settings.after_visit { "has a visit" } else { "is under observation" };
    Err(Error::new(
        Concern::Comparator,
        format!("nobody {what} in the historical period, {}", protocol.history),
    )
    .remedy(say![
        "Give a later ",
        Key::Start.ask(),
        ", or ",
        Key::HistoryStart.ask(),
        " and ",
        Key::HistoryEnd.ask(),
        ", or use ",
        protocol::to_sccs(protocol.settings),
        "."
    ]))
}
