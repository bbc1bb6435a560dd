//! The exports of OHDSI's packages and studies: estimates, likelihood profiles and historical
//! rates.

use super::{Headers, number, rows};
use crate::error::Result;
use crate::input::columns::{Field, Measure, Slot};
use crate::input::table::{Row, Table};
use crate::settings::Window;
use crate::study::{AGE, SEX};
use crate::text::count;

fn is_rates(headers: &Headers) -> bool {
    let describes = |name: &&str| headers.has(name);
    headers.has("outcomes")
        && headers.has("days")
        && ["outcomeid", "outcomename", "outcome"].iter().any(describes)
}

pub(super) fn read_headers(table: &Table, headers: &Headers, fields: &mut [Option<Field>]) {
    let is_estimates = ["analysisid", "logrr", "selogrr"].iter().all(|name| headers.has(name));
    let names_outcome =
        fields.iter().flatten().any(|field| matches!(field, Field::Outcome | Field::OutcomeId));
    let is_rates = is_rates(headers);
    for (column, header) in headers.0.iter().enumerate() {
        let is_derived = || {
            ["rr", "ci95lb", "ci95ub", "p", "onesidedp", "llr", "criticalvalue"]
                .contains(&header.as_str())
                || header.starts_with("calibrated")
                || ["subjects", "days", "outcomes"].iter().any(|noun| header.ends_with(noun))
        };
        let holds_windows =
            || table.preview(200).iter().all(|row| Window::of_risk(&row[column]).is_ok());
        fields[column] = match header.as_str() {
            "exposuresoutcomesetid" if !names_outcome => Some(Field::OutcomeId),
            "outcomes" if is_rates => Some(number(Measure::Observed)),
            "days" if is_rates => Some(number(Measure::PersonDays)),
            "subjects" if is_rates => Some(Field::Ignored),
            "timeatrisk" if is_rates && !holds_windows() => None,
            _ if is_estimates && is_derived() => Some(Field::Ignored),
            _ => continue,
        };
    }
}

/// Historical rates have a row for everyone, whose age and gender are blank.
pub(super) fn tidy(table: Table) -> Result<Table> {
    if !is_rates(&Headers::of(&table)) {
        return Ok(table);
    }
    let describes_people = |&c: &usize| match Field::of(&table.headers[c]) {
        Some(Field::Stratum(name)) => name == AGE || name == SEX,
        _ => false,
    };
    let strata: Vec<usize> = (0..table.headers.len()).filter(describes_people).collect();
    let mut rows = rows(&table)?;
    let mut changed = false;
    for (_, cells) in rows
        .iter_mut()
        .filter(|(_, cells)| strata.iter().all(|&c| ["", "NA"].contains(&&*cells[c])))
    {
        for &column in &strata {
            cells[column] = "all".into();
            changed = true;
        }
    }
    Ok(if changed {
        table.rewritten(&rows, "a blank age and gender stand for everyone")
    } else {
        table
    })
}

fn is_packable(measure: Measure) -> bool {
    matches!(measure, Measure::Point | Measure::Value | Measure::Gradient)
}

/// Returns the columns of a likelihood profile, in which one cell may list all its numbers. The
/// column of points is first.
pub fn packable(slots: &[Slot]) -> Vec<(Measure, usize)> {
    slots
        .iter()
        .flat_map(|slot| &slot.columns)
        .copied()
        .filter(|&(measure, _)| is_packable(measure))
        .collect()
}

/// Returns the numbers that a cell holds. Only a profile's cells are split at semicolons.
pub fn pieces(cell: &str, measure: Measure) -> impl Iterator<Item = &str> {
    let packed = is_packable(measure);
    cell.trim_end_matches(|c| packed && c == ';')
        .splitn(if packed { usize::MAX } else { 1 }, ';')
        .map(str::trim)
}

/// Visits a row once for each point that is packed in it.
pub fn unpack(
    table: &Table,
    row: Row,
    packable: &[(Measure, usize)],
    mut visit: impl FnMut(Row) -> Result<()>,
) -> Result<()> {
    if !packable.iter().any(|&(_, column)| row.cell(column).contains(';')) {
        return visit(row);
    }
    let lists: Vec<(usize, Vec<&str>)> =
        packable.iter().map(|&(measure, c)| (c, pieces(row.cell(c), measure).collect())).collect();
    let points = lists[0].1.len();
    if let Some((column, list)) =
        lists.iter().find(|(_, list)| list.len() != points && !matches!(list[..], ["" | "NA"]))
    {
        let problem = format!(
            "the cell holds {} for {}",
            count(list.len(), "number"),
            count(points, "point")
        );
        let remedy = "Give one for each point. A spreadsheet cuts long cells short, so use the \
            file as it was exported.";
        return Err(table.cell_error(row.line, *column, problem).remedy(remedy));
    }
    let mut cells: Vec<&str> = row.cells().collect();
    cells.resize(table.headers.len(), "");
    (0..points).try_for_each(|i| {
        for (column, list) in &lists {
            cells[*column] = list.get(i).unwrap_or(&"");
        }
        row.with_cells(cells.iter().copied(), &mut visit)
    })
}
