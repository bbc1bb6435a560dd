//! How each rule fares on a study's own negative controls, and on positive controls imputed from
//! them.

mod metrics;
mod reference;

pub use metrics::{EffectScore, LookScore, Matched, Rate};
pub use reference::{ReferenceCell, SIGNAL_THRESHOLDS};

use super::bayesian::Bayesian;
use super::case::Case;
use super::model::Modelled;
use super::monitor::Analyst;
use super::results::analysis_settings;
use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, say};
use crate::progress::Progress;
use crate::settings::{Candidate, Dating, Difference, Key, Settings};
use crate::stats::Tail;
use crate::stats::spread::Spread;
use crate::study::Role;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::text::{count, listed};
use metrics::Course;
use rayon::prelude::*;
use serde::{Serialize, Serializer};

/// The effects of the imputed positive controls.
const EFFECTS: [f64; 3] = [1.5, 2.0, 4.0];
/// With fewer controls, even no false alarm at all leaves a rate of 15% within the interval.
const FEW_CONTROLS: usize = 22;

/// The scores of every rule on one study's controls. Field names are those of the JSON output.
#[derive(Debug, Clone, Serialize)]
pub struct Evaluation {
    pub study: String,
    #[serde(serialize_with = "analysis_settings")]
    pub settings: Settings,
    pub counted_by: Option<Dating>,
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    pub warnings: Vec<Notice>,
    pub remarks: Vec<Notice>,
    /// How the settings differ from a study's plan, if these are what-if results.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub what_if: Vec<Difference>,
    /// Where one other than 1 has multiplied the expected counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reporting_fraction: Option<f64>,
    pub negative_controls: usize,
    /// Across the negative controls, their events and their rates per 10,000 person-years at risk.
    pub control_events: Option<Spread>,
    pub control_rates: Option<Spread>,
    pub looks: usize,
    /// The RRs of the imputed positive controls.
    pub effects: Vec<f64>,
    /// The rules that could be applied. JSON has null for the others.
    #[serde(serialize_with = "by_name")]
    pub methods: Vec<Score>,
    pub reference: Vec<ReferenceCell>,
}

fn by_name<S: Serializer>(scores: &[Score], serializer: S) -> Result<S::Ok, S::Error> {
    let entry = |rule: Candidate| (rule.field(), scores.iter().find(|score| score.rule == rule));
    serializer.collect_map(Candidate::ALL.map(entry))
}

/// How one rule fares.
#[derive(Debug, Clone, Serialize)]
pub struct Score {
    #[serde(skip)]
    pub rule: Candidate,
    pub false_alarms: usize,
    pub type_1_error: f64,
    /// The negative controls, and then each imputed RR.
    pub by_effect: Vec<EffectScore>,
    /// At alpha, and at the error that plain MaxSPRT has on these controls.
    pub matched: Vec<Matched>,
    /// The share that signalled of the file's own positive controls, whose true RR is not known.
    pub known_positives: Option<Rate>,
}

/// One control, negative or imputed, under every rule.
struct Tried {
    courses: Vec<Course>,
    probabilities: reference::Probabilities,
}

fn try_case(case: &Case, looks: usize, priors: &[Bayesian]) -> Result<Tried> {
    let mut courses: Vec<Course> = Vec::new();
    for rule in Candidate::ALL {
        // A sequential rule has the estimates of its single-look twin.
        let twin = match rule {
            Candidate::MaxSprt => Some(Candidate::PValue),
            Candidate::Calibrated => Some(Candidate::CalibratedP),
            _ => None,
        };
        let estimates = twin.map_or_else(
            || (0..looks).map(|t| case.estimate(rule, t)).collect(),
            |twin| courses[twin as usize].estimates.clone(),
        );
        courses.push(Course {
            readings: (0..looks).map(|t| case.reading(rule, t)).collect::<Result<_>>()?,
            estimates,
        });
    }
    Ok(Tried {
        courses,
        probabilities: priors.iter().map(|prior| case.probabilities(prior)).collect(),
    })
}

fn events(series: &Modelled) -> Option<f64> {
    Some(series.counts()?.last()?.observed as f64)
}

/// Returns a series' events per 10,000 person-years at risk.
fn incidence(series: &Modelled) -> Option<f64> {
    let days =
        series.outcome.cells.iter().filter_map(|cell| cell.person_days).reduce(|a, b| a + b)?;
    Some(1e4 * events(series)? * DAYS_PER_YEAR / days)
}

/// Returns a warning where only some controls lack a bias fit.
fn unfitted_warning(unfitted: usize, controls: usize) -> Option<String> {
    (1..controls).contains(&unfitted).then(|| {
        format!(
            "{unfitted} of the negative controls are in groups with too few for a bias fit; the \
             rules that allow for bias cannot signal on them, which lowers their rates here"
        )
    })
}

fn no_controls() -> Error {
    Error::new(Concern::Bias, "there are no negative controls to evaluate the rules on").remedy(
        "Add outcomes that the vaccine cannot cause, with a `role` column that says \
         negative-control. Without them, `design` still gives exact error rates and `simulate` \
         shows what bias would do.",
    )
}

/// Scores each rule that applies. `tried` has the controls at each of the true RRs, of which the
/// first is 1, and `known` has the real positive controls.
fn scores(tried: &[Vec<Tried>], known: &[Tried], truths: &[f64], alpha: f64) -> Vec<Score> {
    let courses = |rule: Candidate| -> Vec<Vec<&Course>> {
        let of_rule = tried
            .iter()
            .map(|all| all.iter().map(|control| &control.courses[rule as usize]).collect());
        of_rule.collect()
    };
    let applies = |rule: &Candidate| {
        courses(*rule)[0].iter().any(|course| course.readings.iter().any(Option::is_some))
    };
    let ever_signals = |course: &Course| course.signalled(course.readings.len() - 1);
    let error_of = |rule| Rate::among(&courses(rule)[0], |course| ever_signals(course));
    let plain_error = Some(Candidate::MaxSprt).filter(applies).map(|rule| error_of(rule).rate);
    let score = |rule: Candidate| {
        let courses = courses(rule);
        let error = error_of(rule);
        let effect = |(place, &rr): (usize, &f64)| {
            metrics::score(rr, &courses[place], (place > 0).then_some(&courses[0][..]))
        };
        let targets = [alpha].into_iter().chain(plain_error);
        let detected = Rate::among(known, |control| ever_signals(&control.courses[rule as usize]));
        Score {
            rule,
            false_alarms: error.count,
            type_1_error: error.rate,
            by_effect: truths.iter().enumerate().map(effect).collect(),
            matched: targets.map(|target| metrics::matched(target, &courses)).collect(),
            known_positives: Some(detected).filter(|rate| rate.of > 0),
        }
    };
    Candidate::ALL.into_iter().filter(applies).map(score).collect()
}

impl Analyst {
    /// Scores every rule on the negative controls, and on positive controls imputed from them.
    pub fn evaluate(&self, settings: &Settings, progress: &Progress) -> Result<Evaluation> {
        let series = Modelled::all(&self.study, settings)?;
        let looks = self.study.periods.len();
        let with_role = |role| {
            (0..series.len()).filter(|&i| series[i].outcome.role == role).collect::<Vec<_>>()
        };
        let negatives = with_role(Role::NegativeControl);
        if negatives.is_empty() {
            return Err(no_controls().in_file(&self.study.name));
        }
        let effects = EFFECTS.map(|rr| if settings.tail == Tail::Lower { rr.recip() } else { rr });
        let priors = reference::PRIOR_SDS
            .iter()
            .map(|&sd| Bayesian::new(&reference::with_prior(settings, sd)));
        let priors = priors.collect::<Result<Vec<_>>>()?;
        progress.expect(negatives.len() * (effects.len() + 1));
        let fits = self.fits(&series, settings, true, progress)?;
        let try_all = |controls: &[usize], rr: f64| {
            let one = |&i: &usize| {
                progress.step()?;
                try_case(&Case::new(&series[i].scaled(rr), &fits, i)?, looks, &priors)
            };
            // Collecting in two steps makes the error that of the first control, on any threads.
            let tried: Vec<_> = controls.par_iter().map(one).collect();
            tried.into_iter().collect::<Result<Vec<Tried>>>()
        };
        let truths: Vec<f64> = [1.0].into_iter().chain(effects).collect();
        let tried = truths.iter().map(|&rr| try_all(&negatives, rr)).collect::<Result<Vec<_>>>()?;
        let known = try_all(&with_role(Role::PositiveControl), 1.0)?;

        let methods = scores(&tried, &known, &truths, settings.alpha);
        let probabilities: Vec<Vec<_>> = tried
            .iter()
            .map(|all| all.iter().map(|control| &control.probabilities).collect())
            .collect();
        let latest = |i: usize| &fits.of(i).looks[looks - 1];
        let reason = negatives.iter().find_map(|&i| latest(i).summary.reason.as_deref());
        let unfitted = negatives
            .iter()
            .filter(|&&i| series[i].outcome.group.is_some() && latest(i).for_outcome(i).is_none())
            .count();
        let reporting_fraction = negatives.iter().find_map(|&i| series[i].reporting_fraction());
        let mut warnings = self.study.account.warnings.clone();
        let of_controls = shortfalls(&methods, negatives.len(), reason)
            .into_iter()
            .chain(unfitted_warning(unfitted, negatives.len()));
        warnings.extend(of_controls.map(|text| Notice::new(Concern::Bias, text)));
        if settings.reporting_fraction != 1.0 && reporting_fraction.is_none() {
            let why = " has no effect on these data, which have no expected counts from a rate";
            warnings.push(Notice::new(Concern::IdleSetting, say![Key::ReportingFraction, why]));
        }
        warnings.extend(self.study.idle_settings(settings));
        Ok(Evaluation {
            study: self.study.name.clone(),
            settings: self.in_force(settings),
            counted_by: self.study.counted_by,
            remarks: self.study.account.remarks.clone(),
            reporting_fraction,
            warnings,
            what_if: Vec::new(),
            negative_controls: negatives.len(),
            control_events: Spread::of(negatives.iter().filter_map(|&i| events(&series[i]))),
            control_rates: Spread::of(negatives.iter().filter_map(|&i| incidence(&series[i]))),
            looks,
            effects: effects.into(),
            methods,
            reference: reference::table(&probabilities),
        })
    }
}

/// Returns warnings about the rules that could not be scored, and about having few controls.
fn shortfalls(methods: &[Score], controls: usize, reason: Option<&str>) -> Vec<String> {
    let lacks = |rule| methods.iter().all(|score| score.rule != rule);
    let done = listed(methods.iter().map(|score| score.rule.label()));
    let reason = reason.unwrap_or("no fit is left once a control is taken out");
    let mut warnings = Vec::new();
    if lacks(Candidate::Corrected) {
        warnings
            .push(format!("too few controls to allow for bias: {reason}. Still evaluated: {done}"));
    }
    if lacks(Candidate::MaxSprt) {
        warnings.push("MaxSPRT needs counts or a given critical value, so it is left out".into());
    }
    if controls < FEW_CONTROLS {
        let controls = count(controls, "negative control");
        warnings.push(format!("with only {controls} every rate is rough; mind the intervals"));
    }
    warnings
}
