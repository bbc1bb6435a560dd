//! The synthetic file with which a learner goes through a whole week.

use crate::error::{Error, Result};
use std::fmt::Write;
use std::path::{Path, PathBuf};

pub const TITLE: &str = "A whole week";
pub const SUMMARY: &str = "Open a file, answer a question, plan, record, review and report.";
pub const FILE: &str = "practice.csv";

/// Each series' outcome, age group, expected count in a week, and confirmed cases in eight weeks.
const SERIES: [(&str, &str, f64, [u8; 8]); 6] = [
    ("Myocarditis", "12-29", 0.3, [1, 0, 2, 1, 2, 1, 2, 3]),
    ("Myocarditis", "30+", 0.9, [1, 0, 1, 2, 0, 1, 1, 1]),
    ("Bell's palsy", "12-29", 0.6, [0, 1, 1, 0, 1, 0, 2, 1]),
    ("Bell's palsy", "30+", 1.4, [2, 1, 1, 3, 1, 2, 2, 1]),
    ("Appendicitis", "12-29", 3.1, [3, 2, 4, 3, 2, 4, 3, 2]),
    ("Appendicitis", "30+", 2.2, [2, 3, 1, 2, 3, 2, 1, 3]),
];

fn table() -> String {
    let mut table = String::from("Week,Outcome,Age group,Chart review,Cases,Expected\n");
    for week in 0..8 {
        for (outcome, age, expected, cases) in SERIES {
            let number = week + 2;
            let suspected = 1 + u8::from(week % 3 == 0);
            for (review, cases) in [("confirmed", cases[week]), ("suspected", suspected)] {
                let _ = writeln!(
                    table,
                    "2026-W{number:02},{outcome},{age},{review},{cases},{expected}"
                );
            }
        }
    }
    table
}

/// Writes the file to a new folder inside this one, and returns that folder.
pub fn set_out(parent: &Path) -> Result<PathBuf> {
    let folders = (1..10_000).map(|attempt| parent.join(format!("practice-{attempt}")));
    let folder =
        folders.into_iter().find(|folder| !folder.exists()).unwrap_or_else(|| parent.into());
    let path = folder.join(FILE);
    let written = std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, table()));
    written.map_err(|error| Error::io("written", &path, &error))?;
    Ok(folder)
}
