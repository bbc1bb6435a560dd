//! Forecasts of the rest of a plan.

mod prospect;

pub use prospect::{Prospect, prospect};
