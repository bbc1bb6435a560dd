//! Finds the next dose of each stratum in a table of doses, and asks for an interval that is
//! missing.

use super::doses::{by_stratum, given};
use crate::error::Result;
use crate::input::columns::Measure;
use crate::input::columns::selection::stratum_name;
use crate::input::rows::{Record, Records};
use crate::notice::{self, Concern, Notice, Reading, say};
use crate::settings::{Key, Settings};
use crate::study::calendar::{Day, Span};
use crate::study::names::key;
use crate::study::next_dose::{Dosing, Lag};
use crate::study::person_time::Given;
use crate::study::{Account, DOSE, Doubt};
use std::collections::{BTreeMap, BTreeSet};

/// Few series have a shorter interval, so a window that ends before this day raises no question.
const SHORTEST_USUAL: Day = 21;

/// An interval that no window reaches.
const NEVER: Day = 3650;

/// One dose of one group of people. It is the same however the table's rows were chosen.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    dose: usize,
    outcome: Option<String>,
    /// The level of every other stratum.
    levels: BTreeMap<String, String>,
}

impl Place {
    fn of(table: &Records, row: &Record) -> Option<Self> {
        let mut levels = BTreeMap::new();
        for (stratum, &level) in table.dimensions.iter().zip(&row.strata) {
            levels.insert(stratum.name.clone(), stratum.keys[level].clone());
        }
        let dose = levels.remove(DOSE)?.parse::<u8>().ok().filter(|&dose| dose > 0)?;
        let outcome = table.outcomes.shown.get(row.outcome).map(|name| key(name));
        Some(Self { dose: dose.into(), outcome, levels })
    }

    fn next(&self) -> Self {
        Self { dose: self.dose + 1, ..self.clone() }
    }
}

/// The doses of one row of the table.
#[derive(Debug, Clone, Copy)]
struct Batch {
    given: Given,
    /// The days since the dose before.
    interval: Option<Day>,
}

/// Every numbered dose of a table, whichever were chosen.
#[derive(Debug, Default)]
pub struct LaterDoses {
    file: String,
    /// The intervals of the settings: from dose 1 to 2, from 2 to 3, and so on.
    stated: Vec<Day>,
    batches: BTreeMap<Place, Vec<Batch>>,
}

/// The strata whose next dose has no interval.
#[derive(Debug, Clone, Default)]
pub struct Gaps {
    places: BTreeSet<Place>,
}

/// Returns the intervals of the settings in whole days.
pub fn stated_intervals(settings: &Settings) -> Vec<Day> {
    settings.dose_interval.iter().map(|days| days.round() as Day).collect()
}

/// Returns the settings with no choice of dose, if they have one.
pub fn for_every_dose(settings: &Settings) -> Option<Settings> {
    let is_of_dose = |condition: &String| {
        condition.split_once('=').is_some_and(|(column, _)| stratum_name(column.trim()) == DOSE)
    };
    let mut all = settings.clone();
    all.dose.clear();
    all.only_where.retain(|condition| !is_of_dose(condition));
    (all != *settings).then_some(all)
}

impl LaterDoses {
    /// Gathers the doses of a table whose looks have these days.
    pub fn new(table: &Records, spans: &[Span], settings: &Settings) -> Self {
        let stated = stated_intervals(settings);
        let mut batches = BTreeMap::new();
        for rows in table.by_outcome().into_iter().flat_map(by_stratum) {
            let Some(place) = Place::of(table, rows[0]) else { continue };
            let usual = place.dose.checked_sub(2).and_then(|gap| stated.get(gap).copied());
            let batch = |(given, row): (Given, &&Record)| {
                let in_row = row.get(Measure::DoseInterval).filter(|&days| days >= 1.0);
                let in_row = in_row.map(|days| days.min(NEVER.into()).round() as Day);
                Batch { given, interval: in_row.or(usual) }
            };
            let dosed = rows.iter().filter(|row| row.get(Measure::Doses).is_some());
            let of_place = given(table, &rows, spans).into_iter().zip(dosed).map(batch);
            batches.insert(place, of_place.collect());
        }
        Self { file: table.file.clone(), stated, batches }
    }

    /// Gathers the doses of the chosen rows, or reads them all if some were left out by dose. A
    /// fault in rows that were not chosen matters only if their intervals are to be used.
    pub fn beyond_choice(
        table: &Records,
        spans: &[Span],
        settings: &Settings,
        read_all: impl FnOnce(&Settings) -> Result<Self>,
    ) -> Result<Self> {
        let is_series = table.dimension(DOSE).is_some() && table.column(Measure::Doses).is_some();
        let has_intervals =
            !settings.dose_interval.is_empty() || table.column(Measure::DoseInterval).is_some();
        match for_every_dose(settings).filter(|_| is_series).map(|all| read_all(&all)) {
            Some(read) if read.is_ok() || has_intervals => read,
            _ => Ok(Self::new(table, spans, settings)),
        }
    }

    /// Ends the windows of a row's stratum at its next doses, and notes those with no interval.
    pub fn end_windows(&self, table: &Records, row: &Record, dosing: &mut Dosing, gaps: &mut Gaps) {
        let Some(place) = Place::of(table, row) else { return };
        let next = self.batches.get(&place.next()).into_iter().flatten();
        for batch in next.filter(|batch| batch.given.doses != 0.0) {
            if let Some(interval) = batch.interval {
                dosing.end_by(batch.given, interval);
            } else if !gaps.places.contains(&place) {
                gaps.places.insert(place.clone());
            }
        }
    }

    /// Says so if an interval was given for looks or doses that it cannot be applied to.
    pub fn report_unused(&self, have_lengths: bool, account: &mut Account) {
        if self.stated.iter().all(|&days| days >= NEVER) {
            return;
        }
        let why = if self.batches.is_empty() {
            "no column numbers the doses 1, 2 and so on"
        } else if !have_lengths {
            "the length of a look is not known"
        } else {
            return;
        };
        let warning = say![Key::DoseInterval.flag(), " was not applied, since ", why];
        account.warn(Concern::Doses, &self.file, warning);
        account.doubt(None, Doubt::NextDose);
    }

    /// Asks for the missing intervals, if a window that lasts to day `reach` may hold the next
    /// dose.
    pub fn ask(&self, gaps: &Gaps, reach: Day, account: &mut Account) {
        let doses: BTreeSet<usize> = gaps.places.iter().map(|place| place.dose).collect();
        let is_in_doubt = |&dose: &usize| {
            reach >= SHORTEST_USUAL && self.lag(dose).is_some_and(|lag| !lag.clearly_exceeds(reach))
        };
        let doubted: Vec<usize> = doses.into_iter().filter(is_in_doubt).collect();
        let (Some(&first), Some(&last)) = (doubted.first(), doubted.last()) else { return };
        let guess = |dose| self.lag(dose).map_or(NEVER, |lag| lag.likeliest);
        let proposed = self.completed(last, guess);
        let doubt = format!(
            "a window reaches day {reach}, so dose {} may end that of dose {first}, but the days \
             between them are not given",
            first + 1
        );
        let notice = if doubted.iter().any(|&dose| guess(dose) <= reach) {
            let uncut = Key::DoseInterval.set_to(self.completed(last, |_| NEVER));
            let meaning = format!("doses {proposed} days apart, as their totals suggest");
            let readings = [
                Reading::new("windows that are not cut", uncut),
                Reading::new(meaning, Key::DoseInterval.set_to(proposed)),
            ];
            Notice::new(Concern::Doses, doubt).asking(notice::Doubt::Firm, readings)
        } else {
            Notice::new(Concern::Doses, say![doubt, "; give ", Key::DoseInterval.such_as(proposed)])
        };
        account.ask(notice.in_file(&self.file));
        account.doubt(None, Doubt::NextDose);
    }

    /// Returns the stated intervals, followed by others up to the one after this dose.
    fn completed(&self, dose: usize, other: impl Fn(usize) -> Day) -> String {
        let interval = |dose: usize| self.stated.get(dose - 1).map_or_else(|| other(dose), |&d| d);
        (1..=dose).map(|dose| interval(dose).to_string()).collect::<Vec<_>>().join(",")
    }

    /// Estimates the days from this dose to the next, from the totals of the two.
    fn lag(&self, dose: usize) -> Option<Lag> {
        let of = |dose: usize| -> Vec<Given> {
            let of_dose = self.batches.iter().filter(|(place, _)| place.dose == dose);
            of_dose.flat_map(|(_, batches)| batches).map(|batch| batch.given).collect()
        };
        let last = self.batches.values().flatten().map(|batch| batch.given.days.last).max()?;
        Lag::between(&of(dose), &of(dose + 1), last)
    }
}
