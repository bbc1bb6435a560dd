//! The likelihood ratio against a boundary whose null is blurred by the bias of the negative
//! controls.

use super::interface::{Boundary, Column, DecisionRule, Stored, stored};
use super::maxsprt::{self, Crossing};
use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::look_threshold::Threshold;
use crate::analysis::plan;
use crate::analysis::results::look::{CalibratedLook, LookResult};
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, RuleKind, Settings};
use crate::stats::boundary::Cut;
use crate::stats::{Decision, Tail, standard_error};
use crate::text::{optional, or_missing, rate};
use serde_json::{Value as Json, json};

pub struct Calibrated;

impl CalibratedLook {
    fn crossing(self) -> Option<Crossing> {
        Some(Crossing {
            cv: self.cv,
            events_needed: self.events_needed,
            signal: self.signal?,
            ..Crossing::default()
        })
    }
}

/// Returns the critical value and the count that a recorded look had.
pub fn recorded(fields: &Stored) -> Option<(f64, Option<u64>)> {
    stored(fields, "calibrated").and_then(|kept: Crossing| Some((kept.cv?, kept.events_needed)))
}

/// Returns the calibrated p-value of one look alone.
pub fn p_value(case: &Case, t: usize) -> Option<f64> {
    let curve = case.curve(t)?;
    let settings = case.settings();
    Some(case.bias(t)?.p_value(
        curve.peak(),
        standard_error(curve)?,
        settings.margin.ln(),
        settings.tail,
    ))
}

/// Returns the calibrated p-value of one look from its likelihood, which holds with few events.
pub fn p_llr(case: &Case, t: usize) -> Option<f64> {
    let curve = case.curve(t).filter(|curve| !curve.is_flat())?;
    let settings = case.settings();
    Some(case.bias(t)?.p_llr(curve, settings.margin.ln(), settings.tail))
}

impl DecisionRule for Calibrated {
    fn method(&self) -> Method {
        Method::Calibrated
    }

    fn label(&self) -> &'static str {
        "Calibrated"
    }

    fn allows_for_bias(&self) -> bool {
        true
    }

    fn needs_plan(&self) -> bool {
        true
    }

    /// Ignores Wald's test and a given threshold. They need no limit, but the flat test that stands
    /// in for them here does.
    fn has_plan(&self, settings: &Settings) -> bool {
        let rule = if settings.rule == RuleKind::Wald { RuleKind::Flat } else { settings.rule };
        plan::has_schedule(&Settings { rule, ..settings.clone() })
    }

    fn boundary(
        &self,
        case: &Case,
        counted: &Counted,
        progress: &Progress,
    ) -> Result<Option<Boundary>> {
        let recorded = |t: usize| {
            let (cv, upper) =
                case.recorded_calibration(t).filter(|_| case.settings().tail == Tail::Upper)?;
            case.bias(t).map(|_| Threshold {
                cut: Cut { upper, lower: None },
                cv: Some(cv),
                target: None,
            })
        };
        let biases: Vec<_> =
            (0..case.looks()).map(|t| case.bias(t).filter(|_| recorded(t).is_none())).collect();
        let found = counted.test.calibrated(&biases, &|| progress.step())?;
        let thresholds = found
            .into_iter()
            .enumerate()
            .map(|(t, threshold)| threshold.or_else(|| recorded(t)))
            .collect();
        Ok(Some(Boundary {
            thresholds,
            alpha_spent: Vec::new(),
            scored: case.is_scored(self.method()),
        }))
    }

    fn apply(
        &self,
        case: &Case,
        t: usize,
        boundary: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()> {
        let threshold = boundary.and_then(|boundary| boundary.thresholds[t]);
        let estimate = self.estimate(case, t);
        let crosses = |(counted, threshold): (&Counted, _)| {
            counted.test.crosses(t, threshold, counted.seen[t])
        };
        look.calibrated = case.bias(t).map(|_| CalibratedLook {
            cv: threshold.and_then(|threshold| threshold.cv),
            events_needed: case
                .counted
                .as_ref()
                .zip(threshold)
                .and_then(|(counted, threshold)| counted.test.counts_of(t, threshold).upper),
            p: p_value(case, t),
            p_llr: p_llr(case, t),
            rr: estimate.map(|estimate| estimate.point.exp()),
            lower: estimate.map(|estimate| estimate.lower.exp()),
            upper: estimate.map(|estimate| estimate.upper.exp()),
            signal: case.counted.as_ref().zip(threshold).map(crosses),
        });
        Ok(())
    }

    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>> {
        let Some((counted, bias)) = case.counted.as_ref().zip(case.bias(t)) else {
            return Ok(None);
        };
        let (signal, strength) = counted.test.calibrated_signal(t, counted.seen[t], bias)?;
        Ok(Some(Reading::new(signal, strength)))
    }

    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated> {
        let curve = case.curve(t)?;
        let bias = case.bias(t)?;
        let se = standard_error(curve)?;
        let beta = curve.peak();
        let (lower, upper) = bias.interval(beta, se, case.settings().level);
        Some(Estimated {
            point: beta - bias.mean,
            lower,
            upper,
            variance: se * se + bias.sd * bias.sd,
        })
    }

    fn decision(&self, look: &LookResult) -> Option<Decision> {
        look.calibrated?.signal.map(Decision::signal_if)
    }

    fn figures(&self, look: &LookResult, _: &Settings) -> Option<String> {
        let calibrated = look.calibrated?;
        maxsprt::figures(look.evidence.llr, calibrated.cv)
            .or(calibrated.p.map(|p| format!("p {}", rate(p))))
    }

    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        Some(look.calibrated?.crossing()?.in_words(
            "calibrated critical value",
            look.evidence.llr,
            settings,
        ))
    }

    fn columns(&self, _: &Settings) -> Vec<Column> {
        vec![
            Column::new("Calib.", 4, |look| optional(look.calibrated.and_then(|test| test.cv)))
                .marked(),
            Column::new("Calib. p", 10, |look| {
                or_missing(look.calibrated.and_then(|test| test.p).map(rate))
            }),
        ]
    }

    fn csv_fields(&self) -> &'static str {
        "cv events_needed p rr lower upper signal"
    }

    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)> {
        vec![("calibrated", json!(look.calibrated.and_then(CalibratedLook::crossing)))]
    }

    fn restore(&self, fields: &Stored, look: &mut LookResult) {
        if let Some(calibrated) = &mut look.calibrated {
            let kept: Option<Crossing> = stored(fields, "calibrated");
            calibrated.cv = kept.and_then(|kept| kept.cv);
            calibrated.events_needed = kept.and_then(|kept| kept.events_needed);
            calibrated.signal = kept.map(|kept| kept.signal);
        }
    }
}
