//! Person-level records → aggregates for the monitor, look by look.

mod concurrent;
mod diagnostics;
mod grid;
mod historical;
mod local;
mod onsets;
mod protocol;
mod self_controlled;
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
use crate::input::persons::{self, Attrition};
use crate::input::{Inputs, Source, omop};
use crate::notice::Notice;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::stats::case_series::Fitted;
use crate::study::account::{FileAccount, Findings};
use crate::study::{Onsets, Role, Study};
use historical::Expectation;
use protocol::{Protocol, month_number};

use serde::Serialize;
use std::path::PathBuf;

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
    pub looks: Vec<String>,
    /// By each look, under the first outcome's risk window.
    pub accrual: Vec<diagnostics::Accrual>,
    /// Those of a historical comparator, each with its levels.
    #[serde(skip)]
    pub strata: Vec<(&'static str, Vec<String>)>,
    pub outcomes: Vec<CohortOutcome>,
    /// At the last look.
    pub attrition: Attritions,
    pub files: Vec<FileAccount>,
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

/// Whether the day after the dose of each onset is wanted too, as it is for a review.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Detail {
    Looks,
    Onsets,
}

/// One for each variant, but for those of a dose that nobody has had. The last is always there.
fn cohorts_in(
    source: &Source,
    variants: &[Variant],
    detail: Detail,
    progress: &Progress,
) -> Result<Vec<Cohort>> {
    variants.iter().try_for_each(|own| protocol::check(&own.settings).map(drop))?;
    match source {
        Source::Database(address) => sql::run(address, variants, detail, progress),
        Source::File(folder) if omop::is_folder_of_queries(folder) => {
            sql::finish(folder, variants, progress)
        }
        _ => local::cohorts(source.path().unwrap_or("-".as_ref()), variants, detail, progress),
    }
}

pub fn cohorts(source: &Source, variants: &[Variant], progress: &Progress) -> Result<Vec<Cohort>> {
    cohorts_in(source, variants, Detail::Looks, progress)
}

/// Person-level records as a study, which also knows the day of each onset.
pub fn study(source: &Source, settings: &Settings, progress: &Progress) -> Result<(Study, Cohort)> {
    let cohort = cohorts_in(source, &[Variant::only(settings)], Detail::Onsets, progress)?
        .pop()
        .expect("the last is always there");
    let reading = Settings {
        by: settings.by.clone(),
        only_where: settings.only_where.clone(),
        ..Settings::default()
    };
    let inputs = Inputs::new(vec![Source::memory(&source.name(), table(&cohort))], &reading);
    let mut study = super::counts::load(&inputs, &reading)?;
    (study.account.files, study.account.warnings) = (cohort.files.clone(), cohort.warnings.clone());
    study.account.remarks = vec![Notice::new(crate::notice::Concern::Comparator, &cohort.design)];
    let tables = source
        .path()
        .filter(|folder| !omop::is_folder_of_queries(folder))
        .into_iter()
        .flat_map(persons::paths);
    super::hash_files(&mut study, &tables.map(Source::File).collect::<Vec<_>>())?;
    for series in study
        .outcomes
        .iter_mut()
        .filter(|series| series.group.is_none() && settings.only_where.is_empty())
    {
        if let Some(own) = cohort.outcomes.iter().find(|own| series.is_called(&own.name)) {
            (series.window, series.onsets) =
                (Some(own.risk), own.onsets.iter().cloned().map(Some).collect());
        }
    }
    Ok((Study { name: crate::text::printable(&source.short_name()).into(), ..study }, cohort))
}
