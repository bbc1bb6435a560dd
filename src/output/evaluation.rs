//! An evaluation as words, tables, charts and CSV.

use super::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::expected;
use super::monitoring::what_if_line;
use super::table::Table;
use crate::analysis::evaluate::{
    EffectScore, Evaluation, LookScore, Rate, ReferenceCell, SIGNAL_THRESHOLDS, Score,
};
use crate::notice::Medium;
use crate::settings::Candidate;
use crate::settings::Difference;
use crate::text::{count, listed, optional, or_missing, percent, plain};
use serde_json::json;

pub fn share(rate: Rate) -> String {
    format!("{:.0}%", 100.0 * rate.rate)
}

pub fn with_interval(rate: Rate) -> String {
    format!("{} ({:.0}–{:.0})", share(rate), 100.0 * rate.lower, 100.0 * rate.upper)
}

/// Which rules keep their promise on these controls.
pub fn verdict(evaluation: &Evaluation) -> String {
    let alpha = evaluation.settings.alpha;
    let names = |holds: bool| {
        let chosen = evaluation
            .methods
            .iter()
            .filter(|s| (s.by_effect[0].last().signalled.lower <= alpha) == holds);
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

/// False alarms and power by a look.
pub fn errors(evaluation: &Evaluation, look: usize) -> Table {
    let at = |score: &Score, effect: usize| score.by_effect[effect].looks[look].signalled;
    let mut table = Table::of(&evaluation.methods)
        .text("Rule", 0, |score| score.rule.label().into())
        .figure("Alarms", 3, |score| at(score, 0).count.to_string())
        .figure("Type 1 (95%)", 0, |score| with_interval(at(score, 0)));
    for (e, &rr) in evaluation.effects.iter().enumerate() {
        table = table.figure(&format!("Power {}", plain(rr)), u8::from(e != 1), |score| {
            with_interval(at(score, e + 1))
        });
    }
    table
        .figure("Known positives", 4, |score| {
            or_missing(score.known_positives.map(|r| format!("{} of {}", r.count, r.of)))
        })
        .done()
}

pub fn decisions(evaluation: &Evaluation, effect: usize, look: usize) -> Table {
    let rows: Vec<(Candidate, &EffectScore)> =
        evaluation.methods.iter().map(|s| (s.rule, &s.by_effect[effect])).collect();
    let times = |score: &EffectScore| {
        score
            .time_to_detect
            .map_or_else(String::new, |t| [t.p25, t.p50, t.p80].map(or_missing).join(" / "))
    };
    Table::of(&rows)
        .text("Rule", 0, |row| row.0.label().into())
        .figure(if effect == 0 { "Specificity" } else { "Type 2" }, 0, |row| {
            with_interval(row.1.looks[look].silent)
        })
        .figure("Look 25/50/80%", 1, |row| times(row.1))
        .figure("Undecided", 2, |row| share(row.1.looks[look].undetermined))
        .figure("Reversed", 3, |row| share(row.1.looks[look].contradicted))
        .figure("P(H0)", 4, |row| optional(row.1.looks[look].futility))
        .done()
}

pub fn estimates(evaluation: &Evaluation, effect: usize, look: usize) -> Table {
    let rows: Vec<(Candidate, &LookScore)> =
        evaluation.methods.iter().map(|s| (s.rule, &s.by_effect[effect].looks[look])).collect();
    Table::of(&rows)
        .text("Rule", 0, |row| row.0.label().into())
        .figure("Coverage", 0, |row| or_missing(row.1.coverage.map(with_interval)))
        .figure("MSE", 1, |row| optional(row.1.mse))
        .figure("Precision", 3, |row| optional(row.1.precision))
        .figure("AUC", 2, |row| optional(row.1.auc))
        .figure("No estimate", 4, |row| share(row.1.non_estimable))
        .done()
}

pub fn matched(evaluation: &Evaluation) -> Table {
    let mut table =
        Table::of(&evaluation.methods).text("Rule", 0, |score| score.rule.label().into());
    let effects = evaluation.effects.iter().map(|&rr| plain(rr)).collect::<Vec<_>>().join("/");
    for (m, target) in
        evaluation.methods.iter().take(1).flat_map(|score| &score.matched).enumerate()
    {
        table = table.figure(
            &format!("RR {effects} at {}", percent(target.target)),
            m as u8,
            |score| {
                score.matched[m]
                    .power
                    .iter()
                    .map(|&rate| format!("{:>4}", share(rate)))
                    .collect::<Vec<_>>()
                    .join(" ")
            },
        );
    }
    table.done()
}

/// The titles, and the rows with their labels. A cell is type 1 error, and power at one imputed RR.
pub fn reference(
    evaluation: &Evaluation,
    effect: usize,
) -> (Vec<String>, Vec<(String, Vec<String>)>) {
    let titles = ["Rule       SD  safe".into()]
        .into_iter()
        .chain(SIGNAL_THRESHOLDS.map(|t| format!("signal P>{}", plain(t))));
    let row = |cells: &[ReferenceCell]| {
        let name = cells[0].method.label();
        let cell = |cell: &ReferenceCell| {
            format!("{} / {:>4}", share(cell.type_1_error), share(cell.power[effect.max(1) - 1]))
        };
        (
            format!("{name:<9} {:>3}  {:.2}", plain(cells[0].prior_sd), cells[0].safe_threshold),
            cells.iter().map(cell).collect(),
        )
    };
    (titles.collect(), evaluation.reference.chunks(SIGNAL_THRESHOLDS.len()).map(row).collect())
}

/// Several studies, or settings, at their last looks.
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

/// Type 1 error over the looks for effect 0, and power for the others.
pub fn chart(evaluation: &Evaluation, effect: usize, shown: impl Fn(Candidate) -> bool) -> Chart {
    let line = |score: &Score| {
        let (ink, mark) = style(score.rule);
        Series::new(
            score.rule.label(),
            ink,
            mark,
            score.by_effect[effect].looks.iter().map(|l| (l.look as f64, l.signalled.rate)),
        )
    };
    let alpha = [1.0, evaluation.looks as f64].map(|look| (look, evaluation.settings.alpha));
    let alpha = (effect == 0).then(|| Series::new("alpha", Ink::Threshold, Mark::Dotted, alpha));
    let series = alpha
        .into_iter()
        .chain(evaluation.methods.iter().rev().filter(|s| shown(s.rule)).map(line))
        .collect();
    let title = if effect == 0 {
        "Type 1 error".into()
    } else {
        format!("Power at RR {}", plain(evaluation.effects[effect - 1]))
    };
    Chart::fitted(&title, Axis::looks(evaluation.looks), ("signalled", Scale::Percent), series)
}

pub const MATCHED: &str = "Each threshold is moved until the negative controls give at most that type 1 error. \
    It is tuned and scored on the same controls, so this compares rules and promises nothing.";

fn assumptions(evaluation: &Evaluation) -> impl Iterator<Item = Block> {
    let fraction =
        evaluation.reporting_fraction.map(|fraction| expected::reporting_fraction(fraction) + ".");
    what_if_line(&evaluation.what_if)
        .into_iter()
        .chain(evaluation.counted_by.map(|dating| expected::dating(dating).into()))
        .chain(fraction)
        .map(Block::Text)
}

pub fn document(evaluation: &Evaluation) -> Vec<Block> {
    let last = evaluation.looks - 1;
    let mut blocks = vec![
        Block::Heading(format!(
            "Evaluation of the rules on {}, over {}",
            evaluation.study,
            count(evaluation.looks, "look")
        )),
        Block::Text(format!(
            "{} Each control is judged against a bias fit that leaves it out. Power is on positive controls imputed from them.",
            verdict(evaluation)
        )),
        Block::Table(errors(evaluation, last)),
        Block::Charts(
            (0..=evaluation.effects.len())
                .map(|effect| chart(evaluation, effect, |rule| rule.method().is_some()))
                .collect(),
        ),
        Block::Heading("Power at matched type 1 error".into()),
    ];
    blocks.extend(super::matched::figures(evaluation));
    blocks.push(Block::Table(matched(evaluation)));
    blocks.splice(
        2..2,
        assumptions(evaluation).chain(evaluation.warnings.iter().cloned().map(Block::Warning)),
    );
    for (effect, rr) in [1.0].iter().chain(&evaluation.effects).enumerate() {
        let mut table = decisions(evaluation, effect, last);
        let more = estimates(evaluation, effect, last);
        table.columns.extend(more.columns.into_iter().skip(1));
        blocks.extend([
            Block::Heading(format!("Controls with RR {}, at the last look", plain(*rr))),
            Block::Table(table),
        ]);
    }
    let (titles, rows) = reference(evaluation, 2);
    let table = Table::of(&rows).text(&titles[0], 0, |row| row.0.clone());
    let table = titles[1..]
        .iter()
        .enumerate()
        .fold(table, |table, (c, title)| table.figure(title, 0, |row| row.1[c].clone()));
    blocks.extend([
        Block::Heading(format!("Bayesian rules: type 1 error / power at RR {}", plain(evaluation.effects[1]))),
        Block::Text("By prior SD and safe threshold. Here a control is followed only until its first decision.".into()),
        Block::Table(table.done()),
    ]);
    blocks.extend(super::matched::tables(&[evaluation]));
    blocks
}

/// Each study's best rule, best first: the most power among those whose false alarms are not clearly above alpha.
fn ranking(evaluations: &[&Evaluation], effect: usize) -> Table {
    let at = |score: &Score, effect: usize| score.by_effect[effect].last().signalled;
    let merit = |evaluation: &Evaluation, score: &Score| {
        if at(score, 0).lower <= evaluation.settings.alpha {
            at(score, effect).rate
        } else {
            -at(score, 0).rate
        }
    };
    let mut rows: Vec<(&Evaluation, &Score)> = evaluations
        .iter()
        .filter_map(|&own| {
            let deciding = own.methods.iter().rev().filter(|score| score.rule.method().is_some());
            Some((own, deciding.max_by(|a, b| merit(own, a).total_cmp(&merit(own, b)))?))
        })
        .collect();
    rows.sort_by(|a, b| merit(b.0, b.1).total_cmp(&merit(a.0, a.1)));
    Table::of(&rows)
        .text("Ranked", 0, |row| row.0.study.rsplit(['/', '\\']).next().unwrap_or_default().into())
        .text("Best rule", 0, |row| row.1.rule.label().into())
        .figure("Type 1 (95%)", 0, |row| with_interval(at(row.1, 0)))
        .figure("Power", 0, |row| share(at(row.1, effect)))
        .done()
}

pub fn comparison(evaluations: &[&Evaluation]) -> Vec<Block> {
    let named = evaluations.iter().enumerate().flat_map(|(i, e)| {
        [Block::Text(format!("Study {}: {}. {}", i + 1, e.study, verdict(e)))]
            .into_iter()
            .chain(assumptions(e))
    });
    let table = |(e, &rr): (usize, &f64)| {
        let beside =
            (evaluations.len() <= 4).then(|| Block::Table(side_by_side(evaluations, e + 1)));
        [Block::Heading(format!("With power at RR {}", plain(rr)))]
            .into_iter()
            .chain(beside)
            .chain([Block::Table(ranking(evaluations, e + 1))])
    };
    let ranked = evaluations[0].effects.iter().enumerate().flat_map(table);
    named.chain(ranked).chain(super::matched::tables(evaluations)).collect()
}

/// One line for each study, rule, effect and look.
pub fn csv(evaluations: &[Evaluation]) -> String {
    let rates =
        ["signalled", "silent", "undetermined", "contradicted", "coverage", "non_estimable"];
    let paths: Vec<String> = ["study", "method", "rr", "look", "signalled.count", "signalled.of"]
        .map(String::from)
        .into_iter()
        .chain(
            rates
                .iter()
                .flat_map(|name| ["rate", "lower", "upper"].map(|part| format!("{name}.{part}"))),
        )
        .chain(["futility", "auc", "mse", "precision", "counted_by", "what_if"].map(String::from))
        .collect();
    let mut rows = Vec::new();
    for (evaluation, score) in
        evaluations.iter().flat_map(|e| e.methods.iter().map(move |score| (e, score)))
    {
        for (effect, look) in
            score.by_effect.iter().flat_map(|e| e.looks.iter().map(move |look| (e, look)))
        {
            let mut row = json!(look);
            (row["study"], row["method"], row["rr"]) =
                (json!(evaluation.study), json!(score.rule.field()), json!(effect.rr));
            row["counted_by"] = json!(evaluation.counted_by);
            row["what_if"] = json!(Difference::listed(&evaluation.what_if, Medium::CommandLine));
            rows.push(row);
        }
    }
    super::csv::of_rows(&paths, rows)
}

/// The same chart for one rule, with the others dimmed behind it if there is room for them.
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
    let mut label = "other rules";
    for series in chart.series.iter_mut().filter(|series| series.ink != Ink::Threshold) {
        if is_chosen(series) {
            (series.ink, series.mark) = (Ink::Data, Mark::Trace);
        } else {
            (series.ink, series.mark, series.label) =
                (Ink::Faint, Mark::Dotted, std::mem::take(&mut label).into());
        }
    }
    chart
}
