//! A sequence of looks, with the law of the count at each.

use super::law::Law;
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
        let (mut largest, mut seen) = (0.0_f64, Vec::<Trials>::new());
        let laws = looks.iter().map(|look| {
            let added = if let Exposure::Binomial(trials) = look {
                let added =
                    Law::of_trials(&new_trials(trials, &mut seen, (look.size() as u64).saturating_sub(total.max())));
                total = total.plus(&added);
                added
            } else {
                let added = Law::Poisson((look.size() - largest).max(0.0));
                largest = largest.max(look.size());
                total = Law::Poisson(largest);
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

/// What has grown since `seen`, up to `most` events: a revised z moves old events to a new group, and adds none.
fn new_trials(now: &[Trials], seen: &mut Vec<Trials>, mut most: u64) -> Vec<Trials> {
    let mut added = Vec::new();
    for (i, group) in now.iter().enumerate() {
        // Groups usually keep their order, which avoids a search.
        let same_place = seen.get(i).filter(|s| s.z == group.z).map(|_| i);
        let place = same_place.or_else(|| seen.iter().position(|s| s.z == group.z)).unwrap_or_else(|| {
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
