//! Finding the counts, doses and rates among a workbook's sheets, a folder's files, or a file's namesakes.

use super::columns::{Measure, report};
use super::source::folder_of;
use super::table::Table;
use super::{Part, Source};
use crate::settings::Settings;
use std::path::{Path, PathBuf};

pub const EXTENSIONS: [&str; 9] =
    ["csv", "tsv", "txt", "tab", "xlsx", "xlsm", "xlsb", "xls", "ods"];

/// A file, and its sheet if it has several.
pub type Place = (PathBuf, Option<String>);

/// The one place of each part; `None` where there is none, or more than one.
#[derive(Debug, Clone, Default)]
pub struct Found {
    pub data: Option<Place>,
    pub doses: Option<Place>,
    pub rates: Option<Place>,
}

pub fn tables(folder: &Path) -> Vec<PathBuf> {
    let is_table = |path: &PathBuf| {
        let is_hidden =
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '~']));
        path.is_file()
            && !is_hidden
            && path
                .extension()
                .is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    };
    std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(is_table)
        .collect()
}

/// `None` for a table of notes, and for results of our own.
fn part_of((path, sheet): &Place) -> Option<Part> {
    let (source, settings) =
        (Source::File(path.clone()), Settings { sheet: sheet.clone(), ..Settings::default() });
    let part = Part::of(&source, &settings);
    if part != Part::Data {
        return Some(part);
    }
    let table = Part::Data
        .open(&source, &settings)
        .ok()
        .filter(|table| table.column_named("maxsprt_cv").is_none())?;
    let layout = Part::Data.layout(&table, &settings, &|_| false).ok();
    let is_data = |layout: super::columns::Layout| {
        layout.timing().is_some()
            || [Measure::Observed, Measure::Cases, Measure::LogRr, Measure::Point]
                .iter()
                .any(|&own| layout.has(own))
    };
    (report::refusal(&table).is_some() || layout.is_some_and(is_data)).then_some(Part::Data)
}

fn among(files: &[PathBuf]) -> Found {
    let sheets = |path: &PathBuf| {
        let names = Table::sheet_names(&Source::File(path.clone()));
        let names: Vec<_> =
            if names.len() > 1 { names.into_iter().map(Some).collect() } else { vec![None] };
        names.into_iter().map(|sheet| (path.clone(), sheet)).collect::<Vec<Place>>()
    };
    let places: Vec<(Place, Part)> = files
        .iter()
        .flat_map(sheets)
        .filter_map(|place| part_of(&place).map(|part| (place, part)))
        .collect();
    let [data, doses, rates] = Part::ALL.map(|part| {
        let mut own = places.iter().filter(|place| place.1 == part);
        own.next().filter(|_| own.next().is_none()).map(|place| place.0.clone())
    });
    Found { data, doses, rates }
}

/// What a folder holds, unless it has too many tables to be one study's.
pub fn in_folder(folder: &Path) -> Found {
    let files = tables(folder);
    let size: u64 = files.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    if files.len() > 8 || size > 20 << 20 { Found::default() } else { among(&files) }
}

/// What a workbook holds, or else the files named like this one, as "x-doses" and "x-rates" are like "x" or "x-counts".
pub fn with_file(path: &Path) -> Found {
    let stem = |path: &Path| crate::study::names::squashed(&Source::File(path.into()).stem());
    let base = stem(path).trim_end_matches("counts").to_owned();
    let is_namesake = |other: &PathBuf| {
        !base.is_empty()
            && ["doses", "rates"].iter().any(|word| stem(other) == format!("{base}{word}"))
    };
    let is_workbook = Table::sheet_names(&Source::File(path.into())).len() > 1;
    let own = if is_workbook { among(&[path.into()]) } else { Found::default() };
    let beside =
        among(&tables(folder_of(path)).into_iter().filter(is_namesake).collect::<Vec<_>>());
    Found {
        data: own.data.or(Some((path.into(), None))),
        doses: own.doses.or(beside.doses),
        rates: own.rates.or(beside.rates),
    }
}
