//! The one error type: what is wrong, where, and what to do about it.

use crate::notice::{Concern, Medium, Notice, Remedy, Words, safe, say};
use std::fmt::{self, Display};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad usage or input. Its message names the place and the remedy.
#[derive(Debug, Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, PartialEq)]
struct Details {
    problem: Notice,
    /// What to do, in whole sentences.
    advice: Words,
    /// Choices that are listed below the advice, each on a line of its own.
    choices: Vec<Words>,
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
    pub(crate) fn new(kind: Concern, problem: impl Into<Words>) -> Self {
        let problem = Notice::new(kind, problem);
        Self(Box::new(Details { problem, advice: Words::default(), choices: vec![], need: None }))
    }

    /// Returns the error for a file that cannot be `doing`, a word such as "opened" or "read".
    pub(crate) fn io(doing: &str, path: &std::path::Path, cause: &std::io::Error) -> Self {
        use std::io::ErrorKind;
        let advice = match cause.kind() {
            ErrorKind::NotFound => "Check the name and the folder.",
            ErrorKind::PermissionDenied => "Close it in other programs, and check its permissions.",
            ErrorKind::StorageFull => "Free some space and try again; nothing was changed.",
            _ => "Check the file and the disk, then try again.",
        };
        Self::new(Concern::File, format!("cannot be {doing}: {cause}"))
            .in_file(path.display().to_string())
            .remedy(advice)
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.problem = self.0.problem.in_file(file);
        self
    }

    /// Names the line. Rows that the program made itself have line 0, which is not named.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.problem.place.line = (line > 0).then_some(line);
        self
    }

    pub(crate) fn in_column(mut self, header: impl Into<String>) -> Self {
        self.0.problem.place.column = Some(header.into());
        self
    }

    /// Says what to do about it, in whole sentences.
    pub(crate) fn remedy(mut self, advice: impl Into<Words>) -> Self {
        self.0.advice = advice.into();
        self
    }

    /// Lists choices below the advice.
    pub(crate) fn choices(mut self, choices: impl IntoIterator<Item = impl Into<Words>>) -> Self {
        self.0.choices = choices.into_iter().map(Into::into).collect();
        self
    }

    /// Says what the problem is about, such as an outcome.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        self.0.problem.words = say![subject, ": ", self.0.problem.words];
        self
    }

    /// Says what the screen should ask for.
    pub(crate) fn needing(mut self, need: Need) -> Self {
        self.0.need = Some(need);
        self
    }

    pub(crate) fn kind(&self) -> Concern {
        self.0.problem.kind
    }

    pub(crate) fn file(&self) -> Option<&str> {
        self.0.problem.place.file.as_deref()
    }

    pub(crate) fn need(&self) -> Option<Need> {
        self.0.need
    }

    /// Returns the changes of settings that the error proposes.
    pub(crate) fn remedies(&self) -> Vec<Remedy> {
        self.to_warning().remedies().into_iter().cloned().collect()
    }

    /// Returns the problem and its advice as a warning, with the file's name but not its folder.
    pub(crate) fn to_warning(&self) -> Notice {
        let Details { problem, advice, choices, .. } = (*self.0).clone();
        let mut place = problem.place;
        place.file = place.file.map(|file| Words::path(file).shown(Medium::Screen));
        let mut words = say![problem.words, "."];
        if !advice.is_empty() {
            words = say![words, " ", advice];
        }
        for choice in choices {
            words = say![words, "   ", choice];
        }
        Notice { place, words: words.without_full_stop(), ..problem }
    }

    /// Returns the problem, the advice and the choices, each on a line of its own.
    pub(crate) fn shown(&self, medium: Medium) -> String {
        let Details { problem, advice, choices, .. } = &*self.0;
        let mut lines = vec![problem.shown(medium) + "."];
        let advice = safe(&advice.shown(medium));
        if !advice.is_empty() {
            lines.push(advice);
        }
        lines.extend(choices.iter().map(|choice| format!("  {}", safe(&choice.shown(medium)))));
        lines.join("\n")
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown(Medium::CommandLine))
    }
}

impl std::error::Error for Error {}
