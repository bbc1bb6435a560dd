//! A review in words and tables.

use super::chart::{Axis, Chart, Ink, Mark, Scale, Series};
use super::document::Block;
use super::table::Table;
use super::verdict::{facts, verdict};
use crate::analysis::Results;
use crate::analysis::results::{Assessment, OutcomeResult};
use crate::analysis::review::DoseBasis;
use crate::analysis::review::{Basis, Breakdown, Conclusion, Excess, Grid, Level, Review};
use crate::notice::Medium;
use crate::settings::Difference;
use crate::stats::scan::DRAWS;
use crate::study::Onsets;
use crate::study::calendar::DAYS_PER_YEAR;
use crate::study::expected::Rate;
use crate::text::{count, grouped, interval, number, optional, or_missing, percent, plain};

/// Cases to one decimal while they are few.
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

pub fn excess_cases(excess: Excess) -> String {
    with_limits(excess.cases, excess.lower, excess.upper)
}

pub fn per_million(excess: Excess) -> Option<String> {
    Some(with_limits(
        excess.per_million_doses?,
        excess.per_million_lower?,
        excess.per_million_upper?,
    ))
}

pub fn how_many(review: &Review) -> Option<String> {
    let excess = review.excess?;
    let which = match excess.doses.map(|doses| doses.basis) {
        Some(DoseBasis::WindowsPassed) => "whose windows have passed",
        _ => "given",
    };
    let doses = per_million(excess)
        .map_or_else(String::new, |own| format!(", or {own} per million doses {which}"));
    Some(format!("Cases beyond those expected: {}{doses}.", excess_cases(excess)))
}

/// "p = 0.013" or "p < 0.001".
pub fn p_value(p: f64) -> String {
    if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.0$}", if p < 0.1 { 3 } else { 2 }) }
}

pub fn stratum_name(by: &str) -> String {
    by.replace("_group", "").replace('_', " ")
}

/// Whether the levels differ.
/// Returns a breakdown as its forest plot has it: that of the sites ends with both ways to pool them.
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
        shown.levels.push(Level {
            observed: pooled.observed,
            expected: pooled.expected,
            ..pooled_row
        });
        shown
            .levels
            .push(row("Random effects", [typical.median, typical.lower, typical.upper].map(Some)));
    }
    shown
}

pub fn heterogeneity(breakdown: &Breakdown) -> String {
    let rough = if breakdown.sparse { " (few events)" } else { "" };
    breakdown
        .heterogeneity_p
        .map_or_else(|| "nothing to compare".into(), |p| format!("same RR? {}{rough}", p_value(p)))
}

/// One axis for all of a review's levels.
pub fn forest_axis(review: &Review) -> Axis {
    let levels = review.strata.iter().chain(&review.crossed).flat_map(|own| &own.levels);
    Axis::relative_risk(
        levels
            .flat_map(|level| {
                [level.rr, level.upper.map(|rr| rr.min(4.0 * level.rr.unwrap_or(1.0)))]
            })
            .flatten()
            .map(|rr| rr.clamp(0.25, 64.0)),
    )
}

/// An estimate and its interval on a log scale, with 1 marked.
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

pub fn levels(breakdown: &Breakdown) -> Table {
    Table::of::<Level>(&breakdown.levels)
        .text(&crate::text::capitalised(&stratum_name(&breakdown.by)), 0, |level| {
            level.name.clone()
        })
        .figure("Cases", 1, |level| or_missing(level.observed))
        .figure("Expected", 1, |level| optional(level.expected))
        .figure("RR", 0, |level| optional(level.rr))
        .figure("Interval", 2, |level| interval(level.lower, level.upper))
        .done()
}

pub fn when(review: &Review) -> Option<String> {
    let all: u64 = review.onsets.as_ref()?.cases.iter().sum();
    Some(review.onset.map_or_else(
        || "No run of days has more than its share.".into(),
        |own| {
            let days = if own.first == own.last {
                format!("Day {} holds", own.first)
            } else {
                format!("Days {}-{} hold", own.first, own.last)
            };
            format!(
                "{days} {} of {all} ({}, from {} draws).",
                own.cases,
                p_value(own.p),
                grouped(DRAWS.into())
            )
        },
    ))
}

/// The events that each day would have if they were spread as the person-time is.
pub fn even_spread(onsets: &Onsets) -> Vec<f64> {
    let (events, time) = (onsets.cases.iter().sum::<u64>() as f64, onsets.time.iter().sum::<f64>());
    onsets.time.iter().map(|own| if time > 0.0 { events * own / time } else { 0.0 }).collect()
}

pub fn onset_chart(onsets: &Onsets) -> Chart {
    let steps = |heights: Vec<f64>| {
        let day = |(i, height): (usize, f64)| {
            [-0.5, 0.5].map(|side| (f64::from(onsets.first) + i as f64 + side, height))
        };
        heights.into_iter().enumerate().flat_map(day).collect::<Vec<_>>()
    };
    let series = vec![
        Series::new(
            "onsets",
            Ink::Data,
            Mark::Area,
            steps(onsets.cases.iter().map(|&own| own as f64).collect()),
        ),
        Series::new(
            "if spread as the days at risk are",
            Ink::Threshold,
            Mark::Dashed,
            steps(even_spread(onsets)),
        ),
    ];
    let first = f64::from(onsets.first) - 0.5;
    let x =
        Axis::new("days after the dose", Scale::Whole, first, first + onsets.cases.len() as f64);
    Chart::fitted("Onsets by day", x, ("events", Scale::Whole), series)
}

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
    Some([rate, cases].into_iter().flatten().collect::<Vec<_>>().join(" "))
        .filter(|words| !words.is_empty())
}

/// A rate's figure, and its unit.
fn rate_and_unit(rate: Rate) -> (String, &'static str) {
    match rate {
        Rate::PerDay(own) => (number(own * DAYS_PER_YEAR * 1e5), "per 100,000 years"),
        Rate::PerDose(own) => (number(own * 1e6), "per million doses"),
    }
}

pub fn grid(grid: &Grid) -> Table {
    let mut table = Table::of(&grid.rows).figure("Background", 0, |row| {
        format!(
            "{}×{}",
            if row.within_rates_interval { "* " } else { "" },
            number(row.rate_multiplier)
        )
    });
    if let Some((_, unit)) = grid.rows[0].rate.map(rate_and_unit) {
        table = table.figure(unit, 1, |row| or_missing(row.rate.map(|rate| rate_and_unit(rate).0)));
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

pub fn grid_key(grid: &Grid) -> String {
    let marked = if grid.rows.iter().any(|row| row.within_rates_interval) {
        " * is within the rates' own interval."
    } else {
        ""
    };
    format!("Columns are the share of events that is reported. · is no conclusion.{marked}")
}

pub fn basis(rows: &[Basis]) -> Table {
    let whole = |amount: Option<f64>| {
        or_missing(
            amount.map(|own| if own < 1e3 { plain(own) } else { grouped(own.round() as u64) }),
        )
    };
    Table::of(rows)
        .text("Stratum", 0, |row| row.stratum.clone())
        .figure("Doses", 4, |row| whole(row.doses))
        .figure("Years", 3, |row| whole(row.person_days.map(|days| days / DAYS_PER_YEAR)))
        .figure("Rate", 2, |row| or_missing(row.rate.map(|rate| rate_and_unit(rate).0)))
        .figure("From events", 3, |row| or_missing(row.historical_events))
        .figure("Reported yet", 1, |row| or_missing(row.completeness.map(percent)))
        .figure("Factor", 1, |row| {
            or_missing(Some(row.factor).filter(|&own| own != 1.0 && row.z.is_none()).map(plain))
        })
        .figure("Both windows", 1, |row| whole(row.events))
        .figure("z", 1, |row| optional(row.z))
        .figure("Expected", 0, |row| number(row.expected))
        .done()
}

/// How the columns of the basis make the expected count.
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
    let factor = if has(|row| row.factor != 1.0 && row.z.is_none()) {
        " × the factor that the settings give"
    } else {
        ""
    };
    let window = review.window.map_or_else(String::new, |own| {
        format!(" Days {} to {} after a dose are at risk.", own.first, own.last)
    });
    format!("Expected is {product}{completeness}{factor}.{window}")
}

pub fn decision(decision: &Assessment) -> String {
    let Assessment { date, status, reviewer, note, lapsed, .. } = decision;
    let lapse = if *lapsed { " (no longer stands: its signal is not in the record)" } else { "" };
    format!("{date}: {}{lapse}, by {reviewer}. {note}", status.words()).trim_end().into()
}

/// The answers after the first, each under its question. `who` lays out one breakdown.
pub fn sections(
    review: &Review,
    outcome: &OutcomeResult,
    who: impl Fn(&Breakdown) -> Block,
) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut section = |heading: &str, body: Vec<Block>| {
        blocks.extend((!body.is_empty()).then(|| Block::Heading(heading.into())));
        blocks.extend(body);
    };
    let weighing = if review.basis.iter().any(|row| row.historical_events.is_some()) {
        " They allow for the error of the rates, so a stratum whose rate is less sure \
         counts for less."
    } else {
        ""
    };
    let caveat = review.strata.first().map(|_| {
        Block::Text(format!(
            "These describe the data after the fact; none of them is a signal.{weighing}"
        ))
    });
    let each = review.strata.iter().chain(&review.crossed).flat_map(|own| {
        let test = format!("By {}: {}.", stratum_name(&own.by), heterogeneity(own));
        [Block::Text(test), who(&with_summaries(own, review, outcome))]
    });
    let doubts = review.doubts.iter().map(|doubt| Block::Text(super::doubts::sentence(doubt)));
    section("Doubts", doubts.collect());
    section("Who", caveat.into_iter().chain(each).collect());
    let chart = review.onsets.as_ref().map(|onsets| Block::Charts(vec![onset_chart(onsets)]));
    section("When", when(review).map(Block::Text).into_iter().chain(chart).collect());
    let table =
        review.grid.iter().flat_map(|own| [Block::Table(grid(own)), Block::Text(grid_key(own))]);
    section(
        "How robust",
        how_robust(review, outcome).map(Block::Text).into_iter().chain(table).collect(),
    );
    let made = review
        .basis
        .first()
        .map(|_| vec![Block::Text(arithmetic(review)), Block::Table(basis(&review.basis))]);
    section("From what", made.unwrap_or_default());
    section("Decisions", outcome.decisions.iter().map(|own| Block::Text(decision(own))).collect());
    blocks
}

/// For the terminal.
pub fn document(results: &Results, outcome: &OutcomeResult, review: &Review) -> Vec<Block> {
    let (look, axis) = (review.look - 1, forest_axis(review));
    let heading = format!(
        "== {} · {} · {}",
        outcome.name,
        results.look_title(look),
        facts(&outcome.looks[look])
    );
    let who = |breakdown: &Breakdown| {
        let mut table = levels(breakdown);
        let cells = breakdown
            .levels
            .iter()
            .map(|own| forest(own.rr, own.lower.zip(own.upper), &axis, 30))
            .collect();
        let title = format!("{:<15}{:>15}", plain(axis.low), plain(axis.high));
        table.columns.push(super::table::Column {
            title,
            left: true,
            spare: 3,
            cells,
            ..Default::default()
        });
        Block::Table(table)
    };
    let start = [Some(verdict(results, outcome, look).to_string()), how_many(review)]
        .into_iter()
        .flatten()
        .map(Block::Text);
    [Block::Heading(heading)]
        .into_iter()
        .chain(start)
        .chain(sections(review, outcome, who))
        .collect()
}

/// One line for each level of each stratum, after one for the whole.
pub fn csv(what_if: &[Difference], reviews: &[(&OutcomeResult, Review)]) -> String {
    let rows = reviews.iter().flat_map(|(outcome, review)| {
        let evidence = outcome.looks[review.look - 1].evidence;
        let mut whole = serde_json::json!(review);
        for (name, value) in [
            ("expected", evidence.expected),
            ("rr", evidence.rr),
            ("lower", evidence.rr_lower),
            ("upper", evidence.rr_upper),
        ] {
            whole[name] = serde_json::json!(value);
        }
        whole["observed"] = serde_json::json!(evidence.observed);
        let each = review
            .strata
            .iter()
            .chain(&review.crossed)
            .flat_map(|own| own.levels.iter().map(move |level| (own, level)));
        [whole].into_iter().chain(each.map(|(own, level)| {
            let mut row = serde_json::json!(level);
            (row["series"], row["look"], row["level"]) =
                (review.series.clone().into(), review.look.into(), level.name.clone().into());
            (row["by"], row["heterogeneity_p"]) =
                (own.by.clone().into(), own.heterogeneity_p.into());
            row
        }))
    });
    let paths = "series look by level observed expected rr lower upper heterogeneity_p excess.cases excess.lower excess.upper \
        excess.per_million_doses tipping.rate_multiplier tipping.cases excluded_rr onset.first onset.last onset.p what_if";
    let label = Difference::listed(what_if, Medium::CommandLine);
    let labelled = rows.map(|mut row| {
        row["what_if"] = label.as_str().into();
        row
    });
    super::csv::of_rows(&paths.split_whitespace().collect::<Vec<_>>(), labelled)
}
