//! The Bayesian rule on the posterior less the bias of the negative controls.

use super::bayes::{self, p_h1, summary, variance};
use super::interface::{Boundary, Column, DecisionRule, Stored, stored};
use crate::analysis::bias::Fit;
use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::results::look::LookResult;
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use crate::stats::Decision;
use crate::stats::boundary::Cut;
use serde_json::Value as Json;

pub struct Corrected;

impl DecisionRule for Corrected {
    fn method(&self) -> Method {
        Method::Corrected
    }

    fn label(&self) -> &'static str {
        "Corrected"
    }

    fn allows_for_bias(&self) -> bool {
        true
    }

    fn boundary(&self, case: &Case, counted: &Counted, _: &Progress) -> Result<Option<Boundary>> {
        let looks = counted.test.schedule().looks();
        let cut = |t: usize| {
            let bias = case.fits[t].and_then(Fit::predictive);
            bias.map_or(Cut::default(), |bias| case.bayesian.cuts(&looks[t..=t], Some(bias))[0])
        };
        Ok(case.is_scored(self.method()).then(|| Boundary::of_cuts((0..looks.len()).map(cut))))
    }

    fn apply(
        &self,
        case: &Case,
        t: usize,
        _: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()> {
        look.corrected_posterior = case.corrected(t);
        look.corrected = look
            .corrected_posterior
            .as_ref()
            .map(|posterior| case.bayesian.corrected_summary(posterior));
        Ok(())
    }

    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>> {
        Ok(case.corrected(t).and_then(|posterior| bayes::reading(case, t, &posterior)))
    }

    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated> {
        let posterior = case.corrected(t)?;
        Some(bayes::estimate(
            case,
            &posterior,
            variance(&posterior.minuend) + variance(&posterior.subtrahend),
        ))
    }

    fn decision(&self, look: &LookResult) -> Option<Decision> {
        look.corrected.map(|posterior| posterior.decision)
    }

    fn figures(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        look.corrected.map(|posterior| bayes::figures(posterior, settings))
    }

    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        look.corrected.map(|posterior| bayes::comparison("corrected ", posterior, settings))
    }

    fn columns(&self, _: &Settings) -> Vec<Column> {
        vec![
            Column::new("Corr. P", 3, |look| p_h1(look.corrected)).marked(),
            Column::new("Corrected RR", 11, |look| summary(look.corrected)),
        ]
    }

    fn csv_fields(&self) -> &'static str {
        bayes::CSV_FIELDS
    }

    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)> {
        vec![("corrected", bayes::store(look.corrected))]
    }

    fn restore(&self, fields: &Stored, look: &mut LookResult) {
        bayes::restore(stored(fields, "corrected"), look.corrected.as_mut());
    }

    fn tolerance(&self) -> f64 {
        bayes::Bayes.tolerance()
    }
}
