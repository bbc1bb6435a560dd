//! Who the persons are, and when each was under observation.

use super::Fate;
use super::folder::{Cells, Folder, Layout};
use super::{ByPerson, Division, Person, Tallies, Tally};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::calendar::{Day, Span, calendar, day, day_of};
use crate::study::names::{is_missing, sex};
use std::collections::HashMap;

pub struct Register {
    pub persons: Vec<Person>,
    pub periods: ByPerson<Span>,
    /// `None` for someone whose own row was left out.
    places: HashMap<Box<str>, Option<u32>>,
}

fn find(places: &HashMap<Box<str>, Option<u32>>, cells: Cells, tally: &mut Tally) -> Option<u32> {
    match places.get(cells.get(0)) {
        None => tally.faulty.note(Fate::UnknownPerson.words(), cells.line()),
        Some(None) => tally.faulty.note(Fate::PersonLeftOut.words(), cells.line()),
        Some(&place) => place,
    }
}

impl Register {
    /// The person of a row, or `None` with the reason noted.
    pub fn find(&self, cells: Cells, tally: &mut Tally) -> Option<u32> {
        find(&self.places, cells, tally)
    }

    pub fn observes(&self, person: u32, day: Day) -> bool {
        self.periods.of(person).iter().any(|period| period.contains(day))
    }
}

/// FNV-1a, which unlike the standard hasher is the same in every release.
fn tag(id: &str) -> u64 {
    id.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

/// OMOP requires only the year. Its convention puts a missing day on the 1st, and a missing month on 15 June.
fn omop_birth(cells: Cells) -> Option<Day> {
    let [year, month, date] =
        [3, 4, 5].map(|i| cells.get(i).parse::<f64>().ok().filter(|n| *n > 0.0).map(|n| n as i32));
    month.map_or_else(|| day(year?, 6, 15), |month| day(year?, month, date.unwrap_or(1)))
}

/// Reads the persons and their periods, and notes the group of each in `division`.
pub fn read(
    folder: &Folder,
    settings: &Settings,
    division: &mut Division,
    tallies: &mut Tallies,
) -> Result<Register> {
    let Tallies { persons: tally, periods: of_periods, account, has_open_periods, .. } = tallies;
    let (mut persons, mut places, mut spans) =
        (Vec::<Person>::new(), HashMap::<Box<str>, Option<u32>>::new(), Vec::new());
    let is_omop = matches!(folder.layout, Layout::Omop { .. });

    let mut add_period = |person: u32,
                          persons: &mut [Person],
                          cells: Cells,
                          column: usize,
                          tally: &mut Tally| {
        let (birth, end) = (&mut persons[person as usize].birth, cells.get(column + 1));
        let last = if is_missing(end) { settings.end.map(day_of) } else { folder.date(end)? };
        match (folder.date(cells.get(column))?, last) {
            (_, None) if is_missing(end) => {
                *has_open_periods = true;
                tally.faulty.add(Fate::NoEnd.words(), cells.line());
            }
            (None, _) | (_, None) => tally.faulty.add(Fate::NoDate.words(), cells.line()),
            (Some(first), Some(last)) if last < first => {
                tally.faulty.add(Fate::Backwards.words(), cells.line());
            }
            (Some(first), Some(last)) => {
                // An imputed birthday gives way to an earlier record in the same year.
                if is_omop && first < *birth && calendar(first).year() == calendar(*birth).year() {
                    *birth = first;
                }
                if first < *birth {
                    tally.faulty.add(Fate::StartBeforeBirth.words(), cells.line());
                } else {
                    spans.push((person, Span { first, last }));
                }
            }
        }
        Ok(())
    };
    let mut sites = HashMap::<String, u32>::new();
    let rows = folder.persons.each_row(account, |cells| {
        let (id, line) = (cells.get(0), cells.line());
        let birth = match (folder.date(cells.get(1))?, is_omop.then(|| omop_birth(cells)).flatten())
        {
            // OMOP requires the year, whereas birth_datetime is often a placeholder.
            (Some(stamp), Some(stated)) if calendar(stamp).year() != calendar(stated).year() => {
                tally.remarks.add(
                    "birth_datetime is in another year than year_of_birth, which was used",
                    line,
                );
                Some(stated)
            }
            (stamp, stated) => stamp.or(stated),
        };
        let place = match (places.get(id), birth) {
            _ if is_missing(id) => tally.faulty.note(Fate::NoIdentifier.words(), line),
            (Some(&Some(place)), Some(birth)) if persons[place as usize].birth == birth => {
                tally.left_out.add(Fate::SamePerson.words(), line);
                Some(place)
            }
            (Some(Some(_)), _) => tally.faulty.note("a further row with another birth date", line),
            (_, None) => {
                places.insert(id.into(), None);
                tally.faulty.note(Fate::NoBirth.words(), line)
            }
            (_, Some(birth)) => {
                let sex = ["female", "male"]
                    .iter()
                    .position(|&word| sex(cells.get(2)) == Some(word))
                    .unwrap_or(2);
                places.insert(id.into(), Some(persons.len() as u32));
                let site = if is_omop || cells.get(5).is_empty() {
                    0
                } else {
                    let next = sites.len() as u32 + 1;
                    *sites.entry(crate::study::names::key(cells.get(5))).or_insert(next)
                };
                persons.push(Person { birth, sex: sex as u8, site, tag: tag(id) });
                division.of_persons.push(division.persons.group_of(cells));
                Some(persons.len() as u32 - 1)
            }
        };
        if let Some(place) = place.filter(|_| !is_omop) {
            of_periods.rows += 1;
            add_period(place, &mut persons, cells, 3, of_periods)?;
        }
        Ok(())
    })?;
    tally.rows = rows;
    if let Layout::Omop { periods, .. } = &folder.layout {
        let rows = periods.each_row(account, |cells| {
            find(&places, cells, of_periods)
                .map_or(Ok(()), |place| add_period(place, &mut persons, cells, 1, of_periods))
        })?;
        of_periods.rows = rows;
    }
    if spans.is_empty() {
        return Err(nobody_observed(tallies).in_file(folder.persons.name()));
    }
    tally_chosen(&spans, division, tallies).map_err(|e| e.in_file(folder.persons.name()))?;
    tallies.periods.remarks.tally(Fate::Overlapped.words(), join_overlaps(&mut spans));
    Ok(Register { periods: ByPerson::new(persons.len(), spans), persons, places })
}

fn nobody_observed(tallies: &mut Tallies) -> Error {
    let faults = [&mut tallies.persons, &mut tallies.periods]
        .map(|tally| std::mem::take(&mut tally.faulty).entries())
        .concat();
    let why = faults.first().map_or("the table has no rows".into(), |fault| {
        format!("line {} has {}", fault.first_lines[0], fault.what)
    });
    let problem = say!["nobody is under observation: ", why, tallies.advice_on_open_periods()];
    Error::new(Concern::Persons, problem).remedy("Correct the table.")
}

/// Accounts for the persons and periods that the conditions leave out, and refuses if all are.
fn tally_chosen(spans: &[(u32, Span)], division: &Division, tallies: &mut Tallies) -> Result<()> {
    let chosen = spans.iter().filter(|(person, _)| division.is_chosen(*person)).count();
    if chosen == 0 {
        let problem = "nobody under observation meets all the conditions";
        let advice = say!["Check ", Key::Where.ask(), "."];
        return Err(Error::new(Concern::Selection, problem).remedy(advice));
    }
    tallies.periods.used.tally(Fate::Periods.words(), chosen);
    tallies.periods.left_out.tally(Fate::PersonNotChosen.words(), spans.len() - chosen);
    let others = division.of_persons.iter().filter(|group| group.is_none()).count();
    tallies.persons.left_out.tally(Fate::NotChosen.words(), others);
    Ok(())
}

/// Makes one of each person's periods that overlap. Returns how many fewer there are.
pub fn join_overlaps(spans: &mut Vec<(u32, Span)>) -> usize {
    let before = spans.len();
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let overlaps = next.0 == kept.0 && next.1.first <= kept.1.last;
        if overlaps {
            kept.1.last = kept.1.last.max(next.1.last);
        }
        overlaps
    });
    before - spans.len()
}
