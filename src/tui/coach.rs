//! The lesson in which the learner does a whole week on the real screens, one task at a time.

use super::app::App;
use super::next_step::Step;
use super::screens::{Context, Screen};
use crate::lesson::practice;
use std::path::{Path, PathBuf};

/// The tasks of the lesson, in the order in which they are set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Task {
    Open,
    Answer,
    Plan,
    Record,
    Review,
    Report,
    Done,
}

/// The lesson under way: where its practice files are, and which task comes next.
#[derive(Debug)]
pub struct Coach {
    pub folder: PathBuf,
    task: Task,
}

/// Writes the practice file and sets the first task.
pub fn begin(cx: &mut Context) {
    match practice::set_out(&cx.memory.folder()) {
        Ok(folder) => {
            cx.study.coach = Some(Coach { folder, task: Task::Open });
            *cx.screen = Screen::Monitor;
        }
        Err(error) => cx.show_error("The practice file could not be made", &error),
    }
}

fn has_report(folder: &Path) -> bool {
    let mut files = std::fs::read_dir(folder).into_iter().flatten().flatten();
    files.any(|file| file.path().extension().is_some_and(|end| end == "html"))
}

/// Moves on to the task that the state of the practice study calls for.
pub fn follow(app: &mut App) {
    let Some(coach) = app.study.coach.as_mut().filter(|coach| coach.task != Task::Done) else {
        return;
    };
    let is_practice =
        |path: &PathBuf| path.parent().and_then(Path::file_name) == coach.folder.file_name();
    let study = app.study.open.as_ref().filter(|study| study.setup.paths().iter().any(is_practice));
    coach.task = match study.map(Step::of) {
        None => Task::Open,
        Some(Step::Answer(_)) => Task::Answer,
        Some(Step::Plan | Step::Save | Step::SettleView | Step::Explore) => Task::Plan,
        Some(Step::Record | Step::Amend) => Task::Record,
        Some(Step::Review(_)) => Task::Review,
        Some(Step::Report | Step::SecondPlan) if has_report(&coach.folder) => Task::Done,
        Some(Step::Report | Step::SecondPlan) => Task::Report,
    };
    if coach.task == Task::Done {
        app.memory.note_attempt(practice::TITLE.into(), (0, 0));
    }
}

impl Coach {
    pub fn is_done(&self) -> bool {
        self.task == Task::Done
    }

    /// Returns the instruction that the banner shows.
    pub fn words(&self) -> String {
        let task = match self.task {
            Task::Open => {
                "Eight weeks of made-up counts have come in. Press o, and open practice.csv."
            }
            Task::Answer => {
                "Each week has two kinds of row, so seqwatch asks. The expected counts are for \
                 confirmed cases: choose those alone. a asks again."
            }
            Task::Plan => {
                "Fix the end before you test. Press P, type 26 for the weeks, and press Enter \
                 twice to save the study."
            }
            Task::Record => {
                "Press R and Enter to record this look. Later data cannot then change it."
            }
            Task::Review => {
                "There is a signal. Press 9 to see which age group carries it, then d to record \
                 that it is under review."
            }
            Task::Report => "Press e and Enter to write the report for the committee.",
            Task::Done => {
                return format!(
                    "That was a whole week. Next week you would add rows and press R. Your \
                     report is in {}. Esc ends the lesson.",
                    self.folder.display()
                );
            }
        };
        format!("Lesson, step {} of 6: {task}", self.task as usize + 1)
    }
}
