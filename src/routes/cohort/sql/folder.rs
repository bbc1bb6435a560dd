//! A folder of queries, which an administrator or another engine runs, and of their results.

use super::rows::{self, Query, Rows, damaged};
use super::{Dialect, Job, Part, Run, Target, deciding};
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
use crate::text::typed;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// Returns the files of the job and its results, which must never be written over.
pub fn paths(folder: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for query in read(folder).map(|job| job.queries).unwrap_or_default() {
        paths.extend(["sql", "csv"].map(|ending| folder.join(format!("{}.{ending}", query.name))));
    }
    if is_folder_of_queries(folder) {
        paths.push(folder.join(JOB));
    }
    paths
}

/// What is to be written to a folder of queries.
#[derive(Debug)]
pub struct Files {
    /// The name and text of each file.
    pub contents: Vec<(String, String)>,
    /// How to run the queries.
    pub advice: String,
    pub warnings: Vec<Notice>,
}

/// Returns the queries of these variants, and the job that will finish from their results.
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
    let cohorts = Cohorts::read(&variants[0].settings, Vec::new())?;
    let job = Job::new(target, variants, &cohorts, Detail::Looks)?;
    let file = |query: &Query| (format!("{}.sql", query.name), query.text.clone());
    let mut contents: Vec<_> = job.queries.iter().map(file).collect();
    contents.push((JOB.into(), serde_json::to_string_pretty(&job).unwrap_or_default() + "\n"));
    Ok(Files { contents, advice: how_to_run(&job, target, folder), warnings: job.warnings() })
}

fn how_to_run(job: &Job, target: Target, folder: &Path) -> String {
    let mut advice = String::from(
        "Run each query, and save its whole result beside it as CSV, with the header:\n",
    );
    for query in &job.queries {
        let stem = folder.join(&query.name);
        let [sql, csv] =
            ["sql", "csv"].map(|ending| typed(&stem.with_extension(ending).display().to_string()));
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
    let folder = typed(&folder.display().to_string());
    let _ = write!(advice, "Then finish:\n  seqwatch cohort {folder} -o counts.csv");
    advice
}

/// Whether a job that was read is safe to use: its places exist, and its names are plain ones.
fn is_whole(job: &Job) -> bool {
    let is_plain =
        |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    let fits = |part: &Part| {
        let [first, last] = part.risk;
        part.time.max(part.events) < job.queries.len()
            && (0..=last).contains(&first)
            && last <= 36_500
            && !part.outcomes.is_empty()
            && part.outcomes.iter().all(|&place| place < job.outcomes.len())
    };
    let is_sound =
        |run: &Run| is_plain(&run.name) && !run.parts.is_empty() && run.parts.iter().all(fits);
    !job.runs.is_empty()
        && job.runs.iter().all(is_sound)
        && job.queries.iter().all(|query| is_plain(&query.name))
}

fn read(folder: &Path) -> Result<Job> {
    let source = Source::File(folder.join(JOB));
    let refuse = |problem: &str, remedy: Words| {
        Error::new(Concern::Database, problem).in_file(source.name()).remedy(remedy)
    };
    let text = decode(source.read()?, None)?.text;
    let json = serde_json::from_str::<serde_json::Value>(&text).unwrap_or_default();
    if json["version"].as_u64() > Some(Job::VERSION.into()) {
        let advice = "Update seqwatch to open it.".into();
        return Err(refuse("this is from a newer seqwatch than this one", advice));
    }
    serde_json::from_value(json).ok().filter(is_whole).ok_or_else(|| {
        let advice = Words::either(
            "Write the queries again, with --sql and --force.",
            "Write the queries again from the command line.",
        );
        refuse("this has been damaged", advice)
    })
}

/// Returns these settings, overlaid with those that the last variant's queries were written with.
pub fn stated(folder: &Path, others: &Settings) -> Result<Settings> {
    let mut settings = others.clone();
    if let Some(run) = read(folder)?.runs.pop() {
        let written = run.variant()?.settings;
        for setting in deciding() {
            setting.copy(&written, &mut settings);
        }
    }
    Ok(settings)
}

/// Returns the refusal of a setting that is asked for now, but that a run was not written with.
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

/// Returns the cohorts that are asked for, from the results in a folder.
pub fn finish(folder: &Path, asked: &[Variant], progress: &Progress) -> Result<Vec<Cohort>> {
    from_results(folder, asked, progress).map_err(|e| e.in_file(folder.display().to_string()))
}

fn from_results(folder: &Path, asked: &[Variant], progress: &Progress) -> Result<Vec<Cohort>> {
    let mut job = read(folder)?;
    let mut wanted = Vec::new();
    for variant in asked {
        wanted.extend(matching_runs(&job, &variant.settings)?);
    }
    job.runs.retain(|run| wanted.contains(&run.name));
    let places: BTreeSet<usize> = job.runs.iter().flat_map(Run::queries).collect();
    let mut results = BTreeMap::new();
    for place in places {
        results.insert(place, result(folder, &job.queries[place])?);
    }
    progress.expect(job.steps());
    job.finish(&results, &asked[0].settings, progress)
}

/// Returns the names of the runs that agree with the settings. If none does, it refuses them with
/// the first run's conflict.
fn matching_runs(job: &Job, asked: &Settings) -> Result<Vec<String>> {
    let mut names = Vec::new();
    let mut conflicts = Vec::new();
    for run in &job.runs {
        match conflict(run, asked)? {
            Some(error) => conflicts.push(error),
            None => names.push(run.name.clone()),
        }
    }
    if names.is_empty() { Err(conflicts.swap_remove(0)) } else { Ok(names) }
}

/// Reads and checks the result of one query.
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
    let mut rows = Rows::default();
    let settings = Settings::default();
    for file in files {
        let source = Source::File(file.clone());
        if file.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            continue;
        }
        let recognise =
            |header: &str| rows::columns().any(|column| squashed(column) == squashed(header));
        let table =
            Table::open(&source, Opening { hash: true, ..Opening::new(&recognise, &settings) })?;
        let place = |name| {
            table
                .column_named(name)
                .ok_or_else(|| damaged(format!("it has no column {name}")).in_file(source.name()))
        };
        let columns = rows::columns().map(place).collect::<Result<Vec<_>>>()?;
        let read = table.each_row(limits::RECORD_ROWS, &mut Account::default(), |row| {
            let cells: Vec<_> = columns.iter().map(|&column| row.cell(column)).collect();
            rows.push(&cells).map_err(|e| e.at_line(row.line))
        });
        read.map_err(|e| e.remedy(rows::RUN_AGAIN))?;
        rows.account = table.account(rows::KIND, 0, |column| {
            columns.contains(&column).then(|| table.headers[column].clone())
        });
    }
    rows.checked(query).map_err(|e| e.in_file(path.display().to_string()))
}
