//! CSV with unrounded numbers, in which users' text can never be a formula.

use crate::analysis::Results;
use crate::analysis::rules::{RULES, bayes};
use crate::text::{csv_text, inert};
use serde_json::{Value, json};

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        other => other.to_string(),
    }
}

/// One line for each row, with the fields at these dotted paths. A dot becomes `_` in the header.
pub fn of_rows(paths: &[impl AsRef<str>], rows: impl IntoIterator<Item = Value>) -> String {
    let pointers: Vec<String> =
        paths.iter().map(|path| format!("/{}", path.as_ref().replace('.', "/"))).collect();
    let header =
        paths.iter().map(|path| inert(&path.as_ref().replace('.', "_"))).collect::<Vec<_>>();
    let lines = rows
        .into_iter()
        .map(|row| pointers.iter().map(|p| row.pointer(p).map(cell).unwrap_or_default()).collect());
    csv_text(std::iter::once(header).chain(lines))
}

/// One line for each outcome and look.
pub fn analysis(results: &Results) -> String {
    let first =
        [(String::new(), "outcome role look label observed expected rr rr_lower rr_upper llr")];
    let rules = RULES.iter().map(|rule| (rule.method().field() + ".", rule.csv_fields()));
    let last = [
        ("adjusted.", bayes::CSV_FIELDS),
        ("risk_difference.", "mean lower upper p_h1 decision"),
        ("bias.", "controls mle.mean mle.sd bayes.mean bayes.scale"),
        ("", "what_if doses reporting_fraction series"),
    ];
    let groups =
        first.into_iter().chain(rules).chain(last.map(|(group, names)| (group.into(), names)));
    let mut paths: Vec<String> = groups
        .flat_map(|(group, names)| names.split(' ').map(move |name| format!("{group}{name}")))
        .collect();
    let by_column =
        |stratum: &str| format!("by_{}", stratum.replace(|c: char| !c.is_alphanumeric(), "_"));
    for column in results.outcomes.iter().flat_map(|o| &o.by).map(|(stratum, _)| by_column(stratum))
    {
        if !paths.contains(&column) {
            paths.push(column);
        }
    }
    paths.extend(["counted_by", "controls", "provisional", "uncontrolled", "p"].map(String::from));
    let rows = results.outcomes.iter().flat_map(|outcome| {
        outcome.looks.iter().zip(results.bias_of(Some(outcome))).zip(&results.datings).map(
            |((look, bias), dating)| {
                let mut row = json!(look);
                (row["outcome"], row["role"], row["bias"]) =
                    (json!(outcome.outcome), json!(outcome.role), json!(bias));
                row["risk_difference"] = json!(look.risk_difference.first());
                row["what_if"] = json!(
                    results.what_if_label(crate::notice::Medium::CommandLine).unwrap_or_default()
                );
                (row["series"], row["counted_by"]) = (json!(outcome.name), json!(dating));
                (row["provisional"], row["uncontrolled"]) =
                    (json!(outcome.provisional), json!(results.uncontrolled));
                row["reporting_fraction"] = json!(outcome.reporting_fraction);
                for (stratum, level) in &outcome.by {
                    row[by_column(stratum)] = json!(level);
                }
                row
            },
        )
    });
    of_rows(&paths, rows)
}
