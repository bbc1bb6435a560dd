//! What a count is compared with: all that is known at a look before the count itself.

use super::likelihood::{Curve, Tail, Trials, scale_trials};
use std::sync::Arc;

/// Cumulative comparator information at one look.
#[derive(Debug, Clone, PartialEq)]
pub enum Exposure {
    Poisson {
        expected: f64,
    },
    /// Counts whose variance at RR 1 is `dispersion` times their mean. It must be above 1.
    Dispersed {
        expected: f64,
        dispersion: f64,
    },
    /// One entry for each distinct z.
    Binomial(Arc<[Trials]>),
    /// `ratio` is surveillance over historical person-time.
    Conditional {
        ratio: f64,
        historical: u64,
    },
}

impl Exposure {
    pub fn binomial(events: u64, z: f64) -> Self {
        Self::Binomial([Trials { events, z }].into())
    }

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

    /// How far surveillance has come: expected events, total events or the person-time ratio.
    pub fn size(&self) -> f64 {
        match self {
            Self::Poisson { expected } | Self::Dispersed { expected, .. } => *expected,
            Self::Binomial(trials) => trials.iter().map(|t| t.events as f64).sum(),
            Self::Conditional { ratio, .. } => *ratio,
        }
    }

    /// The same model at another size. A binomial exposure keeps its first z.
    pub fn resized(&self, size: f64) -> Self {
        match self {
            Self::Poisson { .. } => Self::Poisson { expected: size },
            &Self::Dispersed { dispersion, .. } => Self::Dispersed { expected: size, dispersion },
            Self::Binomial(trials) => {
                Self::binomial(size.round() as u64, trials.first().map_or(1.0, |t| t.z))
            }
            Self::Conditional { historical, .. } => {
                Self::Conditional { ratio: size, historical: *historical }
            }
        }
    }

    /// The count to expect at RR 1.
    pub fn expected(&self) -> f64 {
        match self {
            Self::Poisson { expected } | Self::Dispersed { expected, .. } => *expected,
            Self::Binomial(trials) => trials.iter().map(|t| t.events as f64 / (1.0 + t.z)).sum(),
            Self::Conditional { ratio, historical } => ratio * *historical as f64,
        }
    }

    /// The largest count that could be seen.
    pub fn max_count(&self) -> u64 {
        match self {
            Self::Binomial(_) => self.size() as u64,
            _ => MAX_COUNT,
        }
    }

    /// The exposure under which the same count shows an RR `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        match self {
            Self::Binomial(trials) => Self::Binomial(scale_trials(trials, factor)),
            _ => self.resized(self.size() / factor),
        }
    }

    /// The LLR against RR = `margin`, negative for a deficit, so that it rises with the count.
    pub fn signed_llr(&self, count: u64, margin: f64) -> f64 {
        let k = count as f64;
        let two_cells = |n: f64, z: f64| {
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
                two_cells(k + expected * z, z)
            }
            Self::Conditional { ratio, historical } => {
                two_cells(k + *historical as f64, 1.0 / ratio)
            }
            Self::Binomial(trials) if trials.len() == 1 => {
                two_cells(trials[0].events as f64, trials[0].z)
            }
            Self::Binomial(_) => {
                let (curve, null) = (self.curve(count), margin.ln());
                curve.llr(null, Tail::Two).copysign(curve.shape(null).slope)
            }
        }
    }
}

/// Counts above this are treated as unreachable; all below it are exact in an `f64`.
pub const MAX_COUNT: u64 = 1 << 50;

/// Half the Poisson deviance of `count` from `mean`, without cancellation when they are close.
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
}
