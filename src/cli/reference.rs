//! `seqwatch settings`, `completions` and `man`.

use super::destination::{force, write_folder};
use super::flags::{listed, path};
use super::{Exit, Failure, command, console};
use crate::settings::Settings;
use crate::text::plain;
use crate::text::wrapped;
use clap::{Arg, ArgMatches, Command};
use clap_complete::Shell;
use std::path::PathBuf;

pub fn settings(_: &ArgMatches) -> Result<Exit, Failure> {
    let (mut text, mut group) = (String::new(), None);
    for setting in listed() {
        let title = if group.replace(setting.group) == Some(setting.group) {
            String::new()
        } else {
            format!("\n{}\n", setting.group.heading())
        };
        let default = Some(setting.text(&Settings::default()))
            .filter(|text| !text.is_empty())
            .map(|text| format!(" = {text}"));
        let range =
            setting.range.map(|(low, high)| format!("  ({} to {})", plain(low), plain(high)));
        let allowed = range
            .or((!setting.choices.is_empty())
                .then(|| format!("  ({})", setting.choices.join(", "))));
        let help = wrapped(setting.help, console::width().min(100) - 6)
            .trim_end()
            .replace('\n', "\n      ");
        text.extend([
            title,
            format!(
                "  {}{}{}\n      {help}\n",
                setting.name,
                default.unwrap_or_default(),
                allowed.unwrap_or_default()
            ),
        ]);
    }
    console::print(text.trim_start())?;
    Ok(Exit::Done)
}

pub fn completions_arguments(command: Command) -> Command {
    command.arg(
        Arg::new("shell")
            .value_name("SHELL")
            .required(true)
            .value_parser(clap::value_parser!(Shell)),
    )
}

pub fn completions(matches: &ArgMatches) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(
        matches.get_one("shell").copied().unwrap_or(Shell::Bash),
        &mut command(),
        "seqwatch",
        &mut script,
    );
    console::print(script)?;
    Ok(Exit::Done)
}

pub fn man_arguments(command: Command) -> Command {
    command
        .arg(path(
            "folder",
            "DIR",
            "Write a page for every command here, instead of printing the main page",
        ))
        .arg(force())
}

pub fn man(matches: &ArgMatches) -> Result<Exit, Failure> {
    let mut root = command().disable_help_subcommand(true);
    root.build();
    let page = |command: &Command| {
        let (manual, mut roff) = (clap_mangen::Man::new(command.clone()), Vec::new());
        manual.render(&mut roff).map(|()| (manual.get_filename(), roff))
    };
    match matches.get_one::<PathBuf>("folder") {
        None => console::print(page(&root)?.1)?,
        Some(folder) => {
            let pages = [&root]
                .into_iter()
                .chain(root.get_subcommands())
                .map(page)
                .collect::<Result<Vec<_>, _>>()?;
            write_folder(
                folder,
                &pages.iter().map(|(name, roff)| (&name[..], roff)).collect::<Vec<_>>(),
                matches,
            )?;
        }
    }
    Ok(Exit::Done)
}
