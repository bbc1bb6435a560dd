//! Poisson and binomial probabilities that keep their digits at any size.
//!
//! They take the saddle-point form of Loader, "Fast and accurate computation of binomial
//! probabilities" (2000), in which no large logarithms cancel.

use super::exposure::deviance;
use statrs::function::gamma::ln_gamma;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// Returns log k! less Stirling's formula for it. From 10 on, Stirling's series gives that.
fn stirling_error(k: f64) -> f64 {
    fn directly(k: f64) -> f64 {
        ln_gamma(k + 1.0) - (k + 0.5) * k.ln() + k - 0.5 * TAU.ln()
    }
    static SMALL: LazyLock<[f64; 10]> =
        LazyLock::new(|| std::array::from_fn(|k| directly(k as f64)));
    if k < 10.0 {
        let is_whole = f64::from(k as u8) == k;
        return if is_whole { SMALL[k as usize] } else { directly(k) };
    }
    let square = (k * k).recip();
    let later_terms = 1.0 / 1260.0 - (1.0 / 1680.0 - square / 1188.0) * square;
    (1.0 / 12.0 - (1.0 / 360.0 - later_terms * square) * square) * k.recip()
}

/// Returns the Poisson probability of a count, which need not be whole.
pub fn poisson(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        (-mean).exp()
    } else {
        (-stirling_error(count) - deviance(count, mean)).exp() / (TAU * count).sqrt()
    }
}

/// Returns the binomial probability of so many hits and misses, whose chances are `p` and `q`.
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
    fn the_probabilities_are_those_worked_by_hand() {
        assert!((poisson(3.0, 2.0) - 8.0 / 6.0 * (-2.0_f64).exp()).abs() < 1e-14);
        assert!((binomial([10.0, 10.0], [0.5, 0.5]) - 184_756.0 / 1_048_576.0).abs() < 1e-13);
        assert!((binomial([2.0, 0.0], [0.3, 0.7]) - 0.09).abs() < 1e-15);
    }
}
