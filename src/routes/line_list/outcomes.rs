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
use crate::study::names::{key, nearly_same};
use crate::text::{listed, nearest, quoted};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashSet};

/// A longer "reaction" is a narrative.
const LONGEST_TERM: usize = 60;
/// The longest that MedDRA allows.
const LONGEST_CODED_TERM: usize = 100;

/// One or more reactions that are counted together, with the reports that list them.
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
    /// Returns one of its reports with this outcome's own onset, and received when it was first
    /// known to be a case of this outcome.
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

/// Returns the reactions that were asked for. Commas part them, except within a term that the list
/// has.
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
            let length = known.unwrap_or_else(|| 1 + later.iter().take_while(qualifies).count());
            terms.push(rest[..length].join(", "));
            rest = &rest[length..];
        }
    }
    terms
}

/// Returns the reports that have an outcome's terms only from follow-ups, each with the day of the
/// first such follow-up.
fn added(list: &LineList, terms: &[usize], reports: &[u32]) -> BTreeMap<u32, Option<Day>> {
    let first_known = |&report: &u32| {
        list.added.range((report, 0)..=(report, u32::MAX)).next()?;
        let pairs = terms.iter().map(|&term| (report, term as u32));
        let days = pairs
            .filter(|pair| list.reactions.binary_search(pair).is_ok())
            .map(|pair| list.added.get(&pair).copied());
        let days: Vec<Option<Day>> = days.collect::<Option<_>>()?;
        let earliest = days.into_iter().min_by_key(|&day| lateness(day))?;
        Some((report, earliest))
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
    let is_of_outcome = |&&(_, term): &&(u32, u32)| terms.contains(&(term as usize));
    list.own_onsets.keys().filter(is_of_outcome).filter_map(first).collect()
}

/// Refuses a reaction that reports list only within longer terms.
fn only_in_wider(list: &LineList, reaction: &str, wider: &[usize], file: &str) -> Error {
    let terms = wider.iter().map(|&term| &list.terms.shown[term]);
    let mut names: Vec<String> =
        terms.filter(|term| wider_terms::may_be_named(term)).map(|term| quoted(term)).collect();
    if names.len() < wider.len() {
        names.push("free text".into());
    }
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

/// An outcome's name and reports, before its window and onsets are known.
struct Members {
    name: String,
    reports: Vec<u32>,
}

/// The wanted reactions, matched with the terms of a list.
struct Matching<'a> {
    list: &'a LineList,
    settings: &'a Settings,
    wanted: &'a [&'a str],
    /// For each term, the kept reports that list it.
    by_term: Vec<Vec<u32>>,
    /// The terms that may be shown, the commonest first.
    common: Vec<usize>,
    /// For each wanted reaction, the longer terms that hold it.
    holding: Vec<Vec<usize>>,
}

impl<'a> Matching<'a> {
    fn new(list: &'a LineList, wanted: &'a [&'a str], settings: &'a Settings) -> Self {
        let mut by_term: Vec<Vec<u32>> = vec![Vec::new(); list.terms.shown.len()];
        for &(report, term) in &list.reactions {
            if is_kept(list, report) {
                by_term[term as usize].push(report);
            }
        }
        let common = common_terms(list, &by_term, settings);
        let holding = wider_terms::holding(list, wanted);
        Self { list, settings, wanted, by_term, common, holding }
    }

    fn common_names(&self) -> impl Iterator<Item = &str> {
        self.common.iter().map(|&term| self.list.terms.shown[term].as_str())
    }

    /// Returns the longer terms that hold a reaction, if it is a wanted one.
    fn wider(&self, reaction: &str) -> &[usize] {
        let place = self.wanted.iter().position(|wanted| *wanted == reaction);
        place.map_or(&[], |place| &self.holding[place])
    }

    fn is_taken_in(&self, wider_term: usize) -> bool {
        wider_terms::is_counted(&self.list.terms.shown[wider_term], self.settings)
    }

    /// Returns the terms that count as a reaction: its own, and the wider ones that were taken in.
    fn counted_as(&self, reaction: &str) -> Vec<usize> {
        let taken_in = self.wider(reaction).iter().copied().filter(|&term| self.is_taken_in(term));
        self.list.terms.find(reaction).into_iter().chain(taken_in).collect()
    }

    fn reports_of(&self, reaction: &str) -> Vec<u32> {
        self.counted_as(reaction).iter().flat_map(|&term| &self.by_term[term]).copied().collect()
    }

    /// Refuses wanted reactions of which not one is listed.
    fn require_any(&self, file: &str) -> Result<()> {
        let Some(first) = self.wanted.first() else { return Ok(()) };
        if self.wanted.iter().any(|reaction| !self.counted_as(reaction).is_empty()) {
            return Ok(());
        }
        if let Some(reaction) = self.wanted.iter().find(|reaction| !self.wider(reaction).is_empty())
        {
            return Err(only_in_wider(self.list, reaction, self.wider(reaction), file));
        }
        let common: Vec<&str> = self.common_names().collect();
        Err(not_listed(first, &common).in_file(file))
    }

    /// Returns the members of each outcome. Names that are spelt alike make one outcome.
    fn members(&self) -> Vec<Members> {
        let alone = |name: &str| Members { name: name.into(), reports: self.reports_of(name) };
        let mut all: Vec<Members> = match (self.settings.each_reaction, self.wanted) {
            (true, []) => self.common_names().map(alone).collect(),
            (true, wanted) => wanted.iter().copied().map(alone).collect(),
            (false, []) => {
                let every = 0..self.list.reports.len() as u32;
                let reports = every.filter(|&report| is_kept(self.list, report)).collect();
                vec![Members { name: "any reaction".into(), reports }]
            }
            (false, wanted) => {
                let reports = wanted.iter().flat_map(|name| self.reports_of(name)).collect();
                vec![Members { name: wanted.join(" or "), reports }]
            }
        };
        let mut seen = HashSet::new();
        all.retain(|members| seen.insert(key(&members.name)));
        all
    }

    /// Returns an outcome's risk window. That of the rates stands unless the settings give one.
    fn window(&self, outcome: &str, rates: Option<&Records>) -> Result<Window> {
        if self.settings.risk_window.is_none()
            && let Some(window) = rates.and_then(|rates| window_in_rates(rates, outcome))
        {
            return Ok(window);
        }
        // Reactions that are counted together take the published window of the first.
        let reaction = match self.wanted.first() {
            Some(first) if !self.settings.each_reaction => first,
            _ => outcome,
        };
        self.settings.for_outcome(|name| key(name) == key(outcome))?.window_for(reaction)
    }

    fn outcome(&self, members: Members, rates: Option<&Records>) -> Result<Outcome> {
        let Members { name, reports } = members;
        let terms = if self.settings.each_reaction { &[name.as_str()][..] } else { self.wanted };
        let counted: Vec<usize> = terms.iter().flat_map(|term| self.counted_as(term)).collect();
        let wider = terms.iter().flat_map(|term| self.wider(term)).copied();
        Ok(Outcome {
            window: self.window(&name, rates)?,
            added: added(self.list, &counted, &reports),
            onsets: onsets(self.list, &counted),
            wider: wider.filter(|&term| !self.is_taken_in(term)).collect(),
            terms: terms.iter().map(|&term| term.into()).collect(),
            name,
            reports,
        })
    }
}

fn is_kept(list: &LineList, report: u32) -> bool {
    list.reports[report as usize].dropped.is_none()
}

fn window_in_rates(rates: &Records, outcome: &str) -> Option<Window> {
    let index = if rates.outcomes.shown.is_empty() { 0 } else { rates.outcomes.find(outcome)? };
    rates.rows.iter().filter(|row| row.outcome == index).find_map(|row| row.window)
}

/// Lists each outcome's reports once and in order. Returns whether each report belongs to any.
fn tidy_members(all: &mut [Members], reports: usize) -> Vec<bool> {
    let mut belongs = vec![false; reports];
    for members in all {
        members.reports.sort_unstable();
        members.reports.dedup();
        for &report in &members.reports {
            belongs[report as usize] = true;
        }
    }
    belongs
}

/// Returns the outcomes that the settings make of a list, and drops the reports that belong to
/// none.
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
    let matching = Matching::new(list, &wanted, settings);
    matching.require_any(file)?;
    let mut members = matching.members();
    if members.len() > limits::OUTCOMES {
        return Err(limits::exceeded("reactions", limits::OUTCOMES as u64)
            .in_file(file)
            .remedy(say!["Raise ", Key::MinReports.ask(), ", or name the reactions."]));
    }
    let belongs = tidy_members(&mut members, list.reports.len());
    let outcomes = members.into_iter().map(|members| matching.outcome(members, rates)).collect();
    for (report, _) in list.reports.iter_mut().zip(belongs).filter(|(_, belongs)| !belongs) {
        report.drop_for(if report.has_reaction {
            Reason::OtherReaction
        } else {
            Reason::NoReaction
        });
    }
    outcomes
}

/// Returns, for each report, `start` folded over its outcomes. Reports are taken a block at a time,
/// to stay in the cache.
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
            let before_block = outcome.reports.partition_point(|&i| (i as usize) < first);
            let members = &outcome.reports[before_block..];
            for i in members.iter().map(|&i| i as usize - first).take_while(|&i| i < BLOCK) {
                values[i] =
                    fold(values[i], &outcome.report(reports, (first + i) as u32), outcome.window);
            }
        }
    });
    values
}

/// Describes each term that is spelt nearly as an outcome's is, and is not counted with it.
pub fn near_terms(list: &LineList, outcomes: &[Outcome], settings: &Settings) -> Vec<String> {
    let counted: Vec<&str> =
        outcomes.iter().flat_map(|outcome| &outcome.terms).map(String::as_str).take(200).collect();
    let is_elsewhere =
        |term: &str| settings.each_reaction || counted.iter().all(|name| key(name) != key(term));
    let is_taken_in = |term: &str, name: &str| {
        wider_terms::is_counted(term, settings) && key(term).contains(&key(name))
    };
    let near = |(i, name): (usize, &&str)| {
        let is_new = |term: &str| counted[..i].iter().all(|earlier| key(earlier) != key(term));
        let term = list
            .terms
            .shown
            .iter()
            .filter(|term| !is_taken_in(term, name))
            .find(|term| nearly_same(term, name) && is_elsewhere(term) && is_new(term))?;
        Some(format!("{} is not counted as {}", quoted(term), quoted(name)))
    };
    counted.iter().enumerate().filter_map(near).collect()
}

/// Returns, quoted, the reactions that were asked for and that no report lists.
pub fn unseen(list: &LineList, outcomes: &[Outcome], settings: &Settings) -> Vec<String> {
    let takes_wider = settings.reaction_match.is_some() || !settings.also_count.is_empty();
    let is_taken_in = |term: &String| {
        takes_wider
            && outcomes.iter().any(|outcome| outcome.name == *term && !outcome.reports.is_empty())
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
