//! Turns a plan in doses or looks into the settings that a study file keeps.

use super::model::Modelled;
use super::{dispersion, share};
use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::{Key, Model, RuleKind, Settings};
use crate::stats::Exposure;
use crate::study::expected::Rate;
use crate::study::{Counts, Kind, Role, Series, Study, cell};
use crate::text::{plain, quoted};

/// How long surveillance is to last.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Length {
    Doses(f64),
    Looks(u64),
}

/// Returns the settings as a study keeps them. Under a flat rule, a length becomes a limit for
/// each outcome.
pub fn fixed(study: &Study, settings: &Settings) -> Result<Settings> {
    if let Some(series) = study.outcomes.first() {
        share::check_doses(settings, &series.reached_by_look())?;
    }
    if settings.rule == RuleKind::Spending || settings.has_limit() {
        return Ok(settings.clone());
    }
    let share = |length: &Length| match *length {
        Length::Doses(planned) => study.campaign.doses.iter().sum::<f64>() / planned,
        Length::Looks(planned) => study.periods.len() as f64 / planned as f64,
    };
    let doses = settings.planned_doses.map(|doses| Length::Doses(doses as f64));
    let lengths = [doses, settings.planned_looks.map(Length::Looks)].into_iter().flatten();
    match lengths.max_by(|a, b| share(a).total_cmp(&share(b))) {
        Some(length) => with_limits(study, settings, length),
        None => Ok(settings.clone()),
    }
}

/// Takes the conditional model for the outcomes whose rates give their events or an interval.
pub fn allow_for_uncertain_rates(study: &Study, settings: &mut Settings) {
    // These belong to the Poisson model, or would change their meaning without it.
    let needs_poisson = |settings: &Settings| {
        dispersion::of(settings).is_some() || settings.delayed_start.is_some()
    };
    let is_open = |series: &Series| {
        let in_force = settings.for_outcome(|name| series.is_called(name));
        !series.conditional
            && series.historical_events.is_some_and(|events| events > 0)
            && in_force.is_ok_and(|in_force| in_force.model.is_none() && !needs_poisson(&in_force))
    };
    let expects_events = |series: &&Series| series.cells.iter().any(|cell| cell.expected > 0.0);
    let (open, others): (Vec<&Series>, Vec<&Series>) =
        study.outcomes.iter().filter(expects_events).partition(|series| is_open(series));
    if study.kind != Kind::Poisson || open.is_empty() {
        return;
    }
    if others.is_empty() {
        settings.model = Some(Model::Conditional);
        return;
    }
    let conditional = Settings { model: Some(Model::Conditional), ..Settings::default() };
    for series in open {
        let is_whole = others.iter().all(|other| other.outcome() != series.outcome());
        let name = if is_whole { series.outcome() } else { &series.name };
        settings.set_for(name, Key::Model, &conditional);
    }
}

/// A plan of more events than this has planned looks, whose critical value is lower than a
/// continuous plan's.
const MOST_CONTINUOUS_EVENTS: f64 = 1000.0;

/// Returns the size that the doses so far will have reached once their windows have passed and
/// their reports are in.
fn eventual_size(series: &Modelled, exposure: &Exposure) -> f64 {
    let whole = |cell: &cell::Cell| match (cell.rate, cell.doses, series.outcome.window) {
        (Some(Rate::PerDay(rate)), Some(doses), Some(window)) => {
            rate * doses * f64::from(window.days())
        }
        _ => cell.expected / cell.completeness.filter(|&share| share > 0.0).unwrap_or(1.0),
    };
    if matches!(exposure, Exposure::Binomial(_)) {
        return exposure.size();
    }
    let cells = cell::so_far(&series.outcome.cells, usize::MAX);
    series.factor() * cells.iter().map(whole).sum::<f64>()
}

/// Returns the settings with a limit for each outcome of interest, as if the data went on as they
/// have begun.
fn with_limits(study: &Study, settings: &Settings, length: Length) -> Result<Settings> {
    let mut planned = settings.clone();
    for key in Key::SCHEDULE.into_iter().chain(Key::LENGTHS) {
        planned.set(key, "")?;
    }
    if settings.rule != RuleKind::Spending {
        planned.rho = Settings::default().rho;
    }
    for series in
        Modelled::all(study, settings)?.iter().filter(|series| series.outcome.role == Role::Outcome)
    {
        let name = &series.outcome.name;
        let doses = series.outcome.doses().and_then(|doses| doses.last().copied());
        let refuse = |problem: &str, remedy: Words| {
            Error::new(Concern::Plan, format!("{} {problem}", quoted(name)))
                .in_file(&study.name)
                .remedy(remedy)
        };
        let counts = series.counts().and_then(|mut counts| counts.pop());
        let Some(Counts { exposure, .. }) = counts else {
            let remedy = "Estimates need no plan.";
            return Err(refuse("has no counts, so it can have no limit", remedy.into()));
        };
        let times = match length {
            Length::Looks(looks) => looks as f64 / study.periods.len() as f64,
            Length::Doses(planned) => {
                let Some(so_far) = doses.filter(|&doses| doses > 0.0) else {
                    let remedy = "Add the doses, or plan by the number of looks.";
                    return Err(refuse("has no doses to plan by", remedy.into()));
                };
                planned / so_far
            }
        };
        let limit = times * eventual_size(series, &exposure);
        if limit <= 0.0 {
            return Err(refuse(
                "has nothing yet to plan from",
                say![
                    "Wait for more data, or give its limit yourself, as ",
                    Key::MaxExpected.ask(),
                    " or ",
                    Key::MaxEvents.ask(),
                    "."
                ],
            ));
        }
        let (key, text) = match exposure {
            Exposure::Binomial(_) => {
                (Key::MaxEvents, limit.ceil().max(settings.min_events as f64).to_string())
            }
            _ => (Key::MaxExpected, plain(limit)),
        };
        let looks = if let Length::Looks(looks) = length { looks.min(1000) } else { 52 };
        let mut limited = Settings { looks: Some(looks), ..Settings::default() };
        limited.set(key, &text).map_err(|error| error.about(&quoted(name)))?;
        planned.set_for(name, key, &limited);
        let needs_looks =
            limit > MOST_CONTINUOUS_EVENTS || matches!(exposure, Exposure::Dispersed { .. });
        if needs_looks && settings.rule == RuleKind::Flat {
            planned.set_for(name, Key::Looks, &limited);
        }
    }
    Ok(planned)
}
