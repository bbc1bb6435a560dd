//! Carrying out a remedy: asking for any value that it leaves open, and then changing the settings.

use super::app::App;
use super::dialogs::{Choice, Picker, Preparation, Prompt, Question, prepare};
use super::{open, questions};
use crate::error::Result;
use crate::notice::{Change, Notice, Remedy};
use crate::record::Setup;
use crate::settings::{Form, Key, Role, Settings, Value};
use std::path::PathBuf;

/// What a remedy is applied to.
#[derive(Debug, Clone)]
pub enum Subject {
    /// The study in view.
    Open,
    /// The same, where the remedy answers a question and so is to be kept.
    Answer,
    /// A study that could not be opened.
    Refused(Box<Setup>),
    /// The records that are being counted.
    Preparation,
}

/// Returns those of a notice's remedies that can be applied to a study.
pub fn offered(notice: &Notice) -> Vec<Remedy> {
    notice.remedies().into_iter().filter(|remedy| is_of_study(remedy)).cloned().collect()
}

/// Returns the words for one of a notice's remedies. An answer is known by its reading.
pub fn label(notice: &Notice, remedy: &Remedy) -> String {
    let described = notice.question.as_ref().and_then(|question| {
        let reading = question.readings.iter().find(|reading| reading.answer == *remedy)?;
        Some(format!("Read as {}", question.described(reading)))
    });
    described.unwrap_or_else(|| remedy.choice())
}

/// Whether the remedy changes only settings that a study has.
pub fn is_of_study(remedy: &Remedy) -> bool {
    remedy.changes().iter().all(|change| change.key().setting().belongs_to_study())
}

/// Makes the changes together, once the user has given every value.
pub fn apply(app: &mut App, remedy: Remedy, subject: Subject) {
    let open_change =
        remedy.changes().iter().enumerate().find_map(|(place, change)| match change {
            Change::Ask(key, example) => Some((place, *key, example.clone())),
            _ => None,
        });
    if let Some((place, key, example)) = open_change {
        return Unfinished { remedy, place, subject }.ask(app, key, &example);
    }
    let applied = match subject {
        Subject::Open => change_open_study(app, &remedy),
        Subject::Answer => questions::answer(app, &remedy),
        Subject::Refused(setup) => open_again(app, *setup, &remedy),
        Subject::Preparation => change_preparation(app, &remedy),
    };
    if let Err(error) = applied {
        app.show_error("Nothing was changed", &error);
    }
}

/// A remedy that waits for the value of one of its changes.
#[derive(Clone)]
struct Unfinished {
    remedy: Remedy,
    place: usize,
    subject: Subject,
}

impl Unfinished {
    /// Asks for the value with a file picker, a list of choices or a line of text, as the setting
    /// needs.
    fn ask(self, app: &mut App, key: Key, example: &str) {
        let setting = key.setting();
        let mut text = format!("{}.", setting.help);
        if setting.form == Form::Path || example == PathBuf::PLACEHOLDER {
            let beside = match &self.subject {
                Subject::Open | Subject::Answer => app.study.setup().map(Setup::paths),
                Subject::Refused(setup) => Some(setup.paths()),
                Subject::Preparation => app.drafts.preparation.as_ref().map(Preparation::paths),
            };
            let answer = move |app: &mut App, path: PathBuf| {
                self.answer(app, key, &path.display().to_string());
            };
            let beside = beside.unwrap_or_default();
            return app.show(Picker::for_file(setting.label, text, &beside, answer));
        }
        let choice = |&word: &&str| Choice::new(text.clone(), self.with(key, word));
        let choices = setting.choices.iter().map(choice).collect();
        if let Some(question) = Question::new(setting.label, choices, self.subject.clone()) {
            return app.show(question);
        }
        if !example.is_empty() {
            text = format!("{text}\nFor example: {example}");
        }
        // Of NAME=VALUE, the name is known already.
        let begun = example.split_once('=').map(|(name, _)| format!("{name}="));
        self.prompt(app, key, text, begun.unwrap_or_default());
    }

    /// Asks for a line of text. A value that is refused waits behind the message, to be corrected.
    fn prompt(self, app: &mut App, key: Key, text: String, begun: String) {
        let line = (key.setting().label, begun);
        app.show(Prompt::new("Set the value", text.clone(), line, move |app, typed| {
            match Settings::default().set(key, &typed) {
                _ if typed.is_empty() => {}
                Ok(()) => self.answer(app, key, &typed),
                Err(error) => {
                    self.prompt(app, key, text, typed);
                    app.show_error("Nothing was changed", &error);
                }
            }
        }));
    }

    fn answer(self, app: &mut App, key: Key, text: &str) {
        apply(app, self.with(key, text), self.subject);
    }

    /// Returns the remedy with this value filled in.
    fn with(&self, key: Key, text: &str) -> Remedy {
        let mut others = self.remedy.changes().to_vec();
        others.remove(self.place);
        others.into_iter().fold(key.set_to(text), |remedy, change| {
            remedy.and(match change {
                Change::Set(key, text) => key.set_to(text),
                Change::Ask(key, example) => key.such_as(example),
                Change::Reset(key) => key.reset(),
            })
        })
    }
}

/// Returns the settings after the remedy.
pub fn changed(mut settings: Settings, remedy: &Remedy) -> Result<Settings> {
    remedy.apply(&mut settings)?;
    Ok(settings)
}

/// Returns the study with these changes as flags, for this run alone.
pub fn flagged<'a>(mut setup: Setup, changes: impl Iterator<Item = &'a Change>) -> Result<Setup> {
    for change in changes {
        let texts = change.texts(&setup.settings).unwrap_or_default();
        setup = setup.with_flag(change.key(), &texts)?;
    }
    Ok(setup)
}

fn is_of_plan(change: &Change) -> bool {
    change.key().setting().role == Role::Plan
}

/// A change of plan is a what-if. Any other change has the files read again.
fn change_open_study(app: &mut App, remedy: &Remedy) -> Result<()> {
    let Some(setup) = app.study.setup().cloned() else {
        return Ok(());
    };
    let trial = changed(app.study.settings().clone(), remedy)?;
    if remedy.changes().iter().all(is_of_plan) {
        app.try_settings(trial);
    } else {
        let setup = flagged(setup, remedy.changes().iter().filter(|change| !is_of_plan(change)))?;
        let trial = Some(trial).filter(|trial| *trial != setup.settings);
        open::study(app, Setup { trial, ..setup }, None);
    }
    Ok(())
}

/// A what-if needs a plan that works, so with another plan the study is opened without its file.
fn open_again(app: &mut App, mut setup: Setup, remedy: &Remedy) -> Result<()> {
    if remedy.changes().iter().any(is_of_plan) && setup.file.take().is_some() {
        app.notice =
            Some("With another plan, this is not the study file's study. S saves it.".into());
    }
    let trial = setup.trial.clone().map(|trial| changed(trial, remedy)).transpose()?;
    open::study(app, Setup { trial, ..flagged(setup, remedy.changes().iter())? }, None);
    Ok(())
}

fn change_preparation(app: &mut App, remedy: &Remedy) -> Result<()> {
    if let Some(preparation) = &app.drafts.preparation {
        prepare::rework(app, changed(preparation.settings.clone(), remedy)?);
    }
    Ok(())
}
