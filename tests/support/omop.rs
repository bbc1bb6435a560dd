//! The synthetic OMOP tables, and what two routes to a cohort must agree on.

use crate::desk::Desk;
use serde_json::{Value, json};

/// The protocol's cohorts, as the database is asked for them.
pub const DEFINED: &str = "--outcome-cohort gbs --control-concepts controls.csv";

/// Puts the tables in `ready`, the same without the cohorts in `raw`, and the eight controls in `controls.csv`.
pub fn lay_out(desk: &Desk) {
    let folder =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/omop-synthetic");
    for entry in std::fs::read_dir(folder).unwrap().flatten() {
        let name = entry.file_name().into_string().unwrap();
        let bytes = std::fs::read(entry.path()).unwrap();
        if !name.starts_with("cohort") {
            desk.put(&format!("raw/{name}"), &bytes);
        }
        desk.put(&format!("ready/{name}"), bytes);
    }
    let named = desk.read("ready/cohort_definition.csv");
    let controls: Vec<&str> = named.lines().skip(4).collect();
    desk.put("controls.csv", format!("outcomeId,outcomeName\n{}\n", controls.join("\n")));
    let roles: Vec<String> = controls
        .iter()
        .map(|line| line.split(',').next().unwrap().to_owned() + ",negative-control")
        .collect();
    desk.put(
        "ready/outcomes.csv",
        format!("outcome,role\n1,exposure\n2,exposure\n{}\n", roles.join("\n")),
    );
}

/// The table of looks, and the summary without what only a file can have: lines, and rows of other cohorts.
#[track_caller]
pub fn outcome(desk: &Desk, line: &str) -> (String, Value) {
    let summary = desk.json(&format!("cohort {line} -o looks.csv --force"));
    let mut fates = Vec::new();
    for (record, table) in summary["attrition"].as_object().unwrap() {
        let entries = |heap: &str| table[heap].as_array().unwrap().clone();
        let sum: u64 = [entries("used"), entries("left_out")]
            .concat()
            .iter()
            .map(|entry| entry["count"].as_u64().unwrap())
            .sum();
        assert_eq!(table["rows"], sum, "the {record} of {line} do not add up");
        for heap in ["used", "left_out", "remarks"] {
            fates.extend(
                entries(heap)
                    .iter()
                    .map(|entry| format!("{record} {heap} {} {}", entry["what"], entry["count"])),
            );
        }
    }
    fates.retain(|fate| !fate.contains("not chosen"));
    let kept = ["design", "warnings", "looks", "accrual", "outcomes"].map(|name| &summary[name]);
    (desk.read("looks.csv"), json!([fates, kept]))
}

#[track_caller]
pub fn assert_same(found: &(String, Value), wanted: &(String, Value), what: &str) {
    assert_eq!(found.1, wanted.1, "{what}");
    assert_eq!(found.0.lines().zip(wanted.0.lines()).find(|pair| pair.0 != pair.1), None, "{what}");
    assert!(found.0.len() == wanted.0.len() && found.0.lines().count() > 1, "{what}");
}
