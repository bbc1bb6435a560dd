//! Draws synthetic studies of counts from the settings.

use crate::analysis::{dispersion, plan};
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::routes::later_doses::stated_intervals;
use crate::settings::{Dating, Key, Model, Settings, Uptake, Window};
use crate::stats::{Exposure, generator};
use crate::study::calendar::{DAYS_PER_YEAR, Day, Span};
use crate::study::expected::Delay;
use crate::study::next_dose::full_series;
use crate::study::person_time::Given;
use crate::study::{Days, Kind, LookUnit, Observation, Period, Role, Series, Study};
use crate::text::plain;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Gamma, Poisson, StandardNormal};

/// What a week adds when neither a size nor a rate is given.
const USUAL_SIZE: f64 = 2.0;
const MOST_EVENTS: f64 = 1e8;
const MOST_CELLS: u64 = 2_000_000;

/// Draws a Poisson count, which is 0 if the mean is not positive.
pub fn poisson(mean: f64, rng: &mut ChaCha8Rng) -> u64 {
    Poisson::new(mean).map_or(0, |law| rng.sample::<f64, _>(law) as u64)
}

/// Returns the factor on the background rate: a wave that peaks as the study begins, times any
/// steps.
pub fn season(settings: &Settings, week: f64) -> f64 {
    let years = week * 7.0 / DAYS_PER_YEAR;
    let steps = &settings.season_factors;
    let step = steps.get((years.rem_euclid(1.0) * steps.len() as f64) as usize).or(steps.last());
    (1.0 + settings.seasonality * (std::f64::consts::TAU * years).cos()) * step.unwrap_or(&1.0)
}

/// Returns each week's vaccinations, relative to the mean week.
pub fn uptake(settings: &Settings) -> Vec<f64> {
    let weeks = settings.weeks as f64;
    let height = |week: u64| {
        let week = week as f64 + 0.5;
        let part = week / weeks;
        match settings.uptake {
            Uptake::Even => 1.0,
            Uptake::Wave => part * (1.0 - part).powi(3),
            Uptake::Rising => part,
            Uptake::Seasonal => season(settings, week),
        }
    };
    let total: f64 = (0..settings.weeks).map(height).sum();
    (0..settings.weeks).map(|week| height(week) * weeks / total).collect()
}

/// One simulated outcome as it truly is.
#[derive(Debug, Clone)]
pub struct Truth {
    pub name: String,
    pub role: Role,
    pub rr: f64,
    /// On the log scale.
    pub bias: f64,
    /// The outcome's rate over that in the settings.
    pub frequency: f64,
}

/// Draws the bias and the frequency of each outcome, and then of each negative control.
pub fn truths(settings: &Settings, rng: &mut ChaCha8Rng) -> Vec<Truth> {
    let effects = if settings.true_rr.is_empty() { &[1.0][..] } else { &settings.true_rr };
    let outcomes = effects.iter().flat_map(|&rr| (0..settings.outcomes).map(move |_| rr));
    let outcomes = outcomes
        .enumerate()
        .map(|(i, rr)| (format!("Synthetic outcome {}", i + 1), Role::Outcome, rr));
    let controls = (1..=settings.negative_controls)
        .map(|i| (format!("Synthetic control {i}"), Role::NegativeControl, 1.0));
    let truth = |(name, role, rr)| {
        let bias: f64 = rng.sample(StandardNormal);
        let frequency: f64 = rng.sample(StandardNormal);
        let spread = if role == Role::Outcome { 0.0 } else { settings.rate_spread };
        Truth {
            name,
            role,
            rr,
            bias: settings.true_bias_mean + settings.true_bias_sd * bias,
            frequency: (spread * frequency).exp(),
        }
    };
    outcomes.chain(controls).map(truth).collect()
}

/// Returns what is reported in each week of what happens in each, when delays are geometric with
/// this mean.
fn reported(happening: &[f64], weeks: &[Span], mean: f64) -> Vec<f64> {
    let shares: Vec<f64> =
        (1..=weeks.len() as i32).map(|n| 1.0 - (mean / (1.0 + mean)).powi(n)).collect();
    // The window has no bearing on counts that are dated by report.
    Delay::new(&shares, 7).reported(happening, weeks, Dating::Report, Window::USUAL)
}

/// Returns the person-days that count in each week, when a mean week has one first dose. Everyone
/// comes back for each later dose.
fn person_days(settings: &Settings, weeks: &[Span]) -> Result<Vec<f64>> {
    let window = settings.window_for("")?;
    let doses = uptake(settings);

    let given: Vec<Given> =
        weeks.iter().zip(doses).map(|(&days, doses)| Given { days, doses }).collect();
    let mut total = vec![0.0; weeks.len()];
    for dosing in full_series(given, &stated_intervals(settings)) {
        let days = match settings.counted_by {
            Some(Dating::Vaccination) => dosing.whole_windows(window, weeks),
            _ => dosing.days_at_risk(window, weeks),
        };
        for (total, days) in total.iter_mut().zip(days) {
            *total += days;
        }
    }
    if total.iter().any(|&days| days > 0.0) {
        return Ok(total);
    }
    let problem = format!(
        "the study ends before day {}, when the first dose comes to be at risk",
        window.first
    );
    let remedy = say!["Raise ", Key::Weeks.ask(), ", or change ", Key::RiskWindow.ask(), "."];
    Err(Error::new(Concern::Setting, problem).remedy(remedy))
}

/// Returns what each week adds under the comparator: expected events, or events in both windows.
fn sizes(settings: &Settings, z: Option<f64>, weeks: &[Span]) -> Result<Vec<f64>> {
    let (days, per_day) = match (settings.size_per_week, settings.rate, settings.doses_per_week) {
        (None, Some(rate), Some(doses)) => (
            person_days(settings, weeks)?,
            rate / 1e5 / DAYS_PER_YEAR * doses * (1.0 + z.unwrap_or(0.0)),
        ),
        // Looks of one stated size, as the published experiments have them, say nothing of doses.
        (size, None, None) if settings.uptake == Uptake::Even => {
            return Ok(vec![size.unwrap_or(USUAL_SIZE); weeks.len()]);
        }
        (size, None, None) => {
            let days = person_days(settings, weeks)?;
            let mean = days.iter().sum::<f64>() / weeks.len() as f64;
            (days, size.unwrap_or(USUAL_SIZE) / mean)
        }
        _ => {
            return Err(Error::new(
                Concern::Setting,
                "the size of the study is given by halves, or twice",
            )
            .remedy(say![
                "Give ",
                Key::Rate.ask(),
                " with ",
                Key::DosesPerWeek.ask(),
                ", or ",
                Key::SizePerWeek.ask(),
                " alone."
            ]));
        }
    };
    Ok(days.iter().map(|days| days * per_day).collect())
}

/// What all the replicates of a simulation share.
#[derive(Debug, Clone)]
pub struct Scenario<'a> {
    settings: &'a Settings,
    /// The ratio of control to risk time, for binomial data.
    z: Option<f64>,
    weeks: Vec<Span>,
    /// The reports that each week brings on average when there is no effect or bias.
    arriving: Vec<f64>,
    /// Those that the comparator expects.
    expected: Vec<f64>,
}

/// One synthetic study, with the truth about each of its outcomes.
#[derive(Debug, Clone)]
pub struct Replicate {
    pub study: Study,
    pub truths: Vec<Truth>,
}

impl<'a> Scenario<'a> {
    /// Refuses a study that is too large, or whose plan is impossible.
    pub fn new(settings: &'a Settings) -> Result<Self> {
        let z = match settings.model {
            Some(Model::Conditional) => {
                return Err(Error::new(
                    Concern::Setting,
                    "simulated counts are Poisson or binomial",
                )
                .remedy(say![
                    "Change ",
                    Key::Model.ask(),
                    ", or simulate ",
                    Key::Persons.ask(),
                    "."
                ]));
            }
            Some(Model::Binomial) => Some(settings.z.unwrap_or(1.0)),
            Some(Model::Poisson) => None,
            None => settings.z,
        };
        let weeks: Vec<Span> =
            (0..settings.weeks as Day).map(|week| Span::starting(7 * week, 7)).collect();
        let sizes = sizes(settings, z, &weeks)?;
        let outcomes =
            settings.outcomes * settings.true_rr.len().max(1) as u64 + settings.negative_controls;
        if sizes.iter().sum::<f64>() > MOST_EVENTS || outcomes * settings.weeks > MOST_CELLS {
            let remedy = format!(
                "Keep to {} expected events for an outcome, \
                 and {MOST_CELLS} weeks over all outcomes.",
                plain(MOST_EVENTS)
            );
            return Err(
                Error::new(Concern::Setting, "the study is too large to simulate").remedy(remedy)
            );
        }
        let model = z.map_or(Exposure::Poisson { expected: 1.0 }, |z| Exposure::binomial(1, z));
        plan::limit(settings, &dispersion::exposure(settings, model)?)?;
        let real = |(week, size): (usize, &f64)| {
            size * settings.drift * season(settings, week as f64 + 0.5)
        };
        let happening: Vec<f64> = sizes.iter().enumerate().map(real).collect();
        let arriving = reported(&happening, &weeks, settings.delay);
        let expected =
            if settings.allow_for_delay { reported(&sizes, &weeks, settings.delay) } else { sizes };
        Ok(Self { settings, z, weeks, arriving, expected })
    }

    /// Draws one replicate. The same seed and number always give the same study.
    pub fn draw(&self, replicate: u64) -> Replicate {
        let mut rng = generator(self.settings.seed, replicate);
        let truths = truths(self.settings, &mut rng);
        let outcome = |truth: &Truth| Series {
            name: truth.name.clone(),
            role: truth.role,
            looks: self.looks(truth, &mut rng).into_iter().map(Some).collect(),
            ..Series::default()
        };
        let period = |(t, &span): (usize, &Span)| Period {
            label: (t + 1).to_string(),
            days: Days::Numbered(span),
        };
        let study = Study {
            name: "synthetic study".into(),
            kind: if self.z.is_some() { Kind::Binomial } else { Kind::Poisson },
            periods: self.weeks.iter().enumerate().map(period).collect(),
            look_noun: LookUnit::Week,
            outcomes: truths.iter().map(outcome).collect(),
            ..Study::default()
        };
        Replicate { study, truths }
    }

    fn looks(&self, truth: &Truth, rng: &mut ChaCha8Rng) -> Vec<Observation> {
        let effect = truth.rr * truth.bias.exp();
        let mut observed = 0;
        let mut total = 0.0_f64;
        let look = |(arriving, expected): (&f64, &f64)| {
            let reported = arriving * truth.frequency;
            let expected = expected * truth.frequency;
            let Some(z) = self.z else {
                observed += poisson(self.uneven(reported, rng) * effect, rng);
                total += expected;
                return Observation::of_counts(observed, Exposure::Poisson { expected: total });
            };
            // The test conditions on the number of events, so only their split is random.
            let new = (total + reported).round() - total.round();
            total += reported;
            observed +=
                Binomial::new(new as u64, effect / (effect + z)).map_or(0, |law| rng.sample(law));
            Observation::of_counts(observed, Exposure::binomial(total.round() as u64, z))
        };
        self.arriving.iter().zip(&self.expected).map(look).collect()
    }

    /// Draws the mean of a period's count so that the count has the settings' dispersion.
    fn uneven(&self, mean: f64, rng: &mut ChaCha8Rng) -> f64 {
        let odds = dispersion::of(self.settings).map(|dispersion| dispersion - 1.0);
        odds.and_then(|odds| Gamma::new(mean / odds, odds).ok()).map_or(mean, |law| rng.sample(law))
    }

    /// Returns the ratio of control to risk time, if the counts are binomial.
    pub fn z(&self) -> Option<f64> {
        self.z
    }
}
