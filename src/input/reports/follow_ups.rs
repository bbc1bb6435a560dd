//! VAERS's follow-up reports. The first report is the case, and a later one can only add terms to
//! it.

use super::line_list::LineList;
use super::report::Reason;
use crate::study::calendar::Day;

/// Orders days of receipt, an unknown one last.
pub fn lateness(received: Option<Day>) -> Day {
    received.unwrap_or(Day::MAX)
}

/// Gives each case the terms of its follow-ups. `cases` pairs each follow-up, in order, with its
/// first report if the files have that. The list's reactions are sorted.
pub fn add_terms(list: &mut LineList, cases: &[(u32, Option<u32>)]) {
    for &(follow_up, case) in cases {
        let report = &mut list.reports[follow_up as usize];
        let Some(case) = case else {
            report.dropped = Some(Reason::NoFirstReport);
            continue;
        };
        let received = report.received();
        let start = list.reactions.partition_point(|&(row, _)| row < follow_up);
        for &(_, term) in list.reactions[start..].iter().take_while(|&&(row, _)| row == follow_up) {
            let pair = (case, term);
            if list.reactions.binary_search(&pair).is_err() {
                let known = list.added.entry(pair).or_insert(received);
                *known = std::cmp::min_by_key(*known, received, |&day| lateness(day));
                list.reports[case as usize].has_reaction = true;
            }
        }
    }
    if !list.added.is_empty() {
        list.findings.tally("a term that a follow-up added to its first report", list.added.len());
        list.reactions.extend(list.added.keys());
        list.reactions.sort_unstable();
    }
}
