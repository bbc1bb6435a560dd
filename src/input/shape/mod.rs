//! Tables as they are published → one row for each outcome, look and stratum.

mod across;
mod choices;
pub(super) mod excel;
mod intervals;
mod labels;
mod pivot;
mod several;
mod subtotals;
mod sums;

pub use several::Several;

use super::Part;
use super::columns::fields::header_words;
use super::columns::{Field, Mapping, units};
use super::numbers::Readings;
use super::table::{Cells, Table};
use crate::error::Result;
use crate::notice::Concern;
use crate::settings::Settings;
use crate::study::names::{is_missing, unmarked};
use crate::study::{Account, limits};
use crate::text::{listed, quoted};
use choices::Across;

/// A copy of a table's cells, which each step of the reshaping changes in place.
struct Draft<'a> {
    table: &'a Table,
    part: Part,
    mappings: &'a [Mapping],
    across: Option<Across>,
    headers: Vec<String>,
    rows: Vec<Cells>,
    account: Account,
}

/// Returns a value without the mark of a footnote, as in "4*" or "4 [a]".
fn without_mark(cell: &str) -> &str {
    if !cell.starts_with(|c: char| c.is_ascii_digit())
        || cell.ends_with(|c: char| c.is_ascii_digit())
    {
        return cell;
    }
    let is_letter = |mark: &str| {
        mark.len() == 2
            && mark.starts_with(|c: char| c.is_ascii_alphabetic())
            && mark.ends_with([')', ']'])
    };
    let lettered = cell
        .rsplit_once(['(', '['])
        .filter(|(number, mark)| is_letter(mark) && Readings::of(number.trim()).is_number());
    lettered.map_or_else(|| unmarked(cell), |(number, _)| number.trim())
}

/// Whether a table can be read as it stands. Most can, and are then not copied.
fn is_tidy(table: &Table, draft: &Draft) -> bool {
    let labels = draft.label_columns();
    let mut tidy = pivot::find(draft).is_none();
    table.peek(|row| {
        tidy &= labels.iter().all(|&c| !labels::needs_care(row.cell(c)))
            && row.cells().all(|cell| {
                without_mark(cell).len() == cell.len() && !intervals::may_hold_one(cell)
            });
        tidy
    });
    tidy && !draft.headers.iter().any(|header| intervals::is_header(header))
}

/// Returns the table with a row for each outcome, look and stratum, and one value to a cell.
pub fn tidied(
    table: Table,
    part: Part,
    mappings: &[Mapping],
    settings: &Settings,
) -> Result<Table> {
    let rows =
        table.preview(50).into_iter().map(|cells| Cells { cells, ..Cells::default() }).collect();
    let mut draft = Draft {
        table: &table,
        part,
        mappings,
        across: part.across(settings)?,
        headers: table.headers.clone(),
        rows,
        account: Account::default(),
    };
    let is_turned = matches!(draft.across, Some(Across::Labels(_)));
    if !is_turned && !excel::is_pivot_table(&draft.headers) && is_tidy(&table, &draft) {
        return Ok(table);
    }
    draft.read()?;
    excel::flatten(&mut draft)?;
    let subtotals = subtotals::take(&mut draft);
    labels::fill_down(&mut draft);
    match draft.across.clone() {
        Some(Across::Labels(turning)) if !turning.is_of_looks() => {
            across::turn(&mut draft, &turning)?;
        }
        _ => pivot::unpivot(&mut draft)?,
    }
    intervals::split(&mut draft);
    subtotals.put_back(&mut draft);
    let Draft { headers, rows, account, .. } = draft;
    Ok(table.reshaped(headers, rows, account))
}

impl Draft<'_> {
    /// Copies every row of the table, without the marks of footnotes.
    fn read(&mut self) -> Result<()> {
        let mut rows = Vec::new();
        let mut marked = Vec::new();
        self.table.each_row(limits::TABLE_ROWS, &mut self.account, |row| {
            let cells = (0..self.headers.len()).map(|c| row.cell(c));
            let mark = cells.clone().find(|cell| without_mark(cell).len() < cell.len());
            marked.extend(mark.map(|cell| format!("{} on line {}", quoted(cell), row.line)));
            rows.push(Cells {
                line: row.line,
                cells: cells.map(|cell| without_mark(cell).into()).collect(),
                moved: self.table.moved(row),
            });
            Ok(())
        })?;
        if !marked.is_empty() {
            let marked = listed(marked);
            let warning = format!(
                "{marked} was read without its mark; check that the footnote does not change its \
                    meaning"
            );
            self.account.warn(Concern::Format, &self.table.name, warning);
        }
        self.rows = rows;
        Ok(())
    }

    /// Returns the header for cells under labels, as the corner or a title qualifies it.
    fn usual_measure(&self, first: usize) -> String {
        let corner = &self.headers[..first];
        let captions = self.table.captions();
        let is_cumulative = (corner.iter().chain(&captions))
            .any(|text| header_words(text).iter().any(|word| word == "cumulative"));
        let scale = corner.iter().find_map(|text| units::scale_in_caption(text));
        format!(
            "{}{}{}",
            if is_cumulative { "cumulative " } else { "" },
            ["observed", "doses", "rate"][self.part as usize],
            scale.map(|factor| format!(" (x {factor})")).unwrap_or_default()
        )
    }

    /// Leaves out a column that is empty, or that the others add up to.
    fn remove_column(&mut self, column: usize) {
        let remark =
            format!("skipped column {}: it adds nothing", quoted(&self.headers.remove(column)));
        self.account.remark(Concern::Totals, &self.table.name, remark);
        for row in &mut self.rows {
            row.cells.remove(column);
        }
    }

    /// Returns what the user says that a column holds, if anything.
    fn mapped(&self, column: usize) -> Option<Field> {
        let names = |m: &&Mapping| {
            Mapping::mentions(std::slice::from_ref(m), &self.headers[column])
                || m.header == (column + 1).to_string()
        };
        self.mappings.iter().rfind(names).and_then(|mapping| mapping.field().ok())
    }

    fn field(&self, column: usize) -> Option<Field> {
        let header = &self.headers[column];
        // "Week 1" is a look, not a column of weeks.
        let is_look = |field: &Field| matches!(field, Field::Timing(_)) && pivot::is_look(header);
        self.mapped(column).or_else(|| Field::of(header).filter(|field| !is_look(field)))
    }

    fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cells[column].as_str())
    }

    /// Whether most of a column's first filled cells are not numbers.
    fn holds_words(&self, column: usize) -> bool {
        let filled = || self.column(column).take(200).filter(|cell| !is_missing(cell));
        2 * filled().filter(|cell| !Readings::of(cell).is_number()).count() > filled().count()
    }

    /// Returns the columns that say what a row is about: those known as such, and columns of words
    /// that stand before the numbers.
    fn label_columns(&self) -> Vec<usize> {
        let is_known = |c: usize| {
            matches!(
                self.field(c),
                Some(
                    Field::Timing(_)
                        | Field::Outcome
                        | Field::OutcomeId
                        | Field::Stratum(_)
                        | Field::Role(_)
                )
            )
        };
        let first_value = (0..self.headers.len()).find(|&c| {
            !is_known(c)
                && !self.holds_words(c)
                && self.column(c).any(|cell| !cell.is_empty())
                && !self.headers[c].is_empty()
        });
        let is_words = |c: usize| {
            first_value.is_some_and(|first| c < first)
                && self.holds_words(c)
                && self.column(c).next() != Some("")
        };
        (0..self.headers.len()).filter(|&c| is_known(c) || is_words(c)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lettered_footnote_is_taken_off_a_number() {
        assert_eq!(
            ["4 [a]", "12(b)", "12", "Rash (a)"].map(without_mark),
            ["4", "12", "12", "Rash (a)"]
        );
    }
}
