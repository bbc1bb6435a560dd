//! `seqwatch samples`.

use super::destination::{force, write_folder};
use super::flags::path;
use super::{Exit, Failure};
use crate::input::samples;
use clap::{ArgMatches, Command};
use std::path::PathBuf;

/// Adds the arguments of `samples`.
pub fn arguments(command: Command) -> Command {
    command
        .arg(path("folder", "DIR", "The folder to write them in").default_value("seqwatch-samples"))
        .arg(force())
}

/// Writes the sample files in a folder.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    // A README.md of the user's own may well be there.
    let files: Vec<_> = samples::FILES
        .iter()
        .map(|&(name, bytes)| (if name == "README.md" { "SAMPLES.md" } else { name }, bytes))
        .collect();
    let folder = matches.get_one::<PathBuf>("folder").cloned().unwrap_or_default();
    write_folder(&folder, &files, matches)?;
    Ok(Exit::Done)
}
