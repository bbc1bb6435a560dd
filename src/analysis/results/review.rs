//! The review of one series at one look, as plain values.

use crate::settings::Window;
use crate::stats::bias::RandomEffects;
use crate::study::expected::Rate;
use crate::study::{Doubt, Onsets};
use serde::Serialize;

/// All that is known to help judge one series at one look.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Review {
    pub name: String,
    pub series: String,
    pub look: usize,
    pub excess: Option<Excess>,
    pub strata: Vec<Breakdown>,
    /// Each pair of strata.
    pub crossed: Vec<Breakdown>,
    /// With several sites, the typical RR among them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub random_effects: Option<RandomEffects>,
    pub tipping: Option<Tipping>,
    /// For an outcome with no signal, the upper end of its interval, unless cases may be missing.
    pub excluded_rr: Option<f64>,
    /// Worst first.
    pub doubts: Vec<Doubt>,
    pub grid: Option<Grid>,
    pub onset: Option<Onset>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub onsets: Option<Onsets>,
    #[serde(skip)]
    pub window: Option<Window>,
    pub basis: Vec<Basis>,
}

/// Cases beyond those expected; negative for a deficit.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Excess {
    pub cases: f64,
    pub lower: f64,
    pub upper: f64,
    pub per_million_doses: Option<f64>,
    pub per_million_lower: Option<f64>,
    pub per_million_upper: Option<f64>,
    /// What the figures for each million were divided by.
    pub doses: Option<Doses>,
}

/// The likeliest cluster, in days after the dose. Its p-value is a rank among seeded draws.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Onset {
    pub first: i32,
    pub last: i32,
    pub cases: u64,
    pub llr: f64,
    pub p: f64,
}

/// What one stratum's expected count is made of.
#[derive(Debug, Clone, Serialize)]
pub struct Basis {
    pub stratum: String,
    pub doses: Option<f64>,
    pub person_days: Option<f64>,
    pub rate: Option<Rate>,
    /// The events behind the rate, under the conditional model. Strata may share them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub historical_events: Option<u64>,
    pub completeness: Option<f64>,
    /// The rate multiplier times the reporting fraction.
    pub factor: f64,
    /// For binomial counts: the events in both windows, and their z.
    pub events: Option<f64>,
    pub z: Option<f64>,
    pub expected: f64,
}

/// A number of doses, and how they were counted.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Doses {
    pub count: f64,
    pub basis: DoseBasis,
}

/// Which doses a figure for each million is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DoseBasis {
    /// The person-days whose reports are in hand, in whole risk windows.
    WindowsPassed,
    /// The doses given, where the rate is per dose or the person-time is not known.
    Given,
}

/// A series divided by one stratum, or by a pair of them.
#[derive(Debug, Clone, Serialize)]
pub struct Breakdown {
    pub by: String,
    /// Of the likelihood-ratio test of one RR against one for each level.
    pub heterogeneity_p: Option<f64>,
    /// Some level expects under five events at the common RR, so that test is rough.
    pub sparse: bool,
    pub levels: Vec<Level>,
}

/// The counts and the RR of one level of a breakdown.
#[derive(Debug, Clone, Serialize)]
pub struct Level {
    pub name: String,
    /// Each stratum that it is a level of, with that level.
    #[serde(skip)]
    pub strata: Vec<(String, String)>,
    pub observed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controls: Option<u64>,
    pub expected: Option<f64>,
    pub rr: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
}

/// How wrong the data would have to be for a signal to disappear.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Tipping {
    /// The factor on the expected count at which the LLR equals the critical value.
    pub rate_multiplier: Option<f64>,
    /// The fewest cases whose ruling out would remove an excess.
    pub cases: Option<u64>,
}

/// What the test would conclude under other assumptions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Conclusion {
    Excess,
    Deficit,
    None,
}

/// The conclusion at each background rate and reporting fraction.
#[derive(Debug, Clone, Serialize)]
pub struct Grid {
    /// Only 1 where under-reporting cancels.
    pub fractions: Vec<f64>,
    pub rows: Vec<Row>,
}

/// The conclusions at one background rate, one for each reporting fraction.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub rate_multiplier: f64,
    /// The mean rate that this makes.
    pub rate: Option<Rate>,
    pub within_rates_interval: bool,
    pub conclusions: Vec<Conclusion>,
}
