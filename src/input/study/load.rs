//! Reading the tables of a study and joining them.

use super::fields::{Field, Measure, SITE, Timing};
use super::kind::{self, Kind};
use super::layout::{Context, Layout, Mapping};
use super::poisson::{self, Comparator};
use super::rates::{RateUnit, Rates};
use super::records::{Dimension, Records};
use super::tally::{Cell, Tally, accumulate};
use super::timeline::Timeline;
use super::{Inputs, Outcome, Study, curves};
use crate::error::{Error, Result};
use crate::input::names::{is_missing, squashed};
use crate::input::numbers::Readings;
use crate::input::table::{Opening, Table};
use crate::input::{Reading, Source, limits, line_list};
use crate::settings::Settings;
use crate::text::{listed, quoted};

/// The part that a file plays in a study.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Data,
    Doses,
    Rates,
}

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
        let mappings = Mapping::parse_all(&settings.column)?;
        let (sheet, marks): (_, &[Measure]) = match self {
            Self::Data => (&settings.sheet, &[Observed, Cases, LogRr, Rr, Point]),
            Self::Doses => (&settings.doses_sheet, &[Doses, PersonDays]),
            Self::Rates => (&settings.rates_sheet, &[Rate, PersonYears]),
        };
        let recognise = |header: &str| {
            Layout::recognises(header)
                || Mapping::mentions(&mappings, header)
                || (self == Self::Data && line_list::recognises(header))
        };
        let essential = |header: &str| Field::of(header).and_then(|f| f.measure()).is_some_and(|m| marks.contains(&m));
        Table::open(
            source,
            Opening {
                essential: &essential,
                sheet: sheet.as_deref(),
                hash: true,
                ..Opening::new(&recognise, settings)
            },
        )
    }

    pub fn layout(self, table: &Table, settings: &Settings, is_outcome: &dyn Fn(&str) -> bool) -> Result<Layout> {
        Layout::new(table, Context { mappings: &Mapping::parse_all(&settings.column)?, bare: &self.bare(), is_outcome })
    }

    /// The part that a file's columns suggest.
    pub fn of(source: &Source, settings: &Settings) -> Self {
        let layout =
            Self::Data.open(source, settings).and_then(|table| Self::Data.layout(&table, settings, &|_| false));
        let Ok(mut layout) = layout else { return Self::Data };
        let has_events = layout.has(Measure::Observed) || layout.has(Measure::Cases);
        let (timed, exposed) = (layout.timing().is_some(), kind::exposure(&layout).is_some());
        match kind::of_rates(&mut layout) {
            Some(_) if !timed || !has_events => Self::Rates,
            None if timed && exposed && !has_events && layout.unknown().len() < 2 => Self::Doses,
            _ => Self::Data,
        }
    }
}

struct Loader<'a> {
    settings: &'a Settings,
    reading: Reading,
}

pub fn load(inputs: &Inputs, settings: &Settings) -> Result<Study> {
    let open = |part: Part, source: &Option<Source>| source.as_ref().map(|s| part.open(s, settings)).transpose();
    let data: Vec<Table> = inputs.data.iter().map(|source| Part::Data.open(source, settings)).collect::<Result<_>>()?;
    let (doses, rates) = (open(Part::Doses, &inputs.doses)?, open(Part::Rates, &inputs.rates)?);
    let tables = || data.iter().chain(&doses).chain(&rates);
    if let Some(stray) =
        Mapping::parse_all(&settings.column)?.iter().find(|m| tables().all(|t| t.column_named(&m.header).is_none()))
    {
        return Err(stray.unmatched(&data[0]));
    }
    // A column of text that two of the tables share is a stratum, whatever it is called.
    let shared = |header: &str| {
        tables().filter(|t| t.headers.iter().any(|h| squashed(h) == squashed(header))).count() > data.len()
    };
    let mut loader = Loader { settings, reading: Reading::default() };
    let rates = rates.as_ref().map(|table| loader.rates(table, &shared)).transpose()?;
    let mut doses = doses.as_ref().map(|table| loader.doses(table, &[], &shared)).transpose()?;
    let side_files = std::mem::take(&mut loader.reading.files);
    let sites: Vec<_> =
        data.iter().map(|table| loader.data(table, rates.as_ref(), doses.is_some(), &shared)).collect::<Result<_>>()?;
    let (kind, own_rate) = (sites[0].0, sites[0].1);
    let mut counts = super::sites::joined(sites.into_iter().map(|site| (site.0, site.2)).zip(&inputs.data))?;
    let mut reading = loader.reading;
    reading.files.extend(side_files);
    let uses_rates =
        kind == Kind::Poisson && [Measure::Expected, Measure::Ratio].iter().all(|&m| counts.column(m).is_none());
    if !uses_rates && (rates.is_some() || doses.is_some()) {
        reading.warn(&counts.file, "the rates and doses were not used, since this table has its own comparator");
    }
    let rates = rates.filter(|_| uses_rates);
    doses = doses.filter(|_| rates.is_some());
    let timeline = align(&mut counts, doses.as_mut(), &mut reading)?;
    let looks = timeline.keys.len();
    if looks * counts.outcomes.shown.len() > limits::OUTCOME_LOOKS {
        return Err(limits::exceeded("outcomes times looks", limits::OUTCOME_LOOKS as u64).in_file(&counts.file));
    }
    let unnamed = inputs.stem();
    let tallies = match (kind, &rates, own_rate) {
        (Kind::Estimates | Kind::Profiles, ..) => Vec::new(),
        (Kind::Binomial, ..) => binomial_tallies(&counts, settings, &mut reading)?,
        (_, Some(rates), _) => {
            poisson::tallies(&counts, Comparator::Rates { rates, doses: doses.as_ref() }, settings, &mut reading)?
        }
        (_, None, unit) => {
            poisson::tallies(&counts, unit.map_or(Comparator::Given, Comparator::OwnRate), settings, &mut reading)?
        }
    };
    let mut outcomes: Vec<Outcome> = match kind {
        Kind::Estimates | Kind::Profiles => curves::outcomes(&counts, looks, &unnamed, &mut reading)?,
        _ => tallies.into_iter().map(|tally| tally.into_outcome(&counts, looks, &unnamed)).collect::<Result<_>>()?,
    };
    let strata = doses.as_ref().map_or_else(|| counts.dimensions.clone(), |doses| shared_dimensions(doses, &counts));
    split_sites(&mut outcomes, &strata, kind);
    report_coverage(&outcomes, &counts, &timeline, &mut reading);
    Ok(Study {
        name: inputs.name(),
        kind,
        quarters: timeline.keys.iter().filter_map(|key| key.quarter()).collect(),
        labels: timeline.labels,
        look_noun: timeline.noun,
        outcomes,
        strata,
        reading,
    })
}

/// A table of doses on its own, with any of the `optional` measures that it has.
pub fn read_doses(
    source: &Source,
    optional: &[Measure],
    settings: &Settings,
    reading: &mut Reading,
) -> Result<Records> {
    let mut loader = Loader { settings, reading: std::mem::take(reading) };
    let doses = loader.doses(&Part::Doses.open(source, settings)?, optional, &|_| false);
    *reading = loader.reading;
    doses
}

pub fn read_rates(source: &Source, settings: &Settings) -> Result<Records> {
    Ok(Loader { settings, reading: Reading::default() }
        .rates(&Part::Rates.open(source, settings)?, &|_| false)?
        .records)
}

impl Loader<'_> {
    fn layout(
        &self,
        part: Part,
        table: &Table,
        shared: &dyn Fn(&str) -> bool,
        is_outcome: &dyn Fn(&str) -> bool,
    ) -> Result<Layout> {
        let mut layout = part.layout(table, self.settings, is_outcome)?;
        for column in possible_strata(table, &layout).into_iter().filter(|&c| shared(&table.headers[c])) {
            layout.fields[column] = Some(Field::Stratum(squashed(&table.headers[column])));
        }
        Ok(layout)
    }

    /// Reads distinct records. Rows that only an unknown column of labels tells apart are strata of it.
    fn distinct(&mut self, table: &Table, layout: &mut Layout, wanted: &[Measure], kind: &str) -> Result<Records> {
        let read = |layout: &Layout, reading: &mut Reading| {
            let mut records = Records::read(table, layout, wanted, kind, self.settings, reading)?;
            if kind != "rates" {
                records.drop_subtotals(reading);
            }
            let duplicates = records.refuse_duplicates(|r| r.get(Measure::Point).map_or(0, f64::to_bits));
            Ok::<_, Error>((records, duplicates))
        };
        let untouched = self.reading.clone();
        let (records, duplicates) = read(layout, &mut self.reading)?;
        let Err(refusal) = duplicates else { return Ok(records) };
        let may_be_strata =
            records.timeline.is_some() && wanted.iter().any(|m| m.accrues()) && !wanted.contains(&Measure::Point);
        for column in possible_strata(table, layout).into_iter().filter(|_| may_be_strata) {
            let (mut trial, mut reading) = (layout.clone(), untouched.clone());
            let name = squashed(&table.headers[column]);
            trial.fields[column] = Some(Field::Stratum(name.clone()));
            let Ok((records, Ok(()))) = read(&trial, &mut reading) else { continue };
            let levels = records.dimension(&name).map_or(&[][..], |d| &records.dimensions[d].levels);
            let looks = records.timeline.as_ref().map_or(1, |t| t.keys.len());
            if records.rows.len() * 3 >= 2 * levels.len() * looks && looks > 1 {
                let header = quoted(&table.headers[column]);
                reading.warn(&table.name, format!("{header} was read as a stratum, and its rows ({}) were added up; if it names outcomes, add --column outcome={header}", listed(levels)));
                (self.reading, *layout) = (reading, trial);
                return Ok(records);
            }
        }
        Err(refusal)
    }

    fn rate_unit(&mut self, layout: &Layout, records: &Records) -> Option<RateUnit> {
        records
            .column(Measure::Rate)
            .map(|c| layout.rate_unit(c.index).settled(&records.file, &c.header, &mut self.reading))
    }

    fn rates(&mut self, table: &Table, shared: &dyn Fn(&str) -> bool) -> Result<Rates> {
        let mut layout = self.layout(Part::Rates, table, shared, &|_| false)?;
        // A year beside a rate says where it came from, not at which look it applies.
        if let Some((column, Timing::Year)) = layout.timing() {
            layout.fields[column] = None;
        }
        let wanted = kind::of_rates(&mut layout).ok_or_else(|| {
            kind::missing_columns(table, "a rate such as rate_per_100000_person_years, or events and person_years")
        })?;
        let records = self.distinct(table, &mut layout, &wanted, "rates")?;
        Ok(Rates { unit: self.rate_unit(&layout, &records), records })
    }

    fn doses(&mut self, table: &Table, optional: &[Measure], shared: &dyn Fn(&str) -> bool) -> Result<Records> {
        let mut layout = self.layout(Part::Doses, table, shared, &|_| false)?;
        let wanted = kind::exposure(&layout)
            .ok_or_else(|| kind::missing_columns(table, "doses, person_days or person_years"))?;
        let wanted = kind::with_present(&layout, wanted, optional);
        let mut records = self.distinct(table, &mut layout, &wanted, "doses")?;
        let cumulative = self.settings.cumulative && records.only_grows();
        if self.settings.cumulative {
            let how = if cumulative {
                "as running totals, like the counts"
            } else {
                "as new at each look, since they sometimes fall"
            };
            self.reading.warn(&table.name, format!("with --cumulative, the doses were read {how}"));
        }
        records.make_incremental(cumulative, &mut self.reading);
        Ok(records)
    }

    fn data(
        &mut self,
        table: &Table,
        rates: Option<&Rates>,
        doses: bool,
        shared: &dyn Fn(&str) -> bool,
    ) -> Result<(Kind, Option<RateUnit>, Records)> {
        let is_outcome = |header: &str| rates.is_some_and(|r| r.records.outcomes.find(header).is_some());
        let mut layout = self.layout(Part::Data, table, shared, &is_outcome)?;
        let found = kind::of_data(table, &mut layout, (rates.is_some(), doses), self.settings);
        let (kind, wanted) = found.map_err(|error| line_list::refusal(table).unwrap_or(error))?;
        if wanted.contains(&Measure::Expected) || wanted == [Measure::Observed] {
            if layout.has(Measure::Completeness) && kind::exposure(&layout).is_none_or(|_| doses) {
                self.reading.warn(
                    &table.name,
                    "the completeness column was not applied, since it belongs beside the doses or person-time",
                );
            }
        } else if layout.has(Measure::Expected) && kind == Kind::Poisson {
            self.reading.warn(&table.name, "the expected column was not used, since rates were given");
        }
        if table.headers.iter().any(|header| header.ends_with(line_list::REPORTERS_REMARK)) {
            self.reading.warn(&table.name, line_list::APPROXIMATION);
        }
        let mut records = self.distinct(table, &mut layout, &wanted, kind.label())?;
        if matches!(kind, Kind::Poisson | Kind::Binomial) {
            records.make_incremental(self.settings.cumulative, &mut self.reading);
            let account = self.reading.files.last().map_or(&[][..], |file| &file.columns);
            let unused: Vec<usize> = (0..account.len()).filter(|&c| account[c].read_as.is_none()).collect();
            records.cross_check(table, &layout, &unused, &mut self.reading);
        }
        Ok((kind, self.rate_unit(&layout, &records), records))
    }
}

/// Unknown columns that hold labels, other than those that bookkeeping adds.
fn possible_strata(table: &Table, layout: &Layout) -> Vec<usize> {
    const BOOKKEEPING: [&str; 12] = [
        "note", "comment", "remark", "source", "status", "version", "revis", "extract", "updated", "entered", "method",
        "analysis",
    ];
    let rows = table.preview(200);
    let holds_labels = |c: usize| {
        let cells = || rows.iter().map(|row| row[c].as_str());
        cells().filter(|cell| is_missing(cell)).count() * 4 <= rows.len()
            && cells().any(|cell| !is_missing(cell) && !Readings::of(cell).is_number())
    };
    let named = |c: usize| {
        !table.headers[c].is_empty() && !BOOKKEEPING.iter().any(|word| squashed(&table.headers[c]).contains(word))
    };
    layout.unknown().into_iter().filter(|&c| named(c) && holds_labels(c)).collect()
}

/// Puts the counts on the timeline of the doses, which may run longer.
fn align(counts: &mut Records, doses: Option<&mut Records>, reading: &mut Reading) -> Result<Timeline> {
    let own = counts.timeline.clone().unwrap_or_else(Timeline::single);
    let Some(doses) = doses else {
        own.report_gaps(&counts.file, reading);
        return Ok(own);
    };
    let full = doses.timeline.clone().unwrap_or_else(Timeline::single);
    for record in &mut counts.rows {
        record.look = full.place(own.keys[record.look]).ok_or_else(|| {
            let (theirs, ours) = (full.keys[0].kind(), own.keys[0].kind());
            let remedy = if theirs == ours {
                "Add that look to the doses, with 0 if none were given.".into()
            } else {
                format!("Write the looks of both alike: one has {ours}, the other {theirs}.")
            };
            Error::new(format!("look {} has no row in {}", quoted(&own.labels[record.look]), doses.file))
                .in_file(&counts.file)
                .at_line(record.line)
                .remedy(remedy)
        })?;
    }
    if let (Some(last), Some(label)) = (full.keys.last(), own.labels.last())
        && own.keys.last() < Some(last)
    {
        reading.warn(
            &counts.file,
            format!(
                "the counts end at look {}, but the doses go on; the later looks were read as having no events",
                quoted(label)
            ),
        );
    }
    full.report_gaps(&doses.file, reading);
    counts.timeline = Some(full.clone());
    Ok(full)
}

fn binomial_tallies(counts: &Records, settings: &Settings, reading: &mut Reading) -> Result<Vec<Tally>> {
    let mut uncompared = Vec::new();
    let mut tallies = Vec::new();
    for (index, rows) in poisson::by_outcome(counts).into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
        let mut tally = Tally::new(counts.outcomes.shown.get(index).cloned(), counts.role(index));
        for record in rows {
            let cell = Cell::binomial(counts, record, settings)?;
            let has_events = [Measure::Cases, Measure::Controls].iter().any(|&m| record.get(m) != Some(0.0));
            uncompared.extend((cell.controls.is_none() && has_events).then_some(record.line));
            tally.cells.push(cell);
        }
        tallies.push(tally);
    }
    crate::input::table::report_skipped(
        reading,
        &counts.file,
        &uncompared,
        "there is no risk time or no control time, so its events compare with nothing",
    );
    Ok(tallies)
}

/// The dimensions of the doses; one that the counts lack has been summed over.
fn shared_dimensions(doses: &Records, counts: &Records) -> Vec<Dimension> {
    let summed = |name: &str| {
        let mut all = Dimension::named(name);
        all.level("all");
        all
    };
    doses
        .dimensions
        .iter()
        .map(|d| if counts.dimension(&d.name).is_some() { d.clone() } else { summed(&d.name) })
        .collect()
}

fn split_sites(outcomes: &mut [Outcome], strata: &[Dimension], kind: Kind) {
    let Some(d) = strata.iter().position(|d| d.name == SITE && d.levels.len() > 1) else { return };
    for outcome in outcomes.iter_mut().filter(|o| !o.cells.is_empty()) {
        for (level, site) in strata[d].levels.iter().enumerate().take(limits::SITES) {
            let cells: Vec<Cell> = outcome.cells.iter().filter(|cell| cell.strata[d] == level).cloned().collect();
            // A site can have an event before it expects any; it then has no curve of its own.
            let looks = accumulate(&cells, outcome.looks.len(), kind == Kind::Binomial);
            outcome.sites.push((site.clone(), looks.unwrap_or_else(|_| vec![None; outcome.looks.len()])));
        }
    }
}

/// Points out what was pooled, and looks at which an outcome has no row.
fn report_coverage(outcomes: &[Outcome], counts: &Records, timeline: &Timeline, reading: &mut Reading) {
    if let Some(vaccines) =
        counts.dimension("vaccine").map(|d| &counts.dimensions[d].levels).filter(|levels| levels.len() > 1)
    {
        reading.warn(
            &counts.file,
            format!("the vaccines {} were added together", listed(vaccines.iter().map(|v| quoted(v)))),
        );
    }
    let first_gap = |outcome: &Outcome| {
        let mut looks: Vec<usize> = outcome.cells.iter().map(|cell| cell.look).collect();
        looks.dedup();
        let gap = (*looks.first()?..timeline.keys.len()).find(|look| looks.binary_search(look).is_err())?;
        Some(format!("{} at look {}", quoted(&outcome.name), quoted(&timeline.labels[gap])))
    };
    let gaps: Vec<String> = outcomes.iter().filter_map(first_gap).collect();
    if !gaps.is_empty() {
        reading.warn(&counts.file, format!("there is no row for {}; nothing was added at such looks", listed(gaps)));
    }
}
