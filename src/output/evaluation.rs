//! An evaluation as words, tables, charts and CSV.
//!
//! An `effect` of 0 is the negative controls as they are. The imputed RRs follow, from 1.

use super::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::expected;
use super::monitoring::what_if_line;
use super::table::Table;
use crate::analysis::evaluate::{
    Evaluation, LookScore, Rate, ReferenceCell, SIGNAL_THRESHOLDS, Score,
};
use crate::notice::Medium;
use crate::settings::{Candidate, Difference};
use crate::text::{count, listed, optional, or_missing, percent, plain};
use serde_json::json;

/// Returns a rate as a whole percentage.
pub fn share(rate: Rate) -> String {
    format!("{:.0}%", 100.0 * rate.rate)
}

/// Returns a rate and its interval, as in "5% (2–11)".
pub fn with_interval(rate: Rate) -> String {
    format!("{} ({:.0}–{:.0})", share(rate), 100.0 * rate.lower, 100.0 * rate.upper)
}

/// Says which rules keep their false alarms within alpha on these controls.
pub fn verdict(evaluation: &Evaluation) -> String {
    let alpha = evaluation.settings.alpha;
    let names = |holds: bool| {
        let chosen = evaluation
            .methods
            .iter()
            .filter(|score| (score.by_effect[0].last().signalled.lower <= alpha) == holds);
        listed(chosen.map(|score| score.rule.label()))
    };
    let opening =
        format!("On {}, false alarms", count(evaluation.negative_controls, "negative control"));
    match (names(true), names(false)) {
        (_, failing) if failing.is_empty() => {
            format!("{opening} are not clearly above {} for any rule.", percent(alpha))
        }
        (holding, _) if holding.is_empty() => {
            format!("{opening} are clearly above {} for every rule.", percent(alpha))
        }
        (holding, _) => {
            format!("{opening} are clearly above {} except for {holding}.", percent(alpha))
        }
    }
}

/// Returns each rule's false alarms and power by a look.
pub fn errors(evaluation: &Evaluation, look: usize) -> Table {
    let at = |score: &Score, effect: usize| score.by_effect[effect].looks[look].signalled;
    let mut table = Table::of(&evaluation.methods)
        .text("Rule", 0, |score| score.rule.label().into())
        .figure("Alarms", 3, |score| at(score, 0).count.to_string())
        .figure("Type 1 (95%)", 0, |score| with_interval(at(score, 0)));
    for (effect, &rr) in evaluation.effects.iter().enumerate() {
        table = table.figure(&format!("Power {}", plain(rr)), u8::from(effect != 1), |score| {
            with_interval(at(score, effect + 1))
        });
    }
    table
        .figure("Known positives", 4, |score| {
            or_missing(
                score
                    .known_positives
                    .map(|positives| format!("{} of {}", positives.count, positives.of)),
            )
        })
        .done()
}

/// Returns how each rule has decided by a look, on the controls with one effect.
pub fn decisions(evaluation: &Evaluation, effect: usize, look: usize) -> Table {
    let at =
        |score: &Score, rate: fn(&LookScore) -> Rate| rate(&score.by_effect[effect].looks[look]);
    let times = |score: &Score| {
        let times = score.by_effect[effect].time_to_detect;
        times.map_or_else(String::new, |time| {
            [time.p25, time.p50, time.p80].map(or_missing).join(" / ")
        })
    };
    let silent_title = if effect == 0 { "Specificity" } else { "Type 2" };
    Table::of(&evaluation.methods)
        .text("Rule", 0, |score| score.rule.label().into())
        .figure(silent_title, 0, |score| with_interval(at(score, |now| now.silent)))
        .figure("Look 25/50/80%", 1, times)
        .figure("Undecided", 2, |score| share(at(score, |now| now.undetermined)))
        .figure("Reversed", 3, |score| share(at(score, |now| now.contradicted)))
        .figure("P(H0)", 4, |score| optional(score.by_effect[effect].looks[look].futility))
        .done()
}

/// Returns how well each rule estimates one effect at a look.
pub fn estimates(evaluation: &Evaluation, effect: usize, look: usize) -> Table {
    let rows: Vec<(Candidate, &LookScore)> = evaluation
        .methods
        .iter()
        .map(|score| (score.rule, &score.by_effect[effect].looks[look]))
        .collect();
    Table::of(&rows)
        .text("Rule", 0, |(rule, _)| rule.label().into())
        .figure("Coverage", 0, |(_, score)| or_missing(score.coverage.map(with_interval)))
        .figure("MSE", 1, |(_, score)| optional(score.mse))
        .figure("Precision", 3, |(_, score)| optional(score.precision))
        .figure("AUC", 2, |(_, score)| optional(score.auc))
        .figure("No estimate", 4, |(_, score)| share(score.non_estimable))
        .done()
}

/// Returns each rule's power once its threshold is moved to give the same type 1 error.
pub fn matched(evaluation: &Evaluation) -> Table {
    let mut table =
        Table::of(&evaluation.methods).text("Rule", 0, |score| score.rule.label().into());
    let effects = evaluation.effects.iter().map(|&rr| plain(rr)).collect::<Vec<_>>().join("/");
    let targets = evaluation.methods.first().map_or(&[][..], |score| &score.matched);
    for (place, matched) in targets.iter().enumerate() {
        let title = format!("RR {effects} at {}", percent(matched.target));
        table = table.figure(&title, place as u8, |score| {
            let powers =
                score.matched[place].power.iter().map(|&rate| format!("{:>4}", share(rate)));
            powers.collect::<Vec<_>>().join(" ")
        });
    }
    table.done()
}

/// Returns the titles, and the labelled rows, of the table of Bayesian rules. A cell is type 1
/// error, and power at one imputed RR.
pub fn reference(
    evaluation: &Evaluation,
    effect: usize,
) -> (Vec<String>, Vec<(String, Vec<String>)>) {
    let titles = ["Rule       SD  safe".into()]
        .into_iter()
        .chain(SIGNAL_THRESHOLDS.map(|threshold| format!("signal P>{}", plain(threshold))));
    let row = |cells: &[ReferenceCell]| {
        let name = cells[0].method.label();
        let cell = |cell: &ReferenceCell| {
            format!("{} / {:>4}", share(cell.type_1_error), share(cell.power[effect.max(1) - 1]))
        };
        let prior_sd = plain(cells[0].prior_sd);
        let label = format!("{name:<9} {prior_sd:>3}  {:.2}", cells[0].safe_threshold);
        (label, cells.iter().map(cell).collect())
    };
    (titles.collect(), evaluation.reference.chunks(SIGNAL_THRESHOLDS.len()).map(row).collect())
}

/// Returns the type 1 error and power of several studies, or settings, at their last looks.
pub fn side_by_side(evaluations: &[&Evaluation], effect: usize) -> Table {
    let mut table =
        Table::of(&Candidate::ALL).text("Type 1 / power", 0, |rule| rule.label().into());
    for (i, evaluation) in evaluations.iter().enumerate() {
        let cell = |rule: &Candidate| {
            let score = evaluation.methods.iter().find(|score| score.rule == *rule)?;
            let at = |effect: usize| share(score.by_effect[effect].last().signalled);
            Some(format!("{} / {:>4}", at(0), at(effect.max(1))))
        };
        table = table.figure(&format!("Study {}", i + 1), 0, |rule| or_missing(cell(rule)));
    }
    table.done()
}

/// Returns how a rule is drawn, in any chart.
pub fn style(rule: Candidate) -> (Ink, Mark) {
    let ink = match rule {
        _ if rule.allows_for_bias() => Ink::Bias,
        Candidate::PValue | Candidate::MaxSprt | Candidate::Bayes => Ink::Data,
        _ => Ink::Other,
    };
    let mark = match rule {
        Candidate::PValue | Candidate::CalibratedP => Mark::Crosses,
        Candidate::Bayes | Candidate::Corrected => Mark::Dashed,
        _ if ink == Ink::Data => Mark::Trace,
        _ => Mark::Line,
    };
    (ink, mark)
}

/// Returns type 1 error over the looks for effect 0, and power for the others.
pub fn chart(evaluation: &Evaluation, effect: usize, shown: impl Fn(Candidate) -> bool) -> Chart {
    let line = |score: &Score| {
        let (ink, mark) = style(score.rule);
        let looks = score.by_effect[effect].looks.iter();
        let points = looks.map(|then| (then.look as f64, then.signalled.rate));
        Series::new(score.rule.label(), ink, mark, points)
    };
    let mut series = Vec::new();
    if effect == 0 {
        let level = [1.0, evaluation.looks as f64].map(|look| (look, evaluation.settings.alpha));
        series.push(Series::new("alpha", Ink::Threshold, Mark::Dotted, level));
    }
    series.extend(evaluation.methods.iter().rev().filter(|score| shown(score.rule)).map(line));
    let title = if effect == 0 {
        "Type 1 error".into()
    } else {
        format!("Power at RR {}", plain(evaluation.effects[effect - 1]))
    };
    Chart::fitted(&title, Axis::looks(evaluation.looks), ("signalled", Scale::Percent), series)
}

/// Explains the table of [`matched`].
pub const MATCHED: &str = "Each threshold is moved until the negative controls give at most that \
                           type 1 error. It is tuned and scored on the same controls, so this \
                           compares rules and promises nothing.";

fn assumptions(evaluation: &Evaluation) -> impl Iterator<Item = Block> {
    let fraction =
        evaluation.reporting_fraction.map(|fraction| expected::reporting_fraction(fraction) + ".");
    what_if_line(&evaluation.what_if)
        .into_iter()
        .chain(evaluation.counted_by.map(|dating| expected::dating(dating).into()))
        .chain(fraction)
        .map(Block::Text)
}

/// Returns the whole evaluation of one study.
pub fn document(evaluation: &Evaluation) -> Vec<Block> {
    let last = evaluation.looks - 1;
    let looks = count(evaluation.looks, "look");
    let mut blocks = vec![
        Block::Heading(format!("Evaluation of the rules on {}, over {looks}", evaluation.study)),
        Block::Text(format!(
            "{} Each control is judged against a bias fit that leaves it out. Power is on \
             positive controls imputed from them.",
            verdict(evaluation)
        )),
    ];
    blocks.extend(assumptions(evaluation));
    blocks.extend(evaluation.warnings.iter().cloned().map(Block::Warning));
    let chart_of = |effect| chart(evaluation, effect, |rule| rule.method().is_some());
    blocks.extend([
        Block::Table(errors(evaluation, last)),
        Block::Charts((0..=evaluation.effects.len()).map(chart_of).collect()),
        Block::Heading("Power at matched type 1 error".into()),
    ]);
    blocks.extend(super::matched::figures(evaluation));
    blocks.push(Block::Table(matched(evaluation)));
    for (effect, rr) in [1.0].iter().chain(&evaluation.effects).enumerate() {
        let mut table = decisions(evaluation, effect, last);
        let more = estimates(evaluation, effect, last);
        table.columns.extend(more.columns.into_iter().skip(1));
        blocks.extend([
            Block::Heading(format!("Controls with RR {}, at the last look", plain(*rr))),
            Block::Table(table),
        ]);
    }
    blocks.extend(reference_section(evaluation));
    blocks.extend(super::matched::tables(&[evaluation]));
    blocks
}

/// Returns the table of [`reference()`] at the second imputed RR, under its heading.
fn reference_section(evaluation: &Evaluation) -> [Block; 3] {
    let (titles, rows) = reference(evaluation, 2);
    let mut table = Table::of(&rows).text(&titles[0], 0, |(label, _)| label.clone());
    for (column, title) in titles[1..].iter().enumerate() {
        table = table.figure(title, 0, |(_, cells)| cells[column].clone());
    }
    let rr = plain(evaluation.effects[1]);
    let key = "By prior SD and safe threshold. Here a control is followed only until its first \
               decision.";
    [
        Block::Heading(format!("Bayesian rules: type 1 error / power at RR {rr}")),
        Block::Text(key.into()),
        Block::Table(table.done()),
    ]
}

/// Returns each study's best rule, best first: the one with the most power among those whose false
/// alarms are not clearly above alpha.
fn ranking(evaluations: &[&Evaluation], effect: usize) -> Table {
    let at = |score: &Score, effect: usize| score.by_effect[effect].last().signalled;
    let merit = |evaluation: &Evaluation, score: &Score| {
        if at(score, 0).lower <= evaluation.settings.alpha {
            at(score, effect).rate
        } else {
            -at(score, 0).rate
        }
    };
    let mut rows: Vec<(&Evaluation, &Score)> = Vec::new();
    for &study in evaluations {
        let deciding = study.methods.iter().rev().filter(|score| score.rule.method().is_some());
        if let Some(best) = deciding.max_by(|a, b| merit(study, a).total_cmp(&merit(study, b))) {
            rows.push((study, best));
        }
    }
    rows.sort_by(|(study_a, a), (study_b, b)| merit(study_b, b).total_cmp(&merit(study_a, a)));
    Table::of(&rows)
        .text("Ranked", 0, |(evaluation, _)| {
            evaluation.study.rsplit(['/', '\\']).next().unwrap_or_default().into()
        })
        .text("Best rule", 0, |(_, best)| best.rule.label().into())
        .figure("Type 1 (95%)", 0, |(_, best)| with_interval(at(best, 0)))
        .figure("Power", 0, |(_, best)| share(at(best, effect)))
        .done()
}

/// Returns the evaluations of several studies, compared at each imputed RR.
pub fn comparison(evaluations: &[&Evaluation]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for (number, evaluation) in (1..).zip(evaluations) {
        let summary = format!("Study {number}: {}. {}", evaluation.study, verdict(evaluation));
        blocks.push(Block::Text(summary));
        blocks.extend(assumptions(evaluation));
    }
    for (effect, &rr) in (1..).zip(&evaluations[0].effects) {
        blocks.push(Block::Heading(format!("With power at RR {}", plain(rr))));
        if evaluations.len() <= 4 {
            blocks.push(Block::Table(side_by_side(evaluations, effect)));
        }
        blocks.push(Block::Table(ranking(evaluations, effect)));
    }
    blocks.extend(super::matched::tables(evaluations));
    blocks
}

/// Returns one line for each study, rule, effect and look.
pub fn csv(evaluations: &[Evaluation]) -> String {
    let first = ["study", "method", "rr", "look", "signalled.count", "signalled.of"];
    let mut paths = Vec::from(first.map(String::from));
    for rate in ["signalled", "silent", "undetermined", "contradicted", "coverage", "non_estimable"]
    {
        paths.extend(["rate", "lower", "upper"].map(|part| format!("{rate}.{part}")));
    }
    paths
        .extend(["futility", "auc", "mse", "precision", "counted_by", "what_if"].map(String::from));
    let mut rows = Vec::new();
    for evaluation in evaluations {
        let what_if = Difference::listed(&evaluation.what_if, Medium::CommandLine);
        for score in &evaluation.methods {
            for effect in &score.by_effect {
                for look in &effect.looks {
                    let mut row = json!(look);
                    row["study"] = json!(evaluation.study);
                    row["method"] = json!(score.rule.field());
                    row["rr"] = json!(effect.rr);
                    row["counted_by"] = json!(evaluation.counted_by);
                    row["what_if"] = json!(what_if);
                    rows.push(row);
                }
            }
        }
    }
    super::csv::of_rows(&paths, rows)
}

/// Returns the [`chart`] of one rule, with the others dimmed behind it if there is room for them.
pub fn spotlight(
    evaluation: &Evaluation,
    effect: usize,
    chosen: Option<Candidate>,
    with_others: bool,
) -> Chart {
    let mut chart = chart(evaluation, effect, |rule| {
        Some(rule) == chosen || (with_others && rule.method().is_some())
    });
    let is_chosen = |series: &Series| chosen.is_some_and(|rule| rule.label() == series.label);
    chart.series.sort_by_key(|series| (series.ink == Ink::Threshold, is_chosen(series)));
    // Only the first of the others is named in the legend.
    let mut label = "other rules";
    for series in chart.series.iter_mut().filter(|series| series.ink != Ink::Threshold) {
        if is_chosen(series) {
            series.ink = Ink::Data;
            series.mark = Mark::Trace;
        } else {
            series.ink = Ink::Faint;
            series.mark = Mark::Dotted;
            series.label = std::mem::take(&mut label).into();
        }
    }
    chart
}
