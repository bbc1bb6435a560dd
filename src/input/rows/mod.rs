//! A table of counts, doses or rates as checked rows.

mod accrual;
mod carried;
mod loader;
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

pub use loader::{Loader, Rates, carried};
pub use records::{Record, Records};
pub use timeline::{Look, Timeline};
pub use values::{Marks, role, thousands_question};
