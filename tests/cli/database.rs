//! Writing a database's queries, and finishing from their results, with no engine. `tests/engines` has the rest.

use crate::desk::Desk;
use crate::omop::{self, DEFINED, assert_same, outcome};
use serde_json::{Value, json};

/// The results that DuckDB gave for `--exposure shingrix --adjust --clean-window 30`, on the synthetic tables.
fn with_results() -> Desk {
    let desk = Desk::new();
    omop::lay_out(&desk);
    for name in ["seqwatch-queries.json", "time.csv", "events.csv"] {
        let path =
            format!("{}/tests/fixtures/queries-version-1/{name}", env!("CARGO_MANIFEST_DIR"));
        desk.put(&format!("q/{name}"), std::fs::read_to_string(path).unwrap().replace('\r', ""));
    }
    desk
}

fn queries(desk: &Desk, flags: &str) -> [String; 2] {
    desk.text(&format!("cohort {flags} -o written --force"));
    ["time", "events"].map(|name| desk.read(&format!("written/{name}.sql")))
}

#[test]
fn stored_results_give_what_the_same_records_give_as_files() {
    let desk = with_results();
    let filed = outcome(
        &desk,
        "ready --vaccine Shingrix --start 2018-01-01 --end 2018-12-31 --adjust --clean-window 30",
    );
    assert_same(&outcome(&desk, "q"), &filed, "as they came");
    // As a spreadsheet might save them, and as Spark does.
    let text = desk.read("q/time.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    desk.put(
        "q/time.csv",
        format!(
            "\u{feff}{}\r\n{}",
            header.to_uppercase(),
            rows.lines().rev().collect::<Vec<_>>().join("\r\n")
        ),
    );
    let text = desk.read("q/events.csv");
    let lines: Vec<&str> = text.lines().collect();
    std::fs::remove_file(desk.path("q/events.csv")).unwrap();
    for (i, part) in lines[1..].chunks(100).enumerate() {
        desk.put(&format!("q/events.csv/part-{i}.csv"), [&lines[..1], part].concat().join("\n"));
    }
    assert_same(
        &outcome(&desk, &format!("q --exposure shingrix {DEFINED} --adjust")),
        &filed,
        "saved otherwise",
    );
    desk.text("init q --max-expected 20");
    assert!(desk.text("record study.toml").contains("Recorded"));
}

#[test]
fn a_result_that_is_missing_cut_short_or_of_another_query_writes_nothing() {
    let desk = with_results();
    let whole = desk.read("q/events.csv");
    let other = desk.read("q/time.csv");
    let last_line = whole.trim_end().rfind('\n').unwrap();
    let release = whole.lines().find(|line| line.starts_with("release")).unwrap();
    for (text, mention) in [
        (&whole[..=last_line], "should have"),
        (&whole[..whole.len() - 2], "cut short"),
        (&whole[..last_line + 9], "Run the query again"),
        (whole.lines().next().unwrap(), "no rows"),
        ("", "no rows"),
        (&other, "another query"),
        (&whole.replace(release, &release.replace(",2311,", ",2312,")), "the database changed"),
        (&whole.replacen("risk events", "risk evnts", 1), "do not add up"),
    ] {
        desk.put("q/events.csv", text).refuses("cohort q -o out.csv", &["events.csv", mention]);
    }
    std::fs::remove_file(desk.path("q/events.csv")).unwrap();
    desk.refuses("cohort q -o out.csv", &["events.csv", "missing", "events.sql"]);
    assert!(!desk.path("out.csv").exists());
}

#[test]
fn results_are_not_finished_under_other_settings_or_written_over() {
    let desk = with_results();
    desk.refuses(
        "cohort q -o out.csv --design sccs",
        &["written with design historical, not sccs"],
    );
    desk.refuses("cohort q -o out.csv --exposure fluzone", &["shingrix", "--sql"]);
    desk.refuses("cohort q -o out.csv --adjust=false", &["another adjust"]);
    desk.refuses("cohort q -o q/time.csv --force", &["input"]);
}

#[test]
fn an_atlas_file_and_the_preset_give_one_select_with_no_name_in_it() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures");
    desk.put("c.csv", "concept_id,concept_name\n77650,\"x'); DROP TABLE person; --\"\n");
    for (engine, table) in [
        ("postgresql", "\"My cdm\".\"person\""),
        ("duckdb", "\"My cdm\".\"person\""),
        ("spark", "`My cdm`.`person`"),
    ] {
        let flags = format!(
            "--sql {engine} --schema 'My cdm' --exposure fluzone --control-concepts c.csv --outcome-cohort"
        );
        let texts = queries(&desk, &format!("{flags} atlas-gbs.json"));
        assert_eq!(texts, queries(&desk, &format!("{flags} gbs")));
        assert!(texts.iter().all(|text| text.starts_with("WITH")
            && text.contains(table)
            && !text.contains(';')
            && !text.contains("DROP")));
    }
    for name in ["a;b", "a`b", "a..b", "${a}"] {
        desk.refuses(
            &format!("cohort --sql spark --schema {name} --exposure fluzone -o q"),
            &["schema cannot be"],
        );
        desk.refuses(&format!("cohort --sql spark --exposure {name}:1 -o q"), &["names no table"]);
    }
}

#[test]
fn what_atlas_has_beyond_the_protocol_is_refused_by_name() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures");
    let entry = "/PrimaryCriteria/CriteriaList/0";
    let rule = "/AdditionalCriteria/CriteriaList/0";
    for (place, key, value, name) in [
        (entry, "DrugEra", json!({}), "DrugEra"),
        (&format!("{entry}/ConditionOccurrence"), "VisitType", json!([{}]), "VisitType"),
        ("/ConceptSets/1/expression/items/2", "includeMapped", json!(true), "includeMapped"),
        ("/AdditionalCriteria", "Type", json!("AT_MOST"), "AT_MOST"),
        (rule, "RestrictVisit", json!(true), "RestrictVisit"),
        (&format!("{rule}/Occurrence"), "IsDistinct", json!(true), "IsDistinct"),
        ("/ExpressionLimit", "Type", json!("Last"), "Last"),
        ("/EndStrategy", "CustomEra", json!({}), "CustomEra"),
        ("/CensorWindow", "EndDate", json!("2020-01-01"), "CensorWindow"),
        ("", "CensoringCriteria", json!([{ "Death": {} }]), "CensoringCriteria"),
    ] {
        let mut definition: Value = serde_json::from_str(&desk.read("atlas-gbs.json")).unwrap();
        definition.pointer_mut(place).unwrap()[key] = value;
        desk.put("x.json", definition.to_string());
        desk.refuses(
            "cohort --sql duckdb --exposure fluzone --outcome-cohort x.json -o q",
            &["x.json", name, "in ATLAS", "table"],
        );
    }
    assert!(!desk.path("q").exists());
}

#[test]
fn a_raw_folder_is_refused_with_the_commands_for_duckdb() {
    let desk = with_results();
    for line in
        ["cohort raw -o out.csv", "analyze raw", "cohort ready --exposure shingrix -o out.csv"]
    {
        desk.refuses(
            line,
            &["--sql duckdb", "\n  duckdb -csv -f queries/time.sql", "seqwatch cohort queries"],
        );
    }
    std::fs::remove_file(desk.path("raw/concept.csv")).unwrap();
    desk.refuses(
        &format!("cohort raw --sql duckdb --exposure shingrix {DEFINED} -o new"),
        &["no table concept"],
    );
}

#[test]
fn no_message_repeats_a_password() {
    let desk = Desk::new();
    // A port of our own, on which the answer is to hang up.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgresql://ann:s3cret@{}/cdm", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    desk.put("s.toml", format!("version = 2\ndata = \"{url}\"\n"));
    for (line, mention) in [
        (
            format!("cohort {url} --exposure shingrix --outcome-cohort gbs -o out.csv"),
            "cannot connect",
        ),
        (format!("cohort {url} -o out.csv"), "--exposure"),
        (format!("cohort x {url} -o out.csv"), "unexpected argument"),
        (format!("cohort {} -o out.csv", url.replace("gresql", "gre")), "connection string"),
        ("analyze 'Server=db;Uid=ann;Pwd=my s3cret'".into(), "ODBC"),
        ("cohort x 'Server=db;Uid=ann;Pwd=my s3cret'".into(), "unexpected argument"),
        ("init 'host=db password=my s3cret'".into(), "connection string"),
        ("cohort redshift://ann:s3cret@db/cdm -o out.csv".into(), "Redshift cannot"),
        ("cohort --sql redshift -o q".into(), "Redshift cannot"),
        (format!("cohort x --schema {url} -o out.csv"), "schema"),
        (format!("analyze {url}"), "seqwatch cohort"),
        (format!("record {url}"), "not a study file"),
        ("analyze s.toml".into(), "PGPASSWORD"),
    ] {
        desk.refuses(&line, &[mention]);
        assert!(!String::from_utf8_lossy(&desk.run(&line).stderr).contains("s3cret"), "{line}");
    }
}

#[test]
fn results_are_chosen_by_the_strata_that_they_have_and_by_nothing_else() {
    let desk = with_results();
    let files =
        "ready --vaccine Shingrix --start 2018-01-01 --end 2018-12-31 --adjust --clean-window 30";
    let table = |source: &str| desk.text(&format!("cohort {source} --where sex=female -o -"));
    let women = table("q");
    assert!(women.contains(",female,") && !women.contains(",male,"));
    assert_eq!(women, table(files));
    desk.text("init q --by sex --max-expected 20 -o s.toml");
    assert_eq!(desk.json("analyze s.toml")["outcomes"][0]["by"]["sex"], "female");
    desk.refuses("cohort q --where site=North -o -", &["\"site\"", "Drop --where"]);
    desk.refuses("init q --by site --max-expected 20", &["\"site\"", "Drop --by"]);
    desk.refuses(
        &format!("cohort --sql duckdb --exposure shingrix {DEFINED} --where sex=female -o other"),
        &["does not change the queries"],
    );
}
