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

/// The demo's plan: the events that about 1.2 million doses would expect.
pub const DEMO_LIMITS: [(&str, &str); 7] = [
    ("Myocarditis", "12"),
    ("Appendicitis", "120"),
    ("Bell's palsy", "45"),
    ("Guillain-Barré", "3"),
    ("Thrombocytopenia", "8"),
    ("Pulmonary embolism", "55"),
    ("Transverse myelitis", "2.5"),
];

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
