//! The scatter of each series' periods, as they were known at each recorded look.

use super::snapshot::{Look, Period};
use crate::stats::scatter::{Increment, Scatter};
use crate::study::Series;
use crate::study::names::key;
use std::collections::HashMap;

/// A series' periods in order of first appearance, each as it was last revised.
#[derive(Default)]
struct Known<'a> {
    places: HashMap<&'a str, usize>,
    periods: Vec<Increment>,
}

impl<'a> Known<'a> {
    fn update(&mut self, period: &'a Period) {
        let place = *self.places.entry(&period.period).or_insert(self.periods.len());
        self.periods.resize(self.places.len(), Increment::default());
        self.periods[place] =
            Increment { observed: period.observed as f64, expected: period.expected };
    }
}

/// Gives each series its scatter at the `standing` looks. A look stores only what has changed since
/// the one before it, withdrawn or not, so all that were `entered` are read.
pub fn restore(outcomes: &mut [Series], entered: &[&Look], standing: &[&Look]) {
    let mut known: HashMap<String, Known> = HashMap::new();
    for &look in entered {
        for stored in &look.outcomes {
            let series = known.entry(key(&stored.name)).or_default();
            for period in &stored.periods {
                series.update(period);
            }
        }
        if standing.iter().any(|&other| std::ptr::eq(other, look)) {
            for series in outcomes.iter_mut() {
                let so_far = known.get(&key(&series.name));
                series.recorded_scatter.push(so_far.and_then(|known| Scatter::of(&known.periods)));
            }
        }
    }
}
