//! Person-level records, from plain tables or an OMOP export, with every row accounted for.

mod choice;
mod fate;
mod folder;
mod records;
mod register;
mod sheet;

pub use choice::{Asked, Division, Levels};
pub use fate::Fate;
pub use folder::{is_folder_of_persons, paths};
pub use records::{OUTPATIENT, pooled_vaccines, wanted_doses};
pub use register::join_overlaps;

use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::{Key, Settings};
use crate::study::account::{Entry, Findings};
use crate::study::calendar::{Day, Span};
use crate::study::{Account, Role};
use serde::Serialize;
use std::path::Path;

/// What the designs need to know of one person.
#[derive(Debug, Clone, Copy)]
pub struct Person {
    pub birth: Day,
    /// 0 female, 1 male, 2 other or unknown.
    pub sex: u8,
    /// The person's site, numbered in order of first appearance; 0 if there is none.
    pub site: u32,
    /// A hash of the identifier, so that a seeded choice does not depend on the order of rows.
    pub tag: u64,
}

/// One vaccination of a person.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dose {
    pub day: Day,
    /// Whether this is a dose under study. The others still end a window, and are never control
    /// time.
    pub studied: bool,
}

/// Something that happened to a person, who is an index into the population.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub person: u32,
    pub day: Day,
}

/// A sorted list for each person, in one allocation.
#[derive(Debug, Clone)]
pub struct ByPerson<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Ord> ByPerson<T> {
    /// Sorts rows of person and item into the lists of so many persons.
    pub fn new(persons: usize, mut rows: Vec<(u32, T)>) -> Self {
        rows.sort_unstable();
        let mut starts = vec![0; persons + 1];
        for &(person, _) in &rows {
            starts[person as usize + 1] += 1;
        }
        for person in 0..persons {
            starts[person + 1] += starts[person];
        }
        Self { starts, items: rows.into_iter().map(|(_, item)| item).collect() }
    }

    /// Returns one person's list.
    pub fn of(&self, person: u32) -> &[T] {
        let person = person as usize;
        &self.items[self.starts[person] as usize..self.starts[person + 1] as usize]
    }

    /// Returns the lists of all persons, end to end.
    pub fn all(&self) -> &[T] {
        &self.items
    }

    /// Returns the lists of some persons, numbered anew.
    fn only(&self, persons: &[u32]) -> Self
    where
        T: Copy,
    {
        let mut kept = Self { starts: vec![0], items: Vec::new() };
        for &person in persons {
            kept.items.extend(self.of(person));
            kept.starts.push(kept.items.len() as u32);
        }
        kept
    }
}

/// The events of one outcome.
#[derive(Debug, Clone)]
pub struct Events {
    pub outcome: String,
    pub role: Role,
    /// By person and day. Those outside observation are here only if they can rule out later ones.
    pub events: Vec<Event>,
}

/// The persons, and all that was recorded of them.
#[derive(Debug, Clone)]
pub struct Population {
    pub persons: Vec<Person>,
    /// A person's periods do not overlap.
    pub periods: ByPerson<Span>,
    pub doses: ByPerson<Dose>,
    /// `None` if there is no table of visits, or the design has no use for it.
    pub visits: Option<ByPerson<Day>>,
    pub outcomes: Vec<Events>,
}

/// What became of one table's rows. The counts in `used` and `left_out` add up to `rows`.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Attrition {
    pub rows: usize,
    pub used: Vec<Entry>,
    pub left_out: Vec<Entry>,
    /// Oddities of rows that were kept.
    pub remarks: Vec<Entry>,
}

/// What has become of one table's rows so far.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub rows: usize,
    /// The rows that are impossible or unreadable.
    pub faulty: Findings,
    pub left_out: Findings,
    pub used: Findings,
    pub remarks: Findings,
}

impl Tally {
    /// Refuses a table with no sound row, which is a mistake and not a finding.
    fn check(&mut self, file: &str) -> Result<()> {
        if self.faulty.total() < self.rows.max(1) {
            return Ok(());
        }
        let fault = std::mem::take(&mut self.faulty).entries().remove(0);
        let problem = format!("no row can be used; the commonest fault is: {}", fault.what);
        let error =
            Error::new(Concern::Persons, problem).in_file(file).at_line(fault.first_lines[0]);
        Err(error.remedy("Check that the tables write identifiers and dates alike."))
    }

    /// Returns the final account, in which faulty rows are among those left out.
    pub fn close(self) -> Attrition {
        let left_out = [self.faulty.entries(), self.left_out.entries()].concat();
        Attrition {
            rows: self.rows,
            used: self.used.entries(),
            left_out,
            remarks: self.remarks.entries(),
        }
    }
}

/// The tally of each table, and the notices that reading them raised.
#[derive(Debug, Clone, Default)]
pub struct Tallies {
    pub persons: Tally,
    pub periods: Tally,
    pub vaccinations: Tally,
    pub events: Tally,
    pub visits: Tally,
    pub account: Account,
    /// Whether a period was left out for want of an end date.
    pub has_open_periods: bool,
}

impl Tallies {
    /// Returns a clause that says how to keep the periods that have no end, if there are any.
    pub fn advice_on_open_periods(&self) -> Words {
        if self.has_open_periods {
            say!["; ", Key::End.ask(), " closes open periods"]
        } else {
            Words::default()
        }
    }
}

/// The number of times that `read` calls `step`.
pub const STEPS: usize = 4;

/// What a folder holds.
#[derive(Debug)]
pub struct Records {
    /// With those who are not chosen, since the study takes its dates from all.
    pub everyone: Population,
    pub division: Division,
    pub tallies: Tallies,
}

/// Reads a folder. `step` reports progress, and stops the reading with an error.
pub fn read(
    path: &Path,
    settings: &Settings,
    asked: &Asked,
    step: &dyn Fn() -> Result<()>,
) -> Result<Records> {
    let folder = folder::Folder::open(path, settings)?;
    let settings = &mut settings.clone();
    let mut division = Division::new(&folder, asked, settings)?;
    let mut tallies = Tallies::default();
    step()?;
    let register = register::read(&folder, settings, &mut division, &mut tallies)?;
    step()?;
    let (doses, outcomes) =
        records::doses_and_events(&folder, &register, settings, &mut division, &mut tallies)?;
    step()?;
    let visits = records::visits(&folder, &register, &division, &mut tallies)?;
    step()?;
    let register::Register { persons, periods, .. } = register;
    let everyone = Population { persons, periods, doses, visits, outcomes };
    Ok(Records { everyone, division, tallies })
}
