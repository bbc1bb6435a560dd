//! Which outcomes a study has, and the risk window of each.

use super::series::Tally;
use crate::error::Result;
use crate::input::rows::{Record, Records};
use crate::notice::Concern;
use crate::settings::{RiskWindow, Settings, Window};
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
        let (monitored, others): (Vec<_>, Vec<_>) =
            absent.partition(|(i, _)| rates.role(*i).is_some());
        for (name, near) in
            monitored.iter().filter_map(|(_, name)| Some((name, counts.outcomes.near(name)?)))
        {
            account.warn(Concern::Outcomes, &rates.file, format!("{} has no row in the counts and was read as having no events, but is nearly {}; if they are one outcome, spell both alike", quoted(name), quoted(near)));
        }
        outcomes.extend(
            monitored
                .into_iter()
                .map(|(_, name)| (Tally::new(Some(name.clone()), None), Vec::new())),
        );
        if !others.is_empty() && settings.outcome.is_empty() {
            let names = listed(others.iter().map(|(_, name)| quoted(name)));
            account.warn(Concern::Outcomes, &rates.file, format!("left out {names}, with a rate but no row in the counts; a role column here makes such outcomes count as having no events"));
        }
    }
    outcomes
}

/// Two names that are nearly the same, and that never share a row's look and stratum, are likely one outcome.
pub fn report_near_names(counts: &Records, account: &mut Account) {
    let (names, rows) = (&counts.outcomes.shown, counts.by_outcome());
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
                account.warn(Concern::Outcomes,
                    &counts.file,
                    format!(
                        "{} (line {}) and {} were read as two outcomes; if they are one, spell both alike",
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

/// An outcome's own setting comes first, then the files in the order given, then the setting for all.
pub fn window(
    outcome: &str,
    stated: &[(&str, Option<Window>)],
    settings: &Settings,
    account: &mut Account,
) -> Result<Window> {
    let is_own = |name: &str| key(name) == key(outcome);
    let own = settings
        .overrides
        .iter()
        .any(|o| o.key == crate::settings::Key::RiskWindow && is_own(&o.outcome));
    let own = own.then(|| settings.for_outcome(is_own)?.window_for(outcome)).transpose()?;
    let of_files = stated.iter().filter_map(|&(file, window)| Some((file, window?)));
    let general = if let Some(RiskWindow::Days(window)) = settings.risk_window {
        Some(("--risk-window", window))
    } else {
        None
    };
    let mut all =
        own.map(|window| ("the study file", window)).into_iter().chain(of_files).chain(general);
    let Some((source, window)) = all.next() else {
        if settings.risk_window.is_none() {
            account.warn(Concern::Outcomes, "risk window", format!("none is given, so events were expected on days {} after each dose; --risk-window or a risk_window column sets it", Window::USUAL));
        }
        return settings.window_for(outcome);
    };
    // A setting for one outcome is there to overrule the rates, but cannot change what the counts hold.
    let counted = stated.first().and_then(|first| first.1);
    if let Some((other, _)) =
        all.find(|other| other.1 != window && (own.is_none() || Some(other.1) == counted))
    {
        account.warn(
            Concern::Outcomes,
            source,
            format!("its risk window was used where it differs from that of {other}"),
        );
    }
    Ok(window)
}
