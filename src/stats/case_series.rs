//! Conditional Poisson regression of a self-controlled case series, with terms for age and season.

use super::profile::Profile;
use super::regression::{Expansion, Nuisance, Regression, profile};
use std::cell::RefCell;

/// Too weak to move an estimate. It only keeps the term of an age group with no events finite.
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

/// For each level of a covariate, the values of its terms.
#[derive(Debug, Clone)]
pub struct Basis(Vec<Vec<f64>>);

/// The cubic B-spline centred on 0, with knots at the integers.
fn bell(x: f64) -> f64 {
    ((2.0 - x.abs()).max(0.0).powi(3) - 4.0 * (1.0 - x.abs()).max(0.0).powi(3)) / 6.0
}

/// Each leaves out one term, since a constant cancels within a person.
impl Basis {
    pub fn groups(levels: usize) -> Self {
        Self(
            (0..levels)
                .map(|level| (1..levels).map(|term| f64::from(term == level)).collect())
                .collect(),
        )
    }

    /// A cubic spline of equal pieces over the levels from `low` to `high`.
    pub fn spline(low: usize, high: usize, pieces: usize) -> Self {
        let x = |level: usize| {
            level.saturating_sub(low) as f64 / (high - low).max(1) as f64 * pieces as f64
        };
        Self(
            (0..=high)
                .map(|level| (0..pieces + 2).map(|term| bell(x(level) - term as f64)).collect())
                .collect(),
        )
    }

    /// A cubic spline whose end joins its beginning.
    pub fn cyclic(levels: usize, pieces: usize) -> Self {
        let (period, x) = (pieces as f64, |level: usize| (level * pieces) as f64 / levels as f64);
        let term = |x: f64, term: usize| {
            [-period, 0.0, period].iter().map(|turn| bell(x - term as f64 + turn)).sum()
        };
        Self((0..levels).map(|level| (1..pieces).map(|t| term(x(level), t)).collect()).collect())
    }

    /// These levels once for each layer, with a further term for every layer but the first.
    pub fn layered(&self, layers: usize) -> Self {
        let layer = |own: Vec<f64>| self.0.iter().map(move |row| [&row[..], &own].concat());
        Self(Self::groups(layers).0.into_iter().flat_map(layer).collect())
    }

    fn terms(&self) -> usize {
        self.0[0].len()
    }

    fn effects(&self, coefficients: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| row.iter().zip(coefficients).map(|(x, c)| x * c).sum()).collect()
    }
}

fn add_scaled(sum: &mut [f64], scale: f64, row: &[f64]) {
    for (sum, x) in sum.iter_mut().zip(row) {
        *sum += scale * x;
    }
}

#[derive(Debug, Default)]
pub struct CaseSeries {
    intervals: Vec<Interval>,
    /// Each case's number of events, and the end of its intervals.
    cases: Vec<(f64, usize)>,
    /// The interval of each event; its days are not used.
    events: Vec<Interval>,
    /// The events, and those in risk time, of the cases that have both kinds of time.
    informative: (u64, u64),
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
    pub fn add(&mut self, intervals: &[Interval], events: impl IntoIterator<Item = Interval>) {
        let before = self.events.len();
        self.events.extend(events);
        self.intervals.extend(intervals);
        let own = &self.events[before..];
        self.cases.push((own.len() as f64, self.intervals.len()));
        if intervals.iter().any(|i| i.at_risk) && intervals.iter().any(|i| !i.at_risk) {
            self.informative.0 += own.len() as u64;
            self.informative.1 += own.iter().filter(|event| event.at_risk).count() as u64;
        }
    }

    pub fn age_range(&self) -> (usize, usize) {
        let ages = || self.intervals.iter().map(|interval| usize::from(interval.age));
        (ages().min().unwrap_or(0), ages().max().unwrap_or(0))
    }

    fn each_case(&self) -> impl Iterator<Item = (f64, &[Interval])> {
        self.cases.iter().scan(0, |from, &(events, to)| {
            Some((events, &self.intervals[std::mem::replace(from, to)..to]))
        })
    }

    pub fn fit(&self, age: &Basis, season: &Basis) -> Fitted {
        let (events, cases) = self.informative;
        let mut model = Model {
            series: self,
            age,
            season,
            observed: [vec![0.0; age.0.len()], vec![0.0; season.0.len()]],
            at_risk: 0.0,
            information: RefCell::default(),
        };
        for event in &self.events {
            model.observed[0][usize::from(event.age)] += 1.0;
            model.observed[1][usize::from(event.season)] += 1.0;
            model.at_risk += f64::from(event.at_risk);
        }
        let scale = (1.0 / (cases as f64 + 1.0) + 1.0 / ((events - cases) as f64 + 1.0)).sqrt();
        let Some((curve, at_peak)) =
            (events > 0).then(|| profile(&model, Nuisance::Maximised, scale)).flatten()
        else {
            let curve = Profile::new(vec![(-1.0, 0.0), (0.0, 0.0), (1.0, 0.0)])
                .expect("three distinct points");
            return Fitted { curve, cases: 0, controls: 0, z: 1.0 };
        };
        let expected = cases as f64 - model.expand(0.0, &at_peak).slope;
        Fitted {
            curve,
            cases,
            controls: events - cases,
            z: (events as f64 / expected.max(1e-12) - 1.0).clamp(1e-6, 1e6),
        }
    }
}

struct Model<'a> {
    series: &'a CaseSeries,
    age: &'a Basis,
    season: &'a Basis,
    /// The events at each level of age, and of season.
    observed: [Vec<f64>; 2],
    at_risk: f64,
    /// β and the nuisance terms at which it was last computed, and its value there.
    information: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Model<'_> {
    /// The sum over events of the covariance of the terms within the event's own person.
    fn information(&self, weight: impl Fn(&Interval) -> f64) -> Vec<f64> {
        let (split, seasons) = (self.age.terms(), self.season.0.len());
        let terms = split + self.season.terms();
        let (mut sum, mut mean, mut cells) =
            (vec![0.0; terms * terms], vec![0.0; terms], vec![0.0; self.age.0.len() * seasons]);
        let mut add_square = |scale: f64, x: &[f64]| {
            for (i, row) in sum.chunks_mut(terms).enumerate() {
                add_scaled(&mut row[..=i], scale * x[i], x);
            }
        };
        for (events, intervals) in self.series.each_case() {
            let total: f64 = intervals.iter().map(&weight).sum();
            mean.fill(0.0);
            for interval in intervals {
                let (share, age, season) = (
                    weight(interval) / total,
                    usize::from(interval.age),
                    usize::from(interval.season),
                );
                add_scaled(&mut mean, share, &self.age.0[age]);
                add_scaled(&mut mean[split..], share, &self.season.0[season]);
                cells[age * seasons + season] += events * share;
            }
            add_square(-events, &mean);
        }
        for (cell, &expected) in cells.iter().enumerate().filter(|cell| *cell.1 > 0.0) {
            mean[..split].copy_from_slice(&self.age.0[cell / seasons]);
            mean[split..].copy_from_slice(&self.season.0[cell % seasons]);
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
        let weight = |i: &Interval| {
            f64::from(i.days)
                * ages[usize::from(i.age)]
                * seasons[usize::from(i.season)]
                * exposure[usize::from(i.at_risk)]
        };
        let mut expansion = Expansion::zero(nuisance.len(), 0);
        let linear: f64 = effects
            .iter()
            .flatten()
            .zip(self.observed.iter().flatten())
            .map(|(effect, events)| effect * events)
            .sum();
        (expansion.value, expansion.slope) = (self.at_risk * beta + linear, self.at_risk);
        let ([mut by_age, mut by_season], mut weights) = (self.observed.clone(), Vec::new());
        for (events, intervals) in self.series.each_case() {
            weights.clear();
            weights.extend(intervals.iter().map(weight));
            let total: f64 = weights.iter().sum();
            // A step so long that a person's rate vanishes must look worse, not infinitely good.
            expansion.value -= if total > 1e-290 { events * total.ln() } else { f64::INFINITY };
            let (scale, mut at_risk) = (events / total, 0.0);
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
            basis
                .0
                .iter()
                .zip(residuals)
                .for_each(|(row, residual)| add_scaled(gradient, residual, row));
        }
        if !nuisance.is_empty() && expansion.value.is_finite() {
            let (here, mut known) = ([&[beta], nuisance].concat(), self.information.borrow_mut());
            if known.0.is_empty() || known.0.iter().zip(&here).any(|(a, b)| (a - b).abs() > STALE) {
                *known = (here, self.information(weight));
            }
            expansion.information.clone_from(&known.1);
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
        let at = |beta: f64| fitted.curve.at(beta)[0];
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
