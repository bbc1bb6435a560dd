//! Whether a design can be trusted: its controls' p-values, and its systematic error.

use super::{Axis, Chart, Ink, Mark, Scale, Series};
use crate::analysis::calibration::TRUSTED_EASE;
use crate::analysis::results::BiasLook;
use crate::text::{number, percent, plain};

/// Returns the share of sorted p-values that lie below each value, as steps.
fn steps(name: &str, (ink, mark): (Ink, Mark), sorted: &[f64]) -> Series {
    let share = |count: usize| count as f64 / sorted.len() as f64;
    let step = |(before, &p): (usize, &f64)| [(p, share(before)), (p, share(before + 1))];
    let points = [(0.0, 0.0)].into_iter().chain(sorted.iter().enumerate().flat_map(step));
    let significant = percent(share(sorted.partition_point(|&p| p < 0.05)));
    Series::new(format!("{name}, {significant} below 0.05"), ink, mark, points.chain([(1.0, 1.0)]))
}

/// Returns the distribution of the controls' p-values, which is the diagonal if they are unbiased.
pub fn chart(bias: &BiasLook) -> Chart {
    let p_values = bias.calibration.as_ref().map(|calibration| calibration.p_values());
    let mut series = vec![Series::new("ideal", Ink::Faint, Mark::Dashed, [(0.0, 0.0), (1.0, 1.0)])];
    if let Some(p_values) = p_values {
        if !p_values.calibrated.is_empty() {
            series.push(steps("calibrated", (Ink::Bias, Mark::Heavy), &p_values.calibrated));
        }
        series.push(steps("plain", (Ink::Data, Mark::Line), &p_values.plain));
    }
    let x = Axis::new("two-sided p", Scale::Linear, 0.0, 1.0);
    let y = Axis::new("controls below it", Scale::Percent, 0.0, 1.0);
    let absent = p_values.is_none().then(|| "This needs a bias fit from negative controls.".into());
    Chart::new("Calibration of p-values", x, y, series).or_absent(absent)
}

/// Returns the expected absolute systematic error in a sentence, if controls have given it.
pub fn ease(bias: &BiasLook) -> Option<String> {
    let ease = bias.ease.filter(|_| bias.controls > 0)?;
    let side = if ease < TRUSTED_EASE { "below" } else { "not below" };
    Some(format!(
        "The typical size of the bias (EASE) is {}: {side} the {} at which OHDSI trusts a design.",
        number(ease),
        plain(TRUSTED_EASE)
    ))
}
