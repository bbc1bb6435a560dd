//! The pace of a series: what the periods to come will add, if they are like the last few.
//!
//! A dose *passes* as the days of its risk window go by, and brings its events as it does. See "The
//! outlook" in `docs/reference/methods.md`.

use super::calendar::Span;
use super::campaign::Reached;
use super::person_time::{Given, days_at_risk};
use super::{Cell, Series, Study};
use crate::settings::Window;
use crate::stats::Exposure;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The periods whose mean the future repeats.
pub const RECENT: usize = 4;

/// How fast a series and its campaign are growing.
///
/// An *amount* is expected events or, in a binomial series, all its events.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pace {
    /// The amount in each period that no doses explain.
    steady: f64,
    /// The amount that each dose of the whole campaign brings to this series in the end.
    per_dose: f64,
    /// The amount that the doses already given will bring, in each period to come.
    pending: Vec<f64>,
    /// The campaign's doses in each period.
    doses: f64,
    /// The doses already given that will pass, in each period to come.
    pending_doses: Vec<f64>,
    /// The share of a dose's window that passes in its own period, and in each one after.
    passing: Vec<f64>,
    /// Control over risk time, for the events to come.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub z: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_days: Option<i32>,
}

/// Where a series and its campaign will stand after a future period.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    /// The amount that will have been added since today.
    pub amount: f64,
    pub reached: Reached,
}

/// Returns the share of a dose's window that passes in its own period, and in each one after.
fn passing(window: Option<Window>, period_days: Option<i32>) -> Vec<f64> {
    let Some((window, days)) = window.zip(period_days) else { return vec![1.0] };
    let spans: Vec<Span> =
        (0..window.last.max(0) / days + 2).map(|lag| Span::starting(lag * days, days)).collect();
    let one_dose = [Given { days: spans[0], doses: 1.0 }];
    let share = |days: f64| days / f64::from(window.days());
    let mut shares: Vec<f64> =
        days_at_risk(&one_dose, window, &spans).into_iter().map(share).collect();
    // Days before the dose have passed as soon as it is given.
    shares[0] += 1.0 - shares.iter().sum::<f64>();
    shares
}

/// Returns the doses that pass in one period, which may come after the last that has doses.
fn passing_in(period: usize, doses: &[f64], passing: &[f64]) -> f64 {
    let of_lag = |(lag, share): (usize, &f64)| Some(share * doses.get(period.checked_sub(lag)?)?);
    passing.iter().enumerate().filter_map(of_lag).sum()
}

/// Returns the doses already given that will pass in each period to come.
fn still_to_pass(doses: &[f64], passing: &[f64]) -> Vec<f64> {
    (0..passing.len() - 1).map(|ahead| passing_in(doses.len() + ahead, doses, passing)).collect()
}

fn recent_mean(values: &[f64]) -> f64 {
    let recent = &values[values.len().saturating_sub(RECENT)..];
    (recent.iter().sum::<f64>() / recent.len().max(1) as f64).max(0.0)
}

fn amount_of(exposure: &Exposure) -> f64 {
    if matches!(exposure, Exposure::Binomial(_)) { exposure.size() } else { exposure.expected() }
}

/// What one stratum has added in each period.
#[derive(Clone)]
struct Past {
    amounts: Vec<f64>,
    doses: Vec<f64>,
}

impl Pace {
    /// Returns the pace as it was at a look. `None` if the series had no counts then.
    pub fn at(study: &Study, series: &Series, look: usize) -> Option<Self> {
        if let Some(Some(recorded)) = series.paces.get(look) {
            return Some(recorded.clone());
        }
        let exposure = series.exposure_at(look)?;
        let reached = series.reached_by_look();
        let cells = &series.cells[..series.cells.partition_point(|cell| cell.look <= look)];
        let in_cells: f64 = cells.iter().map(|cell| cell.expected).sum();
        let is_binomial = matches!(exposure, Exposure::Binomial(_));
        let has_every_period = series.paces.is_empty() && reached[look].periods == look as u64 + 1;
        let pace = if has_every_period && is_binomial {
            Self::of_strata(study, series, look, &[Past::of_events(study, series, look)])
        } else if has_every_period && (in_cells / exposure.expected() - 1.0).abs() < 1e-6 {
            Self::of_strata(study, series, look, &Past::by_stratum(study, cells, look))
        } else {
            Self::of_totals(series, &reached[..=look])
        };
        Some(Self {
            z: is_binomial.then(|| recent_z(series, look)).flatten(),
            period_days: study.period_days(),
            ..pace
        })
    }

    /// Returns the pace from what each stratum has added, period by period.
    fn of_strata(study: &Study, series: &Series, look: usize, strata: &[Past]) -> Self {
        let campaign = study.campaign.doses.get(..=look).unwrap_or_default();
        let passing = passing(series.paced_by, study.campaign.period_days);
        let mut pace = Self {
            doses: recent_mean(campaign),
            pending: vec![0.0; passing.len() - 1],
            pending_doses: still_to_pass(campaign, &passing),
            passing,
            ..Self::default()
        };
        for stratum in strata {
            pace.add(stratum);
        }
        // Doses that are known by the day pass a little sooner or later than even ones would.
        let now = series.reached_by_look()[look];
        let left = now.doses.zip(now.passed).map_or(0.0, |(given, passed)| given - passed);
        let even: f64 = pace.pending_doses.iter().sum();
        if even > 0.0 {
            for pending in pace.pending.iter_mut().chain(&mut pace.pending_doses) {
                *pending *= left.max(0.0) / even;
            }
        }
        pace
    }

    /// Adds one stratum's share of the pace.
    fn add(&mut self, stratum: &Past) {
        let passed = |period| passing_in(period, &stratum.doses, &self.passing);
        let passed = recent_mean(&(0..stratum.amounts.len()).map(passed).collect::<Vec<_>>());
        let amount = recent_mean(&stratum.amounts);
        if passed < 1e-9 {
            self.steady += amount;
            return;
        }
        // The ratio holds whatever cuts a window short, such as the next dose.
        let per_dose = amount / passed;
        if self.doses > 0.0 {
            self.per_dose += per_dose * recent_mean(&stratum.doses) / self.doses;
        }
        let to_pass = still_to_pass(&stratum.doses, &self.passing);
        for (pending, doses) in self.pending.iter_mut().zip(to_pass) {
            *pending += per_dose * doses.max(0.0);
        }
    }

    /// Returns the pace where single periods are not known, as with running totals.
    fn of_totals(series: &Series, reached: &[Reached]) -> Self {
        let look = reached.len() - 1;
        let now = reached[look];
        let amount_at = |look| series.exposure_at(look).map_or(0.0, amount_of);
        let is_long_ago = |&t: &usize| {
            reached[t].periods + RECENT as u64 <= now.periods && amount_at(t) < amount_at(look)
        };
        let from = (0..look).rfind(is_long_ago).filter(|&t| series.exposure_at(t).is_some());
        let then = from.map_or_else(Reached::default, |t| reached[t]);
        let periods = now.periods.saturating_sub(then.periods).max(1) as f64;
        let amount = amount_at(look) - from.map_or(0.0, amount_at);
        let grown = |of: fn(Reached) -> Option<f64>| {
            (of(now).unwrap_or(0.0) - of(then).unwrap_or(0.0)).max(0.0)
        };
        let given = grown(|at| at.doses);
        let passed = grown(|at| at.passed);
        let left = (now.doses.unwrap_or(0.0) - now.passed.unwrap_or(0.0)).max(0.0);
        if passed <= 0.0 {
            return Self { steady: amount / periods, passing: vec![1.0], ..Self::default() };
        }
        // The doses that have yet to pass show how many periods a dose waits.
        let wait = (left * periods / passed).round().min(520.0) as usize;
        let pending_doses = vec![left / wait.max(1) as f64; wait.max(1)];
        Self {
            per_dose: amount / passed,
            pending: pending_doses.iter().map(|doses| doses * amount / passed).collect(),
            doses: given / periods,
            pending_doses,
            passing: [vec![0.0; wait], vec![1.0]].concat(),
            ..Self::default()
        }
    }

    /// Returns the periods to come, without end. `speed` multiplies the pace, and no dose is given
    /// after `last_dose` in all.
    pub fn steps(&self, from: Reached, speed: f64, last_dose: f64) -> impl Iterator<Item = Step> {
        let mut given = Vec::new();
        let mut step = Step { amount: 0.0, reached: from };
        (0..).map(move |ahead: usize| {
            let room = last_dose - step.reached.doses.unwrap_or(0.0);
            let doses = (self.doses * speed).min(room).max(0.0);
            given.push(doses);
            let passing = passing_in(ahead, &given, &self.passing);
            let pending = |amounts: &[f64]| amounts.get(ahead).copied().unwrap_or(0.0);
            let added = self.steady * speed + pending(&self.pending) + self.per_dose * passing;
            step.amount += added.max(0.0);
            step.reached = Reached {
                periods: step.reached.periods + 1,
                doses: step.reached.doses.map(|total| total + doses),
                passed: step.reached.passed.map(|all| all + passing + pending(&self.pending_doses)),
            };
            step
        })
    }

    /// Returns whether doses are still being given.
    pub fn has_doses(&self) -> bool {
        self.doses > 0.0
    }
}

impl Past {
    /// Returns the past of each stratum. Cells with no doses make one stratum, which takes the
    /// campaign's.
    fn by_stratum(study: &Study, cells: &[Cell], look: usize) -> Vec<Self> {
        let none = Self { amounts: vec![0.0; look + 1], doses: vec![0.0; look + 1] };
        let has_doses = cells.iter().any(|cell| cell.doses.is_some());
        let mut strata = BTreeMap::<&[usize], Self>::new();
        for cell in cells {
            let levels = if has_doses { &cell.strata[..] } else { &[] };
            let stratum = strata.entry(levels).or_insert_with(|| none.clone());
            stratum.amounts[cell.look] += cell.eventual();
            stratum.doses[cell.look] += cell.doses.unwrap_or(0.0);
        }
        let mut strata: Vec<Self> = strata.into_values().collect();
        if !has_doses {
            for whole in &mut strata {
                whole.doses = campaign_doses(study, look);
            }
        }
        strata
    }

    /// Returns the past of a binomial series. Its events come by chance, so strata are not kept
    /// apart, and after a quiet month the mean of all periods is used.
    fn of_events(study: &Study, series: &Series, look: usize) -> Self {
        let total = |look| series.exposure_at(look).map_or(0.0, amount_of);
        let added = |look: usize| total(look) - look.checked_sub(1).map_or(0.0, total);
        let mut amounts: Vec<f64> = (0..=look).map(added).collect();
        if recent_mean(&amounts) == 0.0 {
            amounts.fill(total(look) / (look + 1) as f64);
        }
        Self { amounts, doses: campaign_doses(study, look) }
    }
}

fn campaign_doses(study: &Study, look: usize) -> Vec<f64> {
    study.campaign.doses.get(..=look).unwrap_or_default().to_vec()
}

/// Returns the one z that gives the recent events their expected cases.
fn recent_z(series: &Series, look: usize) -> Option<f64> {
    let totals = |look| series.exposure_at(look).map(|so_far| (so_far.size(), so_far.expected()));
    let (events, cases) = totals(look)?;
    let z_since = |(before, cases_before): (f64, f64)| {
        let z = (events - before) / (cases - cases_before) - 1.0;
        (z.is_finite() && z > 0.0).then_some(z)
    };
    look.checked_sub(RECENT).and_then(totals).and_then(z_since).or_else(|| z_since((0.0, 0.0)))
}

impl Series {
    fn exposure_at(&self, look: usize) -> Option<&Exposure> {
        Some(&self.looks.get(look)?.as_ref()?.counts.as_ref()?.exposure)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Reached = Reached { periods: 0, doses: Some(0.0), passed: Some(0.0) };

    /// By hand: a week's doses are at risk on the next 7 days, and 21 of those 49 days lie in it.
    #[test]
    fn a_window_passes_over_the_periods_that_it_touches() {
        let shares = passing(Some(Window { first: 1, last: 7 }), Some(7));
        let expected = [21.0 / 49.0, 28.0 / 49.0, 0.0];
        assert!(shares.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{shares:?}");
    }

    #[test]
    fn doses_stop_at_the_plan_and_their_windows_then_run_out() {
        let pace =
            Pace { per_dose: 0.01, doses: 100.0, passing: vec![0.5, 0.5], ..Pace::default() };
        let steps: Vec<Step> = pace.steps(START, 1.0, 250.0).take(5).collect();
        let passed: Vec<f64> = steps.iter().filter_map(|step| step.reached.passed).collect();
        assert_eq!(passed, [50.0, 150.0, 225.0, 250.0, 250.0]);
        assert_eq!((steps[4].reached.doses, steps[4].amount), (Some(250.0), 2.5));
    }
}
