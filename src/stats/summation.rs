//! Sums of smooth terms over many whole numbers, taken from a few of them by Gaussian quadrature.

/// The positive Gauss-Legendre nodes of order 8, which those of a long run are close to.
const LEGENDRE: [f64; 4] =
    [0.183_434_642_495_65, 0.525_532_409_916_329, 0.796_666_477_413_627, 0.960_289_856_497_536];
/// A shorter run is summed term by term.
const SHORTEST: u64 = 16;

/// Visits the points and weights that stand for a run of whole numbers. They are exact for
/// polynomials of degree 15.
pub fn run(first: u64, length: u64, visit: &mut impl FnMut(f64, f64)) {
    if length < SHORTEST {
        for k in first..first + length {
            visit(k as f64, 1.0);
        }
        return;
    }
    // The points are the roots of Gram's polynomial, which has this recurrence on (-1, 1).
    let n = length as f64;
    let recurrence: [f64; 7] = std::array::from_fn(|i| ((i + 1) * (i + 1)) as f64)
        .map(|i2| i2 * (1.0 - i2 / (n * n)) / (4.0 * i2 - 1.0));
    let norm = n * recurrence.iter().product::<f64>();
    let middle = first as f64 + 0.5 * (n - 1.0);
    // Newton's method moves each of Legendre's roots to the nearby root of Gram's polynomial.
    for mut x in LEGENDRE {
        loop {
            let mut before = 1.0;
            let mut value = x;
            let mut slope_before = 0.0;
            let mut slope = 1.0;
            for b in recurrence {
                let next = x * value - b * before;
                let next_slope = value + x * slope - b * slope_before;
                before = value;
                value = next;
                slope_before = slope;
                slope = next_slope;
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

/// Does the same for `first..=last`. `longest` gives the length of run, from a number, over which
/// the terms are smooth.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_sums_a_polynomial_exactly() {
        for length in [3, 16, 17, 40, 1000] {
            let term = |k: f64| (k / 50.0).powi(15) + 1.0;
            let mut sum = 0.0;
            run(7, length, &mut |k, weight| sum += weight * term(k));
            assert!(
                (sum / (7..7 + length).map(|k| term(k as f64)).sum::<f64>() - 1.0).abs() < 1e-11,
                "{length}"
            );
        }
    }
}
