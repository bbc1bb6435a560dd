//! `seqwatch [FILE]` and `seqwatch analyze`.

use super::console::{self, Format};
use super::flags::{flags, path, switch};
use super::{Exit, Failure, open};
use crate::analysis::{Analyst, Results};
use crate::error::Error;
use crate::notice::{Concern, Medium};
use crate::output::{self, monitoring};
use crate::record::{Setup, as_recorded, study_file};
use crate::settings::{Difference, Task};
use clap::{ArgMatches, Command};
use std::io::IsTerminal;

/// Adds the files of a study, and the flags of its settings.
pub fn study_arguments(command: Command, required: bool) -> Command {
    let help = "A study file, or a table of counts, estimates or profiles; - is standard input. \
        Several tables are several sites";
    let file = path("file", "FILE", "A study file or a table").long_help(help);
    command.arg(file.num_args(1..).required(required)).args(flags(&[Task::Analysis]))
}

/// Adds the arguments that [`results`] and [`exit`] read.
pub fn results_arguments(command: Command, required: bool) -> Command {
    study_arguments(command, required)
        .arg(switch(
            "controls",
            "Show the controls too, each against a bias fit that leaves it out",
        ))
        .arg(console::account_switch())
        .arg(switch("recorded", "Show a study's looks as they were recorded"))
        .arg(switch("fail-on-signal", "Exit with status 3 if an outcome has signalled"))
}

/// Adds the arguments of `analyze`, which are also those of the monitor.
pub fn arguments(command: Command, required: bool) -> Command {
    results_arguments(command, required).arg(Format::flag())
}

/// Prints every look of every outcome.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    print(&open(matches)?, matches)
}

/// Opens the monitor, or prints the results if there is no terminal or a format is asked for.
pub fn monitor(matches: &ArgMatches) -> Result<Exit, Failure> {
    let setup = open(matches)?;
    let asked = ["format", "fail-on-signal", "account"]
        .iter()
        .any(|id| matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine));
    if asked || !std::io::stdout().is_terminal() {
        return print(&setup, matches);
    }
    crate::tui::run(setup, study_file::configuration()?, matches.get_flag("controls"))?;
    Ok(Exit::Done)
}

/// Analyses a study: its recorded looks if `from_record`, or else the data as they stand now.
pub fn results(setup: &Setup, matches: &ArgMatches, from_record: bool) -> Result<Results, Error> {
    let controls = matches.get_flag("controls");
    let departures = setup.departures()?;
    if from_record && !departures.is_empty() {
        let changes = Difference::listed(&departures, Medium::CommandLine);
        let problem = format!("recorded looks cannot be counted again with {changes}");
        return Err(Error::new(Concern::Setting, problem)
            .remedy("Drop --recorded to try that on the data as they stand now."));
    }
    console::with_progress(|progress| {
        let (study, recorded) = if from_record {
            let (study, results) = as_recorded(setup, None, controls, progress)?;
            (study, Some(results))
        } else {
            (setup.load(progress)?, None)
        };
        let mut results = match (&setup.trial, recorded) {
            (Some(trial), _) => {
                Analyst::new(study).what_if(trial, &setup.settings, controls, progress)?
            }
            (None, Some(results)) => results,
            (None, None) => Analyst::new(study).analyze(&setup.settings, controls, progress)?,
        };
        results.what_if.extend(departures);
        if results.record.is_none() {
            crate::record::annotate(setup, &mut results);
        }
        if setup.has_record() && !from_record {
            let note = "This study has a record, but these results are from the data as they \
                        stand now; --recorded shows the looks as recorded.";
            results.notes.push(note.into());
        }
        Ok(results.with_outlooks())
    })
}

/// Returns the exit status, which tells of a signal only under `--fail-on-signal`.
pub fn exit(results: &Results, matches: &ArgMatches) -> Exit {
    if matches.get_flag("fail-on-signal") && results.signals(results.looks() - 1).next().is_some() {
        Exit::Signal
    } else {
        Exit::Done
    }
}

fn print(setup: &Setup, matches: &ArgMatches) -> Result<Exit, Failure> {
    let results = results(setup, matches, matches.get_flag("recorded"))?;
    console::account(&results.warnings, &results.remarks, matches);
    console::reconciliation(&results.reconciliation, matches);
    console::print(match Format::of(matches) {
        Format::Table => monitoring::text(&results, console::width()),
        Format::Csv => output::csv::analysis(&results),
        Format::Json => output::json(&results),
    })?;
    Ok(exit(&results, matches))
}
