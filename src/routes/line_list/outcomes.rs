//! Which outcomes the reactions make, and which reports belong to each.

use super::wider_terms;
use crate::error::{Error, Need, Result};
use crate::input::columns::report::Column;
use crate::input::reports::follow_ups::lateness;
use crate::input::reports::read::LineList;
use crate::input::reports::report::{Reason, Report};
use crate::input::rows::Records;
use crate::notice::{Concern, say};
use crate::routes::pooling::as_in;
use crate::settings::{Key, Settings, Window};
use crate::study::calendar::Day;
use crate::study::limits;
use crate::study::names::key;
use crate::study::names::nearly_same;
use crate::text::{listed, nearest, quoted};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// A longer "reaction" is a narrative.
const LONGEST_TERM: usize = 60;
/// The longest that MedDRA allows.
const LONGEST_CODED_TERM: usize = 100;

#[derive(Debug)]
pub struct Outcome {
    pub name: String,
    pub window: Window,
    /// The reactions that make it up. There are none if any reaction counts.
    terms: Vec<String>,
    /// Indices of its reports, in order.
    pub reports: Vec<u32>,
    /// The reports that belong to it only by a follow-up, with the day on which that was received.
    added: BTreeMap<u32, Option<Day>>,
    /// The reports in which its terms began on another day than the report's first reaction.
    onsets: BTreeMap<u32, Day>,
    /// The list's terms that hold one of its own, and are not counted.
    pub wider: Vec<usize>,
}

impl Outcome {
    /// One of its reports, received when it was first known to be a case of this outcome.
    pub fn report(&self, reports: &[Report], index: u32) -> Report {
        let mut report = reports[index as usize];
        if let Some(&onset) = self.onsets.get(&index) {
            report.onset = Some(onset);
            report.tto = report.vaccinated.map(|day| onset - day);
        }
        match self.added.get(&index) {
            Some(&day) if lateness(day) > lateness(report.received()) => {
                Report { reported: None, submitted: day, ..report }
            }
            _ => report,
        }
    }
}

/// The reactions that were asked for. Commas part them, except within a term that the list has.
fn wanted(list: &LineList, settings: &Settings) -> Vec<String> {
    let mut terms = Vec::new();
    for text in &settings.reaction {
        let pieces: Vec<&str> =
            text.split(',').map(str::trim).filter(|piece| !piece.is_empty()).collect();
        let mut rest = &pieces[..];
        while let [first, later @ ..] = rest {
            // In a week with no "Hallucination, visual", that still does not ask for every
            // hallucination.
            let qualifies = |piece: &&&str| {
                let is_coded = list.is_coded && first.starts_with(char::is_uppercase);
                is_coded
                    && piece.starts_with(char::is_lowercase)
                    && list.terms.find(piece).is_none()
            };
            let known = (2..=rest.len().min(5))
                .rfind(|&n| list.terms.find(&rest[..n].join(", ")).is_some());
            let own;
            (own, rest) = rest
                .split_at(known.unwrap_or_else(|| 1 + later.iter().take_while(qualifies).count()));
            terms.push(own.join(", "));
        }
    }
    terms
}

/// Those of an outcome's reports that have none of its terms but from follow-ups.
fn added(list: &LineList, terms: &[usize], reports: &[u32]) -> BTreeMap<u32, Option<Day>> {
    let first_known = |&report: &u32| {
        list.added.range((report, 0)..=(report, u32::MAX)).next()?;
        let pairs = terms.iter().map(|&term| (report, term as u32));
        let days = pairs
            .filter(|pair| list.reactions.binary_search(pair).is_ok())
            .map(|pair| list.added.get(&pair).copied());
        Some((
            report,
            days.collect::<Option<Vec<_>>>()?.into_iter().min_by_key(|&day| lateness(day))?,
        ))
    };
    reports.iter().filter_map(first_known).collect()
}

/// Returns the first onset among an outcome's terms, for the reports whose terms have their own.
fn onsets(list: &LineList, terms: &[usize]) -> BTreeMap<u32, Day> {
    let first = |&(report, _): &(u32, u32)| {
        let pairs = terms.iter().map(|&term| (report, term as u32));
        let listed = pairs.filter(|pair| list.reactions.binary_search(pair).is_ok());
        let usual = list.reports[report as usize].onset_day();
        let days = listed.filter_map(|pair| list.own_onsets.get(&pair).copied().or(usual));
        Some((report, days.min()?))
    };
    let is_own = |pair: &&(u32, u32)| terms.contains(&(pair.1 as usize));
    list.own_onsets.keys().filter(is_own).filter_map(first).collect()
}

/// Refuses a reaction that reports list only within longer terms.
fn only_in_wider(list: &LineList, reaction: &str, wider: &[usize], file: &str) -> Error {
    let terms = wider.iter().map(|&term| &list.terms.shown[term]);
    let mut names: Vec<String> =
        terms.filter(|term| wider_terms::may_be_named(term)).map(|term| quoted(term)).collect();
    names.extend((names.len() < wider.len()).then(|| "free text".into()));
    let problem = format!(
        "no report lists the reaction {} but as part of {}",
        quoted(reaction),
        listed(names)
    );
    Error::new(Concern::Outcomes, problem).in_file(file).remedy(say![
        "To count all such terms, add ",
        Key::ReactionMatch.set_to("part"),
        "; to count some, name each with ",
        Key::AlsoCount.ask(),
        "."
    ])
}

/// Refuses a reaction that no report lists.
fn not_listed(unknown: &str, common: &[&str]) -> Error {
    let known = if common.is_empty() {
        "Check its spelling.".into()
    } else {
        format!("The commonest are {}.", listed(common.iter().copied().take(8).map(quoted)))
    };
    let remedy = nearest(unknown, common.iter().copied())
        .map_or(known, |near| format!("Did you mean {}?", quoted(near)));
    Error::new(Concern::Outcomes, format!("no report lists the reaction {}", quoted(unknown)))
        .remedy(say![remedy, " Change ", Key::Reaction.ask(), "."])
}

/// Returns the terms that may be shown, the commonest first.
fn common_terms(list: &LineList, by_term: &[Vec<u32>], settings: &Settings) -> Vec<usize> {
    let longest = if list.is_coded { LONGEST_CODED_TERM } else { LONGEST_TERM };
    // Only a term that several people used can leave the file unasked: a rare one may be free text.
    let mut common: Vec<usize> = (0..by_term.len())
        .filter(|&t| {
            by_term[t].len() as u64 >= settings.min_reports
                && list.terms.shown[t].chars().count() <= longest
        })
        .collect();
    common.sort_by_key(|&t| std::cmp::Reverse(by_term[t].len()));
    common
}

/// Lists each outcome's reports once and in order. Returns whether each report belongs to any.
fn tidy_members(groups: &mut [(String, Vec<u32>)], reports: usize) -> Vec<bool> {
    let mut belongs = vec![false; reports];
    for (_, reports) in groups {
        reports.sort_unstable();
        reports.dedup();
        for &report in &*reports {
            belongs[report as usize] = true;
        }
    }
    belongs
}

/// Drops the reports that belong to no outcome.
pub fn outcomes(
    list: &mut LineList,
    rates: Option<&Records>,
    file: &str,
    settings: &Settings,
) -> Result<Vec<Outcome>> {
    let wanted = wanted(list, settings);
    let wanted: Vec<&str> = wanted.iter().map(String::as_str).collect();
    if (settings.each_reaction || !wanted.is_empty()) && !list.columns.contains(&Column::Reactions)
    {
        return Err(Error::new(Concern::Columns, "there is no column of reactions")
            .in_file(file)
            .remedy(say!["Name it, ", as_in(Key::Column.such_as("reactions=HEADER")), "."])
            .needing(Need::Mapping));
    }
    let is_live = |report: u32| list.reports[report as usize].dropped.is_none();
    let mut by_term: Vec<Vec<u32>> = vec![Vec::new(); list.terms.shown.len()];
    for &(report, term) in list.reactions.iter().filter(|pair| is_live(pair.0)) {
        by_term[term as usize].push(report);
    }
    let common = common_terms(list, &by_term, settings);
    let names = || common.iter().map(|&t| list.terms.shown[t].as_str());
    let holding = wider_terms::holding(list, &wanted);
    let is_counted = |term: &usize| wider_terms::is_counted(&list.terms.shown[*term], settings);
    let wider = |name: &str| {
        let place = wanted.iter().position(|own| *own == name);
        place.map_or(&[][..], |place| &holding[place])
    };
    let counted_as = |name: &str| -> Vec<usize> {
        list.terms
            .find(name)
            .into_iter()
            .chain(wider(name).iter().copied().filter(is_counted))
            .collect()
    };
    if let Some(unknown) =
        wanted.first().filter(|_| wanted.iter().all(|term| counted_as(term).is_empty()))
    {
        if let Some(name) = wanted.iter().find(|name| !wider(name).is_empty()) {
            return Err(only_in_wider(list, name, wider(name), file));
        }
        return Err(not_listed(unknown, &names().collect::<Vec<_>>()).in_file(file));
    }
    let of_term = |name: &str| -> Vec<u32> {
        counted_as(name).iter().flat_map(|&term| &by_term[term]).copied().collect()
    };
    let mut groups: Vec<(String, Vec<u32>)> = match (settings.each_reaction, wanted.is_empty()) {
        (true, true) => names().map(|term| (term.into(), of_term(term))).collect(),
        (true, false) => wanted.iter().map(|&term| (term.into(), of_term(term))).collect(),
        (false, true) => {
            vec![(
                "any reaction".into(),
                (0..list.reports.len() as u32).filter(|&r| is_live(r)).collect(),
            )]
        }
        (false, false) => {
            vec![(wanted.join(" or "), wanted.iter().flat_map(|term| of_term(term)).collect())]
        }
    };
    let mut seen = std::collections::HashSet::new();
    groups.retain(|group| seen.insert(key(&group.0)));
    if groups.len() > limits::OUTCOMES {
        return Err(limits::exceeded("reactions", limits::OUTCOMES as u64)
            .in_file(file)
            .remedy(say!["Raise ", Key::MinReports.ask(), ", or name the reactions."]));
    }
    let belongs = tidy_members(&mut groups, list.reports.len());
    let outcome = |(name, reports): (String, Vec<u32>)| {
        let of_rates = rates.filter(|_| settings.risk_window.is_none()).and_then(|rates| {
            let index =
                if rates.outcomes.shown.is_empty() { 0 } else { rates.outcomes.find(&name)? };
            rates.rows.iter().filter(|row| row.outcome == index).find_map(|row| row.window)
        });
        let own = || {
            settings.for_outcome(|own| key(own) == key(&name))?.window_for(
                wanted.first().filter(|_| !settings.each_reaction).unwrap_or(&name.as_str()),
            )
        };
        let terms = if settings.each_reaction { &[name.as_str()][..] } else { &wanted };
        let counted: Vec<usize> = terms.iter().flat_map(|term| counted_as(term)).collect();
        let wider = terms.iter().flat_map(|term| wider(term)).copied();
        Ok(Outcome {
            window: of_rates.map_or_else(own, Ok)?,
            added: added(list, &counted, &reports),
            onsets: onsets(list, &counted),
            wider: wider.filter(|term| !is_counted(term)).collect(),
            terms: terms.iter().map(|&term| term.into()).collect(),
            name,
            reports,
        })
    };
    let outcomes = groups.into_iter().map(outcome).collect();
    for (report, _) in list.reports.iter_mut().zip(belongs).filter(|(_, belongs)| !belongs) {
        report.drop_for(if report.has_reaction {
            Reason::OtherReaction
        } else {
            Reason::NoReaction
        });
    }
    outcomes
}

/// For each report, `start` folded over its outcomes. Reports are taken a block at a time, to stay
/// in the cache.
pub fn fold_by_report<T: Copy + Send>(
    reports: &[Report],
    outcomes: &[Outcome],
    start: T,
    fold: impl Fn(T, &Report, Window) -> T + Sync,
) -> Vec<T> {
    const BLOCK: usize = 4096;
    let mut values = vec![start; reports.len()];
    values.par_chunks_mut(BLOCK).enumerate().for_each(|(block, values)| {
        let first = block * BLOCK;
        for outcome in outcomes {
            let members =
                &outcome.reports[outcome.reports.partition_point(|&i| (i as usize) < first)..];
            for i in members.iter().map(|&i| i as usize - first).take_while(|&i| i < BLOCK) {
                values[i] =
                    fold(values[i], &outcome.report(reports, (first + i) as u32), outcome.window);
            }
        }
    });
    values
}

/// Pairs of an outcome's term and another term that is nearly the same, whose reports it does not
/// have.
pub fn near_terms(list: &LineList, outcomes: &[Outcome], settings: &Settings) -> Vec<String> {
    let own: Vec<&str> =
        outcomes.iter().flat_map(|outcome| &outcome.terms).map(String::as_str).take(200).collect();
    let is_elsewhere =
        |term: &str| settings.each_reaction || own.iter().all(|name| key(name) != key(term));
    let is_taken_in = |term: &str, name: &str| {
        wider_terms::is_counted(term, settings) && key(term).contains(&key(name))
    };
    let near = |(i, name): (usize, &&str)| {
        let is_new = |term: &str| own[..i].iter().all(|earlier| key(earlier) != key(term));
        let term = list
            .terms
            .shown
            .iter()
            .filter(|term| !is_taken_in(term, name))
            .find(|term| nearly_same(term, name) && is_elsewhere(term) && is_new(term))?;
        Some(format!("{} is not counted as {}", quoted(term), quoted(name)))
    };
    own.iter().enumerate().filter_map(near).collect()
}

/// The reactions that were asked for and that no report lists.
pub fn unseen(list: &LineList, outcomes: &[Outcome], settings: &Settings) -> Vec<String> {
    let takes_wider = settings.reaction_match.is_some() || !settings.also_count.is_empty();
    let is_taken_in = |term: &String| {
        takes_wider && outcomes.iter().any(|own| own.name == *term && !own.reports.is_empty())
    };
    let wanted = wanted(list, settings);
    let unseen = wanted.iter().filter(|term| list.terms.find(term).is_none() && !is_taken_in(term));
    unseen.map(|term| quoted(term)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_report_meets_its_own_outcomes_across_blocks() {
        let reports: Vec<Report> =
            (0..10_000).map(|line| Report { line, ..Report::default() }).collect();
        let multiples = |step: i32| Outcome {
            name: String::new(),
            terms: Vec::new(),
            window: Window { first: 0, last: step },
            reports: (0..10_000).step_by(step as usize).collect(),
            added: BTreeMap::new(),
            onsets: BTreeMap::new(),
            wider: Vec::new(),
        };
        let sums = fold_by_report(&reports, &[2, 3].map(multiples), 0, |sum, report, window| {
            assert_eq!(report.line % window.last as u32, 0);
            sum + window.last
        });
        assert!(sums.iter().enumerate().all(|(i, &sum)| sum == [5, 0, 2, 3, 2, 0][i % 6]));
    }
}
