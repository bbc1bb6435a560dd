//! The analyses that keep the strata apart: the risk difference and the Poisson regression.

use super::bayesian::Bayesian;
use super::model::Modelled;
use super::results::look::{AdjustedLook, CovariateEffect, RiskDifference};
use crate::error::{Error, Result};
use crate::input::columns::Field;
use crate::notice::{Concern, say};
use crate::settings::{BayesRuleKind, Key, Settings};
use crate::stats::covariates::{Group, PoissonModel};
use crate::stats::risk::{Arm, RiskPosterior};
use crate::stats::{
    BayesRule, Credible, Curve, Decision, Distribution, Evidence, Scale, Tail, Trials,
};
use crate::study::names::squashed;
use crate::study::{Cell, Kind, Study, limits};
use crate::text::{listed, quoted};
use std::collections::{BTreeMap, BTreeSet};

const QUARTERS: [&str; 4] = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"];
/// Of all the covariates but the largest, whose levels cost little.
const MOST_LEVELS: usize = 200;

#[derive(Debug)]
struct Covariate {
    name: String,
    levels: Vec<String>,
    /// Its place among the strata; `None` for the season of the look.
    dimension: Option<usize>,
}

/// One series with the covariates that its regression adjusts for.
pub struct Stratified<'a> {
    study: &'a Study,
    series: &'a Modelled<'a>,
    covariates: Vec<Covariate>,
}

/// Returns the prior SD of a covariate's effects. A comparison group shows each level's effect, and
/// a narrow prior would leave confounding in. Against expected counts alone the effects cannot be
/// told from the RR, and a wide prior would leave nothing known of it.
pub fn covariate_sd(settings: &Settings, study: &Study) -> f64 {
    let usual = if study.kind == Kind::Binomial { 5.0 } else { 0.5 };
    settings.covariate_sd.unwrap_or(usual)
}

fn covariate(name: &str, study: &Study) -> Result<Covariate> {
    let standard = Field::of(name).map_or_else(|| squashed(name), |field| field.name());
    match study.strata.iter().position(|stratum| stratum.name == standard) {
        Some(place) => Ok(Covariate {
            name: standard,
            levels: study.strata[place].levels.clone(),
            dimension: Some(place),
        }),
        None if standard == "season" && study.periods[0].quarter().is_some() => Ok(Covariate {
            name: standard,
            levels: QUARTERS.map(String::from).into(),
            dimension: None,
        }),
        None => {
            let known: Vec<&str> = study
                .strata
                .iter()
                .map(|stratum| stratum.name.as_str())
                .chain(study.periods[0].quarter().map(|_| "season"))
                .collect();
            let remedy = if known.is_empty() {
                say!["Add it as a column, with ", Key::Column.such_as("stratum=HEADER"), "."]
            } else {
                format!("The data have {}.", listed(known)).into()
            };
            Err(Error::new(
                Concern::Strata,
                format!("the covariate {} is not a stratum of the data", quoted(name)),
            )
            .remedy(remedy))
        }
    }
}

impl<'a> Stratified<'a> {
    /// Refuses covariates that the data lack, or that have too many levels.
    pub fn new(series: &'a Modelled, study: &'a Study) -> Result<Self> {
        let mut covariates: Vec<Covariate> = series
            .settings
            .covariates
            .iter()
            .flat_map(|names| names.split(','))
            .map(|name| covariate(name.trim(), study))
            .collect::<Result<_>>()?;
        covariates.sort_by(|a, b| a.name.cmp(&b.name));
        covariates.dedup_by(|a, b| a.name == b.name);
        covariates.sort_by_key(|covariate| std::cmp::Reverse(covariate.levels.len()));
        let has_time = matches!(study.kind, Kind::Poisson)
            || series.outcome.cells.iter().any(|cell| cell.time.is_some());
        if !covariates.is_empty() && !has_time {
            return Err(Error::new(
                Concern::Strata,
                "a regression on covariates needs expected counts or person-time",
            )
            .remedy(say![
                "Give risk_days and control_days, or drop ",
                Key::Covariates.reset(),
                "."
            ]));
        }
        if covariates.iter().skip(1).map(|covariate| covariate.levels.len()).sum::<usize>()
            > MOST_LEVELS
        {
            return Err(limits::exceeded(
                "levels in the covariates besides the largest",
                MOST_LEVELS as u64,
            )
            .remedy("Use fewer covariates, or join some levels."));
        }
        Ok(Self { study, series, covariates })
    }

    fn cells(&self, look: usize) -> impl Iterator<Item = &Cell> {
        self.series.outcome.cells.iter().take_while(move |cell| cell.look <= look)
    }

    /// Returns the place of a cell's level of each covariate, among the levels of them all.
    fn levels_of(&self, cell: &Cell) -> Vec<usize> {
        let mut levels = Vec::with_capacity(self.covariates.len());
        let mut offset = 0;
        for covariate in &self.covariates {
            let level = match covariate.dimension {
                Some(stratum) => cell.strata[stratum],
                None => self.study.periods[cell.look].quarter().unwrap_or(0),
            };
            levels.push(offset + level);
            offset += covariate.levels.len();
        }
        levels
    }

    /// Adds up the cells so far by their levels, keeping risk time and control time apart.
    fn groups(&self, look: usize) -> Vec<Group> {
        let settings = &self.series.settings;
        let mut totals: BTreeMap<(Vec<usize>, bool), (f64, f64)> = BTreeMap::new();
        for cell in self.cells(look) {
            let levels = self.levels_of(cell);
            let mut add = |exposed: bool, events: f64, exposure: f64| {
                let (all_events, all_exposure) =
                    totals.entry((levels.clone(), exposed)).or_default();
                *all_events += events;
                *all_exposure += exposure;
            };
            let at_risk = match cell.time {
                Some((risk_time, _)) => risk_time,
                None => cell.expected * settings.reporting_fraction,
            };
            add(true, cell.observed, at_risk * settings.rate_multiplier);
            if let Some((_, control_time)) = cell.time {
                add(false, control_events(cell), control_time);
            }
        }
        let groups = totals.into_iter().map(|((levels, exposed), (events, exposure))| Group {
            events: events.max(0.0),
            exposure: exposure.max(0.0),
            exposed,
            levels,
        });
        groups.collect()
    }

    /// Returns the Poisson regression at a look, or `None` with no covariates or no evidence.
    pub fn adjusted(&self, look: usize, bayesian: &Bayesian) -> Option<AdjustedLook> {
        let largest = self.covariates.first()?;
        if self.series.looks[look].as_ref()?.curve.is_flat() {
            return None;
        }
        let names: Vec<_> = self
            .covariates
            .iter()
            .flat_map(|covariate| covariate.levels.iter().map(|level| (&covariate.name, level)))
            .collect();
        let model = PoissonModel {
            groups: self.groups(look),
            levels: names.len(),
            apart: largest.levels.len(),
            effect_sd: covariate_sd(&self.series.settings, self.study),
        };
        let (curve, effects) = model.fit()?;
        let levels_seen = model.groups.iter().flat_map(|group| &group.levels);
        let by_covariate: BTreeSet<_> = levels_seen
            .map(|&place| {
                let (covariate, level) = names[place];
                (covariate, place, level)
            })
            .collect();
        let effect = |(covariate, place, level): (&String, usize, &String)| CovariateEffect {
            covariate: covariate.clone(),
            level: level.clone(),
            rate_ratio: effects[place].exp(),
        };
        Some(AdjustedLook {
            posterior: bayesian.summary(&bayesian.posterior(&curve)),
            effects: by_covariate.into_iter().map(effect).collect(),
        })
    }

    /// Returns the overall risk difference, and that of each stratum if there are several. It is
    /// empty unless the data give the sizes of both groups.
    pub fn risk_differences(&self, look: usize) -> Result<Vec<RiskDifference>> {
        let mut totals: BTreeMap<&[usize], [Arm; 2]> = BTreeMap::new();
        for cell in self.cells(look) {
            let Some((exposed, unexposed)) = cell.persons else { continue };
            let arms = totals.entry(&cell.strata).or_default();
            let added = [
                Arm { events: cell.observed, persons: exposed },
                Arm { events: control_events(cell), persons: unexposed },
            ];
            for (arm, added) in arms.iter_mut().zip(added) {
                arm.events = (arm.events + added.events).max(0.0);
                arm.persons += added.persons;
            }
            if arms.iter().any(|arm| arm.events > arm.persons.max(0.0)) {
                return Err(Error::new(Concern::Strata, "there are more events than persons")
                    .in_file(&self.study.name)
                    .at_line(cell.line)
                    .remedy(
                        "Correct it. If exposed and unexposed are person-time, \
                         name them risk_days and control_days.",
                    ));
            }
        }
        totals.retain(|_, arms| arms.iter().all(|arm| arm.persons >= 1.0));
        let name = |levels: &[usize]| {
            self.study
                .strata
                .iter()
                .zip(levels)
                .map(|(stratum, &level)| stratum.levels[level].as_str())
                .collect::<Vec<_>>()
                .join(", ")
        };
        let all: Vec<[Arm; 2]> = totals.values().copied().collect();
        let overall = (!all.is_empty())
            .then(|| risk_difference("overall".into(), &all, &self.series.settings));
        let each = totals
            .iter()
            .filter(|_| all.len() > 1)
            .map(|(levels, arms)| risk_difference(name(levels), &[*arms], &self.series.settings));
        Ok(overall.into_iter().chain(each).collect())
    }
}

fn control_events(cell: &Cell) -> f64 {
    cell.controls.map_or(0.0, |(events, _)| events)
}

/// Returns the risk difference over some strata, each given as its exposed and its unexposed arm.
fn risk_difference(stratum: String, arms: &[[Arm; 2]], settings: &Settings) -> RiskDifference {
    let posterior = RiskPosterior::new(arms, settings.risk_prior_events);
    let credible = Credible { kind: settings.interval, level: settings.level, scale: Scale::Log };
    let evidence = if settings.bayes_rule == BayesRuleKind::Interval {
        Evidence::Interval(credible)
    } else {
        Evidence::Probability(settings.signal_threshold)
    };
    let rule = BayesRule {
        evidence,
        safe_threshold: settings.safe_threshold,
        null: 0.0,
        tail: settings.tail,
    };
    let total = |part: fn(&[Arm; 2]) -> f64| arms.iter().map(part).sum();
    let (lower, upper) = credible.interval(&posterior);
    // A small comparison group with no events leaves its risk to the prior, which is no ground for
    // a decision.
    let trials = |[exposed, unexposed]: &[Arm; 2]| Trials {
        events: (exposed.events + unexposed.events) as u64,
        z: unexposed.persons / exposed.persons,
    };
    let events = Curve::Binomial {
        cases: arms.iter().map(|[exposed, _]| exposed.events as u64).sum(),
        trials: arms.iter().map(trials).collect(),
    };
    let is_informed = !events.is_flat() && events.llr(0.0, Tail::Two) > 0.5;
    RiskDifference {
        stratum,
        cases: total(|[exposed, _]| exposed.events),
        exposed: total(|[exposed, _]| exposed.persons),
        controls: total(|[_, unexposed]| unexposed.events),
        unexposed: total(|[_, unexposed]| unexposed.persons),
        mean: posterior.mean(),
        lower,
        upper,
        p_h1: rule.p_h1(&posterior),
        decision: if is_informed { rule.decide(&posterior) } else { Decision::Undetermined },
    }
}
