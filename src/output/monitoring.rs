//! The tables of an analysis, and the text that `analyze` prints.

use super::table::{Builder, Table, Topic};
use super::verdict::{
    Standing, Status, at_stop, given_rates, is_deficit, overall, rule_status, survives_bias,
    verdict,
};
use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{BiasLook, Evidence, LookResult, OutcomeResult};
use crate::analysis::rules::bayes::{p_h1, summary};
use crate::analysis::rules::{Place, RULES};
use crate::notice::{Medium, Notice};
use crate::settings::{Difference, Method, RuleKind, Settings};
use crate::stats::Decision;
use crate::text::{
    MISSING, count, interval, number, optional, or_missing, plain, probability, wrapped,
};
use std::fmt::Write;

const MARKS: &str = "▲ marks a look at which a rule signals, and ▽ one at which it decides \
                     against the risk that it tests for.";

fn interval_title(level: f64) -> String {
    format!("{}% CI", plain(100.0 * level))
}

fn observed(evidence: &Evidence) -> String {
    if evidence.masked { "masked".into() } else { or_missing(evidence.observed) }
}

/// Says how much of its plan an outcome has used.
pub fn plan_progress(outcome: &OutcomeResult, primary: Method, look: usize) -> String {
    match outcome.looks[look].maxsprt.and_then(|test| test.plan_used) {
        _ if outcome.provisional => "provisional".into(),
        _ if outcome.has_ended(primary, look) => "ended".into(),
        used => used.map_or_else(String::new, |used| format!("{:.0}%", (100.0 * used).floor())),
    }
}

/// Returns a series' status as its symbol and its word.
pub fn status_words(outcome: &OutcomeResult, primary: Method, look: usize) -> String {
    let status = Status::of(outcome, primary, look);
    let is_low = status == Status::Signal && is_deficit(outcome, primary);
    let side = if is_low { ", fewer than expected" } else { "" };
    format!("{} {}{side}", status.symbol(), status.word())
}

/// Returns a table of these outcomes at one look.
pub fn overview(results: &Results, outcomes: &[&OutcomeResult], look: usize) -> Table {
    let status = |series: &OutcomeResult| Status::of(series, results.primary, look);
    let after_bias =
        |series: &&OutcomeResult| match (status(series), survives_bias(&series.looks[look])) {
            (Status::Signal, Some(true)) => "remains".into(),
            (Status::Signal, Some(false)) => "in doubt".into(),
            _ => String::new(),
        };
    let evidence = |series: &OutcomeResult| series.looks[look].evidence;
    let has_decisions = outcomes.iter().any(|series| !series.decisions.is_empty());
    // Any other deciding rule shows its own statistic and threshold.
    let rule = results.primary.rule();
    let is_plain = results.primary == Method::MaxSprt
        && outcomes.iter().all(|series| series.settings.rule != RuleKind::Wald);
    let rule_title = if is_plain { "Critical LLR" } else { rule.name(&results.settings) };
    let rule_spare = if is_plain { 7 } else { 2 };
    let rule_figures = |series: &&OutcomeResult| {
        let now = &series.looks[look];
        if is_plain {
            optional(now.maxsprt.and_then(|test| test.cv))
        } else {
            or_missing(rule.figures(now, &series.settings))
        }
    };
    Table::of(outcomes)
        .text("Outcome", 0, |series| series.name.clone())
        .text("Status", 0, |series| status_words(series, results.primary, look))
        .signalling(|series| status(series) == Status::Signal)
        .text("Decision", 1, |series| {
            if has_decisions {
                Standing::of(series, results.primary, look).words().into()
            } else {
                String::new()
            }
        })
        .about(Topic::Decision)
        .text("Plan used", 4, |series| plan_progress(series, results.primary, look))
        .text("Outlook", 3, |series| super::outlook::cell(results, series))
        .figure("Signal since", 6, |series| {
            series
                .signalled(results.primary, look)
                .map_or_else(String::new, |first| format!("look {first}"))
        })
        .text("After bias", 4, after_bias)
        .figure("Cases", 1, |series| observed(&evidence(series)))
        .figure("Expected", 1, |series| optional(evidence(series).expected))
        .about(Topic::Expected)
        .figure("RR", 0, |series| optional(evidence(series).rr))
        .about(Topic::Rr)
        .figure(&interval_title(results.settings.level), 2, |series| {
            interval(evidence(series).rr_lower, evidence(series).rr_upper)
        })
        .figure("LLR", 5, |series| optional(evidence(series).llr))
        .about(Topic::Llr)
        .figure(rule_title, rule_spare, rule_figures)
        .figure(&probability_name(&results.settings), 9, |series| p_h1(series.looks[look].bayes))
        .figure("P after bias", 8, |series| p_h1(series.looks[look].corrected))
        .done()
}

/// Returns a table of one outcome's looks, up to and including `last`.
pub fn looks(outcome: &OutcomeResult, last: usize) -> Table {
    let numbered = outcome.looks.iter().all(|look| look.label == look.look.to_string());
    let table = Table::of(&outcome.looks[..=last])
        .figure("Look", 0, |look| look.look.to_string())
        .text("Period", 7, |look| if numbered { String::new() } else { look.label.clone() })
        .figure("Cases", 1, |look| observed(&look.evidence))
        .figure("Expected", 1, |look| optional(look.evidence.expected));
    let table = rule_columns(table, Place::AfterCounts, &outcome.settings)
        .figure("RR", 0, |look| optional(look.evidence.rr))
        .figure(&interval_title(outcome.settings.level), 8, |look| {
            interval(look.evidence.rr_lower, look.evidence.rr_upper)
        })
        .figure("p", 9, |look| or_missing(look.evidence.p.map(crate::text::rate)))
        .figure("LLR", 0, |look| optional(look.evidence.llr));
    let table = rule_columns(table, Place::AfterLlr, &outcome.settings)
        .figure("Adjusted RR", 3, |look| {
            summary(look.adjusted.as_ref().map(|adjusted| adjusted.posterior))
        })
        .figure("Adj. P", 3, |look| p_h1(look.adjusted.as_ref().map(|adjusted| adjusted.posterior)))
        .figure("Diff./100k", 3, |look| {
            optional(look.risk_difference.first().map(|difference| 1e5 * difference.mean))
        });
    rule_columns(table, Place::Last, &outcome.settings).done()
}

/// Adds the columns that the decision rules put at this place.
fn rule_columns<'a>(
    mut table: Builder<'a, LookResult>,
    place: Place,
    settings: &Settings,
) -> Builder<'a, LookResult> {
    for rule in RULES {
        for column in rule.columns(settings).into_iter().filter(|column| column.place == place) {
            table = table.figure(&column.title, column.spare, |look| {
                let text = (column.cell)(look);
                match rule.decision(look) {
                    _ if !column.marked || text == MISSING => text,
                    Some(Decision::Signal) => text + "▲",
                    Some(Decision::Safe) => text + "▽",
                    _ => text + " ",
                }
            });
            table = table.signalling(|look| {
                column.marked
                    && rule.decision(look) == Some(Decision::Signal)
                    && (column.cell)(look) != MISSING
            });
        }
    }
    table
}

/// Returns each site's share of an outcome at one look.
fn sites(outcome: &OutcomeResult, look: usize) -> Table {
    let mut rows: Vec<(&str, Evidence)> =
        outcome.sites.iter().map(|site| (site.name.as_str(), site.looks[look])).collect();
    rows.push(("All sites", outcome.looks[look].evidence));
    Table::of(&rows)
        .text("Site", 0, |&(name, _)| name.into())
        .figure("Cases", 1, |(_, evidence)| observed(evidence))
        .figure("Expected", 1, |(_, evidence)| optional(evidence.expected))
        .figure("RR", 0, |(_, evidence)| optional(evidence.rr))
        .figure(&interval_title(outcome.settings.level), 2, |(_, evidence)| {
            interval(evidence.rr_lower, evidence.rr_upper)
        })
        .figure("LLR", 1, |(_, evidence)| optional(evidence.llr))
        .done()
}

/// The tables of one look that only some data have, with their titles.
fn risk_differences(look: &LookResult) -> Table {
    let per_100k = |risk: f64| number(1e5 * risk);
    Table::of(&look.risk_difference)
        .text("Stratum", 0, |row| row.stratum.clone())
        .figure("Exposed", 2, |row| format!("{}/{}", row.cases, row.exposed))
        .figure("Comparison", 2, |row| format!("{}/{}", row.controls, row.unexposed))
        .figure("Difference", 0, |row| per_100k(row.mean))
        .figure("Interval", 1, |row| format!("{} to {}", per_100k(row.lower), per_100k(row.upper)))
        .figure("P(>0)", 0, |row| {
            probability(row.p_h1) + if row.decision == Decision::Signal { "▲" } else { " " }
        })
        .signalling(|row| row.decision == Decision::Signal)
        .done()
}

/// Returns the tables of one look that only some data have, with their titles.
pub fn details(outcome: &OutcomeResult, look: usize) -> Vec<(String, Table)> {
    let now = &outcome.looks[look];
    let mut tables = Vec::new();
    if !outcome.sites.is_empty() {
        tables.push(("Sites".into(), sites(outcome, look)));
    }
    if !now.risk_difference.is_empty() {
        tables.push(("Risk difference per 100,000".into(), risk_differences(now)));
    }
    if let Some(adjusted) = &now.adjusted {
        let rr = adjusted.posterior;
        let limits = interval(Some(rr.lower), Some(rr.upper));
        let effects = Table::of(&adjusted.effects)
            .text("Covariate", 0, |effect| effect.covariate.clone())
            .text("Level", 0, |effect| effect.level.clone())
            .figure("Rate ratio", 0, |effect| number(effect.rate_ratio));
        tables.push((format!("Adjusted RR {} ({limits})", number(rr.median)), effects.done()));
    }
    tables
}

/// Returns a table of the bias that was fitted at each look.
pub fn bias(looks: &[BiasLook]) -> Table {
    let factor = |log: Option<f64>| or_missing(log.map(|log| format!("×{}", number(log.exp()))));
    Table::of(looks)
        .figure("Look", 0, |look| look.look.to_string())
        .figure("Controls", 0, |look| look.controls.to_string())
        .figure("Bias (MLE)", 0, |look| factor(look.mle.map(|fit| fit.mean)))
        .figure("SD", 0, |look| optional(look.mle.map(|fit| fit.sd)))
        .figure("Bias (Bayes)", 0, |look| factor(look.bayes.map(|fit| fit.mean)))
        .figure("Scale", 0, |look| optional(look.bayes.map(|fit| fit.scale)))
        .done()
}

/// Returns each group's fits once, with a title.
fn bias_by_group(results: &Results) -> Vec<(String, &[BiasLook])> {
    let mut outcomes: Vec<Option<&OutcomeResult>> = results.outcomes.iter().map(Some).collect();
    // A study of negative controls alone has a bias all the same.
    if outcomes.is_empty() {
        outcomes.push(None);
    }
    let mut groups: Vec<(String, &[BiasLook])> = Vec::new();
    for outcome in outcomes {
        let mut title = String::from("Bias from the negative controls");
        for (stratum, level) in outcome.iter().flat_map(|series| &series.by) {
            let _ = write!(title, ", {stratum} {level}");
        }
        let looks = results.bias_of(outcome);
        let is_fitted = looks.iter().any(|look| look.bayes.is_some());
        if is_fitted && groups.iter().all(|(known, _)| *known != title) {
            groups.push((title, looks));
        }
    }
    groups
}

/// Returns the first signal of every rule, in one line.
pub fn first_signals(outcome: &OutcomeResult, look: usize) -> String {
    let states = RULES
        .iter()
        .map(|rule| (rule.name(&outcome.settings), rule_status(outcome, rule.method(), look)));
    states
        .filter(|(_, state)| state != MISSING)
        .map(|(name, state)| format!("{name}: {state}"))
        .collect::<Vec<_>>()
        .join(" · ")
}

/// Returns the line that opens printed results which depart from a study's plan.
pub fn what_if_line(differences: &[Difference]) -> Option<String> {
    let label = Difference::listed(differences, Medium::CommandLine);
    (!differences.is_empty()).then(|| format!("What-if, not the plan: {label}."))
}

/// Points from printed results to the warnings, which a redirected copy lacks.
pub fn warned(warnings: &[Notice]) -> Option<String> {
    (!warnings.is_empty()).then(|| {
        format!("{} on standard error can change these results.", count(warnings.len(), "warning"))
    })
}

/// Returns the whole analysis for a terminal of this width.
pub fn text(results: &Results, width: usize) -> String {
    let last = results.looks() - 1;
    let mut text = format!(
        "{} · {}{}\n",
        results.study,
        results.look_title(last),
        if results.record.is_some() { " · as recorded" } else { "" }
    );
    if let Some(line) = what_if_line(&results.what_if) {
        text += &wrapped(&line, width);
    }
    text += &wrapped(&super::expected::assumptions(results).join("\n"), width);
    text += &wrapped(&warned(&results.warnings).unwrap_or_default(), width);
    let mut section = |heading: &str, body: &dyn std::fmt::Display| {
        let _ = write!(text, "\n{}{body}", wrapped(heading, width));
    };
    if results.outcomes.len() > 1 {
        let outcomes: Vec<_> = results.outcomes.iter().collect();
        let table = overview(results, &outcomes, last).fitted(width, 2);
        section(&format!("{}\n\n", overall(results, last)), &table);
    }
    for outcome in &results.outcomes {
        section(&introduction(results, outcome), &looks(outcome, last).fitted(width, 2));
        for (title, table) in details(outcome, last) {
            section(&format!("{title}, at the latest look"), &table);
        }
    }
    for (title, looks) in bias_by_group(results) {
        section(&title, &bias(looks));
    }
    section(&format!("{MARKS}\n{}", results.notes.join("\n")), &"");
    text
}

/// Returns the lines above a series' table of looks: its name, verdict, outlook and plan.
fn introduction(results: &Results, outcome: &OutcomeResult) -> String {
    let last = results.looks() - 1;
    let mut lines = vec![outcome.name.clone(), verdict(results, outcome, last).to_string()];
    lines.extend(super::outlook::paragraph(results, outcome));
    lines.push(first_signals(outcome, last));
    lines.extend(outcome.plan.as_ref().map(|plan| format!("Plan: {plan}.")));
    lines.extend(given_rates(outcome));
    lines.extend(at_stop(outcome, last));
    lines.join("\n") + "\n\n"
}
