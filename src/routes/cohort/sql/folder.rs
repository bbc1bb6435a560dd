//! A folder of queries, which an administrator or another engine runs, and of their results.

use super::rows::{self, Query, Rows, damaged};
use super::{Dialect, Job, Run, Target, deciding};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::omop::{Cohorts, JOB, is_folder_of_queries};
use crate::input::table::{Opening, Table, decode};
use crate::notice::{Concern, Notice, Words, say};
use crate::progress::Progress;
use crate::routes::cohort::{Cohort, Detail, Variant};
use crate::settings::{Key, Setting, Settings, value};
use crate::study::names::squashed;
use crate::study::{Account, limits};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The job and its results, which must never be written over.
pub fn paths(folder: &Path) -> Vec<PathBuf> {
    let queries = read(folder).map(|job| job.queries).unwrap_or_default();
    let own = queries
        .into_iter()
        .flat_map(|own| ["sql", "csv"].map(|ending| format!("{}.{ending}", own.name)));
    own.chain(is_folder_of_queries(folder).then(|| JOB.into()))
        .map(|name| folder.join(name))
        .collect()
}

#[derive(Debug)]
pub struct Files {
    /// The name and text of each.
    pub contents: Vec<(String, String)>,
    /// How to run the queries.
    pub advice: String,
    pub warnings: Vec<Notice>,
}

pub fn files(target: Target, variants: &[Variant], folder: &Path) -> Result<Files> {
    if !variants[0].settings.only_where.is_empty() {
        let problem = say![Key::Where, " does not change the queries"];
        let advice = say![
            "Drop ",
            Key::Where.reset(),
            " here, and give it when you finish from their results."
        ];
        return Err(Error::new(Concern::Selection, problem).remedy(advice));
    }
    let job = Job::new(
        target,
        variants,
        &Cohorts::read(&variants[0].settings, Vec::new())?,
        Detail::Looks,
    )?;
    let mut advice = String::from(
        "Run each query, and save its whole result beside it as CSV, with the header:\n",
    );
    for query in &job.queries {
        let [sql, csv] = ["sql", "csv"].map(|ending| {
            crate::text::typed(
                &folder.join(&query.name).with_extension(ending).display().to_string(),
            )
        });
        let _ = match target.dialect {
            Dialect::Postgresql => {
                writeln!(advice, "  psql DATABASE -Xq --csv -c \"SET jit = off\" -f {sql} -o {csv}")
            }
            Dialect::Duckdb if target.files.is_some() => {
                writeln!(advice, "  duckdb -csv -f {sql} > {csv}")
            }
            Dialect::Duckdb => {
                writeln!(advice, "  duckdb DATABASE -readonly -csv -f {sql} > {csv}")
            }
            Dialect::Spark => writeln!(advice, "  {sql} gives {csv}"),
        };
    }
    let _ = write!(
        advice,
        "Then finish:\n  seqwatch cohort {} -o counts.csv",
        crate::text::typed(&folder.display().to_string())
    );
    let queries = job.queries.iter().map(|own| (format!("{}.sql", own.name), own.text.clone()));
    let contents = queries
        .chain([(JOB.into(), serde_json::to_string_pretty(&job).unwrap_or_default() + "\n")])
        .collect();
    Ok(Files { contents, advice, warnings: job.warnings() })
}

fn read(folder: &Path) -> Result<Job> {
    let source = Source::File(folder.join(JOB));
    let refuse = |problem: &str, remedy: Words| {
        Error::new(Concern::Database, problem).in_file(source.name()).remedy(remedy)
    };
    let json = serde_json::from_str::<serde_json::Value>(&decode(source.read()?, None)?.text)
        .unwrap_or_default();
    if json["version"].as_u64() > Some(Job::VERSION.into()) {
        return Err(refuse(
            "this is from a newer seqwatch than this one",
            "Update seqwatch to open it.".into(),
        ));
    }
    let is_whole = |job: &Job| {
        let is_plain =
            |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
        let fits = |part: &super::Part| {
            part.time.max(part.events) < job.queries.len()
                && (0..=part.risk[1]).contains(&part.risk[0])
                && part.risk[1] <= 36_500
                && !part.outcomes.is_empty()
                && part.outcomes.iter().all(|&place| place < job.outcomes.len())
        };
        let is_sound =
            |run: &Run| is_plain(&run.name) && !run.parts.is_empty() && run.parts.iter().all(fits);
        !job.runs.is_empty()
            && job.runs.iter().all(is_sound)
            && job.queries.iter().all(|own| is_plain(&own.name))
    };
    serde_json::from_value(json).ok().filter(is_whole).ok_or_else(|| {
        refuse(
            "this has been damaged",
            Words::either(
                "Write the queries again, with --sql and --force.",
                "Write the queries again from the command line.",
            ),
        )
    })
}

/// These settings, with those that the last variant's queries were written with.
pub fn stated(folder: &Path, others: &Settings) -> Result<Settings> {
    let (mut settings, written) =
        (others.clone(), read(folder)?.runs.pop().map(|run| run.variant()).transpose()?);
    if let Some(own) = written {
        deciding().for_each(|setting| setting.copy(&own.settings, &mut settings));
    }
    Ok(settings)
}

/// A setting that is asked for now, but that these queries were not written with.
fn conflict(run: &Run, asked: &Settings) -> Result<Option<Error>> {
    let written = run.variant()?.settings;
    let differs = |setting: &&Setting| {
        !setting.is_default(asked) && setting.portable(asked) != setting.portable(&written)
    };
    let Some(setting) = deciding().find(differs) else { return Ok(None) };
    let was = value::show(&setting.portable(&written));
    let was = if was.is_empty() { "unset" } else { &was };
    let now = setting.text(asked);
    let now = if setting.names_file(&now) { Words::path(now) } else { now.into() };
    Ok(Some(written_otherwise(setting.key, say![setting.key, " ", was, ", not ", now])))
}

/// Refuses a setting that the queries cannot honour. `how` says what they were written with.
pub fn written_otherwise(key: Key, how: Words) -> Error {
    let advice = Words::either(
        "Leave that setting out, or write the queries again with --sql and run them.",
        say!["Clear ", key.reset(), ", or write the queries again from the command line."],
    );
    Error::new(Concern::Setting, say!["the queries were written with ", how]).remedy(advice)
}

pub fn finish(folder: &Path, asked: &[Variant], progress: &Progress) -> Result<Vec<Cohort>> {
    let work = || {
        let (mut job, mut wanted) = (read(folder)?, Vec::new());
        for variant in asked {
            let conflicts = job
                .runs
                .iter()
                .map(|run| conflict(run, &variant.settings))
                .collect::<Result<Vec<_>>>()?;
            wanted.extend(
                job.runs
                    .iter()
                    .zip(&conflicts)
                    .filter(|own| own.1.is_none())
                    .map(|own| own.0.name.clone()),
            );
            if let Some(mut all) = conflicts.into_iter().collect::<Option<Vec<Error>>>() {
                return Err(all.swap_remove(0));
            }
        }
        job.runs.retain(|run| wanted.contains(&run.name));
        let places: BTreeSet<usize> = job.runs.iter().flat_map(Run::queries).collect();
        let results = places
            .into_iter()
            .map(|place| Ok((place, result(folder, &job.queries[place])?)))
            .collect::<Result<_>>()?;
        progress.expect(job.steps());
        job.finish(&results, &asked[0].settings, progress)
    };
    work().map_err(|e| e.in_file(folder.display().to_string()))
}

fn result(folder: &Path, query: &Query) -> Result<Rows> {
    let path = folder.join(format!("{}.csv", query.name));
    if !path.exists() {
        return Err(Error::new(Concern::Database, "this result is missing")
            .in_file(path.display().to_string())
            .remedy(format!(
                "Run {}.sql in the database, and save its result under this name, with the header.",
                query.name
            )));
    }
    // Spark saves a result as a folder of parts.
    let mut files =
        if path.is_dir() { crate::input::discover::tables(&path) } else { vec![path.clone()] };
    files.sort();
    let (mut rows, settings) = (Rows::default(), Settings::default());
    for file in files {
        let source = Source::File(file.clone());
        if file.metadata().is_ok_and(|own| own.len() == 0) {
            continue;
        }
        let recognise = |header: &str| rows::columns().any(|own| squashed(own) == squashed(header));
        let table =
            Table::open(&source, Opening { hash: true, ..Opening::new(&recognise, &settings) })?;
        let place = |name| {
            table
                .column_named(name)
                .ok_or_else(|| damaged(format!("it has no column {name}")).in_file(source.name()))
        };
        let columns = rows::columns().map(place).collect::<Result<Vec<_>>>()?;
        let read = table.each_row(limits::RECORD_ROWS, &mut Account::default(), |row| {
            rows.push(&columns.iter().map(|&column| row.cell(column)).collect::<Vec<_>>())
                .map_err(|e| e.at_line(row.line))
        });
        read.map_err(|e| e.remedy(rows::RUN_AGAIN))?;
        rows.account = table.account(rows::KIND, 0, |column| {
            columns.contains(&column).then(|| table.headers[column].clone())
        });
    }
    rows.checked(query).map_err(|e| e.in_file(path.display().to_string()))
}
