//! Where a file leaves doubt the reader asks, and where it leaves none the reader is quiet.

use crate::desk::{Desk, at, near, warns, words};
use serde_json::Value;
use std::fmt::Write;

/// One event is expected for each thousand doses.
const RATES: &str = "rate_per_million_doses\n1000\n";
const JOINED: &str = "c.csv --doses d.csv --rates r.csv";

fn table(header: &str, values: &[u64]) -> String {
    let mut text = format!("week,{header}\n");
    for (week, value) in values.iter().enumerate() {
        writeln!(text, "{},{value}", week + 1).unwrap();
    }
    text
}

fn campaign(events: &[u64], header: &str, doses: &[u64]) -> Desk {
    let desk = Desk::new();
    desk.put("c.csv", table("observed", events));
    desk.put("d.csv", table(header, doses)).put("r.csv", RATES);
    desk
}

fn analysed(desk: &Desk, flags: &str) -> Value {
    desk.json(&format!("analyze {JOINED} {flags}"))
}

#[track_caller]
fn is_quiet(results: &Value) {
    assert_eq!(results["warnings"], serde_json::json!([]));
}

/// Follows each answer of the only question, and checks that it gives the totals that it promised.
#[track_caller]
pub fn every_answer_holds(desk: &Desk, command: &str) {
    let asked = desk.json(command);
    let [question] = &asked["questions"].as_array().unwrap()[..] else { panic!("{asked}") };
    for reading in question["readings"].as_array().unwrap() {
        let flags = reading["flags"].as_str().unwrap();
        assert!(words(flags)[0].starts_with("--"));
        let answered = desk.json(&format!("{command} {flags}"));
        assert_eq!(answered["questions"], serde_json::json!([]), "{flags}");
        let latest = |field: &str| -> f64 {
            let outcomes = answered["outcomes"].as_array().unwrap().iter();
            let last = |outcome: &Value| outcome["looks"].as_array()?.last()?[field].as_f64();
            outcomes.filter_map(last).sum()
        };
        for (total, field) in [("events", "observed"), ("expected", "expected")] {
            if let Some(promised) = reading["totals"][total].as_f64() {
                assert!((latest(field) - promised).abs() < 1e-6, "{flags}: {total}");
            }
        }
    }
}

#[test]
fn a_header_that_names_its_period_is_no_running_total() {
    for header in ["Weekly total doses", "Total new doses"] {
        let results = analysed(&campaign(&[1, 3, 2, 4], header, &[1000, 2000, 3000, 4000]), "");
        near(&results, "outcomes.0.looks.*.expected", &[1.0, 3.0, 6.0, 10.0], 1e-9);
        is_quiet(&results);
    }
}

#[test]
fn total_doses_that_rise_are_a_question_with_the_totals_of_each_reading() {
    let desk = campaign(&[1, 2, 0, 1], "Total doses", &[1000, 2000, 3000, 4000]);
    let results = analysed(&desk, "");
    near(&results, "questions.0.readings.*.totals.doses", &[4000.0, 10000.0], 1e-9);
    assert_eq!(at(&results, "questions.0.readings.0.taken"), true);
    warns(&results, "10,000 doses");
    every_answer_holds(&desk, &format!("analyze {JOINED}"));
}

/// The events follow the column itself and not its steps, which are 10, 1, 1, 20, 30 and 1 thousand.
#[test]
fn the_events_can_show_that_total_doses_are_weekly() {
    let doses = [10_000, 11_000, 12_000, 32_000, 62_000, 63_000];
    let results = analysed(&campaign(&[12, 9, 13, 30, 66, 58], "Total doses", &doses), "");
    near(&results, "outcomes.0.looks.5.expected", &[190.0], 1e-9);
    assert_eq!(at(&results, "questions.0.readings.0.reading"), "new in each period");
}

#[test]
fn plain_doses_that_rise_are_asked_about_only_if_the_events_do_not_follow_them() {
    let doses: Vec<u64> = (1..=10).map(|week| 10_000 * week).collect();
    let following = [11, 18, 33, 30, 52, 64, 60, 85, 83, 104];
    is_quiet(&analysed(&campaign(&following, "doses", &doses), ""));
    let steady = [31, 28, 33, 26, 30];
    warns(&analysed(&campaign(&steady, "doses", &doses[..5]), ""), "cumulative");
}

#[test]
fn to_say_what_a_column_holds_does_not_say_that_it_is_weekly() {
    let desk = campaign(&[1, 2, 0, 1], "Impfungen gesamt", &[1000, 2000, 3000, 4000]);
    let mapped = "--column 'doses:doses=Impfungen gesamt'";
    every_answer_holds(&desk, &format!("analyze {JOINED} {mapped}"));
}

#[test]
fn a_running_total_is_noticed_despite_a_revision_and_a_false_one_despite_its_header() {
    let desk = Desk::new();
    let with_expected = |header: &str, counts: &[u64]| {
        let text = table(header, counts).replace('\n', ",4\n").replacen(",4\n", ",expected\n", 1);
        desk.put("t.csv", text).json("analyze t.csv")
    };
    warns(&with_expected("observed", &[4, 9, 12, 11, 20, 23, 28, 31]), "cumulative");
    every_answer_holds(&desk, "analyze t.csv");
    let misnamed = with_expected("cumulative_observed", &[4, 2, 5, 3, 6, 1]);
    assert_eq!(at(&misnamed, "outcomes.0.looks.5.observed"), 21);
    every_answer_holds(&desk, "analyze t.csv");
}

#[test]
fn a_title_proposes_running_totals_and_the_numbers_can_refute_it() {
    let desk = Desk::new();
    let title = "Meldungen (kumuliert)\nweek,observed,expected\n";
    let results = desk.put("t.csv", format!("{title}1,2,1\n2,5,3\n3,6,4\n")).json("analyze t.csv");
    near(&results, "outcomes.0.looks.*.observed", &[2.0, 5.0, 6.0], 0.0);
    every_answer_holds(&desk, "analyze t.csv");
    is_quiet(&desk.analyze(format!("{title}1,2,2\n2,5,1\n3,1,2\n4,0,1\n"), ""));
}

#[test]
fn a_wide_table_of_running_totals_has_an_answer_too() {
    let desk = Desk::new();
    let rows = "1,1,1,2,1\n2,3,1,4,1\n3,4,1,7,1\n4,6,1,8,1\n";
    desk.put("t.csv", format!("week,GBS observed,GBS expected,ITP observed,ITP expected\n{rows}"));
    every_answer_holds(&desk, "analyze t.csv");
}

#[test]
fn one_running_total_goes_on_under_a_new_label() {
    let desk = campaign(&[1, 0, 2], "doses", &[]);
    desk.put("d.csv", "week,brand,Doses to date\n1,X,1000\n2,X,2500\n3,X/Y,3000\n");
    near(&analysed(&desk, ""), "outcomes.0.looks.*.expected", &[1.0, 2.5, 3.0], 1e-9);
    every_answer_holds(&desk, &format!("analyze {JOINED}"));
    // A total that begins again is that of another vaccine.
    desk.put("d.csv", "week,brand,Doses to date\n1,X,1000\n2,X,2500\n3,Y,300\n");
    near(&analysed(&desk, ""), "outcomes.0.looks.*.expected", &[1.0, 2.5, 2.8], 1e-9);
}

#[test]
fn an_outcome_with_a_rate_and_no_case_is_a_question() {
    let desk = campaign(&[], "doses", &[1000, 900]);
    desk.put("c.csv", "week,outcome,observed\n1,Rash,1\n2,Rash,0\n");
    desk.put("r.csv", "outcome,rate_per_million_doses\nRash,1000\nALL,10\nGBS,20\n");
    every_answer_holds(&desk, &format!("analyze {JOINED}"));
    let names = at(&analysed(&desk, "--no-case-yet ALL"), "outcomes.*.name");
    assert_eq!(names, serde_json::json!(["Rash", "ALL"]));
}

#[test]
fn what_was_read_is_checked_for_sense() {
    warns(&analysed(&campaign(&[2, 1], "doses", &[900_000, 800_000]), ""), "unit");
    warns(&analysed(&campaign(&[20, 10], "doses", &[90, 80]), ""), "unit");
    let desk = campaign(&[], "doses", &[5000; 5]);
    desk.put("r.csv", "outcome,rate_per_million_doses\nA,1000\nB,1000\nRare,10\n");
    let rows = "1,A,5\n2,A,4\n3,A,6\n4,A,3\n5,A,5\n1,B,6\n2,B,5\n1,Rare,1\n";
    desk.put("c.csv", format!("week,outcome,observed\n{rows}"));
    warns(&analysed(&desk, ""), "the rows stop early for \"B\" at \"2\", while");
    let dates = ["2025-03-03", "2025-03-10", "2026-03-17", "2025-03-24", "2025-03-31"];
    let rows = dates.map(|date| format!("{date},1,1\n")).concat();
    warns(
        &desk.analyze(format!("date,observed,expected\n{rows}"), ""),
        "line 4: the look \"2026-03-17",
    );
}

#[test]
fn an_answer_is_kept_and_a_guess_never_changes_unsaid() {
    let desk = campaign(&[1, 2, 0], "Total doses", &[1000, 2000, 3000]);
    desk.text(&format!("init {JOINED} --max-expected 20 -o guessed.toml"));
    let answer = "--column 'doses:new_doses=Total doses'";
    desk.text(&format!("init {JOINED} --max-expected 20 {answer} -o answered.toml"));
    warns(&desk.json("record guessed.toml")["recorded"], "Total doses");
    warns(&desk.json("analyze guessed.toml --recorded"), "when this was recorded");
    is_quiet(&desk.json("record answered.toml")["recorded"]);
    desk.put("c.csv", table("observed", &[1, 2, 0, 1]));
    desk.put("d.csv", table("Total doses", &[1000, 2000, 3000, 500]));
    let change = "\"Total doses\" was read as cumulative doses at look 1, but is now read as doses";
    warns(&desk.json("analyze guessed.toml"), change);
    warns(&desk.json("record guessed.toml")["recorded"], change);
    is_quiet(&desk.json("record answered.toml")["recorded"]);
}

#[test]
fn unknown_columns_of_doses_are_added_with_a_question() {
    let desk = campaign(&[2, 1], "doses", &[]);
    desk.put("d.csv", "week,Primo,Richiamo\n1,700,300\n2,600,200\n");
    near(&analysed(&desk, ""), "outcomes.0.looks.*.expected", &[1.0, 1.8], 1e-9);
    every_answer_holds(&desk, &format!("analyze {JOINED}"));
}

#[test]
fn a_short_running_total_under_a_plain_header_is_asked_about() {
    let desk = campaign(&[1, 0, 2, 1, 1], "doses", &[1000, 2100, 3000, 4200, 5100]);
    every_answer_holds(&desk, &format!("analyze {JOINED}"));
}
