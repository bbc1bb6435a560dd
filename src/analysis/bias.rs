//! The bias distribution at every look, from the negative controls.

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

/// A site's latest observation by a look, if that says anything.
fn latest(looks: &[Option<Observation>], look: usize) -> Option<&Observation> {
    looks[..=look].iter().rev().flatten().next().filter(|seen| !seen.curve.is_flat())
}

fn sites_with_data(series: &Series, look: usize) -> impl Iterator<Item = &str> {
    series
        .sites
        .iter()
        .filter(move |site| latest(&site.1, look).is_some())
        .map(|site| site.0.as_str())
}

impl<'a> Scope<'a> {
    /// `everywhere` has the sites of all the controls at each look.
    fn of(series: &'a Series, everywhere: &[BTreeSet<&str>]) -> Self {
        let own = |(look, all): (usize, &BTreeSet<&str>)| {
            Some(sites_with_data(series, look).collect::<BTreeSet<_>>())
                .filter(|own| !own.is_empty() && !own.is_superset(all))
        };
        Self { levels: series.levels(), sites: everywhere.iter().enumerate().map(own).collect() }
    }

    /// What a control says of this scope at each look; `None` if it lies outside.
    fn share(&self, control: &Modelled) -> Result<Option<Vec<Option<Curve>>>> {
        if control.outcome.levels() != self.levels {
            return Ok(None);
        }
        let apart = control.outcome.sites.iter().filter(|_| self.sites.iter().any(Option::is_some));
        let apart: Vec<_> = apart
            .map(|(name, looks)| Ok((name, control.modelled(looks)?)))
            .collect::<Result<_>>()?;
        let curve = |(look, sites): (usize, &Option<BTreeSet<&str>>)| {
            let Some(sites) = sites else {
                return Some(control.looks[look].as_ref()?.curve.clone());
            };
            let own = apart.iter().filter(|site| sites.contains(site.0.as_str()));
            Curve::sum(own.filter_map(|site| Some(latest(&site.1, look)?.curve.clone())).collect())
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
    /// By its place in the study. A series that was not among those fitted gets the first scope's.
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
    bayes: Option<(HyperMeans, Arc<Density>)>,
}

impl Fit {
    fn new(mle: Option<NormalBias>, posterior: Option<&HyperPosterior>) -> Self {
        let bayes = posterior.map(|posterior| {
            let (mean, scale) = posterior.means();
            (HyperMeans { mean, scale }, posterior.predictive().into())
        });
        Self { mle, bayes }
    }

    pub fn predictive(&self) -> Option<&Arc<Density>> {
        self.bayes.as_ref().map(|bayes| &bayes.1)
    }

    /// A posterior of log RR, less the bias.
    pub fn correct(&self, posterior: &Arc<Density>) -> Option<Difference> {
        self.predictive()
            .map(|bias| Difference { minuend: posterior.clone(), subtrahend: bias.clone() })
    }
}

#[derive(Debug, Clone)]
pub struct LookFit {
    pub summary: BiasLook,
    all: Option<Fit>,
    /// By outcome index, in order: the fit that leaves that control out.
    left_out: Vec<(usize, Option<Fit>)>,
}

impl LookFit {
    /// The fit to judge an outcome against. A control's own data are never in it,
    /// provided that the fits were asked to leave controls out.
    pub fn for_outcome(&self, outcome: usize) -> Option<&Fit> {
        let own = self.left_out.binary_search_by_key(&outcome, |entry| entry.0).ok();
        own.map_or(&self.all, |i| &self.left_out[i].1).as_ref()
    }
}

/// The distribution that `bias-mean` and `bias-sd` fix, if either is given.
pub fn fixed(settings: &Settings) -> Option<NormalBias> {
    let bias =
        NormalBias { mean: settings.bias_mean.unwrap_or(0.0), sd: settings.bias_sd.unwrap_or(0.0) };
    settings.bias_mean.or(settings.bias_sd).map(|_| bias)
}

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

/// Whether two sets of settings lead to the same fits.
pub fn same_fits(a: &Settings, b: &Settings) -> bool {
    let matters = |s: &&Setting| {
        s.group == Group::Bias
            || s.key == Key::Dispersion
            || [Key::Model, Key::HistoricalEvents, Key::RateMultiplier, Key::ReportingFraction]
                .contains(&s.key)
    };
    a.overrides == b.overrides && !a.differences(b).iter().any(matters)
}

pub fn fit_all<'a>(
    series: &[Modelled<'a>],
    looks: usize,
    settings: &Settings,
    wanted: Wanted,
    progress: &Progress,
) -> Result<Fits> {
    let negatives = || series.iter().enumerate().filter(|(_, s)| s.is_negative_control());
    let everywhere: Vec<BTreeSet<&str>> = (0..looks)
        .map(|look| negatives().flat_map(|(_, own)| sites_with_data(own.outcome, look)).collect())
        .collect();
    let mut scopes = Vec::new();
    let place = |own: &Modelled<'a>| {
        // A control needs a scope only if it is to be judged.
        if own.is_negative_control() && !wanted.leave_out {
            return 0;
        }
        let scope = Scope::of(own.outcome, &everywhere);
        scopes.iter().position(|known| *known == scope).unwrap_or_else(|| {
            scopes.push(scope);
            scopes.len() - 1
        })
    };
    let places: Vec<usize> = series.iter().map(place).collect();
    if scopes.is_empty() {
        scopes.push(Scope {
            levels: series.first().map_or(&[], |own| own.outcome.levels()),
            sites: vec![None; looks],
        });
    }
    progress.expect(looks * scopes.len());
    let fit_scope = |(place, scope): (usize, &Scope)| {
        let share = |(i, control)| {
            let own = |curves| Share {
                series: i,
                is_judged: wanted.leave_out && places[i] == place,
                curves,
            };
            scope.share(control).map(|curves| curves.map(own)).transpose()
        };
        let shares: Vec<Share> = negatives().filter_map(share).collect::<Result<_>>()?;
        let fit = |look| progress.step().map(|()| fit_look(&shares, look, settings, wanted));
        Ok(ScopeFits {
            controls: shares.len(),
            looks: (0..looks).into_par_iter().map(fit).collect::<Result<_>>()?,
        })
    };
    Ok(Fits {
        scopes: scopes.par_iter().enumerate().map(fit_scope).collect::<Result<_>>()?,
        places,
    })
}

/// What a control says of a scope.
struct Share {
    /// Its place in the study.
    series: usize,
    /// Whether it needs a fit of this scope that leaves it out.
    is_judged: bool,
    curves: Vec<Option<Curve>>,
}

fn fit_look(shares: &[Share], look: usize, settings: &Settings, wanted: Wanted) -> LookFit {
    let curves = shares.iter().filter_map(|share| Some((share, share.curves[look].as_ref()?)));
    let controls: Vec<(&Share, Control)> = curves
        .filter(|(_, curve)| !curve.is_flat())
        .map(|(share, curve)| (share, Control::new(curve)))
        .collect();
    let marks = controls
        .iter()
        .map(|(_, c)| ControlMark { log_rr: c.curve().peak(), se: standard_error(c.curve()) })
        .collect();
    let with_event = controls.iter().filter(|(_, c)| c.curve().has_event()).count();
    let needed = settings.min_controls as usize;
    let (all, left_out) = if let Some(bias) = fixed(settings) {
        let bayes = (
            HyperMeans { mean: bias.mean, scale: bias.sd },
            Density::normal(bias.mean, bias.sd).into(),
        );
        (Some(Fit { mle: Some(bias), bayes: Some(bayes) }), Vec::new())
    } else if with_event >= needed {
        let (all, left_out) = fit_controls(&controls, settings, wanted, with_event > needed);
        (Some(all), left_out)
    } else {
        (None, Vec::new())
    };
    let reason = match &all {
        None if shares.is_empty() => Some("there are no negative controls".into()),
        None => Some(format!(
            "a bias fit needs {needed} negative controls with an event or a usable estimate, and there are {with_event}"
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
        bayes: all.as_ref().and_then(|fit| Some(fit.bayes.as_ref()?.0)),
        reason,
        predictive: all.as_ref().and_then(Fit::predictive).cloned(),
        marks,
    };
    LookFit { summary, all, left_out }
}

/// `spare` says whether a control with an event can be spared.
fn fit_controls(
    controls: &[(&Share, Control)],
    settings: &Settings,
    wanted: Wanted,
    spare: bool,
) -> (Fit, Vec<(usize, Option<Fit>)>) {
    let hierarchy = hierarchy(settings);
    let all: Vec<&Control> = controls.iter().map(|c| &c.1).collect();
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
        Some(Fit::new(
            mle,
            posterior.as_ref().map(|whole| whole.without(i).unwrap_or_else(afresh)).as_ref(),
        ))
    };
    let judged = (0..all.len()).into_par_iter().filter(|&i| controls[i].0.is_judged);
    let left_out = judged.map(|i| (controls[i].0.series, without(i))).collect();
    (Fit::new(mle, posterior.as_ref()), left_out)
}
