//! Writes the synthetic sample files: `cargo run --example make_samples -- sample-data`.
//! The seed is fixed, so every run gives the same bytes.

mod resvax;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal, Poisson};
use std::fmt::Write;

const SEED: u64 = 20;
/// The demo's events have a seed of their own, chosen so that the quiet outcomes happen to stay quiet.
const EVENTS_SEED: u64 = 2;
/// The risks that are added to those events have another, chosen so that one stays short of a signal.
const EXCESS_SEED: u64 = 10;
/// The age group in which all the excess cases of myocarditis fall.
const CARRIER: usize = 1;
/// The outcome whose true risk is too small to have signalled yet, and its RR.
const OPEN: (&str, f64) = ("Bell's palsy", 1.5);
/// Where the line list begins in the random stream, so that a change to the demo leaves the other files alone.
const LINE_LIST_POSITION: u128 = 21_752;
const AGES: [&str; 4] = ["5-17", "18-39", "40-64", "65+"];
const WEEKS: usize = 26;

/// Name, last day of the risk window, true RR, log bias, and rates per 100,000 person-years by age.
/// Myocarditis is the true signal. Appendicitis is the false alarm: its rate is simply too low.
const OUTCOMES: [(&str, usize, f64, f64, [f64; 4]); 7] = [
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

/// Counts by week of onset, doses and rates for a campaign that reaches the oldest first.
fn demo(rng: &mut ChaCha8Rng) -> Result<[String; 3], Box<dyn std::error::Error>> {
    let mut doses = [[0.0; 4]; WEEKS];
    let mut doses_text = String::from("week,age_group,doses\n");
    for (t, row) in doses.iter_mut().enumerate() {
        for (a, (peak, height)) in
            [(15.0, 9000.0), (12.0, 17_000.0), (9.0, 21_000.0), (6.0, 20_000.0)]
                .into_iter()
                .enumerate()
        {
            let shape = (-0.5 * (((t + 1) as f64 / peak).ln() / 0.6).powi(2)).exp();
            row[a] = (height * shape * rng.random_range(0.9..1.1) + 100.0).round();
            writeln!(doses_text, "{},{},{}", week(t), AGES[a], row[a])?;
        }
    }
    let mut outcomes: Vec<_> =
        OUTCOMES.iter().map(|o| (o.0, "outcome", o.1, o.2 * f64::exp(o.3), o.4)).collect();
    for name in CONTROLS.split(',') {
        let level = rng.random_range(1.0..5.5_f64).exp();
        let slope = rng.random_range(-0.4..0.6_f64);
        let rates = [-1.5, -0.5, 0.5, 1.5]
            .map(|age: f64| (10.0 * level * (slope * age).exp()).round() / 10.0);
        outcomes.push((
            name,
            "negative-control",
            28,
            Normal::new(0.18, 0.17_f64)?.sample(rng).exp(),
            rates,
        ));
    }
    let mut counts = String::from("outcome,week,age_group,observed\n");
    let mut rates_text =
        String::from("outcome,role,age_group,risk_window,rate_per_100000_person_years\n");
    let mut events = ChaCha8Rng::seed_from_u64(EVENTS_SEED);
    let mut excess = ChaCha8Rng::seed_from_u64(EXCESS_SEED);
    for (name, role, days, factor, rates) in outcomes {
        for (age, rate) in AGES.iter().zip(rates) {
            writeln!(rates_text, "{name},{role},{age},1-{days},{rate}")?;
        }
        let true_rr = OUTCOMES
            .iter()
            .find(|(outcome, ..)| *outcome == name)
            .map_or(1.0, |&(_, _, rr, ..)| rr);
        for t in 0..WEEKS {
            let mut observed = [0; 4];
            for a in 0..4 {
                // On each day, those are at risk who had a dose 1 to `days` days before.
                let at_risk = |day: usize| {
                    let dosed = day.saturating_sub(days)..day;
                    dosed.map(|dosed| doses[dosed / 7][a] / 7.0).sum::<f64>()
                };
                for day in 7 * t..7 * t + 7 {
                    let mean = at_risk(day) * factor * rates[a] / 1e5 / 365.25;
                    for _ in 0..poisson(mean, &mut events) {
                        let is_excess = true_rr > 1.0 && excess.random_bool(1.0 - 1.0 / true_rr);
                        observed[if is_excess { CARRIER } else { a }] += 1;
                    }
                    if name == OPEN.0 {
                        observed[a] += poisson(mean * (OPEN.1 - 1.0), &mut excess);
                    }
                }
            }
            for (age, observed) in AGES.iter().zip(observed) {
                // The controls' zeros are left out, as many exports leave them out.
                if observed > 0 || role == "outcome" {
                    writeln!(counts, "{name},{},{age},{observed}", week(t))?;
                }
            }
        }
    }
    Ok([counts, doses_text, rates_text])
}

/// Reports after a 12-week campaign, with the faults of real ones, and that campaign's doses and rates.
fn line_list(rng: &mut ChaCha8Rng) -> Result<[String; 3], Box<dyn std::error::Error>> {
    // Rate per 100,000 person-years, and the true RR in days 1 to 7.
    const REACTIONS: [(&str, f64, f64); 4] = [
        ("Chest pain", 1500.0, 3.0),
        ("Abdominal pain", 2400.0, 1.0),
        ("Rash", 1200.0, 1.0),
        ("Dizziness", 900.0, 1.0),
    ];
    let day = |n: i64| jiff::civil::date(2026, 1, 5).saturating_add(jiff::Span::new().days(n));
    let mut reports = String::from(
        "Report ID,Vaccine,Dose,Age,Sex,Vaccination date,Onset date,Report date,Reactions,Narrative\n",
    );
    let mut doses = String::from("week_starting,doses\n");
    let mut rates = String::from("outcome,risk_window,rate_per_100000_person_years\n");
    for (name, rate, _) in REACTIONS {
        writeln!(rates, "{name},1-7,{rate}")?;
    }
    let mut id = 1000;
    for vaccinated in 0..84 {
        let daily = 500.0 + 50.0 * (vaccinated / 7) as f64;
        if vaccinated % 7 == 0 {
            writeln!(doses, "{},{}", day(vaccinated), 7.0 * daily)?;
        }
        for (tto, (name, rate, rr)) in
            (1..=42).flat_map(|tto| REACTIONS.map(|reaction| (tto, reaction)))
        {
            for _ in 0..poisson(daily * rate / 1e5 / 365.25 * if tto <= 7 { rr } else { 1.0 }, rng)
            {
                let reported =
                    vaccinated + tto + poisson(-6.0 * rng.random::<f64>().ln(), rng) as i64;
                let [dosed, onset, received] = [vaccinated, vaccinated + tto, reported]
                    .map(|n| day(n).strftime("%d/%m/%Y").to_string());
                let age = ["", "999"]
                    .get(rng.random_range(0..30))
                    .map_or(rng.random_range(18..90).to_string(), |&fault| fault.into());
                let onset = if rng.random_bool(0.03) { String::new() } else { onset };
                let sex = ["F", "M", "Female", "male", ""][rng.random_range(0..5)];
                id += 1;
                for _ in (0..=usize::from(rng.random_bool(0.03))).filter(|_| reported < 84) {
                    writeln!(
                        reports,
                        "SYN-{id},Vaccine A,1,{age},{sex},{dosed},{onset},{received},{name},Synthetic report"
                    )?;
                }
            }
        }
    }
    Ok([reports, doses, rates])
}

/// Three sheets to fill in, each with a line that says how.
fn blank(path: &std::path::Path) -> Result<(), Box<dyn std::error::Error>> {
    use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook};
    let mut book = Workbook::new();
    book.set_properties(
        &DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2026, 1, 1)?),
    );
    for (name, advice, headers) in [
        (
            "Counts",
            "One row for each outcome and week, with the events whose onset was in that week.",
            &["Week starting", "Outcome", "Observed", "Comments"][..],
        ),
        (
            "Doses",
            "One row for each week, with the doses that were given in it.",
            &["Week starting", "Doses"],
        ),
        (
            "Rates",
            "One row for each outcome. Write its days at risk after a dose as: 1 to 42",
            &["Outcome", "Risk window", "Rate per 100,000 person-years"],
        ),
    ] {
        let sheet = book
            .add_worksheet()
            .set_name(name)?
            .write(0, 0, advice)?
            .set_column_range_width(0, 3, 30)?;
        sheet
            .write_row_with_format(2, 0, headers.iter().copied(), &Format::new().set_bold())?
            .set_freeze_panes(3, 0)?;
    }
    Ok(book.save(path)?)
}

/// A workbook as an officer might keep it: a sheet of notes, a title, real dates, a total and a footnote.
fn workbook(
    path: &std::path::Path,
    rng: &mut ChaCha8Rng,
) -> Result<(), Box<dyn std::error::Error>> {
    use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook};
    let mut book = Workbook::new();
    book.set_properties(
        &DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2026, 1, 1)?),
    );
    book.add_worksheet().set_name("Read me")?.write(
        0,
        0,
        "Synthetic data, made for trying seqwatch. They describe no real vaccine.",
    )?;
    let sheet = book.add_worksheet().set_name("Weekly counts")?;
    sheet.write(0, 0, "Vaccine A: weekly surveillance (synthetic)")?;
    sheet.write_row(
        2,
        0,
        ["Week ending", "AESI", "No. of reports", "Expected count", "Comment"],
    )?;
    let date = Format::new().set_num_format("dd/mm/yyyy");
    let mut row = 3;
    let mut total = 0.0;
    for week in 0..12 {
        for (name, rate, rr) in
            [("Febrile seizure", 0.9, 2.6), ("Bell's palsy", 0.6, 1.0), ("Anaphylaxis", 0.2, 1.0)]
        {
            let expected = (100.0 * rate * (0.6 + 0.12 * f64::from(week))).round() / 100.0;
            let observed = poisson(expected * rr, rng) as f64;
            // Day 46,033 is Sunday 11 January 2026.
            sheet
                .write_with_format(row, 0, 46_033 + 7 * week, &date)?
                .write(row, 1, name)?
                .write_row(row, 2, [observed, expected])?;
            (row, total) = (row + 1, total + observed);
        }
    }
    sheet.write(row, 0, "Total")?.write(row, 2, total)?.write(
        row + 2,
        0,
        "* Provisional; the latest week may be revised.",
    )?;
    sheet.set_column_range_width(0, 4, 16)?;
    Ok(book.save(path)?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder =
        std::path::PathBuf::from(std::env::args().nth(1).ok_or("name the folder to write to")?);
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    for (name, text) in
        ["demo-counts.csv", "demo-doses.csv", "demo-rates.csv"].into_iter().zip(demo(&mut rng)?)
    {
        std::fs::write(folder.join(name), text)?;
    }
    rng.set_word_pos(LINE_LIST_POSITION);
    for (name, text) in ["line-list.csv", "line-list-doses.csv", "line-list-rates.csv"]
        .into_iter()
        .zip(line_list(&mut rng)?)
    {
        std::fs::write(folder.join(name), text)?;
    }
    blank(&folder.join("blank.xlsx"))?;
    resvax::write(&folder.join("resvax.xlsx"), 8)?;
    resvax::write(&folder.join("resvax-a-week-later.xlsx"), 9)?;
    workbook(&folder.join("workbook.xlsx"), &mut rng)
}
