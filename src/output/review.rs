//! A review in words and tables.

use super::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::table::{Column, Table};
use super::verdict::{facts, verdict};
use crate::analysis::Results;
use crate::analysis::results::{Assessment, OutcomeResult};
use crate::analysis::review::{
    Basis, Breakdown, Conclusion, DoseBasis, Excess, Grid, Level, Review,
};
use crate::notice::Medium;
use crate::settings::Difference;
use crate::stats::scan::DRAWS;
use crate::study::Onsets;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::expected::Rate;
use crate::text::{
    capitalised, count, grouped, interval, number, optional, or_missing, percent, plain,
};
use serde_json::{Value, json};

/// Returns a number of cases, to one decimal while they are few.
fn cases(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => number(value),
        ..0.05 => "0".into(),
        ..99.95 => format!("{value:.1}"),
        _ => format!("{value:.0}"),
    }
}

fn with_limits(value: f64, lower: f64, upper: f64) -> String {
    if lower.is_finite() {
        format!("{} ({} to {})", cases(value), cases(lower), cases(upper))
    } else {
        format!("{} (at most {})", cases(value), cases(upper))
    }
}

/// Returns the cases beyond those expected, with their limits.
pub fn excess_cases(excess: Excess) -> String {
    with_limits(excess.cases, excess.lower, excess.upper)
}

/// Returns the excess per million doses with its limits, if the doses are known.
pub fn per_million(excess: Excess) -> Option<String> {
    Some(with_limits(
        excess.per_million_doses?,
        excess.per_million_lower?,
        excess.per_million_upper?,
    ))
}

/// Says in a sentence how many cases there are beyond those expected.
pub fn how_many(review: &Review) -> Option<String> {
    let excess = review.excess?;
    let which = match excess.doses.map(|doses| doses.basis) {
        Some(DoseBasis::WindowsPassed) => "whose windows have passed",
        _ => "given",
    };
    let doses = per_million(excess)
        .map_or_else(String::new, |rate| format!(", or {rate} per million doses {which}"));
    Some(format!("Cases beyond those expected: {}{doses}.", excess_cases(excess)))
}

/// Returns a p-value as "p = 0.013" or "p < 0.001".
pub fn p_value(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.0$}", if p < 0.1 { 3 } else { 2 }) }
}

/// Returns a stratum's name for a reader, such as "age" for `age_group`.
pub fn stratum_name(by: &str) -> String {
    by.replace("_group", "").replace('_', " ")
}

/// Returns a breakdown as its forest plot has it: that of the sites ends with both ways to pool
/// them.
pub fn with_summaries(
    breakdown: &Breakdown,
    review: &Review,
    outcome: &OutcomeResult,
) -> Breakdown {
    let mut shown = breakdown.clone();
    if let Some(typical) = review.random_effects.filter(|_| breakdown.by == crate::study::SITE) {
        let pooled = outcome.looks[review.look - 1].evidence;
        let row = |name: &str, [rr, lower, upper]: [Option<f64>; 3]| Level {
            name: name.into(),
            strata: Vec::new(),
            observed: None,
            controls: None,
            expected: None,
            rr,
            lower,
            upper,
        };
        let pooled_row = row("Pooled", [pooled.rr, pooled.rr_lower, pooled.rr_upper]);
        let random_effects = [typical.median, typical.lower, typical.upper].map(Some);
        shown.levels.extend([
            Level { observed: pooled.observed, expected: pooled.expected, ..pooled_row },
            row("Random effects", random_effects),
        ]);
    }
    shown
}

/// Returns the test of whether the levels differ, in a few words.
pub fn heterogeneity(breakdown: &Breakdown) -> String {
    let rough = if breakdown.sparse { " (few events)" } else { "" };
    breakdown
        .heterogeneity_p
        .map_or_else(|| "nothing to compare".into(), |p| format!("same RR? {}{rough}", p_value(p)))
}

/// Returns one axis for all of a review's levels.
pub fn forest_axis(review: &Review) -> Axis {
    let levels =
        review.strata.iter().chain(&review.crossed).flat_map(|breakdown| &breakdown.levels);
    // A wide interval may run off the axis rather than squeeze the rest.
    let reach = |level: &Level| level.upper.map(|rr| rr.min(4.0 * level.rr.unwrap_or(1.0)));
    let values = levels.flat_map(|level| [level.rr, reach(level)]).flatten();
    Axis::relative_risk(values.map(|rr| rr.clamp(0.25, 64.0)))
}

/// Draws an estimate and its interval in characters on a log scale, with 1 marked.
pub fn forest(rr: Option<f64>, limits: Option<(f64, f64)>, axis: &Axis, cells: usize) -> String {
    let mut line = vec![' '; cells.max(1)];
    let cell = |rr: f64| {
        (((axis.position(rr) + 1e-9) * cells as f64) as usize).min(cells.saturating_sub(1))
    };
    if let Some((lower, upper)) = limits {
        line[cell(lower)..=cell(upper).max(cell(lower))].fill('─');
    }
    line[cell(1.0)] = '┊';
    if let Some(rr) = rr {
        line[cell(rr)] = '◆';
    }
    line.iter().collect()
}

/// Returns a table of the counts and the RR at each level of a stratum.
pub fn levels(breakdown: &Breakdown) -> Table {
    let title = capitalised(&stratum_name(&breakdown.by));
    Table::of(&breakdown.levels)
        .text(&title, 0, |level| level.name.clone())
        .figure("Cases", 1, |level| or_missing(level.observed))
        .figure("Expected", 1, |level| optional(level.expected))
        .figure("RR", 0, |level| optional(level.rr))
        .figure("Interval", 2, |level| interval(level.lower, level.upper))
        .done()
}

/// Says whether the onsets cluster in some run of days after the dose.
pub fn when(review: &Review) -> Option<String> {
    let all: u64 = review.onsets.as_ref()?.cases.iter().sum();
    let Some(cluster) = review.onset else {
        return Some("No run of days has more than its share.".into());
    };
    let days = if cluster.first == cluster.last {
        format!("Day {} holds", cluster.first)
    } else {
        format!("Days {}-{} hold", cluster.first, cluster.last)
    };
    let draws = grouped(DRAWS.into());
    Some(format!("{days} {} of {all} ({}, from {draws} draws).", cluster.cases, p_value(cluster.p)))
}

/// Returns the events that each day would have if they were spread as the person-time is.
pub fn even_spread(onsets: &Onsets) -> Vec<f64> {
    let events = onsets.cases.iter().sum::<u64>() as f64;
    let time = onsets.time.iter().sum::<f64>();
    onsets.time.iter().map(|of_day| if time > 0.0 { events * of_day / time } else { 0.0 }).collect()
}

/// Returns the onsets on each day after the dose, against an even spread.
pub fn onset_chart(onsets: &Onsets) -> Chart {
    let steps = |heights: Vec<f64>| {
        let day = |(i, height): (usize, f64)| {
            [-0.5, 0.5].map(|side| (f64::from(onsets.first) + i as f64 + side, height))
        };
        heights.into_iter().enumerate().flat_map(day).collect::<Vec<_>>()
    };
    let observed = steps(onsets.cases.iter().map(|&cases| cases as f64).collect());
    let expected = steps(even_spread(onsets));
    let series = vec![
        Series::new("onsets", Ink::Data, Mark::Area, observed),
        Series::new("if spread as the days at risk are", Ink::Threshold, Mark::Dashed, expected),
    ];
    let first = f64::from(onsets.first) - 0.5;
    let x =
        Axis::new("days after the dose", Scale::Whole, first, first + onsets.cases.len() as f64);
    Chart::fitted("Onsets by day", x, ("events", Scale::Whole), series)
}

/// Says what would remove a signal or, where there is none, what RR is excluded.
pub fn how_robust(review: &Review, outcome: &OutcomeResult) -> Option<String> {
    let evidence = &outcome.looks[review.look - 1].evidence;
    let Some(tipping) = review.tipping else {
        if outcome.looks[review.look - 1].may_hide_risk() && !evidence.masked {
            return Some("No RR can be ruled out while cases may be missing.".into());
        }
        let level = plain(100.0 * outcome.settings.level);
        return review.excluded_rr.map(|rr| {
            format!("An RR above {} is excluded so far, by the {level}% interval.", number(rr))
        });
    };
    let comparator = if evidence.controls.is_some() {
        "An expected share of cases"
    } else {
        "A background rate"
    };
    let rate = tipping
        .rate_multiplier
        .map(|factor| format!("{comparator} {} times as high would remove it.", number(factor)));
    let lead = if rate.is_some() { "So would ruling" } else { "It would go on ruling" };
    let cases = tipping
        .cases
        .zip(evidence.observed)
        .map(|(gone, all)| format!("{lead} out {gone} of the {}.", count(all as usize, "case")));
    let sentences: Vec<String> = rate.into_iter().chain(cases).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// Returns a rate in the unit that [`rate_unit`] names.
fn rate_figure(rate: Rate) -> String {
    match rate {
        Rate::PerDay(per_day) => number(per_day * DAYS_PER_YEAR * 1e5),
        Rate::PerDose(per_dose) => number(per_dose * 1e6),
    }
}

fn rate_unit(rate: Rate) -> &'static str {
    match rate {
        Rate::PerDay(_) => "per 100,000 years",
        Rate::PerDose(_) => "per million doses",
    }
}

/// Returns the conclusion at each background rate and reporting fraction.
pub fn grid(grid: &Grid) -> Table {
    let mut table = Table::of(&grid.rows).figure("Background", 0, |row| {
        let mark = if row.within_rates_interval { "* " } else { "" };
        format!("{mark}×{}", number(row.rate_multiplier))
    });
    if let Some(unit) = grid.rows[0].rate.map(rate_unit) {
        table = table.figure(unit, 1, |row| or_missing(row.rate.map(rate_figure)));
    }
    for (i, fraction) in grid.fractions.iter().enumerate() {
        table = table.figure(&format!("{}%", plain(100.0 * fraction)), 0, |row| {
            match row.conclusions[i] {
                Conclusion::Excess => "excess",
                Conclusion::Deficit => "deficit",
                Conclusion::None => "·",
            }
            .into()
        });
    }
    table.done()
}

/// Explains the columns and the marks of the [`grid`].
pub fn grid_key(grid: &Grid) -> String {
    let marked = if grid.rows.iter().any(|row| row.within_rates_interval) {
        " * is within the rates' own interval."
    } else {
        ""
    };
    format!("Columns are the share of events that is reported. · is no conclusion.{marked}")
}

/// Whether the settings scale a stratum's expected count.
fn has_factor(row: &Basis) -> bool {
    row.factor != 1.0 && row.z.is_none()
}

/// Returns a table of what each stratum's expected count is made from.
pub fn basis(rows: &[Basis]) -> Table {
    let whole = |amount: Option<f64>| {
        or_missing(amount.map(|amount| match amount {
            ..1e3 => plain(amount),
            _ => grouped(amount.round() as u64),
        }))
    };
    Table::of(rows)
        .text("Stratum", 0, |row| row.stratum.clone())
        .figure("Doses", 4, |row| whole(row.doses))
        .figure("Years", 3, |row| whole(row.person_days.map(|days| days / DAYS_PER_YEAR)))
        .figure("Rate", 2, |row| or_missing(row.rate.map(rate_figure)))
        .figure("From events", 3, |row| or_missing(row.historical_events))
        .figure("Reported yet", 1, |row| or_missing(row.completeness.map(percent)))
        .figure("Factor", 1, |row| or_missing(has_factor(row).then(|| plain(row.factor))))
        .figure("Both windows", 1, |row| whole(row.events))
        .figure("z", 1, |row| optional(row.z))
        .figure("Expected", 0, |row| number(row.expected))
        .done()
}

/// Says how the columns of the basis make the expected count.
pub fn arithmetic(review: &Review) -> String {
    let has = |part: fn(&Basis) -> bool| review.basis.iter().any(part);
    let product = match review.basis.iter().find_map(|row| row.rate) {
        _ if has(|row| row.z.is_some()) => "the events of both windows ÷ (1 + z)",
        Some(Rate::PerDay(_)) => "person-years × rate per 100,000",
        Some(Rate::PerDose(_)) => "doses × rate per million",
        None => "as the data give it",
    };
    let completeness =
        if has(|row| row.completeness.is_some()) { " × the share reported yet" } else { "" };
    let factor = if has(has_factor) { " × the factor that the settings give" } else { "" };
    let window = review.window.map_or_else(String::new, |window| {
        format!(" Days {} to {} after a dose are at risk.", window.first, window.last)
    });
    format!("Expected is {product}{completeness}{factor}.{window}")
}

/// Returns a reviewer's decision in a line, with its date and note.
pub fn decision(decision: &Assessment) -> String {
    let Assessment { date, status, reviewer, note, lapsed, .. } = decision;
    let lapse = if *lapsed { " (no longer stands: its signal is not in the record)" } else { "" };
    format!("{date}: {}{lapse}, by {reviewer}. {note}", status.words()).trim_end().into()
}

/// Returns the parts of a review that follow its verdict, each under its heading. `who` lays out
/// one breakdown.
pub fn sections(
    review: &Review,
    outcome: &OutcomeResult,
    who: impl Fn(&Breakdown) -> Block,
) -> Vec<Block> {
    let doubts = review.doubts.iter().map(super::doubts::sentence);
    let sections = [
        ("Doubts", doubts.map(Block::Text).collect()),
        ("Who", who_section(review, outcome, who)),
        ("When", when_section(review)),
        ("How robust", robustness_section(review, outcome)),
        ("From what", basis_section(review)),
        ("Decisions", outcome.decisions.iter().map(decision).map(Block::Text).collect()),
    ];
    let mut blocks = Vec::new();
    for (heading, body) in sections {
        if !body.is_empty() {
            blocks.push(Block::Heading(heading.into()));
            blocks.extend(body);
        }
    }
    blocks
}

fn who_section(
    review: &Review,
    outcome: &OutcomeResult,
    lay_out: impl Fn(&Breakdown) -> Block,
) -> Vec<Block> {
    let mut blocks = Vec::new();
    if !review.strata.is_empty() {
        let weighing = if review.basis.iter().any(|row| row.historical_events.is_some()) {
            " They allow for the error of the rates, so a stratum whose rate is less sure \
             counts for less."
        } else {
            ""
        };
        blocks.push(Block::Text(format!(
            "These describe the data after the fact; none of them is a signal.{weighing}"
        )));
    }
    for breakdown in review.strata.iter().chain(&review.crossed) {
        let test = format!("By {}: {}.", stratum_name(&breakdown.by), heterogeneity(breakdown));
        blocks.push(Block::Text(test));
        blocks.push(lay_out(&with_summaries(breakdown, review, outcome)));
    }
    blocks
}

fn when_section(review: &Review) -> Vec<Block> {
    let chart = review.onsets.as_ref().map(|onsets| Block::Charts(vec![onset_chart(onsets)]));
    when(review).map(Block::Text).into_iter().chain(chart).collect()
}

fn robustness_section(review: &Review, outcome: &OutcomeResult) -> Vec<Block> {
    let mut blocks = Vec::from_iter(how_robust(review, outcome).map(Block::Text));
    if let Some(conclusions) = &review.grid {
        blocks.push(Block::Table(grid(conclusions)));
        blocks.push(Block::Text(grid_key(conclusions)));
    }
    blocks
}

fn basis_section(review: &Review) -> Vec<Block> {
    if review.basis.is_empty() {
        return Vec::new();
    }
    vec![Block::Text(arithmetic(review)), Block::Table(basis(&review.basis))]
}

/// Returns the whole review for the terminal.
pub fn document(results: &Results, outcome: &OutcomeResult, review: &Review) -> Vec<Block> {
    let look = review.look - 1;
    let axis = forest_axis(review);
    let heading = format!(
        "== {} · {} · {}",
        outcome.name,
        results.look_title(look),
        facts(&outcome.looks[look])
    );
    let who = |breakdown: &Breakdown| {
        let mut table = levels(breakdown);
        let drawn = |level: &Level| forest(level.rr, level.lower.zip(level.upper), &axis, 30);
        let cells = breakdown.levels.iter().map(drawn).collect();
        let title = format!("{:<15}{:>15}", plain(axis.low), plain(axis.high));
        table.columns.push(Column { title, left: true, spare: 3, cells, ..Column::default() });
        Block::Table(table)
    };
    let mut blocks =
        vec![Block::Heading(heading), Block::Text(verdict(results, outcome, look).to_string())];
    blocks.extend(how_many(review).map(Block::Text));
    blocks.extend(sections(review, outcome, who));
    blocks
}

/// Returns one line for each level of each stratum, after one for the whole series.
pub fn csv(what_if: &[Difference], reviews: &[(&OutcomeResult, Review)]) -> String {
    const PATHS: &str = "series look by level observed expected rr lower upper heterogeneity_p \
                         excess.cases excess.lower excess.upper excess.per_million_doses \
                         tipping.rate_multiplier tipping.cases excluded_rr onset.first onset.last \
                         onset.p what_if";
    let label = Difference::listed(what_if, Medium::CommandLine);
    let rows = reviews.iter().flat_map(|(outcome, review)| csv_rows(outcome, review));
    let labelled = rows.map(|mut row| {
        row["what_if"] = json!(label);
        row
    });
    super::csv::of_rows(&PATHS.split_whitespace().collect::<Vec<_>>(), labelled)
}

fn csv_rows(outcome: &OutcomeResult, review: &Review) -> Vec<Value> {
    let evidence = outcome.looks[review.look - 1].evidence;
    let mut whole = json!(review);
    whole["expected"] = json!(evidence.expected);
    whole["rr"] = json!(evidence.rr);
    whole["lower"] = json!(evidence.rr_lower);
    whole["upper"] = json!(evidence.rr_upper);
    whole["observed"] = json!(evidence.observed);
    let mut rows = vec![whole];
    for breakdown in review.strata.iter().chain(&review.crossed) {
        for level in &breakdown.levels {
            let mut row = json!(level);
            row["series"] = json!(review.series);
            row["look"] = json!(review.look);
            row["level"] = json!(level.name);
            row["by"] = json!(breakdown.by);
            row["heterogeneity_p"] = json!(breakdown.heterogeneity_p);
            rows.push(row);
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smaller_figures_keep_more_decimals() {
        assert_eq!([0.0004, 0.0134, 0.456].map(p_value), ["p < 0.001", "p = 0.013", "p = 0.46"]);
        assert_eq!([-0.01, 12.34, 123.4].map(cases), ["0", "12.3", "123"]);
    }
}
