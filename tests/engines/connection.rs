//! Reaching PostgreSQL as its users do, and failing to.

use crate::desk::Desk;
use crate::engine::{Database, PASSWORD, Server};
use crate::omop::{self, DEFINED};
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

fn ready() -> (Desk, Database, String) {
    let desk = Desk::new();
    omop::lay_out(&desk);
    let database = Database::new(&desk, "raw");
    (desk, database, format!("--schema cdm --exposure shingrix {DEFINED}"))
}

/// Makes it seem that nobody is in the database, unless the connection is encrypted.
fn hide_from_plain_connections(database: &Database) {
    database.administer(&format!(
        "ALTER TABLE cdm.person RENAME TO everyone;
        CREATE VIEW cdm.person AS SELECT * FROM cdm.everyone WHERE (SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid());
        GRANT SELECT ON cdm.person TO {}",
        database.name
    ));
}

fn ready_on(server: &Server) -> (Desk, Database, String) {
    let desk = Desk::new();
    omop::lay_out(&desk);
    let database = server.database(&desk, "raw");
    (desk, database, format!("--schema cdm --exposure shingrix {DEFINED}"))
}

#[track_caller]
fn refuses(desk: &Desk, line: &str, mentions: &[&str]) {
    let line = format!("cohort {line} -o out.csv");
    desk.refuses(&line, mentions);
    assert!(
        !String::from_utf8_lossy(&desk.run(&line).stderr).contains("s3cr")
            && !desk.path("out.csv").exists()
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_variables_and_the_password_file_serve_as_they_do_for_psql() {
    let (desk, database, flags) = ready();
    let Database { name, port, .. } = &database;
    let wanted = desk.text(&format!("cohort {} {flags} -o -", database.url()));
    let variables = [
        ("PGHOST", "localhost"),
        ("PGPORT", port),
        ("PGUSER", name),
        ("PGPASSWORD", PASSWORD),
        ("PGOPTIONS", "-c search_path=cdm"),
    ];
    let output = desk
        .command(&format!("cohort postgresql:// {} -o -", flags.replace("--schema cdm", "")))
        .envs(variables)
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        wanted,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let bare = format!("{} {flags}", database.bare_url());
    refuses(&desk, &bare, &["PGPASSWORD"]);
    desk.put(".pgpass", format!("localhost:{port}:*:{name}:{}\n", PASSWORD.replace(':', "\\:")));
    refuses(&desk, &bare, &["chmod 600"]);
    assert!(desk.program("chmod").args(["600", ".pgpass"]).status().unwrap().success());
    assert_eq!(desk.text(&format!("cohort {bare} -o -")), wanted);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_is_used_unless_disabled_and_is_verified_when_that_is_asked() {
    let (desk, database, flags) = ready();
    let url = database.url();
    let certificate = std::env::var("SEQWATCH_TEST_CERTIFICATE").unwrap();
    hide_from_plain_connections(&database);
    let by_number = url.replace("localhost", "127.0.0.1");
    for url in [
        url.clone(),
        url.replace("localhost", "%2Ftmp") + "?hostaddr=127.0.0.1&sslmode=require",
        format!("{url}?sslmode=require&channel_binding=require"),
        format!("{url}?sslmode=verify-full&sslrootcert={certificate}"),
        format!("{by_number}?sslmode=verify-ca&sslrootcert={certificate}"),
    ] {
        assert!(desk.text(&format!("cohort {url} {flags} -o -")).contains("GBS"));
    }
    refuses(&desk, &format!("{url}?sslmode=disable {flags}"), &["nobody is under observation"]);
    refuses(&desk, &format!("{url}?sslmode=verify-full {flags}"), &["certificate", "sslrootcert"]);
    refuses(
        &desk,
        &format!("{by_number}?sslmode=verify-full&sslrootcert={certificate} {flags}"),
        &["not valid for name"],
    );
    let other =
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout other.key -out other.crt";
    assert!(desk.program("openssl").args(other.split(' ')).output().unwrap().status.success());
    refuses(
        &desk,
        &format!("{url}?sslmode=verify-ca&sslrootcert=other.crt {flags}"),
        &["certificate"],
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn what_is_missing_is_named_and_nothing_is_written() {
    let (desk, database, flags) = ready();
    let line = format!("{} {flags}", database.url());
    refuses(&desk, &line.replace("s3cr", "s3crX"), &["password authentication failed"]);
    refuses(
        &desk,
        &line.replace(" --schema", "x --schema"),
        &["does not exist", "name of the database"],
    );
    refuses(
        &desk,
        &line.replace("cdm", "CDM"),
        &["no table person in the schema CDM", "There is one in cdm"],
    );
    refuses(
        &desk,
        &format!("{line} --outcome-cohort results.cohort:4"),
        &["results.cohort", "does not exist"],
    );
    database.administer(&format!("REVOKE SELECT ON cdm.visit_occurrence FROM {}", database.name));
    refuses(&desk, &line, &["visit_occurrence", "SELECT"]);
    database.administer("DROP TABLE cdm.concept_ancestor");
    refuses(&desk, &line, &["concept_ancestor", "vocabulary"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_connection_lost_in_the_second_query_writes_nothing() {
    let (desk, database, flags) = ready();
    let mut holder =
        database.psql().arg("-tA").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    writeln!(
        holder.stdin.as_ref().unwrap(),
        "BEGIN; LOCK cdm.condition_occurrence; SELECT 'held';"
    )
    .unwrap();
    BufReader::new(holder.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let waiting = desk
        .command(&format!("cohort {} {flags} -o out.csv", database.url()))
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let end = format!(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '{}' AND wait_event_type = 'Lock'",
        database.name
    );
    assert!((0..2000).any(|_| database.administer(&end).contains('t')));
    let output = waiting.wait_with_output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("the connection was lost"),
        "{output:?}"
    );
    assert!(output.status.code() == Some(2) && !desk.path("out.csv").exists());
    drop(holder.stdin.take());
    holder.wait().unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_study_of_a_database_is_recorded_and_reported_without_its_password() {
    let (desk, database, flags) = ready();
    desk.text(&format!("init {} {flags} --max-expected 20", database.url()));
    let run = |folder: &str, line: &str| {
        let output = desk
            .command(line)
            .current_dir(desk.path(folder))
            .env("PGPASSWORD", PASSWORD)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let said = [
        run("", "record study.toml"),
        run("raw", "record ../study.toml"),
        run("", "verify study.toml"),
        run("", "report study.toml -o report.html"),
        run("", "analyze study.toml --format json"),
    ];
    assert!(said[0].contains("Recorded") && said[1].contains("no look was added"), "{said:?}");
    let kept = ["study.toml", "study.record.json", "report.html"].map(|name| desk.read(name));
    assert!(
        kept[0].contains(&database.bare_url())
            && said.iter().chain(&kept).all(|text| !text.contains("s3cr"))
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_version_1_certificate_encrypts_and_is_named_when_it_cannot_be_verified() {
    let server = Server::new("version-1");
    let (desk, database, flags) = ready_on(&server);
    hide_from_plain_connections(&database);
    let url = database.url();
    for newest in ["TLSv1.3", "TLSv1.2"] {
        database.administer(&format!("ALTER SYSTEM SET ssl_max_protocol_version = '{newest}'"));
        database.administer("SELECT pg_reload_conf()");
        let in_use =
            || database.administer("SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
        assert!((0..500).any(|_| in_use().trim() == newest));
        assert!(desk.text(&format!("cohort {url} {flags} -o -")).contains("GBS"));
    }
    let verified = format!("{url}?sslmode=verify-ca&sslrootcert={} {flags}", server.certificate);
    refuses(&desk, &verified, &["X.509 version 1"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_host_that_is_named_only_in_the_cn_is_given_as_the_reason() {
    let server = Server::new("cn-only");
    let (desk, database, flags) = ready_on(&server);
    let line = |mode| {
        format!("{}?sslmode={mode}&sslrootcert={} {flags}", database.url(), server.certificate)
    };
    refuses(&desk, &line("verify-full"), &["only in its CN", "verify-ca"]);
    assert!(desk.text(&format!("cohort {} -o -", line("verify-ca"))).contains("GBS"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_plain_line_to_another_host_is_warned_of_and_is_never_had_under_require() {
    let server = Server::new("off");
    let (desk, database, flags) = ready_on(&server);
    let warnings = |url: &str| {
        desk.json(&format!("cohort {url} {flags} -o o.csv --force"))["warnings"].to_string()
    };
    // The name is never looked up, since the address is given.
    let named = database.url().replace("localhost", "db.invalid") + "?hostaddr=127.0.0.1";
    assert!(warnings(&named).contains("db.invalid is not encrypted"));
    assert!(!warnings(&database.url()).contains("encrypted"));
    let by_folder = database.url().replace("localhost", "%2Ftmp") + "?hostaddr=127.0.0.1";
    for url in [named, by_folder] {
        refuses(&desk, &format!("{url}&sslmode=require {flags}"), &["TLS"]);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_safeguard_that_cannot_be_honoured_is_refused() {
    let (desk, database, flags) = ready();
    let url = database.url();
    refuses(&desk, &format!("{url}?channel_binding=required {flags}"), &["channel_binding"]);
    refuses(&desk, &format!("{url}?sslmode=prefer&sslrootcert=system {flags}"), &["verify-full"]);
    for (name, value) in [("PGSSLCRL", "revoked.pem"), ("PGGSSENCMODE", "require")] {
        let output =
            desk.command(&format!("cohort {url} {flags} -o -")).env(name, value).output().unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(name)
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_keyword_form_connects_and_is_stored_without_its_password() {
    let (desk, database, flags) = ready();
    let Database { name, port, .. } = &database;
    let keywords =
        format!("host=localhost port={port} dbname={name} user={name} password={PASSWORD}");
    desk.text(&format!("init '{keywords}' {flags} --max-expected 20"));
    let study = desk.read("study.toml");
    assert!(study.contains(&database.bare_url()) && !study.contains("s3cr"));
}
