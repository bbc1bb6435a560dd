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
use crate::analysis::Analyst;
use crate::error::{Error, Result};
use crate::input::{Purpose, Source};
use crate::notice::{Concern, Notice, say};
use crate::progress::Progress;
use crate::record::memory::{Choices, Recent};
use crate::record::{Setup, as_recorded};
use crate::settings::{Form, Setting, Settings, value};
use crate::study::{Role, Study};
use std::collections::BTreeMap;
use std::sync::Arc;

impl OpenStudy {
    /// With no outcome of interest, the controls are all that there is to show.
    pub fn analyse(
        setup: Setup,
        data: Arc<Analyst>,
        shown: Shown,
        progress: &Progress,
    ) -> Result<Self> {
        let controls =
            shown.controls || data.study.outcomes.iter().all(|o| o.role != Role::Outcome);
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
        let mut plan = crate::analysis::Results {
            what_if,
            ..data.analyze(&setup.settings, controls, progress)?
        };
        crate::record::annotate(&setup, &mut plan);
        Ok(Self { plan: plan.into(), setup, analyst: data.clone(), data })
    }

    /// The record alone, for when the data cannot be read.
    fn of_record(setup: Setup, controls: bool, progress: &Progress) -> Result<Self> {
        let (study, results) = as_recorded(&setup, None, controls, progress)?;
        let analyst = Arc::new(Analyst::new(study));
        Ok(Self { setup, data: analyst.clone(), analyst, plan: results.into() })
    }
}

/// Applies what the user chose for files laid out like these, where the settings do not say. Returns a warning for each.
pub fn recall<'a>(
    files: impl Iterator<Item = (Purpose, &'a Source)>,
    settings: &mut Settings,
    mappings: &BTreeMap<String, Choices>,
) -> Vec<Notice> {
    let (mut warnings, given) = (Vec::new(), settings.clone());
    for (purpose, source) in files.filter(|_| !mappings.is_empty()) {
        let Some(choices) = purpose.layout_key(source).and_then(|layout| mappings.get(&layout))
        else {
            continue;
        };
        for (name, texts) in choices {
            let Some(setting) = Setting::named(name).ok().filter(|own| own.is_default(&given))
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

/// `loaded` saves reading the files again.
pub fn study(app: &mut App, setup: Setup, loaded: Option<Study>) {
    study_or(app, setup, loaded, refusal::show);
}

/// The same, with another way on if the study is refused.
pub fn study_or(
    app: &mut App,
    mut setup: Setup,
    loaded: Option<Study>,
    on_refusal: fn(&mut App, Setup, &Error),
) {
    app.study.shown.by_period = false;
    // A study file says how it is to be read.
    let (shown, mappings) = (
        app.study.shown,
        if setup.file.is_some() { BTreeMap::new() } else { app.memory.mappings.clone() },
    );
    let loaded_at = Stamps::of(&setup);
    let work = move |progress: &Progress| {
        let recalled = recall(
            setup.inputs.parts().map(|(part, source)| (Purpose::Study(part), source)),
            &mut setup.settings,
            &mappings,
        );
        let study = loaded.filter(|_| recalled.is_empty()).map_or_else(|| setup.load(progress), Ok);
        let analyse = |mut study: Study| {
            study.account.warnings.extend(recalled);
            OpenStudy::analyse(setup.clone(), Analyst::new(study).into(), shown, progress)
        };
        match study {
            Err(error)
                if setup.has_record() && setup.departures().is_ok_and(|flags| flags.is_empty()) =>
            {
                (OpenStudy::of_record(setup.clone(), shown.controls, progress), Some(error), setup)
            }
            study => (study.and_then(analyse), None, setup),
        }
    };
    app.jobs.start(Lane::Open, work, move |app, (outcome, fault, setup)| match outcome {
        Ok(study) => {
            adopt(app, study);
            app.study.watch = Watch::default();
            (app.study.watch.read, app.study.watch.fault) = (loaded_at, fault);
        }
        Err(error) => on_refusal(app, setup, &error),
    });
}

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

/// A workbook or a folder is searched for its parts, and what was found is confirmed.
pub fn begin_with(app: &mut App, setup: Setup) {
    let work = move |_: &Progress| {
        let is_workbook =
            |source: &Source| !crate::input::table::Table::sheet_names(source).is_empty();
        let (given, is_new) = (setup.inputs.clone(), setup.file.is_none());
        let setup = setup.completed();
        (is_new && (setup.inputs != given || given.data.iter().any(is_workbook)), setup)
    };
    app.jobs.start(Lane::Open, work, |app, (guided, setup)| {
        app.drafts.guided = guided;
        study(app, setup, None);
    });
}

fn remember(app: &mut App, setup: &Setup) {
    let absolute = |source: &Source| std::path::absolute(source.path()?).ok();
    if let Some(data) = setup.file.as_ref().and_then(|file| std::path::absolute(&file.path).ok()) {
        app.memory.note_recent(&Recent { data: vec![data], ..Recent::default() });
    } else if let Some(data) = setup.inputs.data.iter().map(absolute).collect() {
        let (doses, rates) = (
            setup.inputs.doses.as_ref().and_then(absolute),
            setup.inputs.rates.as_ref().and_then(absolute),
        );
        app.memory.note_recent(&Recent { data, doses, rates });
    }
}

pub fn toggle_controls(app: &mut App) {
    if app
        .study
        .open
        .as_ref()
        .is_none_or(|open| open.analyst.study.outcomes.iter().all(|o| o.role == Role::Outcome))
    {
        app.notice = Some("These data have no controls.".into());
    } else {
        reanalyse(app, Shown { controls: !app.study.shown.controls, ..app.study.shown });
    }
}

pub fn toggle_record(app: &mut App) {
    if app
        .study
        .open
        .as_ref()
        .is_some_and(|open| open.setup.has_record() && !open.plan.what_if.is_empty())
    {
        app.notice =
            Some("The record is counted as the study file says, and this view is not.".into());
    } else if app.study.open.as_ref().is_some_and(|open| open.setup.has_record()) {
        app.notice = Some(
            if app.study.shown.by_period {
                "The looks as recorded."
            } else {
                "The data as they stand, period by period. t returns to the record."
            }
            .into(),
        );
        reanalyse(app, Shown { by_period: !app.study.shown.by_period, ..app.study.shown });
    } else {
        app.notice = Some("No look has been recorded. R records one.".into());
    }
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
