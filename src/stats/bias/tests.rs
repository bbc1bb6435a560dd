//! The bias fits against closed forms and a seeded MCMC.

use super::*;
use crate::stats::{ANYWHERE, Curve, Difference, Distribution as _, Prior};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal, StudentT};

fn poisson(pairs: &[(u64, f64)]) -> Vec<Curve> {
    pairs.iter().map(|&(observed, expected)| Curve::Poisson { observed, expected }).collect()
}

fn fit(curves: &[Curve], kernel: Kernel) -> (Option<NormalBias>, HyperPosterior) {
    let controls: Vec<Control> = curves.iter().map(Control::new).collect();
    let controls: Vec<&Control> = controls.iter().collect();
    let mle = NormalBias::fit(&controls, None);
    let hierarchy = Hierarchy { kernel, mean_prior_sd: 2.0, scale_prior_sd: 0.5 };
    (mle, hierarchy.fit(&controls, mle.unwrap_or_else(|| rough(&controls))))
}

fn estimates(values: &[f64], se: f64) -> Vec<Curve> {
    values.iter().map(|&estimate| Curve::Normal { estimate, se }).collect()
}

#[test]
fn equal_standard_errors_give_the_moment_estimates() {
    // Mean 0.3 and variance 0.18, of which sampling error explains se².
    let values = [-0.3, 0.0, 0.3, 0.6, 0.9];
    let mle = fit(&estimates(&values, 0.3), Kernel::Normal).0.unwrap();
    assert!((mle.mean - 0.3).abs() < 1e-6 && (mle.sd - 0.3).abs() < 1e-5, "{mle:?}");
    let mle = fit(&estimates(&values, 0.5), Kernel::Normal).0.unwrap();
    assert!((mle.mean - 0.3).abs() < 1e-9 && mle.sd == 0.0, "{mle:?}");
}

#[test]
fn curves_that_rise_for_ever_have_no_maximum() {
    let curves = vec![crate::stats::Exposure::binomial(2, 1.0).curve(2); 6];
    assert_eq!(fit(&curves, Kernel::Normal).0, None);
}

#[test]
fn normal_estimates_match_a_one_dimensional_integral_at_any_precision() {
    // With normal curves m integrates out in closed form, leaving a sum over τ.
    for (values, se) in [([0.2; 6], 0.003), ([0.2; 6], 0.8), ([-0.3, 0.0, 0.3, 0.6, 0.9, 7.0], 0.1)]
    {
        let mean = values.iter().sum::<f64>() / 6.0;
        let squares: f64 = values.iter().map(|v| (v - mean).powi(2)).sum();
        let point = mean + 0.5 * se;
        let mut total = 0.0;
        let mut tau_sum = 0.0;
        let mut below = 0.0;
        for tau in (0..200_000).map(|i| (f64::from(i) + 0.5) * 2.5e-5) {
            let v = tau * tau + se * se;
            let weight =
                (-2.0 * tau * tau - 0.5 * squares / v - 0.5 * mean * mean / (4.0 + v / 6.0)).exp()
                    / (v.powf(2.5) * (4.0 + v / 6.0).sqrt());
            let m_variance = 1.0 / (0.25 + 6.0 / v);
            let z = (point - m_variance * 6.0 * mean / v) / (m_variance + tau * tau).sqrt();
            total += weight;
            tau_sum += weight * tau;
            below += weight * crate::stats::numeric::normal_tail(-z);
        }
        let posterior = fit(&estimates(&values, se), Kernel::Normal).1;
        assert!(
            (posterior.means().1 / (tau_sum / total) - 1.0).abs() < 2e-3,
            "{se}: {:?} {}",
            posterior.means(),
            tau_sum / total
        );
        assert!((posterior.predictive().cdf(point) - below / total).abs() < 2e-4, "{se}");
    }
}

#[test]
fn reweighting_equals_refitting_without_the_control() {
    let mut curves = poisson(&[
        (3, 2.0),
        (0, 0.7),
        (14, 9.0),
        (40, 22.0),
        (7, 8.0),
        (22, 12.0),
        (1, 0.4),
        (9, 9.5),
    ]);
    let reweighted = fit(&curves, Kernel::Normal).1.without(2).unwrap();
    curves.remove(2);
    let refitted = fit(&curves, Kernel::Normal).1;
    assert!((reweighted.predictive().cdf(0.8) - refitted.predictive().cdf(0.8)).abs() < 2e-4);
}

/// Metropolis within Gibbs on the paper's model. Returns draws of the corrected effect.
fn sample_corrected(controls: &[Curve], outcome: &Curve, kernel: Kernel) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(11);
    let n = controls.len();
    // Standardised biases, then m, log τ and the outcome's β.
    let log_posterior = |x: &[f64]| {
        let m = x[n];
        let tau = x[n + 1].exp();
        let beta = x[n + 2];
        let data: f64 =
            controls.iter().zip(x).map(|(c, z)| c.at(m + tau * z) + kernel.height(*z).ln()).sum();
        data - m * m / 8.0 - 2.0 * tau * tau + tau.ln() + outcome.at(beta) - beta * beta / 8.0
    };
    let mut x = vec![0.0; n + 3];
    let mut height = log_posterior(&x);
    let draws = (0..82_000).map(|_| {
        for i in 0..x.len() {
            let old = x[i];
            let step: f64 = StandardNormal.sample(&mut rng);
            x[i] += step * [0.3, 0.6, 0.6].get(i.wrapping_sub(n)).unwrap_or(&1.2);
            let proposed = log_posterior(&x);
            if rng.random::<f64>().ln() < proposed - height {
                height = proposed;
            } else {
                x[i] = old;
            }
        }
        let z: f64 = match kernel {
            Kernel::Normal => StandardNormal.sample(&mut rng),
            Kernel::StudentT(df) => StudentT::new(df).unwrap().sample(&mut rng),
        };
        x[n + 2] - x[n] - x[n + 1].exp() * z
    });
    draws.skip(2000).collect()
}

#[test]
fn bias_correction_matches_a_seeded_mcmc() {
    let controls = poisson(&[
        (3, 2.0),
        (0, 0.7),
        (0, 3.0),
        (14, 9.0),
        (30, 12.0),
        (7, 8.0),
        (1, 0.4),
        (4, 9.5),
    ]);
    let outcome = Curve::Poisson { observed: 18, expected: 7.0 };
    for kernel in [Kernel::Normal, Kernel::StudentT(4.0)] {
        let corrected = Difference {
            minuend: Prior::Normal { mean: 0.0, sd: 2.0 }
                .update(&outcome, ANYWHERE)
                .unwrap()
                .into(),
            subtrahend: fit(&controls, kernel).1.predictive().into(),
        };
        let draws = sample_corrected(&controls, &outcome, kernel);
        for p in [0.025, 0.2, 0.5, 0.975] {
            let quantile = corrected.quantile(p);
            let share =
                draws.iter().filter(|&&d| d <= quantile).count() as f64 / draws.len() as f64;
            assert!((share - p).abs() < 0.02 * (p * (1.0 - p)).sqrt(), "{kernel:?} {p}: {share}");
        }
    }
}

/// With a normal likelihood the average has a closed form, whichever of the two SDs is the larger.
#[test]
fn p_llr_is_the_calibrated_p_of_a_normal_likelihood() {
    use crate::stats::Tail;
    for (estimate, se, sd) in
        [(0.9, 0.3, 0.2), (0.5, 0.004, 0.3), (-0.4, 1.5, 0.02), (0.1, 0.2, 0.0)]
    {
        let bias = NormalBias { mean: 0.1, sd };
        let found = bias.p_llr(&Curve::Normal { estimate, se }, 0.0, Tail::Upper);
        let exact = bias.p_value(estimate, se, 0.0, Tail::Upper);
        assert!((found / exact - 1.0).abs() < 1e-3, "{found} and {exact}");
    }
}

#[test]
fn ease_is_the_mean_of_a_folded_normal() {
    let ease = |mean, sd| NormalBias { mean, sd }.ease();
    // The mean of |Z| is √(2/π); R's EmpiricalCalibration gives the other for its GI bleed data.
    assert!((ease(0.0, 1.0) - 0.797_885).abs() < 1e-6 && ease(-0.3, 0.0) == 0.3);
    assert!((ease(0.792_16, 0.283_44) - 0.792_599).abs() < 1e-4);
}
