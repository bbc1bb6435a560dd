//! Negative controls that are given by concept number, in a table or as a preset.

use super::{Cohort, Members, better};
use crate::error::Result;
use crate::input::Source;
use crate::input::table::{Opening, Table};
use crate::settings::{Key, Settings};
use crate::study::names::squashed;
use crate::study::{Account, Role, limits};
use crate::text::{printable, quoted};

/// The headers of a column of concept numbers, the likeliest first.
const IDS: [&str; 6] =
    ["conceptid", "outcomeconceptid", "conditionconceptid", "outcomeid", "id", "concept"];
/// The headers of a column of names, the likeliest first.
const NAMES: [&str; 4] = ["conceptname", "outcomename", "name", "outcome"];

/// Returns the controls that one value of the setting names.
pub fn read(text: &str, settings: &Settings, account: &mut Account) -> Result<Vec<Cohort>> {
    if !Key::ControlConcepts.setting().names_file(text) {
        return Ok(better::NEGATIVE_CONTROLS.map(|id| control(id, "")).into());
    }
    let recognise = |header: &str| IDS.iter().chain(&NAMES).any(|&known| known == squashed(header));
    let opening = Opening { sheet: None, hash: true, ..Opening::new(&recognise, settings) };
    let table = Table::open(&Source::File(text.into()), opening)?;
    let column_of =
        |known: &&str| table.headers.iter().position(|header| squashed(header) == *known);
    let names = NAMES.iter().find_map(column_of);
    let Some(ids) = IDS.iter().find_map(column_of) else {
        let error = table.header_error("there is no column of concept numbers");
        return Err(error.remedy("Name it concept_id. A concept_name is optional."));
    };
    let mut controls = Vec::new();
    let rows = table.each_row(limits::OUTCOMES, account, |row| {
        let cell = row.cell(ids);
        let Some(id) = concept_number(cell) else {
            let problem = format!("{} is not a concept number", quoted(cell));
            let error = table.cell_error(row.line, ids, problem);
            return Err(error.remedy("Give digits only, as in 438945."));
        };
        controls.push(control(id, names.map_or("", |column| row.cell(column))));
        Ok(())
    })?;
    let read_as = |column: usize| {
        if column == ids {
            Some("concept".into())
        } else {
            (Some(column) == names).then(|| "name".into())
        }
    };
    account.files.push(table.account("negative control concepts", rows, read_as));
    if rows == 0 { Err(table.no_rows()) } else { Ok(controls) }
}

fn concept_number(cell: &str) -> Option<i64> {
    let digits = cell.strip_suffix(".0").unwrap_or(cell);
    digits.parse().ok().filter(|&id| id > 0)
}

fn control(id: i64, name: &str) -> Cohort {
    let members = Members::Concept { id, is_unnamed: name.is_empty() };
    let name = if name.is_empty() { format!("Concept {id}") } else { printable(name).into() };
    Cohort { name, role: Role::NegativeControl, members }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_concept_number_is_whole_and_positive() {
        let found = ["438945", "438945.0", "4.5", "0", "-3", ""].map(concept_number);
        assert_eq!(found, [Some(438_945), Some(438_945), None, None, None, None]);
    }
}
