//! Arguments and commands.

mod analyze;
mod cohort;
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
use crate::record::{Setup, study_file};
use crate::settings::{Settings, Task};
use clap::{ArgMatches, Command};
use patterns::sources;
use std::process::ExitCode;

/// The exit statuses that scripts can rely on. Bad usage or input is 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Signal = 3,
}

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

type Run = fn(&ArgMatches) -> Result<Exit, Failure>;

/// Adds a command's arguments. Only the chosen command's are built, to start sooner.
type Arguments = fn(Command) -> Command;

const COMMANDS: [(&str, &str, Arguments, Run); 17] = [
    (
        "analyze",
        "Every look of every outcome, as a table, CSV or JSON",
        |c| analyze::arguments(c, true),
        analyze::run,
    ),
    (
        "design",
        "The boundary, exact error rates and length of a plan",
        design::arguments,
        design::run,
    ),
    (
        "prepare",
        "Turn a line list of reports into a table of counts",
        prepare::arguments,
        prepare::run,
    ),
    (
        "cohort",
        "Turn person-level records into counts or likelihood profiles",
        cohort::arguments,
        cohort::run,
    ),
    (
        "init",
        "Write a study file that holds the data paths and the plan",
        study::init_arguments,
        study::init,
    ),
    (
        "record",
        "Add this week's look to the study's record",
        study::record_arguments,
        study::record,
    ),
    (
        "review",
        "Who, when, how many and how robust, for each outcome",
        review::arguments,
        review::run,
    ),
    (
        "decide",
        "Add a reviewer's decision on an outcome to the record",
        review::decide_arguments,
        review::decide,
    ),
    (
        "verify",
        "Check a record's hashes, and compute every look again",
        study::verify_arguments,
        study::verify,
    ),
    (
        "report",
        "Write a report as one HTML page, or a chart as SVG",
        report::arguments,
        report::run,
    ),
    (
        "evaluate",
        "Score every rule on a study's own negative controls",
        evaluate::arguments,
        evaluate::run,
    ),
    (
        "simulate",
        "Make a synthetic study, or score the rules on many",
        simulate::arguments,
        simulate::run,
    ),
    (
        "learn",
        "Short lessons in sequential testing, and a blind drill",
        learn::arguments,
        learn::run,
    ),
    ("samples", "Write the sample files to a folder", samples::arguments, samples::run),
    ("settings", "List every setting with its default and range", |c| c, reference::settings),
    (
        "completions",
        "Print a shell's completion script",
        reference::completions_arguments,
        reference::completions,
    ),
    ("man", "Print the manual page", reference::man_arguments, reference::man),
];

fn command() -> Command {
    let root = Command::new("seqwatch")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Sequential vaccine and drug safety surveillance. With no command it opens the monitor; with no file, a synthetic demo.")
        .after_help("Exit status: 0 done; 2 bad usage or input; 3 a signal, with --fail-on-signal.")
        .args_conflicts_with_subcommands(true)
        .max_term_width(120);
    analyze::arguments(root, false).args(flags::flags(&[Task::Screen])).subcommands(COMMANDS.map(
        |(name, about, arguments, _)| {
            Command::new(name)
                .about(about)
                .aliases((name == "analyze").then_some("analyse"))
                .defer(arguments)
        },
    ))
}

/// The flags over the user's configuration.
fn settings(matches: &ArgMatches) -> Result<Settings, Error> {
    Setup::settings(study_file::configuration()?, &flags::given(matches))
}

/// The study that the arguments name, or the demo.
fn open(matches: &ArgMatches) -> Result<Setup, Error> {
    Setup::open(sources(matches)?, study_file::configuration()?, flags::given(matches))
}

/// Runs the `seqwatch` program on this process's arguments.
///
/// # Errors
/// Only if the terminal itself fails. Bad input is reported on standard error, with exit status 2.
pub fn run() -> color_eyre::Result<ExitCode> {
    color_eyre::install()?;
    crate::guard::on_panic(crate::tui::restore_terminal);
    let matches = command().try_get_matches().unwrap_or_else(|error| {
        // A usage error quotes the argument, which may be a URL with a password.
        let (text, mut hidden) = (error.to_string(), error.to_string());
        for argument in std::env::args_os().map(|own| own.to_string_lossy().into_owned()) {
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
    });
    let chosen = matches
        .subcommand()
        .and_then(|(name, own)| Some((COMMANDS.iter().find(|entry| entry.0 == name)?.3, own)));
    let (run, matches) = chosen.unwrap_or((analyze::monitor, &matches));
    match run(matches) {
        Ok(exit) => Ok(ExitCode::from(exit as u8)),
        Err(Failure::Input(error)) => {
            console::tell(format_args!("error: {error}"));
            Ok(ExitCode::from(2))
        }
        Err(failure) => Err(failure.into()),
    }
}
