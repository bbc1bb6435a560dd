//! A read-only connection to PostgreSQL, in which every query sees the same state of the data.

mod address;
mod tls;

pub use address::Address;

use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::settings::Key;
use crate::text::listed;
use address::Parameters;
use futures_util::StreamExt;
use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::Mutex;
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_postgres::config::{ChannelBinding, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;

/// The passwords that were typed into URLs, for as long as the program runs: a study file saved meanwhile has none.
static TYPED: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

/// These last for the transaction, and a server that does not know one does without it. The planner cannot see how
/// large a query's own steps are, and a nested loop over two of them would never end.
const TUNING: [&str; 4] = [
    "SET LOCAL enable_nestloop = off",
    "SET LOCAL jit = off",
    "SELECT set_config('work_mem', '128MB', true) FROM pg_settings WHERE name = 'work_mem' AND source IN ('default', 'configuration file') AND setting::bigint < 131072",
    "SET LOCAL client_connection_check_interval = '5s'",
];

const UNREACHED: &str =
    "Check the host and the port, and that the server can be reached from this computer.";

/// An error means that nobody is waiting for the work any more.
pub type Proceed<'a> = &'a (dyn Fn() -> Result<()> + Sync);

pub struct Connection<'a> {
    name: String,
    proceed: Proceed<'a>,
    client: Client,
    tls: MakeRustlsConnect,
    runtime: Runtime,
}

/// The server's words, or else the whole chain of causes.
fn words(error: &tokio_postgres::Error) -> String {
    let causes =
        std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    error.as_db_error().map_or_else(
        || causes.map(ToString::to_string).collect::<Vec<_>>().join(": "),
        |own| own.message().into(),
    )
}

fn configure(parameters: &Parameters) -> Result<Config> {
    fn parsed<T: std::str::FromStr>(parameters: &Parameters, name: &str) -> Result<Option<T>> {
        let refuse = |_| {
            Error::new(Concern::Database, format!("the {name} is not valid"))
                .remedy("Correct it in the URL, or in its PG variable.")
        };
        parameters.get(name).map(|text| text.parse().map_err(refuse)).transpose()
    }
    let (mut config, text) = (Config::new(), |name| parameters.get(name));
    config
        .host(text("host").unwrap_or_default())
        .port(parsed(parameters, "port")?.unwrap_or_default())
        .application_name(text("application_name").unwrap_or("seqwatch"))
        .connect_timeout(Duration::from_secs(
            parsed::<u16>(parameters, "connect_timeout")?.filter(|&s| s > 0).unwrap_or(20).into(),
        ))
        // A long query is silent, and so is a line that has gone dead.
        .keepalives_idle(Duration::from_secs(30))
        .keepalives_interval(Duration::from_secs(10))
        .channel_binding(match text("channel_binding") {
            Some("require") => ChannelBinding::Require,
            Some("disable") => ChannelBinding::Disable,
            _ => ChannelBinding::Prefer,
        });
    parsed(parameters, "hostaddr")?.map(|address| config.hostaddr(address));
    text("user").map(|user| config.user(user));
    text("dbname").map(|database| config.dbname(database));
    text("password").map(|password| config.password(password));
    text("options").map(|options| config.options(options));
    Ok(config)
}

fn not_connected(error: &tokio_postgres::Error, untrusted: Option<Words>) -> Error {
    let words = words(error);
    let remedy = match error.code() {
        Some(&SqlState::INVALID_CATALOG_NAME) => "Check the name of the database, after the last / of the URL.".into(),
        _ if words.contains("password") => untrusted.map_or(
            "Check the user, and give the password in PGPASSWORD or in the password file (~/.pgpass, or pgpass.conf on Windows).".into(),
            |why| say!["The password file ", why, "."],
        ),
        Some(_) => "Ask the database's administrator whether this user may connect from here.".into(),
        None if words.contains("TLS") => {
            "Check sslmode, and that sslrootcert names the file of the authority that signed the server's certificate.".into()
        }
        None => UNREACHED.into(),
    };
    Error::new(Concern::Database, format!("cannot connect: {words}")).remedy(remedy)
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
        let connection =
            Self::connect(address, proceed).map_err(|e| e.in_file(address.to_string()))?;
        let run = |sql: &str| connection.column(sql);
        run(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {first}"))?;
        for setting in TUNING {
            run(&format!("SAVEPOINT tuning; {setting}; RELEASE tuning"))
                .or_else(|_| run("ROLLBACK TO tuning; RELEASE tuning"))?;
        }
        Ok(connection)
    }

    fn connect(address: &Address, proceed: Proceed<'a>) -> Result<Self> {
        let (name, mut parameters) =
            (address.to_string(), address.completed(|name| std::env::var(name).ok())?);
        if let Ok(mut typed) = TYPED.lock() {
            typed.extend(
                address.given()?.get("password").map(|password| (name.clone(), password.into())),
            );
            parameters.fill("password", typed.get(&name).cloned());
        }
        let untrusted =
            parameters.filed_password().map(|password| parameters.fill("password", password)).err();
        let ((mode, tls), mut config) = (tls::connector(&parameters)?, configure(&parameters)?);
        let is_local = parameters.get("host").is_some_and(|host| host.starts_with('/'));
        config.ssl_mode(if is_local { SslMode::Disable } else { mode });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime =
            runtime.map_err(|e| Error::new(Concern::Database, format!("cannot connect: {e}")))?;
        let patience = config.get_connect_timeout().copied().unwrap_or_default();
        let attempt = |config: &Config| {
            runtime
                .block_on(async { timeout(patience, config.connect(tls.clone())).await })
                .map_err(|_| {
                    Error::new(
                        Concern::Database,
                        format!("the server did not answer in {} s", patience.as_secs()),
                    )
                    .remedy(UNREACHED)
                })
        };
        let (client, line) = match attempt(&config)? {
            // As with psql, only "require" and above insist on TLS. If both ways fail, the first tells more.
            Err(error)
                if mode == SslMode::Prefer
                    && (words(&error).contains("TLS") || words(&error).contains("pg_hba")) =>
            {
                attempt(config.ssl_mode(SslMode::Disable))?.map_err(|_| error)
            }
            other => other,
        }
        .map_err(|e| not_connected(&e, untrusted))?;
        runtime.spawn(line);
        Ok(Self { name, proceed, client, tls, runtime })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Visits each row's cells as they arrive. Work that is no longer wanted is stopped on the server too.
    pub fn each_row(&self, sql: &str, mut visit: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
        let read = async {
            let mut messages =
                pin!(self.client.simple_query_raw(sql).await.map_err(|e| failed(&e))?);
            loop {
                if let Err(cancelled) = (self.proceed)() {
                    let token = self.client.cancel_token();
                    let _ =
                        timeout(Duration::from_secs(2), token.cancel_query(self.tls.clone())).await;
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
        self.runtime.block_on(read).map_err(|e| e.in_file(&self.name))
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
        let (found, usual) =
            (self.schemas_with("person")?, self.column("SELECT unnest(current_schemas(false))")?);
        let wanted = schema.map_or(&usual[..], std::slice::from_ref);
        wanted.iter().find(|own| found.contains(own)).cloned().ok_or_else(|| {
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
            "The schema needs the tables of OMOP CDM 5 and its vocabulary."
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
