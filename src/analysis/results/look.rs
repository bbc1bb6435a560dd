//! What is found about one series at a look. These are plain values, which the rules fill in.

use crate::settings::{Method, Settings};
use crate::stats::boundary::Cut;
use crate::stats::{Decision, Density, Difference};
use crate::study::Doubt;
use serde::Serialize;
use std::sync::Arc;

/// What the data and every rule say about one series at one look.
#[derive(Debug, Clone, Default, Serialize)]
pub struct LookResult {
    pub look: usize,
    pub label: String,
    #[serde(flatten)]
    pub evidence: Evidence,
    /// As for the outcome, by this look.
    #[serde(skip)]
    pub false_alarm_given_rates: Option<f64>,
    /// Cumulative.
    pub doses: Option<f64>,
    pub maxsprt: Option<SequentialLook>,
    pub calibrated: Option<CalibratedLook>,
    pub bayes: Option<PosteriorLook>,
    pub corrected: Option<PosteriorLook>,
    pub e_value: Option<EValueLook>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adjusted: Option<AdjustedLook>,
    /// Overall, and then each stratum if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub risk_difference: Vec<RiskDifference>,
    /// The group that holds most of a signal's excess, if one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier: Option<Carrier>,
    #[serde(skip)]
    pub fit: Option<GoodnessOfFit>,
    /// Worst first.
    #[serde(skip)]
    pub doubts: Vec<Doubt>,
    /// Some rules' figures are withheld, since they rest on other counts that are small.
    #[serde(skip)]
    pub withheld: bool,
    #[serde(skip)]
    pub posterior: Option<Arc<Density>>,
    #[serde(skip)]
    pub corrected_posterior: Option<Difference>,
    /// The plan that a recorded look was under, which may since have been amended.
    #[serde(skip)]
    pub terms: Option<Terms>,
}

impl LookResult {
    /// Enters a doubt in its place among the others.
    pub fn doubt(&mut self, doubt: Doubt) {
        let place = self.doubts.partition_point(|worse| *worse < doubt);
        self.doubts.insert(place, doubt);
    }

    /// Returns whether any of this look's figures are withheld.
    pub fn is_masked(&self) -> bool {
        self.evidence.masked || self.withheld
    }

    /// Returns whether cases may be missing, so that no words of reassurance may be given.
    pub fn may_hide_risk(&self) -> bool {
        self.doubts.iter().any(Doubt::may_hide_risk)
    }
}

/// The settings of one series, and the first look since its spending was last amended.
#[derive(Debug, Clone)]
pub struct Terms {
    pub settings: Arc<Settings>,
    pub amended: Option<usize>,
}

/// What the data alone say. Counts are cumulative.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Evidence {
    pub observed: Option<u64>,
    /// The events in control time, for binomial counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controls: Option<u64>,
    /// The figures of this look are withheld.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub masked: bool,
    pub expected: Option<f64>,
    pub rr: Option<f64>,
    pub rr_lower: Option<f64>,
    /// Infinite when the data set no upper limit; JSON shows that as null.
    pub rr_upper: Option<f64>,
    /// "exact" or "profile".
    pub rr_interval: Option<&'static str>,
    /// How far surveillance has come, in the unit of the plan's limit.
    #[serde(skip)]
    pub size: Option<f64>,
    /// Under the conditional model, the limits of observed less expected.
    #[serde(skip)]
    pub excess_limits: Option<[f64; 2]>,
    /// Of log RR.
    pub se: Option<f64>,
    pub llr: Option<f64>,
    /// Of this look alone.
    pub p: Option<f64>,
}

/// The frequentist test at one look.
#[derive(Debug, Clone, Copy, Default, Serialize)]
#[allow(clippy::struct_excessive_bools)]
pub struct SequentialLook {
    /// The boundary as an LLR; `None` when no count can signal at this look.
    pub cv: Option<f64>,
    /// The counts behind the alpha that is spent, even where the LLR decides and no count does.
    #[serde(skip)]
    pub cut: Cut,
    pub events_needed: Option<u64>,
    /// This many events or fewer cross the lower boundary.
    pub lower_boundary: Option<u64>,
    /// Exact and cumulative, over the real looks.
    pub alpha_spent: Option<f64>,
    pub alpha_target: Option<f64>,
    pub signal: bool,
    /// The share of the limit that has been reached.
    pub plan_used: Option<f64>,
    pub past_limit: bool,
    /// The look belongs to a second plan, whose share and end these then are.
    pub second_plan: bool,
    /// The plan is of a kind that a second can follow.
    #[serde(skip)]
    pub can_be_followed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wald: Option<WaldLook>,
}

/// Wald's statistic is for one alternative, and is not the maximised LLR.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct WaldLook {
    pub llr: f64,
    pub accept_below: f64,
    /// The null has been accepted, here or earlier, which ends the test.
    pub accepted: bool,
}

/// The summary of a posterior on the RR scale, and the decision that it gives.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct PosteriorLook {
    pub p_h1: f64,
    pub median: f64,
    pub mean: f64,
    pub map: f64,
    pub lower: f64,
    pub upper: f64,
    /// `None` beyond a billion to one either way.
    pub bayes_factor: Option<f64>,
    pub decision: Decision,
    pub events_needed: Option<u64>,
    /// The exact chance that this rule would have given a false alarm by now, were there no bias.
    pub alpha_spent: Option<f64>,
}

/// The Bayesian Poisson regression.
#[derive(Debug, Clone, Serialize)]
pub struct AdjustedLook {
    #[serde(flatten)]
    pub posterior: PosteriorLook,
    pub effects: Vec<CovariateEffect>,
}

/// The fitted effect of one level of a covariate.
#[derive(Debug, Clone, Serialize)]
pub struct CovariateEffect {
    pub covariate: String,
    pub level: String,
    /// The posterior mode of the factor by which this level's rate differs.
    pub rate_ratio: f64,
}

/// Risk in the exposed minus risk in the comparison group, as a proportion.
#[derive(Debug, Clone, Serialize)]
pub struct RiskDifference {
    pub stratum: String,
    pub cases: f64,
    pub exposed: f64,
    pub controls: f64,
    pub unexposed: f64,
    pub mean: f64,
    pub lower: f64,
    pub upper: f64,
    pub p_h1: f64,
    pub decision: Decision,
}

/// A rule's exact chances of a signal. Rules that allow for bias are scored under the latest bias
/// distribution, and the others under none.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct ErrorRates {
    pub rule: Method,
    pub false_alarm: f64,
    pub rr: f64,
    pub power: f64,
    /// In the unit of the plan's limit, for a threshold that was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_to_signal: Option<f64>,
}

/// The calibrated test at one look, with the calibrated estimate on the RR scale.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct CalibratedLook {
    pub cv: Option<f64>,
    pub events_needed: Option<u64>,
    pub p: Option<f64>,
    /// From the likelihood itself, which is better with few events.
    pub p_llr: Option<f64>,
    pub rr: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub signal: Option<bool>,
}

/// The e-value at one look, on the log scale.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct EValueLook {
    pub log: f64,
    pub signal: bool,
    /// The confidence sequence.
    pub lower: f64,
    pub upper: f64,
}

/// The estimated ratio of variance to mean, and its p-value under the model in force.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct GoodnessOfFit {
    pub dispersion: f64,
    pub p: f64,
}

/// The interval for the RR that allows for stopping at a signal. JSON shows an infinite end as
/// null.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct AtStop {
    pub lower: f64,
    pub upper: f64,
}

/// A group whose RR is raised, and clearly higher than that of the rest.
#[derive(Debug, Clone, Serialize)]
pub struct Carrier {
    pub group: String,
    pub rr: f64,
    pub rr_elsewhere: f64,
    /// Whether the rest show no raised risk, so that this group carries the signal.
    pub is_alone: bool,
}
