//! What the negative controls say about bias at a look, as it is shown.

use crate::analysis::calibration::Calibration;
use crate::stats::Density;
use crate::stats::bias::NormalBias;
use serde::Serialize;
use std::sync::Arc;

/// The bias distribution at one look, on the log scale.
#[derive(Debug, Clone, Default, Serialize)]
pub struct BiasLook {
    pub look: usize,
    /// The negative controls that say anything about bias, with or without an event.
    pub controls: usize,
    /// Those among them with an event or a usable estimate.
    #[serde(skip)]
    pub informative: usize,
    pub mle: Option<NormalBias>,
    /// The expected absolute systematic error under that fit.
    pub ease: Option<f64>,
    pub bayes: Option<HyperMeans>,
    /// Why a fit is missing.
    pub reason: Option<String>,
    #[serde(skip)]
    pub predictive: Option<Arc<Density>>,
    #[serde(skip)]
    pub marks: Vec<ControlMark>,
    #[serde(skip)]
    pub calibration: Option<Arc<Calibration>>,
}

/// The posterior means of m and τ.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct HyperMeans {
    pub mean: f64,
    pub scale: f64,
}

/// One negative control's own estimate.
#[derive(Debug, Clone, Copy)]
pub struct ControlMark {
    /// Infinite for a one-sided curve, such as that of no events.
    pub log_rr: f64,
    pub se: Option<f64>,
}
