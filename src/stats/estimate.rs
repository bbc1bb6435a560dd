//! The maximum-likelihood estimate of a curve, with an exact or a profile interval.

use super::boundary::{Law, NegativeBinomial};
use super::likelihood::{Curve, Tail};
use super::numeric::{normal_deviate, normal_tail, rising_root};
use statrs::function::gamma::gamma_lr;

/// An estimate of β with its confidence interval. Any of the three may be infinite.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub beta: f64,
    pub lower: f64,
    pub upper: f64,
    /// Whether the interval is Garwood's or Clopper and Pearson's, and not a likelihood-ratio one.
    pub exact: bool,
}

impl Estimate {
    /// Returns the estimate with an interval of this level, or `None` for a flat curve.
    pub fn new(curve: &Curve, level: f64) -> Option<Self> {
        if curve.is_flat() {
            return None;
        }
        let beta = curve.peak();
        let counted = count_and_law(curve);
        let (lower, upper) = match &counted {
            Some((count, law)) => exact_interval(*count, law, level),
            None => profile_interval(curve, level),
        };
        Some(Self { beta, lower, upper, exact: counted.is_some() })
    }
}

/// Returns the standard error from the curvature at the peak or, for a profile, from the width of
/// its interval.
pub fn standard_error(curve: &Curve) -> Option<f64> {
    let peak = Some(curve.peak()).filter(|b| b.is_finite())?;
    let se = if curve.knots().is_empty() {
        curve.shape(peak).information.sqrt().recip()
    } else {
        let (lower, upper) = profile_interval(curve, 0.95);
        (upper - lower) / (2.0 * normal_deviate(0.025))
    };
    se.is_finite().then_some(se)
}

/// Returns the p-value of one look, with no allowance for others. It is exact for a Poisson or
/// binomial count.
pub fn p_value(curve: &Curve, null: f64, tail: Tail) -> Option<f64> {
    let [above, below] = match count_and_law(curve) {
        _ if curve.is_flat() => return None,
        Some((count, law)) => {
            [law.at_least(count, null.exp()), 1.0 - law.at_least(count + 1, null.exp())]
        }
        None => {
            let deviate = (2.0 * curve.llr(null, Tail::Two)).sqrt().copysign(curve.peak() - null);
            [normal_tail(deviate), normal_tail(-deviate)]
        }
    };
    let p = match tail {
        Tail::Upper => above,
        Tail::Lower => below,
        Tail::Two => 2.0 * above.min(below),
    };
    Some(p.clamp(0.0, 1.0))
}

/// Returns Garwood's upper limit of a Poisson mean. The count need not be whole.
pub fn poisson_upper_limit(count: f64, level: f64) -> f64 {
    let shape = count + 1.0;
    let below = |log_mean: f64| gamma_lr(shape, log_mean.exp()) - 0.5 * (1.0 + level);
    rising_root(below, shape.ln(), 2.0 / shape.sqrt(), 100.0, 1e-10).exp()
}

/// Returns the one count behind a curve and its distribution, if there is such a count.
fn count_and_law(curve: &Curve) -> Option<(u64, Law)> {
    match curve {
        Curve::Poisson { observed, expected } => Some((*observed, Law::Poisson(*expected))),
        &Curve::Dispersed { observed, expected, dispersion } => {
            Some((observed, NegativeBinomial::law(expected, dispersion)))
        }
        Curve::Binomial { cases, trials } if trials.len() == 1 => {
            Some((*cases, Law::of_trials(trials)))
        }
        _ => None,
    }
}

/// Returns the range of β in which neither tail of the count is too small. This is Garwood's
/// interval for a Poisson count, and Clopper and Pearson's for a binomial one.
fn exact_interval(count: u64, law: &Law, level: f64) -> (f64, f64) {
    let tail = (1.0 - level) / 2.0;
    // The β at which `k` or more events have the given chance.
    let solve = |k: u64, chance: f64| {
        let start = law.tilt_for(k).ln();
        let step = 1.5 / (k as f64).sqrt();
        rising_root(|beta| law.at_least(k, beta.exp()) - chance, start, step, 100.0, 1e-11)
    };
    let lower = if count == 0 { f64::NEG_INFINITY } else { solve(count, tail) };
    let upper = if count >= law.max() { f64::INFINITY } else { solve(count + 1, 1.0 - tail) };
    (lower, upper)
}

/// Returns the likelihood-ratio interval, in which the curve is within z²/2 of its top.
fn profile_interval(curve: &Curve, level: f64) -> (f64, f64) {
    curve.above(curve.summit() - 0.5 * normal_deviate((1.0 - level) / 2.0).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Exposure;

    fn rr_interval(curve: &Curve) -> (f64, f64) {
        let estimate = Estimate::new(curve, 0.95).unwrap();
        (estimate.lower.exp(), estimate.upper.exp())
    }

    #[test]
    fn poisson_limits_match_garwoods_table() {
        for (observed, lower, upper) in
            [(0, 0.0, 3.6889), (1, 0.0253, 5.5716), (10, 4.7954, 18.3904)]
        {
            let (low, high) = rr_interval(&Curve::Poisson { observed, expected: 1.0 });
            assert!((low - lower).abs() < 1e-4 && (high - upper).abs() < 1e-4, "{low} {high}");
        }
    }

    #[test]
    fn binomial_limits_match_clopper_pearson() {
        // 10 of 10: the lower limit of p is 0.025^(1/10).
        let p = 0.025_f64.powf(0.1);
        let (lower, upper) = rr_interval(&Exposure::binomial(10, 2.0).curve(10));
        assert!((lower - 2.0 * p / (1.0 - p)).abs() < 1e-8 && upper.is_infinite());
    }

    #[test]
    fn a_normal_curve_gives_the_wald_interval() {
        let (lower, upper) = rr_interval(&Curve::Normal { estimate: 0.7, se: 0.2 });
        assert!(
            (lower.ln() - (0.7 - 0.391_992_8)).abs() < 1e-6
                && (upper.ln() - (0.7 + 0.391_992_8)).abs() < 1e-6
        );
    }
}
