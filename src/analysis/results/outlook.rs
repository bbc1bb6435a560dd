//! The forecast of the rest of a plan, as plain values.

use crate::settings::Method;
use serde::Serialize;

/// The chance that a figure falls in its band.
pub const LIKELY: f64 = 0.8;

/// What the rest of one series' plan is likely to bring.
#[derive(Debug, Clone, Serialize)]
pub struct Outlook {
    pub looks_left: usize,
    pub expected_at_end: f64,
    /// The new events that would signal at the next look, if any number would.
    pub events_to_signal: Option<u64>,
    /// The RR of the band, of `at_estimate` and of `look_of_signal`.
    pub rr: f64,
    pub chance: Chance,
    /// The first look by which a signal is more likely than not.
    pub look_of_signal: Option<usize>,
    pub rr_to_rule_out: f64,
    /// These two hold if events come just as expected.
    pub look_ruling_out: Option<usize>,
    pub upper_at_end: Option<f64>,
    pub future: Vec<FutureLook>,
    #[serde(skip)]
    pub is_ruled_out_already: bool,
    #[serde(skip)]
    pub suppositions: Suppositions,
    #[serde(skip)]
    pub period_days: Option<i32>,
}

/// Why a series has no outlook.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoOutlook {
    Signalled,
    Ended,
    /// The plan has no end.
    Unplanned,
    /// The plan ends at a number of cases, so the cases to come would move its end.
    EndsAtACount,
    /// The deciding rule has no boundary that is known in advance.
    OtherRule(Method),
    /// The deciding rule is calibrated, and there is no bias yet to calibrate with.
    Uncalibrated,
    Deficit,
    /// The evidence is an estimate or a regression, and not a count.
    NoCounts,
    TooEarly,
    /// The plan is in doses, and none have been given of late.
    Stalled,
    TooFar,
    /// The counts are withheld, and an outlook would give them away.
    Masked,
}

/// What the user supposes in place of what the data suggest.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Suppositions {
    /// A multiple of the recent pace.
    pub pace: Option<f64>,
    pub rr: Option<f64>,
}

/// The chance of a signal by the end of the plan.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Chance {
    pub no_effect: f64,
    pub at_estimate: f64,
    /// Averaged over the posterior.
    pub predictive: f64,
}

/// One look still to come: its boundary, and where its count is likely to be.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct FutureLook {
    pub look: usize,
    pub expected: f64,
    /// Those of the whole campaign, since the look that the outlook starts from.
    pub more_doses: Option<f64>,
    pub events_needed: Option<u64>,
    pub cv: Option<f64>,
    pub count: Likely<u64>,
    pub llr: Likely<f64>,
}

/// The middle of a figure's distribution, and the edges of its band.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Likely<T> {
    pub low: T,
    pub middle: T,
    pub high: T,
}

impl<T> Likely<T> {
    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Likely<U> {
        Likely { low: convert(self.low), middle: convert(self.middle), high: convert(self.high) }
    }
}
