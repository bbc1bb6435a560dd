//! The model of counts that vary more than Poisson counts: where it applies, and what it needs.

use super::given::Given;
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, RuleKind, Settings};
use crate::stats::{Curve, Exposure};
use crate::study::{Counts, Observation};
use crate::text::plain;

/// Returns the dispersion that the settings allow for. One within rounding of 1 is none.
pub fn of(settings: &Settings) -> Option<f64> {
    Some(settings.dispersion).filter(|&dispersion| dispersion > 1.000_001)
}

/// Returns what a plan's description gains.
pub fn describe(settings: &Settings) -> String {
    of(settings).map(|dispersion| format!(", dispersion {}", plain(dispersion))).unwrap_or_default()
}

fn needs_poisson(counts: Option<&Exposure>) -> Error {
    let problem =
        say![Key::Dispersion, " needs the Poisson model, with observed and expected counts"];
    let drop = say!["Drop ", Key::Dispersion.reset()];
    Error::new(Concern::Model, problem).remedy(match counts {
        Some(Exposure::Conditional { .. }) => {
            let poisson = Key::Model.set_to("poisson");
            say![drop, ", or use ", poisson, " with no ", Key::HistoricalEvents, "."]
        }
        _ => say![drop, "."],
    })
}

/// Returns a Poisson exposure with the settings' dispersion, and refuses it for any other.
pub fn exposure(settings: &Settings, plain: Exposure) -> Result<Exposure> {
    match (of(settings), plain) {
        (None, plain) => Ok(plain),
        (Some(dispersion), Exposure::Poisson { expected }) => {
            Ok(Exposure::Dispersed { expected, dispersion })
        }
        (Some(_), other) => Err(needs_poisson(Some(&other))),
    }
}

/// Returns a look's Poisson observation with the settings' dispersion, and refuses any other kind.
pub fn observation(settings: &Settings, plain: Observation) -> Result<Observation> {
    if of(settings).is_none() {
        return Ok(plain);
    }
    if !settings.covariates.is_empty() {
        let problem = say![Key::Dispersion, " does not apply to a regression on ", Key::Covariates];
        let remedy = say!["Drop ", Key::Covariates.reset(), " or ", Key::Dispersion.reset(), "."];
        return Err(Error::new(Concern::Model, problem).remedy(remedy));
    }
    match (plain.curve, plain.counts) {
        (Curve::Poisson { .. }, Some(Counts { observed, exposure: poisson })) => {
            Ok(Observation::of_counts(observed, exposure(settings, poisson)?))
        }
        (_, counts) => Err(needs_poisson(counts.as_ref().map(|counts| &counts.exposure))),
    }
}

/// Returns whether the settings give the number or the sizes of the looks.
pub fn has_planned_looks(settings: &Settings) -> bool {
    settings.looks.is_some() || !settings.look_sizes.is_empty()
}

/// Returns whether the threshold is Wald's or is given, and so does not depend on a schedule.
pub fn has_own_threshold(settings: &Settings) -> bool {
    settings.rule == RuleKind::Wald || Given::of(settings).is_some()
}

/// Returns whether the test follows the data's own looks: its threshold owes nothing to a schedule.
pub fn takes_any_looks(settings: &Settings) -> bool {
    of(settings).is_some() && has_own_threshold(settings) && !has_planned_looks(settings)
}

/// Refuses a design with no looks, for which there are no data to supply them.
pub fn check_design(settings: &Settings) -> Result<()> {
    if of(settings).is_none() || has_planned_looks(settings) {
        return Ok(());
    }
    let problem = say!["a design with ", Key::Dispersion, " needs looks"];
    let remedy = say!["Add ", Key::Looks.such_as("N"), " or ", Key::LookSizes.ask(), "."];
    Err(Error::new(Concern::Plan, problem).remedy(remedy))
}
