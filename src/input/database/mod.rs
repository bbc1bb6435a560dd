//! A read-only connection to PostgreSQL, in which every query sees the same state of the data.

mod address;
mod certificate;
mod line;
mod parameters;
mod tls;
mod written;

pub use address::Address;

use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, Words, say};
use crate::settings::Key;
use crate::text::listed;
use futures_util::StreamExt;
use line::{Line, words};
use std::pin::pin;
use std::time::Duration;
use tokio::time::timeout;
use tokio_postgres::SimpleQueryMessage;
use tokio_postgres::error::SqlState;

/// These last for the transaction, and a server that does not know one does without it. The planner cannot see how
/// large a query's own steps are, and a nested loop over two of them would never end.
const TUNING: [&str; 4] = [
    "SET LOCAL enable_nestloop = off",
    "SET LOCAL jit = off",
    "SELECT set_config('work_mem', '128MB', true) FROM pg_settings WHERE name = 'work_mem' AND source IN ('default', 'configuration file') AND setting::bigint < 131072",
    "SET LOCAL client_connection_check_interval = '5s'",
];

/// An error means that nobody is waiting for the work any more.
pub type Proceed<'a> = &'a (dyn Fn() -> Result<()> + Sync);

pub struct Connection<'a> {
    name: String,
    proceed: Proceed<'a>,
    line: Line,
}

/// Refuses Redshift, which answers as PostgreSQL does but lacks functions that the queries need.
pub fn redshift() -> Error {
    Error::new(Concern::Database, "Redshift cannot run these queries").remedy(
        "Unload the OMOP tables as Parquet into one folder, and give that folder to the cohort \
         command, which then writes queries for DuckDB.",
    )
}

impl<'a> Connection<'a> {
    pub fn open(address: &Address, proceed: Proceed<'a>) -> Result<Self> {
        Self::begin(address, proceed, "")
    }

    /// Another connection that sees the same state of the data, if the server allows one.
    pub fn twin(&self, address: &Address) -> Option<Self> {
        let may = self
            .column("SELECT 1 WHERE has_function_privilege('pg_export_snapshot()', 'EXECUTE')")
            .ok()?;
        let snapshot =
            may.first().and_then(|_| self.column("SELECT pg_export_snapshot()").ok()?.pop())?;
        Self::begin(
            address,
            self.proceed,
            &format!("SET TRANSACTION SNAPSHOT '{}'", snapshot.replace('\'', "")),
        )
        .ok()
    }

    fn begin(address: &Address, proceed: Proceed<'a>, first: &str) -> Result<Self> {
        let name = address.to_string();
        let line = Line::open(address).map_err(|e| e.in_file(&name))?;
        let connection = Self { name, proceed, line };
        let run = |sql: &str| connection.column(sql);
        if run("SELECT version()")?.iter().any(|version| version.contains("Redshift")) {
            return Err(redshift().in_file(&connection.name));
        }
        run(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {first}"))?;
        for setting in TUNING {
            run(&format!("SAVEPOINT tuning; {setting}; RELEASE tuning"))
                .or_else(|_| run("ROLLBACK TO tuning; RELEASE tuning"))?;
        }
        Ok(connection)
    }

    /// Returns what the user must know of the line.
    pub fn warning(&self) -> Option<Notice> {
        self.line.warning.clone()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Visits each row's cells as they arrive. Work that is no longer wanted is stopped on the server too.
    pub fn each_row(&self, sql: &str, mut visit: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
        let read = async {
            let mut messages =
                pin!(self.line.client.simple_query_raw(sql).await.map_err(|e| failed(&e))?);
            loop {
                if let Err(cancelled) = (self.proceed)() {
                    let token = self.line.client.cancel_token();
                    let _ = timeout(
                        Duration::from_secs(2),
                        token.cancel_query(self.line.tls.connector.clone()),
                    )
                    .await;
                    return Err(cancelled);
                }
                match timeout(Duration::from_millis(100), messages.next()).await {
                    Ok(None) => return Ok(()),
                    Ok(Some(Err(error))) => return Err(failed(&error)),
                    Ok(Some(Ok(SimpleQueryMessage::Row(row)))) => {
                        visit(
                            &(0..row.len())
                                .map(|i| row.try_get(i).ok().flatten().unwrap_or_default())
                                .collect::<Vec<_>>(),
                        )?;
                    }
                    _ => {}
                }
            }
        };
        self.line.runtime.block_on(read).map_err(|e| e.in_file(&self.name))
    }

    fn column(&self, sql: &str) -> Result<Vec<String>> {
        let mut all = Vec::new();
        self.each_row(sql, |cells| {
            all.extend(cells.first().map(|&cell| cell.into()));
            Ok(())
        })?;
        Ok(all)
    }

    /// The schemas that have a table of this name.
    pub fn schemas_with(&self, table: &'static str) -> Result<Vec<String>> {
        // The standard's own list leaves out materialised views.
        self.column(&format!(
            "SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = '{table}' ORDER BY 1"
        ))
    }

    /// The schema that holds the OMOP tables. One that does not is refused, with the names of those that do.
    pub fn check_schema(&self, schema: Option<&String>) -> Result<String> {
        let found = self.schemas_with("person")?;
        let usual = self.column("SELECT unnest(current_schemas(false))")?;
        let wanted = schema.map_or(&usual[..], std::slice::from_ref);
        wanted.iter().find(|name| found.contains(name)).cloned().ok_or_else(|| {
            let remedy = if found.is_empty() {
                "No schema has one. Check the name of the database, after the last / of the URL."
                    .into()
            } else {
                say!["Give ", Key::Schema.ask(), ". There is one in ", listed(&found), "."]
            };
            let place =
                schema.map_or("the default schema".into(), |schema| format!("the schema {schema}"));
            Error::new(Concern::Database, format!("there is no table person in {place}"))
                .in_file(&self.name)
                .remedy(remedy)
        })
    }
}

fn failed(error: &tokio_postgres::Error) -> Error {
    let refused = |remedy: Words| {
        Error::new(Concern::Database, format!("the database says: {}", words(error))).remedy(remedy)
    };
    let writer = || Words::either("--sql postgresql", "the cohort command");
    match error.code() {
        Some(&(SqlState::UNDEFINED_TABLE | SqlState::UNDEFINED_COLUMN)) => refused(say![
            "Check ",
            Key::Schema.ask(),
            ", and any cohort table's name. ",
            "The schema needs the tables of OMOP CDM 5. If the vocabulary is in another, give ",
            Key::VocabularySchema.ask(),
            "."
        ]),
        Some(&SqlState::INSUFFICIENT_PRIVILEGE) => refused(say![
            "Ask the administrator for SELECT on it, or to run the queries that ",
            writer(),
            " writes."
        ]),
        Some(code) if !code.code().starts_with("57P") && !code.code().starts_with("08") => {
            refused(say![
                "Nothing was written. Show this to the database's administrator; ",
                writer(),
                " writes out the queries."
            ])
        }
        _ => Error::new(Concern::Database, format!("the connection was lost: {}", words(error)))
            .remedy("Nothing was written. Try again."),
    }
}
