//! The open questions of the study in view, and what becomes of an answer.

use super::app::App;
use super::study_view::OpenStudy;
use super::widgets::file_name;
use super::worker::Lane;
use super::{open, refusal, remedy};
use crate::error::Result;
use crate::notice::{Concern, Doubt, Notice, Reading, Remedy};
use crate::progress::Progress;
use crate::record::{Setup, study_file};
use crate::settings::{Key, Settings};
use crate::study::VACCINE;
use crate::text::{listed, quoted};

impl OpenStudy {
    /// Returns the notices that are questions, in the order in which they are asked.
    pub fn questions(&self) -> Vec<Notice> {
        self.questions_of_reading().cloned().chain(self.whether_to_divide()).collect()
    }

    fn questions_of_reading(&self) -> impl Iterator<Item = &Notice> {
        self.data.study.account.warnings.iter().filter(|notice| notice.question.is_some())
    }

    /// Asks whether to test each vaccine apart, unless a study file has settled that in its plan.
    fn whether_to_divide(&self) -> Option<Notice> {
        let study = &self.data.study;
        let apart = Key::By.set_to(VACCINE);
        let can_divide =
            study.account.warnings.iter().any(|warning| warning.remedies().contains(&&apart));
        let vaccines = study.strata.iter().find(|stratum| stratum.name == VACCINE);
        let vaccines = vaccines.filter(|_| can_divide && self.setup.file.is_none())?;
        let names = listed(vaccines.levels.iter().map(|level| quoted(level)));
        let doubt = format!(
            "the events and doses are of the vaccines {names}. Adding them together finds a \
             shared risk sooner, but can hide a risk in one"
        );
        let as_now = self.setup.settings.by.iter().map(|stratum| Key::By.set_to(stratum));
        let readings = [
            Reading::new("one series for all vaccines", as_now.fold(Key::By.reset(), Remedy::and)),
            Reading::new("a series for each vaccine", apart),
        ];
        Some(Notice::new(Concern::Selection, doubt).asking(Doubt::Firm, readings))
    }

    /// Whether opening this study in place of that one calls for its questions to be asked.
    pub fn has_new_questions(&self, before: Option<&Self>) -> bool {
        // Typed numbers are opened again at each entry, and the demo needs no answer.
        if self.setup.inputs.sources().any(|source| source.path().is_none()) {
            return false;
        }
        let Some(before) = before.filter(|old| old.setup.inputs == self.setup.inputs) else {
            return !self.questions().is_empty();
        };
        self.questions_of_reading()
            .any(|new| !before.questions_of_reading().any(|old| is_same(old, new)))
    }
}

/// Two notices put the same question if they have the same answers. Their totals may differ.
pub fn is_same(one: &Notice, other: &Notice) -> bool {
    let answers = other.remedies();
    one.remedies().iter().all(|answer| answers.contains(answer))
}

/// Says where an answer will be kept.
pub fn where_kept(setup: &Setup) -> String {
    let Some(file) = &setup.file else {
        return "Answers are kept when you save the study.".into();
    };
    let amendment = if setup.has_record() { " The next look may need an amendment." } else { "" };
    format!("Your answer will be written to {}.{amendment}", file_name(&file.path))
}

/// Reads the files again under the answer. A study file takes it only once that has worked.
pub fn answer(app: &mut App, answer: &Remedy) -> Result<()> {
    keep(app, answer, "The answer is in the study file.")
}

/// Does the same for any change that is no what-if. `when_written` is said if there is a file.
pub fn keep(app: &mut App, answer: &Remedy, when_written: &'static str) -> Result<()> {
    let Some(setup) = app.study.setup().cloned() else {
        return Ok(());
    };
    let trial = app.study.what_if.settings.clone();
    let trial = trial.map(|trial| remedy::changed(trial, answer)).transpose()?;
    let answered = remedy::flagged(setup.clone(), answer.changes().iter())?;
    if setup.file.is_none() {
        open::study(app, Setup { trial, ..answered }, None);
        return Ok(());
    }
    let answer = answer.clone();
    let work = move |progress: &Progress| (answered.load(progress), answered);
    app.jobs.start(Lane::Open, work, move |app, (loaded, answered)| match loaded {
        Err(error) => refusal::show(app, answered, &error),
        Ok(study) => match written(&setup, &answer, app.study.defaults.clone()) {
            Ok(setup) => {
                app.notice = Some(when_written.into());
                open::study(app, Setup { trial, ..setup }, Some(study));
            }
            Err(error) => app.show_error("The answer was not saved", &error),
        },
    });
    Ok(())
}

/// Writes the answer, and nothing of a what-if, to the study file. Returns the study as it now is.
fn written(setup: &Setup, answer: &Remedy, defaults: Settings) -> Result<Setup> {
    let filed = setup.as_filed()?;
    let settings = remedy::changed(filed.settings, answer)?;
    if let Some(file) = &filed.file {
        study_file::update(&file.path, &filed.inputs, &settings, defaults)?;
    }
    let setup = setup.refreshed()?;
    if remedy::changed(setup.settings.clone(), answer)? == setup.settings {
        return Ok(setup);
    }
    // A flag of this run overrules the file, so it needs the answer too.
    remedy::flagged(setup, answer.changes().iter())
}
