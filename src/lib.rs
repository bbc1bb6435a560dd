//! Exact sequential vaccine and drug safety surveillance.

mod analysis;
mod cli;
mod error;
mod guard;
mod input;
mod lesson;
mod output;
mod record;
mod settings;
mod stats;
mod text;
mod tui;

pub use cli::run;

/// Property tests are seeded, so that every run tries the same cases.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}
