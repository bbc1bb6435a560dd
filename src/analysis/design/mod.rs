//! The exact operating characteristics of a plan, before there are any data.

mod boundary;
mod solve;
#[cfg(test)]
mod tests;

pub use boundary::{Boundary, Truth, model};

use super::alternative::{USUAL_POWER, alternative};
use super::given::Given;
use super::{bayesian, bias, dispersion, plan, sequential};
use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, Words, say};
use crate::progress::Progress;
use crate::settings::{
    BayesRuleKind, Group, Key, Role, RuleKind, Settings, SpendingKind, TestKind,
};
use crate::stats::boundary::{Clock, Limit, Performance, Plan};
use crate::stats::numeric::rising_root;
use crate::stats::{Exposure, Tail};
use crate::study::calendar::DAYS_PER_YEAR;
use crate::text::{capitalised, percent, plain};
use serde::{Serialize, Serializer};

/// What a plan would do. Field names are those of the JSON output. The lists from `sizes` to
/// `alpha_target` have an entry for each look or, under continuous monitoring, for each step of the
/// boundary.
#[derive(Debug, Clone, Serialize)]
pub struct Design {
    /// With any limit or threshold that was solved for.
    #[serde(serialize_with = "design_settings")]
    pub settings: Settings,
    pub warnings: Vec<Notice>,
    pub rule: String,
    pub plan: String,
    pub cv: Option<f64>,
    /// The Bayesian threshold.
    pub threshold: Option<f64>,
    /// Really spent, under any bias that is stated.
    pub alpha: f64,
    pub max_expected: Option<f64>,
    pub max_events: Option<u64>,
    pub max_ratio: Option<f64>,
    pub doses: Option<f64>,
    pub weeks: Option<f64>,
    /// The RR nearest the margin that has the wanted power.
    pub detectable_rr: Option<f64>,
    pub performance: Vec<PerformanceAt>,
    /// False if there are so many steps that only some are listed.
    pub every_step: bool,
    pub sizes: Vec<f64>,
    pub boundary: Vec<Option<u64>>,
    pub lower_boundary: Vec<Option<u64>>,
    pub boundary_llr: Vec<Option<f64>>,
    pub alpha_spent: Vec<f64>,
    pub alpha_target: Vec<f64>,
    #[serde(skip)]
    pub expected: Vec<f64>,
    #[serde(skip)]
    pub power_curve: Vec<(f64, f64)>,
    /// What `sizes` are in, and what time to signal is in.
    #[serde(skip)]
    pub units: (&'static str, &'static str),
    #[serde(skip)]
    pub continuous: bool,
}

fn design_settings<S: Serializer>(settings: &Settings, serializer: S) -> Result<S::Ok, S::Error> {
    settings
        .to_json(|setting| setting.role == Role::Plan || setting.group == Group::Design)
        .serialize(serializer)
}

/// How a plan performs at one true RR.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct PerformanceAt {
    pub rr: f64,
    pub power: f64,
    pub time_to_signal: Option<f64>,
    pub sample_size: f64,
    pub look_of_signal: Option<f64>,
}

/// Returns the settings with the limit and threshold that they leave to be found.
fn solved(settings: &Settings, truth: &Truth, progress: &Progress) -> Result<Settings> {
    let limited =
        plan::limit(&Settings { looks: None, ..settings.clone() }, &truth.model)?.is_some();
    let frequentist = settings.test == TestKind::MaxSprt;
    if !frequentist && settings.rule != RuleKind::Flat {
        return Err(Error::new(
            Concern::Plan,
            "rule chooses a frequentist boundary, which conflicts with this test",
        )
        .remedy(say![
            "Drop ",
            Key::Rule.reset(),
            ", or use ",
            Key::Test.set_to("maxsprt"),
            "."
        ]));
    }
    match settings.power {
        _ if limited => solve::matched(settings, truth),
        _ if settings.rule == RuleKind::Wald => solve::open_ended(settings, &truth.model),
        // The shortest plan that any spending allows leaves nothing to optimise.
        Some(_)
            if settings.rule == RuleKind::Spending
                && settings.spending == SpendingKind::Optimal =>
        {
            Err(Error::new(Concern::Plan, "optimal spending needs a limit as well as a power")
                .remedy(say!["Add ", plan::limit_key(&truth.model).ask(), "."]))
        }
        Some(power) => solve::limit(settings, truth, power, progress),
        None => Ok(settings.clone()),
    }
}

/// Refuses a plan that could never signal, or could not spend its alpha however lenient it were.
fn check_reach(
    settings: &Settings,
    boundary: &Boundary,
    alpha: f64,
    model: &Exposure,
) -> Result<()> {
    let remedy = say![
        "Raise ",
        plan::limit_key(model).ask(),
        ", lower ",
        Key::MinEvents.ask(),
        ", or change ",
        Key::Alpha.ask(),
        "."
    ];
    let can_signal = boundary.cuts.iter().any(|cut| {
        if settings.tail == Tail::Lower {
            cut.lower.is_some()
        } else {
            cut.upper.or(cut.lower).is_some()
        }
    });
    if !can_signal && Given::of(settings).is_some() {
        return Err(Error::new(Concern::Plan, "no count within the limit reaches the threshold")
            .remedy("Lower the threshold, or raise the limit."));
    }
    if !can_signal {
        let problem = format!(
            "alpha of {} is out of reach: no count within the limit is unlikely enough to signal",
            plain(settings.alpha)
        );
        return Err(Error::new(Concern::Plan, problem).remedy(remedy));
    }
    if boundary.cv == Some(0.0)
        && boundary.clock() != Clock::Looks
        && bias::fixed(settings).is_none()
    {
        return Err(Error::new(
            Concern::Plan,
            format!(
                "alpha of {} is out of reach: even a critical value of 0 spends only {}",
                plain(settings.alpha),
                percent(alpha)
            ),
        )
        .remedy(remedy));
    }
    Ok(())
}

fn warnings(settings: &Settings, given: &Settings, boundary: &Boundary, alpha: f64) -> Vec<Notice> {
    let mut warnings = Vec::new();
    if alpha > settings.alpha * 1.000_001 {
        let mut words = say![format!("false alarms exceed alpha of {}", plain(settings.alpha))];
        if matches!(settings.test, TestKind::Bayes | TestKind::Corrected) {
            let remedy = Words::either(Key::MatchAlpha, Key::MatchAlpha.turn_on());
            words = say![words, "; ", remedy, " finds a threshold for it"];
        }
        warnings.push(Notice::new(Concern::ErrorRate, words));
    }
    if boundary.cv == Some(0.0) {
        warnings.push(Notice::new(Concern::Plan, "the critical value is 0, so any excess signals"));
    }
    let is_gated = settings.min_events > 1 || settings.delayed_start.is_some();
    if is_gated && settings.test != TestKind::MaxSprt {
        let words = say![Key::MinEvents, " and ", Key::DelayedStart, " do not apply to this test"];
        warnings.push(Notice::new(Concern::IdleSetting, words));
    }
    if settings.z.is_none() && matches!(boundary.plan.last_look(), Some(Exposure::Binomial(_))) {
        warnings
            .push(Notice::new(Concern::Plan, say![Key::Z, " is not given, and was taken as 1"]));
    }
    if settings.rule == RuleKind::Wald && settings != given {
        let words = "Wald's test has no limit, so one was set that it all but never reaches";
        warnings.push(Notice::new(Concern::Plan, words));
    }
    warnings
}

fn describe(settings: &Settings) -> String {
    let rule = match settings.test {
        TestKind::MaxSprt => sequential::describe_rule(settings),
        TestKind::EValue => format!("e-value, {}", bayesian::describe_prior(settings)),
        TestKind::Bayes => {
            format!("{}, {}", bayesian::describe_rule(settings), bayesian::describe_prior(settings))
        }
        TestKind::Corrected => {
            format!(
                "corrected {}, {}",
                bayesian::describe_rule(settings),
                bayesian::describe_prior(settings)
            )
        }
    };
    let calibrated = settings.calibrate
        && Given::of(settings).is_none()
        && (settings.match_alpha
            || (settings.test == TestKind::MaxSprt && settings.rule != RuleKind::Wald));
    let rule = if settings.test == TestKind::EValue { rule } else { capitalised(&rule) };
    let Some(bias) = bias::fixed(settings) else { return rule };
    let relation = if calibrated { "calibrated for" } else { "under" };
    format!("{rule}, {relation} a bias of mean {} and SD {}", plain(bias.mean), plain(bias.sd))
}

/// Returns the limit in doses and in weeks. A binomial limit counts events in both windows, at the
/// alternative.
fn in_doses_and_weeks(settings: &Settings, end: &Exposure) -> Result<(Option<f64>, Option<f64>)> {
    let expected = match end {
        Exposure::Binomial(trials) => end.size() / (alternative(settings) + trials[0].z),
        _ => end.expected(),
    };
    let days = f64::from(settings.window_for("")?.days());
    let doses = settings.rate.map(|rate| expected / (rate / 1e5 / DAYS_PER_YEAR * days));
    let by_doses = doses.zip(settings.doses_per_week).map(|(doses, weekly)| doses / weekly);
    let by_size = settings.size_per_week.map(|weekly| end.size() / weekly);
    Ok((doses, by_doses.or(by_size)))
}

/// Solves for whatever the settings leave open, and works out what the plan would do.
/// `curve_points` is the length of the power curve, which only a chart needs.
pub fn design(given: &Settings, curve_points: usize, progress: &Progress) -> Result<Design> {
    let truth = Truth::new(given)?;
    let settings = solved(given, &truth, progress)?;
    let boundary = Boundary::new(&settings, &truth)?;
    let Boundary { schedule, cuts, gate, .. } = &boundary;
    progress.check()?;
    let risks =
        if settings.rr.is_empty() { vec![alternative(&settings)] } else { settings.rr.clone() };
    let effects: Vec<_> = risks.iter().map(|&rr| truth.at(rr)).collect();
    let (spent, found) = boundary.follow(&truth.at(settings.margin), &effects);
    let alpha = spent.last().copied().unwrap_or(0.0);
    check_reach(&settings, &boundary, alpha, &truth.model)?;

    let side = if settings.tail == Tail::Lower { -1.0 } else { 1.0 };
    let rr_at = |distance: f64| settings.margin * (side * distance).exp();
    let power_at = |distance: f64| boundary.power(&truth.at(rr_at(distance)));
    let distance_for = |power: f64| {
        // A large plan detects a small RR, so the search begins on that scale.
        let scale = (30.0 / (schedule.looks().last().map_or(0.0, Exposure::expected) + 1.0).sqrt())
            .min(1.0);
        let gap = |distance| power_at(distance) - power;
        let root = (alpha < power).then(|| rising_root(gap, 0.0, 0.3 * scale, 12.0, 1e-7 * scale));
        root.filter(|distance| distance.is_finite())
    };
    let widest = if curve_points > 0 { distance_for(0.995).unwrap_or(3.0) } else { 0.0 };
    let curve = (0..curve_points)
        .map(|i| 1.6 * widest * i as f64 / curve_points as f64)
        .map(|distance| (rr_at(distance), power_at(distance)));

    let limit = boundary.plan.limit();
    let continuous = settings.looks.is_none() && settings.look_sizes.is_empty();
    // Continuous monitoring begins with a step of no length, unless its start is delayed.
    let first = usize::from(matches!(boundary.plan, Plan::Continuous { .. }) && gate.start == 0.0);
    let looks = &schedule.looks()[first..];
    let shown = &cuts[first..];
    let last = boundary.plan.last_look();
    let (doses, weeks) = match &last {
        Some(end) => in_doses_and_weeks(&settings, end)?,
        None => (None, None),
    };
    let binomial_end = last.as_ref().filter(|end| matches!(end, Exposure::Binomial(_)));
    let size_unit = plan::size_unit(&truth.model);
    let time_unit = if matches!(limit, Limit::Events(_)) { "observed events" } else { size_unit };
    let threshold = match (settings.test, settings.bayes_rule) {
        (TestKind::MaxSprt | TestKind::EValue, _) | (_, BayesRuleKind::Interval) => None,
        (_, BayesRuleKind::Probability) => Some(settings.signal_threshold),
        (_, BayesRuleKind::BayesFactor) => Some(settings.bayes_factor),
    };
    let at = |(&rr, found): (&f64, Performance)| PerformanceAt {
        rr,
        power: found.power,
        time_to_signal: found.time_to_signal,
        sample_size: found.sample_size,
        look_of_signal: found.look_of_signal,
    };
    Ok(Design {
        warnings: warnings(&settings, given, &boundary, alpha),
        rule: describe(&settings),
        plan: plan::describe(&settings, &truth.model, Some(limit))
            + plan::describe_method(&boundary.plan, &settings)
            + &dispersion::describe(&settings),
        every_step: boundary.long.as_ref().is_none_or(|long| !long.is_listed_in_part()),
        cv: boundary.cv,
        threshold,
        alpha,
        max_expected: last
            .as_ref()
            .filter(|end| !matches!(end, Exposure::Binomial(_)))
            .map(Exposure::expected),
        max_events: settings.max_events.or(binomial_end.map(Exposure::max_count)),
        max_ratio: last
            .as_ref()
            .filter(|end| matches!(end, Exposure::Conditional { .. }))
            .map(Exposure::size),
        doses,
        weeks,
        detectable_rr: distance_for(settings.power.unwrap_or(USUAL_POWER)).map(rr_at),
        performance: risks.iter().zip(found).map(at).collect(),
        sizes: looks.iter().map(Exposure::size).collect(),
        boundary: shown.iter().map(|cut| cut.upper).collect(),
        lower_boundary: shown.iter().map(|cut| cut.lower).collect(),
        boundary_llr: (first..cuts.len()).map(|t| boundary.llr(t, settings.margin)).collect(),
        alpha_spent: spent[first..].into(),
        alpha_target: boundary.targets.clone(),
        expected: looks.iter().map(Exposure::expected).collect(),
        power_curve: curve.collect(),
        units: (size_unit, time_unit),
        continuous,
        settings,
    })
}
