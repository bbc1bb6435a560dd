//! Takes one table of data, doses or rates through every step from its headers to its records.

use super::records::Record;
use super::running_totals::Detector;
use super::{Part, Records, margins, unread};
use crate::error::{Need, Result};
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::columns::{
    Field, Layout, Mapping, Measure, RateUnit, Timing, kind, programs, report,
};
use crate::input::looks::LookKey;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Concern, Doubt, Notice, Reading, Words, say};
use crate::settings::{Key, Settings};
use crate::study::names::{is_missing, squashed};
use crate::study::{Account, Dimension, Kind};
use crate::text::{listed, quoted};

/// A table of counts, estimates or profiles.
pub struct Data {
    pub kind: Kind,
    /// The unit of the rate, if each row has one.
    pub rate_unit: Option<RateUnit>,
    pub records: Records,
}

/// A table of rates.
#[derive(Debug, Clone)]
pub struct Rates {
    pub records: Records,
    /// `None` when the rates come from events and person-time.
    pub unit: Option<RateUnit>,
}

/// Loads the tables of a study under one set of settings, into one account.
pub struct Loader<'a> {
    pub settings: &'a Settings,
    pub account: &'a mut Account,
}

/// Returns the settings with those that a prepared table was counted under, where the user gives no
/// other.
pub fn carried(table: &Table, settings: &Settings) -> Result<Settings> {
    let mut all = settings.clone();
    let rows = table.preview(1);
    for (column, header) in table.headers.iter().enumerate() {
        if let (Some(Field::Carried(key)), Some(row)) = (Field::of(header), rows.first())
            && key.setting().is_default(settings)
        {
            all.set(key, &row[column]).map_err(|e| e.in_file(&table.name).in_column(header))?;
        }
    }
    Ok(all)
}

impl Loader<'_> {
    /// Works out the columns of a table. An unknown column of labels becomes a stratum if another
    /// table has it too (`shared`), or if it mixes ages and sexes.
    fn layout(
        &self,
        part: Part,
        table: &Table,
        shared: &dyn Fn(&str) -> bool,
        is_outcome: &dyn Fn(&str) -> bool,
    ) -> Result<Layout> {
        let mut layout = part.layout(table, self.settings, is_outcome)?;
        layout.select(table, &Condition::all(self.settings)?, &by_strata(self.settings))?;
        let is_stratum = |&c: &usize| {
            let rows = table.preview(200);
            shared(&table.headers[c]) || margins::is_mixed(rows.iter().map(|row| row[c].as_str()))
        };
        for column in possible_strata(table, &layout).into_iter().filter(is_stratum) {
            layout.fields[column] = Some(Field::Stratum(squashed(&table.headers[column])));
        }
        Ok(layout)
    }

    /// Reads the records, and refuses duplicates unless something is found that tells them apart.
    fn distinct(
        &mut self,
        table: &Table,
        layout: &mut Layout,
        wanted: &[Measure],
        kind: &str,
    ) -> Result<Records> {
        let untouched = self.account.clone();
        let records = Records::read(table, layout, wanted, kind, self.settings, self.account)?;
        let Some(pair) = records.duplicates() else { return Ok(records) };
        let remedy = duplicate_remedy(table, layout, &records, pair, self.account);
        let refusal = records.duplicate_error(pair).remedy(remedy).needing(Need::Mapping);
        if records.timeline.is_none() || wanted.contains(&Measure::Point) {
            return Err(refusal);
        }
        if wanted.iter().any(|measure| measure.accrues())
            && let Some(records) =
                self.with_another_stratum(table, layout, wanted, kind, &untouched)
        {
            return Ok(records);
        }
        // R Sequential takes the events of one look at several z. Running totals cannot be told
        // apart so.
        let is_incremental =
            !self.settings.cumulative && records.columns.iter().all(|column| !column.cumulative);
        let by_z = Records { several_z: true, ..records };
        if is_incremental
            && possible_strata(table, layout).is_empty()
            && by_z.duplicates().is_none()
        {
            let words = "rows of one look that differ in z were each taken at their own z";
            self.account.remark(Concern::Columns, &table.name, words);
            return Ok(by_z);
        }
        Err(refusal)
    }

    /// Reads the table again with each unknown column of labels as a stratum, and keeps the first
    /// reading that has no duplicates. `untouched` is the account as it was before any reading.
    fn with_another_stratum(
        &mut self,
        table: &Table,
        layout: &mut Layout,
        wanted: &[Measure],
        kind: &str,
        untouched: &Account,
    ) -> Option<Records> {
        for column in possible_strata(table, layout) {
            let header = &table.headers[column];
            let name = squashed(header);
            let mut trial = layout.clone();
            trial.fields[column] = Some(Field::Stratum(name.clone()));
            let mut account = untouched.clone();
            let read = Records::read(table, &trial, wanted, kind, self.settings, &mut account);
            let Some(records) = read.ok().filter(|records| records.duplicates().is_none()) else {
                continue;
            };
            let levels =
                records.dimension(&name).map_or(&[][..], |d| &records.dimensions[d].levels);
            let looks = records.timeline.as_ref().map_or(1, |timeline| timeline.looks.len());
            // The levels of a real stratum come again at most looks, which remarks on rows do not.
            if looks > 1 && records.rows.len() * 3 >= 2 * levels.len() * looks {
                account.ask(question_of_stratum(&records, layout.part, header, levels));
                *self.account = account;
                *layout = trial;
                return Some(records);
            }
        }
        None
    }

    fn rate_unit(
        &mut self,
        table: &Table,
        layout: &Layout,
        records: &Records,
    ) -> Result<Option<RateUnit>> {
        let Some(column) = records.column(Measure::Rate) else { return Ok(None) };
        RateUnit::settled(table, layout, column.index, self.account).map(Some)
    }

    /// Loads a table of background rates. `shared` knows the headers that other tables have too.
    pub fn rates(&mut self, table: &Table, shared: &dyn Fn(&str) -> bool) -> Result<Rates> {
        let mut layout = self.layout(Part::Rates, table, shared, &|_| false)?;
        // A year beside a rate says where it came from, not at which look it applies.
        if let Some((column, Timing::Year)) = layout.timing() {
            layout.fields[column] = None;
        }
        let wanted = kind::of_rates(&mut layout).ok_or_else(|| {
            kind::missing_columns(
                table,
                Part::Rates,
                "a rate such as rate_per_100000_person_years, or events and person_years",
            )
        })?;
        let mut records = self.distinct(table, &mut layout, &wanted, "rates")?;
        records.unmix(&by_strata(self.settings), self.account);
        unread::report(table, &layout, &records, self.account);
        Ok(Rates { unit: self.rate_unit(table, &layout, &records)?, records })
    }

    /// Loads a table of doses or person-time, with those of the `optional` measures that it has.
    pub fn doses(
        &mut self,
        table: &Table,
        optional: &[Measure],
        shared: &dyn Fn(&str) -> bool,
    ) -> Result<Records> {
        let mut layout = self.layout(Part::Doses, table, shared, &|_| false)?;
        let wanted = kind::exposure(&layout).ok_or_else(|| {
            kind::missing_columns(table, Part::Doses, "doses, person_days or person_years")
        })?;
        let wanted = kind::with_present(&layout, wanted, optional);
        let mut records = self.distinct(table, &mut layout, &wanted, "doses")?;
        let cumulative = self.settings.cumulative && records.only_grows();
        if self.settings.cumulative {
            let how = if cumulative {
                "as running totals, like the counts"
            } else {
                "as new at each look, since they sometimes fall"
            };
            self.account.warn(
                Concern::RunningTotals,
                &table.name,
                say!["with ", Key::Cumulative.flag(), format!(", the doses were read {how}")],
            );
        }
        let detector = Detector { table, layout: &layout, settings: self.settings };
        records.make_incremental(cumulative, &detector, self.account);
        records.check_corrections(self.account)?;
        unread::report(table, &layout, &records, self.account);
        records.unmix(&by_strata(self.settings), self.account);
        Ok(records)
    }

    /// Loads a table of counts, estimates or profiles.
    pub fn data(
        &mut self,
        table: &Table,
        rates: Option<&Rates>,
        has_doses: bool,
        shared: &dyn Fn(&str) -> bool,
    ) -> Result<Data> {
        let mappings = Mapping::of(Part::Data, &self.settings.column)?;
        if let Some(refusal) = report::refusal_by_cells(table, &mappings) {
            return Err(refusal);
        }
        let is_outcome =
            |header: &str| rates.is_some_and(|r| r.records.outcomes.find(header).is_some());
        let mut layout = self.layout(Part::Data, table, shared, &is_outcome)?;
        if let Some(rates) = rates {
            unread::refuse_near_outcomes(table, &layout, &rates.records.outcomes)?;
        }
        let found = kind::of_data(table, &mut layout, (rates.is_some(), has_doses), self.settings);
        let (kind, wanted) = found.map_err(|error| report::refusal(table).unwrap_or(error))?;
        // `prepare` writes the completeness that is already in its expected counts beside their
        // person-time.
        if wanted.contains(&Measure::Expected) && kind::exposure(&layout).is_some() {
            for column in layout.find(|field| field.measure() == Some(Measure::Completeness)) {
                layout.fields[column] = Some(Field::Ignored);
            }
        }
        super::carried::doubts(table, &mut layout, self.account);
        let mut records = self.distinct(table, &mut layout, &wanted, kind.label())?;
        programs::report(table, self.settings.z, self.account)?;
        if matches!(kind, Kind::Poisson | Kind::Binomial) {
            let detector = Detector { table, layout: &layout, settings: self.settings };
            records.make_incremental(self.settings.cumulative, &detector, self.account);
            records.check_corrections(self.account)?;
            records.cross_check(table, &layout, &unread::columns(self.account), self.account);
        }
        unread::report(table, &layout, &records, self.account);
        records.unmix(&by_strata(self.settings), self.account);
        Ok(Data { kind, rate_unit: self.rate_unit(table, &layout, &records)?, records })
    }
}

/// Asks what an unknown column is that tells rows apart.
fn question_of_stratum(records: &Records, part: Part, header: &str, levels: &[String]) -> Notice {
    let mut readings =
        vec![Reading::new("groups of different people", Mapping::remedy(part, "stratum", header))];
    if part == Part::Data && records.outcomes.shown.is_empty() {
        readings.push(Reading::new("outcomes", Mapping::remedy(part, "outcome", header)));
    }
    let only = Key::Where.set_to(format!("{header}={}", levels[0]));
    readings.push(Reading::new(format!("only {} wanted", quoted(&levels[0])), only));
    let words = format!(
        "{} was read as a stratum, and its rows ({}) were added up",
        quoted(header),
        listed(levels)
    );
    Notice::new(Concern::Strata, words).in_file(&records.file).asking(Doubt::Firm, readings)
}

/// Says what to do about two rows for one thing, given the unread column in which they differ.
fn duplicate_remedy(
    table: &Table,
    layout: &Layout,
    records: &Records,
    (first, second): (&Record, &Record),
    account: &Account,
) -> Words {
    let mut rows: Vec<Vec<String>> = Vec::new();
    table.peek(|row| {
        if [first.line, second.line].contains(&row.line) {
            rows.push((0..table.headers.len()).map(|c| row.cell(c).into()).collect());
        }
        row.line < second.line
    });
    let numeric = unread::hold_numbers(table);
    let is_amount = |c: usize| numeric[c] && !unread::is_identifier(&table.headers[c]);
    let is_analysis = |c: usize| Dimension::is_analysis(&table.headers[c]);
    let tells_apart = |&c: &usize| {
        rows[0][c] != rows[rows.len() - 1][c]
            && !table.headers[c].is_empty()
            && (!is_amount(c) || is_analysis(c) || layout.fields[c].is_none())
    };
    let mut candidates = unread::columns(account);
    candidates.extend(layout.find(|field| *field == Field::RiskWindow));
    let differing = candidates.into_iter().filter(tells_apart);
    let likeliest = differing.min_by_key(|&c| (!is_analysis(c), is_amount(c)));
    let key = records.timeline.as_ref().map(|timeline| timeline.looks[first.look].key);
    match (likeliest, key) {
        (Some(c), _) if key.is_some() || !is_amount(c) => {
            let header = &table.headers[c];
            let choice = Key::Where.set_to(format!("{header}={}", rows[0][c]));
            let keep = say!["They differ in ", quoted(header), ": keep one with ", choice, "."];
            if is_analysis(c) {
                return keep;
            }
            let add = Mapping::remedy(layout.part, "stratum", header);
            say![keep, " Only if they are different people, add them with ", add, "."]
        }
        (_, Some(LookKey::Week(_, 1 | 52 | 53))) => {
            let advice = "Remove or correct one of them. A week that spans the new year takes one \
                row, under the year that holds most of its days.";
            advice.into()
        }
        (_, Some(_)) => "Remove or correct one of them.".into(),
        (_, None) => say![
            "If a column gives the look or a stratum, name it with ",
            Mapping::example(layout.part, "look"),
            " or ",
            Mapping::example(layout.part, "stratum"),
            "."
        ],
    }
}

/// Returns the unknown columns that hold labels, other than those that bookkeeping adds.
fn possible_strata(table: &Table, layout: &Layout) -> Vec<usize> {
    const BOOKKEEPING: [&str; 12] = [
        "note", "comment", "remark", "source", "status", "version", "revis", "extract", "updated",
        "entered", "method", "analysis",
    ];
    let rows = table.preview(200);
    let holds_labels = |c: usize| {
        let cells = || rows.iter().map(|row| row[c].as_str());
        cells().filter(|cell| is_missing(cell)).count() * 4 <= rows.len()
            && cells().any(|cell| !is_missing(cell) && !Readings::of(cell).is_number())
    };
    let named = |c: usize| {
        !table.headers[c].is_empty()
            && !BOOKKEEPING.iter().any(|word| squashed(&table.headers[c]).contains(word))
    };
    let chooses = |c: usize| layout.tests.iter().any(|test| test.column == c);
    layout.unknown().into_iter().filter(|&c| named(c) && holds_labels(c) && !chooses(c)).collect()
}
