//! `seqwatch design`.

use super::console::{self, Format};
use super::flags::flags;
use super::{Exit, Failure, settings};
use crate::analysis::design::design;
use crate::output::{self, document};
use crate::settings::Task;
use clap::{ArgMatches, Command};

pub fn arguments(command: Command) -> Command {
    command.arg(Format::flag()).args(flags(&[Task::Design]))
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
