//! Which sheets of a workbook hold the table, and what is said of the others.

use super::header::{self, Header};
use super::open::{no_header, unwrap_rows};
use super::workbook::{self, Sheet, Unseen};
use super::{Opening, Table, numbered};
use crate::error::{Error, Need, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::Key;
use crate::study::Account;
use crate::study::account::SheetAccount;
use crate::text::{listed, quoted};

/// How like the wanted table a sheet is. The earlier fields count for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    has_data: bool,
    /// Two known headers make a table, and more do not make it the one that is meant.
    known_headers: usize,
    has_essential: bool,
    is_shown: bool,
}

impl Likeness {
    fn of(sheet: &Sheet, header: &Header, opening: Opening) -> Self {
        Self {
            has_data: header.has_data,
            known_headers: header.recognised.min(2),
            has_essential: header.names.iter().any(|name| (opening.essential)(name)),
            is_shown: !sheet.hidden,
        }
    }
}

/// A sheet in which a header was found.
struct Candidate {
    likeness: Likeness,
    header: Header,
    sheet: Sheet,
}

/// Returns the places of the sheets that a setting names, as "Cases" or "GBS+Rash".
fn named(sheets: &[Sheet], wanted: &str) -> Result<Vec<usize>> {
    let several = |_| wanted.split('+').map(|name| workbook::position(sheets, name)).collect();
    workbook::position(sheets, wanted).map(|place| vec![place]).or_else(several)
}

impl Table {
    /// Returns the table of each sheet that is named, or else of each that is likeliest.
    pub(super) fn of_sheets(name: &str, bytes: &[u8], opening: Opening) -> Result<Vec<Self>> {
        let sheets = workbook::sheets(bytes, opening.decimal)?;
        let chosen = opening.sheet.map(|wanted| named(&sheets, wanted)).transpose()?;
        let mut found = Vec::new();
        for (place, sheet) in sheets.iter().enumerate() {
            if chosen.as_ref().is_some_and(|chosen| !chosen.contains(&place)) {
                continue;
            }
            let Some(mut header) = header::find(&sheet.text, Some(b'\t'), opening)? else {
                continue;
            };
            let mut sheet = sheet.clone();
            // A CSV file that was opened with the wrong separator lies wholly in the first column.
            if !sheet.text.contains('\t') {
                unwrap_rows(&mut sheet.text, &mut header, opening);
            }
            let likeness = Likeness::of(&sheet, &header, opening);
            found.push(Candidate { likeness, header, sheet });
        }
        let best = found
            .iter()
            .map(|candidate| candidate.likeness)
            .max()
            .ok_or_else(|| no_header(opening))?;
        found.retain(|candidate| chosen.is_some() || candidate.likeness == best);
        let account = |sheet: &Sheet| SheetAccount {
            name: sheet.name.clone(),
            is_read: found.iter().any(|candidate| candidate.sheet.name == sheet.name),
            holds_numbers: sheet.holds_numbers(),
        };
        let accounts: Vec<SheetAccount> = sheets.iter().map(account).collect();
        let remark = (sheets.len() > found.len() && chosen.is_none()).then(|| {
            let all = listed(sheets.iter().map(|sheet| quoted(&sheet.name)));
            say![
                "this sheet was chosen from ",
                all,
                "; ",
                opening.sheet_key.ask(),
                " picks another"
            ]
        });
        let table = |Candidate { header, sheet, .. }| Self {
            sheets: accounts.clone(),
            ..Self::of_sheet(name, sheet, header, remark.clone())
        };
        Ok(found.into_iter().map(table).collect())
    }

    fn of_sheet(file: &str, sheet: Sheet, header: Header, remark: Option<Words>) -> Self {
        let name = format!("{file}, sheet {}", quoted(&sheet.name));
        let format = format!("workbook, sheet {}", quoted(&sheet.name));
        let mut table = Self {
            is_workbook: header.separator == b'\t',
            caption: Some(sheet.name),
            ..Self::new(name, sheet.text, header, format, remark)
        };
        match sheet.unseen {
            Some(Unseen { lines, columns }) => table.point_out_hidden(lines, &columns),
            None => table.remarks.push(
                "every row was read; whether any is hidden cannot be told in this format".into(),
            ),
        }
        if !sheet.unsaved.is_empty() {
            let rows = numbered("row", &sheet.unsaved);
            table.warnings.push(say![
                format!("formulas with no saved value could not be read ({rows}); "),
                "open the workbook in a spreadsheet program and save it again",
            ]);
        }
        table
    }

    /// Returns the refusal of several sheets of which one must be chosen.
    pub fn choice_of_sheets(tables: &[Self], key: Key) -> Error {
        let names = || tables.iter().filter_map(|table| table.caption.as_deref());
        let problem =
            format!("the sheets {} could each hold the table", listed(names().map(quoted)));
        Error::new(Concern::Format, problem)
            .in_file(&tables[0].source)
            .remedy("Choose one:")
            .choices(names().map(|name| say![key.set_to(name)]))
            .needing(Need::Mapping)
    }

    /// Names this table after all the sheets that were joined in it.
    pub fn named_for_all_sheets(mut self) -> Self {
        let read = self.sheets.iter().filter(|sheet| sheet.is_read);
        let names = listed(read.map(|sheet| quoted(&sheet.name)));
        self.name = format!("{}, sheets {names}", self.source);
        self.format = format!("workbook, sheets {names}");
        self
    }

    /// Warns that hidden rows and columns were read, since the user does not see them.
    fn point_out_hidden(&mut self, mut lines: Vec<u64>, columns: &[usize]) {
        lines.retain(|&line| line > self.header.line);
        if !lines.is_empty() {
            self.warnings.push(say![
                format!(
                    "hidden or filtered rows were read like the others ({})",
                    numbered("row", &lines)
                ),
                "; to leave them out, delete them or use ",
                Key::Where.ask(),
            ]);
        }
        let headers: Vec<_> =
            columns.iter().filter_map(|&c| self.headers.get(c)).filter(|h| !h.is_empty()).collect();
        if !headers.is_empty() {
            let names = listed(headers.into_iter().map(|header| quoted(header)));
            self.warnings.push(say![
                format!(
                    "hidden columns were read like the others ({names}); to leave one out, use "
                ),
                Key::Column.such_as("ignore=HEADER"),
            ]);
        }
    }
}

/// Enters the sheets that hold numbers and that no table came from.
///
/// It is a warning, unless `is_chosen` says that the user chose that file's sheets.
pub fn report_unread_sheets(account: &mut Account, is_chosen: impl Fn(&str) -> bool) {
    let files = account.files.clone();
    for file in &files {
        let is_read = |sheet: &SheetAccount| {
            let uses = files.iter().filter(|other| other.source == file.source);
            uses.flat_map(|other| &other.sheets).any(|used| used.is_read && used.name == sheet.name)
        };
        for sheet in file.sheets.iter().filter(|sheet| sheet.holds_numbers && !is_read(sheet)) {
            let words = format!("the sheet {} holds numbers and was not read", quoted(&sheet.name));
            if is_chosen(&file.source) {
                account.remark(Concern::Format, &file.source, words);
            } else {
                let advice = say!["; name the sheets to be read with ", Key::Sheet.ask()];
                account.warn(Concern::Format, &file.source, say![words, advice]);
            }
        }
    }
}
