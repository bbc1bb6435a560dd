//! The account of every report: kept, filled or dropped, and why.

use super::report::Report;
use serde::Serialize;
use std::collections::BTreeMap;

/// How often something happened, and the first lines at which it did.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Entry {
    pub what: &'static str,
    pub count: usize,
    pub first_lines: Vec<u64>,
}

#[derive(Debug, Default)]
pub struct Findings(BTreeMap<&'static str, Entry>);

impl Findings {
    /// Always `None`, to stand in for the value that was found wanting.
    pub fn note<T>(&mut self, what: &'static str, line: u64) -> Option<T> {
        self.add(what, line);
        None
    }

    pub fn add(&mut self, what: &'static str, line: u64) {
        let entry = self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() });
        entry.count += 1;
        if entry.first_lines.len() < 5 {
            entry.first_lines.push(line);
        }
    }

    /// Counts without naming lines.
    pub fn tally(&mut self, what: &'static str, count: usize) {
        if count > 0 {
            self.0.entry(what).or_insert_with(|| Entry { what, ..Entry::default() }).count += count;
        }
    }

    pub fn absorb(&mut self, other: Self) {
        other.0.into_values().for_each(|entry| self.tally(entry.what, entry.count));
    }

    pub fn count(&self, what: &str) -> usize {
        self.0.get(what).map_or(0, |entry| entry.count)
    }

    pub fn total(&self) -> usize {
        self.0.values().map(|entry| entry.count).sum()
    }

    /// The most frequent first.
    pub fn entries(self) -> Vec<Entry> {
        let mut entries: Vec<Entry> = self.0.into_values().collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.count));
        entries
    }
}

/// `kept`, `filled` and the counts in `dropped` add up to `reports`.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Account {
    pub reports: usize,
    pub kept: usize,
    pub filled: usize,
    pub dropped: Vec<Entry>,
    /// Impossible values, filled values and likely duplicates. One report can have several.
    pub findings: Vec<Entry>,
}

impl Account {
    pub fn new(reports: &[Report], findings: Findings) -> Self {
        let (mut account, mut dropped) =
            (Self { reports: reports.len(), findings: findings.entries(), ..Self::default() }, Findings::default());
        for report in reports {
            match report.dropped {
                Some(reason) => dropped.add(reason.words(), report.line.into()),
                None if report.filled => account.filled += 1,
                None => account.kept += 1,
            }
        }
        Self { dropped: dropped.entries(), ..account }
    }
}
