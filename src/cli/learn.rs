//! `seqwatch learn`.

use super::flags::{flags, switch};
use super::{Exit, Failure, console, settings};
use crate::error::Error;
use crate::lesson::{self, Lesson};
use crate::notice::Concern;
use crate::record::memory::Memory;
use crate::record::study_file;
use crate::settings::{Key, Task};
use crate::tui::Start;
use clap::{Arg, ArgMatches, Command};
use std::io::IsTerminal;

/// Adds the arguments of `learn`.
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

/// Opens the lessons, or lists them if there is no terminal.
pub fn run(matches: &ArgMatches) -> Result<Exit, Failure> {
    if matches.get_flag("results") {
        console::print(Memory::of_user().learning_csv())?;
        return Ok(Exit::Done);
    }
    let settings = settings(matches)?;
    let lessons: Vec<Lesson> =
        lesson::built_in().into_iter().chain(lesson::added().into_iter().flatten()).collect();
    let start = match matches.get_one::<String>("lesson") {
        Some(word) => chosen_start(word, &lessons)?,
        None => Start::List,
    };
    if matches.get_flag("list") || !std::io::stdout().is_terminal() {
        let lines = lessons
            .iter()
            .enumerate()
            .map(|(i, lesson)| format!("{:>2}  {}: {}\n", i + 1, lesson.title, lesson.summary));
        console::print(lines.collect::<String>())?;
        console::tell(
            "Run `seqwatch learn` in a terminal to take them, `seqwatch learn drill` for the \
             drill, or `seqwatch learn week` to practise a whole week.",
        );
    } else {
        let seed = matches.contains_id(Key::Seed.name()).then_some(settings.seed);
        crate::tui::learn(&settings, study_file::configuration()?, start, seed)?;
    }
    Ok(Exit::Done)
}

/// Returns what a number, a word or a path asks for. The drill and the week are numbered after the
/// lessons.
fn chosen_start(word: &str, lessons: &[Lesson]) -> Result<Start, Error> {
    let number = word.parse::<usize>().ok();
    if word == "drill" || number == Some(lessons.len() + 1) {
        return Ok(Start::Drill);
    }
    if word == "week" || number == Some(lessons.len() + 2) {
        return Ok(Start::Week);
    }
    let lesson = match number {
        Some(number) if (1..=lessons.len()).contains(&number) => lessons[number - 1].clone(),
        Some(number) => {
            return Err(Error::new(Concern::Lesson, format!("there is no lesson {number}"))
                .remedy(format!("Choose from 1 to {}.", lessons.len())));
        }
        None => Lesson::read(word.as_ref())?,
    };
    Ok(Start::Lesson(Box::new(lesson)))
}
