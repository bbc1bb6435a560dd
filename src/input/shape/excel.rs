//! Excel's pivot tables, whose one column of row labels may hold several levels.

use super::choices::{Across, Turning, heading_of, measure_of};
use super::{Draft, pivot, sums};
use crate::error::Result;
use crate::input::Part;
use crate::input::columns::Layout;
use crate::input::table::{Cells, pivot_words as words, remark_skipped};
use crate::notice::Concern;
use crate::study::{SITE, VACCINE};
use crate::text::quoted;

const UNKNOWN: &str = "unknown";

/// Whether a header is one that Excel writes in a pivot table, such as "Sum of cases".
pub fn recognises(header: &str) -> bool {
    words::is_row_labels(header) || words::summed(header).is_some_and(|of| Layout::recognises(&of))
}

pub fn is_pivot_table(headers: &[String]) -> bool {
    headers.iter().any(|header| recognises(header))
}

/// Gives each level of the row labels a column, and leaves out the totals that the rest add up to.
pub(super) fn flatten(draft: &mut Draft) -> Result<()> {
    if !is_pivot_table(&draft.headers) {
        return Ok(());
    }
    let labels = draft.headers.iter().position(|header| words::is_row_labels(header));
    let mut is_crossed = true;
    for c in (0..draft.headers.len()).filter(|&c| Some(c) != labels) {
        let measure = draft.mapped(c).is_none().then(|| plain_header(draft, c)).flatten();
        is_crossed &= measure.is_none() && draft.mapped(c).is_none();
        if let Some(measure) = measure {
            draft.headers[c] = measure;
        }
    }
    let Some(labels) = labels else { return Ok(()) };
    let names = if draft.part == Part::Doses { VACCINE } else { "outcome" };
    let has_names = draft.mapped(labels).is_none() && unnest(draft, labels, names)?;
    if is_crossed {
        read_column_labels(draft, if has_names { SITE } else { names });
    }
    Ok(())
}

/// Returns the header that a column of sums or counts would have in an ordinary table.
fn plain_header(draft: &mut Draft, column: usize) -> Option<String> {
    let header = draft.headers[column].clone();
    warn_of_counted_rows(draft, &header);
    let counted = words::counted(&header).map(|_| draft.usual_measure(0));
    counted.or_else(|| words::summed(&header).filter(|of| Layout::recognises(of)))
}

/// Excel counts the cells of a column of numbers, unasked, if one of them is empty.
fn warn_of_counted_rows(draft: &mut Draft, header: &str) {
    if words::counted(header).and_then(measure_of).is_some() {
        let warning = format!("{} counts rows and does not add up their numbers", quoted(header));
        draft.account.warn(Concern::Columns, &draft.table.name, warning);
    }
}

/// Returns the header for the level that a row label belongs to. `names` is the header for labels
/// that are plain names, such as outcomes.
fn level_of(label: &str, names: &'static str) -> &'static str {
    match heading_of(&[label]) {
        Some(heading) => heading,
        None if label.parse::<u32>().is_ok_and(|year| (1990..2100).contains(&year)) => "year",
        None if pivot::is_look(label) => pivot::usual_header(label),
        None => names,
    }
}

/// Splits the column of row labels into one for each level, and checks and drops the totals.
/// Returns whether one of the levels is `names`.
fn unnest(draft: &mut Draft, column: usize, names: &'static str) -> Result<bool> {
    let is_empty = |row: &Cells| row.cells.iter().filter(|cell| !cell.is_empty()).count() < 2;
    let mut rows = std::mem::take(&mut draft.rows);
    rows.retain(|row| !(words::is_blank(&row.cells[column]) && is_empty(row)));
    let grand = rows.pop_if(|row| words::is_grand_total(&row.cells[column]));
    let mut levels: Vec<&str> = Vec::new();
    let mut depths = Vec::new();
    for label in rows.iter().map(|row| &row.cells[column]) {
        let level = (!words::is_blank(label)).then(|| level_of(label, names));
        if let Some(new) = level.filter(|level| !levels.contains(level)) {
            levels.push(new);
        }
        depths.push(levels.iter().position(|known| Some(*known) == level));
    }
    let deepest = levels.len().saturating_sub(1);
    // A blank label stands one level above the row after it, unless it is of the deepest itself.
    let depth_of = |i: usize| {
        let is_last_of_group = depths.get(i + 1).is_none_or(|next| *next != Some(deepest));
        depths[i].unwrap_or(if is_last_of_group { deepest } else { deepest.saturating_sub(1) })
    };
    let leaves = |from: usize, above: Option<usize>| -> Vec<&Cells> {
        let within = (from..rows.len()).take_while(|&i| Some(depth_of(i)) > above);
        within.filter(|&i| depth_of(i) == deepest).map(|i| &rows[i]).collect()
    };
    let mut path = vec![String::new(); deepest + 1];
    let mut totals = Vec::new();
    for (i, row) in rows.iter().enumerate() {
        let label = &row.cells[column];
        path[depth_of(i)] = if words::is_blank(label) { UNKNOWN.into() } else { label.clone() };
        if depth_of(i) < deepest {
            check_total(draft, column, row, &leaves(i + 1, Some(depth_of(i))))?;
            totals.push(row.line);
            continue;
        }
        let mut cells = row.cells.clone();
        cells.splice(column..=column, path.clone());
        draft.rows.push(Cells { line: row.line, cells, moved: Vec::new() });
    }
    if let Some(grand) = grand {
        check_total(draft, column, &grand, &leaves(0, None))?;
        totals.push(grand.line);
    }
    remark_skipped(&mut draft.account, &draft.table.name, &totals, "a total row");
    if !levels.is_empty() {
        draft.headers.splice(column..=column, levels.iter().map(|&level| level.into()));
    }
    Ok(levels.contains(&names))
}

/// Refuses a row of totals that its parts do not add up to.
fn check_total(draft: &Draft, labels: usize, total: &Cells, parts: &[&Cells]) -> Result<()> {
    let differs = |&c: &usize| {
        let parts = parts.iter().map(|part| part.cells[c].as_str());
        c != labels && !total.cells[c].is_empty() && !sums::add_up(parts, &total.cells[c])
    };
    let Some(c) = (0..total.cells.len()).find(differs) else { return Ok(()) };
    let label = quoted(&total.cells[labels]);
    let problem = format!("{label} is not the sum of the rows that it stands for");
    let error = draft.table.cell_error(total.line, c, problem);
    Err(error.remedy("Show the pivot table in tabular form, with no subtotals, and save it again."))
}

/// Reads the columns as the values of one more label. Excel leaves a cell empty for no rows.
fn read_column_labels(draft: &mut Draft, names: &'static str) {
    let original = &draft.table.headers;
    let labels = original.iter().position(|header| words::is_row_labels(header)).unwrap_or(0);
    let added_levels = draft.headers.len() - original.len();
    let first = added_levels + labels + 1;
    let mut columns: Vec<usize> = (first..draft.headers.len()).collect();
    let grand = columns.pop_if(|c| words::is_grand_total(&draft.headers[*c]));
    if let Some(grand) = grand.filter(|&c| sums::is_sum_of_columns(draft, c, &columns)) {
        draft.remove_column(grand);
    }
    for c in columns.into_iter().rev() {
        if words::is_blank(&draft.headers[c]) && draft.column(c).all(str::is_empty) {
            draft.remove_column(c);
        }
    }
    for row in draft.rows.iter_mut().filter(|_| draft.part != Part::Rates) {
        for cell in row.cells[first..].iter_mut().filter(|cell| cell.is_empty()) {
            cell.push('0');
        }
    }
    let mut measure = None;
    for title in draft.table.captions() {
        let corner = title.split("Column Labels").next().unwrap_or("").trim_matches([' ', ',']);
        warn_of_counted_rows(draft, corner);
        measure = words::summed(corner).filter(|of| measure_of(of).is_some()).or(measure);
    }
    let Some(header) = draft.headers.get(first) else { return };
    let label = level_of(header, names).into();
    draft.across.get_or_insert(Across::Labels(Turning { label, measure }));
}
