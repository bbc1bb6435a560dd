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

pub use density::{Density, Distribution};
pub use difference::Difference;
pub use estimate::{Estimate, standard_error};
pub use evalue::Mixture;
pub use exposure::Exposure;
pub use likelihood::{Curve, Tail, Trials};
pub use posterior::{BayesRule, Credible, Decision, Evidence, IntervalKind, mode};
pub use prior::{ANYWHERE, Prior, Scale};
pub use profile::Profile;
