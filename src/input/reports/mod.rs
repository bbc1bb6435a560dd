//! Reads a line list into checked reports. [`read::read`] is the way in.

mod agreement;
mod dates;
mod duplicates;
mod durations;
pub mod files;
mod filter;
pub mod follow_ups;
pub mod groups;
mod line_list;
mod places;
mod proposals;
pub mod read;
mod reader;
pub mod report;
mod sex;
pub mod sheet;
mod values;
