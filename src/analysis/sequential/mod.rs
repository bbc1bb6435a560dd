//! The frequentist test of one series of looks: flat, spending or Wald's, plain or calibrated.
//!
//! [`Test::along`] sets up a test, and [`Test::run`] applies it. The mathematics is under
//! "Boundaries" in docs/reference/methods.md.

mod boundaries;
mod calibrated;
mod holding;
mod run;
mod setup;
mod statistics;
mod words;

pub use super::alternative::{USUAL_POWER, USUAL_RR, alternative};
pub use setup::Test;
pub use statistics::{Seen, Wald, WeightedLlr};
pub use words::describe_rule;
