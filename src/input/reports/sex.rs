//! The sex of each report, and doubts about its codes.

use super::places::Places;
use super::report::Sex;
use super::sheet::Sheet;
use crate::error::{Error, Need, Result};
use crate::input::columns::report::Column;
use crate::input::table::Row;
use crate::notice::{Concern, Doubt, Notice, Reading, Totals, Words, say};
use crate::settings::{Key, Settings};
use crate::study::Account;
use crate::text::{count, listed, quoted};

/// More spellings than this are not codes.
const MOST_SPELLINGS: usize = 12;

/// Reads the sexes, and remembers how they were spelt.
pub struct Sexes<'a> {
    is_wanted: bool,
    /// The user's codes for male, female and other.
    codes: Vec<&'a str>,
    seen: Vec<Spelling>,
}

/// One way in which the cells write a sex, and where it first stands.
struct Spelling {
    cell: String,
    file: String,
    first_line: u64,
    rows: usize,
}

impl<'a> Sexes<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let codes = settings.sex_codes.iter().flat_map(|codes| codes.split(',')).map(str::trim);
        Self { is_wanted: settings.by_sex, codes: codes.collect(), seen: Vec::new() }
    }

    /// Returns a row's sex, if the analysis needs it.
    pub fn of(&mut self, row: Row, sheet: &Sheet, places: &Places) -> Result<Option<Sex>> {
        let Some(cell) = places.first(row, Column::Sex).filter(|_| self.is_wanted) else {
            return Ok(None);
        };
        if !self.codes.is_empty() {
            let place = self.codes.iter().position(|code| code.eq_ignore_ascii_case(cell));
            let coded = place.and_then(|i| [Sex::Male, Sex::Female, Sex::Other].get(i).copied());
            // Once codes are given, any other number has no meaning.
            return Ok(coded.or_else(|| Sex::of(cell).filter(|_| cell.parse::<u8>().is_err())));
        }
        if cell == "0" {
            let column = places.column(Column::Sex);
            let problem = "the sex code 0 is ambiguous: it can mean male, female or unknown";
            let remedy = say![
                "Give the codes for male, female and other, as in ",
                Key::SexCodes.such_as("0,1,2"),
                " or ",
                Key::SexCodes.such_as("1,2"),
                "."
            ];
            let error = sheet.table.cell_error(row.line, column, problem);
            return Err(error.remedy(remedy).needing(Need::Preparing));
        }
        if !sheet.is_vaers {
            self.see(cell, row.line, &sheet.table.name);
        }
        Ok(Sex::of(cell))
    }

    fn see(&mut self, cell: &str, first_line: u64, file: &str) {
        if let Some(known) =
            self.seen.iter_mut().find(|spelling| spelling.cell.eq_ignore_ascii_case(cell))
        {
            known.rows += 1;
        } else if self.seen.len() < MOST_SPELLINGS && cell.chars().count() <= 12 {
            self.seen.push(Spelling { cell: cell.into(), file: file.into(), first_line, rows: 1 });
        }
    }

    fn spelt(&self, code: &str) -> Option<&Spelling> {
        self.seen.iter().find(|spelling| spelling.cell.eq_ignore_ascii_case(code))
    }

    /// Asks about numbers, and names the words that were not understood.
    pub fn ask(&self, account: &mut Account) -> Result<()> {
        if let (Some(man), Some(_), None) = (self.spelt("H"), self.spelt("M"), self.spelt("F")) {
            let problem = "the sexes are H and M, so M may stand for mujer or mulher, and not male";
            let remedy = say!["If H is male and M female, add ", Key::SexCodes.set_to("H,M"), "."];
            let error = Error::new(Concern::Values, problem).in_file(&man.file);
            return Err(error.at_line(man.first_line).remedy(remedy).needing(Need::Preparing));
        }
        if let Some(coded) = self.spelt("1").or(self.spelt("2")) {
            let rows = self.spelt("1").map_or(0, |spelling| spelling.rows);
            let reading = |[one, two]: [&str; 2], codes| {
                let meaning = format!("1 {one} ({}) and 2 {two}", count(rows, "row"));
                // The totals may be the same under both, while the sex at risk is not.
                Reading::new(meaning, Key::SexCodes.set_to(codes)).giving(Totals::default())
            };
            let readings =
                [reading(["male", "female"], "1,2,3"), reading(["female", "male"], "2,1,3")];
            account.ask(coded.notice("the sex is a number").asking(Doubt::Firm, readings));
        }
        let is_strange = |spelling: &&Spelling| {
            Sex::of(&spelling.cell).is_none()
                && !["u", "9"].contains(&&*spelling.cell.to_lowercase())
        };
        let strange: Vec<&Spelling> = self.seen.iter().filter(is_strange).collect();
        if let Some(first) = strange.first() {
            account.ask(first.notice(say![
                "the sex was treated as missing where it is ",
                listed(strange.iter().map(|spelling| quoted(&spelling.cell))),
                "; give the words for male and female with ",
                Key::SexCodes.ask()
            ]));
        }
        Ok(())
    }
}

impl Spelling {
    fn notice(&self, words: impl Into<Words>) -> Notice {
        Notice::new(Concern::Reports, words).in_file(&self.file).at_line(Some(self.first_line))
    }
}
