//! A cohort as rules on OMOP tables: the part of ATLAS's language that the BETTER protocol uses.

use crate::study::calendar::Span;
use std::collections::BTreeSet;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Drug,
    Condition,
    Visit,
}

/// One end of a record, or of an observation period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    First,
    Last,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Concepts {
    pub all: BTreeSet<i64>,
    /// Those of them whose descendants belong too.
    pub ancestors: BTreeSet<i64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ConceptSet {
    pub included: Concepts,
    pub excluded: Concepts,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DateRange {
    pub of: End,
    pub days: Span,
    pub is_inside: bool,
}

/// Some records of one table.
#[derive(Debug, Clone, PartialEq)]
pub struct Criterion {
    pub domain: Domain,
    /// `None` is any concept.
    pub concepts: Option<ConceptSet>,
    /// Only the first in the person's history, whatever its date.
    pub first_ever: bool,
    pub dates: Vec<DateRange>,
    pub given: Rules,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Edge {
    /// So many days after one end of the record that is being judged.
    Index(End, i32),
    /// One end of that record's observation period.
    Observation(End),
}

/// Where one end of another record must lie. A missing edge is open.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timing {
    pub of: End,
    pub from: Option<Edge>,
    pub to: Option<Edge>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Occurrences {
    Exactly(u32),
    AtMost(u32),
    AtLeast(u32),
}

/// How many other records the person must have around the one that is being judged.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub criterion: Criterion,
    pub timings: Vec<Timing>,
    pub occurrences: Occurrences,
}

/// With no rule at all, every record passes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rules {
    /// Whether one rule or group is enough.
    pub any: bool,
    pub rules: Vec<Rule>,
    pub groups: Vec<Rules>,
}

/// Rules that entries must pass, after which perhaps only each person's first is kept.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stage {
    pub rules: Rules,
    pub first_only: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Definition {
    pub entries: Vec<Criterion>,
    /// The days of observation needed before and after an entry.
    pub observed: [i32; 2],
    pub stages: Vec<Stage>,
    /// A stay ends so many days after one end of its entry, or else with observation.
    pub exit: Option<(End, i32)>,
    /// Stays no further apart than this are one era, which counts once.
    pub era_gap: i32,
}

impl Criterion {
    /// Any record of these concepts or their descendants.
    pub fn of(domain: Domain, concepts: &[i64]) -> Self {
        let all: BTreeSet<i64> = concepts.iter().copied().collect();
        let set = ConceptSet {
            included: Concepts { ancestors: all.clone(), all },
            ..ConceptSet::default()
        };
        Self {
            domain,
            concepts: Some(set),
            first_ever: false,
            dates: Vec::new(),
            given: Rules::default(),
        }
    }
}

impl Timing {
    /// A record that begins in the observation period of the one that is being judged.
    pub const OBSERVED: Self = Self {
        of: End::First,
        from: Some(Edge::Observation(End::First)),
        to: Some(Edge::Observation(End::Last)),
    };
}

impl Rules {
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.groups.is_empty()
    }
}
