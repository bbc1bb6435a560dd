//! The true log RR under which a chance is computed: one value, or one draw for a whole trajectory.

use super::TooLarge;
use crate::stats::density::{Density, Distribution, Layout};
use crate::stats::difference::Difference;
use crate::stats::exposure::Exposure;
use crate::stats::numeric::{logistic, normal_deviate};
use statrs::consts::EULER_MASCHERONI;
use statrs::function::gamma::ln_gamma;
use std::sync::Arc;

/// Refuses a boundary that rises from `first` to `last` events if it would take too much time or
/// memory. Paths that stop at a small count end up anywhere, so then every count up to the last
/// must be followed.
pub fn check_counts(first: f64, last: f64) -> Result<(), TooLarge> {
    let followed = last * (8.0 / (first + 1.0).sqrt()).min(1.0);
    if last > 4e9 || followed > 1e7 { Err(TooLarge) } else { Ok(()) }
}

/// A true effect, β ~ N(`mean`, `sd`²). In the conditional model the unknown historical rate adds
/// to it.
#[derive(Debug, Clone)]
pub struct Effect {
    mean: f64,
    sd: f64,
    factor: Option<RandomFactor>,
}

/// The log of a random factor on the count's mean, such as the G of the conditional model.
#[derive(Debug, Clone)]
struct RandomFactor {
    alone: Arc<Density>,
    /// Its sum with the normal noise of the effect.
    with_noise: Arc<Density>,
}

impl RandomFactor {
    fn new(density: Density) -> Self {
        let alone = Arc::new(density);
        Self { with_noise: alone.clone(), alone }
    }

    /// Returns the same factor, with normal noise of this SD in place of any that it had.
    fn blurred(&self, sd: f64) -> Self {
        let alone = self.alone.clone();
        let sum =
            Difference { minuend: alone.clone(), subtrahend: Density::normal(0.0, sd).into() };
        let layout = Layout::around(alone.quantile(0.5), spread(&alone).hypot(sd));
        Self { alone, with_noise: Density::new(|x| sum.pdf(x).ln(), layout).into() }
    }
}

/// One value of the log RR in a quadrature over an effect.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub beta: f64,
    pub weight: f64,
}

/// Returns the least change in β that appreciably moves the chances of a count this large.
pub fn resolution_at(count: f64) -> f64 {
    (count + 4.0).sqrt().recip()
}

impl Effect {
    /// Returns a relative risk that is known exactly, for counts of this model.
    pub fn fixed(rr: f64, model: &Exposure) -> Self {
        let factor = match model {
            Exposure::Conditional { historical, .. } => {
                Some(RandomFactor::new(log_historical_mean(*historical as f64)))
            }
            _ => None,
        };
        Self { mean: rr.ln(), sd: 0.0, factor }
    }

    /// Returns a factor on the count's mean that is drawn once from a gamma distribution.
    pub fn gamma(shape: f64, scale: f64) -> Self {
        let centre = shape.ln();
        let log_density = |x: f64| shape * (x - centre - (x - centre).exp_m1());
        let layout = Layout::around(centre, shape.sqrt().recip());
        Self::drawn_from(Density::new(log_density, layout), scale)
    }

    /// Returns a factor on the count's mean that is `scale` times one draw, whose log has this
    /// density.
    pub fn drawn_from(density: Density, scale: f64) -> Self {
        Self { mean: scale.ln(), sd: 0.0, factor: Some(RandomFactor::new(density)) }
    }

    /// Returns this effect with a bias drawn from N(`mean`, `sd`²) added.
    pub fn biased(&self, mean: f64, sd: f64) -> Self {
        let total_sd = self.sd.hypot(sd);
        let blur = |factor: &RandomFactor| {
            if sd == 0.0 { factor.clone() } else { factor.blurred(total_sd) }
        };
        Self { mean: self.mean + mean, sd: total_sd, factor: self.factor.as_ref().map(blur) }
    }

    /// Returns the centre and the width of the log of the factor by which a law is tilted.
    pub fn location(&self) -> (f64, f64) {
        match &self.factor {
            Some(factor) => (self.mean + factor.with_noise.quantile(0.5), self.width()),
            None => (self.mean, self.sd),
        }
    }

    /// Returns roughly the SD of that log, which is 0 for a fixed effect.
    pub fn width(&self) -> f64 {
        self.factor.as_ref().map_or(self.sd, |factor| spread(&factor.with_noise))
    }

    /// Refuses an effect under which a boundary of this alpha would lie at counts too large to
    /// follow.
    pub fn check_reach(&self, looks: &[Exposure], alpha: f64) -> Result<(), TooLarge> {
        let (centre, width) = self.location();
        let factor = (centre + normal_deviate(alpha / looks.len().max(1) as f64) * width).exp();
        let count = |look: Option<&Exposure>| {
            look.map_or(0.0, |look| (look.expected() * factor).min(look.max_count() as f64))
        };
        let first = looks.iter().find(|look| look.size() > 0.0);
        check_counts(count(first), count(looks.last()))
    }

    /// Returns the nodes that average over the effect any function as smooth as `resolution`. They
    /// are evenly spaced, since the trapezoid rule converges geometrically on such integrands.
    pub fn nodes(&self, resolution: f64) -> Vec<Node> {
        let (centre, width) = self.location();
        if width == 0.0 {
            return vec![Node { beta: centre, weight: 1.0 }];
        }
        let step = 0.7 * width.min(resolution);
        let grid = |from: f64, to: f64| {
            ((from / step).floor() as i64..=(to / step).ceil() as i64).map(|i| i as f64 * step)
        };
        let mut nodes: Vec<Node> = match &self.factor {
            Some(RandomFactor { with_noise: density, .. }) => {
                grid(density.quantile(1e-12), density.range().1)
                    .map(|x| Node { beta: self.mean + x, weight: density.pdf(x) })
                    .collect()
            }
            None => grid(-8.0 * width, 8.0 * width)
                .map(|x| Node { beta: centre + x, weight: (-0.5 * (x / width).powi(2)).exp() })
                .collect(),
        };
        let total: f64 = nodes.iter().map(|node| node.weight).sum();
        for node in &mut nodes {
            node.weight /= total;
        }
        nodes
    }
}

/// Returns the distance from the median to the 84th centile, which for a normal is about the SD.
fn spread(density: &Density) -> f64 {
    density.quantile(0.84) - density.quantile(0.5)
}

/// Returns the density of log G for a history of `c` events ("Conditional MaxSPRT" in
/// `docs/reference/methods.md`).
///
/// G = Gamma(c, 1) + Uniform(0, 1)·Exp(1), since history ends somewhere between event c and the
/// next. The second term has the exponential integral as its density.
fn log_historical_mean(c: f64) -> Density {
    const STEP: f64 = 0.4;
    let constant = ln_gamma(c);
    let log_density = |log_g: f64| {
        let g = log_g.exp();
        // The remainder x = g·logistic(y) has both ends of its range smoothed away.
        let term = |i: i32| {
            let y = f64::from(i) * STEP - log_g.max(0.0);
            let x = g * logistic(y);
            let gamma_part = g * logistic(-y);
            (c * gamma_part.ln() - gamma_part - constant).exp() * exponential_integral(x) * x
        };
        (-65..=65).map(term).sum::<f64>().ln()
    };
    Density::new(log_density, Layout::around((c + 0.5).ln(), (c + 1.0).sqrt().recip()))
}

/// Returns E₁(x), by its continued fraction above 5 and by its power series otherwise. The one in
/// `statrs` gives up for some x just above 1.
fn exponential_integral(x: f64) -> f64 {
    if x > 5.0 {
        let tail =
            (1..=14).rev().map(f64::from).fold(0.0, |tail, i| i * i / (x + 2.0 * i + 1.0 - tail));
        return (-x).exp() / (x + 1.0 - tail);
    }
    let terms = (1..36).map(f64::from).scan(-1.0_f64, |power, i| {
        *power *= -x / i;
        Some(*power / i)
    });
    terms.take_while(|term| term.abs() > 1e-17).sum::<f64>() - EULER_MASCHERONI - x.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_historical_mean_has_the_moments_of_its_two_parts() {
        for c in [1.0, 20.0, 5000.0] {
            let g = log_historical_mean(c);
            assert!((g.expect(f64::exp) / (c + 0.5) - 1.0).abs() < 1e-6);
            let variance = g.expect(|x| (x.exp() - c - 0.5).powi(2));
            assert!((variance / (c + 5.0 / 12.0) - 1.0).abs() < 1e-4, "{c} {variance}");
        }
    }

    #[test]
    fn the_exponential_integral_matches_its_table() {
        // Abramowitz and Stegun, chapter 5.
        assert!((exponential_integral(1.0) - 0.219_383_934).abs() < 1e-8);
        assert!((exponential_integral(10.0) / 4.156_969e-6 - 1.0).abs() < 1e-5);
    }
}
