//! Finding the counts, doses and rates among a workbook's sheets, a folder's files, or a file's namesakes.

use super::columns::{Field, Layout, Measure, report};
use super::numbers::Readings;
use super::source::folder_of;
use super::table::Table;
use super::{Part, Source};
use crate::settings::Settings;
use std::path::{Path, PathBuf};

pub const EXTENSIONS: [&str; 9] =
    ["csv", "tsv", "txt", "tab", "xlsx", "xlsm", "xlsb", "xls", "ods"];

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

fn opened((path, sheet): &Place, part: Part) -> Option<(Table, Option<Layout>)> {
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

fn sum(table: &Table, layout: &Layout) -> f64 {
    let columns = layout.find(|field| {
        matches!(field.measure(), Some(Measure::Observed | Measure::Cases | Measure::Doses))
    });
    let mut sum = 0.0;
    table.peek(|row| {
        let readings = columns.iter().map(|&c| Readings::of(row.cell(c)));
        sum +=
            readings.map(|own| own.point.unwrap_or(0.0).max(own.comma.unwrap_or(0.0))).sum::<f64>();
        true
    });
    sum
}

impl Candidate {
    /// `None` for a table of notes, and for results of our own.
    fn at(place: Place) -> Option<Self> {
        use Measure::{Cases, LogRr, Observed, Point, Rr};
        let settings = Settings { sheet: place.1.clone(), ..Settings::default() };
        let part = Part::of(&Source::File(place.0.clone()), &settings);
        let (table, layout) = opened(&place, Part::Data)?;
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
        self.part == Part::Data && opened(&self.place, part).and_then(|own| own.1).is_some_and(fits)
    }
}

/// Finds the rates and the doses among tables whose headers do not say what their numbers are.
fn settle(candidates: &mut [Candidate]) {
    let has = |all: &[Candidate], part| all.iter().any(|own| own.part == part);
    let data = |all: &[Candidate]| -> Vec<usize> {
        (0..all.len()).filter(|&i| all[i].part == Part::Data).collect()
    };
    if !has(candidates, Part::Rates) && data(candidates).len() > 1 {
        for own in candidates.iter_mut().filter(|own| !own.has_looks) {
            if own.can_be(Part::Rates, Measure::Rate) {
                own.part = Part::Rates;
            }
        }
    }
    if has(candidates, Part::Doses) || !has(candidates, Part::Rates) {
        return;
    }
    let sizes = data(candidates)
        .into_iter()
        .filter(|&i| candidates[i].has_events)
        .map(|i| candidates[i].size);
    let events = sizes.reduce(f64::min).unwrap_or(f64::INFINITY).max(1.0);
    for own in candidates.iter_mut().filter(|own| own.size >= DOSES_PER_EVENT * events) {
        if own.can_be(Part::Doses, Measure::Doses) {
            own.part = Part::Doses;
        }
    }
}

/// Several sheets of one workbook are named together, for the reader to join or to ask about.
fn place_of(part: Part, candidates: &[Candidate]) -> Option<Place> {
    let mut own: Vec<&Candidate> = candidates.iter().filter(|own| own.part == part).collect();
    if part == Part::Data && own.iter().any(|own| own.has_events) {
        own.retain(|own| own.has_events);
    }
    let path = &own.first()?.place.0;
    let sheets: Option<Vec<&str>> = own.iter().map(|own| own.place.1.as_deref()).collect();
    let is_one_file = own.iter().all(|own| own.place.0 == *path);
    is_one_file.then(|| (path.clone(), sheets.map(|names| names.join("+"))))
}

/// Whether a path is a folder or a workbook of several sheets, which may hold a whole study.
pub fn may_hold_parts(path: &Path) -> bool {
    let is_workbook = path
        .extension()
        .is_some_and(|own| EXTENSIONS[4..].iter().any(|known| own.eq_ignore_ascii_case(known)));
    path.is_dir() || (is_workbook && Table::sheet_names(&Source::File(path.into())).len() > 1)
}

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

/// What a folder holds, unless it has too many tables to be one study's.
pub fn in_folder(folder: &Path) -> Found {
    let files = tables(folder);
    let size: u64 = files.iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum();
    let is_other = super::reports::files::holds_vaers(folder) || super::omop::raw::is_raw(folder);
    if is_other || files.len() > 8 || size > 20 << 20 { Found::default() } else { among(&files) }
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
