//! What happened to the persons: vaccinations, events and visits.

use super::fate;
use super::folder::{Cells, Folder, Layout};
use super::register::Register;
use super::{ByPerson, Dose, Event, Events, Tallies, Tally};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::Settings;
use crate::study::calendar::{Day, day_of};
use crate::study::names::{Names, is_missing, key, squashed};
use crate::study::{Account, Role, limits};
use crate::text::{listed, printable, quoted};

/// OMOP's standard concepts for an outpatient visit and an office visit, which is a kind of it.
pub const OUTPATIENT: [&str; 2] = ["9202", "581477"];

/// An outcome, or in OMOP any cohort.
#[derive(Debug, Default)]
struct Definition {
    name: String,
    role: Role,
    is_exposure: bool,
    is_listed: bool,
    /// Each with its line.
    events: Vec<(Event, u64)>,
    /// Its rows that are no events. They count with the vaccinations if it turns out to be the exposure.
    unread: Tally,
}

#[derive(Debug, Default)]
struct Definitions {
    codes: Names,
    all: Vec<Definition>,
}

impl Definitions {
    fn get(&mut self, code: &str) -> Result<&mut Definition> {
        let index = self.codes.index(code);
        if index >= limits::OUTCOMES {
            return Err(limits::exceeded("outcomes", limits::OUTCOMES as u64));
        }
        if index == self.all.len() {
            self.all.push(Definition {
                name: self.codes.shown[index].clone(),
                ..Definition::default()
            });
        }
        Ok(&mut self.all[index])
    }

    fn read(folder: &Folder, account: &mut Account) -> Result<Self> {
        let mut definitions = Self::default();
        for list in &folder.lists {
            list.each_row(account, |cells| {
                if is_missing(cells.get(0)) {
                    return Err(Error::new(Concern::Persons, "the outcome is missing")
                        .at_line(cells.line())
                        .remedy("Name it, or remove the row."));
                }
                let definition = definitions.get(cells.get(0))?;
                match squashed(cells.get(1)).as_str() {
                    "" | "outcome" => {}
                    "negativecontrol" | "negative" | "nc" => {
                        definition.role = Role::NegativeControl
                    }
                    "positivecontrol" | "positive" => definition.role = Role::PositiveControl,
                    "exposure" | "vaccine" => definition.is_exposure = true,
                    _ => {
                        return Err(Error::new(
                            Concern::Persons,
                            format!("{} is not a role", quoted(cells.get(1))),
                        )
                        .at_line(cells.line())
                        .remedy("Write outcome, negative-control, positive-control or exposure."));
                    }
                }
                definition.is_listed |= !cells.get(1).is_empty();
                if !cells.get(2).is_empty() {
                    definition.name = printable(cells.get(2)).into();
                }
                Ok(())
            })?;
        }
        Ok(definitions)
    }

    /// Whether each goes by one of these codes or names, all of which must be known.
    fn named(&self, words: &[String]) -> Result<Vec<bool>> {
        let goes_by = |i: usize, word: &str| {
            [&self.codes.shown[i], &self.all[i].name].iter().any(|name| key(name) == key(word))
        };
        match words.iter().find(|word| !(0..self.all.len()).any(|i| goes_by(i, word))) {
            Some(unknown) => {
                Err(Error::new(Concern::Persons, format!("the tables have no {}", quoted(unknown)))
                    .remedy(format!(
                        "They have {}.",
                        listed(self.all.iter().map(|d| quoted(&d.name)))
                    )))
            }
            None => {
                Ok((0..self.all.len()).map(|i| words.iter().any(|word| goes_by(i, word))).collect())
            }
        }
    }
}

fn dated(
    folder: &Folder,
    register: &Register,
    cells: Cells,
    tally: &mut Tally,
) -> Result<Option<Event>> {
    let Some(person) = register.find(cells, tally) else { return Ok(None) };
    let day = folder.date(cells.get(1))?.or_else(|| tally.faulty.note(fate::NO_DATE, cells.line()));
    Ok(day.map(|day| Event { person, day }))
}

/// A vaccination, its number if the table gives one, and its line.
type Given = (Event, Option<u32>, u64);

pub fn doses_and_events(
    folder: &Folder,
    register: &Register,
    settings: &Settings,
    tallies: &mut Tallies,
) -> Result<(ByPerson<Dose>, Vec<Events>)> {
    let Tallies { vaccinations: of_doses, events: tally, account, .. } = tallies;
    let (mut definitions, mut given) = (Definitions::read(folder, account)?, Vec::<Given>::new());
    let (Layout::Plain { events: table, .. } | Layout::Omop { cohort: table, .. }) = &folder.layout;
    let rows = table.each_row(account, |cells| {
        if is_missing(cells.get(2)) {
            tally.faulty.add("no outcome", cells.line());
        } else {
            let definition = definitions.get(cells.get(2))?;
            let event = dated(folder, register, cells, &mut definition.unread)?;
            definition.events.extend(event.map(|event| (event, cells.line())));
        }
        Ok(())
    })?;
    tally.rows = rows;
    let mut whole = tally.clone();
    definitions.all.iter().for_each(|own| whole.faulty.absorb(own.unread.faulty.clone()));
    whole.check(table.name())?;
    if let Layout::Plain { vaccinations, .. } = &folder.layout {
        let (mut vaccines, wanted) =
            (Names::default(), settings.vaccine.iter().map(|name| key(name)).collect::<Vec<_>>());
        let mut is_wanted = Vec::new();
        let rows = vaccinations.each_row(account, |cells| {
            let vaccine = vaccines.index(cells.get(2));
            if vaccine == is_wanted.len() {
                is_wanted.push(wanted.is_empty() || wanted.contains(&key(cells.get(2))));
            }
            if is_wanted[vaccine] {
                let number = cells
                    .get(3)
                    .trim_matches(|c: char| !c.is_ascii_digit())
                    .parse::<f64>()
                    .ok()
                    .map(|n| n as u32);
                given.extend(
                    dated(folder, register, cells, of_doses)?
                        .map(|event| (event, number, cells.line())),
                );
            } else {
                of_doses.left_out.add("another vaccine", cells.line());
            }
            Ok(())
        })?;
        of_doses.rows = rows;
        of_doses.check(vaccinations.name())?;
        let names = listed(vaccines.shown.iter().map(|name| quoted(name)));
        if let Some(unknown) = settings.vaccine.iter().find(|name| vaccines.find(name).is_none()) {
            return Err(Error::new(
                Concern::Persons,
                format!("there is no vaccine {}", quoted(unknown)),
            )
            .in_file(vaccinations.name())
            .remedy(format!("There are {names}.")));
        }
        if wanted.is_empty() && vaccines.shown.len() > 1 {
            account.warn(
                Concern::Persons,
                vaccinations.name(),
                format!("{names} are studied as one vaccine; --vaccine chooses among them"),
            );
        }
    } else {
        let chosen = definitions.named(&settings.vaccine)?;
        for (definition, chosen) in definitions.all.iter_mut().zip(chosen) {
            if chosen || (definition.is_exposure && settings.vaccine.is_empty()) {
                definition.is_exposure = true;
                given.extend(definition.events.drain(..).map(|(event, line)| (event, None, line)));
                of_doses.faulty.absorb(std::mem::take(&mut definition.unread.faulty));
            }
        }
        if !definitions.all.iter().any(|definition| definition.is_exposure) {
            let cohorts = listed(definitions.all.iter().map(|d| quoted(&d.name)));
            return Err(Error::new(Concern::Persons, "nothing says which cohort is the exposure")
                .in_file(table.name())
                .remedy(format!("Give --vaccine, from {cohorts}.")));
        }
        of_doses.rows = given.len() + of_doses.faulty.total();
        tally.rows -= of_doses.rows;
    }
    Ok((
        doses(given, register, settings, of_doses)?,
        outcomes(definitions, register, settings, tally)?,
    ))
}

/// The numbers of the doses under study; none if all are.
pub fn wanted_doses(settings: &Settings) -> Result<Vec<u32>> {
    let number = |word: &String| match word.to_lowercase().as_str() {
        "first" => Ok(Some(1)),
        "second" => Ok(Some(2)),
        "any" => Ok(None),
        digits => digits.parse().map(Some).map_err(|_| {
            Error::new(Concern::Persons, format!("{} is not a dose", quoted(word)))
                .remedy("Give its number, or any.")
        }),
    };
    let wanted: Vec<Option<u32>> = settings.dose.iter().map(number).collect::<Result<_>>()?;
    Ok(wanted.into_iter().collect::<Option<_>>().unwrap_or_default())
}

fn doses(
    mut given: Vec<Given>,
    register: &Register,
    settings: &Settings,
    tally: &mut Tally,
) -> Result<ByPerson<Dose>> {
    let wanted = wanted_doses(settings)?;
    let (start, end) =
        (settings.start.map_or(Day::MIN, day_of), settings.end.map_or(Day::MAX, day_of));
    given.sort_unstable();
    let mut rows: Vec<(u32, Dose)> = Vec::with_capacity(given.len());
    for own in given.chunk_by(|a, b| a.0.person == b.0.person) {
        let (mut count, mut previous) = (0, None);
        for &(Event { person, day }, number, line) in own {
            if day < register.persons[person as usize].birth {
                tally.faulty.add(fate::BEFORE_BIRTH, line);
            } else if previous.replace(day) == Some(day) {
                tally.left_out.add(fate::SAME_DAY, line);
            } else {
                count = number.unwrap_or(count + 1);
                let studied =
                    (wanted.is_empty() || wanted.contains(&count)) && (start..=end).contains(&day);
                rows.push((person, Dose { day, studied }));
                tally.used.tally(if studied { fate::STUDIED } else { fate::NOT_STUDIED }, 1);
                if !register.observes(person, day) {
                    tally.remarks.add(fate::GIVEN_UNOBSERVED, line);
                }
            }
        }
    }
    Ok(ByPerson::new(register.persons.len(), rows))
}

fn outcomes(
    definitions: Definitions,
    register: &Register,
    settings: &Settings,
    tally: &mut Tally,
) -> Result<Vec<Events>> {
    let (chosen, controls) =
        (definitions.named(&settings.outcome)?, definitions.named(&settings.negative_control)?);
    let mut outcomes: Vec<Events> = Vec::new();
    for (i, Definition { name, role, is_exposure, is_listed, mut events, unread }) in
        definitions.all.into_iter().enumerate()
    {
        tally.faulty.absorb(unread.faulty);
        let role = if controls[i] { Role::NegativeControl } else { role };
        let is_wanted = settings.outcome.is_empty() || chosen[i] || role != Role::Outcome;
        if is_exposure || !is_wanted || (events.is_empty() && !is_listed) {
            tally.left_out.tally("of an outcome or cohort that was not chosen", events.len());
            continue;
        }
        if outcomes.iter().any(|other| key(&other.outcome) == key(&name)) {
            return Err(Error::new(
                Concern::Persons,
                format!("two outcomes are named {}", quoted(&name)),
            )
            .remedy("Give each its own name in the list."));
        }
        events.sort_unstable();
        let mut kept: Vec<Event> = Vec::with_capacity(events.len());
        for (event, line) in events {
            // An event before observation is still a reason not to count the next as new.
            let is_history = (settings.first_event_only || settings.clean_window > 0)
                && event.day >= register.persons[event.person as usize].birth;
            if !is_history && !register.observes(event.person, event.day) {
                tally.faulty.add(fate::UNOBSERVED, line);
            } else if kept.last() == Some(&event) {
                tally.left_out.add(fate::SAME_DAY, line);
            } else {
                kept.push(event);
            }
        }
        outcomes.push(Events { outcome: name, role, events: kept });
    }
    Ok(outcomes)
}

pub fn visits(
    folder: &Folder,
    register: &Register,
    tallies: &mut Tallies,
) -> Result<Option<ByPerson<Day>>> {
    let (Some(sheet), tally, mut rows) = (&folder.visits, &mut tallies.visits, Vec::new()) else {
        return Ok(None);
    };
    let read = sheet.each_row(&mut tallies.account, |cells| {
        match dated(folder, register, cells, tally)? {
            Some(_) if !cells.get(2).is_empty() && !OUTPATIENT.contains(&cells.get(2)) => {
                tally.left_out.add(fate::NOT_OUTPATIENT, cells.line());
            }
            Some(visit) if !register.observes(visit.person, visit.day) => {
                tally.faulty.add(fate::UNOBSERVED, cells.line());
            }
            visit => rows.extend(visit.map(|visit| (visit.person, visit.day))),
        }
        Ok(())
    })?;
    tally.rows = read;
    tally.check(sheet.name())?;
    tally.used.tally(fate::DRAWABLE, rows.len());
    Ok(Some(ByPerson::new(register.persons.len(), rows)))
}
