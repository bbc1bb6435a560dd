//! Counts that vary more than chance: the check of fit, and the model that allows for them.

use crate::desk::{Desk, at, near, number, warns};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Poisson};
use serde_json::Value;
use statrs::distribution::{Discrete, DiscreteCDF, NegativeBinomial};
use std::fmt::Write;

/// Synthetic counts with a mean of 10 and a sum of squares of 550 about it.
const UNEVEN: [u64; 6] = [0, 20, 5, 25, 10, 0];

fn table(counts: &[u64], expected: f64) -> String {
    let mut text = String::from("week,observed,expected\n");
    for (week, count) in (1..).zip(counts) {
        writeln!(text, "{week},{count},{expected}").unwrap();
    }
    text
}

fn law(expected: f64, dispersion: f64, rr: f64) -> NegativeBinomial {
    let odds = dispersion - 1.0;
    NegativeBinomial::new(expected / odds, 1.0 / (1.0 + odds * rr)).unwrap()
}

fn numbers(results: &Value, path: &str) -> Vec<Option<f64>> {
    at(results, path).as_array().unwrap().iter().map(Value::as_f64).collect()
}

/// The chance of a signal by each look, by plain convolution.
fn crossing(results: &Value, step: NegativeBinomial) -> Vec<f64> {
    let upper = numbers(results, "outcomes.0.looks.*.maxsprt.events_needed");
    let lower = numbers(results, "outcomes.0.looks.*.maxsprt.lower_boundary");
    let mut running = vec![1.0];
    let mut accepted = 0.0;
    let mut chances = Vec::new();
    for (needed, allowed) in upper.into_iter().zip(lower) {
        let added: Vec<f64> = (0..needed.unwrap() as u64).map(|k| step.pmf(k)).collect();
        let reach =
            |k: usize| running.iter().zip(added[..=k].iter().rev()).map(|(a, b)| a * b).sum();
        running = (0..added.len()).map(reach).collect();
        let stopped = allowed.map_or(0, |count| count as usize + 1);
        accepted += running.drain(..stopped).sum::<f64>();
        chances.push(1.0 - accepted - running.iter().sum::<f64>());
        running.splice(..0, vec![0.0; stopped]);
    }
    chances
}

#[test]
fn error_rates_match_a_plain_convolution_at_small_and_large_shapes() {
    let desk = Desk::new();
    for (expected, dispersion) in [(0.5, 4.0), (2.0, 4.0), (10.0, 2.0), (300.0, 6.0)] {
        for rule in ["flat", "spending", "wald"] {
            let flags = format!("--rule {rule} --dispersion {dispersion}");
            let results = desk.analyze(table(&[expected as u64; 5], expected), &flags);
            let spent = crossing(&results, law(expected, dispersion, 1.0));
            near(&results, "outcomes.0.looks.*.maxsprt.alpha_spent", &spent, 1e-8);
            assert!(rule == "wald" || spent[4] <= 0.05, "{flags}");
            let power = crossing(&results, law(expected, dispersion, 2.0))[4];
            let found = number(&results, "outcomes.0.error_rates.0.power");
            assert!((found - power).abs() < 1e-7, "{expected} {flags}: {found} {power}");
        }
    }
}

#[test]
fn the_llr_the_interval_and_the_p_value_are_negative_binomial() {
    let results = Desk::new().analyze(table(&[30], 10.0), "--dispersion 3");
    let figure = |name: &str| number(&results, &format!("outcomes.0.looks.0.{name}"));
    let llr = 30.0 * 3_f64.ln() - 35.0 * (7_f64 / 3.0).ln();
    assert!((figure("llr") - llr).abs() < 1e-9);
    assert!((figure("p") - law(10.0, 3.0, 1.0).sf(29)).abs() < 1e-9);
    assert!((law(10.0, 3.0, figure("rr_lower")).sf(29) - 0.025).abs() < 1e-8);
    assert!((law(10.0, 3.0, figure("rr_upper")).cdf(30) - 0.025).abs() < 1e-8);
    assert!((number(&results, "outcomes.0.at_stop.lower") - figure("rr_lower")).abs() < 1e-6);
}

#[test]
fn uneven_counts_draw_a_warning_whose_remedy_works() {
    let desk = Desk::new();
    let results = desk.analyze(table(&UNEVEN, 10.0), "--max-expected 100");
    // The squares are 100, 100, 25, 225, 0 and 100, over 10 fitted events and 5 degrees of freedom.
    assert!((number(&results, "outcomes.0.fit.dispersion") - 11.0).abs() < 1e-9);
    warns(&results, "rates by month");
    warns(&results, "--dispersion 11 --rule spending");
    let flags = "--max-expected 100 --dispersion 11 --rule spending";
    let allowed = desk.analyze(table(&UNEVEN, 10.0), flags);
    assert_eq!(at(&allowed, "outcomes.0.doubts"), serde_json::json!([]));
    assert!(at(&desk.analyze(table(&[3; 6], 3.0), ""), "outcomes.0.fit").is_null());
}

#[test]
fn what_cannot_allow_for_dispersion_is_refused() {
    let desk = Desk::new();
    desk.put("c.csv", table(&UNEVEN, 10.0)).put("b.csv", "week,cases,controls,z\n1,3,4,1\n");
    desk.refuses("analyze c.csv --dispersion 2 --max-expected 90", &["--rule spending"]);
    desk.refuses("analyze c.csv --dispersion 2 --historical-events 50", &["--model poisson"]);
    desk.refuses("analyze c.csv --dispersion 2 --rule spending --spending wald", &["power"]);
    desk.refuses("analyze b.csv --dispersion 2", &["Poisson"]);
    desk.refuses("design --dispersion 2 --power 0.8", &["--looks"]);
}

#[test]
fn a_record_is_checked_by_period_and_verifies() {
    let desk = Desk::new();
    let plan = "data = \"c.csv\"\nrule = \"spending\"\nmax-expected = 100\ndispersion = 2\n";
    desk.put("c.csv", table(&UNEVEN[..4], 10.0));
    desk.put("s.toml", plan);
    desk.text("record s.toml");
    desk.put("c.csv", table(&UNEVEN, 10.0));
    desk.text("record s.toml");
    desk.text("verify s.toml");
    let results = desk.json("analyze s.toml --recorded");
    assert!((number(&results, "outcomes.0.fit.dispersion") - 11.0).abs() < 1e-9);
    warns(&results, "dispersion");
}

#[test]
fn false_alarms_hold_on_counts_of_twice_the_variance() {
    const STUDIES: u32 = 200;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut text = String::from("outcome,week,observed,expected\n");
    for study in 0..STUDIES {
        for week in 1..=8 {
            let mean = Gamma::new(5.0, 1.0).unwrap().sample(&mut random);
            let count: f64 = Poisson::new(mean).unwrap().sample(&mut random);
            writeln!(text, "synthetic {study},{week},{count},5").unwrap();
        }
    }
    let results = Desk::new().analyze(text, "--rule spending --max-expected 40 --dispersion 2");
    let signals =
        numbers(&results, "outcomes.*.first_signal.maxsprt").into_iter().flatten().count();
    let share = signals as f64 / f64::from(STUDIES);
    assert!(share <= 0.05 + 2.5 * (0.05 * 0.95 / f64::from(STUDIES)).sqrt(), "{share}");
}
