//! `seqwatch settings`, `completions` and `man`.

use super::destination::{force, write_folder};
use super::flags::{listed, path};
use super::{Exit, Failure, command, console};
use crate::settings::{Setting, Settings};
use crate::text::{plain, wrapped};
use clap::{Arg, ArgMatches, Command};
use clap_complete::Shell;
use std::path::PathBuf;

/// Lists every setting under the heading of its group.
pub fn settings(_: &ArgMatches) -> Result<Exit, Failure> {
    let mut parts = Vec::new();
    let mut group = None;
    for setting in listed() {
        if group != Some(setting.group) {
            group = Some(setting.group);
            parts.push(format!("\n{}\n", setting.group.heading()));
        }
        parts.push(entry(setting));
    }
    console::print(parts.concat().trim_start())?;
    Ok(Exit::Done)
}

/// Returns a line with a setting's name, default and allowed values, and its help below that.
fn entry(setting: &Setting) -> String {
    let default = match setting.text(&Settings::default()).as_str() {
        "" => String::new(),
        text => format!(" = {text}"),
    };
    let allowed = match (setting.range, setting.choices) {
        (Some((low, high)), _) => format!("  ({} to {})", plain(low), plain(high)),
        (None, []) => String::new(),
        (None, choices) => format!("  ({})", choices.join(", ")),
    };
    let help = wrapped(setting.help, console::width().min(100) - 6);
    let help = help.trim_end().replace('\n', "\n      ");
    format!("  {}{default}{allowed}\n      {help}\n", setting.name)
}

/// Adds the arguments of `completions`.
pub fn completions_arguments(command: Command) -> Command {
    command.arg(
        Arg::new("shell")
            .value_name("SHELL")
            .required(true)
            .value_parser(clap::value_parser!(Shell)),
    )
}

/// Prints a shell's completion script.
pub fn completions(matches: &ArgMatches) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    let shell = matches.get_one("shell").copied().unwrap_or(Shell::Bash);
    clap_complete::generate(shell, &mut command(), "seqwatch", &mut script);
    console::print(script)?;
    Ok(Exit::Done)
}

/// Adds the arguments of `man`.
pub fn man_arguments(command: Command) -> Command {
    let help = "Write a page for every command here, instead of printing the main page";
    command.arg(path("folder", "DIR", help)).arg(force())
}

/// Prints the main manual page, or writes those of all the commands in a folder.
pub fn man(matches: &ArgMatches) -> Result<Exit, Failure> {
    let mut root = command().disable_help_subcommand(true);
    root.build();
    if let Some(folder) = matches.get_one::<PathBuf>("folder") {
        let commands = [&root].into_iter().chain(root.get_subcommands());
        let pages = commands.map(manual_page).collect::<Result<Vec<_>, _>>()?;
        write_folder(folder, &pages, matches)?;
    } else {
        let (_, roff) = manual_page(&root)?;
        console::print(roff)?;
    }
    Ok(Exit::Done)
}

/// Returns the file name and the roff source of a command's manual page.
fn manual_page(command: &Command) -> std::io::Result<(String, Vec<u8>)> {
    let manual = clap_mangen::Man::new(command.clone());
    let mut roff = Vec::new();
    manual.render(&mut roff)?;
    Ok((manual.get_filename(), roff))
}
