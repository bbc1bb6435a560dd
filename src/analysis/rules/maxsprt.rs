//! The likelihood ratio against an exact boundary: flat, by alpha spending, or Wald's.

use super::interface::{Boundary, Column, DecisionRule, Place, Stored, stored};
use crate::analysis::case::{Case, Counted, Estimated, Reading};
use crate::analysis::given::Given;
use crate::analysis::results::look::{LookResult, SequentialLook};
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, RuleKind, Settings};
use crate::stats::boundary::Cut;
use crate::stats::{Decision, Estimate, Tail, standard_error};
use crate::text::{apart, number, optional, or_missing, plain, rate};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

pub struct MaxSprt;

impl DecisionRule for MaxSprt {
    fn method(&self) -> Method {
        Method::MaxSprt
    }

    fn label(&self) -> &'static str {
        "MaxSPRT"
    }

    fn name(&self, settings: &Settings) -> &'static str {
        match settings.rule {
            RuleKind::Flat if settings.fixed_p.is_some() => "Fixed p",
            RuleKind::Flat if !settings.events_needed.is_empty() => "Given counts",
            RuleKind::Flat => self.label(),
            RuleKind::Spending => "Spending",
            RuleKind::Wald => "Wald SPRT",
        }
    }

    fn needs_plan(&self) -> bool {
        true
    }

    fn boundary(&self, _: &Case, counted: &Counted, _: &Progress) -> Result<Option<Boundary>> {
        Ok(Some(Boundary::of_cuts(counted.plain()?.iter().map(|look| look.cut))))
    }

    fn apply(
        &self,
        case: &Case,
        t: usize,
        _: Option<&Boundary>,
        look: &mut LookResult,
    ) -> Result<()> {
        look.maxsprt = test_at(case, t)?;
        Ok(())
    }

    fn reading(&self, case: &Case, t: usize) -> Result<Option<Reading>> {
        let Some((look, llr)) = test_at(case, t)?.zip(case.llr(t)) else { return Ok(None) };
        let strength =
            look.cv.map_or(f64::NEG_INFINITY, |cv| look.wald.map_or(llr, |wald| wald.llr) - cv);
        Ok(Some(Reading { decision: decision(look), strength, futility: None }))
    }

    fn estimate(&self, case: &Case, t: usize) -> Option<Estimated> {
        let curve = case.curve(t)?;
        let se = standard_error(curve)?;
        let Estimate { beta, lower, upper, .. } = Estimate::new(curve, case.settings().level)?;
        Some(Estimated { point: beta, lower, upper, variance: se * se })
    }

    fn decision(&self, look: &LookResult) -> Option<Decision> {
        look.maxsprt.map(decision)
    }

    fn figures(&self, look: &LookResult, _: &Settings) -> Option<String> {
        let test = look.maxsprt?;
        figures(test.wald.map(|wald| wald.llr).or(look.evidence.llr), test.cv)
    }

    fn comparison(&self, look: &LookResult, settings: &Settings) -> Option<String> {
        let test = look.maxsprt?;
        Some(match test.wald {
            Some(wald) if wald.accepted => {
                let counts = look
                    .evidence
                    .rr
                    .map_or_else(String::new, |rr| format!(" The RR is now {}.", number(rr)));
                format!(
                    "it reached its lower boundary, which ended it; \
                     later events are not tested.{counts}"
                )
            }
            Some(wald) => {
                let words = Crossing::of(test).in_words("upper boundary", Some(wald.llr), settings);
                if test.cv.is_some() { format!("Wald's {words}") } else { words }
            }
            None => match (Given::of(settings), look.evidence.observed.zip(test.events_needed)) {
                (Some(given @ (Given::Counts(_) | Given::P(_))), Some((observed, needed))) => {
                    let aim = if let Given::P(p) = given {
                        format!(" for p below {}", plain(p))
                    } else {
                        String::new()
                    };
                    format!("{observed} observed, where this look needs {needed}{aim}.")
                }
                _ => Crossing::of(test).in_words("critical value", look.evidence.llr, settings),
            },
        })
    }

    fn columns(&self, _: &Settings) -> Vec<Column> {
        vec![
            Column::new("Needed", 2, |look| {
                or_missing(look.maxsprt.and_then(|test| test.events_needed))
            })
            .at(Place::AfterCounts),
            Column::new("At most", 2, |look| {
                or_missing(look.maxsprt.and_then(|test| test.lower_boundary))
            })
            .at(Place::AfterCounts),
            Column::new("Wald LLR", 1, |look| {
                optional(look.maxsprt.and_then(|test| test.wald).map(|wald| wald.llr))
            }),
            Column::new("Critical", 1, |look| optional(look.maxsprt.and_then(|test| test.cv)))
                .marked(),
            Column::new("α target", 6, |look| {
                or_missing(look.maxsprt.and_then(|test| test.alpha_target).map(rate))
            }),
            Column::new("α spent", 5, |look| {
                or_missing(look.maxsprt.and_then(|test| test.alpha_spent).map(rate))
            }),
        ]
    }

    fn csv_fields(&self) -> &'static str {
        "cv events_needed lower_boundary alpha_spent alpha_target signal past_limit"
    }

    fn store(&self, look: &LookResult) -> Vec<(&'static str, Json)> {
        vec![("maxsprt", json!(look.maxsprt.map(Crossing::of)))]
    }

    fn restore(&self, fields: &Stored, look: &mut LookResult) {
        look.maxsprt = stored(fields, "maxsprt").map(|kept: Crossing| SequentialLook {
            cv: kept.cv,
            cut: recorded_cut(fields),
            events_needed: kept.events_needed,
            lower_boundary: kept.lower_boundary,
            alpha_spent: kept.alpha_spent,
            signal: kept.signal,
            ..look.maxsprt.unwrap_or_default()
        });
    }
}

/// Returns the test at a look. Estimates and profiles give no boundary of their own, but their LLR
/// can meet one that is given.
fn test_at(case: &Case, t: usize) -> Result<Option<SequentialLook>> {
    if let Some(counted) = &case.counted {
        return Ok(Some(counted.plain()?[t]));
    }
    let against = |(cv, llr): (f64, f64)| SequentialLook {
        cv: Some(cv),
        signal: llr > cv,
        ..SequentialLook::default()
    };
    Ok(case.settings().critical_value.zip(case.llr(t)).map(against))
}

fn decision(look: SequentialLook) -> Decision {
    let accepted = !look.signal && look.wald.is_some_and(|wald| wald.accepted);
    if accepted { Decision::Safe } else { Decision::signal_if(look.signal) }
}

pub(super) fn figures(llr: Option<f64>, cv: Option<f64>) -> Option<String> {
    llr.zip(cv).map(|(llr, cv)| apart(llr, cv)).map(|[llr, cv]| format!("LLR {llr}, needs {cv}"))
}

/// Returns the counts that a recorded look needed, which no later plan may move.
pub fn recorded_cut(fields: &Stored) -> Cut {
    let cut = |kept: Crossing| {
        let [upper, lower] =
            kept.nominal_counts.unwrap_or([kept.events_needed, kept.lower_boundary]);
        Cut { upper, lower }
    };
    stored(fields, "maxsprt").map(cut).unwrap_or_default()
}

/// One look's boundary and whether it was crossed, as a record keeps them.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Crossing {
    pub cv: Option<f64>,
    pub events_needed: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lower_boundary: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alpha_spent: Option<f64>,
    /// The upper and lower counts behind the alpha spent, where the LLR decided.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nominal_counts: Option<[Option<u64>; 2]>,
    pub signal: bool,
}

impl Crossing {
    fn of(look: SequentialLook) -> Self {
        let SequentialLook { cv, cut, events_needed, lower_boundary, alpha_spent, signal, .. } =
            look;
        let nominal_counts = Some([cut.upper, cut.lower])
            .filter(|&counts| counts != [events_needed, lower_boundary]);
        Self { cv, events_needed, lower_boundary, alpha_spent, nominal_counts, signal }
    }

    /// Returns the LLR beside its threshold as a sentence. `name` is what the threshold is called.
    pub fn in_words(self, name: &str, llr: Option<f64>, settings: &Settings) -> String {
        let Some((llr, cv)) = llr.zip(self.cv) else {
            return "no count could signal at this look.".into();
        };
        let needs = self
            .events_needed
            .filter(|_| !self.signal && settings.tail != Tail::Lower)
            .map_or_else(String::new, |n| {
                format!(" ({n} event{} would signal)", if n == 1 { "" } else { "s" })
            });
        let tied = (llr - cv).abs() < 1e-9 * cv.max(1.0);
        let relation = match (tied, self.signal) {
            (true, true) => "reaches",
            (true, false) => "does not pass",
            (false, true) => "is above",
            (false, false) if llr > cv => {
                let [llr, cv] = apart(llr, cv);
                return format!(
                    "LLR {llr} is above {cv}, but the plan allows no signal yet{needs}."
                );
            }
            (false, false) => "is below",
        };
        let [llr, cv] = if tied { [llr, cv].map(number) } else { apart(llr, cv) };
        format!("LLR {llr} {relation} the {name} {cv}{needs}.")
    }
}
