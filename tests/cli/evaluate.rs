//! `evaluate`, `simulate` and `learn`.

use crate::desk::{Desk, near};

/// One look with 100 expected. By the Poisson tail, 118 events signal at alpha 0.05 and 117 do not.
#[test]
fn false_alarms_and_power_are_counted_as_by_hand() {
    let desk = Desk::new();
    let rows =
        [60, 70, 100, 117, 118].map(|n| format!("1,c{n},negative-control,{n},100\n")).concat();
    desk.put("few.csv", format!("look,outcome,role,observed,expected\n{rows}"));
    let found = desk.json("evaluate few.csv");
    let maxsprt = &found["methods"]["maxsprt"];
    assert_eq!((&maxsprt["false_alarms"], &maxsprt["type_1_error"]), (&1.into(), &0.2.into()));
    // Expecting 66.7, 50 and 25, a signal needs 81, 63 and 34 events.
    assert_eq!(
        [1, 2, 3]
            .map(|e| maxsprt["by_effect"][e]["looks"][0]["signalled"]["count"].as_u64().unwrap()),
        [3, 4, 5]
    );
    assert!(found["methods"]["corrected"].is_null());
    assert!(found["warnings"].to_string().contains("too few controls"));
    assert_eq!(desk.json("evaluate few.csv few.csv")["studies"][1]["negative_controls"], 5);
    desk.text("report few.csv --evaluate --controls -o report.html");
    assert!(desk.read("report.html").contains("Power at matched type 1 error"));
}

#[test]
fn a_seed_gives_the_same_summary_on_any_number_of_threads() {
    let desk = Desk::new();
    let run = |threads: &str, seed: &str| {
        let words = "simulate --replicates 6 --weeks 3 --negative-controls 8 --true-rr 2 --format csv --seed";
        let mut command = desk.program(env!("CARGO_BIN_EXE_seqwatch"));
        command
            .args(words.split(' '))
            .arg(seed)
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
            .stdout
    };
    assert_eq!(run("1", "3"), run("5", "3"));
    assert_ne!(run("1", "3"), run("1", "4"));
}

#[test]
fn a_simulated_replicate_opens_and_shows_its_true_rr() {
    for model in ["", "--z 3"] {
        let desk = Desk::new();
        desk.text(&format!(
            "simulate -o made --true-rr 2 --size-per-week 5000 --weeks 4 --uptake wave {model}"
        ));
        let rr =
            desk.json("analyze made/study.toml")["outcomes"][0]["looks"][3]["rr"].as_f64().unwrap();
        assert!((rr - 2.0).abs() < 0.08, "{rr}");
    }
}

/// By hand, at 1 event in 1,000 person-days: with days 8 to 14 at risk, a week's doses have no day at risk in that week,
/// 3 on average in the next, and 4 in the third.
#[test]
fn a_simulated_campaign_expects_what_its_doses_and_rate_give_as_tables() {
    let desk = Desk::new();
    desk.text("simulate -o made --rate 36525 --doses-per-week 1000 --weeks 3 --risk-window 8-14");
    desk.put("doses.csv", "week,doses\n1,1000\n2,1000\n3,1000\n")
        .put("rates.csv", "rate_per_person_day\n0.001\n");
    let joined = desk.analyze(
        "week,observed\n1,0\n2,3\n3,7\n",
        "--doses doses.csv --rates rates.csv --risk-window 8-14",
    );
    for results in [desk.json("analyze made/study.toml"), joined] {
        near(&results, "outcomes.0.looks.*.expected", &[0.0, 3.0, 10.0], 1e-9);
    }
}

#[test]
fn without_a_terminal_the_lessons_are_listed() {
    assert_eq!(Desk::new().text("learn").lines().count(), 10);
}
