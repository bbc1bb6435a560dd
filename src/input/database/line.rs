//! Opening a line to the server, encrypted if it can be.

use super::Address;
use super::parameters::Parameters;
use super::tls::{Mode, Tls};
use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, Words, say};
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_postgres::config::{ChannelBinding, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config};

/// The passwords that were typed into URLs, for as long as the program runs. A study file that is
/// saved meanwhile has none.
static TYPED: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());

const UNREACHED: &str =
    "Check the host and the port, and that the server can be reached from this computer.";

pub struct Line {
    pub client: Client,
    pub tls: Tls,
    pub runtime: Runtime,
    /// Says that the line leaves this computer unencrypted, if it does.
    pub warning: Option<Notice>,
}

/// The server's words, or else the whole chain of causes.
pub fn words(error: &tokio_postgres::Error) -> String {
    let causes =
        std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    error.as_db_error().map_or_else(
        || causes.map(ToString::to_string).collect::<Vec<_>>().join(": "),
        |fault| fault.message().into(),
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
    let text = |name| parameters.get(name);
    let mut config = Config::new();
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
            None | Some("prefer") => ChannelBinding::Prefer,
            Some(_) => {
                return Err(Error::new(Concern::Database, "the channel_binding is not valid")
                    .remedy("The choices are disable, prefer and require."));
            }
        });
    parsed(parameters, "hostaddr")?.map(|address| config.hostaddr(address));
    text("user").map(|user| config.user(user));
    text("dbname").map(|database| config.dbname(database));
    text("password").map(|password| config.password(password));
    text("options").map(|options| config.options(options));
    Ok(config)
}

/// `unread_file` says why the password file was not read, if it was not.
fn not_connected(error: &tokio_postgres::Error, unread_file: Option<Words>) -> Error {
    let words = words(error);
    let remedy = match (error.code(), unread_file) {
        (Some(&SqlState::INVALID_CATALOG_NAME), _) => {
            "Check the name of the database, after the last / of the URL.".into()
        }
        (_, Some(why)) if words.contains("password") => say!["The password file ", why, "."],
        (_, None) if words.contains("password") => "Check the user, and give the password in \
            PGPASSWORD or in the password file (~/.pgpass, or pgpass.conf on Windows)."
            .into(),
        (Some(_), _) => {
            "Ask the database's administrator whether this user may connect from here.".into()
        }
        (None, _) if words.contains("TLS") => {
            "Ask the database's administrator to turn on TLS 1.2 or later, or check sslmode.".into()
        }
        (None, _) => UNREACHED.into(),
    };
    Error::new(Concern::Database, format!("cannot connect: {words}")).remedy(remedy)
}

fn with_typed_password(address: &Address) -> Result<Parameters> {
    let mut parameters = address.completed(|name| std::env::var(name).ok())?;
    if let Ok(mut typed) = TYPED.lock() {
        if let Some(password) = address.given()?.get("password") {
            typed.insert(address.to_string(), password.into());
        }
        parameters.fill("password", typed.get(&address.to_string()).cloned());
    }
    Ok(parameters)
}

fn unencrypted(host: &str, reason: &str) -> Notice {
    let words = format!(
        "the connection to {host} is not encrypted ({reason}), so others on the network can read \
         it; sslmode=require refuses such a connection"
    );
    Notice::new(Concern::Database, words)
}

/// Connects in one way. The outer error is that nothing answered, so that no other way will help.
fn attempt(
    runtime: &Runtime,
    config: &Config,
    tls: &Tls,
) -> Result<Result<Client, tokio_postgres::Error>> {
    let patience = config.get_connect_timeout().copied().unwrap_or_default();
    let connecting = async { timeout(patience, config.connect(tls.connector.clone())).await };
    let answer = runtime.block_on(connecting).map_err(|_| {
        let problem = format!("the server did not answer in {} s", patience.as_secs());
        Error::new(Concern::Database, problem).remedy(UNREACHED)
    })?;
    Ok(answer.map(|(client, traffic)| {
        runtime.spawn(traffic);
        client
    }))
}

impl Line {
    pub fn open(address: &Address) -> Result<Self> {
        let mut parameters = with_typed_password(address)?;
        let host = parameters.get("host").unwrap_or_default().to_owned();
        if host.contains(".redshift") && host.contains(".amazonaws.") {
            return Err(super::redshift());
        }
        let filed = parameters.filed_password();
        let unread_file = filed.map(|password| parameters.fill("password", password)).err();
        let tls = Tls::new(&parameters)?;
        let mut config = configure(&parameters)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime =
            runtime.map_err(|e| Error::new(Concern::Database, format!("cannot connect: {e}")))?;

        // Each way is asked for by name, so that we know which one was had.
        let mut plain_because =
            (tls.mode == Mode::Disable).then(|| "sslmode is disable".to_owned());
        config.ssl_mode(if tls.mode == Mode::Disable {
            SslMode::Disable
        } else {
            SslMode::Require
        });
        let mut answer = attempt(&runtime, &config, &tls)?;
        let failure = answer.as_ref().err().map(words).filter(|_| tls.mode == Mode::Prefer);
        if let Some(failure) = failure.filter(|why| why.contains("TLS") || why.contains("pg_hba")) {
            let plain = attempt(&runtime, config.ssl_mode(SslMode::Disable), &tls)?;
            // If both ways fail, the one that reached the server's own checks tells more.
            if plain.is_ok() || !failure.contains("pg_hba") {
                answer = plain;
            }
            plain_because = Some(failure);
        }
        let client =
            answer.map_err(|e| tls.refusal().unwrap_or_else(|| not_connected(&e, unread_file)))?;
        let warning =
            plain_because.filter(|_| !parameters.is_local()).map(|why| unencrypted(&host, &why));
        Ok(Self { client, tls, runtime, warning })
    }
}
