//! What a step shows: a real analysis, and a crowd of studies with no effect on the same schedule.

use super::script::{Lesson, Picture, Prediction};
use crate::analysis::results::{ErrorRates, LookResult, OutcomeResult};
use crate::analysis::review::{Review, review};
use crate::analysis::simulate::{Crowd, Scenario};
use crate::analysis::{Analyst, Results};
use crate::error::{Error, Result};
use crate::input::{Inputs, Source, samples};
use crate::notice::Concern;
use crate::output::chart::{Ahead, Chart, monitor, trends};
use crate::output::simulation;
use crate::progress::Progress;
use crate::routes::counts;
use crate::settings::Settings;
use crate::study::Study;

/// The results that a step's chart and figures are taken from.
#[derive(Debug, Clone)]
pub struct Scene {
    pub results: Results,
    /// Studies with no effect, which need Poisson counts.
    pub crowd: Option<Crowd>,
    /// The right choice, if the step asks for a prediction.
    pub answer: Option<usize>,
}

/// Returns a lesson's data, or a simulated study if it names none.
fn study_of(lesson: &Lesson, settings: &Settings) -> Result<Study> {
    let Some(source) = lesson.source() else { return Ok(Scenario::new(settings)?.draw(0).study) };
    // A sample's doses and rates are samples too.
    let is_sample = source.path().is_none();
    let as_sample =
        |file: Source| samples::source(&file.short_name()).filter(|_| is_sample).unwrap_or(file);
    let Inputs { data, doses, rates } = Inputs::new(vec![source], settings);
    let inputs = Inputs { data, doses: doses.map(as_sample), rates: rates.map(as_sample) };
    counts::load(&inputs, settings)
}

impl Scene {
    /// Analyses a lesson's data for one step, and works out the answer to any question.
    pub fn of_step(
        lesson: &Lesson,
        step: usize,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self> {
        let scene = |settings: &Settings| {
            Self::new(&Analyst::new(study_of(lesson, settings)?), settings, progress)
        };
        let shown = scene(settings)?;
        let Some(prediction) = &lesson.steps[step].predict else { return Ok(shown) };
        let asked = scene(&prediction.settings(settings)?)?;
        Ok(Self { answer: Some(asked.right_choice(prediction)?), ..shown })
    }

    /// Returns the place of the range in which a prediction's figure falls at the last look.
    fn right_choice(&self, prediction: &Prediction) -> Result<usize> {
        let figure = super::figures::named(&prediction.figure)?;
        let Some(value) = (figure.value)(self, self.results.looks() - 1) else {
            let problem = format!("{} cannot be computed from these data", prediction.figure);
            return Err(Error::new(Concern::Lesson, problem).remedy("Ask about another figure."));
        };
        Ok(prediction.cuts.partition_point(|&cut| cut <= value))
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

    /// Returns the first outcome, which is the one that a lesson follows.
    pub fn outcome(&self) -> &OutcomeResult {
        &self.results.outcomes[0]
    }

    pub fn at(&self, look: usize) -> &LookResult {
        &self.outcome().looks[look]
    }

    pub fn review(&self, look: usize) -> Review {
        review(&self.results, self.outcome(), look)
    }

    /// Returns the error rates of the primary rule.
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
