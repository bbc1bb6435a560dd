//! Opens the files of a line list, and has them read in the right order.

pub use super::line_list::LineList;

use super::files::{Files, Name};
use super::groups::Groups;
use super::line_list::EXPORT_LESS;
use super::reader::Reader;
use super::sheet::Sheet;
use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::columns::selection::{Condition, by_strata};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings};
use crate::study::{AGE, Account, SEX, limits};
use crate::text::quoted;

/// Reads the files of a line list as one.
pub fn read(sources: &[Source], settings: &Settings, account: &mut Account) -> Result<LineList> {
    let conditions = conditions(settings)?;
    let mut by = by_strata(settings);
    by.retain(|name| ![AGE, SEX].contains(&name.as_str()));
    let mut reader = Reader::new(LineList::new(conditions, Groups::new(&by)), settings);

    let files = Files::of(sources);
    let mut vaers_mains = Vec::new();
    let mut vaers_sides = Vec::new();
    let mut others = Vec::new();
    for source in &files.read {
        match Name::of(source) {
            Some(name) if name.is_main() => vaers_mains.push(source),
            Some(_) => vaers_sides.push(source),
            None => others.push(source),
        }
    }
    check_bytes(&others)?;
    let others: Vec<Sheet> =
        others.into_iter().map(|source| open(source, settings)).collect::<Result<_>>()?;
    let has_main = others.iter().any(Sheet::is_main) || !vaers_mains.is_empty();
    let is_main = |sheet: &Sheet| sheet.is_main() || (!has_main && sheet.has_receipt());
    let (mains, sides): (Vec<_>, Vec<_>) = others.into_iter().partition(is_main);
    let has_sides = !sides.is_empty() || !vaers_sides.is_empty();
    // All VAERS's years are too large to hold at once, so each is opened only when its turn comes.
    let vaers = vaers_mains.into_iter().chain(vaers_sides).map(|source| open(source, settings));
    let sheets = mains.into_iter().map(Ok).chain(vaers).chain(sides.into_iter().map(Ok));

    let mut first_file = None;
    let mut has_column = vec![false; by.len()];
    for sheet in sheets {
        let sheet = sheet?;
        first_file.get_or_insert_with(|| sheet.table.name.clone());
        for (has, column) in has_column.iter_mut().zip(reader.list.groups.columns(&sheet)) {
            *has |= column.is_some();
        }
        let rows = if is_main(&sheet) || reader.list.reports.is_empty() {
            reader.read_main(&sheet, has_sides, account)?
        } else {
            reader.read_side(&sheet, account)?
        };
        close(sheet, rows, &mut reader.list, account);
    }
    let file = first_file.unwrap_or_default();
    if let Some(lacking) = has_column.iter().position(|&has| !has) {
        return Err(no_column_to_split_by(&by[lacking], &file));
    }
    for foreign in files.left_out {
        let words = "these foreign (NonDomestic) reports were left out, since doses given in the \
            US do not cover them; to count them, name this file too";
        account.warn(Concern::Reports, &foreign.name(), words);
    }
    reader.finish(&file, account)
}

/// Returns the conditions of `--where`, of which each takes one bit of `Report::chosen`.
fn conditions(settings: &Settings) -> Result<Vec<Condition>> {
    let mut conditions = Condition::all(settings)?;
    conditions.retain(|condition| condition.required);
    if conditions.len() > u16::BITS as usize {
        let error = limits::exceeded("columns to choose rows by", u16::BITS.into());
        return Err(error.remedy("Choose by fewer."));
    }
    Ok(conditions)
}

/// Refuses files that are too large to hold at once.
fn check_bytes(sources: &[&Source]) -> Result<()> {
    let size = |source: &&Source| match source {
        Source::File(path) => path.metadata().map_or(0, |metadata| metadata.len()),
        _ => 0,
    };
    if sources.len() > 1 && sources.iter().map(size).sum::<u64>() > limits::TEXT_BYTES {
        let error = limits::exceeded("bytes in the files of the line list", limits::TEXT_BYTES);
        return Err(error.remedy(EXPORT_LESS));
    }
    Ok(())
}

fn open(source: &Source, settings: &Settings) -> Result<Sheet> {
    let mut sheet = Sheet::open(source, settings)?;
    sheet.settle()?;
    Ok(sheet)
}

/// Gives the account of a table whose `rows` have been read, and keeps what the list needs of it.
fn close(sheet: Sheet, rows: usize, list: &mut LineList, account: &mut Account) {
    if sheet.earlier_doses().is_some() {
        let words = "VAX_DOSE counts the earlier doses, so 0 was read as dose 1, and so on";
        account.remark(Concern::Reports, &sheet.table.name, words);
    }
    let read_as = |place: usize| sheet.columns[place].map(|column| column.name().into());
    account.files.push(sheet.table.account("a line list", rows, read_as));
    list.columns.extend(sheet.columns.iter().flatten());
    account.absorb(sheet.notices);
    if !sheet.is_vaers {
        list.tables.push(sheet.table);
    }
}

fn no_column_to_split_by(name: &str, file: &str) -> Error {
    let problem = format!("there is no column {} to make a series of each level of", quoted(name));
    let example = Key::Column.such_as("vaccine=HEADER");
    let remedy = say!["Check its spelling, or name it, as in ", example, "."];
    Error::new(Concern::Reports, problem).in_file(file).remedy(remedy).needing(Need::Mapping)
}
