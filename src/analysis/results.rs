//! The results of an analysis. The TUI, the CLI and the report all show this one type.
//! Field names are those of the JSON output; intervals and point estimates are on the RR scale.

use super::history::{Logged, RecordedLook, Revised, Unrecorded};
use super::review::{Carrier, Review};
use super::rules::calibrated::CalibratedLook;
use super::rules::e_value::EValueLook;
use super::rules::{RULES, methods};
use crate::notice::Medium;
use crate::notice::Notice;
use crate::notice::Words;
use crate::settings;
use crate::settings::ReviewStatus;
use crate::settings::RuleKind;
use crate::settings::{Dating, Method, Settings, Task};
use crate::stats::bias::NormalBias;
use crate::stats::boundary::Cut;
use crate::stats::{Decision, Density, Difference};
use crate::study::Doubt;
use crate::study::Role;
use crate::study::Study;
use crate::study::account::FileAccount;
use crate::study::account::Flaw;
use crate::study::names::key;
use crate::study::reconciliation::Balance;
use serde::{Serialize, Serializer};
use std::sync::Arc;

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
    /// The chance of a false alarm in any outcome of interest by the latest look, if they are independent.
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
        let is_file = self.files.iter().any(|own| own.file.contains(&self.study))
            || self.record.is_some()
            || self.study.to_lowercase().ends_with(".toml");
        let stem = self.study.rsplit_once('.').filter(|(_, end)| is_file && end.len() <= 7);
        let of_file = || stem.map_or(self.study.clone(), |(stem, _)| stem.replace(['_', '-'], " "));
        self.settings.product.clone().unwrap_or_else(of_file)
    }

    /// "Look 13/27", and the look's own name.
    pub fn look_title(&self, look: usize) -> String {
        let name =
            self.look_names[look].as_ref().map_or_else(String::new, |name| format!(" · {name}"));
        format!("Look {}/{}{name}", look + 1, self.looks())
    }

    /// The bias that an outcome is calibrated and corrected with.
    pub fn bias_of<'a>(&'a self, outcome: Option<&'a OutcomeResult>) -> &'a [BiasLook] {
        outcome.and_then(|outcome| outcome.bias.as_ref()).unwrap_or(&self.bias)
    }

    pub fn any_false_alarm(&self, look: usize) -> Option<f64> {
        if self.outcomes.iter().any(|o| o.looks[look].is_masked()) {
            return None;
        }
        let spent =
            |o: &OutcomeResult| o.looks[..=look].iter().rev().find_map(|l| l.maxsprt?.alpha_spent);
        let each = self.outcomes.iter().filter(|o| o.role == Role::Outcome).filter_map(spent);
        each.reduce(|any, own| any + own - any * own)
    }

    /// The outcomes of interest whose primary rule has signalled by a look.
    pub fn signals(&self, look: usize) -> impl Iterator<Item = &OutcomeResult> {
        self.outcomes
            .iter()
            .filter(move |o| o.role == Role::Outcome && o.signalled(self.primary, look).is_some())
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

/// The bias distribution at one look, on the log scale.
#[derive(Debug, Clone, Default, Serialize)]
pub struct BiasLook {
    pub look: usize,
    /// The negative controls that say anything about bias, with or without an event.
    pub controls: usize,
    /// Those among them with an event or a usable estimate.
    #[serde(skip)]
    pub informative: usize,
    pub mle: Option<NormalBias>,
    /// The expected absolute systematic error under that fit.
    pub ease: Option<f64>,
    pub bayes: Option<HyperMeans>,
    /// Why a fit is missing.
    pub reason: Option<String>,
    #[serde(skip)]
    pub predictive: Option<Arc<Density>>,
    #[serde(skip)]
    pub marks: Vec<ControlMark>,
    #[serde(skip)]
    pub calibration: Option<Arc<super::calibration::Calibration>>,
}

/// The posterior means of m and τ.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct HyperMeans {
    pub mean: f64,
    pub scale: f64,
}

/// One negative control's own estimate.
#[derive(Debug, Clone, Copy)]
pub struct ControlMark {
    /// Infinite for a one-sided curve, such as that of no events.
    pub log_rr: f64,
    pub se: Option<f64>,
}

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
    pub at_stop: Option<super::stopping::AtStop>,
    /// Whether its counts vary as the model says; `None` with too few events, or no rate.
    pub fit: Option<super::fit::GoodnessOfFit>,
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
    pub random_effects: Option<crate::stats::bias::RandomEffects>,
    /// What the rest of its plan is likely to bring, where that can be said.
    pub outlook: Option<super::outlook::Outlook>,
    /// Why it cannot, if an outlook was sought.
    #[serde(skip)]
    pub no_outlook: Option<super::outlook::NoOutlook>,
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
    /// Whether a name that the user gives means this series: its own, or its outcome's.
    pub fn is_called(&self, name: &str) -> bool {
        [&self.name, &self.outcome].into_iter().any(|own| key(own) == key(name))
    }

    /// Returns the decision that stands at a look. One from before a signal does not judge it.
    pub fn standing_decision(&self, primary: Method, look: usize) -> Option<&Assessment> {
        let latest = self.decisions.iter().rfind(|decision| !decision.lapsed)?;
        (latest.after_signal || self.signalled(primary, look).is_none()).then_some(latest)
    }

    pub fn set_decisions(&mut self, decisions: Vec<Assessment>, primary: Method) {
        self.decisions = decisions;
        let standing = self.standing_decision(primary, self.looks.len() - 1);
        self.decision = standing.map(|decision| decision.status);
    }

    /// Whether a rule's threshold rests on the file's own looks, so that it moves when one is added.
    pub fn is_unplanned(&self, method: Method) -> bool {
        self.plan.is_some() && method.rule().needs_plan() && !method.rule().has_plan(&self.settings)
    }

    /// Whether the plan has reached its limit, or Wald's test its lower boundary.
    pub fn has_ended(&self, primary: Method, look: usize) -> bool {
        let is_wald = self.settings.rule == RuleKind::Wald && primary == Method::MaxSprt;
        self.looks[look].maxsprt.is_some_and(|test| {
            test.plan_used.is_some_and(|used| used > 1.0 - 1e-9)
                || (is_wald && test.wald.is_some_and(|own| own.accepted))
        })
    }

    /// The number of the look at which a rule first signalled, if it had by `look`.
    pub fn signalled(&self, method: Method, look: usize) -> Option<usize> {
        self.first_signal.of(method).filter(|&first| first <= look + 1)
    }
}

/// Looks count from 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FirstSignals([Option<usize>; RULES.len()]);

impl FirstSignals {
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

/// What the data alone say. Counts are cumulative.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Evidence {
    pub observed: Option<u64>,
    /// The events in control time, for binomial counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controls: Option<u64>,
    /// The figures of this look are withheld.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub masked: bool,
    pub expected: Option<f64>,
    pub rr: Option<f64>,
    pub rr_lower: Option<f64>,
    /// Infinite when the data set no upper limit; JSON shows that as null.
    pub rr_upper: Option<f64>,
    /// "exact" or "profile".
    pub rr_interval: Option<&'static str>,
    /// How far surveillance has come, in the unit of the plan's limit.
    #[serde(skip)]
    pub size: Option<f64>,
    /// Under the conditional model, the limits of observed less expected.
    #[serde(skip)]
    pub excess_limits: Option<[f64; 2]>,
    /// Of log RR.
    pub se: Option<f64>,
    pub llr: Option<f64>,
    /// Of this look alone.
    pub p: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct LookResult {
    pub look: usize,
    pub label: String,
    #[serde(flatten)]
    pub evidence: Evidence,
    /// As for the outcome, by this look.
    #[serde(skip)]
    pub false_alarm_given_rates: Option<f64>,
    /// Cumulative.
    pub doses: Option<f64>,
    pub maxsprt: Option<SequentialLook>,
    pub calibrated: Option<CalibratedLook>,
    pub bayes: Option<PosteriorLook>,
    pub corrected: Option<PosteriorLook>,
    pub e_value: Option<EValueLook>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adjusted: Option<AdjustedLook>,
    /// Overall, and then each stratum if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub risk_difference: Vec<RiskDifference>,
    /// The group that holds most of a signal's excess, if one does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier: Option<Carrier>,
    #[serde(skip)]
    pub fit: Option<super::fit::GoodnessOfFit>,
    /// Worst first.
    #[serde(skip)]
    pub doubts: Vec<Doubt>,
    /// Some rules' figures are withheld, since they rest on other counts that are small.
    #[serde(skip)]
    pub withheld: bool,
    #[serde(skip)]
    pub posterior: Option<Arc<Density>>,
    #[serde(skip)]
    pub corrected_posterior: Option<Difference>,
    /// The plan that a recorded look was under, which may since have been amended.
    #[serde(skip)]
    pub terms: Option<Terms>,
}

/// The settings of one series, and the first look since its spending was last amended.
#[derive(Debug, Clone)]
pub struct Terms {
    pub settings: Arc<Settings>,
    pub amended: Option<usize>,
}

impl LookResult {
    /// Enters a doubt in its place among the others.
    pub fn doubt(&mut self, doubt: Doubt) {
        let place = self.doubts.partition_point(|worse| *worse < doubt);
        self.doubts.insert(place, doubt);
    }

    /// Whether a rule's boundary is crossed at this look; `None` if the rule cannot be applied.
    pub fn signal(&self, method: Method) -> Option<bool> {
        method.rule().decision(self).map(|decision| decision == Decision::Signal)
    }

    pub fn is_masked(&self) -> bool {
        self.evidence.masked || self.withheld
    }

    /// Whether cases may be missing, so that no words of reassurance may be given.
    pub fn may_hide_risk(&self) -> bool {
        self.doubts.iter().any(Doubt::may_hide_risk)
    }

    /// Whether a rule has decided against a risk, on counts that can be taken as whole.
    pub fn is_safe(&self, method: Method) -> bool {
        method.rule().decision(self) == Some(Decision::Safe) && !self.may_hide_risk()
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
#[allow(clippy::struct_excessive_bools)]
pub struct SequentialLook {
    /// The boundary as an LLR; `None` when no count can signal at this look.
    pub cv: Option<f64>,
    /// The counts behind the alpha that is spent, even where the LLR decides and no count does.
    #[serde(skip)]
    pub cut: Cut,
    pub events_needed: Option<u64>,
    /// This many events or fewer cross the lower boundary.
    pub lower_boundary: Option<u64>,
    /// Exact and cumulative, over the real looks.
    pub alpha_spent: Option<f64>,
    pub alpha_target: Option<f64>,
    pub signal: bool,
    /// The share of the limit that has been reached.
    pub plan_used: Option<f64>,
    pub past_limit: bool,
    /// The look belongs to a second plan, whose share and end these then are.
    pub second_plan: bool,
    /// The plan is of a kind that a second can follow.
    #[serde(skip)]
    pub can_be_followed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wald: Option<WaldLook>,
}

/// Wald's statistic is for one alternative, and is not the maximised LLR.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct WaldLook {
    pub llr: f64,
    pub accept_below: f64,
    /// The null has been accepted, here or earlier, which ends the test.
    pub accepted: bool,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct PosteriorLook {
    pub p_h1: f64,
    pub median: f64,
    pub mean: f64,
    pub map: f64,
    pub lower: f64,
    pub upper: f64,
    /// `None` beyond a billion to one either way.
    pub bayes_factor: Option<f64>,
    pub decision: Decision,
    pub events_needed: Option<u64>,
    /// The exact chance that this rule would have given a false alarm by now, were there no bias.
    pub alpha_spent: Option<f64>,
}

/// Rules that allow for bias are scored under the latest bias distribution, and the others under none.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct ErrorRates {
    pub rule: Method,
    pub false_alarm: f64,
    pub rr: f64,
    pub power: f64,
    /// In the unit of the plan's limit, for a threshold that was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_to_signal: Option<f64>,
}

/// The Bayesian Poisson regression.
#[derive(Debug, Clone, Serialize)]
pub struct AdjustedLook {
    #[serde(flatten)]
    pub posterior: PosteriorLook,
    pub effects: Vec<CovariateEffect>,
}

#[derive(Debug, Clone, Serialize)]
pub struct CovariateEffect {
    pub covariate: String,
    pub level: String,
    /// The posterior mode of the factor by which this level's rate differs.
    pub rate_ratio: f64,
}

/// Risk in the exposed minus risk in the comparison group, as a proportion.
#[derive(Debug, Clone, Serialize)]
pub struct RiskDifference {
    pub stratum: String,
    pub cases: f64,
    pub exposed: f64,
    pub controls: f64,
    pub unexposed: f64,
    pub mean: f64,
    pub lower: f64,
    pub upper: f64,
    pub p_h1: f64,
    pub decision: Decision,
}
