//! One table of data, doses or rates → its records.

use super::margins;
use super::records::Record;
use super::running_totals::Enquiry;
use super::unread;
use super::{Part, Records};
use crate::error::Need;
use crate::error::Result;
use crate::input::columns::Mapping;
use crate::input::columns::programs;
use crate::input::columns::report;
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::columns::{Field, Layout, Measure, RateUnit, Timing, kind};
use crate::input::looks::LookKey;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::Concern;
use crate::notice::Words;
use crate::notice::say;
use crate::notice::{Doubt, Notice, Reading};
use crate::settings::Key;
use crate::settings::Settings;
use crate::study::Dimension;

use crate::study::names::{is_missing, squashed};
use crate::study::{Account, Kind};

use crate::text::{listed, quoted};

/// A table of rates.
#[derive(Debug, Clone)]
pub struct Rates {
    pub records: Records,
    /// `None` when the rates come from events and person-time.
    pub unit: Option<RateUnit>,
}

pub struct Loader<'a> {
    pub settings: &'a Settings,
    pub account: &'a mut Account,
}

/// The settings with those that a prepared table was counted under, where the user gives no other.
pub fn carried(table: &Table, settings: &Settings) -> Result<Settings> {
    let (mut all, rows) = (settings.clone(), table.preview(1));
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

    /// Reads distinct records. Rows that only an unknown column of labels tells apart are strata of it.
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
        let refusal = records.duplicate_error(pair).remedy(duplicate_remedy(
            table,
            layout,
            &records,
            pair,
            self.account,
        ));
        let may_be_strata = records.timeline.is_some()
            && wanted.iter().any(|m| m.accrues())
            && !wanted.contains(&Measure::Point);
        for column in possible_strata(table, layout).into_iter().filter(|_| may_be_strata) {
            let (mut trial, mut account) = (layout.clone(), untouched.clone());
            let name = squashed(&table.headers[column]);
            trial.fields[column] = Some(Field::Stratum(name.clone()));
            let read = Records::read(table, &trial, wanted, kind, self.settings, &mut account);
            let Some(records) = read.ok().filter(|records| records.duplicates().is_none()) else {
                continue;
            };
            let levels =
                records.dimension(&name).map_or(&[][..], |d| &records.dimensions[d].levels);
            let looks = records.timeline.as_ref().map_or(1, |t| t.looks.len());
            if records.rows.len() * 3 >= 2 * levels.len() * looks && looks > 1 {
                account.ask(question_of_stratum(
                    &records,
                    layout.part,
                    &table.headers[column],
                    levels,
                ));
                (*self.account, *layout) = (account, trial);
                return Ok(records);
            }
        }
        // R Sequential takes the events of one look at several z. Running totals cannot be told apart so.
        let is_new =
            !self.settings.cumulative && records.columns.iter().all(|column| !column.cumulative);
        let is_unexplained =
            records.timeline.is_some() && possible_strata(table, layout).is_empty();
        let by_z = Records { several_z: true, ..records };
        if is_new
            && is_unexplained
            && !wanted.contains(&Measure::Point)
            && by_z.duplicates().is_none()
        {
            self.account.remark(
                Concern::Columns,
                &table.name,
                "rows of one look that differ in z were each taken at their own z",
            );
            return Ok(by_z);
        }
        Err(refusal.needing(Need::Mapping))
    }

    fn rate_unit(
        &mut self,
        table: &Table,
        layout: &Layout,
        records: &Records,
    ) -> Result<Option<RateUnit>> {
        records
            .column(Measure::Rate)
            .map(|c| RateUnit::settled(table, layout, c.index, self.account))
            .transpose()
    }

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
        let enquiry = Enquiry { table, layout: &layout, settings: self.settings };
        records.make_incremental(cumulative, &enquiry, self.account);
        records.check_corrections(self.account)?;
        unread::report(table, &layout, &records, self.account);
        records.unmix(&by_strata(self.settings), self.account);
        Ok(records)
    }

    pub fn data(
        &mut self,
        table: &Table,
        rates: Option<&Rates>,
        doses: bool,
        shared: &dyn Fn(&str) -> bool,
    ) -> Result<(Kind, Option<RateUnit>, Records)> {
        let mappings = crate::input::columns::Mapping::of(Part::Data, &self.settings.column)?;
        report::refusal_by_cells(table, &mappings).map_or(Ok(()), Err)?;
        let is_outcome =
            |header: &str| rates.is_some_and(|r| r.records.outcomes.find(header).is_some());
        let mut layout = self.layout(Part::Data, table, shared, &is_outcome)?;
        rates.map_or(Ok(()), |rates| {
            unread::refuse_near_outcomes(table, &layout, &rates.records.outcomes)
        })?;
        let found = kind::of_data(table, &mut layout, (rates.is_some(), doses), self.settings);
        let (kind, wanted) = found.map_err(|error| report::refusal(table).unwrap_or(error))?;
        // `prepare` writes the completeness that is already in its expected counts beside their person-time.
        if wanted.contains(&Measure::Expected) && kind::exposure(&layout).is_some() {
            for column in layout.find(|field| field.measure() == Some(Measure::Completeness)) {
                layout.fields[column] = Some(Field::Ignored);
            }
        }
        super::carried::doubts(table, &mut layout, self.account);
        let mut records = self.distinct(table, &mut layout, &wanted, kind.label())?;
        programs::report(table, self.settings.z, self.account)?;
        if matches!(kind, Kind::Poisson | Kind::Binomial) {
            let enquiry = Enquiry { table, layout: &layout, settings: self.settings };
            records.make_incremental(self.settings.cumulative, &enquiry, self.account);
            records.check_corrections(self.account)?;
            records.cross_check(table, &layout, &unread::columns(self.account), self.account);
        }
        unread::report(table, &layout, &records, self.account);
        records.unmix(&by_strata(self.settings), self.account);
        Ok((kind, self.rate_unit(table, &layout, &records)?, records))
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

/// What to do about two rows for one thing, given the unread column in which they differ.
fn duplicate_remedy(
    table: &Table,
    layout: &Layout,
    records: &Records,
    pair: (&Record, &Record),
    account: &Account,
) -> Words {
    let mut rows: Vec<Vec<String>> = Vec::new();
    table.peek(|row| {
        if [pair.0.line, pair.1.line].contains(&row.line) {
            rows.push((0..table.headers.len()).map(|c| row.cell(c).into()).collect());
        }
        row.line < pair.1.line
    });
    let numeric = unread::hold_numbers(table);
    let tells_apart = |&c: &usize| {
        let header = &table.headers[c];
        let is_label =
            !numeric[c] || unread::is_identifier(header) || Dimension::is_analysis(header);
        rows[0][c] != rows[rows.len() - 1][c]
            && !header.is_empty()
            && (is_label || layout.fields[c].is_none())
    };
    let mut differing: Vec<usize> = unread::columns(account)
        .into_iter()
        .chain(layout.find(|f| *f == Field::RiskWindow))
        .filter(tells_apart)
        .collect();
    differing.sort_by_key(|&c| {
        (
            !Dimension::is_analysis(&table.headers[c]),
            numeric[c] && !unread::is_identifier(&table.headers[c]),
        )
    });
    let key = records.timeline.as_ref().map(|timeline| timeline.looks[pair.0.look].key);
    match (differing.first(), key) {
        (Some(&c), _) if key.is_some() || !numeric[c] || unread::is_identifier(&table.headers[c]) => {
            let header = &table.headers[c];
            let choice = Key::Where.set_to(format!("{header}={}", rows[0][c]));
            let keep = say!["They differ in ", quoted(header), ": keep one with ", choice, "."];
            if Dimension::is_analysis(header) {
                return keep;
            }
            let add = Mapping::remedy(layout.part, "stratum", header);
            say![keep, " Only if they are different people, add them with ", add, "."]
        }
        (_, Some(LookKey::Week(_, 1 | 52 | 53))) => "Remove or correct one of them. A week that spans the new year takes one row, under the year that holds most of its days.".into(),
        (_, Some(_)) => "Remove or correct one of them.".into(),
        (_, None) => say!["If a column gives the look or a stratum, name it with ", Mapping::example(layout.part, "look"), " or ", Mapping::example(layout.part, "stratum"), "."],
    }
}

/// Unknown columns that hold labels, other than those that bookkeeping adds.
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
