//! Thresholds that the user gives, and the interval at a signal.

use crate::desk::{Desk, at, near, warns};

const STOPPED: &str = "look,cases,controls\n1,6,4\n2,7,3\n3,8,2\n";

#[test]
fn given_thresholds_cost_what_r_sequential_says() {
    let desk = Desk::new();
    for (flags, alpha, power) in [
        ("--look-sizes 5,5,5 --critical-value 3", 0.014_177_954, 0.818_552_075),
        ("--z 1 --look-sizes 10,10,10 --events-needed 9,15,20", 0.060_835_219, 0.604_187_101),
    ] {
        let design = desk.json(&format!("design {flags} --rr 2"));
        near(&design, "alpha", &[alpha], 1e-6);
        near(&design, "performance.0.power", &[power], 1e-6);
    }
    let results = desk.analyze(STOPPED, "--z 1 --events-needed 9,15,20");
    near(&results, "outcomes.0.error_rates.0.false_alarm", &[0.060_835_219], 1e-6);
    assert_eq!(at(&results, "outcomes.0.first_signal.maxsprt"), 3);
    assert_eq!(at(&results, "outcomes.0.provisional"), false);
    warns(&desk.analyze(STOPPED, "--z 1 --events-needed 9,15"), "cannot signal");
}

#[test]
fn a_fixed_p_shows_its_cost_beside_the_verdict() {
    // Of ten fair trials, nine or more has p = 11/1024, and eight or more 56/1024.
    let desk = Desk::new();
    near(
        &desk.json("design --z 1 --look-sizes 10 --fixed-p 0.05"),
        "alpha",
        &[11.0 / 1024.0],
        1e-9,
    );
    desk.put("c.csv", "look,cases,controls\n1,9,1\n");
    let text = desk.text("analyze c.csv --z 1 --fixed-p 0.05").replace('\n', " ");
    for words in [
        "SIGNAL",
        "needs 9 for p below 0.05",
        "false alarm so far is 1.1%",
        "time to signal of 10.0",
        "allowing for stopping",
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
}

#[test]
fn with_one_look_the_interval_at_the_stop_is_the_exact_one() {
    // Garwood's limits for 5 events and for none.
    let desk = Desk::new();
    let excess = desk.analyze("look,observed,expected\n1,5,1\n", "");
    near(&excess, "outcomes.0.at_stop.lower", &[1.623_486], 1e-4);
    near(&excess, "outcomes.0.at_stop.upper", &[11.668_33], 1e-4);
    near(
        &desk.analyze("look,observed,expected\n1,0,10\n", "--tail lower"),
        "outcomes.0.at_stop.upper",
        &[0.368_888],
        1e-4,
    );
    assert!(
        at(&desk.analyze("look,observed,expected\n1,1,1\n", ""), "outcomes.0.at_stop").is_null()
    );
    // By direct enumeration of the three looks.
    let later = desk.analyze(STOPPED, "--z 1 --events-needed 9,15,20 --level 0.9");
    near(&later, "outcomes.0.at_stop.lower", &[1.052_697], 1e-3);
    near(&later, "outcomes.0.at_stop.upper", &[4.662_8], 1e-3);
}

#[test]
fn a_given_threshold_is_a_plan_that_can_be_recorded() {
    let desk = Desk::new();
    desk.put("c.csv", "look,observed,expected\n1,2,1\n").text("init c.csv --critical-value 3");
    desk.text("record study.toml");
    desk.put("c.csv", "look,observed,expected\n1,2,1\n2,7,1\n").text("record study.toml");
    desk.text("verify study.toml");
    let results = desk.json("analyze study.toml --recorded");
    near(&results, "outcomes.0.looks.*.maxsprt.cv", &[3.0, 3.0], 1e-12);
    assert_eq!(at(&results, "outcomes.0.first_signal.maxsprt"), 2);
}

#[test]
fn thresholds_that_conflict_are_refused() {
    let desk = Desk::new();
    for (flags, words) in [
        ("--critical-value 3 --fixed-p 0.01", "more than one"),
        ("--critical-value 3 --rule spending", "conflicts"),
        ("--events-needed 9,8", "never fall"),
        ("--events-needed 9,10,11", "each planned look"),
    ] {
        desk.refuses(&format!("design --look-sizes 5,5 {flags}"), &[words]);
    }
}
