//! Many studies with no effect on one schedule, to show what repeated looks do.

use super::scenario::poisson;
use crate::analysis::results::OutcomeResult;
use crate::settings::{Method, Settings};
use crate::stats::boundary::{Cut, Effect, Gate, Rule, Schedule, signal_chances};
use crate::stats::numeric::normal_deviate;
use crate::stats::{Exposure, Tail, generator};

const STUDIES: u64 = 100;

/// A hundred simulated studies with no effect, and two boundaries to hold them against.
#[derive(Debug, Clone)]
pub struct Crowd {
    pub looks: Vec<Exposure>,
    /// Each study's running count.
    pub counts: Vec<Vec<u64>>,
    /// The events that give p < alpha in a single test, at each look.
    pub peeking: Vec<Option<u64>>,
    /// The exact chance of reaching those by each look.
    pub peeking_error: Vec<f64>,
    /// The events that the outcome's own rule needs.
    pub planned: Vec<Option<u64>>,
}

impl Crowd {
    /// Returns how many of the studies have reached the counts needed by a look.
    pub fn alarms(&self, needed: &[Option<u64>], look: usize) -> f64 {
        self.counts
            .iter()
            .filter(|counts| {
                (0..=look).any(|t| needed[t].is_some_and(|needed| counts[t] >= needed))
            })
            .count() as f64
    }

    /// Draws the studies on these looks, or returns `None` unless the counts are Poisson.
    pub fn new(looks: Vec<Exposure>, outcome: &OutcomeResult, settings: &Settings) -> Option<Self> {
        looks.first().filter(|look| matches!(look, Exposure::Poisson { .. }))?;
        let gate = Gate { tail: Tail::Upper, min_events: 1, start: 0.0 };
        let single = normal_deviate(settings.alpha).powi(2) / 2.0;
        let cuts: Vec<Cut> =
            Rule::beyond(&|count, look| look.signed_llr(count, 1.0), single, gate).cuts(&looks);
        let study = |number: u64| {
            let mut rng = generator(settings.seed, number);
            let mut count = 0;
            let mut expected = 0.0;
            let step = |look: &Exposure| {
                count += poisson(look.expected() - expected, &mut rng);
                expected = look.expected();
                count
            };
            looks.iter().map(step).collect()
        };
        let planned = outcome.looks.iter().map(|look| match settings.primary {
            Some(Method::Bayes) => look.bayes?.events_needed,
            _ => look.maxsprt?.events_needed,
        });
        Some(Self {
            counts: (1..=STUDIES).map(study).collect(),
            peeking: cuts.iter().map(|cut| cut.upper).collect(),
            peeking_error: signal_chances(
                &Schedule::new(looks.clone()),
                &cuts,
                gate,
                &Effect::fixed(1.0, &looks[0]),
            ),
            planned: planned.collect(),
            looks,
        })
    }
}
