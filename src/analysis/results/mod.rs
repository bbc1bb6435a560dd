//! The results of an analysis, which the screens, the command line and the report all show.
//!
//! Field names are those of the JSON output; intervals and point estimates are on the RR scale. The
//! other files of this folder hold plain values and compute nothing, so any part of the analysis
//! may use them.

pub(super) mod bias;
pub(super) mod look;
pub(super) mod outlook;
pub(super) mod review;

pub use bias::BiasLook;
pub use look::{ErrorRates, Evidence, LookResult, PosteriorLook, SequentialLook, Terms};

use super::history::{Logged, RecordedLook, Revised, Unrecorded};
use super::rules::{RULES, methods};
use crate::notice::{Medium, Notice, Words};
use crate::settings::{self, Dating, Method, ReviewStatus, RuleKind, Settings, Task};
use crate::stats::bias::RandomEffects;
use crate::study::account::{FileAccount, Flaw};
use crate::study::names::key;
use crate::study::reconciliation::Balance;
use crate::study::{Doubt, Role, Study};
use look::{AtStop, GoodnessOfFit};
use outlook::{NoOutlook, Outlook};
use review::Review;
use serde::{Serialize, Serializer};
use std::sync::Arc;

/// All that an analysis finds, for every series that was asked for.
#[derive(Debug, Clone, Serialize)]
pub struct Results {
    #[serde(serialize_with = "analysis_settings")]
    pub settings: Settings,
    /// How the events of the latest look were dated, if the expected counts depend on that.
    pub counted_by: Option<Dating>,
    /// What can change the result.
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    pub warnings: Vec<Notice>,
    /// What is only for the record.
    pub remarks: Vec<Notice>,
    /// Caveats that come with the method, not with these data.
    pub notes: Vec<String>,
    /// How the settings differ from the plan, if these are what-if results.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub what_if: Vec<settings::Difference>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<RecordView>,
    pub primary: Method,
    /// The chance of a false alarm in any outcome of interest by the latest look, if they are
    /// independent.
    pub any_false_alarm: Option<f64>,
    /// Why the false-alarm rate is not controlled, if it is not.
    pub uncontrolled: Option<Flaw>,
    pub files: Vec<FileAccount>,
    /// What became of the events, doses and person-time of each file.
    pub reconciliation: Vec<Balance>,
    /// That of the first outcome, and of any other that has none of its own.
    pub bias: Vec<BiasLook>,
    pub outcomes: Vec<OutcomeResult>,
    /// What they were computed from, so that any figure can be opened.
    #[serde(skip)]
    pub data: Arc<Study>,
    #[serde(skip)]
    pub study: String,
    /// Each look in words, where that says more than its number.
    #[serde(skip)]
    pub look_names: Vec<Option<String>>,
    /// The periods that have passed by each look. A recorded look may add several.
    #[serde(skip)]
    pub periods_by_look: Vec<u64>,
    #[serde(skip)]
    pub negative_controls: usize,
    /// The dating of each look. Those of a record can differ.
    #[serde(skip)]
    pub datings: Vec<Option<Dating>>,
}

/// Serialises only the settings that bear on an analysis.
pub fn analysis_settings<S: Serializer>(
    settings: &Settings,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    settings.to_json(|setting| setting.serves(&[Task::Analysis])).serialize(serializer)
}

impl Results {
    /// Returns how these results depart from the plan, if they are a what-if.
    pub fn what_if_label(&self, medium: Medium) -> Option<String> {
        (!self.what_if.is_empty()).then(|| settings::Difference::listed(&self.what_if, medium))
    }

    /// Returns the number of looks.
    pub fn looks(&self) -> usize {
        self.look_names.len()
    }

    /// Returns the doses given by a look. The series of one outcome share out its doses.
    pub fn doses(&self, look: usize) -> Option<f64> {
        let mut by_outcome = std::collections::BTreeMap::<&str, f64>::new();
        for series in &self.outcomes {
            if let Some(doses) = series.looks[look].doses {
                *by_outcome.entry(&series.outcome).or_default() += doses;
            }
        }
        by_outcome.into_values().reduce(f64::max)
    }

    /// Returns what a reader calls the study. That is never a file's name with its extension.
    pub fn subject(&self) -> String {
        let is_file = self.files.iter().any(|account| account.file.contains(&self.study))
            || self.record.is_some()
            || self.study.to_lowercase().ends_with(".toml");
        let stem = self.study.rsplit_once('.').filter(|(_, end)| is_file && end.len() <= 7);
        let of_file = || stem.map_or(self.study.clone(), |(stem, _)| stem.replace(['_', '-'], " "));
        self.settings.product.clone().unwrap_or_else(of_file)
    }

    /// Returns a title such as "Look 13/27", followed by the look's name if it has one.
    pub fn look_title(&self, look: usize) -> String {
        let name =
            self.look_names[look].as_ref().map_or_else(String::new, |name| format!(" · {name}"));
        format!("Look {}/{}{name}", look + 1, self.looks())
    }

    /// Returns the bias that an outcome is calibrated and corrected with.
    pub fn bias_of<'a>(&'a self, outcome: Option<&'a OutcomeResult>) -> &'a [BiasLook] {
        outcome.and_then(|outcome| outcome.bias.as_ref()).unwrap_or(&self.bias)
    }

    /// Returns the chance of a false alarm in any outcome of interest by a look, if they are
    /// independent.
    pub fn any_false_alarm(&self, look: usize) -> Option<f64> {
        if self.outcomes.iter().any(|outcome| outcome.looks[look].is_masked()) {
            return None;
        }
        let spent = |outcome: &OutcomeResult| {
            outcome.looks[..=look].iter().rev().find_map(|earlier| earlier.maxsprt?.alpha_spent)
        };
        let each =
            self.outcomes.iter().filter(|outcome| outcome.role == Role::Outcome).filter_map(spent);
        each.reduce(|any, chance| any + chance - any * chance)
    }

    /// Returns the outcomes of interest whose primary rule has signalled by a look.
    pub fn signals(&self, look: usize) -> impl Iterator<Item = &OutcomeResult> {
        self.outcomes.iter().filter(move |outcome| {
            outcome.role == Role::Outcome && outcome.signalled(self.primary, look).is_some()
        })
    }
}

/// Says that the looks are those of a record.
#[derive(Debug, Clone, Serialize)]
pub struct RecordView {
    /// How many stand. One more in the results is the data as they would be recorded now.
    pub looks: usize,
    /// The hash of the last entry.
    pub head: Option<String>,
    pub history: Vec<String>,
    /// The same entries, told apart.
    #[serde(skip)]
    pub log: Vec<Logged>,
    #[serde(skip)]
    pub revised: Revised,
    /// How the data and the plan differ from the last entry.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub revisions: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plan_changes: Vec<Words>,
}

/// The results of one series.
#[derive(Debug, Clone, Serialize)]
pub struct OutcomeResult {
    /// The outcome alone.
    #[serde(rename = "name")]
    pub outcome: String,
    /// Each stratum that `by` names, with its level.
    #[serde(serialize_with = "as_object")]
    pub by: Vec<(String, String)>,
    /// What the series is shown and recorded as: the outcome, and its group if there is one.
    #[serde(rename = "series")]
    pub name: String,
    pub role: Role,
    /// The plan in words.
    pub plan: Option<String>,
    pub first_signal: FirstSignals,
    /// The interval at the first signal of the sequential test, allowing for stopping.
    pub at_stop: Option<AtStop>,
    /// Whether its counts vary as the model says; `None` with too few events, or no rate.
    pub fit: Option<GoodnessOfFit>,
    /// What its design cannot show, and the checks that its data have failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cautions: Vec<String>,
    /// Why its verdict at the latest look may be less sure than its figures, worst first.
    pub doubts: Vec<Doubt>,
    /// Exact, over all the looks in the data, for the rules that have one boundary on the counts.
    pub error_rates: Vec<ErrorRates>,
    /// The sequential test's chance of a false alarm so far, allowing for the error of the rates.
    /// `None` if they give no events or interval.
    pub false_alarm_given_rates: Option<f64>,
    /// With several sites, the typical RR among them at the latest look.
    pub random_effects: Option<RandomEffects>,
    /// What the rest of its plan is likely to bring, where that can be said.
    pub outlook: Option<Outlook>,
    /// Why it cannot, if an outlook was sought.
    #[serde(skip)]
    pub no_outlook: Option<NoOutlook>,
    pub looks: Vec<LookResult>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<SiteResult>,
    /// Where it is fitted to other controls than the bias of the results is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bias: Option<Vec<BiasLook>>,
    /// Where one other than 1 has multiplied the expected counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reporting_fraction: Option<f64>,
    /// Those that its bias is fitted to.
    #[serde(skip)]
    pub negative_controls: usize,
    /// The deciding rule has no plan, so its threshold moves when a look is added.
    pub provisional: bool,
    /// The reviewers' decision that stands at the latest look.
    pub decision: Option<ReviewStatus>,
    /// What its reviewers have recorded, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub decisions: Vec<Assessment>,
    /// Its counts at each look that was ever recorded, withdrawn or not.
    #[serde(skip)]
    pub recorded: Vec<RecordedLook>,
    /// Its totals in the periods before the first recorded look.
    #[serde(skip)]
    pub before_record: Vec<Unrecorded>,
    /// That of the latest look, where it has to be made before the data are withheld.
    #[serde(skip)]
    pub review: Option<Box<Review>>,
    /// The settings in force for this outcome.
    #[serde(skip)]
    pub settings: Arc<Settings>,
}

/// A reviewer's decision on an outcome.
#[derive(Debug, Clone, Serialize)]
pub struct Assessment {
    pub date: String,
    pub status: ReviewStatus,
    pub reviewer: String,
    pub note: String,
    /// Whether the outcome had signalled by then. If not, a later signal is new.
    pub after_signal: bool,
    /// The signal that it judged has been withdrawn, or was never recorded.
    pub lapsed: bool,
}

fn as_object<S: Serializer>(pairs: &[(String, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().cloned())
}

impl OutcomeResult {
    /// Returns whether a name that the user gives means this series: its own, or its outcome's.
    pub fn is_called(&self, name: &str) -> bool {
        [&self.name, &self.outcome].into_iter().any(|known| key(known) == key(name))
    }

    /// Returns the decision that stands at a look. One from before a signal does not judge it.
    pub fn standing_decision(&self, primary: Method, look: usize) -> Option<&Assessment> {
        let latest = self.decisions.iter().rfind(|decision| !decision.lapsed)?;
        (latest.after_signal || self.signalled(primary, look).is_none()).then_some(latest)
    }

    /// Stores the reviewers' decisions, and notes the one that stands at the latest look.
    pub fn set_decisions(&mut self, decisions: Vec<Assessment>, primary: Method) {
        self.decisions = decisions;
        let standing = self.standing_decision(primary, self.looks.len() - 1);
        self.decision = standing.map(|decision| decision.status);
    }

    /// Returns whether a rule's threshold rests on the file's own looks, so that it moves when one
    /// is added.
    pub fn is_unplanned(&self, method: Method) -> bool {
        self.plan.is_some() && method.rule().needs_plan() && !method.rule().has_plan(&self.settings)
    }

    /// Returns whether the plan has reached its limit, or Wald's test its lower boundary.
    pub fn has_ended(&self, primary: Method, look: usize) -> bool {
        let is_wald = self.settings.rule == RuleKind::Wald && primary == Method::MaxSprt;
        self.looks[look].maxsprt.is_some_and(|test| {
            test.plan_used.is_some_and(|used| used > 1.0 - 1e-9)
                || (is_wald && test.wald.is_some_and(|wald| wald.accepted))
        })
    }

    /// Returns the number of the look at which a rule first signalled, if it had by `look`.
    pub fn signalled(&self, method: Method, look: usize) -> Option<usize> {
        self.first_signal.of(method).filter(|&first| first <= look + 1)
    }
}

/// The look at which each rule first signalled, counted from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FirstSignals([Option<usize>; RULES.len()]);

impl FirstSignals {
    /// Finds each rule's first signal among these looks.
    pub fn among(looks: &[LookResult]) -> Self {
        let first = |method| {
            looks.iter().find(|look| look.signal(method) == Some(true)).map(|look| look.look)
        };
        Self(std::array::from_fn(|i| first(RULES[i].method())))
    }

    pub fn of(&self, method: Method) -> Option<usize> {
        self.0[method as usize]
    }
}

impl Serialize for FirstSignals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(methods().map(|method| (method.field(), self.of(method))))
    }
}

/// One site's own share of an outcome.
#[derive(Debug, Clone, Serialize)]
pub struct SiteResult {
    pub name: String,
    pub looks: Vec<Evidence>,
}
