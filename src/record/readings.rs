//! How each column was read, so that a reading cannot change between two looks without a warning.

use super::ledger::Ledger;
use crate::notice::{Concern, Medium, Notice, say};
use crate::settings::Key;
use crate::study::Study;
use crate::study::account::FileAccount;
use crate::text::quoted;
use std::collections::BTreeMap;

/// Returns what each column that was used was read as, by its header.
pub fn of(file: &FileAccount) -> BTreeMap<String, String> {
    let used = file
        .columns
        .iter()
        .filter_map(|column| Some((column.header.clone(), column.read_as.clone()?)));
    used.collect()
}

/// Returns a warning for each column that the files of the last look had, and read in another way.
/// The tables of a study come in a fixed order, so they are matched by place and may be renamed.
pub fn changes(ledger: &Ledger, data: &Study) -> Vec<Notice> {
    let standing = ledger.standing();
    let look = standing.len();
    let before = standing.last().map_or(&[][..], |last| &last.inputs);
    let now = &data.account.files;
    let mut changes = Vec::new();
    for (place, file) in now.iter().enumerate() {
        let candidates = if before.len() == now.len() { &before[place..=place] } else { before };
        for column in &file.columns {
            let earlier: Vec<&String> =
                candidates.iter().filter_map(|input| input.columns.get(&column.header)).collect();
            let is_unchanged =
                earlier.iter().any(|&reading| Some(reading) == column.read_as.as_ref());
            if earlier.is_empty() || is_unchanged {
                continue;
            }
            let reading = column.read_as.as_ref().map_or_else(
                || "is not used now".into(),
                |reading| format!("is now read as {}", reading.replace('_', " ")),
            );
            let words = say![
                format!("{} was read as {} ", quoted(&column.header), earlier[0].replace('_', " ")),
                format!("at look {look}, but {reading}, so the earlier periods change too; "),
                "if the earlier look was misread, withdraw it, and if not, state the reading with ",
                Key::Column.ask(),
            ];
            changes.push(Notice::new(Concern::Columns, words).in_file(&file.file));
        }
    }
    changes
}

/// Returns the open questions in words, so that a recorded verdict stays as doubtful as it was.
pub fn open_questions(data: &Study) -> Vec<String> {
    let open = data.account.warnings.iter().filter(|warning| warning.question.is_some());
    open.map(|question| question.without_totals().shown(Medium::Screen)).collect()
}
