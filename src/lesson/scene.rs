//! What a step shows: a real analysis, and a crowd of studies with no effect on the same schedule.

use super::script::{Lesson, Picture};
use crate::analysis::results::{ErrorRates, LookResult, OutcomeResult};
use crate::analysis::review::{Review, review};
use crate::analysis::simulate::{Crowd, Scenario};
use crate::analysis::{Analyst, Results};
use crate::error::{Error, Result};
use crate::input::Inputs;
use crate::input::{Source, samples};
use crate::notice::Concern;
use crate::output::chart::trends;
use crate::output::chart::{Ahead, Chart, monitor};
use crate::output::simulation;
use crate::progress::Progress;
use crate::settings::Settings;

#[derive(Debug, Clone)]
pub struct Scene {
    pub results: Results,
    pub crowd: Option<Crowd>,
    /// The right choice, if the step asks for a prediction.
    pub answer: Option<usize>,
}

impl Scene {
    pub fn of_step(
        lesson: &Lesson,
        step: usize,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self> {
        let scene = |settings: &Settings| {
            let study = match lesson.source() {
                Some(source) => {
                    // A sample's doses and rates are samples too.
                    let is_sample = source.path().is_none();
                    let own = |other: Source| {
                        samples::source(&other.short_name()).filter(|_| is_sample).unwrap_or(other)
                    };
                    let Inputs { data, doses, rates } = Inputs::new(vec![source], settings);
                    crate::routes::counts::load(
                        &Inputs { data, doses: doses.map(own), rates: rates.map(own) },
                        settings,
                    )?
                }
                None => Scenario::new(settings)?.draw(0).study,
            };
            Self::new(&Analyst::new(study), settings, progress)
        };
        let shown = scene(settings)?;
        let Some(prediction) = &lesson.steps[step].predict else { return Ok(shown) };
        let asked = scene(&prediction.settings(settings)?)?;
        let value =
            (super::figures::named(&prediction.figure)?.value)(&asked, asked.results.looks() - 1)
                .ok_or_else(|| {
                Error::new(
                    Concern::Lesson,
                    format!("{} cannot be computed from these data", prediction.figure),
                )
                .remedy("Ask about another figure.")
            })?;
        Ok(Self { answer: Some(prediction.cuts.partition_point(|&cut| cut <= value)), ..shown })
    }

    pub fn new(analyst: &Analyst, settings: &Settings, progress: &Progress) -> Result<Self> {
        let results = analyst.analyze(settings, false, progress)?;
        let outcome = results.outcomes.first().ok_or_else(|| {
            Error::new(Concern::Lesson, "the lesson's data have only controls")
                .remedy("Add an outcome, or name one with the setting outcome.")
        })?;
        let crowd = analyst
            .exposures(settings, &outcome.name)
            .and_then(|looks| Crowd::new(looks, outcome, settings));
        Ok(Self { results, crowd, answer: None })
    }

    pub fn outcome(&self) -> &OutcomeResult {
        &self.results.outcomes[0]
    }

    pub fn at(&self, look: usize) -> &LookResult {
        &self.outcome().looks[look]
    }

    pub fn review(&self, look: usize) -> Review {
        review(&self.results, self.outcome(), look)
    }

    pub fn error_rates(&self) -> Option<&ErrorRates> {
        self.outcome().error_rates.iter().find(|rates| rates.rule == self.results.primary)
    }

    pub fn chart(&self, picture: Picture, look: usize) -> Chart {
        let outcome = self.outcome();
        match (picture, &self.crowd) {
            (Picture::Events, _) => monitor::events(outcome, look, Ahead::default()),
            (Picture::Rr, _) => trends::rr(outcome, look),
            (Picture::Alpha, _) => monitor::alpha(outcome, look),
            (Picture::Posterior, _) => monitor::posterior(outcome, look),
            (Picture::Bias, _) => monitor::bias(&self.results, Some(outcome), look),
            (Picture::Controls, _) => monitor::funnel(&self.results, Some(outcome), look),
            (Picture::Peeking, Some(crowd)) => simulation::crowd(crowd, &crowd.peeking, look),
            (Picture::Crowd, Some(crowd)) => simulation::crowd(crowd, &crowd.planned, look),
            (Picture::Llr, _) => monitor::llr(outcome, look, Ahead::default()),
            (_, None) => monitor::llr(outcome, look, Ahead::default())
                .or_absent(Some("This chart needs Poisson counts.".into())),
        }
    }
}
