//! A first pass over a table's numbers, which learns the decimal mark and the scale of each column.

use super::values::{Convention, Marks};
use crate::error::Result;
use crate::input::columns::{Field, Layout, Mapping, Measure, Slot, programs, units};
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::settings::Settings;
use crate::study::{Account, limits};
use crate::text::{grouped, quoted};

/// Returns how the numbers are written in each column of the table.
pub fn learn(
    table: &Table,
    layout: &Layout,
    slots: &[Slot],
    settings: &Settings,
    account: &mut Account,
) -> Result<Vec<Convention>> {
    let mut conventions = decimal_marks(table, slots, settings)?;
    let columns = || slots.iter().flat_map(|slot| &slot.columns);
    let title_scale = if columns().any(|&(measure, _)| is_exposure(measure)) {
        table.captions().iter().find_map(|caption| units::scale_in_caption(caption))
    } else {
        None
    };
    for &(measure, column) in columns() {
        let header = &table.headers[column];
        let multiplied = |factor: f64| {
            format!("{} was multiplied by {}", quoted(header), grouped(factor as u64))
        };
        if let Some(factor) = layout.scale(table, column).filter(|_| measure.accrues()) {
            conventions[column].scale = factor;
            if factor != 1.0 {
                account.remark(Concern::Columns, &table.name, multiplied(factor));
            }
        } else if let Some(factor) = title_scale.filter(|_| is_exposure(measure)) {
            conventions[column].scale = factor;
            let alike = slots[0].columns.iter().filter(|&&(other, _)| other == measure);
            if !layout.is_wide() && alike.count() == 1 {
                account.ask(question_of_scale(table, layout, column, factor));
            } else {
                let words = multiplied(factor);
                let words =
                    format!("{words}, as the title says; if that is wrong, reword the title");
                account.warn(Concern::Columns, &table.name, words);
            }
        } else if measure == Measure::Completeness && header.contains('%') {
            // A spreadsheet stores 80% as 0.8, whatever the header says.
            conventions[column].scale = if exceeds_one(table, column) { 0.01 } else { 1.0 };
        }
    }
    Ok(conventions)
}

/// Returns the evidence for each column's decimal mark, with a scale of 1.
fn decimal_marks(table: &Table, slots: &[Slot], settings: &Settings) -> Result<Vec<Convention>> {
    let mut marks = vec![Marks::default(); table.headers.len()];
    let mut file = Marks::default();
    table.each_row(limits::TABLE_ROWS / slots.len(), &mut Account::default(), |row| {
        for &(measure, column) in slots.iter().flat_map(|slot| &slot.columns) {
            for readings in programs::pieces(row.cell(column), measure).map(Readings::of) {
                marks[column].see(readings, row.line);
                file.see(readings, row.line);
            }
        }
        Ok(())
    })?;
    let semicolons = table.separator() == b';';
    let convention =
        |column| Convention { given: settings.decimal, column, file, semicolons, scale: 1.0 };
    Ok(marks.into_iter().map(convention).collect())
}

/// Only doses and person-time take their scale from a title such as "in thousands".
fn is_exposure(measure: Measure) -> bool {
    matches!(measure, Measure::Doses | Measure::PersonDays | Measure::PersonYears)
}

fn exceeds_one(table: &Table, column: usize) -> bool {
    let mut found = false;
    table.peek(|row| {
        let readings = Readings::of(row.cell(column));
        found = readings.point.or(readings.comma).is_some_and(|number| number > 1.0);
        !found
    });
    found
}

/// Asks whether a scale in the title is that of a column.
fn question_of_scale(table: &Table, layout: &Layout, column: usize, factor: f64) -> Notice {
    let header = &table.headers[column];
    let name = layout.fields[column].as_ref().map(Field::name).unwrap_or_default();
    let answer = |factor: f64| Mapping::remedy(layout.part, &format!("{name}_x{factor}"), header);
    let readings = [
        Reading::new(format!("multiplied by {}", grouped(factor as u64)), answer(factor)),
        Reading::new("it stands", answer(1.0)),
    ];
    let words = format!("the title gives a scale, but the header {} does not", quoted(header));
    Notice::new(Concern::Columns, words).in_file(&table.name).asking(Doubt::Firm, readings)
}
