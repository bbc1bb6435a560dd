//! What is kept between runs.

pub mod files;
pub mod memory;
mod setup;

pub use setup::Setup;
