//! Where a PostgreSQL database is, as the user wrote it.

use super::parameters::Parameters;
use super::written::{self, Understood};
use crate::error::Result;
use crate::text::without_passwords;
use std::path::Path;

const SCHEMES: [&str; 3] = ["postgresql", "postgres", "jdbc:postgresql"];

/// However it is printed, it has no password.
#[derive(Clone, PartialEq)]
pub struct Address {
    shown: String,
    given: Result<Parameters>,
}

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

/// `None` if the text is not meant as a connection.
fn read(text: &str) -> Option<Result<Understood>> {
    if let Some((scheme, rest)) = text.split_once("://") {
        let scheme = scheme.to_ascii_lowercase();
        if SCHEMES.contains(&scheme.as_str()) {
            return Some(written::url(rest));
        }
        if scheme.contains("redshift") {
            return Some(Err(super::redshift()));
        }
    }
    let has_keywords = written::begins_with_keyword(text);
    let has_password = without_passwords(text) != text;
    if !(has_keywords || has_password) || Path::new(text).exists() {
        return None;
    }
    Some(if has_keywords {
        written::keywords(text)
    } else {
        Err(written::refusal("is in a form that is not read, such as ODBC's"))
    })
}

impl Address {
    /// `None` if the text is not meant as a connection. A faulty one is refused when it is used.
    pub fn of(text: &str) -> Option<Self> {
        Some(match read(text.trim())? {
            Ok(Understood { shown, parameters }) => Self { shown, given: Ok(parameters) },
            Err(error) => Self { shown: "postgresql://…".into(), given: Err(error) },
        })
    }

    /// Returns what the text itself says.
    pub fn given(&self) -> Result<&Parameters> {
        self.given.as_ref().map_err(Clone::clone)
    }

    /// Returns the same, with whatever it leaves out taken from the environment.
    pub fn completed(&self, variable: impl Fn(&str) -> Option<String>) -> Result<Parameters> {
        self.given()?.clone().completed(variable)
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
            "db/cdm?sslmode=require;password=s3cret",
            "db/cdm?user=ann%20pwd%3Ds3cret",
            "ann;password=s3cret@db/cdm",
        ] {
            let address = Address::of(&format!("postgresql://{url}")).unwrap();
            assert!(
                !format!("{address} {}", address.given().err().unwrap()).contains("s3cret"),
                "{url}"
            );
        }
    }

    #[test]
    fn keywords_are_read_as_libpq_reads_them_and_stored_as_a_url() {
        let typed =
            r"host = db port=5433 password='s3 c\'ret' dbname='our cdm' user=ann sslmode=require";
        let address = Address::of(typed).unwrap();
        assert_eq!(address.to_string(), "postgresql://ann@db:5433/our%20cdm?sslmode=require");
        assert_eq!(address.given().ok().unwrap().get("password"), Some("s3 c'ret"));
        let stored = Address::of(&address.to_string()).unwrap();
        assert_eq!(stored.given().ok().unwrap().get("dbname"), Some("our cdm"));
    }

    #[test]
    fn a_string_that_is_not_understood_is_never_quoted() {
        for typed in [
            "Driver={PostgreSQL};Server=db;Uid=ann;Pwd=my s3cret",
            "Host=db;Username=ann;Password = s3cret",
            "host=db password=my s3cret",
            "host=db pasword=s3cret",
            "host=db user='ann password=s3cret",
            "postgre://ann:s3cret@db/cdm",
            "jdbc:redshift://db/cdm;PWD=s3cret",
        ] {
            let address = Address::of(typed).unwrap();
            let said = format!("{address} {}", address.given().err().unwrap());
            assert!(!said.contains("s3cret"), "{typed}");
        }
        assert!(
            ["counts.csv", "year=2021/counts.csv"].iter().all(|path| Address::of(path).is_none())
        );
    }

    #[test]
    fn only_a_socket_or_loopback_is_local() {
        let is_local =
            |text| Address::of(text).unwrap().completed(|_| None).ok().unwrap().is_local();
        assert!(
            ["host=/run/pg", "host=localhost", "postgresql://[::1]/cdm"].into_iter().all(is_local)
        );
        let remote =
            ["host=db", "host=/run/pg hostaddr=192.0.2.1", "host=localhost hostaddr=192.0.2.1"];
        assert!(!remote.into_iter().any(is_local));
    }

    #[test]
    fn the_url_overrules_the_variables_and_the_first_fitting_line_gives_the_password() {
        let variable = |name: &str| {
            [("PGHOST", "other"), ("PGUSER", "ann")]
                .iter()
                .find(|(variable, _)| *variable == name)
                .map(|&(_, value)| value.into())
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
