//! A flat plan never spends more than alpha, and the checks of a case series know the season.
//! All the data are synthetic.

use crate::desk::{Desk, at, near, number, warns};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::fmt::Write;

const LOOKS: &str = "outcomes.0.looks.*.maxsprt";

fn numbers(results: &Value, path: &str) -> Vec<f64> {
    let values = at(results, path);
    values.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::INFINITY)).collect()
}

fn needed(results: &Value) -> Vec<f64> {
    numbers(results, &format!("{LOOKS}.events_needed"))
}

/// The chance of reaching a boundary by each look, by plain convolution of the looks' laws.
fn crossing(laws: &[Vec<f64>], needed: &[f64]) -> Vec<f64> {
    let mut running = vec![1.0];
    let mut spent = Vec::new();
    for (law, &needed) in laws.iter().zip(needed) {
        let mut next = vec![0.0; running.len() + law.len()];
        for (count, before) in running.iter().enumerate() {
            for (added, chance) in law.iter().enumerate() {
                next[count + added] += before * chance;
            }
        }
        next.truncate(needed as usize);
        spent.push(1.0 - next.iter().sum::<f64>());
        running = next;
    }
    spent
}

fn binomial(events: u32, z: f64) -> Vec<f64> {
    let mut law = vec![(z / (1.0 + z)).powf(f64::from(events))];
    for k in 0..events {
        law.push(law[k as usize] * f64::from(events - k) / f64::from(k + 1) / z);
    }
    law
}

fn poisson(mean: f64) -> Vec<f64> {
    let mut law = vec![(-mean).exp()];
    for k in 0..40 {
        law.push(law[k] * mean / (k + 1) as f64);
    }
    law
}

/// Twenty events at each look, none of them at risk.
fn with_ratios(ratios: &[f64]) -> String {
    let rows = ratios.iter().zip(1..).map(|(z, look)| format!("{look},0,20,{z}\n"));
    format!("look,cases,controls,z\n{}", rows.collect::<String>())
}

fn weekly(weeks: usize) -> String {
    let rows = (1..=weeks).map(|week| format!("{week},0,0.5\n"));
    format!("look,observed,expected\n{}", rows.collect::<String>())
}

#[test]
fn a_z_that_moves_late_spends_what_is_left_and_moves_no_earlier_boundary() {
    let desk = Desk::new();
    let ratios = [400.0, 400.0, 400.0, 1.0, 2.0, 1.0, 3.0, 1.0];
    let all = desk.analyze(with_ratios(&ratios), "--max-events 160");
    let spent = crossing(&ratios.map(|z| binomial(20, z)), &needed(&all));
    near(&all, &format!("{LOOKS}.alpha_spent"), &spent, 1e-7);
    assert!((0.03..=0.05).contains(&spent[7]), "{spent:?}");
    let from = (3.0_f64 / 8.0).sqrt();
    let target = spent[2] + (0.05 - spent[2]) * (0.5_f64.sqrt() - from) / (1.0 - from);
    near(&all, "outcomes.0.looks.3.maxsprt.alpha_target", &[target], 1e-7);
    assert!(at(&all, "outcomes.0.plan").to_string().contains("from look 4"));
    assert_eq!(at(&all, "warnings"), serde_json::json!([]));
    for looks in [2, 3, 4, 6] {
        let earlier = desk.analyze(with_ratios(&ratios[..looks]), "--max-events 160");
        assert_eq!(needed(&earlier), needed(&all)[..looks]);
    }
}

#[test]
fn a_given_z_that_the_data_do_not_have_is_not_trusted() {
    let results = Desk::new().analyze(with_ratios(&[1.0; 5]), "--max-events 100 --z 5000");
    let spent = crossing(&vec![binomial(20, 1.0); 5], &needed(&results));
    assert!((0.03..=0.05).contains(&spent[4]), "{spent:?}");
}

#[test]
fn more_looks_than_were_planned_keep_within_alpha() {
    let desk = Desk::new();
    let plan = "--max-expected 20 --looks 2 --bias-mean 0.2 --bias-sd 0";
    let all = desk.analyze(weekly(40), plan);
    let spent = crossing(&vec![poisson(0.5); 40], &needed(&all));
    near(&all, &format!("{LOOKS}.alpha_spent"), &spent, 1e-7);
    assert!((0.045..=0.05).contains(&spent[39]), "{spent:?}");
    assert_eq!(needed(&desk.analyze(weekly(15), plan)), needed(&all)[..15]);
    let calibrated = numbers(&all, "outcomes.0.looks.*.calibrated.events_needed");
    let spent = crossing(&vec![poisson(0.5 * 0.2_f64.exp()); 40], &calibrated);
    assert!((0.045..=0.05).contains(&spent[39]), "{spent:?}");
}

#[test]
fn the_conditional_model_keeps_within_alpha() {
    for plan in ["--max-expected 20 --looks 2", "--max-events 20 --looks 2", "--max-events 8"] {
        let flags = format!("--model conditional --historical-events 30 {plan}");
        let results = Desk::new().analyze(weekly(40), &flags);
        let spent = number(&results, "outcomes.0.looks.39.maxsprt.alpha_spent");
        // The average over the historical rate is good to about eight decimals.
        assert!((0.02..=0.05 + 1e-7).contains(&spent), "{plan}: {spent}");
    }
}

#[test]
fn looks_after_an_amendment_have_only_the_alpha_that_is_left() {
    let desk = Desk::new();
    let record = |weeks: usize, flags: &str| {
        desk.put("c.csv", weekly(weeks)).text(&format!("record study.toml {flags}"));
    };
    desk.put("c.csv", weekly(2)).text("init c.csv --max-expected 2 --looks 2 -o study.toml");
    record(2, "");
    record(4, "");
    let amended = desk.read("study.toml").replace("max-expected = 2.0", "max-expected = 20.0");
    desk.put("study.toml", amended);
    record(12, "--amend 'the campaign was extended'");
    record(20, "");
    record(40, "");
    let results = desk.json("analyze study.toml --recorded");
    let laws = [1.0, 1.0, 4.0, 4.0, 10.0].map(poisson);
    assert!(crossing(&laws, &needed(&results))[4] <= 0.05);
    desk.text("verify study.toml");
}

/// Two years of 3,000 persons who are vaccinated in one autumn, with no effect on 300 events of
/// each outcome. `rate` is between 0 and 1 on each day.
fn cohort(outcomes: usize, rate: fn(f64) -> f64) -> Desk {
    let date = |day: i64| jiff::civil::date(2023, 1, 1) + jiff::Span::new().days(day);
    let mut random = ChaCha8Rng::seed_from_u64(24);
    let mut persons = String::from("person_id,birth_date,start_date,end_date\n");
    let mut doses = String::from("person_id,date\n");
    let mut events = String::from("person_id,outcome,date\n");
    for person in 0..3000 {
        writeln!(persons, "{person},{},{},{}", date(-9000 - person), date(0), date(730)).unwrap();
        writeln!(doses, "{person},{}", date(random.random_range(350..410))).unwrap();
    }
    for event in 0..outcomes * 300 {
        let day = loop {
            let day = random.random_range(0..731);
            if random.random_bool(rate(f64::from(day) / 365.25)) {
                break i64::from(day);
            }
        };
        writeln!(events, "{},o{},{}", random.random_range(0..3000), event / 300, date(day))
            .unwrap();
    }
    let desk = Desk::new();
    desk.put("r/persons.csv", persons).put("r/vaccinations.csv", doses).put("r/events.csv", events);
    desk
}

fn winter(years: f64) -> f64 {
    ((std::f64::consts::TAU * years).cos() - 1.0).exp()
}

fn checked(desk: &Desk, flags: &str) -> Value {
    desk.json(&format!("cohort r --design sccs --look-every all -o c.csv --force {flags}"))
}

fn failures(cohort: &Value, check: &str) -> usize {
    let passes = at(cohort, &format!("outcomes.*.diagnostics.{check}.passes"));
    passes.as_array().unwrap().iter().filter(|passed| **passed == false).count()
}

#[test]
fn a_season_is_noticed_and_does_not_fail_the_adjusted_check_before_the_dose() {
    let desk = cohort(12, winter);
    let plain = checked(&desk, "");
    assert_eq!(failures(&plain, "season"), 12);
    assert!(failures(&plain, "pre_exposure") >= 6);
    warns(&plain, "--adjust");
    assert!(desk.text("analyze c.csv --outcome o0").contains("season"));
    let adjusted = checked(&desk, "--adjust");
    assert!(failures(&adjusted, "pre_exposure") <= 1);
    assert!(at(&adjusted, "outcomes.0.diagnostics.season").is_null());
}

#[test]
fn a_trend_is_noticed_and_steady_events_are_not() {
    assert_eq!(failures(&checked(&cohort(10, |years| 0.2 + 0.39 * years), ""), "season"), 10);
    assert!(failures(&checked(&cohort(100, |_| 1.0), ""), "season") <= 3);
}
