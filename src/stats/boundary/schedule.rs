//! A sequence of looks, with the law of the count at each.

use super::law::Law;
use super::negative_binomial::NegativeBinomial;
use crate::stats::exposure::Exposure;
use crate::stats::likelihood::Trials;

#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    looks: Vec<Exposure>,
    /// The increment and the total at each look.
    laws: Vec<(Law, Law)>,
}

impl Schedule {
    /// A total that falls (a revision) adds nothing until it has recovered.
    pub fn new(looks: Vec<Exposure>) -> Self {
        let mut total = Law::Poisson(0.0);
        let (mut largest, mut mean, mut seen) = (0.0_f64, 0.0, Vec::<Trials>::new());
        let laws = looks.iter().map(|look| {
            let added = if let Exposure::Binomial(trials) = look {
                let new =
                    new_trials(trials, &mut seen, (look.size() as u64).saturating_sub(total.max()));
                let new = with_mean(new, look.expected() - mean);
                mean += expected(&new);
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
            (added, total.clone())
        });
        Self { laws: laws.collect(), looks }
    }

    pub fn looks(&self) -> &[Exposure] {
        &self.looks
    }

    pub fn laws(&self, t: usize) -> (&Law, &Law) {
        (&self.laws[t].0, &self.laws[t].1)
    }
}

fn expected(trials: &[Trials]) -> f64 {
    trials.iter().map(|t| t.events as f64 / (1.0 + t.z)).sum()
}

/// When z is revised for old events, as an SCCS does at every look, the new events make up the difference.
/// Otherwise the law would drift from the expected count that the statistic is centred on.
fn with_mean(trials: Vec<Trials>, mean: f64) -> Vec<Trials> {
    let events: u64 = trials.iter().map(|t| t.events).sum();
    if events == 0 || (expected(&trials) - mean).abs() < 1e-6 {
        return trials;
    }
    vec![Trials { events, z: (mean / events as f64).clamp(1e-6, 1.0 - 1e-6).recip() - 1.0 }]
}

/// What has grown since `seen`, up to `most` events: a revised z moves old events to a new group, and adds none.
fn new_trials(now: &[Trials], seen: &mut Vec<Trials>, mut most: u64) -> Vec<Trials> {
    let mut added = Vec::new();
    for (i, group) in now.iter().enumerate() {
        // Groups usually keep their order, which avoids a search.
        let same_place = seen.get(i).filter(|s| s.z == group.z).map(|_| i);
        let place =
            same_place.or_else(|| seen.iter().position(|s| s.z == group.z)).unwrap_or_else(|| {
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
            assert!((schedule.laws(t).1.expect(1.0, 1e-18, |k| k as f64) - expected).abs() < 1e-9);
        }
    }
}
