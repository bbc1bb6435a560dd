use crate::desk::{Desk, at, near, number, warns};
use serde_json::{Value, json};

const DEMO: &str = "analyze demo-counts.csv --doses demo-doses.csv --rates demo-rates.csv";
pub const CHANGING_Z: &str =
    "look,cases,controls,z\n1,4,8,2\n2,5,6,2\n3,7,10,2\n4,9,9,1.5\n5,8,7,1.5\n6,12,8,3\n";

#[test]
fn febrile_seizures_match_li_table_4() {
    let desk = Desk::new();
    let results = desk.json("analyze vsd-febrile-seizure.csv --max-expected 10");
    for (look, llr) in [(8, 0.355), (11, 2.629), (13, 8.544), (27, 10.874)] {
        near(&results, &format!("outcomes.0.looks.{}.llr", look - 1), &[llr], 5e-4);
    }
    near(&results, "outcomes.0.looks.12.maxsprt.cv", &[3.467_952], 1e-6);
    assert_eq!(
        at(&results, "outcomes.0.first_signal"),
        json!({"maxsprt": 13, "calibrated": null, "bayes": 11, "corrected": null, "e_value": 13})
    );
    assert_eq!(results["warnings"], json!([]));
    for (interval, first) in [("equal-tailed", 11), ("hdi", 12)] {
        let results = desk.json(&format!(
            "analyze vsd-febrile-seizure.csv --prior-preset li-1 --bayes-rule interval --interval {interval}"
        ));
        assert_eq!(at(&results, "outcomes.0.first_signal.bayes"), first);
    }
}

#[test]
fn a_changing_z_matches_r_sequential() {
    near(
        &Desk::new().analyze(CHANGING_Z, ""),
        "outcomes.0.looks.*.llr",
        &[0.0, 0.169_479, 0.388_493, 0.734_559, 1.209_143, 4.193_198],
        2e-3,
    );
}

#[test]
fn doses_rates_and_windows_give_the_expected_counts() {
    let desk = Desk::new();
    desk.put(
        "doses.csv",
        "week,age_group,doses\n1,young,365250\n1,old,730500\n2,young,0\n2,old,365250\n",
    );
    desk.put("rates.csv", "outcome,role,age_group,risk_window,rate_per_100000_person_years\nA,outcome,young,1-10,10\nA,outcome,old,1-10,20\nB,negative-control,young,0-1,50\nB,negative-control,old,0-1,100\n");
    let results = desk.analyze(
        "outcome,week,age_group,observed\nA,2,old,3\n",
        "--doses doses.csv --rates rates.csv --controls --counted-by vaccination",
    );
    // 365,250 doses give 1,000 person-years for each day of the window.
    near(&results, "outcomes.0.looks.*.expected", &[5.0, 7.0], 1e-12);
    near(&results, "outcomes.0.looks.*.observed", &[0.0, 3.0], 0.0);
    near(&results, "outcomes.1.looks.*.expected", &[5.0, 7.0], 1e-12);
}

#[test]
fn a_margin_equals_a_scaled_expectation() {
    let desk = Desk::new();
    let by_margin = desk.analyze("look,observed,expected\n1,9,2\n2,12,4\n", "--margin 1.5");
    let by_rate = desk.json("analyze table.csv --rate-multiplier 1.5");
    near(&by_margin, "outcomes.0.looks.1.llr", &[21.0 * (21.0_f64 / 9.0).ln() - 12.0], 1e-9);
    for path in ["llr", "maxsprt.cv", "maxsprt.alpha_spent", "maxsprt.events_needed"] {
        let path = format!("outcomes.0.looks.1.{path}");
        near(&by_margin, &path, &[number(&by_rate, &path)], 1e-9);
    }
}

#[test]
fn one_look_spends_the_poisson_tail() {
    // P(K ≥ 4) = 1 − 8/(3e) for a mean of 1, and P(K ≥ 3) is above 0.05.
    let results = Desk::new().analyze("observed,expected\n3,1\n", "");
    near(
        &results,
        "outcomes.0.looks.0.maxsprt.alpha_spent",
        &[1.0 - 8.0 / 3.0 / 1_f64.exp()],
        1e-12,
    );
    assert_eq!(at(&results, "outcomes.0.looks.0.maxsprt.signal"), false);
}

#[test]
fn past_the_limit_the_statistics_go_on_with_a_warning() {
    let results = Desk::new().json("analyze vsd-febrile-seizure.csv --max-expected 3");
    warns(&results, "no longer controlled");
    assert_eq!(
        [10, 11].map(|t| at(&results, &format!("outcomes.0.looks.{t}.maxsprt.past_limit"))),
        [false, true]
    );
}

#[test]
fn estimates_are_calibrated_and_a_control_is_left_out_of_its_own_fit() {
    let controls: String = [-0.3, 0.0, 0.3, 0.6, 0.9]
        .iter()
        .map(|b| ["c", &b.to_string(), "x,nc,", &b.to_string(), ",0.3\n"].concat())
        .collect();
    let table = |role: &str| {
        format!(
            "outcome,role,log_rr,se_log_rr\ntarget,{role},1.1,0.4\n{}",
            controls.replace("c-", "m")
        )
    };
    let desk = Desk::new();
    // The five controls give a mean and SD of 0.3, so z = 0.8 / 0.5.
    for results in
        [desk.analyze(table("outcome"), ""), desk.analyze(table("negative-control"), "--controls")]
    {
        near(&results, "outcomes.0.looks.0.calibrated.p", &[0.054_799_29], 1e-5);
    }
}

#[test]
fn too_few_controls_give_null_with_the_reason() {
    let results = Desk::new().json(&format!("{DEMO} --min-controls 500"));
    assert_eq!(at(&results, "outcomes.0.looks.25.corrected"), Value::Null);
    warns(&results, "needs 500 negative controls");
}

#[test]
fn the_three_formats_agree_and_any_number_of_threads_gives_the_same_bytes() {
    let desk = Desk::new();
    let run = |threads| {
        desk.command(&format!("{DEMO} --format json"))
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap()
            .stdout
    };
    let bytes = run("1");
    assert!(bytes == run("3"));
    let llr = number(&serde_json::from_slice(&bytes).unwrap(), "outcomes.0.looks.25.llr");
    assert!(desk.text(&format!("{DEMO} --format csv")).contains(&format!(",{llr},")));
    assert!(desk.text(DEMO).contains(&format!("LLR {llr:.2} is above")));
}

#[test]
fn fail_on_signal_follows_the_primary_rule() {
    let desk = Desk::new();
    let status = |flags: &str| {
        desk.run(&format!("{DEMO} --fail-on-signal --outcome appendicitis {flags}")).status.code()
    };
    assert_eq!([status(""), status("--primary corrected")], [Some(3), Some(0)]);
}

#[test]
fn names_are_never_formulas_or_control_sequences() {
    let desk = Desk::new();
    desk.put("t.csv", "outcome,look,observed,expected\n=cmd()\x1b[2J,1,2,1\n");
    assert!(desk.text("analyze t.csv --format csv").contains("\n'=cmd()"));
    assert!(!desk.text("analyze t.csv").contains('\x1b'));
}
