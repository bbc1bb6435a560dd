//! One series put to every rule. Each answer is computed only when it is asked for.

use super::bayesian::Bayesian;
use super::bias::{Fit, Fits};
use super::model::Modelled;
use super::results::look::SequentialLook;
use super::sequential::{Seen, Test};
use crate::error::Result;
use crate::settings::{Method, Settings};
use crate::stats::bias::NormalBias;
use crate::stats::{Curve, Decision, Density, Difference};
use crate::study::{Counts, Edition};
use std::sync::{Arc, OnceLock};

/// What a rule makes of one look.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub decision: Decision,
    /// Rises with the evidence, so that the rule can be tried at another threshold.
    pub strength: f64,
    /// The posterior probability of the null, for Bayesian rules.
    pub futility: Option<f64>,
}

impl Reading {
    pub fn new(signal: bool, strength: f64) -> Self {
        Self { decision: Decision::signal_if(signal), strength, futility: None }
    }
}

/// An estimate of log RR, with its interval and variance.
#[derive(Debug, Clone, Copy)]
pub struct Estimated {
    pub point: f64,
    pub lower: f64,
    pub upper: f64,
    pub variance: f64,
}

/// One series with all that the rules need to judge it. Methods take the look `t`, counted from 0.
pub struct Case<'a> {
    series: &'a Modelled<'a>,
    /// At each look, the fit to judge the series against.
    pub fits: Vec<Option<&'a Fit>>,
    pub bayesian: Bayesian,
    /// `None` for data without counts.
    pub counted: Option<Counted<'a>>,
    posteriors: Vec<OnceLock<Arc<Density>>>,
}

/// A series' counts and their schedule.
pub struct Counted<'a> {
    pub test: Test<'a>,
    pub seen: Vec<Seen>,
    counts_decide: bool,
    plain: OnceLock<Result<Vec<SequentialLook>>>,
}

impl<'a> Counted<'a> {
    fn new(series: &'a Modelled<'a>, counts: Vec<Counts>) -> Result<Self> {
        let seen = series.seen(&counts);
        let counts_decide = series.counts_give_curves(&counts);
        let looks = counts.into_iter().map(|counts| counts.exposure).collect();
        let mut test = Test::along(&series.settings, looks, &series.outcome.reached_by_look())?;
        if series.edition != Edition::First && seen.iter().any(|seen| seen.llr.is_some()) {
            test = test.with_separate_llr();
        }
        let test = test
            .under(series.edition)
            .having(&seen)
            .after(&series.outcome.settled, series.outcome.amended);
        Ok(Self { test, seen, counts_decide, plain: OnceLock::new() })
    }

    /// Returns the test at every look, with no allowance for bias.
    pub fn plain(&self) -> Result<&[SequentialLook]> {
        self.plain.get_or_init(|| self.test.run(&self.seen)).as_deref().map_err(Clone::clone)
    }

    /// Returns the plan in words, with the look from which a flat one had to spend alpha.
    pub fn describe(&self) -> String {
        self.test.describe(self.plain().unwrap_or_default())
    }

    /// Returns whether every rule is a function of the count alone, as it is not in a regression.
    pub fn counts_decide(&self) -> bool {
        self.counts_decide
    }
}

impl<'a> Case<'a> {
    /// `outcome` is the place in the study of the series, or of the control that it was imputed
    /// from.
    pub fn new(series: &'a Modelled<'a>, fits: &'a Fits, outcome: usize) -> Result<Self> {
        let fits = &fits.of(outcome).looks;
        let counted = series.counts().map(|counts| Counted::new(series, counts));
        Ok(Self {
            series,
            fits: fits.iter().map(|fit| fit.for_outcome(outcome)).collect(),
            bayesian: Bayesian::new(&series.settings)?,
            counted: counted.transpose()?,
            posteriors: vec![OnceLock::new(); fits.len()],
        })
    }

    pub fn settings(&self) -> &Settings {
        &self.series.settings
    }

    pub fn looks(&self) -> usize {
        self.fits.len()
    }

    pub fn curve(&self, t: usize) -> Option<&Curve> {
        self.series.looks[t].as_ref().map(|observation| &observation.curve)
    }

    pub fn llr(&self, t: usize) -> Option<f64> {
        self.series.looks[t]
            .as_ref()
            .map(|seen| seen.tested().llr(self.settings().margin.ln(), self.settings().tail))
    }

    /// Returns the bias to calibrate with, at a look that has data.
    pub fn bias(&self, t: usize) -> Option<NormalBias> {
        self.curve(t).and(self.fits[t]?.mle)
    }

    /// Returns the calibrated critical value and the events needed that are on record for a look.
    pub fn recorded_calibration(&self, t: usize) -> Option<(f64, Option<u64>)> {
        *self.series.outcome.calibrated.get(t)?
    }

    /// Returns the posterior of log RR, which is computed once for each look.
    pub fn posterior(&self, t: usize) -> Option<&Arc<Density>> {
        self.curve(t)
            .map(|curve| self.posteriors[t].get_or_init(|| self.bayesian.posterior(curve).into()))
    }

    /// Returns the posterior less the bias, if there is a fit to correct with.
    pub fn corrected(&self, t: usize) -> Option<Difference> {
        self.fits[t]?.correct(self.posterior(t)?)
    }

    /// Returns whether a rule with a costly boundary gets error rates, which it does only if it
    /// decides.
    pub fn is_scored(&self, method: Method) -> bool {
        self.settings().primary == Some(method)
            && self.counted.as_ref().is_some_and(Counted::counts_decide)
    }

    /// Returns P(H1) at each look under another prior, uncorrected and then corrected.
    pub fn probabilities(&self, other: &Bayesian) -> [Vec<Option<f64>>; 2] {
        let at = |t: usize| other.probabilities(self.curve(t), self.fits[t]).into();
        (0..self.fits.len()).map(at).unzip().into()
    }
}
