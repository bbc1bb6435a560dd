//! What the error of a background rate does to the false alarms of a test that takes it as exact.

use super::case::Case;
use super::model::Modelled;
use super::results::OutcomeResult;
use super::results::look::LookResult;
use crate::notice::{Concern, Notice, Remedy, say};
use crate::settings::{Key, RuleKind, SpendingKind};
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, Effect, walk};
use crate::study::Doubt;
use crate::text::{listed, percent, plain, quoted};

/// A chance within this factor of the promised one would be printed as the same figure.
const ROUNDING: f64 = 1.01;

/// Returns the true rate as a multiple of the stated one, as the conditional model draws it. A
/// gamma with the same mean and variance stands for that model's G, whose density is slow to
/// tabulate.
fn true_rate(margin: f64, historical: u64) -> Effect {
    let events = historical as f64;
    let mean = events + 0.5;
    let variance = events + 5.0 / 12.0;
    Effect::gamma(mean * mean / variance, margin * variance / mean / events)
}

/// Returns the chance of a false alarm of the sequential test by each look, given the rates.
fn false_alarms(series: &Modelled, case: &Case) -> Option<Vec<Option<f64>>> {
    let counted = case.counted.as_ref()?;
    let tests = counted.plain().ok()?;
    let schedule = counted.test.schedule();
    match schedule.looks().last()? {
        Exposure::Poisson { .. } => {}
        // This model's own alpha allows for the rates.
        Exposure::Conditional { .. } => {
            return Some(tests.iter().map(|test| test.alpha_spent).collect());
        }
        _ => return None,
    }
    series.historical_events()?;
    let cuts: Vec<Cut> = tests.iter().map(|test| test.cut).collect();
    let mut chances = Vec::new();
    walk(schedule, &cuts, |t, stopped| {
        let historical = series.effective_history(t, schedule.looks()[t].expected());
        let effect = historical.map(|events| true_rate(series.settings.margin, events));
        chances.push(effect.map(|effect| stopped.power(counted.test.gate(), &effect)));
    });
    Some(chances)
}

/// Gives each look its chance of a false alarm given the rates, and a doubt where that is too high.
pub fn assess(series: &Modelled, case: &Case, looks: &mut [LookResult]) {
    for (look, chance) in looks.iter_mut().zip(false_alarms(series, case).unwrap_or_default()) {
        look.false_alarm_given_rates = chance;
        // Past its limit a plan spends more than alpha, which is no fault of the rates.
        let spent = look.maxsprt.and_then(|test| test.alpha_spent).unwrap_or(0.0);
        let promised = series.settings.alpha.max(spent);
        if let Some(false_alarm) = chance.filter(|&chance| chance > ROUNDING * promised) {
            look.doubt(Doubt::UncertainRate { false_alarm });
        }
    }
}

/// Returns the change to the conditional model, with whatever keeps the plan's meaning under it.
fn remedy(series: &Modelled) -> Remedy {
    let settings = &series.settings;
    let mut remedy = Key::Model.set_to("conditional");
    if !settings.look_sizes.is_empty() && settings.max_expected.is_none() {
        let total: f64 = settings.look_sizes.iter().sum();
        let limit = format!("{total:.9e}").parse().unwrap_or(total);
        remedy = remedy.and(Key::MaxExpected.set_to(limit.to_string()));
    }
    if let Some((start, events)) = settings.delayed_start.zip(first_history(series)) {
        remedy = remedy.and(Key::DelayedStart.set_to(plain(start / events as f64)));
    }
    if settings.rule == RuleKind::Spending && settings.spending == SpendingKind::Optimal {
        remedy = remedy.and(Key::Spending.set_to("power"));
    }
    remedy
}

/// Returns the historical events in whose person-time a conditional plan would be measured.
fn first_history(series: &Modelled) -> Option<u64> {
    let counts = series.counts()?;
    let first = counts.iter().position(|counts| counts.exposure.size() > 0.0)?;
    series.effective_history(first, counts[first].exposure.expected())
}

/// The series that share one warning.
struct Affected {
    is_from_interval: bool,
    remedy: Remedy,
    names: Vec<String>,
    highest: f64,
}

impl Affected {
    fn warning(self) -> Notice {
        let cause = if self.is_from_interval {
            "have a wide interval"
        } else {
            "rest on few historical events"
        };
        let up_to = if self.names.len() > 1 { "up to " } else { "" };
        let words = say![
            format!("the rates of {} {cause}, ", listed(self.names)),
            "and treating them as exact raises the chance of a false alarm so far to ",
            format!("{up_to}{}; ", percent(self.highest)),
            self.remedy,
            " allows for that",
        ];
        Notice::new(Concern::Model, words)
    }
}

/// Returns the warnings for the series whose latest look has this doubt.
pub fn warnings(outcomes: &[OutcomeResult], series: &[&Modelled]) -> Vec<Notice> {
    let mut groups: Vec<Affected> = Vec::new();
    for (outcome, series) in outcomes.iter().zip(series) {
        let Some(chance) = outcome.doubts.iter().find_map(|doubt| match doubt {
            Doubt::UncertainRate { false_alarm } => Some(*false_alarm),
            _ => None,
        }) else {
            continue;
        };
        let is_from_interval =
            series.outcome.history_from_interval && series.settings.historical_events.is_none();
        let remedy = remedy(series);
        let name = quoted(&outcome.name);
        let is_alike = |group: &&mut Affected| {
            group.is_from_interval == is_from_interval && group.remedy == remedy
        };
        if let Some(group) = groups.iter_mut().find(is_alike) {
            group.names.push(name);
            group.highest = group.highest.max(chance);
        } else {
            groups.push(Affected { is_from_interval, remedy, names: vec![name], highest: chance });
        }
    }
    groups.into_iter().map(Affected::warning).collect()
}
