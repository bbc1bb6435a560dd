//! The exact chances of a false alarm and of a true signal under a rule's boundary.

use super::alternative::alternative;
use super::case::{Case, Counted};
use super::given::Given;
use super::plan;
use super::results::look::ErrorRates;
use super::rules::{Boundary, DecisionRule};
use crate::settings::{Method, Settings};
use crate::stats::boundary::{Clock, Cut, Effect, Schedule, finish, performance};

/// Returns the mean size at a signal under the alternative. It costs a recursion, so only a given
/// threshold has it.
pub fn time_to_signal(
    rule: Method,
    settings: &Settings,
    schedule: &Schedule,
    cuts: &[Cut],
    null: &Effect,
) -> Option<f64> {
    if rule != Method::MaxSprt || Given::of(settings).is_none() {
        return None;
    }
    let effect = null.biased((alternative(settings) / settings.margin).ln(), 0.0);
    let size = performance(schedule, cuts, plan::gate(settings), Clock::Looks, &[effect])[0]
        .time_to_signal?;
    let model = schedule.looks().last().filter(|_| settings.max_expected.is_some());
    Some(model.map_or(size, |model| plan::in_stated_unit(size, settings, model)))
}

/// Returns a rule's exact error rates over the looks so far, if its boundary is to be scored.
pub fn error_rates(
    rule: &dyn DecisionRule,
    boundary: &Boundary,
    case: &Case,
) -> Option<ErrorRates> {
    let Counted { test, .. } = case.counted.as_ref().filter(|_| boundary.scored)?;
    let (mean, sd) = if rule.allows_for_bias() {
        case.bias(case.looks() - 1).map(|bias| (bias.mean, bias.sd))?
    } else {
        (0.0, 0.0)
    };
    let end = finish(test.schedule(), &boundary.cuts());
    let margin = case.settings().margin;
    let chance =
        |rr: f64| end.power(test.gate(), &test.null().biased(mean + (rr / margin).ln(), sd));
    let rr = alternative(case.settings());
    Some(ErrorRates {
        rule: rule.method(),
        false_alarm: chance(margin),
        rr,
        power: chance(rr),
        time_to_signal: time_to_signal(
            rule.method(),
            case.settings(),
            test.schedule(),
            &boundary.cuts(),
            test.null(),
        ),
    })
}
