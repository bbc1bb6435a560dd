//! Whether a file holds data, doses or rates, and how each is opened.

use crate::error::Result;
use crate::input::Source;
use crate::input::columns::{
    Context, Field, Layout, Mapping, Measure, RateUnit, kind, programs, report,
};
use crate::input::files::Part;
use crate::input::shape::{self, Several};
use crate::input::table::{Opening, Table};
use crate::settings::Settings;

impl Part {
    /// Returns what a column holds that is headed only by an age group or an outcome.
    fn bare(self) -> Field {
        match self {
            Self::Data => Field::Number { measure: Measure::Observed, cumulative: false },
            Self::Doses => Field::Number { measure: Measure::Doses, cumulative: false },
            Self::Rates => Field::Rate(RateUnit::UNSTATED),
        }
    }

    /// Opens a file as this part of a study, with its sheets and blocks joined into one table.
    pub fn open(self, source: &Source, settings: &Settings) -> Result<Table> {
        use Measure::{Cases, Doses, LogRr, Observed, PersonDays, PersonYears, Point, Rate, Rr};
        let mappings = Mapping::of(self, &settings.column)?;
        let sheet = match self {
            Self::Data => &settings.sheet,
            Self::Doses => &settings.doses_sheet,
            Self::Rates => &settings.rates_sheet,
        };
        let essentials: &[Measure] = match self {
            Self::Data => &[Observed, Cases, LogRr, Rr, Point],
            Self::Doses => &[Doses, PersonDays],
            Self::Rates => &[Rate, PersonYears],
        };
        let recognise = |header: &str| {
            Layout::recognises(header)
                || programs::recognises(header)
                || shape::excel::recognises(header)
                || Mapping::mentions(&mappings, header)
                || (self == Self::Data && report::recognises(header))
        };
        let essential = |header: &str| {
            let measure = Field::of(header).and_then(|field| field.measure());
            measure.is_some_and(|measure| essentials.contains(&measure))
        };
        let opening = Opening {
            essential: &essential,
            sheet: sheet.as_deref(),
            sheet_key: self.sheet_key(),
            header_lines: self.header_lines(settings)?,
            hash: true,
            ..Opening::new(&recognise, settings)
        };
        let tidy = |table| shape::tidied(programs::tidy(table)?, self, &mappings, settings);
        let join = |mut tables: Vec<Table>, are_sheets| {
            if tables.len() == 1 {
                return Ok(tables.swap_remove(0));
            }
            let several = Several { tables, are_sheets, part: self, settings };
            several.joined().map_err(|error| error.in_file(source.name()))
        };
        let sheets = Table::open_each(source, opening)?;
        if sheets.len() > 1 && sheets.iter().any(|sheet| report::refusal(sheet).is_some()) {
            return Err(Table::choice_of_sheets(&sheets, self.sheet_key()));
        }
        let of_sheet = |sheet: Table| {
            let name = sheet.caption.clone();
            let blocks = sheet.into_blocks(opening)?.into_iter().map(tidy);
            let mut table = join(blocks.collect::<Result<_>>()?, false)?;
            table.caption = name;
            Ok(table)
        };
        join(sheets.into_iter().map(of_sheet).collect::<Result<_>>()?, true)
    }

    /// Works out what each column holds. `is_outcome` knows the headers that name an outcome.
    pub fn layout(
        self,
        table: &Table,
        settings: &Settings,
        is_outcome: &dyn Fn(&str) -> bool,
    ) -> Result<Layout> {
        let mappings = Mapping::of(self, &settings.column)?;
        let context = Context { part: self, mappings: &mappings, bare: &self.bare(), is_outcome };
        Layout::new(table, context)
    }

    /// Returns the part that a file's columns suggest.
    pub fn of(source: &Source, settings: &Settings) -> Self {
        let Ok(table) = Self::Data.open(source, settings) else { return Self::Data };
        let Ok(mut layout) = Self::Data.layout(&table, settings, &|_| false) else {
            return Self::Data;
        };
        // A line list has dates and large numbers too.
        if let Some(part) =
            layout.unnamed_part(&table).filter(|_| report::refusal(&table).is_none())
        {
            return part;
        }
        let has_events = layout.has(Measure::Observed) || layout.has(Measure::Cases);
        let timed = layout.timing().is_some();
        let exposed = kind::exposure(&layout).is_some();
        match kind::of_rates(&mut layout) {
            Some(_) if !timed || !has_events => Self::Rates,
            None if timed && exposed && !has_events && layout.unknown().len() < 2 => Self::Doses,
            _ => Self::Data,
        }
    }
}
