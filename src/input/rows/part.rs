//! Whether a file holds data, doses or rates, and how each is opened.

use crate::error::Result;
use crate::input::Source;
use crate::input::columns::programs;
use crate::input::columns::report;
use crate::input::columns::{Context, Field, Layout, Mapping, Measure, RateUnit, kind};
use crate::input::files::Part;
use crate::input::shape::{self, Several};
use crate::input::table::{Opening, Table};
use crate::settings::Settings;

impl Part {
    /// What a column headed only by an age group or an outcome holds.
    fn bare(self) -> Field {
        match self {
            Self::Data => Field::Number { measure: Measure::Observed, cumulative: false },
            Self::Doses => Field::Number { measure: Measure::Doses, cumulative: false },
            Self::Rates => Field::Rate(RateUnit::UNSTATED),
        }
    }

    pub fn open(self, source: &Source, settings: &Settings) -> Result<Table> {
        use Measure::{Cases, Doses, LogRr, Observed, PersonDays, PersonYears, Point, Rate, Rr};
        let mappings = Mapping::of(self, &settings.column)?;
        let (sheet, marks): (_, &[Measure]) = match self {
            Self::Data => (&settings.sheet, &[Observed, Cases, LogRr, Rr, Point]),
            Self::Doses => (&settings.doses_sheet, &[Doses, PersonDays]),
            Self::Rates => (&settings.rates_sheet, &[Rate, PersonYears]),
        };
        let recognise = |header: &str| {
            Layout::recognises(header)
                || programs::recognises(header)
                || shape::excel::recognises(header)
                || Mapping::mentions(&mappings, header)
                || (self == Self::Data && report::recognises(header))
        };
        let essential = |header: &str| {
            Field::of(header).and_then(|f| f.measure()).is_some_and(|m| marks.contains(&m))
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

    pub fn layout(
        self,
        table: &Table,
        settings: &Settings,
        is_outcome: &dyn Fn(&str) -> bool,
    ) -> Result<Layout> {
        Layout::new(
            table,
            Context {
                part: self,
                mappings: &Mapping::of(self, &settings.column)?,
                bare: &self.bare(),
                is_outcome,
            },
        )
    }

    /// The part that a file's columns suggest.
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
        let (timed, exposed) = (layout.timing().is_some(), kind::exposure(&layout).is_some());
        match kind::of_rates(&mut layout) {
            Some(_) if !timed || !has_events => Self::Rates,
            None if timed && exposed && !has_events && layout.unknown().len() < 2 => Self::Doses,
            _ => Self::Data,
        }
    }
}
