//! Saving the study file and recording a look, from the keyboard.

use super::app::App;
use super::dialogs::{Message, Prompt, Question};
use super::open;
use super::remedy::Subject;
use super::widgets::file_name;
use super::worker::Lane;
use crate::analysis::Results;
use crate::error::{Need, Result};
use crate::input::Source;
use crate::notice::Medium;
use crate::output::changes;
use crate::record::files::Existing;
use crate::record::{self, Request, Setup, study_file};
use crate::settings::{Difference, Settings};
use crate::text::count;
use std::path::{Path, PathBuf};

/// More revisions than this are summed up, and not listed.
const MOST_REVISIONS: usize = 6;

/// Writes the settings in view, what-if included, as the plan.
pub fn study(app: &mut App) {
    let Some(setup) = app.study.setup().cloned() else { return };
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
            let defaults = app.study.defaults.clone();
            let outcome = study_file::update(&path, &setup.inputs, &settings, defaults);
            open_saved(app, &path, outcome);
        };
        return app.show(Message::question("Save the study", text, save));
    }
    offer_to_create(app, setup, settings, &what_if);
}

/// Asks where to write a new study file. `what_if` is added to the explanation.
pub fn offer_to_create(app: &mut App, setup: Setup, settings: Settings, what_if: &str) {
    let beside = match setup.paths().first() {
        Some(path) if setup.inputs.data[0].path().is_some() => {
            path.with_extension("toml").display().to_string()
        }
        _ => "study.toml".into(),
    };
    let data = app.study.open.as_ref().map(|open| &open.data.study);
    let advised = data.and_then(|data| setup.as_advised(data, &settings).ok());
    let changes =
        advised.as_ref().map(|advised| advised.changes_from(&settings)).unwrap_or_default();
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
        write_or_ask(app, path, move |app, path, existing| {
            let outcome = study_file::create(path, &setup.inputs, &settings, existing);
            open_saved(app, path, outcome);
        });
    }));
}

/// Calls `write` at once if there is no such file, and otherwise if the user agrees to replace it.
pub fn write_or_ask(
    app: &mut App,
    path: PathBuf,
    write: impl FnOnce(&mut App, &Path, Existing) + 'static,
) {
    if !path.exists() {
        return write(app, &path, Existing::Keep);
    }
    let question = format!("{} exists already. Replace it?", file_name(&path));
    let replace = move |app: &mut App| write(app, &path, Existing::Replace);
    app.show(Message::question("Replace the file?", question, replace));
}

/// Opens the study file that was just written, or says why it was not.
fn open_saved(app: &mut App, path: &Path, outcome: Result<()>) {
    let sources = vec![Source::File(path.into())];
    match outcome.and_then(|()| Setup::open(sources, app.study.defaults.clone(), Vec::new())) {
        Ok(setup) => {
            app.notice = Some(format!("Saved {}. R records a look.", file_name(path)));
            open::study(app, setup, None);
        }
        Err(error) => app.show_error("The study was not saved", &error),
    }
}

/// Asks for a note and records the look, unless the view departs from the study file.
pub fn offer_to_record(app: &mut App) {
    let Some(study) = app.study.open.clone() else { return };
    if study.setup.file.is_none() && app.jobs.is_running(Lane::Open) {
        app.notice = Some("The study is still opening. Press R again in a moment.".into());
        return;
    }
    let recordable = study.setup.as_filed().and_then(|_| record::require_prospective(&study.plan));
    if let Err(error) = recordable {
        let error = error.remedy("Press P to make a plan and save it in a study file.");
        return app.show_error("No look was recorded", &error);
    }
    if !study.plan.what_if.is_empty() {
        let text = format!(
            "A look is counted as the study file says, but this view has {}. Go back to the \
             file's own setting (b changes by), or press S to make this the plan.",
            study.plan.what_if_label(Medium::Screen).unwrap_or_default()
        );
        return app.show(Message::new("No look was recorded", text));
    }
    if app.study.what_if.settings.is_some() {
        let text = "A look is recorded under the plan, not under a what-if. Press r to reset it, \
                    or S to make it the plan.";
        return app.show(Message::new("No look was recorded", text.into()));
    }
    let revised = revisions_text(&study.plan);
    let text = format!(
        "This adds one look that covers everything in the data now. It can be withdrawn later, \
         but never changed.{revised}"
    );
    let line = ("Note (optional)", String::new());
    app.show(Prompt::new("Record the look", text, line, |app, note| {
        let note = Some(note).filter(|note| !note.is_empty());
        record(app, Request { note, amendment: None });
    }));
}

/// Returns a paragraph on the revisions that the next look will take in, or nothing if there are
/// none.
fn revisions_text(plan: &Results) -> String {
    let Some(record) = plan.record.as_ref().filter(|record| !record.revisions.is_empty()) else {
        return String::new();
    };
    let is_long = record.revisions.len() > MOST_REVISIONS;
    let summary = if is_long { changes::revisions(&record.revised) } else { Vec::new() };
    let lines = if summary.is_empty() { &record.revisions } else { &summary };
    format!(
        "\n\n{} of earlier periods will count at this look:\n{}",
        count(record.revisions.len(), "revision"),
        lines.join("\n")
    )
}

/// Records a look in the background, and asks for a reason if the plan has changed.
fn record(app: &mut App, request: Request) {
    let Some(setup) = app.study.setup().cloned() else { return };
    let asked = request.clone();
    let work = move |progress: &_| record::record(&setup, &asked, progress);
    app.jobs.start(Lane::Record, work, |app, outcome| match outcome {
        Ok(recorded) => {
            let notice = match recorded.look {
                Some(look) => format!("Look {look} is recorded. e exports a report."),
                None if !recorded.amended.is_empty() => {
                    "The amendment is recorded; the data are unchanged.".into()
                }
                None if request.note.is_some() => {
                    "The data are as they were at the last look, so only the note was added.".into()
                }
                None => "The data are as they were at the last look, so nothing was added.".into(),
            };
            app.notice = Some(notice);
            app.study.shown.by_period = false;
            app.study.reload(&mut app.jobs, true);
        }
        Err(error) if error.need() == Some(Need::Amendment) => {
            let text = error.shown(Medium::Screen).lines().next().unwrap_or_default().to_owned();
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
    });
}
