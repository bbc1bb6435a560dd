//! A series of doses, on synthetic campaigns: the next dose ends a window.

use crate::desk::{Desk, at, near, number, warns};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fmt::Write;

const DAYS: i64 = 70;
const FILES: &str = "--doses doses.csv --rates rates.csv --risk-window 1-42";

fn date(day: i64) -> jiff::civil::Date {
    jiff::civil::date(2024, 1, 1).saturating_add(jiff::Span::new().days(day))
}

fn first_doses(day: i64) -> i64 {
    if (0..35).contains(&day) { 1000 * (1 + day / 7) } else { 0 }
}

/// Four in five come back after `interval` days. Every ten thousand person-days expect one event.
fn campaign(interval: i64) -> Desk {
    let mut doses = String::from("date,dose,doses\n");
    let mut with_column = String::from("date,dose,doses,dose_interval\n");
    for day in 0..DAYS {
        let first = format!("{},1,{}", date(day), first_doses(day));
        let second = format!("{},2,{}", date(day), first_doses(day - interval) * 4 / 5);
        writeln!(doses, "{first}\n{second}").unwrap();
        writeln!(with_column, "{first},\n{second},{interval}").unwrap();
    }
    let mut counts = String::from("week_starting,dose,observed\n");
    let mut on_rows = String::from("week_starting,dose,observed,doses\n");
    for day in (0..DAYS).step_by(7) {
        let first = format!("{},1,3", date(day));
        let second = format!("{},2,0", date(day));
        let returned = first_doses(day - interval) * 28 / 5;
        writeln!(counts, "{first}\n{second}").unwrap();
        writeln!(on_rows, "{first},{}\n{second},{returned}", 7 * first_doses(day)).unwrap();
    }
    let desk = Desk::new();
    desk.put("doses.csv", doses).put("column.csv", with_column).put("counts.csv", counts);
    desk.put("rows.csv", on_rows).put("rates.csv", "rate_per_person_day\n0.0001\n");
    desk
}

/// The events expected after the first doses by the end of each week, counted day by day.
fn expected_after_first() -> Vec<f64> {
    let by = |end: i64| {
        let of_day = |day: i64| {
            let passed = |last: i64| (1..=last).filter(|after| day + after < end).count() as f64;
            first_doses(day) as f64 * (0.8 * passed(20) + 0.2 * passed(42))
        };
        1e-4 * (0..DAYS).map(of_day).sum::<f64>()
    };
    (1..=DAYS / 7).map(|week| by(7 * week)).collect()
}

#[test]
fn the_next_dose_ends_a_window_however_the_doses_are_given_or_chosen() {
    let desk = campaign(21);
    desk.put(
        "list.csv",
        "report_id,vaccination_date,onset_date,dose,reactions\n1,2024-01-02,2024-01-05,1,Rash\n",
    );
    let list = "list.csv --reaction Rash --start 2024-01-01 --end 2024-03-10";
    let rates = "--rates rates.csv --risk-window 1-42";
    for line in [
        format!("counts.csv {FILES} --dose-interval 21 --dose 1"),
        format!("counts.csv {FILES} --dose-interval 21 --where dose=1"),
        format!("counts.csv {FILES} --dose-interval 21 --by dose"),
        format!("counts.csv --doses column.csv {rates} --dose 1"),
        format!("rows.csv {rates} --dose-interval 21 --dose 1"),
    ] {
        let results = desk.json(&format!("analyze {line}"));
        near(&results, "outcomes.0.looks.*.expected", &expected_after_first(), 1e-6);
        assert!(!results["warnings"].to_string().contains("interval"), "{line}");
    }
    let cut = "--doses doses.csv --risk-window 1-42 --dose-interval 21 --dose 1";
    desk.text(&format!("prepare {list} {cut} -o out.csv"));
    let results = desk.json("analyze out.csv --rates rates.csv --dose-interval 21");
    near(&results, "outcomes.0.looks.*.expected", &expected_after_first(), 1e-6);
}

#[test]
fn counts_by_vaccination_expect_each_window_as_it_was_cut() {
    let flags = "--dose-interval 21 --dose 1 --counted-by vaccination";
    let results = campaign(21).json(&format!("analyze counts.csv {FILES} {flags}"));
    // By hand: 7,000 doses have 0.8 × 20 + 0.2 × 42 days each.
    near(&results, "outcomes.0.looks.0.expected", &[0.7 * 24.4], 1e-9);
}

#[test]
fn a_missing_interval_is_asked_for_only_if_a_window_may_hold_the_next_dose() {
    let line = "analyze counts.csv --doses doses.csv --rates rates.csv --risk-window";
    let desk = campaign(28);
    warns(&desk.json(&format!("{line} 1-42")), "--dose-interval 28");
    warns(&desk.json(&format!("{line} 1-42 --dose 1")), "--dose-interval 28");
    let late = campaign(56);
    for (desk, flags) in [
        (&desk, "1-20"),
        (&desk, "1-42 --dose 2"),
        (&desk, "1-42 --dose-interval 3650"),
        (&late, "1-28"),
    ] {
        let warnings = at(&desk.json(&format!("{line} {flags}")), "warnings").to_string();
        assert!(!warnings.contains("interval"), "{flags}: {warnings}");
    }
}

#[test]
fn concurrent_comparators_find_no_effect_where_there_is_none() {
    let desk = campaign(21);
    let mut random = ChaCha8Rng::seed_from_u64(24);
    let mut list = String::from("report_id,vaccination_date,onset_date,dose,reactions\n");
    for id in 0..12_000 {
        let dosed = random.random_range(0..35);
        let onset = dosed + random.random_range(1..64);
        let again = i64::from(random.random_bool(0.8) && onset >= dosed + 21);
        if random.random_range(0..5000) < first_doses(dosed) && onset < DAYS {
            let latest = date(dosed + 21 * again);
            writeln!(list, "{id},{latest},{},{},Rash", date(onset), 1 + again).unwrap();
        }
    }
    desk.put("list.csv", list).text(
        "prepare list.csv --doses doses.csv --reaction Rash --comparator concurrent \
         --risk-window 1-21 --control-window 22-42 --end 2024-03-10 --dose-interval 21 -o out.csv",
    );
    let table = desk.read("out.csv");
    let mut rows = table.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let mut score = 0.0;
    let mut variance = 0.0;
    for row in rows {
        let cell = |name| row[header.iter().position(|column| *column == name).unwrap()];
        let [cases, controls, z] =
            ["cases", "controls", "z"].map(|name| cell(name).parse::<f64>().unwrap());
        let p = 1.0 / (1.0 + z);
        score += cases - p * (cases + controls);
        variance += p * (1.0 - p) * (cases + controls);
    }
    assert!(variance > 100.0 && score.abs() < 3.0 * f64::sqrt(variance), "{score}, {variance}");
}

#[test]
fn the_excess_is_for_doses_whose_windows_have_passed() {
    let desk = Desk::new();
    desk.put("rates.csv", "rate_per_person_day\n0.001\n");
    desk.put("c.csv", "week_starting,observed,doses\n2024-01-01,10,700\n2024-01-08,11,0\n");
    let review = desk.json("review c.csv --rates rates.csv --risk-window 1-14");
    // By hand: 2,100 + 4,900 person-days are 500 whole windows, and expect 7 events.
    let found = number(&review, "outcomes.0.excess.per_million_doses");
    assert!((found - 1e6 * 14.0 / 500.0).abs() < 1e-6, "{found}");
}
