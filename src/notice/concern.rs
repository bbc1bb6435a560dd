//! The kinds of notice. Logic may look at a notice's kind, but never at its sentence.

/// What a notice is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// The sites of a series do not share one RR.
    Sites,
    /// A file cannot be opened or written.
    File,
    /// A file's type, encoding, separator, sheets or shape.
    Format,
    /// What a column holds.
    Columns,
    /// A cell's number or word.
    Values,
    Dates,
    /// Which periods the tables cover, and in what order.
    Periods,
    RunningTotals,
    /// Rows or columns that add up others.
    Totals,
    /// Two columns that should give the same count do not.
    Disagreement,
    Duplicates,
    /// Which rows were chosen, pooled or divided.
    Selection,
    Strata,
    /// The names and roles of outcomes.
    Outcomes,
    Doses,
    Rates,
    /// Single reports that were left out or filled in.
    Reports,
    LateReports,
    /// Person-level records.
    Persons,
    Comparator,
    Database,
    /// A cohort definition or concept set.
    Definitions,
    /// A setting's name or value, or a conflict between settings.
    Setting,
    /// A setting that was given and has no effect.
    IdleSetting,
    Plan,
    /// Whether the model or the prior suits the data.
    Model,
    Bias,
    /// False alarms are not held to alpha.
    ErrorRate,
    /// The work is larger than the program can follow.
    Size,
    StudyFile,
    Record,
    Lesson,
    /// The work was cancelled, or failed through no fault of the input.
    Stopped,
}

impl Concern {
    /// Returns what it is about, in words that hold nothing from the data.
    pub fn subject(self) -> &'static str {
        match self {
            Self::Sites => "sites that disagree",
            Self::File => "a file",
            Self::Format => "the layout of a file",
            Self::Columns => "what a column holds",
            Self::Values => "the value of a cell",
            Self::Dates => "dates",
            Self::Periods => "the periods that the data cover",
            Self::RunningTotals => "running totals",
            Self::Totals => "totals in a file",
            Self::Disagreement => "counts that disagree",
            Self::Duplicates => "duplicates",
            Self::Selection => "which rows were used",
            Self::Strata => "strata",
            Self::Outcomes => "the outcomes",
            Self::Doses => "doses",
            Self::Rates => "background rates",
            Self::Reports => "reports that were left out or filled in",
            Self::LateReports => "late reports",
            Self::Persons => "the records of persons",
            Self::Comparator => "the comparator",
            Self::Database => "the database",
            Self::Definitions => "a definition",
            Self::Setting => "a setting",
            Self::IdleSetting => "a setting that has no effect",
            Self::Plan => "the plan",
            Self::Model => "whether the model suits the data",
            Self::Bias => "the allowance for bias",
            Self::ErrorRate => "the false-alarm rate",
            Self::Size => "the size of the study",
            Self::StudyFile => "the study file",
            Self::Record => "the record",
            Self::Lesson => "a lesson",
            Self::Stopped => "work that was stopped",
        }
    }
}
