//! The sample files, embedded so that the demo and the lessons need no set-up.

use super::{Inputs, Source};

macro_rules! embedded {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_bytes!(concat!("../../sample-data/", $name)))),+]
    };
}

pub const FILES: &[(&str, &[u8])] = embedded![
    "README.md",
    "demo-counts.csv",
    "demo-doses.csv",
    "demo-rates.csv",
    "vsd-febrile-seizure.csv",
    "saefvic-abdominal-pain.csv",
    "line-list.csv",
    "line-list-doses.csv",
    "line-list-rates.csv",
    "workbook.xlsx",
    "blank.xlsx",
];

pub fn source(name: &str) -> Option<Source> {
    FILES.iter().find(|file| file.0 == name).map(|(name, bytes)| Source::memory(name, bytes))
}

/// The demo's plan.
pub const DEMO_DOSES: u64 = 1_200_000;

pub fn demo() -> Inputs {
    let counts = FILES
        .iter()
        .filter(|file| file.0 == "demo-counts.csv")
        .map(|file| Source::memory("synthetic demo", file.1));
    Inputs {
        data: counts.collect(),
        doses: source("demo-doses.csv"),
        rates: source("demo-rates.csv"),
    }
}
