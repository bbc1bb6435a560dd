//! A table's rows → records, cell by cell.

use super::lookless::{self, Undated};
use super::margins::EMPTY;
use super::records::{Column, Record, Records};
use super::timeline::LookReader;
use super::values::{self, Convention, Marks};
use crate::error::{Error, Result};
use crate::input::columns::Mapping;
use crate::input::columns::programs;
use crate::input::columns::units;
use crate::input::columns::{Edge, Field, Layout, Measure, Slot, kind, wide, windows};
use crate::input::files::Part;
use crate::input::numbers::Readings;
use crate::input::table::{Row, Table, remark_skipped, report_skipped};
use crate::notice::Concern;
use crate::notice::Notice;
use crate::notice::say;
use crate::notice::{Doubt, Reading};
use crate::settings::Blank;
use crate::settings::Key;
use crate::settings::{Settings, Window};
use crate::study::names::{is_everyone, is_missing, is_total, unmarked};
use crate::study::reconciliation::Omission;
use crate::study::{AGE, Account, Dimension, limits};
use crate::text::grouped;
use crate::text::{count, quoted};
use std::collections::HashSet;

struct Reader<'a> {
    table: &'a Table,
    layout: &'a Layout,
    slots: Vec<Slot>,
    conventions: Vec<Convention>,
    outcome: Option<usize>,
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
    assumed_thousands: Option<Notice>,
    marked_name: Option<String>,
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
        let mut totals = Vec::new();
        let mut unproved = Vec::new();
        let mut unwanted = 0;
        let mut undated = Undated::default();
        let rows = table.each_row(limits::TABLE_ROWS / reader.slots.len(), account, |row| {
            let label = looks.cell(row);

            if !layout.tests.iter().all(|test| test.passes(row)) {
                unwanted += 1;
                reader.pass_over(row, Omission::NotChosen);
            } else if label.is_some_and(|label| reader.is_total_row(row, label, &looks)) {
                totals.push(row.line);
                reader.pass_over(row, Omission::TotalRows);
            } else if reader.is_headed_total(row) && looks.is_new(row) {
                unproved.push(row.line);
                reader.pass_over(row, Omission::TotalRows);
            } else if let Some(cell) = label.filter(|cell| lookless::is_undated(cell, layout.part))
            {
                undated.add(row, cell);
                reader.pass_over(row, Omission::NoDate);
            } else {
                let look = looks.read(row)?;
                programs::unpack(table, row, &packed, |row| reader.read_row(row, look))?;
            }
            Ok(())
        })?;
        remark_skipped(account, &table.name, &totals, "a total row");
        let why = "it is headed as a total, though the rows above do not add up to it";
        report_skipped(account, &table.name, &unproved, why);
        if let Some(warning) = undated.warning(&reader.records) {
            account.ask(warning);
        }
        if unwanted > 0 {
            account.remark(
                Concern::Columns,
                &table.name,
                format!("left out {} of {rows}, as not chosen", count(unwanted, "row")),
            );
        }
        if reader.records.rows.is_empty() && reader.unfilled.is_empty() {
            let none = || {
                Error::new(Concern::Columns, "no row meets all the conditions together")
                    .in_file(&table.name)
            };
            return Err(if unwanted > 0 {
                none().remedy(say![
                    "Check ",
                    Key::Where.ask(),
                    ", ",
                    Key::Vaccine.ask(),
                    " and ",
                    Key::Dose.ask(),
                    "."
                ])
            } else {
                table.no_rows()
            });
        }
        let used: HashSet<usize> = (reader.slots.iter().flat_map(|s| &s.columns).map(|c| c.1))
            .chain(reader.strata.iter().map(|s| s.1))
            .chain(
                [reader.outcome, layout.role().map(|r| r.0)]
                    .into_iter()
                    .chain(reader.window)
                    .flatten(),
            )
            .chain(looks.columns())
            .chain(layout.find(|field| matches!(field, Field::Carried(_))))
            .collect();
        let read_as = |c: usize| {
            let chooses = layout.tests.iter().any(|test| test.column == c).then(|| "where".into());
            layout.describe(c).filter(|_| used.contains(&c)).or(chooses)
        };
        account.files.push(table.account(
            kind,
            rows - totals.len() - unproved.len() - unwanted - undated.rows,
            read_as,
        ));
        if let Some((timeline, places)) = looks.finish(settings.date_order, account)? {
            reader.records.rows.iter_mut().for_each(|record| record.look = places[record.look]);
            reader.unfilled.iter_mut().for_each(|(look, _)| *look = places[*look]);
            reader.records.timeline = Some(timeline);
        }
        reader.finish(account)
    }
}

/// A first pass over the numbers, to learn the decimal mark and the scale of each column.
fn conventions(
    table: &Table,
    layout: &Layout,
    slots: &[Slot],
    settings: &Settings,
    account: &mut Account,
) -> Result<Vec<Convention>> {
    let (mut marks, mut file) = (vec![Marks::default(); table.headers.len()], Marks::default());
    table.each_row(limits::TABLE_ROWS / slots.len(), &mut Account::default(), |row| {
        for &(measure, column) in slots.iter().flat_map(|s| &s.columns) {
            for readings in programs::pieces(row.cell(column), measure).map(Readings::of) {
                marks[column].see(readings, row.line);
                file.see(readings, row.line);
            }
        }
        Ok(())
    })?;
    let semicolons = table.separator() == b';';
    let mut conventions: Vec<_> = marks
        .into_iter()
        .map(|column| Convention { given: settings.decimal, column, file, semicolons, scale: 1.0 })
        .collect();
    let is_amount = |measure: Measure| {
        matches!(measure, Measure::Doses | Measure::PersonDays | Measure::PersonYears)
    };
    let columns = || slots.iter().flat_map(|s| &s.columns);
    let of_title = columns()
        .any(|c| is_amount(c.0))
        .then(|| table.captions().iter().find_map(|caption| units::scale_in_caption(caption)))
        .flatten();
    for &(measure, column) in columns() {
        let header = &table.headers[column];
        let own = layout.scale(table, column).filter(|_| measure.accrues());
        if let Some(factor) = own.or(of_title.filter(|_| is_amount(measure))) {
            conventions[column].scale = factor;
            let words = format!("{} was multiplied by {}", quoted(header), grouped(factor as u64));
            if own.is_none()
                && !layout.is_wide()
                && slots[0].columns.iter().filter(|c| c.0 == measure).count() == 1
            {
                account.ask(question_of_scale(table, layout, column, factor));
            } else if own.is_some() {
                if factor != 1.0 {
                    account.remark(Concern::Columns, &table.name, words);
                }
            } else {
                account.warn(
                    Concern::Columns,
                    &table.name,
                    format!("{words}, as the title says; if that is wrong, reword the title"),
                );
            }
        } else if measure == Measure::Completeness && header.contains('%') {
            // A spreadsheet stores 80% as 0.8, whatever the header says.
            let mut above_one = false;
            table.peek(|row| {
                let readings = Readings::of(row.cell(column));
                above_one = readings.point.or(readings.comma).is_some_and(|x| x > 1.0);
                !above_one
            });
            conventions[column].scale = if above_one { 0.01 } else { 1.0 };
        }
    }
    Ok(conventions)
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

impl<'a> Reader<'a> {
    fn new(
        table: &'a Table,
        layout: &'a Layout,
        wanted: &[Measure],
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let beside = kind::beside(layout, wanted);
        let (slots, strata) =
            (layout.slots(table, &[wanted, &beside].concat())?, layout.strata(table)?);
        let spread = slots[0].levels.iter().map(|level| level.stratum);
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
            dimensions: strata
                .iter()
                .map(|s| s.0.as_str())
                .chain(spread)
                .map(Dimension::named)
                .collect(),
            headers: strata.iter().map(|s| table.headers[s.1].clone()).collect(),
            columns: slots[0].columns.iter().map(column).collect(),
            ..Records::default()
        };
        let is_odd = |&&(m, c): &&(Measure, usize)| {
            records.column(m).is_some_and(|first| first.cumulative != layout.is_cumulative(c))
        };
        if let Some(&(_, odd)) = slots.iter().flat_map(|s| &s.columns).find(is_odd) {
            let problem = format!(
                "{} is not cumulative in the same way as its neighbours",
                quoted(&table.headers[odd])
            );
            return Err(table
                .header_error(problem)
                .remedy("Make all of them cumulative, or none."));
        }
        let label = |field| layout.label(table, &field);
        Ok(Self {
            conventions: conventions(table, layout, &slots, settings, account)?,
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

    fn window(&self, row: Row) -> Result<Option<Window>> {
        let [whole, first, last] =
            self.window.map(|column| column.filter(|&c| !is_missing(row.cell(c))));
        let Some(column) = whole.or(last) else { return Ok(None) };
        let from = first
            .filter(|_| whole.is_none())
            .map(|c| format!("{}-", row.cell(c)))
            .unwrap_or_default();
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
            let numbers = self.slots[0].columns.iter().map(|own| own.1).min().unwrap_or(0);
            let is_unlabelled = self.layout.part == Part::Doses || row.cells().any(is_total);
            return row.cells().take(numbers).any(is_total) || (is_unlabelled && adds_up());
        }
        // A spreadsheet's total row may have summed the look numbers too.
        is_everyone(look) || (is_total(row.cell(0)) && looks.is_new(row) && adds_up())
    }

    fn pass_over(&mut self, row: Row, reason: Omission) {
        for slot in &self.slots {
            self.records.sums.pass_over(row, slot, &self.conventions, reason);
        }
    }

    fn read_row(&mut self, row: Row, look: usize) -> Result<()> {
        let table = self.table;
        let place = |column: usize| move |e: Error| table.place(e, row, column);
        let label = |column: usize| {
            if !row.cell(column).is_empty() {
                return table.name_in(row, column);
            }
            let remedy = "Write the name, \"all\" or \"unknown\". An empty label repeats the one \
                above only where labels are written once throughout.";
            Err(place(column)(Error::new(Concern::Columns, "the cell is empty").remedy(remedy)))
        };
        let mut strata = Vec::with_capacity(self.records.dimensions.len());
        for (dimension, &(_, column)) in self.records.dimensions.iter_mut().zip(&self.strata) {
            let known = dimension.levels.len();
            let cell = if row.cell(column).is_empty() { EMPTY } else { label(column)? };
            if cell == EMPTY && !self.empty.iter().any(|(name, _)| *name == dimension.name) {
                self.empty.extend(label(column).err().map(|error| (dimension.name.clone(), error)));
            }
            strata.push(dimension.level(cell));
            if dimension.levels.len() > known && table.separator() != b' ' {
                self.records.indents.insert(cell.into(), indent(row, cell));
            }
            if dimension.levels.len() > known
                && dimension.name == AGE
                && wide::is_mangled_band(cell)
            {
                let problem = format!(
                    "{} looks like an age band that a spreadsheet turned into a date",
                    quoted(cell)
                );
                return Err(place(column)(
                    Error::new(Concern::Columns, problem).remedy(wide::MANGLED_REMEDY),
                ));
            }
        }
        let window = self.window(row)?;
        let role = self
            .layout
            .role()
            .map(|(column, coding)| values::role(row.cell(column), coding).map_err(place(column)));
        let role = role.transpose()?.flatten();
        'slots: for slot in &self.slots {
            let name = self.outcome.map(label).transpose()?.or(slot.outcome.as_deref());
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
            let spread = self.records.dimensions[self.strata.len()..].iter_mut().zip(&slot.levels);
            record.strata.extend(spread.map(|(dimension, level)| dimension.level(&level.name)));
            let awaited = || slot.columns.iter().filter(|c| Some(c.0) == self.awaited);
            let is_unfilled = |&(_, c): &(Measure, usize)| {
                is_missing(row.cell(c)) && !row.cell(c).starts_with(['-', '–', '—'])
            };
            for &(measure, column) in
                awaited().chain(slot.columns.iter().filter(|c| Some(c.0) != self.awaited))
            {
                let cell = row.cell(column);
                // A row with nothing in it at all is a look still to come.
                let is_begun = slot.columns.len() == 1
                    || slot.columns.iter().any(|c| !row.cell(c.1).is_empty());
                if self.blank == Blank::Zero && values::may_be_zero(cell, measure) && is_begun {
                    // In a running total, none means no change.
                    if !self.layout.is_cumulative(column) {
                        record.set(measure, record.get(measure).unwrap_or(0.0));
                    }
                    continue;
                }
                match values::number(cell, measure, self.conventions[column]).map_err(place(column))
                {
                    Ok(Some((value, assumed))) => {
                        record.set(measure, record.get(measure).unwrap_or(0.0) + value);
                        self.records.sums.read(measure, value);
                        if assumed {
                            self.assumed_thousands
                                .get_or_insert_with(|| values::thousands_question(cell, row.line));
                        }
                    }
                    Ok(None) => {}
                    Err(_) if self.records.column(measure).is_some_and(|column| column.beside) => {}
                    Err(error) if Some(measure) == self.awaited && awaited().all(is_unfilled) => {
                        self.unfilled.push((look, error));
                        self.records.sums.pass_over(
                            row,
                            slot,
                            &self.conventions,
                            Omission::StillToCome,
                        );
                        continue 'slots;
                    }
                    Err(error) => return Err(error),
                }
            }
            self.records.rows.push(record);
        }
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
        if let Some((_, error)) =
            self.unfilled.iter().find(|(look, _)| (*look < filled && !may_skip) || filled == 0)
        {
            return Err(error.clone());
        }
        if let Some(look) =
            records.timeline.as_ref().and_then(|timeline| timeline.looks.get(filled))
        {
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
