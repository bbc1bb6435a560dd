//! Summaries of a posterior for β, and the Bayesian decision rules.
//!
//! The rules are described under "Bayesian rules" in `docs/reference/methods.md`.

use super::density::Distribution;
use super::likelihood::Tail;
use super::numeric::{logit, rising_root, root_between};
use super::prior::Scale;

/// Which of the intervals that hold a given probability is taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IntervalKind {
    /// It leaves the same probability on each side.
    EqualTailed,
    /// The highest-density interval, which is the shortest.
    Hdi,
}

/// What a rule says at one look.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    Signal,
    Safe,
    Undetermined,
}

impl Decision {
    /// Returns the decision of a rule that never says safe.
    pub fn signal_if(crossed: bool) -> Self {
        if crossed { Self::Signal } else { Self::Undetermined }
    }
}

/// How a credible interval is taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Credible {
    pub kind: IntervalKind,
    pub level: f64,
    pub scale: Scale,
}

/// What must be true of the posterior for a signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Evidence {
    /// The probability of the tested side is above this.
    Probability(f64),
    /// The credible interval lies beyond the margin.
    Interval(Credible),
    /// The posterior odds over the prior odds are above `threshold`. `prior_above` is the prior
    /// probability that β is above the margin.
    BayesFactor { threshold: f64, prior_above: f64 },
}

/// A rule that turns a posterior into a decision.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BayesRule {
    pub evidence: Evidence,
    /// An outcome is safe once the probability of the untested side is above this.
    pub safe_threshold: f64,
    /// The log of the test margin.
    pub null: f64,
    pub tail: Tail,
}

/// Tabulated tail areas are good to about this much.
const RESOLUTION: f64 = 1e-12;

fn log_odds(p: f64) -> f64 {
    logit(p.clamp(RESOLUTION, 1.0 - RESOLUTION))
}

impl BayesRule {
    /// Returns a statistic that rises with the count, and signals once it is beyond
    /// ±[`Self::threshold`].
    pub fn statistic(&self, posterior: &dyn Distribution) -> f64 {
        let above = || log_odds(1.0 - posterior.cdf(self.null));
        match self.evidence {
            Evidence::Probability(_) => above(),
            Evidence::BayesFactor { prior_above, .. } => above() - log_odds(prior_above),
            Evidence::Interval(credible) => {
                let (lower, upper) = credible.interval(posterior);
                match self.tail {
                    Tail::Upper => lower - self.null,
                    Tail::Lower => upper - self.null,
                    Tail::Two => (lower - self.null).max(0.0) + (upper - self.null).min(0.0),
                }
            }
        }
    }

    /// Returns the threshold on the scale of [`Self::statistic`].
    pub fn threshold(&self) -> f64 {
        match self.evidence {
            Evidence::Probability(p) => logit(p),
            Evidence::BayesFactor { threshold, .. } => threshold.ln(),
            Evidence::Interval(_) => 0.0,
        }
    }

    /// Returns the posterior probability of the tested side or, for two sides, of the likelier one.
    pub fn p_h1(&self, posterior: &dyn Distribution) -> f64 {
        let below = posterior.cdf(self.null);
        match self.tail {
            Tail::Upper => 1.0 - below,
            Tail::Lower => below,
            Tail::Two => below.max(1.0 - below),
        }
    }

    /// Returns the decision on a posterior. A signal takes precedence over safety.
    pub fn decide(&self, posterior: &dyn Distribution) -> Decision {
        if self.tail.towards(self.statistic(posterior)) > self.threshold() {
            Decision::Signal
        } else if 1.0 - self.p_h1(posterior) > self.safe_threshold {
            Decision::Safe
        } else {
            Decision::Undetermined
        }
    }
}

/// Returns the log of the density at β, as it is on `scale`.
fn log_height(posterior: &dyn Distribution, scale: Scale, beta: f64) -> f64 {
    posterior.pdf(beta).max(1e-300).ln() - if scale == Scale::Ratio { beta } else { 0.0 }
}

impl Credible {
    /// Returns the interval for β.
    pub fn interval(&self, posterior: &dyn Distribution) -> (f64, f64) {
        let outside = 1.0 - self.level;
        let ends = |below: f64| (posterior.quantile(below), posterior.quantile(below + self.level));
        if self.kind == IntervalKind::EqualTailed {
            return ends(outside / 2.0);
        }
        // The highest-density interval is the one whose ends are equally high.
        let imbalance = |below| {
            let (lower, upper) = ends(below);
            log_height(posterior, self.scale, lower) - log_height(posterior, self.scale, upper)
        };
        let [first @ (_, at_first), last @ (_, at_last)] =
            [1e-4, 1.0 - 1e-4].map(|share| (share * outside, imbalance(share * outside)));
        if at_first >= 0.0 {
            // The density is highest at the lower end of its range.
            (posterior.quantile(0.0), posterior.quantile(self.level))
        } else if at_last <= 0.0 {
            (posterior.quantile(outside), posterior.quantile(1.0))
        } else {
            ends(root_between(imbalance, first, last, 1e-8 * outside))
        }
    }
}

/// Returns the β at which the density on `scale` is highest, climbing from the median. The interval
/// only gives the size of the steps.
pub fn mode(
    posterior: &dyn Distribution,
    scale: Scale,
    median: f64,
    (lower, upper): (f64, f64),
) -> f64 {
    // A density that is highest at RR 0 levels off there, and has no slope to follow.
    if scale == Scale::Ratio {
        let height = |p: f64| log_height(posterior, scale, posterior.quantile(p));
        if height(1e-3) > height(2e-2) && height(2e-2) > height(0.2) {
            return posterior.quantile(0.0);
        }
    }
    let spread = ((upper - median).min(median - lower) / 2.0).max(1e-12);
    let h = 1e-4 * spread;
    let falling = |b| log_height(posterior, scale, b - h) - log_height(posterior, scale, b + h);
    let found = rising_root(falling, median, 0.1 * spread, 40.0 * spread, 1e-6 * spread);
    // Outside the tabulated mass the slope says nothing: the density is highest at an end of its
    // range.
    if found.is_finite() && posterior.pdf(found) > 1e-5 * posterior.pdf(median) {
        found
    } else {
        posterior.quantile(f64::from(found > median))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{ANYWHERE, Curve, Prior};
    use statrs::distribution::{ContinuousCDF, Gamma};

    #[test]
    fn the_gamma_prior_is_conjugate_from_no_events_to_a_million() {
        for (shape, observed, expected) in
            [(2.618, 0, 1e-9), (0.1, 0, 2.0), (2.618, 15, 4.1), (1.0, 100_000, 99_000.0)]
        {
            let curve = Curve::Poisson { observed, expected };
            let posterior = Prior::Gamma { shape, rate: 1.618 }.update(&curve, ANYWHERE).unwrap();
            let exact = Gamma::new(shape + observed as f64, 1.618 + expected).unwrap();
            for p in [0.025, 0.5, 0.975] {
                assert!(
                    (exact.cdf(posterior.quantile(p).exp()) - p).abs() < 1e-6,
                    "{shape} {observed} {p}"
                );
            }
            let mean = (shape + observed as f64) / (1.618 + expected);
            assert!((posterior.expect(f64::exp) / mean - 1.0).abs() < 1e-5);
        }
    }

    #[test]
    fn hdi_and_mode_of_a_gamma_posterior() {
        // Week 11 of Li's Table 4; the exact lower bound of 0.969 is by direct computation.
        let curve = Curve::Poisson { observed: 7, expected: 2.544_072_1 };
        let posterior = Prior::gamma_with_variance(1.0).update(&curve, ANYWHERE).unwrap();
        let hdi @ (lower, upper) =
            Credible { kind: IntervalKind::Hdi, level: 0.95, scale: Scale::Ratio }
                .interval(&posterior);
        assert!((lower.exp() - 0.969_260_3).abs() < 1e-5 && (upper.exp() - 3.795_942).abs() < 1e-5);
        let map = mode(&posterior, Scale::Ratio, posterior.quantile(0.5), hdi).exp();
        assert!((map - 8.618_034 / 4.162_106).abs() < 1e-4);
    }

    #[test]
    fn a_falling_density_has_its_hdi_and_mode_at_zero() {
        // A uniform prior and no events give an exponential, cut off at 10.
        let curve = Curve::Poisson { observed: 0, expected: 2.0 };
        let posterior =
            Prior::Uniform { lower: 0.0, upper: 10.0 }.update(&curve, ANYWHERE).unwrap();
        let hdi @ (lower, upper) =
            Credible { kind: IntervalKind::Hdi, level: 0.95, scale: Scale::Ratio }
                .interval(&posterior);
        assert!(lower.exp() < 1e-9 && (upper.exp() - 20_f64.ln() / 2.0).abs() < 1e-5);
        assert!(mode(&posterior, Scale::Ratio, posterior.quantile(0.5), hdi).exp() < 1e-6);
    }

    #[test]
    fn normal_and_laplace_priors_match_their_closed_forms() {
        let curve = Curve::Normal { estimate: 1.0, se: 1.0 };
        let posterior = Prior::Normal { mean: 0.0, sd: 2.0 }.update(&curve, ANYWHERE).unwrap();
        assert!((posterior.quantile(0.975) - (0.8 + 1.959_963_985 * 0.8_f64.sqrt())).abs() < 1e-6);
        let laplace = Prior::Laplace { mean: 0.0, sd: 2_f64.sqrt() }.alone(ANYWHERE).unwrap();
        assert!((laplace.cdf(1.0) - (1.0 - 0.5 / 1_f64.exp())).abs() < 1e-7);
    }
}
