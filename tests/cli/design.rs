use crate::analyze::CHANGING_Z;
use crate::desk::{Desk, at, near, number, warns};

/// Flags, a field, its value in R Sequential 4.5.1 or EmpiricalCalibration 3.1.4, and the tolerance.
const FROM_R: [(&str, &str, f64, f64); 14] = [
    ("--max-expected 100", "cv", 3.952_320_91, 1e-5),
    ("--max-expected 50 --min-events 3 --alpha 0.01", "cv", 5.350_392_09, 1e-5),
    ("--max-expected 30 --delayed-start 3", "cv", 2.963_485, 1e-4),
    ("--max-expected 10 --rr 2", "performance.0.power", 0.685_063_3, 1e-5),
    ("--max-expected 10 --rr 2", "performance.0.time_to_signal", 4.130_986, 1e-4),
    ("--max-expected 10 --rr 2", "performance.0.sample_size", 5.979_354, 1e-4),
    ("--rr 2 --power 0.9", "max_expected", 18.42, 0.25),
    ("--max-expected 10 --looks 10", "alpha", 0.044_144_7, 2e-5),
    ("--max-expected 240 --looks 24 --bias-mean 0.2 --bias-sd 0.2", "cv", 50.638_383_5, 1e-5),
    ("--max-events 100 --z 1 --rr 2", "alpha", 0.048_172_5, 1e-6),
    ("--max-events 100 --z 1 --rr 2", "performance.0.time_to_signal", 41.296_42, 1e-3),
    ("--max-events 200 --looks 20 --z 2", "cv", 2.873_683_4, 1e-5),
    ("--historical-events 20 --max-events 20", "cv", 3.394_38, 5e-3),
    ("--historical-events 10 --max-ratio 0.5", "cv", 3.265_92, 5e-3),
];

#[test]
fn designs_match_the_r_packages() {
    let desk = Desk::new();
    for (flags, path, want, tolerance) in FROM_R {
        near(&desk.json(&format!("design {flags}")), path, &[want], tolerance);
    }
}

#[test]
fn alpha_spending_matches_r_sequential() {
    let desk = Desk::new();
    let poisson =
        desk.json("analyze saefvic-abdominal-pain.csv --rule spending --max-expected 500");
    assert_eq!(
        [0, 1, 2].map(|t| at(&poisson, &format!("outcomes.0.looks.{t}.maxsprt.events_needed"))),
        [10, 26, 55]
    );
    assert_eq!(at(&poisson, "outcomes.0.first_signal.maxsprt"), 3);
    let binomial = desk.analyze(CHANGING_Z, "--rule spending --rho 0.5 --max-events 200");
    near(
        &binomial,
        "outcomes.0.looks.*.maxsprt.events_needed",
        &[9.0, 14.0, 21.0, 29.0, 37.0, 43.0],
        0.0,
    );
    near(&binomial, "outcomes.0.looks.5.maxsprt.alpha_spent", &[0.030_455], 1e-5);
}

/// Li, Stewart and Rose 2020: false positives, false negatives at RR 1.2 and 1.5, and the mean look of the signal at RR 1.2, 1.5 and 2.
/// Rows are for prior variances 0.1, 0.5, 1, 2 and 5, and then MaxSPRT.
#[rustfmt::skip]
const LI: [(f64, f64, [[f64; 6]; 6]); 4] = [
    (140.0, 0.95, [[0.055, 0.294, 0.001, 5.082, 2.525, 1.280], [0.077, 0.262, 0.001, 4.614, 2.233, 1.177], [0.091, 0.259, 0.001, 4.556, 2.193, 1.163],
        [0.093, 0.257, 0.001, 4.490, 2.165, 1.158], [0.096, 0.258, 0.003, 4.443, 2.148, 1.157], [0.008, 0.616, 0.003, 6.156, 3.395, 1.385]]),
    (280.0, 0.95, [[0.087, 0.060, 0.0, 4.122, 1.557, 1.010], [0.095, 0.056, 0.0, 3.847, 1.437, 1.007], [0.103, 0.056, 0.0, 3.847, 1.437, 1.007],
        [0.105, 0.056, 0.0, 3.825, 1.427, 1.007], [0.107, 0.055, 0.0, 3.821, 1.423, 1.007], [0.006, 0.286, 0.0, 5.647, 2.041, 1.061]]),
    (70.0, 0.95, [[0.061, 0.564, 0.029, 5.688, 4.111, 2.038], [0.088, 0.493, 0.024, 4.943, 3.450, 1.675], [0.093, 0.483, 0.021, 4.799, 3.392, 1.622],
        [0.101, 0.479, 0.020, 4.747, 3.339, 1.595], [0.104, 0.476, 0.019, 4.687, 3.308, 1.568], [0.016, 0.789, 0.134, 6.095, 4.857, 2.206]]),
    (140.0, 0.975, [[0.030, 0.393, 0.001, 5.662, 2.904, 1.396], [0.040, 0.362, 0.001, 5.141, 2.556, 1.249], [0.041, 0.360, 0.001, 5.023, 2.503, 1.228],
        [0.044, 0.360, 0.001, 4.967, 2.466, 1.216], [0.045, 0.359, 0.001, 4.941, 2.440, 1.208], [0.008, 0.616, 0.003, 6.156, 3.395, 1.385]]),
];

#[test]
fn li_tables_1_to_3_and_5_are_reproduced() {
    let desk = Desk::new();
    let mut rate_gap = 0.0_f64;
    let mut look_gap = 0.0_f64;
    for (limit, level, rows) in LI {
        // The paper's MaxSPRT applies the continuous critical value at ten looks.
        let weekly = (1..=10)
            .map(|look| format!("{look},0,{}", limit / 10.0))
            .collect::<Vec<_>>()
            .join("\n");
        let continuous = desk.analyze(
            format!("look,observed,expected\n{weekly}"),
            &format!("--max-expected {limit}"),
        );
        let spent = at(&continuous, "outcomes.0.looks.*.maxsprt.alpha_spent")
            .to_string()
            .replace(['[', ']'], "");
        let bayesian = ["0.1", "0.5", "1", "2", "5"].map(|v| {
            format!("--test bayes --prior-preset li-{v} --bayes-rule interval --interval hdi --level {level}")
        });
        for (rule, printed) in bayesian
            .into_iter()
            .chain([format!("--rule spending --alpha-targets {spent}")])
            .zip(rows)
        {
            let design = desk
                .json(&format!("design --max-expected {limit} --looks 10 --rr 1.2,1.5,2 {rule}"));
            let of = |i: usize, field: &str| number(&design, &format!("performance.{i}.{field}"));
            let ours = [
                number(&design, "alpha"),
                1.0 - of(0, "power"),
                1.0 - of(1, "power"),
                of(0, "look_of_signal"),
                of(1, "look_of_signal"),
                of(2, "look_of_signal"),
            ];
            println!("{limit} {level} {printed:?} {ours:.3?}");
            rate_gap = (0..3).map(|i| (ours[i] - printed[i]).abs()).fold(rate_gap, f64::max);
            look_gap = (3..6).map(|i| (ours[i] - printed[i]).abs()).fold(look_gap, f64::max);
        }
    }
    // The paper's figures come from 1,000 replicates, with inexact interval bounds.
    assert!(rate_gap < 0.055 && look_gap < 0.55, "{rate_gap} {look_gap}");
}

#[test]
fn solving_for_the_limit_the_rr_and_the_threshold_inverts_the_design() {
    let desk = Desk::new();
    let found = desk.json("design --model binomial --z 2 --rr 2.5 --power 0.8");
    let power = |events: f64| {
        number(
            &desk.json(&format!("design --z 2 --rr 2.5 --max-events {events}")),
            "performance.0.power",
        )
    };
    let limit = number(&found, "max_events");
    assert!(power(limit) >= 0.8 && (1..15).all(|fewer| power(limit - f64::from(fewer)) < 0.8));

    let rr = number(&desk.json("design --max-expected 20 --looks 4 --power 0.9"), "detectable_rr");
    near(
        &desk.json(&format!("design --max-expected 20 --looks 4 --rr {rr}")),
        "performance.0.power",
        &[0.9],
        1e-6,
    );

    let plan = "design --test bayes --max-expected 20 --looks 8";
    let threshold = number(&desk.json(&format!("{plan} --match-alpha")), "threshold");
    let alpha = |threshold: f64| {
        number(&desk.json(&format!("{plan} --signal-threshold {threshold}")), "alpha")
    };
    assert!(alpha(threshold) <= 0.05 && alpha(threshold - 0.003) > 0.05);

    // A rate of 365.25 per 100,000 person-years is one event in 10,000 ten-day windows.
    let doses = desk
        .json("design --max-expected 20 --rate 365.25 --risk-window 1-10 --doses-per-week 50000");
    near(&doses, "doses", &[200_000.0], 1e-6);
    near(&doses, "weeks", &[4.0], 1e-9);
}

#[test]
fn impossible_plans_say_what_to_change() {
    let desk = Desk::new();
    for (flags, mentions) in [
        ("", ["no limit", "--max-expected"]),
        ("--max-events 3 --z 1", ["out of reach", "--max-events"]),
        ("--max-expected 0.5 --min-events 6", ["out of reach", "--min-events"]),
        ("--max-events 10 --z 1 --min-events 11", ["above the limit", "--min-events"]),
        ("--max-expected 10 --max-events 10", ["conflicts", "--max-events"]),
        ("--max-expected 10 --look-sizes 1,2", ["conflicts", "limit"]),
        ("--max-expected 5 --delayed-start 6", ["after the limit", "--delayed-start"]),
        ("--rr 1.1 --power 0.9 --bias-sd 0.5 --looks 4", ["out of reach", "--power"]),
        (
            "--max-expected 5 --looks 5 --rule spending --spending optimal --power 0.99",
            ["no spending reaches", "--power"],
        ),
        ("--model conditional --max-ratio 1", ["historical events", "--historical-events"]),
    ] {
        desk.refuses(&format!("design {flags}"), &mentions);
    }
}

#[test]
fn a_small_history_suggests_the_conditional_model() {
    let desk = Desk::new();
    desk.put("rates.csv", "events,person_years\n8,1000\n");
    warns(
        &desk.analyze("look,observed,person_years\n1,12,500\n", "--rates rates.csv"),
        "--model conditional",
    );
    // 12 of 20 events fall in a third of the time.
    let llr = 12.0 * (0.6_f64 * 3.0).ln() + 8.0 * (0.4_f64 * 1.5).ln();
    near(
        &desk.json("analyze table.csv --rates rates.csv --model conditional"),
        "outcomes.0.looks.0.llr",
        &[llr],
        1e-9,
    );
}

#[test]
fn wald_accepts_and_then_stays_ended() {
    let results =
        Desk::new().analyze("look,observed,expected\n1,0,3\n2,20,1\n", "--rule wald --rr 2");
    near(&results, "outcomes.0.looks.*.maxsprt.wald.llr", &[-3.0, 20.0 * 2_f64.ln() - 4.0], 1e-9);
    assert!(at(&results, "outcomes.0.first_signal.maxsprt").is_null());
}

#[test]
fn the_risk_difference_and_the_regression_keep_the_strata_apart() {
    // The exposed are mostly old, and the old have five times the risk; within each age the risk is 1.5 times.
    let table = "look,age_group,cases,exposed,controls,unexposed\n1,young,150,100000,900,900000\n1,old,6750,900000,500,100000\n";
    let results = Desk::new().analyze(table, "--covariates age --covariate-sd 3");
    near(
        &results,
        "outcomes.0.looks.0.risk_difference.*.mean",
        &[0.1 * 0.0005 + 0.9 * 0.0025, 0.0005, 0.0025],
        1e-7,
    );
    near(&results, "outcomes.0.looks.0.adjusted.median", &[1.5], 0.005);
}

#[test]
fn a_plan_for_a_whole_country_is_found_by_expansion_and_says_so() {
    let desk = Desk::new();
    // R Sequential 4.5.1 gives 4.324917 for 1,000.
    let [short, long] =
        [1000, 10_000_000].map(|limit| desk.json(&format!("design --max-expected {limit}")));
    near(&short, "cv", &[4.324_917], 2e-6);
    near(&long, "alpha", &[0.05], 1e-6);
    assert!(
        short["every_step"] == true
            && long["every_step"] == false
            && long["plan"].as_str().unwrap().contains("close approximation")
    );
    let found = desk.analyze(
        "look,observed,expected\n1,200900,200000\n2,403900,400000\n",
        "--max-expected 10000000",
    );
    assert_eq!(
        (
            at(&found, "outcomes.0.looks.1.maxsprt.cv"),
            at(&found, "outcomes.0.first_signal.maxsprt")
        ),
        (long["cv"].clone(), 2.into())
    );
    assert!(at(&found, "outcomes.0.plan").as_str().unwrap().contains("close approximation"));
}

#[test]
fn no_shorter_continuous_plan_has_the_power_than_the_one_that_is_found() {
    let desk = Desk::new();
    let limit = desk.json("design --z 2 --rr 3 --power 0.8")["max_events"].as_u64().unwrap();
    let has_power = |events: u64| {
        at(&desk.json(&format!("design --z 2 --rr 3 --max-events {events}")), "performance.0.power")
            .as_f64()
            >= Some(0.8)
    };
    assert_eq!((limit - 8..=limit).find(|&events| has_power(events)), Some(limit));
}

#[test]
fn a_limit_is_found_for_a_deficit_and_for_either_side() {
    for flags in ["--rr 0.5 --tail lower", "--rr 2 --tail two"] {
        near(
            &Desk::new().json(&format!("design {flags} --power 0.8")),
            "performance.0.power",
            &[0.81],
            0.01,
        );
    }
}
