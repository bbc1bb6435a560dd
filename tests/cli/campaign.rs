//! One synthetic campaign with every trouble at once, from its raw reports to its verdicts.
//!
//! It has two brands, second doses that cut windows short, rates from few events, counts that come
//! in clusters, late reports, reports that are withdrawn, and doses that are entered late.

use crate::desk::{Desk, at, number};
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Geometric, Poisson};
use serde_json::Value;
use std::fmt::Write;

const WEEKS: usize = 16;
const DAYS: usize = 7 * WEEKS;
const BRANDS: [&str; 2] = ["Alpha", "Beta"];
const WINDOW: usize = 28;
const INTERVAL: usize = 21;
const RETURNING: f64 = 0.85;
/// The chance that a report which is still to come arrives on a given day.
const ARRIVAL: f64 = 0.125;

/// Events per person-day, and the person-years behind each published rate.
const RATE: f64 = 1e-5;
const HISTORY_YEARS: f64 = 20_000.0;
const OUTCOMES: [&str; 8] = ["Planted", "Uneven", "Ague", "Cough", "Gout", "Itch", "Palsy", "Stye"];
const PLANTED_RR: f64 = 3.0;
const DISPERSION: f64 = 4.0;

fn day(day: usize) -> Date {
    date(2025, 1, 6) + jiff::Span::new().days(day as i64)
}

/// Returns the doses given on a day, which are the same throughout its week.
fn doses(brand: usize, dose: usize, day: usize) -> f64 {
    match dose {
        1 => 200.0 * [2.0, 1.0][brand] * (day / 7 + 2).min(WEEKS + 2 - day / 7) as f64,
        _ => day.checked_sub(INTERVAL).map_or(0.0, |first| RETURNING * doses(brand, 1, first)),
    }
}

/// Returns the people who are at risk on a day from a dose given `after` days before.
fn at_risk(brand: usize, dose: usize, onset: usize, after: usize) -> f64 {
    let staying = if dose == 1 && after >= INTERVAL { 1.0 - RETURNING } else { 1.0 };
    onset.checked_sub(after).map_or(0.0, |given| staying * doses(brand, dose, given))
}

/// Returns each dose and day of its window.
fn exposures() -> impl Iterator<Item = (usize, usize)> + Clone {
    [1, 2].into_iter().flat_map(|dose| (1..=WINDOW).map(move |after| (dose, after)))
}

fn person_days(brand: usize, onset: usize) -> f64 {
    exposures().map(|(dose, after)| at_risk(brand, dose, onset, after)).sum()
}

struct Report {
    outcome: &'static str,
    brand: usize,
    dose: usize,
    vaccinated: usize,
    onset: usize,
    received: usize,
    /// It was a mistake, and leaves the list two weeks after it came.
    is_withdrawn: bool,
}

impl Report {
    fn is_listed(&self, today: usize) -> bool {
        self.received <= today && !(self.is_withdrawn && self.received + 14 <= today)
    }
}

fn poisson(rng: &mut ChaCha8Rng, mean: f64) -> u64 {
    Poisson::new(mean).map_or(0, |law| law.sample(rng) as u64)
}

fn reports_of_week(
    rng: &mut ChaCha8Rng,
    outcome: &'static str,
    brand: usize,
    week: usize,
) -> Vec<Report> {
    let onsets = 7 * week..7 * week + 7;
    let shape = RATE * onsets.clone().map(|onset| person_days(brand, onset)).sum::<f64>()
        / (DISPERSION - 1.0);
    let factor = match (outcome, brand) {
        ("Planted", 0) => PLANTED_RR,
        ("Uneven", _) => Gamma::new(shape, shape.recip()).unwrap().sample(rng),
        _ => 1.0,
    };
    let mut reports = Vec::new();
    for (onset, (dose, after)) in
        onsets.flat_map(|day| exposures().map(move |exposure| (day, exposure)))
    {
        for _ in 0..poisson(rng, factor * RATE * at_risk(brand, dose, onset, after)) {
            let received = onset + Geometric::new(ARRIVAL).unwrap().sample(rng) as usize;
            let is_withdrawn = rng.random_bool(0.01);
            let vaccinated = onset - after;
            reports.push(Report {
                outcome,
                brand,
                dose,
                vaccinated,
                onset,
                received,
                is_withdrawn,
            });
        }
    }
    reports
}

/// Writes the files as they stand at the end of a week. A tenth of its doses is not yet entered.
fn write_files(desk: &Desk, reports: &[Report], weeks: usize) {
    let mut list =
        String::from("report_id,vaccine,dose,vaccination_date,onset_date,report_date,reactions\n");
    for (id, report) in
        reports.iter().enumerate().filter(|(_, report)| report.is_listed(7 * weeks - 1))
    {
        let [vaccinated, onset, received] =
            [report.vaccinated, report.onset, report.received].map(day);
        let brand = BRANDS[report.brand];
        let dose = report.dose;
        let outcome = report.outcome;
        writeln!(list, "r{id},{brand},{dose},{vaccinated},{onset},{received},{outcome}").unwrap();
    }
    let mut table = String::from("week_starting,vaccine,dose,doses\n");
    for week in 0..weeks {
        for (brand, dose) in [(0, 1), (0, 2), (1, 1), (1, 2)] {
            let entered = if week + 1 == weeks { 0.9 } else { 1.0 };
            let given = (entered * 7.0 * doses(brand, dose, 7 * week)).round();
            writeln!(table, "{},{},{dose},{given}", day(7 * week), BRANDS[brand]).unwrap();
        }
    }
    desk.put("list.csv", list).put("doses.csv", table);
}

struct Campaign {
    desk: Desk,
    reports: Vec<Report>,
    /// The events behind each outcome's published rate.
    history: Vec<u64>,
}

impl Campaign {
    /// Plans in the fifth week, and records every week from then on.
    fn followed(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut reports = Vec::new();
        for (outcome, brand) in
            OUTCOMES.into_iter().flat_map(|outcome| [(outcome, 0), (outcome, 1)])
        {
            (0..WEEKS).for_each(|week| reports.extend(reports_of_week(rng, outcome, brand, week)));
        }
        let history = OUTCOMES.map(|_| poisson(rng, RATE * HISTORY_YEARS * 365.25)).to_vec();
        let rates =
            OUTCOMES.iter().zip(&history).map(|(name, n)| format!("{name},{n},{HISTORY_YEARS}\n"));
        let desk = Desk::new();
        desk.put(
            "rates.csv",
            format!("outcome,events,person_years\n{}", rates.collect::<Vec<_>>().concat()),
        );
        write_files(&desk, &reports, 5);
        desk.text(
            "init list.csv --doses doses.csv --rates rates.csv --each-reaction --by vaccine \
             --risk-window 1-28 --dose-interval 21 --model conditional --rule spending \
             --max-expected 120",
        );
        let uneven = format!("[outcomes.Uneven]\nmodel = \"poisson\"\ndispersion = {DISPERSION}\n");
        desk.put("study.toml", desk.read("study.toml") + &uneven);
        for weeks in 5..=WEEKS {
            write_files(&desk, &reports, weeks);
            desk.text("record study.toml");
        }
        Self { desk, reports, history }
    }

    /// Checks one series' latest figures against what truly happened.
    fn check(&self, series: &Value, review: &Value) {
        let name = series["series"].as_str().unwrap();
        let outcome = OUTCOMES.iter().position(|&known| series["name"] == known).unwrap();
        let brand = BRANDS.iter().position(|&known| series["by"]["vaccine"] == known).unwrap();
        let latest = series["looks"].as_array().unwrap().last().unwrap();
        let is_of_series =
            |report: &&Report| report.outcome == OUTCOMES[outcome] && report.brand == brand;
        let listed =
            self.reports.iter().filter(is_of_series).filter(|report| report.is_listed(DAYS - 1));
        assert_eq!(latest["observed"], listed.count(), "{name}");

        let in_hand = |onset: usize| 1.0 - (1.0 - ARRIVAL).powi((DAYS - onset) as i32);
        let time: f64 = (0..DAYS).map(|onset| person_days(brand, onset) * in_hand(onset)).sum();
        let published = self.history[outcome] as f64 / (HISTORY_YEARS * 365.25);
        let error = number(latest, "expected") / (published * time) - 1.0;
        assert!(error.abs() < 0.02, "{name}: the expected count is off by {error}");

        let given = |day: usize| doses(brand, 1, day) + doses(brand, 2, day);
        let entered = (0..DAYS).map(given).sum::<f64>() - 0.7 * given(DAYS - 1);
        assert!((number(latest, "doses") - entered).abs() < 1.0, "{name}");
        assert!(number(latest, "maxsprt.alpha_spent") <= 0.05, "{name}");
        assert!(series["doubts"].to_string().contains("doses-revised"), "{name}");
        assert_eq!(review["series"], name);
    }
}

fn covers(value: &Value, [lower, upper]: [&str; 2], truth: f64) -> bool {
    (number(value, lower)..=number(value, upper)).contains(&truth)
}

#[test]
fn every_figure_of_a_troubled_campaign_agrees_with_the_truth() {
    let campaign = Campaign::followed(1);
    campaign.desk.text("verify study.toml");
    let results = campaign.desk.json("analyze study.toml --recorded");
    let reviews = campaign.desk.json("review study.toml --recorded");
    let all = results["outcomes"].as_array().unwrap();
    assert_eq!(all.len(), 2 * OUTCOMES.len());
    // A person's doses give 28 days each, less days 21 to 28 of the first if a second follows.
    let days_per_dose = (28.0 + RETURNING * (28.0 - 8.0)) / (1.0 + RETURNING);
    let mut false_alarms = 0;
    let mut misses = 0;
    for (series, review) in all.iter().zip(reviews["outcomes"].as_array().unwrap()) {
        campaign.check(series, review);
        let is_planted = series["series"] == "Planted (vaccine Alpha)";
        let has_signal = !at(series, "first_signal.maxsprt").is_null();
        let rr = if is_planted { PLANTED_RR } else { 1.0 };
        let latest = series["looks"].as_array().unwrap().last().unwrap();
        let per_million = 1e6 * (rr - 1.0) * RATE * days_per_dose;
        let is_covered = covers(latest, ["rr_lower", "rr_upper"], rr)
            && covers(&review["excess"], ["per_million_lower", "per_million_upper"], per_million);
        assert!(!is_planted || (has_signal && is_covered), "{}", review["excess"]);
        false_alarms += usize::from(has_signal && !is_planted);
        misses += usize::from(!is_covered);
    }
    // Of 15 chances of 5%, four or more come up once in 180 times.
    assert!(false_alarms <= 3 && misses <= 3, "{false_alarms} false alarms, {misses} misses");
}
