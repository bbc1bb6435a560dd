//! Bytes → table → checked rows. Nothing here computes a result. A silent misread is the worst
//! fault, and refusing an ordinary file the next: what is ambiguous is settled from the rest of the
//! file, or asked about.

pub mod columns;
pub mod database;
pub mod dates;
pub mod delays;
pub mod discover;
mod files;
pub mod looks;
pub mod numbers;
pub mod omop;
pub mod persons;
pub mod reports;
pub mod roles;
pub mod rows;
pub mod samples;
mod shape;
pub mod source;
mod survey;
pub mod table;

pub use files::{Inputs, Part};
pub use source::Source;
pub use survey::{Purpose, Survey};
