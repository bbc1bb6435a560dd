//! The file that a command writes, checked before the work begins.

use super::flags::{path, switch};
use super::{Exit, Failure, console};
use crate::error::{Error, Result};
use crate::record::files::{self, Existing};
use clap::{Arg, ArgMatches};
use std::path::{Path, PathBuf};

pub struct Destination {
    /// `None` for standard output.
    path: Option<PathBuf>,
    existing: Existing,
    inputs: Vec<PathBuf>,
}

pub fn existing(matches: &ArgMatches) -> Existing {
    if matches.get_flag("force") { Existing::Replace } else { Existing::Keep }
}

pub fn force() -> Arg {
    switch("force", "Replace the output if it exists")
}

impl Destination {
    pub fn flags(help: &'static str) -> [Arg; 2] {
        [path("output", "OUT", help).short('o').long("output").required(true), force()]
    }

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

    /// `None` stands for standard output.
    pub fn at(path: Option<PathBuf>, matches: &ArgMatches, inputs: Vec<PathBuf>) -> Result<Self> {
        path.as_ref().map_or(Ok(()), |path| files::check(path, existing(matches), &inputs))?;
        Ok(Self { path, existing: existing(matches), inputs })
    }

    /// The summary gives way to standard error when the contents take standard output.
    pub fn deliver(&self, contents: &str, summary: &str) -> Result<Exit, Failure> {
        if let Some(path) = &self.path {
            files::write(path, contents.as_bytes(), self.existing, &self.inputs)?;
            console::print(summary)?;
            console::tell(format_args!(
                "Wrote {}.",
                crate::text::printable(&path.display().to_string())
            ));
        } else {
            console::print(contents)?;
            summary.lines().for_each(console::tell);
        }
        Ok(Exit::Done)
    }
}

/// Writes nothing unless every file may be written.
pub fn write_folder(
    folder: &Path,
    contents: &[(&str, impl AsRef<[u8]>)],
    matches: &ArgMatches,
) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|e| Error::io("made", folder, &e))?;
    contents
        .iter()
        .try_for_each(|(name, _)| files::check(&folder.join(name), existing(matches), &[]))?;
    contents.iter().try_for_each(|(name, bytes)| {
        files::write(&folder.join(name), bytes.as_ref(), existing(matches), &[])
    })?;
    let names = crate::text::listed(contents.iter().map(|file| file.0));
    console::tell(format_args!(
        "Wrote {names} in {}.",
        crate::text::printable(&folder.display().to_string())
    ));
    Ok(())
}
