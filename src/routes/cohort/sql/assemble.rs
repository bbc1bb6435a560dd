//! Turns the results of the queries into the cohort that the same records would give as files.

use super::Outcome;
use super::item::{self, Item, Measure, Record};
use super::rows::{FAR, Row, Rows, damaged};
use super::totals::Totals;
use crate::error::{Error, Result};
use crate::input::persons::{
    ByPerson, Dose, Event, Events, Fate, Person, Population, Tallies, join_overlaps,
};
use crate::notice::{Concern, Words, say};
use crate::progress::Progress;
use crate::routes::cohort::concurrent::RiskSets;
use crate::routes::cohort::diagnostics::{Diagnostics, accrued};
use crate::routes::cohort::historical::{ByStratum, Expectation, Sums, check_history};
use crate::routes::cohort::local::{self, Time};
use crate::routes::cohort::protocol::{self, Extent, Protocol};
use crate::routes::cohort::summary::{Counted, CountedSeries, conclude};
use crate::routes::cohort::{Cohort, CohortOutcome, Estimates, Fates, Selection, Variant, onsets};
use crate::settings::Window;
use crate::settings::cohort::StudyDesign;
use crate::study::calendar::Span;
use crate::study::names::key;
use crate::study::{Account, Onsets};
use crate::text::printable;
use std::collections::HashSet;

/// The results for the outcomes of one risk window.
pub struct Part<'a> {
    pub risk: Window,
    /// The places of its outcomes.
    pub outcomes: &'a [usize],
    pub time: &'a Rows,
    pub events: &'a Rows,
}

/// Everyone's time, in the form in which a design compares an outcome's events with it.
enum Comparator {
    Historical { days: ByStratum, doses: ByStratum },
    Concurrent(RiskSets),
}

impl Comparator {
    fn new(everyone: &Totals) -> Result<Self> {
        let protocol = everyone.protocol;
        if protocol.design != StudyDesign::Historical {
            return everyone.risk_sets(Measure::Days).map(Self::Concurrent);
        }
        let mut days = ByStratum::none(protocol);
        let mut doses = ByStratum::none(protocol);
        everyone.add(Measure::Days, 1.0, &mut days)?;
        everyone.add_at_risk(Item::Doses, 1.0, &mut doses)?;
        check_history(&days, protocol)?;
        Ok(Self::Historical { days, doses })
    }

    fn estimates(&self, outcome: &Totals, fates: &mut Fates) -> Result<Estimates> {
        let protocol = outcome.protocol;
        Ok(match self {
            Self::Historical { days, doses } => {
                let mut sums = Sums { days: days.clone(), events: ByStratum::none(protocol) };
                outcome.add(Measure::WashedOut, -1.0, &mut sums.days)?;
                outcome.add(Measure::Events, 1.0, &mut sums.events)?;
                Estimates::Historical(Expectation::new(protocol, &sums, &doses.risk, fates).into())
            }
            Self::Concurrent(sets) => {
                let washed_out = outcome.risk_sets(Measure::WashedOut)?;
                let onsets = outcome.each_day(Measure::Events)?;
                Estimates::Binomial(sets.splits(&washed_out, &onsets, protocol, fates))
            }
        })
    }
}

/// Returns the events of an outcome that the query has already left out.
fn left_out(totals: &Totals) -> Fates {
    let repeated = protocol::repeated(totals.protocol.settings);
    let mut fates = Fates::default();
    for fate in
        [Fate::OnlyRulesOut, repeated, Fate::OtherDose, Fate::OutsideStudy, Fate::NeitherTime]
    {
        let rows = totals.rows.of_outcome(Item::Had(Record::Event, fate), totals.outcome);
        fates.left_out.tally(fate.words(), rows.first().map_or(0, |row| row.amount as usize));
    }
    fates
}

/// Returns an outcome's events in risk windows so far, at each look.
fn events_so_far(totals: &Totals) -> Result<Vec<u64>> {
    let mut sum = 0.0;
    let mut looks = Vec::new();
    for new in totals.by_look(Item::Timed(item::Time::Risk, Measure::Events))? {
        sum += new;
        looks.push(sum as u64);
    }
    Ok(looks)
}

impl Part<'_> {
    /// Returns everyone's time at risk.
    fn everyone(&self, protocol: &Protocol) -> Result<Time> {
        let totals = Totals { rows: self.time, outcome: 0, protocol };
        let first_at_risk = totals.by_look(Item::FirstAtRisk)?;
        let persons = first_at_risk.iter().map(|&persons| persons as u64).collect();
        let onset_days = totals.in_study(Item::OnsetDays)?;
        let size = if onset_days.is_empty() { 0 } else { protocol.spans.len() };
        let mut looks = vec![Onsets::none(self.risk); size];
        for row in onset_days {
            let days = looks[protocol.look_of(row.day)].time.get_mut(self.place_of(row));
            *days.ok_or_else(|| self.time.out_of_place())? += row.amount as f64;
        }
        let days = totals.by_look(Item::Timed(item::Time::Risk, Measure::Days))?;
        Ok(Time { accrual: accrued(days, persons), onsets: onsets::accumulated(looks) })
    }

    /// Returns the place of a row's day in the risk window. An earlier day is far beyond its end.
    fn place_of(&self, row: &Row) -> usize {
        usize::from(row.after_dose).wrapping_sub(self.risk.first as usize)
    }

    /// Returns the series of a historical or concurrent comparator, from totals alone.
    fn series(
        &self,
        outcomes: &[Outcome],
        protocol: &Protocol,
        time: &Time,
    ) -> Result<Vec<CountedSeries>> {
        let comparator = Comparator::new(&Totals { rows: self.time, outcome: 0, protocol })?;
        let mut series = Vec::new();
        for &place in self.outcomes {
            let totals = Totals { rows: self.events, outcome: place + 1, protocol };
            let mut fates = left_out(&totals);
            let estimates = comparator.estimates(&totals, &mut fates)?;
            let diagnostics = Diagnostics {
                events: events_so_far(&totals)?,
                person_years: time.person_years(),
                ..Diagnostics::default()
            };
            let mut onsets = time.onsets.clone();
            for row in totals.in_study(Item::Onsets)? {
                let look = protocol.look_of(row.day);
                onsets::add_cases(&mut onsets, look, self.place_of(row), row.amount as u64);
            }
            let Outcome { name, role } = outcomes[place].clone();
            let risk = self.risk;
            let outcome =
                CohortOutcome { name, role, window: None, diagnostics, estimates, onsets, risk };
            series.push(CountedSeries { place, outcome, fates });
        }
        Ok(series)
    }

    /// Returns the cases of a self-controlled design, as if they were everyone.
    fn cases(&self, outcomes: &[Outcome]) -> Result<Population> {
        // The query numbers cases from 1. A 0 wraps round, and is refused as too large.
        let of = |item| self.events.of(item).iter().map(|row| (row.case.wrapping_sub(1), row));
        let size = of(Item::CaseEvent).map(|(person, _)| person as usize + 1).max().unwrap_or(0);
        let items = [Item::CasePeriod, Item::CaseDose, Item::CaseOtherDose, Item::CaseBirth];
        let mut others = items.into_iter().flat_map(of);
        if size > self.events.of(Item::CaseEvent).len()
            || others.any(|(person, row)| person as usize >= size || row.amount > FAR)
        {
            return Err(self.events.out_of_place());
        }
        let mut persons = vec![Person { birth: 0, sex: 0, site: 0, tag: 0 }; size];
        for (person, row) in of(Item::CaseBirth) {
            persons[person as usize].birth = row.day;
        }
        let mut periods: Vec<_> = of(Item::CasePeriod)
            .map(|(person, row)| (person, Span::starting(row.day, row.amount as i32)))
            .collect();
        join_overlaps(&mut periods);
        let mut doses = Vec::new();
        for (item, studied) in [(Item::CaseDose, true), (Item::CaseOtherDose, false)] {
            doses.extend(of(item).map(|(person, row)| (person, Dose { day: row.day, studied })));
        }
        let events = |(place, outcome): (usize, &Outcome)| {
            let rows = self.events.of_outcome(Item::CaseEvent, place + 1).iter();
            let events = rows.map(|row| Event { person: row.case - 1, day: row.day }).collect();
            Events { outcome: outcome.name.clone(), role: outcome.role, events }
        };
        Ok(Population {
            persons,
            periods: ByPerson::new(size, periods),
            doses: ByPerson::new(size, doses),
            visits: None,
            outcomes: outcomes.iter().enumerate().map(events).collect(),
        })
    }

    /// Returns the series of any design, and the number of persons whom it used.
    fn count(
        &self,
        outcomes: &[Outcome],
        protocol: &Protocol,
        time: &Time,
        progress: &Progress,
    ) -> Result<(Vec<CountedSeries>, usize)> {
        if !protocol.design.is_self_controlled() {
            let series = self.series(outcomes, protocol, time)?;
            return Ok((series, self.time.total(Item::Contributors) as usize));
        }
        let cases = self.cases(outcomes)?;
        let windows = protocol.windows(self.risk)?;
        let mut used = vec![false; cases.persons.len()];
        let series =
            local::series(&cases, self.outcomes, protocol, windows, time, &mut used, progress)?;
        Ok((series, used.iter().filter(|&&is_used| is_used).count()))
    }
}

/// Gives the vocabulary's names to the concepts that had none, where those tell them apart.
fn named(outcomes: &[Outcome], parts: &[Part]) -> Vec<Outcome> {
    let mut all = outcomes.to_vec();
    let mut taken: HashSet<String> = all.iter().map(|outcome| key(&outcome.name)).collect();
    for (place, outcome) in all.iter_mut().enumerate() {
        let Some(name) = parts.iter().find_map(|part| part.events.name_of(place + 1)) else {
            continue;
        };
        if taken.insert(key(name)) {
            outcome.name = printable(name).into();
        }
    }
    all
}

/// Refuses results that come from different loads of the database.
fn check_release(parts: &[Part]) -> Result<()> {
    let first = parts[0].time;
    let mut results = parts.iter().flat_map(|part| [part.time, part.events]);
    let Some(other) = results.find(|rows| rows.of(Item::Release) != first.of(Item::Release)) else {
        return Ok(());
    };
    let problem = say![
        "the database changed between this query and that of ",
        Words::path(&first.account.file)
    ];
    Err(Error::new(Concern::Database, problem)
        .in_file(&other.account.file)
        .remedy("Run all the queries again, on one release of the data."))
}

/// Returns the dates that the database's records cover.
fn extent(parts: &[Part]) -> Result<Extent> {
    let time = parts[0].time;
    let Some((first, last)) = time.day(Item::FirstObserved).zip(time.day(Item::LastObserved))
    else {
        let advice = "Check that person and observation_period have rows, with the same person_id.";
        return Err(Error::new(Concern::Persons, "nobody is under observation").remedy(advice));
    };
    let last_events = parts.iter().filter_map(|part| part.events.day(Item::LastRecord));
    Ok(Extent {
        observed: Span { first, last },
        first_dose: time.day(Item::FirstDose),
        last_record: last_events.chain(time.day(Item::LastRecord)).max(),
    })
}

/// Returns what became of every record but the events, as the query of time reports it.
fn tallies(time: &Rows, account: Account) -> Tallies {
    let has_open_periods = time.had(Record::Period, Fate::NoEnd) > 0;
    let mut tallies = Tallies { account, has_open_periods, ..Tallies::default() };
    tallies.persons.rows =
        time.had(Record::Person, Fate::Observed) + time.had(Record::Person, Fate::NoPeriod);
    time.tally(Record::Person, &mut tallies.persons);
    time.tally(Record::Period, &mut tallies.periods);
    time.tally(Record::Vaccination, &mut tallies.vaccinations);
    time.tally(Record::Visit, &mut tallies.visits);
    tallies
}

/// Returns a variant's cohort from the results for each of its risk windows.
pub fn cohort(
    variant: &Variant,
    outcomes: &[Outcome],
    parts: &[Part],
    account: Account,
    progress: &Progress,
) -> Result<Cohort> {
    let outcomes = named(outcomes, parts);
    check_release(parts)?;
    let mut protocol = Protocol::new(extent(parts)?, &variant.settings)?;
    protocol.selection = Selection::new(&variant.settings, false)?;
    let first = parts[0].time;
    let mut tallies = tallies(first, account);
    let mut counted = Counted {
        observed: first.had(Record::Person, Fate::Observed),
        unobserved: first.had(Record::Person, Fate::NoPeriod),
        ..Counted::default()
    };
    for part in parts {
        let time = part.everyone(&protocol)?;
        let (series, used) = part.count(&outcomes, &protocol, &time, progress)?;
        let mut accounted = 0;
        for windows in series.chunk_by(|a, b| a.place == b.place) {
            let CountedSeries { outcome, fates, .. } = &windows[0];
            accounted += fates.total();
            if fates.total() == 0 {
                counted.eventless.push(outcome.name.clone());
            }
        }
        // The engine counted the sound events before the design saw them, so each must have a fate.
        if accounted as i64 != part.events.total(Item::LastRecord) {
            return Err(damaged("its events do not add up").in_file(&part.events.account.file));
        }
        part.events.tally(Record::Event, &mut tallies.events);
        tallies.events.rows += accounted;
        counted.used = counted.used.max(used);
        counted.add_window(series, time.accrual);
    }
    conclude(&variant.name, counted, tallies, &protocol)
}
