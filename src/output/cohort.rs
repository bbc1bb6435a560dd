//! The attrition of a cohort.

use super::document::Block;
use super::prepared::entries;
use super::table::Table;
use crate::input::persons::Attrition;
use crate::routes::cohort::Cohort;
use crate::text::{capitalised, clipped, count, grouped, number, optional, or_missing};
use serde_json::json;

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
    .filter(|table| table.1.rows > 0)
}

pub fn summary(cohort: &Cohort) -> Vec<Block> {
    let mut blocks = vec![Block::Text(format!(
        "{} It has {}.",
        cohort.design,
        count(cohort.outcomes.chunk_by(|a, b| a.name == b.name).count(), "outcome")
    ))];
    blocks.extend(cohort.warnings.iter().cloned().map(Block::Warning));
    blocks.extend(
        cohort
            .remarks
            .iter()
            .map(|remark| Block::Text(format!("{}.", capitalised(&remark.to_string())))),
    );
    for (noun, table) in tables(cohort) {
        let left_out: usize = table.left_out.iter().map(|entry| entry.count).sum();
        blocks.push(Block::Heading(format!(
            "{}: {} used, {} left out",
            count(table.rows, noun),
            grouped((table.rows - left_out) as u64),
            grouped(left_out as u64)
        )));
        let used = if table.used.len() > 1 { &table.used[..] } else { &[] };
        blocks.extend(
            entries("used: ", used)
                .chain(entries("left out: ", &table.left_out))
                .chain(entries("kept, though ", &table.remarks)),
        );
    }
    blocks.extend(diagnostics(cohort));
    blocks
}

pub fn csv(cohort: &Cohort) -> String {
    let rows = tables(cohort).flat_map(|(noun, table)| {
        let fates = table
            .used
            .iter()
            .map(|entry| ("used", entry))
            .chain(table.left_out.iter().map(|entry| ("left out", entry)));
        fates.map(
            move |(fate, entry)| json!({ "record": noun, "fate": fate, "reason": entry.what, "rows": entry.count }),
        )
    });
    super::csv::of_rows(&["record", "fate", "reason", "rows"], rows)
}

fn diagnostics(cohort: &Cohort) -> [Block; 4] {
    let looks: Vec<_> = cohort.looks.iter().zip(&cohort.accrual).collect();
    let accrual = Table::of(&looks)
        .text("Look", 0, |own| own.0.clone())
        .figure("Persons", 0, |own| grouped(own.1.persons))
        .figure("Person-years", 0, |own| number(own.1.person_years));
    let outcomes: Vec<_> = cohort
        .outcomes
        .chunk_by(|a, b| a.name == b.name)
        .map(|own| {
            (
                &own[0].name,
                &own[0].diagnostics,
                own[0].diagnostics.events.last().copied().unwrap_or(0),
            )
        })
        .collect();
    let rates = Table::of(&outcomes)
        .text("Outcome", 0, |own| clipped(own.0, 28))
        .figure("Events", 0, |own| grouped(own.2))
        .figure("Per 1,000 years", 0, |own| {
            optional((own.1.person_years > 0.0).then(|| 1e3 * own.2 as f64 / own.1.person_years))
        })
        .figure("RR before dose", 1, |own| or_missing(own.1.pre_exposure))
        .figure("RR at the end", 1, |own| or_missing(own.1.end_of_observation));
    [
        Block::Heading("At risk so far".into()),
        Block::Table(accrual.done()),
        Block::Heading("Events at risk, and checks".into()),
        Block::Table(rates.done()),
    ]
}
