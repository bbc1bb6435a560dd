//! One table of a line list, and what each of its columns holds.

use super::files::Files;
use super::line_list::LineList;
use crate::error::{Need, Result};
use crate::input::columns::guess::{Holds, Sample};
use crate::input::columns::report::{Column, NAMES};
use crate::input::columns::{Field, Mapping};
use crate::input::table::{Opening, Table};
use crate::input::{Part, Source};
use crate::notice::say;
use crate::settings::preparing::{Comparator, Completeness, Denominator};
use crate::settings::{Key, Settings};
use crate::study::Account;
use crate::study::names::squashed;
use crate::text::{listed, quoted};

/// A table and what each of its columns holds.
#[derive(Debug)]
pub struct Sheet {
    pub table: Table,
    pub columns: Vec<Option<Column>>,
    /// The columns that the user has named.
    pub chosen: Vec<usize>,
    pub is_vaers: bool,
    /// The first rows, from which to guess what an unknown column holds.
    pub sample: Sample,
    /// What is to be said or asked of the columns that no known header names.
    pub notices: Account,
}

impl Sheet {
    /// Opens a table, and names its columns by their headers, by the user's word, or by a guess.
    pub fn open(source: &Source, settings: &Settings) -> Result<Self> {
        let mappings = Mapping::of(Part::Data, &settings.column)?;
        let recognise =
            |header: &str| Column::of(header).is_some() || Mapping::mentions(&mappings, header);
        let header_lines = Part::Data.header_lines(settings)?;
        let table =
            Table::open(source, Opening { header_lines, ..Opening::new(&recognise, settings) })?;
        let is_vaers = table.headers.iter().any(|header| squashed(header) == "vaersid");
        let column_of = if is_vaers { Column::of_vaers } else { Column::of };
        let mut columns: Vec<_> = table.headers.iter().map(|header| column_of(header)).collect();
        let mut chosen = Vec::new();
        for mapping in &mappings {
            let column = Column::of(&mapping.name);
            // A name such as "observed" is meant for a table of counts, doses or rates.
            let is_for_counts = Field::of(&mapping.name).is_some();
            if column.is_none() && mapping.name != "ignore" && !is_for_counts {
                return Err(mapping.unknown_name(NAMES.iter().map(|&(_, name, _)| name)));
            }
            match table.column_named(&mapping.header) {
                Some(place) => {
                    columns[place] = column;
                    chosen.push(place);
                }
                None if column.is_some() && !is_for_counts && !is_vaers => {
                    return Err(mapping.unmatched(&table));
                }
                None => {}
            }
        }
        let sample = Sample::of(&table);
        let mut sheet =
            Self { table, columns, chosen, is_vaers, sample, notices: Account::default() };
        if !is_vaers {
            sheet.propose(settings);
        }
        Ok(sheet)
    }

    /// Refuses two columns for one thing. VAERS has such pairs, in which one fills the other's
    /// gaps.
    pub fn settle(&mut self) -> Result<()> {
        if self.is_vaers {
            return Ok(());
        }
        for (column, name, _) in NAMES.into_iter().filter(|(column, ..)| !column.repeats()) {
            let mut places = self.places(column);
            let all = places.clone();
            let header = |c: &usize| squashed(&self.table.headers[*c]);
            let is_chosen = |c: &usize| self.chosen.contains(c);
            let has_usual_name = |c: &usize| header(c) == squashed(name);
            // A person may have several reports, so a report's own number identifies it better.
            let is_of_report = |c: &usize| {
                column == Column::Id
                    && !["patientid", "personid", "vaccineeid"].contains(&&*header(c))
            };
            for preferred in [&is_chosen as &dyn Fn(&usize) -> bool, &has_usual_name, &is_of_report]
            {
                if places.iter().any(preferred) {
                    places.retain(preferred);
                }
            }
            if places.len() > 1 {
                let headers = listed(places.iter().map(|&c| quoted(&self.table.headers[c])));
                let problem = format!("it is ambiguous which of the columns {headers} is {name}");
                let choice =
                    Key::Column.set_to(format!("{name}={}", self.table.headers[places[0]]));
                let remedy = say!["Choose one, as in ", choice, "."];
                return Err(self.table.header_error(problem).remedy(remedy).needing(Need::Mapping));
            }
            for unused in all.into_iter().filter(|c| !places.contains(c)) {
                self.columns[unused] = None;
            }
        }
        Ok(())
    }

    /// Returns the places of the columns of one kind.
    pub fn places(&self, column: Column) -> Vec<usize> {
        (0..self.columns.len()).filter(|&c| self.columns[c] == Some(column)).collect()
    }

    /// Returns the place of VAERS's old VAX_DOSE, which counts the doses before this one.
    pub fn earlier_doses(&self) -> Option<usize> {
        self.places(Column::Dose)
            .into_iter()
            .find(|&c| self.is_vaers && squashed(&self.table.headers[c]) == "vaxdose")
    }

    /// Whether each row is a report. A table with identifiers and no dates only adds reactions or
    /// vaccines to the reports of the others.
    pub fn is_main(&self) -> bool {
        self.has(Column::Vaccinated) || self.has(Column::Onset) || !self.has(Column::Id)
    }

    /// Whether the table says when its reports were made or received.
    pub fn has_receipt(&self) -> bool {
        self.has(Column::Reported) || self.has(Column::Submitted)
    }

    /// Refuses a table that lacks the dates that the comparison needs, or that earlier tables had.
    pub fn require_dates(&self, list: &LineList, settings: &Settings) -> Result<()> {
        let is_timed = Column::are_timed(|column| self.has(column));
        let is_enough = match settings.comparator {
            Some(Comparator::OtherVaccines) if settings.risk_window.is_none() => {
                self.has_receipt() || self.has(Column::Onset) || self.has(Column::Vaccinated)
            }
            _ if !list.columns.is_empty() && list.is_timed() != is_timed => false,
            _ => is_timed || (self.has_receipt() && self.may_count_by_receipt(settings)),
        };
        if is_enough {
            return Ok(());
        }
        let headers = listed(self.table.headers.iter().map(|header| quoted(header)));
        let problem = format!(
            "a line list needs a vaccination date and an onset date or time to onset, but the \
             columns are {headers}"
        );
        let name = |column: Column| Key::Column.such_as(format!("{}=HEADER", column.name()));
        let remedy = say![
            "Say which is which, as in ",
            name(Column::Vaccinated),
            " and ",
            name(Column::Onset),
            " (or tto_days, tto_hours). A date of receipt alone, as in ",
            name(Column::Reported),
            ", serves against ",
            Key::Doses.such_as("FILE"),
            " with no allowance for late reports, or for ",
            Key::Comparator.set_to("other-vaccines"),
            " with no ",
            Key::RiskWindow.reset(),
            "."
        ];
        Err(self.table.header_error(problem).remedy(remedy).needing(Need::Mapping))
    }

    /// Reports can be set against doses by their receipt, if nothing rests on their onset and no
    /// unread column may hold it.
    fn may_count_by_receipt(&self, settings: &Settings) -> bool {
        settings.doses.is_some()
            && matches!(settings.comparator, None | Some(Comparator::Rate))
            && settings.control_window.is_none()
            && settings.denominator != Some(Denominator::Reporters)
            && settings.completeness == Completeness::None
            && settings.slices <= 1
            && self.unread(Holds::Dates).is_empty()
    }

    /// Returns the columns with such cells that nothing has named.
    pub fn unread(&self, holds: Holds) -> Vec<usize> {
        let is_unread = |c: &usize| self.columns[*c].is_none() && !self.chosen.contains(c);
        self.sample.holding(holds).filter(is_unread).collect()
    }

    pub fn has(&self, column: Column) -> bool {
        self.columns.contains(&Some(column))
    }
}

/// Returns the table, and what each column would be read as.
pub fn survey(source: &Source, settings: &Settings) -> Result<(Table, Vec<String>)> {
    let files = Files::of(std::slice::from_ref(source)).read;
    let file = files.iter().find(|file| *file == source).unwrap_or(&files[0]);
    let sheet = Sheet::open(file, settings)?;
    let names = sheet.columns.iter().map(|column| column.map_or("", Column::name).into()).collect();
    Ok((sheet.table, names))
}
