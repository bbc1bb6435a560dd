//! Several like tables of one file → one table, with a column that says which each row came from.

use super::choices::{Joining, heading_of, measure_of};
use super::pivot;
use crate::error::{Error, Need, Result};
use crate::input::Part;
use crate::input::columns::fields::header_words;
use crate::input::columns::{Field, units};
use crate::input::table::{Cells, Moved, Table};
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy, say};
use crate::settings::{Key, Settings};
use crate::study::names::squashed;
use crate::study::{Account, DOSE, SITE, VACCINE, limits};
use crate::text::{listed, quoted};
use std::collections::{HashMap, HashSet};

const OUTCOME: &str = "outcome";

/// Tables that have been tidied, and that are parts of one sheet or are sheets of one workbook.
pub struct Several<'a> {
    pub tables: Vec<Table>,
    pub are_sheets: bool,
    pub part: Part,
    pub settings: &'a Settings,
}

/// Returns what a caption names, without a lead such as "Table 2." or "Outcome:".
fn name_in(table: &Table) -> &str {
    let caption = table.caption.as_deref().unwrap_or_default();
    let is_numbered = |lead: &str| lead.ends_with(|c: char| c.is_ascii_digit());
    let after_number = [". ", " - ", " – "]
        .iter()
        .find_map(|mark| caption.split_once(mark).filter(|(lead, _)| is_numbered(lead)));
    let name = caption.rsplit_once(':').or(after_number).map_or(caption, |(_, name)| name.trim());
    if name.is_empty() { caption.trim_end_matches(':') } else { name }
}

/// Returns the titles that bear on a table's numbers, apart from its own name.
fn units_in_titles(table: &Table) -> Vec<Vec<String>> {
    let is_telling = |title: &String| {
        let words = header_words(title);
        units::scale_in_caption(title).is_some()
            || words.iter().any(|word| word == "per" || word == "cumulative")
    };
    let titles = table.captions().into_iter().filter(is_telling);
    let words = |title: String| {
        let is_bare_name = table.caption.as_ref() == Some(&title) && name_in(table) == title;
        header_words(&if is_bare_name { title } else { title.replace(name_in(table), "") })
    };
    titles.map(words).collect()
}

impl Several<'_> {
    /// Returns the tables as one, and asks what they are if their captions do not tell.
    pub fn joined(mut self) -> Result<Table> {
        let orders: Option<Vec<_>> = self.tables.iter().map(|table| self.order_of(table)).collect();
        let Some(orders) = orders else { return Err(self.unlike()) };
        let mut account = Account::default();
        let mut groups = Vec::new();
        for (table, order) in self.tables.iter().zip(&orders) {
            groups.push(rows_of(table, order, &mut account)?);
        }
        let (joining, is_doubtful) = match self.part.joining(self.settings)? {
            Some(chosen) => (chosen, false),
            None => self.likeliest(self.share_a_row(&groups))?,
        };
        let mut headers = self.tables[0].headers.clone();
        if let Joining::Labelled(label) = &joining {
            headers.push(label.clone());
            for (table, rows) in self.tables.iter().zip(&mut groups) {
                for row in rows {
                    row.cells.push(name_in(table).into());
                }
            }
        }
        let said = format!("the tables {} have the same columns", self.names());
        let readings = self.readings(&joining);
        let first = self.tables.swap_remove(0);
        let table = if self.are_sheets { first.named_for_all_sheets() } else { first };
        if is_doubtful {
            let notice = Notice::new(Concern::Format, said).in_file(&table.name);
            account.ask(notice.asking(Doubt::Firm, readings));
        } else {
            let remark = format!("{said}, and were read as {}", readings[0].meaning);
            account.remark(Concern::Format, &table.name, remark);
        }
        Ok(table.reshaped(headers, groups.concat(), account))
    }

    fn names(&self) -> String {
        listed(self.tables.iter().map(|table| quoted(name_in(table))))
    }

    /// Returns where a table has each of the first table's columns, if it has those and no others.
    fn order_of(&self, table: &Table) -> Option<Vec<usize>> {
        let first = &self.tables[0];
        let mut order = Vec::new();
        for header in &first.headers {
            let is_same =
                |c: &usize| !order.contains(c) && squashed(&table.headers[*c]) == squashed(header);
            order.push((0..table.headers.len()).find(is_same)?);
        }
        let is_like =
            order.len() == table.headers.len() && units_in_titles(table) == units_in_titles(first);
        is_like.then_some(order)
    }

    /// Returns the error for tables whose columns or units differ.
    fn unlike(&self) -> Error {
        if self.are_sheets {
            return Table::choice_of_sheets(&self.tables, self.part.sheet_key());
        }
        let problem = format!("the tables {} differ in their columns or units", self.names());
        (self.tables[0].header_error(problem))
            .remedy("Give them the same columns, and put any unit in the headers.")
    }

    /// Whether two of the tables have a row for the same look, outcome and stratum.
    fn share_a_row(&self, groups: &[Vec<Cells>]) -> bool {
        let headers = &self.tables[0].headers;
        let is_label = |&c: &usize| match Field::of(&headers[c]) {
            Some(field) => field.measure().is_none(),
            None => c == 0,
        };
        let labels: Vec<usize> = (0..headers.len()).filter(is_label).collect();
        let mut owners = HashMap::new();
        groups.iter().enumerate().any(|(group, rows)| {
            rows.iter().any(|row| {
                let key: Vec<String> = labels.iter().map(|&c| squashed(&row.cells[c])).collect();
                *owners.entry(key).or_insert(group) != group
            })
        })
    }

    /// Whether the captions could fill a new column with this header.
    fn lacks(&self, label: &str) -> bool {
        let is_possible = label != OUTCOME || self.part != Part::Doses;
        is_possible
            && self.tables[0].headers.iter().all(|header| Field::of(header) != Field::of(label))
    }

    /// Returns the likeliest way to join the tables, and whether the user should be asked.
    fn likeliest(&self, share_a_row: bool) -> Result<(Joining, bool)> {
        let names: Vec<&str> = self.tables.iter().map(name_in).collect();
        let stems: HashSet<String> =
            names.iter().map(|name| name.replace(|c: char| c.is_ascii_digit(), "")).collect();
        let are_serial = stems.len() == 1 || names.iter().all(|name| pivot::is_look(name));
        match heading_of(&names).filter(|label| self.lacks(label)) {
            Some(label) => Ok((Joining::Labelled(label.into()), false)),
            None if names.iter().any(|name| measure_of(name).is_some()) => Err(self.refusal()),
            None if !share_a_row => {
                Ok((Joining::Continued, !are_serial && (self.are_sheets || self.lacks(OUTCOME))))
            }
            None if !are_serial && self.lacks(OUTCOME) => {
                // Sheets may as well be versions of one table, unless the rates have their names.
                let is_checked = self.part == Part::Data && self.settings.rates.is_some();
                Ok((Joining::Labelled(OUTCOME.into()), self.are_sheets && !is_checked))
            }
            None => Err(self.refusal()),
        }
    }

    fn reading(&self, joining: &Joining) -> Reading {
        let (meaning, value) = match joining {
            Joining::Continued => ("one table, continued".into(), "continued"),
            Joining::Labelled(label) => (format!("one {label} each"), label.as_str()),
        };
        Reading::new(meaning, self.part.choosing(Key::Tables, value))
    }

    fn one_sheet_alone(&self) -> impl Iterator<Item = (&str, Remedy)> {
        let sheets = self.tables.iter().filter(|_| self.are_sheets);
        let names = sheets.filter_map(|table| table.caption.as_deref());
        names.map(|name| (name, self.part.sheet_key().set_to(name)))
    }

    fn readings(&self, taken: &Joining) -> Vec<Reading> {
        let labels = [OUTCOME, SITE].into_iter().filter(|label| self.lacks(label));
        let others =
            labels.map(|label| Joining::Labelled(label.into())).filter(|other| other != taken);
        let mut readings = vec![self.reading(taken)];
        readings.extend(others.map(|joining| self.reading(&joining)));
        for (name, answer) in self.one_sheet_alone().take(3) {
            readings.push(Reading::new(format!("{} alone", quoted(name)), answer));
        }
        readings
    }

    fn refusal(&self) -> Error {
        let problem = format!("the tables {} have rows for the same things", self.names());
        let labels = [OUTCOME, SITE, VACCINE, DOSE].into_iter().filter(|label| self.lacks(label));
        let joined = labels.map(|label| {
            say![self.part.choosing(Key::Tables, label), format!(" reads them as one {label} each")]
        });
        let alone = self.one_sheet_alone().map(|(_, remedy)| say![remedy, " reads that alone"]);
        Error::new(Concern::Format, problem)
            .remedy("Say what they are:")
            .choices(alone.chain(joined))
            .needing(Need::Mapping)
    }
}

/// Returns a table's rows with its columns in this order. Each cell keeps the name of its table.
fn rows_of(table: &Table, order: &[usize], account: &mut Account) -> Result<Vec<Cells>> {
    let mut rows = Vec::new();
    table.each_row(limits::TABLE_ROWS, account, |row| {
        let origin = |(column, &source): (usize, &usize)| {
            let (line, header) = table.origin(row, source);
            Moved { column, line, header: format!("{header} of {}", name_in(table)) }
        };
        let cells = order.iter().map(|&c| row.cell(c).into()).collect();
        let moved = order.iter().enumerate().map(origin).collect();
        rows.push(Cells { line: row.line, cells, moved });
        Ok(())
    })?;
    Ok(rows)
}
