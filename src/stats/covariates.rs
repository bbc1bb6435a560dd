//! A Bayesian Poisson regression: count ~ Poisson(exposure · exp(β·exposed + the effects of its
//! levels)).
//!
//! See "Poisson regression" in `docs/reference/methods.md`.

use super::likelihood::Curve;
use super::regression::{Expansion, Nuisance, Regression, profile};

/// The events of people who share an exposure and the levels of all covariates.
#[derive(Debug, Clone)]
pub struct Group {
    pub events: f64,
    /// Expected events, or person-time.
    pub exposure: f64,
    pub exposed: bool,
    /// One level of each covariate, numbered across all the covariates.
    pub levels: Vec<usize>,
}

/// The data and the prior of the regression.
#[derive(Debug, Clone)]
pub struct PoissonModel {
    pub groups: Vec<Group>,
    /// The number of levels of all covariates together.
    pub levels: usize,
    /// This many of the first levels are those of one covariate. The work is least if that is the
    /// largest.
    pub apart: usize,
    /// The SD of the normal prior on each level's effect.
    pub effect_sd: f64,
}

impl PoissonModel {
    /// Returns whether there is a comparison group. The baseline rate is then a last term, with
    /// Jeffreys' prior. Otherwise the exposure is the baseline.
    fn has_baseline(&self) -> bool {
        self.groups.iter().any(|group| !group.exposed)
    }

    /// Returns the marginal likelihood of β, and each level's effect at its peak.
    pub fn fit(&self) -> Option<(Curve, Vec<f64>)> {
        let events: f64 =
            self.groups.iter().filter(|group| group.exposed).map(|group| group.events).sum();
        let scale = (events + 1.0).sqrt().recip().max(0.05 * self.effect_sd);
        let (curve, mut effects) = profile(self, Nuisance::Integrated, scale)?;
        effects.truncate(self.levels);
        Some((Curve::Profile(curve.into()), effects))
    }
}

impl Regression for PoissonModel {
    fn start(&self) -> Vec<f64> {
        let mut terms = vec![0.0; self.levels];
        if self.has_baseline() {
            let events: f64 = self.groups.iter().map(|group| group.events).sum();
            let exposure: f64 = self.groups.iter().map(|group| group.exposure).sum();
            terms.push(((events + 0.5) / exposure).ln());
        }
        terms
    }

    fn expand(&self, beta: f64, nuisance: &[f64]) -> Expansion {
        let n = nuisance.len();
        let mut sum = Expansion::zero(n, self.apart);
        for group in &self.groups {
            let terms = || group.levels.iter().copied().chain(self.levels..n);
            let linear = terms().map(|term| nuisance[term]).sum::<f64>()
                + if group.exposed { beta } else { 0.0 };
            let mean = group.exposure * linear.exp();
            sum.value += group.events * linear - mean;
            sum.slope += f64::from(group.exposed) * (group.events - mean);
            for row in terms() {
                sum.gradient[row] += group.events - mean;
                for column in terms() {
                    sum.inform(row, column, mean);
                }
            }
        }
        // A flat prior on the log baseline would put too much weight on rates below those that few
        // controls show.
        if let Some(baseline) = nuisance.get(self.levels) {
            sum.value += 0.5 * baseline;
            sum.gradient[self.levels] += 0.5;
        }
        for (level, &effect) in nuisance.iter().enumerate().take(self.levels) {
            sum.shrink(level, effect, self.effect_sd.powi(-2));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{ANYWHERE, Distribution, Prior};

    fn group(events: f64, exposure: f64, exposed: bool, level: usize) -> Group {
        Group { events, exposure, exposed, levels: vec![level] }
    }

    #[test]
    fn the_posterior_matches_direct_integration() {
        // With one covariate its levels integrate out one at a time.
        let groups =
            vec![group(12.0, 5.0, true, 0), group(3.0, 4.0, true, 1), group(0.0, 0.5, true, 2)];
        let grid = |step: f64| (-400..400).map(move |i| (f64::from(i) + 0.5) * step);
        let likelihood = |beta: f64, g: &Group| {
            grid(0.01)
                .map(|e| {
                    (g.events * (beta + e) - g.exposure * (beta + e).exp() - 2.0 * e * e).exp()
                })
                .sum::<f64>()
        };
        let weight = |beta: f64| {
            groups.iter().map(|g| likelihood(beta, g)).product::<f64>() * (-beta * beta / 8.0).exp()
        };
        let direct = grid(0.01).filter(|&beta| beta < 0.0).map(weight).sum::<f64>()
            / grid(0.01).map(weight).sum::<f64>();
        let (curve, _) =
            PoissonModel { groups, levels: 3, apart: 3, effect_sd: 0.5 }.fit().unwrap();
        let ours = Prior::Normal { mean: 0.0, sd: 2.0 }.update(&curve, ANYWHERE).unwrap().cdf(0.0);
        assert!((ours - direct).abs() < 2e-3, "{ours} {direct}");
    }

    #[test]
    fn keeping_a_covariate_apart_changes_nothing() {
        let group = |i: usize| Group {
            events: (i * 7 % 11) as f64,
            exposure: 4.0,
            exposed: i % 7 < 4,
            levels: vec![i % 5, 5 + i % 3],
        };
        let [(whole, whole_effects), (apart, apart_effects)] = [0, 5].map(|apart| {
            PoissonModel { groups: (0..30).map(group).collect(), levels: 8, apart, effect_sd: 1.0 }
                .fit()
                .unwrap()
        });
        assert!(whole_effects.iter().zip(&apart_effects).all(|(a, b)| (a - b).abs() < 1e-9));
        assert!((whole.at(0.5) - apart.at(0.5)).abs() < 1e-9);
    }

    #[test]
    fn a_confounder_is_adjusted_away() {
        // The rate doubles with exposure in both strata, but the exposed are mostly in the
        // high-rate one.
        let groups = vec![
            group(200.0, 100.0, true, 0),
            group(900.0, 900.0, false, 0),
            group(9000.0, 900.0, true, 1),
            group(500.0, 100.0, false, 1),
        ];
        let (curve, effects) =
            PoissonModel { groups, levels: 2, apart: 2, effect_sd: 5.0 }.fit().unwrap();
        assert!(
            (curve.peak().exp() - 2.0).abs() < 0.01
                && ((effects[1] - effects[0]).exp() - 5.0).abs() < 0.02
        );
    }
}
