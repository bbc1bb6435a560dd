//! ATLAS's cohort JSON → a definition. Whatever is not understood is refused by name, since leaving a rule out
//! would count other people.

use super::definition::{
    ConceptSet, Criterion, DateRange, Definition, Domain, Edge, End, Occurrences, Rule, Rules,
    Stage, Timing,
};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::study::calendar::{Span, day};
use crate::text::quoted;
use serde_json::Value as Json;

/// Beyond any date, and any number of days that a rule may have.
const FAR: i32 = 10_000_000;

/// A value, and the way to it for messages.
#[derive(Clone)]
struct Node<'a> {
    value: &'a Json,
    place: String,
}

/// ATLAS writes out many options that are switched off.
fn is_off(value: &Json) -> bool {
    match value {
        Json::Null | Json::Bool(false) => true,
        Json::Array(items) => items.is_empty(),
        _ => false,
    }
}

impl<'a> Node<'a> {
    fn get(&self, key: &str) -> Self {
        let place =
            if self.place.is_empty() { key.into() } else { format!("{}.{key}", self.place) };
        Self { value: &self.value[key], place }
    }

    fn given(self) -> Option<Self> {
        Some(self).filter(|own| !own.value.is_null())
    }

    fn unsupported(&self, what: &str) -> Error {
        Error::new(Concern::Definitions, format!("{what} is not supported (at {})", self.place)).remedy(
            "Generate this cohort in ATLAS, and name its table and number in place of the file, as in results.cohort:1234.",
        )
    }

    fn malformed(&self, wanted: &str) -> Error {
        Error::new(
            Concern::Definitions,
            format!(
                "{} should be {wanted}",
                if self.place.is_empty() { "the file" } else { &self.place }
            ),
        )
        .remedy("Export the definition from ATLAS again: open the cohort, then Export, then JSON.")
    }

    /// Refuses an object that has anything in force but these keys.
    fn only(&self, keys: &str) -> Result<()> {
        let fields = self.value.as_object().ok_or_else(|| self.malformed("an object"))?;
        let other = fields
            .iter()
            .find(|(key, value)| !is_off(value) && keys.split(' ').all(|known| known != *key));
        other.map_or(Ok(()), |(key, _)| Err(self.get(key).unsupported(key)))
    }

    fn items(&self) -> Result<Vec<Self>> {
        let items = match self.value {
            Json::Null => &[][..],
            other => other.as_array().ok_or_else(|| self.malformed("a list"))?,
        };
        Ok(items
            .iter()
            .enumerate()
            .map(|(i, value)| Self { value, place: format!("{}[{i}]", self.place) })
            .collect())
    }

    fn each<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    fn is_on(&self) -> Result<bool> {
        self.value
            .as_bool()
            .or(self.value.is_null().then_some(false))
            .ok_or_else(|| self.malformed("true or false"))
    }

    fn word(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.malformed("text"))
    }

    /// What was typed into a form is sometimes exported in quotes.
    fn number(&self) -> Result<i64> {
        let typed = || self.value.as_str()?.trim().parse().ok();
        self.value
            .as_i64()
            .or_else(typed)
            .or(self.value.as_f64().filter(|own| own.fract() == 0.0).map(|own| own as i64))
            .ok_or_else(|| self.malformed("a whole number"))
    }

    /// Nothing is 0.
    fn days(&self) -> Result<i32> {
        let days = if self.value.is_null() { 0 } else { self.number()? };
        i32::try_from(days)
            .ok()
            .filter(|days| (-FAR..FAR).contains(days))
            .ok_or_else(|| self.malformed("a number of days"))
    }

    fn date(&self) -> Result<i32> {
        let parts: Option<Vec<i32>> =
            self.word()?.split(['-', 'T']).take(3).map(|part| part.parse().ok()).collect();
        let date = if let Some(&[year, month, date]) = parts.as_deref() {
            day(year, month, date)
        } else {
            None
        };
        date.ok_or_else(|| self.malformed("a date such as 2018-01-31"))
    }

    fn end(&self) -> Result<End> {
        Ok(if self.is_on()? { End::Last } else { End::First })
    }
}

pub fn read(text: &str) -> Result<Definition> {
    let parse = |text: &str| {
        serde_json::from_str::<Json>(text).map_err(|e| {
            Error::new(Concern::Definitions, "this is not valid JSON")
                .at_line(e.line() as u64)
                .remedy("Export the definition from ATLAS again, and save all of it.")
        })
    };
    // WebAPI wraps a definition in a description of it.
    let file = parse(text)?;
    let json = match &file["expression"] {
        Json::Null => file,
        Json::String(text) => parse(text)?,
        other => other.clone(),
    };
    definition(&Node { value: &json, place: String::new() })
}

fn definition(root: &Node) -> Result<Definition> {
    let (primary, collapse, sets) =
        (root.get("PrimaryCriteria"), root.get("CollapseSettings"), root.get("ConceptSets"));
    primary.only("CriteriaList ObservationWindow PrimaryCriteriaLimit")?;
    root.only(
        "cdmVersionRange Title ConceptSets PrimaryCriteria AdditionalCriteria QualifiedLimit InclusionRules \
        ExpressionLimit EndStrategy CollapseSettings CensorWindow",
    )?;
    root.get("CensorWindow").given().map_or(Ok(()), |window| window.only(""))?;
    let entries = primary.get("CriteriaList").each(|entry| criterion(entry, &sets, false))?;
    if entries.is_empty() {
        return Err(primary.get("CriteriaList").malformed("a list of entry events"));
    }
    let mut stages = vec![Stage {
        first_only: first_only(&primary.get("PrimaryCriteriaLimit"))?,
        ..Stage::default()
    }];
    // OHDSI's generator heeds the qualified limit only when there are criteria to qualify by.
    if let Some(additional) = root.get("AdditionalCriteria").given() {
        stages.push(Stage {
            rules: rules(&additional, &sets)?,
            first_only: first_only(&root.get("QualifiedLimit"))?,
        });
    }
    let inclusion = |rule: &Node| {
        rule.only("name description expression")
            .and_then(|()| rules(&rule.get("expression"), &sets))
    };
    stages.push(Stage {
        rules: Rules { groups: root.get("InclusionRules").each(inclusion)?, ..Rules::default() },
        first_only: first_only(&root.get("ExpressionLimit"))?,
    });
    if !collapse.value.is_null() {
        collapse.only("CollapseType EraPad")?;
    }
    if let Some(kind) =
        collapse.value["CollapseType"].as_str().filter(|kind| !kind.eq_ignore_ascii_case("ERA"))
    {
        return Err(collapse.unsupported(&format!("the CollapseType {}", quoted(kind))));
    }
    let window = primary.get("ObservationWindow");
    window.clone().given().map_or(Ok(()), |window| window.only("PriorDays PostDays"))?;
    Ok(Definition {
        entries,
        observed: [window.get("PriorDays").days()?, window.get("PostDays").days()?],
        stages,
        exit: root.get("EndStrategy").given().map_or(Ok(None), |strategy| exit(&strategy))?,
        era_gap: collapse.get("EraPad").days()?,
    })
}

fn first_only(limit: &Node) -> Result<bool> {
    match limit.get("Type").given().map_or(Ok("First"), |kind| kind.word())? {
        word if word.eq_ignore_ascii_case("First") => Ok(true),
        word if word.eq_ignore_ascii_case("All") => Ok(false),
        other => Err(limit.unsupported(&format!("the limit {}", quoted(other)))),
    }
}

fn exit(strategy: &Node) -> Result<Option<(End, i32)>> {
    strategy.only("DateOffset")?;
    let Some(offset) = strategy.get("DateOffset").given() else { return Ok(None) };
    offset.only("DateField Offset")?;
    let end = match offset.get("DateField").given().map_or(Ok("StartDate"), |field| field.word())? {
        "StartDate" => End::First,
        "EndDate" => End::Last,
        _ => return Err(offset.get("DateField").malformed("StartDate or EndDate")),
    };
    Ok(Some((end, offset.get("Offset").days()?)))
}

fn concept_set(id: &Node, sets: &Node) -> Result<ConceptSet> {
    let (number, mut set) = (id.number()?, ConceptSet::default());
    let found = sets.items()?.into_iter().find(|own| own.get("id").number() == Ok(number));
    let expression =
        found.ok_or_else(|| id.malformed("the id of one of the ConceptSets"))?.get("expression");
    expression.only("items")?;
    for item in expression.get("items").items()? {
        item.only("concept isExcluded includeDescendants")?;
        let concept = item.get("concept").get("CONCEPT_ID").number()?;
        let side =
            if item.get("isExcluded").is_on()? { &mut set.excluded } else { &mut set.included };
        side.all.insert(concept);
        side.ancestors.extend(item.get("includeDescendants").is_on()?.then_some(concept));
    }
    if set.included.all.is_empty() {
        return Err(expression
            .get("items")
            .malformed("a list with a concept that is not excluded"));
    }
    Ok(set)
}

fn criterion(node: &Node, sets: &Node, is_in_rule: bool) -> Result<Criterion> {
    node.only(if is_in_rule {
        "DrugExposure ConditionOccurrence VisitOccurrence"
    } else {
        "DrugExposure ConditionOccurrence"
    })?;
    let kinds = [
        ("DrugExposure", Domain::Drug),
        ("ConditionOccurrence", Domain::Condition),
        ("VisitOccurrence", Domain::Visit),
    ];
    let found: Vec<_> =
        kinds.iter().filter_map(|&(key, domain)| Some((node.get(key).given()?, domain))).collect();
    let [(own, domain)] = &found[..] else { return Err(node.malformed("one kind of event")) };
    own.only("CodesetId First OccurrenceStartDate OccurrenceEndDate CorrelatedCriteria")?;
    let ranges = [("OccurrenceStartDate", End::First), ("OccurrenceEndDate", End::Last)];
    Ok(Criterion {
        domain: *domain,
        concepts: own.get("CodesetId").given().map(|id| concept_set(&id, sets)).transpose()?,
        first_ever: own.get("First").is_on()?,
        dates: ranges
            .iter()
            .filter_map(|&(key, of)| Some(date_range(&own.get(key).given()?, of)))
            .collect::<Result<_>>()?,
        given: own
            .get("CorrelatedCriteria")
            .given()
            .map_or(Ok(Rules::default()), |group| rules(&group, sets))?,
    })
}

fn date_range(range: &Node, of: End) -> Result<DateRange> {
    range.only("Value Op Extent")?;
    let (value, operator) = (range.get("Value").date()?, range.get("Op").word()?);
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

fn rules(group: &Node, sets: &Node) -> Result<Rules> {
    group.only("Type Count CriteriaList Groups")?;
    let any = match group.get("Type").word()? {
        "ALL" => false,
        "ANY" => true,
        other => return Err(group.unsupported(&format!("a group of Type {}", quoted(other)))),
    };
    Ok(Rules {
        any,
        rules: group.get("CriteriaList").each(|own| rule(own, sets))?,
        groups: group.get("Groups").each(|own| rules(own, sets))?,
    })
}

fn rule(node: &Node, sets: &Node) -> Result<Rule> {
    node.only("Criteria StartWindow EndWindow IgnoreObservationPeriod Occurrence")?;
    let (occurrence, is_observed) =
        (node.get("Occurrence"), !node.get("IgnoreObservationPeriod").is_on()?);
    // The column matters only to a distinct count, which is refused.
    occurrence.only("Type Count CountColumn")?;
    let count = u32::try_from(occurrence.get("Count").number()?)
        .map_err(|_| occurrence.get("Count").malformed("a count"))?;
    let occurrences = match occurrence.get("Type").number()? {
        0 => Occurrences::Exactly(count),
        1 => Occurrences::AtMost(count),
        2 => Occurrences::AtLeast(count),
        _ => return Err(occurrence.get("Type").malformed("0, 1 or 2")),
    };
    let mut timings = Vec::from_iter(is_observed.then_some(Timing::OBSERVED));
    timings.push(timing(&node.get("StartWindow"), End::First, is_observed)?);
    timings.extend(
        node.get("EndWindow")
            .given()
            .map(|window| timing(&window, End::Last, is_observed))
            .transpose()?,
    );
    Ok(Rule { criterion: criterion(&node.get("Criteria"), sets, true)?, timings, occurrences })
}

fn timing(window: &Node, usual: End, is_observed: bool) -> Result<Timing> {
    window.only("Start End UseIndexEnd UseEventEnd")?;
    let index = window.get("UseIndexEnd").end()?;
    let edge = |edge: Node| {
        edge.only("Days Coeff")?;
        let (sign, end) = match edge.get("Coeff").number()? {
            -1 => (-1, End::First),
            1 => (1, End::Last),
            _ => return Err(edge.get("Coeff").malformed("1 or -1")),
        };
        Ok(match edge.get("Days").given() {
            Some(days) => Some(Edge::Index(index, sign * days.days()?)),
            None => is_observed.then_some(Edge::Observation(end)),
        })
    };
    let of = window.get("UseEventEnd").given().map_or(Ok(usual), |flag| flag.end())?;
    Ok(Timing { of, from: edge(window.get("Start"))?, to: edge(window.get("End"))? })
}
