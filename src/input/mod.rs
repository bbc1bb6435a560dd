//! Bytes → table → study. A silent misread is the worst fault here, and refusing an ordinary
//! file the next: what is ambiguous is settled from the rest of the file, or asked about.

pub mod dates;
pub mod limits;
pub mod line_list;
pub mod looks;
pub mod names;
pub mod numbers;
pub mod population;
pub mod reading;
pub mod samples;
pub mod source;
pub mod study;
mod survey;
pub mod table;

pub use reading::Reading;
pub use source::Source;
pub use study::{Counts, Inputs, Observation, Outcome, Role, Study};
pub use survey::{Purpose, Survey};
