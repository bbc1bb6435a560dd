//! Forecasts of the rest of a plan. They decide nothing.

mod course;
mod future;
mod prospect;

pub use super::results::outlook::{FutureLook, LIKELY, Likely, NoOutlook, Outlook, Suppositions};
pub use prospect::prospect;

use super::alternative::alternative;
use super::results::outlook::Chance;
use super::results::{OutcomeResult, Results};
use crate::settings::Method;
use crate::stats::Tail;
use crate::stats::bias::NormalBias;
use crate::study::Role;
use course::Course;
use future::Future;
use rayon::prelude::*;

/// Returns the bias that the deciding rule allows for, if that rule can be followed at all.
fn bias_in_force(
    results: &Results,
    outcome: &OutcomeResult,
    look: usize,
) -> Result<Option<NormalBias>, NoOutlook> {
    match results.primary {
        Method::MaxSprt => Ok(None),
        Method::Calibrated => {
            let bias = results.bias_of(Some(outcome)).get(look).and_then(|bias| bias.mle);
            bias.map(Some).ok_or(NoOutlook::Uncalibrated)
        }
        other => Err(NoOutlook::OtherRule(other)),
    }
}

/// Returns the outlook as it was at a look, counted from 0.
pub fn outlook(
    results: &Results,
    outcome: &OutcomeResult,
    look: usize,
    suppositions: Suppositions,
) -> Result<Outlook, NoOutlook> {
    if outcome.signalled(results.primary, look).is_some() {
        return Err(NoOutlook::Signalled);
    }
    if outcome.looks[look].is_masked() {
        return Err(NoOutlook::Masked);
    }
    if outcome.settings.tail == Tail::Lower {
        return Err(NoOutlook::Deficit);
    }
    let bias = bias_in_force(results, outcome, look)?;
    let course = Course::new(results, outcome, look, suppositions.pace.unwrap_or(1.0))?;
    let wald = outcome.looks[look].maxsprt.and_then(|test| test.wald);
    let has_accepted = wald.is_some_and(|wald| wald.accepted);
    if course.looks_left() == 0 || (has_accepted && bias.is_none()) {
        return Err(NoOutlook::Ended);
    }
    let future = Future::new(&course, bias)?;
    let rr = suppositions.rr.unwrap_or_else(|| future.estimate());
    let by_look = future.chances_at(rr);
    let rr_to_rule_out = alternative(course.settings());
    let is_ruled_out =
        |ahead| future.upper_limit(ahead).is_some_and(|upper| upper < rr_to_rule_out);
    let looks = future.looks(rr);
    let next = looks[0];
    let last = looks[looks.len() - 1];
    Ok(Outlook {
        looks_left: looks.len(),
        expected_at_end: last.expected,
        events_to_signal: next.events_needed.map(|needed| needed.saturating_sub(course.count)),
        rr,
        chance: Chance {
            no_effect: future.chance_with_no_effect(),
            at_estimate: by_look[by_look.len() - 1],
            predictive: future.predictive_chance(),
        },
        look_of_signal: by_look.iter().position(|&chance| chance >= 0.5).map(|j| looks[j].look),
        rr_to_rule_out,
        look_ruling_out: (1..=looks.len()).find(|&j| is_ruled_out(j)).map(|j| look + 1 + j),
        upper_at_end: future.upper_limit(looks.len()),
        is_ruled_out_already: is_ruled_out(0),
        future: looks,
        suppositions,
        period_days: course.period_days,
    })
}

impl Results {
    /// Gives each outcome of interest its outlook at the latest look.
    #[must_use]
    pub(crate) fn with_outlooks(mut self) -> Self {
        let latest = |outcome: &OutcomeResult| {
            let is_wanted = outcome.role == Role::Outcome;
            is_wanted.then(|| outlook(&self, outcome, self.looks() - 1, Suppositions::default()))
        };
        let outlooks: Vec<_> = self.outcomes.par_iter().map(latest).collect();
        for (outcome, outlook) in self.outcomes.iter_mut().zip(outlooks) {
            outcome.no_outlook = outlook.as_ref().and_then(|found| found.as_ref().err().copied());
            outcome.outlook = outlook.and_then(Result::ok);
        }
        self
    }
}
