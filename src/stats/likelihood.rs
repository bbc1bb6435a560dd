//! Every kind of input becomes a log-likelihood curve in β, the log relative risk.
//!
//! The formula of each curve is given under "Likelihood curves" in `docs/reference/methods.md`.

use super::numeric::{logistic, maximum, rising_root, softplus};
use super::profile::{Height, Profile};
use std::sync::Arc;

/// Beyond this log RR a curve that is still rising is taken to have no peak.
const FAR: f64 = 200.0;

/// Events that each fall in risk time, and not in control time, with odds of RR to `z`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trials {
    pub events: u64,
    /// The ratio of control time to risk time.
    pub z: f64,
}

/// The direction in which a test looks for a departure from the margin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    Upper,
    Lower,
    Two,
}

impl Tail {
    /// Returns a signed statistic, turned so that larger always means more evidence.
    pub fn towards(self, signed: f64) -> f64 {
        match self {
            Self::Upper => signed,
            Self::Lower => -signed,
            Self::Two => signed.abs(),
        }
    }
}

/// A log-likelihood as a function of β.
#[derive(Debug, Clone, PartialEq)]
pub enum Curve {
    /// A count, against the count that is expected at RR 1.
    Poisson { observed: u64, expected: f64 },
    /// Negative binomial, with an expected count above 0 and a dispersion above 1.
    Dispersed { observed: u64, expected: f64, dispersion: f64 },
    /// Of the events in `trials`, `cases` fell in risk time.
    Binomial { cases: u64, trials: Arc<[Trials]> },
    /// An estimate of β with its standard error.
    Normal { estimate: f64, se: f64 },
    /// A curve that is known only at some points.
    Profile(Arc<Profile>),
    /// The sum of independent curves, such as those of several sites.
    Sum(Arc<[Curve]>),
}

/// The first derivative of a log-likelihood, and minus its second.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shape {
    pub slope: f64,
    pub information: f64,
}

impl Curve {
    /// Returns the curve of independent parts together, in its simplest form.
    pub fn sum(mut parts: Vec<Self>) -> Option<Self> {
        if parts.len() < 2 {
            return parts.pop();
        }
        let pooled = parts[1..].iter().try_fold(parts[0].clone(), Curve::pooled);
        Some(pooled.unwrap_or_else(|| Self::Sum(parts.into())))
    }

    /// Returns the curve of the total of two counts, if their model allows one.
    fn pooled(mut self, other: &Self) -> Option<Self> {
        match (&mut self, other) {
            (
                Self::Poisson { observed, expected },
                Self::Poisson { observed: k, expected: mean },
            ) => {
                *observed += k;
                *expected += mean;
            }
            (
                Self::Dispersed { observed, expected, dispersion },
                Self::Dispersed { observed: k, expected: mean, dispersion: same },
            ) if *dispersion == *same => {
                *observed += k;
                *expected += mean;
            }
            _ => return None,
        }
        Some(self)
    }

    /// Returns the log-likelihood, up to a constant.
    pub fn at(&self, beta: f64) -> f64 {
        match self {
            Self::Poisson { expected: 0.0, .. } => 0.0,
            Self::Poisson { observed, expected } => *observed as f64 * beta - expected * beta.exp(),
            Self::Dispersed { observed, expected, dispersion } => {
                let odds = dispersion - 1.0;
                let count = *observed as f64;
                count * beta - (count + expected / odds) * softplus(beta + odds.ln())
            }
            Self::Binomial { cases, trials } => {
                let term = |group: &Trials| group.events as f64 * softplus(beta - group.z.ln());
                *cases as f64 * beta - trials.iter().map(term).sum::<f64>()
            }
            Self::Normal { estimate, se } => -0.5 * ((beta - estimate) / se).powi(2),
            Self::Profile(profile) => profile.at(beta).value,
            Self::Sum(parts) => parts.iter().map(|part| part.at(beta)).sum(),
        }
    }

    /// Returns the slope and the curvature at β.
    pub fn shape(&self, beta: f64) -> Shape {
        let (slope, information) = match self {
            Self::Poisson { observed, expected } => {
                let mean = expected * beta.min(600.0).exp();
                (*observed as f64 - mean, mean)
            }
            Self::Dispersed { observed, expected, dispersion } => {
                let odds = dispersion - 1.0;
                let count = *observed as f64;
                let hit = logistic(beta + odds.ln());
                let miss = logistic(-beta - odds.ln());
                let shape = expected / odds;
                (count * miss - shape * hit, (count + shape) * hit * miss)
            }
            Self::Binomial { cases, trials } => {
                let mut slope = *cases as f64;
                let mut information = 0.0;
                for group in trials.iter() {
                    let n = group.events as f64;
                    let p = logistic(beta - group.z.ln());
                    slope -= n * p;
                    information += n * p * (1.0 - p);
                }
                (slope, information)
            }
            Self::Normal { estimate, se } => ((estimate - beta) / (se * se), se.powi(-2)),
            Self::Profile(profile) => {
                let Height { slope, bend, .. } = profile.at(beta);
                (slope, if bend < 0.0 { -bend } else { 0.0 })
            }
            Self::Sum(parts) => {
                let mut sum = Shape::default();
                for shape in parts.iter().map(|part| part.shape(beta)) {
                    sum.slope += shape.slope;
                    sum.information += shape.information;
                }
                return sum;
            }
        };
        Shape { slope, information }
    }

    /// Returns the points where the curve has a corner, in order.
    pub fn knots(&self) -> Vec<f64> {
        match self {
            Self::Profile(profile) => profile.points().to_vec(),
            Self::Sum(parts) => {
                let mut knots: Vec<f64> = parts.iter().flat_map(Self::knots).collect();
                knots.sort_by(f64::total_cmp);
                knots.dedup();
                knots
            }
            _ => Vec::new(),
        }
    }

    /// Returns whether the data say nothing at all about β.
    pub fn is_flat(&self) -> bool {
        match self {
            Self::Poisson { expected, .. } | Self::Dispersed { expected, .. } => *expected == 0.0,
            Self::Binomial { trials, .. } => trials.iter().all(|group| group.events == 0),
            Self::Normal { .. } => false,
            Self::Profile(profile) => profile.is_flat(),
            Self::Sum(parts) => parts.iter().all(Self::is_flat),
        }
    }

    /// Returns whether the curve rests on an event, a usable estimate or a usable profile.
    pub fn has_event(&self) -> bool {
        !self.is_flat()
            && !matches!(
                self,
                Self::Poisson { observed: 0, .. } | Self::Dispersed { observed: 0, .. }
            )
    }

    /// Returns the maximum-likelihood β, which is infinite when the curve is highest at one end.
    pub fn peak(&self) -> f64 {
        match self {
            Self::Poisson { observed: 0, .. }
            | Self::Dispersed { observed: 0, .. }
            | Self::Binomial { cases: 0, .. } => f64::NEG_INFINITY,
            Self::Poisson { observed, expected } | Self::Dispersed { observed, expected, .. } => {
                (*observed as f64 / expected).ln()
            }
            Self::Binomial { cases, trials } => {
                let events: u64 = trials.iter().map(|group| group.events).sum();
                if *cases >= events {
                    return f64::INFINITY;
                }
                let pooled = (*cases as f64 * trials[0].z / (events - cases) as f64).ln();
                if trials.len() == 1 { pooled } else { self.climb(pooled) }
            }
            Self::Normal { estimate, .. } => *estimate,
            Self::Profile(profile) => profile.peak(),
            Self::Sum(_) => self.climb(0.0),
        }
    }

    fn climb(&self, start: f64) -> f64 {
        rising_root(|beta| -self.shape(beta).slope, start, 0.25, FAR, 1e-12)
    }

    /// Returns the highest value that the curve reaches or approaches.
    pub fn summit(&self) -> f64 {
        self.at(self.peak().clamp(-FAR, FAR))
    }

    /// Returns the range of β in which the log-likelihood is above `floor`.
    pub fn above(&self, floor: f64) -> (f64, f64) {
        let start = self.peak().clamp(-100.0, 100.0);
        let lower = rising_root(|beta| self.at(beta) - floor, start, 0.1, 400.0, 1e-11);
        let upper = rising_root(|beta| floor - self.at(beta), start, 0.1, 400.0, 1e-11);
        (lower, upper)
    }

    /// Returns the log-likelihood ratio of the best β on the tested side against `null`.
    pub fn llr(&self, null: f64, tail: Tail) -> f64 {
        let candidates = self.knots().into_iter().chain([self.peak().clamp(-FAR, FAR)]);
        let tested = candidates.filter(|&beta| match tail {
            Tail::Upper => beta > null,
            Tail::Lower => beta < null,
            Tail::Two => true,
        });
        (maximum(tested.map(|beta| self.at(beta))) - self.at(null)).max(0.0)
    }

    /// Returns the curve that the same events would give if the true RR were `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        match self {
            Self::Poisson { observed, expected } => {
                Self::Poisson { observed: *observed, expected: expected / factor }
            }
            &Self::Dispersed { observed, expected, dispersion } => {
                Self::Dispersed { observed, expected: expected / factor, dispersion }
            }
            Self::Binomial { cases, trials } => {
                Self::Binomial { cases: *cases, trials: scale_trials(trials, factor) }
            }
            Self::Normal { estimate, se } => {
                Self::Normal { estimate: estimate + factor.ln(), se: *se }
            }
            Self::Profile(profile) => Self::Profile(profile.moved(factor.ln()).into()),
            Self::Sum(parts) => Self::Sum(parts.iter().map(|part| part.scaled(factor)).collect()),
        }
    }
}

/// Returns the trials with every z multiplied by `factor`.
pub fn scale_trials(trials: &[Trials], factor: f64) -> Arc<[Trials]> {
    trials.iter().map(|group| Trials { z: group.z * factor, ..*group }).collect()
}

/// Returns how many of the events should fall in risk time at RR 1.
pub fn expected_cases(trials: &[Trials]) -> f64 {
    trials.iter().map(|group| group.events as f64 / (1.0 + group.z)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_llr_matches_li_table_4() {
        let llr = |observed, expected| Curve::Poisson { observed, expected }.llr(0.0, Tail::Upper);
        assert!((llr(15, 4.104_319_3) - 8.544).abs() < 5e-4);
        assert!((llr(9, 3.365_177_2) - 3.219).abs() < 5e-4);
        assert_eq!(llr(0, 0.15), 0.0);
    }

    #[test]
    fn one_sided_curves_have_finite_llr() {
        let all_cases = Curve::Binomial { cases: 5, trials: [Trials { events: 5, z: 1.0 }].into() };
        assert!((all_cases.llr(0.0, Tail::Upper) - 5.0 * 2_f64.ln()).abs() < 1e-10);
        let none = Curve::Poisson { observed: 0, expected: 3.0 };
        assert!((none.llr(0.0, Tail::Lower) - 3.0).abs() < 1e-10);
    }

    #[test]
    fn a_profile_falls_away_or_stays_flat_past_its_ends() {
        let curve = Curve::Profile(
            Profile::new(vec![(0.0, -2.0), (1.0, -1.0), (2.0, -0.5)]).unwrap().into(),
        );
        assert_eq!([-1.0, 0.5, 9.0].map(|b| curve.at(b)), [-2.5, -1.0, 0.0]);
        assert_eq!(curve.peak(), f64::INFINITY);
        assert_eq!(curve.llr(0.0, Tail::Upper), 1.5);
    }

    #[test]
    fn sites_add_like_inverse_variance_weights() {
        let sites =
            [Curve::Normal { estimate: 1.0, se: 1.0 }, Curve::Normal { estimate: 0.0, se: 0.5 }];
        assert!((Curve::Sum(sites.into()).peak() - 0.2).abs() < 1e-10);
    }
}
