//! Which outcomes a study has, and the risk window of each.

use super::series::Tally;
use crate::error::Result;
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Doubt, Notice, Reading, Words, say};
use crate::settings::{Key, RiskWindow, Settings, Window};
use crate::study::Account;
use crate::study::names::{key, nearly_same};
use crate::text::{listed, quoted};
use std::collections::{HashMap, HashSet};

/// Returns each outcome with its rows. `rates` are given if an outcome with no row has had no
/// events.
pub fn with_rows<'a>(
    counts: &'a Records,
    rates: Option<&Records>,
    settings: &Settings,
    account: &mut Account,
) -> Vec<(Tally, Vec<&'a Record>)> {
    let only_name = settings.outcome.first().filter(|_| settings.outcome.len() == 1);
    let groups = counts.by_outcome().into_iter().enumerate().filter(|(_, rows)| !rows.is_empty());
    let tally =
        |i: usize| Tally::new(counts.outcomes.shown.get(i).or(only_name).cloned(), counts.role(i));
    let mut outcomes: Vec<_> = groups.map(|(i, rows)| (tally(i), rows)).collect();
    if let Some(rates) = rates.filter(|_| !counts.outcomes.shown.is_empty()) {
        for name in without_rows(counts, rates, settings, account) {
            outcomes.push((Tally::new(Some(name.clone()), None), Vec::new()));
        }
    }
    outcomes
}

/// Returns the monitored outcomes that only the rates have, and asks about the others there.
fn without_rows<'r>(
    counts: &Records,
    rates: &'r Records,
    settings: &Settings,
    account: &mut Account,
) -> Vec<&'r String> {
    let mut monitored = Vec::new();
    let mut others = Vec::new();
    for (index, name) in rates.outcomes.shown.iter().enumerate() {
        if counts.outcomes.find(name).is_some() {
            continue;
        }
        // A role in the rates says that an outcome is monitored.
        if rates.role(index).is_some() || is_said_to_belong(name, settings) {
            monitored.push(name);
        } else {
            others.push(name);
        }
    }
    for name in &monitored {
        let Some(near) = counts.outcomes.near(name) else { continue };
        let words = format!(
            "{} has no row in the counts and was read as having no events, but is nearly {}; if \
             they are one outcome, spell both alike",
            quoted(name),
            quoted(near)
        );
        account.warn(Concern::Outcomes, &rates.file, words);
    }
    if !others.is_empty() && settings.outcome.is_empty() && settings.no_case_yet.is_empty() {
        account.ask(question_of_absent(&others).in_file(&rates.file));
    }
    for name in &settings.no_case_yet {
        if ![ALL, NONE].contains(&name.as_str()) && rates.outcomes.find(name).is_none() {
            let words = say![Key::NoCaseYet, " names ", quoted(name), ", which has no rate"];
            account.warn(Concern::Outcomes, &rates.file, words);
        }
    }
    monitored
}

// These answers to `--no-case-yet` are in lower case, since "ALL" is a leukaemia.
const ALL: &str = "all";
const NONE: &str = "none";

fn is_said_to_belong(outcome: &str, settings: &Settings) -> bool {
    let names_it = |name: &String| name == ALL || key(name) == key(outcome);
    settings.no_case_yet.iter().chain(&settings.outcome).any(names_it)
}

/// Asks whether outcomes with no row are monitored. A table of rates often serves many studies, so
/// an outcome in it need not belong to this one.
fn question_of_absent(names: &[&String]) -> Notice {
    let reading =
        |meaning: String, answer: &str| Reading::new(meaning, Key::NoCaseYet.set_to(answer));
    let mut readings = vec![
        reading("no part of this study".into(), NONE),
        reading("monitored, with no case yet".into(), ALL),
    ];
    if (2..=3).contains(&names.len()) {
        let only = |name: &&String| reading(format!("only {} monitored", quoted(name)), name);
        readings.extend(names.iter().map(only));
    }
    let words = format!(
        "left out {}, with a rate but no row in the counts",
        listed(names.iter().map(|name| quoted(name)))
    );
    Notice::new(Concern::Outcomes, words).asking(Doubt::Firm, readings)
}

/// Warns of two names that are nearly the same. Two that have equally many rows, and share a look
/// and stratum, are taken to be really different.
pub fn report_near_names(counts: &Records, account: &mut Account) {
    let names = &counts.outcomes.shown;
    let rows = counts.by_outcome();
    // Names with different digits, such as codes, are never misspellings of each other.
    let mut families: HashMap<String, Vec<usize>> = HashMap::new();
    for (b, name) in names.iter().enumerate() {
        let family =
            families.entry(name.chars().filter(char::is_ascii_digit).collect()).or_default();
        for &a in family.iter().filter(|&&a| nearly_same(&names[a], name)) {
            let places: HashSet<_> =
                rows[a].iter().map(|record| (record.look, &record.strata)).collect();
            let share_a_place =
                rows[b].iter().any(|record| places.contains(&(record.look, &record.strata)));
            if let Some(first) =
                rows[b].first().filter(|_| !share_a_place || rows[a].len() != rows[b].len())
            {
                account.warn(
                    Concern::Outcomes,
                    &counts.file,
                    format!(
                        "{} (line {}) and {} were read as two outcomes; if they are one, spell \
                         both alike",
                        quoted(name),
                        first.line,
                        quoted(&names[a])
                    ),
                );
            }
        }
        family.push(b);
    }
}

/// Where a risk window is given.
#[derive(Debug, Clone, Copy)]
enum Origin<'a> {
    StudyFile,
    Table(&'a str),
    Setting,
}

impl Origin<'_> {
    fn words(self) -> Words {
        match self {
            Self::StudyFile => "the study file".into(),
            Self::Table(file) => Words::path(file),
            Self::Setting => Key::RiskWindow.flag(),
        }
    }
}

/// Returns an outcome's risk window, and warns if its sources disagree. Its own setting comes
/// first, then the files in the order of `stated`, then the setting for all.
pub fn window(
    outcome: &str,
    stated: &[(&str, Option<Window>)],
    settings: &Settings,
    account: &mut Account,
) -> Result<Window> {
    let is_outcome = |name: &str| key(name) == key(outcome);
    let is_overridden =
        settings.overrides.iter().any(|o| o.key == Key::RiskWindow && is_outcome(&o.outcome));
    let mut all = Vec::new();
    if is_overridden {
        all.push((Origin::StudyFile, settings.for_outcome(is_outcome)?.window_for(outcome)?));
    }
    all.extend(stated.iter().filter_map(|&(file, window)| Some((Origin::Table(file), window?))));
    if let Some(RiskWindow::Days(window)) = settings.risk_window {
        all.push((Origin::Setting, window));
    }
    let Some(&(origin, window)) = all.first() else {
        if settings.risk_window.is_none() {
            let usual = Window::USUAL;
            let words = say![
                format!("none is given, so events were expected on days {usual} after each dose; "),
                Key::RiskWindow.ask(),
                " or a risk_window column sets it"
            ];
            account.warn_about(Concern::Setting, "risk window", words);
        }
        return settings.window_for(outcome);
    };
    // A setting for one outcome is there to overrule the rates, but cannot change what the counts
    // hold.
    let counted = stated.first().and_then(|&(_, window)| window);
    let conflicts = |other: Window| other != window && (!is_overridden || Some(other) == counted);
    if let Some((other, _)) = all.iter().find(|&&(_, other)| conflicts(other)) {
        let words = say!["its risk window was used where it differs from that of ", other.words()];
        match origin {
            Origin::Table(file) => account.warn(Concern::Setting, file, words),
            _ => account.warn_about(Concern::Setting, origin.words(), words),
        }
    }
    Ok(window)
}
