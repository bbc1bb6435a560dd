//! Turns settings into the schedule of a surveillance, and refuses plans that are impossible.

use super::dispersion::{self, has_own_threshold, has_planned_looks};
use super::given::Given;
use super::share;
use crate::error::{Error, Result};
use crate::notice::{Concern, Remedy, say};
use crate::settings::{Key, RuleKind, Settings, SpendingKind};
use crate::stats::boundary::{Gate, Limit, Plan, Schedule, TooLarge};
use crate::stats::{Exposure, Tail};
use crate::study::limits;
use crate::text::{count, plain};

/// The longest continuous plan that must be followed event by event, in expected events (Poisson)
/// or events (binomial).
const LONGEST_CONTINUOUS: f64 = 50_000.0;

impl From<TooLarge> for Error {
    fn from(_: TooLarge) -> Self {
        Self::new(Concern::Size, "the plan is too long to follow event by event").remedy(say![
            "Add ",
            Key::Looks.such_as("N"),
            ", or use ",
            Key::Rule.set_to("spending"),
            ". If a bias is given, narrow it."
        ])
    }
}

/// Returns the conditions that any signal must meet: its side, its least count and its earliest
/// size.
pub fn gate(settings: &Settings) -> Gate {
    Gate {
        tail: settings.tail,
        min_events: settings.min_events,
        start: settings.delayed_start.unwrap_or(0.0),
    }
}

/// Returns the setting that holds this model's limit.
pub fn limit_key(model: &Exposure) -> Key {
    match model {
        Exposure::Poisson { .. } | Exposure::Dispersed { .. } => Key::MaxExpected,
        Exposure::Binomial(_) => Key::MaxEvents,
        Exposure::Conditional { .. } => Key::MaxRatio,
    }
}

/// Returns a size of this model in the unit that the settings give the limit in.
pub fn in_stated_unit(size: f64, settings: &Settings, model: &Exposure) -> f64 {
    match model {
        Exposure::Conditional { historical, .. } if settings.max_ratio.is_none() => {
            size * *historical as f64
        }
        _ => size,
    }
}

/// Returns what sizes are measured in.
pub fn size_unit(model: &Exposure) -> &'static str {
    match model {
        Exposure::Poisson { .. } | Exposure::Dispersed { .. } => "expected events",
        Exposure::Binomial(_) => "events",
        Exposure::Conditional { .. } => "times the historical person-time",
    }
}

/// Returns a limit in words, with its unit.
pub fn describe_limit(limit: Limit, model: &Exposure) -> String {
    match limit {
        Limit::Size(size) => format!("{} {}", plain(size), size_unit(model)),
        Limit::Events(events) => format!("{events} observed events"),
    }
}

fn stated_limit(settings: &Settings, model: &Exposure) -> Result<Option<Limit>> {
    match (model, settings.max_expected, settings.max_events, settings.max_ratio) {
        (_, None, None, None) => Ok(None),
        (Exposure::Poisson { .. } | Exposure::Dispersed { .. }, Some(size), None, None)
        | (Exposure::Conditional { .. }, None, None, Some(size)) => Ok(Some(Limit::Size(size))),
        (Exposure::Binomial(_), None, Some(events), None) => Ok(Some(Limit::Size(events as f64))),
        (Exposure::Conditional { historical, .. }, Some(expected), None, None) => {
            Ok(Some(Limit::Size(expected / *historical as f64)))
        }
        (Exposure::Conditional { .. }, None, Some(events), None) => Ok(Some(Limit::Events(events))),
        (Exposure::Conditional { .. }, ..) => {
            Err(Error::new(Concern::Plan, "the plan has more than one limit").remedy(say![
                "Keep one of ",
                Key::MaxEvents.ask(),
                ", ",
                Key::MaxRatio.ask(),
                " and ",
                Key::MaxExpected.ask(),
                "."
            ]))
        }
        _ => {
            let name = if matches!(model, Exposure::Binomial(_)) { "binomial" } else { "Poisson" };
            Err(Error::new(
                Concern::Plan,
                format!(
                    "the limit of a {name} plan is in {}, and another limit conflicts with that",
                    size_unit(model)
                ),
            )
            .remedy(say![
                "Give ",
                limit_key(model).ask(),
                " alone, or change ",
                Key::Model.ask(),
                "."
            ]))
        }
    }
}

/// Returns the limit in words, in the unit that the settings give it in.
fn describe_stated(settings: &Settings, limit: Limit, model: &Exposure) -> String {
    match settings.max_expected {
        Some(expected) => describe_limit(Limit::Size(expected), &Exposure::Poisson { expected }),
        None => describe_limit(limit, model),
    }
}

/// Returns the planned looks in the model's unit. Beside a conditional limit in expected events,
/// sizes that are too large to be person-time ratios are in expected events too.
fn look_sizes(settings: &Settings, model: &Exposure) -> Vec<f64> {
    let total: f64 = settings.look_sizes.iter().sum();
    let unit = match (model, settings.max_expected) {
        (&Exposure::Conditional { historical, .. }, Some(limit))
            if total * historical as f64 > limit * (1.0 + 1e-6) =>
        {
            historical as f64
        }
        _ => 1.0,
    };
    settings.look_sizes.iter().map(|size| size / unit).collect()
}

/// Returns the limit, stated or implied by the planned looks.
pub fn limit(settings: &Settings, model: &Exposure) -> Result<Option<Limit>> {
    let stated = stated_limit(settings, model)?;
    let sizes = look_sizes(settings, model);
    let total: f64 = sizes.iter().sum();
    let limit = match stated {
        None if settings.looks.is_some() && settings.is_planned_by_share() => {
            let problem = say![Key::Looks, " divides a limit, but this plan is in doses or looks"];
            let remedy =
                say!["Drop ", Key::Looks.reset(), ", or give ", Key::PlannedLooks.ask(), "."];
            return Err(Error::new(Concern::Plan, problem).remedy(remedy));
        }
        None if sizes.is_empty() && settings.looks.is_some() => {
            return Err(Error::new(Concern::Plan, "a number of looks needs a limit to divide")
                .remedy(say![
                    "Add ",
                    limit_key(model).ask(),
                    ", or give ",
                    Key::LookSizes.ask(),
                    "."
                ]));
        }
        _ if sizes.is_empty() => stated,
        _ if total <= 0.0 => {
            return Err(Error::new(Concern::Plan, "the look sizes add up to nothing")
                .remedy("Give at least one size above 0."));
        }
        _ if settings.looks.is_some_and(|n| n as usize != sizes.len()) => {
            return Err(Error::new(
                Concern::Plan,
                say![Key::Looks, format!(" conflicts with the {} ", sizes.len()), Key::LookSizes],
            )
            .remedy(say!["Drop ", Key::Looks.reset(), "."]));
        }
        None => Some(Limit::Size(total)),
        Some(limit) => {
            check_look_sizes(settings, total, limit)?;
            stated
        }
    };
    limit.map(|limit| check_reach(settings, model, limit)).transpose()
}

/// Refuses planned looks whose sizes add up to a `total` that conflicts with the limit.
fn check_look_sizes(settings: &Settings, total: f64, limit: Limit) -> Result<()> {
    let size = match limit {
        Limit::Size(size) => size,
        Limit::Events(events) => events as f64,
    };
    // Spending may stop short of its limit; a flat boundary is for the whole plan.
    let may_be_short = settings.rule == RuleKind::Spending;
    if total > size * (1.0 + 1e-6) || (total < size * (1.0 - 1e-6) && !may_be_short) {
        let conflict = format!(
            " add up to {}, which conflicts with the limit of {}",
            plain(settings.look_sizes.iter().sum()),
            plain(settings.max_expected.unwrap_or(size))
        );
        return Err(Error::new(Concern::Plan, say!["the ", Key::LookSizes, conflict])
            .remedy("Drop the limit, or make them agree."));
    }
    Ok(())
}

/// Refuses a limit within which nothing could signal.
fn check_reach(settings: &Settings, model: &Exposure, limit: Limit) -> Result<Limit> {
    let most_events = match (limit, model) {
        (Limit::Events(events), _) => events,
        (Limit::Size(size), Exposure::Binomial(_)) => size as u64,
        _ => u64::MAX,
    };
    let words = describe_stated(settings, limit, model);
    match limit {
        _ if settings.min_events > most_events => Err(Error::new(
            Concern::Plan,
            say![
                Key::MinEvents,
                format!(
                    " of {} is above the limit of {words}, so nothing could signal",
                    settings.min_events
                )
            ],
        )
        .remedy(say!["Lower ", Key::MinEvents.ask(), ", or raise the limit."])),
        Limit::Size(size) if settings.delayed_start.is_some_and(|start| start > size) => {
            Err(Error::new(
                Concern::Plan,
                say![
                    Key::DelayedStart,
                    format!(" is after the limit of {words}, so nothing could signal")
                ],
            )
            .remedy(say!["Lower ", Key::DelayedStart.ask(), ", or raise the limit."]))
        }
        Limit::Events(_) if settings.tail != Tail::Upper => {
            Err(Error::new(Concern::Plan, "a limit in observed events can only test for an excess")
                .remedy(say![
                    "Give the limit as ",
                    Key::MaxRatio.ask(),
                    ", or use ",
                    Key::Tail.set_to("upper"),
                    "."
                ]))
        }
        _ => Ok(limit),
    }
}

/// Returns the plan that the settings state; `None` if they leave it to the data's own looks.
pub fn stated(settings: &Settings, model: &Exposure) -> Result<Option<Plan>> {
    let Some(limit) = limit(settings, model)? else { return Ok(None) };
    let (end, in_events) = match limit {
        Limit::Size(size) => (size, matches!(model, Exposure::Binomial(_))),
        Limit::Events(events) => (events as f64, true),
    };
    let expands = settings.tail == Tail::Upper && settings.rule != RuleKind::Wald && !in_events;
    let longest = if expands { limits::COUNT } else { LONGEST_CONTINUOUS };
    let totals: Vec<f64> = match settings.looks {
        _ if !settings.look_sizes.is_empty() => running_totals(look_sizes(settings, model)),
        Some(looks) => (1..=looks).map(|t| end * t as f64 / looks as f64).collect(),
        None if matches!(model, Exposure::Dispersed { .. }) => {
            return Err(dispersion_needs_looks(settings));
        }
        None if model.resized(end).expected().max(if in_events { end } else { 0.0 }) > longest
            && !matches!(limit, Limit::Events(_)) =>
        {
            return Err(TooLarge.into());
        }
        None if matches!(model, Exposure::Binomial(_)) => {
            (1..=end as u64).map(|n| n as f64).collect()
        }
        None => return Ok(Some(Plan::Continuous { model: model.clone(), limit })),
    };
    if in_events
        && (settings.look_sizes.iter().any(|size| size.fract() != 0.0)
            || settings.looks.is_some_and(|n| n as f64 > end))
    {
        return Err(Error::new(Concern::Plan, "each look must add a whole number of events")
            .remedy(say![
                "Give whole ",
                Key::LookSizes.ask(),
                ", and no more ",
                Key::Looks.ask(),
                " than events."
            ]));
    }
    if totals.last().is_some_and(|&total| model.resized(total).expected() > limits::COUNT) {
        return Err(limits::exceeded("expected events", limits::COUNT as u64));
    }
    Ok(Some(match limit {
        Limit::Events(_) => Plan::AtEvents {
            model: model.clone(),
            counts: totals.iter().map(|total| total.round() as u64).collect(),
        },
        Limit::Size(_) => Plan::Looks(Schedule::new(
            totals.into_iter().map(|total| model.resized(total)).collect(),
        )),
    }))
}

fn running_totals(mut sizes: Vec<f64>) -> Vec<f64> {
    let mut total = 0.0;
    for size in &mut sizes {
        total += *size;
        *size = total;
    }
    sizes
}

/// Returns whether adding a look moves no earlier boundary: there is a plan, or the threshold is
/// given.
pub fn is_prospective(settings: &Settings) -> bool {
    has_schedule(settings) || Given::of(settings).is_some()
}

/// Returns whether the settings fix in advance how far surveillance goes, where the rule needs
/// that.
pub fn has_schedule(settings: &Settings) -> bool {
    let needs_no_limit = settings.rule == RuleKind::Wald
        || (settings.rule == RuleKind::Spending && !settings.alpha_targets.is_empty());
    settings.has_limit() || settings.is_planned_by_share() || needs_no_limit
}

/// Returns what a plan's description gains when its critical value is not from the recursion.
pub fn describe_method(plan: &Plan, settings: &Settings) -> &'static str {
    if plan.is_long(settings.tail) && settings.rule != RuleKind::Wald {
        " (its critical value is a close approximation)"
    } else {
        ""
    }
}

/// Returns the schedule in words.
pub fn describe(settings: &Settings, model: &Exposure, limit: Option<Limit>) -> String {
    if settings.is_planned_by_share() {
        return format!("over {}", share::describe(settings));
    }
    let Some(limit) = limit.map(|limit| describe_stated(settings, limit, model)) else {
        return "the file's own looks".into();
    };
    let sizes_given = Some(settings.look_sizes.len()).filter(|&looks| looks > 0);
    match settings.looks.map(|looks| looks as usize).or(sizes_given) {
        Some(looks) => format!("{} up to {limit}", count(looks, "planned look")),
        None if settings.rule == RuleKind::Spending || dispersion::takes_any_looks(settings) => {
            format!("any looks up to {limit}")
        }
        None => format!("continuous up to {limit}"),
    }
}

/// Returns the change that a plan needs before it can take a dispersion, if it needs one.
pub fn change_for_dispersion(settings: &Settings) -> Option<Remedy> {
    if settings.rule == RuleKind::Spending {
        let is_continuous =
            settings.spending == SpendingKind::Wald && settings.alpha_targets.is_empty();
        return is_continuous.then(|| Key::Spending.set_to("power"));
    }
    let is_continuous =
        has_schedule(settings) && !has_planned_looks(settings) && !has_own_threshold(settings);
    is_continuous.then(|| Key::Rule.set_to("spending"))
}

/// Returns the refusal of a plan that rests on a test at every instant.
fn dispersion_needs_looks(settings: &Settings) -> Error {
    let problem = say![Key::Dispersion, " needs looks, but the plan rests on a continuous test"];
    let looks = Key::Looks.such_as("N");
    Error::new(Concern::Plan, problem).remedy(match change_for_dispersion(settings) {
        Some(change) if settings.rule == RuleKind::Spending => say!["Use ", change, "."],
        Some(change) => say!["Use ", change, ", which allows for any looks, or add ", looks, "."],
        None => say!["Add ", looks, "."],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn look_sizes_add_up_to_running_totals() {
        assert_eq!(running_totals(vec![2.0, 0.5, 4.0]), [2.0, 2.5, 6.5]);
    }
}
