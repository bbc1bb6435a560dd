//! What a reader must know before trusting the results.

use super::bias;
use super::given::Given;
use super::model::Modelled;
use super::results::{LookResult, OutcomeResult, Results};
use crate::settings::Method;
use crate::settings::{PriorFamily, RuleKind};
use crate::stats::Exposure;
use crate::text::count;
use crate::text::{listed, quoted};

/// A Poisson model treats the rate as exact. That fails once surveillance
/// has seen more than about a fifth of the person-time behind the rate.
const SMALL_HISTORY: f64 = 5.0;

/// With fewer controls than this, the error of the fitted bias adds noticeably to false alarms.
const FEW_CONTROLS: usize = 30;

/// `series` are those of the results' outcomes.
pub fn add(results: &mut Results, series: &[&Modelled]) {
    let naming = |applies: &dyn Fn(&OutcomeResult, &Modelled) -> bool| {
        let names: Vec<String> = results
            .outcomes
            .iter()
            .zip(series)
            .filter(|(o, s)| applies(o, s))
            .map(|(o, _)| quoted(&o.name))
            .collect();
        (!names.is_empty()).then(|| listed(names))
    };
    let ever = |o: &OutcomeResult, test: &dyn Fn(&LookResult) -> bool| o.looks.iter().any(test);
    let past_limit = |o: &OutcomeResult| ever(o, &|l| l.maxsprt.is_some_and(|m| m.past_limit));
    let overspent = |o: &OutcomeResult| {
        ever(o, &|l| {
            l.maxsprt.and_then(|m| m.alpha_spent).is_some_and(|a| a > o.settings.alpha * 1.000_001)
        })
    };
    let last_exposure = |s: &Modelled| {
        s.looks.iter().rev().flatten().find_map(|o| o.counts.as_ref().map(|c| c.exposure.clone()))
    };
    let grouped = results.outcomes.iter().any(|o| !o.by.is_empty());
    let warnings = [
        results.outcomes.is_empty().then(|| "every outcome in the data is a control; add --controls to see them".into()),
        results.bias.last().and_then(|b| b.reason.as_ref()).filter(|_| results.negative_controls > 0 && !grouped).map(|reason| format!("at the latest look {reason}")),
        naming(&|o, _| grouped && results.negative_controls > 0 && results.bias_of(Some(o)).last().is_some_and(|b| b.reason.is_some()))
            .map(|names| format!("at the latest look the negative controls in the groups of {names} are too few for a full bias fit; a series is never corrected by the controls of another group")),
        naming(&|o, _| o.settings.reporting_fraction != 1.0 && o.reporting_fraction.is_none())
            .map(|names| format!("reporting-fraction has no effect on {names}: it cancels in binomial counts, and does not apply to estimates or profiles")),
        naming(&|o, _| past_limit(o) && o.settings.rule == RuleKind::Spending).map(|names| format!("the plan of {names} has ended: its alpha is spent, so later looks can hardly signal; amend the limit to go on")),
        results.outcomes.iter().filter(|o| bias::fixed(&o.settings).is_none()).filter_map(|o| results.bias_of(Some(o)).last()).filter(|b| b.mle.is_some()).map(|b| b.informative).min().filter(|&n| n < FEW_CONTROLS).map(|n| format!("calibration rests on {} with an event or an estimate, and takes their bias as known, so it gives more false alarms than alpha; the corrected rule (--primary corrected) allows for how few they are", count(n, "negative control"))),
        naming(&|o, s| !o.settings.covariates.is_empty() && matches!(last_exposure(s), Some(Exposure::Poisson { .. } | Exposure::Conditional { .. }))).map(|names| format!("{names} has no comparison group, so its covariates widen the adjusted interval but cannot remove confounding; give rates by those strata")),
        naming(&|o, _| past_limit(o) && !o.settings.events_needed.is_empty()).map(|names| format!("the events needed are given for fewer looks than {names} has, and the later ones cannot signal")),
naming(&|o, _| past_limit(o) && o.settings.rule != RuleKind::Spending && o.settings.events_needed.is_empty()).map(|names| format!("the limit of the plan has been passed for {names}: the plan is over, and from there alpha is no longer controlled")),
        naming(&|o, _| overspent(o) && !past_limit(o) && Given::of(&o.settings).is_none()).map(|names| format!("the real looks of {names} differ from the planned ones, and more than alpha has been spent; --rule spending allows for any looks")),
        naming(&|_, s| matches!((last_exposure(s), s.outcome.historical_events), (Some(Exposure::Poisson { expected }), Some(c)) if (c as f64) < SMALL_HISTORY * expected))
            .map(|names| format!("the rates of {names} rest on few historical events, and treating them as exact raises false alarms; consider --model conditional")),
        naming(&|o, s| o.settings.rule == RuleKind::Flat && Given::of(&o.settings).is_none() && !o.is_unplanned(Method::MaxSprt) && o.settings.z.is_none() && matches!(last_exposure(s), Some(Exposure::Binomial(t)) if t.len() > 1))
            .map(|names| format!("z changes between the looks of {names}, but the plan's critical value is for the first z; give --z, or use --rule spending")),
        naming(&|o, _| o.settings.prior == PriorFamily::Uniform && ever(o, &|l| l.evidence.rr_lower.zip(l.evidence.rr).is_some_and(|(lower, rr)| lower > 1.0 && rr > o.settings.prior_upper || l.evidence.rr_upper < Some(o.settings.prior_lower))))
            .map(|names| format!("the data of {names} lie outside the uniform prior, which cuts the posterior off; widen --prior-lower and --prior-upper")),
        naming(&|o, _| o.plan.is_some() && ever(o, &|l| l.calibrated.is_some_and(|c| c.signal.is_none())))
            .map(|names| format!("at some looks of {names} the bias is too wide for a calibrated boundary; a continuous plan may only need --looks N")),
        (!results.outcomes.is_empty() && naming(&|o, _| ever(o, &|l| l.signal(results.primary).is_some())).is_none())
            .then(|| format!("the primary rule, {}, cannot be applied to these data, so it gives no signal; choose another --primary", results.primary.label())),
    ];
    let notes = [
        naming(&|o, _| o.provisional).map(|_| "With no plan a verdict is provisional. Its critical value is for this file's own looks and moves when one is added, so looking again each week gives more false alarms than alpha. Set a limit to fix it in advance.".into()),
        naming(&|o, _| ever(o, &|l| l.maxsprt.is_some_and(|m| m.events_needed.is_none() && m.cut.upper.is_some()))).map(|_| "The LLR of a case series is not that of one count. So no number of events is needed, and the alpha spent is approximate.".into()),
        naming(&|_, s| !s.outcome.histories.is_empty() && matches!(last_exposure(s), Some(Exposure::Conditional { .. }))).map(|_| "The rates rest on several histories. The test takes them as one that is as uncertain, so the alpha spent is approximate.".into()),
        naming(&|o, _| o.plan.is_none()).map(|_| "Estimates and profiles without counts have no MaxSPRT boundary, and their e-value is only approximate.".into()),
    ];
    results.warnings.extend(
        warnings
            .into_iter()
            .flatten()
            .map(|text: String| crate::notice::Notice::new(crate::notice::Concern::Plan, text)),
    );
    results.notes.extend(notes.into_iter().flatten());
}
