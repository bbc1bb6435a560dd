//! The next thing to do in an officer's week.

use super::study_view::OpenStudy;
use crate::output::verdict::Standing;
use crate::study::Role;

/// What the study in view needs next.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    /// This many questions are open.
    Answer(usize),
    Plan,
    Save,
    /// The view is divided or counted otherwise than the study file says.
    SettleView,
    Record,
    Amend,
    /// The signals on which nobody has decided.
    Review(Vec<String>),
    SecondPlan,
    Report,
    /// The data are not in files, so there is no routine to follow.
    Explore,
}

impl Step {
    /// Returns the earliest step of the routine that is still to be done.
    pub fn of(study: &OpenStudy) -> Self {
        let results = &study.plan;
        let last = study.plan.looks() - 1;
        let is_on_disk = study.setup.inputs.sources().all(|source| source.path().is_some());
        let is_provisional = results
            .outcomes
            .iter()
            .any(|series| series.provisional && series.role == Role::Outcome);
        let is_unrecorded = match &results.record {
            Some(record) => record.looks < results.looks(),
            None => !study.setup.has_record(),
        };
        let is_amended =
            results.record.as_ref().is_some_and(|record| !record.plan_changes.is_empty());
        let is_undecided =
            |series: &&_| Standing::of(series, results.primary, last) == Standing::New;
        let undecided: Vec<String> =
            results.signals(last).filter(is_undecided).map(|series| series.name.clone()).collect();
        match study.questions().len() {
            open @ 1.. => Self::Answer(open),
            _ if is_provisional => Self::Plan,
            _ if study.setup.file.is_none() && is_on_disk => Self::Save,
            _ if study.setup.file.is_none() => Self::Explore,
            _ if !results.what_if.is_empty() => Self::SettleView,
            _ if is_amended => Self::Amend,
            _ if is_unrecorded => Self::Record,
            _ if !undecided.is_empty() => Self::Review(undecided),
            _ if study.awaits_second_plan() => Self::SecondPlan,
            _ => Self::Report,
        }
    }

    /// Returns the key that takes the step, and the word that the footer has for it.
    pub fn hint(&self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Answer(_) => Some(("a", "answer")),
            Self::Plan => Some(("P", "plan")),
            Self::Record | Self::Amend => Some(("R", "record")),
            Self::SecondPlan => Some(("P", "second plan")),
            _ => None,
        }
    }

    /// Returns the step as a sentence. `selected` is the name of the series in view.
    pub fn words(&self, selected: &str) -> String {
        match self {
            Self::Answer(1) => "a answers the open question.".into(),
            Self::Answer(open) => format!("a answers the {open} open questions."),
            Self::Plan => "P makes a plan. Until then each verdict is provisional.".into(),
            Self::Save => "S saves a study file, so that looks can be recorded.".into(),
            Self::SettleView => "S makes this view the plan, or b divides it as before.".into(),
            Self::Record => "R records this look.".into(),
            Self::Amend => "R records the changed plan, with your reason.".into(),
            Self::Review(names) if names.iter().any(|name| name == selected) => {
                format!("9 reviews {selected}, and d records the decision.")
            }
            Self::Review(names) => format!("choose {} with ↑↓, and 9 reviews it.", names[0]),
            Self::SecondPlan => "The plan has ended. P makes a second one.".into(),
            Self::Report => "e writes the report. Then wait for new data.".into(),
            Self::Explore => "Enter shows a series, and o opens your own files.".into(),
        }
    }
}
