//! What a masked output may show of one series.

use super::review::{self, Shown};
use super::{BiasMask, counts};
use crate::analysis::Results;
use crate::analysis::outlook::NoOutlook;
use crate::analysis::results::{
    Assessment, ErrorRates, Evidence, LookResult, OutcomeResult, PosteriorLook, SequentialLook,
};
use crate::settings::{Method, RuleKind};
use crate::study::Doubt;

/// What must be hidden of one series.
struct SeriesMask<'a> {
    /// Whether each look's counts are withheld.
    hidden: Vec<bool>,
    /// What a binomial test has spent depends on the totals of every look so far.
    hides_spending: bool,
    /// So does its boundary, unless a flat plan has fixed that.
    hides_boundary: bool,
    bias: &'a BiasMask,
}

/// A caution may count the cases that failed a check.
fn has_figures(caution: &str) -> bool {
    caution.contains(|c: char| c.is_ascii_digit())
}

impl<'a> SeriesMask<'a> {
    fn of(outcome: &OutcomeResult, bias: &'a BiasMask) -> Self {
        let looks: Vec<Evidence> = outcome.looks.iter().map(|look| look.evidence).collect();
        let recorded: Vec<Evidence> = outcome.recorded.iter().map(|look| look.evidence).collect();
        let hidden = counts::withheld(&looks, &recorded);
        let is_binomial = looks.iter().any(|look| look.controls.is_some());
        let hides_spending = is_binomial && hidden.contains(&true);
        let follows_totals =
            outcome.settings.rule == RuleKind::Spending || outcome.is_unplanned(Method::MaxSprt);
        Self { hidden, hides_spending, hides_boundary: hides_spending && follows_totals, bias }
    }

    fn hides_any(&self) -> bool {
        self.hidden.contains(&true)
    }

    fn shown(&self, t: usize) -> Shown {
        match self.hidden[t] {
            true => Shown::Nothing,
            false if self.hides_boundary || self.bias.hides(t) => Shown::CountsAlone,
            false => Shown::Whole,
        }
    }

    /// Returns what may be said of a doubt. One whose figures are masked is still mentioned, so
    /// that no verdict grows surer. Beside a masked total even that would tell of the count.
    fn doubt(&self, doubt: &Doubt, t: usize) -> Option<Doubt> {
        let may_show = match doubt {
            Doubt::Uncontrolled { .. }
            | Doubt::OpenQuestion
            | Doubt::NextDose
            | Doubt::RowsStop
            | Doubt::UncertainRate { .. }
            | Doubt::DosesRevised { .. }
            | Doubt::Masked { .. } => true,
            Doubt::Design { caution } => !has_figures(caution),
            Doubt::WrongUnit | Doubt::TooFewEvents | Doubt::LateReports { .. } => !self.hidden[t],
            Doubt::UnevenCounts { .. } => !self.hides_any(),
            Doubt::SitesDisagree { .. } => false,
        };
        if may_show {
            return Some(doubt.clone());
        }
        (!self.hidden[t]).then(|| Doubt::Masked { may_hide_risk: doubt.may_hide_risk() })
    }

    fn doubts(&self, doubts: &[Doubt], t: usize) -> Vec<Doubt> {
        let mut shown: Vec<Doubt> =
            doubts.iter().filter_map(|doubt| self.doubt(doubt, t)).collect();
        shown.dedup();
        shown
    }

    fn hidden_look(&self, look: &LookResult, t: usize) -> LookResult {
        let is_binomial = look.evidence.controls.is_some();
        let expected = look.evidence.expected.filter(|_| !is_binomial);
        LookResult {
            look: look.look,
            label: look.label.clone(),
            doses: look.doses,
            evidence: Evidence { expected, masked: true, ..Evidence::default() },
            doubts: self.doubts(&look.doubts, t),
            ..LookResult::default()
        }
    }

    fn look(&self, look: &LookResult, t: usize) -> LookResult {
        if self.hidden[t] {
            return self.hidden_look(look, t);
        }
        let is_whole = self.shown(t) == Shown::Whole;
        let spent = |alpha: Option<f64>| alpha.filter(|_| !self.hides_spending);
        let test = look.maxsprt.filter(|_| !self.hides_boundary);
        LookResult {
            look: look.look,
            label: look.label.clone(),
            evidence: look.evidence,
            false_alarm_given_rates: look.false_alarm_given_rates,
            doses: look.doses,
            maxsprt: test
                .map(|test| SequentialLook { alpha_spent: spent(test.alpha_spent), ..test }),
            calibrated: look.calibrated.filter(|_| is_whole),
            bayes: look
                .bayes
                .map(|rule| PosteriorLook { alpha_spent: spent(rule.alpha_spent), ..rule }),
            corrected: look.corrected.filter(|_| is_whole),
            e_value: look.e_value,
            adjusted: None,
            risk_difference: Vec::new(),
            carrier: None,
            fit: look.fit.filter(|_| !self.hides_any()),
            doubts: self.doubts(&look.doubts, t),
            withheld: !is_whole,
            posterior: look.posterior.clone(),
            corrected_posterior: look.corrected_posterior.clone().filter(|_| is_whole),
            terms: look.terms.clone(),
        }
    }

    fn may_show(&self, rates: &ErrorRates) -> bool {
        let rests_on_masked_bias = rates.rule.rule().allows_for_bias() && self.bias.hides_any();
        !self.hides_spending && !rests_on_masked_bias
    }
}

/// A note is free text, which may name a patient or a count.
fn without_note(decision: &Assessment) -> Assessment {
    Assessment {
        date: decision.date.clone(),
        status: decision.status,
        reviewer: decision.reviewer.clone(),
        note: String::new(),
        after_signal: decision.after_signal,
        lapsed: decision.lapsed,
    }
}

/// Returns what may be shown of one series.
pub fn masked(whole: &Results, outcome: &OutcomeResult, bias: &BiasMask) -> OutcomeResult {
    let mask = SeriesMask::of(outcome, bias);
    let last = whole.looks() - 1;
    let looks: Vec<LookResult> =
        outcome.looks.iter().enumerate().map(|(t, look)| mask.look(look, t)).collect();
    let doubts = looks[last].doubts.clone();
    let reviewed = crate::analysis::review::review(whole, outcome, last);
    let reviewed = review::masked(reviewed, mask.shown(last), doubts.clone(), &outcome.recorded);
    let hides_outlook = mask.shown(last) != Shown::Whole || mask.hides_spending;
    let stop = outcome.first_signal.of(Method::MaxSprt);
    let hides_stop = mask.hides_spending || stop.is_some_and(|look| mask.hidden[look - 1]);
    OutcomeResult {
        outcome: outcome.outcome.clone(),
        by: outcome.by.clone(),
        name: outcome.name.clone(),
        role: outcome.role,
        plan: outcome.plan.clone(),
        first_signal: outcome.first_signal,
        at_stop: outcome.at_stop.filter(|_| !hides_stop),
        fit: looks[last].fit,
        cautions: outcome.cautions.iter().filter(|text| !has_figures(text)).cloned().collect(),
        doubts,
        error_rates: outcome
            .error_rates
            .iter()
            .copied()
            .filter(|rates| mask.may_show(rates))
            .collect(),
        false_alarm_given_rates: outcome.false_alarm_given_rates,
        random_effects: None,
        outlook: outcome.outlook.clone().filter(|_| !hides_outlook),
        no_outlook: match outcome.outlook {
            Some(_) if hides_outlook => Some(NoOutlook::Masked),
            _ => outcome.no_outlook,
        },
        looks,
        sites: Vec::new(),
        bias: outcome.bias.as_deref().map(|fits| bias.apply(fits)),
        reporting_fraction: outcome.reporting_fraction,
        negative_controls: outcome.negative_controls,
        provisional: outcome.provisional,
        decision: outcome.decision,
        decisions: outcome.decisions.iter().map(without_note).collect(),
        recorded: Vec::new(),
        before_record: Vec::new(),
        review: Some(reviewed.into()),
        settings: outcome.settings.clone(),
    }
}
