//! The hierarchy of the bias, with sites in place of controls: a random-effects meta-analysis.
//!
//! See "Sites that disagree" in `docs/reference/methods.md`.

use super::hierarchy::Mass;
use super::{Control, Hierarchy, rough};
use crate::stats::Curve;
use serde::Serialize;

/// How many times finer than for the bias the grid of τ is, so that its median can be read off.
const FINENESS: f64 = 6.0;

/// The posterior of the typical RR among sites.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct RandomEffects {
    pub median: f64,
    pub lower: f64,
    pub upper: f64,
    /// The posterior median of the SD of the sites' log RRs.
    pub tau: f64,
}

/// Returns the value below which a share of the mass lies. Each mass is centred on its value.
fn quantile(sorted: &[Mass], share: f64) -> f64 {
    let wanted = share * sorted.iter().map(|point| point.mass).sum::<f64>();
    let mut below = 0.5 * sorted[0].mass;
    for pair in sorted.windows(2) {
        let between = 0.5 * (pair[0].mass + pair[1].mass);
        if below + between >= wanted {
            let part = ((wanted - below) / between).clamp(0.0, 1.0);
            return pair[0].value + part * (pair[1].value - pair[0].value);
        }
        below += between;
    }
    sorted[sorted.len() - 1].value
}

impl RandomEffects {
    /// Pools the sites' curves. There must be at least one, and none may be flat.
    pub fn new(sites: &[Curve], hierarchy: Hierarchy, level: f64) -> Self {
        let sites: Vec<Control> = sites.iter().map(Control::new).collect();
        let sites: Vec<&Control> = sites.iter().collect();
        let posterior = hierarchy.fit_finely(&sites, rough(&sites), FINENESS);
        let mut centres = posterior.masses_of_mean();
        centres.sort_by(|a, b| a.value.total_cmp(&b.value));
        let rr = |share: f64| quantile(&centres, share).exp();
        Self {
            median: rr(0.5),
            lower: rr(0.5 * (1.0 - level)),
            upper: rr(0.5 * (1.0 + level)),
            tau: quantile(&posterior.masses_of_scale(), 0.5),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::bias::Kernel;

    /// The reference sums the same posterior over a plain grid, with each site's integral too.
    #[test]
    fn the_quantiles_are_those_of_a_plain_grid() {
        let counts = [(30, 28.0), (5, 14.0), (60, 31.0), (0, 2.0)];
        let sites = counts.map(|(observed, expected)| Curve::Poisson { observed, expected });
        let grid =
            |low: f64, step: f64, points: u32| (0..points).map(move |i| low + step * f64::from(i));
        let mass = |mean: f64, tau: f64| {
            let of_site = |site: &Curve| {
                let height = |z: f64| (site.at(mean + tau * z) - site.summit() - 0.5 * z * z).exp();
                grid(-5.0, 0.05, 201).map(height).sum::<f64>()
            };
            sites.iter().map(of_site).product::<f64>()
                * (-mean * mean / 8.0 - 2.0 * tau * tau).exp()
        };
        let means = || grid(-2.5, 0.02, 251);
        let taus = || grid(0.0125, 0.025, 90);
        let by_mean: Vec<_> = means()
            .map(|m| Mass { value: m, mass: taus().map(|tau| mass(m, tau)).sum() })
            .collect();
        let by_tau: Vec<_> = taus()
            .map(|tau| Mass { value: tau, mass: means().map(|m| mass(m, tau)).sum() })
            .collect();
        let hierarchy =
            Hierarchy { kernel: Kernel::Normal, mean_prior_sd: 2.0, scale_prior_sd: 0.5 };
        let found = RandomEffects::new(&sites, hierarchy, 0.95);
        for (found, share) in [(found.lower, 0.025), (found.median, 0.5), (found.upper, 0.975)] {
            assert!((found.ln() - quantile(&by_mean, share)).abs() < 0.004, "{found} at {share}");
        }
        assert!((found.tau - quantile(&by_tau, 0.5)).abs() < 0.003, "{found:?}");
    }
}
