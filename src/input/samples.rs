//! The sample files, embedded so that the demo and the lessons need no set-up.

use super::{Inputs, Source};

macro_rules! embedded {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_bytes!(concat!("../../sample-data/", $name)))),+]
    };
}

/// The name and the bytes of each sample.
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
    "resvax.xlsx",
    "resvax-a-week-later.xlsx",
    "blank.xlsx",
];

fn bytes(wanted: &str) -> Option<&'static [u8]> {
    FILES.iter().find(|&&(name, _)| name == wanted).map(|&(_, bytes)| bytes)
}

/// Returns the sample with this name.
pub fn source(name: &str) -> Option<Source> {
    Some(Source::memory(name, bytes(name)?))
}

/// The doses that the demo plans for.
pub const DEMO_DOSES: u64 = 1_200_000;

/// Returns the files of the demo.
pub fn demo() -> Inputs {
    let counts = bytes("demo-counts.csv").map(|bytes| Source::memory("synthetic demo", bytes));
    Inputs {
        data: counts.into_iter().collect(),
        doses: source("demo-doses.csv"),
        rates: source("demo-rates.csv"),
    }
}
