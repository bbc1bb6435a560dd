//! Tables in the shapes in which they are published must give the study that the tidy table gives.

use crate::desk::{Desk, at, near, warns};
use crate::forms::{saved, seeded};
use proptest::prelude::*;
use proptest::test_runner::Config;
use serde_json::json;

const OUTCOMES: [&str; 2] = ["Rash", "Syncope"];
type Rows = Vec<Vec<String>>;

fn row<T: ToString>(cells: impl IntoIterator<Item = T>) -> Vec<String> {
    cells.into_iter().map(|cell| cell.to_string()).collect()
}

/// What is done to a table, apart from its layout.
#[derive(Debug, Clone, Copy)]
struct Habits {
    /// A label is written once, and a group once over its columns.
    once: bool,
    totals: bool,
    units: bool,
}

/// `cell(outcome, week, measure)` is the text of a value.
fn laid_out(
    layout: usize,
    weeks: &[String],
    habits: Habits,
    cell: &dyn Fn(usize, usize, usize) -> String,
) -> Rows {
    const MEASURES: [&str; 2] = ["Observed", "Expected"];
    let once = |label: &str, first: bool| {
        if first || !habits.once { label.to_owned() } else { String::new() }
    };
    let pairs = || (0..2).flat_map(|a| (0..2).map(move |b| (a, b)));
    let mut rows = Rows::new();
    match layout {
        0 => {
            rows.push(row(["Week", "Outcome", "Observed", "Expected"]));
            rows.extend(habits.units.then(|| row(["", "", "n", "(count)"])));
            for (t, week) in weeks.iter().enumerate() {
                rows.extend((0..2).map(|o| {
                    vec![once(week, o == 0), OUTCOMES[o].into(), cell(o, t, 0), cell(o, t, 1)]
                }));
                rows.extend(
                    habits.totals.then(|| row([&format!("{week} Total"), "", "999", "999"])),
                );
            }
        }
        1 | 2 => {
            let names = |(a, b): (usize, usize)| {
                if layout == 1 {
                    (OUTCOMES[a], MEASURES[b], a, b)
                } else {
                    (MEASURES[a], OUTCOMES[b], b, a)
                }
            };
            let corner = if layout == 1 { ["", "Week"] } else { ["Week", ""] };
            rows.push(
                [corner[0].into()]
                    .into_iter()
                    .chain(pairs().map(|pair| once(names(pair).0, pair.1 == 0)))
                    .collect(),
            );
            rows.push(row([corner[1]].into_iter().chain(pairs().map(|pair| names(pair).1))));
            rows.extend(habits.units.then(|| row(["", "n", "n", "n", "n"])));
            for (t, week) in weeks.iter().enumerate() {
                rows.push(
                    [week.clone()]
                        .into_iter()
                        .chain(pairs().map(names).map(|(.., o, m)| cell(o, t, m)))
                        .collect(),
                );
            }
            rows.extend(habits.totals.then(|| row(["Total", "999", "999", "999", "999"])));
        }
        3 => {
            rows.push(
                [row(["Outcome", ""]), weeks.into(), row(habits.totals.then_some("Total"))]
                    .concat(),
            );
            for (o, m) in pairs() {
                let values = (0..weeks.len())
                    .map(|t| cell(o, t, m))
                    .chain(habits.totals.then(|| "999".into()));
                rows.push(
                    [once(OUTCOMES[o], m == 0), MEASURES[m].into()]
                        .into_iter()
                        .chain(values)
                        .collect(),
                );
            }
        }
        _ => {
            let columns = || (0..weeks.len()).flat_map(|t| [(t, 0), (t, 1)]);
            rows.push(
                [String::new()]
                    .into_iter()
                    .chain(columns().map(|(t, m)| once(&weeks[t], m == 0)))
                    .collect(),
            );
            rows.push(row(["Outcome"].into_iter().chain(columns().map(|(_, m)| MEASURES[m]))));
            rows.extend((0..2).map(|o| {
                [OUTCOMES[o].into()]
                    .into_iter()
                    .chain(columns().map(|(t, m)| cell(o, t, m)))
                    .collect()
            }));
            rows.extend(
                habits.totals.then(|| row(["Total"].into_iter().chain(columns().map(|_| "999")))),
            );
        }
    }
    rows
}

proptest! {
    #![proptest_config(Config { max_shrink_iters: 40, ..seeded(120) })]

    #[test]
    fn any_shape_in_any_form_gives_the_same_study(
        counts in prop::collection::vec(prop::array::uniform2((0..6_u32, 1..40_u32)), 3..6),
        (layout, style, separator, encoding) in (0..5_usize, 0..3_usize, 0..6_usize, 0..4_usize),
        [once, totals, units, title, dashes, marks] in any::<[bool; 6]>(),
    ) {
        let week = |t: usize| [format!("Week {}", t + 1), format!("2025-W{:02}", t + 2), format!("2025-03-{:02}", 1 + 7 * t)][style].clone();
        let value = |o: usize, t: usize, m: usize| [f64::from(counts[t][o].0), f64::from(counts[t][o].1) + 0.5][m];
        let cell = |o, t, m| match value(o, t, m) {
            0.0 if dashes => "-".into(),
            x if marks && t == 1 => format!("{x}†"),
            x => x.to_string(),
        };
        let mut rows = laid_out(layout, &(0..counts.len()).map(week).collect::<Vec<_>>(), Habits { once, totals, units }, &cell);
        rows.splice(0..0, title.then(|| row(["Synthetic reports"])));
        let results = Desk::new().analyze(saved(&rows, separator, encoding, 0), if dashes { "--blank zero" } else { "" });
        assert_eq!(at(&results, "outcomes.*.name"), json!(OUTCOMES));
        for (o, (m, name)) in (0..2).flat_map(|o| ["observed", "expected"].into_iter().enumerate().map(move |m| (o, m))) {
            let running: Vec<f64> = (1..=counts.len()).map(|n| (0..n).map(|t| value(o, t, m)).sum()).collect();
            near(&results, &format!("outcomes.{o}.looks.*.{name}"), &running, 1e-9);
        }
    }
}

#[track_caller]
fn expected(counts: &str, doses: &str, rates: &str, want: &[f64]) -> serde_json::Value {
    let desk = Desk::new();
    desk.put("d.csv", doses).put("r.csv", rates);
    let results = desk.analyze(
        counts,
        if doses.is_empty() { "--rates r.csv" } else { "--rates r.csv --doses d.csv" },
    );
    near(&results, "outcomes.0.looks.*.expected", want, 1e-9);
    results
}

const PER_MILLION: &str = "rate_per_million_doses\n3\n";

#[test]
fn counts_and_doses_may_both_run_across_and_a_bad_cell_is_named_where_it_stands() {
    let doses = "Doses given (thousands)\nAge,Week,,\n,1,2,3\n0-39,500,1000,0\n40+,500,0,2000\n";
    let results = expected(
        "AEFI,W1,W2,W3,Total\nRash,2,0,5,7\nSyncope,1,4,3,8\nTotal,3,4,8,15\n",
        doses,
        PER_MILLION,
        &[3.0, 6.0, 12.0],
    );
    near(&results, "outcomes.*.looks.2.observed", &[7.0, 8.0], 0.0);
    let desk = Desk::new();
    desk.put("t.csv", "week,1,2\nobserved,2,3\nexpected,1,soon\n")
        .refuses("analyze t.csv", &["line 3", "column \"2\""]);
    desk.put("t.csv", "outcome,W1,W2,expected\nRash,2,3,4\n")
        .refuses("analyze t.csv", &["each look or for all"]);
}

#[test]
fn a_group_over_the_header_can_make_it_cumulative() {
    let results = Desk::new().analyze(",Cumulative,\nWeek,Observed,Expected\n1,2,1\n2,5,3\n", "");
    near(&results, "outcomes.0.looks.*.observed", &[2.0, 5.0], 0.0);
    near(&results, "outcomes.0.looks.*.expected", &[1.0, 3.0], 0.0);
}

#[test]
fn an_export_of_cdc_wonder_opens() {
    let text = "Notes\tMonth Reported\tAge\tAge Code\tEvents Reported\tPercent\n\tMar., 2025\t< 6 months\t0\t4\t40%\n\tMar., 2025\t6-17 years\t6\t5\t50%\n\
        Total\tMar., 2025\t\t\t9\t90%\n\tUnknown Date\t6-17 years\t6\t1\t10%\nTotal\t\t\t\t10\t100%\n---\nDataset: synthetic\n1. 2025\n---\n";
    let results = expected(text, "month,doses\n2025-03,2000000\n", PER_MILLION, &[6.0]);
    near(&results, "outcomes.0.looks.0.observed", &[9.0], 0.0);
    warns(&results, "line 5");
}

#[test]
fn an_empty_label_that_may_mean_unknown_is_not_filled_and_an_empty_count_names_its_flag() {
    let desk = Desk::new();
    desk.put("t.csv", "week,sex,observed,expected\n1,F,1,1\n2,,1,1\n3,M,1,1\n")
        .refuses("analyze t.csv", &["line 3", "unknown"]);
    desk.put("t.csv", "week,observed,expected\n1,–,1\n2,3,1\n")
        .refuses("analyze t.csv", &["line 2", "--blank zero"]);
    let running =
        desk.analyze("week,cumulative_observed,expected\n1,2,1\n2,,1\n3,5,1\n", "--blank zero");
    near(&running, "outcomes.0.looks.*.observed", &[2.0, 2.0, 5.0], 0.0);
}

#[test]
fn scales_units_and_intervals_are_read_wherever_they_stand() {
    for table in [
        "week,observed,Doses (100k)\n1,6,20\n",
        "week,observed,doses\n,n,millions\n1,6,2\n",
        "week,observed,doses_000s\n1,6,\"2,000\"\n",
    ] {
        expected(table, "", PER_MILLION, &[6.0]);
    }
    expected("week,observed,Doses (millions)\n1,6,1.125\n", "", PER_MILLION, &[3.375]);
    for rates in [
        "Background rates per 1,000 person-years 2017-19,\noutcome,rate\nRash,1.5\n",
        "outcome,rate\nRash,1.5\n\nNote: rates are per 1000 person-years.\n",
        "outcome,Rate\n,per 1000 PY\nRash,1.5\n",
        "outcome;IR per 1000 PY (95% CI)\nRash;1,5 (1,2–1,8)\n",
        "outcome,rate_per_1000_person_years,95% CI\nRash,1.5,1.2 to 1.8\n",
        "outcome,rate_per_1000_person_years,Lower 95% CI,Upper 95% CI\nRash,1.5,1.2,1.8\n",
        "outcome,Rate (% per year)\nRash,0.15\n",
        "\"Rate per 100,000 person-years\"\n150\n",
    ] {
        let results =
            expected("week,observed,Person-years (thousands)\n1,6,4\n", "", rates, &[6.0]);
        assert_eq!(results["warnings"], json!([]), "{rates}");
    }
    let desk = Desk::new();
    desk.put("t.csv", "week,observed,person_years\n1,6,4000\n");
    for rates in ["Incidence (%)\n1.5\n", "rate\n1.5%\n"] {
        desk.put("r.csv", rates)
            .refuses("analyze t.csv --rates r.csv", &["%", "rate_per_100_doses"]);
    }
    let estimate = desk.analyze("look,RR (95% CI)\n1,2.0 (1.0-4.0)\n", "");
    near(&estimate, "outcomes.0.looks.0.se", &[2_f64.ln() / 1.959_964], 1e-6);
}

#[test]
fn completeness_may_be_in_per_cent() {
    for column in [
        "Completeness (%)\n1,6,2000000,50",
        "completeness\n1,6,2000000,50%",
        "Completeness (%)\n1,6,2000000,0.5",
    ] {
        expected(&format!("week,observed,doses,{column}\n"), "", PER_MILLION, &[3.0]);
    }
    let desk = Desk::new();
    desk.put("late.csv", "delay_weeks,% complete\n0,25\n1,100\n");
    near(
        &desk.analyze("week,observed,expected\n1,1,4\n", "--completeness late.csv"),
        "outcomes.0.looks.0.expected",
        &[1.0],
        1e-12,
    );
}
