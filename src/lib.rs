//! Exact sequential vaccine and drug safety surveillance.

mod analysis;
mod cli;
mod error;
mod guard;
mod input;
mod output;
mod record;
mod settings;
mod stats;
mod text;
mod tui;

pub use cli::run;
