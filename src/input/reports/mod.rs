//! A line list as checked reports.

mod agreement;
mod dates;
pub mod duplicates;
pub mod files;
mod filter;
pub mod follow_ups;
pub mod groups;
mod places;
mod proposals;
pub mod read;
pub mod report;
mod sex;
pub mod sheet;
mod values;
