//! Saving the study file and recording a look, from the keyboard.

use super::app::App;
use super::dialogs::{Message, Prompt, Question};
use super::remedy::Subject;
use super::widgets::file_name;
use super::worker::Lane;
use crate::error::{Need, Result};
use crate::input::Source;
use crate::notice::Medium;
use crate::output::changes;
use crate::record::files::Existing;
use crate::record::{self, Request, Setup, study_file};
use crate::settings::{Difference, Settings};
use crate::text::count;
use crate::tui::open;
use std::path::{Path, PathBuf};

/// More revisions than this are summed up, and not listed.
const MOST_REVISIONS: usize = 6;

/// Writes the settings in view, what-if included, as the plan.
pub fn study(app: &mut App) {
    let Some(setup) = app.study.open.as_ref().map(|study| study.setup.clone()) else { return };
    if let Some(error) = app.study.what_if.error.clone() {
        return Question::show_error(app, "These settings cannot be saved", &error, Subject::Open);
    }
    let settings = app.study.settings().clone();
    let departures = app.study.open.iter().flat_map(|study| study.plan.what_if.clone());
    let changes: Vec<_> = departures.chain(settings.changes_from(&setup.settings)).collect();
    let what_if = if changes.is_empty() {
        String::new()
    } else {
        format!("\nThe what-if becomes the plan: {}.", Difference::listed(&changes, Medium::Screen))
    };
    if let Some(path) = setup.file.as_ref().map(|file| file.path.clone()) {
        let amendment = if setup.has_record() && !changes.is_empty() {
            "\nThe next recorded look will ask for the reason for this amendment."
        } else {
            ""
        };
        let text =
            format!("Write the settings in view to {}?{what_if}{amendment}", file_name(&path));
        let save = move |app: &mut App| {
            saved(
                app,
                &path,
                study_file::update(&path, &setup.inputs, &settings, app.study.defaults.clone()),
            );
        };
        return app.show(Message::question("Save the study", text, save));
    }
    offer_to_create(app, setup, settings, &what_if);
}

pub fn offer_to_create(app: &mut App, setup: Setup, settings: Settings, what_if: &str) {
    let beside =
        setup.paths().first().filter(|_| setup.inputs.data[0].path().is_some()).map_or_else(
            || "study.toml".into(),
            |path| path.with_extension("toml").display().to_string(),
        );
    let data = app.study.open.as_ref().map(|open| &open.data.study);
    let advised = data.and_then(|data| setup.as_advised(data, &settings).ok());
    let changes = advised.as_ref().map(|own| own.changes_from(&settings)).unwrap_or_default();
    let settings = advised.unwrap_or(settings);
    let mut text = format!(
        "A study file keeps the data files, column mapping and settings together, and is needed \
         to record looks.{what_if}"
    );
    if !changes.is_empty() {
        let changes = Difference::listed(&changes, Medium::Screen);
        text = format!("{text}\nThese data call for {changes}, which the study takes.");
    }
    app.show(Prompt::new("Save the study", text, ("Save as", beside), move |app, name| {
        let path = PathBuf::from(name);
        let (exists, question) =
            (path.exists(), format!("{} exists already. Replace it?", file_name(&path)));
        let existing = if exists { Existing::Replace } else { Existing::Keep };
        let save = move |app: &mut App| {
            saved(app, &path, study_file::create(&path, &setup.inputs, &settings, existing));
        };
        if exists {
            app.show(Message::question("Replace the file?", question, save));
        } else {
            save(app);
        }
    }));
}

fn saved(app: &mut App, path: &Path, outcome: Result<()>) {
    match outcome.and_then(|()| {
        Setup::open(vec![Source::File(path.into())], app.study.defaults.clone(), Vec::new())
    }) {
        Ok(setup) => {
            app.notice = Some(format!("Saved {}. R records a look.", file_name(path)));
            open::study(app, setup, None);
        }
        Err(error) => app.show_error("The study was not saved", &error),
    }
}

pub fn offer_to_record(app: &mut App) {
    let Some(study) = app.study.open.clone() else { return };
    if let Err(error) =
        study.setup.as_filed().and_then(|_| crate::record::require_prospective(&study.plan))
    {
        return app.show_error(
            "No look was recorded",
            &error.remedy("Press P to make a plan and save it in a study file."),
        );
    }
    if !study.plan.what_if.is_empty() {
        let text = format!(
            "A look is counted as the study file says, but this view has {}. Go back to the file's own setting (b changes by), or press S to make this the plan.",
            study.plan.what_if_label(Medium::Screen).unwrap_or_default()
        );
        return app.show(Message::new("No look was recorded", text));
    }
    if app.study.what_if.settings.is_some() {
        return app.show(Message::new("No look was recorded", "A look is recorded under the plan, not under a what-if. Press r to reset it, or S to make it the plan.".into()));
    }
    let revisions = study.plan.record.as_ref().map_or(&[][..], |record| &record.revisions);
    let revised = if revisions.is_empty() {
        String::new()
    } else {
        format!(
            "\n\n{} of earlier periods will count at this look:\n{}",
            count(revisions.len(), "revision"),
            study
                .plan
                .record
                .as_ref()
                .filter(|_| revisions.len() > MOST_REVISIONS)
                .map(|record| changes::revisions(&record.revised))
                .filter(|summary| !summary.is_empty())
                .unwrap_or_else(|| revisions.to_vec())
                .join("\n")
        )
    };
    let text = format!(
        "This adds one look that covers everything in the data now. It can be withdrawn later, but never changed.{revised}"
    );
    app.show(Prompt::new(
        "Record the look",
        text,
        ("Note (optional)", String::new()),
        |app, note| {
            record(
                app,
                Request { note: Some(note).filter(|note| !note.is_empty()), amendment: None },
            );
        },
    ));
}

fn record(app: &mut App, request: Request) {
    let Some(setup) = app.study.open.as_ref().map(|study| study.setup.clone()) else { return };
    let asked = request.clone();
    app.jobs.start(
        Lane::Record,
        move |progress| record::record(&setup, &asked, progress),
        |app, outcome| match outcome {
            Ok(recorded) => {
                let unchanged = if recorded.amended.is_empty() {
                    if request.note.is_some() {
                        "The data are as they were at the last look, so only the note was added."
                    } else {
                        "The data are as they were at the last look, so nothing was added."
                    }
                } else {
                    "The amendment is recorded; the data are unchanged."
                };
                app.notice = Some(recorded.look.map_or_else(
                    || unchanged.into(),
                    |look| format!("Look {look} is recorded. e exports a report."),
                ));
                app.study.shown.by_period = false;
                app.study.reload(&mut app.jobs, true);
            }
            Err(error) if error.need() == Some(Need::Amendment) => {
                let text =
                    error.shown(Medium::Screen).lines().next().unwrap_or_default().to_owned();
                app.show(Prompt::new(
                    "Amend the plan",
                    text,
                    ("Reason", String::new()),
                    |app, reason| {
                        record(app, Request { amendment: Some(reason), ..request });
                    },
                ));
            }
            Err(error) => Question::show_error(app, "No look was recorded", &error, Subject::Open),
        },
    );
}
