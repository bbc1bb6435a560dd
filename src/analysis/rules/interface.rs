//! What every decision rule must provide, and the helpers that the rules share.

use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::look_threshold::Threshold;
use crate::analysis::plan;
use crate::analysis::results::look::LookResult;
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use crate::stats::Decision;
use crate::stats::boundary::Cut;
use crate::text::{apart, plain};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json};

pub trait DecisionRule: Sync {
    fn method(&self) -> Method;

    fn label(&self) -> &'static str;

    /// The label, allowing for the variant in force.
    fn name(&self, _: &Settings) -> &'static str {
        self.label()
    }

    fn allows_for_bias(&self) -> bool {
        false
    }

    /// Whether the threshold is set for a whole plan. The other rules rest on the prior.
    fn needs_plan(&self) -> bool {
        false
    }

    /// Whether the settings fix such a threshold in advance.
    fn has_plan(&self, settings: &Settings) -> bool {
        plan::is_prospective(settings)
    }

    /// The boundary over all the looks; `None` if there is none, or if nothing would use it.
    fn boundary(
        &self,
        case: &Case,
        counted: &Counted,
        progress: &Progress,
    ) -> Result<Option<Boundary>>;

    /// Fills in this rule's part of look `t`.
    fn apply(
        &self,
        case: &Case,
        t: usize,
        boundary: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()>;

    /// The decision alone, as cheaply as it can be had, for scoring many series. `None` where the
    /// rule cannot be applied.
    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>>;

    /// The estimate that goes with the rule, from a curve that is not flat.
    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated>;

    /// `None` if the rule cannot be applied at this look.
    fn decision(&self, look: &LookResult) -> Option<Decision>;

    /// The statistic beside its threshold, in short.
    fn figures(&self, look: &LookResult, settings: &Settings) -> Option<String>;

    /// The same as the verdict's first sentence.
    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String>;

    /// Its columns in a table of looks.
    fn columns(&self, settings: &Settings) -> Vec<Column>;

    /// The fields of its JSON object that CSV shows.
    fn csv_fields(&self) -> &'static str;

    /// What a record keeps of a look. Fields may be added, never changed.
    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)>;

    /// Puts what was recorded in place of what has been computed again.
    fn restore(&self, stored: &Stored, look: &mut LookResult);

    /// How far another computer's rounding could move a stored figure.
    fn tolerance(&self) -> f64 {
        1e-5
    }
}

/// What the rules keep of a recorded look.
pub type Stored = Map<String, Json>;

pub fn stored<T: DeserializeOwned>(fields: &Stored, name: &str) -> Option<T> {
    T::deserialize(fields.get(name)?).ok()
}

#[derive(Debug, Clone)]
pub struct Boundary {
    /// `None` at a look where the rule has none.
    pub(super) thresholds: Vec<Option<Threshold>>,
    /// Cumulative, where the rule shows it.
    pub(super) alpha_spent: Vec<f64>,
    /// Whether its exact error rates are given.
    pub scored: bool,
}

impl Boundary {
    pub(super) fn of_cuts(cuts: impl IntoIterator<Item = Cut>) -> Self {
        let thresholds =
            cuts.into_iter().map(|cut| Some(Threshold { cut, ..Threshold::default() })).collect();
        Self { thresholds, alpha_spent: Vec::new(), scored: true }
    }

    pub fn cuts(&self) -> Vec<Cut> {
        self.thresholds.iter().map(|threshold| threshold.unwrap_or_default().cut).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    AfterCounts,
    AfterLlr,
    Last,
}

#[derive(Debug, Clone)]
pub struct Column {
    pub title: String,
    /// Where space is short, the columns with the highest number go first.
    pub spare: u8,
    pub place: Place,
    /// Whether the rule's decision is marked here.
    pub marked: bool,
    pub cell: fn(&LookResult) -> String,
}

impl Column {
    pub(super) fn new(
        title: impl Into<String>,
        spare: u8,
        cell: fn(&LookResult) -> String,
    ) -> Self {
        Self { title: title.into(), spare, place: Place::AfterLlr, marked: false, cell }
    }

    pub(super) fn marked(self) -> Self {
        Self { marked: true, ..self }
    }

    pub(super) fn at(self, place: Place) -> Self {
        Self { place, ..self }
    }
}

/// A statistic and its threshold with enough digits to tell them apart, and the words between them.
pub fn compared(statistic: f64, threshold: f64) -> [String; 3] {
    let ([own, theirs], usual) = (apart(statistic, threshold), plain(threshold));
    let relation = match statistic {
        _ if own == theirs => "at",
        _ if statistic > threshold => "above",
        _ => "below",
    };
    [
        own,
        relation.into(),
        if usual.len() < theirs.len() && usual.parse() == Ok(threshold) { usual } else { theirs },
    ]
}
