//! A cohort as rules on OMOP tables: the part of ATLAS's language that vaccine studies use.

use crate::study::calendar::Span;
use std::collections::BTreeSet;
use std::ops::Bound;

/// The table that a record is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Drug,
    Condition,
    Procedure,
    Observation,
    Measurement,
    Visit,
    ObservationPeriod,
}

/// One end of a record, or of an observation period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    First,
    Last,
}

/// The concepts that a set lists, on one side.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Concepts {
    pub all: BTreeSet<i64>,
    /// Those of them whose descendants belong too.
    pub ancestors: BTreeSet<i64>,
}

/// The included concepts, less the excluded ones.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ConceptSet {
    pub name: String,
    pub included: Concepts,
    pub excluded: Concepts,
}

/// A condition that one end of a record lies inside some days, or else outside them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DateRange {
    pub of: End,
    pub days: Span,
    pub is_inside: bool,
}

/// The numbers between two bounds, or all the others.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub from: Bound<f64>,
    pub to: Bound<f64>,
    pub is_inside: bool,
}

/// A condition on the columns of one row.
#[derive(Debug, Clone, PartialEq)]
pub enum Filter {
    /// A column holds one of these concepts, or else none of them.
    Concept {
        column: &'static str,
        concepts: Vec<i64>,
        is_among: bool,
    },
    Number {
        column: &'static str,
        interval: Interval,
    },
    /// A measurement's value, divided by one end of its normal range.
    Ratio {
        divisor: &'static str,
        interval: Interval,
    },
    /// A measurement is outside its normal range, or is coded as abnormal.
    Abnormal,
}

/// What a record's person must be, and when the record must lie.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Demographics {
    /// As in ATLAS, this is the record's year less the year of birth.
    pub age: Option<Interval>,
    /// On the table of persons.
    pub filters: Vec<Filter>,
    pub dates: Vec<DateRange>,
}

/// Some records of one table.
#[derive(Debug, Clone, PartialEq)]
pub struct Criterion {
    pub domain: Domain,
    /// `None` is any concept.
    pub concepts: Option<ConceptSet>,
    /// The codes that the records had in their source, such as those of ICD-10.
    pub source_concepts: Option<ConceptSet>,
    /// Only the first of those concepts in the person's history, which must then meet the rest.
    pub first_ever: bool,
    pub filters: Vec<Filter>,
    pub demographics: Demographics,
    /// What other records each of these must have around it.
    pub given: Rules,
}

/// A day that bounds where another record may lie.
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

/// A group of rules. With no rule at all, every record passes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rules {
    /// Whether one rule or group is enough.
    pub any: bool,
    pub rules: Vec<Rule>,
    pub demographics: Vec<Demographics>,
    pub groups: Vec<Rules>,
}

/// Rules that entries must pass, after which perhaps only each person's first is kept.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stage {
    pub rules: Rules,
    pub first_only: bool,
}

/// A whole cohort: which records enter it, what they must pass, and how long a person stays.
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
    /// Returns the criterion that any record of these concepts, or of their descendants, meets.
    pub fn of(name: &str, domain: Domain, concepts: &[i64]) -> Self {
        let all: BTreeSet<i64> = concepts.iter().copied().collect();
        let set = ConceptSet {
            name: name.into(),
            included: Concepts { ancestors: all.clone(), all },
            ..ConceptSet::default()
        };
        Self {
            domain,
            concepts: Some(set),
            source_concepts: None,
            first_ever: false,
            filters: Vec::new(),
            demographics: Demographics::default(),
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

impl Demographics {
    pub fn concerns_the_person(&self) -> bool {
        self.age.is_some() || !self.filters.is_empty()
    }

    pub fn uses_the_end(&self) -> bool {
        self.dates.iter().any(|range| range.of == End::Last)
    }
}

impl Rules {
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.demographics.is_empty() && self.groups.is_empty()
    }

    /// Whether they depend on the last day of the record that they judge.
    pub fn use_the_end(&self) -> bool {
        let timings = self.rules.iter().flat_map(|rule| &rule.timings);
        let mut edges = timings.flat_map(|timing| [timing.from, timing.to]);
        edges.any(|edge| matches!(edge, Some(Edge::Index(End::Last, _))))
            || self.demographics.iter().any(Demographics::uses_the_end)
            || self.groups.iter().any(Self::use_the_end)
    }
}
