//! What happened to the persons: vaccinations, events and visits.

use super::choice::{Division, Exposure, Vaccination};
use super::folder::{Folder, Layout, column};
use super::register::Register;
use super::sheet::{Cells, Sheet};
use super::{ByPerson, Dose, Event, Events, Fate, Tallies, Tally};
use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, say};
use crate::settings::{Key, Settings};
use crate::study::calendar::{Day, day_of};
use crate::study::names::{Names, is_missing, key, squashed};
use crate::study::{Account, Role, UNKNOWN, limits};
use crate::text::{listed, printable, quoted};

/// OMOP's standard concepts for an outpatient visit and an office visit, which is a kind of it.
pub const OUTPATIENT: [&str; 2] = ["9202", "581477"];

/// An outcome, or in OMOP any cohort.
#[derive(Debug, Default)]
struct Definition {
    name: String,
    role: Role,
    is_exposure: bool,
    /// Whether a list gives it a role, so that it is studied even with no event.
    is_listed: bool,
    /// Its events, each with its line.
    events: Vec<(Event, u64)>,
    /// Its rows that are no events. They count with the vaccinations if it turns out to be the
    /// exposure.
    unread: Tally,
}

/// The definitions, in the order of their codes.
#[derive(Debug, Default)]
struct Definitions {
    codes: Names,
    all: Vec<Definition>,
}

impl Definitions {
    /// Returns the definition with this code, which is added if it is new.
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

    /// Reads the names and roles in the folder's lists.
    fn read(folder: &Folder, account: &mut Account) -> Result<Self> {
        let mut definitions = Self::default();
        for list in &folder.lists {
            list.each_row(account, |cells| definitions.read_row(cells))?;
        }
        Ok(definitions)
    }

    fn read_row(&mut self, cells: Cells) -> Result<()> {
        let code = cells.get(column::CODE);
        let role = cells.get(column::ROLE);
        let name = cells.get(column::NAME);
        if is_missing(code) {
            let error = Error::new(Concern::Outcomes, "the outcome is missing");
            return Err(error.at_line(cells.line()).remedy("Name it, or remove the row."));
        }
        let definition = self.get(code)?;
        match squashed(role).as_str() {
            "" | "outcome" => {}
            "negativecontrol" | "negative" | "nc" => definition.role = Role::NegativeControl,
            "positivecontrol" | "positive" => definition.role = Role::PositiveControl,
            "exposure" | "vaccine" => definition.is_exposure = true,
            _ => {
                return Err(Error::new(
                    Concern::Outcomes,
                    format!("{} is not a role", quoted(role)),
                )
                .at_line(cells.line())
                .remedy("Write outcome, negative-control, positive-control or exposure."));
            }
        }
        definition.is_listed |= !role.is_empty();
        if !name.is_empty() {
            definition.name = printable(name).into();
        }
        Ok(())
    }

    /// Returns for each definition whether it goes by one of these codes or names, all of which
    /// must be known.
    fn named(&self, words: &[String]) -> Result<Vec<bool>> {
        let goes_by = |i: usize, word: &str| {
            [&self.codes.shown[i], &self.all[i].name].iter().any(|name| key(name) == key(word))
        };
        let is_known = |word: &str| (0..self.all.len()).any(|i| goes_by(i, word));
        if let Some(unknown) = words.iter().find(|word| !is_known(word)) {
            let problem = format!("the tables have no {}", quoted(unknown));
            let names = listed(self.all.iter().map(|definition| quoted(&definition.name)));
            return Err(
                Error::new(Concern::Selection, problem).remedy(format!("They have {names}."))
            );
        }
        Ok((0..self.all.len()).map(|i| words.iter().any(|word| goes_by(i, word))).collect())
    }
}

/// Returns the person and the day of a row, or `None` with the reason noted.
fn dated(
    folder: &Folder,
    register: &Register,
    cells: Cells,
    tally: &mut Tally,
) -> Result<Option<Event>> {
    let Some(person) = register.find(cells, tally) else { return Ok(None) };
    let day = folder
        .date(cells.get(column::DATE))?
        .or_else(|| tally.faulty.note(Fate::NoDate.words(), cells.line()));
    Ok(day.map(|day| Event { person, day }))
}

/// A row of the vaccinations. They sort by person and day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Given {
    event: Event,
    /// Of two rows for one day, the one that meets the conditions comes first and stands.
    is_unwanted: bool,
    /// The dose's number, if the table gives one.
    number: Option<u32>,
    line: u64,
    vaccine: u32,
    group: u32,
}

/// The rows of the wanted vaccines, and the name of every vaccine.
#[derive(Debug, Default)]
struct Vaccinated {
    given: Vec<Given>,
    vaccines: Vec<String>,
}

/// Reads the vaccinations and the events together, since OMOP keeps both in one table.
pub fn doses_and_events(
    folder: &Folder,
    register: &Register,
    settings: &Settings,
    division: &mut Division,
    tallies: &mut Tallies,
) -> Result<(ByPerson<Dose>, Vec<Events>)> {
    let mut definitions = Definitions::read(folder, &mut tallies.account)?;
    let (Layout::Plain { events: table, .. } | Layout::Omop { cohort: table, .. }) = &folder.layout;
    let tally = &mut tallies.events;
    let rows = table.each_row(&mut tallies.account, |cells| {
        let outcome = cells.get(column::OUTCOME);
        if is_missing(outcome) {
            tally.faulty.add("no outcome", cells.line());
            return Ok(());
        }
        let definition = definitions.get(outcome)?;
        if let Some(event) = dated(folder, register, cells, &mut definition.unread)? {
            definition.events.push((event, cells.line()));
        }
        Ok(())
    })?;
    tally.rows = rows;
    let mut whole = tally.clone();
    for definition in &definitions.all {
        whole.faulty.absorb(definition.unread.faulty.clone());
    }
    whole.check(table.name())?;
    let mut vaccinated = match folder.vaccinations() {
        Some(sheet) => vaccinations(sheet, folder, register, settings, division, tallies)?,
        None => exposures(&mut definitions, table, settings, tallies)?,
    };
    vaccinated.given.sort_unstable();
    let all = doses(&vaccinated.given, register, settings, division, &mut tallies.vaccinations)?;
    let rows = all.iter().map(|given| (given.person, given.dose)).collect();
    if division.is_by_vaccine {
        division.exposures = each_vaccine(vaccinated, register, settings, division)?;
    } else if division.has_groups() {
        division.exposures = vec![Exposure { vaccine: None, given: all }];
    }
    let outcomes = outcomes(definitions, register, settings, division, &mut tallies.events)?;
    Ok((ByPerson::new(register.persons.len(), rows), outcomes))
}

/// Reads the rows of the wanted vaccines from a plain table.
fn vaccinations(
    sheet: &Sheet,
    folder: &Folder,
    register: &Register,
    settings: &Settings,
    division: &mut Division,
    tallies: &mut Tallies,
) -> Result<Vaccinated> {
    let Tallies { vaccinations: tally, account, .. } = tallies;
    let wanted: Vec<String> = settings.vaccine.iter().map(|name| key(name)).collect();
    let mut vaccines = Names::default();
    let mut is_wanted = Vec::new();
    let mut given = Vec::new();
    let rows = sheet.each_row(account, |cells| {
        let name = cells.get(column::VACCINE);
        let vaccine = vaccines.index(name);
        if vaccine == is_wanted.len() {
            is_wanted.push(wanted.is_empty() || wanted.contains(&key(name)));
        }
        if !is_wanted[vaccine] {
            tally.left_out.add("another vaccine", cells.line());
        } else if let Some(event) = dated(folder, register, cells, tally)? {
            let digits = cells.get(column::DOSE).trim_matches(|c: char| !c.is_ascii_digit());
            let group = division.vaccinations.group_of(cells);
            given.push(Given {
                event,
                is_unwanted: group.is_none(),
                number: digits.parse::<f64>().ok().map(|number| number as u32),
                line: cells.line(),
                vaccine: vaccine as u32,
                group: group.unwrap_or_default(),
            });
        }
        Ok(())
    })?;
    tally.rows = rows;
    tally.check(sheet.name())?;
    let names = listed(vaccines.shown.iter().map(|name| quoted(name)));
    if let Some(unknown) = settings.vaccine.iter().find(|name| vaccines.find(name).is_none()) {
        let problem = format!("there is no vaccine {}", quoted(unknown));
        let error = Error::new(Concern::Selection, problem).in_file(sheet.name());
        return Err(error.remedy(format!("There are {names}.")));
    }
    if wanted.is_empty() && vaccines.shown.len() > 1 && !division.is_by_vaccine {
        account.warnings.push(pooled_vaccines(&names).in_file(sheet.name()));
    }
    Ok(Vaccinated { given, vaccines: vaccines.shown })
}

/// Warns that these vaccines are not told apart.
pub fn pooled_vaccines(names: &str) -> Notice {
    let words =
        say![names, " are studied as one vaccine; ", Key::Vaccine.ask(), " chooses among them"];
    Notice::new(Concern::Selection, words)
}

/// Takes the vaccinations out of OMOP's cohorts.
fn exposures(
    definitions: &mut Definitions,
    sheet: &Sheet,
    settings: &Settings,
    tallies: &mut Tallies,
) -> Result<Vaccinated> {
    let chosen = definitions.named(&settings.vaccine)?;
    let tally = &mut tallies.vaccinations;
    let mut found = Vaccinated::default();
    for (definition, is_chosen) in definitions.all.iter_mut().zip(chosen) {
        if is_chosen || (definition.is_exposure && settings.vaccine.is_empty()) {
            definition.is_exposure = true;
            let vaccine = found.vaccines.len() as u32;
            let given = |(event, line)| Given {
                event,
                is_unwanted: false,
                number: None,
                line,
                vaccine,
                group: 0,
            };
            found.given.extend(definition.events.drain(..).map(given));
            found.vaccines.push(definition.name.clone());
            tally.faulty.absorb(std::mem::take(&mut definition.unread.faulty));
        }
    }
    if found.vaccines.is_empty() {
        let cohorts = listed(definitions.all.iter().map(|cohort| quoted(&cohort.name)));
        return Err(Error::new(Concern::Definitions, "nothing says which cohort is the exposure")
            .in_file(sheet.name())
            .remedy(say!["Give ", Key::Vaccine.ask(), ", from ", cohorts, "."]));
    }
    tally.rows = found.given.len() + tally.faulty.total();
    tallies.events.rows -= tally.rows;
    Ok(found)
}

/// Returns the doses of each vaccine as they would be if it alone were chosen.
fn each_vaccine(
    vaccinated: Vaccinated,
    register: &Register,
    settings: &Settings,
    division: &Division,
) -> Result<Vec<Exposure>> {
    let Vaccinated { mut given, vaccines } = vaccinated;
    given.sort_by_key(|row| row.vaccine);
    let exposure = |rows: &[Given]| {
        let name = &vaccines[rows[0].vaccine as usize];
        Ok(Exposure {
            vaccine: Some(if name.is_empty() { UNKNOWN.into() } else { name.clone() }),
            given: doses(rows, register, settings, division, &mut Tally::default())?,
        })
    };
    given.chunk_by(|a, b| a.vaccine == b.vaccine).map(exposure).collect()
}

/// Returns the numbers of the doses under study, or none if all are.
pub fn wanted_doses(settings: &Settings) -> Result<Vec<u32>> {
    let number = |word: &String| match word.to_lowercase().as_str() {
        "first" => Ok(Some(1)),
        "second" => Ok(Some(2)),
        "any" => Ok(None),
        digits => digits.parse().map(Some).map_err(|_| {
            Error::new(Concern::Selection, format!("{} is not a dose", quoted(word)))
                .remedy("Give its number, or any.")
        }),
    };
    let wanted: Vec<Option<u32>> = settings.dose.iter().map(number).collect::<Result<_>>()?;
    Ok(wanted.into_iter().collect::<Option<_>>().unwrap_or_default())
}

/// Numbers each person's doses, and marks those under study. `given` is in order.
fn doses(
    given: &[Given],
    register: &Register,
    settings: &Settings,
    division: &Division,
    tally: &mut Tally,
) -> Result<Vec<Vaccination>> {
    let wanted = wanted_doses(settings)?;
    let days = settings.start.map_or(Day::MIN, day_of)..=settings.end.map_or(Day::MAX, day_of);
    let mut all = Vec::with_capacity(given.len());
    for course in given.chunk_by(|a, b| a.event.person == b.event.person) {
        let mut number = 0;
        let mut previous = None;
        for row in course {
            let Event { person, day } = row.event;
            if day < register.persons[person as usize].birth {
                tally.faulty.add(Fate::BeforeBirth.words(), row.line);
                continue;
            }
            if previous.replace(day) == Some(day) {
                tally.left_out.add(Fate::SameDay.words(), row.line);
                continue;
            }
            number = row.number.unwrap_or(number + 1);
            let is_wanted = !row.is_unwanted && (wanted.is_empty() || wanted.contains(&number));
            let dose = Dose { day, studied: is_wanted && days.contains(&day) };
            all.push(Vaccination { person, dose, number, group: row.group });
            if !division.is_chosen(person) {
                tally.left_out.tally(Fate::PersonNotChosen.words(), 1);
                continue;
            }
            let fate = if dose.studied { Fate::Studied } else { Fate::NotStudied };
            tally.used.tally(fate.words(), 1);
            if !register.observes(person, day) {
                tally.remarks.add(Fate::GivenUnobserved.words(), row.line);
            }
        }
    }
    Ok(all)
}

/// Returns the events of each wanted outcome and control.
fn outcomes(
    definitions: Definitions,
    register: &Register,
    settings: &Settings,
    division: &Division,
    tally: &mut Tally,
) -> Result<Vec<Events>> {
    let chosen = definitions.named(&settings.outcome)?;
    let controls = definitions.named(&settings.negative_control)?;
    let mut outcomes: Vec<Events> = Vec::new();
    for (i, definition) in definitions.all.into_iter().enumerate() {
        let Definition { name, role, is_exposure, is_listed, events, unread } = definition;
        tally.faulty.absorb(unread.faulty);
        let role = if controls[i] { Role::NegativeControl } else { role };
        let is_wanted = settings.outcome.is_empty() || chosen[i] || role != Role::Outcome;
        if is_exposure || !is_wanted || (events.is_empty() && !is_listed) {
            tally.left_out.tally(Fate::OutcomeNotChosen.words(), events.len());
            continue;
        }
        if outcomes.iter().any(|other| key(&other.outcome) == key(&name)) {
            let problem = format!("two outcomes are named {}", quoted(&name));
            return Err(Error::new(Concern::Outcomes, problem)
                .remedy("Give each its own name in the list."));
        }
        let kept = usable_events(events, register, settings, tally);
        let unchosen = kept.iter().filter(|event| !division.is_chosen(event.person)).count();
        tally.left_out.tally(Fate::PersonNotChosen.words(), unchosen);
        outcomes.push(Events { outcome: name, role, events: kept });
    }
    Ok(outcomes)
}

/// Returns an outcome's events in order, without repeats and without those that can tell nothing.
fn usable_events(
    mut events: Vec<(Event, u64)>,
    register: &Register,
    settings: &Settings,
    tally: &mut Tally,
) -> Vec<Event> {
    events.sort_unstable();
    let mut kept = Vec::with_capacity(events.len());
    for (event, line) in events {
        // An event before observation is still a reason not to count the next as new.
        let is_history = (settings.first_event_only || settings.clean_window > 0)
            && event.day >= register.persons[event.person as usize].birth;
        if !is_history && !register.observes(event.person, event.day) {
            tally.faulty.add(Fate::Unobserved.words(), line);
        } else if kept.last() == Some(&event) {
            tally.left_out.add(Fate::SameDay.words(), line);
        } else {
            kept.push(event);
        }
    }
    kept
}

/// Reads the days of each person's outpatient visits, if the design uses visits.
pub fn visits(
    folder: &Folder,
    register: &Register,
    division: &Division,
    tallies: &mut Tallies,
) -> Result<Option<ByPerson<Day>>> {
    let Some(sheet) = &folder.visits else { return Ok(None) };
    let tally = &mut tallies.visits;
    let mut rows = Vec::new();
    let read = sheet.each_row(&mut tallies.account, |cells| {
        let Some(visit) = dated(folder, register, cells, tally)? else { return Ok(()) };
        let kind = cells.get(column::VISIT_KIND);
        if !kind.is_empty() && !OUTPATIENT.contains(&kind) {
            tally.left_out.add(Fate::NotOutpatient.words(), cells.line());
        } else if !register.observes(visit.person, visit.day) {
            tally.faulty.add(Fate::Unobserved.words(), cells.line());
        } else if division.is_chosen(visit.person) {
            rows.push((visit.person, visit.day));
        } else {
            tally.left_out.tally(Fate::PersonNotChosen.words(), 1);
        }
        Ok(())
    })?;
    tally.rows = read;
    tally.check(sheet.name())?;
    tally.used.tally(Fate::Drawable.words(), rows.len());
    Ok(Some(ByPerson::new(register.persons.len(), rows)))
}
