//! The historical comparator: events in risk windows against those that earlier rates predict.

use super::protocol::{self, ALWAYS};
use super::windows::Windows;
use super::{Fates, Protocol, by_person};
use crate::error::{Error, Result};
use crate::input::persons::{Event, Fate, Population};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::stats::generator;
use crate::study::Cell;
use crate::study::calendar::Span;
use crate::study::expected::Rate;
use crate::study::person_time::{add_days, at_risk, split};
use rand::RngExt;

/// Female, male and unknown.
const SEXES: usize = 3;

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

    /// Returns the place of a stratum. `month` counts from the protocol's first.
    pub fn place(protocol: &Protocol, age: usize, sex: usize, month: usize) -> usize {
        let season = (protocol.first_month as usize + month) % protocol.seasons();
        (age * SEXES + sex) * protocol.seasons() + season
    }

    /// Returns the age group, sex and season of the stratum in a place.
    fn levels(protocol: &Protocol, place: usize) -> Vec<usize> {
        let seasons = protocol.seasons();
        vec![place / seasons / SEXES, place / seasons % SEXES, place % seasons]
    }
}

/// An outcome's person-time and events.
pub struct Sums {
    pub days: ByStratum,
    pub events: ByStratum,
}

/// An outcome's events in risk windows, and the number that its history predicts.
#[derive(Debug, Clone)]
pub struct Expectation {
    /// The cells in order of period. Each period has the same strata.
    pub cells: Vec<Cell>,
    /// The historical events of each stratum, in the order of a period's cells.
    pub history: Vec<f64>,
}

/// Everyone's time in history and at risk, which the outcomes of one risk window share.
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
        let mut days = ByStratum::none(protocol);
        let mut doses = ByStratum::none(protocol).risk;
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

    /// Returns a person's historical time: the whole period, or the window after a visit that is
    /// drawn from it.
    pub fn history_of(&self, person: u32) -> Option<Span> {
        let history = self.protocol.history;
        let window = self.windows.risk;
        let Some(visits) = &self.population.visits else { return Some(history) };
        let visits = visits.of(person);
        let start = visits.partition_point(|&day| day < history.first);
        let end = visits.partition_point(|&day| day <= history.last);
        let visits = &visits[start..end];
        let tag = self.population.persons[person as usize].tag;
        let drawn = match visits.len() {
            0 => return None,
            1 => 0,
            several => generator(self.protocol.settings.seed, tag).random_range(0..several as u32),
        };
        Some(at_risk(visits[drawn as usize], window).within(history))
    }

    /// Adds a person's days within a span, `sign` times. Returns whether there were any.
    fn count(&self, person: u32, within: Span, sign: f64, sums: &mut ByStratum) -> bool {
        let mut any = false;
        if let Some(history) = self.history_of(person) {
            let doses = self.population.doses.of(person);
            let periods = self.population.periods.of(person).iter();
            let observed = periods.map(|period| period.within(history).within(within));
            for span in observed.flat_map(|span| self.windows.unexposed(doses, span)) {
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

    /// Counts an outcome's days and events. A day on which an event would not count is not time
    /// at risk.
    pub fn days_and_events(&self, events: &[Event], fates: &mut Fates) -> Sums {
        let mut sums = Sums { days: self.days.clone(), events: ByStratum::none(self.protocol) };
        for of_person in by_person(events) {
            for (i, &Event { person, day }) in of_person.iter().enumerate() {
                if let Some(washout) = self.protocol.washed_out(of_person, i) {
                    self.count(person, washout, -1.0, &mut sums.days);
                }
                if let Some(reason) = self.protocol.set_aside(self.population, of_person, i) {
                    fates.left_out.tally(reason, 1);
                    continue;
                }
                let is_counted = self.count(person, Span::starting(day, 1), 1.0, &mut sums.events);
                if !is_counted {
                    let kind = self.windows.kind_of(self.population.doses.of(person), day);
                    fates.left_out.tally(kind.reason().unwrap_or(Fate::NeitherTime.words()), 1);
                }
            }
        }
        sums
    }
}

impl Expectation {
    /// Compares an outcome's days and events in the strata that are wanted.
    pub fn new(
        protocol: &Protocol,
        Sums { days, events }: &Sums,
        doses: &[Vec<f64>],
        fates: &mut Fates,
    ) -> Self {
        let is_exposed =
            |&s: &usize| days.risk[s].iter().chain(&doses[s]).any(|&amount| amount > 0.0);
        let levels = |s: usize| ByStratum::levels(protocol, s);
        let (wanted, unwanted): (Vec<usize>, Vec<usize>) =
            (0..days.history.len()).partition(|&s| protocol.selection.wants_stratum(&levels(s)));
        let (rated, unrated): (Vec<usize>, Vec<usize>) =
            wanted.iter().copied().filter(is_exposed).partition(|&s| days.history[s] > 0.0);
        let cell = |look: usize, s: usize| Cell {
            look,
            strata: levels(s),
            observed: events.risk[s][look],
            // The product of two whole numbers is exact, so dividing last rounds only once.
            expected: days.risk[s][look] * events.history[s] / days.history[s],
            doses: Some(doses[s][look]),
            person_days: Some(days.risk[s][look]),
            rate: Some(Rate::PerDay(events.history[s] / days.history[s])),
            ..Cell::default()
        };
        let events_of =
            |strata: &[usize]| strata.iter().flat_map(|&s| &events.risk[s]).sum::<f64>() as usize;
        let history_of =
            |strata: &[usize]| strata.iter().map(|&s| events.history[s]).sum::<f64>() as usize;
        fates.unrated = events_of(&unrated);
        fates.used.tally("in a risk window", events_of(&rated));
        fates.used.tally("in the historical time", history_of(&wanted));
        fates.left_out.tally(super::UNRATED, fates.unrated);
        let not_chosen = events_of(&unwanted) + history_of(&unwanted);
        fates.left_out.tally("in a stratum that was not chosen", not_chosen);
        let looks = 0..protocol.spans.len();
        let cells = looks.flat_map(|look| rated.iter().map(move |&s| cell(look, s))).collect();
        Self { cells, history: rated.iter().map(|&s| events.history[s]).collect() }
    }
}

/// Refuses a history that gives no rate at all.
pub fn check_history(days: &ByStratum, protocol: &Protocol) -> Result<()> {
    if days.history.iter().any(|&days| days > 0.0) {
        return Ok(());
    }
    let what = if protocol.settings.after_visit { "has a visit" } else { "is under observation" };
    let problem = format!("nobody {what} in the historical period, {}", protocol.history);
    Err(Error::new(Concern::Comparator, problem).remedy(say![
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
