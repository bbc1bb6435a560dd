//! What is kept between runs: the study file, the record of looks, and the user's own choices.

pub mod files;
mod ledger;
pub mod memory;
mod recording;
mod replay;
mod setup;
mod snapshot;
pub mod study_file;

#[cfg(test)]
pub use ledger::Ledger;
pub use recording::{Request, record, require_prospective, withdraw};
pub use replay::{as_recorded, verify};
pub use setup::{Flags, Setup};
