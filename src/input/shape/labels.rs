//! Labels as reports print them: written once for several rows.

use super::Draft;
use crate::input::columns::Field;

use crate::notice::Concern;
use crate::study::names::subtotal_of;
use crate::text::quoted;

pub fn needs_care(label: &str) -> bool {
    label.is_empty() || subtotal_of(label).is_some()
}

/// Repeats a label down the empty cells beneath it, where the whole column writes a label only when it changes.
/// Elsewhere an empty cell may mean "unknown" or "all", and is left for the reader to ask about.
pub fn fill_down(draft: &mut Draft) {
    let labels = draft.label_columns();
    let is_printed_once = |&(place, &c): &(usize, &usize)| {
        let (outer, rows) = (&labels[..place], &draft.rows);
        let is_inner = matches!(draft.field(c), Some(Field::Stratum(_)) | None);
        let mut latest = "";
        let fits = |i: usize| {
            let row = &rows[i];
            let continues = i > 0
                && outer
                    .iter()
                    .all(|&o| row.cells[o].is_empty() || row.cells[o] == rows[i - 1].cells[o]);
            match row.cells[c].as_str() {
                "" if is_inner && outer.iter().any(|&o| !row.cells[o].is_empty()) => false,
                "" => i > 0 && labels.iter().any(|&other| !row.cells[other].is_empty()),
                own => std::mem::replace(&mut latest, own) != own || !continues,
            }
        };
        draft.column(c).any(str::is_empty) && (0..rows.len()).all(fits)
    };
    let filled: Vec<usize> =
        labels.iter().enumerate().filter(is_printed_once).map(|own| *own.1).collect();
    for c in filled {
        let first = draft.rows.iter().find(|row| row.cells[c].is_empty()).map_or(0, |row| row.line);
        for i in 1..draft.rows.len() {
            if draft.rows[i].cells[c].is_empty() {
                let above = draft.rows[i - 1].cells[c].clone();
                draft.rows[i].cells[c] = above;
            }
        }
        let words = format!(
            "an empty {}, as on line {first}, was read as repeating the one above",
            quoted(&draft.headers[c])
        );
        if matches!(draft.field(c), Some(Field::Stratum(_))) {
            draft.account.warn(Concern::Format, &draft.table.name, words);
        } else {
            draft.account.remark(Concern::Format, &draft.table.name, words);
        }
    }
}
