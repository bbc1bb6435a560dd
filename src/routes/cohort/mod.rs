//! Counts person-level records under a cohort design, to give the monitor its totals at each look.
//!
//! `protocol` works out the dates and strata, and `windows` sorts each person's days into risk and
//! control time. The designs are `historical`, `concurrent` and `self_controlled`. They run on
//! files in `local`, or inside a database in `sql`. Either way `summary` makes a `Cohort` of the
//! counts, which `series` turns into a study and `write` into a table.

mod concurrent;
mod diagnostics;
mod grid;
mod historical;
mod local;
mod onsets;
mod protocol;
mod season;
mod selection;
mod self_controlled;
mod series;
pub mod sql;
mod summary;
#[cfg(test)]
mod tests;
mod windows;
mod write;

pub use grid::{Grid, Variant};
pub use write::table;

use super::concurrent::Split;
use crate::error::Result;
use crate::input::persons::{self, Attrition, Event, Levels};
use crate::input::{Source, omop};
use crate::notice::Notice;
use crate::progress::Progress;
use crate::settings::{Settings, Window};
use crate::stats::case_series::Fitted;
use crate::study::account::{FileAccount, Findings};
use crate::study::person_time::Given;
use crate::study::{Onsets, Period, Role, Study};
use historical::Expectation;
use protocol::Protocol;
use selection::{Selection, Stratum};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The reason given for an event that has no rate to be compared with.
const UNRATED: &str = "at risk in an age and sex group that has no historical time";

/// What a design has found for one outcome, at every look.
#[derive(Debug, Clone)]
pub enum Estimates {
    Historical(Box<Expectation>),
    /// The new events of each look, from an unadjusted SCRI or concurrent comparators.
    Binomial(Vec<Vec<Split>>),
    /// The fit to all the data so far, at each look.
    SelfControlled(Vec<Fitted>),
}

/// What became of an outcome's events.
#[derive(Debug, Default)]
pub struct Fates {
    used: Findings,
    left_out: Findings,
    /// The persons whose events a self-controlled design used.
    persons: Vec<u32>,
    /// How many events were left out for having no historical time to be compared with.
    unrated: usize,
}

impl Fates {
    /// Returns the number of events that are accounted for.
    fn total(&self) -> usize {
        self.used.total() + self.left_out.total()
    }
}

/// The results for one outcome, or for one of its risk windows.
#[derive(Debug, Clone, Serialize)]
pub struct CohortOutcome {
    pub name: String,
    pub role: Role,
    /// The risk window, where several are fitted together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window: Option<String>,
    pub diagnostics: diagnostics::Diagnostics,
    #[serde(skip)]
    pub estimates: Estimates,
    /// The onsets so far at each look. Empty unless a study was asked for.
    #[serde(skip)]
    onsets: Vec<Onsets>,
    #[serde(skip)]
    risk: Window,
}

/// What became of the rows of each table.
#[derive(Debug, Clone, Serialize)]
pub struct Attritions {
    pub persons: Attrition,
    pub periods: Attrition,
    pub vaccinations: Attrition,
    pub events: Attrition,
    pub visits: Attrition,
}

/// The results of one design on one set of records.
#[derive(Debug, Clone, Serialize)]
pub struct Cohort {
    /// What a grid calls this combination.
    #[serde(skip)]
    pub name: String,
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// The design and its periods, in words.
    pub design: String,
    pub warnings: Vec<Notice>,
    /// What is only for the record, such as the size of each concept set.
    pub remarks: Vec<Notice>,
    pub looks: Vec<String>,
    #[serde(skip)]
    periods: Vec<Period>,
    /// The totals so far at each look, under the first outcome's risk window.
    pub accrual: Vec<diagnostics::Accrual>,
    /// The doses that are studied, by day. A database does not return them.
    #[serde(skip)]
    given: Vec<Given>,
    /// The strata of a historical comparator, each with its levels.
    #[serde(skip)]
    strata: Vec<Stratum>,
    #[serde(skip)]
    selection: Selection,
    pub outcomes: Vec<CohortOutcome>,
    /// The groups that the records' own columns make. Empty unless a study was asked for.
    #[serde(skip)]
    groups: Vec<Subgroup>,
    /// What had become of the records by the last look.
    pub attrition: Attritions,
    pub files: Vec<FileAccount>,
}

/// The design, run on one group alone.
#[derive(Debug, Clone)]
struct Subgroup {
    levels: Levels,
    outcomes: Vec<CohortOutcome>,
}

/// Whether these are person-level records, or what a database has made of them.
pub fn holds_persons(source: &Source) -> bool {
    matches!(source, Source::Database(_))
        || source.path().is_some_and(|path| {
            persons::is_folder_of_persons(path) || omop::is_folder_of_queries(path)
        })
}

/// Returns the files that a cohort is made from, which must never be written over.
pub fn paths(source: &Source, settings: &Settings) -> Vec<PathBuf> {
    let folder = source.path().into_iter();
    let inside = folder.flat_map(|folder| [persons::paths(folder), sql::paths(folder)].concat());
    inside.chain(omop::paths(settings)).chain(settings.roles.clone()).collect()
}

/// How much to count. A table needs only the looks, but a study also needs each onset's day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Detail {
    Looks,
    Onsets,
}

/// Divides events that are in order of person and day into those of each person.
fn by_person(events: &[Event]) -> impl Iterator<Item = &[Event]> {
    events.chunk_by(|a, b| a.person == b.person)
}

/// Returns the folder that holds the records themselves, and not what a database made of them.
fn folder_of_records(source: &Source) -> Option<&Path> {
    source.path().filter(|folder| !omop::is_folder_of_queries(folder))
}

/// Returns a cohort for each variant, except those that `grid::is_skipped`.
fn cohorts_in(
    source: &Source,
    variants: &[Variant],
    detail: Detail,
    progress: &Progress,
) -> Result<Vec<Cohort>> {
    for variant in variants {
        protocol::check(&variant.settings)?;
        // A database should not be put to work on what will be refused.
        if matches!(source, Source::Database(_)) {
            Selection::new(&variant.settings, false)?;
        }
    }
    match source {
        Source::Database(address) => sql::run(address, variants, detail, progress),
        Source::File(folder) if omop::is_folder_of_queries(folder) => {
            sql::finish(folder, variants, progress)
        }
        _ => local::cohorts(source.path().unwrap_or("-".as_ref()), variants, detail, progress),
    }
}

/// Returns the cohorts whose tables are to be written. A table is divided when it is opened.
pub fn cohorts(source: &Source, variants: &[Variant], progress: &Progress) -> Result<Vec<Cohort>> {
    let mut whole = variants.to_vec();
    for variant in &mut whole {
        variant.settings.by.clear();
    }
    cohorts_in(source, &whole, Detail::Looks, progress)
}

/// Returns person-level records as a study, which also knows the day of each onset.
pub fn study(source: &Source, settings: &Settings, progress: &Progress) -> Result<(Study, Cohort)> {
    let mut cohorts = cohorts_in(source, &[Variant::only(settings)], Detail::Onsets, progress)?;
    let cohort = cohorts.pop().expect("the last is always there");
    let mut study = series::study(&cohort, settings)?;
    study.name = crate::text::printable(&source.short_name()).into();
    let tables: Vec<Source> =
        folder_of_records(source).into_iter().flat_map(persons::paths).map(Source::File).collect();
    super::hash_files(&mut study, &tables)?;
    Ok((study, cohort))
}
