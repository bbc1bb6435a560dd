//! Settings → the cumulative alpha that may be spent by each real look.

use super::alternative::{USUAL_POWER, alternative};
use super::{plan, share};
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

#[derive(Debug, Clone)]
pub enum Targets {
    ByLook(Vec<f64>),
    ByShare { function: SpendingFunction, limit: Limit, alpha: f64 },
}

impl Targets {
    pub fn new(
        settings: &Settings,
        real: &Schedule,
        model: &Exposure,
        null: &Effect,
    ) -> Result<Self> {
        if !settings.alpha_targets.is_empty() {
            return given(settings);
        }
        let own = Limit::Size(real.looks().iter().map(Exposure::size).fold(0.0, f64::max));
        let limit = plan::limit(settings, model)?.unwrap_or(own);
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
    if !targets.is_sorted() || targets.iter().any(|&t| t > settings.alpha * (1.0 + 1e-9)) {
        return Err(Error::new(
            Concern::Plan,
            say![Key::AlphaTargets, " must be cumulative: never falling, and never above alpha"],
        )
        .remedy("Give the total that may be spent by each look, such as 0.01,0.03,0.05."));
    }
    Ok(Targets::ByLook(targets.clone()))
}

/// The settings with their schedule replaced by this limit and these looks.
fn scheduled(
    settings: &Settings,
    model: &Exposure,
    limit: Limit,
    looks: Option<u64>,
) -> Result<Plan> {
    let mut own = Settings {
        looks,
        look_sizes: Vec::new(),
        max_expected: None,
        max_events: None,
        max_ratio: None,
        ..settings.clone()
    };
    match (limit, model) {
        (Limit::Events(events), _) => own.max_events = Some(events),
        (Limit::Size(size), Exposure::Binomial(_)) => own.max_events = Some(size as u64),
        (Limit::Size(size), Exposure::Poisson { .. } | Exposure::Dispersed { .. }) => {
            own.max_expected = Some(size);
        }
        (Limit::Size(size), Exposure::Conditional { .. }) => own.max_ratio = Some(size),
    }
    plan::stated(&own, model)?.ok_or_else(|| Error::new(Concern::Plan, "the plan has no limit"))
}

/// What the continuous flat test has spent by each real look.
fn as_flat_test(
    settings: &Settings,
    real: &Schedule,
    model: &Exposure,
    limit: Limit,
    null: &Effect,
) -> Result<SpendingFunction> {
    let (plan, gate) = (scheduled(settings, model, limit, None)?, plan::gate(settings));
    let llr = |count: u64, look: &Exposure| look.signed_llr(count, settings.margin);
    let rule = Rule::beyond(
        &llr,
        Search::new(&plan, &llr, gate, 0.0).critical_value(null, settings.alpha)?.value,
        gate,
    );
    let through = |looks: &[Exposure], cuts: &[Cut], spent: Vec<f64>| {
        let shares =
            looks.iter().zip(cuts).map(|(look, cut)| limit.share(look, cut.upper.unwrap_or(0)));
        Ok(SpendingFunction::Through(
            shares.zip(spent.into_iter().map(|a| a.min(settings.alpha))).collect(),
        ))
    };
    if let Some(long) = plan.long(&rule).filter(LongPlan::is_listed_in_part) {
        let (looks, cuts) = long.steps(model);
        return through(&looks, &cuts, long.follow(null, Clock::Continuous, &[]).0);
    }
    let (steps, cuts) = plan.lay_out(&rule)?;
    let mut moments: Vec<_> = steps.looks().iter().cloned().zip(cuts).collect();
    if let Plan::Continuous { limit: Limit::Size(end), .. } = plan {
        let between = real.looks().iter().filter(|look| look.size() > 0.0 && look.size() < end);
        moments.extend(between.map(|look| (look.clone(), rule.cut(look, Cut::default()))));
        moments.sort_by(|a, b| a.0.size().total_cmp(&b.0.size()));
    }
    let (looks, cuts): (Vec<_>, Vec<_>) = moments.into_iter().unzip();
    through(&looks, &cuts, signal_chances(&Schedule::new(looks.clone()), &cuts, gate, null))
}

fn optimal(settings: &Settings, model: &Exposure, limit: Limit) -> Result<SpendingFunction> {
    let (rr, power) = (alternative(settings), settings.power.unwrap_or(USUAL_POWER));
    let (Limit::Size(end), Tail::Upper, true, false) =
        (limit, settings.tail, rr > settings.margin, matches!(model, Exposure::Conditional { .. }))
    else {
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
    let planned = settings.looks.is_some() || !settings.look_sizes.is_empty();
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
