//! Opening a study in the background. Until it succeeds, the study in view stays as it was.

use super::app::{App, OpenStudy};
use super::dialogs::Picker;
use super::worker::Lane;
use crate::analysis::{Analyst, Progress};
use crate::error::{Error, Need, Result};
use crate::input::{Role, Source, Study};
use crate::record::Setup;
use crate::record::memory::Recent;
use std::sync::Arc;

impl OpenStudy {
    /// With no outcome of interest, the controls are all that there is to show.
    pub fn analyse(setup: Setup, analyst: Arc<Analyst>, controls: bool, progress: &Progress) -> Result<Self> {
        let controls = controls || analyst.study.outcomes.iter().all(|o| o.role != Role::Outcome);
        Ok(Self { plan: analyst.analyze(&setup.settings, controls, progress)?.into(), setup, analyst })
    }
}

impl App {
    /// `loaded` saves reading the files again.
    pub fn open(&mut self, setup: Setup, loaded: Option<Study>) {
        let (controls, attempt) = (self.listing.controls, setup.clone());
        let work = move |progress: &Progress| {
            let study = loaded.map_or_else(|| setup.load(), Ok)?;
            OpenStudy::analyse(setup, Analyst::new(study).into(), controls, progress)
        };
        self.jobs.start(Lane::Open, work, move |app, outcome| match outcome {
            Ok(study) => app.adopt(study),
            Err(error) => app.ask_for_help(attempt, &error),
        });
    }

    fn adopt(&mut self, study: OpenStudy) {
        self.remember(&study.setup);
        self.reset_what_if();
        self.look = study.plan.looks() - 1;
        self.listing.filter.clear();
        self.notice = (!study.plan.warnings.is_empty()).then(|| {
            format!(
                "{} about these data: see the Data screen",
                crate::text::count(study.plan.warnings.len(), "warning")
            )
        });
        self.study = Some(study);
    }

    fn remember(&mut self, setup: &Setup) {
        let absolute = |source: &Source| std::path::absolute(source.path()?).ok();
        if let Some(data) = setup.inputs.data.iter().map(absolute).collect() {
            let (doses, rates) =
                (setup.inputs.doses.as_ref().and_then(absolute), setup.inputs.rates.as_ref().and_then(absolute));
            self.memory.note_recent(&Recent { data, doses, rates });
        }
    }

    /// Asks for what is lacking if the user can supply it here, and otherwise shows the error.
    pub fn ask_for_help(&mut self, setup: Setup, error: &Error) {
        match error.need() {
            Some(need @ (Need::Rates | Need::Doses)) => self.show(Picker::for_missing(setup, need)),
            _ => self.show_error("The file could not be opened", error),
        }
    }

    pub fn toggle_controls(&mut self) {
        let Some(OpenStudy { setup, analyst, .. }) = self.study.clone() else { return };
        if analyst.study.outcomes.iter().all(|o| o.role == Role::Outcome) {
            self.notice = Some("These data have no controls.".into());
            return;
        }
        self.listing.controls ^= true;
        let controls = self.listing.controls;
        self.jobs.start(
            Lane::Open,
            move |progress| OpenStudy::analyse(setup, analyst, controls, progress),
            |app, outcome| match outcome {
                Ok(study) => {
                    app.study = Some(study);
                    app.refresh_what_if();
                }
                Err(error) => app.show_error("The controls could not be analysed", &error),
            },
        );
    }
}
