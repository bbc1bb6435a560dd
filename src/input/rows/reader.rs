//! Reads the rows of a table into records, cell by cell, and accounts for those that give none.

use super::conventions;
use super::look_reader::LookReader;
use super::lookless::{self, Undated};
use super::margins::EMPTY;
use super::records::{Column, Record, Records};
use super::values::{self, Convention, Number};
use crate::error::{Error, Result};
use crate::input::columns::{Edge, Field, Layout, Measure, Slot, kind, programs, wide, windows};
use crate::input::files::Part;
use crate::input::table::{Row, Table, remark_skipped, report_skipped};
use crate::notice::{Concern, Notice, say};
use crate::settings::{Blank, Key, Settings, Window};
use crate::study::names::{is_everyone, is_missing, is_total, unmarked};
use crate::study::reconciliation::Omission;
use crate::study::{AGE, Account, Dimension, limits};
use crate::text::{count, quoted};
use std::collections::HashSet;

/// The state of one pass over a table.
struct Reader<'a> {
    table: &'a Table,
    layout: &'a Layout,
    /// The sets of columns that each give a record. A wide table has several to a row.
    slots: Vec<Slot>,
    conventions: Vec<Convention>,
    /// The column that names the outcome.
    outcome: Option<usize>,
    /// The name and the column of each stratum.
    strata: Vec<(String, usize)>,
    /// The column of the risk window, or those of its first and last day.
    window: [Option<usize>; 3],
    /// The days in the unit that the risk windows are given in.
    days_per_unit: f64,
    records: Records,
    /// The measure whose cell is left empty until a look has taken place.
    awaited: Option<Measure>,
    /// The looks that lack it, each with the error to give if that look is not still to come.
    unfilled: Vec<(usize, Error)>,
    /// The strata with an empty cell, each with the error to give unless that means all.
    empty: Vec<(String, Error)>,
    /// Whether the first column is one that is not read.
    has_margin: bool,
    blank: Blank,
    /// The question about the first cell whose mark was taken to part thousands.
    assumed_thousands: Option<Notice>,
    /// What to say of the first outcome whose name has the mark of a footnote.
    marked_name: Option<String>,
}

/// The rows that give no record.
#[derive(Default)]
struct Skipped {
    /// The number of rows that fail a condition.
    not_chosen: usize,
    /// The lines of the total rows.
    totals: Vec<u64>,
    /// The lines that are headed as totals, but are not the sum of the rows above.
    unproved_totals: Vec<u64>,
    undated: Undated,
}

impl Skipped {
    fn count(&self) -> usize {
        self.not_chosen + self.totals.len() + self.unproved_totals.len() + self.undated.rows
    }

    /// Says what was skipped of a table's `rows`.
    fn report(&self, rows: usize, records: &Records, account: &mut Account) {
        let file = &records.file;
        remark_skipped(account, file, &self.totals, "a total row");
        let why = "it is headed as a total, though the rows above do not add up to it";
        report_skipped(account, file, &self.unproved_totals, why);
        if let Some(warning) = self.undated.warning(records) {
            account.ask(warning);
        }
        if self.not_chosen > 0 {
            let words =
                format!("left out {} of {rows}, as not chosen", count(self.not_chosen, "row"));
            account.remark(Concern::Columns, file, words);
        }
    }
}

impl Records {
    /// Reads the wanted measures, and gives the account of the table as one of this `kind`.
    pub fn read(
        table: &Table,
        layout: &Layout,
        wanted: &[Measure],
        kind: &str,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let mut reader = Reader::new(table, layout, wanted, settings, account)?;
        let mut looks = LookReader::new(table, layout);
        let packed = programs::packable(&reader.slots);
        let mut skipped = Skipped::default();
        let rows = table.each_row(limits::TABLE_ROWS / reader.slots.len(), account, |row| {
            if let Some(reason) = reader.reason_to_skip(row, &looks, &mut skipped) {
                reader.pass_over(row, reason);
            } else {
                let look = looks.read(row)?;
                programs::unpack(table, row, &packed, |row| reader.read_row(row, look))?;
            }
            Ok(())
        })?;
        skipped.report(rows, &reader.records, account);
        if reader.records.rows.is_empty() && reader.unfilled.is_empty() {
            return Err(if skipped.not_chosen > 0 {
                no_row_chosen(table)
            } else {
                table.no_rows()
            });
        }

        let used = reader.used_columns(&looks);
        let read_as = |column: usize| {
            let is_tested = layout.tests.iter().any(|test| test.column == column);
            let as_condition = is_tested.then(|| "where".into());
            layout.describe(column).filter(|_| used.contains(&column)).or(as_condition)
        };
        account.files.push(table.account(kind, rows - skipped.count(), read_as));

        if let Some((timeline, places)) = looks.finish(settings.date_order, account)? {
            for record in &mut reader.records.rows {
                record.look = places[record.look];
            }
            for (look, _) in &mut reader.unfilled {
                *look = places[*look];
            }
            reader.records.timeline = Some(timeline);
        }
        reader.finish(account)
    }
}

fn no_row_chosen(table: &Table) -> Error {
    let remedy =
        say!["Check ", Key::Where.ask(), ", ", Key::Vaccine.ask(), " and ", Key::Dose.ask(), "."];
    Error::new(Concern::Columns, "no row meets all the conditions together")
        .in_file(&table.name)
        .remedy(remedy)
}

/// Returns the name in a cell, which must not be empty.
fn name_in<'r>(table: &Table, row: Row<'r>, column: usize) -> Result<&'r str> {
    if row.cell(column).is_empty() {
        return Err(empty_label(table, row, column));
    }
    table.name_in(row, column)
}

fn empty_label(table: &Table, row: Row, column: usize) -> Error {
    let remedy = "Write the name, \"all\" or \"unknown\". An empty label repeats the one above \
        only where labels are written once throughout.";
    table.place(Error::new(Concern::Columns, "the cell is empty").remedy(remedy), row, column)
}

/// Refuses a measure that has running totals in some of its columns and new amounts in others.
fn check_cumulative_alike(
    table: &Table,
    layout: &Layout,
    slots: &[Slot],
    records: &Records,
) -> Result<()> {
    for &(measure, column) in slots.iter().flat_map(|slot| &slot.columns) {
        let first = records.column(measure);
        if first.is_some_and(|first| first.cumulative != layout.is_cumulative(column)) {
            let header = quoted(&table.headers[column]);
            let problem = format!("{header} is not cumulative in the same way as its neighbours");
            return Err(table
                .header_error(problem)
                .remedy("Make all of them cumulative, or none."));
        }
    }
    Ok(())
}

/// Says how a name was read, if it has the mark of a footnote.
fn marked(name: &str, line: u64) -> Option<String> {
    let bare = unmarked(name);
    (bare != name).then(|| format!("{} on line {line} was read as {}", quoted(name), quoted(bare)))
}

/// Returns the number of spaces that stand before a label in the file.
fn indent(row: Row, label: &str) -> usize {
    let before = row.raw.split_once(label).map_or("", |(before, _)| before);
    before.chars().rev().take_while(|&c| c.is_whitespace() && c != '\t').count()
}

impl<'a> Reader<'a> {
    fn new(
        table: &'a Table,
        layout: &'a Layout,
        wanted: &[Measure],
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let beside = kind::beside(layout, wanted);
        let slots = layout.slots(table, &[wanted, &beside].concat())?;
        let strata = layout.strata(table)?;
        let in_cells = strata.iter().map(|(name, _)| name.as_str());
        let in_headers = slots[0].levels.iter().map(|level| level.stratum);
        let column = |&(measure, index): &(Measure, usize)| Column {
            measure,
            header: table.headers[index].clone(),
            cumulative: layout.is_cumulative(index),
            index,
            chosen: layout.chosen[index],
            beside: beside.contains(&measure),
        };
        let records = Records {
            file: table.name.clone(),
            dimensions: in_cells.chain(in_headers).map(Dimension::named).collect(),
            headers: strata.iter().map(|&(_, index)| table.headers[index].clone()).collect(),
            columns: slots[0].columns.iter().map(column).collect(),
            ..Records::default()
        };
        check_cumulative_alike(table, layout, &slots, &records)?;
        let label = |field| layout.label(table, &field);
        Ok(Self {
            conventions: conventions::learn(table, layout, &slots, settings, account)?,
            days_per_unit: (layout.find(Field::is_window).last())
                .map_or(1.0, |&column| layout.days_per_unit(table, column)),
            outcome: label(Field::Outcome)?.or(label(Field::OutcomeId)?),
            window: [
                label(Field::RiskWindow)?,
                label(Field::RiskDay(Edge::First))?,
                label(Field::RiskDay(Edge::Last))?,
            ],
            awaited: wanted
                .first()
                .copied()
                .filter(|measure| measure.accrues() && layout.part != Part::Rates),
            table,
            layout,
            slots,
            strata,
            records,
            unfilled: Vec::new(),
            empty: Vec::new(),
            has_margin: matches!(layout.fields.first(), Some(None | Some(Field::Ignored))),
            blank: settings.blank,
            assumed_thousands: None,
            marked_name: None,
        })
    }

    /// Returns the columns that are read, other than those that only choose rows.
    fn used_columns(&self, looks: &LookReader) -> HashSet<usize> {
        let numbers = self.slots.iter().flat_map(|slot| &slot.columns);
        let mut used: HashSet<usize> = numbers.map(|&(_, column)| column).collect();
        used.extend(self.strata.iter().map(|&(_, column)| column));
        used.extend(self.outcome);
        used.extend(self.layout.role().map(|(column, _)| column));
        used.extend(self.window.into_iter().flatten());
        used.extend(looks.columns());
        used.extend(self.layout.find(|field| matches!(field, Field::Carried(_))));
        used
    }

    /// Returns why a row gives no record, if it gives none, and enters it in `skipped`.
    fn reason_to_skip(
        &self,
        row: Row,
        looks: &LookReader,
        skipped: &mut Skipped,
    ) -> Option<Omission> {
        let label = looks.cell(row);
        if !self.layout.tests.iter().all(|test| test.passes(row)) {
            skipped.not_chosen += 1;
            return Some(Omission::NotChosen);
        }
        if label.is_some_and(|label| self.is_total_row(row, label, looks)) {
            skipped.totals.push(row.line);
            return Some(Omission::TotalRows);
        }
        if self.is_headed_total(row) && looks.is_new(row) {
            skipped.unproved_totals.push(row.line);
            return Some(Omission::TotalRows);
        }
        let cell = label.filter(|cell| lookless::is_undated(cell, self.layout.part))?;
        skipped.undated.add(row, cell);
        Some(Omission::NoDate)
    }

    /// Returns the risk window that a row states, if any.
    fn window(&self, row: Row) -> Result<Option<Window>> {
        let [whole, first, last] =
            self.window.map(|column| column.filter(|&c| !is_missing(row.cell(c))));
        let Some(column) = whole.or(last) else { return Ok(None) };
        let from = match (whole, first) {
            (None, Some(first)) => format!("{}-", row.cell(first)),
            _ => String::new(),
        };
        let text = format!("{from}{}", row.cell(column));
        windows::risk_window(&text, self.days_per_unit).map(Some).map_err(|remedy| {
            let mangled = wide::is_mangled_band(&text)
                .then_some("A spreadsheet has made it a date. Retype it as \"1 to 28\".");
            let problem = format!("{} is not a risk window", quoted(&text));
            self.table
                .cell_error(row.line, column, problem)
                .remedy(mangled.map_or(remedy, String::from))
        })
    }

    /// Whether "Total" begins a row, in a column that names no outcome or stratum.
    fn is_headed_total(&self, row: Row) -> bool {
        self.has_margin && !self.records.rows.is_empty() && is_total(row.cell(0))
    }

    /// Whether a row sums up all looks, given the cell where its look would be.
    fn is_total_row(&self, row: Row, look: &str, looks: &LookReader) -> bool {
        let adds_up = || {
            let Self { slots, conventions, records, .. } = self;
            !records.rows.is_empty()
                && lookless::is_sum_so_far(row, slots, conventions, &records.sums)
        };
        if look.is_empty() {
            // After the numbers, the word would be a comment.
            let numbers =
                self.slots[0].columns.iter().map(|&(_, column)| column).min().unwrap_or(0);
            let is_unlabelled = self.layout.part == Part::Doses || row.cells().any(is_total);
            return row.cells().take(numbers).any(is_total) || (is_unlabelled && adds_up());
        }
        // A spreadsheet's total row may have summed the look numbers too.
        is_everyone(look) || (is_total(row.cell(0)) && looks.is_new(row) && adds_up())
    }

    /// Enters the numbers of a skipped row in the sums, so that the file still adds up.
    fn pass_over(&mut self, row: Row, reason: Omission) {
        for slot in &self.slots {
            self.records.sums.pass_over(row, slot, &self.conventions, reason);
        }
    }

    /// Adds a record for each slot of a row.
    fn read_row(&mut self, row: Row, look: usize) -> Result<()> {
        let table = self.table;
        let strata = self.read_strata(row)?;
        let window = self.window(row)?;
        let role = match self.layout.role() {
            Some((column, coding)) => {
                values::role(row.cell(column), coding).map_err(|e| table.place(e, row, column))?
            }
            None => None,
        };
        for index in 0..self.slots.len() {
            let slot = &self.slots[index];
            let name = match self.outcome {
                Some(column) => Some(name_in(table, row, column)?),
                None => slot.outcome.as_deref(),
            };
            let outcome = name.map_or(0, |name| self.records.outcomes.index(name));
            if outcome >= limits::OUTCOMES {
                return Err(limits::exceeded("outcomes", limits::OUTCOMES as u64));
            }
            if self.marked_name.is_none() {
                self.marked_name = name.and_then(|name| marked(name, row.line));
            }
            self.records.note_role(outcome, role, row.line)?;
            let values = [f64::NAN; Measure::COUNT];
            let mut record =
                Record { line: row.line, look, outcome, strata: strata.clone(), window, values };
            let in_headers = &mut self.records.dimensions[self.strata.len()..];
            for (dimension, level) in in_headers.iter_mut().zip(&slot.levels) {
                record.strata.push(dimension.level(&level.name));
            }
            self.read_numbers(row, index, record)?;
        }
        Ok(())
    }

    /// Returns a row's level of each stratum that has a column.
    fn read_strata(&mut self, row: Row) -> Result<Vec<usize>> {
        let table = self.table;
        let mut strata = Vec::with_capacity(self.records.dimensions.len());
        for (dimension, &(_, column)) in self.records.dimensions.iter_mut().zip(&self.strata) {
            let is_empty = row.cell(column).is_empty();
            let cell = if is_empty { EMPTY } else { table.name_in(row, column)? };
            if is_empty && !self.empty.iter().any(|(name, _)| *name == dimension.name) {
                self.empty.push((dimension.name.clone(), empty_label(table, row, column)));
            }
            let known = dimension.levels.len();
            strata.push(dimension.level(cell));
            let is_new = dimension.levels.len() > known;
            if is_new && table.separator() != b' ' {
                self.records.indents.insert(cell.into(), indent(row, cell));
            }
            if is_new && dimension.name == AGE && wide::is_mangled_band(cell) {
                let problem = format!(
                    "{} looks like an age band that a spreadsheet turned into a date",
                    quoted(cell)
                );
                let error = Error::new(Concern::Columns, problem).remedy(wide::MANGLED_REMEDY);
                return Err(table.place(error, row, column));
            }
        }
        Ok(strata)
    }

    /// Fills a record with the numbers of one slot and keeps it, unless its look is not filled in.
    fn read_numbers(&mut self, row: Row, slot: usize, mut record: Record) -> Result<()> {
        let slot = &self.slots[slot];
        let is_awaited = |measure: Measure| Some(measure) == self.awaited;
        let awaited = || slot.columns.iter().filter(|&&(measure, _)| is_awaited(measure));
        let others = slot.columns.iter().filter(|&&(measure, _)| !is_awaited(measure));
        let is_unfilled = |&(_, column): &(Measure, usize)| {
            let cell = row.cell(column);
            is_missing(cell) && !cell.starts_with(['-', '–', '—'])
        };
        // A row with nothing in it at all is a look still to come.
        let is_begun = slot.columns.len() == 1
            || slot.columns.iter().any(|&(_, column)| !row.cell(column).is_empty());
        for &(measure, column) in awaited().chain(others) {
            let cell = row.cell(column);
            if self.blank == Blank::Zero && values::may_be_zero(cell, measure) && is_begun {
                // In a running total, none means no change.
                if !self.layout.is_cumulative(column) {
                    record.set(measure, record.get(measure).unwrap_or(0.0));
                }
                continue;
            }
            let number = values::number(cell, measure, self.conventions[column]);
            match number.map_err(|error| self.table.place(error, row, column)) {
                Ok(Some(Number { value, thousands_assumed })) => {
                    record.set(measure, record.get(measure).unwrap_or(0.0) + value);
                    self.records.sums.read(measure, value);
                    if thousands_assumed && self.assumed_thousands.is_none() {
                        self.assumed_thousands = Some(values::thousands_question(cell, row.line));
                    }
                }
                Ok(None) => {}
                Err(_) if self.records.column(measure).is_some_and(|column| column.beside) => {}
                Err(error) if is_awaited(measure) && awaited().all(is_unfilled) => {
                    self.unfilled.push((record.look, error));
                    let reason = Omission::StillToCome;
                    self.records.sums.pass_over(row, slot, &self.conventions, reason);
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
        self.records.rows.push(record);
        Ok(())
    }

    /// Leaves out the last looks if none of them is filled in. Any other empty cell is refused.
    fn finish(self, account: &mut Account) -> Result<Records> {
        let mut records = self.records;
        for (name, error) in self.empty {
            let is_rates = self.layout.part == Part::Rates;
            if !records.dimension(&name).is_some_and(|d| records.read_empty_as_all(d, is_rates)) {
                return Err(error);
            }
            let words =
                format!("an empty {} was read as all together", quoted(records.header_of(&name)));
            account.remark(Concern::Strata, &records.file, words);
        }
        let filled = records.rows.iter().map(|record| record.look + 1).max().unwrap_or(0);
        // A running total of doses need not be published on every day.
        let may_skip = records.column(Measure::Doses).is_some_and(|column| {
            self.awaited == Some(Measure::Doses) && (column.cumulative || column.is_called_total())
        });
        for (look, error) in self.unfilled {
            if filled == 0 || (look < filled && !may_skip) {
                return Err(error);
            }
        }
        let first_unfilled =
            records.timeline.as_ref().and_then(|timeline| timeline.looks.get(filled));
        if let Some(look) = first_unfilled {
            let label = quoted(&look.label);
            account.warn(
                Concern::Columns,
                &records.file,
                format!(
                    "the looks from {label} on are not filled in yet, and were left out; \
                     enter 0 where there was none"
                ),
            );
            records.truncate(filled);
        }
        if let Some(question) = self.assumed_thousands {
            account.ask(question.in_file(&records.file));
        }
        if let Some(name) = self.marked_name {
            account.warn(
                Concern::Columns,
                &records.file,
                format!("{name}, without the mark of its footnote"),
            );
        }
        Ok(records)
    }
}
