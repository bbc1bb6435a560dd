//! Root finding, integer search, quadrature nodes and the normal distribution.

use statrs::function::erf::{erfc, erfc_inv};
use std::f64::consts::SQRT_2;

/// Four-point Gauss-Legendre nodes and weights on the unit interval.
pub const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
];

/// Returns P(Z > z) for a standard normal Z, accurately far into the tail.
pub fn normal_tail(z: f64) -> f64 {
    0.5 * erfc(z / SQRT_2)
}

/// Returns the z with P(Z > z) = `p`.
pub fn normal_deviate(p: f64) -> f64 {
    SQRT_2 * erfc_inv(2.0 * p)
}

/// Returns the log odds of a probability.
pub fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

/// Returns the probability that has these log odds.
pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// Returns log(1 + e^x) without overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// Returns the largest value, or minus infinity if there is none.
pub fn maximum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// Returns the sum of the amounts up to and including each.
pub fn running_totals(amounts: &[f64]) -> Vec<f64> {
    let add = |total: &mut f64, amount: &f64| {
        *total += amount;
        Some(*total)
    };
    amounts.iter().scan(0.0, add).collect()
}

/// Returns log Σ e^value without overflow.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    let top = maximum(values.iter().copied());
    if !top.is_finite() {
        return top;
    }
    top + values.iter().map(|v| (v - top).exp()).sum::<f64>().ln()
}

/// Returns the dot product of `a` with the start of `b`, which must be at least as long.
/// Independent partial sums let the compiler use vector instructions.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<8>();
    let (b_lanes, b_rest) = b[..a.len()].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (x, y) in a_lanes.iter().zip(b_lanes) {
        for i in 0..8 {
            sums[i] += x[i] * y[i];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    ((sums[0] + sums[2]) + (sums[4] + sums[6])) + ((sums[1] + sums[3]) + (sums[5] + sums[7])) + rest
}

/// Returns a root between two `(x, f(x))` points of opposite sign, by Chandrupatla's method.
pub fn root_between(
    mut f: impl FnMut(f64) -> f64,
    one: (f64, f64),
    other: (f64, f64),
    tolerance: f64,
) -> f64 {
    let (mut a, mut fa) = one;
    let (mut b, mut fb) = other;
    let secant = fa / (fa - fb);
    let mut t = if secant.is_finite() { secant.clamp(0.01, 0.99) } else { 0.5 };
    for _ in 0..200 {
        let least = (tolerance + 2.0 * f64::EPSILON * a.abs()) / (b - a).abs();
        if fa == 0.0 || fb == 0.0 || least >= 0.5 || least.is_nan() {
            break;
        }
        let x = a + t.clamp(least, 1.0 - least) * (b - a);
        let fx = f(x);
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) {
            (a, fa)
        } else {
            (std::mem::replace(&mut b, a), std::mem::replace(&mut fb, fa))
        };
        a = x;
        fa = fx;
        // Inverse quadratic interpolation is used where this test finds it safe, and else
        // bisection.
        let xi = (a - b) / (c - b);
        let phi = (fa - fb) / (fc - fb);
        t = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
    if fa.abs() <= fb.abs() { a } else { b }
}

/// Returns the root of a rising function, searching outwards from `start` in growing steps. It is
/// infinite if the sign has not changed within `reach` of the start.
pub fn rising_root(
    mut f: impl FnMut(f64) -> f64,
    start: f64,
    step: f64,
    reach: f64,
    tolerance: f64,
) -> f64 {
    let at_start = f(start);
    if at_start == 0.0 {
        return start;
    }
    let direction = if at_start > 0.0 { -1.0 } else { 1.0 };
    let mut near = (start, at_start);
    let mut distance = step.max(1e-300);
    loop {
        let x = start + direction * distance.min(reach);
        let value = f(x);
        let far = (x, value);
        if value * direction > 0.0 {
            return root_between(f, near, far, tolerance);
        }
        if distance >= reach {
            return direction * f64::INFINITY;
        }
        near = far;
        distance *= 3.0;
    }
}

/// Returns the least count in `low..=high` that passes a test which, once passed, stays passed. It
/// strides away from `guess` in doubling steps, and then bisects.
pub fn least_count(
    low: u64,
    high: u64,
    guess: u64,
    mut passes: impl FnMut(u64) -> bool,
) -> Option<u64> {
    if low > high {
        return None;
    }
    let guess = guess.clamp(low, high);
    // Everything below `from` fails, and `to` passes.
    let mut from = low;
    let mut to = guess;
    let mut stride = 1_u64;
    if passes(guess) {
        while to > low {
            let k = to.saturating_sub(stride).max(low);
            if !passes(k) {
                from = k + 1;
                break;
            }
            to = k;
            stride = stride.saturating_mul(2);
        }
    } else {
        loop {
            if to == high {
                return None;
            }
            from = to + 1;
            to = to.saturating_add(stride).min(high);
            if passes(to) {
                break;
            }
            stride = stride.saturating_mul(2);
        }
    }
    while from < to {
        let middle = from + (to - from) / 2;
        if passes(middle) {
            to = middle;
        } else {
            from = middle + 1;
        }
    }
    Some(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_found_near_and_far() {
        assert!(
            (rising_root(|x| x * x * x - 2.0, 0.0, 0.1, 1e3, 1e-13) - 2_f64.cbrt()).abs() < 1e-12
        );
        assert!(
            (rising_root(|x| x.exp() - 1e-40, 0.0, 1.0, 1e3, 1e-12) - 1e-40_f64.ln()).abs() < 1e-9
        );
        assert_eq!(rising_root(|x| x.atan() - 2.0, 0.0, 1.0, 1e3, 1e-9), f64::INFINITY);
    }

    #[test]
    fn least_count_agrees_with_a_scan_from_any_guess() {
        for answer in 0..14 {
            for guess in 0..14 {
                assert_eq!(
                    least_count(2, 11, guess, |k| k >= answer),
                    (2..=11).find(|&k| k >= answer)
                );
            }
        }
    }

    #[test]
    fn logs_of_huge_sums_do_not_overflow() {
        assert!((log_sum_exp(&[1000.0, 1000.0]) - 1000.0 - 2_f64.ln()).abs() < 1e-12);
        assert_eq!(softplus(1000.0), 1000.0);
    }

    #[test]
    fn a_dot_product_takes_whole_lanes_and_the_rest() {
        let numbers: Vec<f64> = (1..=10).map(f64::from).collect();
        assert_eq!(dot(&numbers, &numbers), 385.0);
        assert_eq!(running_totals(&numbers[..4]), [1.0, 3.0, 6.0, 10.0]);
    }
}
