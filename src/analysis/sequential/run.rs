//! Applies a test to the counts, look by look.

use super::setup::Test;
use super::statistics::{Seen, Wald};
use crate::analysis::given::Given;
use crate::analysis::look_threshold::Threshold;
use crate::analysis::results::look::{SequentialLook, WaldLook};
use crate::error::Result;
use crate::settings::RuleKind;
use crate::stats::Exposure;
use crate::stats::boundary::{Cut, signal_chances};

impl Test<'_> {
    /// Applies the test at every real look.
    pub fn run(&self, seen: &[Seen]) -> Result<Vec<SequentialLook>> {
        let mut thresholds = self.thresholds()?;
        for (threshold, &cut) in thresholds.iter_mut().zip(self.settled) {
            threshold.cut = cut;
        }
        let cuts: Vec<Cut> = thresholds.iter().map(|threshold| threshold.cut).collect();
        let spent = signal_chances(&self.real, &cuts, self.gate, &self.null);
        let wald =
            (self.settings.rule == RuleKind::Wald).then(|| Wald::new(self.settings)).transpose()?;
        let mut accepted = false;
        let mut signalled = false;
        let before = self.before_amendment(self.settled);
        let by_count = Given::of(self.settings)
            .is_some_and(|given| given.is_decided_by_count(self.has_separate_llr));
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
