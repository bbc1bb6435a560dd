//! Finding a folder's tables and their columns, and settling the order of day and month for all of them.

use crate::error::{Error, Result};
use crate::input::columns::selection::{Condition, Test, stratum_name};
use crate::input::dates::{OrderEvidence, RawDate};
use crate::input::discover::EXTENSIONS;
use crate::input::omop::raw;
use crate::input::table::{Opening, Row, Table};
use crate::input::{Part, Source};
use crate::notice::{Concern, Words, say};
use crate::settings::{DateOrder, Group, Key, Setting, Settings};
use crate::study::calendar::Day;
use crate::study::names::squashed;
use crate::study::{Account, SEX, limits};
use crate::text::{listed, quoted};
use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};

/// Names by which a table or column is known. The first is ours, and a column's may end in `?` if optional.
type Known = &'static str;

const ID: Known = "person_id subjectid patientid id person";
const PERSONS: [Known; 6] = [
    ID,
    "birth_date dateofbirth dob birthday birthdatetime",
    "sex? gender",
    "start_date start observationstart observationstartdate",
    "end_date end observationend observationenddate",
    "site? centre center",
];
const OMOP_SEX: Known = "gender_concept_id?";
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

fn own_name(known: Known) -> &'static str {
    known.split([' ', '?']).next().unwrap_or(known)
}

fn is_known(known: Known, name: &str) -> bool {
    known.split(' ').any(|word| squashed(word) == squashed(name))
}

/// The tables of a folder, which must never be written over.
pub fn paths(folder: &Path) -> Vec<PathBuf> {
    let names = "persons person observationperiod vaccinations events cohort visits visitoccurrence outcomes cohortdefinition";
    matching(folder, names)
}

fn matching(folder: &Path, known: Known) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_table = |path: &PathBuf| {
        path.extension()
            .is_some_and(|e| EXTENSIONS.iter().any(|known| e.eq_ignore_ascii_case(known)))
            && path.file_stem().is_some_and(|stem| is_known(known, &stem.to_string_lossy()))
    };
    let mut found: Vec<PathBuf> = entries.filter(is_table).collect();
    found.sort();
    found
}

pub fn is_folder_of_persons(folder: &Path) -> bool {
    !matching(folder, "persons person").is_empty()
        && !matching(folder, "vaccinations cohort").is_empty()
}

/// A table, and the place in it of each wanted column.
pub struct Sheet {
    pub table: Table,
    /// What `--column` calls the table.
    role: &'static str,
    wanted: &'static [Known],
    columns: Vec<Option<usize>>,
}

/// A row's cells in the order of the wanted columns.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub row: Row<'a>,
    columns: &'a [Option<usize>],
    /// False for text, in which 410.0 may be a diagnosis code.
    numeric: &'a [bool],
}

impl<'a> Cells<'a> {
    pub fn get(self, wanted: usize) -> &'a str {
        let cell =
            self.columns.get(wanted).copied().flatten().map_or("", |column| self.row.cell(column));
        // A data frame writes whole numbers as 12.0 once their column has a gap.
        cell.strip_suffix(".0")
            .filter(|whole| whole.bytes().all(|b| b.is_ascii_digit()) && self.numeric[wanted])
            .unwrap_or(cell)
    }

    pub fn line(self) -> u64 {
        self.row.line
    }
}

/// Proposes naming a column. The screen shows the example too, since its form is not obvious.
fn example(text: &str) -> Words {
    say![Key::Column.such_as(text), Words::either("", format!(" set to {text}"))]
}

/// One `--column [TABLE:]NAME=HEADER`.
struct Choice<'a> {
    text: &'a str,
    table: Option<&'a str>,
    name: &'a str,
    header: &'a str,
    used: Cell<bool>,
}

impl<'a> Choice<'a> {
    /// Without those for tables of counts, doses or rates.
    fn all(settings: &'a Settings) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for text in &settings.column {
            let (name, header) = text.split_once('=').ok_or_else(|| {
                Error::new(Concern::Setting, say![Key::Column, " cannot be ", quoted(text)])
                    .remedy(say!["Write NAME=HEADER, as in ", example("person_id=MRN"), "."])
            })?;
            let (table, name) =
                name.split_once(':').map_or((None, name), |(table, name)| (Some(table), name));
            if !table.is_some_and(|table| is_known("data doses rates", table)) {
                all.push(Self { text, table, name, header: header.trim(), used: Cell::new(false) });
            }
        }
        Ok(all)
    }

    fn unused<'b>(&self, sheets: impl Iterator<Item = &'b Sheet>) -> Error {
        let takes = |sheet: &Sheet| {
            let names: Vec<&str> = sheet.wanted.iter().map(|known| own_name(known)).collect();
            format!("{} takes {}", sheet.role, names.join(", "))
        };
        Error::new(
            Concern::Columns,
            say![
                Key::Column.flag(),
                " ",
                self.text,
                " fits no table: none has both that name and that header"
            ],
        )
        .remedy(format!(
            "Check both. The table {}.",
            sheets.map(takes).collect::<Vec<_>>().join("; ")
        ))
    }
}

impl Sheet {
    fn open(
        path: &Path,
        names: Known,
        wanted: &'static [Known],
        choices: &[Choice],
        settings: &Settings,
    ) -> Result<Self> {
        let (role, mut choices): (_, Vec<&Choice>) = (
            own_name(names),
            choices
                .iter()
                .filter(|choice| choice.table.is_none_or(|table| is_known(names, table)))
                .collect(),
        );
        choices.sort_by_key(|choice| choice.table.is_none());
        let recognise = |header: &str| {
            wanted.iter().any(|known| is_known(known, header))
                || choices
                    .iter()
                    .any(|choice| !header.is_empty() && squashed(choice.header) == squashed(header))
        };
        let table = Table::open(
            &Source::File(path.into()),
            Opening { sheet: None, ..Opening::new(&recognise, settings) },
        )?;
        let place = |known: &Known| {
            let mut chosen = choices.iter().filter(|choice| is_known(known, choice.name));
            if let Some((choice, column)) =
                chosen.find_map(|choice| Some((choice, table.column_named(choice.header)?)))
            {
                choice.used.set(true);
                return Ok(Some(column));
            }
            let all = |known: &str| {
                (0..table.headers.len())
                    .filter(|&c| squashed(known) == squashed(&table.headers[c]))
                    .collect::<Vec<_>>()
            };
            match known.split(' ').map(all).find(|found| !found.is_empty()).as_deref() {
                Some(&[column]) => Ok(Some(column)),
                Some(_) => Err(table
                    .header_error(format!("two columns hold {}", own_name(known)))
                    .remedy("Remove or rename one.")),
                None if known.contains('?') => Ok(None),
                None => Err(table
                    .header_error(format!(
                        "there is no column {} among {}",
                        own_name(known),
                        listed(table.headers.iter().map(|h| quoted(h)))
                    ))
                    .remedy(say![
                        "Name the columns ",
                        listed(wanted.iter().filter(|k| !k.contains('?')).map(|k| own_name(k))),
                        ", or say which is which, as in ",
                        example(&format!("{role}:{}=HEADER", own_name(known))),
                        "."
                    ])),
            }
        };
        Ok(Self { columns: wanted.iter().map(place).collect::<Result<_>>()?, wanted, table, role })
    }

    pub fn name(&self) -> &str {
        &self.table.name
    }

    /// Returns the column with this header, or else the one that holds the same stratum.
    pub fn column_for(&self, name: &str) -> Option<usize> {
        let headers = &self.table.headers;
        let stratum = stratum_name(name);
        let mut alike = (0..headers.len()).filter(|&column| self.stratum_in(column) == stratum);
        headers
            .iter()
            .position(|header| squashed(header) == squashed(name))
            .or_else(|| alike.clone().find(|&column| self.reads(column)).or(alike.next()))
    }

    /// Whether the column is one of those that every design reads.
    pub fn reads(&self, column: usize) -> bool {
        self.columns.contains(&Some(column))
    }

    /// Returns the name that a column has as a stratum: that of what it is read as, if it is read.
    pub fn stratum_in(&self, column: usize) -> String {
        let wanted = self.columns.iter().position(|&known| known == Some(column));
        match wanted.map(|place| self.wanted[place]) {
            Some(OMOP_SEX) => SEX.into(),
            Some(known) => stratum_name(own_name(known)),
            None => stratum_name(&self.table.headers[column]),
        }
    }

    /// Returns the test of a column, and refuses a condition that no row meets.
    pub fn test(&self, condition: &Condition, column: usize) -> Result<Test> {
        condition.test(&self.table, column, Part::Data)
    }

    /// Returns the number of rows.
    pub fn each_row(
        &self,
        account: &mut Account,
        mut visit: impl FnMut(Cells) -> Result<()>,
    ) -> Result<usize> {
        let numeric: Vec<bool> = self
            .wanted
            .iter()
            .map(|known| !["outcome", "name", "vaccine"].contains(&own_name(known)))
            .collect();
        let rows = self.table.each_row(limits::RECORD_ROWS, account, |row| {
            visit(Cells { row, columns: &self.columns, numeric: &numeric })
        })?;
        let read_as = |column| {
            self.columns
                .iter()
                .position(|&c| c == Some(column))
                .map(|i| own_name(self.wanted[i]).to_owned())
        };
        account.files.push(self.table.account("person-level records", rows, read_as));
        Ok(rows)
    }
}

pub enum Layout {
    Plain { vaccinations: Sheet, events: Sheet },
    Omop { periods: Sheet, cohort: Sheet },
}

pub struct Folder {
    pub persons: Sheet,
    pub layout: Layout,
    pub visits: Option<Sheet>,
    /// The names and roles of outcomes; later lists overrule earlier ones.
    pub lists: Vec<Sheet>,
    given_order: Option<DateOrder>,
    order: OnceCell<Result<DateOrder>>,
}

impl Folder {
    pub fn open(folder: &Path, settings: &Settings) -> Result<Self> {
        let name = folder.display().to_string();
        let needs = "It needs persons, vaccinations and events; or OMOP's person, observation_period and cohort.";
        if !folder.is_dir() {
            return Err(Error::new(Concern::File, "this is not a folder")
                .in_file(name)
                .remedy(format!("Name the folder that holds the tables. {needs}")));
        }
        if raw::is_raw(folder) && !is_folder_of_persons(folder) {
            return Err(raw::refusal(folder));
        }
        if let Some(stray) = Setting::all()
            .find(|setting| setting.group == Group::Database && !setting.is_default(settings))
        {
            return Err(if raw::is_raw(folder) {
                raw::refusal(folder)
            } else {
                Error::new(
                    Concern::Setting,
                    say![stray.key, " applies to an OMOP database, not to a folder of tables"],
                )
                .remedy(say![
                    "Drop ",
                    stray.key.reset(),
                    ". In a folder, ",
                    Key::Vaccine.flag(),
                    " and ",
                    Key::Outcome.flag(),
                    " choose."
                ])
            });
        }
        let choices = Choice::all(settings)?;
        let optional = |known: Known, wanted| match &matching(folder, known)[..] {
            [] => Ok(None),
            [path] => Sheet::open(path, known, wanted, &choices, settings).map(Some),
            several => Err(Error::new(
                Concern::File,
                say![
                    Words::either(
                        listed(several.iter().map(|path| path.display())),
                        listed(several.iter().filter_map(|path| Some(path.file_name()?.display())))
                    ),
                    " could each be the same table"
                ],
            )
            .remedy("Move all but one out of the folder.")),
        };
        let required = |known: Known, wanted| {
            optional(known, wanted)?.ok_or_else(|| {
                Error::new(Concern::File, format!("there is no {}.csv", own_name(known)))
                    .in_file(&name)
                    .remedy(needs)
            })
        };
        let (persons, layout) = if matching(folder, "observation_period").is_empty() {
            let persons = required("persons person", &PERSONS[..])?;
            (
                persons,
                Layout::Plain {
                    vaccinations: required("vaccinations", &VACCINATIONS)?,
                    events: required("events", &EVENTS)?,
                },
            )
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
        let opened = Self {
            persons,
            layout,
            visits: settings
                .after_visit
                .then(|| required("visits visit_occurrence", &VISITS))
                .transpose()?,
            lists: optional("cohort_definition", &ROLES)?.into_iter().chain(roles).collect(),
            given_order: settings.date_order,
            order: OnceCell::new(),
        };
        let (Layout::Plain { vaccinations: a, events: b } | Layout::Omop { periods: a, cohort: b }) =
            &opened.layout;
        let is_idle = |choice: &Choice| {
            !settings.after_visit
                && choice.table.is_some_and(|table| is_known("visits visit_occurrence", table))
        };
        match choices.iter().find(|choice| !choice.used.get() && !is_idle(choice)) {
            Some(choice) => Err(choice.unused(
                [&opened.persons, a, b].into_iter().chain(&opened.visits).chain(&opened.lists),
            )),
            None => Ok(opened),
        }
    }

    pub fn vaccinations(&self) -> Option<&Sheet> {
        match &self.layout {
            Layout::Plain { vaccinations, .. } => Some(vaccinations),
            Layout::Omop { .. } => None,
        }
    }

    /// `None` if the cell is not a date. The tables are searched for the order only if a date depends on it.
    pub fn date(&self, cell: &str) -> Result<Option<Day>> {
        match RawDate::parse_or_serial(cell) {
            None => Ok(None),
            Some(date) if date.day_first == date.month_first => Ok(date.day_first),
            Some(date) => Ok(date.under(self.order.get_or_init(|| self.settle_order()).clone()?)),
        }
    }

    fn settle_order(&self) -> Result<DateOrder> {
        let (Layout::Plain { vaccinations: a, events: b } | Layout::Omop { periods: a, cohort: b }) =
            &self.layout;
        let (mut evidence, mut doubtful) = (OrderEvidence::default(), None);
        for sheet in [&self.persons, a, b].into_iter().chain(&self.visits) {
            let dated = sheet
                .columns
                .iter()
                .zip(sheet.wanted)
                .filter(|(_, known)| own_name(known).contains("date"));
            let columns: Vec<usize> = dated.filter_map(|(column, _)| *column).collect();
            sheet.table.peek(|row| {
                for (column, date) in
                    columns.iter().filter_map(|&c| Some((c, RawDate::parse(row.cell(c))?)))
                {
                    evidence.see(date, row.line, &sheet.table.headers[column], row.cell(column));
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
