//! Results → words, tables, charts, CSV and JSON. Nothing here computes a statistic.

pub mod changes;
pub mod chart;
pub mod cohort;
pub mod csv;
pub mod design;
pub mod document;
pub mod doubts;
pub mod evaluation;
pub mod expected;
pub mod mask;
pub mod matched;
pub mod monitoring;
pub mod outlook;
pub mod plan_end;
pub mod planning;
pub mod prepared;
pub mod reconciliation;
pub mod report;
pub mod review;
pub mod simulation;
pub mod table;
pub mod verdict;

use serde::Serialize;

/// The version of the JSON layout. Fields may be added without changing it.
const SCHEMA: u32 = 1;

/// Returns any result as indented JSON, with the version of the layout.
pub fn json(body: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<'a, T> {
        schema: u32,
        #[serde(flatten)]
        body: &'a T,
    }
    let text = serde_json::to_string_pretty(&Document { schema: SCHEMA, body })
        .expect("results have only text keys");
    // JSON itself lets through some characters that a terminal would obey.
    let is_raw = |c: char| c > '~' && crate::text::is_unsafe(c);
    let escaped = |c: char| if is_raw(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
    let safe = if text.contains(is_raw) { text.chars().map(escaped).collect() } else { text };
    safe + "\n"
}
