//! Mathematics alone: no files and no terminal. β is the log relative risk throughout.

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

/// Each replicate has its own stream, so that the order in which threads run cannot matter.
pub fn generator(seed: u64, replicate: u64) -> rand_chacha::ChaCha8Rng {
    use rand::SeedableRng;
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(replicate);
    rng
}
