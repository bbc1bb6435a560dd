//! Labels as reports print them: written once for several rows, with subtotals in between.

use super::Draft;
use crate::input::columns::Field;
use crate::input::table::{remark_skipped, report_skipped};
use crate::notice::Concern;
use crate::study::names::{is_total, squashed};
use crate::text::quoted;
use std::collections::HashSet;

/// What a label such as "Rash Total" or "Subtotal: week 2" is the total of.
fn subtotal_of(cell: &str) -> Option<&str> {
    if cell.len() < 7 || !cell.as_bytes().windows(4).any(|part| part.eq_ignore_ascii_case(b"otal"))
    {
        return None;
    }
    let after = cell.rsplit_once(' ').filter(|(_, word)| is_total(word)).map(|(name, _)| name);
    after.or_else(|| {
        cell.split_once(' ')
            .filter(|(word, _)| is_total(word))
            .map(|(_, name)| name.trim_start_matches("for "))
    })
}

fn is_undated(cell: &str) -> bool {
    cell.len() > 6
        && cell.starts_with(['u', 'U'])
        && ["unknown", "unknowndate"].contains(&squashed(cell).as_str())
}

pub fn needs_care(label: &str) -> bool {
    label.is_empty() || subtotal_of(label).is_some() || is_undated(label)
}

/// A subtotal says "Total" somewhere and leaves a label empty, or adds the word to a label of other rows.
pub fn leave_out_subtotals(draft: &mut Draft) {
    let labels = draft.label_columns();
    let known: HashSet<String> = labels
        .iter()
        .flat_map(|&c| draft.column(c))
        .collect::<HashSet<_>>()
        .into_iter()
        .map(squashed)
        .collect();
    let is_subtotal = |cells: &[String]| {
        let lacks_label = labels.iter().any(|&c| cells[c].is_empty());
        let of_others = |name: &str| {
            known.contains(&squashed(name))
                || known.contains(squashed(name).trim_start_matches("week"))
        };
        cells.iter().any(|cell| lacks_label && is_total(cell))
            || labels.iter().any(|&c| subtotal_of(&cells[c]).is_some_and(of_others))
    };
    let lines: Vec<u64> =
        draft.rows.extract_if(.., |row| is_subtotal(&row.cells)).map(|row| row.line).collect();
    remark_skipped(&mut draft.account, &draft.table.name, &lines, "a total row");
    let looks: Vec<usize> =
        labels.into_iter().filter(|&c| matches!(draft.field(c), Some(Field::Timing(_)))).collect();
    let undated = draft.rows.extract_if(.., |row| looks.iter().any(|&c| is_undated(&row.cells[c])));
    let lines: Vec<u64> = undated.map(|row| row.line).collect();
    report_skipped(
        &mut draft.account,
        &draft.table.name,
        &lines,
        "its date is unknown, so it belongs to no look and was not counted",
    );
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
