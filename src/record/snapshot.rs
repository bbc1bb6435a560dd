//! One look as it is stored: the record's format. Fields may be added, never changed.

use super::campaign::{Passed, StoredCampaign};
use crate::analysis::results::{Evidence, LookResult, OutcomeResult};
use crate::analysis::rules::{DecisionRule, RULES, Stored, maxsprt};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::{Dating, Group, Key, Method, Override, SETTINGS, Setting, Settings, Task};
use crate::stats::boundary::Cut;
use crate::stats::{Curve, Exposure, Profile, Trials};
use crate::study::account::Flaw;
use crate::study::{Counts, Doubted, History, Observation, Role, Series, Study, limits};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};
use std::collections::BTreeMap;

/// All that the record keeps of one look.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Look {
    /// Its number when it was recorded.
    pub look: usize,
    /// The latest period in the data, and what a bare number counts.
    pub period: String,
    pub period_unit: String,
    /// How the events were dated, if the expected counts depended on that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counted_by: Option<Dating>,
    /// The edition of the methods, if later than the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub methods: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uncontrolled: Option<Flaw>,
    /// Each after its outcome.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cautions: Vec<(String, String)>,
    /// What its verdicts had to say of the input.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubted>,
    /// The questions about the files that were still open.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub questions: Vec<String>,
    pub plan: Plan,
    pub inputs: Vec<InputHash>,
    /// The first day of the first period and the last of the latest, if they are dated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub days: Option<[String; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub strata: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub campaign: Option<StoredCampaign>,
    /// The series that join the study at this look.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub joined: Vec<String>,
    pub outcomes: Vec<OutcomeLook>,
}

/// A file that a look was made from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InputHash {
    pub file: String,
    pub sha256: String,
    /// What each column was read as, by its header.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
}

/// Every setting that bears on a decision, defaults included, so that no later default can change
/// it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub settings: Map<String, Json>,
    pub outcomes: BTreeMap<String, BTreeMap<String, Vec<String>>>,
}

impl Plan {
    /// Returns the plan that these settings make.
    pub fn of(settings: &Settings) -> Self {
        // The settings of single reports and persons are stored only when set.
        let decides = |setting: &&Setting| {
            setting.role.is_fixed_by_record()
                && (setting.serves(&[Task::Analysis]) || !setting.is_default(settings))
        };
        let mut outcomes: BTreeMap<String, BTreeMap<_, _>> = BTreeMap::new();
        for given in &settings.overrides {
            let of_outcome = outcomes.entry(given.outcome.clone()).or_default();
            of_outcome.insert(given.key.name().into(), given.texts.clone());
        }
        let stored = |setting: &Setting| {
            let value = if setting.group == Group::Database {
                setting.portable(settings)
            } else {
                setting.value(settings)
            };
            (setting.name.into(), value)
        };
        Self { settings: SETTINGS.iter().filter(decides).map(stored).collect(), outcomes }
    }

    /// Returns the dating of a plan from before that could be chosen, when every event was put in
    /// the period of its dose.
    pub fn implied_dating(&self) -> Option<Dating> {
        (!self.settings.contains_key(Key::CountedBy.name())).then_some(Dating::Vaccination)
    }

    /// Whether they mean the same, though one may be from a version with fewer settings.
    pub fn is_like(&self, other: &Self) -> bool {
        self == other
            || self.settings().ok().zip(other.settings().ok()).is_some_and(|(a, b)| a == b)
    }

    /// Returns the settings that the plan stands for.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = Settings { counted_by: self.implied_dating(), ..Settings::default() };
        let named = |(name, value): (&String, _)| Ok((Setting::named(name)?, value));
        let mut stored: Vec<_> = self.settings.iter().map(named).collect::<Result<_>>()?;
        // A length must apply before the rule and the limits.
        stored.sort_by_key(|(setting, _)| setting.key);
        for (setting, value) in stored {
            setting.assign(&mut settings, &crate::settings::value::texts(value))?;
        }
        // It bears on no recorded decision, and its default has changed.
        settings.covariate_sd = None;
        for (outcome, overrides) in &self.outcomes {
            // A setting that this version does not know is refused, and not passed over.
            for name in overrides.keys() {
                Setting::named(name)?;
            }
            for setting in Setting::all() {
                let Some(texts) = overrides.get(setting.name).cloned() else { continue };
                settings.overrides.push(Override {
                    outcome: outcome.clone(),
                    key: setting.key,
                    texts,
                });
            }
        }
        Ok(settings)
    }
}

/// What the record keeps of one series at one look.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OutcomeLook {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<crate::study::Group>,
    pub role: Role,
    /// The totals or the curve, covering all data so far.
    pub seen: Option<Seen>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub doses: Option<f64>,
    /// Of the whole campaign's doses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub passed: Option<Passed>,
    /// Kept for an outcome of interest, so that its outlook can be seen as it was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pace: Option<crate::study::pace::Pace>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub historical_events: Option<u64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub history_from_interval: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub conditional: bool,
    /// Where its rates rest on several. A control has them only under the conditional model.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub histories: Vec<History>,
    /// Each site's share, where there are negative controls to choose by site or no cells to tell
    /// it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sites: BTreeMap<String, Seen>,
    /// These three are kept for outcomes of interest, so that the look can be reviewed as it was.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cells: Vec<super::cells::StoredCell>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<[i32; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub onsets: Option<crate::study::Onsets>,
    /// The periods that are new or revised since the entry before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub periods: Vec<Period>,
    /// For the outcomes that the plan monitors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub result: Option<Decisions>,
}

/// What one period added to a series' totals.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Period {
    pub period: String,
    pub observed: i64,
    pub expected: f64,
}

/// An [`Observation`] as it is stored: a series' totals, or its likelihood curves.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Seen {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    observed: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    expected: Option<f64>,
    /// Events in both windows, at each z.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    events_by_z: Option<Vec<(u64, f64)>>,
    /// One for each site, unless the counts give the curve.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    curves: Vec<StoredCurve>,
    /// The gradients at the points of each curve, if any has them; empty for one that has none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    gradients: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredCurve {
    Estimate { log_rr: f64, se_log_rr: f64 },
    Profile(Vec<(f64, f64)>),
}

/// Returns each curve that the counts do not give, with its gradients.
fn stored(curve: &Curve) -> Vec<(StoredCurve, Vec<f64>)> {
    match curve {
        Curve::Normal { estimate, se } => {
            vec![(StoredCurve::Estimate { log_rr: *estimate, se_log_rr: *se }, Vec::new())]
        }
        Curve::Profile(profile) => {
            vec![(
                StoredCurve::Profile(profile.pairs().collect()),
                profile.gradients().unwrap_or_default().into(),
            )]
        }
        Curve::Sum(parts) => parts.iter().flat_map(stored).collect(),
        Curve::Poisson { .. } | Curve::Dispersed { .. } | Curve::Binomial { .. } => Vec::new(),
    }
}

fn profile(pairs: &[(f64, f64)], gradients: &[f64]) -> Option<Profile> {
    if gradients.is_empty() {
        return Profile::new(pairs.into());
    }
    let points = pairs.iter().zip(gradients).map(|(&(x, y), &slope)| [x, y, slope]).collect();
    Profile::with_gradients(points).filter(|_| gradients.len() == pairs.len())
}

impl Seen {
    /// Returns the stored form of an observation.
    pub fn of(observation: &Observation) -> Self {
        let (curves, gradients): (_, Vec<Vec<f64>>) =
            stored(&observation.curve).into_iter().unzip();
        let seen = Self {
            observed: observation.counts.as_ref().map(|counts| counts.observed),
            curves,
            gradients: if gradients.iter().all(Vec::is_empty) { Vec::new() } else { gradients },
            ..Self::default()
        };
        match observation.counts.as_ref().map(|counts| &counts.exposure) {
            Some(Exposure::Binomial(trials)) => Self {
                events_by_z: Some(trials.iter().map(|group| (group.events, group.z)).collect()),
                ..seen
            },
            other => Self { expected: other.map(Exposure::expected), ..seen },
        }
    }

    /// Whether they differ by no more than another computer's rounding could explain.
    pub fn is_like(&self, other: &Self) -> bool {
        self == other || agree(&serde_json::json!(self), &serde_json::json!(other), 1e-9)
    }

    /// Returns the counts alone.
    pub fn evidence(&self) -> Evidence {
        let events = self
            .events_by_z
            .as_ref()
            .map(|groups| groups.iter().map(|(events, _)| events).sum::<u64>());
        let controls =
            events.zip(self.observed).map(|(events, cases)| events.saturating_sub(cases));
        Evidence { observed: self.observed, controls, ..Evidence::default() }
    }

    /// Returns the counts and the curve. Totals that no data could have given are refused.
    pub fn observation(&self) -> Result<Observation> {
        let counts = self.counts();
        let is_possible = |counts: &Counts| {
            (0.0..=limits::COUNT).contains(&counts.exposure.size())
                && counts.observed <= counts.exposure.max_count().min(limits::COUNT as u64)
        };
        let is_valid = counts.as_ref().is_none_or(is_possible)
            && self.events_by_z.iter().flatten().all(|&(_, z)| z > 0.0);
        let curve = match self.restored_curves().as_deref().filter(|_| is_valid) {
            None => None,
            Some([]) => counts.as_ref().map(|counts| counts.exposure.curve(counts.observed)),
            Some([only]) => Some(only.clone()),
            Some(sites) => Some(Curve::Sum(sites.into())),
        };
        curve.map(|curve| Observation { curve, counts }).ok_or_else(|| {
            Error::new(Concern::Record, "a recorded look holds impossible totals")
                .remedy("Restore the record from a backup.")
        })
    }

    fn counts(&self) -> Option<Counts> {
        let exposure = match &self.events_by_z {
            Some(groups) => {
                Exposure::Binomial(groups.iter().map(|&(events, z)| Trials { events, z }).collect())
            }
            None => Exposure::Poisson { expected: self.expected? },
        };
        Some(Counts { observed: self.observed?, exposure })
    }

    /// Returns the stored curves, unless one of them is not valid.
    fn restored_curves(&self) -> Option<Vec<Curve>> {
        let restore = |(place, stored): (usize, &StoredCurve)| match stored {
            StoredCurve::Estimate { log_rr, se_log_rr } => {
                (*se_log_rr > 0.0).then_some(Curve::Normal { estimate: *log_rr, se: *se_log_rr })
            }
            StoredCurve::Profile(pairs) => {
                let gradients = self.gradients.get(place).map_or(&[][..], Vec::as_slice);
                Some(Curve::Profile(profile(pairs, gradients)?.into()))
            }
        };
        self.curves.iter().enumerate().map(restore).collect()
    }
}

fn is_close(a: Option<f64>, b: Option<f64>, tolerance: f64) -> bool {
    a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() <= tolerance * a.abs().max(1.0))
}

/// The thresholds and decisions of every rule at one look.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Decisions {
    pub llr: Option<f64>,
    #[serde(flatten)]
    rules: Stored,
}

impl Decisions {
    /// Returns the decisions to store. A critical value for the data's own looks is left out, since
    /// it moves with the next look.
    pub fn of(outcome: &OutcomeResult, look: &LookResult) -> Self {
        let fields = RULES
            .iter()
            .filter(|rule| !outcome.is_unplanned(rule.method()))
            .flat_map(|rule| rule.store(look));
        Self {
            llr: look.evidence.llr,
            rules: fields.map(|(name, value)| (name.into(), value)).collect(),
        }
    }

    /// Returns the boundary of the sequential test as it was recorded.
    pub fn cut(&self) -> Cut {
        maxsprt::recorded_cut(&self.rules)
    }

    /// Returns the calibrated threshold as it was recorded.
    pub fn calibration(&self) -> Option<(f64, Option<u64>)> {
        crate::analysis::rules::calibrated::recorded(&self.rules)
    }

    /// Whether a rule signalled. Each rule stores that as a flag or as a decision.
    pub fn signals(&self, method: Method) -> bool {
        let says_signal = |field: &Json| {
            *field == true || field["signal"] == true || field["decision"] == "signal"
        };
        let fields = method.rule().store(&LookResult::default());
        fields.iter().filter_map(|(name, _)| self.rules.get(*name)).any(says_signal)
    }

    /// Puts what was recorded in place of what has been computed again.
    pub fn impose(&self, look: &mut LookResult) {
        look.evidence.llr = self.llr;
        for rule in RULES {
            rule.restore(&self.rules, look);
        }
    }

    /// Returns the first rule on which the two disagree by more than another computer's rounding
    /// could explain. A rule that is newer than this entry has nothing in it to disagree with.
    pub fn disagreement(&self, computed: &Self) -> Option<Method> {
        let differs = |rule: &&&dyn DecisionRule| {
            let fields = rule.store(&LookResult::default());
            let mut pairs = fields
                .iter()
                .filter_map(|(name, _)| self.rules.get(*name).zip(computed.rules.get(*name)));
            pairs.any(|(recorded, computed)| !agree(recorded, computed, rule.tolerance()))
        };
        let of_llr = (!is_close(self.llr, computed.llr, 1e-5)).then_some(Method::MaxSprt);
        of_llr.or_else(|| RULES.iter().find(differs).map(|rule| rule.method()))
    }
}

/// Counts and decisions must be equal, and other figures close.
fn agree(a: &Json, b: &Json, tolerance: f64) -> bool {
    match (a, b) {
        (Json::Object(left), Json::Object(right)) => {
            left.keys().chain(right.keys()).all(|name| agree(&a[name], &b[name], tolerance))
        }
        (Json::Array(left), Json::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(a, b)| agree(a, b, tolerance))
        }
        _ if a.is_number() && b.is_f64() => is_close(a.as_f64(), b.as_f64(), tolerance),
        _ => a == b,
    }
}

/// Returns what each period of an outcome added to its totals.
pub fn periods(outcome: &Series, study: &Study) -> Vec<Period> {
    let mut observed_before = 0;
    let mut expected_before = 0.0;
    let mut periods = Vec::new();
    for (look, period) in outcome.looks.iter().zip(&study.periods) {
        let Some(counts) = look.as_ref().and_then(|seen| seen.counts.as_ref()) else { continue };
        let observed_so_far = counts.observed as i64;
        let expected_so_far = counts.exposure.expected();
        let expected = expected_so_far - expected_before;
        periods.push(Period {
            period: period.label.clone(),
            observed: observed_so_far - observed_before,
            // It is stored to eight significant figures.
            expected: format!("{expected:.7e}").parse().unwrap_or(expected),
        });
        observed_before = observed_so_far;
        expected_before = expected_so_far;
    }
    periods
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn figures_may_differ_by_rounding_but_counts_may_not() {
        assert!(agree(&json!({"cv": [2.5]}), &json!({"cv": [2.500_001]}), 1e-5));
        assert!(!agree(&json!({"cv": [2.5]}), &json!({"cv": [2.6]}), 1e-5));
        assert!(!agree(&json!([1_000_000]), &json!([1_000_001]), 1e-5));
        assert!(!agree(&json!([1]), &json!([1, 1]), 1e-5));
    }
}
