//! Spreadsheets to text, one line a row, so that the same reader serves them.

use super::hidden;
use crate::error::{Error, Need, Result};
use crate::input::numbers::Readings;
use crate::input::source::sha256;
use crate::notice::Concern;
use crate::settings::DecimalMark;
use crate::study::limits;
use crate::study::names::key;
use crate::text::{listed, quoted};
use calamine::{Data, Dimensions, Reader, SheetVisible, Sheets};
use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex};

const ZIP: &[u8] = b"PK\x03\x04";
const OLE: &[u8] = &[0xd0, 0xcf, 0x11, 0xe0];

/// Stands for a line break within a cell, so that the lines of the text stay the rows of the sheet.
pub const CELL_BREAK: char = '\u{2028}';

/// Stands for a formula with no saved value. Like a failed formula, it is no number and no name.
pub const UNSAVED: &str = "#UNSAVED_FORMULA!";

/// A cell's row and column, counted from 0.
type Place = (u32, u32);

/// The cells that hold something, in reading order.
type Cells = BTreeMap<Place, String>;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

/// Whether bytes begin as an xlsx, ods or xls file does.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(OLE)
}

/// One sheet of a workbook, as text.
#[derive(Clone)]
pub struct Sheet {
    pub name: String,
    pub hidden: bool,
    /// A line for each row, with tabs between the cells.
    pub text: String,
    /// What it hides, if the format says.
    pub unseen: Option<Unseen>,
    /// The lines that hold a formula with no saved value.
    pub unsaved: Vec<u64>,
}

/// The hidden lines of a sheet that hold something, and its hidden columns.
#[derive(Clone)]
pub struct Unseen {
    pub lines: Vec<u64>,
    pub columns: Vec<usize>,
}

impl Sheet {
    /// Whether it has more numbers or dates than the version and date of a sheet of notes.
    pub fn holds_numbers(&self) -> bool {
        let is_value = |cell: &&str| {
            cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains(char::is_alphabetic)
        };
        self.text.split(['\t', '\n']).filter(is_value).nth(2).is_some()
    }
}

/// Returns the error for a cell that is [`UNSAVED`].
pub fn unsaved_formula() -> Error {
    Error::new(Concern::Values, "this cell is a formula with no saved value")
        .remedy("Open the workbook in a spreadsheet program and save it again, which works it out.")
}

/// The workbook that was read last. A study opens one for each of its parts and questions.
struct Latest {
    sha256: String,
    mark: Option<DecimalMark>,
    sheets: Arc<[Sheet]>,
}

static LATEST: Mutex<Option<Latest>> = Mutex::new(None);

/// Returns the place of the sheet with this name, or with this number counted from 1.
pub fn position(sheets: &[Sheet], wanted: &str) -> Result<usize> {
    let by_name = sheets.iter().position(|sheet| key(&sheet.name) == key(wanted));
    let by_number = wanted.parse::<usize>().ok().and_then(|n| n.checked_sub(1));
    by_name.or(by_number.filter(|&i| i < sheets.len())).ok_or_else(|| {
        let all = listed(sheets.iter().map(|sheet| quoted(&sheet.name)));
        Error::new(Concern::Format, format!("there is no sheet {}", quoted(wanted)))
            .remedy(format!("The sheets are {all}."))
            .needing(Need::Mapping)
    })
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(
        Concern::Format,
        format!(
            "this is not a workbook that can be read \
        ({cause})"
        ),
    )
    .remedy(
        "Remove any password and save it again as xlsx or CSV. Unpack a zip first, unless it is \
            one of VAERS's.",
    )
}

/// Reads every sheet. Numbers are written with `mark`, to agree with any that were typed as text.
pub fn sheets(bytes: &[u8], mark: Option<DecimalMark>) -> Result<Arc<[Sheet]>> {
    let sha256 = sha256(bytes);
    if let Ok(latest) = LATEST.lock()
        && let Some(same) =
            latest.as_ref().filter(|last| last.sha256 == sha256 && last.mark == mark)
    {
        return Ok(Arc::clone(&same.sheets));
    }
    check_size(bytes)?;
    // The parser indexes into untrusted bytes, and some damaged files make it panic.
    let read = crate::guard::contained(|| read(bytes, mark));
    let sheets: Arc<[Sheet]> = read.unwrap_or_else(|| Err(damaged("it is damaged")))?.into();
    if let Ok(mut latest) = LATEST.lock() {
        *latest = Some(Latest { sha256, mark, sheets: Arc::clone(&sheets) });
    }
    Ok(sheets)
}

/// The sizes that an archive declares can lie, so it is really unpacked, up to the limit.
fn check_size(bytes: &[u8]) -> Result<()> {
    let too_large = || limits::exceeded("bytes in the unpacked workbook", limits::WORKBOOK_BYTES);
    let mut left = limits::WORKBOOK_BYTES.checked_sub(bytes.len() as u64).ok_or_else(too_large)?;
    if bytes.starts_with(ZIP) {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        for i in 0..archive.len() {
            let part = archive.by_index(i).map_err(damaged)?;
            left.checked_sub(part.size()).ok_or_else(too_large)?;
            let size =
                std::io::copy(&mut part.take(left + 1), &mut std::io::sink()).map_err(damaged)?;
            left = left.checked_sub(size).ok_or_else(too_large)?;
        }
    }
    Ok(())
}

fn read(bytes: &[u8], mark: Option<DecimalMark>) -> Result<Vec<Sheet>> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let hidden_parts = hidden::of_sheets(bytes).unwrap_or_default();
    let awaits_calculation = hidden::awaits_calculation(bytes);
    let listing = book.sheets_metadata().to_vec();
    let mut sheets = Vec::new();
    for (index, entry) in listing.into_iter().enumerate() {
        if entry.typ != calamine::SheetType::WorkSheet {
            continue;
        }
        let Contents { mut cells, merged, unsaved } =
            Contents::read(&mut book, &entry.name, mark, awaits_calculation)?;
        fill_merged_labels(&mut cells, &merged);
        sheets.push(Sheet {
            name: entry.name,
            hidden: entry.visible != SheetVisible::Visible,
            text: lines(&cells),
            unseen: hidden_parts.get(index).map(|parts| unseen(&cells, parts)),
            unsaved: line_numbers(unsaved.iter()),
        });
    }
    Ok(sheets)
}

/// What one sheet holds.
#[derive(Default)]
struct Contents {
    cells: Cells,
    merged: Vec<Dimensions>,
    /// The formulas with no saved value.
    unsaved: Vec<Place>,
}

impl Contents {
    fn read(
        book: &mut Book,
        name: &str,
        mark: Option<DecimalMark>,
        awaits_calculation: bool,
    ) -> Result<Self> {
        let mut contents = Self::default();
        if let Sheets::Xlsx(xlsx) = book {
            // Cell by cell, since one stray far cell would make a whole range enormous.
            let mut reader = xlsx.worksheet_cells_reader(name).map_err(damaged)?;
            let mut zeros = Vec::new();
            let mut has_results = !awaits_calculation;
            while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
                let data: Data = cell.value.into();
                match data {
                    _ if cell.formula.is_none() => {}
                    Data::Empty => contents.unsaved.push(cell.pos),
                    Data::Float(0.0) | Data::Int(0) => zeros.push(cell.pos),
                    _ => has_results = true,
                }
                keep(&mut contents.cells, cell.pos, cell_text(&data, mark))?;
            }
            drop(reader);
            // Some programs save a zero for every formula.
            if !has_results {
                contents.unsaved.extend(zeros);
            }
            for &place in &contents.unsaved {
                keep(&mut contents.cells, place, UNSAVED.into())?;
            }
            contents.merged = xlsx.merge_cells_by_sheet_name(name).unwrap_or_default();
        } else {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                let place = (top + row as u32, left + column as u32);
                keep(&mut contents.cells, place, cell_text(data, mark))?;
            }
            if let Sheets::Xls(xls) = book {
                contents.merged = xls.merge_cells_by_sheet_name(name).unwrap_or_default();
            }
        }
        Ok(contents)
    }
}

/// Enters a cell, unless it is empty.
fn keep(cells: &mut Cells, place: Place, text: String) -> Result<()> {
    if !text.is_empty() {
        check_extent(place)?;
        cells.insert(place, text);
    }
    Ok(())
}

/// Returns the lines on which these cells stand, counted from 1.
fn line_numbers<'a>(places: impl Iterator<Item = &'a Place>) -> Vec<u64> {
    let mut lines: Vec<u64> = places.map(|&(row, _)| u64::from(row) + 1).collect();
    lines.dedup();
    lines
}

fn unseen(cells: &Cells, hidden: &hidden::Hidden) -> Unseen {
    let rows = hidden
        .rows
        .iter()
        .flat_map(|rows| cells.range((*rows.start(), 0)..=(*rows.end(), u32::MAX)));
    let lines = line_numbers(rows.map(|(place, _)| place));
    let is_hidden =
        |column: &usize| hidden.columns.iter().any(|columns| columns.contains(&(*column as u32)));
    Unseen { lines, columns: (0..limits::COLUMNS).filter(is_hidden).collect() }
}

fn check_extent((row, column): Place) -> Result<()> {
    if column as usize >= limits::COLUMNS {
        Err(limits::exceeded("columns", limits::COLUMNS as u64))
    } else if (u64::from(row) + 1) * (u64::from(column) + 1) > limits::SHEET_CELLS {
        Err(limits::exceeded("cells in a sheet", limits::SHEET_CELLS))
    } else {
        Ok(())
    }
}

/// A label merged down the first columns belongs to each of its rows. Further right a merged
/// number may be one count for all the rows, so it is left for the reader to ask about.
fn fill_merged_labels(cells: &mut Cells, merged: &[Dimensions]) {
    let last_row = cells.keys().next_back().map_or(0, |&(row, _)| row);
    for area in merged {
        let (top, column) = area.start;
        let (bottom, right) = area.end;
        let Some(label) = cells.get(&area.start).filter(|_| column == right).cloned() else {
            continue;
        };
        let is_before_numbers =
            cells.range((top, 0)..area.start).all(|(_, text)| !Readings::of(text).is_number());
        if !Readings::of(&label).is_number() || (is_before_numbers && column < 2) {
            cells.extend((top..=bottom.min(last_row)).map(|row| ((row, column), label.clone())));
        }
    }
}

fn cell_text(data: &Data, mark: Option<DecimalMark>) -> String {
    match data {
        Data::DateTime(time) => {
            // A length of time in the format of a clock is stored as a moment at the start of the
            // calendar.
            let days = time.as_f64();
            if time.is_duration() || days < 1.0 || (days < 366.0 && days.fract() != 0.0) {
                return clock(days * 86_400.0);
            }
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        Data::DurationIso(text) => {
            let length = text.parse::<jiff::SignedDuration>();
            length.map_or_else(|_| text.clone(), |length| clock(length.as_secs_f64()))
        }
        Data::Float(x) => {
            // A fourth decimal keeps 1.234 from being taken for a thousands separator.
            let text = if Readings::of(&x.to_string()).is_ambiguous() {
                format!("{x}0")
            } else {
                x.to_string()
            };
            if mark == Some(DecimalMark::Comma) { text.replace('.', ",") } else { text }
        }
        other => {
            let text =
                other.to_string().replace("_x000D_", "\r").replace("\r\n", "\n").replace('\t', " ");
            text.trim().replace(['\n', '\r'], CELL_BREAK.encode_utf8(&mut [0; 4]))
        }
    }
}

/// Returns a length of time as hours, minutes and seconds.
fn clock(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let whole = seconds.abs().round() as u64;
    format!("{sign}{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
}

/// Returns the cells as tab-separated text, in which each keeps its row and column.
fn lines(cells: &Cells) -> String {
    let mut text = String::new();
    let mut row = 0;
    let mut column = 0;
    for (&(r, c), cell) in cells {
        if r > row {
            text.extend(std::iter::repeat_n('\n', (r - row) as usize));
            row = r;
            column = 0;
        }
        text.extend(std::iter::repeat_n('\t', (c - column) as usize));
        column = c;
        if cell.starts_with('"') {
            text.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            text.push_str(cell);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_of_time_may_exceed_a_day() {
        assert_eq!([90_061.0, -59.6].map(clock), ["25:01:01", "-0:01:00"]);
    }

    #[test]
    fn a_cell_keeps_its_row_and_column() {
        let cells = Cells::from([((0, 1), "a".into()), ((2, 0), "b".into()), ((2, 2), "c".into())]);
        assert_eq!(lines(&cells), "\ta\n\nb\t\tc");
    }
}
