//! Loading tables into each engine, and getting cohorts from it.

use crate::desk::Desk;
use crate::omop::outcome;
use serde_json::Value;
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Engine {
    Postgresql,
    Duckdb,
    Spark,
}

/// A database of its own, with a user who may only read.
pub struct Database {
    pub name: String,
    pub port: String,
    /// The URL of its server's superuser.
    superuser: String,
}

/// A further server on loopback, which stops when this is dropped.
pub struct Server {
    holder: Child,
    superuser: String,
    pub certificate: String,
}

impl Server {
    /// `tls` is one of the kinds that `.ci/postgres` knows.
    pub fn new(tls: &str) -> Self {
        let tell_and_wait = "echo $SEQWATCH_TEST_POSTGRES $SEQWATCH_TEST_CERTIFICATE; cat";
        let mut holder = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres"))
            .args(["sh", "-c", tell_and_wait])
            .env("SEQWATCH_TEST_TLS", tls)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(holder.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let (superuser, certificate) = line.trim().split_once(' ').unwrap();
        Self { holder, superuser: superuser.into(), certificate: certificate.into() }
    }

    pub fn database(&self, desk: &Desk, tables: &str) -> Database {
        Database::under(self.superuser.clone(), desk, tables)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.holder.stdin.take());
        let _ = self.holder.wait();
    }
}

/// It needs every kind of escape.
pub const PASSWORD: &str = "s3cr:t@/word";

fn succeeded(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

impl Database {
    /// With the CSV files of a folder as the tables of the schema cdm.
    pub fn new(desk: &Desk, tables: &str) -> Self {
        let superuser = std::env::var("SEQWATCH_TEST_POSTGRES");
        Self::under(superuser.expect("run these tests with .ci/engines"), desk, tables)
    }

    fn under(superuser: String, desk: &Desk, tables: &str) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let name = format!("omop_{}_{}", std::process::id(), MADE.fetch_add(1, Relaxed));
        let make = [
            format!("CREATE DATABASE {name}"),
            format!("CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'"),
        ];
        succeeded(Command::new("psql").args([&superuser, "-X", "-c", &make[0], "-c", &make[1]]));
        let port = superuser.rsplit(':').next().unwrap().trim_end_matches("/postgres").into();
        let database = Self { name, port, superuser };
        let mut script = String::from("CREATE SCHEMA cdm;\n");
        for path in
            std::fs::read_dir(desk.path(tables)).unwrap().flatten().map(|entry| entry.path())
        {
            let table = path.file_stem().unwrap().display();
            let text = std::fs::read_to_string(&path).unwrap();
            let typed = |name: &str| match name.rsplit('_').next().unwrap() {
                "date" if text.contains(":00Z") => format!("{name} timestamptz"),
                "date" => format!("{name} date"),
                "id" | "birth" => format!("{name} bigint"),
                _ => format!("{name} text"),
            };
            let columns =
                text.lines().next().unwrap().split(',').map(typed).collect::<Vec<_>>().join(", ");
            writeln!(
                script,
                "CREATE TABLE cdm.{table} ({columns});\n\\copy cdm.{table} FROM '{}' CSV HEADER",
                path.display()
            )
            .unwrap();
        }
        let name = &database.name;
        writeln!(
            script,
            "ANALYZE; REVOKE ALL ON DATABASE {name} FROM PUBLIC; GRANT CONNECT ON DATABASE {name} TO {name};"
        )
        .unwrap();
        writeln!(script, "GRANT USAGE ON SCHEMA cdm TO {name}; GRANT SELECT ON ALL TABLES IN SCHEMA cdm TO {name};")
            .unwrap();
        succeeded(database.psql().arg("-f").arg(desk.put("load.psql", script).path("load.psql")));
        database
    }

    /// As the superuser.
    pub fn psql(&self) -> Command {
        let mut command = Command::new("psql");
        command
            .arg(format!("{}{}", self.superuser.trim_end_matches("postgres"), self.name))
            .args(["-Xq", "-v", "ON_ERROR_STOP=1"]);
        command
    }

    pub fn administer(&self, sql: &str) -> String {
        succeeded(self.psql().args(["-tA", "-c", sql]))
    }

    pub fn bare_url(&self) -> String {
        format!("postgresql://{0}@localhost:{1}/{0}", self.name, self.port)
    }

    pub fn url(&self) -> String {
        self.bare_url().replace('@', ":s3cr%3At%40%2Fword@")
    }
}

impl Engine {
    /// What each line of flags gives on a folder of tables. PostgreSQL's first goes by way of files and psql.
    pub fn outcomes(self, desk: &Desk, tables: &str, lines: &[String]) -> Vec<(String, Value)> {
        self.outcomes_in("UTC", desk, tables, lines)
    }

    /// The same, with the engine in a time zone.
    pub fn outcomes_in(
        self,
        zone: &str,
        desk: &Desk,
        tables: &str,
        lines: &[String],
    ) -> Vec<(String, Value)> {
        let word = format!("{self:?}").to_lowercase();
        let database = (self == Self::Postgresql).then(|| Database::new(desk, tables));
        let mut python = desk.program("python3");
        python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engines/run.py")).arg(&word);
        python.env("TZ", zone);
        if let Some(database) = &database {
            database
                .administer(&format!("ALTER DATABASE {} SET timezone = '{zone}'", database.name));
        }
        // Packages installed for the user are found by way of the real home.
        python.envs(std::env::var_os("HOME").map(|home| ("HOME", home)));
        for (i, line) in lines.iter().enumerate() {
            desk.text(&format!("cohort --sql {word} --schema cdm {line} -o {word}-{i} --force"));
            python.args([tables, &format!("{word}-{i}")]);
        }
        match &database {
            None => drop(succeeded(&mut python)),
            Some(database) => {
                for query in ["time", "events"] {
                    let [sql, csv] = ["sql", "csv"]
                        .map(|ending| desk.path(&format!("{word}-0/{query}.{ending}")));
                    succeeded(database.psql().args(["--csv", "-f"]).arg(sql).arg("-o").arg(csv));
                }
            }
        }
        let finish = |(i, line): (usize, &String)| match &database {
            Some(database) if i > 0 => {
                outcome(desk, &format!("{} --schema cdm {line}", database.url()))
            }
            _ => outcome(desk, &format!("{word}-{i}")),
        };
        lines.iter().enumerate().map(finish).collect()
    }
}
