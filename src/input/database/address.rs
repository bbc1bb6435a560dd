//! A PostgreSQL URL, completed from the `PG*` variables and the password file as `psql` would complete it.

use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The parameters of a URL, each with the variable that stands in for it.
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

/// However it is printed, it has no password.
#[derive(Clone, PartialEq)]
pub struct Address {
    shown: String,
    given: Result<Parameters>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Parameters(BTreeMap<&'static str, String>);

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.shown)
    }
}

impl std::fmt::Debug for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.shown)
    }
}

/// The URL without its password, and its parameters. No error quotes it, since a slip can put a password anywhere.
fn parse(url: &str) -> Result<(String, Parameters)> {
    let refuse = |problem: &str| {
        Error::new(Concern::Database, format!("the database's URL {problem}"))
            .remedy("Write postgresql://USER@HOST:PORT/DATABASE?sslmode=require, and put the password in PGPASSWORD or the password file.")
    };
    let starts_query = |&(at, _): &(usize, &str)| {
        url[at + 1..]
            .split_once('=')
            .is_some_and(|(name, _)| name.chars().all(|c| c.is_ascii_alphabetic() || c == '_'))
    };
    let (head, query) = url
        .match_indices('?')
        .find(starts_query)
        .map_or((url, ""), |(at, _)| (&url[..at], &url[at + 1..]));
    let (who, place) = head.rsplit_once('@').unwrap_or(("", head));
    let (user, password) = who.split_once(':').unwrap_or((who, ""));
    let (server, database) = place.split_once('/').unwrap_or((place, ""));
    let (host, port) =
        server.rsplit_once(':').filter(|_| !server.ends_with(']')).unwrap_or((server, ""));
    if server.contains(',')
        || place.contains(['?', '=', ';'])
        || !(port.is_empty() || port.parse::<u16>().is_ok())
    {
        return Err(refuse("does not have one host and port"));
    }
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", host.trim_matches(['[', ']'])),
        ("port", port),
        ("dbname", database),
    ];
    let mut kept = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let known = PARAMETERS.iter().find(|own| own.0 == name).ok_or_else(|| {
            refuse("has a parameter that is not known")
                .remedy(format!("These are known: {}.", PARAMETERS.map(|own| own.0).join(", ")))
        })?;
        pairs.push((known.0, value));
        kept.extend((name != "password").then_some(pair));
    }
    let decoded = |(name, value): (_, &str)| {
        (name, percent_encoding::percent_decode_str(value).decode_utf8_lossy().into())
    };
    let (at, mark) =
        (if user.is_empty() { "" } else { "@" }, if kept.is_empty() { "" } else { "?" });
    Ok((
        format!("postgresql://{user}{at}{place}{mark}{}", kept.join("&")),
        Parameters(pairs.into_iter().filter(|pair| !pair.1.is_empty()).map(decoded).collect()),
    ))
}

impl Address {
    /// `None` if the text is not meant as a database's URL. A faulty one is refused when it is used.
    pub fn of(text: &str) -> Option<Self> {
        let (scheme, url) = text.trim().split_once("://")?;
        ["postgresql", "postgres", "jdbc:postgresql"]
            .iter()
            .find(|own| own.eq_ignore_ascii_case(scheme))?;
        Some(match parse(url) {
            Ok((shown, given)) => Self { shown, given: Ok(given) },
            Err(error) => Self { shown: "postgresql://…".into(), given: Err(error) },
        })
    }

    /// What the URL itself says.
    pub fn given(&self) -> Result<&Parameters> {
        self.given.as_ref().map_err(Clone::clone)
    }

    /// With whatever the URL leaves out taken from the environment.
    pub fn completed(&self, variable: impl Fn(&str) -> Option<String>) -> Result<Parameters> {
        let mut all = self.given()?.clone();
        for (name, stand_in) in PARAMETERS {
            all.fill(name, variable(stand_in));
        }
        if all.get("service").is_some() {
            return Err(Error::new(
                Concern::Database,
                "a connection service is named, but service files are not read",
            )
            .remedy("Unset PGSERVICE, and give the host, user and database in the URL."));
        }
        all.fill("user", variable("USER").or_else(|| variable("USERNAME")));
        all.fill("dbname", all.get("user").map(Into::into));
        all.fill("port", Some("5432".into()));
        let socket = ["/var/run/postgresql", "/tmp"].into_iter().find(|folder| {
            cfg!(unix)
                && PathBuf::from(folder)
                    .join(format!(".s.PGSQL.{}", all.get("port").unwrap_or_default()))
                    .exists()
        });
        all.fill("host", Some(all.get("hostaddr").or(socket).unwrap_or("localhost").into()));
        Ok(all)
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
        if path.metadata().is_ok_and(|own| std::os::unix::fs::MetadataExt::mode(&own) & 0o077 != 0)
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
    fn password_in(&self, text: &str) -> Option<String> {
        let wanted =
            ["host", "port", "dbname", "user"].map(|name| self.get(name).unwrap_or_default());
        let fits = |(field, wanted): (&String, &&str)| {
            field == "*" || field == wanted || (wanted.starts_with('/') && field == "localhost")
        };
        text.lines().filter(|line| !line.starts_with('#')).find_map(|line| {
            let (mut fields, mut characters) = (vec![String::new()], line.chars());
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_found_wherever_it_is_written_and_never_shown() {
        for (url, shown, password) in [
            ("postgresql://ann:s3cret@db:5433/cdm", "postgresql://ann@db:5433/cdm", "s3cret"),
            (
                "postgres://ann:s3%40cret@[::1]/cdm?sslmode=require",
                "postgresql://ann@[::1]/cdm?sslmode=require",
                "s3@cret",
            ),
            ("postgresql://ann:12/s3@c:ret?@db/cdm", "postgresql://ann@db/cdm", "12/s3@c:ret?"),
            (
                "jdbc:postgresql://db:1/cdm?user=ann@corp&password=s3@cret",
                "postgresql://db:1/cdm?user=ann@corp",
                "s3@cret",
            ),
        ] {
            let address = Address::of(url).unwrap();
            assert_eq!([format!("{address}"), format!("{address:?}")], [shown; 2]);
            assert_eq!(address.given().ok().unwrap().get("password"), Some(password));
        }
        for url in [
            "ann:s3cret/cdm",
            "db/cdm?pasword=s3cret",
            "db/cdm?password=a&s3cret",
            "db/cdm;password=s3cret",
        ] {
            let address = Address::of(&format!("postgresql://{url}")).unwrap();
            assert!(
                !format!("{address} {}", address.given().err().unwrap()).contains("s3cret"),
                "{url}"
            );
        }
    }

    #[test]
    fn the_url_overrules_the_variables_and_the_first_fitting_line_gives_the_password() {
        let variable = |name: &str| {
            [("PGHOST", "other"), ("PGUSER", "ann")]
                .iter()
                .find(|own| own.0 == name)
                .map(|own| own.1.into())
        };
        let all = Address::of("postgresql://db").unwrap().completed(variable).ok().unwrap();
        assert_eq!(
            ["host", "port", "user", "dbname"].map(|name| all.get(name).unwrap()),
            ["db", "5432", "ann", "ann"]
        );
        let file =
            "# db:*:*:*:no\r\nother:*:*:*:no\r\ndb:5432:*:ann:a\\:b\\\\c\r\n*:*:*:*:later\r\n";
        assert_eq!(all.password_in(file).as_deref(), Some("a:b\\c"));
    }
}
