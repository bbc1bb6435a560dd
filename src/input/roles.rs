//! A list of outcomes and their roles, for tables that do not say which outcomes are controls.

use super::Source;
use super::columns::Field;
use super::rows::role;
use super::table::{Opening, Table};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::Settings;
use crate::study::names::{is_missing, squashed};
use crate::study::{Account, Role, limits};
use std::path::Path;

/// One outcome of the list.
pub struct Listed {
    /// Its code, its name or both.
    pub names: Vec<String>,
    pub role: Role,
    pub line: u64,
}

fn names_outcome(header: &str) -> bool {
    let others = "name cohortid cohortname cohortdefinitionid cohortdefinitionname conceptid \
        conceptname exposuresoutcomesetid";
    matches!(Field::of(header), Some(Field::Outcome | Field::OutcomeId))
        || others.split(' ').any(|name| name == squashed(header))
}

/// Reads the list, leaving out rows that give no role or that are about a vaccine.
pub fn read(path: &Path, settings: &Settings, account: &mut Account) -> Result<Vec<Listed>> {
    let coding = |header: &str| {
        if let Some(Field::Role(coding)) = Field::of(header) { Some(coding) } else { None }
    };
    let source = Source::File(path.into());
    let recognise = |header: &str| names_outcome(header) || coding(header).is_some();
    let table = Table::open(
        &source,
        Opening { sheet: None, hash: true, ..Opening::new(&recognise, settings) },
    )?;
    let names: Vec<usize> =
        (0..table.headers.len()).filter(|&c| names_outcome(&table.headers[c])).collect();
    let roles = table
        .headers
        .iter()
        .enumerate()
        .find_map(|(column, header)| Some((column, coding(header)?)));
    // OHDSI's negative_control_outcome.csv has no column of roles.
    let of_all = (roles.is_none() && squashed(&source.stem()).contains("negativecontrol"))
        .then_some(Role::NegativeControl);
    if names.is_empty() || (roles.is_none() && of_all.is_none()) {
        return Err(table
            .header_error("a list of roles needs the columns outcome and role")
            .remedy(
                "Add them. A file with negative-controls in its name needs only the outcomes.",
            ));
    }
    let mut list = Vec::new();
    let rows = table.each_row(limits::TABLE_ROWS, account, |row| {
        let stated = roles.filter(|&(column, _)| {
            !["exposure", "vaccine"].contains(&squashed(row.cell(column)).as_str())
        });
        let read = |(column, coding): (usize, _)| {
            role(row.cell(column), coding)
                .map_err(|e| e.at_line(row.line).in_column(&table.headers[column]))
        };
        let names: Vec<String> = names
            .iter()
            .map(|&c| row.cell(c))
            .filter(|cell| !is_missing(cell))
            .map(Into::into)
            .collect();
        if let Some(role) = stated.map(read).transpose()?.flatten().or(of_all) {
            if names.is_empty() {
                return Err(Error::new(Concern::Outcomes, "the outcome is missing")
                    .at_line(row.line)
                    .remedy("Name it, or remove the row."));
            }
            list.push(Listed { names, role, line: row.line });
        }
        Ok(())
    })?;
    if of_all.is_some() {
        account.remark(
            Concern::Outcomes,
            &table.name,
            "by the name of this file, every outcome in it is a negative control",
        );
    }
    let read_as = |c: usize| match roles {
        _ if names.contains(&c) => Some("outcome".into()),
        Some((column, _)) if column == c => Some("role".into()),
        _ => None,
    };
    account.files.push(table.account("roles", rows, read_as));
    Ok(list)
}
