//! One table of a line list, and what each of its columns holds.

use super::files::Files;
use crate::error::{Need, Result};
use crate::input::Source;
use crate::input::columns::report::{Column, NAMES};
use crate::input::columns::{Field, Mapping};
use crate::input::table::{Opening, Table};
use crate::notice::say;
use crate::settings::Key;
use crate::settings::Settings;
use crate::study::names::squashed;
use crate::text::{listed, quoted};

/// A table and what each of its columns holds.
#[derive(Debug)]
pub struct Sheet {
    pub table: Table,
    pub columns: Vec<Option<Column>>,
    chosen: Vec<usize>,
    pub is_vaers: bool,
}

impl Sheet {
    pub fn open(source: &Source, settings: &Settings) -> Result<Self> {
        let mappings = Mapping::of(crate::input::Part::Data, &settings.column)?;
        let recognise =
            |header: &str| Column::of(header).is_some() || Mapping::mentions(&mappings, header);
        let header_lines = crate::input::Part::Data.header_lines(settings)?;
        let table =
            Table::open(source, Opening { header_lines, ..Opening::new(&recognise, settings) })?;
        let is_vaers = table.headers.iter().any(|header| squashed(header) == "vaersid");
        let column_of = if is_vaers { Column::of_vaers } else { Column::of };
        let (mut columns, mut chosen): (Vec<_>, _) =
            (table.headers.iter().map(|header| column_of(header)).collect(), Vec::new());
        for mapping in &mappings {
            let column = Column::of(&mapping.name);
            match table.column_named(&mapping.header) {
                _ if column.is_none()
                    && mapping.name != "ignore"
                    && Field::of(&mapping.name).is_none() =>
                {
                    return Err(mapping.unknown_name(NAMES.iter().map(|n| n.1)));
                }
                Some(place) => {
                    columns[place] = column;
                    chosen.push(place);
                }
                None if column.is_some() && Field::of(&mapping.name).is_none() && !is_vaers => {
                    return Err(mapping.unmatched(&table));
                }
                None => {}
            }
        }
        Ok(Self { table, columns, chosen, is_vaers })
    }

    /// Refuses two columns for one thing. VAERS has such pairs, in which one fills the other's gaps.
    pub fn settle(&mut self) -> Result<()> {
        for (column, name, _) in NAMES.into_iter().filter(|n| !n.0.repeats() && !self.is_vaers) {
            let mut places = self.places(column);
            let all = places.clone();
            for preferred in
                [&(|c: &usize| self.chosen.contains(c)) as &dyn Fn(&usize) -> bool, &|&c| {
                    squashed(&self.table.headers[c]) == squashed(name)
                }]
            {
                if places.iter().any(preferred) {
                    places.retain(preferred);
                }
            }
            if places.len() > 1 {
                let headers = listed(places.iter().map(|&c| quoted(&self.table.headers[c])));
                return Err((self.table.header_error(format!(
                    "it is ambiguous which of the columns {headers} is {name}"
                )))
                .remedy(say![
                    "Choose one, as in ",
                    Key::Column.set_to(format!("{name}={}", self.table.headers[places[0]])),
                    "."
                ])
                .needing(Need::Mapping));
            }
            for unused in all.into_iter().filter(|c| !places.contains(c)) {
                self.columns[unused] = None;
            }
        }
        Ok(())
    }

    pub fn places(&self, column: Column) -> Vec<usize> {
        (0..self.columns.len()).filter(|&c| self.columns[c] == Some(column)).collect()
    }

    /// VAERS's old VAX_DOSE, which counts the doses before this one.
    pub fn earlier_doses(&self) -> Option<usize> {
        self.places(Column::Dose)
            .into_iter()
            .find(|&c| self.is_vaers && squashed(&self.table.headers[c]) == "vaxdose")
    }

    /// A table with no dates adds reactions or vaccines to the reports of the others.
    pub fn is_main(&self) -> bool {
        self.has(Column::Vaccinated) || self.has(Column::Onset) || !self.has(Column::Id)
    }

    pub fn has(&self, column: Column) -> bool {
        self.columns.contains(&Some(column))
    }
}

/// The table, and what each column would be read as.
pub fn survey(source: &Source, settings: &Settings) -> Result<(Table, Vec<String>)> {
    let files = Files::of(std::slice::from_ref(source)).read;
    let sheet =
        Sheet::open(files.iter().find(|file| *file == source).unwrap_or(&files[0]), settings)?;
    Ok((sheet.table, sheet.columns.iter().map(|c| c.map_or("", Column::name).into()).collect()))
}
