//! Exact sequential vaccine and drug safety surveillance.
//!
//! The library is the `seqwatch` program ([`run`]) and one way into its core ([`analyze`]).
//!
//! ```
//! let table = "week,outcome,observed,expected\n\
//!     1,Seizure,2,1.5\n2,Seizure,1,1.5\n3,Seizure,14,1.5\n";
#![warn(missing_docs)]

mod analysis;
mod cli;
mod error;
mod figures;
#[cfg(test)]
mod fuzz;
mod guard;
mod input;
mod lesson;
mod library;
mod notice;
mod output;
mod progress;
mod record;
mod routes;
mod settings;
mod stats;
mod study;
mod text;
mod tui;

pub use cli::run;
pub use library::{Analysis, Error, analyze};

/// Property tests are seeded, so that every run tries the same cases.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}
