//! The settings that no other test needs, each against a hand calculation or a paper.

use crate::desk::{Desk, at, near, number};
use std::fmt::Write;

const NO_EVENTS: &str = "look,observed,expected\n1,0,1\n";

/// With no events the likelihood is e^-RR, so P(RR > 1) is (e^-1 − e^-2) / (e^-0.5 − e^-2).
#[test]
fn a_uniform_prior_lies_between_its_ends() {
    let results =
        Desk::new().analyze(NO_EVENTS, "--prior uniform --prior-lower 0.5 --prior-upper 2");
    near(&results, "outcomes.0.looks.0.bayes.p_h1", &[0.493_52], 1e-4);
}

/// Li et al. give shape 2.618 and rate 1.618 for a variance of 1. For 2, they are 2 and 1, so the
/// posterior is Gamma(2, 2), with P(RR > 1) = 3e^-2 and a Bayes factor of 0.245.
#[test]
fn the_bayesian_thresholds_act_on_a_gamma_prior_of_the_stated_variance() {
    let decision = |flags: &str| {
        let results =
            Desk::new().analyze(NO_EVENTS, &format!("--prior gamma --prior-variance 2 {flags}"));
        near(&results, "outcomes.0.looks.0.bayes.p_h1", &[0.406_01], 1e-4);
        at(&results, "outcomes.0.looks.0.bayes.decision")
    };
    assert_eq!(
        [decision("--safe-threshold 0.59"), decision("--safe-threshold 0.6")],
        ["safe", "undetermined"]
    );
}

/// One event against 0.5 gives the posterior Gamma(3, 1.5). Its odds of RR > 1 are 4.231 and the
/// prior's are 2.784, so the Bayes factor is 1.52.
#[test]
fn the_bayes_factor_is_held_to_its_threshold() {
    let decision = |factor: f64| {
        let flags = format!(
            "--prior gamma --prior-variance 2 --bayes-rule bayes-factor --bayes-factor {factor}"
        );
        let results = Desk::new().analyze("look,observed,expected\n1,1,0.5\n", &flags);
        at(&results, "outcomes.0.looks.0.bayes.decision")
    };
    assert_eq!([decision(1.5), decision(1.55)], ["signal", "undetermined"]);
}

/// Equal groups share the prior equally, so it moves the mean difference only through their sizes.
#[test]
fn a_heavier_prior_draws_the_risk_difference_toward_nothing() {
    let mean = |events: u32| {
        let table = "look,cases,controls,exposed,unexposed\n1,12,2,100,100\n";
        let results = Desk::new().analyze(table, &format!("--risk-prior-events {events}"));
        number(&results, "outcomes.0.looks.0.risk_difference.0.mean")
    };
    assert!((mean(1) - 0.1).abs() < 0.01 && (0.0..0.05).contains(&mean(1000)));
}

/// Hyperpriors that allow no bias leave the posterior as it was, whatever the controls show.
#[test]
fn tight_hyperpriors_take_the_correction_away() {
    let mut table = String::from("outcome,role,look,observed,expected\nA,outcome,1,30,10\n");
    for control in 0..6 {
        writeln!(table, "C{control},negative-control,1,{},2", 3 + control % 2).unwrap();
    }
    let shrinkage = |flags| {
        let results = Desk::new().analyze(&table, flags);
        let median = |rule| number(&results, &format!("outcomes.0.looks.0.{rule}.median"));
        median("corrected") / median("bayes")
    };
    assert!(shrinkage("") < 0.7);
    assert!((shrinkage("--bias-mean-prior-sd 0.01 --bias-scale-prior-sd 0.01") - 1.0).abs() < 0.01);
}

#[test]
fn a_second_plan_in_doses_begins_where_the_first_ends() {
    let table = "look,observed,expected,doses\n1,1,1,100\n2,1,1,100\n3,1,1,100\n";
    let results = Desk::new().analyze(table, "--planned-doses 200 --second-plan-doses 400");
    near(&results, "outcomes.0.looks.*.maxsprt.plan_used", &[0.5, 1.0, 0.25], 1e-9);
}

#[test]
fn the_sheet_of_rates_can_be_named() {
    let desk = Desk::new();
    let line = "analyze resvax.xlsx --sheet Cases --doses resvax.xlsx --doses-sheet Doses --rates resvax.xlsx";
    // The doses of a week give 3, 10, 17 and then 21 days each, which is 135 over eight weeks.
    let expected = 135.0 * (20_000.0 * 20.0 + 30_000.0 * 10.0) / 365.25 / 1e5;
    near(
        &desk.json(&format!("{line} --rates-sheet Rates")),
        "outcomes.0.looks.7.expected",
        &[expected],
        1e-9,
    );
    desk.refuses(&format!("{line} --rates-sheet Rats"), &["Rats", "Rates"]);
}

#[test]
fn the_encoding_can_be_stated() {
    let table = b"outcome,look,observed,expected\n\xc1\xe1,1,1,1\n";
    let name = |encoding| {
        at(&Desk::new().analyze(table, &format!("--encoding {encoding}")), "outcomes.0.name")
    };
    assert_eq!([name("windows-1252"), name("windows-1253")], ["Áá", "Αα"]);
}

/// Returns a column of the table that a line list gives.
fn prepared(desk: &Desk, list: &str, flags: &str, header: &str) -> Vec<f64> {
    let table = desk.put("list.csv", list).text(&format!("prepare list.csv -o - {flags}"));
    let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let column = rows.next().unwrap().iter().position(|name| *name == header).unwrap();
    rows.map(|row| row[column].parse().unwrap()).collect()
}

#[test]
fn the_questions_of_a_line_list_have_their_answers() {
    let desk = Desk::new();
    let list = "id,vaccination_date,onset_date,age,reactions\n1,2026-01-05,2026-01-06,20,Myocarditis\n\
        1,2026-01-05,2026-01-08,70,Myocarditis\n2,2026-01-05,2026-01-07,30,Viral myocarditis\n\
        3,2026-01-05,2026-01-07; 2026-01-09,40,Myocarditis\n";
    let events = |flags: &str| -> f64 {
        prepared(&desk, list, &format!("--reaction Myocarditis {flags}"), "observed").iter().sum()
    };
    assert_eq!(events("--same-identifier different-reports"), 3.0);
    assert_eq!(events("--same-identifier follow-ups"), 2.0);
    assert_eq!(events("--also-count 'Viral myocarditis'"), 4.0);
    assert_eq!(events("--several-dates missing"), 2.0);
}

/// Samiullah et al., Table 11. Averaging puts the mean of the first half in place of what follows.
#[test]
fn each_way_of_estimating_completeness_gives_the_papers_shares() {
    let desk = Desk::new();
    desk.put("before.csv", "week,reports\n1,6\n2,25\n3,68\n4,72\n5,88\n6,21\n7,25\n8,27\n");
    let mut doses = String::from("week_starting,doses\n");
    let mut list = String::from("vaccination_date,onset_date,report_date\n");
    for (week, reports) in (0..).zip([6, 24, 58, 62, 78, 19, 9, 9]) {
        let day = jiff::civil::date(2026, 1, 5).saturating_add(jiff::Span::new().weeks(week));
        list += &format!("{day},{day},{day}\n").repeat(reports);
        writeln!(doses, "{day},1000").unwrap();
    }
    desk.put("doses.csv", doses);
    let shares = |flags: &str| {
        let flags = format!(
            "--doses doses.csv --risk-window 0-6 --completeness before.csv --completeness-method {flags}"
        );
        prepared(&desk, &list, &flags, "completeness")
    };
    for (idea, published) in
        [("idea-1", 0.49), ("idea-2", 0.88), ("idea-3", 0.78), ("idea-4", 0.43), ("idea-5", 0.89)]
    {
        assert!((shares(idea)[4] - published).abs() < 0.006, "{idea}: {:?}", shares(idea));
    }
    let first_half = (1.0 + 24.0 / 25.0 + 58.0 / 68.0 + 62.0 / 72.0) / 4.0;
    assert!(
        (shares("idea-5 --averaging 2")[4] - first_half).abs() < 1e-6,
        "{:?}",
        shares("idea-5 --averaging 2")
    );
}

/// Returns each week's observed and expected counts of each outcome, in a large simulated study.
fn simulated(flags: &str) -> Vec<Vec<[f64; 2]>> {
    let desk = Desk::new();
    desk.text(&format!("simulate -o trial --true-rr 1 --size-per-week 10000 {flags}"));
    let results = desk.json("analyze trial/counts.csv --controls");
    let weeks = |outcome: &serde_json::Value| {
        let looks = outcome["looks"].as_array().unwrap();
        looks.iter().map(|look| ["observed", "expected"].map(|name| number(look, name))).collect()
    };
    results["outcomes"].as_array().unwrap().iter().map(weeks).collect()
}

#[test]
fn seasons_move_the_true_rate_and_the_spread_moves_the_controls() {
    for (flags, factor) in [("--seasonality 0.5", 1.5), ("--season-factors 3,1", 3.0)] {
        let [observed, expected] = simulated(&format!("--weeks 1 {flags}"))[0][0];
        assert!((observed / expected / factor - 1.0).abs() < 0.04, "{flags}");
    }
    let outcomes = simulated("--weeks 1 --negative-controls 100 --rate-spread 0.5");
    let logs: Vec<f64> = outcomes[1..].iter().map(|weeks| (weeks[0][1] / 1e4).ln()).collect();
    let mean = logs.iter().sum::<f64>() / 100.0;
    let spread = (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / 99.0).sqrt();
    assert!((spread - 0.5).abs() < 0.11, "{spread}");
}
