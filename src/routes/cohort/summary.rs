//! Makes a cohort, with its attrition and its warnings, from what a design has counted in files or
//! in a database.

use super::diagnostics::Accrual;
use super::protocol::{self, to_sccs};
use super::{Attritions, Cohort, CohortOutcome, Estimates, Fates, Protocol, UNRATED};
use crate::error::{Error, Result};
use crate::input::persons::{Fate, Tallies, Tally};
use crate::notice::{Concern, Notice, say};
use crate::settings::cohort::StudyDesign;
use crate::settings::{Group, Key, RiskWindow, Setting, Window};
use crate::study::{Cell, Period};
use crate::text::{count, listed, printable, quoted};

/// One outcome as it was counted, or one of its several risk windows.
#[derive(Debug)]
pub struct CountedSeries {
    /// The place of its outcome among them all.
    pub place: usize,
    pub outcome: CohortOutcome,
    pub fates: Fates,
}

/// All that a design has counted.
#[derive(Debug, Default)]
pub struct Counted {
    pub series: Vec<CountedSeries>,
    /// The accrual under the first outcome's risk window.
    pub accrual: Vec<Accrual>,
    /// The names of the outcomes that have no event at all.
    pub eventless: Vec<String>,
    /// The number of persons who have an observation period.
    pub observed: usize,
    /// The number of those whom the design used.
    pub used: usize,
    /// The number of persons who have no observation period.
    pub unobserved: usize,
}

impl Counted {
    /// Adds what was counted for one of the distinct risk windows.
    pub fn add_window(&mut self, series: Vec<CountedSeries>, accrual: Vec<Accrual>) {
        self.series.extend(series);
        if self.accrual.is_empty() {
            self.accrual = accrual;
        }
    }
}

/// Keeps the series that were chosen, completes the attrition, and words the warnings.
pub fn conclude(
    name: &str,
    mut counted: Counted,
    mut tallies: Tallies,
    protocol: &Protocol,
) -> Result<Cohort> {
    let selection = &protocol.selection;
    counted.series.sort_by_key(|series| series.place);
    let all: Vec<_> = counted.series.iter().map(|series| &series.outcome).collect();
    selection.check_series(&all)?;
    let mut outcomes = Vec::new();
    let mut unrated = 0;
    let mut previous = None;
    for CountedSeries { place, outcome, fates } in counted.series {
        // Every window's fit has the same events, so they are entered only for the first.
        let is_new = previous != Some(place);
        previous = Some(place);
        if is_new && selection.wants_outcome(&outcome) {
            unrated += fates.unrated;
            tallies.events.used.absorb(fates.used);
            tallies.events.left_out.absorb(fates.left_out);
        } else if is_new {
            tallies.events.left_out.tally(Fate::OutcomeNotChosen.words(), fates.total());
        }
        if selection.wants_series(&outcome) {
            outcomes.push(outcome);
        }
    }
    let unused = match protocol.design {
        StudyDesign::Historical => "no historical time, and none at risk",
        StudyDesign::Concurrent => "no time in either window",
        _ => "no event that the design can use",
    };
    tallies.persons.used.tally("in the analysis", counted.used);
    tallies.persons.left_out.tally(Fate::NoPeriod.words(), counted.unobserved);
    tallies.persons.left_out.tally(unused, counted.observed.saturating_sub(counted.used));
    let mut warnings = std::mem::take(&mut tallies.account.warnings);
    warnings.extend(faults(&tallies));
    warnings.extend(without_rate(unrated));
    warnings.extend(eventless(&counted.eventless));
    warnings.extend(untestable(&mut outcomes, protocol)?);
    warnings.extend(failed_checks(&outcomes));
    warnings.extend(seasonal(&outcomes));
    let Tallies { persons, periods, vaccinations, events, visits, account, .. } = tallies;
    let [persons, periods, vaccinations, events, visits] =
        [persons, periods, vaccinations, events, visits].map(Tally::close);
    Ok(Cohort {
        given: Vec::new(),
        name: name.into(),
        settings: protocol.settings.to_json(is_reported),
        design: describe(protocol),
        warnings,
        remarks: account.remarks,
        looks: protocol.periods.iter().map(|period| period.label.clone()).collect(),
        periods: protocol.periods.clone(),
        strata: protocol::strata(protocol.settings),
        selection: selection.clone(),
        groups: Vec::new(),
        accrual: counted.accrual,
        outcomes,
        attrition: Attritions { persons, periods, vaccinations, events, visits },
        files: account.files,
    })
}

/// Whether a setting is listed with the cohort's results.
fn is_reported(setting: &Setting) -> bool {
    [Group::Cohort, Group::Database, Group::Selection].contains(&setting.group)
        || [Key::ControlWindow, Key::Roles, Key::NegativeControl, Key::Where].contains(&setting.key)
}

fn failed_checks(outcomes: &[CohortOutcome]) -> Option<Notice> {
    let failed = outcomes.iter().filter(|outcome| !outcome.diagnostics.caution().is_empty());
    let mut names: Vec<_> = failed.map(|outcome| quoted(&outcome.name)).collect();
    names.dedup();
    let words = format!("a check of the self-controlled design failed for {}", listed(&names));
    (!names.is_empty()).then(|| Notice::new(Concern::Model, words))
}

fn seasonal(outcomes: &[CohortOutcome]) -> Option<Notice> {
    let failed = outcomes.iter().filter(|outcome| outcome.diagnostics.is_seasonal());
    let mut names: Vec<_> = failed.map(|outcome| quoted(&outcome.name)).collect();
    names.dedup();
    let words = say![
        format!("outside the risk windows, the events of {} follow a season ", listed(&names)),
        "or a trend, which can make or hide a signal; ",
        Key::Adjust.turn_on(),
        " allows for age and season",
    ];
    (!names.is_empty()).then(|| Notice::new(Concern::Model, words))
}

fn eventless(outcomes: &[String]) -> Option<Notice> {
    let names = listed(outcomes.iter().map(|name| quoted(name)));
    let words = format!(
        "there is no event at all of {names}; check that the tables spell or code outcomes alike"
    );
    (!outcomes.is_empty()).then(|| Notice::new(Concern::Outcomes, words))
}

/// Warns of the records that could not be used.
fn faults(tallies: &Tallies) -> Option<Notice> {
    let tables = [
        (&tallies.persons, "person"),
        (&tallies.periods, "observation period"),
        (&tallies.vaccinations, "vaccination"),
        (&tallies.events, "event"),
        (&tallies.visits, "visit"),
    ];
    let faulty: Vec<String> = tables
        .iter()
        .filter(|(tally, _)| tally.faulty.total() > 0)
        .map(|(tally, noun)| count(tally.faulty.total(), noun))
        .collect();
    let words = format!(
        "impossible or unreadable records were left out: {}; the attrition table says which",
        listed(&faulty)
    );
    let words = say![words, tallies.advice_on_open_periods()];
    (!faulty.is_empty()).then(|| Notice::new(Concern::Persons, words))
}

fn without_rate(events: usize) -> Option<Notice> {
    let what = format!("left out {} {UNRATED}; wider ", count(events, "event"));
    let words = say![what, Key::AgeCuts.ask(), ", or a longer history, would keep them"];
    (events > 0).then(|| Notice::new(Concern::Rates, words))
}

/// Moves the events of the looks that expect none to the first look that expects some. The cells
/// must be in order of look, with the same strata at each.
pub fn wait_for_expected(cells: &mut [Cell], name: &str, periods: &[Period]) -> Option<Notice> {
    let first = cells.iter().find(|cell| cell.expected > 0.0)?.look;
    let early = cells.partition_point(|cell| cell.look < first);
    if !cells[..early].iter().any(|cell| cell.observed > 0.0) {
        return None;
    }
    let strata = early / first;
    for i in 0..early {
        cells[early + i % strata].observed += std::mem::take(&mut cells[i].observed);
    }
    let words = format!(
        "{} had events before any were expected; they count from {}",
        quoted(name),
        periods[first].label
    );
    Some(Notice::new(Concern::Rates, words))
}

/// Puts off the events that come while none are expected, since they cannot be tested. An outcome
/// that never expects any is taken out. Returns the warnings.
fn untestable(outcomes: &mut Vec<CohortOutcome>, protocol: &Protocol) -> Result<Vec<Notice>> {
    let mut warnings = Vec::new();
    outcomes.retain_mut(|outcome| {
        let Estimates::Historical(expectation) = &mut outcome.estimates else { return true };
        let cells = &mut expectation.cells;
        let events = cells.iter().map(|cell| cell.observed as usize).sum();
        if events == 0 || cells.iter().any(|cell| cell.expected > 0.0) {
            warnings.extend(wait_for_expected(cells, &outcome.name, &protocol.periods));
            return true;
        }
        let words = say![
            format!("{} has {} at risk ", quoted(&outcome.name), count(events, "event")),
            "but no historical rate, so it is NOT TESTED; review them, or use ",
            to_sccs(protocol.settings)
        ];
        warnings.push(Notice::new(Concern::Rates, words));
        false
    });
    if outcomes.is_empty() {
        let problem = "no outcome has a historical rate to compare its events with";
        let advice = say!["Use a longer history, or ", to_sccs(protocol.settings), "."];
        return Err(Error::new(Concern::Comparator, problem).remedy(advice));
    }
    Ok(warnings)
}

/// Returns the design and its periods in words.
fn describe(protocol: &Protocol) -> String {
    let settings = protocol.settings;
    let adjusted = match (settings.adjust, settings.age_cuts.0.is_empty(), protocol.design) {
        (false, true, _) => "unadjusted",
        (false, false, _) => "adjusted for age groups",
        (true, _, StudyDesign::Historical) => "adjusted for age and sex",
        (true, _, StudyDesign::Concurrent) => "adjusted for age, sex and site",
        (true, true, _) => "adjusted for age and season by splines",
        (true, false, _) => "adjusted for age groups and season",
    };
    let days = |window: Window| format!("days {} to {}", window.first, window.last);
    let risk = match settings.risk_window {
        Some(RiskWindow::Published) => "each outcome's published window".into(),
        _ if !settings.risk_windows.0.is_empty() => {
            listed(settings.risk_windows.0.iter().copied().map(days))
        }
        _ => protocol.risk_window("").map(days).unwrap_or_default(),
    };
    let history = if protocol.design == StudyDesign::Historical {
        let by_month = if settings.match_season { ", by calendar month" } else { "" };
        format!(" Rates are from {}{by_month}.", protocol.history)
    } else {
        String::new()
    };
    let conditions = &settings.only_where;
    let chosen = if conditions.is_empty() {
        String::new()
    } else {
        format!(" It counts only {}.", printable(&listed(conditions)))
    };
    format!(
        "The {} design, {adjusted}, with {} from {}. Time at risk is {risk}.{history}{chosen}",
        protocol.design.label(),
        count(protocol.periods.len(), "look"),
        protocol.study
    )
}
