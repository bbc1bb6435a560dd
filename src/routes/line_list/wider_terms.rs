//! Terms that hold a wanted reaction, as "Viral myocarditis" holds "Myocarditis".

use super::clean::check_order;
use super::outcomes::Outcome;
use super::tabulate::{Contrast, Tabulation};
use crate::input::reports::read::LineList;
use crate::input::reports::report::Reason;
use crate::notice::{Concern, Doubt, Notice, Reading, Totals};
use crate::settings::preparing::ReactionMatch;
use crate::settings::{Key, Settings};
use crate::study::account::Findings;
use crate::study::names::{key, words};
use crate::text::{count, listed, quoted};
use std::collections::BTreeMap;

/// A shorter name must be a whole word, since "Rash" is no part of "Crash".
const SHORTEST_PART: usize = 6;
/// A term of more words is a narrative, which is never shown.
const MOST_WORDS: usize = 6;
/// So many terms are offered one by one.
const MOST_OFFERED: usize = 4;

/// Returns the words of a text with a space on both sides of each, so that whole words can be
/// found.
fn spaced(text: &str) -> String {
    format!(" {} ", words(text).join(" "))
}

/// Returns, for each wanted reaction, the list's terms that hold it and are not themselves wanted.
pub fn holding(list: &LineList, wanted: &[&str]) -> Vec<Vec<usize>> {
    if wanted.is_empty() {
        return Vec::new();
    }
    let exact: Vec<usize> = wanted.iter().filter_map(|name| list.terms.find(name)).collect();
    let terms: Vec<String> = list.terms.shown.iter().map(|term| spaced(term)).collect();
    let holders = |name: &&str| {
        let whole = spaced(name);
        let part = if whole.trim().len() < SHORTEST_PART { &whole } else { whole.trim() };
        // "Grade 1" is no part of "Grade 12".
        let ends_in_word = words(name)
            .last()
            .is_some_and(|last| last.len() > 2 && last.starts_with(char::is_alphabetic));
        let part = if ends_in_word { part } else { &whole };
        (0..terms.len()).filter(|t| terms[*t].contains(part) && !exact.contains(t)).collect()
    };
    wanted.iter().map(holders).collect()
}

/// Whether the user has taken a wider term in.
pub fn is_counted(term: &str, settings: &Settings) -> bool {
    settings.reaction_match == Some(ReactionMatch::Part)
        || settings.also_count.iter().any(|taken_in| key(taken_in) == key(term))
}

/// Whether a term is short enough to be shown, and so is no narrative.
pub fn may_be_named(term: &str) -> bool {
    words(term).len() <= MOST_WORDS && term.chars().count() <= 60
}

/// A report that an outcome would gain if a wider term were counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Gain {
    report: u32,
    outcome: usize,
}

/// Returns what each wider term would add, by the term's index.
fn gains(list: &LineList, outcomes: &[Outcome]) -> BTreeMap<usize, Vec<Gain>> {
    let mut takers: Vec<Vec<usize>> = vec![Vec::new(); list.terms.shown.len()];
    for (index, outcome) in outcomes.iter().enumerate() {
        for &term in &outcome.wider {
            takers[term].push(index);
        }
    }
    let mut gains: BTreeMap<usize, Vec<Gain>> = BTreeMap::new();
    for &(report, term) in &list.reactions {
        for &outcome in &takers[term as usize] {
            let dropped = list.reports[report as usize].dropped;
            if matches!(dropped, None | Some(Reason::OtherReaction))
                && outcomes[outcome].reports.binary_search(&report).is_err()
            {
                gains.entry(term as usize).or_default().push(Gain { report, outcome });
            }
        }
    }
    gains
}

/// Counts the events that reports would add, unless only reading them again can tell.
fn events_of(gains: &[Gain], tabulation: &Tabulation, outcomes: &[Outcome]) -> Option<usize> {
    let mut events = 0;
    for gain in gains {
        let mut report = tabulation.reports[gain.report as usize];
        check_order(&mut report, false, &mut Findings::default());
        let event = tabulation.event(&report, outcomes[gain.outcome].window);
        match event {
            Ok(event) if tabulation.contrast == Contrast::Rate => {
                events += usize::from(event.in_risk_time);
            }
            Ok(event) => {
                let all = tabulation.totals[0][tabulation.strata.of(&report).ok()?][event.week];
                events += usize::from(event.in_risk_time && !all.contains(&0.0));
            }
            Err(Reason::OutsideWindow | Reason::NoOnset) => {}
            Err(_) => return None,
        }
    }
    Some(events)
}

/// Asks whether the wider terms belong to the outcomes, which have `events` without them.
pub fn question(
    list: &LineList,
    outcomes: &[Outcome],
    tabulation: &Tabulation,
    events: usize,
    settings: &Settings,
) -> Option<Notice> {
    if settings.reaction_match.is_some() || outcomes.iter().all(|outcome| outcome.wider.is_empty())
    {
        return None;
    }
    let gains = gains(list, outcomes);
    let mut all: Vec<Gain> = gains.values().flatten().copied().collect();
    all.sort();
    all.dedup();
    let first = all.first()?.report as usize;
    // A large list is not read again where each report's event stands by itself.
    let is_plain = matches!(tabulation.contrast, Contrast::Rate | Contrast::OtherVaccines(_))
        && settings.missing.is_empty()
        && settings.by.is_empty()
        && settings.only_where.is_empty()
        && list.own_onsets.is_empty()
        && list.is_timed()
        && !tabulation.heeds_receipt();
    let added = |gains: &[Gain]| is_plain.then(|| events_of(gains, tabulation, outcomes)).flatten();
    let most = added(&all);
    if most == Some(0) && tabulation.contrast == Contrast::Rate {
        return None;
    }
    let reading = |meaning: &str, answer, added: Option<usize>| Reading {
        totals: added.map(|added| Totals::of_events(events + added)),
        ..Reading::new(meaning, answer)
    };
    let exact = Key::ReactionMatch.set_to("exact");
    let mut readings = vec![
        reading("other reactions", exact.clone(), Some(0)),
        reading("the reaction wanted", Key::ReactionMatch.set_to("part"), most),
    ];
    let mut terms: Vec<(&str, &Vec<Gain>)> =
        gains.iter().map(|(&term, gain)| (list.terms.shown[term].as_str(), gain)).collect();
    terms.retain(|(term, _)| may_be_named(term));
    terms.sort_by_key(|(_, gain)| std::cmp::Reverse(gain.len()));
    for (term, gain) in terms.iter().take(MOST_OFFERED).filter(|_| gains.len() > 1) {
        let answer = exact.clone().and(Key::AlsoCount.set_to(*term));
        readings.push(reading(&format!("only {} wanted", quoted(term)), answer, added(gain)));
    }
    let mut names: Vec<String> = terms.iter().map(|(term, _)| quoted(term)).collect();
    if terms.len() < gains.len() {
        names.push("free text".into());
    }
    let reports = all.chunk_by(|a, b| a.report == b.report).count();
    let words = format!(
        "in {}, a wanted reaction is only part of a longer term: {}",
        count(reports, "report"),
        listed(names)
    );
    let notice = Notice::new(Concern::Outcomes, words).in_file(list.file_of(first));
    Some(notice.at_line(Some(list.reports[first].line.into())).asking(Doubt::Firm, readings))
}
