//! What the whole of a plan can detect.

use super::course::Course;
use crate::analysis::alternative::{USUAL_POWER, alternative};
use crate::analysis::bayesian::Bayesian;
use crate::analysis::error_rates::time_to_signal;
use crate::analysis::given::Given;
use crate::analysis::model::Modelled;
use crate::analysis::plan;
use crate::analysis::results::look::{ErrorRates, LookResult};
use crate::analysis::results::{OutcomeResult, Results};
use crate::analysis::sequential::Test;
use crate::settings::{Method, RuleKind, Settings};
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, Effect, Gate, Limit, Rule, Schedule, finish};
use crate::stats::numeric::rising_root;
use crate::study::campaign::Reached;

/// A rule's chances over a whole plan, if the looks that are left come at the pace of those so far.
#[derive(Debug, Clone, Copy)]
pub struct Prospect {
    pub rates: ErrorRates,
    /// The RR at which the power is the usual 80%.
    pub detectable: Option<f64>,
    /// The expected events by the end, or all the events of a binomial series.
    pub in_all: f64,
}

/// Returns the looks of a plan with a limit in size: those so far, then even ones up to the limit.
fn up_to_limit(results: &Results, outcome: &OutcomeResult) -> Option<Vec<Exposure>> {
    let series = results.data.outcomes.iter().find(|series| series.name == outcome.name)?;
    let series = Modelled::under(series, outcome.settings.clone(), results.data.edition).ok()?;
    let settings = &*outcome.settings;
    let mut looks: Vec<Exposure> =
        series.counts()?.into_iter().map(|counts| counts.exposure).collect();
    let mut model = looks.iter().find(|look| look.size() > 0.0)?.clone();
    if settings.max_ratio.is_none() {
        model = under_latest_history(&mut looks).unwrap_or(model);
    }
    let Limit::Size(limit) = plan::limit(settings, &model).ok()?? else { return None };
    let size = looks.last()?.size();
    let left = ((limit - size) / (size / looks.len() as f64)).ceil().clamp(0.0, 52.0);
    looks.retain(|look| look.size() <= limit * (1.0 + 1e-9));
    let from = looks.last().map_or(0.0, Exposure::size);
    let steps = if from < limit * (1.0 - 1e-9) { left.max(1.0) } else { 0.0 };
    looks.extend(
        (1..=steps as u32)
            .map(|step| model.resized(from + (limit - from) * f64::from(step) / steps)),
    );
    Some(looks)
}

/// Restates conditional looks under the history of the latest, and returns that look. Several
/// histories amount to a count that drifts, and the latest is the best guess of the last.
fn under_latest_history(looks: &mut [Exposure]) -> Option<Exposure> {
    let latest @ Exposure::Conditional { historical, .. } = looks.last()?.clone() else {
        return None;
    };
    for look in looks {
        *look = latest.resized(look.expected() / historical as f64);
    }
    Some(latest)
}

fn is_by_share(settings: &Settings) -> bool {
    settings.is_planned_by_share() || settings.has_second_plan()
}

/// Returns a rule's gate and cuts over all the looks of a plan, if they are known in advance.
fn boundary(
    results: &Results,
    outcome: &OutcomeResult,
    method: Method,
    looks: &[Exposure],
    reached: &[Reached],
) -> Option<(Gate, Vec<Cut>)> {
    let settings = &*outcome.settings;
    let gate = plan::gate(settings);
    let is_level = |look: &LookResult| look.maxsprt.is_none_or(|test| test.alpha_target.is_none());
    match method {
        Method::MaxSprt if !settings.events_needed.is_empty() => None,
        Method::MaxSprt
            if settings.rule == RuleKind::Flat
                && !is_by_share(settings)
                && settings.delta == 0.5
                && outcome.looks.iter().all(is_level)
                && Given::of(settings).is_none() =>
        {
            let cv = outcome.looks.iter().rev().find_map(|look| look.maxsprt?.cv)?;
            let llr = |count: u64, look: &Exposure| look.signed_llr(count, settings.margin);
            Some((gate, Rule::beyond(&llr, cv, gate).cuts(looks)))
        }
        Method::MaxSprt => {
            let test = Test::along(settings, looks.to_vec(), reached).ok()?;
            let thresholds = test.under(results.data.edition).thresholds().ok()?;
            Some((gate, thresholds.into_iter().map(|threshold| threshold.cut).collect()))
        }
        Method::Bayes => {
            let bayesian = Bayesian::new(settings).ok()?;
            Some((bayesian.gate(), bayesian.cuts(looks, None)))
        }
        _ => None,
    }
}

/// Returns what a rule can detect over the whole plan. It is `None` for a plan with no end in size
/// or time, and for a rule whose boundary is not known in advance.
pub fn prospect(results: &Results, outcome: &OutcomeResult, method: Method) -> Option<Prospect> {
    let settings = &*outcome.settings;
    let (looks, reached) = if is_by_share(settings) {
        let mut course = Course::new(results, outcome, results.looks() - 1, 1.0).ok()?;
        under_latest_history(&mut course.looks);
        (course.looks, course.reached)
    } else {
        let looks = up_to_limit(results, outcome)?;
        let reached = Reached::bare(looks.len());
        (looks, reached)
    };
    let model = looks.iter().find(|look| look.size() > 0.0)?.clone();
    let in_all = match looks.last()? {
        last @ Exposure::Binomial(_) => last.size(),
        last => last.expected(),
    };
    let (gate, cuts) = boundary(results, outcome, method, &looks, &reached)?;
    let schedule = Schedule::new(looks);
    let null = Effect::fixed(settings.margin, &model);
    let end = finish(&schedule, &cuts);
    let chance = |shift: f64| end.power(gate, &null.biased(shift, 0.0));
    let rr = alternative(settings);
    let side = (rr / settings.margin).ln().signum();
    let shift = rising_root(|shift| chance(side * shift) - USUAL_POWER, 0.5, 0.25, 8.0, 1e-4);
    Some(Prospect {
        in_all,
        rates: ErrorRates {
            rule: method,
            false_alarm: chance(0.0),
            rr,
            power: chance((rr / settings.margin).ln()),
            time_to_signal: time_to_signal(method, settings, &schedule, &cuts, &null),
        },
        detectable: shift.is_finite().then(|| settings.margin * (side * shift).exp()),
    })
}
