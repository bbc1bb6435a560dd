//! The outlook, against what then happens. All the data are synthetic.

use crate::desk::{Desk, at, near, number};
use crate::plans::{poisson, table};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::fmt::Write;

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0
}

/// Returns each chance that was given half-way, and whether a signal followed.
fn forecasts(tables: [String; 2], flags: &str, (chance, rule): (&str, &str)) -> Vec<(f64, bool)> {
    let [half, whole] = tables.map(|table| Desk::new().analyze(table, flags));
    let pair = |(then, later): (&Value, &Value)| {
        Some((then["outlook"]["chance"][chance].as_f64()?, !later["first_signal"][rule].is_null()))
    };
    let outcomes = [&half, &whole].map(|results| results["outcomes"].as_array().unwrap());
    outcomes[0].iter().zip(outcomes[1]).filter_map(pair).collect()
}

/// The signals must lie within three standard errors of the sum of their chances.
#[track_caller]
fn come_true(forecasts: &[(f64, bool)]) -> f64 {
    let signals = forecasts.iter().filter(|&&(_, has_signalled)| has_signalled).count() as f64;
    let expected: f64 = forecasts.iter().map(|&(chance, _)| chance).sum();
    let variance: f64 = forecasts.iter().map(|&(chance, _)| chance * (1.0 - chance)).sum();
    println!("{signals} signals of {}, where {expected:.1} were forecast", forecasts.len());
    assert!(expected > 20.0 && (signals - expected).abs() < 3.0 * variance.sqrt());
    signals / forecasts.len() as f64
}

/// Returns the tables at week 4 and week 10 of studies whose counts have these weekly means.
fn studies(means: impl Fn(&mut ChaCha8Rng) -> f64, count: usize, seed: u64) -> [String; 2] {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let study = |_| {
        let mean = means(&mut rng);
        (0..10).map(|_| poisson(mean, &mut rng)).collect()
    };
    let counts: Vec<Vec<u64>> = (0..count).map(study).collect();
    [4, 10].map(|weeks| table(&counts, &vec![4.0; weeks]))
}

#[test]
fn of_the_studies_given_a_chance_of_seventy_per_cent_about_so_many_signal() {
    let tables = studies(|rng| 4.0 * (0.35 + 0.3 * normal(rng)).exp(), 2500, 2502);
    let flags = "--planned-looks 10 --prior-mean 0.35 --prior-sd 0.3";
    let all = forecasts(tables, flags, ("predictive", "maxsprt"));
    come_true(&all);
    let near_seventy: Vec<_> =
        all.into_iter().filter(|&(chance, _)| (0.6..0.8).contains(&chance)).collect();
    assert!(near_seventy.len() > 150 && (0.63..0.77).contains(&come_true(&near_seventy)));
}

#[test]
fn the_chance_with_no_effect_allows_for_a_rate_that_is_uncertain() {
    // Thirty historical events leave the true rate spread as a gamma of about that shape.
    let rate = |rng: &mut ChaCha8Rng| -(0..30).map(|_| rng.random::<f64>().ln()).sum::<f64>() + 0.5;
    let tables = studies(|rng| 4.0 * rate(rng) / 30.0, 600, 2503);
    let flags = "--planned-looks 10 --alpha 0.2 --model conditional --historical-events 30";
    come_true(&forecasts(tables, flags, ("no_effect", "maxsprt")));
}

#[test]
fn the_chance_with_no_effect_follows_a_calibrated_rule() {
    let tables = studies(|rng| 4.0 * (0.2 + 0.25 * normal(rng)).exp(), 600, 2504);
    let flags =
        "--planned-looks 10 --alpha 0.2 --bias-mean 0.2 --bias-sd 0.25 --primary calibrated";
    come_true(&forecasts(tables, flags, ("no_effect", "calibrated")));
}

#[test]
fn the_chance_with_no_effect_holds_for_cases_and_controls() {
    let mut rng = ChaCha8Rng::seed_from_u64(2505);
    let mut tables = [4, 10].map(|_| String::from("week,outcome,cases,controls,z\n"));
    for (outcome, week) in (0..800).flat_map(|outcome| (1..=10).map(move |week| (outcome, week))) {
        let cases = (0..12).filter(|_| rng.random_bool(1.0 / 3.0)).count();
        for table in &mut tables[usize::from(week > 4)..] {
            writeln!(table, "{week},o{outcome},{cases},{},2", 12 - cases).unwrap();
        }
    }
    come_true(&forecasts(tables, "--planned-looks 10 --alpha 0.2", ("no_effect", "maxsprt")));
}

/// Two ages with their own rates and a steady uptake, for some weeks from 6 January 2025.
fn campaign(desk: &Desk, weeks: usize) {
    let mut counts = String::from("week,age,observed\n");
    let mut doses = String::from("week,age,doses\n");
    for week in 2..2 + weeks {
        writeln!(counts, "2025-W{week:02},old,{}\n2025-W{week:02},young,0", 1 + week % 2).unwrap();
        writeln!(doses, "2025-W{week:02},old,20000\n2025-W{week:02},young,10000").unwrap();
    }
    desk.put("c.csv", counts).put("d.csv", doses);
    desk.put("r.csv", "age,rate_per_100000_person_years\nold,90\nyoung,20\n");
}

const CAMPAIGN: &str = "c.csv --doses d.csv --rates r.csv --risk-window 1-21";

#[test]
fn the_boundaries_that_are_forecast_are_those_that_come() {
    let desk = Desk::new();
    for plan in ["--planned-doses 600k", "--planned-looks 20", "--max-expected 25"] {
        campaign(&desk, 3);
        let outlook = at(&desk.json(&format!("analyze {CAMPAIGN} {plan}")), "outcomes.0.outlook");
        campaign(&desk, 12);
        let later = at(&desk.json(&format!("analyze {CAMPAIGN} {plan}")), "outcomes.0.looks");
        for (ahead, look) in (0..9).zip(3..) {
            let told = &outlook["future"][ahead];
            let came = &later[look];
            assert_eq!(told["events_needed"], came["maxsprt"]["events_needed"], "{plan}");
            near(told, "expected", &[number(came, "expected")], 1e-9);
        }
        let needed = number(&later, "3.maxsprt.events_needed") - number(&later, "2.observed");
        near(&outlook, "events_to_signal", &[needed], 0.0);
    }
}

#[test]
fn a_record_keeps_the_pace_though_it_has_fewer_looks_than_weeks() {
    let desk = Desk::new();
    campaign(&desk, 6);
    desk.text(&format!("init {CAMPAIGN} --planned-doses 600k"));
    let recorded = desk.json("record study.toml");
    // By hand: 20 weeks of doses and 3 more for their windows; 21 days each at 90 and 20.
    let expected = 21.0 * (400_000.0 * 90.0 + 200_000.0 * 20.0) / 365.25e5;
    for results in [recorded, desk.json("analyze study.toml --recorded")] {
        near(&results, "outcomes.0.outlook.looks_left", &[17.0], 0.0);
        near(&results, "outcomes.0.outlook.expected_at_end", &[expected], 1e-9);
    }
}

#[test]
fn the_outlook_is_said_in_dates_doses_and_cases() {
    let desk = Desk::new();
    campaign(&desk, 4);
    let line = format!("{CAMPAIGN} --planned-doses 600k");
    let outlook = at(&desk.json(&format!("analyze {line}")), "outcomes.0.outlook");
    let weeks = number(&outlook, "look_ruling_out") as i64 - 4;
    let date = jiff::civil::date(2025, 2, 2) + jiff::Span::new().weeks(weeks);
    let said = [
        format!("{} more cases next week would signal.", outlook["events_to_signal"]),
        format!("a doubling is ruled out by {},", date.strftime("%-d %B")),
        format!("after about {},000 more doses.", 30 * weeks),
    ];
    desk.text(&format!("report {line} -o report.html"));
    for text in [desk.text(&format!("analyze {line}")), desk.read("report.html")] {
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(said.iter().all(|words| text.contains(words)), "{said:?} in {text}");
    }
}

#[test]
fn where_there_is_no_outlook_the_verdict_says_why() {
    let desk = Desk::new();
    desk.put("c.csv", table(&[vec![2, 3]], &[2.0, 2.0]));
    desk.put(
        "d.csv",
        "week,observed,expected,doses\n1,1,1,900\n2,0,0,0\n3,0,0,0\n4,0,0,0\n5,0,0,0\n",
    );
    for (line, why) in [
        ("c.csv --planned-looks 9 --primary bayes", "follows the sequential test"),
        ("c.csv --planned-looks 9 --tail lower", "for a deficit"),
        ("c.csv --max-events 30 --historical-events 50", "at a number of cases"),
        ("c.csv --planned-looks 5000", "too far off"),
        ("d.csv --planned-doses 5000", "no doses have been given"),
    ] {
        assert!(at(&desk.json(&format!("analyze {line}")), "outcomes.0.outlook").is_null());
        let text = desk.text(&format!("analyze {line}")).replace('\n', " ");
        assert!(text.contains(why), "{line}: {text}");
    }
}

#[test]
fn a_masked_count_has_no_outlook() {
    let desk = Desk::new();
    desk.put("c.csv", table(&[vec![1, 1], vec![9, 9]], &[8.0, 8.0]));
    desk.text("report c.csv --planned-looks 9 --mask -o report.html");
    let report = desk.read("report.html");
    assert!(report.contains("it would give away a masked count"));
    assert_eq!(report.matches("next week would signal").count(), 2, "page one and a card");
}
