//! Reads a table of counts, doses or rates into checked rows. [`Loader`] is the way in, and
//! [`Records`] is what comes out.

mod accrual;
mod carried;
mod conventions;
mod loader;
mod look_reader;
mod lookless;
mod margins;
mod part;
mod reader;
mod records;
mod relabelled;
mod running_totals;
mod sums;
mod timeline;
mod unread;
mod values;

pub use super::files::Part;

pub use loader::{Data, Loader, Rates, carried};
pub use records::{Record, Records};
pub use timeline::{Look, Timeline};
pub use values::{Marks, role, thousands_question};
