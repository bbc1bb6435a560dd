//! The tables of an analysis, and the text that `analyze` prints.

use super::table::{Builder, Table, Topic};
use super::verdict::{Standing, is_deficit, overall};
use super::verdict::{Status, rule_status, survives_bias, verdict};
use crate::analysis::Results;
use crate::analysis::bayesian::probability_name;
use crate::analysis::results::{BiasLook, Evidence, LookResult, OutcomeResult};
use crate::analysis::rules::bayes::{p_h1, summary};
use crate::analysis::rules::{Place, RULES};
use crate::notice::Medium;
use crate::notice::Notice;
use crate::settings::Difference;
use crate::settings::Settings;
use crate::settings::{Method, RuleKind};
use crate::stats::Decision;
use crate::text::count;
use crate::text::{MISSING, interval, number, optional, or_missing, plain, probability, wrapped};
use std::fmt::Write;

fn interval_title(level: f64) -> String {
    format!("{}% CI", plain(100.0 * level))
}

fn observed(evidence: &Evidence) -> String {
    if evidence.masked { "masked".into() } else { or_missing(evidence.observed) }
}

/// How much of its plan an outcome has used.
pub fn plan_progress(outcome: &OutcomeResult, primary: Method, look: usize) -> String {
    match outcome.looks[look].maxsprt.and_then(|test| test.plan_used) {
        _ if outcome.provisional => "provisional".into(),
        _ if outcome.has_ended(primary, look) => "ended".into(),
        used => used.map_or_else(String::new, |used| format!("{:.0}%", (100.0 * used).floor())),
    }
}

pub fn status_words(outcome: &OutcomeResult, primary: Method, look: usize) -> String {
    let status = Status::of(outcome, primary, look);
    let is_low = status == Status::Signal && is_deficit(outcome, primary);
    let side = if is_low { ", fewer than expected" } else { "" };
    format!("{} {}{side}", status.symbol(), status.word())
}

/// Every outcome in the list, at one look.
pub fn overview(results: &Results, outcomes: &[&OutcomeResult], look: usize) -> Table {
    let status = |o: &OutcomeResult| Status::of(o, results.primary, look);
    let after_bias = |o: &&OutcomeResult| match (status(o), survives_bias(&o.looks[look])) {
        (Status::Signal, Some(true)) => "remains".into(),
        (Status::Signal, Some(false)) => "in doubt".into(),
        _ => String::new(),
    };
    let evidence = |o: &OutcomeResult| o.looks[look].evidence;
    let has_decisions = outcomes.iter().any(|o| !o.decisions.is_empty());
    // Any other deciding rule shows its own statistic and threshold.
    let rule = results.primary.rule();
    let is_plain = results.primary == Method::MaxSprt
        && outcomes.iter().all(|o| o.settings.rule != RuleKind::Wald);
    Table::of(outcomes)
        .text("Outcome", 0, |o| o.name.clone())
        .text("Status", 0, |o| status_words(o, results.primary, look))
        .signalling(|o| status(o) == Status::Signal)
        .text("Decision", 1, |o| {
            if has_decisions {
                Standing::of(o, results.primary, look).words().into()
            } else {
                String::new()
            }
        })
        .about(Topic::Decision)
        .text("Plan used", 4, |o| plan_progress(o, results.primary, look))
        .text("Outlook", 3, |o| super::outlook::cell(results, o))
        .figure("Signal since", 6, |o| {
            o.signalled(results.primary, look)
                .map_or_else(String::new, |first| format!("look {first}"))
        })
        .text("After bias", 4, after_bias)
        .figure("Cases", 1, |o| observed(&evidence(o)))
        .figure("Expected", 1, |o| optional(evidence(o).expected))
        .about(Topic::Expected)
        .figure("RR", 0, |o| optional(evidence(o).rr))
        .about(Topic::Rr)
        .figure(&interval_title(results.settings.level), 2, |o| {
            interval(evidence(o).rr_lower, evidence(o).rr_upper)
        })
        .figure("LLR", 5, |o| optional(evidence(o).llr))
        .about(Topic::Llr)
        .figure(
            if is_plain { "Critical LLR" } else { rule.name(&results.settings) },
            if is_plain { 7 } else { 2 },
            |o| match &o.looks[look] {
                now if is_plain => optional(now.maxsprt.and_then(|m| m.cv)),
                now => or_missing(rule.figures(now, &o.settings)),
            },
        )
        .figure(&probability_name(&results.settings), 9, |o| p_h1(o.looks[look].bayes))
        .figure("P after bias", 8, |o| p_h1(o.looks[look].corrected))
        .done()
}

/// One outcome's looks, up to and including `last`.
pub fn looks(outcome: &OutcomeResult, last: usize) -> Table {
    let numbered = outcome.looks.iter().all(|l| l.label == l.look.to_string());
    let table = Table::of(&outcome.looks[..=last])
        .figure("Look", 0, |l| l.look.to_string())
        .text("Period", 7, |l| if numbered { String::new() } else { l.label.clone() })
        .figure("Cases", 1, |l| observed(&l.evidence))
        .figure("Expected", 1, |l| optional(l.evidence.expected));
    let table = rule_columns(table, Place::AfterCounts, &outcome.settings)
        .figure("RR", 0, |l| optional(l.evidence.rr))
        .figure(&interval_title(outcome.settings.level), 8, |l| {
            interval(l.evidence.rr_lower, l.evidence.rr_upper)
        })
        .figure("p", 9, |l| or_missing(l.evidence.p.map(crate::text::rate)))
        .figure("LLR", 0, |l| optional(l.evidence.llr));
    let table = rule_columns(table, Place::AfterLlr, &outcome.settings)
        .figure("Adjusted RR", 3, |l| summary(l.adjusted.as_ref().map(|a| a.posterior)))
        .figure("Adj. P", 3, |l| p_h1(l.adjusted.as_ref().map(|a| a.posterior)))
        .figure("Diff./100k", 3, |l| optional(l.risk_difference.first().map(|d| 1e5 * d.mean)));
    rule_columns(table, Place::Last, &outcome.settings).done()
}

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

/// Each site's share of an outcome at one look.
fn sites(outcome: &OutcomeResult, look: usize) -> Table {
    let rows: Vec<(&str, Evidence)> = outcome
        .sites
        .iter()
        .map(|s| (s.name.as_str(), s.looks[look]))
        .chain([("All sites", outcome.looks[look].evidence)])
        .collect();
    Table::of(&rows)
        .text("Site", 0, |row| row.0.into())
        .figure("Cases", 1, |row| observed(&row.1))
        .figure("Expected", 1, |row| optional(row.1.expected))
        .figure("RR", 0, |row| optional(row.1.rr))
        .figure(&interval_title(outcome.settings.level), 2, |row| {
            interval(row.1.rr_lower, row.1.rr_upper)
        })
        .figure("LLR", 1, |row| optional(row.1.llr))
        .done()
}

/// The tables of one look that only some data have, with their titles.
pub fn details(outcome: &OutcomeResult, look: usize) -> Vec<(String, Table)> {
    let now = &outcome.looks[look];
    let per_100k = |risk: f64| number(1e5 * risk);
    let differences = Table::of(&now.risk_difference)
        .text("Stratum", 0, |d| d.stratum.clone())
        .figure("Exposed", 2, |d| format!("{}/{}", d.cases, d.exposed))
        .figure("Comparison", 2, |d| format!("{}/{}", d.controls, d.unexposed))
        .figure("Difference", 0, |d| per_100k(d.mean))
        .figure("Interval", 1, |d| format!("{} to {}", per_100k(d.lower), per_100k(d.upper)))
        .figure("P(>0)", 0, |d| {
            probability(d.p_h1) + if d.decision == Decision::Signal { "▲" } else { " " }
        })
        .signalling(|d| d.decision == Decision::Signal);
    let adjusted = now.adjusted.as_ref().map(|adjusted| {
        let p = adjusted.posterior;
        let effects = Table::of(&adjusted.effects)
            .text("Covariate", 0, |e| e.covariate.clone())
            .text("Level", 0, |e| e.level.clone());
        (
            format!(
                "Adjusted RR {} ({})",
                number(p.median),
                interval(Some(p.lower), Some(p.upper))
            ),
            effects.figure("Rate ratio", 0, |e| number(e.rate_ratio)).done(),
        )
    });
    let sites = (!outcome.sites.is_empty()).then(|| ("Sites".into(), sites(outcome, look)));
    let differences = (!now.risk_difference.is_empty())
        .then(|| ("Risk difference per 100,000".into(), differences.done()));
    [sites, differences, adjusted].into_iter().flatten().collect()
}

pub fn bias(looks: &[BiasLook]) -> Table {
    let factor = |log: Option<f64>| or_missing(log.map(|b| format!("×{}", number(b.exp()))));
    Table::of(looks)
        .figure("Look", 0, |b| b.look.to_string())
        .figure("Controls", 0, |b| b.controls.to_string())
        .figure("Bias (MLE)", 0, |b| factor(b.mle.map(|m| m.mean)))
        .figure("SD", 0, |b| optional(b.mle.map(|m| m.sd)))
        .figure("Bias (Bayes)", 0, |b| factor(b.bayes.map(|m| m.mean)))
        .figure("Scale", 0, |b| optional(b.bayes.map(|m| m.scale)))
        .done()
}

/// Each group's fits once, with a title.
fn bias_by_group(results: &Results) -> Vec<(String, &[BiasLook])> {
    let mut groups: Vec<(String, &[BiasLook])> = Vec::new();
    for outcome in
        results.outcomes.iter().map(Some).chain(results.outcomes.is_empty().then_some(None))
    {
        let levels = outcome
            .iter()
            .flat_map(|o| &o.by)
            .map(|(stratum, level)| format!(", {stratum} {level}"));
        let (title, looks) = (
            format!("Bias from the negative controls{}", levels.collect::<String>()),
            results.bias_of(outcome),
        );
        if looks.iter().any(|b| b.bayes.is_some()) && groups.iter().all(|known| known.0 != title) {
            groups.push((title, looks));
        }
    }
    groups
}

/// The first signal of every rule, in one line.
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

/// The whole analysis for a terminal of this width.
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
        section(
            &format!("{}\n\n", overall(results, last)),
            &overview(results, &results.outcomes.iter().collect::<Vec<_>>(), last).fitted(width, 2),
        );
    }
    for outcome in &results.outcomes {
        let plan = outcome.plan.as_ref().map(|plan| format!("Plan: {plan}."));
        let about = [
            plan,
            super::verdict::given_rates(outcome),
            super::verdict::at_stop(outcome, results.looks() - 1),
        ];
        let plan = about
            .into_iter()
            .flatten()
            .map(|line| format!("\n{line}"))
            .collect::<Vec<_>>()
            .concat();
        let outlook = super::outlook::paragraph(results, outcome);
        let heading = format!(
            "{}\n{}\n{}{}{plan}\n\n",
            outcome.name,
            verdict(results, outcome, last),
            outlook.map(|said| said + "\n").unwrap_or_default(),
            first_signals(outcome, last)
        );
        section(&heading, &looks(outcome, last).fitted(width, 2));
        for (title, table) in details(outcome, last) {
            section(&format!("{title}, at the latest look"), &table);
        }
    }
    for (title, looks) in bias_by_group(results) {
        section(&title, &bias(looks));
    }
    section(
        &format!(
            "▲ marks a look at which a rule signals, and ▽ one at which it decides against the risk that it tests for.\n{}",
            results.notes.join("\n")
        ),
        &"",
    );
    text
}
