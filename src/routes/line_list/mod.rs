//! Turns a line list of adverse event reports into weekly looks, after Samiullah et al.
//!
//! [`prepare`] makes a table of counts and [`study`] makes a study. Both take the steps in
//! `pipeline`, so they count alike.

mod attrition;
mod checks;
mod clean;
mod contrast;
mod counted;
mod delays;
mod doses;
mod filling;
mod frame;
mod groups;
mod late;
mod onsets;
mod other_vaccines;
mod outcomes;
mod pipeline;
mod prepared;
mod strata;
mod tables;
mod tabulate;
mod weigh;
mod wider_terms;
mod write;

pub use prepared::{Prepared, Week};

use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::reports::files::Files;
use crate::notice::{Concern, say};
use crate::settings::preparing::Completeness;
use crate::settings::{Route, Settings};
use crate::study::{Account, Study};
use crate::text::count;
use counted::Counted;
use outcomes::Outcome;
use pipeline::count_reports;

/// Returns every file that preparing would read.
pub fn paths(sources: &[Source], settings: &Settings) -> Vec<std::path::PathBuf> {
    let history = if let Completeness::Historical(path) = &settings.completeness {
        Some(path.clone())
    } else {
        None
    };
    let lists = Files::of(sources).read.into_iter().map(|source| source.path().map(Into::into));
    lists.chain([settings.doses.clone(), settings.rates.clone(), history]).flatten().collect()
}

/// Makes a table of counts from a line list, with an account of every report.
pub fn prepare(sources: &[Source], settings: &Settings) -> Result<Prepared> {
    let prepare = |settings: &Settings| {
        let (prepared, table) =
            count_reports(sources, settings, write::table).map_err(with_need)?;
        Ok(Prepared { table, ..prepared })
    };
    weigh::weighed(&prepare, settings)
}

/// Says where a refusal can be mended: in the list's column meanings, or in its settings.
fn with_need(error: Error) -> Error {
    match (error.need(), error.kind()) {
        (Some(_), _) | (_, Concern::File | Concern::Stopped) => error,
        (_, Concern::Format | Concern::Columns | Concern::Dates) => error.needing(Need::Mapping),
        _ => error.needing(Need::Preparing),
    }
}

/// Makes a study of a line list. Unlike its table, the study knows the day of each onset.
pub fn study(sources: &[Source], settings: &Settings) -> Result<Study> {
    let (prepared, mut study) =
        count_reports(sources, settings, study_of_counts).map_err(with_need)?;
    let account = &mut study.account;
    account.files = prepared.files;
    account.reconciliation = prepared.reconciliation;
    account.warnings = prepared.warnings;
    account.remarks = prepared.remarks;
    let file = sources.first().map(Source::name).unwrap_or_default();
    for dropped in &prepared.attrition.dropped {
        let words = say!["left out ", count(dropped.count, "report"), ": ", dropped.reason.words()];
        account.remark(Concern::Reports, &file, words);
    }
    for finding in &prepared.attrition.findings {
        let words = format!("{}: {}", count(finding.count, "time"), finding.what);
        account.remark(Concern::Reports, &file, words);
    }
    super::hash_files(&mut study, &Files::of(sources).read)?;
    Ok(study)
}

fn study_of_counts(counted: &Counted, account: &mut Account) -> Result<Study> {
    let mut study = counted.study(&counted.settings.by, account)?;
    study.route = Route::LineList;
    counted.follow_campaign(&mut study);
    study.account.flaw = account.flaw;
    study.account.doubts.clone_from(&account.doubts);
    study.account.advised.clone_from(&account.advised);
    if let Some(caution) = counted.tabulation.caution() {
        let caution = |outcome: &Outcome| (outcome.name.clone(), caution.into());
        study.account.cautions = counted.outcomes.iter().map(caution).collect();
    } else {
        for series in &mut study.outcomes {
            series.onsets = onsets::of(counted.tabulation, counted.outcomes, series);
        }
    }
    Ok(study)
}
