//! Reads ATLAS's cohort JSON as a definition.
//!
//! Whatever is not understood is refused by name, since leaving a rule out would count other
//! people.

mod criterion;
mod node;

use super::definition::{Definition, Edge, End, Occurrences, Rule, Rules, Stage, Timing};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::text::quoted;
use criterion::{criterion, demographics};
use node::Node;
use serde_json::Value as Json;

/// Reads the text of a cohort file, as ATLAS exports it or WebAPI serves it.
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
    definition(&Node::root(&json))
}

fn definition(root: &Node) -> Result<Definition> {
    let primary = root.get("PrimaryCriteria");
    let sets = root.get("ConceptSets");
    primary.only("CriteriaList ObservationWindow PrimaryCriteriaLimit")?;
    root.only(
        "cdmVersionRange Title ConceptSets PrimaryCriteria AdditionalCriteria QualifiedLimit \
         InclusionRules ExpressionLimit EndStrategy CollapseSettings CensorWindow",
    )?;
    root.get("CensorWindow").only_if_given("")?;
    let entries = primary.get("CriteriaList").each(|entry| criterion(entry, &sets))?;
    if entries.is_empty() {
        return Err(primary.get("CriteriaList").malformed("a list of entry events"));
    }
    let stages = stages(root, &sets)?;
    let collapse = root.get("CollapseSettings");
    collapse.only_if_given("CollapseType EraPad")?;
    let collapse_type = collapse.value["CollapseType"].as_str();
    if let Some(kind) = collapse_type.filter(|kind| !kind.eq_ignore_ascii_case("ERA")) {
        return Err(collapse.unsupported(&format!("the CollapseType {}", quoted(kind))));
    }
    let window = primary.get("ObservationWindow");
    window.only_if_given("PriorDays PostDays")?;
    Ok(Definition {
        entries,
        observed: [window.get("PriorDays").days()?, window.get("PostDays").days()?],
        stages,
        exit: exit(&root.get("EndStrategy"))?,
        era_gap: collapse.get("EraPad").days()?,
    })
}

/// Reads what the entries must pass: their own limit, any additional criteria, and the inclusion
/// rules.
fn stages(root: &Node, sets: &Node) -> Result<Vec<Stage>> {
    let limit = root.get("PrimaryCriteria").get("PrimaryCriteriaLimit");
    let mut stages = vec![Stage { first_only: first_only(&limit)?, ..Stage::default() }];
    // OHDSI's generator heeds the qualified limit only when there are criteria to qualify by.
    if let Some(additional) = root.get("AdditionalCriteria").given() {
        stages.push(Stage {
            rules: rules(&additional, sets)?,
            first_only: first_only(&root.get("QualifiedLimit"))?,
        });
    }
    let groups = root.get("InclusionRules").each(|rule| {
        rule.only("name description expression")?;
        rules(&rule.get("expression"), sets)
    })?;
    stages.push(Stage {
        rules: Rules { groups, ..Rules::default() },
        first_only: first_only(&root.get("ExpressionLimit"))?,
    });
    Ok(stages)
}

/// Whether a limit keeps only each person's first entry.
fn first_only(limit: &Node) -> Result<bool> {
    match limit.get("Type").word_or("First")? {
        word if word.eq_ignore_ascii_case("First") => Ok(true),
        word if word.eq_ignore_ascii_case("All") => Ok(false),
        other => Err(limit.unsupported(&format!("the limit {}", quoted(other)))),
    }
}

/// Reads when a stay in the cohort ends, unless that is with observation.
fn exit(strategy: &Node) -> Result<Option<(End, i32)>> {
    strategy.only_if_given("DateOffset")?;
    let Some(offset) = strategy.get("DateOffset").given() else { return Ok(None) };
    offset.only("DateField Offset")?;
    let end = match offset.get("DateField").word_or("StartDate")? {
        "StartDate" => End::First,
        "EndDate" => End::Last,
        _ => return Err(offset.get("DateField").malformed("StartDate or EndDate")),
    };
    Ok(Some((end, offset.get("Offset").days()?)))
}

fn rules(group: &Node, sets: &Node) -> Result<Rules> {
    group.only("Type Count CriteriaList DemographicCriteriaList Groups")?;
    let any = match group.get("Type").word()? {
        "ALL" => false,
        "ANY" => true,
        other => return Err(group.unsupported(&format!("a group of Type {}", quoted(other)))),
    };
    Ok(Rules {
        any,
        rules: group.get("CriteriaList").each(|node| rule(node, sets))?,
        demographics: group.get("DemographicCriteriaList").each(|node| {
            node.only("Age Gender Race Ethnicity OccurrenceStartDate OccurrenceEndDate")?;
            demographics(node)
        })?,
        groups: group.get("Groups").each(|inner| rules(inner, sets))?,
    })
}

fn rule(node: &Node, sets: &Node) -> Result<Rule> {
    node.only("Criteria StartWindow EndWindow IgnoreObservationPeriod Occurrence")?;
    let occurrence = node.get("Occurrence");
    let is_observed = !node.get("IgnoreObservationPeriod").is_on()?;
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
    let mut timings = Vec::new();
    if is_observed {
        timings.push(Timing::OBSERVED);
    }
    timings.push(timing(&node.get("StartWindow"), End::First, is_observed)?);
    if let Some(window) = node.get("EndWindow").given() {
        timings.push(timing(&window, End::Last, is_observed)?);
    }
    Ok(Rule { criterion: criterion(&node.get("Criteria"), sets)?, timings, occurrences })
}

/// Reads a window around the record that is being judged. It bounds the `usual` end of the other
/// record, unless it says otherwise. An edge with no days is that of observation if `is_observed`.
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
