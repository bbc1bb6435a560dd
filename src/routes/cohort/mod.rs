//! Person-level records → aggregates for the monitor, look by look.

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
use crate::input::persons::{self, Attrition, Levels};
use crate::input::{Source, omop};
use crate::notice::Notice;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::stats::case_series::Fitted;
use crate::study::account::{FileAccount, Findings};
use crate::study::person_time::Given;
use crate::study::{Onsets, Period, Role, Study};
use historical::Expectation;
use protocol::{Protocol, month_number};
use selection::{Selection, Stratum};

use serde::Serialize;
use std::path::{Path, PathBuf};

const UNRATED: &str = "at risk in an age and sex group that has no historical time";

#[derive(Debug, Clone)]
pub enum Estimates {
    Historical(Box<Expectation>),
    /// An unadjusted SCRI, or concurrent comparators.
    Binomial(Vec<Vec<Split>>),
    SelfControlled(Vec<Fitted>),
}

/// What became of an outcome's events, and whose they were if used.
#[derive(Debug, Default)]
pub struct Fates {
    used: Findings,
    left_out: Findings,
    persons: Vec<u32>,
    /// Those of the events left out that had no historical time to be compared with.
    unrated: usize,
}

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
    /// By each look. Empty unless a study was asked for.
    #[serde(skip)]
    onsets: Vec<Onsets>,
    #[serde(skip)]
    risk: crate::settings::Window,
}

#[derive(Debug, Clone, Serialize)]
pub struct Attritions {
    pub persons: Attrition,
    pub periods: Attrition,
    pub vaccinations: Attrition,
    pub events: Attrition,
    pub visits: Attrition,
}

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
    /// By each look, under the first outcome's risk window.
    pub accrual: Vec<diagnostics::Accrual>,
    /// The doses that are studied, by day. A database does not return them.
    #[serde(skip)]
    given: Vec<Given>,
    /// Those of a historical comparator, each with its levels.
    #[serde(skip)]
    strata: Vec<Stratum>,
    #[serde(skip)]
    selection: Selection,
    pub outcomes: Vec<CohortOutcome>,
    /// The groups that the records' own columns make. Empty unless a study was asked for.
    #[serde(skip)]
    groups: Vec<Subgroup>,
    /// At the last look.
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

/// The files that a cohort is made from, which must never be written over.
pub fn paths(source: &Source, settings: &Settings) -> Vec<PathBuf> {
    let inside = source
        .path()
        .into_iter()
        .flat_map(|folder| [persons::paths(folder), sql::paths(folder)].concat());
    inside.chain(omop::paths(settings)).chain(settings.roles.clone()).collect()
}

/// Whether a study is wanted, which also needs each group and the day of each onset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Detail {
    Looks,
    Onsets,
}

/// Returns the folder that holds the records themselves, and not what a database made of them.
fn folder_of_records(source: &Source) -> Option<&Path> {
    source.path().filter(|folder| !omop::is_folder_of_queries(folder))
}

/// One for each variant, but for those of a dose that nobody has had. The last is always there.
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

/// Person-level records as a study, which also knows the day of each onset.
pub fn study(source: &Source, settings: &Settings, progress: &Progress) -> Result<(Study, Cohort)> {
    let cohort = cohorts_in(source, &[Variant::only(settings)], Detail::Onsets, progress)?
        .pop()
        .expect("the last is always there");
    let mut study = series::study(&cohort, settings)?;
    study.name = crate::text::printable(&source.short_name()).into();
    let tables: Vec<Source> =
        folder_of_records(source).into_iter().flat_map(persons::paths).map(Source::File).collect();
    super::hash_files(&mut study, &tables)?;
    Ok((study, cohort))
}
