//! Study + settings → every rule at every look of every outcome.

use super::bias::{self, Fits};
use super::case::{Case, Counted};
use super::error_rates::error_rates;
use super::model::Modelled;
use super::results::look::{Evidence, LookResult};
use super::results::{FirstSignals, OutcomeResult, Results, SiteResult};
use super::review::who::carrier;
use super::rules::{DecisionRule, RULES, methods};
use super::strata::{Stratified, covariate_sd};
use super::{caveats, doubts, fit, plan, review, sites, stopping, uncertain_rate};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use crate::stats::{Estimate, Exposure, p_value, standard_error};
use crate::study::{Observation, Role, Series, Study};
use crate::text::{listed, nearest, quoted};
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

/// Analyses one study under any settings. It keeps its last bias fits, which most changes do not
/// affect.
#[derive(Debug)]
pub struct Analyst {
    pub study: Arc<Study>,
    fits: Mutex<Vec<Fitted>>,
}

#[derive(Debug)]
struct Fitted {
    settings: Settings,
    leave_out: bool,
    fits: Arc<Fits>,
}

impl Analyst {
    pub fn new(study: Study) -> Self {
        Self { study: study.into(), fits: Mutex::default() }
    }

    pub(super) fn fits(
        &self,
        series: &[Modelled],
        settings: &Settings,
        leave_out: bool,
        progress: &Progress,
    ) -> Result<Arc<Fits>> {
        let cache = || self.fits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache()
            .iter()
            .find(|f| f.leave_out >= leave_out && bias::same_fits(&f.settings, settings))
        {
            return Ok(known.fits.clone());
        }
        let wanted = bias::Wanted { leave_out, correction: true };
        let fits: Arc<Fits> =
            bias::fit_all(series, self.study.periods.len(), settings, wanted, progress)?.into();
        // The plan's fits and the what-if's are enough to keep.
        let mut cache = cache();
        cache.truncate(1);
        cache.push(Fitted { settings: settings.clone(), leave_out, fits: fits.clone() });
        Ok(fits)
    }

    /// The outcomes of interest, and the controls too if asked for.
    pub fn analyze(
        &self,
        settings: &Settings,
        controls: bool,
        progress: &Progress,
    ) -> Result<Results> {
        self.analyze_some(settings, &self.chosen(settings, controls)?, progress)
    }

    /// One series alone, as it is among the others.
    pub fn analyze_one(
        &self,
        settings: &Settings,
        name: &str,
        progress: &Progress,
    ) -> Result<Results> {
        self.analyze_some(
            settings,
            self.study.outcomes.iter().position(|own| own.name == name).as_slice(),
            progress,
        )
    }

    fn analyze_some(
        &self,
        settings: &Settings,
        chosen: &[usize],
        progress: &Progress,
    ) -> Result<Results> {
        let study = &self.study;
        let series = Modelled::all(study, settings)?;
        progress.expect(2 * chosen.len() * study.periods.len());
        let fits = self.fits(
            &series,
            settings,
            chosen.iter().any(|&i| series[i].is_negative_control()),
            progress,
        )?;
        let first = fits.of(chosen.first().copied().unwrap_or(0));
        let outcome = |&i: &usize| {
            let own = fits.of(i);
            let with_bias = |result| OutcomeResult {
                bias: (!std::ptr::eq(own, first)).then(|| own.summaries()),
                negative_controls: own.controls,
                ..result
            };
            let result = Case::new(&series[i], &fits, i)
                .and_then(|case| analyze_series(&series[i], &case, study, progress));
            result.map(with_bias).map_err(|e| {
                if series[i].settings.overrides == settings.overrides {
                    e
                } else {
                    e.about(&quoted(&series[i].outcome.name))
                }
            })
        };
        let outcomes = chosen
            .par_iter()
            .map(outcome)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        let available = |method| {
            outcomes.iter().flat_map(|o| &o.looks).any(|look| look.signal(method).is_some())
        };
        let usual = [Method::MaxSprt, Method::Corrected, Method::Bayes]
            .into_iter()
            .find(|&method| available(method));
        let mut results = Results {
            settings: self.in_force(settings),
            counted_by: study.counted_by,
            datings: vec![study.counted_by; study.periods.len()],
            warnings: study.account.warnings.clone(),
            remarks: study.account.remarks.clone(),
            notes: Vec::new(),
            what_if: Vec::new(),
            record: None,
            primary: settings.primary.or(usual).unwrap_or(Method::MaxSprt),
            any_false_alarm: None,
            uncontrolled: study.account.flaw,
            files: study.account.files.clone(),
            reconciliation: study.account.reconciliation.clone(),
            bias: first.summaries(),
            outcomes,
            data: study.clone(),
            study: study.name.clone(),
            look_names: (0..study.periods.len()).map(|look| study.look_name(look)).collect(),
            periods_by_look: study.periods_by_look(),
            negative_controls: study.negative_controls(),
        };
        results.any_false_alarm = results.any_false_alarm(results.looks() - 1);
        for outcome in &mut results.outcomes {
            outcome.provisional = outcome.is_unplanned(results.primary);
        }
        results.warnings.extend(study.idle_settings(settings));
        caveats::add(&mut results, &chosen.iter().map(|&i| &series[i]).collect::<Vec<_>>());
        Ok(results)
    }

    /// The settings, with those that the data have settled.
    pub(super) fn in_force(&self, settings: &Settings) -> Settings {
        Settings {
            counted_by: self.study.counted_by.or(settings.counted_by),
            covariate_sd: Some(covariate_sd(settings, &self.study)),
            ..settings.clone()
        }
    }

    /// An analysis under settings that depart from a plan, labelled as such.
    pub fn what_if(
        &self,
        trial: &Settings,
        plan: &Settings,
        controls: bool,
        progress: &Progress,
    ) -> Result<Results> {
        Ok(Results {
            what_if: trial.changes_from(plan),
            ..self.analyze(trial, controls, progress)?
        })
    }

    /// One outcome's schedule so far, if it has counts.
    pub fn exposures(&self, settings: &Settings, outcome: &str) -> Option<Vec<Exposure>> {
        let series = Modelled::all(&self.study, settings)
            .ok()?
            .into_iter()
            .find(|s| s.outcome.name == outcome)?;
        Some(series.counts()?.into_iter().map(|counts| counts.exposure).collect())
    }

    fn chosen(&self, settings: &Settings, controls: bool) -> Result<Vec<usize>> {
        let outcomes = &self.study.outcomes;
        let named = settings.outcome.iter().chain(settings.overrides.iter().map(|o| &o.outcome));
        if let Some(unknown) =
            named.into_iter().find(|name| outcomes.iter().all(|o| !o.is_called(name)))
        {
            let mut seen = std::collections::HashSet::new();
            let distinct: Vec<&str> =
                outcomes.iter().map(Series::outcome).filter(|&name| seen.insert(name)).collect();
            let names = || distinct.iter().copied();
            let remedy = nearest(unknown, names()).map_or_else(
                || format!("The outcomes are {}.", listed(names().map(quoted))),
                |near| format!("Did you mean {}?", quoted(near)),
            );
            return Err(Error::new(
                Concern::Outcomes,
                format!("the data have no outcome {}", quoted(unknown)),
            )
            .in_file(&self.study.name)
            .remedy(remedy));
        }
        let wanted = |i: &usize| match outcomes[*i].role {
            _ if settings.outcome.iter().any(|name| outcomes[*i].is_called(name)) => true,
            Role::Outcome => settings.outcome.is_empty(),
            _ => controls,
        };
        Ok((0..outcomes.len()).filter(wanted).collect())
    }
}

fn analyze_series(
    series: &Modelled,
    case: &Case,
    study: &Study,
    progress: &Progress,
) -> Result<OutcomeResult> {
    let settings = &*series.settings;
    let strata = Stratified::new(series, study)?;
    let boundary = |rule: &&dyn DecisionRule| {
        case.counted.as_ref().map_or(Ok(None), |counted| rule.boundary(case, counted, progress))
    };
    let boundaries = RULES
        .par_iter()
        .map(boundary)
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let rules = || RULES.iter().zip(boundaries.iter().map(Option::as_ref));
    let doses = series.outcome.doses();
    let input_doubts = doubts::of_input(series, study);
    let one_look = |t: usize| {
        progress.step()?;
        let mut look = LookResult {
            look: t + 1,
            label: study.periods[t].label.clone(),
            doses: doses.as_ref().map(|doses| doses[t]),
            adjusted: strata.adjusted(t, &case.bayesian),
            risk_difference: strata.risk_differences(t)?,
            doubts: doubts::at_look(&input_doubts, series.looks[t].as_ref()),
            ..LookResult::default()
        };
        if let Some(observation) = &series.looks[t] {
            look.evidence = evidence(observation, settings);
            rules().try_for_each(|(rule, boundary)| rule.apply(case, t, boundary, &mut look))?;
        }
        if series.outcome.role == Role::Outcome
            && methods().any(|method| look.signal(method) == Some(true))
        {
            look.carrier = carrier(series, study, t);
        }
        Ok(look)
    };
    let mut looks: Vec<LookResult> =
        (0..study.periods.len()).into_par_iter().map(one_look).collect::<Result<_>>()?;
    uncertain_rate::assess(series, case, &mut looks);
    fit::assess(series, &mut looks);
    sites::assess(series, study, &mut looks);
    let plan = case.counted.as_ref().map(Counted::describe);
    let site = |(name, looks): &(String, Vec<Option<Observation>>)| {
        let looks = series
            .modelled(looks)?
            .iter()
            .map(|o| o.as_ref().map(|o| evidence(o, settings)).unwrap_or_default())
            .collect();
        Ok(SiteResult { name: name.clone(), looks })
    };
    Ok(OutcomeResult {
        outcome: series.outcome.outcome().into(),
        by: series.outcome.levels().into(),
        name: series.outcome.name.clone(),
        bias: None,
        negative_controls: 0,
        reporting_fraction: series.reporting_fraction(),
        role: series.outcome.role,
        provisional: false,
        decision: None,
        decisions: Vec::new(),
        recorded: Vec::new(),
        review: None,
        before_record: Vec::new(),
        random_effects: sites::random_effects(series, study, looks.len() - 1),
        outlook: None,
        no_outlook: None,
        plan,
        first_signal: FirstSignals::among(&looks),
        at_stop: (series.outcome.role == Role::Outcome)
            .then(|| stopping::at_stop(case, &looks))
            .flatten(),
        fit: looks.last().and_then(|look| look.fit),
        cautions: study.account.cautions_for(series.outcome.outcome()),
        doubts: looks.last().map(|look| look.doubts.clone()).unwrap_or_default(),
        false_alarm_given_rates: looks.last().and_then(|look| look.false_alarm_given_rates),
        error_rates: rules()
            .filter_map(|(&rule, boundary)| error_rates(rule, boundary?, case))
            .collect(),
        looks,
        sites: series
            .outcome
            .sites
            .iter()
            .filter(|_| series.outcome.sites.len() > 1)
            .map(site)
            .collect::<Result<_>>()?,
        settings: series.settings.clone(),
    })
}

fn evidence(observation: &Observation, settings: &Settings) -> Evidence {
    let curve = &observation.curve;
    let estimate = Estimate::new(curve, settings.level);
    // A profile that is highest at an end does not say how far beyond that the peak lies.
    let no_events = observation.counts.as_ref().is_some_and(|c| c.observed == 0);
    Evidence {
        observed: observation.counts.as_ref().map(|c| c.observed),
        expected: observation.counts.as_ref().map(|c| c.exposure.expected()),
        controls: observation
            .counts
            .as_ref()
            .filter(|c| matches!(c.exposure, Exposure::Binomial(_)))
            .map(|c| c.exposure.max_count() - c.observed),
        masked: false,
        rr: estimate
            .map(|e| e.beta)
            .filter(|beta| beta.is_finite() || (no_events && *beta < 0.0))
            .map(f64::exp),
        rr_lower: estimate.map(|e| e.lower.exp()),
        rr_upper: estimate.map(|e| e.upper.exp()),
        rr_interval: estimate.map(|e| if e.exact { "exact" } else { "profile" }),
        size: observation
            .counts
            .as_ref()
            .map(|c| plan::in_stated_unit(c.exposure.size(), settings, &c.exposure)),
        excess_limits: observation
            .counts
            .as_ref()
            .and_then(|c| review::excess_limits(c, settings.level)),
        se: standard_error(curve),
        p: p_value(&observation.tested(), settings.margin.ln(), settings.tail),
        llr: Some(observation.tested().llr(settings.margin.ln(), settings.tail)),
    }
}
