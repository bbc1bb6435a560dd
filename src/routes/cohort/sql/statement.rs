//! One SELECT, built up in named steps. All that differs between the engines is here.
//!
//! Only numbers, our own words and quoted names of tables enter a statement. Days are whole numbers from 1970-01-01,
//! so that their arithmetic is the same everywhere.

use super::item::{Item, code};
use super::rows::{Query, SetUse};
use crate::error::{Error, Result};
use crate::input::omop::raw::{self, RawTable};
use crate::input::persons::Fate;
use crate::notice::Concern;
use crate::settings::Settings;
use crate::settings::omop::SqlName;
use crate::settings::value::choice;
use std::cell::RefCell;
use std::path::Path;

choice!(Dialect { Postgresql = "postgresql", Duckdb = "duckdb", Spark = "spark" });

/// The columns of every result, but for the last, which is its number of rows.
pub const COLUMNS: [&str; 8] =
    ["item", "outcome", "case_number", "age_group", "sex", "after_dose", "on_day", "amount"];

/// Where a statement will run.
#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    pub dialect: Dialect,
    /// A folder whose files DuckDB reads in place of tables.
    pub files: Option<&'a Path>,
}

pub struct Statement<'a> {
    target: Target<'a>,
    schema: &'a SqlName,
    vocabulary: &'a SqlName,
    /// The concept sets whose sizes are reported, in the order of their numbers.
    sets: Vec<SetUse>,
    /// The name, purpose and body of each.
    steps: Vec<(String, String, String)>,
    results: Vec<String>,
    missing: RefCell<Option<Error>>,
}

/// The same lines, with the least indented of the later ones this far in.
fn indented(text: &str, by: usize) -> String {
    let depth = |line: &str| line.len() - line.trim_start().len();
    let lines = || text.trim().lines().filter(|line| !line.trim().is_empty());
    let least = lines().skip(1).map(depth).min().unwrap_or(0);
    lines()
        .map(|line| format!("{:by$}{}", "", line[least.min(depth(line))..].trim_end()))
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn union(selects: impl IntoIterator<Item = String>) -> String {
    selects.into_iter().map(|select| indented(&select, 0)).collect::<Vec<_>>().join("\nUNION ALL\n")
}

pub fn numbers<T: ToString>(all: impl IntoIterator<Item = T>) -> String {
    all.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", ")
}

/// A day so many days from another.
pub fn plus(day: &str, days: i32) -> String {
    match days {
        0 => day.into(),
        ..0 => format!("{day} - {}", days.unsigned_abs()),
        _ => format!("{day} + {days}"),
    }
}

pub fn literal(fate: Fate) -> String {
    format!("'{}'", code(fate))
}

/// The fate of the first condition that holds, and otherwise null.
pub fn first_of(conditions: &[(&str, Fate)]) -> String {
    let each = conditions
        .iter()
        .map(|(condition, fate)| format!("WHEN {condition} THEN {}", literal(*fate)));
    format!("CASE {} END", each.collect::<Vec<_>>().join("\n              "))
}

/// A condition that most rows meet. Written plainly, PostgreSQL would expect almost none to, and plan very badly.
pub fn mostly(condition: &str) -> String {
    format!("CASE WHEN {condition} THEN TRUE ELSE FALSE END")
}

pub fn date_of(day: &str) -> String {
    format!("(DATE '1970-01-01' + CAST({day} AS INTEGER))")
}

impl<'a> Statement<'a> {
    pub fn new(target: Target<'a>, settings: &'a Settings) -> Self {
        let has_vocabulary = !settings.vocabulary_schema.parts().is_empty();
        Self {
            target,
            schema: &settings.schema,
            vocabulary: if has_vocabulary { &settings.vocabulary_schema } else { &settings.schema },
            sets: Vec::new(),
            steps: Vec::new(),
            results: Vec::new(),
            missing: RefCell::default(),
        }
    }

    /// Returns the day in a column of the database.
    ///
    /// An engine would take the date of an instant in its own time zone, and so move a UTC midnight
    /// to the day before. An instant is therefore read in UTC, unless it is a local midnight.
    pub fn day_in(&self, column: &str) -> String {
        let in_seconds = format!("EXTRACT(EPOCH FROM CAST({column} AS TIMESTAMPTZ))");
        let (is_instant, seconds) = match self.target.dialect {
            Dialect::Postgresql => {
                (format!("PG_TYPEOF({column}) = 'timestamptz'::REGTYPE"), in_seconds)
            }
            Dialect::Duckdb => {
                (format!("TYPEOF({column}) = 'TIMESTAMP WITH TIME ZONE'"), in_seconds)
            }
            Dialect::Spark => (
                format!("TYPEOF({column}) = 'timestamp'"),
                format!("UNIX_SECONDS(CAST({column} AS TIMESTAMP))"),
            ),
        };
        format!(
            "(CASE WHEN {is_instant} AND CAST({column} AS TIMESTAMP) <> CAST(CAST({column} AS DATE) AS TIMESTAMP) \
             THEN CAST(FLOOR({seconds} / 86400) AS INTEGER) ELSE {} END)",
            self.day_of(column)
        )
    }

    pub fn number_of(&self, value: &str) -> String {
        let kind =
            if self.target.dialect == Dialect::Spark { "DOUBLE" } else { "DOUBLE PRECISION" };
        format!("CAST({value} AS {kind})")
    }

    pub fn day_of(&self, date: &str) -> String {
        match self.target.dialect {
            Dialect::Spark => format!("DATEDIFF(CAST({date} AS DATE), DATE '1970-01-01')"),
            _ => format!("(CAST({date} AS DATE) - DATE '1970-01-01')"),
        }
    }

    pub fn text_of(&self, value: &str) -> String {
        format!(
            "CAST({value} AS {})",
            if self.target.dialect == Dialect::Spark { "STRING" } else { "TEXT" }
        )
    }

    /// In a list of columns, a row for each day.
    pub fn each_day(&self, first: &str, last: &str) -> String {
        match self.target.dialect {
            Dialect::Postgresql => format!("GENERATE_SERIES({first}, {last})"),
            Dialect::Duckdb => format!("UNNEST(GENERATE_SERIES({first}, {last}))"),
            Dialect::Spark => format!("EXPLODE(SEQUENCE({first}, {last}))"),
        }
    }

    /// A table of the OMOP schema.
    pub fn table(&self, name: &str) -> String {
        self.table_in(self.schema, name)
    }

    /// A table of the vocabulary, which may have a schema of its own.
    pub fn vocabulary_table(&self, name: &str) -> String {
        self.table_in(self.vocabulary, name)
    }

    fn table_in(&self, schema: &SqlName, name: &str) -> String {
        let Some(folder) = self.target.files else {
            return self.quoted(schema.parts().iter().map(String::as_str).chain([name]));
        };
        let path = |path: &Path| path.to_string_lossy().replace('\'', "''");
        match raw::find(folder, name) {
            // DuckDB is not to guess whether 03/04/2018 has the day first. R writes NA for nothing.
            Some(RawTable::Text(file)) => {
                format!(
                    "read_csv('{}', header = true, nullstr = ['', 'NA', 'NULL', '\\N'], auto_type_candidates = ['BIGINT', 'DOUBLE', 'VARCHAR'])",
                    path(&file)
                )
            }
            Some(RawTable::Parquet(file)) => format!("read_parquet('{}')", path(&file)),
            None => {
                let error = Error::new(Concern::Database, format!("there is no table {name}, as CSV or Parquet"))
                    .remedy("Put it in the folder. The vocabulary's concept and concept_ancestor belong there too.");
                self.missing
                    .borrow_mut()
                    .get_or_insert(error.in_file(folder.display().to_string()));
                name.into()
            }
        }
    }

    /// A table that the user named. With no schema of its own, it is in the OMOP one.
    pub fn named_table(&self, name: &SqlName) -> String {
        match name.parts() {
            [alone] => self.table(alone),
            parts => self.quoted(parts.iter().map(String::as_str)),
        }
    }

    fn quoted<'b>(&self, parts: impl Iterator<Item = &'b str>) -> String {
        let mark = if self.target.dialect == Dialect::Spark { '`' } else { '"' };
        parts.map(|part| format!("{mark}{part}{mark}")).collect::<Vec<_>>().join(".")
    }

    pub fn step(&mut self, name: &str, purpose: &str, body: &str) {
        self.steps.push((name.into(), purpose.into(), indented(body, 2)));
    }

    /// A step of which there may be several, and its name. One that is there already is not repeated.
    pub fn numbered_step(&mut self, stem: &str, purpose: &str, body: &str) -> String {
        if let Some(same) = self.steps.iter().find(|step| step.2 == indented(body, 2)) {
            return same.0.clone();
        }
        let name = format!(
            "{stem}_{}",
            1 + self.steps.iter().filter(|step| step.0.starts_with(stem)).count()
        );
        self.step(&name, purpose, body);
        name
    }

    /// Adds rows to the result. A column that is not given is 0.
    pub fn result(&mut self, item: &str, columns: &[(&str, &str)], rest: &str) {
        let value = |name: &&str| {
            columns.iter().find(|(column, _)| column == name).map_or("0", |&(_, value)| value)
        };
        let all = [item].into_iter().chain(COLUMNS[1..].iter().map(value)).collect::<Vec<_>>();
        self.results.push(format!("SELECT {}\n{}", all.join(", "), indented(rest, 0)));
    }

    /// Adds to the result how many concepts a set has, and how many records it matches. Each is
    /// given as a step.
    pub fn report_set(&mut self, set: SetUse, concepts: &str, records: &str) {
        let from = [concepts, records].map(|step| format!("FROM {step}"));
        let is_reported = |from: &String| self.results.iter().any(|result| result.ends_with(from));
        if self.sets.contains(&set) && from.iter().all(is_reported) {
            return;
        }
        self.sets.push(set);
        let number = self.sets.len().to_string();
        for (item, from) in [Item::SetConcepts, Item::SetRecords].iter().zip(&from) {
            self.result(&item.literal(), &[("outcome", &number), ("amount", "COUNT(*)")], from);
        }
    }

    /// Returns the query, which has no name yet.
    pub fn finish(mut self, purpose: &str) -> Result<Query> {
        self.missing.take().map_or(Ok(()), Err)?;
        let digest =
            crate::input::source::sha256(format!("{:?}{:?}", self.steps, self.results).as_bytes());
        let number = i64::from_str_radix(&digest[..7], 16).unwrap_or_default();
        let first = format!(
            "SELECT 'query' AS item, 0 AS {}, {number} AS amount",
            COLUMNS[1..7].join(", 0 AS ")
        );
        let rows = union([first].into_iter().chain(std::mem::take(&mut self.results)));
        self.step("results", "All that leaves the database", &rows);
        let steps = self
            .steps
            .iter()
            .map(|(name, purpose, body)| format!("/* {purpose} */\n{name} AS (\n{body}\n)"));
        let columns = COLUMNS[1..]
            .iter()
            .map(|name| format!("CAST(COALESCE({name}, 0) AS BIGINT) AS {name}"));
        let text = format!(
            "WITH\n/* Written by seqwatch. It only reads. {purpose}\n   A day is a number of days since 1970-01-01. Save the whole result as CSV, with its header. */\n\n{}\n\n\
            SELECT item,\n  {},\n  COUNT(*) OVER () AS total_rows\nFROM results\nORDER BY 1, 2, 3, 4, 5, 6, 7, 8\n",
            steps.collect::<Vec<_>>().join(",\n\n"),
            columns.collect::<Vec<_>>().join(",\n  "),
        );
        Ok(Query { name: String::new(), number, sets: self.sets, text })
    }
}
