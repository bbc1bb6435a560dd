//! The SQL that finds the records which meet a criterion, as OHDSI's generator (Circe) finds them.

use super::rows::SetUse;
use super::statement::{Statement, date_of, mostly, numbers, plus};
use crate::input::omop::definition::{
    ConceptSet, Concepts, Criterion, Demographics, Domain, Edge, End, Filter, Interval,
    Occurrences, Rule, Rules,
};
use std::ops::Bound;

/// The columns of a step of records.
pub const RECORD: &str = "person_id, record_id, first_day, last_day";
/// The same, for records that lie in an observation period.
pub const OBSERVED_RECORD: &str =
    "person_id, record_id, first_day, last_day, observed_from, observed_to";
/// The two concepts that Circe takes to mean an abnormal result.
const ABNORMAL: [i64; 2] = [4_155_142, 4_155_143];

/// The names that a domain's table uses.
struct Table {
    name: &'static str,
    /// What its columns of concepts begin with.
    concept: &'static str,
    start: &'static str,
    end: Option<&'static str>,
}

impl Table {
    fn of(domain: Domain) -> Self {
        let (name, concept, start, end) = match domain {
            Domain::Drug => (
                "drug_exposure",
                "drug",
                "drug_exposure_start_date",
                Some("drug_exposure_end_date"),
            ),
            Domain::Condition => (
                "condition_occurrence",
                "condition",
                "condition_start_date",
                Some("condition_end_date"),
            ),
            Domain::Procedure => ("procedure_occurrence", "procedure", "procedure_date", None),
            Domain::Observation => ("observation", "observation", "observation_date", None),
            Domain::Measurement => ("measurement", "measurement", "measurement_date", None),
            Domain::Visit => {
                ("visit_occurrence", "visit", "visit_start_date", Some("visit_end_date"))
            }
            Domain::ObservationPeriod => (
                "observation_period",
                "period_type",
                "observation_period_start_date",
                Some("observation_period_end_date"),
            ),
        };
        Self { name, concept, start, end }
    }
}

pub fn column(end: End) -> &'static str {
    if end == End::First { "first_day" } else { "last_day" }
}

fn concepts(sql: &mut Statement, concepts: &Concepts) -> String {
    let listed = format!(
        "SELECT concept_id FROM {} WHERE concept_id IN ({})",
        sql.vocabulary_table("concept"),
        numbers(&concepts.all)
    );
    if concepts.ancestors.is_empty() {
        return sql.numbered_step("concepts", "Some concepts", &listed);
    }
    // A valid concept has no reason, which tools write as NULL, NA, V or nothing.
    let reason = format!("UPPER(TRIM(COALESCE({}, '')))", sql.text_of("c.invalid_reason"));
    let body = format!(
        "{listed}
        UNION
        SELECT c.concept_id FROM {} c JOIN {} a ON a.descendant_concept_id = c.concept_id
        WHERE a.ancestor_concept_id IN ({}) AND {}",
        sql.vocabulary_table("concept"),
        sql.vocabulary_table("concept_ancestor"),
        numbers(&concepts.ancestors),
        mostly(&format!("{reason} NOT IN ('D', 'U')"))
    );
    sql.numbered_step("concepts", "Some concepts, and their valid descendants", &body)
}

fn concept_set(sql: &mut Statement, set: &ConceptSet) -> String {
    let included = concepts(sql, &set.included);
    if set.excluded.all.is_empty() {
        return included;
    }
    let excluded = concepts(sql, &set.excluded);
    let body =
        format!("SELECT concept_id FROM {included} EXCEPT SELECT concept_id FROM {excluded}");
    sql.numbered_step("concepts", "Those that are not excluded", &body)
}

fn within(value: &str, interval: Interval) -> String {
    let limit = |bound: Bound<f64>, sign: char| match bound {
        Bound::Included(limit) => Some(format!("{value} {sign}= {limit}")),
        Bound::Excluded(limit) => Some(format!("{value} {sign} {limit}")),
        Bound::Unbounded => None,
    };
    let limits: Vec<String> =
        [limit(interval.from, '>'), limit(interval.to, '<')].into_iter().flatten().collect();
    format!("{}({})", if interval.is_inside { "" } else { "NOT " }, limits.join(" AND "))
}

fn filter(sql: &Statement, filter: &Filter) -> String {
    let value = sql.number_of("value_as_number");
    match filter {
        Filter::Concept { column, concepts, is_among } => {
            let not = if *is_among { "" } else { "NOT " };
            format!("CAST({column} AS BIGINT) {not}IN ({})", numbers(concepts))
        }
        Filter::Number { column, interval } => within(&sql.number_of(column), *interval),
        Filter::Ratio { divisor, interval } => {
            within(&format!("{value} / NULLIF({}, 0)", sql.number_of(divisor)), *interval)
        }
        Filter::Abnormal => format!(
            "({value} < {} OR {value} > {} OR CAST(value_as_concept_id AS BIGINT) IN ({}))",
            sql.number_of("range_low"),
            sql.number_of("range_high"),
            numbers(ABNORMAL)
        ),
    }
}

/// Returns the conditions on a record `r`, and on the columns of its person.
fn demographics(sql: &Statement, wanted: &Demographics) -> Vec<String> {
    let age =
        format!("EXTRACT(YEAR FROM {}) - CAST(year_of_birth AS INTEGER)", date_of("r.first_day"));
    let mut conditions = Vec::from_iter(wanted.age.map(|interval| within(&age, interval)));
    conditions.extend(wanted.filters.iter().map(|condition| filter(sql, condition)));
    for range in &wanted.dates {
        let not = if range.is_inside { "" } else { "NOT " };
        let days = range.days;
        conditions.push(format!(
            "r.{} {not}BETWEEN {} AND {}",
            column(range.of),
            days.first,
            days.last
        ));
    }
    conditions
}

pub fn firsts(sql: &mut Statement, from: &str, columns: &str) -> String {
    let body = format!(
        "SELECT {columns}
        FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY person_id ORDER BY first_day, record_id) AS place FROM {from}) r
        WHERE place < 2"
    );
    sql.numbered_step("firsts", "The first of each person", &body)
}

pub fn observed(sql: &mut Statement, from: &str, [before, after]: [i32; 2]) -> String {
    let [first, last] = ["o.observation_period_start_date", "o.observation_period_end_date"]
        .map(|date| sql.day_in(date));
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

/// Returns a record's last day. Extracts often lack `days_supply`, so that is read only if needed.
fn last_day(sql: &Statement, domain: Domain, needs_end: bool) -> String {
    let table = Table::of(domain);
    let first = sql.day_in(table.start);
    let Some(end) = table.end.map(|end| sql.day_in(end)) else { return format!("{first} + 1") };
    match domain {
        Domain::Visit | Domain::ObservationPeriod => end,
        Domain::Drug if needs_end => {
            format!("COALESCE({end}, {first} + COALESCE(CAST(days_supply AS INTEGER), 1))")
        }
        _ => format!("COALESCE({end}, {first} + 1)"),
    }
}

/// Adds the step of a criterion's concepts. If it has filters, `is_wanted` says which meet them.
fn of_concepts(sql: &mut Statement, criterion: &Criterion, needs_end: bool) -> String {
    let table = Table::of(criterion.domain);
    let mut sets = Vec::new();
    for (set, infix) in [(&criterion.concepts, ""), (&criterion.source_concepts, "_source")] {
        if let Some(set) = set {
            let column = format!("{}{infix}_concept_id", table.concept);
            sets.push((SetUse { name: set.name.clone(), column }, concept_set(sql, set)));
        }
    }
    let is_in = |(set, step): &(SetUse, String)| {
        format!("{} IN (SELECT concept_id FROM {step})", set.column)
    };
    let wanted = sets.iter().map(is_in).collect::<Vec<_>>().join(" AND ");
    let filters: Vec<String> =
        criterion.filters.iter().map(|condition| filter(sql, condition)).collect();
    let is_wanted =
        (!filters.is_empty()).then(|| format!(", {} AS is_wanted", mostly(&filters.join(" AND "))));
    // A person's periods differ in their dates, and extracts often give them no number.
    let id = match criterion.domain {
        Domain::ObservationPeriod => "0".into(),
        _ => format!("{}_id", table.name),
    };
    let body = format!(
        "SELECT person_id, {id} AS record_id, {} AS first_day,
          {} AS last_day{}
        FROM {} {}{wanted}",
        sql.day_in(table.start),
        last_day(sql, criterion.domain, needs_end),
        is_wanted.unwrap_or_default(),
        sql.table(table.name),
        if sets.is_empty() { "" } else { "WHERE " }
    );
    let step = sql.numbered_step("records", "The records of those concepts", &body);
    for (set, concepts) in sets {
        sql.report_set(set, &concepts, &step);
    }
    step
}

/// Adds a step of the records that meet a criterion. `needs_end` says whether the caller depends on
/// their last days.
pub fn records(sql: &mut Statement, criterion: &Criterion, needs_end: bool) -> String {
    let needs_end =
        needs_end || criterion.demographics.uses_the_end() || criterion.given.use_the_end();
    let has_filters = !criterion.filters.is_empty();
    let mut step = of_concepts(sql, criterion, needs_end);
    if criterion.first_ever {
        let columns = if has_filters { format!("{RECORD}, is_wanted") } else { RECORD.into() };
        step = firsts(sql, &step, &columns);
    }
    let mut conditions = demographics(sql, &criterion.demographics);
    conditions.extend(has_filters.then(|| "r.is_wanted".into()));
    if !conditions.is_empty() {
        let mut condition = mostly(&conditions.join(" AND "));
        if criterion.demographics.concerns_the_person() {
            let persons = sql.table("person");
            condition = format!(
                "EXISTS (SELECT 1 FROM {persons} p WHERE p.person_id = r.person_id AND {condition})"
            );
        }
        let body = format!("SELECT {RECORD} FROM {step} r\nWHERE {condition}");
        step = sql.numbered_step("wanted", "Those of the wanted dates, values and persons", &body);
    }
    if criterion.given.is_empty() {
        return step;
    }
    let step = observed(sql, &step, [0, 0]);
    passing(sql, step, &criterion.given)
}

/// A step of records, which gains a column of counts for each rule.
struct Counting {
    step: String,
    columns: Vec<String>,
}

impl Counting {
    /// Counts the rows `a` of a table that meet some conditions. Returns the new column.
    fn add(&mut self, sql: &mut Statement, table: &str, conditions: &[String]) -> String {
        let earlier = OBSERVED_RECORD.split(", ").chain(self.columns.iter().map(String::as_str));
        let earlier = earlier.map(|name| format!("r.{name}")).collect::<Vec<_>>().join(", ");
        let name = format!("count_{}", self.columns.len() + 1);
        let conditions: Vec<String> = conditions.iter().map(|text| format!("AND {text}")).collect();
        let body = format!(
            "SELECT {earlier}, COUNT(a.person_id) AS {name}
            FROM {} r LEFT JOIN {table} a ON a.person_id = r.person_id
              {}
            GROUP BY {earlier}",
            self.step,
            conditions.join("\n              ")
        );
        self.step = sql.numbered_step(
            "counted",
            "With the number of rows that a rule finds for each",
            &body,
        );
        self.columns.push(name.clone());
        name
    }

    /// Adds the counts that some rules need, and returns the condition on them.
    fn condition(&mut self, sql: &mut Statement, rules: &Rules) -> String {
        let mut parts = Vec::new();
        for rule in &rules.rules {
            let needs_end = rule.timings.iter().any(|timing| timing.of == End::Last);
            let others = records(sql, &rule.criterion, needs_end);
            let count = self.add(sql, &others, &timings(rule));
            parts.push(match rule.occurrences {
                Occurrences::Exactly(n) => format!("{count} = {n}"),
                Occurrences::AtMost(n) => format!("{count} <= {n}"),
                Occurrences::AtLeast(n) => format!("{count} >= {n}"),
            });
        }
        for wanted in &rules.demographics {
            let persons = sql.table("person");
            let conditions = demographics(sql, wanted);
            parts.push(format!("{} > 0", self.add(sql, &persons, &conditions)));
        }
        for group in &rules.groups {
            parts.push(self.condition(sql, group));
        }
        match &parts[..] {
            [] => "TRUE".into(),
            [only] => only.clone(),
            _ => format!("({})", parts.join(if rules.any { " OR " } else { " AND " })),
        }
    }
}

/// Adds a step with those of a step's records that pass the rules.
pub fn passing(sql: &mut Statement, step: String, rules: &Rules) -> String {
    let mut counting = Counting { step, columns: Vec::new() };
    let condition = counting.condition(sql, rules);
    if counting.columns.is_empty() {
        return counting.step;
    }
    let body =
        format!("SELECT {OBSERVED_RECORD} FROM {}\nWHERE {}", counting.step, mostly(&condition));
    sql.numbered_step("passing", "Those that pass the rules", &body)
}

/// Returns the conditions on another record `a`, around a record `r`.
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
            let clause = format!("a.{} {sign} {day}", column(timing.of));
            if !all.contains(&clause) {
                all.push(clause);
            }
        }
    }
    all
}
