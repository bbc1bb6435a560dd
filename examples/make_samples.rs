//! Writes the synthetic sample files: `cargo run --example make_samples -- sample-data`.
//! The seed is fixed, so every run gives the same bytes.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal, Poisson};
use std::fmt::Write;

/// Chosen so that the quiet outcomes happen to stay quiet.
const SEED: u64 = 20;
const AGES: [&str; 4] = ["5-17", "18-39", "40-64", "65+"];
const WEEKS: usize = 26;

/// Name, last day of the risk window, true RR, log bias, and rates per 100,000 person-years by age.
/// Myocarditis is the true signal. Appendicitis is the false alarm: its rate is simply too low.
const OUTCOMES: [(&str, u32, f64, f64, [f64; 4]); 7] = [
    ("Myocarditis", 42, 3.2, 0.2, [6.0, 12.0, 9.0, 7.0]),
    ("Appendicitis", 42, 1.0, 0.3, [130.0, 120.0, 70.0, 45.0]),
    ("Bell's palsy", 42, 1.0, 0.05, [15.0, 25.0, 35.0, 45.0]),
    ("Guillain-Barré", 42, 1.0, 0.1, [0.8, 1.2, 2.0, 3.4]),
    ("Thrombocytopenia", 42, 1.0, 0.0, [4.0, 3.0, 5.0, 11.0]),
    ("Pulmonary embolism", 28, 1.0, -0.05, [1.5, 20.0, 55.0, 160.0]),
    ("Transverse myelitis", 42, 1.0, 0.1, [0.7, 1.5, 2.1, 1.9]),
];

const CONTROLS: &str = "Ankle sprain,Wrist fracture,Ingrown nail,Earwax blockage,Cataract,Gallstones,Kidney stone,\
    Inguinal hernia,Bunion,Carpal tunnel,Tennis elbow,Plantar wart,Dental caries,Varicose veins,Haemorrhoids,Acne,\
    Lipoma,Ganglion cyst,Dog bite,Burn of hand,Nosebleed,Stye,Myopia,Glaucoma,Nasal polyp,Deviated septum,Hammer toe,\
    Rib fracture,Meniscus tear,Rotator cuff tear,Trigger finger,Athlete's foot,Scabies,Head lice,Sunburn,Frostbite,\
    Umbilical hernia,Anal fissure,Hydrocele,Uterine fibroid,Sleep apnoea,Iron deficiency,Skin tag,Callus,\
    Corneal abrasion,Finger laceration,Insect sting,Tooth fracture,Clavicle fracture,Heel spur,Pilonidal cyst,\
    Sebaceous cyst,Colon polyp,Hiatus hernia,Actinic keratosis,Presbyopia,Osteoporosis,Scoliosis,Flat foot,Impetigo";

fn week(index: usize) -> String {
    let number = 36 + index;
    if number <= 52 { format!("2025-W{number}") } else { format!("2026-W{:02}", number - 52) }
}

fn poisson(mean: f64, rng: &mut ChaCha8Rng) -> u64 {
    Poisson::new(mean).map_or(0, |law| law.sample(rng) as u64)
}

/// Counts, doses and rates for a campaign that reaches the oldest first.
fn demo(rng: &mut ChaCha8Rng) -> Result<[String; 3], Box<dyn std::error::Error>> {
    let mut doses = [[0.0; 4]; WEEKS];
    let mut doses_text = String::from("week,age_group,doses\n");
    for (t, row) in doses.iter_mut().enumerate() {
        for (a, (peak, height)) in
            [(15.0, 9000.0), (12.0, 17_000.0), (9.0, 21_000.0), (6.0, 20_000.0)].into_iter().enumerate()
        {
            let shape = (-0.5 * (((t + 1) as f64 / peak).ln() / 0.6).powi(2)).exp();
            row[a] = (height * shape * rng.random_range(0.9..1.1) + 100.0).round();
            writeln!(doses_text, "{},{},{}", week(t), AGES[a], row[a])?;
        }
    }
    let mut outcomes: Vec<_> = OUTCOMES.iter().map(|o| (o.0, "outcome", o.1, o.2 * f64::exp(o.3), o.4)).collect();
    for name in CONTROLS.split(',') {
        let (level, slope) = (rng.random_range(1.0..5.5_f64).exp(), rng.random_range(-0.4..0.6_f64));
        let rates = [-1.5, -0.5, 0.5, 1.5].map(|age: f64| (10.0 * level * (slope * age).exp()).round() / 10.0);
        outcomes.push((name, "negative-control", 28, Normal::new(0.18, 0.17_f64)?.sample(rng).exp(), rates));
    }
    let mut counts = String::from("outcome,week,age_group,observed\n");
    let mut rates_text = String::from("outcome,role,age_group,risk_window,rate_per_100000_person_years\n");
    for (name, role, days, factor, rates) in outcomes {
        for (age, rate) in AGES.iter().zip(rates) {
            writeln!(rates_text, "{name},{role},{age},1-{days},{rate}")?;
        }
        for (t, a) in (0..WEEKS).flat_map(|t| (0..4).map(move |a| (t, a))) {
            let observed = poisson(factor * doses[t][a] * f64::from(days) * rates[a] / 1e5 / 365.25, rng);
            if observed > 0 {
                writeln!(counts, "{name},{},{},{observed}", week(t), AGES[a])?;
            }
        }
    }
    Ok([counts, doses_text, rates_text])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name the folder to write to")?);
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    for (name, text) in ["demo-counts.csv", "demo-doses.csv", "demo-rates.csv"].into_iter().zip(demo(&mut rng)?) {
        std::fs::write(folder.join(name), text)?;
    }
    Ok(())
}
