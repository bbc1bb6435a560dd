//! The distribution of bias, learnt from negative controls whose true RR is 1.
//!
//! Calibration (Schuemie et al.) fits one normal distribution by maximum likelihood. Correction (Bu
//! et al.) puts a prior on its mean m and scale τ. See "Bias from negative controls" in
//! `docs/reference/methods.md`.

mod hierarchy;
mod marginal;
mod meta_analysis;
mod mle;
#[cfg(test)]
mod tests;

pub use hierarchy::{Hierarchy, HyperPosterior};
pub use marginal::Control;
pub use meta_analysis::RandomEffects;
pub use mle::{NormalBias, rough};

/// The shape of the bias distribution in the Bayesian hierarchy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kernel {
    Normal,
    /// Student's t, with these degrees of freedom.
    StudentT(f64),
}

impl Kernel {
    /// Returns the density at `z`, relative to that at 0.
    #[inline]
    fn height(self, z: f64) -> f64 {
        match self {
            Self::Normal => (-0.5 * z * z).exp(),
            // The usual four degrees of freedom need no general power.
            Self::StudentT(4.0) => {
                let u = 1.0 + 0.25 * z * z;
                1.0 / (u * u * u.sqrt())
            }
            Self::StudentT(df) => (1.0 + z * z / df).powf(-0.5 * (df + 1.0)),
        }
    }

    /// Adds `weight` times a t kernel at `z`, `z − step`, … to the sums.
    fn add_t(df: f64, weight: f64, z: f64, step: f64, sums: &mut [f64]) {
        for (i, sum) in (0_i32..).zip(sums) {
            *sum += weight * Self::StudentT(df).height(z - f64::from(i) * step);
        }
    }
}
