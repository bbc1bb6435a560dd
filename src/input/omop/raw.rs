//! A folder of raw OMOP tables, which DuckDB can read and we do not.

use crate::error::Error;
use crate::notice::{Concern, Medium, Words};
use crate::settings::Key;
use crate::study::names::squashed;
use std::path::{Path, PathBuf};

/// Where a table is, and in what form.
#[derive(Debug, Clone, PartialEq)]
pub enum RawTable {
    Text(PathBuf),
    /// A file, or a pattern for the files of a folder.
    Parquet(PathBuf),
}

/// Looks for a table in a folder, whatever the case and punctuation of its name.
pub fn find(folder: &Path, table: &str) -> Option<RawTable> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths.into_iter().find_map(|path| {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let (stem, ending) = name.split_once('.').unwrap_or((&name, ""));
        match ending.trim_end_matches(".gz") {
            _ if squashed(stem) != squashed(table) => None,
            "" | "parquet" if path.is_dir() => {
                Some(RawTable::Parquet(path.join("**").join("*.parquet")))
            }
            "parquet" | "snappy.parquet" => Some(RawTable::Parquet(path)),
            "csv" | "tsv" | "txt" => Some(RawTable::Text(path)),
            _ => None,
        }
    })
}

/// Whether a folder holds raw OMOP tables.
pub fn is_raw(folder: &Path) -> bool {
    let has = |table| find(folder, table).is_some();
    has("person") && (has("drug_exposure") || has("condition_occurrence"))
}

/// Returns the error that says how to make cohorts from such a folder.
pub fn refusal(folder: &Path) -> Error {
    let name = folder.display().to_string();
    let typed = crate::text::typed(&name);
    let problem =
        "cohorts are made from raw OMOP tables by a database engine, such as DuckDB (duckdb.org)";
    let advice = Words::either(
        "With your own cohorts and design in the first line, run:",
        "Give this folder to the cohort command, which prints how to:",
    );
    let example = Key::Exposure
        .set_to("shingrix")
        .and(Key::OutcomeCohort.set_to("gbs"))
        .and(Key::ControlConcepts.set_to("better"))
        .shown(Medium::CommandLine);
    let write = format!("seqwatch cohort {typed} --sql duckdb {example} -o queries");
    let run = |name: &str| {
        let command = format!("duckdb -csv -f queries/{name}.sql > queries/{name}.csv");
        Words::either(command, format!("run the query of {name} in DuckDB"))
    };
    Error::new(Concern::Definitions, problem).in_file(name).remedy(advice).choices([
        Words::either(write, "write the queries"),
        run("time"),
        run("events"),
        Words::either(
            "seqwatch cohort queries -o counts.csv",
            "finish from their folder, which also opens here",
        ),
    ])
}
