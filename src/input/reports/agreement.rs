//! Whether rows with one identifier are one report. They are merged unasked only if they agree.

use super::duplicates::{Hashed, Person};
use super::line_list::LineList;
use crate::notice::{Concern, Doubt, Notice, Reading};
use crate::settings::Key;
use crate::settings::preparing::SameIdentifier;
use crate::study::Account;
use crate::text::count;

/// A row is compared with only so many before it, in case a whole file has one identifier.
const MOST_COMPARED: usize = 32;

/// The rows of one identifier, in order.
pub type Group<'a> = &'a [Hashed];

/// How a row stands to an earlier one with its identifier, from the closest to the furthest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    Agrees,
    /// They disagree, but in the way that a follow-up would.
    LikeFollowUp,
    Disagrees,
    /// Another site's report, or the same person's after a later dose.
    Separate,
}

/// A row and the earlier report that is closest to it.
struct Match {
    first: usize,
    later: usize,
    relation: Relation,
}

/// Sorts the rows that share identifiers into reports.
pub struct Sorting<'a> {
    list: &'a LineList,
    persons: &'a [Person],
    groups: &'a [Group<'a>],
    /// Each site numbers its own reports.
    is_by_site: bool,
}

/// Whether both are known, and are not the same.
fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a != b)
}

impl<'a> Sorting<'a> {
    pub fn new(list: &'a LineList, persons: &'a [Person], groups: &'a [Group<'a>]) -> Self {
        let sorting = Self { list, persons, groups, is_by_site: false };
        Self { is_by_site: sorting.sites_have_own_numbers(), ..sorting }
    }

    /// Whether each site numbers its own reports. That is so if several of the identifiers that
    /// sites share, and most of them, are of different events.
    fn sites_have_own_numbers(&self) -> bool {
        let neighbours = self.groups.iter().flat_map(|group| group.windows(2));
        let rows = neighbours.map(|pair| [pair[0].row(), pair[1].row()]);
        let shared: Vec<[usize; 2]> = rows.filter(|&rows| self.sites_differ(rows)).collect();
        let is_other = |rows: &&[usize; 2]| {
            let [a, b] = rows.map(|row| &self.list.reports[row]);
            self.people_differ(**rows)
                || differ(a.vaccinated, b.vaccinated)
                || differ(a.onset_day(), b.onset_day())
        };
        let others = shared.iter().filter(is_other).count();
        others > 1 && 2 * others > shared.len()
    }

    fn sites_differ(&self, rows: [usize; 2]) -> bool {
        let [a, b] = rows.map(|row| Some(self.persons[row].site).filter(|&site| site != 0));
        differ(a, b)
    }

    /// Whether the sexes or the ages differ. A birthday may fall between a report and its
    /// follow-up.
    fn people_differ(&self, rows: [usize; 2]) -> bool {
        let sexes = rows.map(|row| Some(self.persons[row].sex).filter(|sex| !b"\0u".contains(sex)));
        let ages = rows.map(|row| self.list.reports[row].age);
        differ(sexes[0], sexes[1])
            || ages[0].zip(ages[1]).is_some_and(|(a, b)| (a - b).abs() > 1.01)
    }

    fn relation(&self, rows: [usize; 2]) -> Relation {
        let [a, b] = rows.map(|row| &self.list.reports[row]);
        if self.is_by_site && self.sites_differ(rows) {
            return Relation::Separate;
        }
        if self.people_differ(rows) {
            return Relation::Disagrees;
        }
        if differ(a.vaccinated, b.vaccinated) {
            let first_onset = a.onset_day().min(b.onset_day());
            let is_later_dose =
                first_onset.is_some() && first_onset < a.vaccinated.max(b.vaccinated);
            return if is_later_dose { Relation::Separate } else { Relation::Disagrees };
        }
        if self.sites_differ(rows) {
            return Relation::Disagrees;
        }
        let is_new = |term| self.list.terms_of(rows[0]).all(|known| known != term);
        if !differ(a.onset_day(), b.onset_day())
            || (a.has_reaction && b.has_reaction && self.list.terms_of(rows[1]).all(is_new))
        {
            return Relation::Agrees;
        }
        let have_ages = a.age.is_some() && b.age.is_some();
        if have_ages { Relation::LikeFollowUp } else { Relation::Disagrees }
    }

    /// Matches each later row with a report, and merges it there if it is no further than
    /// `furthest`.
    fn matches(&self, furthest: Relation) -> Vec<Match> {
        let mut matches = Vec::new();
        let mut owners: Vec<usize> = Vec::new();
        for group in self.groups {
            owners.clear();
            for (i, key) in group.iter().enumerate() {
                let closest = self.closest(&group[..i], &owners, key.row());
                let merged = closest.as_ref().filter(|found| found.relation <= furthest);
                owners.push(merged.map_or(key.row(), |found| found.first));
                matches.extend(closest);
            }
        }
        matches
    }

    /// Returns the report that a row is closest to. A row is as far from a report as from the
    /// furthest of that report's rows. `owners` gives the first row of each earlier row's report.
    fn closest(&self, earlier: Group, owners: &[usize], later: usize) -> Option<Match> {
        let mut reports: Vec<Match> = Vec::new();
        for (key, &first) in earlier.iter().zip(owners).rev().take(MOST_COMPARED) {
            let relation = self.relation([key.row(), later]);
            match reports.iter_mut().find(|report| report.first == first) {
                Some(known) => known.relation = known.relation.max(relation),
                None => reports.push(Match { first, later, relation }),
            }
        }
        reports.into_iter().min_by_key(|report| (report.relation, report.first))
    }

    /// Returns each row to be merged, after its report's first row, and asks about any that
    /// disagree.
    pub fn pairs(
        &self,
        answer: Option<SameIdentifier>,
        account: &mut Account,
    ) -> Vec<(usize, usize)> {
        let mut furthest = Relation::Agrees;
        let mut matches = self.matches(furthest);
        if answer.or_else(|| self.ask(&matches, account)) == Some(SameIdentifier::FollowUps) {
            furthest = Relation::Disagrees;
            matches = self.matches(furthest);
        }
        if self.is_by_site {
            let words = "each site numbers its own reports, so those of two sites were not merged";
            account.remark(Concern::Duplicates, self.list.file_of(0), words);
        }
        let merged = matches.iter().filter(|found| found.relation <= furthest);
        merged.map(|found| (found.first, found.later)).collect()
    }

    /// Asks if there is a doubt, and returns the likelier reading.
    fn ask(&self, matches: &[Match], account: &mut Account) -> Option<SameIdentifier> {
        let notice = self.doubt(matches, "")?;
        let rows = |relation| matches.iter().filter(|found| found.relation == relation).count();
        let mut readings = [
            Reading::new("different reports", Key::SameIdentifier.set_to("different-reports")),
            Reading::new(
                "follow-ups of one report, whose first row stands",
                Key::SameIdentifier.set_to("follow-ups"),
            ),
        ];
        let mut taken = SameIdentifier::DifferentReports;
        if rows(Relation::LikeFollowUp) > rows(Relation::Disagrees) {
            readings.reverse();
            taken = SameIdentifier::FollowUps;
        }
        account.ask(notice.asking(Doubt::Firm, readings));
        Some(taken)
    }

    /// Names the rows that disagree, which is all that can be done where they must be merged.
    pub fn warn_of_conflicts(&self, account: &mut Account) {
        let outcome = "; other rows refer to reports by identifier, so they were merged into the \
            first; if they are different reports, give each its own identifier";
        let mut matches = self.matches(Relation::Separate);
        for found in &mut matches {
            found.relation = found.relation.min(Relation::Disagrees);
        }
        if let Some(notice) = self.doubt(&matches, outcome) {
            account.ask(notice);
        }
    }

    /// Describes the rows that disagree, if there are any. `outcome` ends the sentence.
    fn doubt(&self, matches: &[Match], outcome: &str) -> Option<Notice> {
        let is_open =
            |found: &&Match| matches!(found.relation, Relation::LikeFollowUp | Relation::Disagrees);
        let example = matches.iter().filter(is_open).min_by_key(|found| found.later)?;
        let words = format!(
            "in {}, an earlier identifier comes again with another person, site or date, as here \
             that of line {}{outcome}",
            count(matches.iter().filter(is_open).count(), "row"),
            self.list.reports[example.first].line,
        );
        let notice =
            Notice::new(Concern::Duplicates, words).in_file(self.list.file_of(example.later));
        Some(notice.at_line(Some(self.list.reports[example.later].line.into())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_value_differs_from_nothing() {
        assert!(differ(Some(1), Some(2)));
        assert!(!differ(Some(1), Some(1)));
        assert!(!differ(Some(1), None));
    }
}
