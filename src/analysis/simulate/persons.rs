//! Synthetic person-level tables: a year of history, and then the study.

use super::scenario::{Truth, poisson, season, truths, uptake};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::routes::later_doses::stated_intervals;
use crate::settings::{Key, Settings};
use crate::stats::generator;
use crate::study::calendar::{DAYS_PER_YEAR, calendar, day_of};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use std::fmt::Write;

const HISTORY_DAYS: i32 = 365;
/// Per 100,000 person-years.
const USUAL_RATE: f64 = 1000.0;
const COVERAGE: f64 = 0.8;
/// The rates of women and men, relative to their mean.
const BY_SEX: [f64; 2] = [0.8, 1.2];
const VISITS_EACH: f64 = 1.5;
const MOST_DRAWS: f64 = 5e7;

/// The name and the text of each CSV file.
pub type Tables = Vec<(&'static str, String)>;

/// Draws the tables, and returns them with the truth about each outcome.
pub fn persons(settings: &Settings) -> Result<(Tables, Vec<Truth>)> {
    let count = settings.persons.unwrap_or(1) as u32;
    let window = settings.window_for("")?;
    let days = 7 * settings.weeks as i32;
    let start = day_of(settings.start.unwrap_or(jiff::civil::date(2025, 1, 1)));
    let dates: Vec<String> =
        (-HISTORY_DAYS..days).map(|day| calendar(start + day).to_string()).collect();
    let date = |day: i32| &dates[(day + HISTORY_DAYS) as usize];
    let mut rng = generator(settings.seed, 0);
    let truths = truths(settings, &mut rng);
    // Events are drawn at an outcome's highest rate, and thinned to that of their person and day.
    let ceiling = |truth: &Truth| {
        BY_SEX[1]
            * (1.0 + settings.seasonality)
            * settings.season_factors.iter().copied().fold(1.0, f64::max)
            * settings.drift.max(1.0)
            * (truth.rr * truth.bias.exp()).max(1.0)
    };
    let person_years = f64::from(count) * f64::from(HISTORY_DAYS + days) / DAYS_PER_YEAR;
    let draws = |truth: &Truth| {
        settings.rate.unwrap_or(USUAL_RATE) / 1e5 * person_years * truth.frequency * ceiling(truth)
    };
    if truths.iter().map(draws).sum::<f64>() > MOST_DRAWS {
        return Err(Error::new(Concern::Setting, "there would be too many events to write")
            .remedy(say![
                "Lower ",
                Key::Persons.ask(),
                ", ",
                Key::Rate.ask(),
                " or the number of outcomes."
            ]));
    }
    if settings.delay > 0.0 {
        return Err(Error::new(Concern::Setting, "person-level records have no reporting delay")
            .remedy(say!["Drop ", Key::Delay.reset(), ", or ", Key::Persons.reset(), "."]));
    }
    let weeks = WeightedIndex::new(uptake(settings)).map_err(|_| {
        Error::new(Concern::Setting, "nobody would be vaccinated").remedy(say![
            "Change ",
            Key::Uptake.ask(),
            "."
        ])
    })?;
    let mut tables = [
        ("persons.csv", "person_id,birth_date,sex,start_date,end_date\n"),
        ("vaccinations.csv", "person_id,date,vaccine,dose\n"),
        ("visits.csv", "person_id,date\n"),
        ("events.csv", "person_id,outcome,date\n"),
        ("outcomes.csv", "outcome,role\n"),
    ]
    .map(|(name, header)| (name, header.to_owned()));
    let [persons, vaccinations, visits, events, outcomes] = tables.each_mut().map(|(_, text)| text);
    let intervals = stated_intervals(settings);
    let mut doses = Vec::new();
    for person in 0..count {
        let birth = calendar(start - HISTORY_DAYS - rng.random_range(0..85 * 365));
        let sex = ["F", "M"][person as usize % 2];
        let _ =
            writeln!(persons, "{person},{birth},{sex},{},{}", date(-HISTORY_DAYS), date(days - 1));
        let dose = rng
            .random_bool(COVERAGE)
            .then(|| 7 * rng.sample(&weeks) as i32 + rng.random_range(0..7));
        let series = dose.map_or_else(Vec::new, |first| series_from(first, &intervals, days));
        for (number, &day) in (1..).zip(&series) {
            let _ = writeln!(vaccinations, "{person},{},Synthetic vaccine,{number}", date(day));
        }
        for _ in 0..poisson(VISITS_EACH, &mut rng) {
            let _ = writeln!(visits, "{person},{}", date(rng.random_range(-HISTORY_DAYS..days)));
        }
        doses.push(series);
    }
    for truth in &truths {
        let _ = writeln!(outcomes, "{},{}", truth.name, truth.role.word());
        for _ in 0..poisson(draws(truth), &mut rng) {
            let person = rng.random_range(0..count) as usize;
            let day = rng.random_range(-HISTORY_DAYS..days);
            let latest = doses[person].iter().rfind(|&&dose| dose <= day).or(doses[person].first());
            let effect = if latest.is_some_and(|dose| window.contains(day - dose)) {
                truth.rr * truth.bias.exp()
            } else {
                1.0
            };
            let drift = if day < 0 { 1.0 } else { settings.drift };
            let rate = BY_SEX[person % 2] * season(settings, f64::from(day) / 7.0) * drift * effect;
            if rng.random::<f64>() * ceiling(truth) < rate {
                let _ = writeln!(events, "{person},{},{}", truth.name, date(day));
            }
        }
    }
    Ok((tables.into(), truths))
}

/// Returns the days of a person's doses before the day `end`.
fn series_from(first: i32, intervals: &[i32], end: i32) -> Vec<i32> {
    let mut days = vec![first];
    for (n, interval) in intervals.iter().enumerate() {
        days.push(days[n] + interval);
    }
    days.retain(|&day| day < end);
    days
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_doses_follow_at_their_intervals_until_the_end() {
        assert_eq!(series_from(5, &[21, 100], 127), [5, 26, 126]);
        assert_eq!(series_from(5, &[21, 100], 126), [5, 26]);
    }
}
