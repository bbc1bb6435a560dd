//! Finds the boundary of a test at each look, under its first plan and any second one.

use super::setup::Test;
use super::statistics::{Seen, Wald, WeightedLlr};
use crate::analysis::given::Given;
use crate::analysis::look_threshold::Threshold;
use crate::analysis::share::SecondPlan;
use crate::error::Result;
use crate::settings::RuleKind;
use crate::stats::boundary::{Cut, Effect, Plan, Rule, Search, finish, signal_chances, spend, tie};
use crate::stats::numeric::normal_deviate;
use crate::stats::{Exposure, Tail};
use crate::study::Edition;

/// Gives the boundaries of a range of looks under a null.
pub(super) type Boundaries<'a> =
    dyn FnMut(&Effect, std::ops::Range<usize>) -> Result<Vec<Threshold>> + 'a;

/// The alpha of a spending plan at the last look before it was amended.
#[derive(Debug, Clone, Copy)]
pub(super) struct Amendment {
    spent: f64,
    /// What the new plan would have allowed by then.
    allowed: f64,
}

impl Test<'_> {
    /// Returns the boundary at every real look, with no allowance for bias.
    pub fn thresholds(&self) -> Result<Vec<Threshold>> {
        let looks = self.real.looks();
        if let Some(given) = Given::of(self.settings) {
            let exposures: Vec<Exposure> =
                (0..looks.len()).map(|t| self.exposure(t).clone()).collect();
            return Ok(given.thresholds(
                &exposures,
                self.gate,
                self.settings.margin,
                self.has_separate_llr,
            ));
        }
        if self.settings.rule == RuleKind::Wald {
            let wald = Wald::new(self.settings)?;
            let cuts = wald.rule(&|count, look| wald.llr(count, look), self.gate).cuts(looks);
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

    /// Returns the counts that signal at a look, where any do.
    pub fn counts_of(&self, t: usize, threshold: Threshold) -> Cut {
        match (&self.drifted[t], threshold.cv) {
            _ if self.has_separate_llr => Cut::default(),
            (Some(look), Some(cv)) => {
                let cv = if self.plan.is_some() { cv } else { cv - 2.0 * tie(cv) };
                Rule::beyond(
                    &|count, look| look.signed_llr(count, self.settings.margin),
                    cv,
                    self.gate,
                )
                .cut(look, threshold.cut)
            }
            _ => threshold.cut,
        }
    }

    /// Moves the critical value halfway between the LLRs of the last count that does not signal and
    /// the first that does, at a look whose history has drifted. At either of those two LLRs, the
    /// least drift could change the count needed.
    fn between_counts(&self, t: usize, threshold: Threshold) -> Threshold {
        let look = &self.real.looks()[t];
        let llr = |count: u64| {
            self.gate.tail.towards(look.signed_llr(count, self.settings.margin)).max(0.0)
        };
        let middle = match threshold.cut {
            _ if self.drifted[t].is_none() => return threshold,
            Cut { upper: Some(needed), .. } if needed > self.gate.min_events => {
                llr(needed - 1).midpoint(llr(needed))
            }
            Cut { upper: None, lower: Some(allowed) } => llr(allowed + 1).midpoint(llr(allowed)),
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

    /// Returns whether a look signals. Counts decide where they can, so that rounding cannot flip a
    /// tie.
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
        // A flat critical value must be passed; a spending boundary's LLR is that of a count that
        // signals.
        let passes =
            |cv: f64| if self.plan.is_some() { llr > cv + tie(cv) } else { llr >= cv - tie(cv) };
        enough && self.gate.is_open(&self.real.looks()[t]) && threshold.cv.is_some_and(passes)
    }

    /// Sets up the search for boundaries once, so that `work` can try many nulls and ranges of
    /// looks cheaply.
    pub(super) fn with_boundary<T>(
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

    /// Does as [`Self::with_boundary`] does, for the first plan alone.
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

    /// Returns a flat plan's threshold. A critical value below that of a single look holds alpha
    /// only because counts are whole. An LLR that is not a count's must then reach that of the
    /// count needed.
    fn flat_threshold(&self, cut: Cut, cv: f64, look: &Exposure) -> Threshold {
        let single_look = 0.5 * normal_deviate(self.settings.alpha).powi(2);
        if self.has_separate_llr && self.edition == Edition::Current && cv < single_look {
            Threshold::of_cut(cut, look, self.settings.margin)
        } else {
            Threshold::at(cut, cv)
        }
    }

    /// Returns what had been spent when the plan was last amended, and what the new plan would have
    /// allowed by then.
    pub(super) fn before_amendment(&self, settled: &[Cut]) -> Option<Amendment> {
        let last = self.amended?.checked_sub(1).filter(|&last| last < settled.len())?;
        let targets = self.targets.as_ref()?;
        if !self.settings.alpha_targets.is_empty() {
            return None;
        }
        let look = &self.real.looks()[last];
        let spent = signal_chances(&self.real, &settled[..=last], self.gate, &self.null)[last];
        Some(Amendment { spent, allowed: targets.at(last, look, look.expected() as u64) })
    }

    /// Returns the cumulative alpha that a spending plan allows by a look. After an amendment, the
    /// alpha that is left is spread over the size that is left.
    pub(super) fn target(&self, t: usize, count: u64, before: Option<Amendment>) -> Option<f64> {
        let planned = self.targets.as_ref()?.at(t, &self.real.looks()[t], count);
        let Some(Amendment { spent, allowed }) = before.filter(|_| Some(t) >= self.amended) else {
            return Some(planned);
        };
        let alpha = self.settings.alpha;
        let share =
            if allowed < alpha { ((planned - allowed) / (alpha - allowed)).max(0.0) } else { 1.0 };
        Some(spent + (alpha - spent).max(0.0) * share)
    }
}
