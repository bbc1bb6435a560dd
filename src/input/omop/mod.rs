//! What to look for in an OMOP database: the cohorts that the settings name, as files, presets or
//! tables.

mod atlas;
mod better;
mod controls;
pub mod definition;
pub mod raw;

use super::table::decode;
use super::{Source, roles, source};
use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::cohort::StudyDesign;
use crate::settings::omop::{SqlName, generated};
use crate::settings::{Group, Key, SETTINGS, Setting, Settings, Value, value};
use crate::study::account::FileAccount;
use crate::study::names::key;
use crate::study::{Account, Role, limits};
use crate::text::{listed, printable, quoted};
use definition::Definition;
use jiff::civil::Date;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// How a cohort's members are found.
#[derive(Debug, Clone, PartialEq)]
pub enum Members {
    /// By rules, from an ATLAS file or a preset.
    Defined(Definition),
    /// The rows of a cohort table that have this number.
    Generated(SqlName, i64),
    /// Each person's first condition of this concept or a descendant. If `is_unnamed`, the
    /// vocabulary names it.
    Concept { id: i64, is_unnamed: bool },
}

/// An exposure or an outcome.
#[derive(Debug, Clone, PartialEq)]
pub struct Cohort {
    pub name: String,
    pub role: Role,
    pub members: Members,
}

/// All the cohorts of a study, with the account of the files that define them.
#[derive(Debug, Clone, Default)]
pub struct Cohorts {
    pub exposures: Vec<Cohort>,
    pub outcomes: Vec<Cohort>,
    pub account: Account,
}

impl Cohort {
    /// Returns a cohort that is an outcome until it is given another role.
    fn new(name: &str, members: Members) -> Self {
        Self { name: printable(name).into(), role: Role::Outcome, members }
    }

    /// Whether a word is its name or its number.
    fn goes_by(&self, word: &str) -> bool {
        let number = match self.members {
            Members::Generated(_, id) | Members::Concept { id, .. } => Some(id),
            Members::Defined(_) => None,
        };
        key(&self.name) == key(word) || word.parse().is_ok_and(|id| number == Some(id))
    }

    fn is_among(&self, words: &[String]) -> bool {
        words.iter().any(|word| self.goes_by(word))
    }
}

/// The file that is kept beside a design's queries, to finish from their results.
pub const JOB: &str = "seqwatch-queries.json";

pub fn is_folder_of_queries(folder: &Path) -> bool {
    folder.join(JOB).is_file()
}

/// Returns the files that the settings name, which must never be written over.
pub fn paths(settings: &Settings) -> Vec<PathBuf> {
    let files_of = |setting: &'static Setting| {
        let texts = value::texts(&setting.value(settings));
        texts.into_iter().filter(|text| setting.names_file(text))
    };
    let of_database = SETTINGS.iter().filter(|setting| setting.group == Group::Database);
    of_database.flat_map(files_of).map(Into::into).collect()
}

/// Returns the first and last day of the exposures, if all are presets with the same period.
fn preset_period(settings: &Settings) -> Option<[Date; 2]> {
    let presets = settings.exposure.0.iter().map(|word| better::Exposure::named(word));
    let mut periods = presets.map(|preset| preset.map(|preset| preset.period));
    let first = periods.next()??;
    periods.all(|period| period == Some(first)).then_some(first)
}

/// Gives the settings the periods of a preset exposure, where they have none of their own.
pub fn with_periods(mut settings: Settings, design: StudyDesign) -> Settings {
    let Some([start, end]) = preset_period(&settings) else { return settings };
    let has_history = settings.history_start.is_some() || settings.history_end.is_some();
    let starts_with_preset = *settings.start.get_or_insert(start) == start;
    if starts_with_preset && design == StudyDesign::Historical && !has_history {
        let year_before = |day: Date| day.with().year(day.year() - 1).build().ok();
        settings.history_start = year_before(start);
        settings.history_end = year_before(end);
    }
    settings.end.get_or_insert(end);
    settings
}

/// Reads the cohort that one value of a setting names: a table, a preset or an ATLAS file.
fn cohort(key: Key, text: &str, settings: &Settings, account: &mut Account) -> Result<Cohort> {
    let setting = key.setting();
    if let Some((name, table, id)) = generated(text) {
        let refuse = |remedy: &str| {
            let problem = format!("{} names no table", quoted(text));
            Error::new(Concern::Definitions, problem).remedy(remedy)
        };
        let table = SqlName::parse(table).map_err(|remedy| refuse(&remedy))?;
        if table.parts().is_empty() {
            return Err(refuse("Write TABLE:NUMBER."));
        }
        let members = Members::Generated(table, id);
        return Ok(Cohort::new(name.unwrap_or(&format!("Cohort {id}")), members));
    }
    if !setting.names_file(text) {
        let (name, definition) = match better::Exposure::named(text) {
            Some(exposure) => (exposure.name, exposure.definition(settings)),
            None => ("GBS", better::guillain_barre()),
        };
        return Ok(Cohort::new(name, Members::Defined(definition)));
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
    let source = Source::File(text.into());
    let bytes = source.read()?;
    account.files.push(FileAccount {
        file: source.name(),
        kind: "ATLAS cohort".into(),
        format: "JSON".into(),
        sha256: source::sha256(&bytes),
        ..FileAccount::default()
    });
    let definition = decode(bytes, None)
        .and_then(|decoded| atlas::read(&decoded.text))
        .map_err(|e| e.in_file(text))?;
    Ok(Cohort::new(&source.stem(), Members::Defined(definition)))
}

fn names(cohorts: &[Cohort]) -> String {
    listed(cohorts.iter().map(|cohort| quoted(&cohort.name)))
}

/// Refuses a name that none of the cohorts has.
fn check_known(words: &[String], cohorts: &[Cohort]) -> Result<()> {
    for word in words {
        if !cohorts.iter().any(|cohort| cohort.goes_by(word)) {
            let problem = format!("there is no cohort {}", quoted(word));
            let advice = format!("There are {}.", names(cohorts));
            return Err(Error::new(Concern::Definitions, problem).remedy(advice));
        }
    }
    Ok(())
}

impl Cohorts {
    /// Reads the cohorts that the settings name.
    ///
    /// `tabled` has those of the database's own cohort table, which serves as it does in a folder
    /// if no exposure is named.
    pub fn read(settings: &Settings, tabled: Vec<Cohort>) -> Result<Self> {
        let mut cohorts = Self::default();
        if settings.outcome_cohort.0.is_empty() && settings.control_concepts.0.is_empty() {
            let others = tabled.iter().filter(|cohort| !cohort.is_among(&settings.vaccine));
            cohorts.outcomes.extend(others.cloned());
        }
        cohorts.add_exposures(settings, tabled)?;
        cohorts.add_outcomes(settings)?;
        check_outcomes(&cohorts.outcomes)?;
        Ok(cohorts)
    }

    fn add_exposures(&mut self, settings: &Settings, tabled: Vec<Cohort>) -> Result<()> {
        let Self { exposures, account, .. } = self;
        for text in &settings.exposure.0 {
            exposures.push(cohort(Key::Exposure, text, settings, account)?);
        }
        exposures.extend(tabled);
        if exposures.is_empty() {
            let advice = say![
                "Give ",
                Key::Exposure.ask(),
                ": an ATLAS .json file, a generated cohort such as results.cohort:1234, \
                 or a preset such as shingrix."
            ];
            let problem = "nothing says what the exposure is";
            return Err(Error::new(Concern::Definitions, problem).remedy(advice));
        }
        check_known(&settings.vaccine, exposures)?;
        if !settings.vaccine.is_empty() {
            exposures.retain(|exposure| exposure.is_among(&settings.vaccine));
        } else if exposures.len() > 1 {
            account.warnings.push(super::persons::pooled_vaccines(&names(exposures)));
        }
        Ok(())
    }

    /// Adds the outcomes and controls, gives each its role, and drops outcomes that are not chosen.
    fn add_outcomes(&mut self, settings: &Settings) -> Result<()> {
        let Self { outcomes, account, .. } = self;
        for text in &settings.outcome_cohort.0 {
            outcomes.push(cohort(Key::OutcomeCohort, text, settings, account)?);
        }
        for text in &settings.control_concepts.0 {
            outcomes.extend(controls::read(text, settings, account)?);
        }
        check_known(&settings.outcome, outcomes)?;
        check_known(&settings.negative_control, outcomes)?;
        let roles = match &settings.roles {
            Some(path) => roles::read(path, settings, account)?,
            None => Vec::new(),
        };
        for outcome in outcomes.iter_mut() {
            if outcome.is_among(&settings.negative_control) {
                outcome.role = Role::NegativeControl;
            } else if let Some(row) = roles.iter().rfind(|row| outcome.is_among(&row.names)) {
                outcome.role = row.role;
            }
        }
        if !settings.outcome.is_empty() {
            outcomes.retain(|outcome| {
                outcome.is_among(&settings.outcome) || outcome.role != Role::Outcome
            });
        }
        Ok(())
    }
}

/// Refuses no outcomes, too many, or one that comes twice and so would count twice in the bias.
fn check_outcomes(outcomes: &[Cohort]) -> Result<()> {
    if outcomes.is_empty() {
        let advice = say![
            "Give ",
            Key::OutcomeCohort.ask(),
            ", such as gbs or an ATLAS .json file, or ",
            Key::ControlConcepts.ask(),
            ", or both."
        ];
        let problem = "nothing says what the outcomes are";
        return Err(Error::new(Concern::Definitions, problem).remedy(advice));
    }
    if outcomes.len() > limits::OUTCOMES {
        return Err(limits::exceeded("outcomes", limits::OUTCOMES as u64));
    }
    let mut names = HashSet::new();
    let mut concepts = HashSet::new();
    for outcome in outcomes {
        let is_new_concept = match outcome.members {
            Members::Concept { id, .. } => concepts.insert(id),
            _ => true,
        };
        if !names.insert(key(&outcome.name)) || !is_new_concept {
            let problem = format!("the outcome {} is given twice", quoted(&outcome.name));
            let advice = "Give each outcome once, and each its own name.";
            return Err(Error::new(Concern::Definitions, problem).remedy(advice));
        }
    }
    Ok(())
}
