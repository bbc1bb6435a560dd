//! What a design has counted, in files or in a database → a cohort, with its attrition and its warnings.

use super::diagnostics::Accrual;
use super::{Attritions, Cohort, CohortOutcome, Estimates, Fates, Protocol, UNRATED};
use crate::error::{Error, Result};
use crate::input::persons::{Tallies, Tally, fate};
use crate::notice::Concern;
use crate::settings::cohort::StudyDesign;
use crate::settings::{Group, RiskWindow, Window};
use crate::study::cell;
use crate::text::{count, listed, quoted};

#[derive(Debug, Default)]
pub struct Counted {
    /// Each outcome's place, and its series: one, or one for each of several windows.
    pub series: Vec<(usize, CohortOutcome, Fates)>,
    /// Under the first outcome's risk window.
    pub accrual: Vec<Accrual>,
    pub eventless: Vec<String>,
    /// The persons with an observation period, those of them whom the design used, and those with none.
    pub observed: usize,
    pub used: usize,
    pub unobserved: usize,
}

pub fn conclude(
    name: &str,
    mut counted: Counted,
    mut tallies: Tallies,
    protocol: &Protocol,
) -> Result<Cohort> {
    let (settings, mut outcomes) = (protocol.settings, Vec::new());
    counted.series.sort_by_key(|own| own.0);
    let mut last = None;
    for (place, outcome, fates) in counted.series {
        // Every window's fit has the same events.
        if last.replace(place) != Some(place) {
            tallies.events.used.absorb(fates.used);
            tallies.events.left_out.absorb(fates.left_out);
        }
        outcomes.push(outcome);
    }
    let unused = match protocol.design {
        StudyDesign::Historical => "no historical time, and none at risk",
        StudyDesign::Concurrent => "no time in either window",
        _ => "no event that the design can use",
    };
    tallies.persons.used.tally("in the analysis", counted.used);
    tallies.persons.left_out.tally(fate::NO_PERIOD, counted.unobserved);
    tallies.persons.left_out.tally(unused, counted.observed.saturating_sub(counted.used));
    let warnings = [
        faults(&tallies),
        eventless(&counted.eventless),
        untestable(&mut outcomes, protocol)?,
        failed_checks(&outcomes),
    ]
    .concat();
    let warnings = std::mem::take(&mut tallies.account.warnings)
        .into_iter()
        .chain(
            warnings
                .into_iter()
                .map(|text| crate::notice::Notice::new(crate::notice::Concern::Persons, text)),
        )
        .collect();
    for outcome in &mut outcomes {
        if let Estimates::Historical(own) = &mut outcome.estimates {
            own.series.looks = cell::accumulate(&own.series.cells, protocol.periods.len(), false)?;
        }
    }
    let Tallies { persons, periods, vaccinations, events, visits, account } = tallies;
    let [persons, periods, vaccinations, events, visits] =
        [persons, periods, vaccinations, events, visits].map(Tally::close);
    Ok(Cohort {
        name: name.into(),
        settings: settings
            .to_json(|setting| {
                [Group::Cohort, Group::Database, Group::Selection].contains(&setting.group)
            })
            .into_iter()
            .chain(
                ["control-window", "roles", "negative-control"]
                    .map(|name| (name.into(), settings.get_named(name))),
            )
            .collect(),
        design: describe(protocol),
        warnings,
        looks: protocol.periods.iter().map(|period| period.label.clone()).collect(),
        strata: protocol.strata(),
        accrual: counted.accrual,
        outcomes,
        attrition: Attritions { persons, periods, vaccinations, events, visits },
        files: account.files,
    })
}

fn failed_checks(outcomes: &[CohortOutcome]) -> Vec<String> {
    let mut names: Vec<_> = outcomes
        .iter()
        .filter(|own| !own.diagnostics.caution().is_empty())
        .map(|own| quoted(&own.name))
        .collect();
    names.dedup();
    (!names.is_empty())
        .then(|| format!("a check of the self-controlled design failed for {}", listed(names)))
        .into_iter()
        .collect()
}

fn eventless(outcomes: &[String]) -> Vec<String> {
    let names = listed(outcomes.iter().map(|name| quoted(name)));
    (!names.is_empty())
        .then(|| format!("there is no event at all of {names}; check that the tables spell or code outcomes alike"))
        .into_iter()
        .collect()
}

fn faults(tallies: &Tallies) -> Vec<String> {
    let tables = [
        (&tallies.persons, "person"),
        (&tallies.periods, "observation period"),
        (&tallies.vaccinations, "vaccination"),
        (&tallies.events, "event"),
        (&tallies.visits, "visit"),
    ];
    let faulty: Vec<String> = tables
        .iter()
        .filter(|t| t.0.faulty.total() > 0)
        .map(|t| count(t.0.faulty.total(), t.1))
        .collect();
    let impossible = (!faulty.is_empty()).then(|| {
        format!(
            "impossible or unreadable records were left out: {}; the attrition table says which",
            listed(faulty)
        )
    });
    let unrated = tallies.events.left_out.count(UNRATED);
    impossible
        .into_iter()
        .chain((unrated > 0).then(|| {
            format!(
                "left out {} {UNRATED}; wider --age-cuts, or a longer history, would keep them",
                count(unrated, "event")
            )
        }))
        .collect()
}

/// Events cannot be tested while nothing is expected. They wait for a later look, or the outcome is taken out.
fn untestable(outcomes: &mut Vec<CohortOutcome>, protocol: &Protocol) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    outcomes.retain_mut(|outcome| {
        let Estimates::Historical(own) = &mut outcome.estimates else { return true };
        let (name, cells) = (quoted(&outcome.name), &mut own.series.cells);
        let first = cells.iter().find(|cell| cell.expected > 0.0).map(|cell| cell.look);
        let early = cells.partition_point(|cell| first.is_none_or(|first| cell.look < first));
        let waiting = cells[..early].iter().map(|cell| cell.observed as usize).sum();
        if waiting == 0 {
            return true;
        }
        let Some(first) = first else {
            let events = count(waiting, "event");
            warnings.push(format!("{name} has {events} at risk but no historical rate, so it is NOT TESTED; review them, or use --design sccs"));
            return false;
        };
        warnings.push(format!("{name} had events before any were expected; they count from {}", protocol.periods[first].label));
        let strata = early / first;
        for i in 0..early {
            cells[early + i % strata].observed += std::mem::take(&mut cells[i].observed);
        }
        true
    });
    if outcomes.is_empty() {
        return Err(Error::new(
            Concern::Persons,
            "no outcome has a historical rate to compare its events with",
        )
        .remedy("Use a longer history, or --design sccs."));
    }
    Ok(warnings)
}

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
        format!(
            " Rates are from {}{}.",
            protocol.history,
            if settings.match_season { ", by calendar month" } else { "" }
        )
    } else {
        String::new()
    };
    format!(
        "The {} design, {adjusted}, with {} from {}. Time at risk is {risk}.{history}",
        protocol.design.label(),
        count(protocol.periods.len(), "look"),
        protocol.study
    )
}
