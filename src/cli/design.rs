//! `seqwatch design`.

use super::console::{self, Format};
use super::flags::{flags, idle};
use super::{Exit, Failure, settings};
use crate::analysis::design::design;
use crate::output::{self, document};
use crate::settings::{Key, Situation, Task};
use clap::{Arg, ArgMatches, Command};

/// Adds the arguments of `design`.
pub fn arguments(command: Command) -> Command {
    let in_short_help = |flag: Arg| flag.hide_short_help(false);
    command
        .arg(Format::flag())
        .args(flags(&[Task::Design]))
        .mut_arg(Key::Rr.name(), in_short_help)
        .mut_arg(Key::Power.name(), in_short_help)
}

/// Prints the boundary, error rates and length of a plan.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let settings = settings(matches)?;
    let mut design = console::with_progress(|progress| design(&settings, 0, progress))?;
    let situation = Situation { is_design: true, ..Situation::default() };
    design.warnings.extend(idle(matches, &settings, situation));
    console::warn(&design.warnings);
    console::print(match Format::of(matches) {
        Format::Table => document::text(&output::design::summary(&design), console::width()),
        Format::Csv => output::design::csv(&design),
        Format::Json => output::json(&design),
    })?;
    Ok(Exit::Done)
}
