//! A table's rows as checked records: one for each outcome, look and stratum.

use super::sums::Sums;
use super::timeline::Timeline;
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::notice::{Concern, Words};
use crate::settings::Window;
use crate::study::names::Names;
use crate::study::reconciliation::Omission;
use crate::study::{Dimension, Role};
use crate::text::quoted;
use std::collections::HashMap;

/// The measures of one outcome, look and stratum.
#[derive(Debug, Clone)]
pub struct Record {
    pub line: u64,
    /// An index into the timeline; 0 if the table has none.
    pub look: usize,
    /// An index into the outcomes; 0 if the table names none.
    pub outcome: usize,
    /// An index into the levels of each dimension.
    pub strata: Vec<usize>,
    pub window: Option<Window>,
    /// NaN where absent.
    pub(super) values: [f64; Measure::COUNT],
}

impl Record {
    /// Begins a record that the program has counted itself, and that stands on no line of a file.
    pub fn tabulated(outcome: usize, look: usize, strata: Vec<usize>) -> Self {
        Self { line: 0, look, outcome, strata, window: None, values: [f64::NAN; Measure::COUNT] }
    }

    /// Returns the value of a measure, unless it is absent.
    pub fn get(&self, measure: Measure) -> Option<f64> {
        Some(self.values[measure as usize]).filter(|value| !value.is_nan())
    }

    pub fn set(&mut self, measure: Measure, value: f64) {
        self.values[measure as usize] = value;
    }
}

/// The records of a table, with the names that their indices stand for.
#[derive(Debug, Clone, Default)]
pub struct Records {
    pub file: String,
    pub rows: Vec<Record>,
    pub timeline: Option<Timeline>,
    /// Empty if the table has no outcome column.
    pub outcomes: Names,
    /// For each outcome, its role and the line that gave it.
    pub roles: Vec<Option<(Role, u64)>>,
    pub dimensions: Vec<Dimension>,
    /// The header of each dimension that has a column.
    pub headers: Vec<String>,
    /// The column that each measure was read from.
    pub columns: Vec<Column>,
    /// Whether later looks have rows that are not filled in yet, so that nothing is known of them.
    pub unfinished: bool,
    /// Whether one look may have a row for each z.
    pub several_z: bool,
    /// Whether the program counted these from the file's single reports.
    pub is_tabulated: bool,
    pub sums: Sums,
    /// The stratum that mixed ages and sexes, and has been divided into them.
    pub mixed: Option<String>,
    /// How far each level of a stratum is indented where it first appears.
    pub indents: HashMap<String, usize>,
}

/// The column that a measure was read from.
#[derive(Debug, Clone)]
pub struct Column {
    pub measure: Measure,
    pub header: String,
    pub cumulative: bool,
    /// Its place among the table's columns.
    pub index: usize,
    /// Whether the user said what it holds.
    pub chosen: bool,
    /// Whether it is only kept beside the measures that the result rests on.
    pub beside: bool,
}

impl Records {
    /// Begins the counts that the program makes of a file. Each amount is new at its look.
    pub fn tabulated(
        file: &str,
        timeline: Timeline,
        strata: &[&str],
        measures: &[Measure],
    ) -> Self {
        let column = |(index, &measure): (usize, &Measure)| Column {
            measure,
            header: measure.name().into(),
            cumulative: false,
            index,
            chosen: true,
            beside: false,
        };
        Self {
            file: file.into(),
            timeline: Some(timeline),
            dimensions: strata.iter().map(|name| Dimension::named(name)).collect(),
            columns: measures.iter().enumerate().map(column).collect(),
            is_tabulated: true,
            ..Self::default()
        }
    }

    /// Returns what a sentence calls the table.
    pub fn named(&self) -> Words {
        if self.is_tabulated { "the prepared counts".into() } else { Words::path(&self.file) }
    }

    /// Returns the column that a measure was read from, if it was read.
    pub fn column(&self, measure: Measure) -> Option<&Column> {
        self.columns.iter().find(|c| c.measure == measure)
    }

    /// Returns the place of the named stratum among the dimensions.
    pub fn dimension(&self, name: &str) -> Option<usize> {
        self.dimensions.iter().position(|d| d.name == name)
    }

    /// Returns an error that points to the cell which a record's measure came from.
    pub fn error(&self, record: &Record, measure: Measure, problem: impl Into<Words>) -> Error {
        let error = Error::new(Concern::Values, problem).in_file(&self.file).at_line(record.line);
        match self.column(measure) {
            Some(column) if !self.is_tabulated => error.in_column(&column.header),
            _ => error,
        }
    }

    /// Returns a record's strata in words.
    pub fn stratum(&self, record: &Record) -> String {
        let describe = |(dimension, &level): (&Dimension, &usize)| {
            format!("{} {}", dimension.name, quoted(&dimension.levels[level]))
        };
        let parts: Vec<_> = self.dimensions.iter().zip(&record.strata).map(describe).collect();
        parts.join(", ")
    }

    /// Returns the header of a stratum's column, or its name if it has no column.
    pub fn header_of<'a>(&'a self, dimension: &'a str) -> &'a str {
        self.dimension(dimension)
            .and_then(|d| self.headers.get(d))
            .map_or(dimension, String::as_str)
    }

    /// Returns the rows of each outcome.
    pub fn by_outcome(&self) -> Vec<Vec<&Record>> {
        let mut groups = vec![Vec::new(); self.outcomes.shown.len().max(1)];
        for record in &self.rows {
            groups[record.outcome].push(record);
        }
        groups
    }

    /// Returns the looks. A table with no column of looks has one.
    pub fn looks(&self) -> Timeline {
        self.timeline.clone().unwrap_or_else(Timeline::single)
    }

    /// Keeps the first looks only.
    pub fn truncate(&mut self, looks: usize) {
        self.leave_out(Omission::StillToCome, |record| record.look >= looks);
        if let Some(timeline) = &mut self.timeline {
            timeline.looks.truncate(looks);
        }
        self.unfinished = true;
    }

    /// Forgets the levels that no row has any more.
    pub fn drop_unused_levels(&mut self) {
        for (d, dimension) in self.dimensions.iter_mut().enumerate() {
            let old = std::mem::replace(dimension, Dimension::named(&dimension.name.clone()));
            for record in &mut self.rows {
                record.strata[d] = dimension.level(&old.levels[record.strata[d]]);
            }
        }
    }

    /// Returns the first two records for one outcome, look and stratum. The points of a profile are
    /// told apart by their log RR.
    pub fn duplicates(&self) -> Option<(&Record, &Record)> {
        let mut seen = HashMap::with_capacity(self.rows.len());
        self.rows.iter().find_map(|record| {
            let z = record
                .get(Measure::Z)
                .or(record.get(Measure::CaseProbability))
                .filter(|_| self.several_z);
            let point = record.get(Measure::Point);
            let key = (record.outcome, record.look, &record.strata, point.or(z).map(f64::to_bits));
            let first = seen.insert(key, record)?;
            // Rounding can make two points of a packed profile one.
            (point.is_none() || first.line != record.line).then_some((first, record))
        })
    }

    /// Returns the error for two duplicates, to which the caller adds a remedy.
    pub fn duplicate_error(&self, (first, second): (&Record, &Record)) -> Error {
        let what = [
            self.outcomes.shown.get(second.outcome).map(|name| format!("outcome {}", quoted(name))),
            self.timeline.as_ref().map(|t| format!("look {}", quoted(&t.looks[second.look].label))),
            Some(self.stratum(second)).filter(|s| !s.is_empty()),
        ];
        let what = what.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let subject = if what.is_empty() { "the same thing".into() } else { what };
        let problem = format!(
            "line {} and line {} are duplicates: both give {subject}",
            first.line, second.line
        );
        Error::new(Concern::Duplicates, problem).in_file(&self.file)
    }

    /// Notes the role that a line gives an outcome, and refuses one that contradicts an earlier
    /// line.
    pub fn note_role(&mut self, outcome: usize, role: Option<Role>, line: u64) -> Result<()> {
        self.roles.resize(self.roles.len().max(outcome + 1), None);
        match (self.roles[outcome], role) {
            (Some((known, first)), Some(role)) if known != role => {
                let problem = format!(
                    "the role is {}, but line {first} makes the same outcome {}",
                    role.word(),
                    known.word()
                );
                Err(Error::new(Concern::Outcomes, problem)
                    .in_file(&self.file)
                    .at_line(line)
                    .remedy("Give each outcome one role."))
            }
            (None, Some(role)) => {
                self.roles[outcome] = Some((role, line));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Returns an outcome's role, if any line gave it one.
    pub fn role(&self, outcome: usize) -> Option<Role> {
        self.roles.get(outcome).copied().flatten().map(|(role, _)| role)
    }
}
