//! The file that a command writes, checked before the work begins.

use super::flags::{path, switch};
use super::{Exit, Failure, console};
use crate::error::{Error, Result};
use crate::record::files::{self, Existing};
use crate::text::{listed, printable};
use clap::{Arg, ArgMatches};
use std::path::{Path, PathBuf};

/// A place that may be written: it is none of the inputs, and replaces a file only under `--force`.
pub struct Destination {
    /// `None` for standard output.
    path: Option<PathBuf>,
    existing: Existing,
    inputs: Vec<PathBuf>,
}

/// Returns what `--force` says about a file that is already there.
pub fn existing(matches: &ArgMatches) -> Existing {
    if matches.get_flag("force") { Existing::Replace } else { Existing::Keep }
}

/// Returns the `--force` switch.
pub fn force() -> Arg {
    switch("force", "Replace the output if it exists")
}

impl Destination {
    /// Returns `--output`, with this help, and `--force`.
    pub fn flags(help: &'static str) -> [Arg; 2] {
        [path("output", "OUT", help).short('o').long("output").required(true), force()]
    }

    /// Checks the place that `--output` names.
    pub fn new(matches: &ArgMatches, inputs: Vec<PathBuf>) -> Result<Self> {
        let path =
            matches.get_one::<PathBuf>("output").filter(|path| path.as_os_str() != "-").cloned();
        Self::at(path, matches, inputs)
    }

    /// Returns where a page of charts is to go, if one is asked for.
    pub fn of_report(matches: &ArgMatches, inputs: Vec<PathBuf>) -> Result<Option<Self>> {
        let path = matches.get_one::<PathBuf>("report").cloned();
        path.map(|path| Self::at(Some(path), matches, inputs)).transpose()
    }

    /// Checks a place. `None` stands for standard output.
    pub fn at(path: Option<PathBuf>, matches: &ArgMatches, inputs: Vec<PathBuf>) -> Result<Self> {
        let existing = existing(matches);
        if let Some(path) = &path {
            files::check(path, existing, &inputs)?;
        }
        Ok(Self { path, existing, inputs })
    }

    /// Writes the contents and prints the summary, which moves to standard error if the contents
    /// take standard output.
    pub fn deliver(&self, contents: &str, summary: &str) -> Result<Exit, Failure> {
        if let Some(path) = &self.path {
            files::write(path, contents.as_bytes(), self.existing, &self.inputs)?;
            console::print(summary)?;
            console::tell(format_args!("Wrote {}.", printable(&path.display().to_string())));
        } else {
            console::print(contents)?;
            summary.lines().for_each(console::tell);
        }
        Ok(Exit::Done)
    }
}

/// Writes named files in a folder. Nothing is written unless every file may be.
pub fn write_folder(
    folder: &Path,
    contents: &[(impl AsRef<str>, impl AsRef<[u8]>)],
    matches: &ArgMatches,
) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::io("made", folder, &error))?;
    let existing = existing(matches);
    for (name, _) in contents {
        files::check(&folder.join(name.as_ref()), existing, &[])?;
    }
    for (name, bytes) in contents {
        files::write(&folder.join(name.as_ref()), bytes.as_ref(), existing, &[])?;
    }
    let names = listed(contents.iter().map(|(name, _)| name.as_ref()));
    console::tell(format_args!("Wrote {names} in {}.", printable(&folder.display().to_string())));
    Ok(())
}
