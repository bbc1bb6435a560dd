//! What to look for in an OMOP database: the cohorts that the settings name, as files, presets or tables.

mod atlas;
mod better;
pub mod definition;
pub mod raw;

use super::table::{Opening, Table, decode};
use super::{Source, roles, source};
use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::cohort::StudyDesign;
use crate::settings::omop::{SqlName, generated};
use crate::settings::{Group, Key, SETTINGS, Setting, Settings, Value};
use crate::study::account::FileAccount;
use crate::study::names::{key, squashed};
use crate::study::{Account, Role, limits};
use crate::text::{listed, printable, quoted};
use definition::Definition;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, PartialEq)]
pub enum Members {
    Defined(Definition),
    /// The rows of a cohort table that have this number.
    Generated(SqlName, i64),
    /// Each person's first condition of this concept or a descendant. If `is_unnamed`, the vocabulary names it.
    Concept {
        id: i64,
        is_unnamed: bool,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Cohort {
    pub name: String,
    pub role: Role,
    pub members: Members,
}

#[derive(Debug, Clone, Default)]
pub struct Cohorts {
    pub exposures: Vec<Cohort>,
    pub outcomes: Vec<Cohort>,
    pub account: Account,
}

impl Cohort {
    fn goes_by(&self, word: &str) -> bool {
        let number = match self.members {
            Members::Generated(_, id) | Members::Concept { id, .. } => Some(id),
            Members::Defined(_) => None,
        };
        key(&self.name) == key(word) || word.parse().is_ok_and(|own| number == Some(own))
    }
}

/// What is kept beside a design's queries, to finish from their results.
pub const JOB: &str = "seqwatch-queries.json";

pub fn is_folder_of_queries(folder: &Path) -> bool {
    folder.join(JOB).is_file()
}

/// The files that the settings name, which must never be written over.
pub fn paths(settings: &Settings) -> Vec<PathBuf> {
    let own = |setting: &'static Setting| {
        crate::settings::value::texts(&setting.value(settings))
            .into_iter()
            .filter(|text| setting.names_file(text))
    };
    SETTINGS
        .iter()
        .filter(|setting| setting.group == Group::Database)
        .flat_map(own)
        .map(Into::into)
        .collect()
}

/// The settings with the periods of a preset exposure, where they have none of their own.
pub fn with_periods(mut settings: Settings, design: StudyDesign) -> Settings {
    let periods: Option<Vec<_>> = settings
        .exposure
        .0
        .iter()
        .map(|word| Some(better::Exposure::named(word)?.period))
        .collect();
    let Some(&[start, end]) =
        periods.as_ref().and_then(|all| all.first().filter(|own| all.iter().all(|p| p == *own)))
    else {
        return settings;
    };
    let has_history = settings.history_start.is_some() || settings.history_end.is_some();
    if *settings.start.get_or_insert(start) == start
        && design == StudyDesign::Historical
        && !has_history
    {
        [settings.history_start, settings.history_end] =
            [start, end].map(|day| day.with().year(day.year() - 1).build().ok());
    }
    settings.end.get_or_insert(end);
    settings
}

fn cohort(key: Key, text: &str, settings: &Settings, account: &mut Account) -> Result<Cohort> {
    let named = |name: &str, members| {
        Ok(Cohort { name: printable(name).into(), role: Role::Outcome, members })
    };
    let setting = key.setting();
    let source = Source::File(text.into());
    if let Some((name, table, id)) = generated(text) {
        let table = SqlName::parse(table).and_then(|own| {
            if own.parts().is_empty() { Err("Write TABLE:NUMBER.".into()) } else { Ok(own) }
        });
        let table = table.map_err(|remedy| {
            Error::new(Concern::Definitions, format!("{} names no table", quoted(text)))
                .remedy(remedy)
        })?;
        return named(name.unwrap_or(&format!("Cohort {id}")), Members::Generated(table, id));
    }
    if !setting.names_file(text) {
        return match better::Exposure::named(text) {
            Some(exposure) => named(exposure.name, Members::Defined(exposure.definition(settings))),
            None => named("GBS", Members::Defined(better::guillain_barre())),
        };
    }
    if !Path::new(text).exists() {
        let given = Words::either(quoted(text), say!["\"", Words::path(text), "\""]);
        let problem = say![key, " ", given, " is no file, table or preset"];
        return Err(Error::new(Concern::Definitions, problem).remedy(format!(
            "Give an ATLAS .json file, a generated cohort such as results.cohort:1234, \
             or one of {}.",
            setting.examples.join(", ")
        )));
    }
    let bytes = source.read()?;
    let (kind, format, sha256) = ("ATLAS cohort".into(), "JSON".into(), source::sha256(&bytes));
    account.files.push(FileAccount {
        file: source.name(),
        kind,
        format,
        sha256,
        ..FileAccount::default()
    });
    let definition = decode(bytes, None)
        .and_then(|decoded| atlas::read(&decoded.text))
        .map_err(|e| e.in_file(text))?;
    named(&source.stem(), Members::Defined(definition))
}

fn control(id: i64, name: &str) -> Cohort {
    let members = Members::Concept { id, is_unnamed: name.is_empty() };
    let name = if name.is_empty() { format!("Concept {id}") } else { printable(name).into() };
    Cohort { name, role: Role::NegativeControl, members }
}

fn controls(text: &str, settings: &Settings, account: &mut Account) -> Result<Vec<Cohort>> {
    const IDS: &str = "conceptid outcomeconceptid conditionconceptid outcomeid id concept";
    const NAMES: &str = "conceptname outcomename name outcome";
    if !Key::ControlConcepts.setting().names_file(text) {
        return Ok(better::NEGATIVE_CONTROLS.map(|id| control(id, "")).into());
    }
    let recognise = |header: &str| {
        IDS.split(' ').chain(NAMES.split(' ')).any(|known| known == squashed(header))
    };
    let table = Table::open(
        &Source::File(text.into()),
        Opening { sheet: None, hash: true, ..Opening::new(&recognise, settings) },
    )?;
    let [ids, names] = [IDS, NAMES].map(|all| {
        all.split(' ').find_map(|known| table.headers.iter().position(|own| squashed(own) == known))
    });
    let ids = ids.ok_or_else(|| {
        table
            .header_error("there is no column of concept numbers")
            .remedy("Name it concept_id. A concept_name is optional.")
    })?;
    let mut all: Vec<Cohort> = Vec::new();
    let rows = table.each_row(limits::OUTCOMES, account, |row| {
        let cell = row.cell(ids);
        let id = cell
            .strip_suffix(".0")
            .unwrap_or(cell)
            .parse()
            .ok()
            .filter(|&id| id > 0)
            .ok_or_else(|| {
                table
                    .cell_error(row.line, ids, format!("{} is not a concept number", quoted(cell)))
                    .remedy("Give digits only, as in 438945.")
            })?;
        all.push(control(id, names.map_or("", |column| row.cell(column))));
        Ok(())
    })?;
    let read_as = |c: usize| {
        (c == ids).then_some("concept").or((Some(c) == names).then_some("name")).map(Into::into)
    };
    account.files.push(table.account("negative control concepts", rows, read_as));
    if rows == 0 { Err(table.no_rows()) } else { Ok(all) }
}

/// Refuses a name that none of the cohorts has.
fn check_known(words: &[String], cohorts: &[Cohort]) -> Result<()> {
    words.iter().find(|word| !cohorts.iter().any(|own| own.goes_by(word))).map_or(
        Ok(()),
        |unknown| {
            Err(Error::new(Concern::Definitions, format!("there is no cohort {}", quoted(unknown)))
                .remedy(format!(
                    "There are {}.",
                    listed(cohorts.iter().map(|own| quoted(&own.name)))
                )))
        },
    )
}

impl Cohorts {
    /// `tabled` is the database's own cohort table, which serves as it does in a folder if no exposure is named.
    pub fn read(settings: &Settings, tabled: Vec<Cohort>) -> Result<Self> {
        let (mut account, is_among) = (Account::default(), |words: &[String], own: &Cohort| {
            words.iter().any(|word| own.goes_by(word))
        });
        let (mut exposures, mut outcomes) = (Vec::new(), Vec::new());
        for text in &settings.exposure.0 {
            exposures.push(cohort(Key::Exposure, text, settings, &mut account)?);
        }
        if settings.outcome_cohort.0.is_empty() && settings.control_concepts.0.is_empty() {
            outcomes.extend(tabled.iter().filter(|own| !is_among(&settings.vaccine, own)).cloned());
        }
        exposures.extend(tabled);
        if exposures.is_empty() {
            return Err(Error::new(Concern::Definitions, "nothing says what the exposure is")
                .remedy(say![
                    "Give ",
                    Key::Exposure.ask(),
                    ": an ATLAS .json file, a generated cohort such as results.cohort:1234, \
                 or a preset such as shingrix."
                ]));
        }
        check_known(&settings.vaccine, &exposures)?;
        exposures.retain(|own| settings.vaccine.is_empty() || is_among(&settings.vaccine, own));
        if settings.vaccine.is_empty() && exposures.len() > 1 {
            let names = listed(exposures.iter().map(|own| quoted(&own.name)));
            account.warnings.push(super::persons::pooled_vaccines(&names));
        }
        for text in &settings.outcome_cohort.0 {
            outcomes.push(cohort(Key::OutcomeCohort, text, settings, &mut account)?);
        }
        for text in &settings.control_concepts.0 {
            outcomes.extend(controls(text, settings, &mut account)?);
        }
        check_known(&[&settings.outcome[..], &settings.negative_control].concat(), &outcomes)?;
        let roles = settings
            .roles
            .as_deref()
            .map_or(Ok(Vec::new()), |path| roles::read(path, settings, &mut account))?;
        for own in &mut outcomes {
            let listed =
                roles.iter().rfind(|listed| is_among(&listed.names, own)).map(|listed| listed.role);
            own.role = if is_among(&settings.negative_control, own) {
                Role::NegativeControl
            } else {
                listed.unwrap_or(own.role)
            };
        }
        outcomes.retain(|own| {
            settings.outcome.is_empty()
                || is_among(&settings.outcome, own)
                || own.role != Role::Outcome
        });
        check_outcomes(&outcomes).map(|()| Self { exposures, outcomes, account })
    }
}

/// An outcome that came twice would count twice in the bias.
fn check_outcomes(outcomes: &[Cohort]) -> Result<()> {
    if outcomes.is_empty() {
        return Err(Error::new(Concern::Definitions, "nothing says what the outcomes are").remedy(
            say![
                "Give ",
                Key::OutcomeCohort.ask(),
                ", such as gbs or an ATLAS .json file, or ",
                Key::ControlConcepts.ask(),
                ", or both."
            ],
        ));
    }
    if outcomes.len() > limits::OUTCOMES {
        return Err(limits::exceeded("outcomes", limits::OUTCOMES as u64));
    }
    let mut seen = std::collections::HashSet::new();
    for own in outcomes {
        let concept = if let Members::Concept { id, .. } = own.members { Some(id) } else { None };
        if !seen.insert(Ok(key(&own.name))) || concept.is_some_and(|id| !seen.insert(Err(id))) {
            return Err(Error::new(
                Concern::Definitions,
                format!("the outcome {} is given twice", quoted(&own.name)),
            )
            .remedy("Give each outcome once, and each its own name."));
        }
    }
    Ok(())
}
