//! Gathers the doubts about one series at one look: those of its input, and those of its counts.

use super::model::Modelled;
use crate::stats::{Tail, p_value};
use crate::study::{Counts, Doubt, Observation, Study};

/// With a lower-tail p below this, missing cases are likelier than luck.
const FAR_TOO_FEW: f64 = 0.001;

/// Returns the doubts that the input raises, which hold at every look.
pub fn of_input(series: &Modelled, study: &Study) -> Vec<Doubt> {
    let account = &study.account;
    let relevant = account
        .doubts
        .iter()
        .filter(|doubted| doubted.about.as_ref().is_none_or(|name| series.outcome.is_called(name)));
    let cautions = account.cautions_for(series.outcome.outcome());
    relevant
        .map(|doubted| doubted.doubt.clone())
        .chain(cautions.into_iter().map(|caution| Doubt::Design { caution }))
        .chain(account.flaw.map(|flaw| Doubt::Uncontrolled { flaw }))
        .collect()
}

/// Returns all the doubts at a look, worst first.
pub fn at_look(of_input: &[Doubt], observation: Option<&Observation>) -> Vec<Doubt> {
    let mut doubts = of_input.to_vec();
    if observation.is_some_and(has_too_few) {
        doubts.push(Doubt::TooFewEvents);
    }
    doubts.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    doubts.dedup();
    doubts
}

fn has_too_few(observation: &Observation) -> bool {
    let is_low = |counts: &Counts| (counts.observed as f64) < counts.exposure.expected();
    observation.counts.as_ref().is_some_and(is_low)
        && p_value(&observation.tested(), 0.0, Tail::Lower).is_some_and(|p| p < FAR_TOO_FEW)
}
