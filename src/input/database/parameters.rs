//! The parameters of a connection, completed from the `PG*` variables and the password file as
//! `psql` would complete them.

use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::PathBuf;

/// The parameters that are honoured, each with the variable that stands in for it.
const PARAMETERS: [(&str, &str); 16] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("service", "PGSERVICE"),
];

/// A demand of libpq's that cannot be met here. To ignore it would leave the connection less safe
/// than its user believes.
struct Unmet {
    name: &'static str,
    variable: &'static str,
    /// The values that ask for no more than is done anyway.
    harmless: &'static [&'static str],
}

const fn unmet(
    name: &'static str,
    variable: &'static str,
    harmless: &'static [&'static str],
) -> Unmet {
    Unmet { name, variable, harmless }
}

const UNMET: [Unmet; 10] = [
    unmet("sslcrl", "PGSSLCRL", &[]),
    unmet("sslcrldir", "PGSSLCRLDIR", &[]),
    unmet("requirepeer", "PGREQUIREPEER", &[]),
    unmet("require_auth", "PGREQUIREAUTH", &[]),
    unmet("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    unmet("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    unmet("sslnegotiation", "PGSSLNEGOTIATION", &["postgres"]),
    unmet("target_session_attrs", "PGTARGETSESSIONATTRS", &["any"]),
    unmet("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    unmet("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", &["TLSv1.3"]),
];

/// Returns a parameter's name, if it is one of libpq's that we know.
pub fn known(name: &str) -> Option<&'static str> {
    let honoured = PARAMETERS.iter().map(|&(name, _)| name);
    honoured.chain(UNMET.iter().map(|demand| demand.name)).find(|&known| known == name)
}

pub fn names() -> String {
    PARAMETERS.map(|(name, _)| name).join(", ")
}

/// It has no `Debug`, since it may hold a password.
#[derive(Clone, Default, PartialEq)]
pub struct Parameters(BTreeMap<&'static str, String>);

impl FromIterator<(&'static str, String)> for Parameters {
    fn from_iter<T: IntoIterator<Item = (&'static str, String)>>(pairs: T) -> Self {
        Self(pairs.into_iter().collect())
    }
}

/// One of the files that PostgreSQL's clients keep for a user, by its names on Unix and on Windows.
pub fn users_file(unix: &str, windows: &str) -> Option<PathBuf> {
    let folders = directories::BaseDirs::new()?;
    Some(if cfg!(windows) {
        folders.config_dir().join("postgresql").join(windows)
    } else {
        folders.home_dir().join(unix)
    })
    .filter(|path| path.is_file())
}

impl Parameters {
    /// Returns these with whatever they leave out taken from the environment.
    pub fn completed(mut self, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        for (name, stand_in) in PARAMETERS {
            self.fill(name, variable(stand_in));
        }
        for demand in &UNMET {
            self.fill(demand.name, variable(demand.variable));
        }
        self.check_demands()?;

        // This is how older clients asked for TLS.
        let requires_tls = variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1'));
        self.fill("sslmode", requires_tls.then(|| "require".into()));
        self.fill("user", variable("USER").or_else(|| variable("USERNAME")));
        self.fill("dbname", self.get("user").map(Into::into));
        self.fill("port", Some("5432".into()));
        // An address is reached over the network, whatever folder the host names.
        if self.get("hostaddr").is_some() && self.is_socket() {
            self.0.remove("host");
        }
        let host = self.get("hostaddr").or_else(|| self.usual_socket()).unwrap_or("localhost");
        self.fill("host", Some(host.into()));
        Ok(self)
    }

    fn check_demands(&self) -> Result<()> {
        if self.get("service").is_some() {
            let problem = "a connection service is named, but service files are not read";
            return Err(Error::new(Concern::Database, problem)
                .remedy("Unset PGSERVICE, and give the host, user and database in the URL."));
        }
        let is_made = |demand: &&Unmet| {
            self.get(demand.name).is_some_and(|value| !demand.harmless.contains(&value))
        };
        let Some(Unmet { name, variable, .. }) = UNMET.iter().find(is_made) else { return Ok(()) };
        let problem = format!("{name} or {variable} is set, and seqwatch cannot honour it");
        Err(Error::new(Concern::Database, problem).remedy(say![
            "If you may connect without it, unset it. Otherwise write the queries ",
            Words::either("with --sql postgresql", "from the command line"),
            ", and run them with psql."
        ]))
    }

    fn usual_socket(&self) -> Option<&'static str> {
        let name = format!(".s.PGSQL.{}", self.get("port")?);
        let has_socket = |folder: &&str| cfg!(unix) && PathBuf::from(folder).join(&name).exists();
        ["/var/run/postgresql", "/tmp"].into_iter().find(has_socket)
    }

    pub fn is_socket(&self) -> bool {
        self.get("host").is_some_and(|host| host.starts_with('/'))
    }

    /// Whether the server is known to be on this computer.
    pub fn is_local(&self) -> bool {
        let is_loopback = |host: &str| {
            host.eq_ignore_ascii_case("localhost")
                || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
        };
        self.is_socket()
            || ["host", "hostaddr"].iter().all(|name| self.get(name).is_none_or(is_loopback))
    }

    /// Returns the names of those that have a value.
    pub fn given(&self) -> impl Iterator<Item = &'static str> {
        self.0.keys().copied()
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub fn fill(&mut self, name: &'static str, value: Option<String>) {
        if let Some(value) = value.filter(|value| !value.is_empty()) {
            self.0.entry(name).or_insert(value);
        }
    }

    /// The password from the password file. The error is why that file is not trusted.
    pub fn filed_password(&self) -> Result<Option<String>, Words> {
        let path = self
            .get("passfile")
            .map(PathBuf::from)
            .or_else(|| users_file(".pgpass", "pgpass.conf"));
        let Some(path) = path else { return Ok(None) };
        let shown = || Words::path(path.display().to_string());
        #[cfg(unix)]
        if path
            .metadata()
            .is_ok_and(|file| std::os::unix::fs::MetadataExt::mode(&file) & 0o077 != 0)
        {
            return Err(say![
                shown(),
                " was not read, since others can read it too: run chmod 600 ",
                shown()
            ]);
        }
        let text = std::fs::read(&path)
            .map_err(|cause| say![shown(), format!(" cannot be read: {cause}")])?;
        Ok(self.password_in(String::from_utf8_lossy(&text).trim_start_matches('\u{feff}')))
    }

    /// The first line of host:port:database:user:password that fits, where * is anything and \ escapes.
    pub(super) fn password_in(&self, text: &str) -> Option<String> {
        let wanted =
            ["host", "port", "dbname", "user"].map(|name| self.get(name).unwrap_or_default());
        let fits = |(field, wanted): (&String, &&str)| {
            field == "*" || field == wanted || (wanted.starts_with('/') && field == "localhost")
        };
        text.lines().filter(|line| !line.starts_with('#')).find_map(|line| {
            let mut fields = vec![String::new()];
            let mut characters = line.chars();
            while let Some(c) = characters.next() {
                match c {
                    ':' => fields.push(String::new()),
                    '\\' => fields.last_mut()?.push(characters.next().unwrap_or(c)),
                    _ => fields.last_mut()?.push(c),
                }
            }
            fields.get(4).filter(|_| fields.iter().zip(&wanted).all(fits)).cloned()
        })
    }
}
