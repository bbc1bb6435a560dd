//! The roles that the user gives, over those in the tables: `--roles`, and then
//! `--negative-control`.

use crate::error::{Error, Result};
use crate::input::roles;
use crate::input::rows::Records;
use crate::notice::{Concern, Words, say};
use crate::settings::Settings;
use crate::study::names::key;
use crate::study::{Account, Role};
use crate::text::{listed, nearest, quoted};
use std::collections::HashMap;

/// Whether any of the tables has the outcome.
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

/// The rates take roles too, since an outcome that only they have is then one with no events.
pub fn assign(
    counts: &mut Records,
    rates: Option<&mut Records>,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let known = counts.outcomes.clone();
    let file = counts.file.clone();
    let remedy = |name: &str| match nearest(name, known.shown.iter().map(String::as_str)) {
        _ if known.shown.is_empty() => "Add an outcome column to the table.".into(),
        Some(near) => format!("Did you mean {}?", quoted(near)),
        None => {
            format!("The outcomes are {}.", listed(known.shown.iter().map(|name| quoted(name))))
        }
    };
    let mut tables: Vec<&mut Records> =
        [counts].into_iter().chain(rates.filter(|_| !known.shown.is_empty())).collect();
    if let Some(path) = &settings.roles {
        let list = roles::read(path, settings, account)?;
        let own = path.display().to_string();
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
                    .in_file(&own)
                    .at_line(entry.line)
                    .remedy("Give each outcome one role."));
            }
            if entry.names.iter().filter(|name| give(&mut tables, name, entry.role)).count() == 0 {
                absent.push(&entry.names[0]);
            }
        }
        if absent.len() == list.len() {
            let remedy = remedy(absent.first().map_or("", |name| name));
            return Err(Error::new(
                Concern::Outcomes,
                say!["the list gives a role to no outcome of ", Words::path(&file)],
            )
            .in_file(&own)
            .remedy(remedy));
        }
        for (name, near) in absent.iter().filter_map(|name| Some((name, known.near(name)?))) {
            account.warn(
                Concern::Outcomes,
                &own,
                format!(
                    "{} is not in the data, but is nearly {}; if they are one outcome, spell both \
                     alike",
                    quoted(name),
                    quoted(near)
                ),
            );
        }
        if !absent.is_empty() {
            account.remark(
                Concern::Outcomes,
                &own,
                format!("the data have no {}", listed(absent.iter().map(|name| quoted(name)))),
            );
        }
    }
    match settings
        .negative_control
        .iter()
        .find(|name| !give(&mut tables, name, Role::NegativeControl))
    {
        Some(name) => Err(Error::new(
            Concern::Outcomes,
            format!("there is no outcome {} to make a negative control", quoted(name)),
        )
        .in_file(file)
        .remedy(remedy(name))),
        None => Ok(()),
    }
}
