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

/// A way to decide at each look whether a series signals, with its words and its stored form.
pub trait DecisionRule: Sync {
    /// Returns the setting's word for this rule.
    fn method(&self) -> Method;

    /// Returns the name under which the rule is shown.
    fn label(&self) -> &'static str;

    /// Returns the label, allowing for the variant in force.
    fn name(&self, _: &Settings) -> &'static str {
        self.label()
    }

    /// Returns whether the rule uses the bias of the negative controls.
    fn allows_for_bias(&self) -> bool {
        false
    }

    /// Returns whether the threshold is set for a whole plan. The other rules rest on the prior.
    fn needs_plan(&self) -> bool {
        false
    }

    /// Returns whether the settings fix such a threshold in advance.
    fn has_plan(&self, settings: &Settings) -> bool {
        plan::is_prospective(settings)
    }

    /// Returns the boundary over all the looks; `None` if there is none, or if nothing would use
    /// it.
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

    /// Returns the decision alone, as cheaply as it can be had, for scoring many series. It is
    /// `None` where the rule cannot be applied.
    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>>;

    /// Returns the estimate that goes with the rule, from a curve that is not flat.
    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated>;

    /// Returns the rule's decision at a look, or `None` if it could not be applied.
    fn decision(&self, look: &LookResult) -> Option<Decision>;

    /// Returns the statistic beside its threshold, in short.
    fn figures(&self, look: &LookResult, settings: &Settings) -> Option<String>;

    /// Returns the statistic beside its threshold, as the first sentence of a verdict.
    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String>;

    /// Returns the rule's columns in a table of looks.
    fn columns(&self, settings: &Settings) -> Vec<Column>;

    /// Returns the fields of its JSON object that CSV shows.
    fn csv_fields(&self) -> &'static str;

    /// Returns what a record keeps of a look. Fields may be added, never changed.
    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)>;

    /// Puts what was recorded in place of what has been computed again.
    fn restore(&self, stored: &Stored, look: &mut LookResult);

    /// Returns how far another computer's rounding could move a stored figure.
    fn tolerance(&self) -> f64 {
        1e-5
    }
}

/// What the rules keep of a recorded look.
pub type Stored = Map<String, Json>;

/// Reads one field of a recorded look, if it is there and has the right form.
pub fn stored<T: DeserializeOwned>(fields: &Stored, name: &str) -> Option<T> {
    T::deserialize(fields.get(name)?).ok()
}

/// One rule's thresholds over all the looks of a series.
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

    /// Returns the counts that signal at each look.
    pub fn cuts(&self) -> Vec<Cut> {
        self.thresholds.iter().map(|threshold| threshold.unwrap_or_default().cut).collect()
    }
}

/// Where a column stands in a table of looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    AfterCounts,
    AfterLlr,
    Last,
}

/// One column that a rule adds to a table of looks.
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

/// Returns a statistic, its relation to a threshold, and that threshold, with enough digits to tell
/// the two apart.
pub fn compared(statistic: f64, threshold: f64) -> [String; 3] {
    let [value, precise] = apart(statistic, threshold);
    let usual = plain(threshold);
    let relation = match statistic {
        _ if value == precise => "at",
        _ if statistic > threshold => "above",
        _ => "below",
    };
    let is_usual_enough = usual.len() < precise.len() && usual.parse() == Ok(threshold);
    [value, relation.into(), if is_usual_enough { usual } else { precise }]
}
