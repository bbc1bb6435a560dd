//! Finds the counts, doses and rates of a study among a workbook's sheets, a folder's files, or the
//! files that are named like a given one.

use super::columns::{Field, Layout, Measure, report};
use super::numbers::Readings;
use super::source::folder_of;
use super::table::Table;
use super::{Part, Source};
use crate::settings::Settings;
use crate::study::names::squashed;
use std::path::{Path, PathBuf};

/// The extensions of the files that can be read as tables: first text, and then workbooks.
pub const EXTENSIONS: [&str; 9] =
    ["csv", "tsv", "txt", "tab", "xlsx", "xlsm", "xlsb", "xls", "ods"];

const WORKBOOK_EXTENSIONS: &[&str] = EXTENSIONS.split_at(4).1;

/// A folder with more tables than this, or more bytes in them, is not one study's.
const MOST_FILES: usize = 8;
const MOST_BYTES: u64 = 20 << 20;

/// A file, and its sheet if it has several.
pub type Place = (PathBuf, Option<String>);

/// Doses outnumber the events that follow them at least so many times.
const DOSES_PER_EVENT: f64 = 20.0;

/// The place of each part; `None` where there is none, or where several files could be it.
#[derive(Debug, Clone, Default)]
pub struct Found {
    pub data: Option<Place>,
    pub doses: Option<Place>,
    pub rates: Option<Place>,
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    let Some(extension) = path.extension() else { return false };
    known.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Returns the paths in a folder, in no particular order, or none if it cannot be read.
pub(super) fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Returns whether a path has the extension of a table, in either case.
pub(super) fn has_table_extension(path: &Path) -> bool {
    has_extension(path, &EXTENSIONS)
}

/// Returns the tables in a folder, without hidden files and a spreadsheet's lock files.
pub fn tables(folder: &Path) -> Vec<PathBuf> {
    let is_hidden = |path: &Path| {
        path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '~']))
    };
    entries(folder)
        .filter(|path| path.is_file() && !is_hidden(path) && has_table_extension(path))
        .collect()
}

/// A table that may be a part of a study.
struct Candidate {
    place: Place,
    part: Part,
    /// Whether it holds events, and not only looks.
    has_events: bool,
    has_looks: bool,
    /// The sum of its numbers, if they were events.
    size: f64,
}

/// Opens a table as one part of a study, with its layout if the headers allow one.
fn open_as((path, sheet): &Place, part: Part) -> Option<(Table, Option<Layout>)> {
    let settings = Settings {
        sheet: sheet.clone(),
        doses_sheet: sheet.clone(),
        rates_sheet: sheet.clone(),
        ..Settings::default()
    };
    let table = part.open(&Source::File(path.clone()), &settings).ok()?;
    let layout = part.layout(&table, &settings, &|_| false).ok();
    Some((table, layout))
}

/// Returns the sum of a table's events and doses, taking the larger reading of a doubtful cell.
fn sum(table: &Table, layout: &Layout) -> f64 {
    let columns = layout.find(|field| {
        matches!(field.measure(), Some(Measure::Observed | Measure::Cases | Measure::Doses))
    });
    let mut sum = 0.0;
    table.peek(|row| {
        let readings = columns.iter().map(|&c| Readings::of(row.cell(c)));
        let larger = |cell: Readings| cell.point.unwrap_or(0.0).max(cell.comma.unwrap_or(0.0));
        sum += readings.map(larger).sum::<f64>();
        true
    });
    sum
}

impl Candidate {
    /// Examines a table. Returns `None` for one of notes, and for the program's own results.
    fn at(place: Place) -> Option<Self> {
        use Measure::{Cases, LogRr, Observed, Point, Rr};
        let (path, sheet) = &place;
        let settings = Settings { sheet: sheet.clone(), ..Settings::default() };
        let part = Part::of(&Source::File(path.clone()), &settings);
        let (table, layout) = open_as(&place, Part::Data)?;
        let has_looks = layout.as_ref().is_some_and(|layout| layout.timing().is_some());
        let has = |measure| layout.as_ref().is_some_and(|layout| layout.has(measure));
        let has_events = report::refusal(&table).is_some()
            || [Observed, Cases, LogRr, Rr, Point].into_iter().any(has);
        let size = layout.map_or(0.0, |layout| sum(&table, &layout));
        let is_data = (has_looks || has_events) && table.column_named("maxsprt_cv").is_none();
        (part != Part::Data || is_data).then_some(Self { place, part, has_events, has_looks, size })
    }

    /// Whether it can be read as another part, as when its headers are only age groups or weeks.
    fn can_be(&self, part: Part, measure: Measure) -> bool {
        let fits = |layout: Layout| {
            let names_outcomes = !layout.find(|field| *field == Field::Outcome).is_empty();
            layout.has(measure)
                && !layout.has(Measure::Observed)
                && (part == Part::Rates || !names_outcomes)
        };
        self.part == Part::Data
            && open_as(&self.place, part).and_then(|(_, layout)| layout).is_some_and(fits)
    }
}

/// Finds the rates and the doses among tables whose headers do not say what their numbers are.
fn settle(candidates: &mut [Candidate]) {
    let has = |all: &[Candidate], part| all.iter().any(|candidate| candidate.part == part);
    let data_tables = candidates.iter().filter(|table| table.part == Part::Data).count();
    if !has(candidates, Part::Rates) && data_tables > 1 {
        for candidate in candidates.iter_mut().filter(|candidate| !candidate.has_looks) {
            if candidate.can_be(Part::Rates, Measure::Rate) {
                candidate.part = Part::Rates;
            }
        }
    }
    if has(candidates, Part::Doses) || !has(candidates, Part::Rates) {
        return;
    }
    let with_events =
        candidates.iter().filter(|table| table.part == Part::Data && table.has_events);
    let fewest = with_events.map(|table| table.size).reduce(f64::min);
    let events = fewest.unwrap_or(f64::INFINITY).max(1.0);
    for candidate in
        candidates.iter_mut().filter(|candidate| candidate.size >= DOSES_PER_EVENT * events)
    {
        if candidate.can_be(Part::Doses, Measure::Doses) {
            candidate.part = Part::Doses;
        }
    }
}

/// Returns the place of a part, unless several files could be it. Several sheets of one workbook
/// are named together, for the reader to join or to ask about.
fn place_of(part: Part, candidates: &[Candidate]) -> Option<Place> {
    let mut tables: Vec<&Candidate> =
        candidates.iter().filter(|table| table.part == part).collect();
    if part == Part::Data && tables.iter().any(|table| table.has_events) {
        tables.retain(|table| table.has_events);
    }
    let places = || tables.iter().map(|table| &table.place);
    let (path, _) = places().next()?;
    let sheets: Option<Vec<&str>> = places().map(|(_, sheet)| sheet.as_deref()).collect();
    let is_one_file = places().all(|(other, _)| other == path);
    is_one_file.then(|| (path.clone(), sheets.map(|names| names.join("+"))))
}

fn has_several_sheets(path: &Path) -> bool {
    Table::sheet_names(&Source::File(path.into())).len() > 1
}

/// Whether a path is a folder or a workbook of several sheets, which may hold a whole study.
pub fn may_hold_parts(path: &Path) -> bool {
    path.is_dir() || (has_extension(path, WORKBOOK_EXTENSIONS) && has_several_sheets(path))
}

/// Finds the parts of a study among all the sheets of these files.
fn among(files: &[PathBuf]) -> Found {
    let sheets = |path: &PathBuf| {
        let names = Table::sheet_names(&Source::File(path.clone()));
        let names: Vec<_> =
            if names.len() > 1 { names.into_iter().map(Some).collect() } else { vec![None] };
        names.into_iter().map(|sheet| (path.clone(), sheet)).collect::<Vec<Place>>()
    };
    let mut candidates: Vec<Candidate> =
        files.iter().flat_map(sheets).filter_map(Candidate::at).collect();
    settle(&mut candidates);
    let [data, doses, rates] = Part::ALL.map(|part| place_of(part, &candidates));
    Found { data, doses, rates }
}

/// Returns what a folder holds, unless it has too many tables to be one study's.
pub fn in_folder(folder: &Path) -> Found {
    let files = tables(folder);
    let size: u64 = files.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    let is_other = super::reports::files::holds_vaers(folder) || super::omop::raw::is_raw(folder);
    if is_other || files.len() > MOST_FILES || size > MOST_BYTES {
        return Found::default();
    }
    among(&files)
}

/// Returns what a workbook holds, or else the files named like this one, as "x-doses" and "x-rates"
/// are like "x" or "x-counts".
pub fn with_file(path: &Path) -> Found {
    let stem = |path: &Path| squashed(&Source::File(path.into()).stem());
    let base = stem(path).trim_end_matches("counts").to_owned();
    let is_namesake = |other: &PathBuf| {
        !base.is_empty()
            && ["doses", "rates"].iter().any(|word| stem(other) == format!("{base}{word}"))
    };
    let inside = if has_several_sheets(path) { among(&[path.into()]) } else { Found::default() };
    let namesakes: Vec<_> = tables(folder_of(path)).into_iter().filter(is_namesake).collect();
    let beside = among(&namesakes);
    Found {
        data: inside.data.or(Some((path.into(), None))),
        doses: inside.doses.or(beside.doses),
        rates: inside.rates.or(beside.rates),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_workbook_is_a_table_but_text_is_no_workbook() {
        assert!(has_table_extension(Path::new("counts.CSV")));
        assert!(has_table_extension(Path::new("counts.ods")));
        assert!(!has_table_extension(Path::new("csv")));
        assert!(has_extension(Path::new("counts.xlsx"), WORKBOOK_EXTENSIONS));
        assert!(!has_extension(Path::new("counts.tab"), WORKBOOK_EXTENSIONS));
    }
}
