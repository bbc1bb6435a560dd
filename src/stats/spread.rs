//! The mean and quantiles of a sample.

use serde::Serialize;

/// A summary of a sample, in which `p10` is the 10th centile, and so on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub mean: f64,
    pub least: f64,
    pub p10: f64,
    pub p25: f64,
    pub median: f64,
    pub p75: f64,
    pub p90: f64,
    pub most: f64,
}

impl Spread {
    /// Summarises the finite values, if there are any. The quantiles are Hyndman and Fan's type 7,
    /// as in R.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let at = |share: f64| {
            let place = share * last as f64;
            let below = sorted[place as usize];
            below + place.fract() * (sorted[place.ceil() as usize] - below)
        };
        Some(Self {
            mean: sorted.iter().sum::<f64>() / sorted.len() as f64,
            least: sorted[0],
            p10: at(0.1),
            p25: at(0.25),
            median: at(0.5),
            p75: at(0.75),
            p90: at(0.9),
            most: sorted[last],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_lie_between_values_as_by_hand() {
        let spread = Spread::of([8.0, 1.0, f64::NAN, 2.0, 4.0]).unwrap();
        assert_eq!([spread.p25, spread.median, spread.p75, spread.mean], [1.75, 3.0, 5.0, 3.75]);
        assert_eq!(Spread::of([]), None);
    }
}
