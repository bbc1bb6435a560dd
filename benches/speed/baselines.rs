//! The published sampling procedures, written plainly, to time beside ours.

use crate::{Bench, median, report};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Poisson, StandardNormal};
use std::collections::BTreeMap;
use std::time::Instant;

/// Schuemie et al.: the 95th centile of the largest LLR, with one bias from N(0.2, 0.2²) for each trajectory.
fn critical_value(rng: &mut ChaCha8Rng) -> f64 {
    let trajectory = |_| {
        let law =
            Poisson::new(10.0 * (0.2 + 0.2 * rng.sample::<f64, _>(StandardNormal)).exp()).unwrap();
        let mut observed = 0.0;
        let mut largest = 0.0_f64;
        for look in 1..=52 {
            observed += rng.sample::<f64, _>(&law);
            let expected = 10.0 * f64::from(look);
            if observed > expected {
                largest = largest.max(observed * (observed / expected).ln() - observed + expected);
            }
        }
        largest
    };
    let mut largest: Vec<f64> = (0..1_000_000).map(trajectory).collect();
    *largest.select_nth_unstable_by(950_000, f64::total_cmp).1
}

/// Bu et al.: 110,000 sweeps over the controls' biases, their mean and their scale. Returns the mean's posterior mean.
fn bias_fit(controls: &[(f64, f64)], rng: &mut ChaCha8Rng) -> f64 {
    let mut metropolis = |x: f64, step: f64, log_density: &dyn Fn(f64) -> f64| {
        let proposal = x + step * rng.sample::<f64, _>(StandardNormal);
        if rng.random::<f64>().ln() < log_density(proposal) - log_density(x) { proposal } else { x }
    };
    let mut biases = vec![0.0; controls.len()];
    let mut mean = 0.0;
    let mut scale = 0.5_f64;
    let mut sum = 0.0;
    for sweep in 0..110_000 {
        for (bias, &(observed, expected)) in biases.iter_mut().zip(controls) {
            let density =
                |b: f64| observed * b - expected * b.exp() - 0.5 * ((b - mean) / scale).powi(2);
            *bias = metropolis(*bias, 1.5 / (observed + 4.0).sqrt(), &density);
        }
        let fit = |m: f64, s: f64| {
            biases.iter().map(|b| -0.5 * ((b - m) / s).powi(2)).sum::<f64>()
                - biases.len() as f64 * s.ln()
        };
        mean = metropolis(mean, 0.15, &|m| fit(m, scale) - m * m / 8.0);
        scale = metropolis(scale, 0.1, &|s| fit(mean, s) - 2.0 * s * s);
        sum += if sweep < 10_000 { 0.0 } else { mean / 100_000.0 };
    }
    sum
}

/// The totals of each negative control.
fn controls(study: &str) -> Vec<(f64, f64)> {
    let mut totals = BTreeMap::<String, (f64, f64)>::new();
    for row in csv::Reader::from_reader(study.as_bytes())
        .deserialize::<BTreeMap<String, String>>()
        .map(Result::unwrap)
    {
        if row["role"] == "negative-control" {
            let total = totals.entry(row["outcome"].clone()).or_default();
            let number = |name| row[name].parse::<f64>().unwrap();
            *total = (total.0 + number("observed"), total.1 + number("expected"));
        }
    }
    totals.into_values().collect()
}

pub fn measure(bench: &Bench, study: &str) {
    if !bench.wants("baseline") {
        return;
    }
    let timed = |name: &str,
                 work: &dyn Fn(&mut ChaCha8Rng) -> f64,
                 line: &str,
                 pointer: &dyn Fn(&serde_json::Value) -> String| {
        let run = |seed| {
            let start = Instant::now();
            (format!("{:.3}", work(&mut ChaCha8Rng::seed_from_u64(seed))), start.elapsed())
        };
        let (answers, times): (Vec<String>, Vec<_>) = (1..=3).map(run).unzip();
        let output = bench.command(line).stdout(std::process::Stdio::piped()).output().unwrap();
        let ours = pointer(&serde_json::from_slice(&output.stdout).unwrap());
        report(
            name,
            &median(times),
            &format!("three seeds give {}; ours is {ours:.7}", answers.join(", ")),
        );
    };
    timed(
        "baseline: a million trajectories for the calibrated critical value",
        &critical_value,
        crate::CALIBRATED,
        &|json| json["cv"].to_string(),
    );
    let controls = controls(study);
    timed(
        "baseline: 110,000 MCMC sweeps for the last look's bias",
        &|rng| bias_fit(&controls, rng),
        "analyze study.csv --format json",
        &|json| json["bias"].as_array().unwrap().last().unwrap()["bayes"]["mean"].to_string(),
    );
}
