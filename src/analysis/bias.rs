//! Fits the distribution of bias to the negative controls at every look.
//!
//! A *scope* is a group and a set of sites. Each has its own fits. The methods are under "Bias from
//! negative controls" in docs/reference/methods.md.

use super::calibration::Calibration;
use super::model::Modelled;
use super::results::bias::{BiasLook, ControlMark, HyperMeans};
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{BiasModel, Group, Key, Setting, Settings};
use crate::stats::bias::{Control, Hierarchy, HyperPosterior, Kernel, NormalBias, rough};
use crate::stats::{Curve, Density, Difference, standard_error};
use crate::study::{Observation, Series};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Which of the costly parts of a fit to compute.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    /// For each control, a fit that leaves it out.
    pub leave_out: bool,
    /// The Bayesian hierarchy, which calibration does without.
    pub correction: bool,
}

/// The part of the data that a fit speaks for. A series is judged by the negative controls of its
/// own scope alone.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Scope<'a> {
    /// Each stratum that `by` names, with its level.
    levels: &'a [(String, String)],
    /// At each look, the sites that have data on the series, if controls have data from others too.
    sites: Vec<Option<BTreeSet<&'a str>>>,
}

/// Returns a site's latest observation by a look, if that says anything about the RR.
fn latest(looks: &[Option<Observation>], look: usize) -> Option<&Observation> {
    looks[..=look].iter().rev().flatten().next().filter(|seen| !seen.curve.is_flat())
}

fn sites_with_data(series: &Series, look: usize) -> impl Iterator<Item = &str> {
    series
        .sites
        .iter()
        .filter(move |(_, looks)| latest(looks, look).is_some())
        .map(|(name, _)| name.as_str())
}

impl<'a> Scope<'a> {
    /// `everywhere` has the sites of all the controls at each look.
    fn of(series: &'a Series, everywhere: &[BTreeSet<&str>]) -> Self {
        let sites_at = |(look, all): (usize, &BTreeSet<&str>)| {
            let sites: BTreeSet<&str> = sites_with_data(series, look).collect();
            (!sites.is_empty() && !sites.is_superset(all)).then_some(sites)
        };
        Self {
            levels: series.levels(),
            sites: everywhere.iter().enumerate().map(sites_at).collect(),
        }
    }

    /// Returns what a control says of this scope at each look; `None` if it lies outside.
    fn curves_of(&self, control: &Modelled) -> Result<Option<Vec<Option<Curve>>>> {
        if control.outcome.levels() != self.levels {
            return Ok(None);
        }
        let mut by_site = Vec::new();
        if self.sites.iter().any(Option::is_some) {
            for (name, looks) in &control.outcome.sites {
                by_site.push((name, control.modelled(looks)?));
            }
        }
        let curve = |(look, sites): (usize, &Option<BTreeSet<&str>>)| {
            let Some(sites) = sites else {
                return Some(control.looks[look].as_ref()?.curve.clone());
            };
            let in_scope = by_site.iter().filter(|(name, _)| sites.contains(name.as_str()));
            let observations = in_scope.filter_map(|(_, looks)| latest(looks, look));
            Curve::sum(observations.map(|seen| seen.curve.clone()).collect())
        };
        Ok(Some(self.sites.iter().enumerate().map(curve).collect()))
    }
}

/// One scope's bias at every look.
#[derive(Debug)]
pub struct ScopeFits {
    pub controls: usize,
    pub looks: Vec<LookFit>,
}

impl ScopeFits {
    pub fn summaries(&self) -> Vec<BiasLook> {
        self.looks.iter().map(|fit| fit.summary.clone()).collect()
    }
}

/// The fits of every scope, of which there is at least one.
#[derive(Debug)]
pub struct Fits {
    scopes: Vec<ScopeFits>,
    /// The scope of each series.
    places: Vec<usize>,
}

impl Fits {
    /// Returns the fits for a series, given its place in the study. A series that was not among
    /// those fitted gets the first scope's.
    pub fn of(&self, series: usize) -> &ScopeFits {
        &self.scopes[self.places.get(series).copied().unwrap_or(0)]
    }
}

/// A bias distribution in both its forms.
#[derive(Debug, Clone)]
pub struct Fit {
    /// For calibration.
    pub mle: Option<NormalBias>,
    /// For correction.
    bayes: Option<Correction>,
}

/// The Bayesian form of a bias distribution.
#[derive(Debug, Clone)]
struct Correction {
    means: HyperMeans,
    /// The distribution of the bias of a new outcome.
    predictive: Arc<Density>,
}

impl Fit {
    fn new(mle: Option<NormalBias>, posterior: Option<&HyperPosterior>) -> Self {
        let bayes = posterior.map(|posterior| {
            let (mean, scale) = posterior.means();
            Correction {
                means: HyperMeans { mean, scale },
                predictive: posterior.predictive().into(),
            }
        });
        Self { mle, bayes }
    }

    /// Returns the distribution of the bias of a new outcome, if the correction was fitted.
    pub fn predictive(&self) -> Option<&Arc<Density>> {
        self.bayes.as_ref().map(|bayes| &bayes.predictive)
    }

    /// Subtracts the bias from a posterior of log RR.
    pub fn correct(&self, posterior: &Arc<Density>) -> Option<Difference> {
        self.predictive()
            .map(|bias| Difference { minuend: posterior.clone(), subtrahend: bias.clone() })
    }
}

/// The fits of one scope at one look.
#[derive(Debug, Clone)]
pub struct LookFit {
    pub summary: BiasLook,
    all: Option<Fit>,
    /// By outcome index, in order: the fit that leaves that control out.
    left_out: Vec<(usize, Option<Fit>)>,
}

impl LookFit {
    /// Returns the fit to judge an outcome against. A control's own data are never in it,
    /// provided that the fits were asked to leave controls out.
    pub fn for_outcome(&self, outcome: usize) -> Option<&Fit> {
        match self.left_out.binary_search_by_key(&outcome, |&(control, _)| control) {
            Ok(place) => {
                let (_, fit) = &self.left_out[place];
                fit.as_ref()
            }
            Err(_) => self.all.as_ref(),
        }
    }
}

/// Returns the distribution that `bias-mean` and `bias-sd` fix, if either is given.
pub fn fixed(settings: &Settings) -> Option<NormalBias> {
    let bias =
        NormalBias { mean: settings.bias_mean.unwrap_or(0.0), sd: settings.bias_sd.unwrap_or(0.0) };
    settings.bias_mean.or(settings.bias_sd).map(|_| bias)
}

/// Returns the Bayesian model of bias that the settings choose.
pub fn hierarchy(settings: &Settings) -> Hierarchy {
    let kernel = if settings.bias_model == BiasModel::T {
        Kernel::StudentT(settings.bias_df)
    } else {
        Kernel::Normal
    };
    Hierarchy {
        kernel,
        mean_prior_sd: settings.bias_mean_prior_sd,
        scale_prior_sd: settings.bias_scale_prior_sd,
    }
}

/// Returns whether two sets of settings lead to the same fits.
pub fn same_fits(a: &Settings, b: &Settings) -> bool {
    let matters = |setting: &&Setting| {
        setting.group == Group::Bias
            || setting.key == Key::Dispersion
            || [Key::Model, Key::HistoricalEvents, Key::RateMultiplier, Key::ReportingFraction]
                .contains(&setting.key)
    };
    a.overrides == b.overrides && !a.differences(b).iter().any(matters)
}

/// Fits the bias of every scope at every look.
pub fn fit_all(
    series: &[Modelled],
    looks: usize,
    settings: &Settings,
    wanted: Wanted,
    progress: &Progress,
) -> Result<Fits> {
    let negatives =
        || series.iter().enumerate().filter(|(_, control)| control.is_negative_control());
    let (scopes, places) = assign_scopes(series, looks, wanted);
    progress.expect(looks * scopes.len());
    let fit_scope = |(place, scope): (usize, &Scope)| {
        let mut controls = Vec::new();
        for (index, control) in negatives() {
            if let Some(curves) = scope.curves_of(control)? {
                let is_judged = wanted.leave_out && places[index] == place;
                controls.push(ControlCurves { series: index, is_judged, curves });
            }
        }
        let fit = |look| progress.step().map(|()| fit_look(&controls, look, settings, wanted));
        let looks = (0..looks).into_par_iter().map(fit).collect::<Result<_>>()?;
        Ok(ScopeFits { controls: controls.len(), looks })
    };
    let scopes = scopes.par_iter().enumerate().map(fit_scope).collect::<Result<_>>()?;
    Ok(Fits { scopes, places })
}

/// Returns the distinct scopes, of which there is at least one, and each series' place among them.
fn assign_scopes<'a>(
    series: &[Modelled<'a>],
    looks: usize,
    wanted: Wanted,
) -> (Vec<Scope<'a>>, Vec<usize>) {
    let sites_of_controls = |look| {
        let controls = series.iter().filter(|control| control.is_negative_control());
        controls.flat_map(|control| sites_with_data(control.outcome, look)).collect()
    };
    let everywhere: Vec<BTreeSet<&str>> = (0..looks).map(sites_of_controls).collect();
    let mut scopes = Vec::new();
    let place = |modelled: &Modelled<'a>| {
        // A control needs a scope only if it is to be judged.
        if modelled.is_negative_control() && !wanted.leave_out {
            return 0;
        }
        let scope = Scope::of(modelled.outcome, &everywhere);
        scopes.iter().position(|known| *known == scope).unwrap_or_else(|| {
            scopes.push(scope);
            scopes.len() - 1
        })
    };
    let places = series.iter().map(place).collect();
    if scopes.is_empty() {
        let levels = series.first().map_or(&[][..], |first| first.outcome.levels());
        scopes.push(Scope { levels, sites: vec![None; looks] });
    }
    (scopes, places)
}

/// What a control says of a scope.
struct ControlCurves {
    /// Its place in the study.
    series: usize,
    /// Whether it needs a fit of this scope that leaves it out.
    is_judged: bool,
    curves: Vec<Option<Curve>>,
}

fn fit_look(
    in_scope: &[ControlCurves],
    look: usize,
    settings: &Settings,
    wanted: Wanted,
) -> LookFit {
    let curves = in_scope.iter().filter_map(|source| Some((source, source.curves[look].as_ref()?)));
    let controls: Vec<(&ControlCurves, Control)> = curves
        .filter(|(_, curve)| !curve.is_flat())
        .map(|(source, curve)| (source, Control::new(curve)))
        .collect();
    let marks = controls
        .iter()
        .map(|(_, control)| ControlMark {
            log_rr: control.curve().peak(),
            se: standard_error(control.curve()),
        })
        .collect();
    let with_event = controls.iter().filter(|(_, control)| control.curve().has_event()).count();
    let needed = settings.min_controls as usize;
    let (all, left_out) = if let Some(bias) = fixed(settings) {
        let bayes = Correction {
            means: HyperMeans { mean: bias.mean, scale: bias.sd },
            predictive: Density::normal(bias.mean, bias.sd).into(),
        };
        (Some(Fit { mle: Some(bias), bayes: Some(bayes) }), Vec::new())
    } else if with_event >= needed {
        let (all, left_out) = fit_controls(&controls, settings, wanted, with_event > needed);
        (Some(all), left_out)
    } else {
        (None, Vec::new())
    };
    let reason = match &all {
        None if in_scope.is_empty() => Some("there are no negative controls".into()),
        None => Some(format!(
            "a bias fit needs {needed} negative controls with an event or a usable estimate, \
             and there are {with_event}"
        )),
        Some(Fit { mle: None, .. }) => {
            Some("the controls' likelihood has no maximum, so there is no calibration".into())
        }
        Some(_) => None,
    };
    let mle = all.as_ref().and_then(|fit| fit.mle);
    let calibration = mle.filter(|_| controls.len() > 2).map(|bias| {
        let curves = controls.iter().map(|(_, control)| control.curve().clone()).collect();
        Calibration::new(curves, bias, fixed(settings).is_some()).into()
    });
    let summary = BiasLook {
        look: look + 1,
        controls: controls.len(),
        informative: with_event,
        mle,
        ease: mle.map(NormalBias::ease),
        calibration,
        bayes: all.as_ref().and_then(|fit| Some(fit.bayes.as_ref()?.means)),
        reason,
        predictive: all.as_ref().and_then(Fit::predictive).cloned(),
        marks,
    };
    LookFit { summary, all, left_out }
}

/// Returns the fit to all the controls, and for each that is judged a fit that leaves it out.
/// `spare` says whether enough controls with an event remain when one is left out.
fn fit_controls(
    controls: &[(&ControlCurves, Control)],
    settings: &Settings,
    wanted: Wanted,
    spare: bool,
) -> (Fit, Vec<(usize, Option<Fit>)>) {
    let hierarchy = hierarchy(settings);
    let all: Vec<&Control> = controls.iter().map(|(_, control)| control).collect();
    let mle = NormalBias::fit(&all, None);
    let posterior =
        wanted.correction.then(|| hierarchy.fit(&all, mle.unwrap_or_else(|| rough(&all))));
    let without = |i: usize| {
        let mut rest = all.clone();
        if rest.remove(i).curve().has_event() && !spare {
            return None;
        }
        let mle = NormalBias::fit(&rest, mle);
        let afresh = || hierarchy.fit(&rest, mle.unwrap_or_else(|| rough(&rest)));
        let posterior = posterior.as_ref().map(|whole| whole.without(i).unwrap_or_else(afresh));
        Some(Fit::new(mle, posterior.as_ref()))
    };
    let sources = controls.par_iter().map(|(source, _)| source).enumerate();
    let judged = sources.filter(|(_, source)| source.is_judged);
    let left_out = judged.map(|(i, source)| (source.series, without(i))).collect();
    (Fit::new(mle, posterior.as_ref()), left_out)
}
