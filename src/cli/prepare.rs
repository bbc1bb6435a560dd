//! `seqwatch prepare`.

use super::console::{self, Format};
use super::destination::Destination;
use super::flags::{flags, idle, path};
use super::{Exit, Failure, settings, sources};
use crate::notice::Medium;
use crate::output::{self, document};
use crate::routes::line_list;
use crate::settings::{Route, Situation, Task};
use clap::{ArgMatches, Command};

/// Adds the arguments of `prepare`.
pub fn arguments(command: Command) -> Command {
    let help = "A line list with a row for each report; or VAERS's files, their zips or their \
                folder";
    command
        .arg(path("file", "REPORTS", help).num_args(1..).required(true))
        .args(Destination::flags("Where to write the table of counts; - is standard output"))
        .arg(Format::flag())
        .arg(console::account_switch())
        .args(flags(&[Task::Prepare]))
}

/// Writes the table of counts of a line list, and prints the account of its reports.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    let settings = settings(matches)?;
    let sources = sources(matches)?;
    let destination = Destination::new(matches, line_list::paths(&sources, &settings))?;
    let mut prepared = line_list::prepare(&sources, &settings)?;
    let situation = Situation { route: Some(Route::LineList), ..Situation::default() };
    prepared.warnings.extend(idle(matches, &settings, situation));
    console::account(&prepared.warnings, &prepared.remarks, matches);
    let summary = match Format::of(matches) {
        Format::Table => document::text(
            &output::prepared::summary(&prepared, Medium::CommandLine),
            console::width(),
        ),
        Format::Csv => output::prepared::csv(&prepared),
        Format::Json => output::json(&prepared),
    };
    destination.deliver(&prepared.table, &summary)
}
