//! CSV with unrounded numbers, in which users' text can never be a formula.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::analysis::rules::{RULES, bayes};
use crate::notice::Medium;
use crate::text::{csv_text, inert};
use serde_json::{Value, json};

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        other => other.to_string(),
    }
}

/// Returns one line for each row, with the fields at these dotted paths. A dot becomes `_` in the
/// header.
pub fn of_rows(paths: &[impl AsRef<str>], rows: impl IntoIterator<Item = Value>) -> String {
    let pointers: Vec<String> =
        paths.iter().map(|path| format!("/{}", path.as_ref().replace('.', "/"))).collect();
    let header: Vec<String> =
        paths.iter().map(|path| inert(&path.as_ref().replace('.', "_"))).collect();
    let line = |row: Value| {
        pointers.iter().map(|pointer| row.pointer(pointer).map(cell).unwrap_or_default()).collect()
    };
    csv_text(std::iter::once(header).chain(rows.into_iter().map(line)))
}

/// Returns one line for each outcome and look.
pub fn analysis(results: &Results) -> String {
    let rows = results.outcomes.iter().flat_map(|outcome| analysis_rows(results, outcome));
    of_rows(&analysis_paths(results), rows)
}

/// Returns the name of the column that holds the level of a series' group.
fn group_column(stratum: &str) -> String {
    format!("by_{}", stratum.replace(|c: char| !c.is_alphanumeric(), "_"))
}

fn analysis_paths(results: &Results) -> Vec<String> {
    let mut paths = Vec::new();
    let mut add = |prefix: &str, names: &str| {
        paths.extend(names.split(' ').map(|name| format!("{prefix}{name}")));
    };
    add("", "outcome role look label observed expected rr rr_lower rr_upper llr");
    for rule in RULES {
        add(&(rule.method().field() + "."), rule.csv_fields());
    }
    add("adjusted.", bayes::CSV_FIELDS);
    add("risk_difference.", "mean lower upper p_h1 decision");
    add("bias.", "controls mle.mean mle.sd bayes.mean bayes.scale");
    add("", "what_if doses reporting_fraction series");
    for (stratum, _) in results.outcomes.iter().flat_map(|series| &series.by) {
        let column = group_column(stratum);
        if !paths.contains(&column) {
            paths.push(column);
        }
    }
    paths.extend(["counted_by", "controls", "provisional", "uncontrolled", "p"].map(String::from));
    paths
}

fn analysis_rows<'a>(
    results: &'a Results,
    outcome: &'a OutcomeResult,
) -> impl Iterator<Item = Value> {
    let what_if = results.what_if_label(Medium::CommandLine).unwrap_or_default();
    let looks = outcome.looks.iter().zip(results.bias_of(Some(outcome))).zip(&results.datings);
    looks.map(move |((look, bias), dating)| {
        let mut row = json!(look);
        row["outcome"] = json!(outcome.outcome);
        row["role"] = json!(outcome.role);
        row["bias"] = json!(bias);
        row["risk_difference"] = json!(look.risk_difference.first());
        row["what_if"] = json!(what_if);
        row["series"] = json!(outcome.name);
        row["counted_by"] = json!(dating);
        row["provisional"] = json!(outcome.provisional);
        row["uncontrolled"] = json!(results.uncontrolled);
        row["reporting_fraction"] = json!(outcome.reporting_fraction);
        for (stratum, level) in &outcome.by {
            row[group_column(stratum)] = json!(level);
        }
        row
    })
}
