//! The whole course of a plan: the looks that have been, and those still to come.

use crate::analysis::given::Given;
use crate::analysis::model::Modelled;
use crate::analysis::plan;
use crate::analysis::results::look::Terms;
use crate::analysis::results::outlook::NoOutlook;
use crate::analysis::results::{OutcomeResult, Results};
use crate::analysis::sequential::Test;
use crate::analysis::share::{self, Stretch};
use crate::settings::Settings;
use crate::stats::boundary::{Cut, Limit};
use crate::stats::{Exposure, Trials};
use crate::study::Edition;
use crate::study::campaign::Reached;
use crate::study::pace::Pace;

/// A forecast of more periods than this would say nothing of use.
const FARTHEST: usize = 1000;

/// One series' looks from the first to the end of its plan, of which the later are forecast.
pub struct Course {
    terms: Terms,
    edition: Edition,
    /// The boundaries of the looks that have been.
    settled: Vec<Cut>,
    pub looks: Vec<Exposure>,
    pub reached: Vec<Reached>,
    /// The place of the look that the forecast starts from, and the events by then.
    pub today: usize,
    pub count: u64,
    pub z: Option<f64>,
    pub period_days: Option<i32>,
}

/// What ends the plan in force.
#[derive(Clone, Copy)]
enum End {
    Passed,
    Share(Stretch),
    Size(f64),
    Looks(usize),
}

impl Course {
    /// Lays out the course as it looked at look `today`. `speed` multiplies the recent pace. A plan
    /// that has ended has no looks to come.
    pub fn new(
        results: &Results,
        outcome: &OutcomeResult,
        today: usize,
        speed: f64,
    ) -> Result<Self, NoOutlook> {
        let study = &results.data;
        let series = study.outcomes.iter().find(|series| series.name == outcome.name);
        let series = series.ok_or(NoOutlook::Masked)?;
        let present = || Terms { settings: outcome.settings.clone(), amended: series.amended };
        let terms = outcome.looks[today].terms.clone().unwrap_or_else(present);
        let modelled = Modelled::under(series, terms.settings.clone(), study.edition);
        let modelled = modelled.map_err(|_| NoOutlook::NoCounts)?;
        let mut counts = modelled.counts().ok_or(NoOutlook::NoCounts)?;
        counts.truncate(today + 1);
        if modelled.seen(&counts)[today].llr.is_some() {
            return Err(NoOutlook::NoCounts);
        }
        let pace = Pace::at(study, series, today).ok_or(NoOutlook::TooEarly)?;
        let tests = outcome.looks[..=today].iter().map(|look| look.maxsprt);
        let mut course = Self {
            terms,
            edition: study.edition,
            settled: tests.map(|test| test.map(|test| test.cut).unwrap_or_default()).collect(),
            count: counts[today].observed,
            looks: counts.into_iter().map(|counts| counts.exposure).collect(),
            reached: series.reached_by_look()[..=today].to_vec(),
            today,
            z: pace.z.map(|z| z / modelled.factor()),
            period_days: pace.period_days,
        };
        let end = course.end(outcome)?;
        course.add_future_looks(&pace, speed, modelled.factor(), end)?;
        Ok(course)
    }

    pub fn settings(&self) -> &Settings {
        &self.terms.settings
    }

    pub fn looks_left(&self) -> usize {
        self.looks.len() - 1 - self.today
    }

    /// Returns the test over all the looks, with the past boundaries as they were.
    pub fn test(&self) -> Result<Test<'_>, NoOutlook> {
        let test = Test::along(self.settings(), self.looks.clone(), &self.reached);
        let amended = self.terms.amended.filter(|&amended| amended <= self.today);
        Ok(test.map_err(|_| NoOutlook::TooFar)?.under(self.edition).after(&self.settled, amended))
    }

    fn end(&self, outcome: &OutcomeResult) -> Result<End, NoOutlook> {
        let settings = self.settings();
        let test_at = |t: usize| outcome.looks[t].maxsprt;
        let has_ended =
            |t| test_at(t).and_then(|test| test.plan_used).is_some_and(share::has_ended);
        if has_ended(self.today) || test_at(self.today).is_some_and(|test| test.second_plan) {
            let first_end = (0..=self.today).find(|&t| has_ended(t)).unwrap_or(self.today);
            let second = Stretch::second(settings, self.reached[first_end]);
            let goes_on = |plan: &Stretch| {
                settings.has_second_plan()
                    && !share::has_ended(plan.share(self.reached[self.today]))
            };
            return Ok(Some(second).filter(goes_on).map_or(End::Passed, End::Share));
        }
        if settings.is_planned_by_share() {
            return Ok(End::Share(Stretch::first(settings)));
        }
        if let Some(Given::Counts(counts)) = Given::of(settings) {
            return Ok(End::Looks(counts.len()));
        }
        match plan::limit(settings, &self.looks[self.today]).ok().flatten() {
            Some(Limit::Size(limit)) => Ok(End::Size(limit)),
            Some(Limit::Events(_)) => Err(NoOutlook::EndsAtACount),
            None => Err(NoOutlook::Unplanned),
        }
    }

    /// Adds looks at the recent pace until the plan ends. `factor` multiplies their expected
    /// counts.
    fn add_future_looks(
        &mut self,
        pace: &Pace,
        speed: f64,
        factor: f64,
        end: End,
    ) -> Result<(), NoOutlook> {
        let last_dose = match end {
            End::Passed => return Ok(()),
            End::Share(plan) => plan.last_dose(),
            End::Size(_) | End::Looks(_) => f64::INFINITY,
        };
        if self.looks[self.today].size() == 0.0 {
            return Err(NoOutlook::TooEarly);
        }
        let limit = if let End::Size(limit) = end { limit } else { f64::INFINITY };
        for step in pace.steps(self.reached[self.today], speed, last_dose).take(FARTHEST) {
            let look = self.grown(step.amount, factor, limit);
            let is_last = match end {
                End::Passed => true,
                End::Share(plan) => share::has_ended(plan.share(step.reached)),
                End::Size(limit) => share::has_ended(look.size() / limit),
                End::Looks(looks) => self.looks.len() + 1 >= looks,
            };
            self.looks.push(look);
            self.reached.push(step.reached);
            if is_last {
                return Ok(());
            }
        }
        let needs_doses = self.reached[self.today].doses.is_some() && !pace.has_doses();
        Err(if needs_doses { NoOutlook::Stalled } else { NoOutlook::TooFar })
    }

    /// Returns today's exposure with an amount added, up to a limit in its size.
    fn grown(&self, amount: f64, factor: f64, limit: f64) -> Exposure {
        let now = &self.looks[self.today];
        let Exposure::Binomial(trials) = now else {
            let size = now.size() * (1.0 + amount * factor / now.expected());
            return now.resized(size.min(limit));
        };
        let events = amount.round().min(limit - now.size()) as u64;
        let mut trials = trials.to_vec();
        let z = self.z.unwrap_or(trials[trials.len() - 1].z);
        match trials.iter_mut().find(|group| (group.z / z - 1.0).abs() < 1e-9) {
            Some(same) => same.events += events,
            None if events > 0 => trials.push(Trials { events, z }),
            None => {}
        }
        Exposure::Binomial(trials.into())
    }
}
