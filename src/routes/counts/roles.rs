//! The roles that the user gives, over those in the tables: `--roles`, and then
//! `--negative-control`.

use crate::error::{Error, Result};
use crate::input::roles;
use crate::input::rows::Records;
use crate::notice::{Concern, Words, say};
use crate::settings::Settings;
use crate::study::names::{Names, key};
use crate::study::{Account, Role};
use crate::text::{listed, nearest, quoted};
use std::collections::HashMap;
use std::path::Path;

/// Gives an outcome a role in each table, and returns whether any has that outcome.
fn give(tables: &mut [&mut Records], name: &str, role: Role) -> bool {
    let mut found = false;
    for table in tables {
        if let Some(outcome) = table.outcomes.find(name) {
            table.roles.resize(table.outcomes.shown.len(), None);
            table.roles[outcome] = Some((role, 0));
            found = true;
        }
    }
    found
}

/// Applies the user's roles. The rates take them too, since an outcome that only they have is then
/// one with no events.
pub fn assign(
    counts: &mut Records,
    rates: Option<&mut Records>,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let known = counts.outcomes.clone();
    let file = counts.file.clone();
    let mut tables = vec![counts];
    if !known.shown.is_empty() {
        tables.extend(rates);
    }
    if let Some(path) = &settings.roles {
        assign_list(path, &mut tables, &known, &file, settings, account)?;
    }
    for name in &settings.negative_control {
        if !give(&mut tables, name, Role::NegativeControl) {
            let problem =
                format!("there is no outcome {} to make a negative control", quoted(name));
            let error = Error::new(Concern::Outcomes, problem).in_file(file);
            return Err(error.remedy(suggestion(name, &known)));
        }
    }
    Ok(())
}

/// Applies the list of roles at `path`. `known` are the outcomes in the file of counts.
fn assign_list(
    path: &Path,
    tables: &mut [&mut Records],
    known: &Names,
    counts_file: &str,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let list = roles::read(path, settings, account)?;
    let file = path.display().to_string();
    let mut absent = Vec::new();
    let mut seen = HashMap::new();
    for entry in &list {
        let first = *seen.entry(key(&entry.names[0])).or_insert(entry);
        if first.role != entry.role {
            let problem = format!(
                "the role is {}, but line {} makes the same outcome {}",
                entry.role.word(),
                first.line,
                first.role.word()
            );
            return Err(Error::new(Concern::Outcomes, problem)
                .in_file(&file)
                .at_line(entry.line)
                .remedy("Give each outcome one role."));
        }
        let mut is_found = false;
        for name in &entry.names {
            is_found |= give(tables, name, entry.role);
        }
        if !is_found {
            absent.push(&entry.names[0]);
        }
    }
    if absent.len() == list.len() {
        let problem = say!["the list gives a role to no outcome of ", Words::path(counts_file)];
        let remedy = suggestion(absent.first().map_or("", |name| name), known);
        return Err(Error::new(Concern::Outcomes, problem).in_file(&file).remedy(remedy));
    }
    for name in &absent {
        let Some(near) = known.near(name) else { continue };
        let words = format!(
            "{} is not in the data, but is nearly {}; if they are one outcome, spell both alike",
            quoted(name),
            quoted(near)
        );
        account.warn(Concern::Outcomes, &file, words);
    }
    if !absent.is_empty() {
        let words = format!("the data have no {}", listed(absent.iter().map(|name| quoted(name))));
        account.remark(Concern::Outcomes, &file, words);
    }
    Ok(())
}

/// Returns the remedy for a name that is not among the known outcomes.
fn suggestion(name: &str, known: &Names) -> String {
    if known.shown.is_empty() {
        return "Add an outcome column to the table.".into();
    }
    match nearest(name, known.shown.iter().map(String::as_str)) {
        Some(near) => format!("Did you mean {}?", quoted(near)),
        None => {
            format!("The outcomes are {}.", listed(known.shown.iter().map(|name| quoted(name))))
        }
    }
}
