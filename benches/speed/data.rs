//! Synthetic inputs, from fixed seeds.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal, Poisson};
use std::fmt::Write as _;
use std::fs::File;
use std::io::{BufWriter, Write as _};
use std::path::Path;

/// Poisson counts with a bias of N(0.2, 0.3²). Outcomes expect from 5 to 500 events in all, evenly on a log scale.
pub fn study(outcomes: usize, controls: usize, looks: usize) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut text = String::from("outcome,role,look,observed,expected\n");
    for i in 0..controls + outcomes {
        let (role, rank) = if i < controls {
            ("negative-control", i as f64 / controls as f64)
        } else {
            ("outcome", ((i - controls) as f64 + 0.5) / outcomes as f64)
        };
        let total = 5.0 * 100_f64.powf(rank);
        let rr = Normal::new(0.2, 0.3_f64).unwrap().sample(&mut rng).exp();
        for look in 1..=looks {
            let expected = total / looks as f64 * rng.random_range(0.5..1.5);
            writeln!(
                text,
                "outcome {i},{role},{look},{},{expected:.6}",
                Poisson::new(expected * rr).unwrap().sample(&mut rng)
            )
            .unwrap();
        }
    }
    text
}

/// Reports over a year, with nine columns like those of SAEFVIC. They go straight to a file, since a child's peak
/// memory is never reported as less than ours.
pub fn line_list(reports: usize, path: &Path) {
    const REACTIONS: [&str; 8] = [
        "Headache",
        "Fever",
        "Abdominal pain",
        "Nausea",
        "Rash",
        "Chest pain",
        "Dizziness",
        "Myalgia",
    ];
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let days: Vec<String> = jiff::civil::date(2025, 1, 1)
        .series(jiff::Span::new().days(1))
        .take(500)
        .map(|day| day.strftime("%d/%m/%Y").to_string())
        .collect();
    let mut text = BufWriter::new(File::create(path).unwrap());
    writeln!(text, "VacID,Vaccine Name,Age,Sex,Time of Vaccination,TTO,Reporting Time,Submission Time,Reactions")
        .unwrap();
    for id in 0..reports {
        let day = rng.random_range(0..365);
        let tto = rng.random_range(0..40);
        let delay = rng.random_range(0..30);
        let [dosed, reported, submitted] =
            [day, day + tto + delay, day + tto + delay + 2].map(|day| &days[day]);
        let age = rng.random_range(0..95);
        let sex = ["F", "M"][id % 2];
        let [a, b] = [0; 2].map(|_| REACTIONS[rng.random_range(0..8)]);
        writeln!(
            text,
            "R{id},Brand A,{age},{sex},{dosed} 09:30:00,{tto},{reported} 10:00:00,{submitted} 16:20:00,\"{a}, {b}\""
        )
        .unwrap();
    }
    text.flush().unwrap();
}

/// One outcome and 50 controls, each with a million expected over 52 looks. The size so far is the share of the
/// looks to the power `growth`.
pub fn common(bias_sd: f64, growth: f64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut text = String::from("outcome,role,look,observed,expected\n");
    for i in 0..=50 {
        let role = if i == 0 { "outcome" } else { "negative-control" };
        let rr = Normal::new(bias_sd, bias_sd).unwrap().sample(&mut rng).exp();
        for look in 1..=52 {
            let [before, now] =
                [look - 1, look].map(|weeks| 1e6 * (f64::from(weeks) / 52.0).powf(growth));
            let observed = Poisson::new((now - before) * rr).unwrap().sample(&mut rng);
            writeln!(text, "outcome {i},{role},{look},{observed},{:.4}", now - before).unwrap();
        }
    }
    text
}

/// One outcome over 12 looks, by sex and site.
pub fn levels(sites: usize) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let mut text = String::from("look,site,sex,observed,expected\n");
    for row in 0..12 * 2 * sites {
        let observed = Poisson::new(0.6).unwrap().sample(&mut rng);
        writeln!(
            text,
            "{},site {},{},{observed},0.5",
            1 + row / 2 / sites,
            row / 2 % sites,
            ["F", "M"][row % 2]
        )
        .unwrap();
    }
    text
}

/// The first `weeks` of two years, with 20 outcomes and 50 controls in six age groups and two sexes.
/// Each series expects from 5 to 500 events in all.
pub fn stratified(weeks: usize) -> String {
    const AGES: [&str; 6] = ["0-11", "12-17", "18-29", "30-49", "50-64", "65+"];
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let bias = Normal::new(0.2, 0.3_f64).unwrap();
    let risks: Vec<f64> = (0..70).map(|_| bias.sample(&mut rng).exp()).collect();
    let mut text = String::from("outcome,role,week,age_group,sex,observed,expected\n");
    for week in 1..=weeks {
        for (series, rr) in risks.iter().enumerate() {
            let (role, rank) = match series.checked_sub(20) {
                None => ("outcome", (series as f64 + 0.5) / 20.0),
                Some(control) => ("negative-control", control as f64 / 50.0),
            };
            for stratum in 0..12 {
                let mean = 5.0 * 100_f64.powf(rank) / (104.0 * 12.0);
                let expected = mean * rng.random_range(0.5..1.5);
                let observed = Poisson::new(expected * rr).unwrap().sample(&mut rng);
                let group = format!("{},{}", AGES[stratum / 2], ["F", "M"][stratum % 2]);
                writeln!(text, "outcome {series},{role},{week},{group},{observed},{expected:.6}")
                    .unwrap();
            }
        }
    }
    text
}
