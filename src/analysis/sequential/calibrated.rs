//! The sequential test when its null allows for the bias of the negative controls.

use super::setup::Test;
use super::statistics::{Seen, WeightedLlr};
use crate::analysis::look_threshold::Threshold;
use crate::error::Result;
use crate::stats::bias::NormalBias;
use crate::stats::boundary::{Search, tie};
use rayon::prelude::*;

impl Test<'_> {
    /// Returns the boundary at each look that has a bias distribution, with the null widened by it.
    /// `proceed` is called at every look, and may cancel the work.
    pub fn calibrated(
        &self,
        biases: &[Option<NormalBias>],
        proceed: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Vec<Option<Threshold>>> {
        // A flat search learns from the looks before it, whereas spending starts again at each.
        let chunk_size = if self.plan.is_some() { biases.len().div_ceil(2).max(1) } else { 1 };
        let of_chunk = |(chunk, biases): (usize, &[Option<NormalBias>])| {
            self.with_boundary(&[], |boundary| {
                let at = |(t, bias): (usize, &Option<NormalBias>)| {
                    proceed()?;
                    // A bias so wide that the boundary cannot be followed leaves this look
                    // uncalibrated.
                    Ok(bias.and_then(|bias| {
                        boundary(&self.null.biased(bias.mean, bias.sd), t..t + 1).ok()?.pop()
                    }))
                };
                (chunk * chunk_size..).zip(biases).map(at).collect::<Result<Vec<_>>>()
            })
        };
        let chunks = biases.par_chunks(chunk_size).enumerate().with_max_len(1);
        Ok(chunks.map(of_chunk).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Returns the calibrated boundaries from a look on, if the bias stays as it is.
    pub fn calibrated_from(&self, first: usize, bias: NormalBias) -> Result<Vec<Threshold>> {
        let null = self.null.biased(bias.mean, bias.sd);
        self.with_boundary(&[], |boundary| boundary(&null, first..self.real.looks().len()))
    }

    /// Returns whether the calibrated rule signals at look `t`, and a measure that rises with the
    /// evidence. With the planned looks this needs one recursion at most, not a search.
    pub fn calibrated_signal(&self, t: usize, seen: Seen, bias: NormalBias) -> Result<(bool, f64)> {
        const NO_SIGNAL: (bool, f64) = (false, f64::NEG_INFINITY);
        let look = &self.real.looks()[t];
        let null = self.null.biased(bias.mean, bias.sd);
        let holding = self.holding().filter(|holding| !holding.is_as_planned(t));
        let has_z_moved = holding.as_ref().is_some_and(|holding| holding.has_z_moved(t));
        let is_flat = !has_z_moved && self.second_plan_at(t).is_none();
        let threshold = || {
            self.with_boundary(&[], |boundary| {
                Ok(boundary(&null, t..t + 1).ok().and_then(|mut found| found.pop()))
            })
        };
        let Some(plan) = self.plan.as_ref().filter(|_| is_flat) else {
            let llr = seen.llr.unwrap_or_else(|| {
                self.gate.tail.towards(look.signed_llr(seen.count, self.settings.margin))
            });
            let Some(threshold) = threshold()? else { return Ok(NO_SIGNAL) };
            let strength = threshold.cv.map_or(f64::NEG_INFINITY, |cv| llr - cv);
            return Ok((self.crosses(t, threshold, seen), strength));
        };
        let llr = WeightedLlr::new(self.settings, plan)?;
        let signed = llr.at(seen.count, self.drifted[t].as_ref().unwrap_or(look));
        let value =
            seen.llr.map_or(self.gate.tail.towards(signed), |separate| separate * llr.weight(look));
        if value <= tie(0.0)
            || !self.gate.is_open(look)
            || (signed > 0.0 && seen.count < self.gate.min_events)
        {
            return Ok(NO_SIGNAL);
        }
        let alpha = Search::new(plan, &|count, look| llr.at(count, look), self.gate, 0.0)
            .alpha_at(value, &null);
        let Ok(alpha) = alpha else { return Ok(NO_SIGNAL) };
        // With a steady z, holding only ever raises the flat boundary.
        let signal = alpha <= self.settings.alpha
            && (holding.is_none() || threshold()?.is_some_and(|held| self.crosses(t, held, seen)));
        Ok((signal, -alpha))
    }
}
