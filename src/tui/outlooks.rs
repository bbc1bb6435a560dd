//! The outlooks on the screen, worked out in the background as looks and series come into view.

use super::study_view::StudyView;
use super::worker::{Jobs, Lane};
use crate::analysis::Results;
use crate::analysis::outlook::{NoOutlook, Outlook, Suppositions, outlook};
use crate::analysis::results::OutcomeResult;
use crate::output::chart::Ahead;
use crate::progress::Progress;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// A frame waits this long for the series in view, so that its charts do not flicker.
const PATIENCE: Duration = Duration::from_millis(40);

/// A series by its place in the results, and one of its looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    series: usize,
    look: usize,
}

/// An outlook, or the reason why there is none.
type Found = Result<Outlook, NoOutlook>;

/// The outlooks of one set of results, under one set of suppositions.
#[derive(Debug, Default)]
pub struct Outlooks {
    results: Option<Arc<Results>>,
    suppositions: Suppositions,
    known: HashMap<Place, Found>,
    /// What the job under way is to find, and where that arrives.
    asked: Vec<Place>,
    arriving: Option<Receiver<(Place, Found)>>,
}

impl Outlooks {
    /// Starts a job that works out the outlooks of these places, and sends each as it is found.
    fn ask(&mut self, jobs: &mut Jobs, results: Arc<Results>, places: Vec<Place>) {
        let (sender, arriving) = channel();
        let suppositions = self.suppositions;
        self.asked.clone_from(&places);
        self.arriving = Some(arriving);
        let work = move |_: &Progress| {
            for place in places {
                let series = &results.outcomes[place.series];
                let found = outlook(&results, series, place.look, suppositions);
                // Nobody listens to a job that has been superseded.
                if sender.send((place, found)).is_err() {
                    break;
                }
            }
        };
        jobs.start(Lane::Outlook, work, |_, ()| {});
    }

    /// Takes in what has arrived, and waits a moment for each of these places that has not.
    fn collect(&mut self, urgent: &[Place]) {
        let Some(arriving) = &self.arriving else { return };
        self.known.extend(arriving.try_iter());
        while urgent.iter().any(|place| !self.known.contains_key(place))
            && let Ok((place, found)) = arriving.recv_timeout(PATIENCE)
        {
            self.known.insert(place, found);
        }
    }
}

impl StudyView {
    fn place(&self, outcome: &OutcomeResult, look: usize) -> Option<Place> {
        let all = &self.results()?.outcomes;
        Some(Place { series: all.iter().position(|series| series.name == outcome.name)?, look })
    }

    /// Starts on the outlooks that are missing: that of the series in view, or those of all listed.
    pub fn refresh_outlooks(&mut self, jobs: &mut Jobs, of_all: bool) {
        let Some(results) = self.results().cloned() else { return };
        let suppositions = self.what_if.suppositions;
        let is_same = self.outlooks.results.as_ref().is_some_and(|old| Arc::ptr_eq(old, &results));
        if !is_same || self.outlooks.suppositions != suppositions {
            jobs.cancel(Lane::Outlook);
            let results = Some(results.clone());
            self.outlooks = Outlooks { results, suppositions, ..Outlooks::default() };
        }
        let in_view: Vec<Place> = [self.look, self.last_look()]
            .into_iter()
            .filter_map(|look| self.place(self.outcome()?, look))
            .collect();
        let listed = if of_all { self.listed() } else { Vec::new() };
        let others = listed.into_iter().filter_map(|series| self.place(series, self.look));
        let mut missing = in_view.clone();
        missing.extend(others.filter(|place| !in_view.contains(place)));
        missing.dedup();
        let outlooks = &mut self.outlooks;
        outlooks.collect(&[]);
        missing.retain(|place| !outlooks.known.contains_key(place));
        if missing.iter().any(|place| !outlooks.asked.contains(place)) {
            outlooks.ask(jobs, results, missing);
            outlooks.collect(&in_view);
        }
    }

    fn outlook_at(&self, outcome: &OutcomeResult, look: usize) -> Option<&Found> {
        let is_current = Arc::ptr_eq(self.outlooks.results.as_ref()?, self.results()?);
        self.outlooks.known.get(&self.place(outcome, look)?).filter(|_| is_current)
    }

    /// Returns a series' outlook at the look in view, or `None` while that is being worked out.
    pub fn outlook(&self, outcome: &OutcomeResult) -> Option<&Found> {
        self.outlook_at(outcome, self.look)
    }

    /// Returns what the charts of a series draw past the look in view.
    pub fn ahead(&self, outcome: &OutcomeResult) -> Ahead<'_> {
        let at = |look| self.outlook_at(outcome, look)?.as_ref().ok();
        Ahead { shown: at(self.look), latest: at(self.last_look()) }
    }
}
