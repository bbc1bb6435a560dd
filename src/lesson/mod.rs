//! Lessons: text from a file, with figures and charts from the real analysis.

mod drill;
pub mod figures;
pub mod practice;
mod scene;
mod script;

pub use drill::Drill;
pub use scene::Scene;
pub use script::{Lesson, Picture};

use crate::error::Result;
use crate::record::study_file::configuration_path;

macro_rules! embedded {
    ($($name:literal),+) => {
        [$(include_str!(concat!("../../assets/lessons/", $name, ".toml"))),+]
    };
}

/// The files of the built-in lessons, in the order in which they are taught.
pub const TEXTS: [&str; 10] = embedded![
    "1-expected",
    "2-peeking",
    "3-llr",
    "4-plans",
    "5-priors",
    "6-bias",
    "7-delay",
    "8-threshold",
    "9-comparator",
    "10-review"
];

pub fn built_in() -> Vec<Lesson> {
    TEXTS
        .iter()
        .map(|text| Lesson::parse(text).expect("the built-in lessons are played by a test"))
        .collect()
}

/// Returns a trainer's lessons, from the folder `lessons` beside the user's configuration.
pub fn added() -> Vec<Result<Lesson>> {
    let Some(configuration) = configuration_path() else { return Vec::new() };
    let Ok(entries) = std::fs::read_dir(configuration.with_file_name("lessons")) else {
        return Vec::new();
    };
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "toml"));
    paths.sort();
    paths.iter().map(|path| Lesson::read(path)).collect()
}
