//! Rows that are one report. They are found by sorting, which for millions is quicker than a hash table.

use super::read::LineList;
use super::report::Reason;
use crate::settings::preparing::Duplicates;
use foldhash::quality::FixedState;
use rayon::slice::ParallelSliceMut;
use std::hash::BuildHasher;

#[derive(Debug, Default)]
pub struct Keys {
    /// Hashes, each with the place of its report.
    identities: Vec<(u64, u32)>,
    /// A hash of each report's first row.
    contents: Vec<u64>,
    /// Pairs of report and hash of a further row.
    details: Vec<(u32, u64)>,
    merged: bool,
}

/// Each later holder of a key, after the first holder. The keys are sorted.
fn repeats(keys: &[(u64, u32)]) -> impl Iterator<Item = (usize, usize)> {
    let groups = keys.chunk_by(|a, b| a.0 == b.0);
    groups.flat_map(|group| group[1..].iter().map(|later| (group[0].1 as usize, later.1 as usize)))
}

impl Keys {
    pub fn add(&mut self, report: u32, identity: Option<u64>, content: u64) {
        self.identities.extend(identity.map(|identity| (identity, report)));
        self.contents.push(content);
        self.merged = false;
    }

    pub fn add_detail(&mut self, report: u32, content: u64) {
        self.details.push((report, content));
    }

    /// The first report with this identity, once they are merged.
    pub fn find(&self, identity: u64) -> Option<u32> {
        let place = self.identities.partition_point(|key| key.0 < identity);
        self.identities.get(place).filter(|key| key.0 == identity).map(|key| key.1)
    }

    /// Merges the rows of one identifier into the first. A second call does nothing.
    pub fn merge(&mut self, list: &mut LineList, policy: Duplicates) {
        if std::mem::replace(&mut self.merged, true) {
            return;
        }
        self.identities.par_sort_unstable();
        let mut owners: Vec<u32> = (0..list.reports.len() as u32).collect();
        for (first, later) in repeats(&self.identities).filter(|_| policy != Duplicates::Keep) {
            let other = list.reports[later];
            list.reports[first].absorb(&other);
            (list.reports[later].dropped, owners[later]) =
                (Some(Reason::SameIdentifier), first as u32);
            if self.contents[later] != self.contents[first] {
                self.details.push((first as u32, self.contents[later]));
            }
        }
        for pair in list.reactions.iter_mut().chain(&mut list.groups.members) {
            pair.0 = owners[pair.0 as usize];
        }
    }

    /// Marks the reports that are alike in all their rows, in whatever order. The list's reactions are distinct.
    pub fn mark_alike(&mut self, list: &mut LineList, policy: Duplicates) {
        self.details.par_sort_unstable();
        self.details.dedup();
        let (mut contents, terms) = (std::mem::take(&mut self.contents), FixedState::default());
        let reactions = list.reactions.iter().map(|&(report, term)| (report, terms.hash_one(term)));
        for (report, detail) in self.details.drain(..).chain(reactions) {
            contents[report as usize] = contents[report as usize].wrapping_add(detail);
        }
        let is_case = |key: &(u64, u32)| list.reports[key.1 as usize].dropped.is_none();
        let mut keys: Vec<(u64, u32)> = contents.into_iter().zip(0..).filter(is_case).collect();
        keys.par_sort_unstable();
        let mut alike: Vec<usize> = repeats(&keys).map(|pair| pair.1).collect();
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
