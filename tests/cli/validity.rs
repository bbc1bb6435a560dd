//! The words say no more than the numbers, and the numbers are those worked by hand.

use crate::desk::{Desk, at, near, number, warns};
use serde_json::json;

fn words(table: &str, flags: &str) -> String {
    let text = Desk::new().put("t.csv", table).text(&format!("analyze t.csv {flags}"));
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_verdict_names_what_was_rejected_its_side_and_its_lack_of_a_plan() {
    let raised = "look,observed,expected\n1,140,100\n2,610,100\n";
    let wald = words(raised, "--rule wald");
    assert!(
        wald.contains("Wald's test rejected RR 2 in favour of 1")
            && wald.contains("RR is now 3.75"),
        "{wald}"
    );
    assert!(words(raised, "--margin 5 --primary bayes").contains("an RR above 5 is unlikely"));
    assert!(
        words("look,observed,expected\n1,5,20\n", "--tail two")
            .contains("SIGNAL of fewer than expected since look 1 (provisional)")
    );
    assert!(!words(raised, "--max-expected 300").contains("provisional"));
}

#[test]
fn an_ended_plan_is_a_status_and_spending_stays_controlled_past_it() {
    let table = "outcome,look,observed,expected\nA,1,12,12\nB,1,1,1\n";
    let flat = words(table, "--max-expected 10");
    let spending = words(table, "--max-expected 10 --rule spending");
    assert!(
        flat.contains("A ■ ended")
            && flat.contains("B · none 10%")
            && flat.contains("no longer controlled"),
        "{flat}"
    );
    assert!(
        spending.contains("its alpha is spent") && !spending.contains("no longer controlled"),
        "{spending}"
    );
}

/// At one look with 5 expected, P(K ≥ 10) = 0.031828 and P(K ≥ 11) = 0.013695.
#[test]
fn outcomes_can_share_alpha() {
    let desk = Desk::new();
    let table = "outcome,look,observed,expected\nA,1,5,5\nB,1,5,5\n";
    near(&desk.analyze(table, ""), "any_false_alarm", &[1.0 - (1.0 - 0.031_828_f64).powi(2)], 1e-5);
    let shared = desk.analyze(table, "--multiplicity bonferroni");
    near(&shared, "outcomes.*.looks.0.maxsprt.events_needed", &[11.0, 11.0], 0.0);
    near(&shared, "any_false_alarm", &[1.0 - (1.0 - 0.013_695_f64).powi(2)], 1e-5);
}

#[test]
fn bias_comes_from_an_outcomes_own_sites_also_in_the_record() {
    let desk = Desk::new();
    let controls = (0..6).map(|i| {
        format!("1,A,C{i},negative-control,2000,1000\n1,B,C{i},negative-control,9000,9000\n")
    });
    let table = format!(
        "look,site,outcome,role,observed,expected\n1,A,Rash,outcome,400,200\n{}",
        controls.collect::<Vec<_>>().concat()
    );
    let results = desk.analyze(table, "");
    near(&results, "outcomes.0.looks.0.corrected.median", &[1.0], 0.01);
    warns(&results, "calibration rests on 6 negative controls");
    desk.text("init table.csv --max-expected 300");
    near(&desk.json("record study.toml"), "outcomes.0.looks.0.corrected.median", &[1.0], 0.01);
    desk.text("verify study.toml");
}

/// Nine events at ratio 0.3 to ten historical ones: 9·log(9/19·1.3/0.3) + 10·log(10/19·1.3).
#[test]
fn each_history_has_its_own_curve_also_in_the_record() {
    let desk = Desk::new();
    let llr = 9.0 * (9.0 / 19.0 * 1.3 / 0.3_f64).ln() + 10.0 * (10.0 / 19.0 * 1.3_f64).ln();
    desk.put("r.csv", "age_group,events,person_years\n12-29,10,100000\n65+,500,100000\n");
    let first = "look,age_group,observed,person_years\n1,12-29,9,30000\n";
    let flags = "--rates r.csv --model conditional --max-events 50";
    desk.put("table.csv", first).text(&format!("init table.csv {flags}"));
    desk.text("record study.toml");
    near(
        &desk.analyze(format!("{first}2,12-29,0,0\n2,65+,0,2\n"), flags),
        "outcomes.0.looks.*.llr",
        &[llr, llr],
        0.02,
    );
    near(&desk.json("record study.toml"), "outcomes.0.looks.*.llr", &[llr, llr], 0.02);
    desk.text("verify study.toml");
}

#[test]
fn a_raised_limit_leaves_alpha_to_spend_and_its_effect_is_shown_first() {
    let desk = Desk::new();
    desk.put("t.csv", "look,observed,expected\n1,20,20\n")
        .text("init t.csv --rule spending --max-expected 25");
    let spent = number(&desk.json("record study.toml"), "outcomes.0.looks.0.maxsprt.alpha_spent");
    desk.put(
        "study.toml",
        desk.read("study.toml").replace("max-expected = 25", "max-expected = 220"),
    );
    desk.put("t.csv", "look,observed,expected\n1,20,20\n2,100,5\n");
    desk.refuses("record study.toml", &["At this look a signal would take", "instead of"]);
    let recorded = desk.json("record study.toml --amend 'A longer campaign'");
    near(
        &recorded,
        "outcomes.0.looks.1.maxsprt.alpha_target",
        &[spent + (0.05 - spent) * 5.0 / 200.0],
        1e-9,
    );
    assert_eq!(at(&recorded, "outcomes.0.first_signal.maxsprt"), json!(2));
    desk.text("verify study.toml");
}

#[test]
fn nothing_is_decided_without_grounds() {
    let desk = Desk::new();
    for cases in [0, 3] {
        let results = desk
            .analyze(format!("look,cases,controls,exposed,unexposed\n1,{cases},0,99500,500\n"), "");
        assert_eq!(
            at(&results, "outcomes.0.looks.0.risk_difference.0.decision"),
            json!("undetermined")
        );
    }
    let table = "look,cases,controls\n1,8,12\n2,9,11\n";
    let [moved, stated] = ["--z 2 --rate-multiplier 4", "--z 0.5"]
        .map(|z| desk.analyze(table, &format!("{z} --max-events 40 --looks 2")));
    assert_eq!(at(&moved, "outcomes.0.looks.*.maxsprt"), at(&stated, "outcomes.0.looks.*.maxsprt"));
    desk.text("init table.csv --z 1 --rule wald --primary calibrated --bias-sd 0.1");
    desk.refuses("record study.toml", &["plan fixed in advance"]);
}

#[test]
fn a_backlog_is_not_the_tip_of_more_and_last_seasons_counts_are_marked() {
    let desk = Desk::new();
    let day = |n: i64| jiff::civil::date(2025, 1, 6).saturating_add(jiff::Span::new().days(n));
    // Five events a day, as expected. One comes at once, and four of each day on day 69.
    let rows = (1..70).flat_map(|n| {
        [n, 69, 69, 69, 69].map(|received| format!("{},{},{}\n", day(0), day(n), day(received)))
    });
    desk.put(
        "l.csv",
        format!("vaccination_date,onset_date,report_date\n{}", rows.collect::<Vec<_>>().concat()),
    );
    desk.put("d.csv", "date,doses\n2025-01-06,5\n2025-01-07,0\n")
        .put("r.csv", "rate_per_person_day\n1\n");
    let prepare =
        "prepare l.csv --doses d.csv --rates r.csv --risk-window 1-69 --replay -o c.csv --force";
    warns(
        &desk.json(&format!("{prepare} --completeness concurrent")),
        "a backlog of reports arrived on 2025-03-16",
    );
    near(&desk.json("analyze c.csv"), "outcomes.0.looks.9.rr", &[1.0], 1e-9);
    desk.put(
        "last.csv",
        format!(
            "week,reports\n{}",
            (1..=10).map(|week| format!("{week},40\n")).collect::<Vec<_>>().concat()
        ),
    );
    desk.text(&format!("{prepare} --completeness last.csv"));
    assert!(
        words(&desk.read("c.csv"), "")
            .contains("The false-alarm rate is not controlled: completeness comes from an earlier")
    );
}

#[test]
fn history_leaves_out_other_doses_windows_and_remembers_earlier_events() {
    let desk = Desk::new();
    desk.put(
        "r/persons.csv",
        "person_id,birth_date,start_date,end_date\n1,1980-01-01,2025-01-01,2025-12-31\n",
    );
    desk.put("r/vaccinations.csv", "person_id,date\n1,2025-02-01\n1,2025-04-11\n");
    desk.put(
        "r/events.csv",
        "person_id,outcome,date\n1,X,2024-12-25\n1,X,2025-01-20\n1,X,2025-02-05\n1,Y,2025-01-20\n",
    );
    // History has 100 days, of which 28 are at risk from the first dose.
    desk.text("cohort r --dose 2 --look-every all -o c.csv");
    near(&desk.json("analyze c.csv"), "outcomes.*.looks.0.expected", &[28.0 / 72.0; 2], 1e-12);
    desk.text("cohort r --dose 2 --look-every all --clean-window 30 -o c.csv --force");
    near(&desk.json("analyze c.csv"), "outcomes.0.looks.0.expected", &[0.0], 0.0);
}
