//! Applies every rule at every look of every outcome, and gathers the results.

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
use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

/// Analyses one study under any settings. It keeps its last bias fits, which most changes do not
/// affect.
#[derive(Debug)]
pub struct Analyst {
    pub study: Arc<Study>,
    fits: Mutex<Vec<Fitted>>,
}

/// Bias fits, with the settings that they were made under.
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

    /// Returns the bias fits for these settings, from the cache if it has them.
    pub(super) fn fits(
        &self,
        series: &[Modelled],
        settings: &Settings,
        leave_out: bool,
        progress: &Progress,
    ) -> Result<Arc<Fits>> {
        let cache = || self.fits.lock().unwrap_or_else(PoisonError::into_inner);
        let suits = |fitted: &&Fitted| {
            fitted.leave_out >= leave_out && bias::same_fits(&fitted.settings, settings)
        };
        if let Some(known) = cache().iter().find(suits) {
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

    /// Analyses the outcomes of interest, and the controls too if `controls` is set.
    pub fn analyze(
        &self,
        settings: &Settings,
        controls: bool,
        progress: &Progress,
    ) -> Result<Results> {
        self.analyze_some(settings, &self.chosen(settings, controls)?, progress)
    }

    /// Analyses one series alone, with the result that it has among the others.
    pub fn analyze_one(
        &self,
        settings: &Settings,
        name: &str,
        progress: &Progress,
    ) -> Result<Results> {
        let place = self.study.outcomes.iter().position(|series| series.name == name);
        self.analyze_some(settings, place.as_slice(), progress)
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
        let leave_out = chosen.iter().any(|&i| series[i].is_negative_control());
        let fits = self.fits(&series, settings, leave_out, progress)?;
        let first = fits.of(chosen.first().copied().unwrap_or(0));
        let outcome = |&i: &usize| {
            let scope = fits.of(i);
            let with_bias = |result| OutcomeResult {
                bias: (!std::ptr::eq(scope, first)).then(|| scope.summaries()),
                negative_controls: scope.controls,
                ..result
            };
            let result = Case::new(&series[i], &fits, i)
                .and_then(|case| analyze_series(&series[i], &case, study, progress));
            result.map(with_bias).map_err(|error| {
                if series[i].settings.overrides == settings.overrides {
                    error
                } else {
                    error.about(&quoted(&series[i].outcome.name))
                }
            })
        };
        // Collecting in two steps makes the error that of the first outcome, on any threads.
        let outcomes: Vec<_> = chosen.par_iter().map(outcome).collect();
        let outcomes = outcomes.into_iter().collect::<Result<Vec<_>>>()?;
        let available = |method| {
            outcomes
                .iter()
                .flat_map(|outcome| &outcome.looks)
                .any(|look| look.signal(method).is_some())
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

    /// Returns the settings, with those that the data have settled.
    pub(super) fn in_force(&self, settings: &Settings) -> Settings {
        Settings {
            counted_by: self.study.counted_by.or(settings.counted_by),
            covariate_sd: Some(covariate_sd(settings, &self.study)),
            ..settings.clone()
        }
    }

    /// Analyses under settings that depart from a plan, and labels the results as a what-if.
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

    /// Returns one outcome's exposure at each look so far, if it has counts.
    pub fn exposures(&self, settings: &Settings, outcome: &str) -> Option<Vec<Exposure>> {
        let series = Modelled::all(&self.study, settings)
            .ok()?
            .into_iter()
            .find(|series| series.outcome.name == outcome)?;
        Some(series.counts()?.into_iter().map(|counts| counts.exposure).collect())
    }

    /// Returns the places in the study of the series to analyse.
    fn chosen(&self, settings: &Settings, controls: bool) -> Result<Vec<usize>> {
        let outcomes = &self.study.outcomes;
        let overridden = settings.overrides.iter().map(|change| &change.outcome);
        for name in settings.outcome.iter().chain(overridden) {
            if !outcomes.iter().any(|series| series.is_called(name)) {
                return Err(unknown_outcome(name, &self.study));
            }
        }
        let wanted = |i: &usize| match outcomes[*i].role {
            _ if settings.outcome.iter().any(|name| outcomes[*i].is_called(name)) => true,
            Role::Outcome => settings.outcome.is_empty(),
            _ => controls,
        };
        Ok((0..outcomes.len()).filter(wanted).collect())
    }
}

/// Returns the refusal of a name that no series has, with the nearest that one does.
fn unknown_outcome(name: &str, study: &Study) -> Error {
    let mut seen = HashSet::new();
    let distinct: Vec<&str> = study
        .outcomes
        .iter()
        .map(Series::outcome)
        .filter(|&outcome| seen.insert(outcome))
        .collect();
    let names = || distinct.iter().copied();
    let remedy = match nearest(name, names()) {
        Some(near) => format!("Did you mean {}?", quoted(near)),
        None => format!("The outcomes are {}.", listed(names().map(quoted))),
    };
    let problem = format!("the data have no outcome {}", quoted(name));
    Error::new(Concern::Outcomes, problem).in_file(&study.name).remedy(remedy)
}

/// Applies every rule and every check to one series. The caller fills in its bias.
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
    let boundaries: Vec<_> = RULES.par_iter().map(boundary).collect();
    let boundaries = boundaries.into_iter().collect::<Result<Vec<_>>>()?;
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
            for (rule, boundary) in rules() {
                rule.apply(case, t, boundary, &mut look)?;
            }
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
        sites: site_results(series)?,
        settings: series.settings.clone(),
    })
}

/// Returns what the data of each site say, if there are several.
fn site_results(series: &Modelled) -> Result<Vec<SiteResult>> {
    let sites = &series.outcome.sites;
    if sites.len() < 2 {
        return Ok(Vec::new());
    }
    let at_look = |look: &Option<Observation>| {
        look.as_ref().map(|seen| evidence(seen, &series.settings)).unwrap_or_default()
    };
    let mut results = Vec::new();
    for (name, looks) in sites {
        let looks = series.modelled(looks)?.iter().map(at_look).collect();
        results.push(SiteResult { name: name.clone(), looks });
    }
    Ok(results)
}

/// Returns what the data of one look say before any rule is applied.
fn evidence(observation: &Observation, settings: &Settings) -> Evidence {
    let curve = &observation.curve;
    let counts = observation.counts.as_ref();
    let binomial = counts.filter(|counts| matches!(counts.exposure, Exposure::Binomial(_)));
    let estimate = Estimate::new(curve, settings.level);
    // A profile that is highest at an end does not say how far beyond that the peak lies.
    let no_events = counts.is_some_and(|counts| counts.observed == 0);
    let log_rr = estimate
        .map(|estimate| estimate.beta)
        .filter(|beta| beta.is_finite() || (no_events && *beta < 0.0));
    let exposure = counts.map(|counts| &counts.exposure);
    let null = settings.margin.ln();
    Evidence {
        observed: counts.map(|counts| counts.observed),
        expected: exposure.map(Exposure::expected),
        controls: binomial.map(|counts| counts.exposure.max_count() - counts.observed),
        masked: false,
        rr: log_rr.map(f64::exp),
        rr_lower: estimate.map(|estimate| estimate.lower.exp()),
        rr_upper: estimate.map(|estimate| estimate.upper.exp()),
        rr_interval: estimate.map(|estimate| if estimate.exact { "exact" } else { "profile" }),
        size: exposure.map(|exposure| plan::in_stated_unit(exposure.size(), settings, exposure)),
        excess_limits: counts.and_then(|counts| review::excess_limits(counts, settings.level)),
        se: standard_error(curve),
        p: p_value(&observation.tested(), null, settings.tail),
        llr: Some(observation.tested().llr(null, settings.tail)),
    }
}
