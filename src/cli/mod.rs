//! The command line. `commands` lists the commands, and each has a module that adds its arguments
//! and runs it. The flags of settings are made from their definitions, in `flags`.

mod analyze;
mod cohort;
mod commands;
mod console;
mod design;
mod destination;
mod evaluate;
mod flags;
mod learn;
mod patterns;
mod prepare;
mod reference;
mod report;
mod review;
mod samples;
mod simulate;
mod study;

use crate::error::Error;
use crate::input::Source;
use crate::input::discover::may_hold_parts;
use crate::record::{Setup, study_file};
use crate::settings::Settings;
use clap::ArgMatches;
use commands::command;
use patterns::sources;
use std::process::ExitCode;

/// The exit statuses that scripts can rely on. Bad usage or input is 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Signal = 3,
}

/// Why a command did not finish.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Input(#[from] Error),
    #[error("the terminal failed")]
    Terminal(#[from] std::io::Error),
}

impl From<crate::tui::Fault> for Failure {
    fn from(fault: crate::tui::Fault) -> Self {
        match fault {
            crate::tui::Fault::Input(error) => Self::Input(error),
            crate::tui::Fault::Terminal(error) => Self::Terminal(error),
        }
    }
}

/// Returns the user's configuration with the flags laid over it.
fn settings(matches: &ArgMatches) -> Result<Settings, Error> {
    Setup::settings(study_file::configuration()?, &flags::given(matches))
}

/// Opens the study that the arguments name, or the demo. If a workbook or a folder supplies further
/// parts of the study, it says which.
fn open(matches: &ArgMatches) -> Result<Setup, Error> {
    let given =
        Setup::open(sources(matches)?, study_file::configuration()?, flags::given(matches))?;
    if !matches!(&given.inputs.data[..], [Source::File(path)] if may_hold_parts(path)) {
        return Ok(given);
    }
    let setup = given.clone().completed();
    if setup.inputs != given.inputs {
        for (part, source) in setup.inputs.parts() {
            let sheet = part.sheet(&setup.settings).map(|sheet| format!(", sheet \"{sheet}\""));
            let taken = format!(
                "Taking the {} from {}{}.",
                part.word(),
                source.name(),
                sheet.unwrap_or_default()
            );
            console::tell(crate::text::printable(&taken));
        }
    }
    Ok(setup)
}

/// Runs the `seqwatch` program on this process's arguments.
///
/// # Errors
/// Only if the terminal itself fails. Bad input is reported on standard error, with exit status 2.
pub fn run() -> color_eyre::Result<ExitCode> {
    color_eyre::install()?;
    crate::guard::on_panic(crate::tui::restore_terminal);
    let matches = command().try_get_matches().unwrap_or_else(|error| exit_with_usage(&error));
    match commands::run(&matches) {
        Ok(exit) => Ok(ExitCode::from(exit as u8)),
        Err(Failure::Input(error)) => {
            console::tell(format_args!("error: {error}"));
            Ok(ExitCode::from(2))
        }
        Err(failure) => Err(failure.into()),
    }
}

/// Prints help or a usage error, and exits. An error quotes the argument, which may be a URL with
/// a password, so passwords are hidden first.
fn exit_with_usage(error: &clap::Error) -> ! {
    let text = error.to_string();
    let mut hidden = text.clone();
    for argument in std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()) {
        if let Source::Database(address) = Source::at(argument.as_ref()) {
            hidden = hidden.replace(&argument, &address.to_string());
        }
    }
    let hidden = crate::text::without_passwords(&hidden);
    if hidden == text {
        error.exit();
    }
    console::tell(hidden.trim_end());
    std::process::exit(2)
}
