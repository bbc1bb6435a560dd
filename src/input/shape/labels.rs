//! Labels as reports print them: written once for several rows.

use super::Draft;
use crate::input::columns::Field;
use crate::notice::Concern;
use crate::study::names::subtotal_of;
use crate::text::quoted;

/// Whether a label may repeat the one above, or head a subtotal.
pub fn needs_care(label: &str) -> bool {
    label.is_empty() || subtotal_of(label).is_some()
}

/// Repeats a label down the empty cells beneath it, where the whole column writes a label only when
/// it changes.
/// Elsewhere an empty cell may mean "unknown" or "all", and is left for the reader to ask about.
pub fn fill_down(draft: &mut Draft) {
    let labels = draft.label_columns();
    let places = (0..labels.len()).filter(|&place| is_printed_once(draft, &labels, place));
    let filled: Vec<usize> = places.map(|place| labels[place]).collect();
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

/// Whether the column at this place among `labels` has gaps, and writes a label only on a change.
fn is_printed_once(draft: &Draft, labels: &[usize], place: usize) -> bool {
    let column = labels[place];
    let outer = &labels[..place];
    let rows = &draft.rows;
    let is_inner = matches!(draft.field(column), Some(Field::Stratum(_)) | None);
    let mut latest = "";
    let fits = |i: usize| {
        let cells = &rows[i].cells;
        let is_filled = |&c: &usize| !cells[c].is_empty();
        let continues_group =
            i > 0 && outer.iter().all(|&c| cells[c].is_empty() || cells[c] == rows[i - 1].cells[c]);
        match cells[column].as_str() {
            "" if is_inner && outer.iter().any(is_filled) => false,
            "" => i > 0 && labels.iter().any(is_filled),
            label => {
                let has_changed = label != latest;
                latest = label;
                has_changed || !continues_group
            }
        }
    };
    draft.column(column).any(str::is_empty) && (0..rows.len()).all(fits)
}
