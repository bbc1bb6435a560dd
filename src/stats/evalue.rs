//! The e-value: the likelihood ratio averaged over a prior. Under the null it is a martingale,
//! so the chance that it ever reaches 1/α is at most α, with no plan and no end.
//!
//! See "Bayesian rules" in `docs/reference/methods.md`.

use super::density::Density;
use super::likelihood::{Curve, Tail};
use super::prior::{ANYWHERE, Prior};

/// The prior over which the likelihood ratio against `null` is averaged.
#[derive(Debug, Clone, Copy)]
pub struct Mixture {
    prior: Prior,
    null: f64,
    /// The range of β that is tested.
    side: (f64, f64),
    /// The log of the prior's integral on the tested side.
    log_mass_of_side: f64,
    /// The log of its integral everywhere.
    log_mass: f64,
}

impl Mixture {
    /// Returns `None` if the prior has no mass on the tested side of `null`.
    pub fn new(prior: Prior, null: f64, tail: Tail) -> Option<Self> {
        let side = match tail {
            Tail::Upper => (null, f64::INFINITY),
            Tail::Lower => (f64::NEG_INFINITY, null),
            Tail::Two => ANYWHERE,
        };
        let log_mass_of_side = prior.alone(side)?.log_mass();
        let log_mass = prior.alone(ANYWHERE)?.log_mass();
        Some(Self { prior, null, side, log_mass_of_side, log_mass })
    }

    /// Returns the log of the e-value, which is 0 while the data say nothing.
    pub fn log_e_value(&self, curve: &Curve) -> f64 {
        let averaged = self.prior.update(curve, self.side).filter(|_| !curve.is_flat());
        averaged
            .map_or(0.0, |density| density.log_mass() - self.log_mass_of_side - curve.at(self.null))
    }

    /// Returns the range of β that the two-sided e-value does not reject. The intervals of all
    /// looks together cover the truth with probability `level`. `posterior` must be this curve's.
    pub fn confidence_sequence(
        &self,
        curve: &Curve,
        posterior: &Density,
        level: f64,
    ) -> (f64, f64) {
        curve.above(posterior.log_mass() - self.log_mass + (1.0 - level).ln())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_normal_mixture_matches_its_closed_form() {
        // Robbins: the two-sided e-value is exp(z²·r / 2) / √(1 + v/se²), with r = v / (v + se²).
        let prior = Prior::Normal { mean: 0.0, sd: 2.0 };
        let curve = Curve::Normal { estimate: 1.5, se: 0.5 };
        let mixture = Mixture::new(prior, 0.0, Tail::Two).unwrap();
        assert!(
            (mixture.log_e_value(&curve) - (4.5 * 16.0 / 17.0 - 0.5 * 17_f64.ln())).abs() < 1e-7
        );
        let reach = 0.5 * (17_f64.ln() + 2.25 / 4.25 + 2.0 * 20_f64.ln()).sqrt();
        let (lower, upper) =
            mixture.confidence_sequence(&curve, &prior.update(&curve, ANYWHERE).unwrap(), 0.95);
        assert!((lower - (1.5 - reach)).abs() < 1e-6 && (upper - (1.5 + reach)).abs() < 1e-6);
    }
}
