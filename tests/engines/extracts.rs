//! The ways in which real databases differ from a tidy one, none of which may change a count.

use crate::desk::Desk;
use crate::engine::{Database, Engine};
use crate::omop::{self, DEFINED, assert_same, outcome};

const YEAR: &str =
    "--start 2018-01-01 --end 2018-12-31 --history-start 2017-01-01 --history-end 2017-12-31";

fn laid_out() -> Desk {
    let desk = Desk::new();
    omop::lay_out(&desk);
    desk
}

/// Changes each cell of the raw tables, which is given after its header.
fn rewrite(desk: &Desk, change: impl Fn(&str, &str) -> String) {
    for entry in std::fs::read_dir(desk.path("raw")).unwrap().flatten() {
        let mut reader = csv::Reader::from_path(entry.path()).unwrap();
        let headers = reader.headers().unwrap().clone();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        let mut writer = csv::Writer::from_path(entry.path()).unwrap();
        writer.write_record(&headers).unwrap();
        for row in rows {
            writer
                .write_record(headers.iter().zip(&row).map(|(header, cell)| change(header, cell)))
                .unwrap();
        }
    }
}

/// Requires what the cohorts of OHDSI's own generator give as files.
fn agrees_with_the_files(desk: &Desk, engine: Engine, zone: &str) {
    let found = engine.outcomes_in(zone, desk, "raw", &[format!("--exposure shingrix {DEFINED}")]);
    let wanted = outcome(desk, &format!("ready --vaccine Shingrix {YEAR}"));
    assert_same(&found[0], &wanted, &format!("{engine:?} in {zone}"));
}

#[test]
#[ignore = "needs the engines"]
fn a_vocabulary_that_r_wrote_keeps_its_descendants() {
    for (nothing, engine) in [("NA", Engine::Postgresql), ("NULL", Engine::Duckdb)] {
        let desk = laid_out();
        rewrite(&desk, |header, cell| {
            if header == "invalid_reason" && cell.is_empty() { nothing } else { cell }.into()
        });
        agrees_with_the_files(&desk, engine, "UTC");
    }
}

#[test]
#[ignore = "needs the engines"]
fn dates_stored_as_utc_instants_stay_put_in_any_time_zone() {
    let desk = laid_out();
    rewrite(&desk, |header, cell| {
        if header.ends_with("_date") && !cell.is_empty() {
            format!("{cell}T00:00:00Z")
        } else {
            cell.into()
        }
    });
    for engine in [Engine::Postgresql, Engine::Duckdb, Engine::Spark] {
        agrees_with_the_files(&desk, engine, "America/Los_Angeles");
    }
}

/// Eight years on, the leap years fall alike.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_preset_follows_the_dates_that_are_given() {
    let desk = laid_out();
    let cases =
        [("shingrix", ["2018-01-01", "2018-12-31"]), ("fluzone", ["2017-09-01", "2018-05-31"])];
    let eight_years_on =
        |date: &str| format!("{}{}", date[..4].parse::<i32>().unwrap() + 8, &date[4..]);
    let doses = |url: &str, preset: &str, [start, end]: [String; 2]| {
        let flags =
            format!("--schema cdm --exposure {preset} {DEFINED} --start {start} --end {end}");
        let summary =
            desk.json(&format!("cohort {url} {flags} --design scri -o looks.csv --force"));
        summary["attrition"]["vaccinations"]["rows"].as_u64().unwrap()
    };
    let then = Database::new(&desk, "raw").url();
    rewrite(&desk, |header, cell| match header {
        _ if cell.is_empty() => String::new(),
        _ if header.ends_with("_date") || header == "year_of_birth" => eight_years_on(cell),
        _ => cell.into(),
    });
    let later = Database::new(&desk, "raw").url();
    for (preset, period) in cases {
        let wanted = doses(&then, preset, period.map(String::from));
        assert!(
            wanted > 100 && doses(&later, preset, period.map(eight_years_on)) >= wanted,
            "{preset}"
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_vocabulary_may_have_a_schema_of_its_own() {
    let desk = laid_out();
    let database = Database::new(&desk, "raw");
    database.administer(&format!(
        "CREATE SCHEMA words; GRANT USAGE ON SCHEMA words TO {};
        ALTER TABLE cdm.concept SET SCHEMA words; ALTER TABLE cdm.concept_ancestor SET SCHEMA words",
        database.name
    ));
    let line = format!("{} --schema cdm --exposure shingrix {DEFINED}", database.url());
    desk.refuses(&format!("cohort {line} -o -"), &["--vocabulary-schema"]);
    let found = outcome(&desk, &format!("{line} --vocabulary-schema words"));
    assert_same(&found, &outcome(&desk, &format!("ready --vaccine Shingrix {YEAR}")), &line);
}
