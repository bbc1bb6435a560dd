//! The attrition of a cohort.

use super::document::Block;
use super::prepared::entries;
use super::table::Table;
use crate::input::persons::Attrition;
use crate::routes::cohort::Cohort;
use crate::text::{capitalised, clipped, count, grouped, number, optional, or_missing};
use serde_json::json;

/// Returns the attrition of each table that has rows, with the word for one of its rows.
fn tables(cohort: &Cohort) -> impl Iterator<Item = (&'static str, &Attrition)> {
    let all = &cohort.attrition;
    [
        ("person", &all.persons),
        ("observation period", &all.periods),
        ("vaccination", &all.vaccinations),
        ("event", &all.events),
        ("visit", &all.visits),
    ]
    .into_iter()
    .filter(|(_, table)| table.rows > 0)
}

/// Returns the design, what became of each table's rows, and the checks.
pub fn summary(cohort: &Cohort) -> Vec<Block> {
    let outcomes = count(cohort.outcomes.chunk_by(|a, b| a.name == b.name).count(), "outcome");
    let mut blocks = vec![Block::Text(format!("{} It has {outcomes}.", cohort.design))];
    blocks.extend(cohort.warnings.iter().cloned().map(Block::Warning));
    for remark in &cohort.remarks {
        blocks.push(Block::Text(format!("{}.", capitalised(&remark.to_string()))));
    }
    for (noun, table) in tables(cohort) {
        let left_out: usize = table.left_out.iter().map(|entry| entry.count).sum();
        blocks.push(Block::Heading(format!(
            "{}: {} used, {} left out",
            count(table.rows, noun),
            grouped((table.rows - left_out) as u64),
            grouped(left_out as u64)
        )));
        let used = if table.used.len() > 1 { &table.used[..] } else { &[] };
        blocks.extend(entries("used: ", used));
        blocks.extend(entries("left out: ", &table.left_out));
        blocks.extend(entries("kept, though ", &table.remarks));
    }
    blocks.extend(diagnostics(cohort));
    blocks
}

/// Returns one line for each reason why rows of a table were used or left out.
pub fn csv(cohort: &Cohort) -> String {
    let mut rows = Vec::new();
    for (noun, table) in tables(cohort) {
        for (fate, entries) in [("used", &table.used), ("left out", &table.left_out)] {
            for entry in entries {
                rows.push(json!({
                    "record": noun,
                    "fate": fate,
                    "reason": entry.what,
                    "rows": entry.count,
                }));
            }
        }
    }
    super::csv::of_rows(&["record", "fate", "reason", "rows"], rows)
}

fn diagnostics(cohort: &Cohort) -> [Block; 4] {
    let looks: Vec<_> = cohort.looks.iter().zip(&cohort.accrual).collect();
    let accrual = Table::of(&looks)
        .text("Look", 0, |&(look, _)| look.clone())
        .figure("Persons", 0, |(_, at_risk)| grouped(at_risk.persons))
        .figure("Person-years", 0, |(_, at_risk)| number(at_risk.person_years));
    let by_outcome = cohort.outcomes.chunk_by(|a, b| a.name == b.name);
    let outcomes: Vec<_> =
        by_outcome.map(|series| (&series[0].name, &series[0].diagnostics)).collect();
    let total = |events: &[u64]| events.last().copied().unwrap_or(0);
    let rates = Table::of(&outcomes)
        .text("Outcome", 0, |(name, _)| clipped(name, 28))
        .figure("Events", 0, |(_, checks)| grouped(total(&checks.events)))
        .figure("Per 1,000 years", 0, |(_, checks)| {
            let years = checks.person_years;
            optional((years > 0.0).then(|| 1e3 * total(&checks.events) as f64 / years))
        })
        .figure("RR before dose", 1, |(_, checks)| or_missing(checks.pre_exposure))
        .figure("RR at the end", 1, |(_, checks)| or_missing(checks.end_of_observation));
    [
        Block::Heading("At risk so far".into()),
        Block::Table(accrual.done()),
        Block::Heading("Events at risk, and checks".into()),
        Block::Table(rates.done()),
    ]
}
