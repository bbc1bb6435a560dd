//! What each column of a table holds, from its header and the user's choices.

mod cells;
mod doubts;
pub mod fields;
pub mod guess;
pub mod kind;
mod layout;
mod mapping;
mod parts;
pub mod programs;
pub mod report;
pub mod selection;
mod slots;
mod spellings;
pub mod units;
mod unnamed;
pub mod wide;
pub mod windows;
mod wording;

pub use fields::{Edge, Field, Measure, RoleCoding, Timing, Weeks};
pub use layout::{Context, Layout};
pub use mapping::Mapping;
pub use parts::add_up;
pub use slots::Slot;
pub use spellings::is_identifier;
pub use units::RateUnit;
