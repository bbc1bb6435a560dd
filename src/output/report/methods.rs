//! How the results were reached: the plan and the methods.

use crate::analysis::Results;
use crate::analysis::bayesian::{describe_prior, describe_rule};
use crate::settings::{BiasModel, Group, SETTINGS, Setting, Settings, Situation};
use crate::text::count;
use maud::{Markup, html};

pub fn methods(results: &Results) -> String {
    let settings = &results.settings;
    let sequential = results.outcomes.iter().any(|o| o.plan.is_some()).then_some(
        "At each look, the log-likelihood ratio (LLR) of a changed risk against none is compared with a boundary that is computed exactly, \
        so that all the looks together hold the false-alarm probability that the plan states. ",
    );
    let shape = if settings.bias_model == BiasModel::T { "a t" } else { "a normal" };
    let bias = match (settings.bias_mean.or(settings.bias_sd), results.negative_controls) {
        (Some(_), _) => {
            "The calibrated and corrected results allow for a bias that the plan fixes. ".into()
        }
        (None, 0) => "There are no negative controls, so no allowance is made for bias. ".into(),
        (None, n) => format!(
            "Bias is estimated at each look from {}, outcomes that the product is not believed to cause. The calibrated critical value allows for it \
            as in Schuemie et al., and the corrected posterior subtracts it, with {shape} hierarchy, as in Bu et al. ",
            if results.outcomes.iter().all(|o| o.by.is_empty()) {
                count(n, "negative control")
            } else {
                "the negative controls in each series' own group".into()
            }
        ),
    };
    let dispersion = if results.outcomes.iter().any(|o| o.settings.dispersion > 1.0) {
        "Where the plan gives a dispersion, the counts are negative binomial, with that ratio of \
        variance to mean when there is no effect, and every boundary and interval allows for it. "
    } else {
        ""
    };
    format!(
        "RR is the relative risk against the comparator. {dispersion}{}The Bayesian rule asks for {}, with a {}; it does not control false alarms by itself. {bias}\
        The e-value stays valid however long monitoring goes on. The verdicts follow the {} rule. A signal is a reason to review the cases, and does not show that the product caused them.",
        sequential.unwrap_or(""),
        describe_rule(settings),
        describe_prior(settings),
        results.primary.label(),
    )
}

pub fn plan(settings: &Settings) -> Markup {
    let stated = |setting: &&Setting| {
        let is_chosen = setting.is_always_stated || !setting.is_default(settings);
        let decides = setting.role.is_fixed_by_record() || setting.group == Group::Selection;
        decides && is_chosen && setting.applies(settings, Situation::default())
    };
    html! {
        table.plan { tbody {
            @for setting in SETTINGS.iter().filter(stated) { tr { th.text { (setting.name) } td.text { (setting.text(settings)) } td.text { (setting.help) } } }
            @for own in &settings.overrides { tr { th.text { (own.key) } td.text { (own.texts.join(",")) } td.text { "For " (own.outcome) " only" } } }
        } }
    }
}
