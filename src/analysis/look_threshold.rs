//! The boundary of one look, in the two forms in which it is used and shown.

use crate::stats::Exposure;
use crate::stats::boundary::{Cut, tie};

/// A boundary at one look, as counts and as an LLR.
#[derive(Debug, Clone, Copy, Default)]
pub struct Threshold {
    pub cut: Cut,
    pub cv: Option<f64>,
    /// The cumulative alpha that was allowed, where a flat plan had to spend what was left.
    pub target: Option<f64>,
}

impl Threshold {
    pub fn at(cut: Cut, cv: f64) -> Self {
        Self { cut, cv: Some(cv), target: None }
    }

    /// Returns a boundary that was set as a count, with the LLR that this count has.
    pub fn of_cut(cut: Cut, look: &Exposure, margin: f64) -> Self {
        let cv = cut.upper.or(cut.lower).map(|count| look.signed_llr(count, margin).abs());
        Self { cut, cv: cv.filter(|cv| cv.is_finite()), target: None }
    }

    /// Moves the critical value just below the LLR of the count needed, since a flat one must be
    /// passed and not only reached.
    pub fn to_be_passed(self) -> Self {
        Self { cv: self.cv.map(|cv| cv - 3.0 * tie(cv)), ..self }
    }
}
