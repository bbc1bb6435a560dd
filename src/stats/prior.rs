//! Priors for the relative risk, each written as a density in β.

use super::density::{Density, Layout};
use super::likelihood::Curve;
use super::numeric::rising_root;
use std::f64::consts::SQRT_2;

/// The range that holds every β.
pub const ANYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// What is believed about the relative risk before the data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Prior {
    /// On log RR.
    Normal { mean: f64, sd: f64 },
    /// On log RR.
    Laplace { mean: f64, sd: f64 },
    /// On RR.
    Gamma { shape: f64, rate: f64 },
    /// On RR.
    Uniform { lower: f64, upper: f64 },
}

/// The scale on which a mean, a mode and a highest-density interval are taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Log,
    Ratio,
}

impl Prior {
    /// Returns the gamma prior with mode 1 and this variance. The rate is the positive root of
    /// variance = (rate + 1) / rate².
    pub fn gamma_with_variance(variance: f64) -> Self {
        let rate = (1.0 + (1.0 + 4.0 * variance).sqrt()) / (2.0 * variance);
        Self::Gamma { shape: rate + 1.0, rate }
    }

    /// Returns the scale on which the prior is stated.
    pub fn scale(self) -> Scale {
        match self {
            Self::Normal { .. } | Self::Laplace { .. } => Scale::Log,
            Self::Gamma { .. } | Self::Uniform { .. } => Scale::Ratio,
        }
    }

    /// Returns the range of β that the prior allows.
    pub fn support(self) -> (f64, f64) {
        match self {
            Self::Uniform { lower, upper } => (lower.ln(), upper.ln()),
            _ => ANYWHERE,
        }
    }

    /// Returns the log density of β, up to a constant. A prior on RR gains a factor of e^β.
    fn log_density(self, beta: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => -0.5 * ((beta - mean) / sd).powi(2),
            Self::Laplace { mean, sd } => -(beta - mean).abs() * SQRT_2 / sd,
            Self::Gamma { shape, rate } => shape * beta - rate * beta.exp(),
            Self::Uniform { .. } => beta,
        }
    }

    /// Returns the derivative of the log density.
    fn slope(self, beta: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => (mean - beta) / (sd * sd),
            Self::Laplace { mean, sd } => (mean - beta).signum() * SQRT_2 / sd,
            Self::Gamma { shape, rate } => shape - rate * beta.exp(),
            Self::Uniform { .. } => 1.0,
        }
    }

    /// Returns the prior itself, within a range of β.
    pub fn alone(self, within: (f64, f64)) -> Option<Density> {
        self.update(&Curve::Poisson { observed: 0, expected: 0.0 }, within)
    }

    /// Returns the posterior within a range of β, or `None` if the prior has no mass there.
    pub fn update(self, curve: &Curve, within: (f64, f64)) -> Option<Density> {
        let (prior_low, prior_high) = self.support();
        let (wanted_low, wanted_high) = within;
        let low = prior_low.max(wanted_low);
        let high = prior_high.min(wanted_high);
        if low >= high {
            return None;
        }
        let log_f = |beta| curve.at(beta) + self.log_density(beta);
        let falling = |beta| -curve.shape(beta).slope - self.slope(beta);
        let centre = rising_root(falling, 0.0, 0.5, 1e6, 1e-9).clamp(low, high);
        let top = log_f(centre);
        let drop_at = |distance: f64| {
            let side = |x: f64| top - log_f(x.clamp(low, high));
            side(centre - distance).max(side(centre + distance))
        };
        let mut scale = 1.0;
        while drop_at(scale) > 1.0 && scale > 1e-12 {
            scale /= 2.0;
        }
        let mut knots = curve.knots();
        if let Self::Laplace { mean, .. } = self {
            knots.push(mean);
        }
        Some(Density::new(log_f, Layout { centre, scale, knots: &knots, support: (low, high) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By hand: a shape of 3 and a rate of 2 give a mode of 2/2 and a variance of 3/4.
    #[test]
    fn a_gamma_prior_has_its_mode_at_one() {
        assert_eq!(Prior::gamma_with_variance(0.75), Prior::Gamma { shape: 3.0, rate: 2.0 });
    }
}
