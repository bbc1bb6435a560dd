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
        Series::new(
            score.rule.label(),
            ink,
            mark,
            (1..).zip(&matched.look_of_half).filter_map(point),
        )
    };
    let x = Axis {
        names: evaluation.effects.iter().map(|&rr| format!("RR {}", plain(rr))).collect(),
        ..Axis::new("effect", Scale::Whole, 0.5, evaluation.effects.len() as f64 + 0.5)
    };
    let y = Axis::new("look", Scale::Whole, 0.0, evaluation.looks as f64);
    Chart::new(
        "Time to detect half, at matched type 1 error",
        x,
        y,
        (0..).zip(compared(evaluation)).map(line),
    )
    .captioned("no mark: never")
}

/// Returns Figures 6 and 7 for one study.
pub fn figures(evaluation: &Evaluation) -> Vec<Block> {
    let Some((_, matched)) = compared(evaluation).next() else { return Vec::new() };
    let charts = (0..evaluation.effects.len()).map(|effect| power(evaluation, effect));
    vec![
        Block::Text(format!(
            "As in Figures 6 and 7 of Bu et al., each threshold is moved until the negative controls \
             give a type 1 error of at most {}. It is tuned and scored on the same controls, so this \
             compares rules and promises nothing.",
            percent(matched.target)
        )),
        Block::Charts(charts.chain([timeliness(evaluation)]).collect()),
    ]
}

fn quartiles(spread: Option<Spread>) -> String {
    or_missing(
        spread.map(|own| {
            format!("{} [{}, {}]", number(own.median), number(own.p25), number(own.p75))
        }),
    )
}

fn controls(evaluations: &[&Evaluation]) -> Table {
    Table::of(evaluations)
        .text("Study", 0, |own| own.study.clone())
        .figure("Controls", 0, |own| own.negative_controls.to_string())
        .figure("Events", 1, |own| quartiles(own.control_events))
        .figure("Rate per 10,000 person-years", 1, |own| quartiles(own.control_rates))
        .done()
}

/// Returns Tables 2 to 4. An analysis is one study at one true RR.
pub fn tables(evaluations: &[&Evaluation]) -> Vec<Block> {
    let estimators =
        [("Corrected posterior", Candidate::Corrected), ("Maximum likelihood", Candidate::PValue)];
    let scores = |rule: Candidate| {
        let own =
            evaluations.iter().flat_map(|own| &own.methods).filter(move |score| score.rule == rule);
        own.flat_map(|score| &score.by_effect)
    };
    let errors: Vec<(&str, Spread)> = estimators
        .iter()
        .filter_map(|&(name, rule)| {
            Some((name, Spread::of(scores(rule).filter_map(|own| own.last().mse))?))
        })
        .collect();
    let errors = Table::of(&errors)
        .text("Estimate", 0, |row| row.0.into())
        .figure("Mean", 0, |row| number(row.1.mean))
        .figure("10%", 1, |row| number(row.1.p10))
        .figure("25%", 0, |row| number(row.1.p25))
        .figure("Median", 0, |row| number(row.1.median))
        .figure("75%", 0, |row| number(row.1.p75))
        .figure("90%", 1, |row| number(row.1.p90));
    let effects = [1.0].into_iter().chain(evaluations[0].effects.iter().copied());
    let coverage = |(rr, (name, rule)): (f64, (&'static str, Candidate))| {
        let at_rr = scores(rule).filter(|score: &&EffectScore| score.rr == rr);
        Some((rr, name, Spread::of(at_rr.filter_map(|score| Some(score.last().coverage?.rate)))?))
    };
    let coverages: Vec<_> =
        effects.flat_map(|rr| estimators.map(|own| (rr, own))).filter_map(coverage).collect();
    let has_several = evaluations.len() > 1;
    let of_several = |value: f64| optional(has_several.then_some(value));
    let coverages = Table::of(&coverages)
        .figure("True RR", 0, |row| plain(row.0))
        .text("Estimate", 0, |row| row.1.into())
        .figure("Mean", 0, |row| number(row.2.mean))
        .figure("25%", 1, |row| of_several(row.2.p25))
        .figure("Median", 1, |row| of_several(row.2.median))
        .figure("75%", 1, |row| of_several(row.2.p75));
    vec![
        Block::Heading("The negative controls: median [quartiles]".into()),
        Block::Table(controls(evaluations)),
        Block::Heading("Mean squared error of log RR, across studies and true RRs".into()),
        Block::Table(errors.done()),
        Block::Heading("Coverage of the intervals, across studies".into()),
        Block::Table(coverages.done()),
    ]
}
