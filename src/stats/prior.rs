//! Priors for the relative risk, each written as a density in β.

use super::density::{Density, Layout};
use super::likelihood::Curve;
use super::numeric::rising_root;
use std::f64::consts::SQRT_2;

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
    /// The gamma prior with mode 1 and this variance.
    pub fn gamma_with_variance(variance: f64) -> Self {
        let rate = (1.0 + (1.0 + 4.0 * variance).sqrt()) / (2.0 * variance);
        Self::Gamma { shape: rate + 1.0, rate }
    }

    pub fn scale(self) -> Scale {
        match self {
            Self::Normal { .. } | Self::Laplace { .. } => Scale::Log,
            Self::Gamma { .. } | Self::Uniform { .. } => Scale::Ratio,
        }
    }

    /// The range of β that the prior allows.
    pub fn support(self) -> (f64, f64) {
        match self {
            Self::Uniform { lower, upper } => (lower.ln(), upper.ln()),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    fn log_density_and_slope(self, beta: f64) -> (f64, f64) {
        match self {
            Self::Normal { mean, sd } => {
                (-0.5 * ((beta - mean) / sd).powi(2), (mean - beta) / (sd * sd))
            }
            Self::Laplace { mean, sd } => {
                (-(beta - mean).abs() * SQRT_2 / sd, (mean - beta).signum() * SQRT_2 / sd)
            }
            Self::Gamma { shape, rate } => {
                (shape * beta - rate * beta.exp(), shape - rate * beta.exp())
            }
            Self::Uniform { .. } => (beta, 1.0),
        }
    }

    /// The prior itself, within a range of β.
    pub fn alone(self, within: (f64, f64)) -> Option<Density> {
        self.update(&Curve::Poisson { observed: 0, expected: 0.0 }, within)
    }

    /// The posterior, within a range of β; `None` if the prior has no mass there.
    pub fn update(self, curve: &Curve, within: (f64, f64)) -> Option<Density> {
        let support = (self.support().0.max(within.0), self.support().1.min(within.1));
        if support.0 >= support.1 {
            return None;
        }
        let log_f = |beta| curve.at(beta) + self.log_density_and_slope(beta).0;
        let falling = |beta| -curve.shape(beta).slope - self.log_density_and_slope(beta).1;
        let centre = rising_root(falling, 0.0, 0.5, 1e6, 1e-9).clamp(support.0, support.1);
        let top = log_f(centre);
        let drop_at = |distance: f64| {
            let side = |x: f64| top - log_f(x.clamp(support.0, support.1));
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
        Some(Density::new(log_f, Layout { centre, scale, knots: &knots, support }))
    }
}

/// Every β.
pub const ANYWHERE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
