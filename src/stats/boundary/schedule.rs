//! A sequence of looks, with the law of the count at each.

use super::law::Law;
use super::negative_binomial::NegativeBinomial;
use crate::stats::exposure::Exposure;
use crate::stats::likelihood::{Trials, expected_cases};

/// The looks of a plan, with the distribution of the count at each when RR is 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    looks: Vec<Exposure>,
    laws: Vec<Laws>,
}

/// The laws of what one look adds to the count, and of the count so far.
#[derive(Debug, Clone, PartialEq)]
struct Laws {
    added: Law,
    total: Law,
}

impl Schedule {
    /// Works out the laws of these looks. A total that is revised downwards adds nothing until it
    /// has recovered.
    pub fn new(looks: Vec<Exposure>) -> Self {
        let mut total = Law::Poisson(0.0);
        let mut largest = 0.0_f64;
        let mut mean = 0.0;
        let mut seen = Vec::<Trials>::new();
        let laws = looks.iter().map(|look| {
            let added = if let Exposure::Binomial(trials) = look {
                let room = (look.size() as u64).saturating_sub(total.max());
                let new = new_trials(trials, &mut seen, room);
                let new = with_mean(new, look.expected() - mean);
                mean += expected_cases(&new);
                let added = Law::of_trials(&new);
                total = total.plus(&added);
                added
            } else {
                let law = |mean: f64| match *look {
                    Exposure::Dispersed { dispersion, .. } => {
                        NegativeBinomial::law(mean, dispersion)
                    }
                    _ => Law::Poisson(mean),
                };
                let added = law((look.size() - largest).max(0.0));
                largest = largest.max(look.size());
                total = law(largest);
                added
            };
            Laws { added, total: total.clone() }
        });
        Self { laws: laws.collect(), looks }
    }

    /// Returns the cumulative exposure at each look.
    pub fn looks(&self) -> &[Exposure] {
        &self.looks
    }

    /// Returns the laws of what look `t` adds, and of the cumulative count then.
    pub fn laws(&self, t: usize) -> (&Law, &Law) {
        (&self.laws[t].added, self.total(t))
    }

    /// Returns the law of the cumulative count at look `t`.
    pub fn total(&self, t: usize) -> &Law {
        &self.laws[t].total
    }
}

/// Returns the trials with a z at which they expect `mean` cases.
///
/// When z is revised for old events, as a self-controlled case series does at every look, the new
/// events must make up the difference. Otherwise the law would drift from the expected count that
/// the statistic is centred on.
fn with_mean(trials: Vec<Trials>, mean: f64) -> Vec<Trials> {
    let events: u64 = trials.iter().map(|group| group.events).sum();
    if events == 0 || (expected_cases(&trials) - mean).abs() < 1e-6 {
        return trials;
    }
    let share_of_cases = (mean / events as f64).clamp(1e-6, 1.0 - 1e-6);
    vec![Trials { events, z: share_of_cases.recip() - 1.0 }]
}

/// Returns what has grown since `seen`, and updates `seen`. No more than `most` events are new,
/// since a revised z moves old events to another group without adding any.
fn new_trials(now: &[Trials], seen: &mut Vec<Trials>, mut most: u64) -> Vec<Trials> {
    let mut added = Vec::new();
    for (i, group) in now.iter().enumerate() {
        // Groups usually keep their order, which avoids a search.
        let same_place = seen.get(i).filter(|known| known.z == group.z).map(|_| i);
        let place = same_place
            .or_else(|| seen.iter().position(|known| known.z == group.z))
            .unwrap_or_else(|| {
                seen.push(Trials { events: 0, z: group.z });
                seen.len() - 1
            });
        if group.events > seen[place].events {
            added.push(Trials { events: group.events - seen[place].events, z: group.z });
            seen[place].events = group.events;
        }
    }
    for group in added.iter_mut().rev() {
        group.events = group.events.min(most);
        most -= group.events;
    }
    added
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_law_keeps_to_the_expected_count_when_z_is_revised() {
        let schedule = Schedule::new(vec![
            Exposure::binomial(100, 9.0),
            Exposure::binomial(300, 19.0),
            Exposure::binomial(500, 24.0),
        ]);
        for (t, expected) in [10.0, 15.0, 20.0].into_iter().enumerate() {
            assert!((schedule.total(t).expect(1.0, 1e-18, |k| k as f64) - expected).abs() < 1e-9);
        }
    }
}
