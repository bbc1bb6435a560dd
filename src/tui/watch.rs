//! Noticing that a study's files have changed, and reloading in place.
//!
//! The files are polled by name. Unlike a watch on the file itself, that sees a spreadsheet
//! that saves by replacing it, and works on a network drive.

use super::study_view::{OpenStudy, StudyView};
use super::worker::{Jobs, Lane};
use crate::analysis::results::OutcomeResult;
use crate::error::Error;
use crate::notice::Concern;
use crate::output::verdict::Standing;
use crate::record::Setup;
use std::time::{Duration, SystemTime};

pub const INTERVAL: Duration = Duration::from_millis(500);

/// Size and times of each file; `None` while it is absent.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Stamps(Vec<Option<Stamp>>);

type Stamp = (u64, Option<SystemTime>, Option<SystemTime>);

impl Stamps {
    pub fn of(setup: &Setup) -> Self {
        Self(
            setup
                .paths()
                .iter()
                .map(|path| {
                    path.metadata().ok().map(|m| (m.len(), m.modified().ok(), m.created().ok()))
                })
                .collect(),
        )
    }
}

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

    /// Reloads once the files have changed and then held still, so that a save in progress is let finish.
    pub fn poll_files(&mut self, jobs: &mut Jobs) {
        let Some(now) = self.open.as_ref().map(|study| Stamps::of(&study.setup)) else { return };
        let settled = std::mem::replace(&mut self.watch.last_poll, now.clone()) == now;
        if settled
            && now != self.watch.read
            && !jobs.is_running(Lane::Open)
            && !jobs.is_running(Lane::Record)
        {
            self.reload(jobs, false);
        }
    }

    /// Unless `asked`, data that have shrunk are taken for a half-written file.
    pub fn reload(&mut self, jobs: &mut Jobs, asked: bool) {
        let Some(old) = self.open.clone() else { return };
        self.watch.read = Stamps::of(&old.setup);
        let shown = self.shown;
        let work = move |progress: &_| {
            let setup = old.setup.refreshed()?;
            let data = setup.load(progress)?;
            let rows = |study: &crate::study::Study| {
                study.account.files.iter().map(|file| file.rows).sum::<usize>()
            };
            if !asked && setup == old.setup && rows(&data) < rows(&old.data.study) {
                return Err(Error::new(
                    Concern::Setting,
                    "the data now have fewer rows, so a file may be half written",
                )
                .remedy("If rows were meant to go, press u to load them."));
            }
            OpenStudy::analyse(setup, crate::analysis::Analyst::new(data).into(), shown, progress)
        };
        jobs.start(Lane::Open, work, move |app, outcome| match outcome {
            Ok(study) => {
                app.study.replace(&mut app.jobs, &study);
                // What asked for the reading has said its own piece.
                app.notice.take_if(|_| !asked);
                app.notice.get_or_insert_with(|| "The files changed, and were read again.".into());
            }
            Err(error) => app.study.watch.fault = Some(error),
        });
    }

    /// Takes new results for the same study, keeping the place and any what-if.
    pub fn replace(&mut self, jobs: &mut Jobs, study: &OpenStudy) {
        let Some(old) = self.open.replace(study.clone()) else { return };
        let signalled = |study: &OpenStudy| {
            study.plan.signals(study.plan.looks() - 1).map(|o| o.name.clone()).collect::<Vec<_>>()
        };
        let (before, last) = (signalled(&old), study.plan.looks() - 1);
        let fresh: Vec<String> =
            signalled(study).into_iter().filter(|name| !before.contains(name)).collect();
        if !std::sync::Arc::ptr_eq(&old.data, &study.data) {
            self.watch.fault = None;
            self.watch.news.extend(fresh);
        }
        let primary = study.plan.primary;
        let is_news = |series: &&OutcomeResult| {
            series.signalled(primary, last) == Some(last + 1)
                && Standing::of(series, primary, last) == Standing::New
        };
        let news: Vec<&String> =
            study.plan.signals(last).filter(is_news).map(|o| &o.name).collect();
        self.watch.news.retain(|name| news.contains(&name));
        let selected = &self.listing.selected;
        let is_spent = before.contains(selected) && !signalled(study).contains(selected);
        let is_overtaken = is_spent || self.watch.news.iter().any(|name| !before.contains(name));
        self.look = if self.look + 1 == old.plan.looks() { last } else { self.look.min(last) };
        let mut trial = study.setup.settings.clone();
        for (tried, setting) in self.what_if.settings.iter().flat_map(|tried| {
            tried.differences(&old.setup.settings).into_iter().map(move |s| (tried, s))
        }) {
            setting.copy(tried, &mut trial);
        }
        let tried = self.what_if.settings.iter().flat_map(|tried| &tried.overrides);
        for own in tried.filter(|own| !old.setup.settings.overrides.contains(own)) {
            trial.overrides.retain(|known| (&known.outcome, known.key) != (&own.outcome, own.key));
            trial.overrides.push(own.clone());
        }
        // Results for the old data may have other looks.
        (self.what_if.results, self.what_if.early) = (None, None);
        if is_overtaken && !std::sync::Arc::ptr_eq(&old.data, &study.data) {
            self.select_most_urgent();
        }
        self.try_settings(jobs, trial);
    }
}
