//! `seqwatch [FILE]` and `seqwatch analyze`.

use super::console::{self, Format};
use super::flags::{flags, path, switch};
use super::{Exit, Failure, open};
use crate::analysis::Analyst;
use crate::output::{self, tables};
use crate::record::Setup;
use crate::settings::Group;
use clap::{ArgMatches, Command};
use std::io::IsTerminal;

pub fn study_arguments(command: Command, required: bool) -> Command {
    let help = "A table of counts, estimates or profiles; - is standard input. Several tables are several sites";
    command.arg(path("file", "FILE", help).num_args(1..).required(required)).args(flags(&Group::ANALYSIS, &[]))
}

pub fn arguments(command: Command, required: bool) -> Command {
    study_arguments(command, required)
        .arg(switch("controls", "Show the controls too, each against a bias fit that leaves it out"))
        .arg(switch("fail-on-signal", "Exit with status 3 if an outcome has signalled"))
        .arg(Format::flag())
}

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    print(&open(matches)?, matches)
}

/// The TUI, or the table when there is no terminal to draw on or a format is asked for.
pub fn monitor(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    let asked = ["format", "fail-on-signal"]
        .iter()
        .any(|id| matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine));
    if asked || !std::io::stdout().is_terminal() {
        return print(&setup, matches);
    }
    crate::tui::run(setup, matches.get_flag("controls"))?;
    Ok(Exit::Done)
}

fn print(setup: &Setup, matches: &ArgMatches) -> Result<Exit, Failure> {
    let analyst = Analyst::new(setup.load()?);
    let results =
        console::with_progress(|progress| analyst.analyze(&setup.settings, matches.get_flag("controls"), progress))?;
    console::warn(&results.warnings);
    console::print(match Format::of(matches) {
        Format::Table => tables::analysis_text(&results, console::width()),
        Format::Csv => output::csv::analysis(&results),
        Format::Json => output::json(&results),
    })?;
    let signalled = results.signals(results.looks() - 1).next().is_some();
    Ok(if signalled && matches.get_flag("fail-on-signal") { Exit::Signal } else { Exit::Done })
}
