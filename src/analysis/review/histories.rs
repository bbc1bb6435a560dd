//! Groups under the conditional model, where each rate is as uncertain as its history.
//!
//! A group's events are Poisson(RR × ratio × G), and a history's are Poisson(G). Groups whose rates
//! come from one history share its G, so its error cancels when they are compared.

use crate::analysis::model::Modelled;
use crate::stats::{Curve, Exposure, Trials};
use crate::study::{Cell, RateSource};
use std::collections::BTreeMap;

/// What a group has of the strata whose rate rests on one history.
#[derive(Debug, Clone, Copy)]
pub struct Share {
    pub source: RateSource,
    observed: f64,
    /// Surveillance over historical person-time.
    ratio: f64,
}

/// Returns each cell's share, or `None` unless the model is conditional. A cell with no rate has a
/// ratio of 0.
pub fn shares(series: &Modelled, look: usize, cells: &[Cell]) -> Option<Vec<Share>> {
    let counts = series.looks[..=look].iter().rev().flatten().next()?.counts.as_ref()?;
    let Exposure::Conditional { historical, .. } = counts.exposure else { return None };
    let sources = &series.outcome.rate_sources;
    let is_one = sources.is_empty() || series.settings.historical_events.is_some();
    let whole = RateSource { place: usize::MAX, events: historical, person_days: None };
    let source_of =
        |cell: &Cell| sources.get(&cell.strata).filter(|_| !is_one).copied().unwrap_or(whole);
    let highest = (cells.iter())
        .filter_map(|cell| source_of(cell).ratio(cell.expected, cell.person_days))
        .fold(0.0, f64::max);
    let share = |cell: &Cell| {
        let source = source_of(cell);
        let ratio = source.ratio(cell.expected, cell.person_days).unwrap_or(highest);
        Share { source, observed: cell.observed, ratio: ratio * series.factor() }
    };
    Some(cells.iter().map(share).collect())
}

/// Adds up the shares of each history, and leaves out those with no person-time.
pub fn merged<'a>(shares: impl IntoIterator<Item = &'a Share>) -> Vec<Share> {
    let mut totals = BTreeMap::new();
    for share in shares {
        let empty = Share { observed: 0.0, ratio: 0.0, ..*share };
        let total = totals.entry(share.source.place).or_insert(empty);
        total.observed += share.observed;
        total.ratio += share.ratio;
    }
    totals.into_values().filter(|share| share.ratio > 1e-200).collect()
}

/// Returns the likelihood of one group's RR, from its merged shares.
pub fn curve(shares: &[Share]) -> Curve {
    let trials = |share: &Share| Trials {
        events: share.observed as u64 + share.source.events,
        z: share.ratio.recip(),
    };
    Curve::Binomial {
        cases: shares.iter().map(|share| share.observed as u64).sum(),
        trials: shares.iter().map(trials).filter(|group| group.events > 0).collect(),
    }
}

/// Returns twice the gain in log-likelihood from giving each group its own RR.
pub fn deviance(groups: &[&[Share]]) -> f64 {
    let together = groups.concat();
    (2.0 * (highest_log_likelihood(groups) - highest_log_likelihood(&[&together]))).max(0.0)
}

/// One history while the RRs are fitted.
struct Fitted {
    events: f64,
    /// Its events and those of every group.
    all_events: f64,
    /// Its G.
    mean: f64,
    /// What G is multiplied by to expect all those events.
    weight: f64,
}

/// A count's Poisson log-likelihood, less the terms that are the same for every mean.
fn log_likelihood(count: f64, mean: f64) -> f64 {
    if count > 0.0 { count * mean.ln() - mean } else { -mean }
}

/// Returns the highest log-likelihood with one RR for each group, by fitting the RRs and the
/// histories in turn. Each step raises it.
fn highest_log_likelihood(groups: &[&[Share]]) -> f64 {
    const MOST_STEPS: usize = 2000;
    let mut histories = BTreeMap::new();
    for share in groups.iter().copied().flatten() {
        let events = share.source.events as f64;
        let start = Fitted { events, all_events: events, mean: events.max(0.5), weight: 1.0 };
        histories.entry(share.source.place).or_insert(start).all_events += share.observed;
    }
    let historical: f64 = histories.values().map(|history| history.events).sum();
    let mut best = f64::NEG_INFINITY;
    for _ in 0..MOST_STEPS {
        let mut now: f64 =
            histories.values().map(|history| log_likelihood(history.events, history.mean)).sum();
        for group in groups {
            now += fit_group(group, &mut histories);
        }
        if now - best < 1e-9 {
            return now;
        }
        best = now;
        for history in histories.values_mut() {
            history.mean = history.all_events / history.weight;
            history.weight = 1.0;
        }
        // At the maximum the means add up to the historical events. Holding them to it saves steps.
        let total: f64 = histories.values().map(|history| history.mean).sum();
        if historical > 0.0 {
            for history in histories.values_mut() {
                history.mean *= historical / total;
            }
        }
    }
    best
}

/// Fits one group's RR, adds it to the weights of its histories, and returns its log-likelihood.
fn fit_group(group: &[Share], histories: &mut BTreeMap<usize, Fitted>) -> f64 {
    let observed: f64 = group.iter().map(|share| share.observed).sum();
    let expected: f64 =
        group.iter().map(|share| share.ratio * histories[&share.source.place].mean).sum();
    let rr = if observed > 0.0 { observed / expected } else { 0.0 };
    let mut sum = 0.0;
    for share in group {
        if let Some(history) = histories.get_mut(&share.source.place) {
            history.weight += rr * share.ratio;
            sum += log_likelihood(share.observed, rr * share.ratio * history.mean);
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_of_none_costs_only_its_mean() {
        assert_eq!(log_likelihood(0.0, 0.0), 0.0);
        assert_eq!(log_likelihood(0.0, 2.5), -2.5);
        assert_eq!(log_likelihood(3.0, 1.0), -1.0);
    }
}
