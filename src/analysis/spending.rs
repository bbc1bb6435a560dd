//! Works out the cumulative alpha that may be spent by each real look.
//!
//! The functions are under "Spending functions" in docs/reference/methods.md.

use super::alternative::{USUAL_POWER, alternative};
use super::{dispersion, plan, share};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, Objective, Settings, SpendingKind};
use crate::stats::boundary::{
    Clock, Cut, Effect, Limit, LongPlan, NoOptimum, Optimisation, Plan, Rule, Schedule, Search,
    SpendingFunction, signal_chances,
};
use crate::stats::{Exposure, Tail};
use crate::text::{percent, plain};

/// Optimal spending with no planned looks is solved for this many, and interpolated.
const OPTIMAL_LOOKS: u64 = 40;

/// The cumulative alpha that is allowed: listed for each look, or as a function of the share used.
#[derive(Debug, Clone)]
pub enum Targets {
    ByLook(Vec<f64>),
    ByShare { function: SpendingFunction, limit: Limit, alpha: f64 },
}

impl Targets {
    /// Returns the targets of a plan with a limit. With none, the largest real look stands for it.
    pub fn new(
        settings: &Settings,
        real: &Schedule,
        model: &Exposure,
        null: &Effect,
    ) -> Result<Self> {
        if !settings.alpha_targets.is_empty() {
            return given(settings);
        }
        let largest_look = Limit::Size(real.looks().iter().map(Exposure::size).fold(0.0, f64::max));
        let limit = plan::limit(settings, model)?.unwrap_or(largest_look);
        let function = match settings.spending {
            _ if limit == Limit::Size(0.0) => SpendingFunction::Pocock,
            SpendingKind::Power => SpendingFunction::Power { rho: settings.rho },
            SpendingKind::Pocock => SpendingFunction::Pocock,
            SpendingKind::ObrienFleming => SpendingFunction::ObrienFleming,
            SpendingKind::Wald => as_flat_test(settings, real, model, limit, null)?,
            SpendingKind::Optimal => optimal(settings, model, limit)?,
        };
        Ok(Self::ByShare { function, limit, alpha: settings.alpha })
    }

    /// Returns the targets of a plan in doses or looks, given its share at each look.
    pub fn by_shares(settings: &Settings, shares: &[f64]) -> Result<Self> {
        if !settings.alpha_targets.is_empty() {
            return given(settings);
        }
        let function = share::spending_function(settings).ok_or_else(|| {
            let problem = "this pace of spending needs a limit in events, not in doses or looks";
            let power = Key::Spending.set_to("power");
            let remedy = say!["Use ", power, ", or give ", Key::MaxExpected.ask(), "."];
            Error::new(Concern::Plan, problem).remedy(remedy)
        })?;
        let target = |&share: &f64| function.target(settings.alpha, share);
        Ok(Self::ByLook(shares.iter().map(target).collect()))
    }

    /// Returns the cumulative alpha that is allowed by look `t`. The last of a list holds for later
    /// looks.
    pub fn at(&self, t: usize, look: &Exposure, count: u64) -> f64 {
        match self {
            Self::ByLook(targets) => targets[t.min(targets.len() - 1)],
            Self::ByShare { function, limit, alpha } => {
                function.target(*alpha, limit.share(look, count))
            }
        }
    }
}

fn given(settings: &Settings) -> Result<Targets> {
    let targets = &settings.alpha_targets;
    if !targets.is_sorted() || targets.iter().any(|&target| target > settings.alpha * (1.0 + 1e-9))
    {
        return Err(Error::new(
            Concern::Plan,
            say![Key::AlphaTargets, " must be cumulative: never falling, and never above alpha"],
        )
        .remedy("Give the total that may be spent by each look, such as 0.01,0.03,0.05."));
    }
    Ok(Targets::ByLook(targets.clone()))
}

/// Returns the settings with their schedule replaced by this limit and these looks.
fn scheduled(
    settings: &Settings,
    model: &Exposure,
    limit: Limit,
    looks: Option<u64>,
) -> Result<Plan> {
    let mut replaced = Settings {
        looks,
        look_sizes: Vec::new(),
        max_expected: None,
        max_events: None,
        max_ratio: None,
        ..settings.clone()
    };
    match (limit, model) {
        (Limit::Events(events), _) => replaced.max_events = Some(events),
        (Limit::Size(size), Exposure::Binomial(_)) => replaced.max_events = Some(size as u64),
        (Limit::Size(size), Exposure::Poisson { .. } | Exposure::Dispersed { .. }) => {
            replaced.max_expected = Some(size);
        }
        (Limit::Size(size), Exposure::Conditional { .. }) => replaced.max_ratio = Some(size),
    }
    plan::stated(&replaced, model)?
        .ok_or_else(|| Error::new(Concern::Plan, "the plan has no limit"))
}

/// Returns what the continuous flat test has spent by each real look.
fn as_flat_test(
    settings: &Settings,
    real: &Schedule,
    model: &Exposure,
    limit: Limit,
    null: &Effect,
) -> Result<SpendingFunction> {
    let plan = scheduled(settings, model, limit, None)?;
    let gate = plan::gate(settings);
    let llr = |count: u64, look: &Exposure| look.signed_llr(count, settings.margin);
    let cv = Search::new(&plan, &llr, gate, 0.0).critical_value(null, settings.alpha)?.value;
    let rule = Rule::beyond(&llr, cv, gate);
    let through = |looks: &[Exposure], cuts: &[Cut], spent: Vec<f64>| {
        let shares =
            looks.iter().zip(cuts).map(|(look, cut)| limit.share(look, cut.upper.unwrap_or(0)));
        Ok(SpendingFunction::Through(
            shares.zip(spent.into_iter().map(|alpha| alpha.min(settings.alpha))).collect(),
        ))
    };
    if let Some(long) = plan.long(&rule).filter(LongPlan::is_listed_in_part) {
        let (looks, cuts) = long.steps(model);
        let (spent, _) = long.follow(null, Clock::Continuous, &[]);
        return through(&looks, &cuts, spent);
    }
    let (steps, cuts) = plan.lay_out(&rule)?;
    let mut moments: Vec<_> = steps.looks().iter().cloned().zip(cuts).collect();
    if let Plan::Continuous { limit: Limit::Size(end), .. } = plan {
        let between = real.looks().iter().filter(|look| look.size() > 0.0 && look.size() < end);
        moments.extend(between.map(|look| (look.clone(), rule.cut(look, Cut::default()))));
        moments.sort_by(|(a, _), (b, _)| a.size().total_cmp(&b.size()));
    }
    let (looks, cuts): (Vec<_>, Vec<_>) = moments.into_iter().unzip();
    through(&looks, &cuts, signal_chances(&Schedule::new(looks.clone()), &cuts, gate, null))
}

/// Returns the spending with the least time to signal, or the least sample size, that has the
/// wanted power (Silva, Kulldorff and Yih, 2020).
fn optimal(settings: &Settings, model: &Exposure, limit: Limit) -> Result<SpendingFunction> {
    let rr = alternative(settings);
    let power = settings.power.unwrap_or(USUAL_POWER);
    let is_for_excess = settings.tail == Tail::Upper && rr > settings.margin;
    let applies = is_for_excess && !matches!(model, Exposure::Conditional { .. });
    let (Limit::Size(end), true) = (limit, applies) else {
        return Err(Error::new(
            Concern::Plan,
            "optimal spending is for an excess in Poisson or binomial counts",
        )
        .remedy(say![
            "Use ",
            Key::Tail.set_to("upper"),
            " and an ",
            Key::Rr.ask(),
            " above the margin, or another ",
            Key::Spending.ask(),
            "."
        ]));
    };
    let planned = dispersion::has_planned_looks(settings);
    let looks = if matches!(model, Exposure::Binomial(_)) && end <= 200.0 {
        end as u64
    } else {
        OPTIMAL_LOOKS
    };
    let plan = if planned {
        plan::stated(settings, model)?
    } else {
        Some(scheduled(settings, model, limit, Some(looks))?)
    };
    let Some(Plan::Looks(schedule)) = plan else {
        return Err(Error::new(Concern::Plan, "optimal spending needs looks").remedy(say![
            "Add ",
            Key::Looks.such_as("N"),
            "."
        ]));
    };
    let least_sample_size = settings.objective == Objective::SampleSize;
    let problem = Optimisation {
        schedule: &schedule,
        gate: plan::gate(settings),
        margin: settings.margin,
        rr,
        alpha: settings.alpha,
        power,
        least_sample_size,
    };
    match problem.solve() {
        Ok(targets) => Ok(SpendingFunction::Through(
            schedule.looks().iter().map(|look| look.size() / end).zip(targets).collect(),
        )),
        Err(NoOptimum::PowerOutOfReach(best)) => Err(Error::new(
            Concern::Plan,
            format!(
                "no spending reaches a power of {} at RR {}; the most within this limit is {}",
                percent(power),
                plain(rr),
                percent(best)
            ),
        )
        .remedy(say!["Raise the limit, or lower ", Key::Power.ask(), "."])),
        Err(NoOptimum::TooLarge) => {
            Err(Error::new(Concern::Plan, "the plan is too large for optimal spending").remedy(
                say![
                    "Plan fewer ",
                    Key::Looks.ask(),
                    ", or use ",
                    Key::Spending.set_to("power"),
                    "."
                ],
            ))
        }
    }
}
