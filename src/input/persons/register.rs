//! Who the persons are, and when each was under observation.

use super::folder::{Folder, Layout, column};
use super::sheet::Cells;
use super::{ByPerson, Division, Fate, Person, Tallies, Tally};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::calendar::{Day, Span, calendar, day, day_of};
use crate::study::names::{is_missing, key, sex};
use std::collections::HashMap;

/// The index of the person with each identifier; `None` for someone whose own row was left out.
type Places = HashMap<Box<str>, Option<u32>>;

/// The persons, their periods of observation, and the way from an identifier to a person.
pub struct Register {
    pub persons: Vec<Person>,
    pub periods: ByPerson<Span>,
    places: Places,
}

fn find(places: &Places, cells: Cells, tally: &mut Tally) -> Option<u32> {
    match places.get(cells.get(column::PERSON)) {
        None => tally.faulty.note(Fate::UnknownPerson.words(), cells.line()),
        Some(None) => tally.faulty.note(Fate::PersonLeftOut.words(), cells.line()),
        Some(&place) => place,
    }
}

impl Register {
    /// Returns the person of a row, or `None` with the reason noted.
    pub fn find(&self, cells: Cells, tally: &mut Tally) -> Option<u32> {
        find(&self.places, cells, tally)
    }

    /// Whether a person was under observation on a day.
    pub fn observes(&self, person: u32, day: Day) -> bool {
        self.periods.of(person).iter().any(|period| period.contains(day))
    }
}

/// Hashes an identifier with FNV-1a, which unlike the standard hasher is the same in every release.
fn tag(id: &str) -> u64 {
    id.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

/// Returns the birth that OMOP's year, month and day give. OMOP requires only the year. Its
/// convention puts a missing day on the 1st, and a missing month on 15 June.
fn omop_birth(cells: Cells) -> Option<Day> {
    let [year, month, date] = column::OMOP_BIRTH.map(|part| {
        let number = cells.get(part).parse::<f64>().ok()?;
        (number > 0.0).then_some(number as i32)
    });
    match month {
        Some(month) => day(year?, month, date.unwrap_or(1)),
        None => day(year?, 6, 15),
    }
}

/// A register in the making.
struct Reader<'a> {
    folder: &'a Folder,
    settings: &'a Settings,
    is_omop: bool,
    persons: Vec<Person>,
    places: Places,
    /// The number of each site, from 1.
    sites: HashMap<String, u32>,
    /// Each period with its person.
    spans: Vec<(u32, Span)>,
    has_open_periods: bool,
}

impl Reader<'_> {
    fn birth(&self, cells: Cells, tally: &mut Tally) -> Result<Option<Day>> {
        let stamp = self.folder.date(cells.get(column::BIRTH))?;
        let stated = if self.is_omop { omop_birth(cells) } else { None };
        // OMOP requires the year, whereas birth_datetime is often a placeholder.
        if let (Some(stamp), Some(stated)) = (stamp, stated)
            && calendar(stamp).year() != calendar(stated).year()
        {
            let remark = "birth_datetime is in another year than year_of_birth, which was used";
            tally.remarks.add(remark, cells.line());
            return Ok(Some(stated));
        }
        Ok(stamp.or(stated))
    }

    fn site(&mut self, cells: Cells) -> u32 {
        if self.is_omop || cells.get(column::SITE).is_empty() {
            return 0;
        }
        let next = self.sites.len() as u32 + 1;
        *self.sites.entry(key(cells.get(column::SITE))).or_insert(next)
    }

    /// Returns the person of a row of the persons, who is added if new, or `None` for a faulty row.
    fn add_person(
        &mut self,
        cells: Cells,
        division: &mut Division,
        tally: &mut Tally,
    ) -> Result<Option<u32>> {
        let id = cells.get(column::PERSON);
        let line = cells.line();
        let birth = self.birth(cells, tally)?;
        Ok(match (self.places.get(id), birth) {
            _ if is_missing(id) => tally.faulty.note(Fate::NoIdentifier.words(), line),
            (Some(&Some(place)), Some(birth)) if self.persons[place as usize].birth == birth => {
                tally.left_out.add(Fate::SamePerson.words(), line);
                Some(place)
            }
            (Some(Some(_)), _) => tally.faulty.note("a further row with another birth date", line),
            (_, None) => {
                self.places.insert(id.into(), None);
                tally.faulty.note(Fate::NoBirth.words(), line)
            }
            (_, Some(birth)) => {
                let place = self.persons.len() as u32;
                let sex = match sex(cells.get(column::SEX)) {
                    Some("female") => 0,
                    Some("male") => 1,
                    _ => 2,
                };
                let site = self.site(cells);
                self.places.insert(id.into(), Some(place));
                self.persons.push(Person { birth, sex, site, tag: tag(id) });
                division.of_persons.push(division.persons.group_of(cells));
                Some(place)
            }
        })
    }

    /// Adds the period of observation that a row gives, or notes what is wrong with it.
    fn add_period(&mut self, person: u32, cells: Cells, tally: &mut Tally) -> Result<()> {
        let columns = if self.is_omop { column::OMOP_PERIOD } else { column::PERIOD };
        let [start, end] = columns.map(|column| cells.get(column));
        let last =
            if is_missing(end) { self.settings.end.map(day_of) } else { self.folder.date(end)? };
        let fault = match (self.folder.date(start)?, last) {
            (_, None) if is_missing(end) => {
                self.has_open_periods = true;
                Fate::NoEnd
            }
            (None, _) | (_, None) => Fate::NoDate,
            (Some(first), Some(last)) if last < first => Fate::Backwards,
            (Some(first), Some(last)) => {
                let birth = &mut self.persons[person as usize].birth;
                // An imputed birthday gives way to an earlier record in the same year.
                if self.is_omop
                    && first < *birth
                    && calendar(first).year() == calendar(*birth).year()
                {
                    *birth = first;
                }
                if first >= *birth {
                    self.spans.push((person, Span { first, last }));
                    return Ok(());
                }
                Fate::StartBeforeBirth
            }
        };
        tally.faulty.add(fault.words(), cells.line());
        Ok(())
    }
}

/// Reads the persons and their periods, and notes the group of each in `division`.
pub fn read(
    folder: &Folder,
    settings: &Settings,
    division: &mut Division,
    tallies: &mut Tallies,
) -> Result<Register> {
    let mut reader = Reader {
        folder,
        settings,
        is_omop: matches!(folder.layout, Layout::Omop { .. }),
        persons: Vec::new(),
        places: Places::new(),
        sites: HashMap::new(),
        spans: Vec::new(),
        has_open_periods: false,
    };
    tallies.persons.rows = folder.persons.each_row(&mut tallies.account, |cells| {
        let person = reader.add_person(cells, division, &mut tallies.persons)?;
        // A plain table gives a period on each person's row.
        if let Some(person) = person.filter(|_| !reader.is_omop) {
            tallies.periods.rows += 1;
            reader.add_period(person, cells, &mut tallies.periods)?;
        }
        Ok(())
    })?;
    if let Layout::Omop { periods, .. } = &folder.layout {
        tallies.periods.rows = periods.each_row(&mut tallies.account, |cells| {
            if let Some(person) = find(&reader.places, cells, &mut tallies.periods) {
                reader.add_period(person, cells, &mut tallies.periods)?;
            }
            Ok(())
        })?;
    }
    let Reader { persons, places, mut spans, has_open_periods, .. } = reader;
    tallies.has_open_periods |= has_open_periods;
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
    spans.dedup_by(|(next_person, next), (person, kept)| {
        let overlaps = next_person == person && next.first <= kept.last;
        if overlaps {
            kept.last = kept.last.max(next.last);
        }
        overlaps
    });
    before - spans.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_persons_overlapping_periods_are_joined() {
        let span = |first, last| Span { first, last };
        let mut spans =
            vec![(0, span(5, 20)), (1, span(0, 9)), (0, span(0, 10)), (0, span(21, 30))];
        assert_eq!(join_overlaps(&mut spans), 1);
        assert_eq!(spans, [(0, span(0, 20)), (0, span(21, 30)), (1, span(0, 9))]);
    }

    #[test]
    fn the_tag_is_fnv_1a() {
        assert_eq!(tag("a"), 0xaf63_dc4c_8601_ec8c);
    }
}
