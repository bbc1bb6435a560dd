//! What a count is compared with: all that is known at a look before the count itself.

use super::likelihood::{Curve, Tail, Trials, expected_cases, scale_trials};
use std::sync::Arc;

/// Cumulative comparator information at one look.
#[derive(Debug, Clone, PartialEq)]
pub enum Exposure {
    /// The count that a known background rate gives.
    Poisson { expected: f64 },
    /// Counts whose variance at RR 1 is `dispersion` times their mean. It must be above 1.
    Dispersed { expected: f64, dispersion: f64 },
    /// The events in risk and control time together, with one entry for each distinct z.
    Binomial(Arc<[Trials]>),
    /// A rate that rests on `historical` events. `ratio` is surveillance over historical
    /// person-time.
    Conditional { ratio: f64, historical: u64 },
}

impl Exposure {
    /// Returns events that all have one ratio `z` of control time to risk time.
    pub fn binomial(events: u64, z: f64) -> Self {
        Self::Binomial([Trials { events, z }].into())
    }

    /// Returns the log-likelihood of this count against this exposure.
    pub fn curve(&self, count: u64) -> Curve {
        match self {
            Self::Poisson { expected } => Curve::Poisson { observed: count, expected: *expected },
            Self::Binomial(trials) => Curve::Binomial { cases: count, trials: trials.clone() },
            Self::Conditional { ratio: 0.0, .. } | Self::Dispersed { expected: 0.0, .. } => {
                Curve::Poisson { observed: count, expected: 0.0 }
            }
            &Self::Dispersed { expected, dispersion } => {
                Curve::Dispersed { observed: count, expected, dispersion }
            }
            Self::Conditional { ratio, historical } => {
                Self::binomial(count + historical, 1.0 / ratio).curve(count)
            }
        }
    }

    /// Returns how far surveillance has come, in expected events, total events or the person-time
    /// ratio.
    pub fn size(&self) -> f64 {
        match self {
            Self::Poisson { expected } | Self::Dispersed { expected, .. } => *expected,
            Self::Binomial(trials) => trials.iter().map(|group| group.events as f64).sum(),
            Self::Conditional { ratio, .. } => *ratio,
        }
    }

    /// Returns the same model at another size. A binomial exposure keeps its first z.
    pub fn resized(&self, size: f64) -> Self {
        match self {
            Self::Poisson { .. } => Self::Poisson { expected: size },
            &Self::Dispersed { dispersion, .. } => Self::Dispersed { expected: size, dispersion },
            Self::Binomial(trials) => {
                Self::binomial(size.round() as u64, trials.first().map_or(1.0, |group| group.z))
            }
            Self::Conditional { historical, .. } => {
                Self::Conditional { ratio: size, historical: *historical }
            }
        }
    }

    /// Returns the count to expect at RR 1.
    pub fn expected(&self) -> f64 {
        match self {
            Self::Poisson { expected } | Self::Dispersed { expected, .. } => *expected,
            Self::Binomial(trials) => expected_cases(trials),
            Self::Conditional { ratio, historical } => ratio * *historical as f64,
        }
    }

    /// Returns the largest count that could be seen.
    pub fn max_count(&self) -> u64 {
        match self {
            Self::Binomial(_) => self.size() as u64,
            _ => MAX_COUNT,
        }
    }

    /// Returns the exposure under which the same count shows an RR `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        match self {
            Self::Binomial(trials) => Self::Binomial(scale_trials(trials, factor)),
            _ => self.resized(self.size() / factor),
        }
    }

    /// Returns the LLR against RR = `margin`. It is negative for a deficit, so that it rises with
    /// the count.
    ///
    /// These are the closed forms of the maxima under "Likelihood curves" in `docs/reference/methods.md`.
    pub fn signed_llr(&self, count: u64, margin: f64) -> f64 {
        let k = count as f64;
        let binomial_llr = |n: f64, z: f64| {
            let mean = n * margin / (margin + z);
            (deviance(k, mean) + deviance(n - k, n * z / (margin + z))).copysign(k - mean)
        };
        match self {
            Self::Poisson { expected } => {
                deviance(k, expected * margin).copysign(k - expected * margin)
            }
            Self::Conditional { ratio: 0.0, .. } | Self::Dispersed { expected: 0.0, .. } => {
                deviance(k, 0.0)
            }
            Self::Dispersed { expected, dispersion } => {
                let z = (dispersion - 1.0).recip();
                binomial_llr(k + expected * z, z)
            }
            Self::Conditional { ratio, historical } => {
                binomial_llr(k + *historical as f64, 1.0 / ratio)
            }
            Self::Binomial(trials) if trials.len() == 1 => {
                binomial_llr(trials[0].events as f64, trials[0].z)
            }
            Self::Binomial(_) => {
                let curve = self.curve(count);
                let null = margin.ln();
                curve.llr(null, Tail::Two).copysign(curve.shape(null).slope)
            }
        }
    }
}

/// Counts above this are treated as unreachable; all below it are exact in an `f64`.
pub const MAX_COUNT: u64 = 1 << 50;

/// Returns half the Poisson deviance of `count` from `mean`, without cancellation when they are
/// close. That is count·log(count/mean) − (count − mean).
pub fn deviance(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        return mean;
    }
    let excess = count - mean;
    let log_ratio =
        if excess.abs() < 0.5 * mean { (excess / mean).ln_1p() } else { (count / mean).ln() };
    (count * log_ratio - excess).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closed_forms_agree_with_maximising_the_curve() {
        let dispersed = Exposure::Dispersed { expected: 6.5, dispersion: 3.0 };
        let conditional = Exposure::Conditional { ratio: 0.4, historical: 20 };
        for exposure in [
            Exposure::Poisson { expected: 6.5 },
            Exposure::binomial(20, 2.0),
            conditional,
            dispersed,
        ] {
            for (count, margin) in [(0, 1.0), (3, 1.0), (14, 1.0), (14, 1.5), (20, 1.0)] {
                let by_curve = exposure.curve(count).llr(f64::ln(margin), Tail::Two);
                assert!(
                    (exposure.signed_llr(count, margin).abs() - by_curve).abs() < 1e-9,
                    "{exposure:?} {count}"
                );
            }
        }
    }

    #[test]
    fn the_deviance_is_that_worked_by_hand() {
        assert_eq!(deviance(0.0, 3.0), 3.0);
        assert_eq!(deviance(3.0, 3.0), 0.0);
        assert!((deviance(4.0, 2.0) - (4.0 * 2_f64.ln() - 2.0)).abs() < 1e-14);
    }
}
