//! Subtotals among the rows of a printed report, which lack a label that the other rows have.
//!
//! A row that has all its labels stays, and its numbers decide whether it is a total.

use super::Draft;
use crate::input::Part;
use crate::input::columns::Field;
use crate::input::table::{Cells, remark_skipped};
use crate::study::names::{is_everyone, is_total, squashed, subtotal_of};
use std::collections::HashSet;

/// The subtotals of a table, kept aside while its shape is changed.
pub struct Subtotals {
    headers: Vec<String>,
    rows: Vec<Cells>,
}

/// What the columns of labels hold.
struct Labels {
    columns: Vec<usize>,
    looks: Vec<usize>,
    /// Every label in the table, squashed.
    known: HashSet<String>,
    /// The columns that have other labels than "Total". Elsewhere that word sums up no rows.
    varied: Vec<usize>,
}

fn look_columns(draft: &Draft) -> Vec<usize> {
    let is_look = |&c: &usize| matches!(draft.field(c), Some(Field::Timing(_)));
    (0..draft.headers.len()).filter(is_look).collect()
}

impl Labels {
    fn of(draft: &Draft) -> Self {
        let columns = draft.label_columns();
        let distinct: HashSet<&str> = columns.iter().flat_map(|&c| draft.column(c)).collect();
        let is_varied =
            |&c: &usize| draft.column(c).any(|cell| !cell.is_empty() && !is_total(cell));
        Self {
            looks: look_columns(draft),
            known: distinct.into_iter().map(squashed).collect(),
            varied: columns.iter().copied().filter(is_varied).collect(),
            columns,
        }
    }

    fn is_subtotal(&self, cells: &[String]) -> bool {
        let Some(&innermost) = self.columns.last() else { return false };
        let lacks = |c: &usize| cells[*c].is_empty();
        // The word may head the row from a column of its own. After the labels it is a comment.
        let is_headed = (0..innermost).any(|c| !self.columns.contains(&c) && is_total(&cells[c]));
        let says_total = |&c: &usize| {
            // An empty label before the word may only repeat the one above.
            let lacks_inner = self.columns.iter().filter(|&&other| other > c).any(lacks);
            let lacks_look = self.looks.iter().any(|look| lacks(look) || *look == c);
            is_total(&cells[c]) && (lacks_inner || lacks_look)
        };
        let is_summary = self.columns.iter().any(|c| lacks(c) || is_everyone(&cells[*c]));
        let names_others = |&c: &usize| {
            let inner = || self.columns.iter().filter(move |&&other| other > c);
            let lacks_inner = inner().any(lacks);
            let is_whole = inner().any(|&other| is_everyone(&cells[other]));
            subtotal_of(&cells[c]).is_some_and(|name| self.is_known(name))
                && (self.looks.contains(&c) || lacks_inner || is_whole)
        };
        (is_headed && lacks(&innermost))
            || (is_summary && self.varied.iter().any(says_total))
            || self.columns.iter().any(names_others)
    }

    fn is_known(&self, name: &str) -> bool {
        let name = squashed(name);
        self.known.contains(&name) || self.known.contains(name.trim_start_matches("week"))
    }
}

/// Takes the subtotals out of the table.
pub fn take(draft: &mut Draft) -> Subtotals {
    let labels = Labels::of(draft);
    let rows = draft.rows.extract_if(.., |row| labels.is_subtotal(&row.cells)).collect();
    Subtotals { headers: draft.headers.clone(), rows }
}

impl Subtotals {
    /// Puts them back as the totals of no look, so that the reader adds them to the file's sum.
    pub fn put_back(mut self, draft: &mut Draft) {
        let looks = look_columns(draft);
        if looks.is_empty() || draft.headers != self.headers || draft.part == Part::Rates {
            let lines: Vec<u64> = self.rows.iter().map(|row| row.line).collect();
            return remark_skipped(&mut draft.account, &draft.table.name, &lines, "a total row");
        }
        for row in &mut self.rows {
            for &c in &looks {
                row.cells[c] = "Total".into();
            }
        }
        draft.rows.append(&mut self.rows);
    }
}
