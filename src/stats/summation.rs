//! Sums of smooth terms over many whole numbers from a few of them, and the probabilities that such terms are made of.

use super::exposure::deviance;
use statrs::function::gamma::ln_gamma;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The positive Gauss-Legendre nodes of order 8, which those of a long run are close to.
const LEGENDRE: [f64; 4] =
    [0.183_434_642_495_65, 0.525_532_409_916_329, 0.796_666_477_413_627, 0.960_289_856_497_536];
/// A shorter run is summed term by term.
const SHORTEST: u64 = 16;

/// Visits the points and weights that stand for a run of whole numbers. They are exact for polynomials of degree 15.
pub fn run(first: u64, length: u64, visit: &mut impl FnMut(f64, f64)) {
    if length < SHORTEST {
        return (first..first + length).for_each(|k| visit(k as f64, 1.0));
    }
    // The points are the roots of Gram's polynomial, which has this recurrence on (-1, 1).
    let n = length as f64;
    let recurrence: [f64; 7] = std::array::from_fn(|i| ((i + 1) * (i + 1)) as f64)
        .map(|i2| i2 * (1.0 - i2 / (n * n)) / (4.0 * i2 - 1.0));
    let (norm, middle) = (n * recurrence.iter().product::<f64>(), first as f64 + 0.5 * (n - 1.0));
    for mut x in LEGENDRE {
        loop {
            let (mut before, mut value, mut slope_before, mut slope) = (1.0, x, 0.0, 1.0);
            for b in recurrence {
                (before, value, slope_before, slope) =
                    (value, x * value - b * before, slope, value + x * slope - b * slope_before);
            }
            x -= value / slope;
            if value.abs() < 1e-13 * slope.abs() {
                visit(middle - 0.5 * n * x, norm / (before * slope));
                visit(middle + 0.5 * n * x, norm / (before * slope));
                break;
            }
        }
    }
}

/// The same for `first..=last`. `longest` gives the length of run, from a number, over which the terms are smooth.
pub fn range(
    mut first: u64,
    last: u64,
    longest: impl Fn(u64) -> u64,
    visit: &mut impl FnMut(f64, f64),
) {
    while first <= last {
        let length = longest(first).clamp(1, last - first + 1);
        run(first, length, visit);
        first += length;
    }
}

/// log k! less Stirling's formula for it.
fn stirling_error(k: f64) -> f64 {
    fn directly(k: f64) -> f64 {
        ln_gamma(k + 1.0) - (k + 0.5) * k.ln() + k - 0.5 * TAU.ln()
    }
    static SMALL: LazyLock<[f64; 10]> =
        LazyLock::new(|| std::array::from_fn(|k| directly(k as f64)));
    if k < 10.0 {
        return if f64::from(k as u8) == k { SMALL[k as usize] } else { directly(k) };
    }
    let (inverse, square) = (k.recip(), (k * k).recip());
    (1.0 / 12.0
        - (1.0 / 360.0 - (1.0 / 1260.0 - (1.0 / 1680.0 - square / 1188.0) * square) * square)
            * square)
        * inverse
}

/// The Poisson probability, in a form that keeps its digits at any size. The count need not be whole.
pub fn poisson(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        (-mean).exp()
    } else {
        (-stirling_error(count) - deviance(count, mean)).exp() / (TAU * count).sqrt()
    }
}

/// The binomial probability of so many successes and failures, whose chances are given in the same order.
pub fn binomial([hits, misses]: [f64; 2], [p, q]: [f64; 2]) -> f64 {
    let n = hits + misses;
    let exponent = -deviance(hits, n * p) - deviance(misses, n * q);
    if hits == 0.0 || misses == 0.0 {
        return exponent.exp();
    }
    (exponent + stirling_error(n) - stirling_error(hits) - stirling_error(misses)).exp()
        * (n / (TAU * hits * misses)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_sums_a_polynomial_exactly() {
        for length in [3, 16, 17, 40, 1000] {
            let (term, mut sum) = (|k: f64| (k / 50.0).powi(15) + 1.0, 0.0);
            run(7, length, &mut |k, weight| sum += weight * term(k));
            assert!(
                (sum / (7..7 + length).map(|k| term(k as f64)).sum::<f64>() - 1.0).abs() < 1e-11,
                "{length}"
            );
        }
    }

    #[test]
    fn the_probabilities_are_those_worked_by_hand() {
        assert!((poisson(3.0, 2.0) - 8.0 / 6.0 * (-2.0_f64).exp()).abs() < 1e-14);
        assert!((binomial([10.0, 10.0], [0.5, 0.5]) - 184_756.0 / 1_048_576.0).abs() < 1e-13);
        assert!((binomial([2.0, 0.0], [0.3, 0.7]) - 0.09).abs() < 1e-15);
    }
}
