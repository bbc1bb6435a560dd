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

/// Each outcome with its rows. `rates` are given if an outcome with no row has had no events.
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
        // A role in the rates says that an outcome is monitored.
        let absent = rates
            .outcomes
            .shown
            .iter()
            .enumerate()
            .filter(|(_, name)| counts.outcomes.find(name).is_none());
        let (monitored, others): (Vec<_>, Vec<_>) = absent
            .partition(|(i, name)| rates.role(*i).is_some() || is_said_to_belong(name, settings));
        for (name, near) in
            monitored.iter().filter_map(|(_, name)| Some((name, counts.outcomes.near(name)?)))
        {
            account.warn(
                Concern::Outcomes,
                &rates.file,
                format!(
                    "{} has no row in the counts and was read as having no events, but is nearly \
                     {}; if they are one outcome, spell both alike",
                    quoted(name),
                    quoted(near)
                ),
            );
        }
        outcomes.extend(
            monitored
                .into_iter()
                .map(|(_, name)| (Tally::new(Some(name.clone()), None), Vec::new())),
        );
        let others: Vec<&String> = others.into_iter().map(|(_, name)| name).collect();
        if !others.is_empty() && settings.outcome.is_empty() && settings.no_case_yet.is_empty() {
            account.ask(question_of_absent(&others).in_file(&rates.file));
        }
        let is_known = |name: &&String| {
            [ALL, NONE].contains(&name.as_str()) || rates.outcomes.find(name).is_some()
        };
        for unknown in settings.no_case_yet.iter().filter(|name| !is_known(name)) {
            let words = say![Key::NoCaseYet, " names ", quoted(unknown), ", which has no rate"];
            account.warn(Concern::Outcomes, &rates.file, words);
        }
    }
    outcomes
}

// They are in lower case, since "ALL" is a leukaemia.
const ALL: &str = "all";
const NONE: &str = "none";

fn is_said_to_belong(outcome: &str, settings: &Settings) -> bool {
    let names_it = |name: &String| name == ALL || key(name) == key(outcome);
    settings.no_case_yet.iter().chain(&settings.outcome).any(names_it)
}

/// A table of rates often serves many studies, so an outcome in it need not belong to this one.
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

/// Two names that are nearly the same, and that never share a row's look and stratum, are likely
/// one outcome.
pub fn report_near_names(counts: &Records, account: &mut Account) {
    let names = &counts.outcomes.shown;
    let rows = counts.by_outcome();
    let mut families: HashMap<String, Vec<usize>> = HashMap::new();
    for (b, name) in names.iter().enumerate() {
        let family =
            families.entry(name.chars().filter(char::is_ascii_digit).collect()).or_default();
        for &a in family.iter().filter(|&&a| nearly_same(&names[a], name)) {
            let places: HashSet<_> =
                rows[a].iter().map(|record| (record.look, &record.strata)).collect();
            let shared = rows[b]
                .iter()
                .filter(|record| places.contains(&(record.look, &record.strata)))
                .count();
            if let Some(first) =
                rows[b].first().filter(|_| shared == 0 || rows[a].len() != rows[b].len())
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

/// An outcome's own setting comes first, then the files in the order given, then the setting for
/// all.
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
