//! Study + settings → results. Nothing here reads a file or draws.

pub mod bayesian;
mod bias;
mod boundaries;
mod caveats;
pub mod cohort;
pub mod design;
pub mod evaluate;
pub mod grid;
#[cfg(test)]
mod hard_inputs;
mod model;
mod monitor;
pub mod plan;
mod progress;
pub mod results;
pub mod sequential;
pub mod simulate;
mod spending;
mod strata;

pub use monitor::Analyst;
pub use progress::Progress;
pub use results::Results;
