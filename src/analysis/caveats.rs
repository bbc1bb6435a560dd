//! Finds the warnings and notes that a reader must know before trusting the results.

use super::given::Given;
use super::model::Modelled;
use super::results::look::{LookResult, SequentialLook};
use super::results::{OutcomeResult, Results};
use super::{bias, dispersion, fit, sites, uncertain_rate};
use crate::notice::{Concern, Notice, Words, say};
use crate::settings::{Key, Method, PriorFamily, RuleKind};
use crate::stats::Exposure;
use crate::text::{count, listed, quoted};

/// With fewer controls than this, the error of the fitted bias adds noticeably to false alarms.
const FEW_CONTROLS: usize = 30;

/// One series' results beside the data that gave them.
#[derive(Clone, Copy)]
struct Subject<'a> {
    results: &'a Results,
    outcome: &'a OutcomeResult,
    series: &'a Modelled<'a>,
}

impl Subject<'_> {
    fn at_any_look(self, holds: impl Fn(&LookResult) -> bool) -> bool {
        self.outcome.looks.iter().any(holds)
    }

    fn is_past_limit(self) -> bool {
        self.at_any_look(|look| {
            look.maxsprt.is_some_and(|test| test.past_limit && !test.second_plan)
        })
    }

    fn latest_exposure(self) -> Option<Exposure> {
        let mut observations = self.series.looks.iter().rev().flatten();
        observations.find_map(|seen| Some(seen.counts.as_ref()?.exposure.clone()))
    }

    fn lacks_controls_in_its_group(self) -> bool {
        let latest_fit = self.results.bias_of(Some(self.outcome)).last();
        is_grouped(self.results)
            && self.results.negative_controls > 0
            && latest_fit.is_some_and(|fit| fit.reason.is_some())
    }

    fn has_idle_reporting_fraction(self) -> bool {
        self.outcome.settings.reporting_fraction != 1.0 && self.outcome.reporting_fraction.is_none()
    }

    fn has_spent_its_plan(self) -> bool {
        self.outcome.settings.rule == RuleKind::Spending
            && self.latest_test().is_some_and(|test| test.past_limit && !test.second_plan)
    }

    fn has_spent_second_plan(self) -> bool {
        self.latest_test().is_some_and(|test| test.past_limit && test.second_plan)
    }

    fn latest_test(self) -> Option<SequentialLook> {
        self.outcome.looks.last()?.maxsprt
    }

    fn has_idle_length(self) -> bool {
        let settings = &self.outcome.settings;
        settings.has_length() && settings.rule != RuleKind::Spending && !settings.has_limit()
    }

    fn has_limit_beside_length(self) -> bool {
        self.outcome.settings.has_length() && self.outcome.settings.has_limit()
    }

    fn has_covariates_without_comparison(self) -> bool {
        let has_rate = matches!(
            self.latest_exposure(),
            Some(Exposure::Poisson { .. } | Exposure::Conditional { .. })
        );
        has_rate && !self.outcome.settings.covariates.is_empty()
    }

    fn has_outrun_events_needed(self) -> bool {
        self.is_past_limit() && !self.outcome.settings.events_needed.is_empty()
    }

    fn has_passed_flat_limit(self) -> bool {
        self.is_past_limit()
            && self.outcome.settings.rule != RuleKind::Spending
            && !self.has_outrun_events_needed()
    }

    /// Recorded boundaries stay as they were, though a dispersion set later makes them cost more.
    fn has_overspent_before_dispersion(self) -> bool {
        let settled = self.series.outcome.settled.len();
        let last = settled.checked_sub(1).and_then(|t| self.outcome.looks[t].maxsprt);
        let settings = &self.outcome.settings;
        dispersion::of(settings).is_some()
            && Given::of(settings).is_none()
            && last.is_some_and(|test| !test.second_plan && test.alpha_spent > Some(settings.alpha))
    }

    fn has_overspent(self) -> bool {
        if self.has_overspent_before_dispersion() {
            return false;
        }
        let settings = &self.outcome.settings;
        let is_over = |look: &LookResult| {
            let spent =
                look.maxsprt.filter(|test| !test.second_plan).and_then(|test| test.alpha_spent);
            spent.is_some_and(|spent| spent > settings.alpha * 1.000_001)
        };
        self.at_any_look(is_over) && !self.is_past_limit() && Given::of(settings).is_none()
    }

    fn lies_outside_uniform_prior(self) -> bool {
        let settings = &self.outcome.settings;
        let is_outside = |look: &LookResult| {
            let evidence = look.evidence;
            evidence.rr_lower.zip(evidence.rr).is_some_and(|(lower, rr)| {
                (lower > 1.0 && rr > settings.prior_upper)
                    || evidence.rr_upper < Some(settings.prior_lower)
            })
        };
        settings.prior == PriorFamily::Uniform && self.at_any_look(is_outside)
    }

    fn has_too_wide_a_bias(self) -> bool {
        self.outcome.plan.is_some()
            && self.at_any_look(|look| look.calibrated.is_some_and(|test| test.signal.is_none()))
    }

    fn is_case_series(self) -> bool {
        let has_controls = self.at_any_look(|look| look.evidence.controls.is_some());
        has_controls
            && self.at_any_look(|look| {
                look.maxsprt
                    .is_some_and(|test| test.events_needed.is_none() && test.cut.upper.is_some())
            })
    }

    fn has_several_histories(self) -> bool {
        !self.series.outcome.histories.is_empty()
            && matches!(self.latest_exposure(), Some(Exposure::Conditional { .. }))
    }
}

fn is_grouped(results: &Results) -> bool {
    results.outcomes.iter().any(|outcome| !outcome.by.is_empty())
}

/// Gathers the warnings, each of which names every series that it applies to.
struct Warnings<'a> {
    subjects: &'a [Subject<'a>],
    found: Vec<Notice>,
}

impl<'a> Warnings<'a> {
    fn add(&mut self, kind: Concern, words: Words) {
        self.found.push(Notice::new(kind, words));
    }

    /// Adds one warning that names every series to which it applies, if there are any.
    fn warn_if(
        &mut self,
        kind: Concern,
        applies: fn(Subject<'a>) -> bool,
        words: fn(String) -> Words,
    ) {
        let named = self.subjects.iter().filter(|&&subject| applies(subject));
        let names: Vec<String> = named.map(|subject| quoted(&subject.outcome.name)).collect();
        if !names.is_empty() {
            self.add(kind, words(listed(names)));
        }
    }

    fn check_controls(&mut self, results: &Results) {
        if results.outcomes.is_empty() {
            let remedy = Words::either("add --controls to see them", "press c to see them");
            self.add(Concern::Outcomes, say!["every outcome in the data is a control; ", remedy]);
        }
        if let Some(reason) = results.bias.last().and_then(|fit| fit.reason.as_ref())
            && results.negative_controls > 0
            && !is_grouped(results)
        {
            self.add(Concern::Bias, say!["at the latest look ", reason]);
        }
        self.warn_if(Concern::Bias, Subject::lacks_controls_in_its_group, |names| {
            say![
                "at the latest look the negative controls in the groups of ",
                names,
                " are too few for a full bias fit; ",
                "a series is never corrected by the controls of another group",
            ]
        });
    }

    fn check_number_of_controls(&mut self, results: &Results) {
        let fitted = (results.outcomes.iter())
            .filter(|outcome| bias::fixed(&outcome.settings).is_none())
            .filter_map(|outcome| results.bias_of(Some(outcome)).last())
            .filter(|fit| fit.mle.is_some());
        if let Some(fewest @ ..FEW_CONTROLS) = fitted.map(|fit| fit.informative).min() {
            let words = say![
                "calibration rests on ",
                count(fewest, "negative control"),
                " with an event or an estimate, and takes their bias as known, ",
                "so it gives more false alarms than alpha; the corrected rule (",
                Key::Primary.set_to("corrected"),
                ") allows for how few they are",
            ];
            self.add(Concern::Bias, words);
        }
    }

    fn check_plan(&mut self) {
        self.warn_if(Concern::Plan, Subject::has_spent_its_plan, |names| {
            say![
                format!("the plan of {names} has ended: its alpha is spent, "),
                "so later looks can hardly signal; the e-value still watches, and ",
                Key::SecondPlanLooks.such_as("N"),
                " or ",
                Key::SecondPlanDoses.such_as("N"),
                " begins a second plan with its own alpha",
            ]
        });
        self.warn_if(Concern::Plan, Subject::has_spent_second_plan, |names| {
            say![
                format!("the second plan of {names} has ended: its alpha is spent, "),
                "so later looks can hardly signal; the e-value still watches",
            ]
        });
        self.warn_if(Concern::Plan, Subject::has_idle_length, |names| {
            say![
                format!("the planned doses or looks are no plan for {names} without "),
                Key::Rule.set_to("spending"),
                "; under another rule they become a limit only when a study file is made",
            ]
        });
        self.warn_if(Concern::Plan, Subject::has_limit_beside_length, |names| {
            say![format!(
                "the plan of {names} follows its limit, and not the planned doses or looks"
            )]
        });
        self.warn_if(Concern::Plan, Subject::has_outrun_events_needed, |names| {
            say![
                format!("the events needed are given for fewer looks than {names} has, "),
                "and the later ones cannot signal",
            ]
        });
        self.warn_if(Concern::ErrorRate, Subject::has_passed_flat_limit, |names| {
            say![
                format!("the limit of the plan has been passed for {names}: "),
                "the plan is over, and from there alpha is no longer controlled",
            ]
        });
        self.warn_if(Concern::ErrorRate, Subject::has_overspent_before_dispersion, |names| {
            say![
                format!(
                    "at this dispersion the earlier looks of {names} have spent all of alpha, "
                ),
                "so false alarms exceed it and alpha spending can hardly signal again; amend ",
                Key::Alpha.ask(),
                " to go on",
            ]
        });
        self.warn_if(Concern::ErrorRate, Subject::has_overspent, |names| {
            say![
                format!("more than alpha has been spent on {names}, by Wald's thresholds or by "),
                "looks already on record; under a flat or spending plan, \
                 later looks cannot signal ",
                "within the limit unless ",
                Key::Alpha.ask(),
                " is raised",
            ]
        });
    }

    fn check_model(&mut self) {
        self.warn_if(Concern::IdleSetting, Subject::has_idle_reporting_fraction, |names| {
            say![
                Key::ReportingFraction,
                format!(" has no effect on {names}: it cancels in binomial counts, "),
                "and does not apply to estimates or profiles",
            ]
        });
        self.warn_if(Concern::Model, Subject::has_covariates_without_comparison, |names| {
            say![
                names,
                " has no comparison group, so its covariates widen the adjusted interval ",
                "but cannot remove confounding; give rates by those strata",
            ]
        });
        self.warn_if(Concern::Model, Subject::lies_outside_uniform_prior, |names| {
            say![
                format!("the data of {names} lie outside the uniform prior, "),
                "which cuts the posterior off; widen ",
                Key::PriorLower.ask(),
                " and ",
                Key::PriorUpper.ask(),
            ]
        });
    }

    fn check_rules(&mut self, primary: Method) {
        self.warn_if(Concern::Bias, Subject::has_too_wide_a_bias, |names| {
            say![
                format!("at some looks of {names} the bias is too wide for a calibrated boundary"),
                "; a continuous plan may only need ",
                Key::Looks.such_as("N"),
            ]
        });
        let decides =
            |subject: &Subject| subject.at_any_look(|look| look.signal(primary).is_some());
        if !self.subjects.is_empty() && !self.subjects.iter().any(decides) {
            let words = say![
                format!("the primary rule, {}, cannot be applied to these data, ", primary.label()),
                "so it gives no signal; choose another ",
                Key::Primary.ask(),
            ];
            self.add(Concern::Plan, words);
        }
    }
}

/// Returns the caveats that come with a method, and not with these data.
fn notes<'a>(subjects: &[Subject<'a>]) -> Vec<String> {
    let any = |applies: fn(Subject<'a>) -> bool| subjects.iter().any(|&subject| applies(subject));
    let mut notes = Vec::new();
    if any(|subject| subject.outcome.provisional) {
        notes.push(
            "With no plan a verdict is provisional. Its critical value is for this file's own \
             looks and moves when one is added, so looking again each week gives more false \
             alarms than alpha. Plan the doses or looks to fix it in advance.",
        );
    }
    if any(Subject::is_case_series) {
        notes.push(
            "The LLR of a case series is not that of one count. So no number of events is needed, \
             and the alpha spent is approximate.",
        );
    }
    if any(Subject::has_several_histories) {
        notes.push(
            "The rates rest on several histories. The test takes them as one that is as \
             uncertain, so the alpha spent is approximate.",
        );
    }
    if any(|subject| subject.outcome.plan.is_none()) {
        notes.push(
            "Estimates and profiles without counts have no MaxSPRT boundary unless a critical \
             value is given, and their e-value is only approximate.",
        );
    }
    notes.into_iter().map(String::from).collect()
}

/// Adds the warnings and notes that apply. `series` are those of the results' outcomes.
pub fn add(results: &mut Results, series: &[&Modelled]) {
    let subjects: Vec<Subject> = (results.outcomes.iter().zip(series))
        .map(|(outcome, series)| Subject { results, outcome, series })
        .collect();
    let mut warnings = Warnings { subjects: &subjects, found: Vec::new() };
    warnings.check_controls(results);
    warnings.check_number_of_controls(results);
    warnings.check_plan();
    warnings.check_model();
    warnings.found.extend(uncertain_rate::warnings(&results.outcomes, series));
    warnings.check_rules(results.primary);
    let found = warnings.found;
    let notes = notes(&subjects);
    results.warnings.extend(found);
    results.warnings.extend(fit::warning(&results.outcomes, series));
    results.warnings.extend(sites::warning(&results.outcomes));
    results.notes.extend(notes);
}
