//! Whether the events outside the risk windows follow a season or a trend.
//!
//! This is a score test within persons. Its variance comes from the persons' own scores, so that
//! one person's run of repeated events does not pass for a season.

use crate::study::calendar::{DAYS_PER_YEAR, Day, Span};
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::f64::consts::TAU;

/// The check fails below this p.
const LEVEL: f64 = 0.01;
/// A log rate whose standard deviation over time is below this does too little harm to mention.
const SLIGHT: f64 = 0.05;
/// The cosine and sine of the time of year, and the time itself.
const TERMS: usize = 3;

/// The result of the test for a season or a trend.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct SeasonCheck {
    pub p: f64,
    pub passes: bool,
}

/// The sums over persons that the test needs.
#[derive(Debug, Default)]
pub struct SeasonScores {
    /// The sum of the persons' scores.
    sum: [f64; TERMS],
    /// The sum of their outer products, which estimates the variance of `sum`.
    products: [[f64; TERMS]; TERMS],
    events: usize,
}

/// Returns the sum of each term over the days of a span.
fn terms(span: Span) -> [f64; TERMS] {
    let years = f64::from(span.first).midpoint(f64::from(span.last)) / DAYS_PER_YEAR;
    let days = f64::from(span.days());
    let half_day = 0.5 * TAU / DAYS_PER_YEAR;
    let length = (half_day * days).sin() / half_day.sin();
    [length * (TAU * years).cos(), length * (TAU * years).sin(), days * years]
}

impl SeasonScores {
    /// Adds a stretch of one person's time over which the design takes the rate as steady.
    pub fn add(&mut self, time: &[Span], events: &[Day]) {
        let is_inside = |day: &&Day| time.iter().any(|span| span.contains(**day));
        let days: f64 = time.iter().map(|span| f64::from(span.days())).sum();
        let mut score = [0.0; TERMS];
        let mut count = 0;
        for &day in events.iter().filter(is_inside) {
            add_scaled(&mut score, 1.0, terms(Span::starting(day, 1)));
            count += 1;
        }
        if count == 0 || days < 2.0 {
            return;
        }
        for &span in time {
            add_scaled(&mut score, -(count as f64) / days, terms(span));
        }
        self.events += count;
        add_scaled(&mut self.sum, 1.0, score);
        for (row, scale) in self.products.iter_mut().zip(score) {
            add_scaled(row, scale, score);
        }
    }

    /// Returns the check, or `None` if no event could tell.
    pub fn check(mut self) -> Option<SeasonCheck> {
        let variances: [f64; TERMS] = std::array::from_fn(|term| self.products[term][term]);
        let mut statistic = 0.0;
        let mut freedom = 0.0;
        // Each term is tested in turn, and then eliminated from the others.
        for (term, variance) in variances.into_iter().enumerate() {
            let row = self.products[term];
            // Over a few weeks the terms are nearly one, and the later ones add nothing.
            if row[term] <= 1e-9 * variance {
                continue;
            }
            let score = self.sum[term];
            statistic += score * score / row[term];
            freedom += 1.0;
            add_scaled(&mut self.sum, -score / row[term], row);
            for (other, shared) in self.products.iter_mut().zip(row) {
                add_scaled(other, -shared / row[term], row);
            }
        }
        let p = ChiSquared::new(freedom).ok()?.sf(statistic);
        let is_slight = (statistic - freedom) / (self.events as f64) < SLIGHT * SLIGHT;
        Some(SeasonCheck { p, passes: p >= LEVEL || is_slight })
    }
}

fn add_scaled(sum: &mut [f64; TERMS], scale: f64, values: [f64; TERMS]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += scale * value;
    }
}
