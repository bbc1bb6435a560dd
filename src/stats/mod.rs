//! Mathematics alone: no files and no terminal.
//!
//! RR is the relative risk, β is its logarithm, and LLR is a log-likelihood ratio. Every kind of
//! data becomes a [`Curve`], its log-likelihood in β, so each method is written once.
//! `docs/reference/methods.md` sets out the methods, and lists the papers that are named here by their
//! authors.

pub mod bias;
pub mod boundary;
pub mod case_series;
pub mod covariates;
pub mod delay;
mod density;
mod difference;
mod estimate;
mod evalue;
mod exposure;
mod likelihood;
pub mod numeric;
mod posterior;
mod prior;
mod probability;
mod profile;
pub mod regression;
pub mod risk;
pub mod scan;
pub mod scatter;
pub mod spread;
mod summation;

pub use density::{Density, Distribution, Layout};
pub use difference::Difference;
pub use estimate::{Estimate, p_value, poisson_upper_limit, standard_error};
pub use evalue::Mixture;
pub use exposure::Exposure;
pub use likelihood::{Curve, Tail, Trials};
pub use posterior::{BayesRule, Credible, Decision, Evidence, IntervalKind, mode};
pub use prior::{ANYWHERE, Prior, Scale};
pub use profile::Profile;

/// Returns the random numbers of one replicate. Each has its own stream, so that the order in which
/// threads run cannot matter.
pub fn generator(seed: u64, replicate: u64) -> rand_chacha::ChaCha8Rng {
    use rand::SeedableRng;
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(replicate);
    rng
}
