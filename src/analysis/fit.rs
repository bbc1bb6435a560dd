//! The check of fit: whether the counts vary from period to period more than the model allows.

use super::model::Modelled;
use super::results::OutcomeResult;
use super::results::look::{GoodnessOfFit, LookResult};
use super::{dispersion, plan};
use crate::notice::{Concern, Notice, Remedy, say};
use crate::settings::{Key, Method};
use crate::stats::Exposure;
use crate::stats::scatter::{Increment, Scatter};
use crate::study::{Counts, Doubt};
use crate::text::{listed, number, plain, quoted};

/// A p below this raises a doubt.
const POOR_FIT: f64 = 0.001;
/// Beside a signal, which uneven counts could have caused, less evidence is enough.
const POOR_FIT_AT_SIGNAL: f64 = 0.01;
/// The most that the setting takes.
const MOST_DISPERSION: f64 = 100.0;

/// Returns what each period adds to the cumulative counts.
fn increments(counts: &[Counts]) -> Vec<Increment> {
    let mut before = Increment::default();
    let added = |total: &Counts| {
        let now =
            Increment { observed: total.observed as f64, expected: total.exposure.expected() };
        let earlier = std::mem::replace(&mut before, now);
        Increment {
            observed: now.observed - earlier.observed,
            expected: now.expected - earlier.expected,
        }
    };
    counts.iter().map(added).collect()
}

/// Gives each look its fit, from what was known by then, and a doubt where that is poor.
pub fn assess(series: &Modelled, looks: &mut [LookResult]) {
    let has_rate = |counts: &Counts| !matches!(counts.exposure, Exposure::Binomial(_));
    let Some(counts) = series.counts().filter(|counts| counts.iter().all(has_rate)) else { return };
    let periods = increments(&counts);
    let primary = series.settings.primary.unwrap_or(Method::MaxSprt);
    let mut has_signalled = false;
    for (t, look) in looks.iter_mut().enumerate() {
        has_signalled |= look.signal(primary) == Some(true);
        let recorded = series.outcome.recorded_scatter.get(t).copied();
        let Some(scatter) = recorded.unwrap_or_else(|| Scatter::of(&periods[..=t])) else {
            continue;
        };
        // Under the model, a raised risk raises the ratio of variance to mean too.
        let rr = counts[t].observed as f64 / counts[t].exposure.expected();
        let allowed = dispersion::of(&series.settings)
            .map_or(1.0, |stated| 1.0 + (stated - 1.0) * rr.max(1.0));
        let fit = GoodnessOfFit { dispersion: scatter.dispersion(), p: scatter.p(allowed) };
        look.fit = Some(fit);
        let poor_below = if has_signalled { POOR_FIT_AT_SIGNAL } else { POOR_FIT };
        if fit.p < poor_below {
            look.doubt(Doubt::UnevenCounts { dispersion: fit.dispersion / allowed });
        }
    }
}

/// Returns the setting at this estimate, with whatever else the plan needs in order to take it.
fn remedy(series: &Modelled, estimate: f64) -> Remedy {
    let settings = &series.settings;
    let value = ((10.0 * estimate).round() / 10.0).clamp(1.1, MOST_DISPERSION);
    let mut remedy = Key::Dispersion.set_to(plain(value));
    let is_conditional = |counts: &Counts| matches!(counts.exposure, Exposure::Conditional { .. });
    if series.counts().is_some_and(|counts| counts.iter().any(is_conditional)) {
        remedy = remedy.and(Key::Model.set_to("poisson"));
        if settings.max_ratio.is_some() || settings.max_events.is_some() {
            remedy = remedy.and(Key::MaxExpected.such_as("N"));
        }
    }
    plan::change_for_dispersion(settings).into_iter().fold(remedy, Remedy::and)
}

/// Returns the warning about the series whose fit is poor at the latest look.
pub fn warning(outcomes: &[OutcomeResult], series: &[&Modelled]) -> Option<Notice> {
    let is_uneven = |doubt: &Doubt| matches!(doubt, Doubt::UnevenCounts { .. });
    let doubted: Vec<(&Modelled, f64)> = (outcomes.iter().zip(series))
        .filter(|(outcome, _)| outcome.doubts.iter().any(is_uneven))
        .filter_map(|(outcome, &series)| Some((series, outcome.fit?.dispersion)))
        .collect();
    let &(worst, estimate) = doubted.iter().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    let names = doubted.iter().map(|(series, estimate)| {
        format!("{} (dispersion {})", quoted(&series.outcome.name), number(*estimate))
    });
    let words = say![
        format!("the counts of {} vary between periods ", listed(names)),
        "more than the model allows, which raises false alarms; ",
        "season, publicity or batches of reports may be the cause; give ",
        Key::Rates.such_as("FILE"),
        " with rates by month, or allow for it with ",
        remedy(worst, estimate),
        if doubted.len() > 1 { ", which a study file can set for each outcome" } else { "" },
    ];
    Some(Notice::new(Concern::Model, words))
}
