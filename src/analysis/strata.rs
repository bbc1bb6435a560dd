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

pub struct Stratified<'a> {
    study: &'a Study,
    series: &'a Modelled<'a>,
    covariates: Vec<Covariate>,
}

/// A comparison group shows each level's effect, and a narrow prior would leave confounding in.
/// Against expected counts alone the effects cannot be told from the RR, and a wide prior would
/// leave nothing known of it.
pub fn covariate_sd(settings: &Settings, study: &Study) -> f64 {
    settings.covariate_sd.unwrap_or(if study.kind == Kind::Binomial { 5.0 } else { 0.5 })
}

fn covariate(name: &str, study: &Study) -> Result<Covariate> {
    let standard = Field::of(name).map_or_else(|| squashed(name), |field| field.name());
    match study.strata.iter().position(|d| d.name == standard) {
        Some(d) => Ok(Covariate {
            name: standard,
            levels: study.strata[d].levels.clone(),
            dimension: Some(d),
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
                .map(|d| d.name.as_str())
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
        covariates.sort_by_key(|own| std::cmp::Reverse(own.levels.len()));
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
        if covariates.iter().skip(1).map(|c| c.levels.len()).sum::<usize>() > MOST_LEVELS {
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

    pub fn adjusted(&self, look: usize, bayesian: &Bayesian) -> Option<AdjustedLook> {
        self.covariates.first()?;
        self.series.looks[look].as_ref().filter(|seen| !seen.curve.is_flat())?;
        let settings = &self.series.settings;
        let mut totals: BTreeMap<(Vec<usize>, bool), (f64, f64)> = BTreeMap::new();
        for cell in self.cells(look) {
            let mut offset = 0;
            let level = |c: &Covariate| {
                offset += c.levels.len();
                offset - c.levels.len()
                    + c.dimension.map_or_else(
                        || self.study.periods[cell.look].quarter().unwrap_or(0),
                        |d| cell.strata[d],
                    )
            };
            let levels: Vec<usize> = self.covariates.iter().map(level).collect();
            let exposure =
                cell.time.map_or(cell.expected * settings.reporting_fraction, |time| time.0);
            let exposed = (true, cell.observed, exposure * settings.rate_multiplier);
            for (exposed, events, exposure) in [exposed]
                .into_iter()
                .chain(cell.time.map(|time| (false, cell.controls.map_or(0.0, |c| c.0), time.1)))
            {
                let total = totals.entry((levels.clone(), exposed)).or_default();
                *total = (total.0 + events, total.1 + exposure);
            }
        }
        let groups = totals.into_iter().map(|((levels, exposed), (events, exposure))| Group {
            events: events.max(0.0),
            exposure: exposure.max(0.0),
            exposed,
            levels,
        });
        let names: Vec<_> = self
            .covariates
            .iter()
            .flat_map(|c| c.levels.iter().map(|level| (&c.name, level)))
            .collect();
        let model = PoissonModel {
            groups: groups.collect(),
            levels: names.len(),
            apart: self.covariates[0].levels.len(),
            effect_sd: covariate_sd(settings, self.study),
        };
        let (curve, effects) = model.fit()?;
        let seen: BTreeSet<_> =
            model.groups.iter().flat_map(|group| &group.levels).map(|&i| (names[i].0, i)).collect();
        let effect = |i: usize| CovariateEffect {
            covariate: names[i].0.clone(),
            level: names[i].1.clone(),
            rate_ratio: effects[i].exp(),
        };
        Some(AdjustedLook {
            posterior: bayesian.summary(&bayesian.posterior(&curve)),
            effects: seen.into_iter().map(|own| effect(own.1)).collect(),
        })
    }

    /// Empty unless the data give the sizes of both groups.
    pub fn risk_differences(&self, look: usize) -> Result<Vec<RiskDifference>> {
        let mut totals: BTreeMap<&[usize], [Arm; 2]> = BTreeMap::new();
        for (cell, persons) in self.cells(look).filter_map(|cell| Some((cell, cell.persons?))) {
            let arms = totals.entry(&cell.strata).or_default();
            for (arm, (events, persons)) in arms
                .iter_mut()
                .zip([(cell.observed, persons.0), (cell.controls.map_or(0.0, |c| c.0), persons.1)])
            {
                *arm =
                    Arm { events: (arm.events + events).max(0.0), persons: arm.persons + persons };
            }
            if arms.iter().any(|arm| arm.events > arm.persons.max(0.0)) {
                return Err(Error::new(Concern::Strata, "there are more events than persons")
                    .in_file(&self.study.name)
                    .at_line(cell.line)
                    .remedy(
                        "Correct it. If exposed and unexposed are person-time, name them risk_days and control_days.",
                    ));
            }
        }
        totals.retain(|_, arms| arms.iter().all(|arm| arm.persons >= 1.0));
        let name = |levels: &[usize]| {
            self.study
                .strata
                .iter()
                .zip(levels)
                .map(|(d, &level)| d.levels[level].as_str())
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
    let (total, (lower, upper)) =
        (|part: fn(&[Arm; 2]) -> f64| arms.iter().map(part).sum(), credible.interval(&posterior));
    // A small comparison group with no events leaves its risk to the prior, which is no ground for
    // a decision.
    let trials = |a: &[Arm; 2]| Trials {
        events: (a[0].events + a[1].events) as u64,
        z: a[1].persons / a[0].persons,
    };
    let events = Curve::Binomial {
        cases: arms.iter().map(|a| a[0].events as u64).sum(),
        trials: arms.iter().map(trials).collect(),
    };
    let is_informed = !events.is_flat() && events.llr(0.0, Tail::Two) > 0.5;
    RiskDifference {
        stratum,
        cases: total(|a| a[0].events),
        exposed: total(|a| a[0].persons),
        controls: total(|a| a[1].events),
        unexposed: total(|a| a[1].persons),
        mean: posterior.mean(),
        lower,
        upper,
        p_h1: rule.p_h1(&posterior),
        decision: if is_informed { rule.decide(&posterior) } else { Decision::Undetermined },
    }
}
