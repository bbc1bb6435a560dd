//! The figures and tables in which Bu et al. compare rules at equal type 1 error.

use super::chart::{Axis, Chart, Mark, Scale, Series};
use super::document::Block;
use super::evaluation::style;
use super::table::Table;
use crate::analysis::evaluate::{EffectScore, Evaluation, Matched, Score};
use crate::settings::Candidate;
use crate::stats::spread::Spread;
use crate::text::{number, optional, or_missing, percent, plain};

/// Returns each rule with its results at plain MaxSPRT's type 1 error, or else at alpha.
fn compared(evaluation: &Evaluation) -> impl Iterator<Item = (&Score, &Matched)> {
    let rules = [Candidate::MaxSprt, Candidate::Calibrated, Candidate::Bayes, Candidate::Corrected];
    let scores = evaluation.methods.iter().filter(move |score| rules.contains(&score.rule));
    scores.filter_map(|score| Some((score, score.matched.last()?)))
}

fn power(evaluation: &Evaluation, effect: usize) -> Chart {
    let line = |(score, matched): (&Score, &Matched)| {
        let (ink, mark) = style(score.rule);
        let shares = matched.power_by_look[effect].iter().copied();
        Series::new(score.rule.label(), ink, mark, (1..).map(f64::from).zip(shares))
    };
    let title =
        format!("Power at RR {}, at matched type 1 error", plain(evaluation.effects[effect]));
    let y = Axis::new("signalled", Scale::Percent, 0.0, 1.0);
    Chart::new(title, Axis::looks(evaluation.looks), y, compared(evaluation).map(line))
}

fn timeliness(evaluation: &Evaluation) -> Chart {
    let line = |(order, (score, matched)): (i32, (&Score, &Matched))| {
        // Equal times would hide each other, so each rule stands a little to one side.
        let x = |effect: i32| f64::from(effect) + 0.12 * f64::from(order) - 0.18;
        let point = |(effect, look): (i32, &Option<usize>)| Some((x(effect), (*look)? as f64));
        let (ink, mark) = style(score.rule);
        let mark = if mark == Mark::Dashed { Mark::Crosses } else { Mark::Spot };
        let points = (1..).zip(&matched.look_of_half).filter_map(point);
        Series::new(score.rule.label(), ink, mark, points)
    };
    let x = Axis {
        names: evaluation.effects.iter().map(|&rr| format!("RR {}", plain(rr))).collect(),
        ..Axis::new("effect", Scale::Whole, 0.5, evaluation.effects.len() as f64 + 0.5)
    };
    let y = Axis::new("look", Scale::Whole, 0.0, evaluation.looks as f64);
    let series = (0..).zip(compared(evaluation)).map(line);
    Chart::new("Time to detect half, at matched type 1 error", x, y, series)
        .captioned("no mark: never")
}

/// Returns Figures 6 and 7 for one study.
pub fn figures(evaluation: &Evaluation) -> Vec<Block> {
    let Some((_, matched)) = compared(evaluation).next() else { return Vec::new() };
    let charts = (0..evaluation.effects.len()).map(|effect| power(evaluation, effect));
    vec![
        Block::Text(format!(
            "As in Figures 6 and 7 of Bu et al., each threshold is moved until the negative \
             controls give a type 1 error of at most {}. It is tuned and scored on the same \
             controls, so this compares rules and promises nothing.",
            percent(matched.target)
        )),
        Block::Charts(charts.chain([timeliness(evaluation)]).collect()),
    ]
}

fn quartiles(spread: Option<Spread>) -> String {
    or_missing(spread.map(|Spread { median, p25, p75, .. }| {
        format!("{} [{}, {}]", number(median), number(p25), number(p75))
    }))
}

fn controls(evaluations: &[&Evaluation]) -> Table {
    Table::of(evaluations)
        .text("Study", 0, |evaluation| evaluation.study.clone())
        .figure("Controls", 0, |evaluation| evaluation.negative_controls.to_string())
        .figure("Events", 1, |evaluation| quartiles(evaluation.control_events))
        .figure("Rate per 10,000 person-years", 1, |evaluation| quartiles(evaluation.control_rates))
        .done()
}

/// The estimates whose errors are compared, each with the rule that gives it.
const ESTIMATORS: [(&str, Candidate); 2] =
    [("Corrected posterior", Candidate::Corrected), ("Maximum likelihood", Candidate::PValue)];

/// Returns a rule's score in every study and at every true RR.
fn scores<'a>(
    evaluations: &[&'a Evaluation],
    rule: Candidate,
) -> impl Iterator<Item = &'a EffectScore> {
    let all = evaluations.iter().flat_map(|&evaluation| &evaluation.methods);
    all.filter(move |score| score.rule == rule).flat_map(|score| &score.by_effect)
}

fn squared_errors(evaluations: &[&Evaluation]) -> Table {
    let row = |(name, rule)| {
        let errors = scores(evaluations, rule).filter_map(|score| score.last().mse);
        Some((name, Spread::of(errors)?))
    };
    let rows: Vec<(&str, Spread)> = ESTIMATORS.into_iter().filter_map(row).collect();
    Table::of(&rows)
        .text("Estimate", 0, |&(name, _)| name.into())
        .figure("Mean", 0, |(_, errors)| number(errors.mean))
        .figure("10%", 1, |(_, errors)| number(errors.p10))
        .figure("25%", 0, |(_, errors)| number(errors.p25))
        .figure("Median", 0, |(_, errors)| number(errors.median))
        .figure("75%", 0, |(_, errors)| number(errors.p75))
        .figure("90%", 1, |(_, errors)| number(errors.p90))
        .done()
}

/// How often one estimator's intervals hold one true RR, across the studies.
struct Coverage {
    rr: f64,
    estimator: &'static str,
    spread: Spread,
}

fn coverage(evaluations: &[&Evaluation]) -> Table {
    let mut rows = Vec::new();
    for &rr in [1.0].iter().chain(&evaluations[0].effects) {
        for (estimator, rule) in ESTIMATORS {
            let at_rr = scores(evaluations, rule).filter(|score| score.rr == rr);
            let rates = at_rr.filter_map(|score| Some(score.last().coverage?.rate));
            if let Some(spread) = Spread::of(rates) {
                rows.push(Coverage { rr, estimator, spread });
            }
        }
    }
    let if_several = |value: f64| optional((evaluations.len() > 1).then_some(value));
    Table::of(&rows)
        .figure("True RR", 0, |row| plain(row.rr))
        .text("Estimate", 0, |row| row.estimator.into())
        .figure("Mean", 0, |row| number(row.spread.mean))
        .figure("25%", 1, |row| if_several(row.spread.p25))
        .figure("Median", 1, |row| if_several(row.spread.median))
        .figure("75%", 1, |row| if_several(row.spread.p75))
        .done()
}

/// Returns Tables 2 to 4. An analysis is one study at one true RR.
pub fn tables(evaluations: &[&Evaluation]) -> Vec<Block> {
    vec![
        Block::Heading("The negative controls: median [quartiles]".into()),
        Block::Table(controls(evaluations)),
        Block::Heading("Mean squared error of log RR, across studies and true RRs".into()),
        Block::Table(squared_errors(evaluations)),
        Block::Heading("Coverage of the intervals, across studies".into()),
        Block::Table(coverage(evaluations)),
    ]
}
