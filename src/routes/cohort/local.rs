//! A design counted here, from records that are in memory.

use super::concurrent::Concurrent;
use super::diagnostics::{self, Accrual, Diagnostics};
use super::historical::{Expectation, Historical, check_history};
use super::summary::{Counted, conclude};
use super::windows::Windows;
use super::{
    Cohort, CohortOutcome, Detail, Estimates, Fates, Protocol, Selection, Subgroup, Variant,
    onsets, protocol, self_controlled,
};
use crate::error::{Error, Result};
use crate::input::persons::{self, Event, Levels, Population, Records, Tallies};
use crate::notice::{Concern, Notice, say};
use crate::progress::Progress;
use crate::settings::Key;
use crate::settings::cohort::StudyDesign;
use crate::study::calendar::Span;
use crate::study::person_time::Given;
use crate::study::{Dimension, Onsets};
use crate::text::quoted;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::Path;

/// Everyone's time under one risk window.
#[derive(Debug, Clone, Default)]
pub struct Time {
    pub accrual: Vec<Accrual>,
    /// By look and day after the dose; empty unless that is wanted.
    pub onsets: Vec<Onsets>,
}

/// The records are read once for each choice of doses.
pub fn cohorts(
    folder: &Path,
    variants: &[Variant],
    detail: Detail,
    progress: &Progress,
) -> Result<Vec<Cohort>> {
    // Reading and fitting each get about half of the bar.
    const SHARE: usize = 25;
    let readings: Vec<_> = variants.chunk_by(|a, b| a.settings.dose == b.settings.dose).collect();
    progress.expect(SHARE * persons::STEPS * (readings.len() + variants.len()));
    let mut all = Vec::new();
    for (i, alike) in readings.iter().enumerate() {
        let settings = &alike[0].settings;
        let step = || (0..SHARE).try_for_each(|_| progress.step());
        let records =
            persons::read(folder, settings, &Selection::new(settings, true)?.of_records, &step)?;
        let population = &records.everyone;
        // Early in a campaign a later dose has not been given yet, which must not stop the others.
        if i + 1 < readings.len() && population.doses.all().iter().all(|own| !own.studied) {
            continue;
        }
        for variant in *alike {
            progress.expect(population.outcomes.len().saturating_sub(SHARE * persons::STEPS));
            let cohort = of_variant(&records, variant, detail, progress);
            all.push(cohort.map_err(|e| variant.blame(e).in_file(folder.display().to_string()))?);
        }
    }
    Ok(all)
}

/// Runs the design on those who are chosen, and then on each of their groups, over the same dates.
fn of_variant(
    records: &Records,
    variant: &Variant,
    detail: Detail,
    progress: &Progress,
) -> Result<Cohort> {
    let Records { everyone, division, tallies } = records;
    if everyone.outcomes.is_empty() {
        return Err(Error::new(Concern::Persons, "there is no event of any known person")
            .remedy("Check that the tables write person_id alike."));
    }
    let mut protocol = Protocol::new(everyone.into(), &variant.settings)?;
    protocol.selection = Selection::new(&variant.settings, true)?;
    let chosen = division.chosen(everyone);
    if chosen.doses.all().iter().all(|dose| !dose.studied) {
        return Err(Error::new(
            Concern::Selection,
            "nobody who is chosen has a vaccination to study",
        )
        .remedy(say!["Check ", Key::Where.ask(), "."]));
    }
    let mut counted = count(&chosen, &protocol, detail, progress)?;
    let eventless = everyone.outcomes.iter().filter(|outcome| outcome.events.is_empty());
    counted.eventless = eventless.map(|outcome| outcome.outcome.clone()).collect();
    let mut cohort = conclude(&variant.name, counted, tallies.clone(), &protocol)?;
    cohort.given = doses_by_day(&chosen);
    division.each_group(everyone, |levels, members| {
        progress.expect(members.outcomes.len());
        let group = count(members, &protocol, detail, progress)
            .and_then(|counted| conclude(&variant.name, counted, Tallies::default(), &protocol));
        cohort.add_group(levels, group)
    })?;
    Ok(cohort)
}

fn doses_by_day(population: &Population) -> Vec<Given> {
    let mut by_day = BTreeMap::new();
    for dose in population.doses.all().iter().filter(|dose| dose.studied) {
        *by_day.entry(dose.day).or_insert(0.0) += 1.0;
    }
    by_day.into_iter().map(|(day, doses)| Given { days: Span::starting(day, 1), doses }).collect()
}

impl Cohort {
    /// A group that has nothing to be compared with draws a warning, and does not stop the others.
    fn add_group(&mut self, levels: Levels, group: Result<Self>) -> Result<()> {
        let words = levels.iter().map(|(stratum, level)| Dimension::words(stratum, level));
        let name = format!("the group {}", quoted(&words.collect::<Vec<_>>().join(", ")));
        match group {
            Ok(Self { outcomes, warnings, .. }) => {
                let of_group = |warning: Notice| Notice {
                    words: say!["in ", &name, ", ", warning.words],
                    ..warning
                };
                self.warnings.extend(warnings.into_iter().map(of_group));
                self.groups.push(Subgroup { levels, outcomes });
            }
            Err(error) if error.kind() == Concern::Comparator => {
                self.warnings.push(error.about(&format!("{name} is NOT TESTED")).to_warning());
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// Counts every outcome of a population under the design.
pub fn count(
    population: &Population,
    protocol: &Protocol,
    detail: Detail,
    progress: &Progress,
) -> Result<Counted> {
    let mut counted = Counted::default();
    let mut used = vec![false; population.persons.len()];
    let names = population.outcomes.iter().map(|own| own.outcome.as_str());
    for (risk, places) in protocol::by_window(protocol.settings, protocol.design, names)? {
        let windows = protocol.windows(risk)?;
        let (accrual, onsets) = rayon::join(
            || diagnostics::accrual(population, protocol, &windows),
            || {
                if detail == Detail::Onsets {
                    onsets::time(population, protocol, &windows)
                } else {
                    Vec::new()
                }
            },
        );
        let time = Time { accrual, onsets };
        counted.series.extend(series(
            (population, &places),
            protocol,
            (windows, &time),
            &mut used,
            progress,
        )?);
        if counted.accrual.is_empty() {
            counted.accrual = time.accrual;
        }
    }
    counted.unobserved =
        (0..used.len() as u32).filter(|&person| population.periods.of(person).is_empty()).count();
    counted.observed = used.len() - counted.unobserved;
    counted.used = used.iter().filter(|&&is_used| is_used).count();
    Ok(counted)
}

/// The series of the outcomes in these places, which share a risk window. Marks the persons who are `used`.
pub fn series(
    (population, places): (&Population, &[usize]),
    protocol: &Protocol,
    (windows, time): (Windows, &Time),
    used: &mut [bool],
    progress: &Progress,
) -> Result<Vec<(usize, CohortOutcome, Fates)>> {
    let historical = (protocol.design == StudyDesign::Historical)
        .then(|| Historical::new(population, protocol, windows));
    let concurrent = (protocol.design == StudyDesign::Concurrent)
        .then(|| Concurrent::new(population, protocol, windows));
    historical.as_ref().map_or(Ok(()), |design| check_history(&design.days, protocol))?;
    let estimates = |events: &[Event], focus: usize| {
        let mut fates = Fates::default();
        let estimates = match (&historical, &concurrent) {
            (Some(design), _) => {
                let sums = design.days_and_events(events, &mut fates);
                Estimates::Historical(
                    Expectation::new(protocol, sums, &design.doses, &mut fates).into(),
                )
            }
            (_, Some(design)) => Estimates::Binomial(design.splits(events, &mut fates)),
            _ => {
                return self_controlled::estimates(
                    population,
                    protocol,
                    (&windows, focus),
                    events,
                    progress,
                );
            }
        };
        Ok((estimates, fates))
    };
    let several = &protocol.settings.risk_windows.0;
    let of_outcome = |&place: &usize| {
        let own = &population.outcomes[place];
        let diagnostics = Diagnostics {
            person_years: time.accrual.last().map_or(0.0, |own| own.person_years),
            ..diagnostics::of_outcome(population, protocol, &windows, &own.events)
        };
        let onsets =
            onsets::with_events(time.onsets.clone(), population, protocol, &windows, &own.events);
        let one = |focus: usize| {
            let (estimates, fates) = estimates(&own.events, focus)?;
            let outcome = CohortOutcome {
                name: own.outcome.clone(),
                role: own.role,
                window: several.get(focus).map(|window| format!("days {window}")),
                diagnostics: diagnostics.clone(),
                estimates,
                onsets: onsets.clone(),
                risk: windows.risk,
            };
            Ok((place, outcome, fates))
        };
        let all = (0..several.len().max(1)).map(one).collect::<Result<Vec<_>>>();
        progress.step().and(all)
    };
    let all: Vec<_> = places
        .par_iter()
        .map(of_outcome)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    let of_design = historical
        .iter()
        .flat_map(|own| &own.used)
        .chain(concurrent.iter().flat_map(|own| &own.used));
    all.iter()
        .flat_map(|own| &own.2.persons)
        .chain(of_design)
        .for_each(|&person| used[person as usize] = true);
    Ok(all)
}
