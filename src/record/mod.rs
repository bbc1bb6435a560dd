//! What is kept between runs: the study file, the record of looks, and the user's own choices.

mod campaign;
mod cells;
mod copies;
mod custody;
mod decisions;
mod draft;
pub mod files;
mod history;
mod judged;
mod ledger;
pub mod memory;
mod paths;
mod readings;
mod recording;
mod replay;
mod revised_doses;
mod scatter;
mod setup;
mod snapshot;
mod standing;
pub mod study_file;

pub use copies::{bring_over, conflicts};
pub use custody::trouble;
pub use decisions::{Decision, annotate, decide};
pub use history::log_of as log;
#[cfg(test)]
pub use ledger::Ledger;
pub use recording::{Request, record, record_and_replay, require_prospective, withdraw};
pub use replay::{as_recorded, verify};
pub use setup::{Flags, Setup};
