//! The part of a chart that runs on past the look in view: its outlook.

use super::{Axis, Chart, Ink, Mark, Series, Stretch};
use crate::analysis::outlook::{FutureLook, LIKELY, Likely, Outlook};
use crate::analysis::results::OutcomeResult;
use crate::text::plain;

/// The outlooks that a chart draws on. By default there are none, and it ends with the data.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ahead<'a> {
    /// The outlook from the look in view.
    pub shown: Option<&'a Outlook>,
    /// The outlook from the latest look. It sets the axes, so that they hold still while stepping.
    pub latest: Option<&'a Outlook>,
}

impl<'a> Ahead<'a> {
    /// Returns the last look on the axis. A distant end is left off, so that the past stays
    /// legible.
    fn horizon(self, outcome: &OutcomeResult) -> usize {
        let looks = outcome.looks.len();
        let end = match (self.latest, self.shown) {
            (Some(latest), _) => latest.future.last().map_or(looks, |last| last.look),
            // The series has since signalled or ended, so the share that is used says how far to
            // go.
            (None, Some(_)) => {
                let used = outcome.looks[looks - 1].maxsprt.and_then(|test| test.plan_used);
                (looks as f64 / used.unwrap_or(1.0)).round() as usize
            }
            (None, None) => looks,
        };
        end.clamp(looks, looks + (looks + outcome.before_record.len()).max(6))
    }

    /// Returns the axis of looks, with room for the outlook.
    pub(super) fn axis(self, outcome: &OutcomeResult) -> Axis {
        Axis::looks(self.horizon(outcome))
    }

    /// Returns those of an outlook's future looks that fit on the axis.
    fn on_axis(self, outlook: Option<&'a Outlook>, outcome: &OutcomeResult) -> &'a [FutureLook] {
        let future = outlook.map_or(&[][..], |outlook| &outlook.future);
        let horizon = self.horizon(outcome);
        &future[..future.partition_point(|later| later.look <= horizon)]
    }

    /// Returns the future looks that the y axis must have room for.
    pub(super) fn to_cover(self, outcome: &OutcomeResult) -> &'a [FutureLook] {
        self.on_axis(self.latest.or(self.shown), outcome)
    }

    /// Returns a figure at each future look that is drawn.
    pub(super) fn points(
        self,
        outcome: &OutcomeResult,
        figure: impl Fn(&FutureLook) -> Option<f64>,
    ) -> Vec<(f64, f64)> {
        let point = |later: &FutureLook| (later.look as f64, figure(later).unwrap_or(f64::NAN));
        self.on_axis(self.shown, outcome).iter().map(point).collect()
    }

    /// Adds the band in which a figure is likely to fall, from where it stands today.
    pub(super) fn fan(
        self,
        mut chart: Chart,
        outcome: &OutcomeResult,
        today: (f64, f64),
        figure: impl Fn(&FutureLook) -> Likely<f64>,
    ) -> Chart {
        let Some(outlook) = self.shown else { return chart };
        let edges = self.on_axis(self.shown, outcome).iter().flat_map(|later| {
            let likely = figure(later);
            [(later.look as f64, likely.low), (later.look as f64, likely.high)]
        });
        let rr = plain((outlook.rr * 100.0).round() / 100.0);
        let label = format!("{}% likely at RR {rr}", plain(100.0 * LIKELY));
        let band = Series::new(label, Ink::Data, Mark::Band, [today; 2].into_iter().chain(edges));
        chart.series.insert(0, band);
        let (from, _) = today;
        chart.dimmed.push(Stretch { from, to: chart.x.high, label: "outlook" });
        chart
    }
}
