//! The one error type: what is wrong, where, and what to do about it.

use crate::text::{printable, without_passwords};
use std::fmt::{self, Display};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad usage or input. Its message names the place and the remedy.
#[derive(Debug, Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, PartialEq, Default)]
struct Details {
    file: Option<String>,
    line: Option<u64>,
    column: Option<String>,
    problem: String,
    remedy: Option<String>,
    /// What to type, each on a line of its own.
    commands: Vec<String>,
    need: Option<Need>,
}

/// What would let the work go on, so that the TUI can ask for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Rates,
    Doses,
    /// A choice of columns, sheet, date order or decimal mark.
    Mapping,
    /// The file is a line list.
    Preparing,
    /// A reason for a changed plan.
    Amendment,
}

impl Error {
    pub(crate) fn new(problem: impl Into<String>) -> Self {
        Self(Box::new(Details { problem: problem.into(), ..Details::default() }))
    }

    pub(crate) fn io(doing: &str, path: &std::path::Path, cause: &std::io::Error) -> Self {
        let remedy = match cause.kind() {
            std::io::ErrorKind::NotFound => "Check the name and the folder.",
            std::io::ErrorKind::PermissionDenied => {
                "Close it in other programs, and check its permissions."
            }
            std::io::ErrorKind::StorageFull => {
                "Free some space and try again; nothing was changed."
            }
            _ => "Check the file and the disk, then try again.",
        };
        Self::new(format!("cannot be {doing}: {cause}"))
            .in_file(path.display().to_string())
            .remedy(remedy)
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.file.get_or_insert_with(|| file.into());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn in_column(mut self, header: impl Into<String>) -> Self {
        self.0.column = Some(header.into());
        self
    }

    pub(crate) fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    pub(crate) fn commands(mut self, commands: impl IntoIterator<Item = String>) -> Self {
        self.0.commands = commands.into_iter().collect();
        self
    }

    /// Says what the problem is about, such as an outcome.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        self.0.problem = format!("{subject}: {}", self.0.problem);
        self
    }

    pub(crate) fn needing(mut self, need: Need) -> Self {
        self.0.need = Some(need);
        self
    }

    /// As a warning: the problem and its remedy, with the file's name but not its folder.
    pub(crate) fn in_one_line(&self) -> String {
        let mut own = self.clone();
        own.0.file =
            own.0.file.map(|file| file.rsplit(['/', '\\']).next().unwrap_or_default().into());
        own.to_string().replace('\n', " ").trim_end_matches('.').into()
    }

    pub(crate) fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    pub(crate) fn need(&self) -> Option<Need> {
        self.0.need
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, column, problem, remedy, commands, .. } = &*self.0;
        let place = [
            file.clone(),
            line.map(|n| format!("line {n}")),
            column.as_ref().map(|c| format!("column \"{c}\"")),
        ];
        let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let separator = if place.is_empty() { "" } else { ": " };
        let lines = [format!("{place}{separator}{problem}.")].into_iter().chain(remedy.clone());
        let lines: Vec<String> =
            lines.chain(commands.iter().map(|command| format!("  {command}"))).collect();
        f.write_str(
            &lines
                .iter()
                .map(|line| without_passwords(&printable(line)))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}

impl std::error::Error for Error {}
