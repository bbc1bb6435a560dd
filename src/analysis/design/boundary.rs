//! Builds the boundary of a plan from its settings, for any rule on counts.

use crate::analysis::bayesian::Bayesian;
use crate::analysis::given::{Given, minus_log_p};
use crate::analysis::look_threshold::Threshold;
use crate::analysis::rules::e_value;
use crate::analysis::sequential::{Wald, WeightedLlr};
use crate::analysis::spending::Targets;
use crate::analysis::{bias, dispersion, plan};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::settings::{Key, Model, RuleKind, Settings, TestKind};
use crate::stats::boundary::{
    Clock, Cut, Effect, Gate, Limit, LongPlan, Performance, Plan, Rule, Schedule, Search, Stopped,
    finish, performance, signal_chances, spend,
};
use crate::stats::{Density, Exposure};
use std::sync::{Arc, OnceLock};

/// Returns the model, as stated or as the other settings imply.
pub fn model(settings: &Settings) -> Result<Exposure> {
    let implied = match settings {
        Settings { historical_events: Some(_), .. } | Settings { max_ratio: Some(_), .. } => {
            Model::Conditional
        }
        Settings { z: Some(_), .. } | Settings { max_events: Some(_), .. } => Model::Binomial,
        _ => Model::Poisson,
    };
    let conflict = |key: Key, model: &str| {
        let problem =
            format!(" belongs to the {model} model, which conflicts with the other settings");
        let advice = say!["Drop ", key.reset(), ", or use ", Key::Model.set_to(model), " alone."];
        Err(Error::new(Concern::Plan, say![key, problem]).remedy(advice))
    };
    match (settings.model.unwrap_or(implied), settings.z, settings.historical_events) {
        (Model::Poisson | Model::Conditional, Some(_), _) => conflict(Key::Z, "binomial"),
        (Model::Poisson | Model::Binomial, _, Some(_)) => {
            conflict(Key::HistoricalEvents, "conditional")
        }
        (Model::Poisson, ..) => Ok(Exposure::Poisson { expected: 1.0 }),
        (Model::Binomial, z, _) => Ok(Exposure::binomial(1, z.unwrap_or(1.0))),
        (Model::Conditional, _, Some(historical)) => {
            Ok(Exposure::Conditional { ratio: 1.0, historical })
        }
        (Model::Conditional, _, None) => Err(Error::new(
            Concern::Plan,
            "the conditional model needs the number of historical events",
        )
        .remedy(say!["Add ", Key::HistoricalEvents.such_as("N"), "."])),
    }
}

/// The truth under which a plan is scored: an RR, and the bias that the settings state.
#[derive(Debug, Clone)]
pub struct Truth {
    pub model: Exposure,
    unbiased: Effect,
    biased: Effect,
}

impl Truth {
    pub fn new(settings: &Settings) -> Result<Self> {
        let model = dispersion::exposure(settings, model(settings)?)?;
        dispersion::check_design(settings)?;
        let unbiased = Effect::fixed(1.0, &model);
        let biased = bias::fixed(settings)
            .map_or(unbiased.clone(), |bias| unbiased.biased(bias.mean, bias.sd));
        Ok(Self { model, unbiased, biased })
    }

    /// Returns the effect that the counts follow at a true RR, with the stated bias.
    pub fn at(&self, rr: f64) -> Effect {
        self.biased.biased(rr.ln(), 0.0)
    }

    /// Returns the null that a threshold is set against.
    pub fn assumed_null(&self, settings: &Settings) -> Effect {
        let effect = if settings.calibrate { &self.biased } else { &self.unbiased };
        effect.biased(settings.margin.ln(), 0.0)
    }
}

/// The counts that signal at each look of a plan, or at each step of a continuous one.
#[derive(Debug)]
pub struct Boundary {
    pub plan: Plan,
    pub schedule: Schedule,
    pub cuts: Vec<Cut>,
    pub gate: Gate,
    /// The one threshold on the LLR scale, if the rule has one.
    pub cv: Option<f64>,
    /// The cumulative alpha allowed at each look, under spending.
    pub targets: Vec<f64>,
    /// What turns `cv` into each look's threshold.
    weighting: Option<WeightedLlr>,
    /// If there is one, the schedule and cuts only list its steps.
    pub long: Option<LongPlan>,
    end: OnceLock<Stopped>,
}

/// Returns the plan that the settings state, and refuses settings that state none.
pub fn stated_plan(settings: &Settings, model: &Exposure) -> Result<Plan> {
    plan::stated(settings, model)?.ok_or_else(|| {
        Error::new(Concern::Plan, "the plan has no limit").remedy(say![
            "Add ",
            plan::limit_key(model).ask(),
            ", or give ",
            Key::Rr.ask(),
            " and ",
            Key::Power.ask(),
            " to find the limit."
        ])
    })
}

/// Returns the bias that the corrected rule subtracts.
pub fn correction(settings: &Settings) -> Result<Option<Arc<Density>>> {
    match (settings.test, bias::fixed(settings)) {
        (TestKind::Corrected, None) => {
            Err(Error::new(Concern::Plan, "the corrected rule needs a bias to correct for")
                .remedy(say!["Add ", Key::BiasMean.ask(), " and ", Key::BiasSd.ask(), "."]))
        }
        (TestKind::Corrected, Some(bias)) => Ok(Some(Density::normal(bias.mean, bias.sd).into())),
        _ => Ok(None),
    }
}

impl Boundary {
    /// Finds the boundary of the test and the rule that the settings choose.
    pub fn new(settings: &Settings, truth: &Truth) -> Result<Self> {
        let plan = stated_plan(settings, &truth.model)?;
        let gate = plan::gate(settings);
        let null = truth.assumed_null(settings);
        if let Some(given) = Given::checked(settings)? {
            return Self::of_given(given, settings, plan);
        }
        match (settings.test, settings.rule) {
            (TestKind::MaxSprt, RuleKind::Flat) => {
                let llr = WeightedLlr::new(settings, &plan)?;
                let statistic = |count: u64, look: &Exposure| llr.at(count, look);
                let cv = Search::new(&plan, &statistic, gate, 0.0)
                    .critical_value(&null, settings.alpha)?
                    .value;
                Ok(Self {
                    cv: Some(cv),
                    weighting: Some(llr),
                    ..Self::of_rule(plan, &Rule::beyond(&statistic, cv, gate))?
                })
            }
            (TestKind::MaxSprt, RuleKind::Wald) => {
                let wald = Wald::new(settings)?;
                Ok(Self {
                    cv: Some(wald.above),
                    ..Self::of_rule(plan, &wald.rule(&|count, look| wald.llr(count, look), gate))?
                })
            }
            (TestKind::MaxSprt, RuleKind::Spending) => Self::by_spending(settings, plan, truth),
            (TestKind::EValue, _) => {
                let bayesian = Bayesian::new(settings)?;
                let statistic =
                    |count: u64, look: &Exposure| e_value::statistic(&bayesian, count, look);
                let threshold = e_value::threshold(settings);
                Self::of_rule(plan, &Rule::beyond(&statistic, threshold, bayesian.gate()))
            }
            _ => {
                let bayesian = Bayesian::new(settings)?;
                let bias = correction(settings)?;
                let statistic =
                    |count: u64, look: &Exposure| bayesian.statistic(count, look, bias.as_ref());
                let threshold = bayesian.rule.threshold();
                Self::of_rule(plan, &Rule::beyond(&statistic, threshold, bayesian.gate()))
            }
        }
    }

    fn of_given(given: Given, settings: &Settings, plan: Plan) -> Result<Self> {
        let gate = plan::gate(settings);
        let margin = settings.margin;
        match (given, &plan) {
            _ if settings.test != TestKind::MaxSprt => Err(Error::new(
                Concern::Plan,
                "a threshold on the counts is given, which conflicts with this test",
            )
            .remedy(say![
                "Drop the threshold, or use ",
                Key::Test.set_to("maxsprt"),
                "."
            ])),
            (Given::CriticalValue(cv), _) => Ok(Self {
                cv: Some(cv),
                ..Self::of_rule(
                    plan,
                    &Rule::beyond(&|count, look| look.signed_llr(count, margin), cv, gate),
                )?
            }),
            (Given::P(p), _) => Self::of_rule(
                plan,
                &Rule::beyond(&|count, look| minus_log_p(count, look, margin), -p.ln(), gate),
            ),
            (Given::Counts(counts), Plan::Looks(schedule))
                if schedule.looks().len() == counts.len() =>
            {
                let cuts = given.cuts(schedule.looks(), gate, margin);
                let schedule = schedule.clone();
                Ok(Self::of_cuts(plan, schedule, cuts, gate))
            }
            (Given::Counts(counts), _) => Err(Error::new(
                Concern::Plan,
                say![Key::EventsNeeded, " must have one count for each planned look"],
            )
            .remedy(say![
                "Give ",
                Key::Looks.set_to(counts.len().to_string()),
                format!(", or {} ", counts.len()),
                Key::LookSizes.ask(),
                "."
            ])),
        }
    }

    fn of_cuts(plan: Plan, schedule: Schedule, cuts: Vec<Cut>, gate: Gate) -> Self {
        Self {
            plan,
            schedule,
            cuts,
            gate,
            cv: None,
            targets: Vec::new(),
            weighting: None,
            long: None,
            end: OnceLock::new(),
        }
    }

    /// Lays out a rule with a known threshold over a plan.
    pub fn of_rule(plan: Plan, rule: &Rule) -> Result<Self> {
        if let (Some(long), Plan::Continuous { model, .. }) = (plan.long(rule), &plan) {
            let (looks, cuts) = long.steps(model);
            return Ok(Self {
                long: Some(long),
                ..Self::of_cuts(plan, Schedule::new(looks), cuts, rule.gate)
            });
        }
        let (schedule, cuts) = plan.lay_out(rule)?;
        let schedule = schedule.into_owned();
        Ok(Self::of_cuts(plan, schedule, cuts, rule.gate))
    }

    fn by_spending(settings: &Settings, plan: Plan, truth: &Truth) -> Result<Self> {
        let Plan::Looks(schedule) = plan.clone() else {
            let limit = if matches!(plan.limit(), Limit::Events(_)) {
                say!["Give the limit as ", Key::MaxRatio.ask(), ", and add"]
            } else {
                "Add".into()
            };
            return Err(Error::new(
                Concern::Plan,
                "a design with alpha spending needs the looks at which alpha is spent",
            )
            .remedy(say![
                limit,
                " ",
                Key::Looks.such_as("N"),
                " or ",
                Key::LookSizes.ask(),
                "."
            ]));
        };
        let gate = plan::gate(settings);
        let looks = schedule.looks();
        let targets = Targets::new(
            settings,
            &schedule,
            &truth.model,
            &truth.unbiased.biased(settings.margin.ln(), 0.0),
        )?;
        let targets: Vec<f64> =
            looks.iter().enumerate().map(|(t, look)| targets.at(t, look, 0)).collect();
        let null = truth.assumed_null(settings);
        null.check_reach(looks, settings.alpha)?;
        let cuts = spend(&schedule, (&[], looks.len()), gate, &null, &|t, _| targets[t]);
        Ok(Self { targets, ..Self::of_cuts(plan, schedule, cuts, gate) })
    }

    /// Returns what the time to a signal is measured in.
    pub fn clock(&self) -> Clock {
        match (&self.plan, self.plan.limit()) {
            (Plan::Looks(_), _) => Clock::Looks,
            (_, Limit::Events(limit)) => Clock::Events(limit),
            (_, Limit::Size(_)) => Clock::Continuous,
        }
    }

    /// Returns the chance of a signal by the end of the plan.
    pub fn power(&self, effect: &Effect) -> f64 {
        match &self.long {
            Some(long) => long.chance(effect, 1e-15),
            None => {
                self.end.get_or_init(|| finish(&self.schedule, &self.cuts)).power(self.gate, effect)
            }
        }
    }

    /// Returns the chance of a signal by each look under the null, and the performance under each
    /// effect.
    pub fn follow(&self, null: &Effect, effects: &[Effect]) -> (Vec<f64>, Vec<Performance>) {
        let Self { schedule, cuts, gate, .. } = self;
        match &self.long {
            Some(long) => long.follow(null, self.clock(), effects),
            None => rayon::join(
                || signal_chances(schedule, cuts, *gate, null),
                || performance(schedule, cuts, *gate, self.clock(), effects),
            ),
        }
    }

    /// Returns the boundary at a look as an LLR.
    pub fn llr(&self, t: usize, margin: f64) -> Option<f64> {
        let look = &self.schedule.looks()[t];
        let level = self.cv.map(|cv| cv / self.weighting.map_or(1.0, |llr| llr.weight(look)));
        level.or_else(|| Threshold::of_cut(self.cuts[t], look, margin).cv)
    }
}
