//! The results of the queries → the cohort that the same records would give as files.

use super::Outcome;
use super::item::{self, Item, Record};
use super::rows::{FAR, Row, Rows, damaged};
use crate::error::{Error, Result};
use crate::input::persons::{
    ByPerson, Dose, Event, Events, Fate, Person, Population, Tallies, join_overlaps,
};
use crate::notice::{Concern, Words, say};
use crate::progress::Progress;
use crate::routes::cohort::concurrent::{Onset, RiskSets};
use crate::routes::cohort::diagnostics::{Diagnostics, accrued};
use crate::routes::cohort::historical::{ByStratum, Expectation, check_history};
use crate::routes::cohort::local::{self, Time};
use crate::routes::cohort::protocol::{self, Extent, Protocol};
use crate::routes::cohort::summary::{Counted, conclude};
use crate::routes::cohort::{Cohort, CohortOutcome, Estimates, Fates, Selection, Variant, onsets};
use crate::settings::Window;
use crate::settings::cohort::StudyDesign;
use crate::study::calendar::Span;
use crate::study::names::key;
use crate::study::{Account, Onsets};
use crate::text::printable;

/// The results for the outcomes of one risk window.
pub struct Part<'a> {
    pub risk: Window,
    /// The places of its outcomes.
    pub outcomes: &'a [usize],
    pub time: &'a Rows,
    pub events: &'a Rows,
}

fn out_of_place(rows: &Rows) -> Error {
    damaged("a row lies outside the design's periods or groups").in_file(&rows.account.file)
}

/// The rows of an item, which must lie in these days.
fn within<'a>(
    rows: &'a Rows,
    (item, outcome): (Item, usize),
    days: Span,
    protocol: &Protocol,
) -> Result<&'a [Row]> {
    let own = rows.of_outcome(item, outcome);
    let fits = |row: &Row| days.contains(row.day) && usize::from(row.age) < protocol.ages.len();
    if own.iter().all(fits) { Ok(own) } else { Err(out_of_place(rows)) }
}

fn by_look(rows: &Rows, item: (Item, usize), protocol: &Protocol) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; protocol.spans.len()];
    within(rows, item, protocol.study, protocol)?
        .iter()
        .for_each(|row| sums[protocol.look_of(row.day)] += row.amount as f64);
    Ok(sums)
}

/// An item that is given for each kind of time.
type Timed = fn(item::Time) -> Item;

fn stratum_of(row: &Row, protocol: &Protocol) -> usize {
    let month = protocol.months.partition_point(|month| month.last < row.day);
    ByStratum::place(protocol, row.age.into(), row.sex.into(), month)
}

/// Adds an item to the sums of the study's periods, `sign` times.
fn add_at_risk(
    sums: &mut ByStratum,
    rows: &Rows,
    item: (Item, usize),
    sign: f64,
    protocol: &Protocol,
) -> Result<()> {
    for row in within(rows, item, protocol.study, protocol)? {
        sums.risk[stratum_of(row, protocol)][protocol.look_of(row.day)] += sign * row.amount as f64;
    }
    Ok(())
}

/// Adds the items of history and of time at risk, `sign` times.
fn add(
    sums: &mut ByStratum,
    rows: &Rows,
    (item, outcome): (Timed, usize),
    sign: f64,
    protocol: &Protocol,
) -> Result<()> {
    for row in within(rows, (item(item::Time::History), outcome), protocol.history, protocol)? {
        sums.history[stratum_of(row, protocol)] += sign * row.amount as f64;
    }
    add_at_risk(sums, rows, (item(item::Time::Risk), outcome), sign, protocol)?;
    let is_sound = sums.risk.iter().flatten().chain(&sums.history).all(|&sum| sum >= 0.0);
    if is_sound { Ok(()) } else { Err(out_of_place(rows)) }
}

fn each_day(
    rows: &Rows,
    (item, outcome): (Timed, usize),
    protocol: &Protocol,
) -> Result<Vec<Onset>> {
    let mut all = Vec::new();
    for (kind, at_risk) in [(item::Time::Control, false), (item::Time::Risk, true)] {
        let onset = |row: &Row| Onset {
            stratum: (row.age.into(), row.sex, 0),
            day: row.day,
            at_risk,
            events: row.amount as usize,
        };
        all.extend(
            within(rows, (item(kind), outcome), protocol.study, protocol)?.iter().map(onset),
        );
    }
    Ok(all)
}

fn risk_sets(rows: &Rows, item: (Timed, usize), protocol: &Protocol) -> Result<RiskSets> {
    let mut sets = RiskSets::default();
    for own in each_day(rows, item, protocol)? {
        sets.add(
            protocol.study,
            (own.stratum, Span::starting(own.day, 1)),
            own.at_risk,
            own.events as i64,
        );
    }
    Ok(sets)
}

impl Part<'_> {
    fn everyone(&self, protocol: &Protocol) -> Result<Time> {
        let persons = by_look(self.time, (Item::FirstAtRisk, 0), protocol)?
            .iter()
            .map(|&own| own as u64)
            .collect();
        let days = within(self.time, (Item::OnsetDays, 0), protocol.study, protocol)?;
        let mut looks =
            vec![Onsets::none(self.risk); if days.is_empty() { 0 } else { protocol.spans.len() }];
        for row in days {
            *looks[protocol.look_of(row.day)]
                .time
                .get_mut(self.place_of(row))
                .ok_or_else(|| out_of_place(self.time))? += row.amount as f64;
        }
        Ok(Time {
            accrual: accrued(
                by_look(self.time, (Item::Days(item::Time::Risk), 0), protocol)?,
                persons,
            ),
            onsets: onsets::accumulated(looks),
        })
    }

    /// The place in the risk window.
    fn place_of(&self, row: &Row) -> usize {
        usize::from(row.after_dose).wrapping_sub(self.risk.first as usize)
    }

    /// A historical or concurrent comparator, from totals alone.
    fn series(
        &self,
        outcomes: &[Outcome],
        protocol: &Protocol,
        time: &Time,
    ) -> Result<Vec<(usize, CohortOutcome, Fates)>> {
        let (mut days, mut doses, mut sets) =
            (ByStratum::none(protocol), ByStratum::none(protocol), RiskSets::default());
        if protocol.design == StudyDesign::Historical {
            add(&mut days, self.time, (Item::Days, 0), 1.0, protocol)?;
            add_at_risk(&mut doses, self.time, (Item::Doses, 0), 1.0, protocol)?;
            check_history(&days, protocol)?;
        } else {
            sets = risk_sets(self.time, (Item::Days, 0), protocol)?;
        }
        let one = |&place: &usize| {
            let (number, mut fates) = (place + 1, Fates::default());
            for fate in [
                Fate::OnlyRulesOut,
                protocol::repeated(protocol.settings),
                Fate::OtherDose,
                Fate::OutsideStudy,
                Fate::NeitherTime,
            ] {
                let rows = self.events.of_outcome(Item::Had(Record::Event, fate), number);
                fates
                    .left_out
                    .tally(fate.words(), rows.first().map_or(0, |row| row.amount as usize));
            }
            let estimates = if protocol.design == StudyDesign::Historical {
                let (mut days, mut counts) = (days.clone(), ByStratum::none(protocol));
                add(&mut days, self.events, (Item::WashedOut, number), -1.0, protocol)?;
                add(&mut counts, self.events, (Item::Events, number), 1.0, protocol)?;
                Estimates::Historical(
                    Expectation::new(protocol, (days, counts), &doses.risk, &mut fates).into(),
                )
            } else {
                let gone = risk_sets(self.events, (Item::WashedOut, number), protocol)?;
                Estimates::Binomial(sets.splits(
                    &gone,
                    &each_day(self.events, (Item::Events, number), protocol)?,
                    protocol,
                    &mut fates,
                ))
            };
            let events = by_look(self.events, (Item::Events(item::Time::Risk), number), protocol)?
                .into_iter()
                .scan(0.0, |sum, new| {
                    *sum += new;
                    Some(*sum as u64)
                });
            let person_years = time.accrual.last().map_or(0.0, |own| own.person_years);
            let mut onsets = time.onsets.clone();
            for row in within(self.events, (Item::Onsets, number), protocol.study, protocol)? {
                let later = onsets.iter_mut().skip(protocol.look_of(row.day));
                later
                    .filter_map(|look| look.cases.get_mut(self.place_of(row)))
                    .for_each(|cases| *cases += row.amount as u64);
            }
            let Outcome { name, role } = outcomes[place].clone();
            let diagnostics =
                Diagnostics { events: events.collect(), person_years, ..Diagnostics::default() };
            Ok((
                place,
                CohortOutcome {
                    name,
                    role,
                    window: None,
                    diagnostics,
                    estimates,
                    onsets,
                    risk: self.risk,
                },
                fates,
            ))
        };
        self.outcomes.iter().map(one).collect()
    }

    /// The cases of a self-controlled design, as if they were everyone.
    fn cases(&self, outcomes: &[Outcome]) -> Result<Population> {
        let of = |item| self.events.of(item).iter().map(|row| (row.case.wrapping_sub(1), row));
        let size = of(Item::CaseEvent).map(|own| own.0 as usize + 1).max().unwrap_or(0);
        let mut all = [Item::CasePeriod, Item::CaseDose, Item::CaseOtherDose, Item::CaseBirth]
            .into_iter()
            .flat_map(of);
        if size > self.events.of(Item::CaseEvent).len()
            || all.any(|(person, row)| person as usize >= size || row.amount > FAR)
        {
            return Err(out_of_place(self.events));
        }
        let mut persons = vec![Person { birth: 0, sex: 0, site: 0, tag: 0 }; size];
        of(Item::CaseBirth).for_each(|(person, row)| persons[person as usize].birth = row.day);
        let mut periods: Vec<_> = of(Item::CasePeriod)
            .map(|(person, row)| (person, Span::starting(row.day, row.amount as i32)))
            .collect();
        join_overlaps(&mut periods);
        let doses = |item, studied| {
            of(item).map(move |(person, row)| (person, Dose { day: row.day, studied }))
        };
        let events = |(place, own): (usize, &Outcome)| Events {
            outcome: own.name.clone(),
            role: own.role,
            events: self
                .events
                .of_outcome(Item::CaseEvent, place + 1)
                .iter()
                .map(|row| Event { person: row.case - 1, day: row.day })
                .collect(),
        };
        Ok(Population {
            persons,
            periods: ByPerson::new(size, periods),
            doses: ByPerson::new(
                size,
                doses(Item::CaseDose, true).chain(doses(Item::CaseOtherDose, false)).collect(),
            ),
            visits: None,
            outcomes: outcomes.iter().enumerate().map(events).collect(),
        })
    }
}

/// With the vocabulary's names for the concepts that had none, where those tell them apart.
fn named(outcomes: &[Outcome], parts: &[Part]) -> Vec<Outcome> {
    let mut all = outcomes.to_vec();
    let mut taken: std::collections::HashSet<String> =
        all.iter().map(|own| key(&own.name)).collect();
    for (place, own) in all.iter_mut().enumerate() {
        if let Some(name) = parts
            .iter()
            .find_map(|part| part.events.name_of(place + 1))
            .filter(|name| taken.insert(key(name)))
        {
            own.name = printable(name).into();
        }
    }
    all
}

pub fn cohort(
    variant: &Variant,
    outcomes: &[Outcome],
    parts: &[Part],
    account: Account,
    progress: &Progress,
) -> Result<Cohort> {
    let (first, outcomes) = (parts[0].time, named(outcomes, parts));
    if let Some(other) = parts
        .iter()
        .flat_map(|part| [part.time, part.events])
        .find(|own| own.of(Item::Release) != first.of(Item::Release))
    {
        return Err(Error::new(
            Concern::Database,
            say![
                "the database changed between this query and that of ",
                Words::path(&first.account.file)
            ],
        )
        .in_file(&other.account.file)
        .remedy("Run all the queries again, on one release of the data."));
    }
    let observed =
        first.day(Item::FirstObserved).zip(first.day(Item::LastObserved)).ok_or_else(|| {
            Error::new(Concern::Persons, "nobody is under observation").remedy(
                "Check that person and observation_period have rows, with the same person_id.",
            )
        })?;
    let extent = Extent {
        observed: Span { first: observed.0, last: observed.1 },
        first_dose: first.day(Item::FirstDose),
        last_record: parts
            .iter()
            .filter_map(|part| part.events.day(Item::LastRecord))
            .chain(first.day(Item::LastRecord))
            .max(),
    };
    let mut protocol = Protocol::new(extent, &variant.settings)?;
    protocol.selection = Selection::new(&variant.settings, false)?;
    let mut counted = Counted {
        observed: first.had(Record::Person, Fate::Observed),
        unobserved: first.had(Record::Person, Fate::NoPeriod),
        ..Counted::default()
    };
    let has_open_periods = first.had(Record::Period, Fate::NoEnd) > 0;
    let mut tallies = Tallies { account, has_open_periods, ..Tallies::default() };
    tallies.persons.rows = counted.observed + counted.unobserved;
    let Tallies { persons, periods, vaccinations, visits, .. } = &mut tallies;
    for (record, tally) in [
        (Record::Person, persons),
        (Record::Period, periods),
        (Record::Vaccination, vaccinations),
        (Record::Visit, visits),
    ] {
        first.tally(record, tally);
    }
    for part in parts {
        let time = part.everyone(&protocol)?;
        let (series, used) = if protocol.design.is_self_controlled() {
            let cases = part.cases(&outcomes)?;
            let (windows, mut used) =
                (protocol.windows(part.risk)?, vec![false; cases.persons.len()]);
            let series = local::series(
                (&cases, part.outcomes),
                &protocol,
                (windows, &time),
                &mut used,
                progress,
            )?;
            (series, used.iter().filter(|&&own| own).count())
        } else {
            (
                part.series(&outcomes, &protocol, &time)?,
                part.time.total(Item::Contributors) as usize,
            )
        };
        // The engine counted the sound events before the design saw them, so the attrition must account for each.
        let accounted =
            |own: &(usize, CohortOutcome, Fates)| own.2.used.total() + own.2.left_out.total();
        let each_outcome = || series.chunk_by(|a, b| a.0 == b.0).map(|own| &own[0]);
        let sound_events = part.events.total(Item::LastRecord);
        if each_outcome().map(accounted).sum::<usize>() as i64 != sound_events {
            return Err(damaged("its events do not add up").in_file(&part.events.account.file));
        }
        counted
            .eventless
            .extend(each_outcome().filter(|own| accounted(own) == 0).map(|own| own.1.name.clone()));
        part.events.tally(Record::Event, &mut tallies.events);
        tallies.events.rows += sound_events as usize;
        counted.series.extend(series);
        counted.used = counted.used.max(used);
        if counted.accrual.is_empty() {
            counted.accrual = time.accrual;
        }
    }
    conclude(&variant.name, counted, tallies, &protocol)
}
