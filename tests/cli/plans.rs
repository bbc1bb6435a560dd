//! Plans in doses or looks, and the second plan that may follow. All the data are synthetic.

use crate::desk::{Desk, at, near, number};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fmt::Write;

pub fn poisson(mean: f64, rng: &mut ChaCha8Rng) -> u64 {
    let mut waited = 0.0;
    let is_in_time = |_: &u64| {
        waited -= rng.random::<f64>().ln();
        waited < mean
    };
    (0..u64::MAX).take_while(is_in_time).count() as u64
}

/// Returns a table with a column of counts for each outcome, against the same expected counts.
pub fn table(counts: &[Vec<u64>], expected: &[f64]) -> String {
    let mut table = String::from("week,outcome,observed,expected\n");
    for (outcome, weeks) in counts.iter().enumerate() {
        for (week, (observed, expected)) in weeks.iter().zip(expected).enumerate() {
            writeln!(table, "{},o{outcome},{observed},{expected}", week + 1).unwrap();
        }
    }
    table
}

#[test]
fn alpha_is_spent_as_the_root_of_the_share_whatever_is_expected() {
    let uneven = table(&[vec![0; 4]], &[30.0, 1.0, 0.2, 9.0]);
    let results = Desk::new().analyze(uneven, "--planned-looks 16");
    let targets = [1.0_f64, 2.0, 3.0, 4.0].map(|week| 0.05 * (week / 16.0).sqrt());
    near(&results, "outcomes.0.looks.*.maxsprt.alpha_target", &targets, 1e-12);
}

/// By hand: a week's doses have 3, 7 and 4 of their 14 days in that week and the next two.
#[test]
fn the_share_of_doses_is_that_of_their_days_at_risk() {
    let desk = Desk::new();
    desk.put("c.csv", "week,observed\n1,0\n2,0\n3,0\n")
        .put("d.csv", "week,doses\n1,1400\n2,140\n3,0\n")
        .put("r.csv", "rate_per_100000_person_years\n100\n");
    let results = desk
        .json("analyze c.csv --doses d.csv --rates r.csv --risk-window 1-14 --planned-doses 2k");
    let shares = [300.0, 1030.0, 1500.0].map(|passed| passed / 2000.0);
    near(&results, "outcomes.0.looks.*.maxsprt.plan_used", &shares, 1e-12);
}

#[test]
fn an_outcome_joins_a_recorded_study_with_no_amendment() {
    let desk = Desk::new();
    desk.put("c.csv", table(&[vec![1]], &[2.0])).text("init c.csv --planned-looks 10");
    desk.text("record study.toml");
    desk.put("c.csv", table(&[vec![1, 2], vec![3, 1]], &[2.0, 2.0]));
    assert!(desk.text("record study.toml").contains("New to the study: o1"));
    let results = desk.json("analyze study.toml --recorded");
    // Of Poisson(4), 9 or more have a chance of 0.0214, and 0.05 √0.2 = 0.0224 may be spent.
    assert_eq!(at(&results, "outcomes.1.looks.1.maxsprt.events_needed"), 9);
    assert_eq!(at(&results, "outcomes.1.outlook.looks_left"), 8);
    desk.text("verify study.toml");
}

#[test]
fn the_plan_page_gives_the_chance_of_any_false_alarm() {
    let desk = Desk::new();
    desk.put("c.csv", table(&[vec![50; 3], vec![50; 3], vec![50; 3]], &[50.0; 3]));
    let told = desk.text("init c.csv --planned-looks 20");
    // Counts this large spend nearly all of alpha, and 1 − 0.95³ is 14.3%.
    assert!(told.contains("any of these 3 is 14.") && told.contains("1000"), "{told}");
}

#[test]
fn a_second_plan_has_an_alpha_of_its_own() {
    const STUDIES: usize = 1500;
    let mut rng = ChaCha8Rng::seed_from_u64(2501);
    let study = |_| (0..10).map(|_| poisson(20.0, &mut rng)).collect();
    let counts: Vec<Vec<u64>> = (0..STUDIES).map(study).collect();
    let flags = "--planned-looks 4 --second-plan-looks 6";
    let results = Desk::new().analyze(table(&counts, &[20.0; 10]), flags);
    let spent = number(&results, "outcomes.0.looks.9.maxsprt.alpha_spent");
    assert!((0.085..=1.0 - 0.95 * 0.95).contains(&spent), "{spent}");
    let firsts = at(&results, "outcomes.*.first_signal.maxsprt");
    let firsts: Vec<u64> =
        firsts.as_array().unwrap().iter().filter_map(serde_json::Value::as_u64).collect();
    let early = firsts.iter().filter(|&&look| look <= 4).count() as f64;
    let late = firsts.len() as f64 - early;
    for rate in [early / STUDIES as f64, late / (STUDIES as f64 - early)] {
        assert!((0.03..0.065).contains(&rate), "{early} and {late}");
    }
}
