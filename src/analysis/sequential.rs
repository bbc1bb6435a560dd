//! The frequentist test of one series of looks: flat, spending or Wald's, plain or calibrated.

use super::dispersion;
use super::given::Given;
use super::holding::{Holding, first_other_z};
use super::plan;
use super::results::{SequentialLook, WaldLook};
use super::share::{self, SecondPlan};
use super::spending::Targets;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::notice::say;
use crate::settings::Key;
use crate::settings::{RuleKind, Settings};
use crate::stats::bias::NormalBias;
use crate::stats::boundary::{
    Cut, Effect, Gate, Limit, Plan, Rule, Schedule, Search, Statistic, finish, signal_chances,
    spend, tie,
};
use crate::stats::numeric::normal_deviate;
use crate::stats::{Exposure, Tail};
use crate::study::campaign::Reached;
use crate::study::{Edition, limits};
use crate::text::plain;
use rayon::prelude::*;

/// The alternative and the power where a rule needs them and none is given.
pub const USUAL_RR: f64 = 2.0;
pub const USUAL_POWER: f64 = 0.8;

/// The RR that a rule is tuned to detect.
pub fn alternative(settings: &Settings) -> f64 {
    let usual = if settings.tail == Tail::Lower {
        settings.margin / USUAL_RR
    } else {
        settings.margin * USUAL_RR
    };
    settings.rr.iter().copied().find(|&rr| rr != settings.margin).unwrap_or(usual)
}

/// Wald's test of the margin against one alternative.
#[derive(Debug, Clone, Copy)]
pub struct Wald {
    null: f64,
    alternative: f64,
    pub above: f64,
    pub below: f64,
}

impl Wald {
    pub fn new(settings: &Settings) -> Result<Self> {
        let (rr, power) = (alternative(settings), settings.power.unwrap_or(USUAL_POWER));
        if settings.tail != Tail::Upper || rr <= settings.margin || power <= settings.alpha {
            return Err(Error::new(
                Concern::Plan,
                "Wald's SPRT tests for one RR above the margin, with a power above alpha",
            )
            .remedy(say![
                "Use ",
                Key::Tail.set_to("upper"),
                ", an ",
                Key::Rr.ask(),
                " above the margin and a higher ",
                Key::Power.ask(),
                "."
            ]));
        }
        let (above, below) =
            ((power / settings.alpha).ln(), ((1.0 - power) / (1.0 - settings.alpha)).ln());
        Ok(Self { null: settings.margin.ln(), alternative: rr.ln(), above, below })
    }

    pub fn llr(&self, count: u64, look: &Exposure) -> f64 {
        if look.size() == 0.0 {
            return count as f64 * (self.alternative - self.null);
        }
        let curve = look.curve(count);
        curve.at(self.alternative) - curve.at(self.null)
    }

    pub fn rule<'a>(&self, statistic: Statistic<'a>, gate: Gate) -> Rule<'a> {
        Rule { statistic, above: Some(self.above), below: Some(self.below), gate }
    }
}

/// The LLR, weighted by the share of the limit so that a flat threshold gives a Wang-Tsiatis boundary.
#[derive(Debug, Clone, Copy)]
pub struct WeightedLlr {
    margin: f64,
    /// The limit and the exponent; `None` for a level boundary.
    shape: Option<(f64, f64)>,
}

impl WeightedLlr {
    pub fn new(settings: &Settings, plan: &Plan) -> Result<Self> {
        let shape = match (plan, plan.limit()) {
            _ if settings.delta == 0.5 || settings.rule != RuleKind::Flat => None,
            (Plan::Looks(_), Limit::Size(limit)) => Some((limit, 1.0 - 2.0 * settings.delta)),
            _ => {
                return Err(Error::new(
                    Concern::Plan,
                    "a Wang-Tsiatis boundary needs planned looks",
                )
                .remedy(say![
                    "Add ",
                    Key::Looks.such_as("N"),
                    ", or set ",
                    Key::Delta.set_to("0.5"),
                    "."
                ]));
            }
        };
        Ok(Self { margin: settings.margin, shape })
    }

    pub fn weight(&self, look: &Exposure) -> f64 {
        self.shape
            .filter(|_| look.size() > 0.0)
            .map_or(1.0, |(limit, exponent)| (look.size() / limit).min(1.0).powf(exponent))
    }

    pub fn at(&self, count: u64, look: &Exposure) -> f64 {
        look.signed_llr(count, self.margin) * self.weight(look)
    }
}

/// A boundary at one look, as counts and as an LLR.
#[derive(Debug, Clone, Copy, Default)]
pub struct Threshold {
    pub cut: Cut,
    pub cv: Option<f64>,
    /// The cumulative alpha that was allowed, where a flat plan had to spend what was left.
    pub target: Option<f64>,
}

impl Threshold {
    fn at(cut: Cut, cv: f64) -> Self {
        Self { cut, cv: Some(cv), target: None }
    }

    /// A boundary that was set as a count, with the LLR that this count has.
    pub fn of_cut(cut: Cut, look: &Exposure, margin: f64) -> Self {
        let cv = cut.upper.or(cut.lower).map(|count| look.signed_llr(count, margin).abs());
        Self { cut, cv: cv.filter(|cv| cv.is_finite()), target: None }
    }

    /// A flat critical value must be passed, so it lies just below the LLR of the count needed.
    pub fn to_be_passed(self) -> Self {
        Self { cv: self.cv.map(|cv| cv - 3.0 * tie(cv)), ..self }
    }
}

/// Gives the boundaries of a range of looks under a null.
type Boundaries<'a> = dyn FnMut(&Effect, std::ops::Range<usize>) -> Result<Vec<Threshold>> + 'a;

/// What is compared with the boundary at a look.
#[derive(Debug, Clone, Copy)]
pub struct Seen {
    pub count: u64,
    /// Given when the likelihood is not that of the counts, as for a self-controlled regression.
    pub llr: Option<f64>,
}

#[derive(Debug)]
pub struct Test<'a> {
    settings: &'a Settings,
    real: Schedule,
    /// What the flat critical value is for; `None` under alpha spending.
    plan: Option<Plan>,
    targets: Option<Targets>,
    limit: Option<Limit>,
    /// The share of a plan in doses or looks, at each look.
    shares: Option<Vec<f64>>,
    /// `None` until the first plan has ended.
    second: Option<SecondPlan>,
    gate: Gate,
    null: Effect,
    settled: &'a [Cut],
    /// The first look since a spending plan was amended.
    amended: Option<usize>,
    /// The LLR is not that of the counts, so it decides and no one count does.
    own_llr: bool,
    /// A look's own exposure, where its history is not that of the schedule.
    drifted: Vec<Option<Exposure>>,
    edition: Edition,
    /// The first look whose z is not that of a stated plan.
    z_moves: Option<usize>,
    /// The number of looks before the limit was passed.
    within_limit: usize,
}

impl<'a> Test<'a> {
    /// Makes the test of looks that are one period each, and have no doses.
    #[cfg(test)]
    pub fn new(settings: &'a Settings, looks: Vec<Exposure>) -> Result<Self> {
        let reached = Reached::bare(looks.len());
        Self::along(settings, looks, &reached)
    }

    /// `looks` may not be empty, and `reached` says where the campaign stands at each.
    pub fn along(
        settings: &'a Settings,
        looks: Vec<Exposure>,
        reached: &[Reached],
    ) -> Result<Self> {
        check_size(&looks)?;
        Given::checked(settings)?;
        let model =
            match (looks.iter().find(|look| look.size() > 0.0).unwrap_or(&looks[0]), settings.z) {
                (Exposure::Binomial(_), Some(z)) => Exposure::binomial(1, z),
                (look, _) => look.resized(1.0),
            };
        // Several histories amount to a count that drifts as strata are exposed. The boundary keeps the first.
        let in_model = |look: Exposure| match (&look, &model) {
            (
                Exposure::Conditional { historical: own, .. },
                Exposure::Conditional { historical, .. },
            ) if own != historical => {
                (model.resized(look.expected() / *historical as f64), Some(look))
            }
            _ => (look, None),
        };
        let (looks, drifted) = looks.into_iter().map(in_model).unzip();
        let (real, limit) = (Schedule::new(looks), plan::limit(settings, &model)?);
        let null = Effect::fixed(settings.margin, &model);
        null.check_reach(real.looks(), settings.alpha).map_err(|_| {
            Error::new(Concern::Plan, "the expected counts are too large to follow exactly, or grow too much from the first look")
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
            (
                Some(plan::stated(settings, &model)?.unwrap_or_else(|| Plan::Looks(real.clone()))),
                None,
            )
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
            own_llr: false,
            drifted,
        };
        Ok(Self { second: test.second_plan(reached)?, ..test })
    }

    fn can_be_followed(&self) -> bool {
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

    fn second_plan_at(&self, t: usize) -> Option<&SecondPlan> {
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

    /// A campaign can stop at just its planned doses, so the look before may show the end.
    fn is_past_end(&self, t: usize, count: u64) -> bool {
        let before = self.shares_at(t).zip(t.checked_sub(1)).map(|(shares, t)| shares[t]);
        self.plan_used(t, count).is_some_and(share::is_past_end)
            || before.is_some_and(share::has_ended)
    }

    /// Applies the methods of an earlier edition, to looks that were recorded under it.
    pub fn under(self, edition: Edition) -> Self {
        Self { edition, ..self }
    }

    /// Tells the counts, which say when a limit in observed events was passed.
    pub fn having(self, seen: &[Seen]) -> Self {
        let looks = self.real.looks().iter().zip(seen);
        let within_limit =
            looks.take_while(|(look, seen)| !is_past(self.limit, look, seen.count)).count();
        Self { within_limit, ..self }
    }

    /// Returns what holds a flat plan to its alpha. Earlier editions had nothing.
    fn holding(&self) -> Option<Holding<'_>> {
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

    /// For an LLR from another likelihood than that of the counts. A self-controlled regression weighs its events
    /// anew at every look, so its critical value is that of a look after each event.
    pub fn for_own_llr(mut self) -> Self {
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
        Self { own_llr: true, ..self }
    }

    /// The counts that signal at a look, where any do.
    pub fn counts_of(&self, t: usize, threshold: Threshold) -> Cut {
        match (&self.drifted[t], threshold.cv) {
            _ if self.own_llr => Cut::default(),
            (Some(look), Some(cv)) => {
                let cv = if self.plan.is_some() { cv } else { cv - 2.0 * tie(cv) };
                Rule::beyond(&|k, look| look.signed_llr(k, self.settings.margin), cv, self.gate)
                    .cut(look, threshold.cut)
            }
            _ => threshold.cut,
        }
    }

    /// A grouped critical value is the LLR of a count that must not signal, and that of spending the LLR of one that
    /// must. Under a history that has drifted, a count's LLR is held against the middle of the two.
    fn between_counts(&self, t: usize, threshold: Threshold) -> Threshold {
        let look = &self.real.looks()[t];
        let llr = |count: u64| {
            self.gate.tail.towards(look.signed_llr(count, self.settings.margin)).max(0.0)
        };
        let middle = match threshold.cut {
            _ if self.drifted[t].is_none() => return threshold,
            Cut { upper: Some(b), .. } if b > self.gate.min_events => llr(b - 1).midpoint(llr(b)),
            Cut { upper: None, lower: Some(a) } => llr(a + 1).midpoint(llr(a)),
            _ => return threshold,
        };
        match &self.plan {
            None => Threshold { cv: Some(middle), ..threshold },
            Some(Plan::Looks(_)) => {
                Threshold { cv: threshold.cv.map(|cv| cv.max(middle)), ..threshold }
            }
            Some(_) => threshold,
        }
    }

    pub fn gate(&self) -> Gate {
        self.gate
    }

    pub fn schedule(&self) -> &Schedule {
        &self.real
    }

    /// A look's exposure, with its own history where that has drifted from the schedule's.
    pub fn exposure(&self, t: usize) -> &Exposure {
        self.drifted[t].as_ref().unwrap_or(&self.real.looks()[t])
    }

    pub fn null(&self) -> &Effect {
        &self.null
    }

    /// Says from which look a flat plan spends alpha, and why.
    fn describe_departure(&self, looks: &[SequentialLook]) -> Option<String> {
        let holding = self.holding()?;
        let first =
            looks.iter().position(|look| look.alpha_target.is_some() && !look.second_plan)?;
        let reason = if holding.has_z_moved(first) { "z differs" } else { "the looks differ" };
        Some(format!("; alpha spending from look {}, as {reason} from the plan", first + 1))
    }

    /// The plan in words. `looks` are the results of the test.
    pub fn describe(&self, looks: &[SequentialLook]) -> String {
        let settings = self.settings;
        let schedule = plan::describe(settings, &self.real.looks()[0], self.limit);
        let rule = match Given::of(settings) {
            None => {
                let method =
                    self.plan.as_ref().map_or("", |own| plan::describe_method(own, settings));
                let departure = self.describe_departure(looks).unwrap_or_default();
                format!(
                    "{}, alpha {}, {schedule}{method}{departure}",
                    describe_rule(settings),
                    plain(settings.alpha)
                )
            }
            Some(given) if self.limit.is_some() => format!("{}, {schedule}", given.describe()),
            Some(given) => given.describe(),
        };
        rule + &dispersion::describe(settings) + &share::describe_second(settings)
    }

    /// The boundary at every real look, with no allowance for bias.
    pub fn thresholds(&self) -> Result<Vec<Threshold>> {
        let looks = self.real.looks();
        if let Some(given) = Given::of(self.settings) {
            return Ok(self.given_thresholds(given));
        }
        if self.settings.rule == RuleKind::Wald {
            let wald = Wald::new(self.settings)?;
            let cuts = wald.rule(&|k, look| wald.llr(k, look), self.gate).cuts(looks);
            return Ok(cuts.into_iter().map(|cut| Threshold::at(cut, wald.above)).collect());
        }
        let thresholds =
            self.with_boundary(self.settled, |boundary| boundary(&self.null, 0..looks.len()))?;
        Ok(thresholds
            .into_iter()
            .enumerate()
            .map(|(t, threshold)| self.between_counts(t, threshold))
            .collect())
    }

    fn given_thresholds(&self, given: Given) -> Vec<Threshold> {
        let (real, margin) = (self.real.looks(), self.settings.margin);
        let own = |(look, drifted): (&Exposure, &Option<Exposure>)| {
            drifted.as_ref().unwrap_or(look).clone()
        };
        let looks: Vec<Exposure> = real.iter().zip(&self.drifted).map(own).collect();
        let threshold = |(cut, look)| match given {
            Given::CriticalValue(cv) => Threshold::at(cut, cv),
            Given::P(p) if self.own_llr => Threshold::at(cut, 0.5 * normal_deviate(p).powi(2)),
            _ => Threshold::of_cut(cut, look, margin),
        };
        given.cuts(&looks, self.gate, margin).into_iter().zip(&looks).map(threshold).collect()
    }

    /// At each look that has a bias distribution, the boundary when the null is blurred by it.
    pub fn calibrated(
        &self,
        biases: &[Option<NormalBias>],
        proceed: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Vec<Option<Threshold>>> {
        // A flat search learns from the looks before it, whereas spending starts again at each.
        let together = if self.plan.is_some() { biases.len().div_ceil(2).max(1) } else { 1 };
        let some = |(part, biases): (usize, &[Option<NormalBias>])| {
            self.with_boundary(&[], |boundary| {
                let at = |(t, bias): (usize, &Option<NormalBias>)| {
                    proceed()?;
                    // A bias so wide that the boundary cannot be followed leaves this look uncalibrated.
                    Ok(bias.and_then(|b| {
                        boundary(&self.null.biased(b.mean, b.sd), t..t + 1).ok()?.pop()
                    }))
                };
                (part * together..).zip(biases).map(at).collect::<Result<Vec<_>>>()
            })
        };
        Ok(biases
            .par_chunks(together)
            .enumerate()
            .with_max_len(1)
            .map(some)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    /// Returns the calibrated boundaries from a look on, if the bias stays as it is.
    pub fn calibrated_from(&self, first: usize, bias: NormalBias) -> Result<Vec<Threshold>> {
        let null = self.null.biased(bias.mean, bias.sd);
        self.with_boundary(&[], |boundary| boundary(&null, first..self.real.looks().len()))
    }

    /// Whether the calibrated rule signals at look `t`, and a measure that rises with the evidence.
    /// With the planned looks this needs one recursion at most, not a search.
    pub fn calibrated_signal(&self, t: usize, seen: Seen, bias: NormalBias) -> Result<(bool, f64)> {
        const NONE: (bool, f64) = (false, f64::NEG_INFINITY);
        let (look, null) = (&self.real.looks()[t], self.null.biased(bias.mean, bias.sd));
        let holding = self.holding().filter(|holding| !holding.is_as_planned(t));
        let has_z_moved = holding.as_ref().is_some_and(|holding| holding.has_z_moved(t));
        let is_flat = !has_z_moved && self.second_plan_at(t).is_none();
        let threshold = || {
            self.with_boundary(&[], |boundary| {
                Ok(boundary(&null, t..t + 1).ok().and_then(|mut b| b.pop()))
            })
        };
        let Some(plan) = self.plan.as_ref().filter(|_| is_flat) else {
            let llr = seen.llr.unwrap_or_else(|| {
                self.gate.tail.towards(look.signed_llr(seen.count, self.settings.margin))
            });
            return Ok(threshold()?
                .map_or(NONE, |b| (self.crosses(t, b, seen), b.cv.map_or(NONE.1, |cv| llr - cv))));
        };
        let llr = WeightedLlr::new(self.settings, plan)?;
        let signed = llr.at(seen.count, self.drifted[t].as_ref().unwrap_or(look));
        let value = seen.llr.map_or(self.gate.tail.towards(signed), |own| own * llr.weight(look));
        if value <= tie(0.0)
            || !self.gate.is_open(look)
            || (signed > 0.0 && seen.count < self.gate.min_events)
        {
            return Ok(NONE);
        }
        let alpha =
            Search::new(plan, &|k, look| llr.at(k, look), self.gate, 0.0).alpha_at(value, &null);
        let Ok(alpha) = alpha else { return Ok(NONE) };
        // With a steady z, holding only ever raises the flat boundary.
        let signal = alpha <= self.settings.alpha
            && (holding.is_none() || threshold()?.is_some_and(|own| self.crosses(t, own, seen)));
        Ok((signal, -alpha))
    }

    /// Lends a function from a null and a range of looks to their boundaries, which reuses its work.
    fn with_boundary<T>(
        &self,
        settled: &[Cut],
        work: impl FnOnce(&mut Boundaries) -> Result<T>,
    ) -> Result<T> {
        self.with_first_plan(settled, |first_plan| {
            work(&mut |null, range| {
                let Some(second) = self.second.as_ref().filter(|plan| plan.from < range.end) else {
                    return first_plan(null, range);
                };
                let mut thresholds = first_plan(null, 0..second.from)?;
                let later = self.under_second_plan(second, &thresholds, settled, null, range.end);
                thresholds.extend(later);
                Ok(thresholds.split_off(range.start))
            })
        })
    }

    /// Returns the boundaries of a second plan up to a number of looks, given those of the first.
    fn under_second_plan(
        &self,
        second: &SecondPlan,
        first: &[Threshold],
        settled: &[Cut],
        null: &Effect,
        looks: usize,
    ) -> Vec<Threshold> {
        let unsettled = first.iter().skip(settled.len()).map(|threshold| threshold.cut);
        let kept: Vec<Cut> = settled.iter().copied().chain(unsettled).collect();
        let spent = finish(&self.real, &kept[..second.from]).power(self.gate, null);
        let cuts =
            spend(&self.real, (&kept, looks), self.gate, null, &|t, _| second.target(t, spent));
        let threshold = |t: usize| {
            let reached = Threshold::of_cut(cuts[t], &self.real.looks()[t], self.settings.margin);
            let threshold = if self.plan.is_some() { reached.to_be_passed() } else { reached };
            Threshold { target: Some(second.target(t, spent)), ..threshold }
        };
        (second.from..looks).map(threshold).collect()
    }

    /// Lends the same function for the first plan alone.
    fn with_first_plan<T>(
        &self,
        settled: &[Cut],
        work: impl FnOnce(&mut Boundaries) -> Result<T>,
    ) -> Result<T> {
        let looks = self.real.looks();
        let Some(plan) = &self.plan else {
            let before = self.before_amendment(settled);
            return work(&mut |null, range| {
                null.check_reach(looks, self.settings.alpha)?;

                let cuts = spend(&self.real, (settled, range.end), self.gate, null, &|t, count| {
                    self.target(t, count, before).unwrap_or(0.0)
                });
                Ok(range
                    .map(|t| Threshold::of_cut(cuts[t], &looks[t], self.settings.margin))
                    .collect())
            });
        };
        let llr = WeightedLlr::new(self.settings, plan)?;
        let statistic = |count: u64, look: &Exposure| llr.at(count, look);
        let mut search = Search::new(plan, &statistic, self.gate, 0.0);
        work(&mut |null, range| {
            let cv = search.critical_value(null, self.settings.alpha)?.value;
            let holding = self
                .holding()
                .filter(|holding| !settled.is_empty() || !holding.is_as_planned(range.end - 1));
            let from = if holding.is_some() { 0 } else { range.start };
            let looks = &looks[from..range.end];
            let cuts = Rule::beyond(&statistic, cv, self.gate).cuts(looks);
            let flat = |(cut, look)| self.flat_threshold(cut, cv / llr.weight(look), look);
            let flat = cuts.into_iter().zip(looks).map(flat).collect();
            Ok(match holding {
                Some(holding) => holding.hold(flat, settled, null).split_off(range.start),
                None => flat,
            })
        })
    }

    /// A critical value below that of a single look holds alpha only because counts are whole. An
    /// LLR that is not a count's must then reach that of the count needed.
    fn flat_threshold(&self, cut: Cut, cv: f64, look: &Exposure) -> Threshold {
        let single_look = 0.5 * normal_deviate(self.settings.alpha).powi(2);
        if self.own_llr && self.edition == Edition::Current && cv < single_look {
            Threshold::of_cut(cut, look, self.settings.margin)
        } else {
            Threshold::at(cut, cv)
        }
    }

    /// What had been spent when the plan was last amended, and what the new plan would have allowed by then.
    fn before_amendment(&self, settled: &[Cut]) -> Option<(f64, f64)> {
        let last = self.amended?.checked_sub(1).filter(|&last| last < settled.len())?;
        let (targets, look) = (self.targets.as_ref()?, &self.real.looks()[last]);
        let spent = signal_chances(&self.real, &settled[..=last], self.gate, &self.null)[last];
        self.settings
            .alpha_targets
            .is_empty()
            .then(|| (spent, targets.at(last, look, look.expected() as u64)))
    }

    /// After an amendment, the alpha that is left is spread over the size that is left.
    fn target(&self, t: usize, count: u64, before: Option<(f64, f64)>) -> Option<f64> {
        let (planned, alpha) =
            (self.targets.as_ref()?.at(t, &self.real.looks()[t], count), self.settings.alpha);
        Some(before.filter(|_| Some(t) >= self.amended).map_or(planned, |(spent, allowed)| {
            let share = if allowed < alpha {
                ((planned - allowed) / (alpha - allowed)).max(0.0)
            } else {
                1.0
            };
            spent + (alpha - spent).max(0.0) * share
        }))
    }

    /// Counts decide, so that rounding cannot flip a tie.
    pub fn crosses(&self, t: usize, threshold: Threshold, seen: Seen) -> bool {
        let Some(llr) = seen.llr else {
            let cut = if self.drifted[t].is_some() {
                self.counts_of(t, threshold)
            } else {
                threshold.cut
            };
            return cut.is_above(seen.count)
                || (self.gate.tail != Tail::Upper && cut.is_below(seen.count));
        };
        let enough = seen.count >= self.gate.min_events || self.gate.tail == Tail::Lower;
        // A flat critical value must be passed; a spending boundary's LLR is that of a count that signals.
        let passes =
            |cv: f64| if self.plan.is_some() { llr > cv + tie(cv) } else { llr >= cv - tie(cv) };
        enough && self.gate.is_open(&self.real.looks()[t]) && threshold.cv.is_some_and(passes)
    }

    /// The test at every real look.
    pub fn run(&self, seen: &[Seen]) -> Result<Vec<SequentialLook>> {
        let mut thresholds = self.thresholds()?;
        for (threshold, &cut) in thresholds.iter_mut().zip(self.settled) {
            threshold.cut = cut;
        }
        let cuts: Vec<Cut> = thresholds.iter().map(|threshold| threshold.cut).collect();
        let spent = signal_chances(&self.real, &cuts, self.gate, &self.null);
        let wald =
            (self.settings.rule == RuleKind::Wald).then(|| Wald::new(self.settings)).transpose()?;
        let (mut accepted, mut signalled, before) =
            (false, false, self.before_amendment(self.settled));
        let given = Given::of(self.settings);
        let by_count = matches!(given, Some(Given::Counts(_)))
            || (matches!(given, Some(Given::P(_))) && !self.own_llr);
        let look = |(t, look): (usize, &Exposure)| {
            let Threshold { cut, cv, target } = thresholds[t];
            let count = seen[t].count;
            accepted |= wald.is_some() && !signalled && cut.is_below(count);
            let tested = Seen { llr: seen[t].llr.filter(|_| wald.is_none()), count };
            let signal = !accepted
                && if by_count {
                    cut.is_above(count)
                } else {
                    self.crosses(t, thresholds[t], tested)
                };
            signalled |= signal;
            let shown =
                if wald.is_some() || by_count { cut } else { self.counts_of(t, thresholds[t]) };
            SequentialLook {
                cv,
                cut,
                events_needed: shown.upper,
                lower_boundary: shown.lower,
                alpha_spent: Some(spent[t]),
                alpha_target: target.or(self.target(t, cut.upper.unwrap_or(count), before)),
                signal,
                plan_used: self.plan_used(t, count),
                past_limit: self.is_past_end(t, count),
                second_plan: self.second_plan_at(t).is_some(),
                can_be_followed: self.can_be_followed(),
                wald: wald.map(|wald| WaldLook {
                    llr: wald.llr(count, look),
                    accept_below: wald.below,
                    accepted,
                }),
            }
        };
        Ok(self.real.looks().iter().enumerate().map(look).collect())
    }
}

fn is_past(limit: Option<Limit>, look: &Exposure, count: u64) -> bool {
    limit.is_some_and(|limit| limit.share(look, count) > 1.0 + 1e-9)
}

/// Profiles and added sites bring totals that no reader has held to the limits.
fn check_size(looks: &[Exposure]) -> Result<()> {
    let ratios = || {
        looks
            .iter()
            .flat_map(|look| if let Exposure::Binomial(trials) = look { &trials[..] } else { &[] })
            .map(|t| t.z)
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

/// The frequentist rule in words.
pub fn describe_rule(settings: &Settings) -> String {
    use crate::settings::SpendingKind;
    if let Some(given) = Given::of(settings) {
        return given.describe();
    }
    let rule = match (settings.rule, settings.spending) {
        (RuleKind::Flat, _) if settings.delta == 0.5 => "MaxSPRT".into(),
        (RuleKind::Flat, _) => format!("Wang-Tsiatis boundary (delta {})", plain(settings.delta)),
        (RuleKind::Wald, _) => format!("Wald's SPRT for RR {}", plain(alternative(settings))),
        _ if !settings.alpha_targets.is_empty() => "Alpha spending by given targets".into(),
        (_, SpendingKind::Power) => {
            format!("Power-type alpha spending (rho {})", plain(settings.rho))
        }
        (_, SpendingKind::Pocock) => "Pocock-type alpha spending".into(),
        (_, SpendingKind::ObrienFleming) => "O'Brien-Fleming-type alpha spending".into(),
        (_, SpendingKind::Wald) => "Wald-type alpha spending".into(),
        (_, SpendingKind::Optimal) => {
            format!("Optimal alpha spending for RR {}", plain(alternative(settings)))
        }
    };
    match settings.tail {
        Tail::Upper => rule,
        Tail::Lower => format!("{rule}, for a deficit"),
        Tail::Two => format!("{rule}, two-sided"),
    }
}
