//! `seqwatch learn`.

use super::flags::{flags, switch};
use super::{Exit, Failure, console, settings};
use crate::error::Error;
use crate::lesson::{self, Lesson};
use crate::notice::Concern;
use crate::record::study_file;
use crate::settings::{Key, Task};
use crate::tui::Start;
use clap::{Arg, ArgMatches, Command};
use std::io::IsTerminal;

pub fn arguments(command: Command) -> Command {
    command
        .arg(
            Arg::new("lesson")
                .value_name("LESSON")
                .help("A lesson's number, a lesson file, or the word drill or week"),
        )
        .arg(switch("list", "List the lessons"))
        .arg(switch("results", "Print the lessons and drills that this account has done, as CSV"))
        .args(flags(&[Task::Screen, Task::Learn]))
        .mut_arg(Key::Seed.name(), |seed| {
            seed.hide_short_help(false)
                .long_help(None)
                .help("The first drill, so that a class gets the same ones. Unset, it is random")
        })
}

pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    if matches.get_flag("results") {
        return console::print(crate::record::memory::Memory::of_user().learning_csv())
            .map(|()| Exit::Done);
    }
    let settings = settings(matches)?;
    let lessons: Vec<Lesson> =
        lesson::built_in().into_iter().chain(lesson::added().into_iter().flatten()).collect();
    let start = match matches.get_one::<String>("lesson").map(|word| (word, word.parse::<usize>()))
    {
        None => Start::List,
        Some((word, number)) if word == "drill" || number == Ok(lessons.len() + 1) => Start::Drill,
        Some((word, number)) if word == "week" || number == Ok(lessons.len() + 2) => Start::Week,
        Some((_, Ok(number))) => Start::Lesson(Box::new(
            lessons.get(number.wrapping_sub(1)).cloned().ok_or_else(|| {
                Error::new(Concern::Lesson, format!("there is no lesson {number}"))
                    .remedy(format!("Choose from 1 to {}.", lessons.len()))
            })?,
        )),
        Some((path, _)) => Start::Lesson(Box::new(Lesson::read(path.as_ref())?)),
    };
    if matches.get_flag("list") || !std::io::stdout().is_terminal() {
        let lines = lessons
            .iter()
            .enumerate()
            .map(|(i, lesson)| format!("{:>2}  {}: {}\n", i + 1, lesson.title, lesson.summary));
        console::print(lines.collect::<String>())?;
        console::tell(
            "Run `seqwatch learn` in a terminal to take them, `seqwatch learn drill` for the drill, or `seqwatch learn week` to practise a whole week.",
        );
    } else {
        let seed = matches.contains_id(Key::Seed.name()).then_some(settings.seed);
        crate::tui::learn(&settings, study_file::configuration()?, start, seed)?;
    }
    Ok(Exit::Done)
}
