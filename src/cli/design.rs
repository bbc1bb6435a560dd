//! `seqwatch design`.

use super::console::{self, Format};
use super::flags::flags;
use super::{Exit, Failure, settings};
use crate::analysis::design::design;
use crate::output::{self, document};
use crate::settings::Group;
use clap::{ArgMatches, Command};

pub fn arguments(command: Command) -> Command {
    // These act on data, of which a design has none.
    let unused = ["primary", "rate-multiplier", "covariates", "covariate-sd", "risk-prior-events"];
    let flags = flags(
        &[Group::Plan, Group::Bayesian, Group::Design],
        &["bias-mean", "bias-sd", "risk-window"],
    );
    command
        .arg(Format::flag())
        .args(flags.into_iter().filter(|flag| !unused.contains(&flag.get_id().as_str())))
}

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let settings = settings(matches)?;
    let design = console::with_progress(|progress| design(&settings, 0, progress))?;
    console::warn(&design.warnings);
    console::print(match Format::of(matches) {
        Format::Table => document::text(&output::design::summary(&design), console::width()),
        Format::Csv => output::design::csv(&design),
        Format::Json => output::json(&design),
    })?;
    Ok(Exit::Done)
}
