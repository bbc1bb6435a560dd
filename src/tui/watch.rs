//! Noticing that a study's files have changed, and reloading in place.
//!
//! The files are polled by name. Unlike a watch on the file itself, that sees a spreadsheet
//! that saves by replacing it, and works on a network drive.

use super::study_view::{OpenStudy, StudyView};
use super::worker::{Jobs, Lane};
use crate::analysis::results::OutcomeResult;
use crate::analysis::{Analyst, Results};
use crate::error::Error;
use crate::notice::Concern;
use crate::output::verdict::Standing;
use crate::record::Setup;
use crate::settings::Settings;
use crate::study::Study;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// How often the files are polled.
pub const INTERVAL: Duration = Duration::from_millis(500);

/// The stamp of each of a study's files, or `None` while one is absent.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Stamps(Vec<Option<Stamp>>);

/// What shows that a file has changed, without reading it.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    created: Option<SystemTime>,
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self {
            size: file.len(),
            modified: file.modified().ok(),
            created: file.created().ok(),
        })
    }
}

impl Stamps {
    pub fn of(setup: &Setup) -> Self {
        Self(setup.paths().iter().map(|path| Stamp::of(path)).collect())
    }
}

/// What is known of the files of the open study.
#[derive(Debug, Default)]
pub struct Watch {
    /// As last read, whether or not that succeeded.
    pub read: Stamps,
    last_poll: Stamps,
    /// Why the view is older than the files.
    pub fault: Option<Error>,
    /// The series whose signal is new, until that is dismissed, decided on or gone.
    pub news: Vec<String>,
}

impl StudyView {
    pub fn is_watching(&self) -> bool {
        !self.watch.read.0.is_empty()
    }

    /// Reloads once the files have changed and then held still, so that a save in progress is let
    /// finish.
    pub fn poll_files(&mut self, jobs: &mut Jobs) {
        let Some(now) = self.setup().map(Stamps::of) else { return };
        let settled = self.watch.last_poll == now;
        self.watch.last_poll = now.clone();
        if settled
            && now != self.watch.read
            && !jobs.is_running(Lane::Open)
            && !jobs.is_running(Lane::Record)
        {
            self.reload(jobs, false);
        }
    }

    /// Reads the files again. Unless `asked`, data that have shrunk are taken for a half-written
    /// file.
    pub fn reload(&mut self, jobs: &mut Jobs, asked: bool) {
        let Some(old) = self.open.clone() else { return };
        self.watch.read = Stamps::of(&old.setup);
        let shown = self.shown;
        let work = move |progress: &_| {
            let setup = old.setup.refreshed()?;
            let data = setup.load(progress)?;

            if !asked && setup == old.setup && rows(&data) < rows(&old.data.study) {
                return Err(Error::new(
                    Concern::Setting,
                    "the data now have fewer rows, so a file may be half written",
                )
                .remedy("If rows were meant to go, press u to load them."));
            }
            OpenStudy::analyse(setup, Analyst::new(data).into(), shown, progress)
        };
        jobs.start(Lane::Open, work, move |app, outcome| match outcome {
            Ok(study) => {
                app.study.replace(&mut app.jobs, &study);
                // A notice from the action that asked for the reading says more, so it stays.
                app.notice.take_if(|_| !asked);
                app.notice.get_or_insert_with(|| "The files changed, and were read again.".into());
            }
            Err(error) => app.study.watch.fault = Some(error),
        });
    }

    /// Takes new results for the same study, keeping the place and any what-if.
    pub fn replace(&mut self, jobs: &mut Jobs, study: &OpenStudy) {
        let Some(old) = self.open.replace(study.clone()) else { return };
        let has_new_data = !Arc::ptr_eq(&old.data, &study.data);
        let last = study.plan.looks() - 1;
        let before = signalled(&old);
        let now = signalled(study);
        if has_new_data {
            self.watch.fault = None;
            self.watch.news.extend(now.iter().filter(|name| !before.contains(name)).cloned());
        }
        self.watch.drop_old_news(&study.plan);
        let selected = &self.listing.selected;
        let has_lost_signal = before.contains(selected) && !now.contains(selected);
        let has_new_signal = self.watch.news.iter().any(|name| !before.contains(name));
        self.look = if self.look + 1 == old.plan.looks() { last } else { self.look.min(last) };
        let mut trial = study.setup.settings.clone();
        if let Some(tried) = &self.what_if.settings {
            carry_over(tried, &old.setup.settings, &mut trial);
        }
        // Results for the old data may have other looks.
        self.what_if.results = None;
        self.what_if.early = None;
        if has_new_data && (has_lost_signal || has_new_signal) {
            self.select_most_urgent();
        }
        self.try_settings(jobs, trial);
    }
}

impl Watch {
    /// Keeps as news only the signals that came at the latest look and have not been decided on.
    fn drop_old_news(&mut self, plan: &Results) {
        let last = plan.looks() - 1;
        let is_news = |series: &&OutcomeResult| {
            series.signalled(plan.primary, last) == Some(last + 1)
                && Standing::of(series, plan.primary, last) == Standing::New
        };
        let news: Vec<&String> =
            plan.signals(last).filter(is_news).map(|series| &series.name).collect();
        self.news.retain(|name| news.contains(&name));
    }
}

fn rows(study: &Study) -> usize {
    study.account.files.iter().map(|file| file.rows).sum()
}

/// Returns the names of the series that have a signal by the latest look.
fn signalled(study: &OpenStudy) -> Vec<String> {
    study.plan.signals(study.plan.looks() - 1).map(|series| series.name.clone()).collect()
}

/// Makes in `settings` the changes that a what-if made to the old plan.
fn carry_over(tried: &Settings, old_plan: &Settings, settings: &mut Settings) {
    for setting in tried.differences(old_plan) {
        setting.copy(tried, settings);
    }
    for added in tried.overrides.iter().filter(|value| !old_plan.overrides.contains(value)) {
        settings.overrides.retain(|known| known.outcome != added.outcome || known.key != added.key);
        settings.overrides.push(added.clone());
    }
}
