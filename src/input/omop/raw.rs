//! A folder of raw OMOP tables, which DuckDB can read and we do not.

use crate::error::Error;
use crate::notice::Concern;
use crate::study::names::squashed;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, PartialEq)]
pub enum RawTable {
    Text(PathBuf),
    /// A file, or a pattern for the files of a folder.
    Parquet(PathBuf),
}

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

pub fn is_raw(folder: &Path) -> bool {
    let has = |table| find(folder, table).is_some();
    has("person") && (has("drug_exposure") || has("condition_occurrence"))
}

pub fn refusal(folder: &Path) -> Error {
    let name = folder.display().to_string();
    let typed = crate::text::typed(&name);
    Error::new(Concern::Definitions, "cohorts are made from raw OMOP tables by a database engine, such as DuckDB (duckdb.org)").in_file(name).remedy("With your own cohorts and design in the first line, run:").choices([
        format!("seqwatch cohort {typed} --sql duckdb --exposure shingrix --outcome-cohort gbs --control-concepts better -o queries"),
        "duckdb -csv -f queries/time.sql > queries/time.csv".into(),
        "duckdb -csv -f queries/events.sql > queries/events.csv".into(),
        "seqwatch cohort queries -o counts.csv".into(),
    ])
}
