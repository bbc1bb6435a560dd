//! Rows that are one report. They are found by sorting, which for millions is quicker than a hash
//! table.

use super::agreement::{Group, Sorting};
use super::line_list::LineList;
use super::places::Places;
use super::report::Reason;
use crate::input::columns::report::Column;
use crate::input::table::Row;
use crate::settings::Settings;
use crate::settings::preparing::Duplicates;
use crate::study::Account;
use foldhash::quality::FixedState;
use rayon::slice::ParallelSliceMut;
use std::hash::BuildHasher;

/// What tells two people apart and is not kept in their reports. Zero stands for unknown.
#[derive(Debug, Clone, Copy, Default)]
pub struct Person {
    /// A hash of where the report was made.
    pub site: u32,
    /// The first byte of the sex, whatever its coding.
    pub sex: u8,
}

impl Person {
    pub fn of(row: Row, places: &Places) -> Self {
        if places.is_vaers {
            return Self::default();
        }
        let sites = places.sites.iter().map(|&c| row.cell(c)).filter(|cell| !cell.is_empty());
        let site = sites.fold(0, |hash, cell| FixedState::default().hash_one((hash, cell)) as u32);
        let sex = places.first(row, Column::Sex).and_then(|cell| cell.bytes().next());
        Self { site, sex: sex.unwrap_or(0).to_ascii_lowercase() }
    }
}

/// A row under a hash. Sorting brings the rows of each hash together, in their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hashed {
    hash: u64,
    row: u32,
}

impl Hashed {
    pub fn row(self) -> usize {
        self.row as usize
    }
}

/// What each row is compared by.
#[derive(Debug, Default)]
pub struct Keys {
    /// Other rows refer to reports by their identifiers, so one identifier must be one report.
    pub is_joined: bool,
    /// VAERS gives out its own identifiers, which need no check.
    pub is_vaers: bool,
    persons: Vec<Person>,
    /// The hash of each row's identifier, if it has one.
    identities: Vec<Hashed>,
    /// A hash of each report's first row.
    contents: Vec<u64>,
    /// Pairs of report and hash of a further row.
    details: Vec<(u32, u64)>,
    merged: bool,
}

/// Pairs the first row of each hash with every later one. The keys must be sorted.
fn repeats(keys: &[Hashed]) -> impl Iterator<Item = (usize, usize)> {
    let groups = keys.chunk_by(|a, b| a.hash == b.hash);
    groups.flat_map(|group| group[1..].iter().map(|later| (group[0].row(), later.row())))
}

impl Keys {
    /// Enters a row of a main table.
    pub fn add(&mut self, report: u32, identity: Option<u64>, person: Person, content: u64) {
        self.persons.push(person);
        if let Some(hash) = identity {
            self.identities.push(Hashed { hash, row: report });
        }
        self.contents.push(content);
        self.merged = false;
    }

    /// Enters the hash of a further row of a report.
    pub fn add_detail(&mut self, report: u32, content: u64) {
        self.details.push((report, content));
    }

    /// Returns the first report with this identity. The reports must have been merged.
    pub fn find(&self, identity: u64) -> Option<u32> {
        let place = self.identities.partition_point(|key| key.hash < identity);
        self.identities.get(place).filter(|key| key.hash == identity).map(|key| key.row)
    }

    /// Merges the rows of each report into its first. A second call does nothing.
    pub fn merge(&mut self, list: &mut LineList, settings: &Settings, account: &mut Account) {
        if std::mem::replace(&mut self.merged, true) {
            return;
        }
        self.identities.par_sort_unstable();
        let mut owners: Vec<u32> = (0..list.reports.len() as u32).collect();
        for (first, later) in self.pairs(list, settings, account) {
            let other = list.reports[later];
            list.reports[first].absorb(&other);
            list.reports[later].dropped = Some(Reason::SameIdentifier);
            owners[later] = first as u32;
            if self.contents[later] != self.contents[first] {
                self.details.push((first as u32, self.contents[later]));
            }
        }
        keep_own_onsets(list, &owners);
        for (report, _) in list.reactions.iter_mut().chain(&mut list.groups.members) {
            *report = owners[*report as usize];
        }
    }

    /// Returns each row that belongs to an earlier report, after that report.
    fn pairs(
        &self,
        list: &LineList,
        settings: &Settings,
        account: &mut Account,
    ) -> Vec<(usize, usize)> {
        if settings.duplicates == Duplicates::Keep {
            return Vec::new();
        }
        if self.is_vaers {
            return repeats(&self.identities).collect();
        }
        let groups =
            self.identities.chunk_by(|a, b| a.hash == b.hash).filter(|group| group.len() > 1);
        let groups: Vec<Group> = groups.collect();
        let sorting = Sorting::new(list, &self.persons, &groups);
        if self.is_joined {
            sorting.warn_of_conflicts(account);
            return repeats(&self.identities).collect();
        }
        sorting.pairs(settings.same_identifier, account)
    }

    /// Marks the reports that are alike in all their rows, in whatever order. The list's reactions
    /// are distinct.
    pub fn mark_alike(&mut self, list: &mut LineList, policy: Duplicates) {
        self.details.par_sort_unstable();
        self.details.dedup();
        let mut contents = std::mem::take(&mut self.contents);
        let hasher = FixedState::default();
        let reactions =
            list.reactions.iter().map(|&(report, term)| (report, hasher.hash_one(term)));
        // A sum of hashes does not depend on their order.
        for (report, detail) in self.details.drain(..).chain(reactions) {
            contents[report as usize] = contents[report as usize].wrapping_add(detail);
        }
        let all = contents.into_iter().zip(0..).map(|(hash, row)| Hashed { hash, row });
        let mut keys: Vec<_> =
            all.filter(|key| list.reports[key.row()].dropped.is_none()).collect();
        keys.par_sort_unstable();
        let mut alike: Vec<usize> = repeats(&keys).map(|(_, later)| later).collect();
        alike.sort_unstable();
        for place in alike {
            let report = &mut list.reports[place];
            list.findings.add(
                "alike in every field to an earlier report, but for any identifier",
                report.line.into(),
            );
            report.dropped = (policy == Duplicates::Alike).then_some(Reason::Alike);
        }
    }
}

/// Keeps the onsets that merging would lose, since a report with a row for each reaction may give
/// each its own.
fn keep_own_onsets(list: &mut LineList, owners: &[u32]) {
    for &(row, term) in &list.reactions {
        let owner = owners[row as usize];
        if owner != row
            && let Some(day) = list.reports[row as usize].onset_day()
            && Some(day) != list.reports[owner as usize].onset_day()
            && list.terms_of(owner as usize).all(|known| known != term)
        {
            list.own_onsets.entry((owner, term)).or_insert(day);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_repeat_is_paired_with_the_first_row_of_its_hash() {
        let keys = [(7, 0), (7, 2), (7, 3), (9, 1)].map(|(hash, row)| Hashed { hash, row });
        assert_eq!(repeats(&keys).collect::<Vec<_>>(), [(0, 2), (0, 3)]);
    }
}
