//! How far the counts of single periods lie from one RR times their expected counts.
//!
//! This is the check of fit under "Counts that vary more than chance" in `docs/reference/methods.md`.

use statrs::distribution::{ChiSquared, ContinuousCDF};

/// Neighbouring periods are joined until they have this many fitted events.
const FEWEST_FITTED: f64 = 5.0;
const FEWEST_GROUPS: usize = 4;

/// What one period, or a run of them, adds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Increment {
    pub observed: f64,
    pub expected: f64,
}

impl Increment {
    fn plus(self, other: Self) -> Self {
        Self { observed: self.observed + other.observed, expected: self.expected + other.expected }
    }
}

/// Pearson's statistic and its degrees of freedom.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scatter {
    pearson: f64,
    freedom: f64,
}

impl Scatter {
    /// Returns `None` with too few events. Periods left over at the end join the last group.
    pub fn of(periods: &[Increment]) -> Option<Self> {
        let total = periods.iter().copied().fold(Increment::default(), Increment::plus);
        let rr = Some(total.observed / total.expected).filter(|rr| rr.is_finite())?;
        let mut groups = Vec::new();
        let mut open = Increment::default();
        for &period in periods {
            open = open.plus(period);
            if rr * open.expected >= FEWEST_FITTED * (1.0 - 1e-12) {
                groups.push(std::mem::take(&mut open));
            }
        }
        let last = groups.last_mut()?;
        *last = last.plus(open);
        let residual = |group: &Increment| {
            let fitted = rr * group.expected;
            (group.observed - fitted).powi(2) / fitted
        };
        let is_enough =
            groups.len() >= FEWEST_GROUPS && groups.iter().all(|group| group.expected > 0.0);
        is_enough.then(|| Self {
            pearson: groups.iter().map(residual).sum(),
            freedom: (groups.len() - 1) as f64,
        })
    }

    /// Returns the estimated ratio of variance to mean.
    pub fn dispersion(self) -> f64 {
        self.pearson / self.freedom
    }

    /// Returns the chance of so much scatter if that ratio were `allowed`.
    pub fn p(self, allowed: f64) -> f64 {
        ChiSquared::new(self.freedom).map_or(1.0, |law| law.sf(self.pearson / allowed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By hand: the RR is 2, so each period is fitted with 10, and X² is (16 + 16 + 4 + 4) / 10.
    #[test]
    fn the_dispersion_is_pearsons_statistic_over_its_freedom() {
        let periods = [6.0, 14.0, 8.0, 12.0].map(|observed| Increment { observed, expected: 5.0 });
        assert!((Scatter::of(&periods).unwrap().dispersion() - 4.0 / 3.0).abs() < 1e-12);
        assert_eq!(Scatter::of(&periods[..3]), None);
    }
}
