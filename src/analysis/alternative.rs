//! The raised risk that a plan is made to detect, and the power that it aims for.

use crate::settings::Settings;
use crate::stats::Tail;

/// The alternative, as a multiple of the margin, where a rule needs one and none is given.
pub const USUAL_RR: f64 = 2.0;

/// The power where a rule needs one and none is given.
pub const USUAL_POWER: f64 = 0.8;

/// Returns the RR that a rule is tuned to detect.
pub fn alternative(settings: &Settings) -> f64 {
    let usual = if settings.tail == Tail::Lower {
        settings.margin / USUAL_RR
    } else {
        settings.margin * USUAL_RR
    };
    settings.rr.iter().copied().find(|&rr| rr != settings.margin).unwrap_or(usual)
}
