//! Counts a design from files of records, which are read into memory.

use super::concurrent::Concurrent;
use super::diagnostics::{self, Accrual, Diagnostics};
use super::historical::{Expectation, Historical, check_history};
use super::protocol::{self, SharedWindow};
use super::self_controlled::SelfControlled;
use super::summary::{Counted, CountedSeries, conclude};
use super::windows::Windows;
use super::{
    Cohort, CohortOutcome, Detail, Estimates, Fates, Protocol, Selection, Subgroup, Variant, grid,
    onsets,
};
use crate::error::{Error, Result};
use crate::input::persons::{self, Event, Events, Levels, Population, Records, Tallies};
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
    /// The time by look and day after the dose. Empty unless that is wanted.
    pub onsets: Vec<Onsets>,
}

impl Time {
    /// Returns the time at risk by the last look.
    pub fn person_years(&self) -> f64 {
        self.accrual.last().map_or(0.0, |accrual| accrual.person_years)
    }
}

/// Returns the cohort of each variant. The records are read once for each choice of doses.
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
        let selection = Selection::new(settings, true)?;
        let records = persons::read(folder, settings, &selection.of_records, &step)?;
        let population = &records.everyone;
        if grid::is_skipped(i, readings.len(), || has_studied_dose(population)) {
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

fn has_studied_dose(population: &Population) -> bool {
    population.doses.all().iter().any(|dose| dose.studied)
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
    if !has_studied_dose(&chosen) {
        let problem = "nobody who is chosen has a vaccination to study";
        let advice = say!["Check ", Key::Where.ask(), "."];
        return Err(Error::new(Concern::Selection, problem).remedy(advice));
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
    /// Adds a group's results. One that has no comparator draws a warning, and does not stop the
    /// others.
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
    let names = population.outcomes.iter().map(|outcome| outcome.outcome.as_str());
    for SharedWindow { risk, outcomes } in
        protocol::by_window(protocol.settings, protocol.design, names)?
    {
        let windows = protocol.windows(risk)?;
        let (accrual, onsets) = rayon::join(
            || diagnostics::accrual(population, protocol, &windows),
            || match detail {
                Detail::Onsets => onsets::time(population, protocol, &windows),
                Detail::Looks => Vec::new(),
            },
        );
        let time = Time { accrual, onsets };
        let series = series(population, &outcomes, protocol, windows, &time, &mut used, progress)?;
        counted.add_window(series, time.accrual);
    }
    counted.unobserved =
        (0..used.len() as u32).filter(|&person| population.periods.of(person).is_empty()).count();
    counted.observed = used.len() - counted.unobserved;
    counted.used = used.iter().filter(|&&is_used| is_used).count();
    Ok(counted)
}

/// A design that is ready to count any outcome of one risk window.
enum Design<'a> {
    Historical(Historical<'a>),
    Concurrent(Concurrent<'a>),
    SelfControlled(SelfControlled<'a>),
}

impl<'a> Design<'a> {
    fn new(population: &'a Population, protocol: &'a Protocol, windows: Windows) -> Result<Self> {
        Ok(match protocol.design {
            StudyDesign::Historical => {
                let design = Historical::new(population, protocol, windows);
                check_history(&design.days, protocol)?;
                Self::Historical(design)
            }
            StudyDesign::Concurrent => {
                Self::Concurrent(Concurrent::new(population, protocol, windows))
            }
            StudyDesign::Sccs | StudyDesign::Scri => {
                Self::SelfControlled(SelfControlled { population, protocol, windows, focus: 0 })
            }
        })
    }

    /// Counts one outcome. `focus` is the place of the risk window, if several are fitted together.
    fn estimates(
        &self,
        protocol: &Protocol,
        events: &[Event],
        focus: usize,
        progress: &Progress,
    ) -> Result<(Estimates, Fates)> {
        let mut fates = Fates::default();
        let estimates = match self {
            Self::Historical(design) => {
                let sums = design.days_and_events(events, &mut fates);
                let expectation = Expectation::new(protocol, &sums, &design.doses, &mut fates);
                Estimates::Historical(expectation.into())
            }
            Self::Concurrent(design) => Estimates::Binomial(design.splits(events, &mut fates)),
            Self::SelfControlled(design) => {
                return SelfControlled { focus, ..*design }.estimates(events, progress);
            }
        };
        Ok((estimates, fates))
    }

    /// Returns the persons whose time is used whether or not they have an event.
    fn comparators(&self) -> &[u32] {
        match self {
            Self::Historical(design) => &design.used,
            Self::Concurrent(design) => &design.used,
            Self::SelfControlled(_) => &[],
        }
    }
}

/// Counts the outcomes in these places, which share a risk window, and marks who was `used`.
pub fn series(
    population: &Population,
    places: &[usize],
    protocol: &Protocol,
    windows: Windows,
    time: &Time,
    used: &mut [bool],
    progress: &Progress,
) -> Result<Vec<CountedSeries>> {
    let design = Design::new(population, protocol, windows)?;
    let several = &protocol.settings.risk_windows.0;
    let of_outcome = |&place: &usize| {
        let Events { outcome: name, role, events } = &population.outcomes[place];
        let diagnostics = Diagnostics {
            person_years: time.person_years(),
            ..diagnostics::of_outcome(population, protocol, &windows, events)
        };
        let onsets =
            onsets::with_events(time.onsets.clone(), population, protocol, &windows, events);
        let of_window = |focus: usize| {
            let (estimates, fates) = design.estimates(protocol, events, focus, progress)?;
            let outcome = CohortOutcome {
                name: name.clone(),
                role: *role,
                window: several.get(focus).map(|window| format!("days {window}")),
                diagnostics: diagnostics.clone(),
                estimates,
                onsets: onsets.clone(),
                risk: windows.risk,
            };
            Ok(CountedSeries { place, outcome, fates })
        };
        let by_window = (0..several.len().max(1)).map(of_window).collect::<Result<Vec<_>>>();
        progress.step()?;
        by_window
    };
    let by_outcome = places.par_iter().map(of_outcome).collect::<Result<Vec<_>>>()?;
    let all: Vec<_> = by_outcome.into_iter().flatten().collect();
    let cases = all.iter().flat_map(|series| &series.fates.persons);
    for &person in cases.chain(design.comparators()) {
        used[person as usize] = true;
    }
    Ok(all)
}
