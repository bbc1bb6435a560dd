//! Rates that rest on few events, or have a wide interval. All the data are synthetic.

use crate::desk::{Desk, at, near, number, warns};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, Gamma, Poisson};
use serde_json::{Value, json};
use statrs::distribution::{Beta, ChiSquared, ContinuousCDF};
use std::fmt::Write;

const GIVEN_RATES: &str = "outcomes.0.false_alarm_given_rates";
const PLAN: &str = "c.csv --rates r.csv --max-expected 30 --looks 10";

/// A rate with the interval that so many historical events give it.
fn with_interval(rate: f64, events: f64) -> String {
    let factor = (1.96 / events.sqrt()).exp();
    format!("{rate},{},{}", rate / factor, rate * factor)
}

/// Weeks that each expect three events, at a rate of 20 from so many historical ones.
fn steady(weeks: usize, events: f64) -> Desk {
    let desk = Desk::new();
    let rows: Vec<_> = (1..=weeks).map(|week| format!("{week},{},15000\n", 4 - week % 3)).collect();
    desk.put("c.csv", format!("week,observed,person_years\n{}", rows.concat()));
    let rate = with_interval(20.0, events);
    desk.put("r.csv", format!("rate_per_100000_person_years,lower,upper\n{rate}\n"));
    desk
}

fn poisson(mean: f64, random: &mut ChaCha8Rng) -> u64 {
    Poisson::new(mean).unwrap().sample(random) as u64
}

#[test]
fn the_false_alarms_given_the_rates_are_those_of_a_simulation() {
    const DRAWS: usize = 200_000;
    let results = steady(10, 20.0).json(&format!("analyze {PLAN}"));
    let needed = at(&results, "outcomes.0.looks.*.maxsprt.events_needed");
    let needed: Vec<u64> = serde_json::from_value(needed).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let signals = |_: &usize| {
        let gap: f64 = Exp1.sample(&mut random);
        let history =
            Gamma::new(20.0, 1.0).unwrap().sample(&mut random) + random.random::<f64>() * gap;
        let mut count = 0;
        needed.iter().any(|&needed| {
            count += poisson(3.0 * history / 20.0, &mut random);
            count >= needed
        })
    };
    let share = (0..DRAWS).filter(signals).count() as f64 / DRAWS as f64;
    near(&results, GIVEN_RATES, &[share], 0.003);
    assert_eq!(at(&results, "outcomes.0.doubts.*.kind"), json!(["uncertain-rate"]));
    assert_eq!(at(&results, "outcomes.0.looks.0.doubts").as_array().map_or(0, Vec::len), 0);
    warns(&results, "wide interval");
    warns(&results, &format!("{:.1}%", 100.0 * number(&results, GIVEN_RATES)));
}

#[test]
fn an_interval_is_as_good_as_its_events_and_a_sure_rate_raises_no_doubt() {
    let desk = steady(10, 20.0);
    let figures = |flags: &str| {
        let results = desk.json(&format!("analyze {PLAN} {flags}"));
        [GIVEN_RATES, "outcomes.0.looks.9.rr_upper"]
            .map(|path| format!("{:.8}", number(&results, path)))
    };
    let by_interval = ["", "--model conditional"].map(figures);
    desk.put("r.csv", "events,person_years\n20,100000\n");
    assert_eq!(["", "--model conditional"].map(figures), by_interval);
    warns(&desk.json(&format!("analyze {PLAN}")), "few historical events");

    desk.put("r.csv", "rate_per_100000_person_years\n20\n");
    assert_eq!(at(&desk.json(&format!("analyze {PLAN}")), GIVEN_RATES), Value::Null);
    for events in [1e5, 1e300] {
        let sure = steady(10, events).json(&format!("analyze {PLAN}"));
        assert_eq!(at(&sure, "warnings"), json!([]));
        near(&sure, GIVEN_RATES, &[number(&sure, "outcomes.0.looks.9.maxsprt.alpha_spent")], 1e-3);
    }
}

#[test]
fn the_remedy_works_on_every_kind_of_plan() {
    let desk = steady(10, 10.0);
    for plan in [
        "--max-expected 30",
        "--look-sizes 3,3,3,3,3,3,3,3,3,3",
        "--max-expected 30 --looks 10 --delayed-start 6",
        "--max-expected 30 --looks 10 --rule spending --spending optimal",
    ] {
        let results = desk.json(&format!("analyze c.csv --rates r.csv {plan}"));
        let warning = at(&results, "warnings.0");
        let remedy = warning.as_str().unwrap().split("; ").last().unwrap();
        let remedy = remedy.trim_end_matches(" allows for that");
        let words: Vec<&str> = plan.split(' ').collect();
        let kept = words.chunks(2).filter(|flag| !remedy.contains(flag[0]));
        let kept = kept.map(|flag| flag.join(" ")).collect::<Vec<_>>().join(" ");
        let mended = desk.json(&format!("analyze c.csv --rates r.csv {kept} {remedy}"));
        assert_eq!(at(&mended, "warnings"), json!([]), "{plan}");
        assert!((0.01..=0.05).contains(&number(&mended, GIVEN_RATES)), "{plan}");
        assert!(at(&mended, "outcomes.0.plan").to_string().contains("30 expected events"));
    }
}

/// Two ages and two sexes, whose rates rest on 20 events for the young and 400 for the old.
fn by_age_and_sex() -> Desk {
    let desk = Desk::new();
    desk.put(
        "c.csv",
        "week,age_group,sex,observed,person_years\n1,12-29,male,45,50000\n\
         1,12-29,female,15,50000\n1,30+,male,14,25000\n1,30+,female,10,25000\n",
    );
    let [young, old] = [with_interval(20.0, 20.0), with_interval(40.0, 400.0)];
    let header = "age_group,rate_per_100000_person_years,lower,upper";
    desk.put("r.csv", format!("{header}\n12-29,{young}\n30+,{old}\n"));
    desk
}

fn p_of_deviance(observed: &[f64], fitted: &[f64]) -> f64 {
    let deviance: f64 = observed.iter().zip(fitted).map(|(k, m)| 2.0 * k * (k / m).ln()).sum();
    ChiSquared::new(1.0).unwrap().sf(deviance)
}

#[test]
fn a_rates_error_cancels_only_between_groups_that_share_it() {
    let desk = by_age_and_sex();
    let review = desk.json("review c.csv --rates r.csv --model conditional");
    // Each sex has half of each age's person-time, so 59 and 25 events are set against 42 each.
    let by_sex = p_of_deviance(&[59.0, 25.0], &[42.0, 42.0]);
    near(&review, "outcomes.0.strata.1.heterogeneity_p", &[by_sex], 1e-7);
    // The ages are binomial: 60 of 80 at odds RR, and 24 of 424 at odds RR/20. Their common RR
    // solves 80 RR/(1 + RR) + 424 RR/(20 + RR) = 84, or 420 RR² + 260 RR − 1680 = 0.
    let rr = (-260.0 + f64::sqrt(260.0 * 260.0 + 4.0 * 420.0 * 1680.0)) / 840.0;
    let young = 80.0 * rr / (1.0 + rr);
    let fitted = [young, 80.0 - young, 84.0 - young, 340.0 + young];
    let by_age = p_of_deviance(&[60.0, 20.0, 24.0, 400.0], &fitted);
    near(&review, "outcomes.0.strata.0.heterogeneity_p", &[by_age], 1e-6);
    let share = Beta::new(60.0, 21.0).unwrap().inverse_cdf(0.025);
    near(&review, "outcomes.0.strata.0.levels.0.lower", &[share / (1.0 - share)], 1e-4);
    near(&review, "outcomes.0.basis.*.historical_events", &[20.0, 20.0, 400.0, 400.0], 0.0);
}

#[test]
fn recorded_looks_keep_each_stratums_history() {
    for model in ["poisson", "conditional"] {
        let desk = by_age_and_sex();
        desk.text(&format!("init c.csv --rates r.csv --max-expected 40 --looks 1 --model {model}"));
        desk.text("record study.toml");
        desk.text("verify study.toml");
        let [now, recorded] = ["", "--recorded"].map(|flag| {
            let review = desk.json(&format!("review study.toml {flag}"));
            let results = desk.json(&format!("analyze study.toml {flag}"));
            let p = at(&review, "outcomes.0.strata.*.heterogeneity_p");
            json!([number(&results, GIVEN_RATES), p, at(&results, "warnings")])
        });
        assert_eq!(now, recorded);
    }
}

#[test]
fn the_intervals_at_a_signal_allow_for_the_history() {
    let desk = steady(1, 20.0);
    desk.put("c.csv", "week,observed,person_years\n1,60,100000\n");
    let flags = "c.csv --rates r.csv --model conditional";
    let results = desk.json(&format!("analyze {flags}"));
    // Clopper and Pearson's limits for 60 of 80, as odds.
    for (end, law, chance) in
        [("lower", Beta::new(60.0, 21.0), 0.025), ("upper", Beta::new(61.0, 20.0), 0.975)]
    {
        let share = law.unwrap().inverse_cdf(chance);
        near(&results, &format!("outcomes.0.at_stop.{end}"), &[share / (1.0 - share)], 1e-3);
    }
    // Garwood's limits are 45.786 and 77.232 for 60, and 12.217 and 30.888 for 20.
    let review = desk.json(&format!("review {flags}"));
    near(&review, "outcomes.0.excess.lower", &[40.0 - f64::hypot(14.214, 10.888)], 0.01);
    near(&review, "outcomes.0.excess.upper", &[40.0 + f64::hypot(17.232, 7.783)], 0.01);
}

#[test]
fn a_line_list_takes_its_history_from_the_interval_too() {
    let desk = Desk::new();
    let mut list = String::from("report_id,vaccination_date,onset_date,report_date,reactions\n");
    for report in 0..9 {
        writeln!(list, "r{report},2025-01-07,2025-01-07,2025-01-07,Rash").unwrap();
    }
    desk.put("list.csv", list).put("d.csv", "date,doses\n2025-01-06,500\n2025-01-07,2500\n");
    let rate = with_interval(0.001, 12.0);
    desk.put("r.csv", format!("rate_per_person_day,lower,upper\n{rate}\n"));
    desk.text("init list.csv --doses d.csv --rates r.csv --risk-window 0-0 --model conditional");
    let results = desk.json("analyze study.toml");
    // Of 9 + 12 events, a fifth are expected under surveillance.
    let llr = 9.0 * f64::ln(9.0 / 4.2) + 12.0 * f64::ln(12.0 / 16.8);
    near(&results, "outcomes.0.looks.*.llr", &[llr], 1e-6);
}

/// The old, whose rate is sure, have their doses first. The young's rate rests on about 15 events.
#[test]
fn the_conditional_model_holds_alpha_from_intervals_as_the_ages_change() {
    const STUDIES: usize = 1000;
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut rates = String::from("outcome,age_group,rate_per_100000_person_years,lower,upper\n");
    let mut counts = String::from("outcome,week,age_group,observed,person_years\n");
    for study in 0..STUDIES {
        for (age, rate, years, weeks) in [("12-29", 15.0, 25_000, 4..11), ("65+", 300.0, 500, 1..4)]
        {
            let events = poisson(rate, &mut random).max(1) as f64;
            writeln!(rates, "o{study},{age},{}", with_interval(events, events)).unwrap();
            for week in weeks {
                let observed = poisson(rate * f64::from(years) / 1e5, &mut random);
                writeln!(counts, "o{study},{week},{age},{observed},{years}").unwrap();
            }
        }
    }
    let desk = Desk::new();
    desk.put("c.csv", counts).put("r.csv", rates);
    let [exact, conditional] = ["poisson", "conditional"].map(|model| {
        let results = desk.json(&format!("analyze c.csv --rates r.csv --model {model}"));
        let firsts = at(&results, "outcomes.*.first_signal.maxsprt");
        let signals = firsts.as_array().unwrap().iter().filter(|look| !look.is_null()).count();
        signals as f64 / STUDIES as f64
    });
    println!("Poisson {exact}, conditional {conditional}");
    assert!(exact > 0.1 && conditional < 0.05 + 2.5 * (0.05 * 0.95 / STUDIES as f64).sqrt());
}
