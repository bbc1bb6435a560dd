//! The cells of a file as they stand, before any row is taken for a header.

use super::{Opening, Table, decode, header, split, workbook};
use crate::error::Result;
use crate::input::Source;
use crate::notice::ExcerptRow;
use crate::text::printable;
use std::ops::ControlFlow;

impl Table {
    /// Returns the first filled rows of the chosen sheet, or else of the first that has any.
    pub fn grid(source: &Source, opening: Opening, most: usize) -> Result<Vec<ExcerptRow>> {
        let bytes = source.read()?;
        let opening = Opening { header_lines: None, ..opening };
        if !workbook::is_workbook(&bytes) {
            let text = decode(bytes, opening.encoding)?.text;
            let header = header::find(&text, None, opening)?;
            return first_rows(&text, header.map_or(b',', |header| header.separator), most);
        }
        let sheets = workbook::sheets(&bytes, opening.decimal)?;
        let sheet = match opening.sheet {
            Some(wanted) => sheets.get(workbook::position(&sheets, wanted)?),
            None => sheets.iter().find(|sheet| !sheet.text.is_empty()),
        };
        first_rows(sheet.map_or("", |sheet| &sheet.text), b'\t', most)
    }
}

fn first_rows(text: &str, separator: u8, most: usize) -> Result<Vec<ExcerptRow>> {
    let mut rows = Vec::new();
    split::each_row(text, separator, |row| {
        let cells = row.cells().map(|cell| printable(cell).into_owned()).collect();
        rows.push(ExcerptRow { line: row.line, cells });
        Ok(if rows.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    Ok(rows)
}
