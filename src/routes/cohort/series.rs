//! Turns a cohort's estimates into the series of a study.

use super::historical::Expectation;
use super::selection::{Selection, WINDOW};
use super::{Cohort, CohortOutcome, Estimates};
use crate::error::{Error, Result};
use crate::input::columns::selection::by_strata;
use crate::input::persons::Levels;
use crate::notice::{Concern, Notice, say};
use crate::routes::concurrent::Split;
use crate::routes::counts::histories::{self, Behind};
use crate::settings::cohort::StudyDesign;
use crate::settings::{Key, Route, Settings};
use crate::stats::case_series::Fitted;
use crate::stats::{Curve, Exposure, Profile, Trials};
use crate::study::calendar::{Span, today};
use crate::study::campaign::later_window;
use crate::study::cell::accumulate;
use crate::study::names::unmarked;
use crate::study::{
    Account, Cell, Counts, Dimension, Group, Kind, Observation, Period, Series, Study, limits,
};
use crate::text::{listed, quoted};
use std::collections::BTreeMap;

/// Returns the study of a cohort: a series for each outcome, or for each outcome and group.
pub fn study(cohort: &Cohort, settings: &Settings) -> Result<Study> {
    let mut builder = Builder::new(cohort, settings);
    if cohort.selection.of_records.by.is_empty() {
        for outcome in &cohort.outcomes {
            builder.add(outcome, &Levels::new())?;
        }
    }
    for group in &cohort.groups {
        for outcome in &group.outcomes {
            builder.add(outcome, &group.levels)?;
        }
    }
    let mut study = builder.finish()?;
    leave_out_future(&mut study);
    follow_campaign(&mut study, cohort, settings);
    Ok(study)
}

/// Enters the doses. Those in the cells are preferred, since a database and a table have them too.
fn follow_campaign(study: &mut Study, cohort: &Cohort, settings: &Settings) {
    // One look at all the data has no dates, and holds every dose.
    let always = Span { first: -1_000_000, last: 1_000_000 };
    let spans: Vec<Span> =
        study.periods.iter().map(|period| period.span().unwrap_or(always)).collect();
    let in_cells = study.doses_in_cells(&spans);
    let given = if in_cells.is_empty() { &cohort.given } else { &in_cells };
    let control = settings.control_window.filter(|_| settings.cohort_design() == StudyDesign::Scri);
    let window_of = |series: &Series| {
        let outcome = cohort.outcomes.iter().find(|outcome| series.is_called(&outcome.name));
        Some(later_window(series.window.or(outcome.map(|outcome| outcome.risk))?, control))
    };
    study.follow_campaign(given, &spans, window_of);
}

/// The share of a historical comparator that one series has.
#[derive(Default)]
struct Part {
    cells: Vec<Cell>,
    /// The historical events behind the rate of each stratum.
    history: Vec<Behind>,
}

/// A study to which a cohort's outcomes are being added.
struct Builder<'a> {
    cohort: &'a Cohort,
    /// The strata that `by` names, in the order in which a series' name gives them.
    by: Vec<String>,
    study: Study,
    /// Each series, with the place of its outcome, by which they are sorted in the end.
    series: Vec<(usize, Series)>,
    /// The groups that have events and expect none.
    untested: Vec<String>,
}

impl<'a> Builder<'a> {
    fn new(cohort: &'a Cohort, settings: &Settings) -> Self {
        let mut remarks = vec![Notice::new(Concern::Comparator, &cohort.design)];
        remarks.extend_from_slice(&cohort.remarks);
        let account = Account {
            files: cohort.files.clone(),
            warnings: cohort.warnings.clone(),
            remarks,
            ..Account::default()
        };
        let study = Study {
            kind: match cohort.outcomes[0].estimates {
                Estimates::Historical(_) => Kind::Poisson,
                Estimates::Binomial(_) => Kind::Binomial,
                Estimates::SelfControlled(_) => Kind::Profiles,
            },
            route: Route::Persons,
            periods: cohort.periods.clone(),
            account,
            ..Study::default()
        };
        let by = by_strata(settings);
        Self { cohort, by, study, series: Vec::new(), untested: Vec::new() }
    }

    /// Returns the place of a level in one of the study's strata, either of which may be new.
    fn level(&mut self, stratum: &str, level: &str) -> usize {
        let strata = &mut self.study.strata;
        let place = strata.iter().position(|known| known.name == stratum).unwrap_or_else(|| {
            strata.push(Dimension::named(stratum));
            strata.len() - 1
        });
        strata[place].level(level)
    }

    fn add(&mut self, outcome: &CohortOutcome, group: &Levels) -> Result<()> {
        let mut levels = group.clone();
        if let Some(window) = &outcome.window {
            levels.push((WINDOW.into(), window.clone()));
        }
        let strata: Vec<usize> =
            levels.iter().map(|(stratum, level)| self.level(stratum, level)).collect();
        let series = match &outcome.estimates {
            Estimates::Historical(expectation) => {
                return self.add_historical(outcome, expectation, &levels, &strata);
            }
            Estimates::Binomial(looks) => {
                let cells = binomial_cells(looks, &strata);
                let looks = accumulate(&cells, looks.len(), true)?;
                Series { looks, cells, ..self.named(outcome, levels) }
            }
            Estimates::SelfControlled(fits) => Series {
                looks: fits.iter().map(observation).collect(),
                ..self.named(outcome, levels)
            },
        };
        self.keep(outcome, series);
        Ok(())
    }

    /// Adds one series, or one for each level of the design's strata that `by` names.
    fn add_historical(
        &mut self,
        outcome: &CohortOutcome,
        expectation: &Expectation,
        group: &Levels,
        group_strata: &[usize],
    ) -> Result<()> {
        let design = &self.cohort.strata;
        let by = &self.cohort.selection.by_strata;
        let mut parts = BTreeMap::<Vec<usize>, Part>::new();
        for (cell, &events) in expectation.cells.iter().zip(expectation.history.iter().cycle()) {
            let mut strata = group_strata.to_vec();
            let levels = design.iter().zip(&cell.strata);
            for (stratum, &level) in levels.filter(|(stratum, _)| stratum.divides()) {
                strata.push(self.level(stratum.name, &stratum.levels[level]));
            }
            let part = by.iter().map(|&place| cell.strata[place]).collect();
            let Part { cells, history } = parts.entry(part).or_default();
            if cell.look == 0 {
                let row = (0, strata.clone());
                let events = events as u64;
                history.push(Behind { stratum: strata.clone(), row, events, person_days: None });
            }
            cells.push(Cell { strata, rate: None, ..cell.clone() });
        }
        for (part, Part { mut cells, history }) in parts {
            let level = |(&place, level): (&usize, usize)| {
                (design[place].name.into(), design[place].levels[level].clone())
            };
            let levels = group.iter().cloned().chain(by.iter().zip(part).map(level)).collect();
            let series = self.named(outcome, levels);
            if series.group.is_some() && cells.iter().all(|cell| cell.expected == 0.0) {
                if cells.iter().any(|cell| cell.observed > 0.0) {
                    self.untested.push(quoted(&series.name));
                }
                continue;
            }
            let periods = &self.study.periods;
            let waited = super::summary::wait_for_expected(&mut cells, &series.name, periods);
            self.study.account.warnings.extend(waited);
            cells.sort_by(|a, b| (a.look, &a.strata).cmp(&(b.look, &b.strata)));
            let rate_sources = histories::sources(&history, &cells);
            let series = Series {
                looks: accumulate(&cells, periods.len(), false)?,
                historical_events: Some(history.iter().map(|row| row.events).sum()),
                histories: histories::accumulate(&rate_sources, &cells, periods.len()),
                rate_sources,
                cells,
                ..series
            };
            self.keep(outcome, series);
        }
        Ok(())
    }

    /// Returns a series with its name, and with the outcome's onsets if it has all their events.
    fn named(&self, outcome: &CohortOutcome, mut levels: Levels) -> Series {
        levels.sort_by_key(|(stratum, _)| self.by.iter().position(|name| name == stratum));
        let name = unmarked(&outcome.name).split_whitespace().collect::<Vec<_>>().join(" ");
        let group = (!levels.is_empty()).then(|| Group { outcome: name.clone(), by: levels });
        let mut series = Series {
            name: group.as_ref().map_or(name, Group::name),
            group,
            role: outcome.role,
            ..Series::default()
        };
        let Selection { by_strata, leaves_out_strata, .. } = &self.cohort.selection;
        if outcome.window.is_none() && by_strata.is_empty() && !leaves_out_strata {
            series.window = Some(outcome.risk);
            series.onsets = outcome.onsets.iter().cloned().map(Some).collect();
        }
        series
    }

    /// Adds a finished series, with any caution about its outcome.
    fn keep(&mut self, outcome: &CohortOutcome, series: Series) {
        let mut caution = outcome.diagnostics.caution();
        if !caution.is_empty() {
            // A caution stands beside all series of its outcome, so a group's says whose it is.
            if !self.cohort.selection.of_records.by.is_empty() {
                caution = format!("{}: {caution}", series.name);
            }
            self.study.account.cautions.push((series.outcome().into(), caution));
        }
        let place = self.cohort.outcomes.iter().position(|known| known.name == outcome.name);
        self.series.push((place.unwrap_or(usize::MAX), series));
    }

    fn finish(mut self) -> Result<Study> {
        if !self.untested.is_empty() {
            let events = format!("the events of {} are NOT TESTED", listed(&self.untested));
            let why = ", since none are expected in that group; without ";
            let words = say![events, why, Key::By.reset(), " they count"];
            self.study.account.warnings.push(Notice::new(Concern::Strata, words));
        }
        let count = self.series.len();
        if count > limits::OUTCOMES || count * self.study.periods.len() > limits::OUTCOME_LOOKS {
            return Err(limits::exceeded("series times looks", limits::OUTCOME_LOOKS as u64));
        }
        if count == 0 {
            let advice = say!["Check the doses, ", Key::Where.flag(), " and ", Key::By.flag(), "."];
            let problem = "no group has an expected count";
            return Err(Error::new(Concern::Strata, problem).remedy(advice));
        }
        self.series.sort_by_key(|(place, _)| *place);
        self.study.outcomes = self.series.into_iter().map(|(_, series)| series).collect();
        Ok(self.study)
    }
}

fn binomial_cells(looks: &[Vec<Split>], strata: &[usize]) -> Vec<Cell> {
    let mut cells = Vec::new();
    for (look, splits) in looks.iter().enumerate() {
        cells.extend(Split::or_empty(splits).iter().map(|split| Cell {
            look,
            strata: strata.to_vec(),
            observed: split.cases as f64,
            controls: Some((split.controls as f64, split.z)),
            ..Cell::default()
        }));
    }
    cells
}

/// Returns a fit as the monitor takes it. The curve is straight between its points, as it is when
/// the cohort's table is opened.
fn observation(fit: &Fitted) -> Option<Observation> {
    let points = fit.curve.pairs().filter(|(_, value)| value.abs() < 1e12);
    let profile = Profile::new(points.collect())?;
    let trials = (fit.z > 0.0).then_some(Trials { events: fit.cases + fit.controls, z: fit.z });
    let counts = Counts {
        observed: trials.map_or(0, |_| fit.cases),
        exposure: Exposure::Binomial(trials.into_iter().collect()),
    };
    Some(Observation { curve: Curve::Profile(profile.into()), counts: Some(counts) })
}

/// Drops empty looks that lie in the future, which would hide a risk. They arise when observation
/// is entered up to a day that has not come.
fn leave_out_future(study: &mut Study) {
    let is_future = |period: &Period| period.dates().is_some_and(|dates| dates.first > today());
    let Some(first) = study.periods.iter().position(is_future) else { return };
    let has_events = |cell: &Cell| {
        let has_controls = cell.controls.is_some_and(|(controls, _)| controls > 0.0);
        cell.look >= first && (cell.observed > 0.0 || has_controls)
    };
    let looks =
        format!("the looks from {} on are in the future", quoted(&study.periods[first].label));
    let is_kept = first == 0
        || study.kind == Kind::Profiles
        || study.outcomes.iter().any(|series| series.cells.iter().any(has_events));
    let words = if is_kept {
        say![looks, "; check the dates, or give ", Key::End.ask()]
    } else {
        study.periods.truncate(first);
        for series in &mut study.outcomes {
            series.cells.retain(|cell| cell.look < first);
            series.looks.truncate(first);
            series.histories.truncate(first);
            series.onsets.truncate(first);
        }
        say![looks, ", and were left out"]
    };
    study.account.warnings.push(Notice::new(Concern::Periods, words));
}
