//! Opening a study in the background. Until it succeeds, the study in view stays as it was.

use super::app::App;
use super::dialogs::{Question, confirm};
use super::keys::Action;
use super::refusal;
use super::remedy::Subject;
use super::screens::{Screen, Screens};
use super::study_view::{OpenStudy, Shown};
use super::watch::{Stamps, Watch};
use super::worker::Lane;
use crate::analysis::{Analyst, Results};
use crate::error::{Error, Result};
use crate::input::table::Table;
use crate::input::{Purpose, Source};
use crate::notice::{Concern, Notice, say};
use crate::progress::Progress;
use crate::record::memory::{Choices, Recent};
use crate::record::{Setup, as_recorded};
use crate::settings::{Form, Setting, Settings, value};
use crate::study::{Role, Series, Study};
use std::collections::BTreeMap;
use std::sync::Arc;

impl OpenStudy {
    /// Analyses the data under the plan, or takes the recorded looks if those are to be shown.
    pub fn analyse(
        setup: Setup,
        data: Arc<Analyst>,
        shown: Shown,
        progress: &Progress,
    ) -> Result<Self> {
        // With no outcome of interest, the controls are all that there is to show.
        let controls =
            shown.controls || data.study.outcomes.iter().all(|series| series.role != Role::Outcome);
        let what_if = setup.departures()?;
        if setup.has_record() && !shown.by_period && what_if.is_empty() {
            let (study, results) = as_recorded(&setup, Some(&data.study), controls, progress)?;
            return Ok(Self {
                setup,
                data,
                analyst: Analyst::new(study).into(),
                plan: results.into(),
            });
        }
        let mut plan = Results { what_if, ..data.analyze(&setup.settings, controls, progress)? };
        crate::record::annotate(&setup, &mut plan);
        Ok(Self { plan: plan.into(), setup, analyst: data.clone(), data })
    }

    /// Opens the record alone, for when the data cannot be read.
    fn of_record(setup: Setup, controls: bool, progress: &Progress) -> Result<Self> {
        let (study, results) = as_recorded(&setup, None, controls, progress)?;
        let analyst = Arc::new(Analyst::new(study));
        Ok(Self { setup, data: analyst.clone(), analyst, plan: results.into() })
    }
}

/// Applies what the user chose for files laid out like these, where the settings do not say.
/// Returns a warning for each.
pub fn recall<'a>(
    files: impl Iterator<Item = (Purpose, &'a Source)>,
    settings: &mut Settings,
    mappings: &BTreeMap<String, Choices>,
) -> Vec<Notice> {
    let mut warnings = Vec::new();
    let given = settings.clone();
    for (purpose, source) in files.filter(|_| !mappings.is_empty()) {
        let Some(choices) = purpose.layout_key(source).and_then(|layout| mappings.get(&layout))
        else {
            continue;
        };
        for (name, texts) in choices {
            let Some(setting) =
                Setting::named(name).ok().filter(|setting| setting.is_default(&given))
            else {
                continue;
            };
            let is_list = setting.form == Form::Repeated;
            let earlier = if is_list { value::texts(&setting.value(settings)) } else { Vec::new() };
            let all = [&earlier[..], texts].concat();
            if setting.assign(settings, &all).is_ok() {
                let words = say![
                    setting.key,
                    " ",
                    setting.shown_text(&texts.join(";")),
                    " was remembered from a file laid out like this one; m changes it"
                ];
                warnings.push(Notice::new(Concern::Columns, words).in_file(source.name()));
            }
        }
    }
    warnings
}

/// What came of trying to open a study.
struct Attempt {
    /// With any choices that were recalled for its files.
    setup: Setup,
    outcome: Result<OpenStudy>,
    /// Why the data could not be read, if the record is shown in their place.
    fault: Option<Error>,
}

/// Opens a study in the background. `loaded` saves reading the files again.
pub fn study(app: &mut App, setup: Setup, loaded: Option<Study>) {
    study_or(app, setup, loaded, refusal::show);
}

/// Does the same as [`study`], with another way on if the study is refused.
pub fn study_or(
    app: &mut App,
    mut setup: Setup,
    loaded: Option<Study>,
    on_refusal: fn(&mut App, Setup, &Error),
) {
    app.study.shown.by_period = false;
    let shown = app.study.shown;
    // A study file says how it is to be read.
    let mappings = if setup.file.is_some() { BTreeMap::new() } else { app.memory.mappings.clone() };
    let loaded_at = Stamps::of(&setup);
    let work = move |progress: &Progress| {
        let files = setup.inputs.parts().map(|(part, source)| (Purpose::Study(part), source));
        let recalled = recall(files, &mut setup.settings, &mappings);
        let study = match loaded {
            Some(study) if recalled.is_empty() => Ok(study),
            _ => setup.load(progress),
        };
        let analyse = |mut study: Study| {
            study.account.warnings.extend(recalled);
            OpenStudy::analyse(setup.clone(), Analyst::new(study).into(), shown, progress)
        };
        let can_show_record =
            || setup.has_record() && setup.departures().is_ok_and(|flags| flags.is_empty());
        let (outcome, fault) = match study {
            Err(error) if can_show_record() => {
                (OpenStudy::of_record(setup.clone(), shown.controls, progress), Some(error))
            }
            study => (study.and_then(analyse), None),
        };
        Attempt { setup, outcome, fault }
    };
    app.jobs.start(Lane::Open, work, move |app, Attempt { setup, outcome, fault }| match outcome {
        Ok(study) => {
            adopt(app, study);
            app.study.watch = Watch::default();
            app.study.watch.read = loaded_at;
            app.study.watch.fault = fault;
        }
        Err(error) => on_refusal(app, setup, &error),
    });
}

/// Puts a study that has opened in the place of the one in view.
fn adopt(app: &mut App, study: OpenStudy) {
    remember(app, &study.setup);
    app.study.reset_what_if(&mut app.jobs);
    app.study.look = study.plan.looks() - 1;
    app.study.listing.filter.clear();
    let trial = study.setup.trial.clone();
    let has_questions = study.has_new_questions(app.study.open.as_ref());
    let is_another =
        app.study.open.as_ref().is_none_or(|old| old.setup.inputs.data != study.setup.inputs.data);
    let has_record = study.setup.has_record();
    app.study.open = Some(study);
    if is_another {
        app.study.select_most_urgent();
    }
    if is_another && has_record {
        app.act(Action::Show(Screen::Overview));
    }
    if let Some(trial) = trial {
        app.try_settings(trial);
    }
    // Lessons and pinned evaluations outlive a study.
    let Screens { evaluate, learn, .. } = std::mem::take(&mut app.screens);
    app.screens = Screens { evaluate, learn, ..Screens::default() };

    let is_guided = std::mem::take(&mut app.drafts.guided);
    if is_guided || has_questions {
        confirm::open(app, is_guided);
    }
}

/// Searches a workbook or a folder for its parts, and has the user confirm what was found.
pub fn begin_with(app: &mut App, setup: Setup) {
    let work = move |_: &Progress| {
        let given = setup.inputs.clone();
        let is_new = setup.file.is_none();
        let setup = setup.completed();
        let is_guided = is_new && (setup.inputs != given || given.data.iter().any(has_sheets));
        (is_guided, setup)
    };
    app.jobs.start(Lane::Open, work, |app, (guided, setup)| {
        app.drafts.guided = guided;
        study(app, setup, None);
    });
}

/// Whether the source is a workbook.
pub fn has_sheets(source: &Source) -> bool {
    !Table::sheet_names(source).is_empty()
}

/// Adds the study to those that the picker offers as recent.
fn remember(app: &mut App, setup: &Setup) {
    let absolute = |source: &Source| std::path::absolute(source.path()?).ok();
    if let Some(data) = setup.file.as_ref().and_then(|file| std::path::absolute(&file.path).ok()) {
        app.memory.note_recent(&Recent { data: vec![data], ..Recent::default() });
    } else if let Some(data) = setup.inputs.data.iter().map(absolute).collect() {
        let doses = setup.inputs.doses.as_ref().and_then(absolute);
        let rates = setup.inputs.rates.as_ref().and_then(absolute);
        app.memory.note_recent(&Recent { data, doses, rates });
    }
}

/// Shows or hides the controls, if the data have any.
pub fn toggle_controls(app: &mut App) {
    let is_control = |series: &Series| series.role != Role::Outcome;
    let study = app.study.open.as_ref().map(|open| &open.analyst.study);
    if study.is_some_and(|study| study.outcomes.iter().any(is_control)) {
        reanalyse(app, Shown { controls: !app.study.shown.controls, ..app.study.shown });
    } else {
        app.notice = Some("These data have no controls.".into());
    }
}

/// Switches between the recorded looks and the data as they stand.
pub fn toggle_record(app: &mut App) {
    let Some(study) = app.study.open.as_ref().filter(|study| study.setup.has_record()) else {
        app.notice = Some("No look has been recorded. R records one.".into());
        return;
    };
    if !study.plan.what_if.is_empty() {
        app.notice =
            Some("The record is counted as the study file says, and this view is not.".into());
        return;
    }
    let by_period = !app.study.shown.by_period;
    let notice = if by_period {
        "The data as they stand, period by period. t returns to the record."
    } else {
        "The looks as recorded."
    };
    app.notice = Some(notice.into());
    reanalyse(app, Shown { by_period, ..app.study.shown });
}

fn reanalyse(app: &mut App, shown: Shown) {
    let Some(OpenStudy { setup, data, .. }) = app.study.open.clone() else { return };
    app.jobs.start(
        Lane::Open,
        move |progress| OpenStudy::analyse(setup, data, shown, progress),
        move |app, outcome| match outcome {
            Ok(study) => {
                app.study.shown = shown;
                app.study.replace(&mut app.jobs, &study);
            }
            Err(error) => {
                Question::show_error(app, "This could not be analysed", &error, Subject::Open);
            }
        },
    );
}
