//! Where the campaign stood at a recorded look, from which any plan's share can be found again.

use super::snapshot::{Look, OutcomeLook};
use crate::settings::Window;
use crate::study::calendar::calendar;
use crate::study::campaign::{Campaign, Reached};
use crate::study::names::key;
use crate::study::pace::Pace;
use crate::study::{Role, Series, Study};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// How far the campaign had come at a look.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredCampaign {
    /// The periods with data, however many of them were looks.
    pub periods: u64,
    /// The new doses of each period.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    doses: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    period_days: Option<i32>,
}

/// The doses that had passed for one series, and the window that they passed through.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Passed {
    doses: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    window: Option<[i32; 2]>,
}

impl Passed {
    /// Returns the doses that have passed by a series' latest look, if its data give doses.
    pub fn of(series: &Series) -> Option<Self> {
        let window = series.paced_by.map(|window| [window.first, window.last]);
        Some(Self { doses: series.reached.last()?.passed?, window })
    }
}

impl StoredCampaign {
    /// Returns where the campaign stands in these data, given the `last` recorded look.
    pub fn of(data: &Study, last: Option<&Look>) -> Self {
        // A file of running totals may hold only its latest period, and has moved on all the same.
        let since_last = last.and_then(|last| {
            let place = data.periods.iter().position(|period| period.label == last.period);
            let added = place.map_or(1, |place| data.periods.len() - 1 - place);
            let before = last.campaign.as_ref()?.periods;
            (data.periods.len() as u64 <= before).then_some(before + added as u64)
        });
        let recorded_days = last.and_then(|last| last.days.as_ref());
        let starts_as_before = recorded_days.zip(data.days()).is_some_and(|([first, _], days)| {
            data.periods.len() > 1 && *first == calendar(days.first).to_string()
        });
        Self {
            periods: since_last.filter(|_| !starts_as_before).unwrap_or(data.periods.len() as u64),
            doses: data.campaign.doses.clone(),
            period_days: data.period_days(),
        }
    }

    /// Returns the doses that have since been added to the periods of an earlier look.
    pub fn doses_added_to(&self, earlier: &Self) -> f64 {
        let is_whole = |campaign: &Self| campaign.doses.len() as u64 == campaign.periods;
        let added = self.doses.iter().zip(&earlier.doses).map(|(now, then)| now - then);
        if is_whole(self) && is_whole(earlier) { added.sum() } else { 0.0 }
    }

    /// Returns the pace of an outcome of interest, if the data hold every period that has been.
    pub fn pace_of(&self, series: &Series, data: &Study) -> Option<Pace> {
        let has_pace = series.role == Role::Outcome && self.periods == data.periods.len() as u64;
        has_pace.then(|| Pace::at(data, series, data.periods.len() - 1)).flatten()
    }
}

/// Returns where the campaign stood at each look, for a series that the look does not hold.
/// An older entry does not say, so its periods and its series' doses tell.
fn in_general(looks: &[&Look]) -> Vec<Reached> {
    let mut labels = BTreeSet::new();
    let mut all = Vec::new();
    for look in looks {
        all.push(if let Some(campaign) = &look.campaign {
            let passed = look.outcomes.iter().filter_map(|series| series.passed);
            Reached {
                periods: campaign.periods,
                doses: campaign.doses.first().map(|_| campaign.doses.iter().sum()),
                passed: passed.map(|passed| passed.doses).reduce(f64::min),
            }
        } else {
            let periods = look.outcomes.iter().flat_map(|series| &series.periods);
            labels.extend(periods.map(|period| &period.period).chain([&look.period]));
            let doses = most_doses(&look.outcomes);
            Reached { periods: labels.len() as u64, doses, passed: doses }
        });
    }
    all
}

/// Returns the doses of the outcome that has the most, with its groups added together.
fn most_doses(all: &[OutcomeLook]) -> Option<f64> {
    let mut by_outcome = BTreeMap::<&str, f64>::new();
    for (series, doses) in all.iter().filter_map(|series| Some((series, series.doses?))) {
        let outcome = series.group.as_ref().map_or(&series.name, |group| &group.outcome);
        *by_outcome.entry(outcome).or_default() += doses;
    }
    by_outcome.into_values().reduce(f64::max)
}

/// Enters what one recorded look says of a series.
pub fn restore_look(series: &mut Series, t: usize, stored: &OutcomeLook) {
    series.paces.resize(series.looks.len(), None);
    series.paces[t].clone_from(&stored.pace);
    if let Some(Passed { doses, window }) = stored.passed {
        series.reached.resize(series.looks.len(), Reached::default());
        series.reached[t].passed = Some(doses);
        series.paced_by = window.map(|[first, last]| Window { first, last });
    }
}

/// Completes what the looks have said of each series, and returns the campaign at the last.
pub fn restore(outcomes: &mut [Series], looks: &[&Look]) -> Campaign {
    let general = in_general(looks);
    for series in outcomes {
        series.reached.resize(looks.len(), Reached::default());
        for (reached, general) in series.reached.iter_mut().zip(&general) {
            *reached = Reached { passed: reached.passed.or(general.passed), ..*general };
        }
    }
    let latest = looks.last().and_then(|look| look.campaign.as_ref());
    latest.map_or_else(Campaign::default, |stored| Campaign {
        doses: stored.doses.clone(),
        period_days: stored.period_days.filter(|days| (1..=36_600).contains(days)),
    })
}

/// Returns the series that no earlier look has held.
pub fn newcomers(standing: &[&Look], now: &[OutcomeLook]) -> Vec<String> {
    let Some(last) = standing.last() else { return Vec::new() };
    let known: BTreeSet<String> = last.outcomes.iter().map(|series| key(&series.name)).collect();
    let was_held = |name: &str| {
        standing.iter().flat_map(|look| &look.outcomes).any(|series| key(&series.name) == name)
    };
    let is_new = |name: &&String| !known.contains(&key(name)) && !was_held(&key(name));
    now.iter().map(|series| &series.name).filter(is_new).cloned().collect()
}
