//! One kind of record in an ATLAS file, with its concepts and conditions.
//!
//! The meaning of each field is that which OHDSI's generator, circe-be, gives it.

use super::node::{FAR, Node};
use crate::error::Result;
use crate::input::omop::definition::{
    ConceptSet, Criterion, DateRange, Demographics, Domain, End, Filter, Interval, Rules,
};
use crate::study::calendar::Span;
use crate::text::{printable, quoted};
use std::fmt::Write;
use std::ops::Bound::{Excluded, Included, Unbounded};

/// What a field of ATLAS says of a column.
#[derive(Clone, Copy)]
enum Field {
    Concepts(&'static str),
    Number(&'static str),
    RatioTo(&'static str),
    Abnormal,
}

/// A kind of record, as ATLAS names it.
struct Kind {
    key: &'static str,
    domain: Domain,
    /// The key of its set of source concepts.
    source: &'static str,
    fields: &'static [(&'static str, Field)],
}

const KINDS: [Kind; 7] = [
    Kind {
        key: "DrugExposure",
        domain: Domain::Drug,
        source: "DrugSourceConcept",
        fields: &[("DrugType", Field::Concepts("drug_type_concept_id"))],
    },
    Kind {
        key: "ConditionOccurrence",
        domain: Domain::Condition,
        source: "ConditionSourceConcept",
        fields: &[
            ("ConditionType", Field::Concepts("condition_type_concept_id")),
            ("ConditionStatus", Field::Concepts("condition_status_concept_id")),
        ],
    },
    Kind {
        key: "ProcedureOccurrence",
        domain: Domain::Procedure,
        source: "ProcedureSourceConcept",
        fields: &[("ProcedureType", Field::Concepts("procedure_type_concept_id"))],
    },
    Kind {
        key: "Observation",
        domain: Domain::Observation,
        source: "ObservationSourceConcept",
        fields: &[
            ("ObservationType", Field::Concepts("observation_type_concept_id")),
            ("ValueAsNumber", Field::Number("value_as_number")),
            ("ValueAsConcept", Field::Concepts("value_as_concept_id")),
            ("Qualifier", Field::Concepts("qualifier_concept_id")),
            ("Unit", Field::Concepts("unit_concept_id")),
        ],
    },
    Kind {
        key: "Measurement",
        domain: Domain::Measurement,
        source: "MeasurementSourceConcept",
        fields: &[
            ("MeasurementType", Field::Concepts("measurement_type_concept_id")),
            ("Operator", Field::Concepts("operator_concept_id")),
            ("ValueAsNumber", Field::Number("value_as_number")),
            ("ValueAsConcept", Field::Concepts("value_as_concept_id")),
            ("Unit", Field::Concepts("unit_concept_id")),
            ("RangeLow", Field::Number("range_low")),
            ("RangeHigh", Field::Number("range_high")),
            ("RangeLowRatio", Field::RatioTo("range_low")),
            ("RangeHighRatio", Field::RatioTo("range_high")),
            ("Abnormal", Field::Abnormal),
        ],
    },
    Kind {
        key: "VisitOccurrence",
        domain: Domain::Visit,
        source: "VisitSourceConcept",
        fields: &[],
    },
    Kind { key: "ObservationPeriod", domain: Domain::ObservationPeriod, source: "", fields: &[] },
];

/// The fields that any kind of record may ask of its person.
const OF_THE_PERSON: [(&str, Field); 3] = [
    ("Gender", Field::Concepts("gender_concept_id")),
    ("Race", Field::Concepts("race_concept_id")),
    ("Ethnicity", Field::Concepts("ethnicity_concept_id")),
];

impl Kind {
    /// Returns the keys that are understood for it.
    fn keys(&self) -> String {
        if self.domain == Domain::ObservationPeriod {
            return "First CorrelatedCriteria".into();
        }
        let has_end = matches!(self.domain, Domain::Drug | Domain::Condition | Domain::Visit);
        let mut keys = format!(
            "CodesetId First Age Gender OccurrenceStartDate CorrelatedCriteria {} {}",
            self.source,
            if has_end { "OccurrenceEndDate" } else { "" }
        );
        for (key, _) in self.fields {
            let _ = write!(keys, " {key}");
            if key.ends_with("Type") {
                let _ = write!(keys, " {key}Exclude");
            }
        }
        keys
    }
}

/// Reads the concept set that `id` refers to.
fn concept_set(id: &Node, sets: &Node) -> Result<ConceptSet> {
    let number = id.number()?;
    let found = sets.items()?.into_iter().find(|set| set.get("id").number() == Ok(number));
    let found = found.ok_or_else(|| id.malformed("the id of one of the ConceptSets"))?;
    let name =
        found.get("name").word().map_or(format!("number {number}"), |name| printable(name).into());
    let mut set = ConceptSet { name, ..ConceptSet::default() };
    let expression = found.get("expression");
    expression.only("items")?;
    for item in expression.get("items").items()? {
        item.only("concept isExcluded includeDescendants")?;
        let concept = item.get("concept").get("CONCEPT_ID").number()?;
        let side =
            if item.get("isExcluded").is_on()? { &mut set.excluded } else { &mut set.included };
        side.all.insert(concept);
        if item.get("includeDescendants").is_on()? {
            side.ancestors.insert(concept);
        }
    }
    if set.included.all.is_empty() {
        let wanted = "a list with a concept that is not excluded";
        return Err(expression.get("items").malformed(wanted));
    }
    Ok(set)
}

/// Reads a comparison of numbers. An operator that begins with `!` is negated.
fn interval(range: &Node) -> Result<Interval> {
    range.only("Value Op Extent")?;
    let value = range.get("Value").decimal()?;
    let operator = range.get("Op").word()?;
    let (from, to) = match operator {
        "bt" | "!bt" => (Included(value), Included(range.get("Extent").decimal()?)),
        "eq" | "!eq" => (Included(value), Included(value)),
        "lt" => (Unbounded, Excluded(value)),
        "lte" => (Unbounded, Included(value)),
        "gt" => (Excluded(value), Unbounded),
        "gte" => (Included(value), Unbounded),
        _ => return Err(range.unsupported(&format!("the comparison {}", quoted(operator)))),
    };
    Ok(Interval { from, to, is_inside: !operator.starts_with('!') })
}

fn date_range(range: &Node, of: End) -> Result<DateRange> {
    range.only("Value Op Extent")?;
    let value = range.get("Value").date()?;
    let operator = range.get("Op").word()?;
    let (first, last) = match operator.strip_prefix('!').unwrap_or(operator) {
        "bt" => (value, range.get("Extent").date()?),
        "eq" => (value, value),
        "lt" => (-FAR, value - 1),
        "lte" => (-FAR, value),
        "gt" => (value + 1, FAR),
        "gte" => (value, FAR),
        _ => return Err(range.unsupported(&format!("the comparison {}", quoted(operator)))),
    };
    Ok(DateRange { of, days: Span { first, last }, is_inside: !operator.starts_with('!') })
}

/// Reads those of these fields that are in force.
fn filters(node: &Node, fields: &[(&str, Field)]) -> Result<Vec<Filter>> {
    let mut filters = Vec::new();
    for &(key, field) in fields {
        let Some(given) = node.in_force(key) else { continue };
        filters.push(match field {
            Field::Concepts(column) => Filter::Concept {
                column,
                concepts: given.each(|concept| concept.get("CONCEPT_ID").number())?,
                is_among: !node.get(&format!("{key}Exclude")).is_on()?,
            },
            Field::Number(column) => Filter::Number { column, interval: interval(&given)? },
            Field::RatioTo(divisor) => Filter::Ratio { divisor, interval: interval(&given)? },
            Field::Abnormal => {
                given.is_on()?;
                Filter::Abnormal
            }
        });
    }
    Ok(filters)
}

/// Reads what a record or a group asks of the person and the dates.
pub(super) fn demographics(node: &Node) -> Result<Demographics> {
    let ends = [("OccurrenceStartDate", End::First), ("OccurrenceEndDate", End::Last)];
    let dates = ends.iter().filter_map(|&(key, end)| Some(date_range(&node.in_force(key)?, end)));
    Ok(Demographics {
        age: node.in_force("Age").map(|age| interval(&age)).transpose()?,
        filters: filters(node, &OF_THE_PERSON)?,
        dates: dates.collect::<Result<_>>()?,
    })
}

/// Reads a criterion, which must be of exactly one kind of record.
pub(super) fn criterion(node: &Node, sets: &Node) -> Result<Criterion> {
    node.only(&KINDS.map(|kind| kind.key).join(" "))?;
    let found: Vec<_> =
        KINDS.iter().filter_map(|kind| Some((kind, node.in_force(kind.key)?))).collect();
    let [(kind, record)] = &found[..] else { return Err(node.malformed("one kind of event")) };
    record.only(&kind.keys())?;
    let set = |key| record.in_force(key).map(|id| concept_set(&id, sets)).transpose();
    let correlated = record.in_force("CorrelatedCriteria");
    Ok(Criterion {
        domain: kind.domain,
        concepts: set("CodesetId")?,
        source_concepts: set(kind.source)?,
        first_ever: record.get("First").is_on()?,
        filters: filters(record, kind.fields)?,
        demographics: demographics(record)?,
        given: correlated.map_or(Ok(Rules::default()), |group| super::rules(&group, sets))?,
    })
}
