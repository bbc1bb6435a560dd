//! Opening a file: its bytes become text, its header is found, and misleading quotes are mended.

use super::header::{self, Header, HeaderLines, Recognise};
use super::{Table, decode, is_error, numbered, quotes, split, workbook};
use crate::error::{Error, Need, Result};
use crate::input::source::{Source, sha256};
use crate::notice::{Concern, Words, say};
use crate::settings::{DecimalMark, Key, Settings};

/// How a file is to be opened.
#[derive(Clone, Copy)]
pub struct Opening<'a> {
    /// Tells the headers that the caller knows, by which the header row is found.
    pub recognise: Recognise<'a>,
    /// Marks a header that only the wanted table has, which tells the sheets of a workbook apart.
    pub essential: Recognise<'a>,
    pub sheet: Option<&'a str>,
    /// The setting that chooses this table's sheet.
    pub sheet_key: Key,
    /// Where the user says that the header is.
    pub header_lines: Option<HeaderLines>,
    pub encoding: Option<&'a str>,
    pub decimal: Option<DecimalMark>,
    /// Whether to hash the file. That takes time, so it is done only for a study's files.
    pub hash: bool,
}

impl<'a> Opening<'a> {
    /// Returns the usual way to open a table of data under these settings.
    pub fn new(recognise: Recognise<'a>, settings: &'a Settings) -> Self {
        Self {
            recognise,
            essential: recognise,
            sheet: settings.sheet.as_deref(),
            sheet_key: Key::Sheet,
            header_lines: None,
            encoding: settings.encoding.as_deref(),
            decimal: settings.decimal,
            hash: false,
        }
    }
}

impl Table {
    /// Returns the file's table. A workbook in which several sheets could hold it is refused.
    pub fn open(source: &Source, opening: Opening) -> Result<Self> {
        let mut tables = Self::open_each(source, opening)?;
        if tables.len() > 1 {
            return Err(Self::choice_of_sheets(&tables, opening.sheet_key));
        }
        Ok(tables.swap_remove(0))
    }

    /// Returns the file's table, or one for each sheet that could hold it. There is at least one.
    pub fn open_each(source: &Source, opening: Opening) -> Result<Vec<Self>> {
        let bytes = source.read()?;
        let sha256 = if opening.hash { sha256(&bytes) } else { String::new() };
        let opened = if workbook::is_workbook(&bytes) {
            Self::of_sheets(&source.name(), &bytes, opening)
        } else {
            Self::from_text(source.name(), bytes, opening).map(|table| vec![table])
        };
        let mut tables = opened.map_err(|e| e.in_file(source.name()))?;
        for table in &mut tables {
            let failed = table.headers.iter().position(|h| is_error(h) && !(opening.recognise)(h));
            if let Some(column) = failed {
                let header = &table.headers[column];
                return Err(table.failed_formula(table.header.line, column, header));
            }
            table.sha256.clone_from(&sha256);
            table.source = source.name();
        }
        Ok(tables)
    }

    /// Returns the names of a workbook's sheets. Any other file has none.
    pub fn sheet_names(source: &Source) -> Vec<String> {
        let bytes = source.read().ok().filter(|bytes| workbook::is_workbook(bytes));
        let sheets = bytes.and_then(|bytes| workbook::sheets(&bytes, None).ok());
        sheets.iter().flat_map(|all| all.iter()).map(|sheet| sheet.name.clone()).collect()
    }

    fn from_text(name: String, bytes: Vec<u8>, opening: Opening) -> Result<Self> {
        let decoded = decode(bytes, opening.encoding)?;
        let mut text = header::with_plain_separator(decoded.text);
        let mut header = header::find(&text, None, opening)?.ok_or_else(|| no_header(opening))?;
        let mut remarks = Vec::new();
        remarks.extend(unwrap_rows(&mut text, &mut header, opening));
        if matches!(header.separator, b'\t' | b'|')
            && let Some((mended, lines)) =
                quotes::without_strays(&text, header.separator.into(), header.names.len())
        {
            header = header::find(&mended, Some(header.separator), opening)?.ok_or_else(empty)?;
            text = mended;
            let lines = numbered("line", &lines);
            remarks.push(format!("a stray quotation mark was ignored on {lines}"));
        }
        let usual = split::SEPARATORS.iter().find(|(byte, _)| *byte == header.separator);
        let separator = usual.map_or("its own mark", |&(_, name)| name);
        let format = format!("{} text, separated by {separator}", decoded.encoding);
        let remark = decoded.guessed.then(|| {
            say![
                format!("the text is not valid UTF-8 and was read as {}", decoded.encoding),
                "; if names look wrong, give ",
                Key::Encoding.ask()
            ]
        });
        let mut table = Self::new(name, text, header, format, remark);
        table.remarks.extend(remarks.into_iter().map(Words::from));
        Ok(table)
    }
}

/// Takes apart the rows that were saved as one cell, and returns a remark if there were any.
pub(super) fn unwrap_rows(
    text: &mut String,
    header: &mut Header,
    opening: Opening,
) -> Option<String> {
    let remark = || Some("rows that were saved as one cell were split into their columns".into());
    if header.names.len() == 1 || header.recognised < 2 {
        let plain = quotes::unwrapped(text, |_| true);
        let found = header::find(plain.as_ref().unwrap_or(text), None, opening).ok().flatten();
        let is_better = |found: &Header| {
            // One column with a comma in its header, as in "per 100,000", leaves rows that do not
            // fit.
            let gains = found.recognised >= header.recognised && found.regularity > 0.0;
            found.names.len() > header.names.len() && gains && found.separator != b' '
        };
        if let Some(found) = found.filter(is_better) {
            *header = found;
            *text = plain.unwrap_or_else(|| std::mem::take(text));
            return remark();
        }
    }
    // Excel wraps only the rows that hold a quotation mark or its own separator.
    let is_row = |cell: &str| {
        cell.contains(['"', ';'])
            && header.names.len() > 1
            && quotes::width(cell, header.separator) == header.names.len()
    };
    *text = quotes::unwrapped(text, is_row)?;
    remark()
}

pub(super) fn no_header(opening: Opening) -> Error {
    let Some(lines) = opening.header_lines else { return empty() };
    Error::new(Concern::Format, "this line is empty, so it cannot be the header")
        .at_line(lines.first)
        .remedy(say!["Choose another with ", Key::HeaderRow.such_as("LINE"), "."])
        .needing(Need::Mapping)
}

pub(super) fn empty() -> Error {
    Error::new(Concern::Format, "the file is empty")
        .remedy("It needs a header row and at least one row of data.")
}
