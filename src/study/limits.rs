//! The largest inputs that are read. Each is far above real use, and passing it is refused at once.

use crate::error::Error;
use crate::notice::Concern;
use crate::text::grouped;

/// The size of a text file.
pub const TEXT_BYTES: u64 = 1 << 30;
/// The size of a workbook, and of its unpacked contents too.
pub const WORKBOOK_BYTES: u64 = 256 << 20;
/// The unpacked contents of a zip of VAERS files, which are read one at a time.
pub const ZIP_BYTES: u64 = 8 << 30;
/// Rows times columns of a sheet.
pub const SHEET_CELLS: u64 = 20_000_000;
pub const COLUMNS: usize = 2000;
/// Rows of a table of counts, doses, rates, estimates or profiles.
pub const TABLE_ROWS: usize = 2_000_000;
/// The reports of a line list, their reactions, and the distinct terms among those. Together they
/// fit in 4 GB.
pub const REPORTS: usize = 8_000_000;
pub const REACTIONS: usize = 32_000_000;
pub const TERMS: usize = 1_000_000;
/// Rows of a person-level table, or of one that adds details to reports.
pub const RECORD_ROWS: usize = 50_000_000;
pub const OUTCOMES: usize = 5000;
/// Sites that are shown singly; any number is added up.
pub const SITES: usize = 200;
pub const LOOKS: usize = 5000;
/// Outcomes times looks.
pub const OUTCOME_LOOKS: usize = 500_000;
/// Observed or expected events of one outcome.
pub const COUNT: f64 = 1e9;
/// Events of one binomial outcome whose z changes.
pub const CHANGING_Z_EVENTS: u64 = 200_000;

/// Returns the error for passing a limit. `what` is a plural, such as "columns".
pub fn exceeded(what: &str, limit: u64) -> Error {
    Error::new(
        Concern::Size,
        format!("there are more than {} {what}, which is the limit", grouped(limit)),
    )
    .remedy("Check that this is the right file, or split it into smaller ones.")
}
