//! Simulated studies as tables that seqwatch can open, and their summaries.

use super::chart::{Axis, BREAK, Chart, Ink, Mark, Scale, Series};
use super::csv::of_rows;
use super::document::Block;
use super::table::Table;
use crate::analysis::simulate::{Crowd, Replicate, Summary, Truth};
use crate::text::{count, optional, percent, plain};
use serde_json::json;

/// Returns a simulated study as CSV. Its counts are cumulative, so that the file holds exactly what
/// was drawn.
pub fn counts(replicate: &Replicate, z: Option<f64>) -> String {
    let columns: &[&str] = if z.is_some() {
        &["cumulative_cases", "cumulative_controls", "z"]
    } else {
        &["cumulative_observed", "cumulative_expected"]
    };
    let rows = replicate.study.outcomes.iter().flat_map(|outcome| {
        let looks = outcome.looks.iter().flatten().filter_map(|look| look.counts.as_ref());
        looks.enumerate().map(move |(t, counts)| {
            json!({
                "outcome": outcome.name,
                "role": outcome.role,
                "week": t + 1,
                "z": z,
                "cumulative_observed": counts.observed,
                "cumulative_expected": counts.exposure.expected(),
                "cumulative_cases": counts.observed,
                "cumulative_controls": counts.exposure.max_count() - counts.observed,
            })
        })
    });
    of_rows(&[&["outcome", "role", "week"], columns].concat(), rows)
}

/// Returns the true RR and bias of each simulated outcome, as CSV.
pub fn truth(truths: &[Truth]) -> String {
    let row = |truth: &Truth| {
        json!({
            "outcome": truth.name,
            "role": truth.role,
            "true_rr": truth.rr,
            "log_bias": truth.bias,
        })
    };
    of_rows(&["outcome", "role", "true_rr", "log_bias"], truths.iter().map(row))
}

/// Returns a table for each scenario of how often each rule signalled.
pub fn document(summaries: &[Summary]) -> Vec<Block> {
    let blocks = |summary: &Summary| {
        let settings = &summary.settings;
        let table = Table::of(&summary.results)
            .text("Rule", 0, |row| row.rule.label().into())
            .figure("True RR", 0, |row| plain(row.rr))
            .figure("Signalled", 0, |row| percent(row.signalled.rate))
            .figure("95% interval", 1, |row| {
                format!("{}–{}", percent(row.signalled.lower), percent(row.signalled.upper))
            })
            .figure("Mean look", 2, |row| optional(row.mean_look));
        let runs = count(settings.replicates as usize, "synthetic replicate");
        let looks = count(settings.weeks as usize, "look");
        [
            Block::Heading(format!("{}: {runs} of {looks}, seed {}", summary.name, settings.seed)),
            Block::Table(table.done()),
        ]
    };
    summaries.iter().flat_map(blocks).collect()
}

/// Returns one line for each scenario, rule and true RR.
pub fn csv(summaries: &[Summary]) -> String {
    let rows = summaries.iter().flat_map(|summary| {
        summary.results.iter().map(|signals| {
            let mut row = json!(signals);
            row["scenario"] = json!(summary.name);
            row
        })
    });
    let paths = [
        "scenario",
        "rule",
        "rr",
        "signalled.count",
        "signalled.of",
        "signalled.rate",
        "signalled.lower",
        "signalled.upper",
        "mean_look",
    ];
    of_rows(&paths, rows)
}

/// Returns each study's excess in standard deviations up to a look, with those that reached
/// `needed` picked out.
pub fn crowd(crowd: &Crowd, needed: &[Option<u64>], look: usize) -> Chart {
    // More paths than these could not be told apart.
    let mut room_for_quiet = 6;
    let mut room_for_alarms = 3;
    let point = |t: usize, count: u64| {
        let expected = crowd.looks[t].expected();
        (t as f64 + 1.0, (count as f64 - expected) / expected.sqrt())
    };
    let mut quiet = Vec::new();
    let mut alarms = Vec::new();
    let mut crossings = Vec::new();
    for counts in &crowd.counts {
        let signals_at = |t: usize| needed[t].is_some_and(|needed| counts[t] >= needed);
        let first = (0..=look).find(|&t| signals_at(t));
        // Paths are chosen by how they end, so that the same ones are drawn at every look.
        let ever_signals = (0..counts.len().min(needed.len())).any(signals_at);
        let room = if ever_signals { &mut room_for_alarms } else { &mut room_for_quiet };
        if *room > 0 {
            *room -= 1;
            let paths = if first.is_some() { &mut alarms } else { &mut quiet };
            paths.extend((0..=first.unwrap_or(look)).map(|t| point(t, counts[t])));
            paths.push(BREAK);
        }
        crossings.extend(first.map(|t| point(t, counts[t])));
    }
    let tally = format!(
        "{} of {} studies with no effect have signalled",
        crossings.len(),
        crowd.counts.len()
    );
    let boundary = needed.iter().enumerate().filter_map(|(t, needed)| Some(point(t, (*needed)?)));
    let series = [
        Series::new("quiet", Ink::Faint, Mark::Dotted, quiet),
        Series::new("", Ink::Data, Mark::Line, alarms),
        Series::new("threshold", Ink::Threshold, Mark::Line, boundary),
        Series::new("false alarm", Ink::Data, Mark::Crosses, crossings),
    ];
    let y = Axis::new("excess, in SDs", Scale::Linear, -2.0, 4.0);
    Chart::new(tally, Axis::looks(crowd.looks.len()), y, series).captioned("a few paths are drawn")
}
