//! A lesson as its file gives it.

use crate::error::{Error, Result};
use crate::input::{Source, samples};
use crate::notice::Concern;
use crate::settings::value::texts;
use crate::settings::{Key, Setting, Settings};
use crate::text::printable;
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// Values for settings, by name.
type Assignments = serde_json::Map<String, serde_json::Value>;

/// Some data and settings, and the steps that are taken through them.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lesson {
    version: Option<u64>,
    pub title: String,
    #[serde(default)]
    pub summary: String,
    /// A sample's name, or a path relative to the lesson. Without it the study is simulated.
    data: Option<String>,
    #[serde(default)]
    settings: Assignments,
    #[serde(rename = "step")]
    pub steps: Vec<Step>,
    #[serde(skip)]
    folder: PathBuf,
}

/// The chart that a step shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Picture {
    Events,
    Llr,
    Rr,
    Alpha,
    Posterior,
    Bias,
    Controls,
    /// Many studies with no effect, against the threshold of a single test.
    Peeking,
    /// The same studies against the plan's boundary.
    Crowd,
}

/// One screen of a lesson.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub text: String,
    pub chart: Picture,
    /// The look to show, counted from 1. Without it the last is shown.
    pub look: Option<usize>,
    /// Whether to run through the looks from the first.
    #[serde(default)]
    pub play: bool,
    /// The settings for this step alone.
    #[serde(default)]
    set: Assignments,
    /// The setting that the learner may change. The value holds for the next step too, unless that
    /// sets it.
    pub change: Option<String>,
    pub predict: Option<Prediction>,
}

/// A question that the learner answers before seeing the result.
///
/// The right choice is computed: it is the range between `cuts` in which the figure falls at the
/// last look.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prediction {
    pub choices: Vec<String>,
    pub figure: String,
    pub cuts: Vec<f64>,
    /// Settings under which the figure is taken, if the question is about a change.
    #[serde(default)]
    set: Assignments,
}

fn assigned(mut settings: Settings, assignments: &Assignments) -> Result<Settings> {
    for (name, value) in assignments {
        Setting::named(name)?.assign(&mut settings, &texts(value))?;
    }
    Ok(settings)
}

impl Prediction {
    pub fn settings(&self, of_step: &Settings) -> Result<Settings> {
        assigned(of_step.clone(), &self.set)
    }
}

impl Lesson {
    pub fn read(path: &Path) -> Result<Self> {
        let text = crate::record::study_file::text_of(path);
        let lesson = text
            .and_then(|text| Self::parse(&text))
            .map_err(|e| e.in_file(path.display().to_string()))?;
        Ok(Self { folder: crate::input::source::folder_of(path).into(), ..lesson })
    }

    /// Reads a lesson, and checks every step.
    pub fn parse(text: &str) -> Result<Self> {
        let mut lesson: Self = toml_edit::de::from_str(text).map_err(|e| {
            let before = text.bytes().take(e.span().map_or(0, |span| span.start));
            let line = 1 + before.filter(|&byte| byte == b'\n').count() as u64;
            let problem = format!("this is not a lesson: {}", printable(e.message().trim()));
            let advice = "docs/reference/lessons.md gives the format.";
            Error::new(Concern::Lesson, problem).at_line(line).remedy(advice)
        })?;
        if lesson.version.is_some_and(|version| version != 1) {
            return Err(Error::new(Concern::Lesson, "the lesson is not of version 1")
                .remedy("Update seqwatch to open it."));
        }
        if lesson.steps.is_empty() {
            return Err(Error::new(Concern::Lesson, "the lesson has no steps")
                .remedy("Add a [[step]] with text and a chart."));
        }
        for step in 0..lesson.steps.len() {
            lesson.check(step).map_err(|e| e.about(&format!("step {}", step + 1)))?;
        }
        lesson.title = printable(&lesson.title).into();
        lesson.summary = printable(&lesson.summary).into();
        Ok(lesson)
    }

    fn check(&self, number: usize) -> Result<()> {
        let step = &self.steps[number];
        let settings = self.settings(number)?;
        if let Some(name) = &step.change {
            Setting::named(name)?;
        }
        super::figures::check(&step.text)?;
        let Some(prediction) = &step.predict else { return Ok(()) };
        prediction.settings(&settings)?;
        super::figures::named(&prediction.figure)?;
        if step.change.is_some() {
            let problem = "a step cannot both ask and let a setting change";
            return Err(Error::new(Concern::Lesson, problem).remedy("Make it two steps."));
        }
        if prediction.choices.len() != prediction.cuts.len() + 1 || !prediction.cuts.is_sorted() {
            return Err(Error::new(Concern::Lesson, "the cuts do not divide the choices")
                .remedy("Give rising cuts, one fewer than the choices."));
        }
        prediction.choices.iter().try_for_each(|choice| super::figures::check(choice))
    }

    /// Returns a step's settings. They ignore the user's defaults, so that a class sees the same
    /// figures.
    pub fn settings(&self, step: usize) -> Result<Settings> {
        let of_lesson = assigned(Settings::default(), &self.settings)?;
        let mut settings = assigned(of_lesson, &self.steps[step].set)?;
        for path in [&mut settings.doses, &mut settings.rates].into_iter().flatten() {
            *path = self.folder.join(&path);
        }
        Ok(settings)
    }

    /// Returns where the data are, unless the study is simulated.
    pub fn source(&self) -> Option<Source> {
        self.data.as_ref().map(|name| {
            samples::source(name).unwrap_or_else(|| Source::File(self.folder.join(name)))
        })
    }
}

impl Step {
    /// Whether the step gives a setting a value of its own.
    pub fn sets(&self, key: Key) -> bool {
        self.set.contains_key(key.name())
    }

    /// Returns the setting that the learner may change.
    pub fn changeable(&self) -> Option<&'static Setting> {
        self.change.as_deref().and_then(|name| Setting::named(name).ok())
    }
}
