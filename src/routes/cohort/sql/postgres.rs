//! Runs a job's queries on PostgreSQL.

use super::rows::{self, Query, Rows};
use super::statement::Statement;
use super::{Dialect, Job, Target};
use crate::error::{Error, Result};
use crate::input::database::{Address, Connection};
use crate::input::omop::{self, Cohorts, Members};
use crate::input::source::hex;
use crate::progress::Progress;
use crate::routes::cohort::{Cohort, Detail, Variant};
use crate::settings::omop::SqlName;
use crate::settings::{Settings, Value};
use crate::study::Role;
use crate::study::account::FileAccount;
use crate::text::printable;
use sha2::{Digest, Sha256};
use std::sync::{Mutex, OnceLock};

/// How much longer a query takes than an outcome's part in finishing, for the progress bar.
const QUERY_STEPS: usize = 10;
const TARGET: Target = Target { dialect: Dialect::Postgresql, files: None };

/// Returns the cohorts in the schema's cohort table, named by its `cohort_definition` if it has
/// one.
fn tabled(
    connection: &Connection,
    schema: &String,
    settings: &Settings,
) -> Result<Vec<omop::Cohort>> {
    let sql = Statement::new(TARGET, settings);
    let mut all = Vec::new();
    let (name, join) = if connection.schemas_with("cohort_definition")?.contains(schema) {
        (
            "MIN(cohort_definition_name)",
            format!("LEFT JOIN {} USING (cohort_definition_id)", sql.table("cohort_definition")),
        )
    } else {
        ("''", String::new())
    };
    let query = format!(
        "SELECT cohort_definition_id, {name} FROM {} {join} GROUP BY 1 ORDER BY 1",
        sql.table("cohort")
    );
    connection.each_row(&query, |cells| {
        if let (Ok(id), Ok(table)) = (cells[0].parse(), SqlName::parse("cohort")) {
            let name = printable(if cells[1].is_empty() { cells[0] } else { cells[1] }).into();
            let members = Members::Generated(table, id);
            all.push(omop::Cohort { name, role: Role::Outcome, members });
        }
        Ok(())
    })?;
    Ok(all)
}

/// Runs one query, and returns its checked result.
fn fetch(connection: &Connection, query: &Query) -> Result<Rows> {
    let mut rows = Rows::default();
    let mut digest = Sha256::new();
    connection.each_row(&query.text, |cells| {
        digest.update(cells.join(",") + "\n");
        rows.push(cells)
    })?;
    rows.account = FileAccount {
        file: format!("{}, query {}", connection.name(), query.name),
        kind: rows::KIND.into(),
        format: "PostgreSQL".into(),
        sha256: hex(&digest.finalize()),
        ..FileAccount::default()
    };
    rows.checked(query)
}

/// Connects, runs the queries of all the variants, and returns their cohorts.
pub(in crate::routes::cohort) fn run(
    address: &Address,
    variants: &[Variant],
    detail: Detail,
    progress: &Progress,
) -> Result<Vec<Cohort>> {
    let settings = &variants[0].settings;
    let job = |tabled| Job::new(TARGET, variants, &Cohorts::read(settings, tabled)?, detail);
    address.given()?;
    // A fault in the definitions is found before the database is troubled.
    let needs_cohort_table = settings.exposure.0.is_empty() && !settings.vaccine.is_empty();
    let ready = if needs_cohort_table { None } else { Some(job(Vec::new())?) };
    // The first fault stops the other query too.
    let fault = OnceLock::<Error>::new();
    let proceed = || match fault.get() {
        Some(error) => Err(error.clone()),
        None => progress.check(),
    };
    let connection = Connection::open(address, &proceed)?;
    let schema = connection.check_schema(settings.schema.parts().last())?;
    let mut job = match ready {
        Some(job) => job,
        None => job(tabled(&connection, &schema, settings)?)?,
    };
    job.warnings.extend(connection.warning().map(|warning| warning.to_string()));
    let waiting = Mutex::new(job.queries.iter().enumerate());
    let steps_per_query = QUERY_STEPS * job.outcomes.len();
    progress.expect(steps_per_query * job.queries.len() + job.steps());
    let work = |connection: Connection| {
        let next = std::iter::from_fn(|| waiting.lock().ok()?.next());
        let answer = |(place, query)| {
            let rows = fetch(&connection, query).map_err(|error| fault.set(error)).ok()?;
            for _ in 0..steps_per_query {
                drop(progress.step());
            }
            Some((place, rows))
        };
        next.map_while(answer).collect::<Vec<_>>()
    };
    // PostgreSQL gives most of such a query to one core, so two are run at a time.
    let results = std::thread::scope(|scope| {
        let other = connection.twin(address).map(|twin| scope.spawn(|| work(twin)));
        let here = work(connection);
        let there = other.and_then(|other| other.join().ok()).unwrap_or_default();
        here.into_iter().chain(there).collect()
    });
    proceed()
        .and_then(|()| job.finish(&results, settings, progress))
        .map_err(|e| e.in_file(address.to_string()))
}
