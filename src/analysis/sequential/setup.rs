//! Sets up the test of one series: its looks, its plan, and how much of that plan each look uses.

use super::holding::{Holding, first_other_z};
use super::statistics::Seen;
use crate::analysis::given::Given;
use crate::analysis::share::{self, SecondPlan};
use crate::analysis::spending::Targets;
use crate::analysis::{dispersion, plan};
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::{RuleKind, Settings};
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, Effect, Gate, Limit, Plan, Schedule};
use crate::study::campaign::Reached;
use crate::study::{Edition, limits};

/// A plan beside the looks that really came. Methods take the look `t`, counted from 0.
#[derive(Debug)]
pub struct Test<'a> {
    pub(super) settings: &'a Settings,
    /// The looks that really came.
    pub(super) real: Schedule,
    /// What the flat critical value is for; `None` under alpha spending.
    pub(super) plan: Option<Plan>,
    pub(super) targets: Option<Targets>,
    pub(super) limit: Option<Limit>,
    /// The share of a plan in doses or looks, at each look.
    pub(super) shares: Option<Vec<f64>>,
    /// `None` until the first plan has ended.
    pub(super) second: Option<SecondPlan>,
    pub(super) gate: Gate,
    pub(super) null: Effect,
    /// The boundaries of the looks that are on record, which no later plan may move.
    pub(super) settled: &'a [Cut],
    /// The first look since a spending plan was amended.
    pub(super) amended: Option<usize>,
    /// The LLR is not that of the counts, so it decides and no one count does.
    pub(super) has_separate_llr: bool,
    /// A look's own exposure, where its history is not that of the schedule.
    pub(super) drifted: Vec<Option<Exposure>>,
    pub(super) edition: Edition,
    /// The first look whose z is not that of a stated plan.
    pub(super) z_moves: Option<usize>,
    /// The number of looks before the limit was passed.
    pub(super) within_limit: usize,
}

impl<'a> Test<'a> {
    /// Makes the test of looks that are one period each, and have no doses.
    #[cfg(test)]
    pub fn new(settings: &'a Settings, looks: Vec<Exposure>) -> Result<Self> {
        let reached = Reached::bare(looks.len());
        Self::along(settings, looks, &reached)
    }

    /// Sets up the test. `looks` may not be empty, and `reached` says where the campaign stands at
    /// each.
    pub fn along(
        settings: &'a Settings,
        looks: Vec<Exposure>,
        reached: &[Reached],
    ) -> Result<Self> {
        check_size(&looks)?;
        Given::checked(settings)?;
        let first = looks.iter().find(|look| look.size() > 0.0).unwrap_or(&looks[0]);
        let model = match (first, settings.z) {
            (Exposure::Binomial(_), Some(z)) => Exposure::binomial(1, z),
            (look, _) => look.resized(1.0),
        };
        // Several histories amount to a count that drifts as strata are exposed. The boundary keeps
        // the first.
        let in_model = |look: Exposure| match (&look, &model) {
            (
                Exposure::Conditional { historical: of_look, .. },
                Exposure::Conditional { historical, .. },
            ) if of_look != historical => {
                (model.resized(look.expected() / *historical as f64), Some(look))
            }
            _ => (look, None),
        };
        let (looks, drifted) = looks.into_iter().map(in_model).unzip();
        let real = Schedule::new(looks);
        let limit = plan::limit(settings, &model)?;
        let null = Effect::fixed(settings.margin, &model);
        null.check_reach(real.looks(), settings.alpha).map_err(|_| {
            let problem = "the expected counts are too large to follow exactly, \
                           or grow too much from the first look";
            Error::new(Concern::Plan, problem)
                .remedy("Check the rates and their units, or merge the first looks.")
        })?;
        let shares = share::by_look(settings, reached)?;
        let (plan, targets) = if let Some(shares) = &shares {
            (None, Some(Targets::by_shares(settings, shares)?))
        } else if settings.rule == RuleKind::Spending {
            (None, Some(Targets::new(settings, &real, &model, &null)?))
        } else if dispersion::takes_any_looks(settings) {
            (Some(Plan::Looks(real.clone())), None)
        } else {
            let stated = plan::stated(settings, &model)?;
            (Some(stated.unwrap_or_else(|| Plan::Looks(real.clone()))), None)
        };
        let is_within = |look: &&Exposure| !is_past(limit, look, 0);
        let test = Self {
            edition: Edition::Current,
            shares,
            second: None,
            z_moves: limit.and_then(|_| first_other_z(real.looks(), &model)),
            within_limit: real.looks().iter().take_while(is_within).count(),
            settings,
            real,
            plan,
            targets,
            limit,
            gate: plan::gate(settings),
            null,
            settled: &[],
            amended: None,
            has_separate_llr: false,
            drifted,
        };
        Ok(Self { second: test.second_plan(reached)?, ..test })
    }

    pub(super) fn can_be_followed(&self) -> bool {
        share::can_be_followed(self.settings, matches!(self.limit, Some(Limit::Events(_))))
    }

    fn second_plan(&self, reached: &[Reached]) -> Result<Option<SecondPlan>> {
        if !self.settings.has_second_plan() || (self.limit.is_none() && self.shares.is_none()) {
            return Ok(None);
        }
        if !self.can_be_followed() {
            return Err(share::nothing_to_follow());
        }
        let has_ended = |&t: &usize| self.plan_used(t, 0).is_some_and(share::has_ended);
        SecondPlan::new(self.settings, reached, (0..self.real.looks().len()).find(has_ended))
    }

    pub(super) fn second_plan_at(&self, t: usize) -> Option<&SecondPlan> {
        self.second.as_ref().filter(|second| t >= second.from)
    }

    /// Returns the share at every look of the plan in force at this one, if that is by share.
    fn shares_at(&self, t: usize) -> Option<&[f64]> {
        self.second_plan_at(t).map(|second| &second.shares[..]).or(self.shares.as_deref())
    }

    /// Returns the share that has been used of the plan in force at a look.
    pub fn plan_used(&self, t: usize, count: u64) -> Option<f64> {
        match (self.shares_at(t), Given::of(self.settings)) {
            (Some(shares), _) => Some(shares[t]),
            (_, Some(Given::Counts(counts))) => Some((t + 1) as f64 / counts.len() as f64),
            _ => self.limit.map(|limit| limit.share(&self.real.looks()[t], count)),
        }
    }

    /// Returns whether a look comes after the end of its plan. A campaign can stop at just its
    /// planned doses, so the look before may show the end.
    pub(super) fn is_past_end(&self, t: usize, count: u64) -> bool {
        let before = self.shares_at(t).zip(t.checked_sub(1)).map(|(shares, t)| shares[t]);
        self.plan_used(t, count).is_some_and(share::is_past_end)
            || before.is_some_and(share::has_ended)
    }

    /// Applies the methods of an earlier edition, to looks that were recorded under it.
    pub fn under(self, edition: Edition) -> Self {
        Self { edition, ..self }
    }

    /// Takes note of the counts, which say when a limit in observed events was passed.
    pub fn having(self, seen: &[Seen]) -> Self {
        let looks = self.real.looks().iter().zip(seen);
        let within_limit =
            looks.take_while(|(look, seen)| !is_past(self.limit, look, seen.count)).count();
        Self { within_limit, ..self }
    }

    /// Returns what holds a flat plan to its alpha. Earlier editions had nothing.
    pub(super) fn holding(&self) -> Option<Holding<'_>> {
        Some(Holding {
            plan: self.plan.as_ref().filter(|_| self.edition == Edition::Current)?,
            real: &self.real,
            gate: self.gate,
            alpha: self.settings.alpha,
            margin: self.settings.margin,
            z_moves: self.z_moves,
            within_limit: self.within_limit,
        })
    }

    /// Keeps the plain boundaries of the first looks as they were under an earlier plan.
    pub fn after(self, settled: &'a [Cut], amended: Option<usize>) -> Self {
        Self { settled, amended, ..self }
    }

    /// Adapts the test to an LLR from another likelihood than that of the counts. A self-controlled
    /// regression weighs its events anew at every look, so its critical value is that of a look
    /// after each event.
    pub fn with_separate_llr(mut self) -> Self {
        if let Some(Plan::Looks(planned)) = &self.plan
            && let Some(last @ Exposure::Binomial(_)) =
                planned.looks().iter().rfind(|look| look.size() > 0.0)
            && (self.limit.is_none()
                || self.settings.looks.is_some()
                || !self.settings.look_sizes.is_empty())
        {
            // Beyond 200 events a look at each adds nothing to looks half a per cent apart.
            let next = |&n: &f64| (n < last.size()).then(|| (1.005 * n).ceil().min(last.size()));
            let looks = std::iter::successors(Some(1.0), next).map(|n| last.resized(n));
            self.plan = Some(Plan::Looks(Schedule::new(looks.collect())));
        }
        Self { has_separate_llr: true, ..self }
    }

    pub fn gate(&self) -> Gate {
        self.gate
    }

    pub fn schedule(&self) -> &Schedule {
        &self.real
    }

    /// Returns a look's exposure, with its own history where that has drifted from the schedule's.
    pub fn exposure(&self, t: usize) -> &Exposure {
        self.drifted[t].as_ref().unwrap_or(&self.real.looks()[t])
    }

    pub fn null(&self) -> &Effect {
        &self.null
    }
}

fn is_past(limit: Option<Limit>, look: &Exposure, count: u64) -> bool {
    limit.is_some_and(|limit| limit.share(look, count) > 1.0 + 1e-9)
}

/// Refuses binomial totals that are too large to follow. Profiles and added sites bring totals that
/// no reader has checked.
fn check_size(looks: &[Exposure]) -> Result<()> {
    let ratios = || {
        looks
            .iter()
            .flat_map(|look| if let Exposure::Binomial(trials) = look { &trials[..] } else { &[] })
            .map(|group| group.z)
    };
    let Some(first) = ratios().next() else { return Ok(()) };
    let (what, limit) = if ratios().all(|z| z == first) {
        ("events", limits::COUNT as u64)
    } else {
        ("events with a changing z", limits::CHANGING_Z_EVENTS)
    };
    if looks.iter().any(|look| look.size() > limit as f64) {
        Err(limits::exceeded(what, limit))
    } else {
        Ok(())
    }
}
