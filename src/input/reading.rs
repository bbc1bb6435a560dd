//! The account of how files were read: what was used, skipped and assumed.

use serde::Serialize;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub files: Vec<FileReading>,
    /// Rows skipped, assumptions made, and anything that looks wrong.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct FileReading {
    pub file: String,
    /// What the table holds, such as "Poisson counts".
    pub kind: String,
    /// The file type, encoding and separator, or the sheet.
    pub format: String,
    pub sha256: String,
    pub rows: usize,
    pub columns: Vec<ColumnReading>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ColumnReading {
    pub header: String,
    /// `None` for a column that was not used.
    pub read_as: Option<String>,
}

impl Reading {
    pub fn warn(&mut self, file: &str, warning: impl std::fmt::Display) {
        let warning = crate::text::printable(&format!("{file}: {warning}")).into_owned();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

pub fn sha256(bytes: &[u8]) -> String {
    use sha2::Digest;
    use std::fmt::Write;
    sha2::Sha256::digest(bytes).iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}
