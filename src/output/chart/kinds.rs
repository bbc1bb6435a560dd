//! The charts of one outcome that can be asked for by name.

use super::svg::svg;
use super::timeline::Prologue;
use super::{Ahead, Chart, monitor, trends};
use crate::analysis::Results;
use crate::analysis::outlook::{Suppositions, outlook};
use crate::analysis::results::OutcomeResult;
use crate::settings::value::choice;
use crate::text::printable;

choice!(ChartKind {
    Llr = "llr",
    Events = "events",
    Posterior = "posterior",
    Bias = "bias",
    Alpha = "alpha",
    Controls = "controls",
    Rr = "rr",
    Probability = "probability",
    PosteriorByLook = "posterior-by-look",
    BiasByLook = "bias-by-look"
});

impl ChartKind {
    pub const ALL: [Self; 10] = [
        Self::Llr,
        Self::Events,
        Self::Posterior,
        Self::Bias,
        Self::Alpha,
        Self::Controls,
        Self::Rr,
        Self::Probability,
        Self::PosteriorByLook,
        Self::BiasByLook,
    ];

    /// Returns the chart as it stood at a look, with the outlook from that look.
    pub fn chart(self, results: &Results, outcome: &OutcomeResult, look: usize) -> Chart {
        let latest = outcome.outlook.as_ref();
        let is_earlier = look + 1 < results.looks() && matches!(self, Self::Llr | Self::Events);
        let then =
            is_earlier.then(|| outlook(results, outcome, look, Suppositions::default()).ok());
        let ahead = Ahead { shown: then.as_ref().map_or(latest, Option::as_ref), latest };
        self.drawing_on(ahead, results, outcome, look)
    }

    /// Returns the chart with outlooks that are in hand, which spares computing one.
    pub fn drawing_on(
        self,
        ahead: Ahead,
        results: &Results,
        outcome: &OutcomeResult,
        look: usize,
    ) -> Chart {
        let chart = match self {
            Self::Llr => monitor::llr(outcome, look, ahead),
            Self::Events => monitor::events(outcome, look, ahead),
            Self::Posterior => monitor::posterior(outcome, look),
            Self::Bias => monitor::bias(results, Some(outcome), look),
            Self::Rr => trends::rr(outcome, look),
            Self::Probability => trends::probability(outcome, look),
            Self::PosteriorByLook => trends::posterior(outcome, look),
            Self::BiasByLook => trends::bias(results, outcome, look),
            Self::Alpha => monitor::alpha(outcome, look),
            Self::Controls => monitor::funnel(results, Some(outcome), look),
        };
        let prologue = match self {
            Self::Posterior | Self::Bias | Self::Controls => return chart,
            Self::Events => Prologue::Events,
            Self::Llr => Prologue::Llr,
            Self::Rr => Prologue::Rr,
            _ => Prologue::Nothing,
        };
        chart.over_time(results, outcome, look, prologue)
    }

    /// Returns the chart as an SVG file of its own.
    pub fn file(self, results: &Results, outcome: &OutcomeResult, look: usize) -> String {
        let what_if = if results.what_if.is_empty() { "" } else { "WHAT-IF, " };
        let provisional = if outcome.provisional { "provisional, " } else { "" };
        let dating =
            results.datings[look].map_or_else(String::new, |by| format!(", counted by {by}"));
        let subject = format!("{what_if}{provisional}look {}, {}{dating}", look + 1, outcome.name);
        let markup = svg(&self.chart(results, outcome, look), &subject).into_string();
        printable(&markup).into_owned() + "\n"
    }
}
