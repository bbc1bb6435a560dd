//! Turns a study and its settings into results. Nothing here reads a file or draws.
//!
//! Start at `monitor`, whose [`Analyst`] applies every rule in `rules` to every series. `model`
//! prepares a series, `bias` fits the negative controls, and `sequential` holds the frequentist
//! test. `design`, `evaluate`, `simulate`, `review` and `outlook` each answer one other question.

mod alternative;
pub mod bayesian;
mod bias;
pub mod calibration;
mod case;
mod caveats;
pub mod design;
mod dispersion;
mod doubts;
mod error_rates;
pub mod evaluate;
pub mod fit;
pub mod given;
#[cfg(test)]
mod hard_inputs;
pub mod history;
mod look_threshold;
mod model;
mod monitor;
pub mod outlook;
pub mod plan;
pub mod planning;
pub mod results;
pub mod review;
pub mod rules;
pub mod sequential;
pub mod share;
pub mod simulate;
pub mod sites;
mod spending;
pub mod stopping;
mod strata;
#[cfg(test)]
pub mod tests;
pub mod thresholds;
mod uncertain_rate;

pub use monitor::Analyst;
pub use results::Results;
