//! How the results were reached: the plan, the methods, the files and the record.

use super::{in_plain_words, list};
use crate::analysis::Results;
use crate::analysis::bayesian::{describe_prior, describe_rule};
use crate::analysis::history::{Happening, Logged};
use crate::analysis::results::{BiasLook, RecordView};
use crate::notice::{Medium, Words};
use crate::output::chart::calibration;
use crate::output::chart::svg::svg;
use crate::output::verdict::group_name;
use crate::settings::{BiasModel, Group, Key, SETTINGS, Setting, Settings, Situation};
use crate::text::{count, listed};
use maud::{Markup, html};

const SEQUENTIAL: &str = "At each look, the log-likelihood ratio (LLR) of a changed risk against \
                          none is compared with a boundary that is computed exactly, so that all \
                          the looks together hold the false-alarm probability that the plan \
                          states. ";
const DISPERSION: &str = "Where the plan gives a dispersion, the counts are negative binomial, \
                          with that ratio of variance to mean when there is no effect, and every \
                          boundary and interval allows for it. ";

/// Returns the paragraph on the methods, which mentions only those that the study uses.
fn methods(results: &Results) -> String {
    let settings = &results.settings;
    let has_plan = results.outcomes.iter().any(|series| series.plan.is_some());
    let sequential = if has_plan { SEQUENTIAL } else { "" };
    let is_dispersed = results.outcomes.iter().any(|series| series.settings.dispersion > 1.0);
    let dispersion = if is_dispersed { DISPERSION } else { "" };
    let bias = bias_method(results);
    format!(
        "RR is the relative risk against the comparator. {dispersion}{sequential}The Bayesian \
         rule asks for {}, with a {}; it does not control false alarms by itself. {bias}The \
         e-value stays valid however long monitoring goes on. The verdicts follow the {} rule. A \
         signal is a reason to review the cases, and does not show that the product caused them.",
        describe_rule(settings),
        describe_prior(settings),
        results.primary.label(),
    )
}

fn bias_method(results: &Results) -> String {
    let settings = &results.settings;
    if settings.bias_mean.or(settings.bias_sd).is_some() {
        return "The calibrated and corrected results allow for a bias that the plan fixes. "
            .into();
    }
    if results.negative_controls == 0 {
        return "There are no negative controls, so no allowance is made for bias. ".into();
    }
    let controls = if results.outcomes.iter().all(|series| series.by.is_empty()) {
        count(results.negative_controls, "negative control")
    } else {
        "the negative controls in each series' own group".into()
    };
    let shape = if settings.bias_model == BiasModel::T { "a t" } else { "a normal" };
    format!(
        "Bias is estimated at each look from {controls}, outcomes that the product is not \
         believed to cause. The calibrated critical value allows for it as in Schuemie et al., \
         and the corrected posterior subtracts it, with {shape} hierarchy, as in Bu et al. "
    )
}

/// Returns a table of the settings that make the plan, and of those that single outcomes have.
fn plan(settings: &Settings) -> Markup {
    let stated = |setting: &&Setting| {
        let is_chosen = setting.is_always_stated || !setting.is_default(settings);
        let decides = setting.role.is_fixed_by_record() || setting.group == Group::Selection;
        decides && is_chosen && setting.applies(settings, Situation::default())
    };
    let mut overridden: Vec<Key> = Vec::new();
    for given in &settings.overrides {
        if !overridden.contains(&given.key) {
            overridden.push(given.key);
        }
    }
    let by_outcome = |key: Key| {
        let overrides = settings.overrides.iter().filter(|given| given.key == key);
        listed(overrides.map(|given| format!("{} for {}", given.texts.join(","), given.outcome)))
    };
    html! {
        table.plan {
            tbody {
                @for setting in SETTINGS.iter().filter(stated) {
                    tr {
                        th.text { (setting.label) }
                        td.text { (setting.text(settings)) }
                        td.text.small { (setting.name) }
                    }
                }
                @for key in overridden {
                    tr {
                        th.text { (key.setting().label) }
                        td.text { (by_outcome(key)) }
                        td.text.small { (key) }
                    }
                }
            }
        }
    }
}

/// Ordinary looks are counted, and every other entry is given in full.
fn log(record: &RecordView) -> Vec<String> {
    let is_look = |entry: &&Logged| matches!(entry.happening, Happening::Look(_));
    let dates: Vec<&str> = record.log.iter().filter(is_look).map(|entry| &*entry.date).collect();
    let looks = dates.first().zip(dates.last()).map(|(first, last)| {
        let when =
            if first == last { format!("on {first}") } else { format!("from {first} to {last}") };
        format!("{} recorded {when}", count(dates.len(), "standing look"))
    });
    let others = record.log.iter().filter(|entry| !is_look(entry) || entry.is_remarkable);
    looks
        .into_iter()
        .chain(others.map(|entry| format!("{}: {}", entry.date, entry.words)))
        .collect()
}

/// Says whether the design can be trusted, once for each group that has controls of its own.
fn trust(results: &Results) -> Markup {
    let last = results.looks() - 1;
    let mut groups: Vec<(String, &BiasLook)> = Vec::new();
    for series in &results.outcomes {
        let group = group_name(series);
        let bias = &results.bias_of(Some(series))[last];
        if bias.calibration.is_some() && groups.iter().all(|(known, _)| *known != group) {
            groups.push((group, bias));
        }
    }
    html! {
        @if !groups.is_empty() {
            h3 { "Can this design be trusted?" }
            div.charts {
                @for (group, bias) in groups {
                    figure {
                        (svg(&calibration::chart(bias), &group))
                        figcaption.small {
                            (calibration::ease(bias).unwrap_or_default())
                            " Each control is left out of its own calibration."
                        }
                    }
                }
            }
        }
    }
}

/// Returns the appendix.
pub fn page(results: &Results) -> Markup {
    html! {
        h2 { "Appendix" }
        h3 { "Plan" }
        (plan(&results.settings))
        h3 { "Methods" }
        p { (methods(results)) }
        (trust(results))
        h3 { "Data" }
        ul {
            @for file in &results.files {
                li {
                    (Words::path(&file.file).shown(Medium::Screen)) ": "
                    @if file.rows > 0 { (count(file.rows, "row")) " of " }
                    (file.kind)
                    @if !file.sha256.is_empty() {
                        br;
                        span.small { "SHA-256 " (file.sha256) }
                    }
                }
            }
        }
        (list("Remarks for the record", &in_plain_words(&results.remarks)))
        @if let Some(record) = &results.record {
            (list("Record", &log(record)))
            @if let Some(head) = &record.head { p.small { "Hash of the last entry: " (head) } }
        }
    }
}
