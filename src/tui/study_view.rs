//! The open study, and the look and outcome in view.

use super::coach::Coach;
use super::outlooks::Outlooks;
use super::watch::Watch;
use super::what_if::WhatIf;
use super::widgets::TextInput;
use crate::analysis::results::OutcomeResult;
use crate::analysis::{Analyst, Results};
use crate::error::Error;
use crate::input::Source;
use crate::notice::Notice;
use crate::output::chart::{Chart, ChartKind};
use crate::output::document::Block;
use crate::output::verdict::{Status, urgency};
use crate::record::Setup;
use crate::settings::{Method, Settings};
use crate::study::Role;
use crate::study::names::fold;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::Arc;

/// A study with its results under the plan.
#[derive(Debug, Clone)]
pub struct OpenStudy {
    pub setup: Setup,
    /// The data as they stand, period by period.
    pub data: Arc<Analyst>,
    /// The looks in view: those of the record if there is one, else the same as `data`.
    pub analyst: Arc<Analyst>,
    pub plan: Arc<Results>,
}

impl OpenStudy {
    pub fn has_second_plan(&self) -> bool {
        let settings = &self.setup.settings;
        settings.second_plan_doses.or(settings.second_plan_looks).is_some()
    }

    /// Whether the plan has ended for a series with no signal, and no other plan follows it.
    pub fn awaits_second_plan(&self) -> bool {
        let last = self.plan.looks() - 1;
        let primary = self.plan.primary;
        let has_ended = |series: &OutcomeResult| {
            series.role == Role::Outcome
                && !series.provisional
                && series.has_ended(primary, last)
                && series.signalled(primary, last).is_none()
        };
        primary.rule().needs_plan()
            && !self.has_second_plan()
            && self.plan.outcomes.iter().any(has_ended)
    }
}

/// How the Overview sorts the series.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Status,
    Name,
    Rr,
    Llr,
}

impl Order {
    /// Returns the order that the sort key goes on to.
    pub fn next(self) -> Self {
        [Self::Name, Self::Rr, Self::Llr, Self::Status][self as usize]
    }

    /// Returns the words for this order in the Overview's border.
    pub fn label(self) -> &'static str {
        ["signals first", "by name", "by RR", "by LLR"][self as usize]
    }
}

/// Which outcomes are listed, and which of them is in view.
#[derive(Debug, Clone, Default)]
pub struct Listing {
    /// The selected outcome's name, which outlives reloading and sorting.
    pub selected: String,
    pub filter: TextInput,
    pub filtering: bool,
    pub order: Order,
    /// Whether the screen in view lists the outcomes in that order.
    pub is_sorted: bool,
}

/// Which looks and outcomes are analysed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shown {
    pub controls: bool,
    /// The data's own periods, even if there is a record.
    pub by_period: bool,
}

/// What the screens show of a study. It outlives the study, since a what-if or a place may be kept.
#[derive(Debug, Default)]
pub struct StudyView {
    /// The settings for a file that is opened here.
    pub defaults: Settings,
    pub open: Option<OpenStudy>,
    pub what_if: WhatIf,
    pub outlooks: Outlooks,
    pub look: usize,
    pub playing: bool,
    pub listing: Listing,
    pub shown: Shown,
    pub watch: Watch,
    /// The lesson that is under way on the real screens.
    pub coach: Option<Coach>,
    /// The records last counted here, and their account.
    pub origin: Option<(Source, Arc<[Block]>)>,
}

impl StudyView {
    /// Returns the files and settings of the open study.
    pub fn setup(&self) -> Option<&Setup> {
        self.open.as_ref().map(|study| &study.setup)
    }

    /// Returns the what-if's results if there are any, and otherwise the plan's.
    pub fn results(&self) -> Option<&Arc<Results>> {
        self.what_if.early.as_ref().map(|early| &early.results).or_else(|| self.whole_results())
    }

    /// Returns the latest results in which every outcome is under the same settings.
    pub fn whole_results(&self) -> Option<&Arc<Results>> {
        self.what_if.results.as_ref().or(self.open.as_ref().map(|study| &study.plan))
    }

    /// Returns the settings in force, what-if included.
    pub fn settings(&self) -> &Settings {
        let planned = self.setup().map(|setup| &setup.settings);
        self.what_if.settings.as_ref().or(planned).unwrap_or(&self.defaults)
    }

    /// Returns the outcomes that pass the filter. Only the Overview sorts them: elsewhere the list
    /// holds still while stepping.
    pub fn listed(&self) -> Vec<&OutcomeResult> {
        let Some(results) = self.results() else { return Vec::new() };
        let wanted = fold(self.listing.filter.text());
        let wanted_status = status_named(&wanted);
        let passes = |series: &&OutcomeResult| {
            wanted.is_empty()
                || fold(&series.name).contains(&wanted)
                || wanted_status == Some(Status::of(series, results.primary, self.look))
        };
        let mut outcomes: Vec<&OutcomeResult> = results.outcomes.iter().filter(passes).collect();
        let is_control = |series: &OutcomeResult| series.role != Role::Outcome;
        outcomes.sort_by(|a, b| {
            is_control(a).cmp(&is_control(b)).then_with(|| self.compare(a, b, results.primary))
        });
        // The series of an outcome stay together, at the place of its first.
        if !self.listing.is_sorted || self.listing.order == Order::Status {
            let mut places = HashMap::new();
            for (place, &series) in outcomes.iter().enumerate() {
                places.entry(&series.outcome).or_insert(place);
            }
            outcomes.sort_by_key(|series| places[&series.outcome]);
        }
        outcomes
    }

    /// Compares two series in the chosen order, at the look in view.
    fn compare(&self, a: &OutcomeResult, b: &OutcomeResult, primary: Method) -> Ordering {
        let falling =
            |a: Option<f64>, b: Option<f64>| b.unwrap_or(-1.0).total_cmp(&a.unwrap_or(-1.0));
        let urgency = |series| urgency(series, primary, self.look);
        let [of_a, of_b] = [a, b].map(|series| &series.looks[self.look].evidence);
        match self.listing.order {
            _ if !self.listing.is_sorted => Ordering::Equal,
            Order::Status => urgency(a).cmp(&urgency(b)).then(falling(of_a.llr, of_b.llr)),
            Order::Name => fold(&a.name).cmp(&fold(&b.name)),
            Order::Rr => falling(of_a.rr, of_b.rr),
            Order::Llr => falling(of_a.llr, of_b.llr),
        }
    }

    /// Selects the series that most needs a reader: a signal, or else the one nearest to it.
    pub fn select_most_urgent(&mut self) {
        let Some(results) = self.results() else { return };
        let urgency = |series: &OutcomeResult| {
            let is_old = series.signalled(results.primary, self.look) != Some(self.look + 1);
            (urgency(series, results.primary, self.look), is_old)
        };
        let llr = |series: &OutcomeResult| series.looks[self.look].evidence.llr.unwrap_or(-1.0);
        let watched = results.outcomes.iter().filter(|series| series.role == Role::Outcome);
        let first =
            watched.min_by(|a, b| urgency(a).cmp(&urgency(b)).then(llr(b).total_cmp(&llr(a))));
        self.listing.selected = first.map(|series| series.name.clone()).unwrap_or_default();
    }

    /// Returns a chart of a series at the look in view, with its outlook.
    pub fn chart(&self, kind: ChartKind, results: &Results, outcome: &OutcomeResult) -> Chart {
        kind.drawing_on(self.ahead(outcome), results, outcome, self.look)
    }

    /// Returns the listed outcomes, and the place of the selected one among them.
    pub fn selection(&self) -> (Vec<&OutcomeResult>, usize) {
        let listed = self.listed();
        let place = listed.iter().position(|series| series.name == self.listing.selected);
        // The selection follows an outcome as it is divided into groups.
        let place = place
            .or_else(|| listed.iter().position(|series| series.outcome == self.listing.selected))
            .unwrap_or(0);
        (listed, place)
    }

    /// Returns the series in view.
    pub fn outcome(&self) -> Option<&OutcomeResult> {
        let (listed, place) = self.selection();
        listed.get(place).copied()
    }

    /// Returns what stands in the way of the study in view, and then its warnings.
    pub fn problems(&self) -> Vec<Notice> {
        let errors = self.watch.fault.iter().chain(&self.what_if.error).map(Error::to_warning);
        errors
            .chain(self.results().into_iter().flat_map(|results| results.warnings.clone()))
            .collect()
    }

    /// Returns the index of the latest look.
    pub fn last_look(&self) -> usize {
        self.results().map_or(0, |results| results.looks() - 1)
    }

    /// Stops playing, and shows this look or the last.
    pub fn go_to_look(&mut self, look: usize) {
        self.look = look.min(self.last_look());
        self.playing = false;
    }

    /// Plays or pauses. From the last look, playing begins again.
    pub fn toggle_playing(&mut self) {
        self.playing = !self.playing && self.last_look() > 0;
        if self.playing && self.look == self.last_look() {
            self.look = 0;
        }
    }

    /// Takes one step of playing.
    pub fn tick(&mut self) {
        if self.playing {
            self.look = (self.look + 1).min(self.last_look());
            self.playing = self.look < self.last_look();
        }
    }

    /// Selects the outcome at this place in the list, or the last.
    pub fn select(&mut self, place: usize) {
        let listed = self.listed();
        if let Some(name) = listed.get(place).or(listed.last()).map(|outcome| outcome.name.clone())
        {
            self.listing.selected = name;
        }
    }
}

/// Reads what the user typed as a status, if it names one.
fn status_named(typed: &str) -> Option<Status> {
    use Status::{Ended, Quiet, Safe, Signal, Unknown, Watch};
    let all = [Signal, Watch, Ended, Quiet, Safe, Unknown];
    all.into_iter().find(|status| status.word().eq_ignore_ascii_case(typed))
}
