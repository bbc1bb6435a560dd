//! Whether p-values mean what they say on the negative controls, whose true RR is 1.

use crate::stats::bias::{Control, NormalBias};
use crate::stats::{Curve, Tail};
use rayon::prelude::*;
use std::sync::OnceLock;

/// OHDSI trusts a design whose expected absolute systematic error is below this.
pub const TRUSTED_EASE: f64 = 0.25;

/// The controls' p-values at one look, each list in rising order.
#[derive(Debug, Default)]
pub struct PValues {
    pub plain: Vec<f64>,
    /// Each is judged against a fit that leaves it out. Empty if there is no such fit.
    pub calibrated: Vec<f64>,
}

/// The data behind [`PValues`]. Those take a fit for each control, so they are computed on demand.
#[derive(Debug)]
pub struct Calibration {
    curves: Vec<Curve>,
    bias: NormalBias,
    is_fixed: bool,
    p_values: OnceLock<PValues>,
}

impl Calibration {
    pub fn new(curves: Vec<Curve>, bias: NormalBias, is_fixed: bool) -> Self {
        Self { curves, bias, is_fixed, p_values: OnceLock::new() }
    }

    /// Returns the controls' p-values. They are two-sided, so that a bias in either direction
    /// shows.
    pub fn p_values(&self) -> &PValues {
        self.p_values.get_or_init(|| {
            let controls: Vec<Control> = self.curves.iter().map(Control::new).collect();
            let left_out = |place: usize| {
                let mut others: Vec<&Control> = controls.iter().collect();
                others.remove(place);
                let bias = if self.is_fixed {
                    self.bias
                } else {
                    NormalBias::fit(&others, Some(self.bias))?
                };
                Some(bias.p_llr(&self.curves[place], 0.0, Tail::Two))
            };
            let plain =
                self.curves.iter().map(|curve| NormalBias::NONE.p_llr(curve, 0.0, Tail::Two));
            let mut found = PValues {
                plain: plain.collect(),
                calibrated: (0..controls.len()).into_par_iter().filter_map(left_out).collect(),
            };
            found.plain.sort_by(f64::total_cmp);
            found.calibrated.sort_by(f64::total_cmp);
            found
        })
    }
}
