//! The SQL that finds a cohort's members, as OHDSI's generator (Circe) would find them.

use super::statement::{Statement, mostly, numbers, plus, union};
use crate::input::omop::definition::{
    Concepts, Criterion, Definition, Domain, Edge, End, Occurrences, Rule, Rules,
};
use crate::input::omop::{Cohort, Members};

/// The columns of a record that lies in an observation period.
const RECORD: &str = "person_id, record_id, first_day, last_day, observed_from, observed_to";

fn column(end: End) -> &'static str {
    if end == End::First { "first_day" } else { "last_day" }
}

/// Selects `outcome`, `person_id` and `on_day`, where each cohort has its own number.
pub fn of_all(sql: &mut Statement, cohorts: &[(usize, &Cohort)]) -> String {
    let (mut selects, mut concepts) = (Vec::new(), Vec::new());
    for &(number, cohort) in cohorts {
        match &cohort.members {
            Members::Defined(definition) => {
                selects.push(format!(
                    "SELECT {number} AS outcome, person_id, on_day FROM {}",
                    eras(sql, definition)
                ));
            }
            Members::Generated(table, id) => selects.push(format!(
                "SELECT {number} AS outcome, subject_id AS person_id, {} AS on_day
                FROM {} WHERE cohort_definition_id = {id}",
                sql.day_of("cohort_start_date"),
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
            sql.table("concept_ancestor")
        );
        sql.step("control_concepts", "Those concepts and their descendants", &descendants);
        selects.push(format!(
            "SELECT c.outcome, r.person_id, MIN({}) AS on_day
            FROM {} r JOIN control_concepts c ON c.concept_id = r.condition_concept_id
            GROUP BY c.outcome, r.person_id",
            sql.day_of("r.condition_start_date"),
            sql.table("condition_occurrence")
        ));
    }
    union(selects)
}

fn concepts(sql: &mut Statement, concepts: &Concepts) -> String {
    let own = format!(
        "SELECT concept_id FROM {} WHERE concept_id IN ({})",
        sql.table("concept"),
        numbers(&concepts.all)
    );
    if concepts.ancestors.is_empty() {
        return sql.numbered_step("concepts", "Some concepts", &own);
    }
    let body = format!(
        "{own}
        UNION
        SELECT c.concept_id FROM {} c JOIN {} a ON a.descendant_concept_id = c.concept_id
        WHERE a.ancestor_concept_id IN ({}) AND {}",
        sql.table("concept"),
        sql.table("concept_ancestor"),
        numbers(&concepts.ancestors),
        mostly(&format!("COALESCE({}, '') = ''", sql.text_of("c.invalid_reason")))
    );
    sql.numbered_step("concepts", "Some concepts, and their valid descendants", &body)
}

fn firsts(sql: &mut Statement, from: &str, columns: &str) -> String {
    let body = format!(
        "SELECT {columns}
        FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY person_id ORDER BY first_day, record_id) AS place FROM {from}) r
        WHERE place < 2"
    );
    sql.numbered_step("firsts", "The first of each person", &body)
}

fn observed(sql: &mut Statement, from: &str, [before, after]: [i32; 2]) -> String {
    let [first, last] = ["o.observation_period_start_date", "o.observation_period_end_date"]
        .map(|date| sql.day_of(date));
    let body = format!(
        "SELECT DISTINCT r.person_id, r.record_id, r.first_day, r.last_day,
          {first} AS observed_from,
          {last} AS observed_to
        FROM {from} r JOIN {} o ON o.person_id = r.person_id
        WHERE r.first_day >= {}
          AND r.first_day <= {}",
        sql.table("observation_period"),
        plus(&first, before.max(0)),
        plus(&last, -after.max(0)),
    );
    sql.numbered_step("observed", "Those that begin under observation", &body)
}

/// A step with `person_id`, `record_id`, `first_day` and `last_day`.
fn records(sql: &mut Statement, criterion: &Criterion) -> String {
    const PLAIN: &str = "person_id, record_id, first_day, last_day";
    let (table, concept, dates) = match criterion.domain {
        Domain::Drug => ("drug_exposure", "drug", "drug_exposure"),
        Domain::Condition => ("condition_occurrence", "condition", "condition"),
        Domain::Visit => ("visit_occurrence", "visit", "visit"),
    };
    let [first, end] = ["start", "end"].map(|end| sql.day_of(&format!("{dates}_{end}_date")));
    let last = if criterion.domain == Domain::Visit {
        end
    } else {
        format!("COALESCE({end}, {first} + 1)")
    };
    let wanted = criterion.concepts.as_ref().map_or(String::new(), |set| {
        let excluded = (!set.excluded.all.is_empty())
            .then(|| format!(" EXCEPT SELECT concept_id FROM {}", concepts(sql, &set.excluded)));
        format!(
            "WHERE {concept}_concept_id IN (SELECT concept_id FROM {}{})",
            concepts(sql, &set.included),
            excluded.unwrap_or_default()
        )
    });
    let body = format!(
        "SELECT person_id, {table}_id AS record_id, {first} AS first_day,
          {last} AS last_day
        FROM {} {wanted}",
        sql.table(table)
    );
    let mut step = sql.numbered_step("records", "The records of those concepts", &body);
    if criterion.first_ever {
        step = firsts(sql, &step, PLAIN);
    }
    for range in &criterion.dates {
        let not = if range.is_inside { "" } else { "NOT " };
        let condition = mostly(&format!(
            "{} {not}BETWEEN {} AND {}",
            column(range.of),
            range.days.first,
            range.days.last
        ));
        step = sql.numbered_step(
            "dated",
            "Those of the wanted dates",
            &format!("SELECT {PLAIN} FROM {step}\nWHERE {condition}"),
        );
    }
    if criterion.given.is_empty() {
        return step;
    }
    let step = observed(sql, &step, [0, 0]);
    passing(sql, step, &criterion.given)
}

/// The records of a step that pass the rules. Each rule adds a column with its count.
fn passing(sql: &mut Statement, mut step: String, rules: &Rules) -> String {
    let mut counts = Vec::new();
    let condition = condition(rules, &mut |rule| {
        let earlier = RECORD
            .split(", ")
            .chain(counts.iter().map(String::as_str))
            .map(|own| format!("r.{own}"))
            .collect::<Vec<_>>()
            .join(", ");
        let (others, name) = (records(sql, &rule.criterion), format!("count_{}", counts.len() + 1));
        let body = format!(
            "SELECT {earlier}, COUNT(a.person_id) AS {name}
            FROM {step} r LEFT JOIN {others} a ON a.person_id = r.person_id
              {}
            GROUP BY {earlier}",
            timings(rule).join("\n              ")
        );
        step = sql.numbered_step(
            "counted",
            "With the number of other records in a window around each",
            &body,
        );
        counts.push(name.clone());
        name
    });
    if counts.is_empty() {
        return step;
    }
    sql.numbered_step(
        "passing",
        "Those that pass the rules",
        &format!("SELECT {RECORD} FROM {step}\nWHERE {}", mostly(&condition)),
    )
}

/// `count` gives the column that holds a rule's count.
fn condition(rules: &Rules, count: &mut dyn FnMut(&Rule) -> String) -> String {
    let mut parts = Vec::new();
    for rule in &rules.rules {
        parts.push(match rule.occurrences {
            Occurrences::Exactly(n) => format!("{} = {n}", count(rule)),
            Occurrences::AtMost(n) => format!("{} <= {n}", count(rule)),
            Occurrences::AtLeast(n) => format!("{} >= {n}", count(rule)),
        });
    }
    parts.extend(rules.groups.iter().map(|group| condition(group, count)));
    match &parts[..] {
        [] => "TRUE".into(),
        [only] => only.clone(),
        _ => format!("({})", parts.join(if rules.any { " OR " } else { " AND " })),
    }
}

fn timings(rule: &Rule) -> Vec<String> {
    let mut all = Vec::new();
    for timing in &rule.timings {
        for (sign, edge) in [(">=", timing.from), ("<=", timing.to)] {
            let day = match edge {
                Some(Edge::Index(end, days)) => plus(&format!("r.{}", column(end)), days),
                Some(Edge::Observation(End::First)) => "r.observed_from".into(),
                Some(Edge::Observation(End::Last)) => "r.observed_to".into(),
                None => continue,
            };
            let clause = format!("AND a.{} {sign} {day}", column(timing.of));
            if !all.contains(&clause) {
                all.push(clause);
            }
        }
    }
    all
}

/// A step with `person_id` and `on_day`, the first day of each era.
fn eras(sql: &mut Statement, definition: &Definition) -> String {
    let entries: Vec<String> = definition.entries.iter().map(|entry| records(sql, entry)).collect();
    let entries = if let [only] = &entries[..] {
        only.clone()
    } else {
        let selects = entries
            .iter()
            .map(|step| format!("SELECT person_id, record_id, first_day, last_day FROM {step}"));
        sql.numbered_step("entries", "Any of these", &union(selects))
    };
    let mut step = observed(sql, &entries, definition.observed);
    for stage in &definition.stages {
        step = passing(sql, step, &stage.rules);
        if stage.first_only {
            step = firsts(sql, &step, RECORD);
        }
    }
    let exit = definition.exit.map_or("observed_to".into(), |(end, days)| {
        format!("LEAST({}, observed_to)", plus(column(end), days))
    });
    let body = format!(
        "SELECT person_id, first_day AS on_day
        FROM (
          SELECT person_id, first_day, MAX({})
            OVER (PARTITION BY person_id ORDER BY first_day ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reach
          FROM {step} WHERE {exit} >= first_day
        ) r
        WHERE reach IS NULL OR reach < first_day",
        plus(&exit, definition.era_gap)
    );
    sql.numbered_step("eras", "A cohort, by the first day of each era", &body)
}
