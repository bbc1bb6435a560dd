//! A verdict is never surer than its inputs, and says nothing where there is no doubt.

use crate::desk::{Desk, at, near, number, warns};
use jiff::civil::{Date, date};
use serde_json::{Value, json};
use std::fmt::Write;

fn day(days: i64) -> Date {
    date(2025, 1, 6) + jiff::Span::new().days(days)
}

fn flowing(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Each of 42 days has one onset, and every other report takes 14 days. Of the 42 reports, the slow
/// ones of the last 14 days have not come, which is 7.
fn late_list(slow: i64) -> Desk {
    let desk = Desk::new();
    let mut list = String::from("report_id,vaccination_date,onset_date,report_date,reactions\n");
    for onset in 0..42 {
        let received = onset + slow * (onset % 2);
        if received < 42 {
            let [onset, received] = [onset, received].map(day);
            writeln!(list, "{onset}-x,{onset},{onset},{received},Rash").unwrap();
        }
    }
    let doses = (0..6).map(|week| format!("{},7000\n", day(7 * week))).collect::<Vec<_>>();
    desk.put("list.csv", list).put("d.csv", format!("week_starting,doses\n{}", doses.concat()));
    desk.put("r.csv", "rate_per_person_day\n0.001\n");
    desk
}

const LIST: &str = "list.csv --doses d.csv --rates r.csv --risk-window 0-0";

#[test]
fn no_rr_is_excluded_while_reports_are_still_to_come() {
    let desk = late_list(14);
    let review = desk.json(&format!("review {LIST}"));
    assert_eq!(at(&review, "outcomes.0.excluded_rr"), Value::Null);
    near(&review, "outcomes.0.doubts.*.share", &[7.0 / 42.0], 0.01);
    warns(&review, "--completeness concurrent");
    desk.text(&format!("prepare {LIST} -o out.csv"));
    assert!(flowing(&desk.text("review out.csv")).contains("17% of reports are still to come"));
    let prompt = late_list(0).json(&format!("review {LIST}"));
    assert!(number(&prompt, "outcomes.0.excluded_rr") > 1.0);
    assert_eq!(at(&prompt, "outcomes.0.doubts"), json!([]));
}

#[test]
fn a_new_study_allows_for_late_reports_unless_told_not_to() {
    let desk = late_list(14);
    desk.text(&format!("init {LIST} --max-expected 90"));
    assert!(desk.read("study.toml").contains("completeness = \"concurrent\""));
    desk.text(&format!("init {LIST} --max-expected 90 --completeness none --force"));
    desk.text("record study.toml");
    let recorded = desk.json("analyze study.toml --recorded");
    assert_eq!(at(&recorded, "outcomes.0.doubts.*.kind"), json!(["late-reports"]));
}

/// P(X ≤ 8) is 0.0021 for a Poisson mean of 20, and P(X ≤ 7) is 0.00078.
#[test]
fn far_too_few_events_reassure_nobody() {
    let review = |events: u64| {
        let desk = Desk::new();
        desk.put("t.csv", format!("look,observed,expected\n1,{events},20\n"));
        flowing(&desk.text("review t.csv --primary bayes"))
    };
    let [low, too_low] = [8, 7].map(review);
    assert!(low.contains("is excluded") && low.contains("is unlikely") && !low.contains("missing"));
    assert!(too_low.contains("cases may be missing"), "{too_low}");
    assert!(!too_low.contains("is excluded") && !too_low.contains("is unlikely"), "{too_low}");
}

#[test]
fn a_verdict_gives_its_two_worst_doubts_and_the_review_gives_all() {
    let desk = Desk::new();
    desk.put("c.csv", "week,observed\n1,1\n2,0\n3,1\n")
        .put("r.csv", "rate_per_million_doses\n900\n");
    desk.put("d.csv", "week,Total doses\n1,100000\n2,200000\n3,300000\n");
    let text = flowing(&desk.text("review c.csv --doses d.csv --rates r.csv"));
    let (verdict, rest) = text.split_once("lists 1 more doubt").unwrap();
    assert!(verdict.find("hundredfold").unwrap() < verdict.find("open question").unwrap());
    assert!(!verdict.contains("far fewer") && rest.contains("far fewer"), "{text}");
}

#[test]
fn a_group_carries_a_signal_only_if_the_rest_are_not_raised() {
    let review = |elsewhere: u64| {
        let desk = Desk::new();
        desk.put(
            "t.csv",
            format!("look,sex,observed,expected\n1,male,60,5\n1,female,{elsewhere},5\n"),
        );
        flowing(&desk.text("review t.csv"))
    };
    assert!(review(6).contains("One group carries it"));
    assert!(review(7).contains("The risk is highest in one group"));
}

#[test]
fn the_record_shows_that_the_latest_doses_are_usually_too_few() {
    let last_record = |first_entered: u64| {
        let desk = Desk::new();
        desk.put("r.csv", "rate_per_million_doses\n1000\n");
        let mut last = Value::Null;
        for weeks in 1..=4 {
            let doses = |week| if week == weeks { first_entered } else { 5000 };
            let rows = (1..=weeks).map(|week| format!("{week},5,{}\n", doses(week)));
            desk.put(
                "c.csv",
                format!("week,observed,doses\n{}", rows.collect::<Vec<_>>().concat()),
            );
            if weeks == 1 {
                desk.text("init c.csv --rates r.csv --max-expected 50");
            }
            last = desk.json("record study.toml");
        }
        last
    };
    let revised = last_record(4000);
    warns(&revised["recorded"], "at 3 of the last 3 looks, typically by 25%");
    assert_eq!(at(&revised, "outcomes.0.doubts.*.kind"), json!(["doses-revised"]));
    assert_eq!(at(&last_record(5000), "outcomes.0.doubts"), json!([]));
}

/// The reports after the last doses can only have early onsets, since their later days have not come.
#[test]
fn with_no_doses_the_onset_scan_waits_for_whole_windows() {
    let desk = Desk::new();
    let mut list = String::from("report_id,vaccination_date,onset_date,reactions\n");
    let whole = (1..=7).map(|after| (20, after));
    for (id, (dosed, after)) in whole.chain([(40, 1); 9]).enumerate() {
        writeln!(list, "r{id},{},{},Rash", day(dosed), day(dosed + after)).unwrap();
    }
    desk.put("list.csv", list).put("r.csv", "rate_per_person_day\n0.01\n");
    let flags =
        format!("--rates r.csv --denominator reporters --risk-window 1-7 --end {}", day(41));
    let review = desk.json(&format!("review list.csv {flags}"));
    near(&review, "outcomes.0.onsets.cases", &[1.0; 7], 0.0);
}
