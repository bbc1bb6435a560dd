//! Tables with a column for each outcome, age group, sex, dose, vaccine or site.

use super::choices::{Turning, measure_of};
use super::{Draft, sums};
use crate::error::{Error, Need, Result};
use crate::input::Part;
use crate::input::columns::{Field, Mapping, Measure, wide};
use crate::input::table::{Cells, Moved};
use crate::notice::{Concern, say};
use crate::settings::Key;
use crate::study::{AGE, limits};
use crate::text::{listed, quoted};

/// A column that is about to become rows.
struct Turned {
    column: usize,
    label: String,
    measure: String,
}

impl Turned {
    /// A header such as "GBS expected" names its own measure.
    fn new(draft: &Draft, column: usize, turning: &Turning, usual: String) -> Self {
        let header = &draft.headers[column];

        let is_age = Field::of(&turning.label) == Some(Field::Stratum(AGE.into()));
        let by_age = wide::by_age(header).filter(|_| is_age);
        let (label, field) = by_age
            .or_else(|| wide::by_outcome(header).map(|(label, field)| (label, Some(field))))
            .unwrap_or_else(|| (header.clone(), None));
        match field.filter(|_| turning.measure.is_none()) {
            Some(field) => Self { column, label, measure: field.name() },
            None if is_age => Self { column, label, measure: usual },
            None => Self { column, label: header.clone(), measure: usual },
        }
    }
}

/// Returns the columns of numbers that neither the user nor their own headers have named.
pub fn unnamed_columns(draft: &Draft) -> Vec<usize> {
    let all = || 0..draft.headers.len();
    let measure = |c: usize| draft.field(c).and_then(|field| field.measure());
    // "Dose 1" and "Dose 2" may both be known as doses, and neither is the whole.
    let is_shared = |c: usize| {
        measure(c).is_some() && all().any(|other| other != c && measure(other) == measure(c))
    };
    let is_unnamed = |&c: &usize| {
        c > 0
            && draft.mapped(c).is_none()
            && !draft.headers[c].is_empty()
            && !draft.holds_words(c)
            && (draft.field(c).is_none() || is_shared(c))
    };
    all().filter(is_unnamed).collect()
}

/// Returns the error for a table with no column that could become rows.
pub fn none_to_turn(draft: &Draft) -> Error {
    let remedy = draft.part.choosing(Key::Across, "none");
    (draft.table.header_error("no column of numbers is left to be turned into rows"))
        .remedy(say!["Check the header row, or use ", remedy, "."])
        .needing(Need::Mapping)
}

/// Turns the unnamed columns into rows, with their headers in a new column of labels.
pub fn turn(draft: &mut Draft, turning: &Turning) -> Result<()> {
    let columns = unnamed_columns(draft);
    if columns.is_empty() {
        return Err(none_to_turn(draft));
    }
    if columns.len() * draft.rows.len() > limits::TABLE_ROWS {
        return Err(limits::exceeded("cells", limits::TABLE_ROWS as u64).in_file(&draft.table.name));
    }
    let usual = turning.measure.clone().unwrap_or_else(|| draft.usual_measure(columns[0]));
    let turned: Vec<Turned> =
        columns.iter().map(|&c| Turned::new(draft, c, turning, usual.clone())).collect();
    let measures = distinct(turned.iter().map(|source| &source.measure));
    let labels = distinct(turned.iter().map(|source| &source.label));
    if labels.len() * measures.len() != turned.len() {
        let headers = listed(columns.iter().map(|&c| quoted(&draft.headers[c])));
        let problem = format!("the columns {headers} do not give the same numbers once for each");
        let ignore = Mapping::example(draft.part, "ignore");
        return Err((draft.table.header_error(problem))
            .remedy(say!["Rename or add columns, or leave one out with ", ignore, "."])
            .needing(Need::Mapping));
    }
    let kept = kept_columns(draft, &columns, turning, &measures)?;
    let mut rows = Vec::new();
    for row in &draft.rows {
        for label in &labels {
            let mut cells: Vec<String> = kept.iter().map(|&c| row.cells[c].clone()).collect();
            cells.push(label.clone());
            let mut moved = Vec::new();
            for measure in &measures {
                let gives_it =
                    |source: &&Turned| source.label == *label && source.measure == *measure;
                for source in turned.iter().filter(gives_it) {
                    let header = draft.headers[source.column].clone();
                    moved.push(Moved { column: cells.len(), line: row.line, header });
                    cells.push(row.cells[source.column].clone());
                }
            }
            rows.push(Cells { line: row.line, cells, moved });
        }
    }
    let remark = format!(
        "the columns {} were each read as one {}, and their numbers as {}",
        listed(labels.iter().map(|label| quoted(label))),
        turning.label,
        listed(measures.iter().map(|measure| quoted(measure))),
    );
    draft.account.remark(Concern::Format, &draft.table.name, remark);
    let headers = kept.iter().map(|&c| draft.headers[c].clone());
    draft.headers = headers.chain([turning.label.clone()]).chain(measures).collect();
    draft.rows = rows;
    Ok(())
}

fn distinct<'a>(texts: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut seen = Vec::new();
    for text in texts {
        if !seen.contains(text) {
            seen.push(text.clone());
        }
    }
    seen
}

/// Returns the columns that each new row repeats. A count must never be repeated so.
fn kept_columns(
    draft: &mut Draft,
    turned: &[usize],
    turning: &Turning,
    measures: &[String],
) -> Result<Vec<usize>> {
    let is_of_outcomes = Field::of(&turning.label) == Some(Field::Outcome);
    let mut kept = Vec::new();
    for c in (0..draft.headers.len()).filter(|c| !turned.contains(c)) {
        let measure = draft.field(c).and_then(|field| field.measure());
        // Every outcome follows the same doses.
        let is_for_each = is_of_outcomes
            && draft.part == Part::Data
            && matches!(measure, Some(Measure::Doses | Measure::PersonDays | Measure::PersonYears));
        let is_turned =
            measure.is_some() && measures.iter().any(|name| measure_of(name) == measure);
        if !is_turned && (is_for_each || !measure.is_some_and(Measure::accrues)) {
            kept.push(c);
        } else if sums::is_sum_of_columns(draft, c, turned) {
            let remark = format!("skipped column {}: a total", quoted(&draft.headers[c]));
            draft.account.remark(Concern::Totals, &draft.table.name, remark);
        } else {
            let header = &draft.headers[c];
            let problem = format!(
                "{} could be for each {} or for all of them",
                quoted(header),
                turning.label
            );
            let ignore = Mapping::remedy(draft.part, "ignore", header);
            return Err((draft.table.header_error(problem))
                .remedy(say!["Give it a column for each, or add ", ignore, "."])
                .needing(Need::Mapping));
        }
    }
    Ok(kept)
}
