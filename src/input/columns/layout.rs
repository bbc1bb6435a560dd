//! Which column holds what: from the headers, and from the user's `--column` choices.

use super::mapping::Mapping;
use super::selection::{Condition, Test};
use super::wide::Level;
use super::{Field, Measure, RateUnit, RoleCoding, Slot, Timing, kind, units, wide, windows};
use crate::error::{Need, Result};
use crate::input::files::Part;
use crate::input::table::Table;
use crate::notice::{Notice, say};
use crate::settings::Window;
use crate::study::SEX;
use crate::study::names::squashed;
use crate::text::{listed, quoted};
use std::collections::HashSet;

/// What the reading of a column rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    Header,
    /// The header of a wide column, as far as its remark.
    BeforeRemark,
    Cells,
    /// No other column could give what the table must have.
    Elimination,
    User,
}

/// How each column of one table is read.
#[derive(Debug, Clone)]
pub struct Layout {
    /// What each column holds, or `None` if it is not understood.
    pub fields: Vec<Option<Field>>,
    /// Whether the user chose the column's field.
    pub chosen: Vec<bool>,
    /// Whether the column is to be added to others.
    pub(super) added: Vec<bool>,
    pub part: Part,
    /// What a row must pass to be read.
    pub tests: Vec<Test>,
    /// The group or outcome that a wide column is for.
    pub(super) spread: Vec<Slot>,
    pub(super) bases: Vec<Basis>,
    /// The scale, or the days in a window's unit, that the user gave for a column.
    scales: Vec<Option<f64>>,
    /// The measures of which the user has said that every column is to be read.
    pub(super) confirmed: Vec<Measure>,
    /// The columns that others were found to add up to.
    pub totals: Vec<usize>,
    /// The unused columns that a question is about.
    pub asked: Vec<usize>,
    /// Each question about a set of columns, with one of them. It is asked if that one is used.
    pub questions: Vec<(usize, Notice)>,
}

/// What else is known while a table's headers are read.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub part: Part,
    pub mappings: &'a [Mapping],
    /// What a column headed only by an age group or an outcome holds.
    pub bare: &'a Field,
    pub is_outcome: &'a dyn Fn(&str) -> bool,
}

/// A column that holds one measure of one outcome.
struct OutcomeColumn {
    column: usize,
    outcome: String,
    field: Field,
}

impl Layout {
    /// Whether a cell could be the header of a column in a table of counts, doses or rates.
    pub fn recognises(header: &str) -> bool {
        // A sex alone is more often a cell than a header.
        let names_more_than_a_sex = |group: wide::Group| {
            group.field.is_some() || group.levels.iter().any(|level| level.stratum != SEX)
        };
        Field::of(header).is_some()
            || wide::by_group(header).is_some_and(names_more_than_a_sex)
            || (header.len() < 50 && wide::by_outcome(header).is_some())
    }

    /// Lays out a table from its headers, then the user's mappings, then what its cells show.
    pub fn new(table: &Table, context: Context) -> Result<Self> {
        let width = table.headers.len();
        let fields = table
            .headers
            .iter()
            .map(|h| Field::of(h).filter(|_| wide::by_age(h).is_none()))
            .collect();
        let mut layout = Self {
            fields,
            chosen: vec![false; width],
            added: vec![false; width],
            part: context.part,
            tests: Vec::new(),
            spread: vec![Slot::default(); width],
            bases: vec![Basis::Header; width],
            scales: vec![None; width],
            confirmed: Vec::new(),
            totals: Vec::new(),
            asked: Vec::new(),
            questions: Vec::new(),
        };
        layout.read_doubtful(table);
        super::programs::read_headers(table, &mut layout.fields);
        for mapping in context.mappings {
            layout.apply_mapping(table, mapping)?;
        }
        layout.read_cells(table);
        layout.spread_by_group(table, context.bare)?;
        if layout.find(|f| matches!(f, Field::Outcome | Field::OutcomeId)).is_empty() {
            layout.spread_by_outcome(table, context);
        }
        if context.part == Part::Doses && kind::exposure(&layout).is_none() {
            layout.propose(table, Measure::Doses);
        }
        for mapping in context.mappings.iter().filter(|mapping| mapping.is_for_every_column()) {
            let field = mapping.field()?;
            for column in layout.find(|other| other.measure() == field.measure()) {
                layout.take_scale(mapping, column);
                if matches!(field, Field::Rate(_)) {
                    layout.fields[column] = Some(field.clone());
                }
            }
        }
        Ok(layout)
    }

    fn apply_mapping(&mut self, table: &Table, mapping: &Mapping) -> Result<()> {
        let field = mapping.field()?;
        let columns = mapping.columns(table).unwrap_or_default();
        let is_sum = columns.len() > 1;
        if is_sum && !field.measure().is_some_and(Measure::accrues) && field != Field::Ignored {
            return Err(table
                .header_error(format!("columns cannot be added to give {}", mapping.name))
                .remedy("Only counts, doses and person-time can be added. Name one column."));
        }
        for column in columns {
            self.fields[column] = Some(field.clone());
            self.chosen[column] = true;
            self.added[column] = is_sum;
            self.take_scale(mapping, column);
        }
        if mapping.is_for_every_column() {
            self.confirmed.extend(field.measure());
        }
        Ok(())
    }

    fn take_scale(&mut self, mapping: &Mapping, column: usize) {
        self.scales[column] = mapping.scale().or(self.scales[column]);
        if !mapping.is_about_accrual() {
            self.bases[column] = Basis::User;
        }
    }

    /// Returns what the user, or else the header, says that a column's numbers are multiplied by.
    pub fn scale(&self, table: &Table, column: usize) -> Option<f64> {
        self.scales[column].or_else(|| units::scale_in_header(&table.headers[column]))
    }

    /// Returns the days in the unit of a column of risk windows.
    pub fn days_per_unit(&self, table: &Table, column: usize) -> f64 {
        self.scales[column].or_else(|| windows::unit_in(&table.headers[column])).unwrap_or(1.0)
    }

    /// Whether the table has a column for each level of this stratum.
    pub fn is_spread_by(&self, stratum: &str) -> bool {
        self.spread.iter().flat_map(|slot| &slot.levels).any(|level| level.stratum == stratum)
    }

    /// Settles the headers that mean one thing in some tables and another elsewhere.
    fn read_doubtful(&mut self, table: &Table) {
        let rows = table.preview(200);
        let timings =
            self.find(|field| matches!(field, Field::Timing(timing) if *timing != Timing::Year));
        for (column, header) in table.headers.iter().enumerate() {
            let distinct = |columns: &[usize]| {
                rows.iter()
                    .map(|row| columns.iter().map(|&c| &row[c]).collect::<Vec<_>>())
                    .collect::<HashSet<_>>()
                    .len()
            };
            let varies_within = |&other: &usize| {
                other != column
                    && (distinct(&[other, column]) > distinct(&[other]) || distinct(&[column]) == 1)
            };
            let is_window =
                |cell: &String| Window::of_risk(cell).is_ok_and(|window| window.last <= 366);
            match squashed(header).as_str() {
                "analysis" if timings.iter().any(varies_within) => {
                    self.fields[column] = Some(Field::Stratum("analysis".into()));
                }
                "daysatrisk" | "riskdays" | "riskwindowdays" | "risktime"
                    if !self.has(Measure::Controls)
                        && (self.has(Measure::Rate)
                            || header.to_lowercase().contains("window"))
                        && rows.iter().all(|row| is_window(&row[column])) =>
                {
                    self.fields[column] = Some(Field::RiskWindow);
                }
                _ => {}
            }
        }
    }

    /// Makes the columns that rows are chosen or split by into tests and strata.
    pub fn select(&mut self, table: &Table, conditions: &[Condition], by: &[String]) -> Result<()> {
        for condition in conditions {
            if let Some(column) = condition.column_in(table, &self.fields) {
                self.tests.push(condition.test(table, column, self.part)?);
                if self.fields[column].is_none() && condition.values.len() > 1 {
                    self.fields[column] = Some(Field::Stratum(condition.stratum()));
                }
            } else if self.part != Part::Rates {
                let stratum = condition.stratum();
                let is_unwanted =
                    |level: &Level| level.stratum == stratum && !condition.accepts(&level.name);
                for (field, slot) in self.fields.iter_mut().zip(&self.spread) {
                    if slot.levels.iter().any(is_unwanted) {
                        *field = Some(Field::Ignored);
                    }
                }
            }
        }
        // A stratum that is asked for by its header goes by that name, whatever its cells show.
        let has_no_name = |&c: &usize| match self.fields[c] {
            Some(Field::Stratum(_)) => self.bases[c] == Basis::Cells,
            ref field => field.is_none(),
        };
        let nameless: Vec<usize> = (0..self.fields.len()).filter(has_no_name).collect();
        for column in nameless.into_iter().filter(|&c| by.contains(&squashed(&table.headers[c]))) {
            self.fields[column] = Some(Field::Stratum(squashed(&table.headers[column])));
        }
        Ok(())
    }

    /// Whether any column is for one group or outcome.
    pub fn is_wide(&self) -> bool {
        (0..self.fields.len()).any(|column| self.is_spread(column))
    }

    /// Returns the columns that are not understood.
    pub fn unknown(&self) -> Vec<usize> {
        (0..self.fields.len()).filter(|&c| self.fields[c].is_none()).collect()
    }

    /// Finds the columns that are each for one outcome, such as "Myocarditis observed".
    fn spread_by_outcome(&mut self, table: &Table, context: Context) {
        let gives_numbers = |field: &Field| {
            field.measure() == context.bare.measure()
                || matches!(
                    field.measure(),
                    Some(Measure::Observed | Measure::Cases | Measure::Rate)
                )
        };
        let names_outcome = |&c: &usize| (context.is_outcome)(&table.headers[c]);
        if !self.find(gives_numbers).is_empty() && !self.unknown().iter().any(names_outcome) {
            return;
        }
        let split = |c: usize| {
            let header = &table.headers[c];
            let whole =
                (context.is_outcome)(header).then(|| (header.clone(), context.bare.clone()));
            let (outcome, field) = whole.or_else(|| wide::by_outcome(header))?;
            Some(OutcomeColumn { column: c, outcome, field })
        };
        let found: Vec<_> = self.unknown().into_iter().filter_map(split).collect();
        // Every outcome follows the same doses, so columns that differ are for something else.
        let are_doses = found.iter().all(|each| each.field.measure() == Some(Measure::Doses));
        let differ =
            |row: &Vec<String>| found.iter().any(|other| row[other.column] != row[found[0].column]);
        if self.part == Part::Doses && are_doses && table.preview(20).iter().any(differ) {
            return;
        }
        // One such column is more likely a name that we do not know than a wide table.
        if found.len() > 1 || found.iter().any(|only| (context.is_outcome)(&only.outcome)) {
            for OutcomeColumn { column, outcome, field } in found {
                self.fields[column] = Some(field);
                self.spread[column].outcome = Some(outcome);
            }
        }
    }

    /// Returns the columns whose field passes a test.
    pub fn find(&self, wanted: impl Fn(&Field) -> bool) -> Vec<usize> {
        (0..self.fields.len()).filter(|&c| self.fields[c].as_ref().is_some_and(&wanted)).collect()
    }

    pub fn has(&self, measure: Measure) -> bool {
        !self.find(|f| f.measure() == Some(measure)).is_empty()
    }

    /// Whether the user said that a column is this stratum.
    pub fn is_chosen_stratum(&self, name: &str) -> bool {
        let columns =
            self.find(|field| matches!(field, Field::Stratum(stratum) if stratum == name));
        columns.into_iter().any(|column| self.chosen[column])
    }

    pub fn is_cumulative(&self, column: usize) -> bool {
        matches!(self.fields[column], Some(Field::Number { cumulative: true, .. }))
    }

    /// Whether a column is for one group or outcome, as those of a wide table are.
    pub(super) fn is_spread(&self, column: usize) -> bool {
        !self.spread[column].levels.is_empty() || self.spread[column].outcome.is_some()
    }

    /// Reads one measure's columns as another's, as "cases" for "observed".
    pub fn rename(&mut self, from: Measure, to: Measure) {
        for field in self.fields.iter_mut().flatten() {
            if let Field::Number { measure, .. } = field
                && *measure == from
            {
                *measure = to;
            }
        }
    }

    /// Picks one of the columns that hold the same thing: the user's choice, then new amounts
    /// before running totals, then the one with the standard name. A tie is refused.
    pub(super) fn only(&self, table: &Table, mut candidates: Vec<usize>) -> Result<Option<usize>> {
        let name = |c: usize| self.fields[c].as_ref().map(Field::name).unwrap_or_default();
        let is_standard = |c: usize| squashed(&table.headers[c]) == squashed(&name(c));
        let is_chosen = |c: usize| self.chosen[c];
        let is_new = |c: usize| !self.is_cumulative(c);
        let preferences: [&dyn Fn(usize) -> bool; 3] = [&is_chosen, &is_new, &is_standard];
        for preferred in preferences {
            if candidates.iter().any(|&c| preferred(c)) {
                candidates.retain(|&c| preferred(c));
            }
        }
        let [first, second, ..] = candidates[..] else { return Ok(candidates.first().copied()) };
        let headers = listed(candidates.iter().map(|&c| quoted(&table.headers[c])));
        let pick = |c: usize| {
            if table.headers[first] == table.headers[second] {
                (c + 1).to_string()
            } else {
                table.headers[c].clone()
            }
        };
        let remedy = |header: &str| Mapping::remedy(self.part, &name(first), header);
        let adds =
            self.fields[first].as_ref().and_then(Field::measure).is_some_and(Measure::accrues);
        let mut advice = say!["Choose one, as in ", remedy(&pick(first)), "."];
        if adds {
            let sum = remedy(&format!("{}+{}", pick(first), pick(second)));
            advice = say![advice, " If they are parts of it, add them: ", sum, "."];
        }
        Err(table
            .header_error(format!(
                "it is ambiguous which of the columns {headers} is {}",
                name(first)
            ))
            .remedy(advice)
            .needing(Need::Mapping))
    }

    /// Returns the one column that holds this field, if there is any.
    pub fn label(&self, table: &Table, field: &Field) -> Result<Option<usize>> {
        self.only(table, self.find(|f| f == field))
    }

    /// Returns the column of roles, and how it is coded.
    pub fn role(&self) -> Option<(usize, RoleCoding)> {
        (0..self.fields.len()).find_map(|c| {
            if let Some(Field::Role(coding)) = self.fields[c] { Some((c, coding)) } else { None }
        })
    }

    /// Returns the column that gives the look. Of two date columns, such as a week's start and end,
    /// either will do.
    pub fn timing(&self) -> Option<(usize, Timing)> {
        let timings = (0..self.fields.len()).filter_map(|c| {
            if let Some(Field::Timing(t)) = self.fields[c] { Some((c, t)) } else { None }
        });
        timings
            .min_by_key(|&(c, timing)| (!self.chosen[c] || timing == Timing::Year, timing.rank()))
    }

    /// Returns the name and the column of each stratum.
    pub fn strata(&self, table: &Table) -> Result<Vec<(String, usize)>> {
        let mut strata: Vec<(String, usize)> = Vec::new();
        for field in self.fields.iter().flatten() {
            if let Field::Stratum(name) = field
                && strata.iter().all(|(known, _)| known != name)
            {
                strata.extend(self.label(table, field)?.map(|column| (name.clone(), column)));
            }
        }
        Ok(strata)
    }

    pub fn rate_unit(&self, column: usize) -> RateUnit {
        if let Some(Field::Rate(unit)) = self.fields[column] { unit } else { RateUnit::UNSTATED }
    }
}
