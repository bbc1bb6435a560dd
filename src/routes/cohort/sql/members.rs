//! The SQL that finds a cohort's members, as OHDSI's generator (Circe) would find them.

use super::criteria::{OBSERVED_RECORD, RECORD, column, firsts, observed, passing, records};
use super::statement::{Statement, plus, union};
use crate::input::omop::definition::{Definition, End};
use crate::input::omop::{Cohort, Members};

/// Returns a query of `outcome`, `person_id` and `on_day`, where `outcome` is the number that comes
/// with each cohort.
pub fn of_all(sql: &mut Statement, cohorts: &[(usize, &Cohort)]) -> String {
    let mut selects = Vec::new();
    let mut concepts = Vec::new();
    for &(number, cohort) in cohorts {
        match &cohort.members {
            Members::Defined(definition) => {
                let eras = eras(sql, definition);
                selects.push(format!("SELECT {number} AS outcome, person_id, on_day FROM {eras}"));
            }
            Members::Generated(table, id) => selects.push(format!(
                "SELECT {number} AS outcome, subject_id AS person_id, {} AS on_day
                FROM {} WHERE cohort_definition_id = {id}",
                sql.day_in("cohort_start_date"),
                sql.named_table(table)
            )),
            Members::Concept { id, .. } => concepts.push(format!("({number}, {id})")),
        }
    }
    if !concepts.is_empty() {
        let listed =
            concepts.chunks(6).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n  ");
        sql.step(
            "controls",
            "The concept of each negative control",
            &format!("SELECT * FROM (VALUES\n  {listed}\n) AS c (outcome, concept_id)"),
        );
        let descendants = format!(
            "SELECT outcome, concept_id FROM controls
            UNION
            SELECT c.outcome, a.descendant_concept_id
            FROM controls c JOIN {} a ON a.ancestor_concept_id = c.concept_id",
            sql.vocabulary_table("concept_ancestor")
        );
        sql.step("control_concepts", "Those concepts and their descendants", &descendants);
        selects.push(format!(
            "SELECT c.outcome, r.person_id, MIN({}) AS on_day
            FROM {} r JOIN control_concepts c ON c.concept_id = r.condition_concept_id
            GROUP BY c.outcome, r.person_id",
            sql.day_in("r.condition_start_date"),
            sql.table("condition_occurrence")
        ));
    }
    union(selects)
}

/// Adds a step with `person_id` and `on_day`, the first day of each era, and returns its name.
fn eras(sql: &mut Statement, definition: &Definition) -> String {
    let needs_end = matches!(definition.exit, Some((End::Last, _)))
        || definition.stages.iter().any(|stage| stage.rules.use_the_end());
    let entries: Vec<String> =
        definition.entries.iter().map(|entry| records(sql, entry, needs_end)).collect();
    let entries = if let [only] = &entries[..] {
        only.clone()
    } else {
        let selects = entries.iter().map(|step| format!("SELECT {RECORD} FROM {step}"));
        sql.numbered_step("entries", "Any of these", &union(selects))
    };
    let mut step = observed(sql, &entries, definition.observed);
    for stage in &definition.stages {
        step = passing(sql, step, &stage.rules);
        if stage.first_only {
            step = firsts(sql, &step, OBSERVED_RECORD);
        }
    }
    let exit = definition.exit.map_or("observed_to".into(), |(end, days)| {
        format!("LEAST({}, observed_to)", plus(column(end), days))
    });
    let body = format!(
        "SELECT person_id, first_day AS on_day
        FROM (
          SELECT person_id, first_day, MAX({})
            OVER (PARTITION BY person_id ORDER BY first_day \
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reach
          FROM {step} WHERE {exit} >= first_day
        ) r
        WHERE reach IS NULL OR reach < first_day",
        plus(&exit, definition.era_gap)
    );
    sql.numbered_step("eras", "A cohort, by the first day of each era", &body)
}
