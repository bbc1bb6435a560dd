//! Choosing and dividing persons and vaccinations by the columns of their own tables.

use super::folder::Folder;
use super::sheet::{Cells, Sheet};
use super::{ByPerson, Dose, Event, Events, Population};
use crate::error::{Error, Result};
use crate::input::columns::selection::{Condition, Test, stratum_name};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::names::is_missing;
use crate::study::{DOSE, Dimension, SEX, UNKNOWN, VACCINE, limits};
use crate::text::{listed, quoted};
use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

/// The design is run once for each group, so a column of identifiers must not make them.
const MOST_GROUPS: usize = 200;

/// The conditions and the strata that the tables' own columns must serve.
#[derive(Debug, Clone, Default)]
pub struct Asked {
    pub conditions: Vec<Condition>,
    pub by: Vec<String>,
}

/// The name and level of each stratum that sets a group apart.
pub type Levels = Vec<(String, String)>;

/// Which of one table's rows are wanted, and the group of each.
#[derive(Debug, Default)]
pub struct Chooser {
    tests: Vec<Test>,
    columns: Vec<(usize, Dimension)>,
    /// Each combination of levels that has been seen, with its number.
    groups: HashMap<Vec<usize>, u32>,
}

impl Chooser {
    /// Returns the number of a row's group, or `None` if the row is not wanted.
    pub fn group_of(&mut self, cells: Cells) -> Option<u32> {
        if !self.tests.iter().all(|test| test.passes(cells.row)) {
            return None;
        }
        if self.columns.is_empty() {
            return Some(0);
        }
        let level = |(column, stratum): &mut (usize, Dimension)| {
            let cell = cells.row.cell(*column);
            stratum.level(if is_missing(cell) { UNKNOWN } else { cell })
        };
        let levels = self.columns.iter_mut().map(level).collect();
        let next = self.groups.len() as u32;
        Some(*self.groups.entry(levels).or_insert(next))
    }

    /// Returns the names and levels that a group's number stands for.
    fn levels(&self, group: u32) -> Levels {
        let found = self.groups.iter().filter(|(_, number)| **number == group);
        let named = |(&level, (_, stratum)): (&usize, &(usize, Dimension))| {
            // A sex goes by its word, since its code may be a letter or a concept's number.
            let words = if stratum.name == SEX { &stratum.keys } else { &stratum.levels };
            (stratum.name.clone(), words[level].clone())
        };
        found.flat_map(|(levels, _)| levels.iter().zip(&self.columns).map(named)).collect()
    }
}

/// What a name in a condition, or that of a stratum, stands for.
enum Meaning<'a> {
    OfPerson(usize),
    Vaccine,
    /// The number of a dose, which is counted if no column gives it.
    Dose,
    OfVaccination(&'a Sheet, usize),
}

/// Returns what a name stands for. A column that both tables have is the person's, since a
/// vaccination's site may be an arm.
fn meaning<'a>(folder: &'a Folder, name: &str) -> Option<Meaning<'a>> {
    if let Some(column) = folder.persons.column_for(name) {
        return Some(Meaning::OfPerson(column));
    }
    let found = folder.vaccinations().and_then(|sheet| Some((sheet, sheet.column_for(name)?)));
    if let Some((sheet, column)) = found.filter(|(sheet, column)| !sheet.reads(*column)) {
        return Some(Meaning::OfVaccination(sheet, column));
    }
    let stratum = found.map_or_else(|| stratum_name(name), |(sheet, at)| sheet.stratum_in(at));
    match stratum.as_str() {
        VACCINE if found.is_some() || folder.vaccinations().is_none() => Some(Meaning::Vaccine),
        DOSE => Some(Meaning::Dose),
        _ => found.map(|(sheet, column)| Meaning::OfVaccination(sheet, column)),
    }
}

fn no_column(folder: &Folder, name: &str, key: Key) -> Error {
    let sheets = [&folder.persons].into_iter().chain(folder.vaccinations());
    let headers = sheets.flat_map(|sheet| &sheet.table.headers).map(|header| quoted(header));
    let problem = say![
        format!("neither the persons nor the vaccinations have a column {} for ", quoted(name)),
        key.flag(),
        " to choose by"
    ];
    let columns = format!("The columns are {}. Name one, or drop ", listed(headers));
    Error::new(Concern::Selection, problem).remedy(say![columns, key.reset(), "."])
}

/// One vaccination, with what its group may depend on.
#[derive(Debug, Clone, Copy)]
pub struct Vaccination {
    pub person: u32,
    pub dose: Dose,
    pub number: u32,
    pub group: u32,
}

/// The vaccinations of one vaccine, or of all that are studied as one.
#[derive(Debug, Default)]
pub struct Exposure {
    pub vaccine: Option<String>,
    pub given: Vec<Vaccination>,
}

/// What sets one group of an exposure apart. Groups are visited in the order of these fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    of_persons: u32,
    dose_number: Option<u32>,
    of_vaccinations: u32,
}

/// How a folder's records are chosen and divided.
#[derive(Debug, Default)]
pub struct Division {
    pub persons: Chooser,
    pub vaccinations: Chooser,
    pub is_by_vaccine: bool,
    pub is_by_dose: bool,
    /// Each person's group, or `None` for one who is not chosen.
    pub of_persons: Vec<Option<u32>>,
    /// Empty unless groups are asked for.
    pub exposures: Vec<Exposure>,
}

impl Division {
    /// Finds the column of each condition and stratum. A condition on the vaccine or the dose goes
    /// into the settings, which choose those already.
    pub fn new(folder: &Folder, asked: &Asked, settings: &mut Settings) -> Result<Self> {
        let mut division = Self::default();
        for condition in &asked.conditions {
            let name = &condition.column;
            match meaning(folder, name).ok_or_else(|| no_column(folder, name, Key::Where))? {
                Meaning::OfPerson(column) => {
                    division.persons.tests.push(folder.persons.test(condition, column)?);
                }
                Meaning::OfVaccination(sheet, column) => {
                    division.vaccinations.tests.push(sheet.test(condition, column)?);
                }
                Meaning::Vaccine => move_to_setting(condition, Key::Vaccine, settings)?,
                Meaning::Dose => move_to_setting(condition, Key::Dose, settings)?,
            }
        }
        for name in &asked.by {
            let stratum = Dimension::named(name);
            match meaning(folder, name).ok_or_else(|| no_column(folder, name, Key::By))? {
                Meaning::OfPerson(column) => division.persons.columns.push((column, stratum)),
                Meaning::OfVaccination(_, column) => {
                    division.vaccinations.columns.push((column, stratum));
                }
                Meaning::Vaccine => division.is_by_vaccine = true,
                Meaning::Dose => division.is_by_dose = true,
            }
        }
        Ok(division)
    }

    pub fn has_groups(&self) -> bool {
        let columns = self.persons.columns.len() + self.vaccinations.columns.len();
        columns > 0 || self.is_by_vaccine || self.is_by_dose
    }

    pub fn is_chosen(&self, person: u32) -> bool {
        self.of_persons[person as usize].is_some()
    }

    /// Returns the persons who meet the conditions.
    pub fn chosen<'a>(&self, everyone: &'a Population) -> Cow<'a, Population> {
        if self.persons.tests.is_empty() {
            return Cow::Borrowed(everyone);
        }
        Cow::Owned(everyone.only(&everyone.doses, |person| self.is_chosen(person)))
    }

    /// Returns the group that studies a vaccination, if any does.
    fn group_of(&self, given: &Vaccination) -> Option<GroupKey> {
        Some(GroupKey {
            of_persons: self.of_persons[given.person as usize].filter(|_| given.dose.studied)?,
            dose_number: self.is_by_dose.then_some(given.number),
            of_vaccinations: given.group,
        })
    }

    fn levels(&self, exposure: &Exposure, group: GroupKey) -> Levels {
        let mut levels = self.persons.levels(group.of_persons);
        if let Some(name) = &exposure.vaccine {
            levels.push((VACCINE.into(), name.clone()));
        }
        if let Some(number) = group.dose_number {
            levels.push((DOSE.into(), number.to_string()));
        }
        levels.extend(self.vaccinations.levels(group.of_vaccinations));
        levels
    }

    /// Visits each group that has had a studied dose.
    pub fn each_group(
        &self,
        everyone: &Population,
        mut visit: impl FnMut(Levels, &Population) -> Result<()>,
    ) -> Result<()> {
        let groups_of = |exposure: &Exposure| {
            exposure.given.iter().filter_map(|given| self.group_of(given)).collect()
        };
        let groups: Vec<BTreeSet<GroupKey>> = self.exposures.iter().map(groups_of).collect();
        if groups.iter().map(BTreeSet::len).sum::<usize>() > MOST_GROUPS {
            let error = limits::exceeded("groups", MOST_GROUPS as u64);
            return Err(error.remedy(say!["Give fewer ", Key::By.ask(), "."]));
        }
        for (exposure, groups) in self.exposures.iter().zip(groups) {
            for group in groups {
                let dose = |given: &Vaccination| {
                    let studied = self.group_of(given) == Some(group);
                    (given.person, Dose { studied, ..given.dose })
                };
                let doses = exposure.given.iter().map(dose).collect();
                let doses = ByPerson::new(everyone.persons.len(), doses);
                let is_member =
                    |person: u32| self.of_persons[person as usize] == Some(group.of_persons);
                visit(self.levels(exposure, group), &everyone.only(&doses, is_member))?;
            }
        }
        Ok(())
    }
}

/// Gives a condition's values to the setting that does the same job, unless that is set too.
fn move_to_setting(condition: &Condition, key: Key, settings: &mut Settings) -> Result<()> {
    if !key.setting().is_default(settings) {
        let problem = say![key, " conflicts with ", Key::Where];
        let advice = say!["Drop ", key.reset(), ", or the condition on that column."];
        return Err(Error::new(Concern::Setting, problem).remedy(advice));
    }
    key.setting().assign(settings, &condition.values)
}

impl Population {
    /// Returns some of the persons, numbered anew, with their share of these doses.
    fn only(&self, doses: &ByPerson<Dose>, is_kept: impl Fn(u32) -> bool) -> Self {
        let kept: Vec<u32> = (0..self.persons.len() as u32).filter(|&p| is_kept(p)).collect();
        let renumbered = |event: &Event| {
            Some(Event { person: kept.binary_search(&event.person).ok()? as u32, ..*event })
        };
        let of_outcome = |all: &Events| Events {
            outcome: all.outcome.clone(),
            role: all.role,
            events: all.events.iter().filter_map(renumbered).collect(),
        };
        Self {
            persons: kept.iter().map(|&person| self.persons[person as usize]).collect(),
            periods: self.periods.only(&kept),
            doses: doses.only(&kept),
            visits: self.visits.as_ref().map(|visits| visits.only(&kept)),
            outcomes: self.outcomes.iter().map(of_outcome).collect(),
        }
    }
}
