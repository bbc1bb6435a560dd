//! Conditional Poisson regression of a self-controlled case series, with terms for age and season.
//!
//! Given how many events a person had, each falls in one of that person's intervals with a chance
//! in proportion to its days times its rate. So whatever is constant within a person cancels. See
//! "Designs" in `docs/reference/cohort.md`.

mod basis;

pub use basis::Basis;

use super::profile::Profile;
use super::regression::{Expansion, Nuisance, Regression, profile};
use std::cell::RefCell;

/// The precision of a prior on each term. It is too weak to move an estimate, and only keeps the
/// term of an age group with no events finite.
const RIDGE: f64 = 1e-6;
/// The information steers Newton's steps and no result, so it is reused within this distance.
const STALE: f64 = 0.4;

/// Days of one person with one age, season and exposure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Interval {
    pub age: u16,
    pub season: u8,
    pub at_risk: bool,
    pub days: u32,
}

fn add_scaled(sum: &mut [f64], scale: f64, row: &[f64]) {
    for (sum, x) in sum.iter_mut().zip(row) {
        *sum += scale * x;
    }
}

/// The time and the events of all the people who had an event.
#[derive(Debug, Default)]
pub struct CaseSeries {
    intervals: Vec<Interval>,
    cases: Vec<Case>,
    /// The interval of each event; its days are not used.
    events: Vec<Interval>,
    /// The events of the cases that have both risk and control time. No others tell of β.
    informative: u64,
    /// Those of them that fell in risk time.
    informative_at_risk: u64,
}

#[derive(Debug, Clone, Copy)]
struct Case {
    events: f64,
    /// Where its intervals end, and the next case's begin.
    end: usize,
}

/// The curve, and the binomial totals that have the same expectation under no effect.
#[derive(Debug, Clone)]
pub struct Fitted {
    pub curve: Profile,
    pub cases: u64,
    pub controls: u64,
    pub z: f64,
}

impl CaseSeries {
    /// Adds one person's intervals, and the interval of each of their events.
    pub fn add(&mut self, intervals: &[Interval], events: impl IntoIterator<Item = Interval>) {
        let before = self.events.len();
        self.events.extend(events);
        self.intervals.extend(intervals);
        let added = &self.events[before..];
        self.cases.push(Case { events: added.len() as f64, end: self.intervals.len() });
        let has_time = |at_risk: bool| intervals.iter().any(|interval| interval.at_risk == at_risk);
        if has_time(true) && has_time(false) {
            self.informative += added.len() as u64;
            self.informative_at_risk += added.iter().filter(|event| event.at_risk).count() as u64;
        }
    }

    /// Returns the lowest and the highest level of age.
    pub fn age_range(&self) -> (usize, usize) {
        let ages = || self.intervals.iter().map(|interval| usize::from(interval.age));
        (ages().min().unwrap_or(0), ages().max().unwrap_or(0))
    }

    /// Returns each case's number of events, with its intervals.
    fn each_case(&self) -> impl Iterator<Item = (f64, &[Interval])> {
        self.cases.iter().scan(0, |start, case| {
            let intervals = &self.intervals[*start..case.end];
            *start = case.end;
            Some((case.events, intervals))
        })
    }

    /// Returns the profile likelihood of β, adjusted for age and season.
    pub fn fit(&self, age: &Basis, season: &Basis) -> Fitted {
        let events = self.informative;
        let cases = self.informative_at_risk;
        let model = Model::new(self, age, season);
        let scale = (1.0 / (cases as f64 + 1.0) + 1.0 / ((events - cases) as f64 + 1.0)).sqrt();
        let fitted = if events > 0 { profile(&model, Nuisance::Maximised, scale) } else { None };
        let Some((curve, at_peak)) = fitted else {
            let flat = vec![(-1.0, 0.0), (0.0, 0.0), (1.0, 0.0)];
            let curve = Profile::new(flat).expect("three distinct points");
            return Fitted { curve, cases: 0, controls: 0, z: 1.0 };
        };
        // The slope at β = 0 is the cases less those that are expected.
        let expected = cases as f64 - model.expand(0.0, &at_peak).slope;
        Fitted {
            curve,
            cases,
            controls: events - cases,
            z: (events as f64 / expected.max(1e-12) - 1.0).clamp(1e-6, 1e6),
        }
    }
}

/// A case series as a regression, whose nuisance terms are those of age and then of season.
struct Model<'a> {
    series: &'a CaseSeries,
    age: &'a Basis,
    season: &'a Basis,
    events_by_age: Vec<f64>,
    events_by_season: Vec<f64>,
    events_at_risk: f64,
    cache: RefCell<Cache>,
}

/// The information as it was last computed.
#[derive(Default)]
struct Cache {
    /// β and the nuisance terms then.
    at: Vec<f64>,
    information: Vec<f64>,
}

impl<'a> Model<'a> {
    fn new(series: &'a CaseSeries, age: &'a Basis, season: &'a Basis) -> Self {
        let mut events_by_age = vec![0.0; age.levels()];
        let mut events_by_season = vec![0.0; season.levels()];
        let mut events_at_risk = 0.0;
        for event in &series.events {
            events_by_age[usize::from(event.age)] += 1.0;
            events_by_season[usize::from(event.season)] += 1.0;
            events_at_risk += f64::from(event.at_risk);
        }
        let cache = RefCell::default();
        Self { series, age, season, events_by_age, events_by_season, events_at_risk, cache }
    }

    /// Returns the sum over events of the covariance of the terms within the event's own person.
    fn information(&self, weight: impl Fn(&Interval) -> f64) -> Vec<f64> {
        let split = self.age.terms();
        let seasons = self.season.levels();
        let terms = split + self.season.terms();
        let mut sum = vec![0.0; terms * terms];
        let mut mean = vec![0.0; terms];
        let mut cells = vec![0.0; self.age.levels() * seasons];
        let mut add_square = |scale: f64, x: &[f64]| {
            for (i, row) in sum.chunks_mut(terms).enumerate() {
                add_scaled(&mut row[..=i], scale * x[i], x);
            }
        };
        for (events, intervals) in self.series.each_case() {
            let total: f64 = intervals.iter().map(&weight).sum();
            mean.fill(0.0);
            for interval in intervals {
                let share = weight(interval) / total;
                let age = usize::from(interval.age);
                let season = usize::from(interval.season);
                add_scaled(&mut mean, share, self.age.row(age));
                add_scaled(&mut mean[split..], share, self.season.row(season));
                cells[age * seasons + season] += events * share;
            }
            add_square(-events, &mean);
        }
        for (cell, &expected) in cells.iter().enumerate().filter(|&(_, &expected)| expected > 0.0) {
            mean[..split].copy_from_slice(self.age.row(cell / seasons));
            mean[split..].copy_from_slice(self.season.row(cell % seasons));
            add_square(expected, &mean);
        }
        sum
    }
}

impl Regression for Model<'_> {
    fn start(&self) -> Vec<f64> {
        vec![0.0; self.age.terms() + self.season.terms()]
    }

    fn expand(&self, beta: f64, nuisance: &[f64]) -> Expansion {
        let (of_age, of_season) = nuisance.split_at(self.age.terms());
        let effects = [self.age.effects(of_age), self.season.effects(of_season)];
        let [ages, seasons] =
            effects.each_ref().map(|effects| effects.iter().map(|x| x.exp()).collect::<Vec<_>>());
        let exposure = [1.0, beta.exp()];
        let weight = |interval: &Interval| {
            f64::from(interval.days)
                * ages[usize::from(interval.age)]
                * seasons[usize::from(interval.season)]
                * exposure[usize::from(interval.at_risk)]
        };
        let mut expansion = Expansion::zero(nuisance.len(), 0);
        let observed = self.events_by_age.iter().chain(&self.events_by_season);
        let linear: f64 =
            effects.iter().flatten().zip(observed).map(|(effect, events)| effect * events).sum();
        expansion.value = self.events_at_risk * beta + linear;
        expansion.slope = self.events_at_risk;
        // Each case takes its expected events off these, which leaves the residuals.
        let mut by_age = self.events_by_age.clone();
        let mut by_season = self.events_by_season.clone();
        let mut weights = Vec::new();
        for (events, intervals) in self.series.each_case() {
            weights.clear();
            weights.extend(intervals.iter().map(weight));
            let total: f64 = weights.iter().sum();
            // A step so long that a person's rate vanishes must look worse, not infinitely good.
            expansion.value -= if total > 1e-290 { events * total.ln() } else { f64::INFINITY };
            let scale = events / total;
            let mut at_risk = 0.0;
            for (interval, weight) in intervals.iter().zip(&weights) {
                by_age[usize::from(interval.age)] -= scale * weight;
                by_season[usize::from(interval.season)] -= scale * weight;
                at_risk += weight * f64::from(interval.at_risk);
            }
            expansion.slope -= scale * at_risk;
        }
        let (for_age, for_season) = expansion.gradient.split_at_mut(of_age.len());
        for (gradient, basis, residuals) in
            [(for_age, self.age, by_age), (for_season, self.season, by_season)]
        {
            for (level, residual) in residuals.into_iter().enumerate() {
                add_scaled(gradient, residual, basis.row(level));
            }
        }
        if !nuisance.is_empty() && expansion.value.is_finite() {
            let here = [&[beta], nuisance].concat();
            let mut cache = self.cache.borrow_mut();
            let has_moved = cache.at.iter().zip(&here).any(|(a, b)| (a - b).abs() > STALE);
            if cache.at.is_empty() || has_moved {
                *cache = Cache { at: here, information: self.information(weight) };
            }
            expansion.information.clone_from(&cache.information);
        }
        for (term, &value) in nuisance.iter().enumerate() {
            expansion.shrink(term, value, RIDGE);
        }
        expansion
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn interval(age: u16, at_risk: bool, days: u32) -> Interval {
        Interval { age, season: 0, at_risk, days }
    }

    fn series(time: &[Interval], events: &[usize]) -> CaseSeries {
        let mut series = CaseSeries::default();
        series.add(
            time,
            time.iter().zip(events).flat_map(|(&interval, &n)| std::iter::repeat_n(interval, n)),
        );
        series
    }

    /// With age profiled out of two groups, the curve is the sum of the groups' binomial curves.
    #[test]
    fn the_curve_with_age_groups_is_that_worked_by_hand() {
        let time = [
            interval(0, true, 20),
            interval(0, false, 60),
            interval(1, true, 10),
            interval(1, false, 200),
        ];
        let fitted = series(&time, &[9, 7, 2, 11]).fit(&Basis::groups(2), &Basis::groups(1));
        let by_hand =
            |b: f64| 11.0 * b - 16.0 * (b.exp() + 3.0).ln() - 13.0 * (b.exp() + 20.0).ln();
        let at = |beta: f64| fitted.curve.at(beta).value;
        for beta in [0.5, 1.0, 1.3, 2.0] {
            assert!((at(beta) - at(0.0) - by_hand(beta) + by_hand(0.0)).abs() < 0.01, "{beta}");
        }
        let peak = fitted.curve.peak();
        assert!(
            (by_hand(peak + 1e-4) - by_hand(peak - 1e-4)).abs() < 1e-6
                && fitted.curve.points().contains(&0.0)
        );
        assert_eq!((fitted.cases, fitted.controls), (11, 18));
    }

    #[test]
    fn an_empty_window_gives_a_one_sided_curve() {
        let time = [interval(0, true, 28), interval(0, false, 100), interval(1, false, 100)];
        for age in [Basis::groups(2), Basis::spline(0, 1, 3)] {
            let peak = |events: &[usize]| {
                series(&time, events).fit(&age, &Basis::cyclic(12, 6)).curve.peak()
            };
            assert_eq!(
                [peak(&[0, 3, 2]), peak(&[4, 0, 0]), peak(&[4, 0, 3])],
                [-f64::INFINITY, f64::INFINITY, f64::INFINITY]
            );
        }
    }
}
