//! Finds the tables in a folder, and settles the order of day and month for all of them.

use super::sheet::{Choice, Known, OMOP_SEX, Sheet, is_known, usual_name};
use crate::error::{Error, Result};
use crate::input::dates::{OrderEvidence, RawDate};
use crate::input::discover::{entries, has_table_extension};
use crate::input::omop::raw;
use crate::notice::{Concern, Words, say};
use crate::settings::{DateOrder, Group, Key, Setting, Settings};
use crate::study::calendar::Day;
use crate::text::listed;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

const NEEDS: &str =
    "It needs persons, vaccinations and events; or OMOP's person, observation_period and cohort.";

const VISITS_TABLE: Known = "visits visit_occurrence";

/// The places of the wanted columns in the lists below, which is how `Cells::get` takes them.
pub mod column {
    /// The first in every table but the lists of outcomes.
    pub const PERSON: usize = 0;

    // In the persons. OMOP has the parts of a birth date in place of the period and the site.
    pub const BIRTH: usize = 1;
    pub const SEX: usize = 2;
    pub const PERIOD: [usize; 2] = [3, 4];
    pub const SITE: usize = 5;
    pub const OMOP_BIRTH: [usize; 3] = [3, 4, 5];

    // In OMOP's observation periods.
    pub const OMOP_PERIOD: [usize; 2] = [1, 2];

    // In the vaccinations, events, cohorts and visits.
    pub const DATE: usize = 1;
    pub const VACCINE: usize = 2;
    pub const DOSE: usize = 3;
    pub const OUTCOME: usize = 2;
    pub const VISIT_KIND: usize = 2;

    // In the lists of outcomes.
    pub const CODE: usize = 0;
    pub const ROLE: usize = 1;
    pub const NAME: usize = 2;
}

const ID: Known = "person_id subjectid patientid id person";
const PERSONS: [Known; 6] = [
    ID,
    "birth_date dateofbirth dob birthday birthdatetime",
    "sex? gender",
    "start_date start observationstart observationstartdate",
    "end_date end observationend observationenddate",
    "site? centre center",
];
const OMOP_PERSON: [Known; 6] =
    [ID, "birth_datetime?", OMOP_SEX, "year_of_birth", "month_of_birth?", "day_of_birth?"];
const OMOP_PERIODS: [Known; 3] =
    [ID, "observation_period_start_date", "observation_period_end_date"];
const VACCINATIONS: [Known; 4] =
    [ID, "date vaccinationdate dosedate", "vaccine? vaccinename product", "dose? dosenumber"];
const EVENTS: [Known; 3] = [ID, "date eventdate onsetdate onset", "outcome event outcomename"];
const COHORT: [Known; 3] = [ID, "cohort_start_date", "cohort_definition_id"];
const VISITS: [Known; 3] = [ID, "date visitdate visitstartdate", "visit_concept_id?"];
const ROLES: [Known; 3] = [
    "outcome cohortdefinitionid cohortid outcomeid",
    "role?",
    "name? cohortdefinitionname cohortname outcomename",
];

/// Returns the tables of a folder, which must never be written over.
pub fn paths(folder: &Path) -> Vec<PathBuf> {
    let names = "persons person observationperiod vaccinations events cohort visits \
        visitoccurrence outcomes cohortdefinition";
    matching(folder, names)
}

/// Returns the tables in a folder that go by one of these names, in order.
fn matching(folder: &Path, known: Known) -> Vec<PathBuf> {
    let is_named =
        |path: &Path| path.file_stem().is_some_and(|stem| is_known(known, &stem.to_string_lossy()));
    let mut found: Vec<PathBuf> =
        entries(folder).filter(|path| has_table_extension(path) && is_named(path)).collect();
    found.sort();
    found
}

/// Whether a folder has a table of persons, and one of vaccinations or cohorts.
pub fn is_folder_of_persons(folder: &Path) -> bool {
    !matching(folder, "persons person").is_empty()
        && !matching(folder, "vaccinations cohort").is_empty()
}

/// The tables beside that of the persons, which differ between plain and OMOP folders.
pub enum Layout {
    Plain { vaccinations: Sheet, events: Sheet },
    Omop { periods: Sheet, cohort: Sheet },
}

/// The open tables of a folder.
pub struct Folder {
    pub persons: Sheet,
    pub layout: Layout,
    pub visits: Option<Sheet>,
    /// The names and roles of outcomes; later lists overrule earlier ones.
    pub lists: Vec<Sheet>,
    given_order: Option<DateOrder>,
    order: OnceCell<Result<DateOrder>>,
}

/// Refuses what is no folder of tables, and settings that apply only to a database.
fn check_folder(folder: &Path, settings: &Settings) -> Result<()> {
    if !folder.is_dir() {
        return Err(Error::new(Concern::File, "this is not a folder")
            .in_file(folder.display().to_string())
            .remedy(format!("Name the folder that holds the tables. {NEEDS}")));
    }
    let stray = Setting::all()
        .find(|setting| setting.group == Group::Database && !setting.is_default(settings));
    if raw::is_raw(folder) && (stray.is_some() || !is_folder_of_persons(folder)) {
        return Err(raw::refusal(folder));
    }
    let Some(stray) = stray else { return Ok(()) };
    let problem = say![stray.key, " applies to an OMOP database, not to a folder of tables"];
    let remedy = say![
        "Drop ",
        stray.key.reset(),
        ". In a folder, ",
        Key::Vaccine.flag(),
        " and ",
        Key::Outcome.flag(),
        " choose."
    ];
    Err(Error::new(Concern::Setting, problem).remedy(remedy))
}

fn several_files(paths: &[PathBuf]) -> Error {
    let whole = listed(paths.iter().map(|path| path.display()));
    let short = listed(paths.iter().filter_map(|path| Some(path.file_name()?.display())));
    let problem = say![Words::either(whole, short), " could each be the same table"];
    Error::new(Concern::File, problem).remedy("Move all but one out of the folder.")
}

impl Folder {
    /// Opens the tables of a folder, and refuses a `--column` that fits none of them.
    pub fn open(folder: &Path, settings: &Settings) -> Result<Self> {
        check_folder(folder, settings)?;
        let choices = Choice::all(settings)?;
        let optional = |known: Known, wanted| match &matching(folder, known)[..] {
            [] => Ok(None),
            [path] => Sheet::open(path, known, wanted, &choices, settings).map(Some),
            several => Err(several_files(several)),
        };
        let required = |known: Known, wanted| {
            optional(known, wanted)?.ok_or_else(|| {
                Error::new(Concern::File, format!("there is no {}.csv", usual_name(known)))
                    .in_file(folder.display().to_string())
                    .remedy(NEEDS)
            })
        };
        let (persons, layout) = if matching(folder, "observation_period").is_empty() {
            let persons = required("persons person", &PERSONS[..])?;
            let vaccinations = required("vaccinations", &VACCINATIONS)?;
            let events = required("events", &EVENTS)?;
            (persons, Layout::Plain { vaccinations, events })
        } else {
            let layout = Layout::Omop {
                periods: required("observation_period", &OMOP_PERIODS)?,
                cohort: required("cohort", &COHORT)?,
            };
            (required("person", &OMOP_PERSON)?, layout)
        };
        let roles = match &settings.roles {
            Some(path) => Some(Sheet::open(path, "outcomes roles", &ROLES, &choices, settings)?),
            None => optional("outcomes", &ROLES)?,
        };
        let visits =
            if settings.after_visit { Some(required(VISITS_TABLE, &VISITS)?) } else { None };
        let opened = Self {
            persons,
            layout,
            visits,
            lists: optional("cohort_definition", &ROLES)?.into_iter().chain(roles).collect(),
            given_order: settings.date_order,
            order: OnceCell::new(),
        };
        let is_idle = |choice: &Choice| !settings.after_visit && choice.names_table(VISITS_TABLE);
        match choices.iter().find(|choice| !choice.is_used() && !is_idle(choice)) {
            Some(choice) => Err(choice.unused(opened.dated_sheets().chain(&opened.lists))),
            None => Ok(opened),
        }
    }

    /// Returns all the tables but the lists of outcomes.
    fn dated_sheets(&self) -> impl Iterator<Item = &Sheet> {
        let sheets = match &self.layout {
            Layout::Plain { vaccinations, events } => [&self.persons, vaccinations, events],
            Layout::Omop { periods, cohort } => [&self.persons, periods, cohort],
        };
        sheets.into_iter().chain(&self.visits)
    }

    /// Returns the table of vaccinations. OMOP has none, but keeps them among its cohorts.
    pub fn vaccinations(&self) -> Option<&Sheet> {
        match &self.layout {
            Layout::Plain { vaccinations, .. } => Some(vaccinations),
            Layout::Omop { .. } => None,
        }
    }

    /// Reads a cell, or returns `None` if it is not a date. The tables are searched for the order
    /// of day and month only if a date depends on it.
    pub fn date(&self, cell: &str) -> Result<Option<Day>> {
        match RawDate::parse_or_serial(cell) {
            None => Ok(None),
            Some(date) if date.day_first == date.month_first => Ok(date.day_first),
            Some(date) => Ok(date.under(self.order.get_or_init(|| self.settle_order()).clone()?)),
        }
    }

    fn settle_order(&self) -> Result<DateOrder> {
        let mut evidence = OrderEvidence::default();
        let mut doubtful = None;
        for sheet in self.dated_sheets() {
            let columns = sheet.date_columns();
            sheet.table.peek(|row| {
                for &column in &columns {
                    let cell = row.cell(column);
                    if let Some(date) = RawDate::parse(cell) {
                        evidence.see(date, row.line, &sheet.table.headers[column], cell);
                    }
                }
                true
            });
            if evidence.settle(self.given_order).map_err(|e| e.in_file(sheet.name()))?.is_none() {
                doubtful.get_or_insert(sheet.name());
            }
        }
        evidence
            .settle(self.given_order)?
            .ok_or_else(|| evidence.ambiguity().in_file(doubtful.unwrap_or_default()))
    }
}
