//! ATLAS's cohort JSON, read as a definition.
//!
//! Whatever is not understood is refused by name, since leaving a rule out would count other people.

mod criterion;
mod node;

use super::definition::{Definition, Edge, End, Occurrences, Rule, Rules, Stage, Timing};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::text::quoted;
use criterion::{criterion, demographics};
use node::Node;
use serde_json::Value as Json;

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
    let (primary, collapse, sets) =
        (root.get("PrimaryCriteria"), root.get("CollapseSettings"), root.get("ConceptSets"));
    primary.only("CriteriaList ObservationWindow PrimaryCriteriaLimit")?;
    root.only(
        "cdmVersionRange Title ConceptSets PrimaryCriteria AdditionalCriteria QualifiedLimit InclusionRules \
        ExpressionLimit EndStrategy CollapseSettings CensorWindow",
    )?;
    root.get("CensorWindow").given().map_or(Ok(()), |window| window.only(""))?;
    let entries = primary.get("CriteriaList").each(|entry| criterion(entry, &sets))?;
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

fn rules(group: &Node, sets: &Node) -> Result<Rules> {
    group.only("Type Count CriteriaList DemographicCriteriaList Groups")?;
    let any = match group.get("Type").word()? {
        "ALL" => false,
        "ANY" => true,
        other => return Err(group.unsupported(&format!("a group of Type {}", quoted(other)))),
    };
    Ok(Rules {
        any,
        rules: group.get("CriteriaList").each(|own| rule(own, sets))?,
        demographics: group.get("DemographicCriteriaList").each(|node| {
            node.only("Age Gender Race Ethnicity OccurrenceStartDate OccurrenceEndDate")?;
            demographics(node)
        })?,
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
    Ok(Rule { criterion: criterion(&node.get("Criteria"), sets)?, timings, occurrences })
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
