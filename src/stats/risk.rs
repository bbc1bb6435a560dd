//! The beta-binomial risk difference between an exposed and a comparison group.
//!
//! It follows Li et al.; see "Risk difference" in `docs/reference/methods.md`. The strata are added by
//! rounding each risk to an even lattice, and convolving.

use super::density::{Density, Distribution, Layout};
use super::difference::Difference;
use super::numeric::{logistic, logit, running_totals, softplus};

/// Lattice points in one SD of the difference.
const RESOLUTION: f64 = 50.0;

/// The events and the persons of one group in one stratum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Arm {
    pub events: f64,
    pub persons: f64,
}

/// The beta distribution of one group's risk.
#[derive(Debug, Clone, Copy)]
struct Beta {
    a: f64,
    b: f64,
}

impl Beta {
    fn mean(self) -> f64 {
        self.a / (self.a + self.b)
    }

    fn variance(self) -> f64 {
        self.mean() * (1.0 - self.mean()) / (self.a + self.b + 1.0)
    }

    /// Returns the density of the log odds, on which scale even a beta with a spike at 0 is smooth.
    fn logit_density(self) -> Density {
        let layout =
            Layout::around((self.a / self.b).ln(), (1.0 / self.a + 1.0 / self.b).sqrt().min(1.0));
        Density::new(|x| -self.a * softplus(-x) - self.b * softplus(x), layout)
    }
}

/// One group's risk in one stratum, as a term of the overall difference.
struct Term {
    risk: Beta,
    /// The stratum's share of the exposed, which is negative for the comparison group.
    weight: f64,
    logit_density: Density,
}

impl Term {
    /// Returns the terms of a stratum's exposed and comparison groups.
    fn pair([exposed, other]: [Arm; 2], all_exposed: f64, prior_events: f64) -> [Self; 2] {
        [(exposed, 1.0), (other, -1.0)].map(|(arm, sign)| {
            let prior = prior_events * arm.persons / (exposed.persons + other.persons);
            let risk = Beta { a: prior + arm.events, b: prior + arm.persons - arm.events };
            let weight = sign * exposed.persons / all_exposed;
            Self { risk, weight, logit_density: risk.logit_density() }
        })
    }

    fn mean(&self) -> f64 {
        self.weight * self.risk.mean()
    }

    fn variance(&self) -> f64 {
        self.risk.variance() * self.weight * self.weight
    }

    /// Returns the term's mass in each cell of a lattice, from its lowest cell that has any.
    fn masses(&self, step: f64) -> Vec<f64> {
        let density = &self.logit_density;
        let cell = step / self.weight.abs();
        let [from, to] =
            [1e-9, 1.0 - 1e-9].map(|p| (logistic(density.quantile(p)) / cell).round() as i64);
        let below = |i: i64| density.cdf(logit(((i as f64 - 0.5) * cell).clamp(0.0, 1.0)));
        let mut masses: Vec<f64> =
            (from..=to.min(from + 5000)).map(|i| below(i + 1) - below(i)).collect();
        if self.weight < 0.0 {
            masses.reverse();
        }
        masses
    }
}

/// The posterior of Σ weight·(exposed risk − comparison risk), with the strata weighted as the
/// exposed are.
#[derive(Debug, Clone)]
pub struct RiskPosterior {
    /// The middle of the first lattice cell.
    first: f64,
    step: f64,
    /// The mass up to the upper edge of each lattice cell.
    cumulative: Vec<f64>,
    mean: f64,
    /// P(difference ≤ 0) where it is known without the lattice.
    at_zero: Option<f64>,
}

impl RiskPosterior {
    /// Returns the posterior, given each stratum's exposed and comparison groups in that order.
    ///
    /// Each stratum's prior is worth `prior_events` events and as many non-events. They are shared
    /// between the groups by size: an equal share would add more risk to the smaller group, and so
    /// fake a difference.
    pub fn new(strata: &[[Arm; 2]], prior_events: f64) -> Self {
        let all_exposed: f64 = strata.iter().map(|[exposed, _]| exposed.persons).sum();
        let terms: Vec<Term> =
            strata.iter().flat_map(|&arms| Term::pair(arms, all_exposed, prior_events)).collect();
        let step = terms.iter().map(Term::variance).sum::<f64>().sqrt() / RESOLUTION;
        let mut masses = vec![1.0];
        for term in &terms {
            masses = convolve(&masses, &term.masses(step));
        }
        // The lattice is placed by the exact mean, which also undoes the rounding.
        let total: f64 = masses.iter().sum();
        let mean: f64 = terms.iter().map(Term::mean).sum();
        let moment: f64 = masses.iter().enumerate().map(|(i, mass)| i as f64 * mass).sum();
        let first = mean - step * moment / total;
        for mass in &mut masses {
            *mass /= total;
        }
        let cumulative = running_totals(&masses);
        // In a single stratum, the risks are in the same order as their log odds.
        let at_zero = if let [exposed, other] = &terms[..] {
            let minuend = exposed.logit_density.clone().into();
            let subtrahend = other.logit_density.clone().into();
            Some(Difference { minuend, subtrahend }.cdf(0.0))
        } else {
            None
        };
        Self { first, step, cumulative, mean, at_zero }
    }

    /// Returns the mass of all the cells before this one.
    fn below_cell(&self, cell: f64) -> f64 {
        if cell < 1.0 {
            0.0
        } else {
            self.cumulative.get(cell as usize - 1).copied().unwrap_or(1.0)
        }
    }
}

/// Returns the convolution, without its negligible ends.
fn convolve(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate() {
        for (slot, y) in sum[i..].iter_mut().zip(b) {
            *slot += x * y;
        }
    }
    let matters = |mass: &f64| *mass > 1e-12;
    let first = sum.iter().position(matters).unwrap_or(0);
    let last = sum.iter().rposition(matters).unwrap_or(0);
    sum[first..=last].into()
}

impl Distribution for RiskPosterior {
    fn cdf(&self, x: f64) -> f64 {
        let position = (x - self.first) / self.step + 0.5;
        let below = self.below_cell(position.floor());
        let above = self.below_cell(position.floor() + 1.0);
        let on_lattice = below + (above - below) * (position - position.floor());
        self.at_zero.filter(|_| x == 0.0).unwrap_or(on_lattice).min(1.0)
    }

    fn pdf(&self, x: f64) -> f64 {
        (self.cdf(x + 0.5 * self.step) - self.cdf(x - 0.5 * self.step)) / self.step
    }

    fn quantile(&self, p: f64) -> f64 {
        let cell =
            self.cumulative.partition_point(|&mass| mass < p).min(self.cumulative.len() - 1) as f64;
        let below = self.below_cell(cell);
        let above = self.below_cell(cell + 1.0);
        self.first + self.step * (cell - 0.5 + ((p - below) / (above - below)).clamp(0.0, 1.0))
    }

    fn mean(&self) -> f64 {
        self.mean
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;
    use rand_distr::Distribution as _;

    #[test]
    fn quantiles_match_seeded_draws_from_the_betas() {
        let arm = |events, persons| Arm { events, persons };
        let all = [
            [arm(9.0, 2e4), arm(12.0, 6e4)],
            [arm(0.0, 5e3), arm(3.0, 4e4)],
            [arm(30.0, 100.0), arm(20.0, 100.0)],
        ];
        for strata in [&all[..1], &all[1..2], &all] {
            let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(5);
            let exposed: f64 = strata.iter().map(|arms| arms[0].persons).sum();
            let mut difference = |arms: &[Arm; 2]| {
                let [one, other] = arms.map(|arm| {
                    let prior = arm.persons / (arms[0].persons + arms[1].persons);
                    rand_distr::Beta::new(prior + arm.events, prior + arm.persons - arm.events)
                        .unwrap()
                        .sample(&mut rng)
                });
                (one - other) * arms[0].persons / exposed
            };
            let draws: Vec<f64> =
                (0..100_000).map(|_| strata.iter().map(&mut difference).sum()).collect();
            let share_below = |x: f64| draws.iter().filter(|&&d| d <= x).count() as f64 / 1e5;
            let posterior = RiskPosterior::new(strata, 1.0);
            assert!(
                [0.025, 0.5, 0.975]
                    .iter()
                    .all(|&p| (share_below(posterior.quantile(p)) - p).abs() < 0.005)
            );
            assert!((share_below(0.0) - posterior.cdf(0.0)).abs() < 0.004);
        }
    }
}
